"""Natural splines through knots that stay for all sifts of an IMF, added to one sum.

The equations are those of `_kernels.splines`. But here the factors are computed once an IMF, all
envelopes have the same number of knots, and VEMD's cubic envelope is solved on the projection
alone. As in `summed`, the sum is kept as the jumps of its top derivatives, and all its derivatives
at a few anchors.
"""

from typing import NamedTuple

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import (
    Lanes,
    Quad,
    Tile,
    column,
    gather,
    lanes,
    load,
    load_quad,
    scatter_add,
    store,
    store_quad,
    sum_channels,
    tile,
    where,
)
from skvemd._kernels.masked.knot_placement import Nodes
from skvemd._kernels.splines import quintic_row
from skvemd._kernels.summed import N_DERIVATIVES, add_to_anchor, shift_cubic, shift_quintic
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

N_TABLES = 8


class Mesh(NamedTuple):
    """Eight envelopes' knots and factors. Tables are (n_rows + 3, 8), a knot a row."""

    n_rows: int
    knots: Integers  # (8, n_rows): nodes
    weight: Lanes
    width: Floats  # h_k = t_{k+1} - t_k
    inverse_width: Floats
    cubic_band: Floats  # L D L^T of the cubic's tridiagonal matrix
    cubic_inverse_pivot: Floats
    inverse_span: Floats  # 1 / (h_{k-1} + h_k)
    first_band: Floats  # L D L^T of the quintic's matrix of five diagonals
    second_band: Floats
    inverse_pivot: Floats


class Sum(NamedTuple):
    """Four channels of a sum of splines."""

    cubic_jumps: Floats  # (n_nodes, 4): of the third derivative
    other_jumps: Floats  # of the fifth derivative, or with polygons of the first
    anchors: Floats  # (n_anchors * 6, 4)
    n_anchors: int


@inlined
def mesh_of(nodes: Nodes, group: int, n_rows: int, weight: Floats, tables: Floats) -> Mesh:
    """Name the (n_groups, 8, n_rows + 3, 8) tables of one group."""
    own = tables[group]
    return Mesh(
        n_rows,
        nodes.knots[group],
        load(weight, group),
        own[0],
        own[1],
        own[2],
        own[3],
        own[4],
        own[5],
        own[6],
        own[7],
    )


@step
def factor(mesh: Mesh, time: Floats, with_quintic: bool) -> None:
    """Tabulate the widths, and factor the matrices. Rows past the last knot solve to zero."""
    n_rows, knot_time = mesh.n_rows, gather(time, column(mesh.knots, 0))
    width = inverse_pivot = lanes(0.0)
    for k in range(n_rows + 2):
        before, width = width, lanes(1.0)
        if k < n_rows - 1:
            next_time = gather(time, column(mesh.knots, k + 1))
            width, knot_time = next_time - knot_time, next_time
        band = before * inverse_pivot
        inverse_pivot = (1.0 if 0 < k < n_rows - 1 else 0.0) / (
            2.0 * (before + width) - band * before
        )
        store(mesh.width, k, width)
        store(mesh.inverse_width, k, 1.0 / width)
        store(mesh.inverse_span, k, (1.0 if k else 0.0) / (before + width))
        store(mesh.cubic_band, k, band)
        store(mesh.cubic_inverse_pivot, k, inverse_pivot)

    first_band = inverse_pivot = earlier_inverse_pivot = lanes(0.0)
    for k in range(3, n_rows + 2 if with_quintic else 0):
        diagonal, next_to, two_off = quintic_row(mesh.width, mesh.inverse_span, k)
        next_to = next_to - two_off * first_band
        first_band, second_band = next_to * inverse_pivot, two_off * earlier_inverse_pivot
        pivot = diagonal - second_band * two_off - first_band * next_to
        earlier_inverse_pivot, inverse_pivot = inverse_pivot, (1.0 if k < n_rows else 0.0) / pivot
        store(mesh.first_band, k, first_band)
        store(mesh.second_band, k, second_band)
        store(mesh.inverse_pivot, k, inverse_pivot)


