"""Find where a log changes its rate, as devices do to save power.

A *run* is the rows between two changes. The mean step is measured over blocks of 1, 2, 4, ...
arrivals. Short blocks show short runs on a steady clock, and long ones show a change under jitter.
A change is where that mean jumps by far more than it scatters on either side. Each run is then
searched again, with longer blocks. A rate that glides has no jumps. It is parted only where its
steps grow so long that they would all be pauses.
"""

import math
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skvemd._time.arrivals import last_of_packets
from skvemd._time.steps import PAUSE, SAME_RATE, usual_step
from skvemd._types import Floats, Integers

# Two tiles of so many blocks are compared, with half a tile between them for the change itself.
# The highest and the lowest block of each are ignored, as they may hold a pause.
_TILE = 8
_HALF = _TILE // 2
_SLOW_STEPS = 12  # so many pauses in a row are a lower rate
# A change is at least so many times the spread of the middle 80 % of the blocks on either side.
# Each change that fails joins two runs, so the test is repeated.
_CLEAR = (1.0, 2.0, 2.0, 2.0)


def find_changes(seconds: Floats) -> Integers:
    """Return the first row of each later run. Neighbours may yet prove to have the same rate."""
    latest = np.maximum.accumulate(seconds)
    rows = last_of_packets(latest)
    changes = _search(latest[rows], rows, 1)
    for start, stop in pairwise([0, *np.searchsorted(rows, changes), len(rows)]):
        changes += _part_glides(latest[rows[start:stop]], rows[start:stop])
    return np.sort(np.array(changes, np.intp))


def _part_glides(times: Floats, rows: Integers) -> list[int]:
    """Return the rows at which a run's steps pass half a pause, on their way to many pauses."""
    steps = np.diff(times) / np.diff(rows)
    is_pause = steps > PAUSE * (usual := usual_step(steps))
    if np.count_nonzero(is_pause) < _SLOW_STEPS:
        return []
    pauses = np.flatnonzero(is_pause)
    inside = pauses[_SLOW_STEPS - 1 :][
        pauses[_SLOW_STEPS - 1 :] - pauses[: 1 - _SLOW_STEPS] < _SLOW_STEPS
    ]
    edges = np.concatenate([[-1], np.flatnonzero(steps <= PAUSE / 2 * usual), [len(steps)]])
    after = np.unique(np.searchsorted(edges, inside))
    firsts = np.union1d(edges[after - 1] + 1, edges[after] + 1)
    if not len(firsts := firsts[(firsts > _HALF) & (firsts < len(times) - _HALF)]):
        return []
    parts = zip(np.split(times, firsts), np.split(rows, firsts), strict=True)
    return [*(rows[firsts - 1] + 1), *(row for part in parts for row in _part_glides(*part))]


def _search(times: Floats, rows: Integers, size: int) -> list[int]:
    """Search arrivals, at which `rows` came in, with blocks of `size` of them and longer ones."""
    if len(times) <= (2 * _TILE + _HALF) * size:
        return []
    levels = np.log(np.diff(times[::size]) / np.diff(rows[::size]))
    firsts = _propose(times, rows, levels, size)
    for clear in _CLEAR:
        firsts = _confirm(firsts, levels, size, clear)
    changes: list[int] = []
    for start, stop in pairwise([0, *firsts, len(times)]):
        changes += [int(rows[start - 1]) + 1] * (start > 0)
        changes += _search(times[start:stop], rows[start:stop], 2 * size)
    return changes


def _propose(times: Floats, rows: Integers, levels: Floats, size: int) -> list[int]:
    """Return the first arrival after each place where two tiles of `levels` lie clearly apart."""
    tiles = np.sort(sliding_window_view(levels, _TILE)[::_HALF], axis=1)
    low, high = tiles[:, 1], tiles[:, -2]
    gaps = np.maximum(low[3:] - high[:-3], low[:-3] - high[3:])
    spreads = np.maximum(high[3:] - low[3:], high[:-3] - low[:-3])
    firsts = [0]
    for tile in np.flatnonzero(gaps > np.maximum(spreads, SAME_RATE)).tolist():
        start, stop = tile * _HALF * size, (tile + 5) * _HALF * size + 1
        if start + 2 * size >= firsts[-1]:
            near = slice(max(start, firsts[-1]), stop)
            before, after = np.exp(tiles[[tile, tile + 3], 1:-1]).mean(axis=1)
            firsts.append(near.start + _locate(times[near], rows[near], before, after, size))
    return firsts[1:]


def _locate(times: Floats, rows: Integers, before: float, after: float, size: int) -> int:
    """Return the first arrival at the later of two steps.

    Against a clock between the two, the stamps gain up to the change and lose after it, or the
    other way round. No single step counts for much, and a pause for nothing.
    """
    spans, counts = np.diff(times), np.diff(rows)
    between = math.sqrt(before) * math.sqrt(after)
    most = size * (between - min(before, after)) * counts
    gains = np.clip(spans - between * counts, -most, most) * np.sign(before - after)
    gains[spans > PAUSE * max(before, after) * counts] = 0.0
    corner = int(np.cumsum(gains)[:-1].argmax()) + 1
    # That arrival fits both runs, unless a step beside it fits neither, or its size tells.
    beside = slice(corner - 1, corner + 1)
    into, out_of = np.abs(np.log(spans[beside] / counts[beside] / [before, after]))
    lean = min(abs(math.log(after / before)) / 2, 0.3)
    return corner + int(out_of - into > (lean if counts[corner - 1] == counts[corner] else -lean))


def _confirm(firsts: list[int], levels: Floats, size: int, clear: float) -> list[int]:
    """Keep the changes that stand out from the scatter of the whole runs beside them."""
    if not firsts:
        return firsts
    edges = [0, *(first // size for first in firsts), len(levels)]
    runs = (np.sort(levels[start : max(stop, start + 1)]) for start, stop in pairwise(edges))
    low, middle, high = np.array(
        [run[[skip := (len(run) + 4) // 10, len(run) // 2, -1 - skip]] for run in runs]
    ).T
    spreads = np.maximum((high - low)[1:], (high - low)[:-1])
    is_clear = np.abs(np.diff(middle)) > np.maximum(clear * spreads, SAME_RATE)
    return [first for first, is_kept in zip(firsts, is_clear, strict=True) if is_kept]
