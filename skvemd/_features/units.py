"""From values measured on a stack of unit peak, at unit sampling rate, to the user's units.

Each function takes `values` of shape (n_samples, n_columns), each sample's `peak` of shape
(n_samples, 1) and the sampling rate. Values that only rounding keeps from zero become exactly
zero: a scaler would otherwise blow that rounding up to unit variance.
"""

from collections.abc import Callable

import numpy as np

from skvemd._types import Floats

Unit = Callable[[Floats, Floats, float], Floats]

# Share of a sample's peak below which a level is rounding error: about 4,500 ulp.
NEGLIGIBLE = 1e-12
# A ratio is less exact than a level, as its divisor may be far below the peak.
NEGLIGIBLE_RATIO = 1e-9

_LARGEST = np.finfo(np.float64).max


def number(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a pure number."""
    return np.where(np.abs(values) < NEGLIGIBLE_RATIO, 0.0, values)


def hertz(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a frequency in cycles per time step."""
    return number(values, peak, sampling_rate) * sampling_rate


def level(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a value in the signal's unit."""
    return _saturating_product(np.where(np.abs(values) < NEGLIGIBLE, 0.0, values), peak)


def level_per_second(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a change per time step."""
    return _saturating_product(_saturating_product(values, peak), sampling_rate)


def log_level(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a positive value in the signal's unit, and take its logarithm."""
    return np.log(values) + np.log(peak)


def log_energy(values: Floats, peak: Floats, sampling_rate: float) -> Floats:
    """Convert a positive value in the signal's unit squared, and take its logarithm."""
    return np.log(values) + 2 * np.log(peak)


def _saturating_product(values: Floats, factor: Floats | float) -> Floats:
    with np.errstate(over="ignore"):
        return np.minimum(np.maximum(values * factor, -_LARGEST), _LARGEST)
