"""Levels held against thresholds from the training samples.

A linear model can then tell a middling level from both a low and a high one. A lone channel has
no other to be compared with, and gets more thresholds instead.
"""

import math

import numpy as np

from skvemd._compiler.jit import inlined, kernel, step
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, Lanes, lanes, load, sum_lanes, where
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.increments import LAGS
from skvemd._features.steps.rows import difference, tidy
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

GRADES = (0.25, 1.0, 4.0)  # of a magnitude, in usual sizes
HEIGHTS = (-1.5, -0.75, -0.25, 0.25, 0.75, 1.5)  # of a signed value
# The soft steps of `balance` lie this many usual spreads below and above the usual value.
STEP_PLACE, STEP_WIDTH = 0.6, 0.5

_GRADES, _HEIGHTS = np.array(GRADES), np.array(HEIGHTS)


def _occupancy(survey: Survey) -> list[Floats]:
    rms = survey.learnt["imf_rms"]
    shares = [_shares(survey.stacks, survey.gain, rms, _GRADES, of_size=True)]
    if rms.shape[1] == 1:
        shares.append(_shares(survey.stacks, survey.gain, rms, _HEIGHTS, of_size=False))
    return shares


def _dwell(survey: Survey) -> list[Floats]:
    level, spread = survey.learnt["level"], survey.learnt["series_spread"]
    shares = np.empty((len(survey.gain), *spread.shape, len(HEIGHTS)))
    _series_shares(survey.series, survey.mean, survey.gain, level, spread, shares)
    if len(level) > 1:
        return [shares]
    rms = survey.learnt["increment_rms"]
    finer, work = (
        np.empty((len(shares), len(rms), len(HEIGHTS))),
        aligned_empty(2, survey.series.shape[-1]),
    )
    _increment_shares(survey.series, survey.gain, rms, work, finer)
    return [shares, finer]


def _shares(rows: Floats, gain: Floats, rms: Floats, multiples: Floats, of_size: bool) -> Floats:
    """Return the share of time that a value, or its size, is above each multiple of `rms`."""
    shares = np.empty((len(rows), *rms.shape, len(multiples)))
    _row_shares(rows, gain, rms, multiples, of_size, shares)
    return shares


@kernel
def _row_shares(
    rows: Floats, gain: Floats, rms: Floats, multiples: Floats, of_size: bool, shares: Floats
) -> None:
    n_samples, n_slots, n_channels, n_limits = shares.shape
    for sample in range(n_samples):
        for k in range(n_slots):
            for channel in range(n_channels):
                own, usual = shares[sample, k, channel], rms[k, channel] / gain[sample]
                for i in range(n_limits):
                    own[i] = multiples[i] * usual
                _limits_to_shares(rows[sample, k, channel], of_size, own)


@kernel
def _series_shares(
    series: Floats, mean: Floats, gain: Floats, level: Floats, spread: Floats, shares: Floats
) -> None:
    n_samples, n_series, n_channels, n_heights = shares.shape
    for sample in range(n_samples):
        for k in range(n_series):
            for channel in range(n_channels):
                own, usual = shares[sample, k, channel], spread[k, channel] / gain[sample]
                middle = level[channel] / gain[sample] - mean[sample, channel] if k == 0 else 0.0
                for height in range(n_heights):
                    own[height] = middle + HEIGHTS[height] * usual
                _limits_to_shares(series[sample, k, channel], False, own)


@kernel
def _increment_shares(
    series: Floats, gain: Floats, rms: Floats, work: Floats, shares: Floats
) -> None:
    for sample in range(len(shares)):
        for index in range(len(LAGS)):
            difference(series[sample, 0, 0], LAGS[index], work[0])
            difference(work[0], LAGS[index], work[1])
            for k in range(2 * index, 2 * index + 2):
                own, usual = shares[sample, k], rms[k, 0] / gain[sample]
                for height in range(len(HEIGHTS)):
                    own[height] = HEIGHTS[height] * usual
                _limits_to_shares(work[k & 1], False, own)


