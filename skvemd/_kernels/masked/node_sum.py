"""A sum of splines whose knots are nodes, and its values.

As in `summed`, the sum is kept as the jumps of its top derivatives, and all its derivatives at a
few anchors. From each anchor one walk integrates to the left and one to the right.
"""

from typing import NamedTuple

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import Quad, load_quad, store_quad
from skvemd._kernels.masked.knot_placement import Nodes
from skvemd._kernels.summed import N_DERIVATIVES, shift_cubic, shift_quintic
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True


class Sum(NamedTuple):
    """Four channels of a sum of splines."""

    # Two rows a node: the jump of the third derivative, then of the fifth or a polygon's first.
    jumps: Floats  # (2 * n_nodes, 4)
    anchors: Floats  # (n_anchors * 6, 4)
    n_anchors: int


class Outputs(NamedTuple):
    """Where four channels of a sum's values go."""

    pairs: Floats  # (2 * n_nodes, 4): the mode, which is the signal less the sum; the signal
    rest: Floats  # (n_times, 4): receives the sum itself, in the samples that are wanted
    first_wanted: int
    stop_wanted: int  # 0 if none is


@inlined
def _fill(out: Outputs, here: int, there: int, d: tuple[Quad, ...]) -> None:
    """Write a polynomial between two samples, given its derivatives `here` towards `there`."""
    low, high = min(here, there) + 1, max(here, there)
    c2, c3, c4, c5 = d[2] * 0.5, d[3] * (1 / 6), d[4] * (1 / 24), d[5] * (1 / 120)
    for t in range(max(low, out.first_wanted), min(high, out.stop_wanted)):
        dt = float(abs(t - here))
        store_quad(out.rest, t, d[0] + dt * (d[1] + dt * (c2 + dt * (c3 + dt * (c4 + dt * c5)))))


@inlined
def _start(total: Sum, anchor: int, n: int, way: int, is_quintic: bool) -> tuple[Quad, ...]:
    """Return the derivatives at an anchor on node n, with time running the `way` of a walk."""
    row, sign = anchor * N_DERIVATIVES, float(way)
    d0, d1 = load_quad(total.anchors, row), load_quad(total.anchors, row + 1)
    d2, d3 = load_quad(total.anchors, row + 2), load_quad(total.anchors, row + 3)
    d4, d5 = load_quad(total.anchors, row + 4), load_quad(total.anchors, row + 5)
    # They hold to the anchor's right, so only the walk left crosses its jumps.
    crossed = 1.0 if way < 0 else 0.0
    cubic, other = crossed * load_quad(total.jumps, 2 * n), load_quad(total.jumps, 2 * n + 1)
    linear, quintic = (0.0, crossed) if is_quintic else (crossed, 0.0)
    return d0, sign * d1 + linear * other, d2, sign * d3 + cubic, d4, sign * d5 + quintic * other


@inlined
def _sift_node(pairs: Floats, n: int, value: Quad) -> None:
    store_quad(pairs, 2 * n, load_quad(pairs, 2 * n + 1) - value)


@inlined
def _walk_samples(
    jumps: Floats, d: tuple[Quad, ...], n: int, way: int, end: int, is_quintic: bool, pairs: Floats
) -> None:
    """Integrate to the node `end` if nodes are one apart, by adding up finite differences."""
    value, first = d[0], d[1] + 0.5 * d[2] + (1 / 6) * d[3] + (1 / 24) * d[4] + (1 / 120) * d[5]
    second, third = d[2] + d[3] + (7 / 12) * d[4] + 0.25 * d[5], d[3] + 1.5 * d[4] + 1.25 * d[5]
    fourth, fifth = d[4] + 2.0 * d[5], d[5]
    while n != end:
        n, value = n + way, value + first
        _sift_node(pairs, n, value)
        # A jump J adds J t³/3!, J t⁵/5! or J t from here on. These are their differences at t = 0.
        cubic, other = load_quad(jumps, 2 * n), load_quad(jumps, 2 * n + 1)
        if is_quintic:
            first = first + (second + (1 / 6) * cubic + (1 / 120) * other)
            second = second + (third + (cubic + 0.25 * other))
            third = third + (fourth + (cubic + 1.25 * other))
            fourth, fifth = fourth + (fifth + 2.0 * other), fifth + other
        else:
            first = first + (second + ((1 / 6) * cubic + other))
            second, third = second + (third + cubic), third + cubic


@inlined
def _walk_nodes(
    jumps: Floats,
    d: tuple[Quad, ...],
    n: int,
    way: int,
    end: int,
    is_quintic: bool,
    times: Floats,
    out: Outputs,
) -> None:
    """Integrate to the node `end` by Taylor's formula, and write the wanted samples on the way."""
    d0, d1, d2, d3, d4, d5 = d
    while n != end:
        time, n = times[n], n + way
        dt = abs(times[n] - time)
        if out.stop_wanted and dt > 1.0:
            _fill(out, int(time), int(times[n]), (d0, d1, d2, d3, d4, d5))
        if is_quintic:
            d0, d1, d2, d3, d4 = shift_quintic(d0, d1, d2, d3, d4, d5, dt)
            d5 = d5 + load_quad(jumps, 2 * n + 1)
        else:
            d0, d1, d2 = shift_cubic(d0, d1, d2, d3, dt)
            d1 = d1 + load_quad(jumps, 2 * n + 1)
        d3 = d3 + load_quad(jumps, 2 * n)
        _sift_node(out.pairs, n, d0)


@step
def evaluate(total: Sum, nodes: Nodes, n_nodes: int, is_quintic: bool, out: Outputs) -> None:
    """Write the mode at all nodes, and the sum in the samples that are wanted."""
    is_dense = nodes.time[n_nodes - 1] - nodes.time[0] < n_nodes
    for anchor in range(total.n_anchors):
        for way in range(-1, 2, 2):
            n, end = nodes.anchor[anchor], 0 if way < 0 else n_nodes - 1
            if 0 <= anchor + way < total.n_anchors:
                end = (n + nodes.anchor[anchor + way]) // 2
            d = _start(total, anchor, n, way, is_quintic)
            _sift_node(out.pairs, n, d[0])
            if not is_dense:
                _walk_nodes(total.jumps, d, n, way, end, is_quintic, nodes.time, out)
            elif is_quintic:  # a loop of its own, without the test
                _walk_samples(total.jumps, d, n, way, end, True, out.pairs)
            else:
                _walk_samples(total.jumps, d, n, way, end, False, out.pairs)
    for n in range(n_nodes if out.stop_wanted else 0):
        t = int(nodes.time[n])
        if out.first_wanted <= t < out.stop_wanted:
            store_quad(out.rest, t, load_quad(out.pairs, 2 * n + 1) - load_quad(out.pairs, 2 * n))
