"""Each IMF's amplitude, pooled over the channels: its course, its spectrum and its moments."""

import math
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, kernel, step
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, lanes, load, root, store, sum_lanes
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.periodogram import band_powers, empty_rows, write_tapered
from skvemd._features.steps.rows import centre, tidy, tidy_all
from skvemd._features.steps.triangles import Triangles, even_windows, triangle_means
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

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
    padded, windows = empty_rows(n_samples, n_slots - 1, n_times), even_windows(n_times, N_WINDOWS)
    power = aligned_empty(n_times + 2 * LANES)[LANES - 1 :]  # its vectors start at step 1
    arrays = windows, power, envelope, moments, padded
    _pool(survey.stacks, survey.energy, survey.floor, *arrays)
    return Amplitudes(envelope, moments, padded, survey)


@kernel
def _pool(
    stacks: Floats,
    energy: Floats,
    floor: Floats,
    windows: Triangles,
    power: Floats,
    envelope: Floats,
    moments: Floats,
    padded: Floats,
) -> None:
    """Take the amplitude as √(u² + u̇²/ω²), where ω² = ⟨u̇²⟩/⟨u²⟩: exact for a tone, and cheap."""
    n_samples, n_slots, n_channels, n_times = stacks.shape
    amplitude = power[:n_times]
    for sample in range(n_samples):
        for k in range(n_slots - 1):
            for t in range(0, n_times, LANES):
                store(power, t, 0.0)
            skewness = kurtosis = 0.0
            for channel in range(n_channels):
                row, own = stacks[sample, k, channel], energy[sample, k, channel]
                weight = 1 / max(own, floor[sample, channel] * floor[sample, channel])
                cubes, fourths, pace = _mean_powers(row, weight)
                skewness += math.asinh(cubes * math.sqrt(weight))
                kurtosis += math.log1p(fourths)
                slope_weight = weight * own / pace if pace > NEGLIGIBLE**2 * own else 0.0
                _add_power(row, weight, slope_weight, power)
            moments[sample, 0, k] = tidy(skewness / n_channels)
            moments[sample, 1, k] = tidy(kurtosis / n_channels)

            for t in range(0, n_times, LANES):
                store(power, t, root(0.5 / n_channels * load(power, t)))
            triangle_means(amplitude, windows, envelope[sample, k])
            tidy_all(envelope[sample, k])
            centre(amplitude)
            write_tapered(amplitude, padded[sample, k])


@inlined
def _slope(row: Floats, t: int) -> float:
    """Return u̇ = u(t + 1) − u(t − 1), which is one-sided at the ends."""
    before, after = max(t - 1, 0), min(t + 1, len(row) - 1)
    return (row[after] - row[before]) * (1.0 if after - before == 2 else 2.0)


@step
def _mean_powers(row: Floats, weight: float) -> tuple[float, float, float]:
    """Return the means of weight · u³, of (weight · u²)², and of u̇²."""
    cubes = fourths = paces = lanes(0.0)
    stop = 1 + (max(len(row) - 2, 0) & -LANES)
    for t in range(1, stop, LANES):
        value, slope = load(row, t), load(row, t + 1) - load(row, t - 1)
        square = weight * value * value
        cubes, fourths, paces = (
            cubes + square * value,
            fourths + square * square,
            paces + slope * slope,
        )
    cube, fourth, pace = sum_lanes(cubes), sum_lanes(fourths), sum_lanes(paces)
    for left in range(stop, len(row) + 1):
        t = left if left < len(row) else 0
        last, change = weight * row[t] * row[t], _slope(row, t)
        cube, fourth, pace = cube + last * row[t], fourth + last * last, pace + change * change
    return cube / len(row), fourth / len(row), pace / len(row)


@step
def _add_power(row: Floats, weight: float, slope_weight: float, power: Floats) -> None:
    """Add weight · u² + slope_weight · u̇²."""
    stop = 1 + (max(len(row) - 2, 0) & -LANES)
    for t in range(1, stop, LANES):
        value, slope = load(row, t), load(row, t + 1) - load(row, t - 1)
        store(power, t, load(power, t) + (weight * value * value + slope_weight * slope * slope))
    for left in range(stop, len(row) + 1):
        t = left if left < len(row) else 0
        change = _slope(row, t)
        power[t] += weight * row[t] * row[t] + slope_weight * change * change


def _holospectrum(amplitudes: Amplitudes) -> tuple[Floats, ...]:
    rates, n_times = amplitudes.survey.learnt["rates"], amplitudes.survey.stacks.shape[-1]
    depth = band_powers(amplitudes.padded, n_times, rates)
    _take_depths(depth.reshape(-1), n_times)
    return (depth,)


@kernel
def _take_depths(powers: Floats, n_times: int) -> None:
    for k in range(len(powers)):
        powers[k] = tidy(math.sqrt(powers[k] / n_times))


ENVELOPE = SurveyedGroup(
    ("{imf}_{window}_amplitude",), lambda amplitudes: (amplitudes.envelope,), _amplitudes
)
HOLOSPECTRUM = SurveyedGroup(("{imf}_{rate}_modulation",), _holospectrum, _amplitudes)
MOMENTS = SurveyedGroup(
    ("{imf}_pooled_skewness", "{imf}_pooled_kurtosis"),
    lambda amplitudes: (amplitudes.moments,),
    _amplitudes,
)
