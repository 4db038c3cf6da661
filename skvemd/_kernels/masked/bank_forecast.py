"""The signal beyond its ends, as far as one filter of the bank reaches.

All channels share one autoregression, and every sum runs over all of them. So the forecast of a
turned signal is the turned forecast.
"""

from typing import NamedTuple

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import LANES, lane_numbers, lanes, load, store, sum_lanes, where
from skvemd._kernels.blocks import load_four, store_four
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

# The points that a model is fitted to, and its terms, which fill four vectors. Both are tuned: more
# follow steady tones better, but take longer.
N_FITTED, N_TERMS = 192, 32
N_ZEROS = N_TERMS + 2 * LANES  # that follow the fitted points
# The fit assumes white noise of this share of the power. With less, it would continue the fine
# errors that the filter before it made near the end.
_NOISE_FLOOR = 1e-5
# A line that explains the first share of the energy begins to count as a trend. At the second it
# counts in full. A model bends a trend back, but a line through a slow wave is no trend.
_LEAST_TREND, _FULL_TREND = 0.9, 0.98


class Model(NamedTuple):
    """An autoregression around a line, and the scratch to fit and to run it."""

    known: Floats  # (n_channels, N_FITTED + N_ZEROS): the points less their line
    edges: Floats  # (2 * n_channels, N_TERMS): the first and the last of them, from the end inwards
    lines: Floats  # (n_channels, 2): each one's middle value, and its slope a point
    products: Floats  # (N_TERMS, N_TERMS + 8): see `_sum_products`
    terms: Floats  # (N_TERMS + 2 * 8,): the sum of terms[j] x[t - j] is the error of prediction
    mirrored: Floats  # (8 + N_TERMS,): eight zeros, and the terms in reverse
    impulse: Floats  # (2 * 8,): eight zeros, and the model's response to an impulse
    ahead: Floats  # (N_TERMS * 8,): each last point's weights in the next eight, oldest first
    series: Floats  # (2, N_TERMS + most points): scratch


