"""Percentiles of the signal and of its slope."""

import numpy as np

from skvemd._analysis.numeric import ratio
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks, central_difference
from skvemd._types import Floats

PERCENTILES = (0, 10, 25, 50, 75, 90, 100)


def _percentiles(rows: Floats) -> Floats:
    """Return `numpy.percentile` of each row, as (n_samples, n_percentiles, n_channels).

    One vectorised sort is several times as fast as that function's repeated partitions.
    """
    last = rows.shape[-1] - 1
    below, hundredths = np.divmod(np.array(PERCENTILES) * last, 100)
    ordered = np.sort(rows, axis=-1)
    low, high = ordered[..., below], ordered[..., np.minimum(below + 1, last)]
    return (low + (high - low) * (hundredths / 100)).swapaxes(1, 2)


def _distribution(batch: ScaledStacks) -> tuple[Floats, ...]:
    slope = central_difference(batch.centred, 1)
    rms = np.sqrt(np.square(slope).mean(axis=-1))
    return _percentiles(batch.centred) + batch.mean, ratio(_percentiles(slope), rms[:, None])


DISTRIBUTION = Group(
    {
        "{percentile}_{ch}_level": units.level,
        "{percentile}_{ch}_relative_slope": units.number,
    },
    _distribution,
)
