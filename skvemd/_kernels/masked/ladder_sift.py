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
    add_up,
    count_known,
    fold,
    forecast,
    read_forecast,
)
from skvemd._kernels.masked.fixed_splines import (
    Sum,
    add_cubic,
    add_linear,
    add_quintic,
    evaluate,
    factor,
    mesh_of,
    project,
    solve_cubic,
    take_across,
)
from skvemd._kernels.masked.knot_placement import Envelopes, Nodes, place_knots
from skvemd._kernels.summed import N_DERIVATIVES
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

# A mask's amplitude over the standard deviation of what it sifts. With less, the signal pulls the
# knots so far that strong oscillations leave their differences in slower IMFs.
STRENGTH = 30.0
NEGLIGIBLE = 1e-13  # of the signal's peak: no weaker mask, or rounding errors would move knots
_SAMPLES_A_PASS = 512  # which stay in the cache from one channel to the next

# The columns of `Plan.windows`.
FIRST, STOP, CORE_START, CORE_STOP, STRIDE_BEFORE, STRIDE_AFTER, MASK, SLOT = range(8)


class Plan(NamedTuple):
    """The masks in falling order, each cut into windows of cycles that fit the cache."""

    crests: Floats  # the times at which cycles start, mask after mask
    windows: Integers  # (n_windows, 8); the first row stands for centring and scaling
    first_window: Integers  # 0, then that of each mask, then n_windows
    order: int  # of back projection: 1 or 3; 2 for cubic splines in all channels; 0 for one channel
    n_sifts: int
    boundary: int


class State(NamedTuple):
    """The signal that is being sifted."""

    rest: Floats  # (2, n_quads, n_times, 4): before and after a mask, by turns
    energy: Floats  # (n_windows,): of what each window left
    centre: Floats  # (n_channels,)
    unit: Floats  # (1,)


class Work(NamedTuple):
    """The scratch arrays of one thread."""

    nodes: Nodes
    forecasts: Forecasts
    tables: Floats  # see `mesh_of`
    at_nodes: Floats  # (4, n_quads, n_nodes, 4): the signal, the mode, and both kinds of jump
    anchors: Floats  # (n_quads, n_anchors * 6, 4)
    lane_tables: Floats  # (2, n_rows, 8)
    tile_tables: Floats  # (2, n_rows, 4, 8)


@step
def _fill_nodes(rest: Floats, window: Integers, boundary: int, n_nodes: int, work: Work) -> None:
    """Give each node its vector."""
    sample, n_times, signal = work.nodes.sample, rest.shape[1], work.at_nodes[0]
    for end in range(2 if boundary == FORECAST else 0):
        reach = sample[n_nodes - 1] - (n_times - 1) if end else -sample[0]
        if reach > 0:
            forecast(rest, end, window[STRIDE_BEFORE + end], reach, work.forecasts)
    for n in range(n_nodes):
        t = int(sample[n])
        if not 0 <= t < n_times and boundary == FORECAST:
            end = int(t > 0)
            stride = window[STRIDE_BEFORE + end]
            n_known, place = (
                count_known(n_times, stride, work.forecasts),
                (t - n_times + 1 if end else -t) / stride,
            )
            read_forecast(work.forecasts, end, n_known, place, signal, n)
        else:
            t = t if 0 <= t < n_times else fold(t, n_times, boundary)
            for quad in range(len(rest)):
                store_quad(signal[quad], n, load_quad(rest[quad], t))


@inlined
def _sum_of(work: Work, quad: int, n_anchors: int) -> Sum:
    return Sum(work.at_nodes[2, quad], work.at_nodes[3, quad], work.anchors[quad], n_anchors)


@step
def _add_envelopes(
    mode: Floats, order: int, n_rows: int, n_anchors: int, envelopes: Envelopes, work: Work
) -> None:
    """Add the local mean of a mode to the sums: U = S + p (u - p.S), as in `_kernels.mean`."""
    projection, bends, y, solved = (
        work.lane_tables[0],
        work.lane_tables[1],
        work.tile_tables[0],
        work.tile_tables[1],
    )
    for group in range(len(envelopes.axes)):
        mesh, axes = (
            mesh_of(work.nodes, group, n_rows, envelopes.weight, work.tables),
            envelopes.axes[group],
        )
        if order != 2:
            project(mesh, mode, axes, projection)
            solve_cubic(mesh, projection, bends)
        for quad in range(len(mode)):
            total, axis = _sum_of(work, quad, n_anchors), load(axes, quad)
            if order != 0:
                take_across(mesh, mode[quad], axis * (0.0 if order == 2 else 1.0), projection, y)
            if order == 2:
                solve_cubic(mesh, y, solved)
                add_cubic(mesh, work.nodes, y, solved, tile(1.0), total)
            else:
                add_cubic(mesh, work.nodes, projection, bends, axis, total)
            if order == 3:
                add_quintic(mesh, work.nodes, y, solved, total)
            elif order == 1:
                add_linear(mesh, work.nodes, y, total)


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
    n_rows, signal, mode = window[STOP] - window[FIRST] + 2, work.at_nodes[0], work.at_nodes[1]
    n_nodes, n_anchors = place_knots(
        rest, plan.crests, window[FIRST], window[STOP], amplitude, envelopes, nodes
    )
    _fill_nodes(rest, window, plan.boundary, n_nodes, work)
    for group in range(len(envelopes.axes)):
        factor(
            mesh_of(nodes, group, n_rows, envelopes.weight, work.tables),
            nodes.time,
            plan.order == 3,
        )
    for quad in range(len(rest)):
        total = _sum_of(work, quad, n_anchors)
        for n in range(n_nodes):
            store_quad(total.cubic_jumps, n, 0.0)
            store_quad(total.other_jumps, n, 0.0)
        for row in range(n_anchors * N_DERIVATIVES):
            store_quad(total.anchors, row, 0.0)

    for sift in range(plan.n_sifts):
        _add_envelopes(mode if sift else signal, plan.order, n_rows, n_anchors, envelopes, work)
        stop = window[CORE_STOP] if sift == plan.n_sifts - 1 else 0
        for quad in range(len(rest)):
            before, after = signal[quad], mode[quad]
            evaluate(
                _sum_of(work, quad, n_anchors),
                nodes,
                n_nodes,
                plan.order,
                after,
                out[quad],
                (window[CORE_START], stop),
            )
            for n in range(0 if stop else n_nodes):
                store_quad(after, n, load_quad(before, n) - load_quad(after, n))


