"""From stamps to a `Clock`: the only place that decides what they mean.

Devices change their rate to save power. A *run* is the rows between two such changes. Each run gets
a clock of its own, and these are joined.

To find the changes, the mean step is measured over blocks of 1, 2, 4, ... packets or lone rows.
Short blocks show short runs on a steady clock, and long ones show a change under jitter. A change
is where that mean jumps by far more than it scatters on either side. Each run is then searched
again, with longer blocks. A rate that glides has no jumps. It is parted only where its steps grow
so long that they would all be pauses.
"""

import dataclasses
import functools
import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from skvemd._input.stamps import Stamps, seconds_between
from skvemd._time.arrivals import (
    Floor,
    catches_up,
    find_packets,
    fit_floor,
    is_backlog,
    last_of_packets,
    measure_lags,
)
from skvemd._time.clock import CALENDARS, Clock, add_up, common_rate, have_one_rate
from skvemd._time.steps import (
    COARSEST,
    ON_GRID,
    PAUSE,
    SAME_RATE,
    Calendar,
    are_rounded,
    are_strays,
    count_grid,
    count_lost,
    count_ticks,
    read_calendar,
    roundest,
    usual_step,
)
from skvemd._types import Floats, Integers

_LONGEST_SETBACK = 0.25  # seconds by which the stamps of a late packet may overtake the next one's
_MOST_STUCK = 32  # times the usual number of rows under one stamp
_SAME = 1e-9  # of the usual step: closer stamps are repeats
# The rate's uncertainty is measured over at most so many steps. With more it would be smaller than
# the error of a device's clock, and a rate of 50.0001 would not be rounded to 50.
_STEPS_FOR_A_DOUBT = 2**16
_SAFE = 500  # stamps between 2**-500 and 2**500 neither overflow nor vanish; others are scaled

# Two tiles of so many blocks are compared, with half a tile between them for the change itself.
# The highest and the lowest block of each are ignored, as they may hold a pause.
_TILE = 8
_HALF = _TILE // 2
_SLOW_STEPS = 12  # so many pauses in a row are a lower rate
# A change is at least so many times the spread of the middle 80 % of the blocks on either side.
# Each change that fails joins two runs, so the test is repeated.
_CLEAR = (1.0, 2.0, 2.0, 2.0)


class DisorderError(ValueError):
    """Stamps that no clock explains."""


def fit_clock(
    stamps: Stamps, reading: str = "auto", rows: Integers | None = None, may_fall: bool = False
) -> Clock:
    """Fit the clock of one recording. Its rate is None if all stamps are the same.

    `reading` is the option `clock` of `make_windows`. Errors name a log's `rows`. With `may_fall`
    the newest row may come first.
    """
    values = stamps.values
    if not (is_known := np.isfinite(values)).all():
        at, what = int(is_known.argmin()), "NaT" if values.dtype.kind in "mM" else "NaN or infinity"
        fault = (
            f"times contains {what} at position {at}"
            if rows is None
            else f"The time stamp in row {rows[at]} is missing"
        )
        raise DisorderError(f"{fault}. Fill it in from its neighbours.")
    if may_fall and is_falling(values):
        rows = np.arange(len(values)) if rows is None else rows
        return fit_clock(stamps.take(np.s_[::-1]), reading, rows[::-1]).reversed()
    scale = 1.0
    if values.dtype.kind == "f" and abs(power := math.frexp(np.abs(values).max())[1]) > _SAFE:
        values, scale = np.ldexp(values, -power), 2.0 ** min(-power, 1023)
    seconds = seconds_between(values[:1], values) / (1 / (stamps.unit or 1.0))
    n_repeats = _undo_summer_time(seconds, stamps)
    clock = _fit_runs(seconds, reading, rows)

    def tidy(rate: float | None) -> float | None:
        rate = float(f"{(rate or 0) * scale:.13g}")  # 100, not 99.99999999999999
        return rate if 0 < rate < math.inf else None

    return dataclasses.replace(
        clock,
        rate=tidy(clock.rate),
        unit=stamps.unit and 1.0,
        stamps=stamps,
        runs=tuple(dataclasses.replace(run, rate=tidy(run.rate)) for run in clock.runs),
        n_repeats=clock.n_repeats + n_repeats,
    )


