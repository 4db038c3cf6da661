"""The signal as a moving point: where it is and where it heads, by time and along its path."""

import math
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.steps.pairs import Indices, channel_pairs
from skvemd._features.steps.pooling import means_by_time, segment_means, segment_weights
from skvemd._features.steps.rows import central_difference, dot, peak_and_mean_size
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

N_STAGES = 8
# The stride reaches a fortieth of the recording to each side, which smooths sensor noise away.
STRIDES_PER_RECORDING = 40
# A vector below this share of the mean length has no reliable direction, and is not made a unit.
SHORT = 0.25

# The kinds of row in a trajectory.
_POINT = 0  # the signal less its mean
_BEARING, _ABS_BEARING = 1, 2  # the direction from the mean to the point
_HEADING, _ABS_HEADING = 3, 4  # the direction of the move around each time step
_ABS_STRIDE = 5  # that move itself
_N_KINDS = 6


class Trajectory(NamedTuple):
    """Where each signal is and heads."""

    batch: ScaledStacks
    rows: Floats  # (n_samples, _N_KINDS, n_channels, n_times)
    speed: Floats  # (n_samples, n_times): the length of the stride


def _trajectory(batch: ScaledStacks) -> Trajectory:
    n_samples, n_channels, n_times = batch.centred.shape
    rows, speed = (
        np.empty((n_samples, _N_KINDS, n_channels, n_times)),
        np.empty((n_samples, n_times)),
    )
    rows[:, _POINT] = batch.centred
    _trace(rows, max(1, round(n_times / STRIDES_PER_RECORDING)), speed)
    return Trajectory(batch, rows, speed)


@kernel
def _trace(rows: Floats, reach: int, speed: Floats) -> None:
    for sample in range(len(rows)):
        own = rows[sample]
        point, stride = own[_POINT], own[_ABS_STRIDE]
        for c in range(len(point)):
            central_difference(point[c], reach, stride[c])
        write_directions(point, 0.0, own[_BEARING], speed[sample])
        write_directions(stride, 0.0, own[_HEADING], speed[sample])
        _take_sizes(own[_BEARING], own[_ABS_BEARING])
        _take_sizes(own[_HEADING], own[_ABS_HEADING])
        _take_sizes(stride, stride)


@looping_step
def write_directions(vectors: Floats, least: float, directions: Floats, length: Floats) -> None:
    """Write the columns' lengths, and divide the columns by them.

    No divisor is under `least`, or under a share of the mean length.
    """
    for c in range(len(vectors)):
        for t in range(len(length)):
            length[t] = vectors[c, t] * vectors[c, t] + (length[t] if c else 0.0)
    for t in range(len(length)):
        length[t] = math.sqrt(length[t])
    shortest = max(SHORT * peak_and_mean_size(length)[1], least)
    for c in range(len(vectors)):
        for t in range(len(length)):
            directions[c, t] = vectors[c, t] / max(length[t], shortest if shortest > 0 else np.inf)


@looping_step
def _take_sizes(rows: Floats, sizes: Floats) -> None:
    for c in range(len(rows)):
        for t in range(rows.shape[1]):
            sizes[c, t] = abs(rows[c, t])


def _course(trajectory: Trajectory) -> list[Floats]:
    # The mean is left out. For a fast vibration, all eight stages would only repeat the sensor's
    # offset, and a classifier that leans on that fails when it drifts.
    return list(means_by_time(trajectory.rows, _HEADING + 1, N_STAGES))


def _path(trajectory: Trajectory) -> tuple[Floats, ...]:
    batch, rows, speed = trajectory
    n_samples, _, n_channels, n_times = rows.shape
    first, second = channel_pairs(n_channels)
    own, products = (np.empty((3, n_samples, N_STAGES, n)) for n in (n_channels, len(first)))
    _path_means(rows, speed, first, second, np.empty((3 + N_STAGES, n_times)), own, products)
    return own[0] + batch.mean, own[1], np.maximum(own[2], batch.floor), *products


@kernel
def _path_means(
    rows: Floats,
    speed: Floats,
    first: Indices,
    second: Indices,
    work: Floats,
    own: Floats,
    products: Floats,
) -> None:
    """Average the rows of each channel, and the products of each pair, along the path."""
    terms, weights = work[:3], work[3:]
    for sample in range(len(rows)):
        segment_weights(speed[sample], 0.0, weights)
        for index, kind in enumerate((_POINT, _BEARING, _ABS_STRIDE)):
            for c in range(rows.shape[2]):
                segment_means(weights, rows[sample, kind, c], own[index, sample], c)
        for pair in range(len(first)):
            _multiply(
                rows[sample, _BEARING], rows[sample, _HEADING], first[pair], second[pair], terms
            )
            for index in range(3):
                segment_means(weights, terms[index], products[index, sample], pair)


@looping_step
def _multiply(bearing: Floats, heading: Floats, i: int, j: int, terms: Floats) -> None:
    for t in range(terms.shape[1]):
        terms[0, t] = bearing[i, t] * bearing[j, t]
    for t in range(terms.shape[1]):
        terms[1, t] = heading[i, t] * heading[j, t]
    for t in range(terms.shape[1]):
        terms[2, t] = bearing[i, t] * heading[j, t] - heading[i, t] * bearing[j, t]


def _asymmetry(trajectory: Trajectory) -> list[Floats]:
    first, second = channel_pairs(trajectory.rows.shape[2])
    means = np.empty((4, len(trajectory.rows), len(first), 2))
    _signed_by_size(trajectory.rows, first, second, means)
    return list(means)


@kernel
def _signed_by_size(rows: Floats, first: Indices, second: Indices, means: Floats) -> None:
    """Average one channel of a direction times the size of another's, both ways round."""
    n_samples, _, _, n_times = rows.shape
    for index in range(len(means)):
        for sample in range(n_samples):
            signed = rows[sample, _HEADING if index >= 2 else _BEARING]
            size = rows[sample, _ABS_HEADING if index % 2 else _ABS_BEARING]
            for pair in range(len(first)):
                i, j = first[pair], second[pair]
                means[index, sample, pair, 0] = dot(signed[i], size[j]) / n_times
                means[index, sample, pair, 1] = dot(signed[j], size[i]) / n_times


COURSE = Group(
    {
        "{time}_{ch}_deviation": units.LEVEL,
        "{time}_{ch}_bearing": units.NUMBER,
        "{time}_{ch}_abs_bearing": units.NUMBER,
        "{time}_{ch}_heading": units.NUMBER,
    },
    _course,
    _trajectory,
)
PATH = Group(
    {
        "{path}_{ch}_level": units.LEVEL,
        "{path}_{ch}_bearing": units.NUMBER,
        "{path}_{ch}_log_stride": units.LOG_LEVEL,
        "{path}_{pair}_bearing_product": units.NUMBER,
        "{path}_{pair}_heading_product": units.NUMBER,
        "{path}_{pair}_rotation": units.NUMBER,
    },
    _path,
    _trajectory,
)
ASYMMETRY = Group(
    {
        "{ordered_pair}_bearing_by_abs_bearing": units.NUMBER,
        "{ordered_pair}_bearing_by_abs_heading": units.NUMBER,
        "{ordered_pair}_heading_by_abs_bearing": units.NUMBER,
        "{ordered_pair}_heading_by_abs_heading": units.NUMBER,
    },
    _asymmetry,
    _trajectory,
)
