"""The logarithm of a small positive definite matrix, without its eigenvectors.

    log B = ∫₀¹ (I − (t B + (1 − t) I)⁻¹) dt / t

Gauss-Legendre quadrature turns this into inverses, of which eight are taken side by side. That is
several times as fast as LAPACK's eigendecomposition, and has no iteration whose length could vary.
"""

import math

import numpy as np

from skvemd._compiler.jit import step
from skvemd._compiler.memory import aligned_empty
from skvemd._compiler.simd import LANES, load, store, sum_lanes
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

# The error is below 10⁻¹⁰ if the largest eigenvalue is at most 1,600 times the smallest.
_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(5 * LANES)
_NODES = ((_POINTS + 1) / 2).reshape(-1, LANES)
_FACTORS = (_WEIGHTS / (_POINTS + 1)).reshape(-1, LANES)


def logarithm_work(size: int) -> Floats:
    """Allocate the work space of `logarithm`."""
    return aligned_empty(2 * size + 1, size, LANES)


@step
def logarithm(matrix: Floats, low: float, high: float, work: Floats, result: Floats) -> None:
    """Read and write lower triangles. The eigenvalues lie between `low` and `high`."""
    size, middle = len(matrix), math.sqrt(low) * math.sqrt(high)
    sums = work[size + 1 :]
    for i in range(size):
        for j in range(i + 1):
            store(sums[i], j, 0.0)
    for group in range(len(_NODES)):
        node, factor = load(_NODES, group), load(_FACTORS, group)
        scaled = node / middle
        for i in range(size):
            for j in range(i):
                store(work[i], j, scaled * matrix[i, j])
            store(work[i], i, scaled * matrix[i, i] + (1.0 - node))
        _invert_and_negate(work, size)
        for i in range(size):
            for j in range(i):
                store(sums[i], j, load(sums[i], j) + factor * load(work[i], j))
            store(sums[i], i, load(sums[i], i) + factor * (1.0 + load(work[i], i)))
    level = math.log(middle)
    for i in range(size):
        for j in range(i + 1):
            result[i, j] = sum_lanes(load(sums[i], j)) + (level if i == j else 0.0)


@step
def _invert_and_negate(work: Floats, size: int) -> None:
    """Sweep each pivot of eight symmetric matrices in turn. The row after them holds its column."""
    column = work[size]
    for k in range(size):
        for i in range(size):
            store(column, i, load(work[max(i, k)], min(i, k)))
        inverse = 1.0 / load(column, k)
        for i in range(size):
            row, ratio = work[i], load(column, i) * inverse
            for j in range(i + 1):
                store(row, j, load(row, j) - ratio * load(column, j))
        for i in range(size):
            store(work[max(i, k)], min(i, k), load(column, i) * inverse)
        store(work[k], k, 0.0 - inverse)