def is_falling(values: np.ndarray) -> bool:
    """Tell whether the newest row comes first."""
    n_falls = np.count_nonzero(values[1:] < values[:-1])
    return bool(values[-1] < values[0] and n_falls > 2 * np.count_nonzero(values[1:] > values[:-1]))


def longest_setback(steps: Floats) -> float:
    """Return the most seconds by which a stamp may step back through unequal delays alone."""
    usual = usual_step(steps)
    return min(max(_LONGEST_SETBACK, PAUSE * usual), len(steps) / 8 * usual)


def _undo_summer_time(seconds: Floats, stamps: Stamps) -> int:
    """Add an hour to the `seconds` wherever local time is put back. Count the rows that repeat.

    That happens early on a Sunday, in the autumn of either hemisphere.
    """
    if stamps.values.dtype.kind != "M" or stamps.zone is not None:
        return 0
    steps, n_repeats = np.diff(seconds), 0
    for row in np.flatnonzero((steps > -3600) & (steps <= -1200)) + 1:
        date, usual = stamps.values[row].astype("M8[s]").item(), usual_step(steps[row - 1 :][:99])
        is_night = hasattr(date, "hour") and date.weekday() == 6 and 1 <= date.hour <= 3
        if is_night and date.month in (3, 4, 9, 10, 11) and steps[row - 1] + 3600 <= PAUSE * usual:
            seconds[row:] += 3600
            n_repeats += round(3600 / usual)
    return n_repeats


def _fit_runs(seconds: Floats, reading: str, rows: Integers | None) -> Clock:
    """Fit a clock to the rows between each two changes of rate, and join them."""
    steps = np.diff(seconds)
    if not steps.any():
        return Clock(len(seconds), reading="rows", doubt=math.inf)
    if _is_even(seconds):
        return _follow_stamps(seconds, None)
    if steps.min() <= _SAME * steps.max() and steps.min() <= _SAME * usual_step(steps):
        _check_order(seconds, rows, reading)

    @functools.cache
    def fit(start: int, stop: int) -> Clock:
        named = None if rows is None else rows[start:stop]
        return _fit_steady(seconds[start:stop] - seconds[start], reading, named)

    edges = np.array([0, *find_changes(seconds), len(seconds)])
    while True:
        runs = [fit(*ends) for ends in pairwise(edges.tolist())]
        if (is_change := _are_changes(seconds, runs, edges)).all():
            return runs[0] if len(runs) == 1 else _join(seconds, runs, edges)
        edges = edges[np.concatenate([[True], is_change, [True]])]


def _are_changes(seconds: Floats, runs: list[Clock], edges: Integers) -> NDArray[np.bool_]:
    """Tell for each two neighbouring runs whether they have rates of their own."""
    is_change = np.array([not have_one_rate(*pair) for pair in pairwise(runs)], bool)
    durations = [run.recorded_span / (run.rate or math.inf) for run in runs]
    for k in range(len(runs) if len(runs) > 1 else 0):
        beside = runs[
            max((j for j in (k - 1, k + 1) if 0 <= j < len(runs)), key=durations.__getitem__)
        ]
        run, around = slice(*edges[k : k + 2]), slice(edges[max(k - 1, 0)], edges[: k + 3][-1])
        if beside.rate and is_backlog(seconds, run, around, 1 / beside.rate):
            is_change[max(k - 1, 0) : k + 1] = False
    return is_change


def _longest_delay(run: Clock) -> float:
    """Return by how many seconds the stamps of a run are usually late at most."""
    return 0.0 if run.lags is None else float(np.ptp(np.quantile(run.lags, [0.01, 0.99])))


