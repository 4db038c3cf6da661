"""Which pairs of channels are compared, and means of their products."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import kernel
from skvemd._types import Floats

Indices = NDArray[np.intp]

# Three neighbours reach the other axes of a tri-axial sensor and the same axis of the next one.
N_NEIGHBOURS = 3


@lru_cache(maxsize=32)
def channel_pairs(n_channels: int) -> tuple[Indices, Indices]:
    """Return the lower and the higher channel of each pair, as read-only arrays.

    The channels stand in a ring, and each is paired with the next three. That is every pair of
    up to seven channels, and three pairs a channel from there on.
    """
    pairs = {
        tuple(sorted((channel, (channel + distance) % n_channels)))
        for channel in range(n_channels)
        for distance in range(1, min(N_NEIGHBOURS, n_channels - 1) + 1)
    }
    columns = np.array(sorted(pairs), dtype=np.intp).reshape(-1, 2).T.copy()
    columns.flags.writeable = False
    return columns[0], columns[1]


def pair_means(x: Floats, y: Floats) -> Floats:
    """Return the time means of xᵢxⱼ, yᵢyⱼ, xᵢyⱼ and xⱼyᵢ for each pair i < j.

    The arguments have shape (n_samples, n_channels, n_times), the result (4, n_samples, n_pairs).
    """
    first, second = channel_pairs(x.shape[1])
    means = np.empty((4, len(x), len(first)))
    _pair_means(x, y, first, second, means)
    return means


@kernel
def _pair_means(x: Floats, y: Floats, first: Indices, second: Indices, means: Floats) -> None:
    n_samples, _, n_times = x.shape
    for sample in range(n_samples):
        for pair in range(len(first)):
            i, j = first[pair], second[pair]
            xx = yy = xy = yx = 0.0
            for t in range(n_times):
                xx += x[sample, i, t] * x[sample, j, t]
                yy += y[sample, i, t] * y[sample, j, t]
                xy += x[sample, i, t] * y[sample, j, t]
                yx += y[sample, i, t] * x[sample, j, t]
            means[0, sample, pair] = xx / n_times
            means[1, sample, pair] = yy / n_times
            means[2, sample, pair] = xy / n_times
            means[3, sample, pair] = yx / n_times
