"""The local mean with every envelope built on the grid: any envelope, order and solver."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from skvemd._compiler.simd import QUAD
from skvemd._kernels.knots import allocate_knots, find_knots
from skvemd._kernels.mean import Modes, Sums
from skvemd._kernels.workspace import describe_method
from skvemd._sifting.grid import Grid
from skvemd._sifting.means.envelope import EnvelopeKnots, vector_envelope
from skvemd._sifting.means.local_mean import LocalMean
from skvemd._sifting.options import Options
from skvemd._types import Floats


class EnvelopePair(NamedTuple):
    """The envelopes along one direction, each (n_times, n_channels)."""

    direction: int
    upper: Floats
    lower: Floats
    oscillates: bool  # see `place_knots`


class ExplicitMean(LocalMean):
    """Algorithm 2 as it is written, one direction after the other."""

    def __init__(self, options: Options, grid: Grid) -> None:
        super().__init__(options, grid)
        self._axes = describe_method(options.directions).axes
        self._knots = allocate_knots(len(grid.times), self._axes.shape[1], self.rules.periodic)

    def fill(self, modes: Modes, sums: Sums) -> None:
        """Sum the weighted envelopes of the active modes."""
        for sample in np.flatnonzero(modes.active):
            total = sums.values[sample]
            total.fill(0.0)
            for index, upper, lower, oscillates in self.envelopes(modes, int(sample)):
                weight = modes.weights[sample, index]
                if self.options.stop == "rehman":
                    total[-1] += weight * np.linalg.norm(upper - lower, axis=1)
                else:
                    total[-1] += weight * ((upper - lower) @ self.options.directions[index])
                total[:-1] += weight * (upper + lower).T
                sums.weight[sample] += 2 * weight
                sums.oscillates[sample] |= oscillates

    def envelopes(self, modes: Modes, sample: int) -> Iterator[EnvelopePair]:
        """Yield the envelopes along each direction that is not left out."""
        times, window = self.grid.times, self.grid.window()
        mode, floor, strict = modes.values[sample], modes.floor[sample], modes.strict[sample]
        for group, axes in enumerate(self._axes):
            oscillates = find_knots(
                self._knots, mode, times, floor, strict, window, self.rules, axes
            )
            for column in np.flatnonzero(self._knots.counts[::2]).tolist():
                upper, lower = (
                    vector_envelope(mode.T, times, axes[:, column], self._read(lane), self.options)
                    for lane in (2 * column, 2 * column + 1)
                )
                yield EnvelopePair(QUAD * group + column, upper, lower, oscillates)

    def _read(self, lane: int) -> EnvelopeKnots:
        knots = self._knots
        slots = knots.slots[lane, : knots.counts[lane]]
        outer = slots >= knots.capacity
        samples = slots.astype(np.int64)
        samples[outer] = knots.source[slots[outer] - knots.capacity]
        return EnvelopeKnots(knots.time[slots], samples, -1.0 if lane % 2 else 1.0)
