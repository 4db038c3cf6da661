"""Where a mask puts the knots.

The envelopes along direction p have their knots at the extrema of ``p.H(t) + a cos(θ(t) - φ)``.
The mask is far stronger than the signal, so each of its cycles has one maximum and one minimum,
and the signal's slope only pulls them aside. That pull is computed, not searched for: it costs
work per knot, no noise adds knots, and the mask may be faster than the Nyquist frequency.

Lane 2j is the upper envelope of a group's direction j, and lane 2j + 1 the lower one. Row r of a
table is the knot in the window's cycle r - 1. The first and last rows pin all envelopes to the
ends of the window. The samples that carry a knot are the *nodes*, and only they are sifted.
"""

import math
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, looping_step, step
from skvemd._compiler.simd import LANES, column, gather, load, store, sum_channels, where
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

_CYCLES_AN_ANCHOR = 24  # see `summed`


class Envelopes(NamedTuple):
    """The directions and the mask's phases, in groups of eight envelopes."""

    axes: Floats  # (n_groups, n_quads, 4, 8)
    phase: Floats  # (n_groups, 8): the share of a cycle that passes before the knot
    side: Floats  # (8,): 1 for an upper envelope, -1 for a lower one
    weight: Floats  # (n_groups, 8): in the mean; 0 in the lanes that fill the last group


class Nodes(NamedTuple):
    """Work arrays for the knots of a window of a mask's cycles."""

    knots: Integers  # (n_groups, 8, n_rows): the node of each knot; its sample, while being placed
    sample: Integers  # of each node; negative before the signal's start
    time: Floats  # the same as a float
    anchor_row: Integers
    anchor: Integers  # the node of each anchor
    node: Integers  # of each sample from the window's first on; all zero between calls
    around: Integers  # (2, 8, n_rows): scratch
    table: Floats  # (n_rows, 8): scratch


@inlined
def window_ends(crests: Floats, first: int, stop: int) -> tuple[int, int]:
    """Return the samples at which the envelopes of the cycles from `first` to `stop` are pinned."""
    start = crests[first] - 0.75 * (crests[first + 1] - crests[first])
    return math.floor(start), math.ceil(crests[stop] + 0.75 * (crests[stop] - crests[stop - 1]))


@looping_step
def _list_samples(crests: Floats, phase: float, side: float, last: int, out: Integers) -> None:
    """List the real sample nearest to a quarter period before or after each of a lane's crests."""
    for k in range(len(crests) - 1):
        period = crests[k + 1] - crests[k]
        time = crests[k] + phase * period + 0.5 + side * max(0.25 * period, 1.0)
        out[k] = np.int32(min(max(time, 0.0), float(last)))


@step
def _measure_rises(rest: Floats, crests: Floats, phase: Floats, axes: Floats, nodes: Nodes) -> None:
    """Project the signal's rise over the half cycle around each crest; it is level outside."""
    before, after = nodes.around[0], nodes.around[1]
    for lane in range(LANES):
        _list_samples(crests, phase[lane], -1.0, rest.shape[1] - 1, before[lane])
        _list_samples(crests, phase[lane], 1.0, rest.shape[1] - 1, after[lane])
    for quad in range(rest.shape[0]):
        rows, axis = rest[quad], load(axes, quad)
        for k in range(len(crests) - 1):
            rise = sum_channels(
                axis * (gather(rows, column(after, k)) - gather(rows, column(before, k)))
            )
            store(nodes.table, k, load(nodes.table, k) + rise if quad else rise)


@step
def place_knots(
    rest: Floats,
    crests: Floats,
    first: int,
    stop: int,
    amplitude: float,
    envelopes: Envelopes,
    nodes: Nodes,
) -> tuple[int, int]:
    """Place the knots of the cycles from `first` to `stop`; count the nodes and the anchors.

    Cycle k of the mask starts at ``crests[k]``. A rise r moves a knot by x / (1 + |x|) of the room
    that it has, with x = r / (π amplitude). For a small r that is the move of the extremum. The
    room is a quarter period, less what keeps two knots from meeting on one sample.
    """
    n_cycles, (start, end) = stop - first, window_ends(crests, first, stop)
    node, table = nodes.node, nodes.table
    scale = load(envelopes.side, 0) * (1.0 / (math.pi * amplitude))
    node[0] = node[end - start] = 1
    for group in range(len(nodes.knots)):
        _measure_rises(
            rest, crests[first : stop + 1], envelopes.phase[group], envelopes.axes[group], nodes
        )
        for k in range(first, stop):
            period = crests[k + 1] - crests[k]
            room = 0.25 * (
                min(period, crests[k] - crests[k - 1], crests[k + 2] - crests[k + 1]) - 1.0
            )
            x = scale * load(table, k - first)
            crest = (crests[k] + 0.5 - start) + load(envelopes.phase, group) * period
            store(table, k - first, crest + room * x / where(x < 0.0, 1.0 - x, 1.0 + x))
        for lane in range(LANES):
            knots = nodes.knots[group, lane]
            knots[0], knots[n_cycles + 1] = 0, end - start
            for k in range(n_cycles):
                sample = int(table[k, lane])
                knots[k + 1], node[sample] = sample, 1

    n_anchors = (n_cycles + _CYCLES_AN_ANCHOR - 1) // _CYCLES_AN_ANCHOR
    for anchor in range(n_anchors):
        k = (2 * anchor + 1) * n_cycles // (2 * n_anchors)
        # The last sample that is before cycle k + 1's knots for sure; it is after those of k - 1.
        sample = int(0.25 * (crests[first + k] + 3.0 * crests[first + k + 1] - 1.0) - start)
        nodes.anchor_row[anchor], nodes.anchor[anchor], node[sample] = k + 1, sample, 1
    return _number_nodes(nodes, start, end, n_cycles + 2, n_anchors), n_anchors


@step
def _number_nodes(nodes: Nodes, start: int, end: int, n_rows: int, n_anchors: int) -> int:
    """List the marked samples, name the knots and anchors by their nodes, and clear the marks."""
    node, n_nodes = nodes.node, 0
    for t in range(end - start + 1):
        nodes.sample[n_nodes] = start + t
        n_nodes += node[t]
    for n in range(n_nodes):
        node[nodes.sample[n] - start], nodes.time[n] = n, nodes.sample[n]
    for group in range(len(nodes.knots)):
        for lane in range(LANES):
            knots = nodes.knots[group, lane]
            for row in range(n_rows):
                knots[row] = node[knots[row]]
    for anchor in range(n_anchors):
        nodes.anchor[anchor] = node[nodes.anchor[anchor]]
    for n in range(n_nodes):
        node[nodes.sample[n] - start] = 0
    return n_nodes
