"""Means of a row under triangular weights: over windows in time, or over bands of a spectrum."""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import step
from skvemd._compiler.kept import kept
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, lanes, load, sum_lanes
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True


class Triangles(NamedTuple):
    """The weights of some means, each of which reads equally many neighbouring entries."""

    first: Integers  # (n_means,): of those entries
    weights: Floats  # (n_means, width)


def make_triangles(length: int, middles: Floats, reaches: Floats | float) -> Triangles:
    """Return the weights max(0, reach − |t − middle|) for rows of a length, scaled to a sum of 1.

    A reach is at least 1, so a triangle that would fall between two entries interpolates them.
    """
    reaches = np.maximum(reaches, np.ones_like(middles))
    width = min(-(-int(np.ceil(2 * reaches.max())) // LANES) * LANES, length)
    first = np.clip(np.floor(middles - reaches) + 1, 0, length - width)
    distances = np.abs((first - middles)[:, np.newaxis] + np.arange(width))
    weights = aligned_empty(*distances.shape)
    np.maximum(reaches[:, np.newaxis] - distances, 0, out=weights)
    weights /= weights.sum(axis=1, keepdims=True)
    return Triangles(first.astype(np.int64), weights)


@kept
def even_windows(length: int, n_windows: int) -> Triangles:
    """Return windows whose centres are evenly spaced from the start of a row to its end."""
    spacing = length / (n_windows - 1)
    return make_triangles(length, np.arange(n_windows) * spacing - 0.5, spacing)


@step
def triangle_means(row: Floats, triangles: Triangles, means: Floats) -> None:
    """Write the mean of a row under each triangle."""
    width = triangles.weights.shape[1]
    for k in range(len(means)):
        weights, first, t = triangles.weights[k], triangles.first[k], 0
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
