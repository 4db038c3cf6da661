"""Apply one low-pass filter after the other. What each takes from the rest goes to an IMF.

What is left for a slow filter is slow too. So that filter reads only every few steps, which are its
*points*, and its result is interpolated back to all steps.
"""

import math
from typing import NamedTuple

from skvemd._compiler.jit import inlined, kernel, looping_step, step
from skvemd._compiler.simd import LANES, lanes, load, store
from skvemd._kernels.blocks import load_four, store_four
from skvemd._kernels.masked.bank_forecast import N_FITTED, Model, fit, predict, take_strided
from skvemd._kernels.masked.extension import FORECAST, fold
from skvemd._kernels.masked.quad_rows import Stack
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

BLOCK = 8 * LANES  # points that are filtered at once
N_AROUND = 5  # points on each side of a step, from which it is interpolated
_VALUES_A_PASS = 2048  # which stay in the cache from one channel to the next

# The columns of `Bank.filters`: the IMF, the steps between points, how many points the taps reach
# to each side, where the taps and the weights start, the weights of a phase, and the phases.
SLOT, STRIDE, REACH, FIRST_TAP, FIRST_WEIGHT, N_WEIGHTS, N_PHASES = range(7)
# The kinds of job. `EXTEND` does a range of the two ends, and `FILTER` a range of steps.
BEGIN, EXTEND, FILTER = range(3)


class Bank(NamedTuple):
    """The filters in falling order."""

    filters: Integers  # (n_filters, 7)
    taps: Floats  # filter after filter, each padded with zeros to a multiple of 8
    weights: Floats  # (n, 8): of one point in eight steps in a row; phase after phase
    boundary: int


class Shared(NamedTuple):
    """The signal that is being filtered."""

    rest: Floats  # (2, n_channels, n_times + padding): before and after a filter, by turns
    beyond: Floats  # (2, n_channels, most points): past each end, the nearest point first
    centre: Floats  # (n_channels,)
    unit: Floats  # (1,)


class Work(NamedTuple):
    """The scratch arrays of one thread."""

    model: Model
    points: Floats  # what a job's filter reads of one channel
    smooth: Floats  # and what it gives


