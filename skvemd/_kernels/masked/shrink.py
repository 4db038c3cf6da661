"""Add up the noise in IMFs: turn each to its axes, weigh it moment by moment, and turn it back.

Power is smoothed by halving its rate so many times, and doubling it again. That takes the same
time for any width, and is close to a Gaussian with a standard deviation of 0.7 * 2^halvings steps.
"""

import math
from typing import NamedTuple

from skvemd._compiler.jit import inlined, kernel, looping_step, step
from skvemd._compiler.simd import LANES, lanes, load, store, sum_lanes
from skvemd._kernels.blocks import load_four, store_four
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

BLOCK = 4 * LANES  # steps that are turned at once; all rows are padded to a multiple of it


class Axes(NamedTuple):
    """The axes of each IMF, scaled so that the noise along them has a power of 1."""

    into: Floats  # (n_imfs, n_axes, n_channels)
    back: Floats  # (n_imfs, n_channels, n_axes)


class Rule(NamedTuple):
    """How the gain follows from the smoothed power p, taken over `noise`.

    Without `bars` it is Wiener's, p / (p + 1). With them it is the geometric mean of
    max(1 − bar / p, 0) for a short and a long smoothing.
    """

    noise: Floats  # (n_imfs, n_axes)
    halvings: Integers  # (n_imfs, 2) with bars, else (n_imfs, 1)
    bars: Floats  # (n_imfs, 2), or empty
    absent: Floats  # (n_times,) or empty: the share of the noise that is added to p at each step


@step
def _add_turned(matrix: Floats, rows: Floats, n_times: int, is_fresh: bool, out: Floats) -> None:
    """Add ``matrix @ rows`` to `out`, or to zero if that `is_fresh`. Two rows share each load."""
    for t in range(0, n_times, BLOCK):
        for i in range(0, len(out), 2):
            j = min(i + 1, len(out) - 1)
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = lanes(0.0)
            if not is_fresh:
                a0, a1, a2, a3 = load_four(out[i], t)
                b0, b1, b2, b3 = load_four(out[j], t)
            for c in range(len(rows)):
                x0, x1, x2, x3 = load_four(rows[c], t)
                a, b = matrix[i, c], matrix[j, c]
                a0, a1, a2, a3 = a0 + a * x0, a1 + a * x1, a2 + a * x2, a3 + a * x3
                b0, b1, b2, b3 = b0 + b * x0, b1 + b * x1, b2 + b * x2, b3 + b * x3
            store_four(out[i], t, a0, a1, a2, a3)
            store_four(out[j], t, b0, b1, b2, b3)


@inlined
def _count(n_times: int, n_halvings: int) -> int:
    return ((n_times - 1) >> n_halvings) + 1


@step
def _halve_end(x: Floats, i: int) -> float:
    """Return what `_halve` writes at i, with x mirrored about its first and last value."""
    last, total = len(x) - 1, 0.0
    for k in range(4):
        t = abs(2 * i - 1 + k)
        total += (0.375 if 0 < k < 3 else 0.125) * x[abs(min(t, 2 * last - t)) if last else 0]
    return total


