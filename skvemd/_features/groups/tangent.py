"""Spatial covariances in the tangent space at the training samples' mean: log(W S Wᵀ)."""

import math

import numpy as np

from skvemd._compiler.jit import kernel, step
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.logarithm import logarithm, logarithm_work
from skvemd._features.steps.rows import dot, mix, tidy
from skvemd._types import Floats

# This share of the mean eigenvalue is added to each. A slow IMF has too few cycles to fill every
# direction, and the logarithm of an empty one would be decided by chance.
SHRINKAGE = 0.01


def _tangent(survey: Survey, slots: Floats, whitening: Floats) -> tuple[Floats, ...]:
    n_samples, (n_slots, n_axes, _) = len(slots), whitening.shape
    diagonal = np.empty((n_samples, n_slots, n_axes))
    above = np.empty((n_samples, n_slots, n_axes * (n_axes - 1) // 2))
    work = np.empty((n_axes, slots.shape[-1])), np.empty((2, n_axes, n_axes))
    _map_moments(
        slots, whitening, survey.floor, survey.gain, *work, logarithm_work(n_axes), diagonal, above
    )
    return diagonal, above


@kernel
def _map_moments(
    slots: Floats,
    whitening: Floats,
    floor: Floats,
    gain: Floats,
    whitened: Floats,
    matrices: Floats,
    work: Floats,
    diagonal: Floats,
    above: Floats,
) -> None:
    n_samples, n_slots, n_axes = diagonal.shape
    moments, tangent = matrices[0], matrices[1]
    for sample in range(n_samples):
        for slot in range(n_slots):
            mix(whitening[slot], slots[sample, slot], whitened)
            trace = _moments(whitened, whitening[slot], floor[sample], moments)
            added = SHRINKAGE * trace / n_axes
            for i in range(n_axes):
                moments[i, i] += added
            logarithm(moments, added, trace + added, work, tangent)
            pair, log_gain = 0, 2 * math.log(gain[sample])
            for i in range(n_axes):
                diagonal[sample, slot, i] = tidy(tangent[i, i] + log_gain)
                for j in range(i + 1, n_axes):
                    above[sample, slot, pair] = tidy(tangent[j, i])
                    pair += 1


@step
def _moments(rows: Floats, whitening: Floats, floor: Floats, moments: Floats) -> float:
    """Write the lower triangle of the rows' mean products, floor included; return the trace."""
    n_axes, n_times = rows.shape
    trace = 0.0
    for i in range(n_axes):
        for j in range(i + 1):
            moments[i, j] = dot(rows[i], rows[j]) / n_times
        for channel in range(len(floor)):
            level = whitening[i, channel] * floor[channel]
            moments[i, i] += level * level
        trace += moments[i, i]
    return trace


TANGENT = SurveyedGroup(
    ("{imf}_{axis}_tangent_variance", "{imf}_{axis_pair}_tangent_covariance"),
    lambda survey: _tangent(survey, survey.stacks, survey.learnt["imf_whitening"]),
    learns=True,
)
SIGNAL_TANGENT = SurveyedGroup(
    ("{series}_{axis}_tangent_variance", "{series}_{axis_pair}_tangent_covariance"),
    lambda survey: _tangent(survey, survey.series, survey.learnt["series_whitening"]),
    learns=True,
)
