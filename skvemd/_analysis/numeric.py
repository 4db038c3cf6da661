"""Arithmetic that is safe on silence and on huge values."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._types import Floats


def ratio(numerator: Floats, denominator: Floats) -> Floats:
    """Divide by a non-negative number, and give zero where that is zero."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def peak_of(values: NDArray[Any], axis: int | tuple[int, ...] | None = None) -> Floats:
    """Return the largest magnitude as float64, without copying the values."""
    high, low = values.max(axis=axis, initial=0), values.min(axis=axis, initial=0)
    return np.maximum(high.astype(np.float64), -low.astype(np.float64))


def scale_back(values: Floats, peak: Floats, exponent: int, what: str) -> Floats:
    """Multiply non-negative values by ``peak ** exponent`` in place. Refuse an overflow."""
    with np.errstate(over="ignore", under="ignore"):
        for _ in range(exponent):
            values *= peak
    if values.max(initial=0) == np.inf:
        raise ValueError(
            f"The {what} of values as large as {peak.max():.3g} overflows float64. Scale the IMFs "
            "down."
        )
    return values
