"""Levels held against thresholds from the training samples.

A linear model can then tell a middling level from both a low and a high one. A lone channel has
no other to be compared with, and gets more thresholds instead.
"""

import math

import numpy as np

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.increments import increments
from skvemd._features.steps.rows import tidy
from skvemd._types import Floats

GRADES = (0.25, 1.0, 4.0)  # of a magnitude, in usual sizes
HEIGHTS = (-1.5, -0.75, -0.25, 0.25, 0.75, 1.5)  # of a signed value
# The soft steps of `balance` lie this many usual spreads below and above the usual value.
STEP_PLACE, STEP_WIDTH = 0.6, 0.5

_BEYOND_GRADES = np.array([(-grade, grade) for grade in GRADES])
_ABOVE_HEIGHTS = np.array([(-np.inf, height) for height in HEIGHTS])


def _occupancy(survey: Survey) -> list[Floats]:
    rms = survey.learnt["imf_rms"]
    tables = (_BEYOND_GRADES, _ABOVE_HEIGHTS) if rms.shape[1] == 1 else (_BEYOND_GRADES,)
    return [_shares(survey.stacks, survey.gain, rms, bounds) for bounds in tables]


def _dwell(survey: Survey) -> list[Floats]:
    level, spread = survey.learnt["level"], survey.learnt["series_spread"]
    shares = np.empty((len(survey.gain), *spread.shape, len(HEIGHTS)))
    _series_shares(survey.series, survey.mean, survey.gain, level, spread, shares)
    if len(level) > 1:
        return [shares]
    rms = survey.learnt["increment_rms"]
    return [shares, _shares(increments(survey.series), survey.gain, rms, _ABOVE_HEIGHTS)]


def _shares(rows: Floats, gain: Floats, rms: Floats, bounds: Floats) -> Floats:
    """Return the share of time outside each pair of bounds, which are multiples of `rms`."""
    shares = np.empty((len(rows), *rms.shape, len(bounds)))
    _row_shares(rows, gain, rms, bounds, shares)
    return shares


@kernel
def _row_shares(rows: Floats, gain: Floats, rms: Floats, bounds: Floats, shares: Floats) -> None:
    n_samples, n_slots, n_channels, n_bounds = shares.shape
    for sample in range(n_samples):
        for k in range(n_slots):
            for channel in range(n_channels):
                row, usual = rows[sample, k, channel], rms[k, channel] / gain[sample]
                for i in range(n_bounds):
                    low, high = bounds[i, 0] * usual, bounds[i, 1] * usual
                    shares[sample, k, channel, i] = _share_outside(row, low, high)


@kernel
def _series_shares(
    series: Floats, mean: Floats, gain: Floats, level: Floats, spread: Floats, shares: Floats
) -> None:
    n_samples, n_series, n_channels, n_heights = shares.shape
    for sample in range(n_samples):
        for k in range(n_series):
            for channel in range(n_channels):
                row, usual = series[sample, k, channel], spread[k, channel] / gain[sample]
                middle = level[channel] / gain[sample] - mean[sample, channel] if k == 0 else 0.0
                for height in range(n_heights):
                    limit = middle + HEIGHTS[height] * usual
                    shares[sample, k, channel, height] = _share_outside(row, -math.inf, limit)


@looping_step
def _share_outside(row: Floats, low: float, high: float) -> float:
    count = 0
    for t in range(len(row)):
        count += (row[t] < low) | (row[t] > high)
    return count / len(row)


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
