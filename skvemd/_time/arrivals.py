"""Fit an even clock to stamps that say when rows arrived, not when they were sampled.

The model is stamp = step × row + delay. A row is delayed if it waits for its packet, if the logger
stalls, or if its stamp is coarse. Later rows catch such a delay up. So if stamp − step × row is
plotted against the row, the least delayed rows lie on a level line, the *floor*. Only lost rows and
pauses lift the floor for good.
"""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._time.steps import PAUSE, are_whole, usual_step
from skvemd._types import Floats, Integers

_DRIFT = 0.01  # the share by which a clock may run fast for a while without hiding a loss
_LEAST_LOSS = 1.5  # rows; coarse stamps of a drifting clock lift the floor by one now and then
_FEWEST_PACKETS = 6  # fewer do not show a rhythm
# The longest wait between packets, in steps; a longer one is a pause. The second limit holds if
# the rows of a packet are at most `_QUICK` apart, and are no mere `_SLIGHT_HASTE` early.
_LONGEST_DELAY, _LONGEST_QUICK_DELAY = 16.5, 64.5
_QUICK = 2e-3  # seconds between the rows of a packet that a program writes in one go
_SLIGHT_HASTE = 0.25  # see `Packets`; with less, the rows may as well be on time, between pauses
# Larger packets must be buffers that are emptied at once: in no time, or under shared stamps.
_LARGEST_BUFFER, _LONGEST_BUFFER = 512, 2.0  # rows, and seconds
_PROBES = 4096  # rows at which the floor's scatter is measured
_ROWS_A_KNOT = 2048  # between the knots of the broken line that follows a clock's drift


class Floor(NamedTuple):
    """The even clock under some stamps."""

    step: float  # seconds
    doubt: float  # its relative error at most
    pauses: Integers  # the first row after each
    lost: Floats  # the steps that each one lacks
    fits: bool  # whether the delays stay bounded, as the model says


class Packets(NamedTuple):
    """Rows that arrive in bursts at a steady rhythm, with a wait after each burst."""

    step: float  # the mean seconds from row to row, waits included
    haste: float  # the share by which the steps within a packet are shorter than that


def find_packets(seconds: Floats) -> Packets | None:
    """Return the rhythm of packets if the stamps show one, and else None.

    Long steps are waits between packets if they recur more steadily than random ones would, and if
    neither lost rows nor pauses explain them better.
    """
    steps = np.diff(seconds)
    if len(forward := steps[steps > 0]) < 2 * _FEWEST_PACKETS - 1:
        return None
    waits = np.partition(forward, -_FEWEST_PACKETS)[-_FEWEST_PACKETS], np.quantile(forward, 0.99)
    short = float(np.quantile(steps, 0.4))  # at least half of all steps lie within packets
    is_wait = steps > max(2 * short, steps[steps <= 3 * min(waits)].mean())
    ends = np.flatnonzero(is_wait)
    if len(ends) < _FEWEST_PACKETS - 1 or np.mean(np.diff(ends) == 1) > 0.4:
        return None
    within, wait = float(steps[~is_wait].mean()), float(np.median(steps[ends]))
    if (step := _steady_step(seconds, ends, within)) is None or wait < 1.5 * step:
        return None
    is_bunched = within < min(step / 3, 1.0)
    if not is_bunched and _are_losses(steps, is_wait, short):
        return None
    is_hasty = 1 - within / step > _SLIGHT_HASTE
    if not is_hasty and len(steps) > _LARGEST_BUFFER * len(ends):
        return None
    may_pause = not is_bunched and wait > (_LONGEST_DELAY * step if is_hasty else PAUSE * within)
    if may_pause and _keep_time(steps[~is_wait], step):
        return None
    longest = _LONGEST_QUICK_DELAY if is_hasty and within <= _QUICK else _LONGEST_DELAY
    is_buffer = short == 0 or (within < step / 50 and wait <= _LARGEST_BUFFER * step)
    is_short = wait <= longest * step or (is_buffer and wait <= _LONGEST_BUFFER)
    return Packets(step, 1 - within / step) if is_short else None


def _keep_time(steps: Floats, mean_step: float) -> bool:
    """Tell whether the steps between waits are the device's own, so that the waits are pauses.

    Packets can look the same. But their steps are less steady, or give no rounder rate than the
    `mean_step` with the waits does.
    """
    n_own, n_mean = (
        next(n for n in range(1, 9) if abs(float(f"{1 / step:.{n}g}") * step - 1) < 2e-4)
        for step in (steps.mean(), mean_step)
    )
    return bool(steps.std() < 0.1 * steps.mean()) and n_own < min(n_mean, 4)