def _join(seconds: Floats, runs: list[Clock], edges: Integers) -> Clock:
    """Count the rows of all runs in the steps of one of them."""
    rate = common_rate(runs, SAME_RATE)
    assert rate is not None
    main = min(runs, key=lambda run: (run.pace(rate) != 1, abs((run.rate or 0) - rate)))
    lags = np.concatenate([np.zeros(run.n_times) if run.lags is None else run.lags for run in runs])
    sampled = seconds - lags
    counts, pauses = [runs[0].pace(rate) * runs[0].steps()], [runs[0].pauses]
    for (before, run), first in zip(pairwise(runs), edges[1:], strict=False):
        fast, slow = sorted([before.pace(rate), run.pace(rate)])
        joint = rate * float(sampled[first] - sampled[first - 1])
        delay = rate * (_longest_delay(before) + _longest_delay(run))
        is_pause = joint - delay > PAUSE * slow
        if not is_pause and (delay or joint <= 0):  # delays hide how long the step was
            joint = min(max(joint, fast), slow)
        counts += [np.array([joint]), run.pace(rate) * run.steps()]
        pauses += [np.full(int(is_pause), first), first + run.pauses]
    return Clock(
        len(seconds),
        rate,
        reading=main.reading,
        positions=add_up(np.concatenate(counts)),
        pauses=np.concatenate(pauses),
        lags=lags if lags.any() else None,
        doubt=main.doubt,
        runs=tuple(runs),
        n_repeats=sum(run.n_repeats for run in runs),
    )


def _fit_steady(seconds: Floats, reading: str, rows: Integers | None) -> Clock:
    """Try the readings in turn: even, a calendar, rounded, delayed, a grid, and uneven stamps."""
    steps = np.diff(seconds)
    if not (steps > 0).any() or seconds[-1] <= 0:
        return Clock(len(seconds), reading="rows", doubt=math.inf)
    if _is_even(seconds):
        return _follow_stamps(seconds, None)
    usual = usual_step(steps)
    is_rising = steps.min() > _SAME * usual
    is_pause = steps > PAUSE * usual
    if reading == "stamps":
        return _follow_stamps(seconds, is_pause)
    if steps.min() == 0 and (clock := _count_repeats(seconds, usual, reading)):
        return clock
    if is_rising and (calendar := read_calendar(seconds)):
        return _count_calendar(steps, calendar)
    if is_rising and are_rounded(steps, is_pause):
        return _count_rows(seconds, _rounded_floor(steps, is_pause))
    packets = find_packets(seconds)
    if reading == "rows" or packets or _show_delays(seconds, usual):
        floor = fit_floor(seconds, packets)
        if floor.fits or reading == "rows":
            return _count_rows(seconds, floor)
    if is_rising and (clock := _follow_grid(steps, is_pause)):
        return clock
    spread = seconds if is_rising else _spread_repeats(seconds, usual, rows)
    steps = np.diff(spread)
    if steps.min() <= 0:
        raise DisorderError(
            f"Time stamps must increase, but {_name_step(steps <= 0, rows)}, and the steps are too "
            "unlike for one clock. Pass the recordings between the long pauses one by one."
        )
    clock = _follow_stamps(spread - spread[0], steps > PAUSE * usual_step(steps))
    return clock if is_rising else dataclasses.replace(clock, lags=seconds - spread)


def _show_delays(seconds: Floats, usual: float) -> bool:
    """Tell whether stamps look like times of arrival: they repeat, step back or catch up.

    A few repeats do not count if far more rows are lost.
    """
    steps = np.diff(seconds)
    is_forward = steps > _SAME * usual
    if (n_others := int(np.count_nonzero(~is_forward))) == 0:
        return catches_up(seconds)
    if n_others > len(steps) / 50:
        return True
    return count_lost(steps[is_forward & (steps <= PAUSE * usual)]) <= 2 * n_others + 2


def _is_even(seconds: Floats) -> bool:
    step = seconds[-1] / (len(seconds) - 1)
    return step > 0 and np.abs(seconds - step * np.arange(len(seconds))).max() <= ON_GRID * step


