"""The first and second differences of one channel at several lags."""

import numpy as np

from skvemd._types import Floats

LAGS = (1, 2, 4, 8, 16, 32)
NAMES = tuple(f"{kind}{lag}" for lag in LAGS for kind in ("change", "bend"))


def increments(row: Floats) -> Floats:
    """Return the rows that `NAMES` lists. The first value repeats before the start."""
    rows = np.empty((len(NAMES), len(row)))
    for lag, change, bend in zip(LAGS, rows[::2], rows[1::2], strict=True):
        for values, out in [(row, change), (change, bend)]:
            out[:lag], out[lag:] = values[:lag] - values[0], values[lag:] - values[:-lag]
    return rows