@step
def project(mesh: Mesh, mode: Floats, axes: Floats, out: Floats) -> None:
    """Project each lane's knots of an (n_quads, n_nodes, 4) mode on its direction."""
    for quad in range(len(mode)):
        rows, axis = mode[quad], load(axes, quad)
        for k in range(mesh.n_rows):
            term = sum_channels(axis * gather(rows, column(mesh.knots, k)))
            store(out, k, load(out, k) + term if quad else term)


@step
def take_across(mesh: Mesh, rows: Floats, axis: Tile, projection: Floats, out: Floats) -> None:
    """Tabulate four channels of the knots, less their part along `axis`."""
    for k in range(mesh.n_rows):
        store(out, k, gather(rows, column(mesh.knots, k)) - axis * load(projection, k))


@step
def solve_cubic(mesh: Mesh, y: Floats, d2: Floats) -> None:
    """Tabulate the second derivatives of the weighted splines through a table of lanes or tiles."""
    slope = (load(y, 1) - load(y, 0)) * load(mesh.inverse_width, 0)
    reduced = solved = 0.0 * slope
    for k in range(1, mesh.n_rows - 1):
        next_slope = (load(y, k + 1) - load(y, k)) * load(mesh.inverse_width, k)
        reduced, slope = (next_slope - slope) - load(mesh.cubic_band, k) * reduced, next_slope
        store(d2, k, reduced)
    store(d2, 0, solved)
    store(d2, mesh.n_rows - 1, solved)
    for k in range(mesh.n_rows - 2, 0, -1):
        known = load(d2, k) * (6.0 * mesh.weight * load(mesh.cubic_inverse_pivot, k))
        solved = known - load(mesh.cubic_band, k + 1) * solved
        store(d2, k, solved)


@inlined
def _to_anchor(mesh: Mesh, nodes: Nodes, anchor: int) -> tuple[Lanes, Lanes]:
    """Return the time from each lane's knot to an anchor, and 1 where the knot is the later."""
    knots = column(mesh.knots, nodes.anchor_row[anchor])
    dt = nodes.time[nodes.anchor[anchor]] - gather(nodes.time, knots)
    return dt, where(dt < 0.0, 1.0, 0.0)


@step
def add_cubic(mesh: Mesh, nodes: Nodes, y: Floats, d2: Floats, loading: Tile, total: Sum) -> None:
    """Add the splines of `solve_cubic`, times `loading`."""
    d3 = load(d2, 1) * load(mesh.inverse_width, 0)
    for k in range(1, mesh.n_rows - 1):
        next_d3 = (load(d2, k + 1) - load(d2, k)) * load(mesh.inverse_width, k)
        scatter_add(total.cubic_jumps, column(mesh.knots, k), loading * (next_d3 - d3))
        d3 = next_d3

    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        width, inverse_width, bend = load(mesh.width, k), load(mesh.inverse_width, k), load(d2, k)
        d3 = (load(d2, k + 1) - bend) * inverse_width
        d1 = (load(y, k + 1) - load(y, k)) * (mesh.weight * inverse_width)
        d1 = d1 - 0.5 * width * (bend + (1.0 / 3.0) * width * d3)
        d3 = d3 + is_before * ((bend - load(d2, k - 1)) * load(mesh.inverse_width, k - 1) - d3)
        d0 = mesh.weight * load(y, k) + dt * (d1 + 0.5 * dt * (bend + (1.0 / 3.0) * dt * d3))
        add_to_anchor(total.anchors, anchor, 0, loading * d0)
        add_to_anchor(total.anchors, anchor, 1, loading * (d1 + dt * (bend + 0.5 * dt * d3)))
        add_to_anchor(total.anchors, anchor, 2, loading * (bend + dt * d3))
        add_to_anchor(total.anchors, anchor, 3, loading * d3)


