"""The signal beyond its ends, as far as one mask's knots need it.

Each IMF gets a forecast of its own. What is left by then is slow, so every few samples suffice,
and a small model spans several of its cycles.
"""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import (
    LANES,
    QUAD,
    Quad,
    lanes,
    load,
    load_quad,
    store,
    store_quad,
    sum_lanes,
)
from skvemd._kernels.burg import raise_order
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

BOUNDARIES = ("forecast", "mirror", "periodic")  # kernels name one by its index
FORECAST, _PERIODIC = BOUNDARIES.index("forecast"), BOUNDARIES.index("periodic")

# Between the points of a forecast, tap j weighs Π (x - m) / (j - m) over the other taps m.
N_TAPS = 6
_OTHER_TAPS = np.array([[m + (m >= j) for j in range(LANES)] for m in range(N_TAPS - 1)], float)
_TAP_SCALES = 1 / np.prod(np.arange(LANES) - _OTHER_TAPS, axis=0)

# The fit assumes white noise of this share of the power, or it would model rounding errors.
_NOISE_FLOOR = 1e-8
# A line that explains the first share of the energy begins to count as a trend. At the second it
# counts in full. A model bends a trend back, but a line through a few cycles is no trend.
_LEAST_TREND, _FULL_TREND = 0.7, 0.9


class Forecasts(NamedTuple):
    """Work arrays for both ends. A series runs outwards, and its known points come first."""

    series: Floats  # (2, n_quads, n_points, 4)
    errors: Floats  # (2, n_quads, (n_known + 2) * 4): of prediction forwards and backwards
    level: Floats  # (n_quads, 4): the mean of the known points
    slope: Floats  # likewise: of their trend, a point
    scratch: Floats  # (1, 4)
    weights: Floats  # (8,): scratch
    width: int  # the channels of a quad that are not padding; the errors hold only those
    model: Floats  # the sum of model[j] * x[t - j] is the forward error