@looping_step
def _begin(signal: Floats, shared: Shared) -> None:
    """Centre an (n_times, n_channels) signal, and scale it by a power of two to a peak near 1.

    The centre is the median of three values. One wild sample would move the mean, and so round the
    others.
    """
    (n_times, n_channels), rest, peak = signal.shape, shared.rest[0], 0.0
    size = max(_VALUES_A_PASS // n_channels, LANES)
    for c in range(n_channels):
        a, b, middle = signal[0, c], signal[n_times - 1, c], signal[n_times // 2, c]
        shared.centre[c] = min(max(middle, min(a, b)), max(a, b))
    for start in range(0, n_times, size):
        for c in range(n_channels):
            row, half = rest[c], 0.5 * shared.centre[c]
            for t in range(start, min(start + size, n_times)):
                row[t] = 0.5 * signal[t, c] - half  # halves cannot overflow
                peak = max(peak, abs(row[t]))
    unit = shared.unit[0] = math.ldexp(1.0, min(max(math.frexp(peak)[1], -1000), 1000))
    for c in range(n_channels):
        row = rest[c]
        for t in range(n_times):
            row[t] *= 2.0 / unit


@step
def _extend(
    rest: Floats,
    n_times: int,
    row: Integers,
    boundary: int,
    job: Integers,
    shared: Shared,
    work: Work,
) -> None:
    """Write the points that a filter needs past the ends."""
    stride, n_beyond = row[STRIDE], row[REACH] + N_AROUND
    n_points = (n_times - 1) // stride + 1
    n_known = min(n_points, N_FITTED)
    for end in range(job[2], job[3]):
        way, out = 2 * end - 1, shared.beyond[end]
        if boundary == FORECAST:
            if end == job[2] or n_known < n_points:
                fit(rest, end * (n_points - n_known) * stride, stride, n_known, work.model)
            predict(work.model, n_known, end, n_beyond, out)
            continue
        for i in range(n_beyond):
            t = fold((end * (n_points - 1) + way * (i + 1)) * stride, n_times, boundary)
            for c in range(len(out)):
                out[c, i] = rest[c, t]


@step
def _gather(
    row: Floats,
    n_times: int,
    stride: int,
    first: int,
    stop: int,
    c: int,
    shared: Shared,
    out: Floats,
) -> None:
    """Copy a range of one channel's points, which may reach past both ends."""
    before, after, n_points = shared.beyond[0, c], shared.beyond[1, c], (n_times - 1) // stride + 1
    low, high = max(first, 0), min(stop, n_points)
    for i in range(low - first):
        out[i] = before[-first - 1 - i]
    take_strided(row[low * stride :], stride, high - low, out[low - first :])
    for i in range(high, stop, LANES):
        store(out, i - first, load(after, i - high))


@inlined
def _convolve_block(x: Floats, taps: Floats, out: Floats) -> None:
    """Filter 64 points. Taps that are eight apart meet the same vectors, so each is loaded once."""
    y0 = y1 = y2 = y3 = y4 = y5 = y6 = y7 = lanes(0.0)
    for shift in range(LANES):
        x0, x1, x2, x3 = load_four(x, shift)
        x4, x5, x6 = load(x, shift + 32), load(x, shift + 40), load(x, shift + 48)
        k = shift
        while k < len(taps):
            tap, x7 = taps[k], load(x, k + 56)
            y0, y1, y2, y3 = y0 + tap * x0, y1 + tap * x1, y2 + tap * x2, y3 + tap * x3
            y4, y5, y6, y7 = y4 + tap * x4, y5 + tap * x5, y6 + tap * x6, y7 + tap * x7
            x0, x1, x2, x3, x4, x5, x6 = x1, x2, x3, x4, x5, x6, x7
            k += LANES
    store_four(out, 0, y0, y1, y2, y3)
    store_four(out, 4 * LANES, y4, y5, y6, y7)


@step
def _convolve(x: Floats, taps: Floats, n_out: int, out: Floats) -> None:
    """Write out[i] = Σ taps[k] x[i + k]. Up to a block more is read and written."""
    i = 0
    while n_out - i > 3 * LANES:
        _convolve_block(x[i:], taps, out[i:])
        i += BLOCK
    while i < n_out:
        a = b = c = d = lanes(0.0)
        for k in range(0, len(taps), 4):
            a, b = a + taps[k] * load(x, i + k), b + taps[k + 1] * load(x, i + k + 1)
            c, d = c + taps[k + 2] * load(x, i + k + 2), d + taps[k + 3] * load(x, i + k + 3)
        store(out, i, (a + b) + (c + d))
        i += LANES


@step
def _interpolate(points: Floats, row: Integers, weights: Floats, n_steps: int, out: Floats) -> None:
    """Write steps from point ``N_AROUND - 1`` on, eight at a time."""
    stride, n_weights, n_phases = row[STRIDE], row[N_WEIGHTS], row[N_PHASES]
    point = passed = phase = 0
    for t in range(0, n_steps, LANES):
        a = b = lanes(0.0)
        own = row[FIRST_WEIGHT] + phase * n_weights
        for k in range(0, n_weights, 2):
            a = a + points[point + k] * load(weights, own + k)
            b = b + points[point + k + 1] * load(weights, own + k + 1)
        store(out, t, a + b)
        phase, passed = phase + 1 if phase + 1 < n_phases else 0, passed + LANES
        while passed >= stride:
            point, passed = point + 1, passed - stride


@step
def _filter(
    rest: Floats, n_times: int, bank: Bank, job: Integers, shared: Shared, work: Work, out: Floats
) -> None:
    """Filter a range of steps. It starts on a point, and on the first phase."""
    row, start, stop = bank.filters[job[1]], job[2], job[3]
    stride, reach = row[STRIDE], row[REACH]
    taps = bank.taps[row[FIRST_TAP] : row[FIRST_TAP] + (2 * reach + LANES & -LANES)]
    first, last = start // stride, (stop - 1) // stride + 1
    if stride > 1:
        first, last = first - (N_AROUND - 1), last + N_AROUND
    for c in range(len(rest)):
        _gather(rest[c], n_times, stride, first - reach, last + reach, c, shared, work.points)
        if stride == 1:
            _convolve(work.points, taps, last - first, out[c, start:])
        else:
            _convolve(work.points, taps, last - first, work.smooth)
            _interpolate(work.smooth, row, bank.weights, stop - start, out[c, start:])


@looping_step
def _hand_over(
    before: Floats, after: Floats, start: int, stop: int, shared: Shared, stack: Stack
) -> None:
    """Add what a filter took from a range of steps to its IMF. The last also writes the residue."""
    (step_, apart), unit = stack.strides, shared.unit[0]
    size = stop - start if step_ == 1 else max(_VALUES_A_PASS // len(before), LANES)
    for first in range(start, stop, size):
        count = min(size, stop - first)
        for c in range(len(before)):
            old, new, place = before[c, first:], after[c, first:], first * step_ + c * apart
            imf, residue = (
                stack.slots[stack.slot, place:],
                stack.slots[len(stack.slots) - 1, place:],
            )
            # Reading a fresh page before writing it would cost a second fault.
            for t in range(count if stack.is_first else 0):
                imf[t * step_] = (old[t] - new[t]) * unit
            for t in range(0 if stack.is_first else count):
                imf[t * step_] += (old[t] - new[t]) * unit
            for t in range(count if stack.is_last else 0):
                residue[t * step_] = new[t] * unit + shared.centre[c]


@kernel
def run_jobs(
    signals: Floats,
    bank: Bank,
    jobs: Integers,
    shared: Shared,
    work: Work,
    stacks: Floats,
    strides: tuple[int, int],
) -> None:
    """Do jobs for each of (n_samples, n_times, n_channels) signals.

    A job is a kind, a filter, and the start and stop of a range. `stacks` is
    (n_samples, n_slots, n_times * n_channels), and `strides` are those of time and channel in its
    last axis. Only a single signal's jobs may be done in several calls, and then the ranges of one
    filter in any order or at once.
    """
    n_times, filters = signals.shape[1], bank.filters
    for sample in range(len(signals)):
        for number in range(len(jobs)):
            job = jobs[number]
            kind, index = job[0], job[1]
            before, after = shared.rest[index & 1], shared.rest[1 - (index & 1)]
            if kind == BEGIN:
                _begin(signals[sample], shared)
            elif kind == EXTEND:
                _extend(before, n_times, filters[index], bank.boundary, job, shared, work)
            else:
                _filter(before, n_times, bank, job, shared, work, after)
                slot = filters[index, SLOT]
                is_first = index == 0 or filters[index - 1, SLOT] != slot
                stack = Stack(stacks[sample], strides, slot, is_first, index == len(filters) - 1)
                _hand_over(before, after, job[2], job[3], shared, stack)
