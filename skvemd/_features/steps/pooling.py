"""Means over overlapping segments of a recording.

The segments are cut by a *clock*: time, or any other sum that grows, such as distance travelled.
"""

import numpy as np

from skvemd._compiler.jit import kernel, step
from skvemd._features.steps.rows import clear, dot, peak_and_mean_size, scale
from skvemd._types import Floats

# A segment that holds less than this share of the clock, as in a recording of a few steps or one
# that jumps, has its mean shrunk towards zero: a mean over next to nothing is decided by rounding.
SMALLEST_SHARE = 1e-3


@step
def segment_weights(pace: Floats, least: float, weights: Floats) -> None:
    """Write the (n_segments, n_times) weights of the means, for a clock that runs at `pace`.

    The segments are triangular windows, evenly spaced from the clock's start to its end. It runs
    faster by `least`, and if it still stands still, time is the clock.
    """
    n_segments, n_times = weights.shape
    duration = 0.0
    for t in range(n_times):
        duration += pace[t] + least
    for segment in range(n_segments):
        clear(weights[segment])
    clock = 0.0
    for t in range(n_times):
        tick = (pace[t] + least) / duration if duration > 0 else 1 / n_times
        place, clock = (n_segments - 1) * (clock + tick / 2), clock + tick
        segment = min(int(place), n_segments - 2)
        later = tick * min(place - segment, 1.0)
        weights[segment, t], weights[segment + 1, t] = tick - later, later
    for segment in range(n_segments):
        row = weights[segment]
        scale(row, 1 / max(n_times * peak_and_mean_size(row)[1], SMALLEST_SHARE))


@step
def segment_means(weights: Floats, row: Floats, means: Floats, column: int) -> None:
    """Write a row's mean in each segment to one column of `means`."""
    for segment in range(len(weights)):
        means[segment, column] = dot(weights[segment], row)


def means_by_time(rows: Floats, n_kinds: int, n_segments: int) -> Floats:
    """Average the first kinds of (n_samples, n, n_channels, n_times) rows over equal durations.

    The result has shape (n_kinds, n_samples, n_segments, n_channels).
    """
    n_samples, _, n_channels, n_times = rows.shape
    means = np.empty((n_kinds, n_samples, n_segments, n_channels))
    _means_by_time(rows, np.zeros((n_segments + 1, n_times)), means)
    return means


@kernel
def _means_by_time(rows: Floats, zeros: Floats, means: Floats) -> None:
    n_kinds, n_samples, _, n_channels = means.shape
    weights = zeros[1:]
    segment_weights(zeros[0], 0.0, weights)
    for sample in range(n_samples):
        for kind in range(n_kinds):
            for c in range(n_channels):
                segment_means(weights, rows[sample, kind, c], means[kind, sample], c)
