"""The fast path: the weighted sum of all envelopes, without evaluating any one of them.

For MEMD an envelope is the cubic spline through the knots. For VEMD of order n it is
``S + p (u - p.S)``, where u is the cubic envelope of the projection and S the natural spline of
degree 2n - 1. So the natural spline interpolates the part of the knots across p, and the cubic
one the part along p. Rilling's amplitude, the mean of (u - v) / 2, rides along as one more channel.
"""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, kernel, looping_step, step
from skvemd._compiler.simd import (
    LANES,
    QUAD,
    fill_positions,
    gather,
    interleave,
    load,
    load_quad,
    row,
    store,
    store_quad,
    sum_channels,
)
from skvemd._kernels.distances import Traces, add_lengths, trace_envelopes
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.extrema import take_steps
from skvemd._kernels.knots import KnotRules, Knots, copy_times, count_up_to, outer_slot, place_knots
from skvemd._kernels.sift import Rounds, subtract_mean
from skvemd._kernels.splines import (
    PADDING,
    Mesh,
    Ordinates,
    Target,
    add_cubic,
    add_linear,
    add_quintic,
    reduce_cubic,
)
from skvemd._kernels.summed import (
    SplineSum,
    add_quad,
    anchor_position,
    integrate,
    lay_blocks,
    measure_stretch,
)
from skvemd._kernels.workspace import Method, Modes, Sums, Workspace
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

_CACHED_ROWS = 512  # rows of four channels that stay in the nearest cache between their channels


class Task(NamedTuple):
    """A share of the work: a window of samples and a range of groups of directions."""

    window: Window
    first_group: int
    stop_group: int
    overwrites: bool  # the first task on a window does; the others add
    breaks: Integers = np.zeros(0, np.int64)  # in the window; see `lay_blocks`


class _Group(NamedTuple):
    """Four directions whose knots are in the mesh."""

    number: int
    n_knots: int  # in the longest envelope
    n_times: int


@inlined
def _fill_mesh(knots: Knots, mesh: Mesh, rows: Floats, n_knots: int, is_even: bool) -> None:
    """Give the outer slots their vectors, and pad all envelopes to one length."""
    shortest = n_knots
    for lane in range(LANES):
        count, slots = knots.counts[lane], knots.slots[lane]
        mesh.size[lane], shortest = count, min(shortest, count)
        padding = slots[count - 1] if count else outer_slot(knots, lane, 0, 0)
        for k in range(count, max(n_knots + PADDING, knots.n_outer + 1), LANES):
            fill_positions(slots, k, padding)
    for k in range(0, n_knots + 1, LANES):
        interleave(knots.slots, k, mesh.slot_rows)
    mesh.even_rows[0], mesh.even_rows[1] = knots.n_outer, (shortest - knots.n_outer) * is_even
    first = outer_slot(knots, 0, 0, 0)
    for quad in range(rows.shape[0]):
        quad_rows = rows[quad]
        for i in range(len(knots.source)):
            store_quad(quad_rows, first + i, load_quad(quad_rows, knots.source[i]))


@step
def _project(rows: Floats, slot_rows: Integers, n_knots: int, axes: Floats, out: Floats) -> None:
    """Project each lane's knots on its direction."""
    for quad in range(rows.shape[0]):
        channels, axis = rows[quad], load(axes, quad)
        for k in range(n_knots):
            term = sum_channels(axis * gather(channels, row(slot_rows, k)))
            store(out, k, load(out, k) + term if quad else term)


@inlined
def _locate_anchors(spline: SplineSum, group: _Group, work: Workspace) -> int:
    """Find each anchor's time and, in each envelope, its interval; return their number."""
    knots, interval, n_anchors = work.knots, work.interval, 0
    while spline.edges[n_anchors] < group.n_times:
        anchor, position = n_anchors, anchor_position(spline, n_anchors)
        work.anchor_time[anchor] = knots.time[position]
        for lane in range(LANES):
            start = interval[lane, anchor - 1] + 1 if anchor else knots.n_outer
            interval[lane, anchor] = count_up_to(knots.slots[lane], start, position) - 1
        n_anchors += 1
    return n_anchors


