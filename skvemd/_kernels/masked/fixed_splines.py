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
    Tile,
    gather,
    gather_first,
    lanes,
    load,
    narrow,
    row,
    row_positions,
    scatter_add,
    scatter_add_pair,
    store,
    sum_channels,
    where,
)
from skvemd._kernels.masked.knot_placement import Nodes
from skvemd._kernels.masked.node_sum import Sum
from skvemd._kernels.splines import quintic_row
from skvemd._kernels.summed import add_to_anchor, shift_quintic
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

# A knot's factors lie side by side, so that a loop reads them through one pointer and few streams.
N_CUBIC, N_QUINTIC = 3, 4
_INVERSE_WIDTH = 0
_CUBIC_BAND = 1  # L in L D L^T of the cubic's tridiagonal matrix
_CUBIC_GAIN = 2  # 6 weight / D
_INVERSE_SPAN = 3  # 1 / (h_{k-1} + h_k)
_FIRST_BAND = 4  # L in L D L^T of the quintic's matrix of five diagonals
_SECOND_BAND = 5
_GAIN = 6  # 120 weight / D


class Factors(NamedTuple):
    """The tables of all groups' `Mesh`."""

    cubic: Floats  # (n_groups, (n_rows + 2) * N_CUBIC, 8)
    quintic: Floats  # (n_groups, (n_rows + 2) * N_QUINTIC, 8)


class Mesh(NamedTuple):
    """Eight envelopes' knots and factors."""

    n_rows: int
    places: Integers  # see `Nodes`
    knots: Integers
    weight: Lanes
    cubic: Floats
    quintic: Floats


class Solves(NamedTuple):
    """Work tables for one group of envelopes, a knot a row."""

    along: Floats  # (n_rows, 8): the knots' projections on their directions
    bends: Floats  # likewise: the second derivatives of the cubic splines through these
    values: Floats  # (n_rows, 4, 8)
    solution: Floats  # likewise


@inlined
def mesh_of(nodes: Nodes, group: int, n_rows: int, weight: Floats, factors: Factors) -> Mesh:
    """Name the tables of one group."""
    places, knots = nodes.places[group], nodes.knots[group]
    cubic, quintic = factors.cubic[group], factors.quintic[group]
    return Mesh(n_rows, places, knots, load(weight, group), cubic, quintic)


@inlined
def _at(mesh: Mesh, entry: int, k: int) -> Lanes:
    """Read one of knot k's factors."""
    if entry < N_CUBIC:
        return load(mesh.cubic, N_CUBIC * k + entry)
    return load(mesh.quintic, N_QUINTIC * k + entry - N_CUBIC)


@inlined
def _width(mesh: Mesh, k: int) -> Lanes:
    """Return h_k = t_{k+1} - t_k."""
    return row_positions(mesh.places, k + 1) - row_positions(mesh.places, k)


@step
def factor(mesh: Mesh, with_quintic: bool) -> None:
    """Factor the matrices. The rows of the outermost knots, and those past them, solve to zero."""
    h0 = h1 = h2 = span0 = span1 = span2 = lanes(0.0)  # of the last three rows; spans are inverse
    cubic_inverse = first_band = second_band = inverse = earlier_inverse = lanes(0.0)
    for k in range(mesh.n_rows + 2):
        width = _width(mesh, k) if k < mesh.n_rows - 1 else lanes(1.0)
        band, span = h2 * cubic_inverse, h2 + width
        cubic_inverse = (1.0 if 0 < k < mesh.n_rows - 1 else 0.0) / (2.0 * span - band * h2)
        store(mesh.cubic, N_CUBIC * k + _INVERSE_WIDTH, 1.0 / width)
        store(mesh.cubic, N_CUBIC * k + _CUBIC_BAND, band)
        store(mesh.cubic, N_CUBIC * k + _CUBIC_GAIN, 6.0 * mesh.weight * cubic_inverse)
        if with_quintic:
            if k >= 3:
                diagonal, next_to, two_off = quintic_row((h0, h1, h2), (span0, span1, span2))
                next_to = next_to - two_off * first_band
                first_band, second_band = next_to * inverse, two_off * earlier_inverse
                pivot = diagonal - second_band * two_off - first_band * next_to
                earlier_inverse, inverse = inverse, (1.0 if k < mesh.n_rows else 0.0) / pivot
            span0, span1, span2 = span1, span2, (1.0 if k else 0.0) / span
            own = N_QUINTIC * k - N_CUBIC
            store(mesh.quintic, own + _INVERSE_SPAN, span2)
            store(mesh.quintic, own + _FIRST_BAND, first_band)
            store(mesh.quintic, own + _SECOND_BAND, second_band)
            store(mesh.quintic, own + _GAIN, 120.0 * mesh.weight * inverse)
        h0, h1, h2 = h1, h2, width


