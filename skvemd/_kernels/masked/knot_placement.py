"""Where a mask puts the knots.

The envelopes along direction p have their knots at the extrema of ``p.H(t) + a cos(θ(t) - φ)``.
The mask is far stronger than the signal, so each of its cycles has one maximum and one minimum,
and the signal's slope only pulls them aside. That pull is computed, not searched for: it costs
work per knot, no noise adds knots, and the mask may be faster than the Nyquist frequency.

Lane 2j is the upper envelope of a group's direction j, and lane 2j + 1 the lower one. Row r of a
table is the knot in the window's cycle r - 1. The first and last rows pin all envelopes to the
ends of the window. Only the *nodes* are sifted: the samples that carry a knot, or all samples if
there are more knots than samples.
"""

import math
from typing import NamedTuple

from skvemd._compiler.jit import inlined, looping_step, step
from skvemd._compiler.simd import (
    LANES,
    QUAD,
    Lanes,
    append_bits,
    gather,
    gather_first,
    lanes,
    load,
    row,
    row_positions,
    store,
    store_row,
    sum_channels,
    where,
)
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

_CYCLES_AN_ANCHOR = 24  # see `summed`
MARKS_A_WORD = 32  # the most that `append_bits` takes


class Envelopes(NamedTuple):
    """The directions and the mask's phases, in groups of eight envelopes."""

    axes: Floats  # (n_groups, n_quads, 4, 8)
    phase: Floats  # (n_groups, 8): the share of a cycle that passes before the knot
    side: Floats  # (8,): 1 for an upper envelope, -1 for a lower one
    weight: Floats  # (n_groups, 8): in the mean; 0 in the lanes that fill the last group
    n_channels: int


class Nodes(NamedTuple):
    """Work arrays for the knots of a window of a mask's cycles.

    A *place* is a sample counted from the window's start. Tables of knots are read by `row`.
    """

    places: Integers  # (n_groups, n_rows, 8): of the knots
    knots: Integers  # likewise: twice their nodes, since a node has two rows in `Sum` and `Outputs`
    place: Integers  # of each node
    time: Floats  # of each node, in samples; negative before the signal's start
    anchor_row: Integers
    anchor: Integers  # the node of each anchor
    marks: Integers  # a bit for each place that is a node; all zero between calls
    node: Integers  # of each marked place
    around: Integers  # (2, n_rows, 8): scratch
    rise: Floats  # (n_rows, 8): scratch


@inlined
def window_ends(crests: Floats, first: int, stop: int) -> tuple[int, int]:
    """Return the samples at which the envelopes of the cycles from `first` to `stop` are pinned."""
    start = crests[first] - 0.75 * (crests[first + 1] - crests[first])
    return math.floor(start), math.ceil(crests[stop] + 0.75 * (crests[stop] - crests[stop - 1]))


@inlined
def _clip(time: Lanes, last: float) -> Lanes:
    return where(time > 0.0, where(time < last, time, last), 0.0)


