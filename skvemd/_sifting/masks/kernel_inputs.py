"""Lay out masks and directions for the kernels, and allocate for them."""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.memory import aligned_empty, aligned_zeros
from skvemd._compiler.simd import LANES, QUAD
from skvemd._kernels.masked import ladder_sift
from skvemd._kernels.masked.extension import BOUNDARIES, N_TAPS, Forecasts
from skvemd._kernels.masked.fixed_splines import N_CUBIC, N_QUINTIC, Factors
from skvemd._kernels.masked.knot_placement import MARKS_A_WORD, Envelopes, Nodes
from skvemd._kernels.masked.ladder_sift import Plan, Work
from skvemd._kernels.summed import N_DERIVATIVES
from skvemd._sifting.masks.ladder import Mask, spline_order
from skvemd._sifting.options import Options
from skvemd._types import Floats, Integers

CYCLES_A_WINDOW = 448  # whose factors about fill a megabyte of cache
_SHARED_LENGTH = 16384  # from here on, halving even a slow mask's work costs next to nothing
_MARGIN = 36  # cycles, over which a knot's pull falls to rounding
N_KNOWN, _MODEL_ORDER = 64, 24  # the points that a forecast is fitted to, and its memory

_sift_any_windows = same_types(ladder_sift.sift_any_windows)
_sift_narrow_windows = same_types(ladder_sift.sift_narrow_windows)


def lanes_of(n_directions: int) -> Integers:
    """Return the lanes, counted through all groups, of each direction's two envelopes in turn.

    The directions are dealt out like cards. A group's phases are then far apart, so its knots
    seldom share a node, and their additions need not wait for each other.
    """
    pair, group = np.divmod(np.arange(n_directions), -(-n_directions // QUAD))
    return (LANES * group + 2 * pair).repeat(2) + np.tile([0, 1], n_directions)


def lay_out_envelopes(directions: Floats) -> Envelopes:
    """Give each direction its phase of the mask; together they are evenly spread over a cycle."""
    n_directions, n_channels = directions.shape
    n_groups, n_quads = -(-n_directions // QUAD), -(-n_channels // QUAD)
    axes, used = np.zeros((n_groups * LANES, n_quads * QUAD)), lanes_of(n_directions)
    phase, weight = np.zeros((2, n_groups, LANES))
    axes[used, :n_channels] = np.repeat(directions, 2, axis=0)
    first = (np.arange(n_directions) + 0.5) / (2 * n_directions)
    phase.flat[used] = (first[:, np.newaxis] + np.array([0.0, 0.5])).ravel()
    weight.flat[used] = 0.5 / n_directions
    axes = axes.reshape(n_groups, LANES, n_quads, QUAD).transpose(0, 2, 3, 1)
    return Envelopes(axes.copy(), phase, np.array([1.0, -1.0] * QUAD), weight, n_channels)


def make_plan(
    masks: Sequence[Mask], n_times: int, options: Options, in_windows: bool = True
) -> Plan:
    """Cut each mask's cycles, but for the outermost two, into windows that overlap."""
    windows, first_window, offset = [[0] * 8], [0, 1], 0
    for index, mask in enumerate(masks):
        n_cycles = len(mask.crests) - 1
        n_pairs = max(round(n_cycles / CYCLES_A_WINDOW / 2), n_times >= _SHARED_LENGTH)
        n_windows = 2 * n_pairs if in_windows and n_pairs else 1  # even, for two threads
        cuts = [n_cycles * k // n_windows for k in range(n_windows + 1)]
        # A cycle may be longer than the signal.
        inner = (min(max(int(mask.crests[cut]), 1), n_times - 1) for cut in cuts[1:-1])
        samples = [0, *inner, n_times]
        for (start, stop), core in zip(
            itertools.pairwise(cuts), itertools.pairwise(samples), strict=True
        ):
            cycles = offset + max(start - _MARGIN, 1), offset + min(stop + _MARGIN, n_cycles - 1)
            windows.append([*cycles, *core, *mask.strides, index, mask.slot])
        first_window.append(len(windows))
        offset += len(mask.crests)
    return pack_plan(
        np.concatenate([mask.crests for mask in masks]), windows, first_window, options
    )


def pack_plan(
    crests: Floats, windows: list[list[int]], first_window: list[int], options: Options
) -> Plan:
    """Join the tables of a plan with the options that the kernels read."""
    order = spline_order(options)
    is_narrow = options.directions.shape[1] in (2, 3) and order > 1 and not options.is_explicit
    return Plan(
        crests,
        np.array(windows, np.int64),
        np.array(first_window, np.int64),
        order,
        options.max_sifts,
        BOUNDARIES.index(options.boundary),
        None if is_narrow else True,
    )


def kernel_for(plan: Plan) -> Callable[..., None]:
    """Return the kernel that does a plan's windows."""
    return _sift_any_windows if plan.if_any_kind else _sift_narrow_windows


def allocate_work(plan: Plan, envelopes: Envelopes, n_times: int) -> Work:
    """Make room for any window of a plan."""
    n_groups, n_quads = envelopes.axes.shape[:2]
    windows = plan.windows[1:]
    first, stop = windows[:, ladder_sift.FIRST], windows[:, ladder_sift.STOP]
    start, end = plan.crests[first - 1] - 2, plan.crests[stop + 1] + 2  # beyond `window_ends`
    n_rows, span = int((stop - first).max()) + 5, math.ceil((end - start).max()) * 2
    n_nodes = min(span, (LANES * n_groups + 1) * n_rows) + 1 | 1
    reach = (
        np.column_stack([-start, end - n_times])
        / windows[:, [ladder_sift.STRIDE_BEFORE, ladder_sift.STRIDE_AFTER]]
    )
    nodes = Nodes(
        places=np.zeros((n_groups, n_rows, LANES), np.int32),
        knots=np.zeros((n_groups, n_rows, LANES), np.int32),
        place=np.zeros(n_nodes + MARKS_A_WORD, np.int32),
        time=np.zeros(n_nodes),
        anchor_row=np.zeros(n_rows, np.int64),
        anchor=np.zeros(n_rows, np.int64),
        marks=np.zeros(span // MARKS_A_WORD + 1, np.int64),
        node=np.zeros(span, np.int32),
        around=np.zeros((2, n_rows, LANES), np.int32),
        rise=aligned_empty(n_rows, LANES),
    )
    forecasts = Forecasts(
        series=aligned_zeros(2, n_quads, N_KNOWN + 2 * int(reach.max() + N_TAPS), QUAD),
        errors=aligned_zeros(2, n_quads, (N_KNOWN + 2) * QUAD),
        level=np.zeros((n_quads, QUAD)),
        slope=np.zeros((n_quads, QUAD)),
        scratch=np.zeros((1, QUAD)),
        weights=aligned_empty(LANES),
        width=min(envelopes.n_channels, QUAD),
        model=np.zeros(_MODEL_ORDER + 1),
    )
    return Work(
        nodes=nodes,
        forecasts=forecasts,
        factors=Factors(
            *(aligned_empty(n_groups, n_rows * n, LANES) for n in (N_CUBIC, N_QUINTIC))
        ),
        pairs=aligned_empty(n_quads, 2 * n_nodes, QUAD),
        jumps=aligned_empty(n_quads, 2 * n_nodes, QUAD),
        anchors=aligned_empty(n_quads, (n_rows // 8 + 1) * N_DERIVATIVES, QUAD),
        along=aligned_zeros(n_groups, n_rows, LANES),
        bends=aligned_zeros(n_rows, LANES),
        tiles=aligned_zeros(2, n_rows, QUAD, LANES),
    )
