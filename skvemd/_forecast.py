"""How far signals are extended for ``boundary="forecast"``, and by what model."""

import numpy as np

from skvemd._kernels.burg import BurgWork, forecast
from skvemd._kernels.simd import LANES, Floats

_MAX_ORDER = 32

# The forecast of noise dies away, and rounding would then decide where its extrema are. This much
# of the mirrored signal keeps them a property of the signal.
_ECHO = 1e-4


def n_forecast(n_times: int) -> int:
    """Return the samples added at each end: a quarter of the length, or less of a long signal."""
    return min(n_times // 4, max(1024, n_times // 32))


def extend(signals: Floats, n_added: int) -> None:
    """Fill `n_added` samples at each end of (n_samples, n_channels, n_times) signals."""
    _, n_channels, n_times = signals.shape
    n_fitted = min(n_times - 2 * n_added, 4 * n_added + 3)
    forward, backward = np.empty((2, n_channels, n_fitted + LANES))
    model = np.empty(min(_MAX_ORDER, n_added) + 1)
    forecast(signals, n_added, BurgWork(forward, backward, np.empty(n_channels), model))
    for ordered in (signals, signals[:, :, ::-1]):
        edge, inside = ordered[:, :, n_added, np.newaxis], ordered[:, :, 2 * n_added : n_added : -1]
        ordered[:, :, :n_added] += _ECHO * (inside - edge)
