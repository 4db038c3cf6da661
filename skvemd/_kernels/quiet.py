"""Find the stretches in which a signal stops oscillating (`limit_overshoot`).

No envelope means anything there, so the IMF is faded out and the signal passes on to slower IMFs.
The measure needs no directions: on average over all of them, a projection has one extremum for
each half turn of the signal's tangent.
"""

import math

from skvemd._compiler.jit import kernel, step
from skvemd._kernels.envelope_pins import ZONE_BITS
from skvemd._kernels.mean import Modes
from skvemd._types import Floats, Integers

_RATIO = 8  # a stretch is quiet if it lasts so many of the half turns on one side of it
_SPAN = 4  # half turns to average over


@step
def _list_half_turns(mode: Floats, start: int, stop: int, floor: float, times: Integers) -> int:
    """List the samples at which the tangent has turned by another 180 degrees, and count them."""
    count, turned, last, last_square = 0, 0.5, -1, 0.0
    for t in range(start, stop - 1):
        square = dot = 0.0
        for c in range(mode.shape[0]):
            move = mode[c, t + 1] - mode[c, t]
            square += move * move
            dot += move * (mode[c, last + 1] - mode[c, last])
        if square > floor * floor:
            if last >= 0:
                if mode.shape[0] == 1:
                    turned += dot < 0.0
                else:  # with s the sine of half the angle, this is the angle over π to within 0.06
                    s2 = max(0.5 - 0.5 * dot / math.sqrt(square * last_square), 0.0)
                    turned += math.sqrt(s2) * (0.64 + 0.36 * s2 * s2)
                times[count] = t
                complete = int(turned >= 1.0)
                count, turned = count + complete, turned - complete
            last, last_square = t, square
    return count


@kernel
def fade_quiet_stretches(
    modes: Modes, real: tuple[int, int], anywhere: bool, gains: Floats, times: Integers
) -> None:
    """Set the gain to 1 where an active mode oscillates, and to 0 deep in its quiet stretches.

    Only the `real` range is judged. Unless they may be `anywhere`, a stretch that reaches neither
    end counts only if the gain is under 1 in its middle already. The zones of the stretches, and no
    others, become strict. `times` is scratch.
    """
    n_times = gains.shape[1]
    for sample in range(len(gains)):
        if not modes.active[sample]:
            continue
        gain, strict = gains[sample], modes.strict[sample]
        for zone in range(len(strict)):
            strict[zone] = False
        count = _list_half_turns(modes.values[sample], real[0], real[1], modes.floor[sample], times)
        done = 0
        for k in range(count + 1):
            left, right = times[k - 1] if k > 0 else real[0], times[k] if k < count else real[1] - 1
            is_new = gain[(left + right) // 2] == 1.0
            if right - left <= _RATIO // 2 or (is_new and not anywhere and 0 < k < count):
                continue
            n_left, n_right = min(_SPAN, k - 1), min(_SPAN, count - 1 - k)
            spacing = min(
                (left - times[k - 1 - n_left]) / n_left if n_left >= _SPAN - 1 else n_times,
                (times[k + n_right] - right) / n_right if n_right >= _SPAN - 1 else n_times,
            )
            if right - left <= _RATIO * spacing:
                continue
            start, stop = left if k > 0 else 0, right if k < count else n_times
            for t in range(done, start):
                gain[t] = 1.0
            for t in range(start, stop):
                depth = min(t - left if k > 0 else n_times, right - t if k < count else n_times)
                fade = min(max(0.5 * (depth / spacing - 1.0), 0.0), 1.0)
                gain[t], strict[t >> ZONE_BITS] = 1.0 - fade * fade * (3.0 - 2.0 * fade), True
            done = stop
        for t in range(done, n_times):
            gain[t] = 1.0