def last_of_packets(seconds: Floats) -> Integers:
    """Return the last row of each packet, among stamps that never fall. A lone row is one too.

    This needs no rhythm: a packet is rows that share a stamp, or are bunched between two waits.
    """
    steps = np.diff(seconds)
    is_last, beside = np.append(steps > 0, True), np.pad(steps, 1)
    waits = np.flatnonzero(steps > 2.5 * np.maximum(beside[:-2], beside[2:]))
    if len(waits) >= _FEWEST_PACKETS - 1:
        firsts, lasts = np.append(0, waits + 1), np.append(waits, len(steps))
        sizes, spans = lasts + 1 - firsts, seconds[lasts] - seconds[firsts]
        wait = np.minimum(np.append(np.inf, steps[waits]), np.append(steps[waits], np.inf))
        within, step = spans / np.maximum(sizes - 1, 1), (spans + wait) / sizes
        is_quick = (within <= _QUICK) & (wait <= _LONGEST_BUFFER) & (sizes <= _LARGEST_BUFFER)
        is_packet = (within < step / 2) & (is_quick | (wait <= _LONGEST_DELAY * step))
        is_last &= ~np.repeat(is_packet, sizes)
        is_last[lasts] = True
    return np.flatnonzero(is_last)


def is_backlog(seconds: Floats, run: slice, around: slice, step: float) -> bool:
    """Tell whether a run of close rows only catches up with a clock of `step`, and has no own rate.

    It does if the floor is as high after it as before, among the rows `around` it. At the start,
    where no wait shows, it must be a buffer that is emptied at once.
    """
    n_steps, span = run.stop - 1 - run.start, seconds[run.stop - 1] - seconds[run.start]
    if abs(gain := n_steps * step - span) <= _LEAST_LOSS * step:  # it holds the wait itself
        return True
    if run.start == 0:
        return n_steps <= _LARGEST_BUFFER and span < n_steps * min(step / 50, _QUICK / 4)
    if run.stop == around.stop and n_steps > _LARGEST_BUFFER:  # the clock never returns
        return False
    reach = min(4 * n_steps, _LARGEST_BUFFER)
    before, after = (
        (seconds[rows] - step * rows).min()
        for rows in (
            np.arange(max(around.start, run.start - reach), run.start),
            np.arange(run.stop - 1, min(around.stop, run.stop + reach)),
        )
    )
    return bool(
        abs(after - before)
        <= min(_DRIFT * (gain + 2 * reach * step) + _LEAST_LOSS * step, gain / 2)
    )


def _are_losses(steps: Floats, is_wait: np.ndarray, short: float) -> bool:
    """Tell whether the waits are whole numbers of steps, as when rows are lost at a steady pace."""
    singles = steps[~is_wait & (steps > short / 2)]
    return len(singles) > 0 and are_whole(steps[is_wait] / singles.mean(), singles / singles.mean())


def _steady_step(seconds: Floats, ends: Integers, within: float) -> float | None:
    """Return the mean step if it is steady from one run of m packets to the next, else None.

    `ends` are the packets' last rows, and `within` is the step inside a packet. The waits add the
    rest of the mean step. If they were random, the quartiles of what they add would lie 1.35 / √m
    of its median apart. Bounded delays give only 1 / m.
    """
    found = None
    for m in (1, 8, 32):
        if m == 1 or len(ends) >= _FEWEST_PACKETS * m:
            low, middle, high = np.quantile(_mean_steps(seconds, ends, m), [0.25, 0.5, 0.75])
            if high - low < 0.6 / math.sqrt(m) * (middle - within):
                found = float(middle)
    return found


def _mean_steps(seconds: Floats, rows: Integers, m: int) -> Floats:
    return (seconds[rows[m:]] - seconds[rows[:-m]]) / (rows[m:] - rows[:-m])


def catches_up(seconds: Floats) -> bool:
    """Tell whether a steady clock stalls, and is soon on time again."""
    steps = np.diff(seconds)
    step = np.median(steps)
    stalls = np.flatnonzero(steps > 2.5 * step)
    if not len(stalls) or np.median(np.abs(steps - step)) > 0.15 * step:
        return False
    step = steps[np.abs(steps - step) < step / 2].mean()
    after = np.minimum(stalls + 4 * steps[stalls] / step, len(steps)).astype(np.intp)
    lateness = (seconds[after] - seconds[stalls]) / step - (after - stalls)
    return bool(np.mean(np.abs(lateness) < np.maximum(0.1 * steps[stalls] / step, 0.6)) >= 0.25)


