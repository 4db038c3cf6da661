"""Continue evenly spaced signals past both ends, by Burg's autoregression."""

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.simd import LANES
from skvemd._kernels.burg import N_AHEAD, BurgWork, forecast
from skvemd._types import Floats

_MAX_ORDER = 32
_CONTEXT = 512  # samples at least that `continue_rows` fits its model to

_forecast = same_types(forecast)


def most_fitted(count: int) -> int:
    """Return how many samples next to an end predict `count` more."""
    return 4 * count + 3


def fill_ends(signals: Floats, count: int, may_thin: bool, context: int = 0) -> None:
    """Overwrite the first and last `count` steps of signals with forecasts from the steps between.

    `signals` is (n_samples, n_channels, n_times), scaled to a peak near 1, and has zeros in those
    steps. At least `count` real steps must lie between them. The channels of a sample share a
    model, which is fitted to at least `context` steps if there are so many. With `may_thin` it may
    be fitted to every few steps of a smooth signal.
    """
    _, n_channels, n_times = signals.shape
    n_fitted = min(n_times - 2 * count, max(most_fitted(count), context))
    errors = np.empty((2, n_channels, n_fitted + LANES))
    coarse = np.empty((n_channels, n_fitted + count + N_AHEAD))
    work = BurgWork(errors[0], errors[1], np.empty(n_channels), np.empty(_MAX_ORDER + 1), coarse)
    _forecast(signals, count, may_thin, work)


def continue_rows(rows: Floats, count: int) -> Floats:
    """Return (n_rows, n_times) rows with `count` more samples at each end. Each has its model."""
    n_times, near = rows.shape[1], max(most_fitted(count), _CONTEXT)
    if n_times > near:
        before, after = (continue_rows(end, count) for end in (rows[:, :near], rows[:, -near:]))
        return np.hstack([before[:, :count], rows, after[:, -count:]])
    steps = np.arange(-count, n_times + count) - (n_times - 1) / 2
    real = steps[count : count + n_times]
    slopes = (rows * real).sum(axis=1, keepdims=True) / max((real**2).sum(), 1e-9)
    lines = rows.mean(axis=1, keepdims=True) + slopes * steps  # a model would let a trend die out
    waves = rows - lines[:, count : count + n_times]
    peaks = np.abs(waves).max(axis=1, keepdims=True)
    waves /= np.where(peaks > 0, peaks, 1.0)
    while n_added := min((len(steps) - waves.shape[1]) // 2, waves.shape[1]):
        longer = np.zeros((len(rows), 1, waves.shape[1] + 2 * n_added))
        longer[:, 0, n_added:-n_added] = waves
        if n_times > 3:
            fill_ends(longer, n_added, may_thin=True, context=_CONTEXT)
        waves = longer[:, 0]
    return lines + peaks * waves
