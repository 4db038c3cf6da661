"""Features of the IMFs' analytic signals: frequency, marginal spectrum, coupling and coherence."""

import functools
from typing import NamedTuple

import numpy as np

from skvemd._analysis.analytic import (
    continued_hilbert_transform,
    frequency_and_power,
    hilbert_transform,
)
from skvemd._analysis.numeric import ratio
from skvemd._compiler.jit import kernel
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pairs import channel_pairs, pair_means
from skvemd._features.units import NEGLIGIBLE_RATIO
from skvemd._types import Floats

# Band b = 1, 2, ... is centred b half octaves below the Nyquist frequency.
N_BANDS = 12
_LOWEST_CENTRE = 0.5 * 2 ** (-N_BANDS / 2)
# Where two bands share the power equally. The outer bands take all that lies beyond them.
_EDGES = (0.5, *(0.5 * 2 ** (-(b + 0.5) / 2) for b in range(1, N_BANDS)), 0.0)
BAND_EDGES = tuple(zip(_EDGES[1:], _EDGES[:-1], strict=True))
_VALUES_AT_ONCE = 2**14


class Spectra(NamedTuple):
    """Time averages of the analytic signals, with frequencies in cycles per time step."""

    power: Floats  # (n_samples, n_imfs, n_channels)
    frequency: Floats  # (n_samples, n_imfs, n_channels)
    bandwidth: Floats  # (n_samples, n_imfs, n_channels)
    in_phase: Floats  # (n_samples, n_imfs, n_pairs): the real part of the complex coherence
    quadrature: Floats  # (n_samples, n_imfs, n_pairs): its imaginary part
    bands: Floats  # (n_samples, N_BANDS, n_channels): power, summed over the IMFs
    floor: Floats  # (n_samples, 1, n_channels)


def _spectra(batch: ScaledStacks) -> Spectra:
    """Analyse all IMFs at once if they are small, and else one at a time to bound the memory."""
    by_imf = batch.imfs.swapaxes(0, 1)
    size = len(by_imf) if by_imf.size <= _VALUES_AT_ONCE else 1
    parts = [_analyse(by_imf[k : k + size], batch.edition) for k in range(0, len(by_imf), size)]
    moments, cross, bands_by_imf = (
        parts[0] if len(parts) == 1 else map(np.hstack, zip(*parts, strict=True))
    )
    bands = functools.reduce(np.add, bands_by_imf[0])

    first, second = channel_pairs(batch.imfs.shape[2])
    (power, frequency, bandwidth), cross = moments.swapaxes(1, 2).copy(), cross.swapaxes(1, 2)
    in_phase, quadrature = ratio(cross, 2 * np.sqrt(power[..., first] * power[..., second]))
    return Spectra(power, frequency, bandwidth, in_phase, quadrature, bands, batch.floor)


def _analyse(imfs: Floats, edition: int) -> tuple[Floats, Floats, Floats]:
    """Return the moments, cross products and bands, each with (n_imfs, n_samples) second."""
    x = imfs.reshape(-1, *imfs.shape[2:])
    y = hilbert_transform(x) if edition == 1 else continued_hilbert_transform(x)
    frequency, power = frequency_and_power(x, y)
    octave = np.log2(np.maximum(frequency, _LOWEST_CENTRE))
    moments, bands = np.empty((3, *x.shape[:2])), np.zeros((1, len(x), N_BANDS, x.shape[1]))
    _sum_over_time(frequency, octave, power, moments, bands[0])
    xx, yy, xy, yx = pair_means(x, y)
    moments, cross, bands = (
        part.reshape(len(part), *imfs.shape[:2], *part.shape[2:])
        for part in (moments, np.array([xx + yy, yx - xy]), bands)
    )
    return moments, cross, bands


@kernel
def _sum_over_time(
    frequency: Floats, octave: Floats, power: Floats, moments: Floats, bands: Floats
) -> None:
    """Write the mean power and the frequency's weighted mean and deviation; add to the bands."""
    n_samples, n_channels, n_times = power.shape
    for sample in range(n_samples):
        for channel in range(n_channels):
            total = weighted = 0.0
            for t in range(n_times):
                weight = power[sample, channel, t] / n_times
                total += weight
                weighted += weight * frequency[sample, channel, t]
                # The two nearest bands share the power; band 1, at octave −1.5, has place 0.
                place = max(-2.0 * octave[sample, channel, t] - 3.0, 0.0)
                band = min(int(place), N_BANDS - 2)
                share = min(place - band, 1.0)
                bands[sample, band, channel] += weight * (1.0 - share)
                bands[sample, band + 1, channel] += weight * share

            mean = min(weighted / total, 0.5) if total > 0 else 0.0
            squares = 0.0
            for t in range(n_times):
                deviation = frequency[sample, channel, t] - mean
                squares += power[sample, channel, t] * deviation * deviation
            moments[0, sample, channel] = total
            moments[1, sample, channel] = mean
            moments[2, sample, channel] = np.sqrt(squares / n_times / total) if total > 0 else 0.0


def _frequency(spectra: Spectra) -> tuple[Floats, ...]:
    joint = ratio((spectra.power * spectra.frequency).sum(axis=-1), spectra.power.sum(axis=-1))
    return spectra.frequency, spectra.bandwidth, np.minimum(joint, 0.5)


def _spectrum(spectra: Spectra) -> tuple[Floats, ...]:
    energy = np.maximum(spectra.bands, spectra.floor**2)
    total = np.maximum(spectra.bands.sum(axis=-1), (spectra.floor**2).sum(axis=-1))
    share = spectra.bands / total[..., None]
    # The root of a rounding error would be too large to be recognised as one.
    return energy, np.sqrt(np.where(share < units.NEGLIGIBLE, 0.0, share))


def _coupling(spectra: Spectra) -> tuple[Floats, ...]:
    return spectra.in_phase, spectra.quadrature


def _coherence(spectra: Spectra) -> tuple[Floats, ...]:
    # Rounding must not choose between −π and π, nor give a phase to a coherence of zero.
    real, imaginary = (
        np.where(np.abs(part) < NEGLIGIBLE_RATIO, 0.0, part) for part in _coupling(spectra)
    )
    return np.minimum(np.hypot(real, imaginary), 1.0), np.arctan2(imaginary, real)


FREQUENCY = Group(
    {
        "{imf}_{ch}_mean_frequency": units.hertz,
        "{imf}_{ch}_bandwidth": units.hertz,
        "{imf}_joint_frequency": units.hertz,
    },
    _frequency,
    _spectra,
)
SPECTRUM = Group(
    {"{band}_{ch}_log_energy": units.log_energy, "{band}_{ch}_relative_rms": units.number},
    _spectrum,
    _spectra,
)
COUPLING = Group(
    {"{imf}_{pair}_in_phase": units.number, "{imf}_{pair}_quadrature": units.number},
    _coupling,
    _spectra,
)
COHERENCE = Group(
    {"{imf}_{pair}_coherence": units.number, "{imf}_{pair}_phase": units.number},
    _coherence,
    _spectra,
)
