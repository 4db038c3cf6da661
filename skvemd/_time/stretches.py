"""Part a log into the stretches that windows are cut from."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.limits import MAX_UPSAMPLING
from skvemd._input.logs import Log, rows_by_group
from skvemd._input.stamps import Stamps, seconds_between
from skvemd._time.arrivals import find_copies
from skvemd._time.clock import Clock
from skvemd._time.fit import fit_clock, is_falling, longest_setback
from skvemd._time.resampling import count_steps, is_on_grid
from skvemd._time.steps import ON_GRID, PAUSE, usual_step
from skvemd._types import Floats, Integers

# Rows that could be kept as they are get a grid of their own if they fill so many windows, and are
# at least so many.
_WINDOWS_A_GRID, _ROWS_A_GRID = 4, 64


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

    @property
    def changes(self) -> Integers:
        """The first of its rows after each change of rate, counted from its start."""
        changes, start = self.take.clock.changes, self.part.start
        return changes[slice(*np.searchsorted(changes, [start + 1, self.part.stop]))] - start

    def paces(self) -> Floats:
        """Return the windows' steps in a step of each of its runs."""
        clock = self.take.clock
        if not clock.runs or clock.rate is None:
            return np.array([self.pace])
        first, last = np.searchsorted(clock.changes, [self.part.start, self.part.stop - 1], "right")
        return self.pace * np.array([run.pace(clock.rate) for run in clock.runs[first : last + 1]])

    def positions(self) -> Floats:
        """Return where its rows lie, in the windows' steps from the first."""
        if (own := self.take.clock.positions) is None:
            return self.pace * np.arange(self.part.stop - self.part.start)
        return self.pace * (own[self.part] - own[self.part.start])

    def n_steps(self) -> int:
        """Return how many of the windows' steps it covers: none if it is far slower than they."""
        if self.paces()[0] > MAX_UPSAMPLING:
            return 0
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
    """Fit a clock to each group's rows, without copies.

    It may restart with a new label, or after another group.
    """
    takes, columns = [], [*log.channels.values(), *([] if log.targets is None else [log.targets])]
    for rows in rows_by_group(log.groups, log.is_filled):
        if log.stamps is None:
            takes += [Take(part, Clock(len(part))) for part in _split(rows, _skips(rows))]
            continue
        if is_reversed := is_falling(log.stamps.values[rows]):
            rows = rows[::-1]
        for part in _split(rows, _restarts(log, log.stamps.take(rows), rows)):
            kept = part[~find_copies(log.stamps.values[part], columns, part, log.labels)]
            takes.append(Take(kept, fit_clock(log.stamps.take(kept), reading, kept), is_reversed))
    return takes


def find_stretches(log: Log, takes: list[Take], rate: float, span: int) -> list[Stretch]:
    """Part the labelled rows at each pause and change of label, for windows of `span` steps.

    Runs that are too slow for those stand apart.
    """
    counts_days = any(take.clock.reading == "working days" for take in takes)
    stretches = []
    for take in takes:
        clock, pace = take.clock, take.clock.pace(rate)
        if counts_days and 1 / 1.6 < pace < 1.6:  # working days come at 5 / 7 of the rate of days
            pace = 1.0
        is_slow = Stretch(take, slice(0, len(take.rows)), pace).paces() > MAX_UPSAMPLING
        cuts = np.union1d(clock.pauses, np.flatnonzero(_label_changes(log, take.rows)) + 1)
        cuts = np.union1d(cuts, clock.changes[is_slow[1:] | is_slow[:-1]])
        if clock.positions is not None and (clock.runs or clock.reading == "grid"):
            cuts = np.union1d(cuts, [*_new_grids(pace * clock.positions, cuts, span)]).astype(int)
        stretches += [
            Stretch(take, slice(start, stop), pace)
            for start, stop in pairwise([0, *cuts.tolist(), len(take.rows)])
            if log.is_labelled[take.rows[start]]
        ]
    return stretches


def _new_grids(positions: Floats, cuts: Integers, span: int) -> Iterator[int]:
    """Yield the rows from which many lie on a grid, but not on that of the stretch so far."""
    steps = np.diff(positions)
    breaks = np.flatnonzero(np.abs(steps - np.round(steps).clip(1, PAUSE)) > 1e-6) + 1
    edges, origin = np.union1d([0, *cuts, len(positions)], breaks), 0
    for first in edges[:-1][np.diff(edges) >= max(_WINDOWS_A_GRID * span, _ROWS_A_GRID)].tolist():
        if n_before := np.searchsorted(cuts, first, "right"):
            origin = max(origin, cuts[n_before - 1])
        if abs(round(offset := positions[first] - positions[origin]) - offset) > 1e-6:
            yield (origin := first)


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
