"""Means over overlapping segments of a recording, cut by time or by any other clock."""

from typing import NamedTuple

import numpy as np

from skvemd._features.units import Array
from skvemd._kernels.jit import kernel

# A segment that holds less than this share of the clock, as in a recording of a few steps or one
# that jumps, has its mean shrunk towards zero: a mean over next to nothing is decided by rounding.
SMALLEST_SHARE = 1e-3


class Segments(NamedTuple):
    """Triangular windows whose centres are evenly spaced from a clock's start to its end."""

    ticks: Array  # (n_samples, n_times): the share of the clock that passes in each time step
    places: Array  # (n_samples, n_times): the middle of each step; segment s is centred at s
    n_segments: int

    def means(self, rows: Array) -> Array:
        """Average (n_samples, n_rows, n_times) into (n_samples, n_segments, n_rows)."""
        means = np.zeros((len(rows), self.n_segments, rows.shape[1]))
        _window_means(np.ascontiguousarray(rows), self.ticks, self.places, means)
        return means


def split_by_clock(pace: Array, n_segments: int) -> Segments:
    """Cut by a clock that runs at `pace` >= 0, or by time in the samples where it stands still."""
    pace = np.where(pace.any(axis=1, keepdims=True), pace, 1.0)
    ticks = pace / pace.sum(axis=1, keepdims=True)
    return Segments(ticks, (np.cumsum(ticks, axis=1) - ticks / 2) * (n_segments - 1), n_segments)


def split_by_time(n_samples: int, n_times: int, n_segments: int) -> Segments:
    """Cut into segments of equal duration."""
    return split_by_clock(np.ones((n_samples, n_times)), n_segments)


@kernel
def _window_means(rows: Array, ticks: Array, places: Array, means: Array) -> None:
    n_samples, n_rows, n_times = rows.shape
    n_segments = means.shape[1]
    for sample in range(n_samples):
        start = 0
        for segment in range(n_segments):
            # The clock never runs back, so a window is one run of time steps.
            while start < n_times and places[sample, start] <= segment - 1:
                start += 1
            total = 0.0
            for t in range(start, n_times):
                height = 1.0 - abs(places[sample, t] - segment)
                if places[sample, t] >= segment + 1:
                    break
                weight = ticks[sample, t] * height
                total += weight
                for row in range(n_rows):
                    means[sample, segment, row] += weight * rows[sample, row, t]
            for row in range(n_rows):
                means[sample, segment, row] /= max(total, SMALLEST_SHARE)
