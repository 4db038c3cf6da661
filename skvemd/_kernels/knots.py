"""The knots of eight envelopes: the extrema along four directions, continued past both ends.

Lane 2j is the upper envelope of direction j and lane 2j + 1 the lower one.

A *slot* here is a knot's row in the work arrays, such as `Knots.time`. It is not a place in a
stack, as it is elsewhere in the package. A knot that lies on a sample has that sample's index as
its slot. The outermost knots of each envelope have *outer slots*, from `Knots.capacity` on, because
a reflected knot has the vector of one sample at the time of another.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import inlined, kernel, looping_step, step
from skvemd._compiler.memory import aligned_empty, apart_zeros
from skvemd._compiler.simd import LANES, QUAD, SEARCH, count_leading
from skvemd._kernels.envelope_pins import SAME_TIME, Window, fill_gaps, may_need_filling
from skvemd._kernels.extrema import TIE, WORD, list_extrema, project_signs, take_steps
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

MIN_EXTREMA = 3  # a direction with fewer is left out of the mean
N_MIRRORED = 2

# A knot's pull on a spline falls by 0.27 a knot for cubics and 0.43 for quintics, so this many
# knots away it is rounding. Wrapping so many around makes a spline periodic.
N_WRAPPED = 48


class Knots(NamedTuple):
    """Work arrays that hold the knots of eight envelopes."""

    capacity: int  # in samples; the outer slots start here
    n_outer: int  # slots of its own that an envelope has at each end
    slots: Integers  # (8, n_entries): each envelope's knots in order of time
    counts: Integers  # (8,): how many; 0 if the direction is left out
    time: Floats  # of each slot
    source: Integers  # the sample behind each outer slot
    n_added: Integers  # (2, 2): the knots added to the upper and lower envelope at each end
    steps: Floats  # (n_channels, padded n_times)
    rising: Integers  # (4, n_words)
    falling: Integers
    scratch: Integers


class KnotRules(NamedTuple):
    """How knots are chosen."""

    periodic: bool
    fills_gaps: bool
    uneven: bool
    period: float


def allocate_knots(n_times: int, n_channels: int, periodic: bool) -> Knots:
    """Make room for signals of up to `n_times` samples."""
    n_outer = N_WRAPPED if periodic else N_MIRRORED
    # Except at the ends, knots are at least two samples apart.
    # A row's length is an odd multiple of 16, so that the rows use different sets of the cache.
    n_entries = ((n_times // 2 + 2 * n_outer + SEARCH + 2 * LANES) // 16 | 1) * 16
    n_words = n_times // WORD + 1
    return Knots(
        capacity=n_times,
        n_outer=n_outer,
        slots=np.zeros((LANES, n_entries), np.int32),
        counts=apart_zeros(LANES, dtype=np.int64),
        time=np.zeros(n_times + LANES * 2 * n_outer),
        source=apart_zeros(LANES * 2 * n_outer, dtype=np.int64),
        n_added=apart_zeros(2, 2, dtype=np.int64),
        steps=aligned_empty(n_channels, n_words * WORD + LANES),
        rising=apart_zeros(QUAD, n_words, dtype=np.int64),
        falling=apart_zeros(QUAD, n_words, dtype=np.int64),
        scratch=np.zeros(n_entries, np.int32),
    )


@inlined
def outer_slot(knots: Knots, lane: int, end: int, j: int) -> int:
    """Return the j-th of an envelope's own slots at one end."""
    return knots.capacity + (2 * lane + end) * knots.n_outer + j


@inlined
def _extremum(knots: Knots, lane: int, end: int, j: int) -> int:
    """Return the position of an envelope's j-th extremum, counted from one end, or of its last."""
    last = knots.counts[lane] - 1
    return knots.slots[lane, knots.n_outer + (max(last - j, 0) if end else min(j, last))]


@inlined
def _add_outer(knots: Knots, lane: int, end: int, j: int, source: int, time: float) -> None:
    """Make the j-th knot beyond an envelope's extrema."""
    slot, n_outer = outer_slot(knots, lane, end, j), knots.n_outer
    knots.source[slot - knots.capacity], knots.time[slot] = source, time
    knots.slots[lane, n_outer + knots.counts[lane] + j if end else n_outer - 1 - j] = slot


@inlined
def _reflect(
    knots: Knots, lane: int, end: int, axis: int, first: int, second: int, count: int
) -> None:
    """Add the images of two samples about a third; only the first `count` are kept."""
    twice = 2.0 * knots.time[axis]
    _add_outer(knots, lane, end, 0, first, twice - knots.time[first])
    _add_outer(knots, lane, end, 1, second, twice - knots.time[second])
    knots.n_added[lane & 1, end] = min(count, N_MIRRORED)


