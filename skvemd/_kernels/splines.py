"""Interpolate eight envelopes at once, four channels at a time, and add them to a `SplineSum`.

With knots t_k, widths h_k = t_{k+1} - t_k and slopes s_k = (y_{k+1} - y_k) / h_k, each spline is
one banded solve. Its factors depend on the knots alone and serve all channels. Envelopes with
fewer knots than the longest are padded with rows whose solution is zero.
"""

from typing import NamedTuple, TypeAlias

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import (
    Index,
    Lanes,
    Tile,
    column,
    gather,
    lanes,
    load,
    narrow,
    pack_bits,
    pick,
    row,
    row_positions,
    scatter_add,
    store,
    tile,
    where,
)
from skvemd._kernels.summed import add_to_anchor, shift_cubic, shift_quintic
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

PADDING = 3  # rows that the solves read past the last knot

_Three: TypeAlias = tuple[Lanes, Lanes, Lanes]


class Mesh(NamedTuple):
    """The knots of eight envelopes. Tables are (n_rows, 8), a knot a row."""

    slots: Integers  # (8, capacity)
    slot_rows: Integers  # the same after `interleave`
    slot_time: Floats
    even_rows: Integers  # (2,): from and before which row a knot's time is its slot + slot_time[0]
    size: Floats  # (8,): knots in each envelope
    weight: Floats  # (8,): each envelope's weight in the sum
    width: Floats  # the first cubic solve measures these; the padding is one apart
    inverse_width: Floats


class Factors(NamedTuple):
    """A factored banded matrix and its solution, a knot a row."""

    first_band: Floats
    second_band: Floats
    inverse_pivot: Floats
    inverse_span: Floats  # 1 / (h_{k-1} + h_k)
    reduced: Floats  # tiles, narrow tiles or, for the projection alone, (n_rows, 8)
    solution: Floats  # likewise, and it may be the same array


class Ordinates(NamedTuple):
    """The values to interpolate: the signal's, plus `loading` times its projection.

    If the solution has room for one channel only, the signal is left out, and the loading is
    applied after the solve.
    """

    rows: Floats  # (n_slots, 4): four channels of the signal
    projection: Floats  # (n_rows, 8)
    with_projection: bool
    loading: Tile


class Target(NamedTuple):
    """Where four channels of the splines go."""

    jumps: Floats
    anchors: Floats
    n_anchors: int
    anchor_time: Floats
    interval: Integers  # (8, n_anchors): the last knot up to each anchor, from 1 to count - 3


@inlined
def _fitted(solution: Floats, value: Tile) -> Tile:
    """Narrow a tile if the solution is. numba decides by `ndim` as it compiles."""
    if solution.ndim == 4:
        return narrow(value)
    return value


@inlined
def _ordinate(solution: Floats, values: Ordinates, mesh: Mesh, k: int) -> Tile | Lanes:
    if solution.ndim == 2:
        return load(values.projection, k)
    y = _fitted(solution, gather(values.rows, row(mesh.slot_rows, k)))
    return y + values.loading * load(values.projection, k) if values.with_projection else y


@inlined
def _ordinate_by_lane(solution: Floats, values: Ordinates, mesh: Mesh, k: Index) -> Tile | Lanes:
    if solution.ndim == 2:
        return pick(values.projection, k)
    y = _fitted(solution, gather(values.rows, column(mesh.slots, k)))
    return y + values.loading * pick(values.projection, k) if values.with_projection else y


@inlined
def _loaded(solution: Floats, loading: Tile, value: Tile | Lanes) -> Tile:
    if solution.ndim == 2:
        return loading * value
    return value


@inlined
def _time(mesh: Mesh, k: int | Index) -> Lanes:
    return gather(mesh.slot_time, column(mesh.slots, k))


@step
def add_linear(
    mesh: Mesh, n_knots: int, factors: Factors, values: Ordinates, target: Target
) -> None:
    """Add the polygons through the knots."""
    solution, weight = factors.solution, load(mesh.weight, 0)
    y, slope = _ordinate(solution, values, mesh, 0), _fitted(solution, tile(0.0))
    for k in range(n_knots - 1):
        next_y = _ordinate(solution, values, mesh, k + 1)
        next_slope = (next_y - y) * (weight * load(mesh.inverse_width, k))
        scatter_add(target.jumps, row(mesh.slot_rows, k), next_slope - slope)
        y, slope = next_y, next_slope

    for anchor in range(target.n_anchors):
        i = column(target.interval, anchor)
        y = _ordinate_by_lane(solution, values, mesh, i)
        slope = (_ordinate_by_lane(solution, values, mesh, i + 1) - y) * pick(mesh.inverse_width, i)
        dt = target.anchor_time[anchor] - _time(mesh, i)
        add_to_anchor(target.anchors, anchor, 0, weight * (y + dt * slope))
        add_to_anchor(target.anchors, anchor, 1, weight * slope)


