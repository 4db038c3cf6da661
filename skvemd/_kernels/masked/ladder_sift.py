"""Sift with one mask after the other, each taking the fastest part off what is left.

Signals are (n_quads, n_times, 4) here: four channels to a row, padded with zeros.
"""

import math
from typing import NamedTuple

from skvemd._compiler.jit import inlined, kernel, step
from skvemd._compiler.simd import load, load_quad, store_quad, tile
from skvemd._kernels.masked.extension import (
    FORECAST,
    Forecasts,
    fold,
    forecast,
)
from skvemd._kernels.masked.fixed_splines import (
    Factors,
    Solves,
    add_cubic,
    add_linear,
    anchor_order_3,
    factor,
    mesh_of,
    project,
    solve_narrow,
    solve_wide,
    take_knots,
    take_lone_knots,
)
from skvemd._kernels.masked.knot_placement import Envelopes, Nodes, place_knots
from skvemd._kernels.masked.node_sum import Outputs, Sum, evaluate
from skvemd._kernels.masked.quad_rows import Stack, State, begin, hand_over
from skvemd._kernels.summed import N_DERIVATIVES
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

# A mask's amplitude over the standard deviation of what it sifts. With less, the signal pulls the
# knots so far that strong oscillations leave their differences in slower IMFs.
STRENGTH = 30.0
NEGLIGIBLE = 1e-13  # of the signal's peak: no weaker mask, or rounding errors would move knots

# The columns of `Plan.windows`.
FIRST, STOP, CORE_START, CORE_STOP, STRIDE_BEFORE, STRIDE_AFTER, MASK, SLOT = range(8)


class Plan(NamedTuple):
    """The masks in falling order, each cut into windows of cycles that fit the cache."""

    crests: Floats  # the times at which cycles start, mask after mask
    windows: Integers  # (n_windows, 8); the first row stands for centring and scaling
    first_window: Integers  # 0, then that of each mask, then n_windows
    order: int  # of back projection: 1 or 3; 2 for cubic splines in all channels
    n_sifts: int
    boundary: int
    # None for two or three channels of order 2 or 3, so that numba compiles only what these need.
    if_any_kind: bool | None


class Work(NamedTuple):
    """The scratch arrays of one thread."""

    nodes: Nodes
    forecasts: Forecasts
    factors: Factors
    pairs: Floats  # (n_quads, 2 * n_nodes, 4): see `Outputs`
    jumps: Floats  # likewise: see `Sum`
    anchors: Floats  # (n_quads, n_anchors * 6, 4)
    along: Floats  # (n_groups, n_rows, 8): see `Solves`, for these three
    bends: Floats
    tiles: Floats  # (2, n_rows, 4, 8)


@step
def _fill_nodes(rest: Floats, window: Integers, boundary: int, n_nodes: int, work: Work) -> None:
    """Give each node its vector."""
    time, n_times, signal = work.nodes.time, rest.shape[1], work.pairs
    first, stop = 0, n_nodes  # of the nodes in the signal
    while first < stop and time[first] < 0.0:
        first += 1
    while first < stop and time[stop - 1] >= n_times:
        stop -= 1
    for quad in range(len(rest)):
        rows, at_nodes = rest[quad], signal[quad]
        for n in range(first, stop):
            store_quad(at_nodes, 2 * n + 1, load_quad(rows, int(time[n])))
    for end in range(2):
        low, high = (stop, n_nodes) if end else (0, first)
        if boundary == FORECAST and low < high:
            stride = window[STRIDE_BEFORE + end]
            forecast(rest, end, stride, time[low:high], work.forecasts, signal, 2 * low + 1)
            continue
        for n in range(low, high):
            t = fold(int(time[n]), n_times, boundary)
            for quad in range(len(rest)):
                store_quad(signal[quad], 2 * n + 1, load_quad(rest[quad], t))


@inlined
def _sum_of(work: Work, quad: int, n_anchors: int) -> Sum:
    return Sum(work.jumps[quad], work.anchors[quad], n_anchors)


@step
def _add_envelopes(
    if_any_kind: bool | None,
    order: int,
    n_rows: int,
    quad: int,
    total: Sum,
    envelopes: Envelopes,
    work: Work,
) -> None:
    """Add four channels of the mode's local mean to a sum: U = S + p (u - p.S), as in `mean`.

    The quads must come in order, since the first finds the projections that all of them need.
    """
    rows, nodes, n_channels = work.pairs[quad], work.nodes, envelopes.n_channels
    if if_any_kind is not None and quad == 0 and (order == 1 or (order == 3 and n_channels > 3)):
        project(work.pairs, nodes.knots, n_rows, envelopes.axes, work.along)
    for group in range(len(envelopes.axes)):
        mesh = mesh_of(nodes, group, n_rows, envelopes.weight, work.factors)
        axis = load(envelopes.axes[group], quad)
        solves = Solves(work.along[group], work.bends, work.tiles[0], work.tiles[1])
        if if_any_kind is not None and n_channels == 1:  # the axis is 1 or -1
            take_lone_knots(mesh, rows, solves.along)
            add_cubic(mesh, nodes, solves.along, solves.bends, axis * axis, total)
        elif order == 3:
            if if_any_kind is not None and n_channels > 3:
                solve_wide(mesh, rows, axis, solves, total.jumps)
            else:
                solve_narrow(mesh, rows, axis, solves, total.jumps)
            anchor_order_3(mesh, nodes, rows, axis, solves, total)
        else:  # cubic splines through the whole knots, or for order 1 through their parts along p
            take_knots(mesh, rows, order == 2, axis * (0.0 if order == 2 else 1.0), solves)
            add_cubic(mesh, nodes, solves.values, solves.solution, tile(1.0), total)
            if if_any_kind is not None and order == 1:
                take_knots(mesh, rows, True, -1.0 * axis, solves)
                add_linear(mesh, nodes, solves.values, total)


