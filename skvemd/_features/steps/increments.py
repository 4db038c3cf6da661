"""The first and second differences of one channel at several lags."""

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._features.steps.rows import difference
from skvemd._types import Floats

LAGS = (1, 2, 4, 8, 16, 32)
NAMES = tuple(f"{kind}{lag}" for lag in LAGS for kind in ("change", "bend"))


def increments(series: Floats) -> Floats:
    """From a survey's series, return (n_samples, len(NAMES), 1, n_times) for its first channel."""
    rows = np.empty((len(series), len(NAMES), 1, series.shape[-1]))
    _differences(series, rows)
    return rows


@kernel
def _differences(series: Floats, rows: Floats) -> None:
    for sample in range(len(series)):
        for index in range(len(LAGS)):
            change, bend = rows[sample, 2 * index, 0], rows[sample, 2 * index + 1, 0]
            difference(series[sample, 0, 0], LAGS[index], change)
            difference(change, LAGS[index], bend)