@step
def project(pairs: Floats, knots: Integers, n_rows: int, axes: Floats, along: Floats) -> None:
    """Project each envelope's knots of the mode on its direction."""
    for quad in range(len(pairs)):
        for group in range(len(axes)):
            rows, axis, own, out = pairs[quad], load(axes[group], quad), knots[group], along[group]
            for k in range(n_rows):
                term = sum_channels(axis * gather(rows, row(own, k)))
                store(out, k, load(out, k) + term if quad else term)


@step
def take_knots(mesh: Mesh, rows: Floats, own: bool, loading: Tile, solves: Solves) -> None:
    """Tabulate `loading` times the knots' projection, plus four of their `own` channels or none."""
    for k in range(mesh.n_rows):
        value = loading * load(solves.along, k)
        store(solves.values, k, value + gather(rows, row(mesh.knots, k)) if own else value)


@step
def take_lone_knots(mesh: Mesh, rows: Floats, out: Floats) -> None:
    """Tabulate the knots of a signal that has one channel."""
    for k in range(mesh.n_rows):
        store(out, k, gather_first(rows, row(mesh.knots, k)))


@step
def add_cubic(mesh: Mesh, nodes: Nodes, y: Floats, d2: Floats, loading: Tile, total: Sum) -> None:
    """Add the cubic splines through a table of tiles, or of lanes for the first channel.

    `d2` receives their second derivatives. `loading` is 1 in the channels that `y` stands for.
    """
    value = load(y, 1)
    slope = (value - load(y, 0)) * _at(mesh, _INVERSE_WIDTH, 0)
    reduced = bend = d3 = 0.0 * slope
    store(d2, 0, bend)
    store(d2, mesh.n_rows - 1, bend)
    for k in range(1, mesh.n_rows - 1):
        next_value = load(y, k + 1)
        next_slope = (next_value - value) * _at(mesh, _INVERSE_WIDTH, k)
        reduced = (next_slope - slope) - _at(mesh, _CUBIC_BAND, k) * reduced
        store(d2, k, reduced)
        value, slope = next_value, next_slope
    for k in range(mesh.n_rows - 2, -1, -1):
        next_bend, next_d3 = bend, d3
        bend = load(d2, k) * _at(mesh, _CUBIC_GAIN, k) - _at(mesh, _CUBIC_BAND, k + 1) * next_bend
        store(d2, k, bend)
        d3 = (next_bend - bend) * _at(mesh, _INVERSE_WIDTH, k)
        scatter_add(total.jumps, row(mesh.knots, k + 1), next_d3 - d3)
    _anchor_cubic(mesh, nodes, y, d2, loading, total)


@inlined
def _to_anchor(mesh: Mesh, nodes: Nodes, anchor: int) -> tuple[Lanes, Lanes]:
    """Return the time from each lane's knot to an anchor, and 1 where the knot is the later."""
    place = nodes.time[nodes.anchor[anchor]] - nodes.time[0]
    dt = place - row_positions(mesh.places, nodes.anchor_row[anchor])
    return dt, where(dt < 0.0, 1.0, 0.0)