@looping_step
def _halve(x: Floats, out: Floats) -> None:
    """Write every other value of x, smoothed by (1, 3, 3, 1) / 8."""
    for i in range((len(x) - 3) // 2):
        out[i + 1] = 0.125 * x[2 * i + 1] + 0.375 * x[2 * i + 2]
    for i in range((len(x) - 3) // 2):  # as one loop, this is not vectorised
        out[i + 1] += 0.375 * x[2 * i + 3] + 0.125 * x[2 * i + 4]
    out[0], out[len(out) - 1] = _halve_end(x, 0), _halve_end(x, len(out) - 1)


@looping_step
def _double(x: Floats, out: Floats) -> None:
    """Interpolate linearly to the places that x was halved from, and perhaps one more."""
    out[0], out[len(out) - 1] = x[0], x[len(x) - 1]
    for i in range(len(x) - 1):
        out[2 * i + 1] = 0.75 * x[i] + 0.25 * x[i + 1]
        out[2 * i + 2] = 0.25 * x[i] + 0.75 * x[i + 1]


@step
def _change_rate(pyramid: Floats, n_times: int, start: int, stop: int) -> None:
    """Take values from one number of halvings to another. After k they lie in row k % 2."""
    for k in range(min(start, stop), max(start, stop)):
        n_halvings = k if start < stop else start + stop - 1 - k
        fine = pyramid[n_halvings & 1, : _count(n_times, n_halvings)]
        coarse = pyramid[1 - (n_halvings & 1), : _count(n_times, n_halvings + 1)]
        if start < stop:
            _halve(fine, coarse)
        else:
            _double(coarse, fine)


@looping_step
def _excess(power: Floats, bar: float, out: Floats) -> None:
    for t in range(len(power)):
        out[t] = 1.0 - bar / max(power[t], bar)


@looping_step
def _fill_gain(x: Floats, rule: Rule, k: int, axis: int, pyramid: Floats) -> None:
    """Write the gain for a row into the first of the pyramid's three rows."""
    n_times, short, noise = len(x), rule.halvings[k, 0], rule.noise[k, axis]
    for t in range(n_times):
        pyramid[0, t] = x[t] * x[t]
    for t in range(len(rule.absent)):
        pyramid[0, t] += noise * rule.absent[t]
    _change_rate(pyramid, n_times, 0, short)
    gain = pyramid[short & 1, : _count(n_times, short)]
    if len(rule.bars):
        brief, long = pyramid[2], rule.halvings[k, 1]
        _excess(gain, noise * rule.bars[k, 0], brief)
        _change_rate(pyramid, n_times, short, long)
        lasting = pyramid[long & 1, : _count(n_times, long)]
        _excess(lasting, noise * rule.bars[k, 1], lasting)
        _change_rate(pyramid, n_times, long, short)
        for t in range(len(gain)):
            gain[t] = math.sqrt(brief[t] * gain[t])
    else:
        for t in range(len(gain)):
            gain[t] /= gain[t] + noise
    _change_rate(pyramid, n_times, short, 0)


@step
def _keep_rest(gain: Floats, n_times: int, x: Floats) -> float:
    """Multiply x by 1 − gain, and return the sum of gain²."""
    for t in range(n_times, n_times + (-n_times & LANES - 1)):
        gain[t] = 0.0
    squares = lanes(0.0)
    for t in range(0, n_times, LANES):
        own, values = load(gain, t), load(x, t)
        store(x, t, values - own * values)
        squares = squares + own * own
    return sum_lanes(squares)


@kernel
def sum_noise(
    imfs: Floats,
    guides: Floats,
    n_times: int,
    axes: Axes,
    rule: Rule,
    work: Floats,
    kept: Floats,
) -> None:
    """Write the sum of (1 − gain) IMF into the first rows of `work`, and mean gain² into `kept`.

    `imfs` is (n_imfs, n_channels, padded length), and `kept` (n_imfs, n_axes). The power of the
    `guides` sets the gain, or if there are none that of the IMFs. `work` has three rows for each
    channel, and three more.
    """
    n = imfs.shape[1]
    out, turned, pyramid = work[:n], work[n : 2 * n], work[3 * n :]
    guide = work[2 * n : 3 * n] if len(guides) else turned
    for k in range(len(imfs)):
        _add_turned(axes.into[k], imfs[k], n_times, True, turned)
        if len(guides):
            _add_turned(axes.into[k], guides[k], n_times, True, guide)
        for axis in range(n):
            _fill_gain(guide[axis, :n_times], rule, k, axis, pyramid)
            kept[k, axis] = _keep_rest(pyramid[0], n_times, turned[axis]) / n_times
        _add_turned(axes.back[k], turned, n_times, k == 0, out)
