"""Means over overlapping segments of a recording, cut by time or by any other clock."""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._types import Floats

# A segment that holds less than this share of the clock, as in a recording of a few steps or one
# that jumps, has its mean shrunk towards zero: a mean over next to nothing is decided by rounding.
SMALLEST_SHARE = 1e-3


class Segments(NamedTuple):
    """Triangular windows whose centres are evenly spaced from a clock's start to its end."""

    ticks: Floats  # (n_samples, n_times): the share of the clock that passes in each time step
    places: Floats  # (n_samples, n_times): the middle of each step; segment s is centred at s
    n_segments: int

    def means(self, rows: Floats) -> Floats:
        """Average (n_samples, n_rows, n_times) into (n_samples, n_segments, n_rows)."""
        means = np.zeros((len(rows), self.n_segments, rows.shape[1]))
        _window_means(np.ascontiguousarray(rows), self.ticks, self.places, means)
        return means


def split_by_clock(pace: Floats, n_segments: int) -> Segments:
    """Cut by a clock that runs at `pace` >= 0, or by time in the samples where it stands still."""
    pace = np.where(pace.any(axis=1, keepdims=True), pace, 1.0)
    ticks = pace / pace.sum(axis=1, keepdims=True)
    return Segments(ticks, (np.cumsum(ticks, axis=1) - ticks / 2) * (n_segments - 1), n_segments)


def split_by_time(n_samples: int, n_times: int, n_segments: int) -> Segments:
    """Cut into segments of equal duration."""
    return split_by_clock(np.ones((n_samples, n_times)), n_segments)


@kernel
def _window_means(rows: Floats, ticks: Floats, places: Floats, means: Floats) -> None:
    """Share the steps between each two centres between the two windows that overlap there."""
    n_samples, n_rows, n_times = rows.shape
    n_segments = means.shape[1]
    for sample in range(n_samples):
        start, held = 0, 0.0
        for segment in range(n_segments):
            stop, passed_on = start, 0.0
            while stop < n_times and places[sample, stop] < segment + 1:
                later = ticks[sample, stop] * (places[sample, stop] - segment)
                held += ticks[sample, stop] - later
                passed_on += later
                stop += 1
            for row in range(n_rows):
                whole = later = 0.0
                # An unsigned index spares the test for a negative one.
                for t in range(np.uintp(start), np.uintp(stop)):
                    value = ticks[sample, t] * rows[sample, row, t]
                    whole += value
                    later += value * (places[sample, t] - segment)
                means[sample, segment, row] += whole - later
                means[sample, segment, row] /= max(held, SMALLEST_SHARE)
                if segment + 1 < n_segments:
                    means[sample, segment + 1, row] = later
            start, held = stop, passed_on