@step
def _anchor_cubic(
    mesh: Mesh, nodes: Nodes, y: Floats, d2: Floats, loading: Tile, total: Sum
) -> None:
    """Add the derivatives of solved cubic splines, times `loading`, to the anchors."""
    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        width, inverse_width, bend = _width(mesh, k), _at(mesh, _INVERSE_WIDTH, k), load(d2, k)
        d3 = (load(d2, k + 1) - bend) * inverse_width
        d1 = (load(y, k + 1) - load(y, k)) * (mesh.weight * inverse_width)
        d1 = d1 - 0.5 * width * (bend + (1.0 / 3.0) * width * d3)
        d3 = d3 + is_before * ((bend - load(d2, k - 1)) * _at(mesh, _INVERSE_WIDTH, k - 1) - d3)
        d0 = mesh.weight * load(y, k) + dt * (d1 + 0.5 * dt * (bend + (1.0 / 3.0) * dt * d3))
        add_to_anchor(total.anchors, anchor, 0, loading * d0)
        add_to_anchor(total.anchors, anchor, 1, loading * (d1 + dt * (bend + 0.5 * dt * d3)))
        add_to_anchor(total.anchors, anchor, 2, loading * (bend + dt * d3))
        add_to_anchor(total.anchors, anchor, 3, loading * d3)


@inlined
def _slope(mesh: Mesh, y: Floats, k: int) -> Tile:
    return (load(y, k + 1) - load(y, k)) * (mesh.weight * _at(mesh, _INVERSE_WIDTH, k))


@step
def add_linear(mesh: Mesh, nodes: Nodes, y: Floats, total: Sum) -> None:
    """Add the polygons through a table of tiles."""
    for k in range(1, mesh.n_rows - 1):
        jump = _slope(mesh, y, k) - _slope(mesh, y, k - 1)
        scatter_add(total.jumps[1:], row(mesh.knots, k), jump)
    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        d1 = _slope(mesh, y, k) * (1.0 - is_before) + _slope(mesh, y, k - 1) * is_before
        add_to_anchor(total.anchors, anchor, 0, mesh.weight * load(y, k) + dt * d1)
        add_to_anchor(total.anchors, anchor, 1, d1)


@inlined
def _reduce_order_3(mesh: Mesh, rows: Floats, axis: Tile, projects: bool, solves: Solves) -> None:
    """Eliminate forwards for both splines, so that each knot is read once.

    A `pull` is all that the next row will subtract. The first rows hold no equation, and have gains
    of zero.
    """
    value = slope = pull = 0.0 * axis
    along = along_slope = along_pull = inverse_width = inverse_span = lanes(0.0)
    for k in range(mesh.n_rows):
        y = gather(rows, row(mesh.knots, k))
        next_along = sum_channels(axis * y) if projects else load(solves.along, k)
        if projects:
            store(solves.along, k, next_along)
        along_slope, along = (next_along - along) * inverse_width, next_along
        along_reduced = along_slope - along_pull
        store(solves.bends, max(k - 1, 0), along_reduced)
        along_pull = along_slope + _at(mesh, _CUBIC_BAND, k) * along_reduced

        across = y - axis * next_along
        next_slope = (across - value) * inverse_width
        bend, value, slope = (next_slope - slope) * inverse_span, across, next_slope
        reduced = bend - pull
        store(solves.solution, k, reduced)
        inverse_width, inverse_span = _at(mesh, _INVERSE_WIDTH, k), _at(mesh, _INVERSE_SPAN, k)
        pull = bend + _at(mesh, _SECOND_BAND, k + 1) * load(solves.solution, max(k - 1, 0))
        pull = pull + _at(mesh, _FIRST_BAND, k + 1) * reduced


@inlined
def _substitute_order_3(mesh: Mesh, axis: Tile, solves: Solves, jumps: Floats) -> None:
    """Substitute backwards, and add the jumps. The solution is twice the quintic's coefficients."""
    solution, bends = solves.solution, solves.bends
    next_g = next_d4 = next_d5 = 0.0 * axis
    next_d2 = next_d3 = lanes(0.0)
    store(bends, mesh.n_rows - 1, 0.0)
    store(solution, mesh.n_rows, 0.0)
    store(solution, mesh.n_rows + 1, 0.0)
    for k in range(mesh.n_rows - 1, 0, -1):
        d2 = (
            load(bends, k - 1) * _at(mesh, _CUBIC_GAIN, k - 1) - _at(mesh, _CUBIC_BAND, k) * next_d2
        )
        store(bends, k - 1, d2)
        d3 = (next_d2 - d2) * _at(mesh, _INVERSE_WIDTH, k - 1)

        g = load(solution, k) * _at(mesh, _GAIN, k) - _at(mesh, _SECOND_BAND, k + 2) * load(
            solution, k + 2
        )
        g = g - _at(mesh, _FIRST_BAND, k + 1) * next_g
        store(solution, k, g)
        d4 = (next_g - g) * _at(mesh, _INVERSE_SPAN, k - 1)
        d5 = (next_d4 - d4) * _at(mesh, _INVERSE_WIDTH, k - 1)
        scatter_add_pair(jumps, row(mesh.knots, k), axis * (next_d3 - d3), next_d5 - d5)
        next_g, next_d2, next_d3, next_d4, next_d5 = g, d2, d3, d4, d5


