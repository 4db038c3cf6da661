"""Percentiles of the signal and of its slope."""

import math

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.rows import central_difference, dot
from skvemd._types import Floats

PERCENTILES = (0, 10, 25, 50, 75, 90, 100)


def _distribution(batch: ScaledStacks) -> tuple[Floats, ...]:
    """Sort once: that is several times as fast as the partitions of `numpy.percentile`."""
    n_samples, n_channels, _ = batch.centred.shape
    ordered = np.empty((2, *batch.centred.shape))
    ordered[0] = batch.centred
    _slopes(batch.centred, ordered[1])
    ordered.sort()
    values = np.empty((2, n_samples, len(PERCENTILES), n_channels))
    _percentiles(ordered, batch.mean, values)
    return values[0], values[1]


@kernel
def _slopes(rows: Floats, slopes: Floats) -> None:
    for sample in range(len(rows)):
        for c in range(rows.shape[1]):
            central_difference(rows[sample, c], 1, slopes[sample, c])


@kernel
def _percentiles(ordered: Floats, mean: Floats, values: Floats) -> None:
    """Interpolate in the sorted signal, plus its mean, and in the sorted slope, over its RMS."""
    _, n_samples, n_channels, n_times = ordered.shape
    for sample in range(n_samples):
        for c in range(n_channels):
            signal, slope = ordered[0, sample, c], ordered[1, sample, c]
            rms = math.sqrt(dot(slope, slope) / n_times)
            for i in range(len(PERCENTILES)):
                place = PERCENTILES[i] * (n_times - 1)
                low, share = place // 100, place % 100 / 100
                high = min(low + 1, n_times - 1)
                level = signal[low] + (signal[high] - signal[low]) * share
                steepness = slope[low] + (slope[high] - slope[low]) * share
                values[0, sample, i, c] = level + mean[sample, 0, c]
                values[1, sample, i, c] = steepness / rms if rms > 0 else 0.0


DISTRIBUTION = Group(
    {
        "{percentile}_{ch}_level": units.LEVEL,
        "{percentile}_{ch}_relative_slope": units.NUMBER,
    },
    _distribution,
)