def _check_order(seconds: Floats, rows: Integers | None, reading: str) -> None:
    """Refuse stamps that no delay explains: far back, merely shuffled, or of several series."""
    steps = np.diff(seconds)
    if reading == "stamps":
        raise DisorderError(
            f"With clock='stamps' the stamps must increase, but {_name_step(steps <= 0, rows)}. If "
            "they are times of arrival, pass clock='rows'."
        )
    if reading == "auto" and np.mean(steps == 0) > 0.3 and usual_step(steps) > COARSEST:
        raise DisorderError(
            f"Time stamps must increase, but {_name_step(steps == 0, rows)}, and many such "
            "repeats are minutes or more apart. Give make_windows the column that tells the "
            "series apart as group, or clock='rows' if they are one. If the stamps do not count "
            "seconds, put their unit in their name, as in 'time_us'."
        )
    if steps.min() >= 0:
        return
    is_wrong = steps < -longest_setback(steps)
    ordered = np.sort(seconds)
    if seconds[-1] <= 0 or _is_tidy(ordered - ordered[0]):
        is_wrong = steps < 0
    if is_wrong.any():
        raise DisorderError(
            f"Time stamps must increase, but {_name_step(is_wrong, rows, 'before')}. Sort the rows "
            "by time. If they are several recordings, pass each by itself, or give make_windows "
            "the column that tells them apart as group."
        )


def _name_step(is_wrong: np.ndarray, rows: Integers | None, fault: str = "not after") -> str:
    at = int(is_wrong.argmax())
    if rows is None:
        return f"times[{at + 1}] is not after times[{at}]"
    return f"the one in row {rows[at + 1]} is {fault} that of row {rows[at]}"


def _is_tidy(ordered: Floats) -> bool:
    """Tell whether sorted stamps all lie on a grid, each on a point of its own."""
    steps = np.diff(ordered)
    if steps.min() <= 0:
        return False
    return bool(np.median(steps) < (1 + ON_GRID) * steps.min() or read_calendar(ordered))


def _follow_stamps(seconds: Floats, is_pause: np.ndarray | None) -> Clock:
    """Take each row at its stamp. `is_pause` is None for even stamps."""
    steps = np.diff(seconds) if is_pause is None else np.diff(seconds)[~is_pause]
    ticks = np.ones(len(steps)) if is_pause is None else count_ticks(steps)
    rate = float(ticks.sum() / (seconds[-1] if len(steps) == len(seconds) - 1 else steps.sum()))
    strays = np.cumsum(steps[:_STEPS_FOR_A_DOUBT] * rate - ticks[:_STEPS_FOR_A_DOUBT])
    doubt = float(3 * np.abs(strays).max() / len(strays))
    if is_pause is None:
        return Clock(len(seconds), rate, doubt=doubt)
    pauses = np.flatnonzero(is_pause) + 1
    return Clock(
        len(seconds), rate, reading="stamps", positions=seconds * rate, pauses=pauses, doubt=doubt
    )


def _follow_grid(steps: Floats, is_pause: np.ndarray) -> Clock | None:
    """Take each row at its stamp, and at the grid's rate, if the stamps lie on one."""
    if (grid := count_grid(steps, is_pause)) is None:
        return None
    tick, counts = grid
    strays = np.cumsum((steps / tick - counts)[~is_pause][:_STEPS_FOR_A_DOUBT])
    doubt = float(3 * np.abs(strays).max() / len(strays))
    if (positions := add_up(counts)) is not None:  # two steps beside a further row make one
        ticks = np.round(positions)
        snapped = np.where(np.abs(positions - ticks) <= ON_GRID, ticks, positions)
        snapped[1:] += np.where(np.diff(snapped) == 0, counts, 0.0)
        positions = snapped if np.diff(snapped).min() > 0 else positions
    return Clock(
        len(steps) + 1,
        roundest(1 / tick, doubt),
        reading="grid",
        positions=positions,
        pauses=np.flatnonzero(is_pause) + 1,
        doubt=doubt,
    )


def _count_repeats(seconds: Floats, usual: float, reading: str) -> Clock | None:
    """Give a step of its own to each of a few rows that repeat a stamp of a grid or a calendar."""
    steps = np.diff(seconds)
    if not are_strays(steps == 0, steps, usual):
        return None
    is_repeat = np.append(False, steps == 0)
    clock = _fit_steady(seconds[~is_repeat], reading, None)
    if clock.reading not in ("even", "grid", *CALENDARS):
        return None
    return dataclasses.replace(
        clock.with_rows(is_repeat, are_steps=True),
        reading=clock.reading.replace("even", "grid"),
        n_repeats=int(is_repeat.sum()),
    )


