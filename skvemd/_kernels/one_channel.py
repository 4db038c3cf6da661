"""Sift signals of one channel, whose two envelopes would leave the vectors of `mean` idle.

Each spline is solved in scalars, and evaluated eight samples at a time. With one channel nothing
lies across the direction, so VEMD of any order is the same as MEMD.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import inlined, kernel, looping_step, step
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, load, store
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.extrema import mark_signs, take_steps
from skvemd._kernels.knots import (
    KnotRules,
    Knots,
    allocate_knots,
    copy_times,
    list_pair,
    place_pair,
)
from skvemd._kernels.sift import Rounds, subtract_mean
from skvemd._kernels.workspace import Modes, Sums
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

# The columns of a spline's table. Row k describes knot k and the piece that starts there.
_TIME, _VALUE, _WIDTH, _INVERSE_WIDTH, _SLOPE, _BAND, _REDUCED = range(7)
_RESCALED_ROWS = 16  # the minors of so many rows cannot overflow


class ChannelWork(NamedTuple):
    """The scratch arrays of one thread."""

    knots: Knots
    table: Floats  # (n_knots, 8)
    envelopes: Floats  # (2, n_times + 8): the upper and the lower one


def allocate_channel_work(n_times: int, periodic: bool) -> ChannelWork:
    """Make room for `n_times` samples."""
    knots = allocate_knots(n_times, 1, periodic)
    padded = (n_times // LANES + 2) * LANES
    return ChannelWork(knots, np.empty((knots.slots.shape[1], LANES)), aligned_empty(2, padded))


@inlined
def _knot(knots: Knots, slot: int, values: Floats) -> tuple[float, float]:
    sample = slot if slot < knots.capacity else knots.source[slot - knots.capacity]
    return knots.time[slot], values[sample]


@step
def _reduce(knots: Knots, lane: int, values: Floats, table: Floats) -> None:
    """Eliminate from right to left in the not-a-knot system of `splines.reduce_cubic`.

    It leaves ``c[k] = reduced[k] - band[k] * c[k - 1]``, where c is half the second derivative.
    """
    slots, last = knots.slots[lane], knots.counts[lane] - 2
    time, y = _knot(knots, slots[last], values)
    end_time, end_y = _knot(knots, slots[last + 1], values)
    after = end_time - time
    inverse_after = 1.0 / after
    slope = (end_y - y) * inverse_after
    reduced = lower = inverse_pivot = 0.0
    for block in range(last, 0, -_RESCALED_ROWS):
        earlier_minor, minor = inverse_pivot, 1.0
        for k in range(block, max(block - _RESCALED_ROWS, 0), -1):
            earlier_time, earlier_y = _knot(knots, slots[k - 1], values)
            before = time - earlier_time
            inverse_before = 1.0 / before
            next_lower, diagonal, upper = before, 2.0 * (before + after), after
            if k == last:
                shift = after * after * inverse_before if last > 1 else 0.0
                diagonal, next_lower = diagonal + after + shift, next_lower - shift
            if k == 1:
                shift = before * before * inverse_after if last > 1 else 0.0
                diagonal, upper, next_lower = diagonal + before + shift, upper - shift, 0.0
            earlier_minor, minor = minor, diagonal * minor - upper * lower * earlier_minor
            inverse_pivot = earlier_minor / minor
            earlier_slope = (y - earlier_y) * inverse_before
            reduced = (
                3.0 * inverse_pivot * (slope - earlier_slope) - upper * inverse_pivot * reduced
            )

            row = table[k]
            row[_TIME], row[_VALUE], row[_SLOPE] = time, y, slope
            row[_WIDTH], row[_INVERSE_WIDTH] = after, inverse_after
            row[_BAND], row[_REDUCED] = next_lower * inverse_pivot, reduced
            time, y, slope, lower = earlier_time, earlier_y, earlier_slope, next_lower
            after, inverse_after = before, inverse_before
    if last == 1:  # three knots make a parabola
        table[2, _BAND], table[2, _REDUCED] = -1.0, 0.0


@step
def _evaluate(knots: Knots, lane: int, n_times: int, table: Floats, out: Floats) -> None:
    """Substitute from left to right, and write each piece; the next overwrites its excess."""
    slots, times, first = knots.slots[lane], knots.time, knots.n_outer - 1
    last = max(knots.counts[lane] - knots.n_outer - 1, first)
    c, start = 0.0, 0
    for k in range(1, first + 1):
        c = table[k, _REDUCED] - table[k, _BAND] * c
    for k in range(first, last + 1):
        row, next_c = table[k], table[k + 1, _REDUCED] - table[k + 1, _BAND] * c
        cubic = (next_c - c) * ((1.0 / 3.0) * row[_INVERSE_WIDTH])
        linear = row[_SLOPE] - row[_WIDTH] * (c + row[_WIDTH] * cubic)
        time, y, stop = row[_TIME], row[_VALUE], slots[k + 1] if k < last else n_times
        while True:
            dt = load(times, start) - time
            store(out, start, y + dt * (linear + dt * (c + dt * cubic)))
            start += LANES
            if start >= stop:
                break
        c, start = next_c, stop


@looping_step
def _combine(envelopes: Floats, window: Window, out: Floats) -> None:
    """Write U + V and U - V of the window's core."""
    start, stop = window.core_start, window.core_stop
    upper, lower = envelopes[0, start:stop], envelopes[1, start:stop]
    total, distance = out[0, window.start + start :], out[1, window.start + start :]
    for t in range(stop - start):
        total[t], distance[t] = upper[t] + lower[t], upper[t] - lower[t]


