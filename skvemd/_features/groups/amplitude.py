"""Each IMF's amplitude, pooled over the channels: its course, its spectrum and its moments."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.periodogram import Complexes, add_power, band_means, write_tapered
from skvemd._features.steps.rows import centre, clear, dot, tidy, tidy_all, window_means
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

N_WINDOWS = 10
N_RATES = 6
FASTEST_RATE = 1 / 8


class Amplitudes(NamedTuple):
    """Arrays that start with (n_samples,), of IMFs whose channels are scaled to unit energy."""

    envelope: Floats  # (n_imfs, N_WINDOWS)
    moments: Floats  # (2, n_imfs): skewness and log kurtosis
    padded: Floats  # (n_imfs, n_padded): the amplitude less its mean, ready for its spectrum
    survey: Survey


def choose_rates(n_times: int) -> Floats:
    """Return the falling centres and the reaches of the modulation bands, in cycles a step."""
    ratio = min(1.5 / n_times / FASTEST_RATE, 0.25) ** (1 / (N_RATES - 1))
    centres = FASTEST_RATE * ratio ** np.arange(N_RATES)
    return np.column_stack([centres, centres * (1 - ratio)])


def _amplitudes(survey: Survey) -> Amplitudes:
    n_samples, n_slots, _, n_times = survey.stacks.shape
    envelope = np.empty((n_samples, n_slots - 1, N_WINDOWS))
    moments = np.empty((n_samples, 2, n_slots - 1))
    padded = np.empty((n_samples, n_slots - 1, fft.next_fast_len(n_times, True)))
    work = np.empty((3, n_times))
    _pool(survey.stacks, survey.energy, survey.floor, work, envelope, moments, padded)
    return Amplitudes(envelope, moments, padded, survey)


@kernel
def _pool(
    stacks: Floats,
    energy: Floats,
    floor: Floats,
    work: Floats,
    envelope: Floats,
    moments: Floats,
    padded: Floats,
) -> None:
    """Take the amplitude as √(u² + u̇²/ω²), where ω² = ⟨u̇²⟩/⟨u²⟩: exact for a tone, and cheap."""
    n_samples, n_slots, n_channels, n_times = stacks.shape
    amplitude, squares, slope = work[0], work[1], work[2]
    for sample in range(n_samples):
        for k in range(n_slots - 1):
            clear(amplitude)
            skewness = kurtosis = 0.0
            for channel in range(n_channels):
                row, own = stacks[sample, k, channel], energy[sample, k, channel]
                weight = 1 / max(own, floor[sample, channel] * floor[sample, channel])
                _square_and_differentiate(row, weight, squares, slope)
                skewness += math.asinh(dot(squares, row) * math.sqrt(weight) / n_times)
                kurtosis += math.log1p(dot(squares, squares) / n_times)
                pace = dot(slope, slope) / n_times
                slope_weight = weight * own / pace if pace > NEGLIGIBLE**2 * own else 0.0
                _add_power(amplitude, squares, slope_weight, slope)
            moments[sample, 0, k] = tidy(skewness / n_channels)
            moments[sample, 1, k] = tidy(kurtosis / n_channels)

            _take_root(amplitude, 0.5 / n_channels)
            window_means(amplitude, envelope[sample, k])
            tidy_all(envelope[sample, k])
            centre(amplitude)
            write_tapered(amplitude, padded[sample, k])


@looping_step
def _square_and_differentiate(row: Floats, weight: float, squares: Floats, slope: Floats) -> None:
    """Write weight · u² and u(t + 1) − u(t − 1), which is one-sided at the ends."""
    last = len(row) - 1
    for t in range(len(row)):
        squares[t] = weight * row[t] * row[t]
    for t in range(last - 1):
        slope[t + 1] = row[t + 2] - row[t]
    slope[0] = 2 * (row[min(1, last)] - row[0])
    slope[last] = 2 * (row[last] - row[max(last - 1, 0)])


@looping_step
def _add_power(power: Floats, squares: Floats, weight: float, slope: Floats) -> None:
    for t in range(len(power)):
        power[t] += squares[t] + weight * slope[t] * slope[t]


@looping_step
def _take_root(row: Floats, factor: float) -> None:
    for t in range(len(row)):
        row[t] = math.sqrt(factor * row[t])


def _holospectrum(amplitudes: Amplitudes) -> tuple[Floats, ...]:
    n_samples, n_imfs, n_padded = amplitudes.padded.shape
    rates, n_times = amplitudes.survey.learnt["rates"], amplitudes.survey.stacks.shape[-1]
    depth = np.empty((n_samples, n_imfs, N_RATES))
    power = np.empty(min(int(2 * FASTEST_RATE * n_padded) + 2, n_padded // 2 + 1))
    _band_depths(fft.rfft(amplitudes.padded), rates, n_times, n_padded, power, depth)
    return (depth,)


@kernel
def _band_depths(
    spectra: Complexes, rates: Floats, n_times: int, n_padded: int, power: Floats, depth: Floats
) -> None:
    n_samples, n_imfs, n_rates = depth.shape
    for sample in range(n_samples):
        for k in range(n_imfs):
            clear(power)
            add_power(spectra[sample, k], power)
            band_means(power, rates, n_padded, depth[sample, k])
            for rate in range(n_rates):
                depth[sample, k, rate] = tidy(math.sqrt(depth[sample, k, rate] / n_times))


ENVELOPE = SurveyedGroup(
    ("{imf}_{window}_amplitude",), lambda amplitudes: (amplitudes.envelope,), _amplitudes
)
HOLOSPECTRUM = SurveyedGroup(("{imf}_{rate}_modulation",), _holospectrum, _amplitudes)
MOMENTS = SurveyedGroup(
    ("{imf}_pooled_skewness", "{imf}_pooled_kurtosis"),
    lambda amplitudes: (amplitudes.moments,),
    _amplitudes,
)