@inlined
def _mirror(
    knots: Knots, mode: Floats, window: Window, axes: Floats, direction: int, end: int
) -> None:
    """Continue both envelopes of a direction past one end, by Rilling's rule.

    The *near* envelope has the extremum nearest to the edge. If the edge lies on its side of the
    far one's first extremum, and the images then reach the edge, the axis is the nearest extremum.
    Otherwise it is the edge, which in the first case counts as an extremum of the far envelope.
    """
    edge, outward = (window.stop - window.start - 1, 1) if end else (0, -1)
    upper, lower = 2 * direction, 2 * direction + 1
    lower_is_near = (
        outward * (_extremum(knots, lower, end, 0) - _extremum(knots, upper, end, 0)) > 0
    )
    near, far = upper + lower_is_near, lower - lower_is_near
    near0, far0 = _extremum(knots, near, end, 0), _extremum(knots, far, end, 0)
    near1, far1 = _extremum(knots, near, end, 1), _extremum(knots, far, end, 1)
    near2, far2 = _extremum(knots, near, end, 2), _extremum(knots, far, end, 2)

    height = 0.0
    for c in range(axes.shape[0]):
        height += axes[c, direction] * (mode[c, window.start + edge] - mode[c, window.start + far0])
    # A filled gap may have taken one envelope, or both, to the edge already.
    is_inside = (height * (1 - 2 * lower_is_near) > TIE) | (near0 == edge)
    needed = outward * (2.0 * knots.time[near0] - knots.time[edge]) + SAME_TIME
    reaches = max(outward * knots.time[near2], outward * knots.time[far1]) <= needed

    about_near, on_edge = is_inside & reaches, far0 == edge
    axis = near0 if about_near else edge
    first, second = (near1, near2) if about_near else (near0, near1)
    _reflect(knots, near, end, axis, first, second, knots.counts[near] - about_near)
    first, second = (far1, far2) if on_edge else (far0, far1) if is_inside else (edge, far0)
    _reflect(knots, far, end, axis, first, second, knots.counts[far] + 1 - is_inside - on_edge)