@inlined
def _cubic_row(
    before: Lanes, after: Lanes, k: int, last: Lanes, natural: bool
) -> tuple[Lanes, Lanes, Lanes]:
    """Return the three coefficients of a row that may be an envelope's first or last.

    The second derivatives at the outer knots are zero in a natural spline. In a not-a-knot spline
    they continue the line through the next two, and with three knots they equal the middle one,
    which makes a parabola.
    """
    lower, diagonal, upper = before, 2.0 * (before + after), after
    if not natural:
        bends = where(last > 1.0, 1.0, 0.0)
        if k == 1:
            shift = bends * before * before / after
            diagonal, upper = diagonal + before + shift, upper - shift
        if pack_bits(where(last > k, 0.0, last) >= k):
            closing = where(last > k, 0.0, after)
            shift = bends * closing * closing / before
            diagonal, lower = diagonal + closing + shift, lower - shift
    return lower, diagonal, upper


@step
def reduce_cubic(
    mesh: Mesh,
    n_knots: int,
    natural: bool,
    factors: Factors,
    values: Ordinates,
    is_first: bool,
    is_last: bool,
) -> None:
    """Eliminate forwards, for the second derivatives m at the inner knots.

    Row k is h_{k-1} m_{k-1} + 2 (h_{k-1} + h_k) m_k + h_k m_{k+1} = 6 (s_k - s_{k-1}). The first
    solve on a mesh measures the widths and factors the matrix as it goes. Unless it is also the
    last, it keeps both for the others.
    """
    solution, last, scale = factors.solution, load(mesh.size, 0) - 2.0, 6.0 * load(mesh.weight, 0)
    first_even, stop_even, origin = mesh.even_rows[0], mesh.even_rows[1], mesh.slot_time[0]
    time = _time(mesh, 1)
    before = where(last >= 0.0, time - _time(mesh, 0), 1.0)
    inverse_width = 1.0 / before
    store(mesh.width, 0, before)
    store(mesh.inverse_width, 0, inverse_width)

    y = _ordinate(solution, values, mesh, 0)
    slope = reduced = 0.0 * y
    upper = first_band = inverse_pivot = lanes(0.0)
    minor = earlier_minor = lanes(1.0)
    for k in range(1, n_knots):
        # Row k is factored while row k - 1 is eliminated, which then waits for no division.
        steepness, pull, share = inverse_width, first_band, scale * inverse_pivot
        if is_first:
            if first_even <= k < stop_even - 1:
                next_time = row_positions(mesh.slot_rows, k + 1) + origin
                after = next_time - time
                lower, diagonal, next_upper = before, 2.0 * (before + after), after
            else:
                next_time = _time(mesh, k + 1)
                after = where(last >= k, next_time - time, 1.0)
                lower, diagonal, next_upper = _cubic_row(before, after, k, last, natural)
            # A pivot is the ratio of two leading minors, whose recurrence has no division.
            earlier_minor, minor = minor, diagonal * minor - lower * upper * earlier_minor
            inverse_pivot, inverse_width = where(last >= k, earlier_minor / minor, 0.0), 1.0 / after
            if k & 7 == 0:  # before they overflow
                earlier_minor, minor = inverse_pivot, lanes(1.0)
            time, before, upper, first_band = next_time, after, next_upper, lower * inverse_pivot
            store(mesh.inverse_width, k, inverse_width)
            store(factors.second_band, k, upper * inverse_pivot)
            if not is_last:
                store(mesh.width, k, after)
                store(factors.first_band, k, first_band)
                store(factors.inverse_pivot, k, inverse_pivot)
        else:
            inverse_width, first_band = load(mesh.inverse_width, k), load(factors.first_band, k)
            inverse_pivot = load(factors.inverse_pivot, k)
        next_y = _ordinate(solution, values, mesh, k)
        next_slope = (next_y - y) * steepness
        reduced = (next_slope - slope) * share - pull * reduced
        store(factors.reduced, k - 1, reduced)
        y, slope = next_y, next_slope
    for k in range(n_knots, n_knots + PADDING - 1):
        store(mesh.width, k, 1.0)
        store(mesh.inverse_width, k, 1.0)


