"""Vectorised steps on contiguous rows, of which the surveyed groups' kernels are made.

Each sum has one fixed order, so a result does not depend on where its row lies.
"""

import numpy as np

from skvemd._compiler.jit import inlined, looping_step, step
from skvemd._compiler.simd import (
    LANES,
    lanes,
    load,
    max_lanes,
    store,
    sum_lanes,
    where,
)
from skvemd._kernels.blocks import load_four, store_four
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

_BLOCK = 4 * LANES  # four running sums hide the delay of an addition
_GRAIN = 2.0**-30


@inlined
def tidy(value: float) -> float:
    """Round a pure number to about 10⁻⁹, so that a scaler finds no rounding error to magnify."""
    return np.rint(value / _GRAIN) * _GRAIN + 0.0


@step
def tidy_all(row: Floats) -> None:
    """Round each entry as `tidy` does."""
    for t in range(len(row)):
        row[t] = tidy(row[t])


@step
def dot(x: Floats, y: Floats) -> float:
    """Return Σ x y."""
    a = b = c = d = lanes(0.0)
    t = 0
    while t + _BLOCK <= len(x):
        a = a + load(x, t) * load(y, t)
        b = b + load(x, t + LANES) * load(y, t + LANES)
        c = c + load(x, t + 2 * LANES) * load(y, t + 2 * LANES)
        d = d + load(x, t + 3 * LANES) * load(y, t + 3 * LANES)
        t += _BLOCK
    while t + LANES <= len(x):
        a = a + load(x, t) * load(y, t)
        t += LANES
    total = sum_lanes((a + b) + (c + d))
    while t < len(x):
        total += x[t] * y[t]
        t += 1
    return total


@step
def peak_and_mean_size(row: Floats) -> tuple[float, float]:
    """Return the largest magnitude in a row, and the mean one."""
    largest, sums, whole = lanes(0.0), lanes(0.0), len(row) // LANES * LANES
    for t in range(0, whole, LANES):
        value = load(row, t)
        size = where(value < 0.0, 0.0 - value, value)
        largest, sums = where(size > largest, size, largest), sums + size
    peak, total = max_lanes(largest), sum_lanes(sums)
    for t in range(whole, len(row)):
        peak, total = max(peak, abs(row[t])), total + abs(row[t])
    return peak, total / len(row)


@step
def clear(row: Floats) -> None:
    """Set every entry to zero."""
    for t in range(len(row)):
        row[t] = 0.0


@step
def scale(row: Floats, factor: float) -> None:
    """Multiply every entry."""
    whole = len(row) & -LANES
    for t in range(0, whole, LANES):
        store(row, t, factor * load(row, t))
    for t in range(whole, len(row)):
        row[t] *= factor


@step
def add_scaled(row: Floats, factor: float, other: Floats) -> None:
    """Add factor · other to a row."""
    whole = len(row) & -LANES
    for t in range(0, whole, LANES):
        store(row, t, load(row, t) + factor * load(other, t))
    for t in range(whole, len(row)):
        row[t] += factor * other[t]


@looping_step
def difference(row: Floats, lag: int, change: Floats) -> None:
    """Write x(t) − x(t − lag). The first value repeats before the start."""
    lag = min(lag, len(row))
    for t in range(lag):
        change[t] = row[t] - row[0]
    later, result = row[lag:], change[lag:]
    for t in range(len(later)):
        result[t] = later[t] - row[t]


@looping_step
def central_difference(row: Floats, reach: int, change: Floats) -> None:
    """Write x(t + reach) − x(t − reach). The ends repeat for ever."""
    n_inner = max(len(row) - reach, 0)
    for t in range(n_inner):
        change[t] = row[t + reach]
    for t in range(n_inner, len(row)):
        change[t] = row[len(row) - 1]
    for t in range(len(row) - n_inner):
        change[t] -= row[0]
    for t in range(n_inner):
        change[t + reach] -= row[t]


@step
def centre(row: Floats) -> float:
    """Subtract the mean from a row, and return it."""
    sums, whole = lanes(0.0), len(row) // LANES
    for block in range(whole):
        sums = sums + load(row, block * LANES)
    total = sum_lanes(sums)
    for t in range(whole * LANES, len(row)):
        total += row[t]
    mean = total / len(row)
    for block in range(whole):
        store(row, block * LANES, load(row, block * LANES) - mean)
    for t in range(whole * LANES, len(row)):
        row[t] -= mean
    return mean


@step
def mix(weights: Floats, rows: Floats, mixed: Floats) -> None:
    """Write the matrix product weights @ rows to the first columns of `mixed`."""
    n_rows, n_times = rows.shape
    if n_times < _BLOCK:
        for i in range(len(weights)):
            for t in range(n_times):
                total = 0.0
                for j in range(n_rows):
                    total += weights[i, j] * rows[j, t]
                mixed[i, t] = total
        return
    for block in range((n_times + _BLOCK - 1) // _BLOCK):
        t = min(block * _BLOCK, n_times - _BLOCK)  # the last block overlaps the one before
        for pair in range(0, len(weights), 2):  # two rows of the product share each load
            i, k = pair, min(pair + 1, len(weights) - 1)
            a = b = c = d = e = f = g = h = lanes(0.0)
            for j in range(n_rows):
                one, other, row = weights[i, j], weights[k, j], rows[j]
                w, x, y, z = load_four(row, t)
                a, b, c, d = a + one * w, b + one * x, c + one * y, d + one * z
                e, f, g, h = e + other * w, f + other * x, g + other * y, h + other * z
            store_four(mixed[i], t, a, b, c, d)
            store_four(mixed[k], t, e, f, g, h)