@step
def _wrap(knots: Knots, lane: int, end: int, period: float) -> None:
    """Continue an envelope past one end with the extrema of the other."""
    count = knots.counts[lane]
    for j in range(N_WRAPPED):
        source = _extremum(knots, lane, 1 - end, j % count)
        shift = (2 * end - 1) * (1 + j // count) * period
        _add_outer(knots, lane, end, j, source, knots.time[source] + shift)
    knots.n_added[lane & 1, end] = N_WRAPPED


@inlined
def _close(knots: Knots, lane: int) -> None:
    """Count the added knots in, and see that the two outermost at each end have outer slots."""
    slots, n_outer = knots.slots[lane], knots.n_outer
    before, after = knots.n_added[lane & 1, 0], knots.n_added[lane & 1, 1]
    count = knots.counts[lane] = before + knots.counts[lane] + after
    if before + after == 2 * n_outer:
        return
    if before < n_outer:
        for k in range(count):
            slots[k] = slots[k + n_outer - before]
    for end in range(2):
        for j in range(knots.n_added[lane & 1, end], n_outer):
            k = count - 1 - j if end else j
            if k >= n_outer or not end:
                slot = outer_slot(knots, lane, end, j)
                knots.source[slot - knots.capacity], knots.time[slot] = (
                    slots[k],
                    knots.time[slots[k]],
                )
                slots[k] = slot


@inlined
def count_up_to(positions: Integers, start: int, limit: int) -> int:
    """Return the index of the first position above `limit`, searching from `start`."""
    while True:
        found = count_leading(positions, start, limit)
        start += found
        if found < SEARCH:
            return start


@inlined
def _count_outside(positions: Integers, count: int, start: int, stop: int) -> tuple[int, int]:
    """Count the sorted positions before `start` and those from `stop` on."""
    after = 0
    while after < count and positions[count - 1 - after] >= stop:
        after += 1
    return min(count, count_up_to(positions, 0, start - 1)), after


@looping_step
def copy_times(knots: Knots, times: Floats, window: Window) -> bool:
    """Give the slots of a window's samples their times, and tell whether they are one apart."""
    in_window, n_uneven = times[window.start : window.stop], 0
    origin = in_window[0]
    for t in range(len(in_window)):
        knots.time[t] = in_window[t]
        n_uneven += in_window[t] != origin + t
    return n_uneven == 0


@inlined
def list_pair(knots: Knots, n_times: int, rules: KnotRules, direction: int) -> None:
    """List the extrema along one direction, once the signs of its steps are known."""
    n_outer, upper, lower = knots.n_outer, 2 * direction, 2 * direction + 1
    knots.counts[upper], knots.counts[lower] = list_extrema(
        knots.rising[direction],
        knots.falling[direction],
        n_times - 1 + int(rules.periodic),
        rules.periodic,
        knots.slots[upper, n_outer:],
        knots.slots[lower, n_outer:],
    )


@inlined
def place_pair(
    knots: Knots,
    mode: Floats,
    strict: NDArray[np.bool_],
    window: Window,
    rules: KnotRules,
    axes: Floats,
    direction: int,
    oscillates: bool,
) -> tuple[bool, int]:
    """Do for one direction what `place_knots` does, after `list_pair`."""
    n_times, n_outer = window.stop - window.start, knots.n_outer
    cut_before, cut_after = window.start > 0, window.stop < mode.shape[1]
    n_spare, upper, lower = n_times, 2 * direction, 2 * direction + 1
    n_extrema = n_real = knots.counts[upper] + knots.counts[lower]
    for lane in range(upper, lower + 1):
        positions, count = knots.slots[lane, n_outer:], knots.counts[lane]
        positions[count] = n_times
        if not oscillates and not rules.periodic:
            first, last = window.real_start + 1, window.real_stop - 1
            before, after = _count_outside(positions, count, first, last)
            n_real -= before + after
        if (cut_before or cut_after) and _is_used(axes, direction):
            before, after = _count_outside(positions, count, window.core_start, window.core_stop)
            n_spare = min(n_spare, before if cut_before else n_times)
            n_spare = min(n_spare, after if cut_after else n_times)
        if n_extrema < MIN_EXTREMA:
            knots.counts[lane] = 0
        elif rules.fills_gaps and (
            rules.uneven or may_need_filling(positions, count, window, strict)
        ):
            knots.counts[lane] = fill_gaps(
                positions, count, window, strict, knots.time, knots.scratch
            )
    oscillates = oscillates or n_real >= MIN_EXTREMA
    if n_extrema >= MIN_EXTREMA:
        if rules.periodic:
            for end in range(2):
                for lane in range(upper, lower + 1):
                    _wrap(knots, lane, end, rules.period)
        else:
            _mirror(knots, mode, window, axes, direction, 0)
            _mirror(knots, mode, window, axes, direction, 1)
        for lane in range(upper, lower + 1):
            _close(knots, lane)
    return oscillates, n_spare


@inlined
def place_knots(
    knots: Knots,
    mode: Floats,
    strict: NDArray[np.bool_],
    window: Window,
    rules: KnotRules,
    axes: Floats,
    oscillates: bool,
) -> tuple[bool, int]:
    """Find the knots along the four directions in the columns of `axes`; zero columns are unused.

    It follows `copy_times` and `take_steps`.

    Returns
    -------
    oscillates : bool
        Whether a direction has three extrema among the real samples, if that was not known.
    n_spare : int
        The fewest extrema that an envelope has between the core and a cut in the mode.
    """
    n_spare = n_times = window.stop - window.start
    project_signs(knots.steps, n_times - 1 + int(rules.periodic), axes, knots.rising, knots.falling)
    for direction in range(QUAD):  # list all first: reading a list just written is slow
        list_pair(knots, n_times, rules, direction)
    for direction in range(QUAD):
        oscillates, spare = place_pair(
            knots, mode, strict, window, rules, axes, direction, oscillates
        )
        n_spare = min(n_spare, spare)
    return oscillates, n_spare


@inlined
def _is_used(axes: Floats, direction: int) -> bool:
    length = 0.0
    for c in range(axes.shape[0]):
        length += abs(axes[c, direction])
    return length > 0.0


@kernel
def find_knots(
    knots: Knots,
    mode: Floats,
    times: Floats,
    floor: float,
    strict: NDArray[np.bool_],
    window: Window,
    rules: KnotRules,
    axes: Floats,
) -> bool:
    """Run `place_knots` from Python."""
    copy_times(knots, times, window)
    take_steps(mode, window.start, window.stop, rules.periodic, floor, knots.steps)
    return place_knots(knots, mode, strict, window, rules, axes, False)[0]
