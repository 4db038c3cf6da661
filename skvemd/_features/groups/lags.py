"""How far the signal moves, bends and turns over fixed numbers of time steps."""

import numpy as np

from skvemd._analysis.numeric import ratio
from skvemd._compiler.jit import kernel
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pairs import Indices, channel_pairs
from skvemd._types import Floats

LAG_STEPS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32)


def _lags(batch: ScaledStacks) -> tuple[Floats, ...]:
    n_samples, n_channels, n_times = batch.centred.shape
    first, second = channel_pairs(n_channels)
    means = np.empty((3, n_samples, len(LAG_STEPS), n_channels))
    area = np.empty((n_samples, len(LAG_STEPS), len(first)))
    increments = np.empty((2, n_channels, n_times))
    _lag_means(batch.centred, np.array(LAG_STEPS), first, second, increments, means, area)
    change, bend, squares = means
    rotation = ratio(area, np.sqrt(squares[..., first] * squares[..., second]))
    return np.maximum(change, batch.floor), np.maximum(bend, batch.floor), rotation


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

    `means` receives |a|, |a − b| and a² + b² for each channel, and `area` bᵢaⱼ − bⱼaᵢ for each
    pair. The ends of x repeat for ever. `increments` is work space.
    """
    n_samples, n_channels, n_times = x.shape
    for sample in range(n_samples):
        for index in range(len(lags)):
            lag = lags[index]
            for channel in range(n_channels):
                change = bend = squares = 0.0
                for t in range(n_times):
                    after = x[sample, channel, min(t + lag, n_times - 1)] - x[sample, channel, t]
                    before = x[sample, channel, t] - x[sample, channel, max(t - lag, 0)]
                    change += abs(after)
                    bend += abs(after - before)
                    squares += after * after + before * before
                    increments[0, channel, t] = before
                    increments[1, channel, t] = after
                means[0, sample, index, channel] = change / n_times
                means[1, sample, index, channel] = bend / n_times
                means[2, sample, index, channel] = squares / n_times

            for pair in range(len(first)):
                i, j = first[pair], second[pair]
                forwards = backwards = 0.0
                for t in range(n_times):
                    forwards += increments[0, i, t] * increments[1, j, t]
                    backwards += increments[0, j, t] * increments[1, i, t]
                area[sample, index, pair] = (forwards - backwards) / n_times


LAGS = Group(
    {
        "{lag}_{ch}_log_change": units.log_level,
        "{lag}_{ch}_log_bend": units.log_level,
        "{lag}_{pair}_rotation": units.number,
    },
    _lags,
)