@inlined
def _add_end_pieces(knots: Knots, degree: int, n_times: int, jumps: Floats, out: Floats) -> None:
    """Add the jumps of a natural spline's second and last but one knot, which may be off the grid.

    A jump J at time tau adds J |t - tau|^degree / degree! to the samples beyond it.
    """
    factorial = 120.0 if degree == 5 else 6.0 if degree == 3 else 1.0
    for lane in range(LANES):
        count = knots.counts[lane]
        for end in range(min(2, count - 2)):
            slot = knots.slots[lane, count - 2 if end else 1]
            jump = load_quad(jumps, slot) * (1.0 / factorial)
            t, inward = (n_times - 1, -1) if end else (0, 1)
            while inward * knots.time[slot] > inward * knots.time[t]:
                distance = abs(knots.time[slot] - knots.time[t])
                square = distance * distance
                power = square * square if degree == 5 else square if degree == 3 else 1.0
                add_quad(out, t, jump * (power * distance))
                t += inward
    for slot in range(outer_slot(knots, 0, 0, 0), len(knots.time)):
        store_quad(jumps, slot, 0.0)


@looping_step
def _fill_rows(mode: Floats, window: Window, rows: Floats) -> None:
    """Copy a window of a mode, four channels to a row."""
    for first in range(window.start, window.stop, _CACHED_ROWS):
        for c in range(len(mode)):
            channel = mode[c, first : min(first + _CACHED_ROWS, window.stop)]
            quad_rows = rows[c >> 2, first - window.start :]
            for t in range(len(channel)):
                quad_rows[t, c & 3] = channel[t]


@looping_step
def _move_values(values: Floats, task: Task, out: Floats) -> None:
    """Bring the window's core to `out`, a channel a row, and zero `values`."""
    window = task.window
    _clear(values, 0, window.core_start)
    for first in range(window.core_start, window.core_stop, _CACHED_ROWS):
        stop = min(first + _CACHED_ROWS, window.core_stop)
        for c in range(out.shape[0]):
            channel = out[c, window.start + first : window.start + stop]
            for t in range(len(channel) if task.overwrites else 0):
                channel[t] = 0.0
            if c < QUAD * values.shape[0]:
                quad_rows = values[c >> 2, first:]
                for t in range(len(channel)):
                    channel[t] += quad_rows[t, c & 3]
        _clear(values, first, stop)
    _clear(values, window.core_stop, window.stop - window.start)


@step
def _move_lengths(values: Floats, window: Window, out: Floats) -> None:
    """Add the lengths of the vectors in the window's core to `out`, and zero `values`."""
    for t in range(window.core_start, window.core_stop):
        square = 0.0
        for quad in range(values.shape[0]):
            for c in range(QUAD):
                square += values[quad, t, c] * values[quad, t, c]
        out[window.start + t] += np.sqrt(square)
    _clear(values, 0, window.stop - window.start)


@inlined
def _are_traced(traces: Traces | None) -> bool:
    return False if traces is None else len(traces.total) > 0


@looping_step
def _move_traced(traces: Traces | None, window: Window, out: Floats) -> None:
    """Add the traced lengths in the window's core to `out`, and zero them."""
    if traces is not None:
        core = traces.total[window.core_start : window.core_stop]
        for t in range(len(core)):
            out[window.start + window.core_start + t] += core[t]
        for t in range(len(traces.total)):
            traces.total[t] = 0.0


@step
def _clear(values: Floats, start: int, stop: int) -> None:
    for quad in range(values.shape[0]):
        quad_rows = values[quad]
        for t in range(start, stop):
            store_quad(quad_rows, t, 0.0)


@inlined
def _longest(counts: Integers) -> int:
    n_knots = 0
    for lane in range(LANES):
        n_knots = max(n_knots, counts[lane])
    return n_knots