@inlined
def _count_known(n_times: int, stride: int, work: Forecasts) -> int:
    """Return how many points a forecast is fitted to."""
    return min((n_times - 1) // stride + 1, work.errors.shape[2] // QUAD - 2)


@inlined
def add_up(value: Quad, scratch: Floats) -> float:
    """Return the sum of four channels."""
    store_quad(scratch, 0, value)
    return scratch[0, 0] + scratch[0, 1] + scratch[0, 2] + scratch[0, 3]


@step
def _take_known(rest: Floats, end: int, stride: int, n_known: int, work: Forecasts) -> float:
    """Start a series with the signal less its mean; fit a line, and return its share of it."""
    edge, outward, middle = end * (rest.shape[1] - 1), 2 * end - 1, 0.5 * (n_known - 1)
    spread = max(n_known * (n_known * n_known - 1.0) / 12.0, 0.5)
    energy = explained = 0.0 * load_quad(rest[0], edge)
    for quad in range(len(rest)):
        rows, series = rest[quad], work.series[end, quad]
        total = moment = 0.0 * energy
        for j in range(n_known):
            value = load_quad(rows, edge - outward * stride * (n_known - 1 - j))
            store_quad(series, j, value)
            total = total + value
        level = total * (1.0 / n_known)
        for j in range(n_known):
            value = load_quad(series, j) - level
            store_quad(series, j, value)
            energy, moment = energy + value * value, moment + (j - middle) * value
        store_quad(work.level, quad, level)
        store_quad(work.slope, quad, moment * (1.0 / spread))
        explained = explained + moment * moment * (1.0 / spread)
    return add_up(explained, work.scratch) / max(add_up(energy, work.scratch), 1e-300)


@step
def _remove_trend(end: int, n_known: int, share: float, work: Forecasts) -> float:
    """Take a share of its line from a series, start both errors with it, and return its energy."""
    energy = lanes(0.0)
    for quad in range(len(work.slope)):
        series, slope = work.series[end, quad], share * load_quad(work.slope, quad)
        forward, backward = work.errors[0, quad], work.errors[1, quad]
        store_quad(work.slope, quad, slope)
        for j in range(n_known):
            store_quad(series, j, load_quad(series, j) - (j - 0.5 * (n_known - 1)) * slope)
        for c in range(work.width):
            for j in range(n_known):
                forward[work.width * j + c] = backward[work.width * j + c] = series[j, c]
        store(forward, work.width * n_known, 0.0)
        for i in range(0, work.width * n_known, LANES):
            energy = energy + load(forward, i) * load(forward, i)
    return sum_lanes(energy)


@step
def _fit(work: Forecasts, n_known: int, order: int, noise: float) -> None:
    """Burg's recursion on all channels at once."""
    work.model[0], forward, backward = 1.0, work.errors[0], work.errors[1]
    for m in range(1, order + 1):
        size = work.width * (n_known - m)
        for quad in range(len(backward)):
            store(backward[quad], size, 0.0)  # it has no partner
        raise_order(work.model, m, forward, backward, work.width * m, size, noise)


@step
def forecast(
    rest: Floats, end: int, stride: int, times: Floats, work: Forecasts, out: Floats, first: int
) -> None:
    """Continue an (n_quads, n_times, 4) signal past one end, from every `stride`-th sample.

    Its values at some rising `times` go to every other row of `out`, from `first` on.
    """
    edge, n_known = end * (rest.shape[1] - 1), _count_known(rest.shape[1], stride, work)
    reach = int(abs(times[end * (len(times) - 1)] - edge))
    order, n_points = min(len(work.model) - 1, n_known // 2), n_known + reach // stride + N_TAPS
    explained = _take_known(rest, end, stride, n_known, work)
    share = min(max((explained - _LEAST_TREND) / (_FULL_TREND - _LEAST_TREND), 0.0), 1.0)
    _fit(work, n_known, order, _NOISE_FLOOR * _remove_trend(end, n_known, share, work))
    for quad in range(len(rest)):
        series, mean = work.series[end, quad], load_quad(work.level, quad)
        for t in range(n_known, n_points):
            odd = even = 0.0 * mean  # two sums, so that neither waits for the other
            for j in range(order, 1, -2):
                even = even - work.model[j] * load_quad(series, t - j)
                odd = odd - work.model[j - 1] * load_quad(series, t - j + 1)
            if order & 1:
                even = even - work.model[1] * load_quad(series, t - 1)
            store_quad(series, t, even + odd)
        for t in range(max(n_known - N_TAPS, 0), n_points):
            line = mean + (t - 0.5 * (n_known - 1)) * load_quad(work.slope, quad)
            store_quad(series, t, load_quad(series, t) + line)
    for n in range(len(times)):
        _interpolate(work, end, n_known, abs(times[n] - edge) / stride, out, first + 2 * n)


@inlined
def _interpolate(
    work: Forecasts, end: int, n_known: int, place: float, out: Floats, row: int
) -> None:
    """Interpolate a series `place` strides past its end by Lagrange's quintic, into `out`."""
    first = max(n_known - 1 + int(place) - (N_TAPS // 2 - 1), 0)
    x, weights = place + (n_known - 1 - first), load(_TAP_SCALES, 0)
    for j in range(N_TAPS - 1):
        weights = weights * (x - load(_OTHER_TAPS, j))
    store(work.weights, 0, weights)
    w = work.weights
    for quad in range(len(out)):
        taps = work.series[end, quad, first:]
        near = w[0] * load_quad(taps, 0) + w[1] * load_quad(taps, 1) + w[2] * load_quad(taps, 2)
        far = w[3] * load_quad(taps, 3) + w[4] * load_quad(taps, 4) + w[5] * load_quad(taps, 5)
        store_quad(out[quad], row, near + far)


@inlined
def fold(sample: int, n_times: int, boundary: int) -> int:
    """Return the real sample that a mirrored or periodic signal repeats at `sample`."""
    if boundary == _PERIODIC:
        return sample % n_times
    place = sample % max(2 * (n_times - 1), 1)
    return min(place, 2 * (n_times - 1) - place)