@inlined
def _slope(mesh: Mesh, y: Floats, k: int) -> Tile:
    return (load(y, k + 1) - load(y, k)) * (mesh.weight * load(mesh.inverse_width, k))


@step
def add_linear(mesh: Mesh, nodes: Nodes, y: Floats, total: Sum) -> None:
    """Add the polygons through a table of tiles."""
    for k in range(1, mesh.n_rows - 1):
        jump = _slope(mesh, y, k) - _slope(mesh, y, k - 1)
        scatter_add(total.other_jumps, column(mesh.knots, k), jump)
    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        d1 = _slope(mesh, y, k) * (1.0 - is_before) + _slope(mesh, y, k - 1) * is_before
        add_to_anchor(total.anchors, anchor, 0, mesh.weight * load(y, k) + dt * d1)
        add_to_anchor(total.anchors, anchor, 1, d1)


@inlined
def _fourth_derivative(mesh: Mesh, g: Floats, k: int) -> Tile:
    return (load(g, k + 2) - load(g, k + 1)) * (2.0 * load(mesh.inverse_span, k))


@step
def add_quintic(mesh: Mesh, nodes: Nodes, y: Floats, g: Floats, total: Sum) -> None:
    """Add the quintic splines through a table of tiles. `g` receives their coefficients."""
    n_rows, value = mesh.n_rows, load(y, 0)
    slope = bend = reduced = earlier_reduced = tile(0.0)
    for k in range(1, n_rows):
        next_value = load(y, k)
        next_slope = (next_value - value) * load(mesh.inverse_width, k - 1)
        next_bend = (next_slope - slope) * load(mesh.inverse_span, k - 1)
        if k >= 3:
            known = (next_bend - bend) - load(mesh.second_band, k) * earlier_reduced
            earlier_reduced, reduced = reduced, known - load(mesh.first_band, k) * reduced
        store(g, k, reduced)
        value, slope, bend = next_value, next_slope, next_bend

    next_g = later_g = next_d4 = next_d5 = tile(0.0)
    for k in range(n_rows - 1, 0, -1):
        solved = tile(0.0)
        if k >= 3:
            solved = load(g, k) * (60.0 * mesh.weight * load(mesh.inverse_pivot, k))
            solved = solved - load(mesh.second_band, k + 2) * later_g
            solved = solved - load(mesh.first_band, k + 1) * next_g
        store(g, k, solved)
        d4 = (next_g - solved) * (2.0 * load(mesh.inverse_span, k - 1))
        d5 = (next_d4 - d4) * load(mesh.inverse_width, k - 1)
        scatter_add(total.other_jumps, column(mesh.knots, k), next_d5 - d5)
        later_g, next_g, next_d4, next_d5 = next_g, solved, d4, d5

    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        before, after = load(mesh.width, k - 1), load(mesh.width, k)
        previous_d4, d4 = _fourth_derivative(mesh, g, k - 1), _fourth_derivative(mesh, g, k)
        next_d4 = _fourth_derivative(mesh, g, k + 1)
        d3 = load(g, k + 1) + 0.5 * before * d4
        # Taylor's formula towards both neighbours of knot k leaves d1 and d2 as the unknowns.
        forward = _slope(mesh, y, k) - after * after * (1.0 / 6.0) * (
            d3 + 0.05 * after * (4.0 * d4 + next_d4)
        )
        backward = _slope(mesh, y, k - 1) - before * before * (1.0 / 6.0) * (
            d3 - 0.05 * before * (4.0 * d4 + previous_d4)
        )
        d2 = (forward - backward) * (2.0 * load(mesh.inverse_span, k))
        d5 = (next_d4 - d4) * ((1.0 - is_before) * load(mesh.inverse_width, k))
        d5 = d5 + (d4 - previous_d4) * (is_before * load(mesh.inverse_width, k - 1))
        d0, d1, d2, d3, d4 = shift_quintic(
            mesh.weight * load(y, k), forward - 0.5 * after * d2, d2, d3, d4, d5, dt
        )
        add_to_anchor(total.anchors, anchor, 0, d0)
        add_to_anchor(total.anchors, anchor, 1, d1)
        add_to_anchor(total.anchors, anchor, 2, d2)
        add_to_anchor(total.anchors, anchor, 3, d3)
        add_to_anchor(total.anchors, anchor, 4, d4)
        add_to_anchor(total.anchors, anchor, 5, d5)