def _rounded_floor(steps: Floats, is_pause: np.ndarray) -> Floor:
    recorded, pauses = steps[~is_pause], np.flatnonzero(is_pause) + 1
    step = float(recorded.mean())
    doubt = math.sqrt(1 + len(pauses)) * np.ptp(recorded) / recorded.sum()
    return Floor(step, float(doubt), pauses, steps[is_pause] / step - 1, True)


def _count_rows(seconds: Floats, floor: Floor) -> Clock:
    """Take the rows as even steps between the pauses."""
    rate, counts = roundest(1 / floor.step, floor.doubt), np.ones(len(seconds) - 1)
    counts[floor.pauses - 1] += floor.lost
    return Clock(
        len(seconds),
        rate,
        reading="rows",
        positions=add_up(counts),
        pauses=floor.pauses,
        lags=measure_lags(seconds, 1 / rate, floor.pauses),
        doubt=floor.doubt,
    )


def _count_calendar(steps: Floats, calendar: Calendar) -> Clock:
    """Count the rows in a calendar's steps, at their mean rate, so that a year stays a year."""
    is_pause = calendar.counts > PAUSE
    return Clock(
        len(steps) + 1,
        float(calendar.counts[~is_pause].sum() / steps[~is_pause].sum()),
        reading=calendar.name,
        positions=add_up(calendar.counts),
        pauses=np.flatnonzero(is_pause) + 1,
    )


def _spread_repeats(seconds: Floats, usual: float, rows: Integers | None) -> Floats:
    """Spread the rows that share a stamp evenly up to the next stamp.

    Before a pause, they are spread over one usual step. Far more rows than usual are refused there.
    """
    latest = np.maximum.accumulate(seconds)
    firsts = np.flatnonzero(np.diff(latest, prepend=-np.inf) > _SAME * usual)
    sizes, rooms = np.diff(firsts, append=len(seconds)), np.diff(latest[firsts], append=np.inf)
    if (is_stuck := (rooms > PAUSE * usual) & (sizes > _MOST_STUCK * np.median(sizes))).any():
        first = firsts[is_stuck.argmax()]
        raise DisorderError(
            f"The clock stands still for {sizes[is_stuck.argmax()]} rows from row "
            f"{first if rows is None else rows[first]} on, as before a device has set it. Leave "
            "those rows out, or give them stamps."
        )
    steps = np.where(rooms > PAUSE * usual, usual, rooms) / sizes
    places = np.arange(len(seconds)) - np.repeat(firsts, sizes)
    return np.repeat(latest[firsts], sizes) + places * np.repeat(steps, sizes)


def find_changes(seconds: Floats) -> Integers:
    """Return the first row of each later run. Neighbours may yet prove to have the same rate."""
    latest = np.maximum.accumulate(seconds)
    rows = last_of_packets(latest)
    changes = _search_changes(latest[rows], rows, 1)
    for start, stop in pairwise([0, *np.searchsorted(rows, changes), len(rows)]):
        changes += _part_glides(latest[rows[start:stop]], rows[start:stop])
    return np.sort(np.array(changes, np.intp))


def _part_glides(times: Floats, rows: Integers) -> list[int]:
    """Return the rows at which a run's steps pass half a pause, on their way to many pauses."""
    steps = np.diff(times) / np.diff(rows)
    is_pause = steps > PAUSE * (usual := usual_step(steps))
    if np.count_nonzero(is_pause) < _SLOW_STEPS:
        return []
    pauses = np.flatnonzero(is_pause)
    earlier, later = pauses[: 1 - _SLOW_STEPS], pauses[_SLOW_STEPS - 1 :]
    in_a_row = later[later - earlier < _SLOW_STEPS]
    edges = np.concatenate([[-1], np.flatnonzero(steps <= PAUSE / 2 * usual), [len(steps)]])
    after = np.unique(np.searchsorted(edges, in_a_row))
    firsts = np.union1d(edges[after - 1] + 1, edges[after] + 1)
    if not len(firsts := firsts[(firsts > _HALF) & (firsts < len(times) - _HALF)]):
        return []
    parts = zip(np.split(times, firsts), np.split(rows, firsts), strict=True)
    return [*(rows[firsts - 1] + 1), *(row for part in parts for row in _part_glides(*part))]