@step
def _begin(signal: Floats, state: State) -> None:
    """Centre an (n_times, n_channels) signal, and scale it by a power of two to a peak near 1."""
    n_times, n_channels = signal.shape
    for start in range(0, n_times, _SAMPLES_A_PASS):
        for c in range(n_channels):
            rows = state.rest[0, c >> 2]
            for t in range(start, min(start + _SAMPLES_A_PASS, n_times)):
                rows[t, c & 3] = signal[t, c]
    peak = 0.0
    for c in range(n_channels):
        rows = state.rest[0, c >> 2]
        low = high = signal[0, c]
        for t in range(n_times):
            low, high = min(low, rows[t, c & 3]), max(high, rows[t, c & 3])
        state.centre[c] = low if low == high else 0.5 * low + 0.5 * high
        peak = max(peak, high - state.centre[c], state.centre[c] - low)
    state.unit[0] = math.ldexp(1.0, min(max(math.frexp(peak)[1], -1000), 1000))
    scale, energy = 1.0 / state.unit[0], 0.0
    for c in range(n_channels):
        rows, centre, total = state.rest[0, c >> 2], state.centre[c], 0.0
        for t in range(n_times):
            rows[t, c & 3] = (rows[t, c & 3] - centre) * scale
            total += rows[t, c & 3]
        state.centre[c] = centre + total / n_times * state.unit[0]
        shift = (state.centre[c] - centre) * scale
        for t in range(n_times):
            rows[t, c & 3] -= shift
            energy += rows[t, c & 3] * rows[t, c & 3]
    state.energy[0] = energy


@step
def _hand_over(
    plan: Plan,
    index: int,
    start: int,
    stop: int,
    state: State,
    stack: Floats,
    strides: tuple[int, int],
) -> None:
    """Add what a window's mask took from some samples to its slot. The last leaves the residue."""
    mask, slot, unit = plan.windows[index, MASK], plan.windows[index, SLOT], state.unit[0]
    is_first = mask == 0 or plan.windows[plan.first_window[mask], SLOT] != slot
    is_last = mask == len(plan.first_window) - 3
    for c in range(len(state.centre)):
        old, new = (
            state.rest[mask & 1, c >> 2, start:stop],
            state.rest[1 - (mask & 1), c >> 2, start:stop],
        )
        first, lane = start * strides[0] + c * strides[1], c & 3
        imf, residue = stack[slot, first:], stack[len(stack) - 1, first:]
        # Reading a fresh page before writing it would cost a second fault.
        for t in range(len(new) if is_first else 0):
            imf[t * strides[0]] = (old[t, lane] - new[t, lane]) * unit
        for t in range(0 if is_first else len(new)):
            imf[t * strides[0]] += (old[t, lane] - new[t, lane]) * unit
        for t in range(len(new) if is_last else 0):
            residue[t * strides[0]] = new[t, lane] * unit + state.centre[c]


@step
def _energy(signal: Floats, start: int, stop: int, scratch: Floats) -> float:
    """Return the sum of a signal's squares over a range of samples."""
    squares = 0.0 * load_quad(signal[0], start)
    for quad in range(len(signal)):
        rows = signal[quad]
        for t in range(start, stop):
            squares = squares + load_quad(rows, t) * load_quad(rows, t)
    return add_up(squares, scratch)


@kernel
def sift_windows(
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
            _begin(signals[sample], state)
        for index in range(max(first, 1), stop):
            window, energy = plan.windows[index], 0.0
            mask = window[MASK]
            for earlier in range(plan.first_window[mask], plan.first_window[mask + 1]):
                energy += state.energy[earlier]
            amplitude = STRENGTH * max(math.sqrt(energy / signals[sample].size), NEGLIGIBLE)
            before, after = state.rest[mask & 1], state.rest[1 - (mask & 1)]
            _sift_window(before, amplitude, plan, index, envelopes, work, after)
            state.energy[index] = 0.0
            for start in range(window[CORE_START], window[CORE_STOP], _SAMPLES_A_PASS):
                end = min(start + _SAMPLES_A_PASS, window[CORE_STOP])
                _hand_over(plan, index, start, end, state, stacks[sample], strides)
                state.energy[index] += _energy(after, start, end, work.forecasts.scratch)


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
