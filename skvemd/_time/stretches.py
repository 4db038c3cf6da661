"""Part a log into the stretches that windows are cut from, and settle their common rate."""

import math
from collections.abc import Hashable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import warn
from skvemd._input.limits import MAX_UPSAMPLING
from skvemd._input.logs import Log
from skvemd._input.stamps import Stamps, seconds_between
from skvemd._time.clock import CALENDARS, Clock
from skvemd._time.fit import fit_clock, is_falling, longest_setback
from skvemd._time.resampling import count_steps, is_on_grid
from skvemd._time.steps import ON_GRID, PAUSE, roundest, usual_step
from skvemd._types import Floats, Integers

_ONE_DEVICE = 0.1  # clocks that are closer than this share have one nominal rate
_ONE_CRYSTAL = 0.005  # rows that are so near the windows' rate are kept as they are


class Take(NamedTuple):
    """The rows of one group that one clock counts, in the order of time.

    A group has several takes if its clock restarts.
    """

    rows: Integers
    clock: Clock
    is_reversed: bool = False


class Stretch(NamedTuple):
    """Rows of one take and one label without a pause."""

    take: Take
    part: slice
    pace: float  # the windows' steps in a step of its clock

    @property
    def rows(self) -> Integers:
        """Its rows in the log."""
        return self.take.rows[self.part]

    def positions(self) -> Floats:
        """Return where its rows lie, in the windows' steps from the first."""
        if (own := self.take.clock.positions) is None:
            return self.pace * np.arange(self.part.stop - self.part.start)
        return self.pace * (own[self.part] - own[self.part.start])

    def n_steps(self) -> int:
        """Return how many of the windows' steps it covers."""
        own, first, last = self.take.clock.positions, self.part.start, self.part.stop - 1
        return count_steps(self.pace * (last - first if own is None else own[last] - own[first]))

    def locate(self, steps: Integers, rate: float) -> tuple[Integers, Floats]:
        """Return the last row up to each step, and the seconds from its stamp to that step."""
        positions, lags = self.positions(), self.take.clock.lags
        before = np.searchsorted(positions, steps + ON_GRID) - 1
        beyond = steps - positions[before]
        seconds = np.where(
            np.abs(beyond) < (ON_GRID if is_on_grid(positions) else 1e-6), 0.0, beyond / rate
        )
        return self.rows[before], seconds if lags is None else seconds - lags[self.part][before]


def find_takes(log: Log, reading: str) -> list[Take]:
    """Fit a clock to each group's rows. It may restart with a new label, or after another group."""
    takes = []
    for rows in _rows_by_group(log):
        if log.stamps is None:
            takes += [Take(part, Clock(len(part))) for part in _split(rows, _skips(rows))]
            continue
        if is_reversed := is_falling(log.stamps.values[rows]):
            rows = rows[::-1]
        for part in _split(rows, _restarts(log, log.stamps.take(rows), rows)):
            takes.append(Take(part, fit_clock(log.stamps.take(part), reading, part), is_reversed))
    return takes


def own_rate(clocks: list[Clock]) -> float | None:
    """Return the rate that most rows have, rounded as far as its uncertainty allows."""
    timed = [clock for clock in clocks if clock.rate]
    if not (timed := [clock for clock in timed if clock.doubt < math.inf] or timed):
        return None
    rates, spans, doubts = np.array([[c.rate, c.recorded_span, c.doubt] for c in timed]).T
    order = np.argsort(rates)
    middle = rates[order[np.searchsorted(spans[order].cumsum(), spans.sum() / 2)]]
    spans = spans * (np.abs(rates / middle - 1) < _ONE_DEVICE)
    rate = spans.sum() / (spans / rates).sum()
    # The clocks' own errors are independent. How far they differ from each other counts too.
    strays = spans * np.minimum(doubts, 1), 3 * spans * (rate / rates - 1)
    return roundest(rate, sum(map(np.linalg.norm, strays)) / spans.sum())  # type: ignore[arg-type]