@inlined
def _target(spline: SplineSum, quad: int, n_anchors: int, work: Workspace) -> Target:
    return Target(
        spline.jumps[quad], spline.anchors[quad], n_anchors, work.anchor_time, work.interval
    )


@inlined
def _add_cubic_part(method: Method, group: _Group, traces: Traces | None, work: Workspace) -> None:
    """Add the cubic envelopes of the signal or, for VEMD, those of its projections."""
    mesh, factors, spline, is_memd = work.mesh, work.cubic_factors, work.cubic, method.order == 0
    n_knots, n_anchors = group.n_knots, _locate_anchors(spline, group, work)
    for quad in range(len(spline.jumps)):
        loading = load(method.lane_loadings[group.number], quad)
        is_last = quad == len(spline.jumps) - 1
        values = Ordinates(
            work.rows[quad], work.projection, method.with_amplitude and is_last, loading
        )
        if is_memd or quad == 0:
            reduce_cubic(mesh, n_knots, False, factors, values, quad == 0, is_memd and is_last)
        add_cubic(mesh, n_knots, False, factors, values, _target(spline, quad, n_anchors, work))
        if traces is not None:  # noqa: SIM102, since numba drops this branch as it compiles
            if len(traces.total):
                trace_envelopes(
                    work.knots, mesh, n_knots, group.n_times, values.rows, factors.solution, traces
                )
                add_lengths(work.knots, group.n_times, quad == 0, is_last, traces)


@inlined
def _add_natural_part(
    if_order_3: bool | None,
    if_order_1_or_2: bool | None,
    axes: Floats,
    group: _Group,
    work: Workspace,
) -> None:
    """Add the natural splines through the parts of the knots that lie across the directions."""
    mesh, factors, spline = work.mesh, work.factors, work.natural
    n_knots, n_anchors = group.n_knots, _locate_anchors(spline, group, work)
    for quad in range(len(spline.jumps)):
        values = Ordinates(work.rows[quad], work.projection, True, load(axes, quad) * -1.0)
        target = _target(spline, quad, n_anchors, work)
        if if_order_3 is not None:
            add_quintic(mesh, n_knots, factors, values, target, quad == 0)
        if if_order_1_or_2 is not None:
            if spline.degree == 3:
                reduce_cubic(mesh, n_knots, True, factors, values, quad == 0, False)
                add_cubic(mesh, n_knots, True, factors, values, target)
            else:
                add_linear(mesh, n_knots, factors, values, target)
        _add_end_pieces(work.knots, spline.degree, group.n_times, target.jumps, work.values[quad])


@inlined
def _integrate(work: Workspace, n_times: int) -> None:
    integrate(work.cubic, work.knots.time, n_times, work.values)
    integrate(work.natural, work.knots.time, n_times, work.values)


@inlined
def _weigh(counts: Integers, weights: Floats, direction: int, out: Floats) -> float:
    """Weigh a group's envelopes for their sum or, given a direction, for its U - V; add up."""
    total = 0.0
    for lane in range(LANES):
        sign = 1 if direction < 0 else (lane >> 1 == direction) * (1 - 2 * (lane & 1))
        out[lane] = weights[lane >> 1] * sign * (counts[lane] > 0)
        total += abs(out[lane])
    return total