@step
def _measure_rises(
    rest: Floats, crests: Floats, envelopes: Envelopes, group: int, nodes: Nodes
) -> None:
    """Project the signal's rise over the half cycle around each crest; it is level outside."""
    before, after, phase = nodes.around[0], nodes.around[1], load(envelopes.phase, group)
    n_cycles, last, axes = len(crests) - 1, rest.shape[1] - 1.0, envelopes.axes[group]
    for k in range(n_cycles):
        period = crests[k + 1] - crests[k]
        middle, reach = crests[k] + phase * period + 0.5, max(0.25 * period, 1.0)
        store_row(before, k, _clip(middle - reach, last))
        store_row(after, k, _clip(middle + reach, last))
    if envelopes.n_channels == 1:
        rows, sign = rest[0], load(axes[0], 0)
        for k in range(n_cycles):
            change = gather_first(rows, row(after, k)) - gather_first(rows, row(before, k))
            store(nodes.rise, k, sign * change)
        return
    for quad in range(rest.shape[0]):
        rows, axis = rest[quad], load(axes, quad)
        for k in range(n_cycles):
            rise = sum_channels(axis * (gather(rows, row(after, k)) - gather(rows, row(before, k))))
            store(nodes.rise, k, load(nodes.rise, k) + rise if quad else rise)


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
    scale = load(envelopes.side, 0) * (1.0 / (math.pi * amplitude))
    for group in range(len(nodes.places)):
        _measure_rises(rest, crests[first : stop + 1], envelopes, group, nodes)
        places, phase = nodes.places[group], load(envelopes.phase, group)
        for k in range(first, stop):
            period = crests[k + 1] - crests[k]
            shortest = min(period, min(crests[k] - crests[k - 1], crests[k + 2] - crests[k + 1]))
            room, x = 0.25 * (shortest - 1.0), scale * load(nodes.rise, k - first)
            crest = (crests[k] + 0.5 - start) + phase * period
            store_row(places, k - first + 1, crest + room * x / where(x < 0.0, 1.0 - x, 1.0 + x))
        store_row(places, 0, lanes(0.0))
        store_row(places, n_cycles + 1, lanes(end - start))

    n_anchors = (n_cycles + _CYCLES_AN_ANCHOR - 1) // _CYCLES_AN_ANCHOR
    for anchor in range(n_anchors):
        k = (2 * anchor + 1) * n_cycles // (2 * n_anchors)
        # The last sample that is before cycle k + 1's knots for sure; it is after those of k - 1.
        place = int(0.25 * (crests[first + k] + 3.0 * crests[first + k + 1] - 1.0) - start)
        nodes.anchor_row[anchor], nodes.anchor[anchor] = k + 1, place
    if end - start < LANES * len(nodes.places) * n_cycles:
        return _number_all(nodes, start, end - start + 1, n_cycles + 2), n_anchors
    return _number_used(nodes, start, end - start + 1, n_cycles + 2, n_anchors), n_anchors


@looping_step
def _number_all(nodes: Nodes, start: int, n_places: int, n_rows: int) -> int:
    """Make every place a node."""
    for n in range(n_places):
        nodes.time[n] = start + n
    for group in range(len(nodes.places)):
        places, knots = nodes.places[group], nodes.knots[group]
        for k in range(n_rows):
            store_row(knots, k, 2.0 * row_positions(places, k))
    return n_places


@inlined
def _mark(marks: Integers, place: int) -> None:
    marks[place >> 5] |= 1 << (int(place) & (MARKS_A_WORD - 1))


@step
def _number_used(nodes: Nodes, start: int, n_places: int, n_rows: int, n_anchors: int) -> int:
    """Make the places of knots and anchors nodes, and name these by their nodes."""
    for group in range(len(nodes.places)):
        places = nodes.places[group]
        for lane in range(LANES):
            for k in range(n_rows):
                _mark(nodes.marks, places[k, lane] >> 2)
    for anchor in range(n_anchors):
        _mark(nodes.marks, nodes.anchor[anchor])
    n_nodes = 0
    for word in range((n_places - 1) // MARKS_A_WORD + 1):
        n_nodes = append_bits(nodes.place, n_nodes, nodes.marks[word], word * MARKS_A_WORD)
        nodes.marks[word] = 0
    for n in range(n_nodes):
        nodes.node[nodes.place[n]], nodes.time[n] = n, start + nodes.place[n]
    for group in range(len(nodes.places)):
        places, knots = nodes.places[group], nodes.knots[group]
        for lane in range(LANES):
            for k in range(n_rows):
                knots[k, lane] = 2 * QUAD * nodes.node[places[k, lane] >> 2]
    for anchor in range(n_anchors):
        nodes.anchor[anchor] = nodes.node[nodes.anchor[anchor]]
    return n_nodes
