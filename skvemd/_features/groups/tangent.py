"""Spatial covariances in the tangent space at the training samples' mean: log(W S Wᵀ)."""

import math

import numpy as np

from skvemd._compiler.jit import inlined, kernel, step
from skvemd._compiler.memory import aligned_zeros, in_vectors
from skvemd._compiler.simd import LANES, Lanes, lanes, load, sum_lanes
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.logarithm import logarithm, logarithm_work
from skvemd._features.steps.rows import mix, tidy
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

# This share of the mean eigenvalue is added to each. A slow IMF has too few cycles to fill every
# direction, and the logarithm of an empty one would be decided by chance.
SHRINKAGE = 0.01


def _tangent(survey: Survey, slots: Floats, whitening: Floats) -> tuple[Floats, ...]:
    n_samples, (n_slots, n_axes, _) = len(slots), whitening.shape
    diagonal = np.empty((n_samples, n_slots, n_axes))
    above = np.empty((n_samples, n_slots, n_axes * (n_axes - 1) // 2))
    whitened = aligned_zeros(n_axes, in_vectors(slots.shape[-1]))
    work = whitened, np.empty((2, n_axes, n_axes))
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
            trace = _moments(whitened, slots.shape[3], whitening[slot], floor[sample], moments)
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
def _moments(
    rows: Floats, n_times: int, whitening: Floats, floor: Floats, moments: Floats
) -> float:
    """Write the lower triangle of the rows' mean products, floor included; return the trace."""
    trace = 0.0
    for i in range(0, len(rows), 3):
        for j in range(0, i + 1, 3):
            _nine_products(rows, i, j, 1 / n_times, moments)
    for i in range(len(rows)):
        least = 0.0
        for channel in range(len(floor)):
            level = whitening[i, channel] * floor[channel]
            least += level * level
        moments[i, i] += least
        trace += moments[i, i]
    return trace


@step
def _nine_products(rows: Floats, i: int, j: int, factor: float, sums: Floats) -> None:
    """Multiply the three rows from i by the three from j, in one pass. The last row repeats."""
    last = len(rows) - 1
    i1, i2, j1, j2 = min(i + 1, last), min(i + 2, last), min(j + 1, last), min(j + 2, last)
    ax = ay = az = bx = by = bz = cx = cy = cz = lanes(0.0)
    for t in range(0, rows.shape[1], LANES):
        a, b, c = load(rows[i], t), load(rows[i1], t), load(rows[i2], t)
        x, y, z = load(rows[j], t), load(rows[j1], t), load(rows[j2], t)
        ax, ay, az = ax + a * x, ay + a * y, az + a * z
        bx, by, bz = bx + b * x, by + b * y, bz + b * z
        cx, cy, cz = cx + c * x, cy + c * y, cz + c * z
    sums[i, j], sums[i, j1], sums[i, j2] = _totals(ax, ay, az, factor)
    sums[i1, j], sums[i1, j1], sums[i1, j2] = _totals(bx, by, bz, factor)
    sums[i2, j], sums[i2, j1], sums[i2, j2] = _totals(cx, cy, cz, factor)


@inlined
def _totals(x: Lanes, y: Lanes, z: Lanes, factor: float) -> tuple[float, float, float]:
    return factor * sum_lanes(x), factor * sum_lanes(y), factor * sum_lanes(z)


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
