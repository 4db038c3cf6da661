"""Test the forecast at each end of each mode, and cut off those that fail.

An end whose forecast fails is cut off for this IMF and all slower ones, and so is mirrored exactly
as by ``boundary="mirror"``. Modes that keep the same ends are sifted together.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._kernels.envelope_pins import ZONE_BITS
from skvemd._kernels.forecast_check import BOTH_ENDS, N_FORECAST, N_REAL, drop_false_forecasts
from skvemd._kernels.mean import Modes
from skvemd._kernels.sift import Guard
from skvemd._sifting.grid import Grid
from skvemd._sifting.options import Options
from skvemd._types import Integers

_ALL = slice(None)

_drop_false_forecasts = same_types(drop_false_forecasts)


class Part(NamedTuple):
    """Modes that keep the same forecasts, on the span of the grid that is left to them."""

    rows: Integers | slice
    span: slice
    modes: Modes
    grid: Grid
    guard: Guard


class Ends:
    """The forecasts that the modes still have."""

    def __init__(self, modes: Modes, grid: Grid, options: Options) -> None:
        self._modes, self._grid = modes, grid
        self._is_tested = grid.n_forecast > 0 and options.rules.tests_forecast
        self._kept = np.empty(len(modes.active), np.int64)
        self._kept.fill(BOTH_ENDS)
        self._scratch = np.empty((2 * N_REAL + N_FORECAST, 2))

    def split(self, guard: Guard, is_first: bool) -> Iterator[Part]:
        """Test the forecasts, and yield the active modes in parts. Usually there is only one."""
        modes, grid, present = self._modes, self._grid, 1 << BOTH_ENDS
        if self._is_tested:
            present = _drop_false_forecasts(
                modes, grid.n_forecast, is_first, self._kept, self._scratch
            )
        if present == 1 << BOTH_ENDS:
            yield Part(_ALL, _ALL, modes, grid, guard)
            return
        for kept in range(BOTH_ENDS):
            if present >> kept & 1:
                yield self._cut(kept, guard)
        if present >> BOTH_ENDS:  # these need no copy
            active = modes.active & (self._kept == BOTH_ENDS)
            yield Part(_ALL, _ALL, modes._replace(active=active), grid, guard)

    def restore(self, part: Part, guard: Guard) -> None:
        """Copy a part that has been sifted back into the modes and the guard of the whole batch."""
        modes = self._modes
        if part.grid is not self._grid:
            modes.values[part.rows, :, part.span] = part.modes.values
            modes.active[part.rows] = part.modes.active
            guard.gain[part.rows, part.span] = part.guard.gain
        elif part.modes is not modes:
            np.copyto(modes.active, part.modes.active, where=self._kept == BOTH_ENDS)

    def _cut(self, kept: int, guard: Guard) -> Part:
        modes, real = self._modes, self._grid.real
        before, after = bool(kept & 1), bool(kept & 2)
        span = slice(0 if before else real.start, None if after else real.stop)
        grid = self._grid._replace(times=modes.times[span], is_extended=(before, after))
        rows = _ALL if len(self._kept) == 1 else np.flatnonzero(modes.active & (self._kept == kept))
        values = np.ascontiguousarray(modes.values[rows, :, span])
        strict = np.zeros((len(values), (len(grid.times) >> ZONE_BITS) + 1), bool)
        cut = Modes(
            values, grid.times, modes.active[rows], modes.floor[rows], strict, modes.weights[rows]
        )
        gain = np.ascontiguousarray(guard.gain[rows, span])
        return Part(rows, span, cut, grid, Guard(gain, guard.longest[rows], guard.largest[rows]))