@step
def add_cubic(
    mesh: Mesh, n_knots: int, natural: bool, factors: Factors, values: Ordinates, target: Target
) -> None:
    """Substitute backwards after `reduce_cubic`, and add the cubic splines."""
    solution, loading, weight = factors.solution, values.loading, load(mesh.weight, 0)
    store(solution, n_knots - 1, 0.0)
    next_d2 = next_d3 = load(solution, n_knots - 1)
    for k in range(n_knots - 2, 0, -1):
        d2 = load(factors.reduced, k) - load(factors.second_band, k) * next_d2
        store(solution, k, d2)
        d3 = (next_d2 - d2) * load(mesh.inverse_width, k)
        scatter_add(
            target.jumps, row(mesh.slot_rows, k + 1), _loaded(solution, loading, next_d3 - d3)
        )
        next_d2, next_d3 = d2, d3
    if natural:
        jump = next_d3 - next_d2 * load(mesh.inverse_width, 0)
        scatter_add(target.jumps, row(mesh.slot_rows, 1), _loaded(solution, loading, jump))

    bends = where(load(mesh.size, 0) > (0.0 if natural else 3.0), 1.0, 0.0)
    for anchor in range(target.n_anchors):
        i = column(target.interval, anchor)
        y = _ordinate_by_lane(solution, values, mesh, i)
        rise = _ordinate_by_lane(solution, values, mesh, i + 1) - y
        time, inverse_width, d2 = _time(mesh, i), pick(mesh.inverse_width, i), pick(solution, i)
        d3 = (pick(solution, i + 1) - d2) * (bends * inverse_width)
        slope = rise * (weight * inverse_width)
        width = 1.0 / inverse_width
        d1 = slope - 0.5 * width * (d2 + (1.0 / 3.0) * width * d3)
        d0, d1, d2 = shift_cubic(weight * y, d1, d2, d3, target.anchor_time[anchor] - time)
        add_to_anchor(target.anchors, anchor, 0, _loaded(solution, loading, d0))
        add_to_anchor(target.anchors, anchor, 1, _loaded(solution, loading, d1))
        add_to_anchor(target.anchors, anchor, 2, _loaded(solution, loading, d2))
        add_to_anchor(target.anchors, anchor, 3, _loaded(solution, loading, d3))


@inlined
def quintic_row(widths: _Three, inverse_spans: _Three) -> _Three:
    """Return row k of the natural quintic spline's matrix, from the diagonal leftwards.

    S''' is a sum of quadratic B-splines N_k on the knots k - 3 to k, which meets the natural end
    conditions by itself. By Peano's formula the integral of N_k S''' is twice the difference of
    two second divided differences of the data. So the matrix is the B-splines' Gram matrix, here
    times 30: symmetric, positive definite, with five diagonals. The arguments are those of rows
    k - 3 to k - 1.
    """
    h0, h1, h2 = widths
    # The values of N_k at its two inner knots, and of N_{k-2} at its second.
    left, right = h0 * inverse_spans[1], h2 * inverse_spans[2]
    earlier = h0 * inverse_spans[0]
    middle = 4.0 + 6.0 * (left + left * left + right + right * right) + 2.0 * left * right
    diagonal = 6.0 * (h0 * left * left + h2 * right * right) + h1 * middle
    next_to = h0 * left * (10.0 - earlier - 6.0 * left)
    next_to = next_to + h1 * (1.0 - left) * (3.0 + 6.0 * left + right)
    return diagonal, next_to, h0 * left * earlier


@inlined
def _three_before(table: Floats, k: int) -> _Three:
    return load(table, k - 3), load(table, k - 2), load(table, k - 1)