@inlined
def find_envelopes(
    mode: Floats,
    floor: float,
    strict: NDArray[np.bool_],
    window: Window,
    rules: KnotRules,
    axes: Floats,
    work: ChannelWork,
) -> tuple[bool, int]:
    """Write the envelopes of a (1, n_times) mode to `work`, unless its knots count none.

    It follows `copy_times`, and returns what `place_knots` does.
    """
    knots, n_times = work.knots, window.stop - window.start
    take_steps(mode, window.start, window.stop, rules.periodic, floor, knots.steps)
    mark_signs(
        knots.steps[0], n_times - 1 + rules.periodic, axes[0, 0], knots.rising[0], knots.falling[0]
    )
    list_pair(knots, n_times, rules, 0)
    found = place_pair(knots, mode, strict, window, rules, axes, 0, False)
    if knots.counts[0] > 0:
        for lane in range(2):
            _reduce(knots, lane, mode[0, window.start :], work.table)
            _evaluate(knots, lane, n_times, work.table, work.envelopes[lane])
    return found


@kernel
def sift_channel(
    modes: Modes,
    window: Window,
    rules: KnotRules,
    axes: Floats,
    work: ChannelWork,
    sums: Sums,
    rounds: Rounds,
) -> int:
    """Find the active modes' sums, and sift by them in each of the `rounds`.

    It returns the `n_spare` of `place_knots`.
    """
    copy_times(work.knots, modes.times, window)
    n_spare = window.stop
    for sample in range(len(modes.active)):
        for _ in range(max(rounds.n_rounds, 1)):
            if not modes.active[sample]:
                break
            mode, floor, strict = modes.values[sample], modes.floor[sample], modes.strict[sample]
            oscillates, spare = find_envelopes(mode, floor, strict, window, rules, axes, work)
            sums.oscillates[sample], n_spare = oscillates, min(n_spare, spare)
            sums.weight[sample] = 2.0 * (work.knots.counts[0] > 0)
            if work.knots.counts[0] > 0:
                _combine(work.envelopes, window, sums.values[sample])
            if rounds.n_rounds:
                subtract_mean(modes, sample, sums, rounds)
    return n_spare
