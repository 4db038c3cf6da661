"""The signal beyond its ends, as far as one filter of the bank reaches.

All channels share one autoregression, and every sum runs over all of them. So the forecast of a
turned signal is the turned forecast.
"""

import math
from typing import NamedTuple

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import LANES, Lanes, lane_numbers, lanes, load, store, sum_lanes, where
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

# The points that a model is fitted to, and its order. Both are tuned: more follow steady tones
# better, but take longer.
N_FITTED, ORDER = 192, 32
# The fit assumes white noise of this share of the power. With less, it would continue the fine
# errors that the filter before it made near the end.
_NOISE_FLOOR = 1e-5
# A line that explains the first share of the energy begins to count as a trend. At the second it
# counts in full. A model bends a trend back, but a line through a slow wave is no trend.
_LEAST_TREND, _FULL_TREND = 0.9, 0.98


class Model(NamedTuple):
    """An autoregression around a line, and the scratch to fit and to run it."""

    known: Floats  # (n_channels, N_FITTED + 3 * 8): the points less their line
    errors: Floats  # (n_channels + 1, 2, N_FITTED + 3 * 8): of prediction forwards and backwards
    lines: Floats  # (n_channels, 2): each one's middle value, and its slope a point
    terms: Floats  # (ORDER + 2 * 8,): the weight of the point 1, 2, ... before the predicted one
    impulse: Floats  # (2 * 8,): eight zeros, and then the model's response to an impulse
    ahead: Floats  # (ORDER, 8): the weights of the last points, oldest first, in the next eight
    series: Floats  # (ORDER + most points + 8,): scratch


@step
def fit(rest: Floats, first: int, stride: int, n_known: int, model: Model) -> None:
    """Fit the model to `n_known` steps of (n_channels, n_times) rows, a `stride` apart."""
    share = (_take_points(rest, first, stride, n_known, model) - _LEAST_TREND) / (
        _FULL_TREND - _LEAST_TREND
    )
    energy = _remove_trend(n_known, min(max(share, 0.0), 1.0), model)
    _burg(n_known, math.sqrt(_NOISE_FLOOR * energy) + 1e-100, model)
    _look_ahead(model)


@step
def _take_points(rest: Floats, first: int, stride: int, n_known: int, model: Model) -> float:
    """Copy the points less their mean, fit lines, and return the share that those explain."""
    middle, spread = 0.5 * (n_known - 1), max(n_known * (n_known * n_known - 1.0) / 12.0, 0.5)
    energy, explained = lanes(0.0), 0.0
    for c in range(len(rest)):
        row, known = rest[c], model.known[c]
        for i in range(n_known):
            known[i] = row[first + i * stride]
        total = moment = lanes(0.0)
        for i in range(0, n_known, LANES):
            total = total + where(lane_numbers() < n_known - i, load(known, i), 0.0)
        level = sum_lanes(total) / n_known
        for i in range(0, n_known + 2 * LANES, LANES):
            value = where(lane_numbers() < n_known - i, load(known, i) - level, 0.0)
            store(known, i, value)
            energy = energy + value * value
            moment = moment + (lane_numbers() + (i - middle)) * value
        slope = sum_lanes(moment) / spread
        model.lines[c, 0], model.lines[c, 1] = level, slope
        explained += slope * slope * spread
    return explained / max(sum_lanes(energy), 1e-300)


@step
def _remove_trend(n_known: int, share: float, model: Model) -> float:
    """Take a share of its line from each row, start both errors with it, and return the energy."""
    middle, energy = 0.5 * (n_known - 1), lanes(0.0)
    for c in range(len(model.known)):
        known, forward, backward = model.known[c], model.errors[c, 0], model.errors[c, 1]
        slope = model.lines[c, 1] = share * model.lines[c, 1]
        for i in range(0, n_known + 2 * LANES, LANES):
            line = where(lane_numbers() < n_known - i, (lane_numbers() + (i - middle)) * slope, 0.0)
            value = load(known, i) - line
            store(known, i, value)
            store(forward, i, value)
            store(backward, i, value)
            energy = energy + value * value
    return sum_lanes(energy)


