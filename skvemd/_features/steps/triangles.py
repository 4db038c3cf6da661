"""Means of a row under triangular weights: over windows in time, or over bands of a spectrum."""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel, step
from skvemd._compiler.kept import kept
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, lanes, load, sum_lanes
from skvemd._features.steps.rows import peak_and_mean_size, scale
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True


class Triangles(NamedTuple):
    """The weights of some means, each of which reads neighbouring entries of a row."""

    first: Integers  # (n_means,): of those entries
    starts: Integers  # (n_means + 1,): where each mean's weights start, and the last one's stop
    weights: Floats


def make_triangles(length: int, middles: Floats, reaches: Floats | float) -> Triangles:
    """Return the weights max(0, reach − |t − middle|) for rows of a length, scaled to a sum of 1.

    A reach is at least 1, so a triangle that would fall between two entries interpolates them.
    Zeros fill each up to whole vectors, as far as the row allows.
    """
    reaches = np.maximum(reaches, np.ones_like(middles))
    low = np.maximum(np.floor(middles - reaches) + 1, 0)
    high = np.minimum(np.ceil(middles + reaches), length)
    widths = np.minimum(np.ceil((high - low) / LANES) * LANES, length)
    first = np.minimum(low, length - widths).astype(np.int64)
    starts = np.append(0, widths.cumsum()).astype(np.int64)
    triangles = Triangles(first, starts, aligned_empty(starts[-1]))
    _fill(middles - first, reaches, triangles)
    return triangles


@kernel
def _fill(middles: Floats, reaches: Floats, triangles: Triangles) -> None:
    for k in range(len(middles)):
        weights = triangles.weights[triangles.starts[k] : triangles.starts[k + 1]]
        for t in range(len(weights)):
            weights[t] = max(reaches[k] - abs(t - middles[k]), 0.0)
        scale(weights, 1 / (len(weights) * peak_and_mean_size(weights)[1]))


@kept
def even_windows(length: int, n_windows: int) -> Triangles:
    """Return windows whose centres are evenly spaced from the start of a row to its end."""
    spacing = length / (n_windows - 1)
    return make_triangles(length, np.arange(n_windows) * spacing - 0.5, spacing)


@step
def triangle_means(row: Floats, triangles: Triangles, means: Floats) -> None:
    """Write the mean of a row under each triangle."""
    for k in range(len(means)):
        start, first, t = triangles.starts[k], triangles.first[k], 0
        weights, width = triangles.weights[start:], triangles.starts[k + 1] - start
        a = b = lanes(0.0)
        while t + 2 * LANES <= width:
            a = a + load(weights, t) * load(row, first + t)
            b = b + load(weights, t + LANES) * load(row, first + t + LANES)
            t += 2 * LANES
        if t + LANES <= width:
            a = a + load(weights, t) * load(row, first + t)
            t += LANES
        total = sum_lanes(a + b)
        while t < width:
            total += weights[t] * row[first + t]
            t += 1
        means[k] = total


def means_under(rows: Floats, triangles: Triangles) -> Floats:
    """Return the mean of each row under each triangle."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    means = np.empty((len(flat), len(triangles.first)))
    _means_under(flat, triangles, means)
    return means.reshape(*rows.shape[:-1], len(triangles.first))


@kernel
def _means_under(rows: Floats, triangles: Triangles, means: Floats) -> None:
    for row in range(len(rows)):
        triangle_means(rows[row], triangles, means[row])