def _search_changes(times: Floats, rows: Integers, size: int) -> list[int]:
    """Search arrivals, at which `rows` came in, with blocks of `size` of them and longer ones."""
    if len(times) <= (2 * _TILE + _HALF) * size:
        return []
    levels = np.log(np.diff(times[::size]) / np.diff(rows[::size]))
    firsts = _propose_changes(times, rows, levels, size)
    for clear in _CLEAR:
        firsts = _confirm_changes(firsts, levels, size, clear)
    changes: list[int] = []
    for start, stop in pairwise([0, *firsts, len(times)]):
        changes += [int(rows[start - 1]) + 1] * (start > 0)
        changes += _search_changes(times[start:stop], rows[start:stop], 2 * size)
    return changes


def _propose_changes(times: Floats, rows: Integers, levels: Floats, size: int) -> list[int]:
    """Return the first arrival after each place where two tiles of `levels` lie clearly apart."""
    tiles = np.sort(sliding_window_view(levels, _TILE)[::_HALF], axis=1)
    low, high = tiles[:, 1], tiles[:, -2]
    gaps = np.maximum(low[3:] - high[:-3], low[:-3] - high[3:])
    spreads = np.maximum(high[3:] - low[3:], high[:-3] - low[:-3])
    firsts = [0]
    for tile in np.flatnonzero(gaps > np.maximum(spreads, SAME_RATE)).tolist():
        start, stop = tile * _HALF * size, (tile + 5) * _HALF * size + 1
        if start + 2 * size >= firsts[-1]:
            near = slice(max(start, firsts[-1]), stop)
            before, after = np.exp(tiles[[tile, tile + 3], 1:-1]).mean(axis=1)
            firsts.append(near.start + _locate_change(times[near], rows[near], before, after, size))
    return firsts[1:]


def _locate_change(times: Floats, rows: Integers, before: float, after: float, size: int) -> int:
    """Return the first arrival at the later of two steps.

    Against a clock between the two, the stamps gain up to the change and lose after it, or the
    other way round. No single step counts for much, and a pause for nothing.
    """
    spans, counts = np.diff(times), np.diff(rows)
    between = math.sqrt(before) * math.sqrt(after)
    most = size * (between - min(before, after)) * counts
    gains = np.clip(spans - between * counts, -most, most) * np.sign(before - after)
    gains[spans > PAUSE * max(before, after) * counts] = 0.0
    corner = int(np.cumsum(gains)[:-1].argmax()) + 1
    # That arrival fits both runs, unless a step beside it fits neither, or its size tells.
    beside = slice(corner - 1, corner + 1)
    into, out_of = np.abs(np.log(spans[beside] / counts[beside] / [before, after]))
    lean = min(abs(math.log(after / before)) / 2, 0.3)
    return corner + int(out_of - into > (lean if counts[corner - 1] == counts[corner] else -lean))


def _confirm_changes(firsts: list[int], levels: Floats, size: int, clear: float) -> list[int]:
    """Keep the changes that stand out from the scatter of the whole runs beside them."""
    if not firsts:
        return firsts
    edges = [0, *(first // size for first in firsts), len(levels)]
    runs = (np.sort(levels[start : max(stop, start + 1)]) for start, stop in pairwise(edges))
    low, middle, high = np.array(
        [run[[skip := (len(run) + 4) // 10, len(run) // 2, -1 - skip]] for run in runs]
    ).T
    spreads = np.maximum((high - low)[1:], (high - low)[:-1])
    is_clear = np.abs(np.diff(middle)) > np.maximum(clear * spreads, SAME_RATE)
    return [first for first, is_kept in zip(firsts, is_clear, strict=True) if is_kept]
