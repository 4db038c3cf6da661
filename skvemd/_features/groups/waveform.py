"""Features of the IMFs' and the residue's own values: energy, shape, polarisation and trend."""

import numpy as np
from scipy.special import entr

from skvemd._analysis.numeric import ratio
from skvemd._compiler.jit import kernel
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pooling import means_by_time
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

N_SEGMENTS = 4


def _energy(batch: ScaledStacks) -> tuple[Floats, ...]:
    total = batch.energy.sum(axis=1, keepdims=True)
    return np.maximum(batch.energy, batch.floor**2), ratio(batch.energy, total)


def _segments(batch: ScaledStacks) -> tuple[Floats, ...]:
    energy = means_by_time(np.square(batch.imfs, order="C"), batch.imfs.shape[1], N_SEGMENTS)
    return (np.maximum(energy.transpose(1, 0, 3, 2), batch.floor[..., None] ** 2),)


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
    line = np.empty((2, *batch.residue.shape[:2]))
    _fit_lines(batch.residue, line)
    return line[0], line[1]


@kernel
def _fit_lines(rows: Floats, line: Floats) -> None:
    """Write the level and the slope of each row's least-squares line."""
    n_samples, n_channels, n_times = rows.shape
    middle, spread = (n_times - 1) / 2, max(n_times * (n_times * n_times - 1.0) / 12, 0.5)
    for sample in range(n_samples):
        for c in range(n_channels):
            row, total, moment = rows[sample, c], 0.0, 0.0
            for t in range(n_times):
                total += row[t] - row[0]
                moment += (row[t] - row[0]) * (t - middle)
            line[0, sample, c] = row[0] + total / n_times
            line[1, sample, c] = (
                0.0 if abs(moment) * n_times < NEGLIGIBLE * spread else moment / spread
            )


ENERGY = Group(
    {"{imf}_{ch}_log_energy": units.LOG_ENERGY, "{imf}_{ch}_relative_energy": units.NUMBER},
    _energy,
)
SEGMENTS = Group({"{imf}_{ch}_{segment}_log_energy": units.LOG_ENERGY}, _segments)
SHAPE = Group(
    {
        "{imf}_{ch}_skewness": units.NUMBER,
        "{imf}_{ch}_kurtosis": units.NUMBER,
        "{imf}_{ch}_entropy": units.NUMBER,
    },
    _shape,
)
POLARISATION = Group(
    {"{imf}_linearity": units.NUMBER, "{imf}_planarity": units.NUMBER}, _polarisation
)
TREND = Group(
    {"residue_{ch}_level": units.LEVEL, "residue_{ch}_slope": units.LEVEL_PER_SECOND}, _trend
)
