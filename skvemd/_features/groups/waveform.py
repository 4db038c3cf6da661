"""Features of the IMFs' and the residue's own values: energy, shape, polarisation and trend."""

import numpy as np
from scipy.special import entr

from skvemd._analysis.numeric import ratio
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pooling import split_by_time
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

N_SEGMENTS = 4


def _energy(batch: ScaledStacks) -> tuple[Floats, ...]:
    total = batch.energy.sum(axis=1, keepdims=True)
    return np.maximum(batch.energy, batch.floor**2), ratio(batch.energy, total)


def _segments(batch: ScaledStacks) -> tuple[Floats, ...]:
    n_samples, n_imfs, _, n_times = batch.imfs.shape
    segments = split_by_time(n_samples, n_times, N_SEGMENTS)
    energy = np.stack([segments.means(batch.imfs[:, k] ** 2) for k in range(n_imfs)], axis=1)
    return (np.maximum(energy, batch.floor[:, None] ** 2).swapaxes(2, 3),)


def _shape(batch: ScaledStacks) -> tuple[Floats, ...]:
    _, n_imfs, _, n_times = batch.imfs.shape
    skewness, kurtosis, entropy = np.empty((3, *batch.energy.shape))
    for k in range(n_imfs):
        standard = ratio(batch.imfs[:, k], np.sqrt(batch.energy[:, k, :, None]))
        squares = standard**2
        skewness[:, k] = (squares * standard).mean(axis=-1)
        kurtosis[:, k] = (squares**2).mean(axis=-1)
        entropy[:, k] = entr(squares / n_times).sum(axis=-1) / np.log(max(n_times, 2))
    return skewness, kurtosis, entropy


def _polarisation(batch: ScaledStacks) -> tuple[Floats, ...]:
    # Squared singular values are the eigenvalues of the channels' second moments, largest first.
    largest = np.linalg.svd(batch.imfs, compute_uv=False)[..., :3] ** 2
    major, middle, minor = np.moveaxis(
        np.pad(largest, [(0, 0), (0, 0), (0, 3 - largest.shape[-1])]), -1, 0
    )
    return ratio(major - middle, major), ratio(major + middle - 2 * minor, major + middle)


def _trend(batch: ScaledStacks) -> tuple[Floats, ...]:
    n_times = batch.residue.shape[-1]
    time = np.arange(n_times) - (n_times - 1) / 2
    level = batch.residue.mean(axis=-1)
    slope = ratio(((batch.residue - level[..., None]) * time).sum(axis=-1), (time**2).sum())
    return level, np.where(np.abs(slope) * n_times < NEGLIGIBLE, 0.0, slope)


ENERGY = Group(
    {"{imf}_{ch}_log_energy": units.log_energy, "{imf}_{ch}_relative_energy": units.number},
    _energy,
)
SEGMENTS = Group({"{imf}_{ch}_{segment}_log_energy": units.log_energy}, _segments)
SHAPE = Group(
    {
        "{imf}_{ch}_skewness": units.number,
        "{imf}_{ch}_kurtosis": units.number,
        "{imf}_{ch}_entropy": units.number,
    },
    _shape,
)
POLARISATION = Group(
    {"{imf}_linearity": units.number, "{imf}_planarity": units.number}, _polarisation
)
TREND = Group(
    {"residue_{ch}_level": units.level, "residue_{ch}_slope": units.level_per_second}, _trend
)
