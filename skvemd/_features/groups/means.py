"""The slow course of the signal: its means over windows in time."""

import sys

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._features.group import SurveyedGroup
from skvemd._features.groups.trajectory import N_STAGES
from skvemd._features.scaled_stacks import FLOOR
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.rows import add_scaled, tidy_all
from skvemd._features.steps.triangles import Triangles, even_windows, triangle_means
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

N_SLICES = 16

_LARGEST = sys.float_info.max


def _means(survey: Survey) -> tuple[Floats, ...]:
    means = np.empty((*survey.mean.shape, N_SLICES))
    windows = even_windows(survey.series.shape[-1], N_SLICES)
    _channel_means(survey.series, survey.mean, survey.floor, survey.factor, windows, means)
    return (means,)


@kernel
def _channel_means(
    series: Floats, mean: Floats, floor: Floats, factor: Floats, windows: Triangles, means: Floats
) -> None:
    """Write levels in the user's unit. Those that only rounding keeps from zero become zero."""
    n_samples, n_channels, n_windows = means.shape
    for sample in range(n_samples):
        for channel in range(n_channels):
            levels = means[sample, channel]
            triangle_means(series[sample, 0, channel], windows, levels)
            for window in range(n_windows):
                level = levels[window] + mean[sample, channel]
                if abs(level) < NEGLIGIBLE / FLOOR * floor[sample, channel]:
                    level = 0.0
                levels[window] = min(max(level * factor[sample], -_LARGEST), _LARGEST)


def _whitened_means(survey: Survey) -> tuple[Floats, ...]:
    whitening, level = survey.learnt["series_whitening"][0], survey.learnt["level"]
    means = np.zeros((len(survey.gain), len(whitening), N_STAGES))
    windows, work = even_windows(survey.series.shape[-1], N_STAGES), np.empty(N_STAGES)
    _axis_means(survey.series, survey.mean, survey.gain, level, whitening, windows, work, means)
    return (means,)


@kernel
def _axis_means(
    series: Floats,
    mean: Floats,
    gain: Floats,
    level: Floats,
    whitening: Floats,
    windows: Triangles,
    work: Floats,
    means: Floats,
) -> None:
    n_samples, n_axes, _ = means.shape
    for sample in range(n_samples):
        for channel in range(len(level)):
            triangle_means(series[sample, 0, channel], windows, work)
            own, usual = mean[sample, channel], level[channel]
            for window in range(N_STAGES):
                work[window] = (work[window] + own) * gain[sample] - usual
            for axis in range(n_axes):
                add_scaled(means[sample, axis], whitening[axis, channel], work)
        for axis in range(n_axes):
            tidy_all(means[sample, axis])


MEANS = SurveyedGroup(("{ch}_{slice}_mean",), _means)
WHITENED_MEANS = SurveyedGroup(("{axis}_{time}_whitened_mean",), _whitened_means, learns=True)
