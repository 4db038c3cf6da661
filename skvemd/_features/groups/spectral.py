"""Features of the IMFs' analytic signals: frequency, marginal spectrum, coupling and coherence."""

import math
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
from skvemd._features.steps.pairs import Indices, channel_pairs
from skvemd._features.steps.rows import dot, peak_and_mean_size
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
    by_imf, (n_samples, n_imfs, n_channels) = batch.imfs.swapaxes(0, 1), batch.energy.shape
    pairs = channel_pairs(n_channels)
    power, frequency, bandwidth = np.empty((3, n_samples, n_imfs, n_channels))
    in_phase, quadrature = np.empty((2, n_samples, n_imfs, len(pairs[0])))
    bands = np.zeros((n_samples, N_BANDS, n_channels))
    spectra = Spectra(power, frequency, bandwidth, in_phase, quadrature, bands, batch.floor)
    size = n_imfs if by_imf.size <= _VALUES_AT_ONCE else 1
    for k in range(0, n_imfs, size):
        x = by_imf[k : k + size]
        y = hilbert_transform(x) if batch.edition == 1 else continued_hilbert_transform(x)
        pace, strength = frequency_and_power(x, y)
        _sum_over_time(pace, np.log2(np.maximum(pace, _LOWEST_CENTRE)), strength, k, spectra)
        _couple(x, y, *pairs, k, spectra)
    return spectra


@kernel
def _sum_over_time(
    frequency: Floats, octave: Floats, power: Floats, first_imf: int, out: Spectra
) -> None:
    """Write the mean power and the frequency's weighted mean and deviation; add to the bands.

    The arguments have shape (n, n_samples, n_channels, n_times), for the IMFs from `first_imf` on.
    """
    n_imfs, n_samples, n_channels, n_times = power.shape
    for k in range(n_imfs):
        for sample in range(n_samples):
            for c in range(n_channels):
                paces, weights, bands = (
                    frequency[k, sample, c],
                    power[k, sample, c],
                    out.bands[sample],
                )
                total = n_times * peak_and_mean_size(weights)[1]
                mean = min(dot(weights, paces) / total, 0.5) if total > 0 else 0.0
                squares = 0.0
                for t in range(n_times):
                    # The two nearest bands share the power; band 1, at octave −1.5, has place 0.
                    place = max(-2.0 * octave[k, sample, c, t] - 3.0, 0.0)
                    band, weight = min(int(place), N_BANDS - 2), weights[t] * (1 / n_times)
                    share = min(place - band, 1.0)
                    bands[band, c] += weight * (1.0 - share)
                    bands[band + 1, c] += weight * share
                    squares += weights[t] * (paces[t] - mean) * (paces[t] - mean)
                imf = first_imf + k
                out.power[sample, imf, c], out.frequency[sample, imf, c] = total / n_times, mean
                out.bandwidth[sample, imf, c] = math.sqrt(squares / total) if total > 0 else 0.0


@kernel
def _couple(
    x: Floats, y: Floats, first: Indices, second: Indices, first_imf: int, out: Spectra
) -> None:
    """Write each pair's complex coherence, from analytic signals x + iy whose power is known."""
    n_imfs, n_samples, _, n_times = x.shape
    for k in range(n_imfs):
        for sample in range(n_samples):
            a, b, imf = x[k, sample], y[k, sample], first_imf + k
            for pair in range(len(first)):
                i, j = first[pair], second[pair]
                size = (
                    2 * n_times * math.sqrt(out.power[sample, imf, i] * out.power[sample, imf, j])
                )
                size = size if size > 0 else np.inf
                out.in_phase[sample, imf, pair] = (dot(a[i], a[j]) + dot(b[i], b[j])) / size
                out.quadrature[sample, imf, pair] = (dot(b[i], a[j]) - dot(a[i], b[j])) / size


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
        "{imf}_{ch}_mean_frequency": units.HERTZ,
        "{imf}_{ch}_bandwidth": units.HERTZ,
        "{imf}_joint_frequency": units.HERTZ,
    },
    _frequency,
    _spectra,
)
SPECTRUM = Group(
    {"{band}_{ch}_log_energy": units.LOG_ENERGY, "{band}_{ch}_relative_rms": units.NUMBER},
    _spectrum,
    _spectra,
)
COUPLING = Group(
    {"{imf}_{pair}_in_phase": units.NUMBER, "{imf}_{pair}_quadrature": units.NUMBER},
    _coupling,
    _spectra,
)
COHERENCE = Group(
    {"{imf}_{pair}_coherence": units.NUMBER, "{imf}_{pair}_phase": units.NUMBER},
    _coherence,
    _spectra,
)