@step
def _limits_to_shares(row: Floats, of_size: bool, limits: Floats) -> None:
    """Replace each limit by the share of the values above it, or of the sizes.

    There are three limits for sizes, and six for values.
    """
    whole, a, b, c = len(row) & -LANES, limits[0], limits[1], limits[2]
    n_a = n_b = n_c = lanes(0.0)
    if of_size:
        for t in range(0, whole, LANES):
            value = load(row, t)
            value = where(value > 0.0 - value, value, 0.0 - value)
            n_a, n_b, n_c = _count(value, a, n_a), _count(value, b, n_b), _count(value, c, n_c)
    else:
        d, e, f = limits[3], limits[4], limits[5]
        n_d = n_e = n_f = lanes(0.0)
        for t in range(0, whole, LANES):
            value = load(row, t)
            n_a, n_b, n_c = _count(value, a, n_a), _count(value, b, n_b), _count(value, c, n_c)
            n_d, n_e, n_f = _count(value, d, n_d), _count(value, e, n_e), _count(value, f, n_f)
        _finish_shares(row, False, n_d, n_e, n_f, limits[3:])
    _finish_shares(row, of_size, n_a, n_b, n_c, limits)


@inlined
def _count(values: Lanes, limit: float, counts: Lanes) -> Lanes:
    return where(values > limit, counts + 1.0, counts)


@inlined
def _finish_shares(
    row: Floats, of_size: bool, a: Lanes, b: Lanes, c: Lanes, limits: Floats
) -> None:
    """Add the steps that fill no vector to the counts for three limits, and write the shares."""
    n_a, n_b, n_c = sum_lanes(a), sum_lanes(b), sum_lanes(c)
    for t in range(len(row) & -LANES, len(row)):
        last = abs(row[t]) if of_size else row[t]
        n_a, n_b, n_c = n_a + (last > limits[0]), n_b + (last > limits[1]), n_c + (last > limits[2])
    limits[0], limits[1], limits[2] = n_a / len(row), n_b / len(row), n_c / len(row)


def _balance(survey: Survey) -> tuple[Floats, ...]:
    usual, spread = survey.learnt["balance"], survey.learnt["balance_spread"]
    steps = np.empty((len(survey.gain), 2, *usual.shape))
    _soft_steps(survey.energy, survey.floor, usual, spread, steps)
    return (steps,) if usual.shape[1] > 1 else ()


@kernel
def _soft_steps(
    energy: Floats, floor: Floats, usual: Floats, spread: Floats, steps: Floats
) -> None:
    n_samples, _, n_imfs, n_channels = steps.shape
    for sample in range(n_samples):
        for k in range(n_imfs):
            lower, upper, mean = steps[sample, 0, k], steps[sample, 1, k], 0.0
            for channel in range(n_channels):
                least = floor[sample, channel] * floor[sample, channel]
                lower[channel] = math.log(max(energy[sample, k, channel], least))
                mean += lower[channel] / n_channels
            for channel in range(n_channels):
                score = (lower[channel] - mean - usual[k, channel]) / spread[k]
                lower[channel] = tidy(math.tanh((score + STEP_PLACE) / STEP_WIDTH))
                upper[channel] = tidy(math.tanh((score - STEP_PLACE) / STEP_WIDTH))


OCCUPANCY = SurveyedGroup(
    ("{imf}_{ch}_{grade}_occupancy", "{imf}_{lone}_{height}_occupancy"), _occupancy, learns=True
)
DWELL = SurveyedGroup(
    ("{series}_{ch}_{height}_dwell", "{increment}_{lone}_{height}_dwell"), _dwell, learns=True
)
BALANCE = SurveyedGroup(
    ("{imf}_{rival}_lower_balance", "{imf}_{rival}_upper_balance"), _balance, learns=True
)