@step
def fit(rest: Floats, first: int, stride: int, n_known: int, model: Model) -> None:
    """Fit the model to `n_known` steps of (n_channels, n_times) rows, a `stride` apart."""
    explained = _take_points(rest, first, stride, n_known, model)
    share = (explained - _LEAST_TREND) / (_FULL_TREND - _LEAST_TREND)
    _remove_trend(n_known, min(max(share, 0.0), 1.0), model)
    _autocorrelate(n_known, model)
    _sum_products(model)
    _burg(min(N_TERMS - 1, n_known // 2), model)
    _look_ahead(model)


@step
def _take_points(rest: Floats, first: int, stride: int, n_known: int, model: Model) -> float:
    """Copy the points less their mean, fit lines, and return the share that those explain."""
    middle, spread = 0.5 * (n_known - 1), max(n_known * (n_known * n_known - 1.0) / 12.0, 0.5)
    energy, explained = lanes(0.0), 0.0
    for c in range(len(rest)):
        known = model.known[c]
        take_strided(rest[c, first:], stride, n_known, known)
        total = moment = squares = lanes(0.0)
        for i in range(0, n_known, LANES):
            total = total + where(lane_numbers() < n_known - i, load(known, i), 0.0)
        level = sum_lanes(total) / n_known
        for i in range(0, n_known, LANES):
            value = where(lane_numbers() < n_known - i, load(known, i) - level, 0.0)
            store(known, i, value)
            squares = squares + value * value
            moment = moment + (lane_numbers() + (i - middle)) * value
        for i in range(n_known + LANES - 1 & -LANES, n_known + N_ZEROS - LANES, LANES):
            store(known, i, 0.0)
        slope = sum_lanes(moment) / spread
        model.lines[c, 0], model.lines[c, 1] = level, slope
        energy, explained = energy + squares, explained + slope * slope * spread
    return explained / max(sum_lanes(energy), 1e-300)


@inlined
def take_strided(row: Floats, stride: int, count: int, out: Floats) -> None:
    """Copy every `stride`-th value. Up to seven more may be read and written."""
    for i in range(0, count if stride == 1 else 0, LANES):
        store(out, i, load(row, i))
    for i in range(0 if stride == 1 else count):
        out[i] = row[i * stride]


@step
def _remove_trend(n_known: int, share: float, model: Model) -> None:
    """Take a share of its line from each row, and copy the edges of what is left."""
    middle = 0.5 * (n_known - 1)
    for c in range(len(model.known)):
        known, first, last = model.known[c], model.edges[2 * c], model.edges[2 * c + 1]
        slope = model.lines[c, 1] = share * model.lines[c, 1]
        for i in range(0, n_known if share > 0 else 0, LANES):
            line = where(lane_numbers() < n_known - i, (lane_numbers() + (i - middle)) * slope, 0.0)
            store(known, i, load(known, i) - line)
        for i in range(0, N_TERMS, LANES):
            store(first, i, load(known, i))
            store(last, i, 0.0)
        for i in range(min(N_TERMS, n_known)):
            last[i] = known[n_known - 1 - i]


@step
def _autocorrelate(n_known: int, model: Model) -> None:
    """Write Σ x[t] x[t + lag] to the first row of the products, with the noise at lag 0.

    Points that are eight apart meet the same vectors, so each of those is loaded once.
    """
    a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = lanes(0.0)
    for c in range(len(model.known)):
        x = model.known[c]
        for shift in range(0, LANES, 2):
            u0, u1, u2 = load(x, shift), load(x, shift + 8), load(x, shift + 16)
            v0, v1, v2 = load(x, shift + 1), load(x, shift + 9), load(x, shift + 17)
            t = shift
            while t < n_known:
                one, other, u3, v3 = x[t], x[t + 1], load(x, t + 24), load(x, t + 25)
                a0, a1, a2, a3 = a0 + one * u0, a1 + one * u1, a2 + one * u2, a3 + one * u3
                b0, b1, b2, b3 = b0 + other * v0, b1 + other * v1, b2 + other * v2, b3 + other * v3
                u0, u1, u2, v0, v1, v2 = u1, u2, u3, v1, v2, v3
                t += LANES
    row = model.products[0]
    store_four(row, 0, a0 + b0, a1 + b1, a2 + b2, a3 + b3)
    row[0] = row[0] * (1 + _NOISE_FLOOR) + 1e-200


@step
def _sum_products(model: Model) -> None:
    """Fill the symmetric matrix Q, of which `_autocorrelate` gave the first row.

    Along each diagonal, Q[i + 1, j + 1] = Q[i, j] − Σ e[i] e[j], summed over the edges e. For terms
    a and their mirror image b, the squares of all forward and backward errors that lie within the
    points then add up to aᵀQa + bᵀQb, and their products to 2 aᵀQb.
    """
    products, edges = model.products, model.edges
    for i in range(N_TERMS - 1):
        a = b = c = d = e = f = g = h = lanes(0.0)
        for k in range(0, len(edges), 2):
            one, other = edges[k, i], edges[k + 1, i]
            w, x, y, z = load_four(edges[k], 0)
            a, b, c, d = a + one * w, b + one * x, c + one * y, d + one * z
            w, x, y, z = load_four(edges[k + 1], 0)
            e, f, g, h = e + other * w, f + other * x, g + other * y, h + other * z
        w, x, y, z = load_four(products[i], 0)
        store_four(products[i + 1], 1, w - (a + e), x - (b + f), y - (c + g), z - (d + h))
        products[i + 1, 0] = products[0, i + 1]


@step
def _burg(order: int, model: Model) -> None:
    """Find the terms by Burg's recursion, which minimises the sum of both errors' squares.

    It works on the products, so its cost does not grow with the points or the channels.
    """
    products, mirrored = model.products, model.mirrored
    a0, a1 = where(lane_numbers() < 1.0, 1.0, 0.0), lanes(0.0)
    a2 = a3 = a1
    store_four(mirrored, LANES, a0, a1, a2, a3)
    u0, u1, u2, u3 = load_four(products[0], 0)  # Q a
    for m in range(1, order + 1):
        v0 = v1 = v2 = v3 = w0 = w1 = w2 = w3 = lanes(0.0)  # Q b, for b moved on by one
        for j in range(m, 0, -2):
            one, other = mirrored[LANES - 1 + j], mirrored[LANES - 2 + j]
            q0, q1, q2, q3 = load_four(products[j], 0)
            v0, v1, v2, v3 = v0 + one * q0, v1 + one * q1, v2 + one * q2, v3 + one * q3
            q0, q1, q2, q3 = load_four(products[j - 1], 0)
            w0, w1, w2, w3 = w0 + other * q0, w1 + other * q1, w2 + other * q2, w3 + other * q3
        v0, v1, v2, v3 = v0 + w0, v1 + w1, v2 + w2, v3 + w3
        b0, b1, b2, b3 = load_four(mirrored, LANES - 1)
        forward = (a0 * u0 + a1 * u1) + (a2 * u2 + a3 * u3)
        squares = sum_lanes(forward + (b0 * v0 + b1 * v1) + (b2 * v2 + b3 * v3))
        k = -2.0 * sum_lanes((b0 * u0 + b1 * u1) + (b2 * u2 + b3 * u3)) / squares
        store_four(mirrored, LANES, b0 + k * a0, b1 + k * a1, b2 + k * a2, b3 + k * a3)
        a0, a1, a2, a3 = a0 + k * b0, a1 + k * b1, a2 + k * b2, a3 + k * b3
        u0, u1, u2, u3 = u0 + k * v0, u1 + k * v1, u2 + k * v2, u3 + k * v3
    store_four(model.terms, 0, a0, a1, a2, a3)


@step
def _look_ahead(model: Model) -> None:
    """Find the weights that predict eight points at once, none of which then waits for another."""
    terms, impulse = model.terms, model.impulse
    impulse[LANES] = 1.0
    for i in range(1, LANES):
        value = 0.0
        for j in range(i, 0, -1):
            value -= terms[j] * impulse[LANES + i - j]
        impulse[LANES + i] = value
    for j in range(0, N_TERMS, 4):
        a = b = c = d = lanes(0.0)
        for delay in range(LANES):
            response, first = load(impulse, LANES - delay), j + delay + 1
            a, b = a - terms[first + 3] * response, b - terms[first + 2] * response
            c, d = c - terms[first + 1] * response, d - terms[first] * response
        store_four(model.ahead, LANES * (N_TERMS - 4 - j), a, b, c, d)


@step
def predict(model: Model, n_known: int, end: int, n_points: int, out: Floats) -> None:
    """Write the points past the start (0) or the end (1) to (n_channels, n) rows, nearest first.

    Burg's model is the same in both directions of time. Channels are taken in twos, since each
    must wait for its own last points.
    """
    ahead, one, other = model.ahead, model.series[0], model.series[1]
    for first in range(0, len(out), 2):
        second = min(first + 1, len(out) - 1)
        for j in range(N_TERMS):
            one[N_TERMS - 1 - j] = model.edges[2 * first + end, j]
            other[N_TERMS - 1 - j] = model.edges[2 * second + end, j]
        for i in range(0, n_points, LANES):
            a = b = c = d = e = f = g = h = lanes(0.0)
            for j in range(0, N_TERMS, 4):
                (w, x, y, z), t = load_four(ahead, LANES * j), i + j
                a, b, c, d = (
                    a + one[t] * w,
                    b + one[t + 1] * x,
                    c + one[t + 2] * y,
                    d + one[t + 3] * z,
                )
                e, f = e + other[t] * w, f + other[t + 1] * x
                g, h = g + other[t + 2] * y, h + other[t + 3] * z
            a, e = (a + b) + (c + d), (e + f) + (g + h)
            store(one, N_TERMS + i, a)
            store(other, N_TERMS + i, e)
            place = (2 * end - 1) * (lane_numbers() + (i + 0.5 * (n_known + 1)))
            store(out[first], i, a + (model.lines[first, 0] + model.lines[first, 1] * place))
            store(out[second], i, e + (model.lines[second, 0] + model.lines[second, 1] * place))
