"""Take the rounding out of smooth signals that were rounded to whole counts (`limit_overshoot`).

Such a signal is a staircase. A projection on a slanted direction, or the first sift, tilts its
plateaus into extrema, and the oscillation is lost to slower IMFs. So the smooth curve is sifted,
and the rounding goes to IMF 1. Noise of over a third of a count is the signal's own, and stays.
"""

import functools
import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skvemd._kernels.unrounding import (
    ROUGH_ORDER,
    SMOOTH_ORDER,
    SmoothingWork,
    find_counts,
    find_errors,
)
from skvemd._types import Floats

_SHORTEST = 32  # fewer samples may lie on whole counts, and look smooth, by chance


def find_rounding(
    values: Floats, n_channels: int, real: slice, times: Floats | None
) -> Floats | None:
    """Return the rounding errors of (n_samples, n, n_times) signals, or None if none is rounded.

    Only the first `n_channels` channels and the `real` samples, which are at `times`, are read.
    """
    n_times = real.stop - real.start
    if n_times < _SHORTEST:
        return None
    if times is not None and np.diff(np.sort(values[:, :n_channels, real])).all():
        return None  # no value comes twice, so spare the weights
    counts = np.empty((len(values), n_channels))
    weights = _even_roughness() if times is None else _roughness(times)
    if not find_counts(values, real.start, real.stop, weights, counts):
        return None
    weights = _derivative(_steps(SMOOTH_ORDER) if times is None else times, SMOOTH_ORDER)
    edges, band = np.empty(n_times + 1, np.int64), np.empty((n_times, SMOOTH_ORDER + 1))
    work = SmoothingWork(
        edges, np.empty(n_times), np.empty(n_times), band, np.empty(SMOOTH_ORDER + 1)
    )
    errors = np.zeros(values.shape)
    for sample, c in np.argwhere(counts):
        row = sample, c, real
        find_errors(values[row], counts[sample, c], weights, work, errors[row])
    return errors


def _steps(count: int) -> Floats:
    return np.arange(count + 1, dtype=np.float64)


def _derivative(times: Floats, order: int) -> Floats:
    """Return the weights that take a derivative from each run of ``order + 1`` samples."""
    runs = sliding_window_view(times, order + 1)
    weights = np.full(runs.shape, float(math.factorial(order)))
    for shift in range(1, order + 1):
        weights /= runs - np.roll(runs, shift, axis=1)
    return weights


def _roughness(times: Floats) -> Floats:
    weights = _derivative(times, ROUGH_ORDER)
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)


@functools.cache
def _even_roughness() -> Floats:
    return _roughness(_steps(ROUGH_ORDER))