@step
def solve_narrow(mesh: Mesh, rows: Floats, axis: Tile, solves: Solves, jumps: Floats) -> None:
    """Add the jumps of VEMD's envelopes: cubic splines along `axis`, and quintic ones across.

    There are two or three channels, which are projected on the way.
    """
    _reduce_order_3(mesh, rows, narrow(axis), True, solves)
    _substitute_order_3(mesh, narrow(axis), solves, jumps)


@step
def solve_wide(mesh: Mesh, rows: Floats, axis: Tile, solves: Solves, jumps: Floats) -> None:
    """Do as `solve_narrow` does for four of more channels, after `project`."""
    _reduce_order_3(mesh, rows, axis, False, solves)
    _substitute_order_3(mesh, axis, solves, jumps)


@inlined
def _fourth_derivative(mesh: Mesh, g: Floats, k: int) -> Tile:
    return (load(g, k + 2) - load(g, k + 1)) * _at(mesh, _INVERSE_SPAN, k)


@step
def anchor_order_3(
    mesh: Mesh, nodes: Nodes, rows: Floats, axis: Tile, solves: Solves, total: Sum
) -> None:
    """Add the derivatives of what `solve_narrow` or `solve_wide` has found to the anchors."""
    _anchor_cubic(mesh, nodes, solves.along, solves.bends, axis, total)

    g, y = solves.solution, solves.values
    for anchor in range(total.n_anchors):
        k, (dt, is_before) = nodes.anchor_row[anchor], _to_anchor(mesh, nodes, anchor)
        for j in range(k - 1, k + 2):
            store(y, j, gather(rows, row(mesh.knots, j)) - axis * load(solves.along, j))
        before, after = _width(mesh, k - 1), _width(mesh, k)
        previous_d4, d4 = _fourth_derivative(mesh, g, k - 1), _fourth_derivative(mesh, g, k)
        next_d4 = _fourth_derivative(mesh, g, k + 1)
        d3 = 0.5 * (load(g, k + 1) + before * d4)
        # Taylor's formula towards both neighbours of knot k leaves d1 and d2 as the unknowns.
        forward = _slope(mesh, y, k) - after * after * (1.0 / 6.0) * (
            d3 + 0.05 * after * (4.0 * d4 + next_d4)
        )
        backward = _slope(mesh, y, k - 1) - before * before * (1.0 / 6.0) * (
            d3 - 0.05 * before * (4.0 * d4 + previous_d4)
        )
        d2 = (forward - backward) * (2.0 * _at(mesh, _INVERSE_SPAN, k))
        d5 = (next_d4 - d4) * ((1.0 - is_before) * _at(mesh, _INVERSE_WIDTH, k))
        d5 = d5 + (d4 - previous_d4) * (is_before * _at(mesh, _INVERSE_WIDTH, k - 1))
        d0, d1, d2, d3, d4 = shift_quintic(
            mesh.weight * load(y, k), forward - 0.5 * after * d2, d2, d3, d4, d5, dt
        )
        add_to_anchor(total.anchors, anchor, 0, d0)
        add_to_anchor(total.anchors, anchor, 1, d1)
        add_to_anchor(total.anchors, anchor, 2, d2)
        add_to_anchor(total.anchors, anchor, 3, d3)
        add_to_anchor(total.anchors, anchor, 4, d4)
        add_to_anchor(total.anchors, anchor, 5, d5)
