"""What `mean` reads and writes, and the functions that allocate it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.memory import aligned_empty, aligned_zeros, apart_zeros
from skvemd._compiler.simd import LANES, QUAD
from skvemd._kernels.distances import Traces, allocate_traces
from skvemd._kernels.knots import Knots, allocate_knots
from skvemd._kernels.splines import PADDING, Factors, Mesh
from skvemd._kernels.summed import SplineSum, allocate_sum
from skvemd._types import Floats, Integers

_MOST_TRACED = 2**16  # samples; their envelopes take 300 bytes each


class Modes(NamedTuple):
    """A batch of modes on one grid."""

    values: Floats  # (n_samples, n_channels, n_times), scaled to a peak near 1
    times: Floats  # (n_times,)
    active: NDArray[np.bool_]  # (n_samples,): the others are skipped
    floor: Floats  # (n_samples,): what is negligible
    strict: NDArray[np.bool_]  # (n_samples, n_zones): see `fill_gaps`
    weights: Floats  # (n_samples, n_directions padded to a multiple of 4)


class Sums(NamedTuple):
    """Weighted sums over envelopes; the mean and the amplitude are ``values / weight``."""

    values: Floats  # (n_samples, n_channels + 1, n_times), the amplitude last
    weight: Floats  # (n_samples,)
    oscillates: NDArray[np.bool_]  # (n_samples,): see `place_knots`


class Method(NamedTuple):
    """What is summed. Directions come in groups of four, the last one padded with zeros."""

    order: int  # 0 for MEMD
    with_amplitude: bool  # Rilling's, as one more channel
    with_distances: bool  # Rehman's
    axes: Floats  # (n_groups, n_channels, 4): a direction a column
    lane_axes: Floats  # (n_groups, n_quads, 4, 8): each lane's direction
    lane_loadings: Floats  # likewise: what the projection's envelope adds to each channel


class Workspace(NamedTuple):
    """The scratch arrays of one thread."""

    knots: Knots
    mesh: Mesh
    factors: Factors
    cubic_factors: Factors  # MEMD's are the same; VEMD's have room for the projection only
    cubic: SplineSum
    natural: SplineSum
    if_order_3: bool | None  # True, or None so that the code for it is not even compiled
    if_order_1_or_2: bool | None
    traces: Traces | None  # MEMD's only
    rows: Floats  # (n_quads, n_slots, 4): the mode
    values: Floats  # likewise: the sum
    projection: Floats  # (n_rows, 8): of the knots
    anchor_time: Floats
    interval: Integers


def _n_quads(n_channels: int) -> int:
    return -(-n_channels // QUAD)


def describe_method(directions: Floats, order: int = 0, stop: str = "fixed") -> Method:
    """Lay out (n_directions, n_channels) unit vectors for the kernels."""
    (n_directions, n_channels), with_amplitude = directions.shape, stop == "rilling"
    n_groups, n_quads = _n_quads(n_directions), _n_quads(n_channels + with_amplitude)
    padded = np.zeros((n_groups * QUAD, n_quads * QUAD))
    padded[:n_directions, :n_channels] = directions
    axes = padded.reshape(n_groups, QUAD, -1).transpose(0, 2, 1)
    lane_axes = np.ascontiguousarray(np.repeat(axes, 2, axis=2))
    loadings = lane_axes.copy() if order else np.zeros_like(lane_axes)
    if with_amplitude:
        loadings[:, n_channels] = [1.0, -1.0] * QUAD
    shape = (n_groups, n_quads, QUAD, LANES)
    axes = axes[:, :n_channels].copy()
    return Method(
        order,
        with_amplitude,
        stop == "rehman",
        axes,
        lane_axes.reshape(shape),
        loadings.reshape(shape),
    )


def allocate_workspace(
    n_channels: int,
    n_quads: int,
    order: int,
    narrow: bool,
    n_breaks: int,
    with_distances: bool,
    n_times: int,
    periodic: bool,
    max_knots: int,
) -> Workspace:
    """Make room for `n_times` samples, `n_breaks` in them, and `max_knots` knots an envelope.

    See `Method`. The tiles can be `narrow` if at most three channels are solved for.
    """
    knots = allocate_knots(n_times, n_channels, periodic)
    n_slots = len(knots.time) + len(knots.time) % 2
    n_rows = min(knots.slots.shape[1], max_knots + PADDING) | 1
    tables = aligned_empty(9, n_rows, LANES)
    slot_rows = aligned_empty(n_rows + LANES, LANES // 2).view(np.int32)
    tiles = aligned_empty(n_rows, *((1, 3) if narrow else (QUAD,)), LANES)
    by_slot = aligned_zeros(2, n_quads, n_slots, QUAD)
    cubic = allocate_sum(3, n_quads, n_slots, n_breaks)
    n_natural = _n_quads(n_channels) if order else 0
    natural = allocate_sum(2 * order - 1, n_natural, n_slots, n_breaks)
    n_anchors = max(len(cubic.edges), len(natural.edges))
    is_traced = with_distances and n_times <= _MOST_TRACED
    bands = tables[2], tables[3], tables[4], tables[5]
    return Workspace(
        knots=knots,
        mesh=Mesh(
            knots.slots,
            slot_rows,
            knots.time,
            apart_zeros(2, dtype=np.int64),
            apart_zeros(LANES),
            apart_zeros(LANES),
            tables[0],
            tables[1],
        ),
        factors=Factors(*bands, tiles, tiles),
        cubic_factors=Factors(*bands, *(tables[7:] if order else (tiles, tiles))),
        cubic=cubic,
        natural=natural,
        if_order_3=order == 3 or None,
        if_order_1_or_2=order in (1, 2) or None,
        traces=None if order else allocate_traces(n_times if is_traced else 0),
        rows=by_slot[0],
        values=by_slot[1],
        projection=tables[6],
        anchor_time=apart_zeros(n_anchors),
        interval=apart_zeros(LANES, n_anchors, dtype=np.int32),
    )
