"""A sum of splines of one degree, kept as one spline and evaluated once.

The knots lie on the grid, so the sum is fixed by the jumps of its top derivative, one a sample,
and by all its derivatives at one point. Rounding grows with the distance from that point to the
power of the degree, so there is such an *anchor* in the middle of every block of samples. No
block reaches across a pause in time.
"""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.memory import aligned_zeros, apart_zeros
from skvemd._compiler.simd import (
    LANES,
    QUAD,
    Quad,
    Tile,
    lanes,
    load,
    load_quad,
    pack_bits,
    prefetch,
    store_quad,
    sum_lanes,
    where,
)
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

N_DERIVATIVES = 6  # the value and five derivatives
_BEND_RATIO = 32.0**2  # see `measure_stretch`, which compares squares


class SplineSum(NamedTuple):
    """The sum of many splines in groups of four channels."""

    degree: int
    block: int  # samples that share an anchor, unless a break comes between them
    edges: Integers  # the first sample of each block, and then the number of samples
    jumps: Floats  # (n_quads, n_slots, 4)
    anchors: Floats  # (n_quads, n_anchors * 6, 4)


def allocate_sum(degree: int, n_quads: int, n_slots: int, n_breaks: int) -> SplineSum:
    """Make room for a sum. Its blocks keep the error near 1e-11 even for white noise."""
    block = 64 if degree == 5 else 128
    n_anchors = n_slots // block + 1 + n_breaks
    jumps = aligned_zeros(n_quads, n_slots, QUAD)
    anchors = aligned_zeros(n_quads, n_anchors * N_DERIVATIVES, QUAD)
    return SplineSum(degree, block, apart_zeros(n_anchors + 1, dtype=np.int64), jumps, anchors)


@step
def measure_stretch(mode: Floats, start: int, stop: int) -> int:
    """Return 1, 2 or 4: how many blocks of an even grid can share an anchor at no greater error.

    A mode's second differences bound the higher derivatives of splines through its samples. Those
    of white noise are above its peak; where they are 32 times smaller, blocks can be twice as long.
    """
    bend = peak = lanes(0.0)
    for c in range(mode.shape[0]):
        values = mode[c, start:stop]
        for first in range(1, len(values) - 1, LANES):
            t = min(first, len(values) - 1 - LANES)
            value = load(values, t)
            second = (load(values, t + 1) - value) - (value - load(values, t - 1))
            bend = where(second * second > bend, second * second, bend)
            peak = where(value * value > peak, value * value, peak)
    square = sum_lanes(peak) / LANES
    return (
        1
        if pack_bits(bend > square / _BEND_RATIO)
        else 2
        if pack_bits(bend > square / (_BEND_RATIO * _BEND_RATIO))
        else 4
    )


@step
def lay_blocks(spline: SplineSum, stretch: int, breaks: Integers, n_times: int) -> None:
    """Share the samples evenly between each two `breaks`, at which a block must start.

    Blocks grow a little if that spares an anchor for a short rest.
    """
    usual, start, n_laid = spline.block * stretch, 0, 0
    for k in range(len(breaks) + 1):
        stop = breaks[k] if k < len(breaks) else n_times
        n_blocks = max((stop - start + usual - 1 - usual // 6) // usual, 1)
        block = (stop - start + n_blocks - 1) // n_blocks
        while start < stop:
            spline.edges[n_laid], start, n_laid = start, min(start + block, stop), n_laid + 1
    spline.edges[n_laid] = n_times


@inlined
def anchor_position(spline: SplineSum, anchor: int) -> int:
    """Return the sample in the middle of a block."""
    return (spline.edges[anchor] + spline.edges[anchor + 1]) // 2


@inlined
def add_quad(array: Floats, k: int, value: Quad) -> None:
    """Add to row k of an (n, 4) array."""
    store_quad(array, k, load_quad(array, k) + value)


@inlined
def add_to_anchor(anchors: Floats, anchor: int, derivative: int, value: Tile) -> None:
    """Add one derivative of eight splines to an anchor."""
    add_quad(anchors, anchor * N_DERIVATIVES + derivative, sum_lanes(value))


@inlined
def shift_cubic(d0: Quad, d1: Quad, d2: Quad, d3: Quad, dt: float) -> tuple[Quad, Quad, Quad]:
    """Move the derivatives of a cubic by `dt`; the third stays."""
    half, third = 0.5 * dt, (1.0 / 3.0) * dt
    return d0 + dt * (d1 + half * (d2 + third * d3)), d1 + dt * (d2 + half * d3), d2 + dt * d3


@inlined
def shift_quintic(
    d0: Quad, d1: Quad, d2: Quad, d3: Quad, d4: Quad, d5: Quad, dt: float
) -> tuple[Quad, Quad, Quad, Quad, Quad]:
    """Move the derivatives of a quintic by `dt`; the fifth stays."""
    half, third, fourth, fifth = 0.5 * dt, (1.0 / 3.0) * dt, 0.25 * dt, 0.2 * dt
    return (
        d0 + dt * (d1 + half * (d2 + third * (d3 + fourth * (d4 + fifth * d5)))),
        d1 + dt * (d2 + half * (d3 + third * (d4 + fourth * d5))),
        d2 + dt * (d3 + half * (d4 + third * d5)),
        d3 + dt * (d4 + half * d5),
        d4 + dt * d5,
    )


@inlined
def _take(array: Floats, k: int) -> Quad:
    value = load_quad(array, k)
    store_quad(array, k, 0.0)
    return value


@step
def integrate(spline: SplineSum, time: Floats, n_times: int, values: Floats) -> None:
    """Add the sum's value at every sample to `values`, and leave the sum empty."""
    for quad in range(spline.jumps.shape[0]):
        jumps, anchors, out = spline.jumps[quad], spline.anchors[quad], values[quad]
        for anchor in range(n_times):
            first = spline.edges[anchor]
            if first == n_times:
                break
            block = spline.edges[anchor + 1] - first
            middle, row = anchor_position(spline, anchor), anchor * N_DERIVATIVES
            at_anchor = (
                _take(anchors, row),
                _take(anchors, row + 1),
                _take(anchors, row + 2),
                _take(anchors, row + 3),
                _take(anchors, row + 4),
                _take(anchors, row + 5),
            )
            add_quad(out, middle, at_anchor[0])
            # The anchor's derivatives hold to its right, so only the walk left undoes its jump.
            on_anchor = _take(jumps, middle)
            for way in range(-1, 2, 2):
                d0, d1, d2, d3, d4, d5 = at_anchor
                jump, t = on_anchor * min(way, 0), middle
                end = first if way < 0 else first + block - 1
                while t != end:
                    dt = time[t + way] - time[t]
                    if spline.degree == 5:
                        d5 = d5 + jump
                        d0, d1, d2, d3, d4 = shift_quintic(d0, d1, d2, d3, d4, d5, dt)
                    elif spline.degree == 3:
                        d3 = d3 + jump
                        d0, d1, d2 = shift_cubic(d0, d1, d2, d3, dt)
                    else:
                        d1 = d1 + jump
                        d0 = d0 + dt * d1
                    t += way
                    prefetch(jumps, t + block)  # the processor cannot foresee these turns
                    prefetch(out, t + block)
                    add_quad(out, t, d0)
                    jump = _take(jumps, t) * way