@inlined
def _fill_between(
    out: Floats, low: int, high: int, origin: int, d: tuple[Quad, ...], is_quintic: bool
) -> None:
    """Write a polynomial, given by its derivatives at `origin`, to a range of samples."""
    c2, c3, c4, c5 = d[2] * 0.5, d[3] * (1.0 / 6.0), d[4] * (1.0 / 24.0), d[5] * (1.0 / 120.0)
    for t in range(low, high):
        dt = float(t - origin)
        top = c3 + dt * (c4 + dt * c5) if is_quintic else c3
        store_quad(out, t, d[0] + dt * (d[1] + dt * (c2 + dt * top)))


@inlined
def _walk(
    total: Sum,
    nodes: Nodes,
    anchor: int,
    way: int,
    end: int,
    order: int,
    at_nodes: Floats,
    out: Floats,
    wanted: tuple[int, int],
) -> None:
    """Integrate from an anchor to the node `end`."""
    row, n = anchor * N_DERIVATIVES, nodes.anchor[anchor]
    d0, d1 = load_quad(total.anchors, row), load_quad(total.anchors, row + 1)
    d2, d3 = load_quad(total.anchors, row + 2), load_quad(total.anchors, row + 3)
    d4, d5 = load_quad(total.anchors, row + 4), load_quad(total.anchors, row + 5)
    sign = float(min(way, 0))  # the derivatives hold to the right, so a walk left undoes a jump
    while True:
        here = nodes.sample[n]
        store_quad(at_nodes, n, d0)
        if wanted[0] <= here < wanted[1]:
            store_quad(out, here, d0)
        if n == end:
            return
        d3 = d3 + sign * load_quad(total.cubic_jumps, n)
        if order == 3:
            d5 = d5 + sign * load_quad(total.other_jumps, n)
        elif order == 1:
            d1 = d1 + sign * load_quad(total.other_jumps, n)
        n, sign = n + way, float(way)
        if wanted[1]:
            low, high = min(here, nodes.sample[n]) + 1, max(here, nodes.sample[n])
            low, high = max(low, wanted[0]), min(high, wanted[1])
            if low < high:
                _fill_between(out, low, high, here, (d0, d1, d2, d3, d4, d5), order == 3)
        dt = nodes.time[n] - nodes.time[n - way]
        if order == 3:
            d0, d1, d2, d3, d4 = shift_quintic(d0, d1, d2, d3, d4, d5, dt)
        else:
            d0, d1, d2 = shift_cubic(d0, d1, d2, d3, dt)


@step
def evaluate(
    total: Sum,
    nodes: Nodes,
    n_nodes: int,
    order: int,
    at_nodes: Floats,
    out: Floats,
    wanted: tuple[int, int],
) -> None:
    """Write the sum's value at all nodes, and to `out` in the range of samples that is `wanted`.

    From each anchor one walk goes left and one right, half way to the next.
    """
    for anchor in range(total.n_anchors):
        for way in range(-1, 2, 2):
            end = 0 if way < 0 else n_nodes - 1
            if 0 <= anchor + way < total.n_anchors:
                end = (nodes.anchor[anchor] + nodes.anchor[anchor + way]) // 2
            if order == 3:  # a loop of its own, without the tests of the order
                _walk(total, nodes, anchor, way, end, 3, at_nodes, out, wanted)
            else:
                _walk(total, nodes, anchor, way, end, min(order, 2), at_nodes, out, wanted)