def fit_floor(seconds: Floats, packets: Packets | None) -> Floor:
    """Fit the even clock. The last stamp must be after the first.

    A row's lateness is its stamp less step × row. The row is on the floor if no later row has a
    smaller lateness. Each round finds these rows, and measures the step again over those spans
    between them in which the floor does not rise.
    """
    step, haste = packets or (_rough_step(seconds), 1.0)
    rows = np.arange(len(seconds))
    # The first step is rough, and needs a wide margin; but not so wide as to follow a packet.
    for drift in np.minimum(_DRIFT * np.array([8, 3, 1, 1]), haste / 2):
        late = seconds / step - (1 - drift) * rows
        delays = late - np.minimum.accumulate(late[::-1])[::-1]
        floor = np.flatnonzero(delays == 0)
        n_rows, spans = np.diff(floor), np.diff(seconds[floor])
        rises = spans / step - n_rows
        is_level = rises <= np.maximum(_LONGEST_DELAY, n_rows / 2)  # so far, all but long pauses
        is_level[-1:] = False  # the log may end within a packet
        if not is_level.any():  # too few packets to tell a loss, or to trust the step
            fits = _are_bounded(delays, np.diff(seconds) / step)
            return Floor(step, math.inf, rows[:0], seconds[:0], fits)
        probes = _probe_spans(n_rows * is_level)
        rises -= np.median(rises[probes] / n_rows[probes]) * n_rows
        scatter = np.quantile(np.abs(rises[probes]), 0.75)
        # Chance's rises have an exponential tail, so the highest grows with the log of their count.
        is_loss = rises > max(_LEAST_LOSS, scatter * math.log(len(rises) + 20))
        is_level &= ~is_loss
        step = float(spans[is_level].sum() / n_rows[is_level].sum()) or step
    steps = np.diff(seconds) / step
    pauses, lost = _locate_pauses(steps, floor, rises * is_loss, probes)
    doubt = (3 * scatter + 0.5) * math.sqrt(1 + len(pauses)) / n_rows[is_level].sum()
    step = _refine_step(seconds, step, pauses)
    return Floor(step, float(doubt), pauses, lost, _are_bounded(delays, steps))


