"""The *survey*: the statistics of each stack that many groups need.

These are its energies, mean, slope and floor. They are measured once, without a copy of the stacks.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._compiler.memory import aligned_empty
from skvemd._features.scaled_stacks import FLOOR
from skvemd._features.steps.rows import add_scaled, centre, clear, difference, dot
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

# The fourth power of a level between 1 / _LARGEST and _LARGEST neither overflows nor vanishes.
_LARGEST = 1e30
# A sample counts as at most e³⁵ = 10¹⁵ times larger or smaller than those at fit.
MOST_LOG_GAIN = 35.0


class Survey(NamedTuple):
    """Stacks and their statistics.

    They are in the user's unit, unless that would overflow or vanish. Such a stack is first scaled
    by a power of two.
    """

    stacks: Floats  # (n_samples, n_imfs + 1, n_channels, n_times)
    series: Floats  # (n_samples, 2, n_channels, n_times): the signal less its mean, and its slope
    energy: Floats  # (n_samples, n_imfs + 1, n_channels): the mean square of each slot
    mean: Floats  # (n_samples, n_channels)
    floor: Floats  # (n_samples, n_channels): the smallest level that counts
    factor: Floats  # (n_samples,): turns these levels into the user's unit; 0 if all are zero
    gain: Floats  # (n_samples,): turns them into the unit that was learnt
    learnt: Mapping[str, Any]


def take_survey(stacks: Floats, learnt: Mapping[str, Any]) -> Survey:
    """Survey stacks of shape (n_samples, n_imfs + 1, n_times, n_channels)."""
    stacks = np.ascontiguousarray(stacks.swapaxes(2, 3))
    n_samples, n_slots, n_channels, n_times = stacks.shape
    series = aligned_empty(n_samples, 2, n_channels, n_times)
    energy, factor = np.empty((n_samples, n_slots, n_channels)), np.empty(n_samples)
    mean, floor = np.empty((n_samples, n_channels)), np.empty((n_samples, n_channels))
    gain, log_unit = np.empty(n_samples), learnt.get("log_unit", 0.0)
    if not _find_energies(stacks, energy, factor):
        peak = np.abs(stacks).max(axis=(1, 2, 3))
        exponent = np.where(factor == 0, np.frexp(peak)[1] - 1, 0)
        stacks = np.ldexp(stacks, -exponent[:, None, None, None])
        _find_energies(stacks, energy, factor)
        factor = np.ldexp(factor, exponent)
    _survey(stacks, energy, factor, log_unit, series, mean, floor, gain)
    return Survey(stacks, series, energy, mean, floor, factor, gain, learnt)


@kernel
def _find_energies(stacks: Floats, energy: Floats, is_safe: Floats) -> bool:
    """Write the energies. Mark with 1 each sample of safe size, and tell whether all are."""
    n_samples, n_slots, n_channels, n_times = stacks.shape
    n_safe = 0
    for sample in range(n_samples):
        largest = 0.0
        for slot in range(n_slots):
            for channel in range(n_channels):
                row = stacks[sample, slot, channel]
                energy[sample, slot, channel] = dot(row, row) / n_times
                largest = max(largest, energy[sample, slot, channel])
        is_safe[sample] = 1 / _LARGEST < math.sqrt(largest) < _LARGEST
        n_safe += is_safe[sample] > 0
    return n_safe == n_samples


@kernel
def _survey(
    stacks: Floats,
    energy: Floats,
    factor: Floats,
    log_unit: float,
    series: Floats,
    mean: Floats,
    floor: Floats,
    gain: Floats,
) -> None:
    n_samples, n_slots, n_channels, n_times = stacks.shape
    for sample in range(n_samples):
        size = widest = 0.0
        for slot in range(n_slots):
            for channel in range(n_channels):
                size = max(size, energy[sample, slot, channel])
        size = math.sqrt(size)

        for channel in range(n_channels):
            centred = series[sample, 0, channel]
            clear(centred)
            for slot in range(n_slots):
                add_scaled(centred, 1.0, stacks[sample, slot, channel])
            mean[sample, channel] = centre(centred)
            spread = math.sqrt(dot(centred, centred) / n_times)
            if spread <= NEGLIGIBLE * size:
                spread = 0.0
                clear(centred)
            difference(centred, 1, series[sample, 1, channel])
            floor[sample, channel], widest = FLOOR * spread, max(widest, spread)

        if size == 0:  # zeros have no scale of their own
            gain[sample] = widest = 1.0
        else:
            widest = widest if widest > 0 else size
            log_gain = math.log(widest) + math.log(factor[sample]) - log_unit
            gain[sample] = math.exp(min(max(log_gain, -MOST_LOG_GAIN), MOST_LOG_GAIN)) / widest
        for channel in range(n_channels):
            if floor[sample, channel] == 0:
                floor[sample, channel] = FLOOR * widest