def find_stretches(log: Log, takes: list[Take], rate: float) -> list[Stretch]:
    """Part the labelled rows at each pause and change of label. Far slower takes are left out."""
    counts_days = any(take.clock.reading == "working days" for take in takes)
    stretches, too_slow = [], []
    for take in takes:
        pace = _pace(take.clock, rate, counts_days)
        if pace > MAX_UPSAMPLING:
            too_slow.append(take)
            continue
        cuts = np.union1d(take.clock.pauses, np.flatnonzero(_label_changes(log, take.rows)) + 1)
        stretches += [
            Stretch(take, slice(start, stop), pace)
            for start, stop in pairwise([0, *cuts.tolist(), len(take.rows)])
            if log.is_labelled[take.rows[start]]
        ]
    if too_slow:
        warn(
            f"{sum(len(take.rows) for take in too_slow)} rows, the first being row "
            f"{too_slow[0].rows.min()}, are over {MAX_UPSAMPLING} times as far apart as the "
            "windows' steps, and give no windows. Cut their groups alone, or lower sampling_rate."
        )
    return stretches


def _pace(clock: Clock, rate: float, counts_days: bool) -> float:
    """Return the windows' steps in a step of a clock: exactly 1 if its rows can be kept."""
    if clock.rate is None:
        return 1.0
    pace = rate / clock.rate
    if counts_days:  # working days come at 5 / 7 of the rate of days, and less with holidays
        return 1.0 if 1 / 1.6 < pace < 1.6 else pace
    leeway = _ONE_DEVICE if clock.reading in CALENDARS else _ONE_CRYSTAL + clock.doubt
    is_counted = clock.reading not in ("even", "stamps")
    return 1.0 if is_counted and abs(math.log(pace)) <= leeway else pace


def _rows_by_group(log: Log) -> Iterator[Integers]:
    """Yield each group's rows, in the order in which the groups appear. They may be interleaved."""
    rows = np.flatnonzero(log.is_filled)
    if log.groups is None:
        yield rows
        return
    groups = log.groups[rows]
    starts = np.flatnonzero(np.concatenate([[True], groups[1:] != groups[:-1]]))
    seen: dict[Hashable, int] = {}
    codes = [seen.setdefault(name, len(seen)) for name in groups[starts].tolist()]
    by_row = np.repeat(codes, np.diff(starts, append=len(rows)))
    yield from np.split(rows[np.argsort(by_row, kind="stable")], np.bincount(by_row).cumsum()[:-1])


def _label_changes(log: Log, rows: Integers) -> NDArray[np.bool_]:
    if log.labels is None:
        return np.zeros(len(rows) - 1, bool)
    is_labelled = log.is_labelled[rows]
    both, changes = is_labelled[1:] & is_labelled[:-1], is_labelled[1:] != is_labelled[:-1]
    changes[both] = log.labels[rows[1:][both]] != log.labels[rows[:-1][both]]
    return changes


def _skips(rows: Integers) -> NDArray[np.bool_]:
    """Mark where other rows lie between two of a group."""
    return np.abs(np.diff(rows)) > 1


def _restarts(log: Log, stamps: Stamps, rows: Integers) -> NDArray[np.bool_]:
    """Mark where the clock goes back between two recordings."""
    steps = seconds_between(stamps.values[:-1], stamps.values[1:]) * (stamps.unit or 1.0)
    if not (is_back := steps < 0).any():
        return is_back
    is_back = steps < -max(PAUSE * usual_step(steps), longest_setback(steps))
    return is_back & (_label_changes(log, rows) | _skips(rows))


def _split(rows: Integers, is_cut: NDArray[np.bool_]) -> list[Integers]:
    return np.split(rows, np.flatnonzero(is_cut) + 1) if is_cut.any() else [rows]
