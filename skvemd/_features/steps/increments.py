"""The first and second differences of one channel at several lags."""

import numpy as np

from skvemd._types import Floats

LAGS = (1, 2, 4, 8, 16, 32)
NAMES = tuple(f"{kind}{lag}" for lag in LAGS for kind in ("change", "bend"))


def increments(row: Floats) -> Floats:
    """Return the rows that `NAMES` lists. The first value repeats before the start."""
    steps, rows = np.arange(len(row)), []
    for lag in LAGS:
        change = row - row[np.maximum(steps - lag, 0)]
        rows += [change, change - change[np.maximum(steps - lag, 0)]]
    return np.array(rows)
