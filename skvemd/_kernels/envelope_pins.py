"""Pin an envelope to the signal across a long gap between its knots (`limit_overshoot`).

A spline that leaves close knots for a long gap swings out by a power of the ratio of the two
spacings. Knots on the signal take the swing away. Their spacing must grow slowly: a quintic's
ringing dies out only if each gap is under about 1.4 times the last.

A *zone* is 512 samples of a mode. It becomes *strict* when a sift overshoots there, or when it
holds a quiet stretch. In a strict zone knots are added to every uneven gap, and elsewhere only to
very long ones.
"""

from typing import NamedTuple

from numpy import bool_
from numpy.typing import NDArray

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import LANES, load_positions, pack_bits
from skvemd._types import Floats, Integers

ZONE_BITS = 9  # a zone has 2**9 samples
# Times closer than this many mean steps count as equal, so that rounding never decides a tie.
SAME_TIME = 1e-7
_GROWTH = 1.2  # each spacing of the added knots is this many times the one before

# A gap is long if it is over this many times the mean of the two or three gaps on one side of it.
# One gap is too few: a ripple on a peak of an ordinary oscillation gives two close knots.
_RATIO = 12
# In a strict zone, a gap is long if it is over this many times the next gap on either side.
_STRICT_RATIO = 2


class Window(NamedTuple):
    """The samples that a call works on. All but `start` and `stop` count from `start`."""

    start: int
    stop: int
    core_start: int  # the mean is wanted from here
    core_stop: int
    real_start: int  # the samples that are no forecast
    real_stop: int


@inlined
def _is_strict(strict: NDArray[bool_], first: int, last: int) -> bool:
    found = False
    for zone in range(first >> ZONE_BITS, (last >> ZONE_BITS) + 1):
        found |= strict[zone]
    return found


@inlined
def _may_have_long_gap(positions: Integers, count: int, n_times: int) -> bool:
    """Rule out most lists quickly: a long gap is over `_RATIO / 3` times the two beside it."""
    if count < 3:
        return False
    suspects, limit = 0, _RATIO // 3
    for k in range(0, count - 3, LANES):
        a, b = load_positions(positions, k), load_positions(positions, k + 1)
        c, d = load_positions(positions, k + 2), load_positions(positions, k + 3)
        is_long = pack_bits(b - a > limit * (d - b)) | pack_bits(d - c > limit * (c - a))
        suspects |= is_long & ~(-1 << min(count - 3 - k, LANES))
    first, last = positions[0], positions[count - 1]
    return (
        (suspects != 0)
        | (2 * first > limit * (positions[2] - first))
        | (2 * (n_times - 1 - last) > limit * (last - positions[count - 3]))
    )


@inlined
def may_need_filling(
    positions: Integers, count: int, window: Window, strict: NDArray[bool_]
) -> bool:
    """Tell whether `fill_gaps` could change a list on an even grid."""
    n_times = window.stop - window.start
    return _is_strict(strict, window.start, window.stop - 1) or _may_have_long_gap(
        positions, count, n_times
    )


@inlined
def _is_surely_short(
    positions: Integers, k: int, window: Window, strict: NDArray[bool_], time: Floats
) -> bool:
    """Rule out the gap before an inner knot quickly, as `_may_have_long_gap` does, but in time."""
    left, right = positions[k - 1], positions[k]
    first, last = (window.start + left) >> ZONE_BITS, (window.start + right) >> ZONE_BITS
    beside = min(time[left] - time[positions[k - 3]], time[positions[k + 2]] - time[right])
    is_lax = (last <= first + 1) & (not strict[first]) & (not strict[last])
    return is_lax & (time[right] - time[left] <= _RATIO // 3 * beside)


@step
def fill_gaps(
    positions: Integers,
    count: int,
    window: Window,
    strict: NDArray[bool_],
    time: Floats,
    scratch: Integers,
) -> int:
    """Add knots to the long gaps of a sorted list, and return the new count.

    The stretches before the first and after the last knot are gaps too, doubled by the mirror, and
    are filled up to the very end. Gaps are judged in time and filled in samples.
    """
    n_times = window.stop - window.start
    for k in range(count):
        scratch[k] = positions[k]
    n_out = 0
    for k in range(count + 1):
        if 3 <= k < count - 2 and _is_surely_short(scratch, k, window, strict, time):
            positions[n_out] = scratch[k]
            n_out += 1
            continue
        left, right = scratch[k - 1] if k > 0 else 0, scratch[k] if k < count else n_times - 1
        if _is_strict(strict, window.start + left, window.start + right):
            gap, ratio, fewest, most = time[right] - time[left], _STRICT_RATIO, 1, 1
        else:
            first, last = max(left, window.real_start), min(right, window.real_stop)
            gap = time[last] - time[first] if first < last else 0.0
            ratio, fewest, most = _RATIO, 2, 3
        gap = (2.0 if k == 0 or k == count else 1.0) * gap - SAME_TIME
        n_left, n_right = min(most, k - 1), min(most, count - 1 - k)
        is_long = False
        if n_left >= fewest:
            is_long |= gap * n_left > ratio * (time[left] - time[scratch[k - 1 - n_left]])
        if n_right >= fewest:
            is_long |= gap * n_right > ratio * (time[scratch[k + n_right]] - time[right])
        if not is_long:
            positions[n_out] = right
            n_out += k < count
            continue

        from_left = from_right = 1.0 * n_times
        if n_left >= fewest:
            from_left = (left - scratch[k - 1 - n_left]) / n_left
        if n_right >= fewest:
            from_right = (scratch[k + n_right] - right) / n_right
        if k == 0:
            positions[0], n_out = 0, 1
        # Walk in from the side with the smaller spacing. Knots from the right wait at the back.
        back = len(positions) - 1
        positions[back] = right
        while right - left >= 2 * min(from_left, from_right):
            if from_left <= from_right:
                left, from_left = left + int(from_left), from_left * _GROWTH
                positions[n_out] = left
                n_out += 1
            else:
                right, from_right = right - int(from_right), from_right * _GROWTH
                back -= 1
                positions[back] = right
        for i in range(back, len(positions)):
            positions[n_out] = positions[i]
            n_out += 1
    return n_out