@step
def _sift_window(
    rest: Floats,
    amplitude: float,
    plan: Plan,
    index: int,
    envelopes: Envelopes,
    work: Work,
    out: Floats,
) -> None:
    """Write to a window's core of `out` what its mask leaves of `rest`: the sum of its means."""
    window, nodes = plan.windows[index], work.nodes
    n_rows = window[STOP] - window[FIRST] + 2
    n_nodes, n_anchors = place_knots(
        rest, plan.crests, window[FIRST], window[STOP], amplitude, envelopes, nodes
    )
    _fill_nodes(rest, window, plan.boundary, n_nodes, work)
    for group in range(len(envelopes.axes)):
        factor(mesh_of(nodes, group, n_rows, envelopes.weight, work.factors), plan.order == 3)
    for quad in range(len(rest)):
        total, pairs = _sum_of(work, quad, n_anchors), work.pairs[quad]
        for n in range(n_nodes):
            store_quad(total.jumps, 2 * n, 0.0)
            store_quad(total.jumps, 2 * n + 1, 0.0)
            store_quad(pairs, 2 * n, load_quad(pairs, 2 * n + 1))
        for row in range(n_anchors * N_DERIVATIVES):
            store_quad(total.anchors, row, 0.0)

    for sift in range(plan.n_sifts):
        stop = window[CORE_STOP] if sift == plan.n_sifts - 1 else 0
        for quad in range(len(rest)):
            total = _sum_of(work, quad, n_anchors)
            _add_envelopes(plan.if_any_kind, plan.order, n_rows, quad, total, envelopes, work)
            outputs = Outputs(work.pairs[quad], out[quad], window[CORE_START], stop)
            evaluate(total, nodes, n_nodes, plan.order == 3, outputs)


def _sift_windows(
    signals: Floats,
    plan: Plan,
    first: int,
    stop: int,
    envelopes: Envelopes,
    state: State,
    work: Work,
    stacks: Floats,
    strides: tuple[int, int],
) -> None:
    """Do a range of a plan's windows for each of (n_samples, n_times, n_channels) signals.

    `stacks` is (n_samples, n_slots, n_times * n_channels) and starts as zeros; `strides` are those
    of time and channel in its last axis. Only a single signal's windows may be done in several
    calls, and then those of one mask in any order or at once.
    """
    for sample in range(len(signals)):
        if first == 0:
            begin(signals[sample], state, work.forecasts.scratch)
        for index in range(max(first, 1), stop):
            window, energy = plan.windows[index], 0.0
            mask = window[MASK]
            for earlier in range(plan.first_window[mask], plan.first_window[mask + 1]):
                energy += state.energy[earlier]
            amplitude = STRENGTH * max(math.sqrt(energy / signals[sample].size), NEGLIGIBLE)
            before, after = state.rest[mask & 1], state.rest[1 - (mask & 1)]
            _sift_window(before, amplitude, plan, index, envelopes, work, after)
            is_first = mask == 0 or plan.windows[plan.first_window[mask], SLOT] != window[SLOT]
            is_last = mask == len(plan.first_window) - 3
            stack = Stack(stacks[sample], strides, window[SLOT], is_first, is_last)
            state.energy[index] = hand_over(
                before,
                after,
                window[CORE_START],
                window[CORE_STOP],
                state,
                stack,
                work.tiles[0],
                work.forecasts.scratch,
            )


# One kernel for each type of plan, so that each has one signature.
sift_any_windows, sift_narrow_windows = kernel(_sift_windows), kernel(_sift_windows)


@kernel
def find_nodes(
    rest: Floats, amplitude: float, plan: Plan, index: int, envelopes: Envelopes, work: Work
) -> int:
    """Place a window's knots and give its nodes their vectors, from Python; count the nodes."""
    window = plan.windows[index]
    n_nodes, _ = place_knots(
        rest, plan.crests, window[FIRST], window[STOP], amplitude, envelopes, work.nodes
    )
    _fill_nodes(rest, window, plan.boundary, n_nodes, work)
    return n_nodes
