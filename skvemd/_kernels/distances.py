"""Rehman's amplitude for MEMD: the sum over the directions of the length of U - V.

A length is not linear, so it needs each envelope at each sample. They are traced from the solve
that the local mean has just made, eight samples at a time.
"""

from typing import NamedTuple

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.memory import aligned_empty, aligned_zeros
from skvemd._compiler.simd import LANES, QUAD, Lanes, gather, lanes, load, root, row, store, where
from skvemd._kernels.knots import Knots
from skvemd._kernels.splines import Mesh
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True


class Traces(NamedTuple):
    """Work arrays. They have no room if the amplitude is not to be found this way."""

    pieces: Floats  # (4, 4, 8): the coefficients of one piece of each envelope, constant first
    envelopes: Floats  # (8, 4, n_padded): four channels of each
    squares: Floats  # (4, n_padded): of each direction's length, over the channels so far
    total: Floats  # (n_padded,): of the lengths; all zero between calls


def allocate_traces(n_times: int) -> Traces:
    """Make room for `n_times` samples, which may be 0."""
    n_padded = (n_times // LANES + 2 | 1) * LANES if n_times else 0
    return Traces(
        aligned_empty(4, QUAD, LANES),
        aligned_zeros(LANES, QUAD, n_padded),
        aligned_empty(QUAD, n_padded),
        aligned_zeros(n_padded),
    )


@inlined
def _coefficients(pieces: Floats, c: int, lane: int) -> tuple[Lanes, ...]:
    a, b = lanes(pieces[0, c, lane]), lanes(pieces[1, c, lane])
    return a, b, lanes(pieces[2, c, lane]), lanes(pieces[3, c, lane])


@inlined
def _horner(a: tuple[Lanes, ...], dt: Lanes) -> Lanes:
    return a[0] + dt * (a[1] + dt * (a[2] + dt * a[3]))


@inlined
def _write_piece(
    time: Floats, slot: int, start: int, stop: int, lane: int, d2: Floats, work: Traces
) -> None:
    """Write one envelope's piece, whose origin is a slot, from `start` to `stop` or further."""
    pieces, out, origin = work.pieces, work.envelopes[lane], lanes(time[slot])
    a, b = _coefficients(pieces, 0, lane), _coefficients(pieces, 1, lane)
    c, d = _coefficients(pieces, 2, lane), _coefficients(pieces, 3, lane)
    while True:
        dt = load(time, start) - origin
        store(out[0], start, _horner(a, dt))
        store(out[1], start, _horner(b, dt))
        store(out[2], start, _horner(c, dt))
        if d2.ndim == 3:  # its tiles are not narrow
            store(out[3], start, _horner(d, dt))
        start += LANES
        if start >= stop:
            return


@step
def trace_envelopes(
    knots: Knots, mesh: Mesh, n_knots: int, n_times: int, rows: Floats, d2: Floats, work: Traces
) -> None:
    """Write four channels of eight weighted envelopes, given their second derivatives.

    A piece may be written too far; the next overwrites its excess. The outermost pieces that are
    written go on to the ends, since the splines are not-a-knot.
    """
    first, weight, pieces = knots.n_outer - 1, load(mesh.weight, 0), work.pieces
    bends = where(load(mesh.size, 0) > 3.0, 1.0, 0.0)
    y = weight * gather(rows, row(mesh.slot_rows, first))
    for k in range(first, max(n_knots - knots.n_outer, first + 1)):
        inverse_width, bend = load(mesh.inverse_width, k), 0.5 * load(d2, k)
        next_y, width = weight * gather(rows, row(mesh.slot_rows, k + 1)), 1.0 / inverse_width
        cubic = (0.5 * load(d2, k + 1) - bend) * ((1.0 / 3.0) * bends * inverse_width)
        store(pieces, 0, y)
        store(pieces, 1, (next_y - y) * inverse_width - width * (bend + width * cubic))
        store(pieces, 2, bend)
        store(pieces, 3, cubic)
        y = next_y
        for lane in range(LANES):
            last = max(knots.counts[lane] - knots.n_outer - 1, first)
            if k > last:
                continue
            slot, stop = knots.slots[lane, k], knots.slots[lane, k + 1] if k < last else n_times
            _write_piece(knots.time, slot, slot if k > first else 0, stop, lane, d2, work)


@step
def add_lengths(knots: Knots, n_times: int, is_first: bool, is_last: bool, work: Traces) -> None:
    """Add four traced channels to the squares; after the last four, add up the lengths."""
    for direction in range(QUAD):
        if knots.counts[2 * direction] == 0:
            continue
        upper, lower = work.envelopes[2 * direction], work.envelopes[2 * direction + 1]
        squares = work.squares[direction]
        for t in range(0, n_times, LANES):
            a, b = load(upper[0], t) - load(lower[0], t), load(upper[1], t) - load(lower[1], t)
            c, d = load(upper[2], t) - load(lower[2], t), load(upper[3], t) - load(lower[3], t)
            own = (a * a + b * b) + (c * c + d * d)
            own = own if is_first else own + load(squares, t)
            if is_last:
                store(work.total, t, load(work.total, t) + root(own))
            else:
                store(squares, t, own)