@step
def add_quintic(
    mesh: Mesh, n_knots: int, factors: Factors, values: Ordinates, target: Target, is_first: bool
) -> None:
    """Solve for the natural quintic splines, and add them. The first solve factors as L D L^T."""
    solution, count, weight = factors.solution, load(mesh.size, 0), load(mesh.weight, 0)
    store(factors.inverse_span, 0, 0.0)
    y = _ordinate(solution, values, mesh, 0)
    slope = bend = reduced = earlier_reduced = _fitted(solution, tile(0.0))
    first_band = inverse_pivot = earlier_inverse_pivot = lanes(0.0)
    for k in range(1, n_knots):
        if is_first:
            store(factors.inverse_span, k, 1.0 / (load(mesh.width, k - 1) + load(mesh.width, k)))
        if is_first and k >= 3:
            spans = _three_before(factors.inverse_span, k)
            diagonal, next_to, two_off = quintic_row(_three_before(mesh.width, k), spans)
            next_to = next_to - two_off * first_band
            first_band, second_band = next_to * inverse_pivot, two_off * earlier_inverse_pivot
            pivot = diagonal - second_band * two_off - first_band * next_to
            earlier_inverse_pivot, inverse_pivot = inverse_pivot, where(count > k, 1.0, 0.0) / pivot
            store(factors.first_band, k, first_band)
            store(factors.second_band, k, second_band)
            store(factors.inverse_pivot, k, inverse_pivot)
        next_y = _ordinate(solution, values, mesh, k)
        next_slope = (next_y - y) * load(mesh.inverse_width, k - 1)
        next_bend = (next_slope - slope) * load(factors.inverse_span, k - 1)
        if k >= 3:
            known = (next_bend - bend) - load(factors.second_band, k) * earlier_reduced
            earlier_reduced, reduced = reduced, known - load(factors.first_band, k) * reduced
        store(solution, k, reduced)
        y, slope, bend = next_y, next_slope, next_bend
    for k in range(n_knots, n_knots + 2):
        store(factors.inverse_span, k, 0.0)
        store(factors.first_band, k, 0.0)
        store(factors.second_band, k, 0.0)
        store(solution, k, 0.0)

    # With g_k the coefficient of N_k, S''''(t_k) = 2 (g_{k+2} - g_{k+1}) / (h_{k-1} + h_k).
    next_g = later_g = next_d4 = next_d5 = _fitted(solution, tile(0.0))
    for k in range(n_knots - 1, 0, -1):
        g = _fitted(solution, tile(0.0))
        if k >= 3:
            g = load(solution, k) * (60.0 * weight * load(factors.inverse_pivot, k))
            g = g - load(factors.second_band, k + 2) * later_g
            g = g - load(factors.first_band, k + 1) * next_g
        store(solution, k, g)
        d4 = (next_g - g) * (2.0 * load(factors.inverse_span, k - 1))
        d5 = (next_d4 - d4) * load(mesh.inverse_width, k - 1)
        scatter_add(target.jumps, row(mesh.slot_rows, k), next_d5 - d5)
        later_g, next_g, next_d4, next_d5 = next_g, g, d4, d5
    store(solution, 0, 0.0)

    for anchor in range(target.n_anchors):
        i = column(target.interval, anchor)
        # The ordinates come first: reads that wait for their branches would fill the stack.
        y = _ordinate_by_lane(solution, values, mesh, i)
        rise = _ordinate_by_lane(solution, values, mesh, i + 1) - y
        earlier_rise = y - _ordinate_by_lane(solution, values, mesh, i - 1)
        before, after = pick(mesh.width, i - 1), pick(mesh.width, i)
        g0, g1 = pick(solution, i), pick(solution, i + 1)
        g2, g3 = pick(solution, i + 2), pick(solution, i + 3)
        two_over_span = 2.0 * pick(factors.inverse_span, i)
        previous_d4 = (g1 - g0) * (2.0 * pick(factors.inverse_span, i - 1))
        d4 = (g2 - g1) * two_over_span
        next_d4 = (g3 - g2) * (2.0 * pick(factors.inverse_span, i + 1))
        d3 = g1 + 0.5 * before * d4
        # Taylor's formula towards both neighbours of knot i leaves d1 and d2 as the unknowns.
        inverse_after = 1.0 / after
        forward = rise * (weight * inverse_after)
        forward = forward - after * after * (1.0 / 6.0) * (d3 + 0.05 * after * (4.0 * d4 + next_d4))
        backward = earlier_rise * (weight / before)
        backward = backward - before * before * (1.0 / 6.0) * (
            d3 - 0.05 * before * (4.0 * d4 + previous_d4)
        )
        d2, d5 = (forward - backward) * two_over_span, (next_d4 - d4) * inverse_after
        dt = target.anchor_time[anchor] - _time(mesh, i)
        d0, d1, d2, d3, d4 = shift_quintic(
            weight * y, forward - 0.5 * after * d2, d2, d3, d4, d5, dt
        )
        add_to_anchor(target.anchors, anchor, 0, d0)
        add_to_anchor(target.anchors, anchor, 1, d1)
        add_to_anchor(target.anchors, anchor, 2, d2)
        add_to_anchor(target.anchors, anchor, 3, d3)
        add_to_anchor(target.anchors, anchor, 4, d4)
        add_to_anchor(target.anchors, anchor, 5, d5)
