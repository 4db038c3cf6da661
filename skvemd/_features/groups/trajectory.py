"""The signal as a moving point: where it is and where it heads, by time and along its path."""

from typing import NamedTuple

import numpy as np

from skvemd._analysis.numeric import ratio
from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks, central_difference
from skvemd._features.steps.pairs import channel_pairs, pair_means
from skvemd._features.steps.pooling import split_by_clock, split_by_time
from skvemd._types import Floats

N_STAGES = 8
# The stride reaches a fortieth of the recording to each side, which smooths sensor noise away.
STRIDES_PER_RECORDING = 40
# A vector below this share of the mean length has no reliable direction, and is not made a unit.
SHORT = 0.25


class Trajectory(NamedTuple):
    """Arrays of shape (n_samples, n_channels, n_times), but `speed` has no channels."""

    batch: ScaledStacks
    bearing: Floats  # the direction from the mean to the point
    stride: Floats  # the move around each time step
    heading: Floats  # the direction of that move
    speed: Floats  # its length


def _trajectory(batch: ScaledStacks) -> Trajectory:
    n_times = batch.centred.shape[-1]
    stride = central_difference(batch.centred, max(1, round(n_times / STRIDES_PER_RECORDING)))
    bearing, _ = _direction_and_length(batch.centred)
    return Trajectory(batch, bearing, stride, *_direction_and_length(stride))


def _direction_and_length(vectors: Floats) -> tuple[Floats, Floats]:
    length = np.sqrt(np.square(vectors).sum(axis=1))
    divisor = np.maximum(length, SHORT * length.mean(axis=1, keepdims=True))
    return ratio(vectors, divisor[:, None]), length


def _course(trajectory: Trajectory) -> tuple[Floats, ...]:
    batch, bearing, _, heading, speed = trajectory
    means = split_by_time(len(speed), speed.shape[1], N_STAGES).means
    # Not the level: for a fast vibration that is the sensor's offset eight times over, and a
    # classifier that leans on it fails when the offset drifts.
    return means(batch.centred), means(bearing), means(np.abs(bearing)), means(heading)


def _path(trajectory: Trajectory) -> tuple[Floats, ...]:
    batch, bearing, stride, heading, speed = trajectory
    means = split_by_clock(speed, N_STAGES).means
    first, second = channel_pairs(bearing.shape[1])

    def products(left: Floats, right: Floats) -> Floats:
        terms = left.take(first, axis=1)
        terms *= right.take(second, axis=1)
        return means(terms)

    return (
        means(batch.centred) + batch.mean,
        means(bearing),
        np.maximum(means(np.abs(stride)), batch.floor),
        products(bearing, bearing),
        products(heading, heading),
        products(bearing, heading) - products(heading, bearing),
    )


def _asymmetry(trajectory: Trajectory) -> tuple[Floats, ...]:
    directions = (trajectory.bearing, trajectory.heading)
    sizes = [np.abs(direction) for direction in directions]
    return tuple(
        pair_means(direction, size)[2:].transpose(1, 2, 0)
        for direction in directions
        for size in sizes
    )


COURSE = Group(
    {
        "{time}_{ch}_deviation": units.level,
        "{time}_{ch}_bearing": units.number,
        "{time}_{ch}_abs_bearing": units.number,
        "{time}_{ch}_heading": units.number,
    },
    _course,
    _trajectory,
)
PATH = Group(
    {
        "{path}_{ch}_level": units.level,
        "{path}_{ch}_bearing": units.number,
        "{path}_{ch}_log_stride": units.log_level,
        "{path}_{pair}_bearing_product": units.number,
        "{path}_{pair}_heading_product": units.number,
        "{path}_{pair}_rotation": units.number,
    },
    _path,
    _trajectory,
)
ASYMMETRY = Group(
    {
        "{ordered_pair}_bearing_by_abs_bearing": units.number,
        "{ordered_pair}_bearing_by_abs_heading": units.number,
        "{ordered_pair}_heading_by_abs_bearing": units.number,
        "{ordered_pair}_heading_by_abs_heading": units.number,
    },
    _asymmetry,
    _trajectory,
)