def _rough_step(seconds: Floats) -> float:
    """Return the usual mean step over 16 different stamps."""
    ends = np.flatnonzero(np.diff(seconds) > 0)
    if len(ends) > 1:
        step = np.median(_mean_steps(seconds, ends, min(max(len(ends) // 4, 1), 16)))
        if step > 0:
            return float(step)
    return float(seconds[-1] - seconds[0]) / (len(seconds) - 1 - int(ends[0]))


def _probe_spans(n_rows: Integers) -> Integers:
    """Pick spans between floor rows, each as often as it is long."""
    ends = np.cumsum(n_rows)
    rows = np.linspace(0, ends[-1], min(ends[-1], _PROBES), endpoint=False)
    return np.searchsorted(ends, rows, "right")


def _refine_step(seconds: Floats, step: float, pauses: Integers) -> float:
    """Measure the step between two rows of each stretch: the least delayed of its outer thirds.

    The last rows of the floor would not do. They may be delayed, as no later row can show it.
    """
    late, span, n_rows = seconds - step * np.arange(len(seconds)), 0.0, 0
    shortest = max(1.5 * usual_step(np.diff(seconds)) / step, 4)
    for start, stop in pairwise([0, *pauses.tolist(), len(seconds)]):
        if (third := (stop - start) // 3) >= shortest:
            first, last = (at + late[at : at + third].argmin() for at in (start, stop - third))
            if seconds[last] > seconds[first]:  # else the clock stood still, as before it was set
                span, n_rows = span + seconds[last] - seconds[first], n_rows + int(last - first)
    return float(span / n_rows) if span > 0 else step


def _are_bounded(delays: Floats, steps: Floats) -> bool:
    """Tell whether most delays are no longer than two waits, as the model needs.

    If the rows were really sampled at random times, their apparent delays would pile up.
    """
    waits = steps[(np.diff(delays) > 0) & (steps > 0)]  # without the pauses that lift the floor
    longest = np.quantile(waits, 0.999) if len(waits) else 0.0
    return bool(np.quantile(delays, 0.9) <= 2 * longest + 1)


def _locate_pauses(
    steps: Floats, floor: Integers, rises: Floats, probes: Integers
) -> tuple[Integers, Floats]:
    """Return the first row after each pause, and the steps that are lost in it.

    Each rise of the floor is put at the longest step in its span. The floor also rises where a
    pause or the log's end comes before a delay is caught up. Such a rise has no unusually long
    step, and is added to the pause that follows it.
    """
    spans, longest = np.flatnonzero(rises), np.maximum.reduceat(steps, floor[:-1])
    rows = np.array([floor[k] + steps[floor[k] : floor[k + 1]].argmax() + 1 for k in spans], int)
    reach = 2 * np.quantile(np.diff(floor)[probes], 0.9)
    is_sure = longest[spans] > np.quantile(longest[rises == 0], 0.999) + _LEAST_LOSS / 2
    is_sure &= (rows < len(steps) - reach) | (rises[spans] > _LONGEST_DELAY)
    ends = np.append(rows[is_sure], len(steps) + 1)
    next_end = ends[np.searchsorted(ends, rows)]
    pauses, owners = np.unique(
        np.where(next_end - rows <= reach, next_end, rows), return_inverse=True
    )
    is_inside = pauses <= len(steps)
    return pauses[is_inside], np.bincount(owners, rises[spans]).astype(np.float64)[is_inside]


def measure_lags(seconds: Floats, step: float, pauses: Integers) -> Floats:
    """Return the seconds from when each row was sampled to its stamp.

    The first row of each stretch is taken to be on time. A slow drift of the clock is no lag.
    """
    lags = seconds - step * np.arange(len(seconds))
    edges = np.concatenate([[0], pauses, [len(seconds)]])
    lags -= np.repeat(lags[edges[:-1]], np.diff(edges))
    size = max(_ROWS_A_KNOT, math.ceil(4 * usual_step(np.diff(seconds)) / step))
    for start, stop in pairwise(edges.tolist()):
        if (n_knots := (stop - start) // size) > 1:
            lowest = lags[start : start + n_knots * size].reshape(n_knots, size).min(axis=1)
            knots = size * (np.arange(n_knots) + 0.5)
            lags[start:stop] -= np.interp(np.arange(stop - start), knots, lowest - lowest[0])
    return lags


def find_copies(
    stamps: NDArray[Any],
    columns: Sequence[NDArray[Any]],
    rows: Integers,
    labels: NDArray[Any] | None = None,
) -> NDArray[np.bool_]:
    """Mark the rows that arrived twice: with the stamp, the values and the label of an earlier one.

    The `stamps` belong to some `rows` of the `columns`. A still sensor also repeats its values
    within a packet, but then it does so from one packet to the next as well.
    """
    is_copy = np.zeros(len(rows), bool)
    if (stamps[1:] > stamps[:-1]).all():
        return is_copy
    order = np.argsort(stamps, kind="stable")
    stamps, rows = stamps[order], rows[order]
    if not (is_shared := stamps[1:] == stamps[:-1]).any() or is_shared.all():
        return is_copy
    is_still = np.ones(len(is_shared), bool)
    for column in [*columns, *([] if labels is None else [labels])]:
        values = column[rows]
        is_missing = values != values
        is_still &= (values[1:] == values[:-1]) | (is_missing[1:] & is_missing[:-1])
        if not (is_still & is_shared).any():
            return is_copy
    beside = np.pad(is_shared, 1)
    by_chance = is_still[~is_shared & (beside[:-2] | beside[2:])].mean()
    n_shared, n_equal = np.count_nonzero(is_shared), np.count_nonzero(is_still & is_shared)
    is_rare = n_shared < len(is_shared) / 3  # so these are no packets
    is_always = n_equal == n_shared and by_chance**n_equal < 0.01 and (is_rare or by_chance < 0.5)
    if is_always or (by_chance * n_shared < 0.1 * n_equal and _are_surplus(is_shared, is_still)):
        is_copy[order[1:]] = is_still & is_shared
    return is_copy


def _are_surplus(is_shared: NDArray[np.bool_], is_still: NDArray[np.bool_]) -> bool:
    """Tell whether the packets that hold equal rows are as large as the others without those."""
    packets = np.cumsum(np.append(0, ~is_shared))
    sizes, n_equal = np.bincount(packets), np.bincount(packets[1:], is_still & is_shared)
    if n_equal.all():
        return bool((2 * n_equal >= sizes).all())
    return bool((sizes - n_equal)[n_equal > 0].mean() > sizes[n_equal == 0].mean() - 0.5)