@inlined
def _next_errors(
    forward: Floats, backward: Floats, i: int, reflection: float
) -> tuple[Lanes, Lanes]:
    """Return eight pairs of the next order's errors. Each forward one moves to its partner."""
    ahead = load(forward, i + 1) + reflection * load(backward, i + 1)
    return ahead, load(backward, i) + reflection * load(forward, i)


@step
def _burg(n_known: int, noise: float, model: Model) -> None:
    """Find the terms by Burg's recursion, which minimises the sum of both errors' squares.

    The last row of the errors is a lone impulse of height `noise`. It has the spectrum of white
    noise, and its errors are the terms themselves.
    """
    order, n_channels, reflection = min(ORDER, n_known // 2), len(model.known), 0.0
    impulse = model.errors[n_channels]
    for i in range(0, 2 * order + 1 + 2 * LANES, LANES):
        store(impulse[0], i, 0.0)
        store(impulse[1], i, 0.0)
    impulse[0, order] = impulse[1, order] = noise
    for m in range(1, order + 1):
        cross = cross_2 = power = power_2 = power_3 = power_4 = lanes(0.0)
        for c in range(n_channels + 1):
            forward, backward = model.errors[c, 0], model.errors[c, 1]
            size = n_known - m if c < n_channels else order + 1
            i = 0 if c < n_channels else (order - m) & -LANES
            while i + 2 * LANES <= size:  # two sets of sums, so that neither waits for the other
                a, b = _next_errors(forward, backward, i, reflection)
                u, v = _next_errors(forward, backward, i + LANES, reflection)
                store(forward, i, a)
                store(backward, i, b)
                store(forward, i + LANES, u)
                store(backward, i + LANES, v)
                cross, power, power_2 = cross + a * b, power + a * a, power_2 + b * b
                cross_2, power_3, power_4 = cross_2 + u * v, power_3 + u * u, power_4 + v * v
                i += 2 * LANES
            while i <= size:
                a, b = _next_errors(forward, backward, i, reflection)
                b = where(lane_numbers() < size - i, b, 0.0)  # the last one has no partner
                store(forward, i, a)
                store(backward, i, b)
                cross, power, power_2 = cross + a * b, power + a * a, power_2 + b * b
                i += LANES
        squares = sum_lanes((power + power_2) + (power_3 + power_4))
        reflection = -2.0 * sum_lanes(cross + cross_2) / squares
    for j in range(len(model.terms)):
        model.terms[j] = 0.0
    for j in range(order):
        model.terms[j] = (impulse[0, j + 1] + reflection * impulse[1, j + 1]) * (-1.0 / noise)


@step
def _look_ahead(model: Model) -> None:
    """Find the weights that predict eight points at once, none of which then waits for another."""
    terms, impulse = model.terms, model.impulse
    impulse[LANES] = 1.0
    for i in range(1, LANES):
        value = 0.0
        for j in range(i):
            value += terms[j] * impulse[LANES + i - 1 - j]
        impulse[LANES + i] = value
    for j in range(ORDER):
        weights = lanes(0.0)
        for delay in range(LANES):
            weights = weights + terms[j + delay] * load(impulse, LANES - delay)
        store(model.ahead, ORDER - 1 - j, weights)


@step
def predict(model: Model, n_known: int, way: int, n_points: int, out: Floats) -> None:
    """Write the next points to (n_channels, n) rows, nearest first; `way` is -1 for earlier ones.

    Burg's model is the same in both directions of time.
    """
    series, ahead, n_used = model.series, model.ahead, min(ORDER, n_known)
    edge = n_known - 1 if way > 0 else 0
    for c in range(len(out)):
        known, row, level, slope = (
            model.known[c],
            out[c],
            model.lines[c, 0],
            way * model.lines[c, 1],
        )
        for j in range(ORDER):
            series[ORDER - 1 - j] = known[edge - way * j] if j < n_used else 0.0
        for i in range(0, n_points, LANES):
            a = b = u = v = lanes(0.0)
            for j in range(0, ORDER, 4):
                a = a + series[i + j] * load(ahead, j)
                b = b + series[i + j + 1] * load(ahead, j + 1)
                u = u + series[i + j + 2] * load(ahead, j + 2)
                v = v + series[i + j + 3] * load(ahead, j + 3)
            value = (a + b) + (u + v)
            store(series, ORDER + i, value)
            store(row, i, value + (level + slope * (lane_numbers() + (i + 0.5 * (n_known + 1)))))