@step
def _sum_envelopes(
    modes: Modes,
    sample: int,
    task: Task,
    rules: KnotRules,
    method: Method,
    work: Workspace,
    sums: Sums,
    is_even: bool,
    distances: bool,
) -> tuple[int, int]:
    """Add up one sample's envelopes or, for Rehman's amplitude, the lengths of their U - V.

    A length is not linear, so each direction then takes a sum of its own. That is needed only if
    the envelopes were not traced the first time: see `distances`.
    """
    knots, window = work.knots, task.window
    mode, strict = modes.values[sample], modes.strict[sample]
    n_spare = n_times = window.stop - window.start
    oscillates, total_weight, n_lacking = sums.oscillates[sample], 0.0, 0
    take_steps(mode, window.start, window.stop, rules.periodic, modes.floor[sample], knots.steps)
    _fill_rows(mode, window, work.rows)
    stretch = measure_stretch(mode, window.start, window.stop) if is_even and n_times > 64 else 1
    lay_blocks(work.cubic, stretch, task.breaks, n_times)
    lay_blocks(work.natural, stretch, task.breaks, n_times)
    for number in range(task.first_group, task.stop_group):
        oscillates, spare = place_knots(
            knots, mode, strict, window, rules, method.axes[number], oscillates
        )
        n_spare, n_knots = min(n_spare, spare), _longest(knots.counts)
        if n_knots + PADDING > len(work.projection):
            n_lacking = n_knots
            break  # to leave the workspace empty
        if n_knots == 0:
            continue
        group, axes = _Group(number, n_knots, n_times), method.lane_axes[number]
        _fill_mesh(knots, work.mesh, work.rows, n_knots, is_even)
        if method.order > 0 or method.with_amplitude:
            _project(work.rows, work.mesh.slot_rows, n_knots, axes, work.projection)
        weights = modes.weights[sample, QUAD * number :]
        for direction in range(QUAD) if distances else range(-1, 0):
            total_weight += _weigh(knots.counts, weights, direction, work.mesh.weight)
            _add_cubic_part(method, group, work.traces, work)
            if method.order > 0:
                _add_natural_part(work.if_order_3, work.if_order_1_or_2, axes, group, work)
            if distances:
                _integrate(work, n_times)
                _move_lengths(work.values, window, sums.values[sample, len(mode)])
    if not distances:
        _integrate(work, n_times)
        _move_values(work.values, task, sums.values[sample])
        _move_traced(work.traces, window, sums.values[sample, len(mode)])
        sums.weight[sample] += total_weight
        sums.oscillates[sample] = oscillates
    return n_spare, n_lacking


@step
def _sum_samples(
    modes: Modes,
    task: Task,
    rules: KnotRules,
    method: Method,
    work: Workspace,
    sums: Sums,
    rounds: Rounds,
) -> tuple[int, int]:
    """Add a task's envelopes, each times the weight of its direction, to `sums`.

    A task that is the whole local mean may be repeated in `rounds` that each end in a sift.

    Returns
    -------
    n_spare : int
        See `place_knots`.
    n_lacking : int
        0, or a number of knots that did not fit; then `sums` are spoilt.
    """
    n_spare, is_even = task.window.stop, copy_times(work.knots, modes.times, task.window)
    for sample in range(len(modes.active)):
        for _ in range(max(rounds.n_rounds, 1)):
            if not modes.active[sample]:
                break
            if task.overwrites:
                sums.weight[sample] = 0.0
            for turn in range(1 + (method.with_distances and not _are_traced(work.traces))):
                spare, n_lacking = _sum_envelopes(
                    modes, sample, task, rules, method, work, sums, is_even, turn > 0
                )
                n_spare = min(n_spare, spare)
                if n_lacking:
                    return n_spare, n_lacking
            if rounds.n_rounds:
                subtract_mean(modes, sample, sums, rounds)
    return n_spare, 0


def _sum_batch(
    modes: Modes,
    task: Task,
    rules: KnotRules,
    method: Method,
    work: Workspace,
    sums: Sums,
    rounds: Rounds,
) -> tuple[int, int]:
    """Call `_sum_samples`. A kernel copies its tuples for each call of a step, so it makes one."""
    return _sum_samples(modes, task, rules, method, work, sums, rounds)


# One kernel for each type of workspace, so that each has one signature.
sum_envelopes = kernel(_sum_batch)  # VEMD of order 3, with narrow tiles
sum_wide_envelopes = kernel(_sum_batch)
sum_memd_envelopes = kernel(_sum_batch)
sum_wide_memd_envelopes = kernel(_sum_batch)
sum_low_order_envelopes = kernel(_sum_batch)
