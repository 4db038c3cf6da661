"""The grids on which uneven recordings are worked on.

Long pauses are shortened on all of them, so that they cost little time and memory.
"""

import functools
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import median_filter

from skvemd._time.fit import find_changes
from skvemd._time.resampling import slow_down, spline_near_chords
from skvemd._time.steps import PAUSE, usual_step
from skvemd._types import Floats, Integers

_SHORTENED_PAUSE = 1000.0  # steps; a pause that is shortened keeps so many
_SPARSEST = 16  # steps for each row; a sparser recording has all its pauses shortened
_LONGEST_EXACT_PAUSE = 1e7  # beyond this the other steps would lose their digits
_ROOMIEST = 64  # points of an even grid for each row


def sifting_grid(positions: Floats | None, shortens: bool = True) -> Floats | None:
    """Return the times for plain sifting, from 0 to ``n_times - 1``, or None if they are even.

    With `shortens`, a pause of over a quarter of the number of rows is shortened. Hardly any
    oscillation of the recording is slow enough to span it. The envelopes would only swing there,
    and give one false IMF after another. If a recording is mostly pauses, all of them are
    shortened.
    """
    if positions is None:
        return None
    steps = np.diff(positions)
    longest = max(len(steps) / 4, _SHORTENED_PAUSE) if shortens else _LONGEST_EXACT_PAUSE
    if steps.max() > longest:
        steps[steps > longest] = _SHORTENED_PAUSE if shortens else longest
        positions = np.append(0, np.cumsum(steps))
    if shortens and positions[-1] > _SPARSEST * len(steps) + _SHORTENED_PAUSE:
        positions = shorten_pauses(positions, 1.0, is_roomy=False)
    return positions * (len(steps) / positions[-1])


def shorten_pauses(positions: Floats, step: float, is_roomy: bool) -> Floats:
    """Cap the longest steps, so that an even grid of `step` needs at most four points a row.

    With `is_roomy` it may have 64 points a row, as long as that makes at most 2**17. Many long
    steps in a row are no pauses but a lower rate, and keep up to 64 points each.
    """
    steps = np.diff(positions)
    n_points = max(4 * len(steps), is_roomy * min(_ROOMIEST * len(steps), 2**17))
    if positions[-1] - positions[0] <= n_points * step:
        return np.append(0, np.cumsum(steps))
    is_slow = _are_slow(steps, step)
    ordered = np.sort(np.where(is_slow, step, steps))
    spans = np.cumsum(ordered) + ordered * np.arange(len(steps))[::-1]  # with each as the longest
    longest = np.where(is_slow, _ROOMIEST * step, np.interp(n_points * step, spans, ordered))
    return np.append(0, np.cumsum(np.minimum(steps, longest)))


def _are_slow(steps: Floats, step: float) -> NDArray[np.bool_]:
    """Mark the steps that belong to a far lower rate than that of `step`."""
    around = median_filter(steps, 15, mode="mirror")
    return (around > 2 * step) & (steps <= PAUSE * around)


def mark_pieces(places: Floats, pieces: list[slice], n_points: int) -> NDArray[np.bool_]:
    """Mark the points of a grid 0, 1, 2, ... that lie in a piece, and not in a pause.

    `places` are the rows' positions on the grid, and each piece is a slice of the rows.
    """
    is_within = np.zeros(n_points, bool)
    for piece in pieces:
        first, last = np.rint(places[piece][[0, -1]]).astype(int)
        is_within[first : last + 1] = True
    return is_within


class EvenGrid:
    """An even grid for a clock's positions, as fine as their typical step. Masks need one.

    `is_roomy` keeps more of each pause. That suits given cut-offs, whose slow oscillations may go
    on across the pauses. A search for cut-offs would be misled by that much empty time.

    Attributes
    ----------
    step : float
        Its step, in the clock's steps.
    n_times : int
        Its length.
    places : ndarray
        Where the positions lie on it.
    """

    def __init__(self, positions: Floats, is_roomy: bool = False) -> None:
        typical = float(np.clip(np.median(np.diff(positions)), 0.25, 1.0))
        elapsed = shorten_pauses(positions, typical, is_roomy)
        steps = np.diff(elapsed)
        if ((np.abs(steps - 1) < 1e-6) | (steps > 1.5)).all():  # even pieces need no spline
            elapsed, typical = np.append(0, np.cumsum(np.round(steps))), 1.0
        self.n_times = int(elapsed[-1] / typical + 0.99) + 1
        self.step = float(elapsed[-1] / (self.n_times - 1))
        self.places = elapsed / self.step

    def carry(self, signal: NDArray[Any]) -> Floats:
        """Interpolate an (n_times, n_channels) signal from its own times to the grid.

        Where its rate changes to a higher one than the grid's, it is filtered first.
        """
        values, unit = _to_unit(signal)
        grid = np.arange(self.n_times, dtype=np.float64)
        carried = spline_near_chords(values.T, self.places, grid, degree=3)
        for run in self._fast_runs:
            slowed, places = slow_down(values[run].T, self.places[run])
            if len(places) < run.stop - run.start:
                carried[:, np.rint(places).astype(np.intp)] = slowed
        return carried.T * unit

    @functools.cached_property
    def _fast_runs(self) -> list[slice]:
        """The rows between changes of rate and pauses that lie closer than the grid's points."""
        steps = np.diff(self.places)
        if np.count_nonzero(steps < 0.9) < 8 or not len(changes := find_changes(self.places)):
            return []
        runs = []
        for start, stop in pairwise([0, *changes, len(self.places)]):
            if (usual := usual_step(inner := steps[start : stop - 1])) < 0.9:
                cuts = start + 1 + np.flatnonzero(inner > PAUSE * usual)
                runs += [slice(*ends) for ends in pairwise([start, *cuts, stop])]
        return runs

    def nearest_rows(self) -> Integers:
        """Return the row of the signal that lies nearest to each point of the grid."""
        rows = np.interp(np.arange(self.n_times), self.places, np.arange(len(self.places)))
        return rows.round().astype(np.intp)

    def read_off(self, values: Floats) -> Floats:
        """Interpolate (n_times, n_channels) values from the grid to the signal's own times."""
        scaled, unit = _to_unit(values)
        return CubicSpline(np.arange(self.n_times), scaled)(self.places) * unit

    def bring_back(self, stack: Floats, signal: NDArray[Any]) -> Floats:
        """Return a stack at the signal's times. What the grid cannot hold goes to IMF 1."""
        result = np.empty((len(stack), *signal.shape))
        for slot in range(1, len(stack)):
            result[slot] = self.read_off(stack[slot])
        result[0] = signal - result[1:].sum(axis=0)
        return result


def _to_unit(values: NDArray[Any]) -> tuple[Floats, float]:
    values = values.astype(np.float64)
    unit = float(np.abs(values).max()) or 1.0
    return values / unit, unit
