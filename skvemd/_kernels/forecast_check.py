"""Test whether a forecast carries on as the mode left off, or a mirror would do better.

A mirror repeats the last extrema, so it is wrong by as much as they change from one cycle to the
next. A forecast can have two faults, each a sign that it has invented its extrema. It *breaks away*
if they change by far more than the real ones. It is *hasty* if they follow each other far sooner
than the real ones nearby.

The extrema are those of the projection on the mode's last step, so the test does not depend on the
directions of the sifting.
"""

import math

from skvemd._compiler.jit import kernel, step
from skvemd._kernels.mean import Modes
from skvemd._types import Floats, Integers

BOTH_ENDS = 3  # bit 0 stands for the forecast before a mode, and bit 1 for that after it
N_REAL, N_FORECAST = 6, 4  # the extrema that are compared

# The limits are tuned: lower ones catch more false forecasts, but also mirror more good ones.

# A forecast breaks away if its envelopes change, and also bend, by over so many times the change of
# the real ones.
_CHANGE, _BEND = 2.5, 1.5
# The *swing* is the height between the last two real extrema. A change of this share of it is
# always allowed, so that a steady wave is not judged by its rounding.
_NO_CHANGE = 3e-3
# A forecast is hasty if one of its half cycles is shorter than the shortest real one, by this
# factor times the ratio of the longest real one to the shortest.
_HASTE = 1.21
# A forecast that changes by over this many swings passes: the real extrema were ripples on a slope.
_RIPPLE = 2.0

# In noise, either fault occurs by chance, and also shows in the forecasts of the slower modes. A
# mirror would flatten their trend for good. So for noise, and after IMF 1, a forecast fails only if
# it has both faults, or breaks away by a great change.
_NOISE = 1.51  # a mode counts as noise if a real half cycle lasts no more than this many steps
_GREAT_CHANGE = 5.0  # times the change of the real envelopes


@step
def _list_extrema(
    mode: Floats, times: Floats, last: int, walk: tuple[int, int, int], floor: float, out: Floats
) -> int:
    """List the extrema of the mode's projection on its move from sample `last` to the next.

    `walk` is the (start, stop, step) of the samples to visit. The search ends early if `out` is
    full. Each row of `out` gets the time and the height of an extremum. Returns their number.
    """
    t, stop, way = walk
    count, sign, before = 0, 0.0, 0.0
    while t != stop and count < len(out):
        height = square = 0.0
        for c in range(len(mode)):
            axis = mode[c, last + 1] - mode[c, last]
            height, square = height + axis * mode[c, t], square + axis * axis
        rise = height - before
        if t != walk[0] and rise * rise > floor * floor * square:
            if rise * sign < 0.0:
                out[count, 0], out[count, 1] = times[t - way], before
                count += 1
            sign = rise
        t, before = t + way, height
    return count


@step
def _carries_on(extrema: Floats, n_real: int, is_first: bool) -> bool:
    """Compare three or more real extrema with those of the forecast, which follow them."""
    n_new, old_change, change, bend = len(extrema) - n_real, 0.0, 0.0, 0.0
    shortest, longest, soonest = math.inf, 0.0, math.inf
    for k in range(1, len(extrema)):
        span = abs(extrema[k, 0] - extrema[k - 1, 0])
        rise = extrema[k, 1] - extrema[k - 2, 1] if k >= 2 else 0.0
        if k >= n_real:
            turn = rise - (extrema[k - 2, 1] - extrema[k - 4, 1] if k >= 4 else 0.0)
            change, bend = change + rise * rise / n_new, bend + turn * turn / n_new
            soonest = min(soonest, span)
        else:
            old_change += rise * rise / (n_real - 2)
            if k >= n_real - N_FORECAST:
                shortest, longest = min(shortest, span), max(longest, span)
    swing = abs(extrema[n_real - 1, 1] - extrema[n_real - 2, 1])
    old_change, change, bend = math.sqrt(old_change), math.sqrt(change), math.sqrt(bend)
    breaks_away = (change > _CHANGE * old_change + _NO_CHANGE * swing) & (bend > _BEND * old_change)
    is_hasty = shortest * shortest > _HASTE * longest * (soonest + 1.0)  # extrema lie on samples
    is_plain = breaks_away & (is_hasty | (change > _GREAT_CHANGE * old_change))
    fails = breaks_away | is_hasty if is_first & (shortest > _NOISE) else is_plain
    return not fails or change > _RIPPLE * swing


@kernel
def drop_false_forecasts(
    modes: Modes, n_forecast: int, is_first: bool, kept: Integers, extrema: Floats
) -> int:
    """Clear the bits of `kept` whose forecasts fail, for the active modes.

    `extrema` is scratch, (2 * N_REAL + N_FORECAST, 2). Bit k of the result tells that an active
    mode is left with ``kept == k``.
    """
    n_times, present, times = modes.values.shape[2], 0, modes.times
    inward = extrema[N_REAL + N_FORECAST :]
    for sample in range(len(kept)):
        mode, floor = modes.values[sample], modes.floor[sample]
        for end in range(2):
            if not (modes.active[sample] and (kept[sample] >> end) & 1):
                continue
            way, outside = 2 * end - 1, n_times if end else -1
            edge = outside - way * (n_forecast + 1)
            other, last, square = n_times - 1 - edge, edge - end + way, 0.0
            while (square <= floor * floor) & (last != other - 1 + end):
                last -= way
                for c in range(len(mode)):
                    move = mode[c, last + 1] - mode[c, last]
                    square += move * move
            n_real = _list_extrema(mode, times, last, (edge, other - way, -way), floor, inward)
            for k in range(n_real):
                extrema[n_real - 1 - k, 0], extrema[n_real - 1 - k, 1] = inward[k, 0], inward[k, 1]
            outward = extrema[n_real : n_real + N_FORECAST]
            n_new = _list_extrema(mode, times, last, (edge - way, outside, way), floor, outward)
            if n_real >= 3 and not _carries_on(extrema[: n_real + n_new], n_real, is_first):
                kept[sample] -= 1 << end
        present |= int(modes.active[sample]) << kept[sample]
    return present
