"""How far the signal moves, bends and turns over fixed numbers of time steps."""

import math

import numpy as np

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pairs import Indices, channel_pairs
from skvemd._features.steps.rows import difference, dot, peak_and_mean_size
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

LAG_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)


def _lags(batch: ScaledStacks) -> tuple[Floats, ...]:
    n_samples, n_channels, n_times = batch.centred.shape
    first, second = channel_pairs(n_channels)
    means = np.empty((3, n_samples, len(LAG_STEPS), n_channels))
    area = np.empty((n_samples, len(LAG_STEPS), len(first)))
    increments = np.empty((3, n_channels, n_times))
    _lag_means(batch.centred, np.array(LAG_STEPS), first, second, increments, means, area)
    return np.maximum(means[0], batch.floor), np.maximum(means[1], batch.floor), area


@kernel
def _lag_means(
    x: Floats,
    lags: Indices,
    first: Indices,
    second: Indices,
    increments: Floats,
    means: Floats,
    area: Floats,
) -> None:
    """Average the increments a = x(t + lag) − x(t) and b = x(t) − x(t − lag) over time.

    `means` receives |a|, |a − b| and a² + b² for each channel. `area` receives bᵢaⱼ − bⱼaᵢ for each
    pair, over the root of both channels' a² + b². The ends of x repeat for ever. `increments` is
    work space.
    """
    n_samples, n_channels, n_times = x.shape
    before, after, bend = increments[0], increments[1], increments[2, 0]
    for sample in range(n_samples):
        for index in range(len(lags)):
            squares = means[2, sample, index]
            for c in range(n_channels):
                _take_increments(x[sample, c], lags[index], before[c], after[c], bend)
                means[0, sample, index, c] = peak_and_mean_size(after[c])[1]
                means[1, sample, index, c] = peak_and_mean_size(bend)[1]
                squares[c] = (dot(after[c], after[c]) + dot(before[c], before[c])) / n_times
            for pair in range(len(first)):
                i, j = first[pair], second[pair]
                turn = (dot(before[i], after[j]) - dot(before[j], after[i])) / n_times
                size = math.sqrt(squares[i] * squares[j])
                area[sample, index, pair] = turn / size if size > 0 else 0.0


@looping_step
def _take_increments(row: Floats, lag: int, before: Floats, after: Floats, bend: Floats) -> None:
    difference(row, lag, before)
    n_inner = max(len(row) - lag, 0)
    for t in range(n_inner):
        after[t] = before[t + lag]
    for t in range(n_inner, len(row)):
        after[t] = row[len(row) - 1] - row[t]
    for t in range(len(row)):
        bend[t] = after[t] - before[t]


LAGS = Group(
    {
        "{lag}_{ch}_log_change": units.LOG_LEVEL,
        "{lag}_{ch}_log_bend": units.LOG_LEVEL,
        "{lag}_{pair}_rotation": units.NUMBER,
    },
    _lags,
)
