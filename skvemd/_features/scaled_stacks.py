"""IMF stacks made ready for measuring: scaled to unit peak, cleared of rounding, time last."""

from typing import NamedTuple

import numpy as np

from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

# Logarithms stop 60 dB below a channel's spread, so an absent IMF is small but no wild outlier.
FLOOR = 1e-3


class ScaledStacks(NamedTuple):
    """Stacks, each divided by its own peak."""

    peak: Floats  # (n_samples, 1): the largest magnitude in the stack, or 1 if all is zero
    imfs: Floats  # (n_samples, n_imfs, n_channels, n_times); each imfs[:, k] is contiguous
    energy: Floats  # (n_samples, n_imfs, n_channels): the mean square of each IMF
    residue: Floats  # (n_samples, n_channels, n_times)
    mean: Floats  # (n_samples, 1, n_channels): the mean of the signal, the sum of the stack
    centred: Floats  # (n_samples, n_channels, n_times): the signal less its mean
    floor: Floats  # (n_samples, 1, n_channels): the smallest level whose logarithm is taken
    edition: int  # 1 for a transformer that 0.1.0 stored


def prepare(stacks: Floats, edition: int) -> ScaledStacks:
    """Prepare stacks of shape (n_samples, n_imfs + 1, n_times, n_channels)."""
    parts = stacks.transpose(1, 0, 3, 2).copy()
    flat = parts.reshape(*parts.shape[:2], -1)
    peak = np.maximum(flat.max(axis=2), -flat.min(axis=2)).max(axis=0)[:, None]
    peak[peak == 0] = 1.0
    parts /= peak[:, :, None]

    centred = parts[-1].copy()
    for imf in parts[:-1]:
        centred += imf
    energy = np.einsum("...t,...t->...", parts[:-1], parts[:-1]) / parts.shape[-1]
    if (silent := energy < NEGLIGIBLE**2).any():
        parts[:-1][silent] = energy[silent] = 0.0

    mean = centred.mean(axis=-1)
    centred -= mean[:, :, None]
    # The mean absolute deviation, since the standard deviation of standardised data is 1 plus
    # rounding, and a column that sat on such a floor would hold nothing but that rounding.
    spread = np.abs(centred).mean(axis=-1)
    dead = spread < NEGLIGIBLE
    centred[dead] = spread[dead] = 0.0
    widest = spread.max(axis=1, keepdims=True)
    spread = np.where(dead, np.where(widest > 0, widest, 1.0), spread)

    return ScaledStacks(
        peak=peak,
        imfs=parts[:-1].swapaxes(0, 1),
        energy=energy.swapaxes(0, 1).copy(),
        residue=parts[-1],
        mean=mean[:, None],
        centred=centred,
        floor=FLOOR * spread[:, None],
        edition=edition,
    )


def central_difference(rows: Floats, reach: int) -> Floats:
    """Return x(t + reach) − x(t − reach) along the last axis; the ends repeat for ever."""
    n_times = rows.shape[-1]
    reach = min(reach, n_times)
    difference = np.empty_like(rows)
    difference[..., : n_times - reach] = rows[..., reach:]
    difference[..., n_times - reach :] = rows[..., -1:]
    difference[..., reach:] -= rows[..., : n_times - reach]
    difference[..., :reach] -= rows[..., :1]
    return difference
