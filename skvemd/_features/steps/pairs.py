"""Which pairs of channels are compared."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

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
