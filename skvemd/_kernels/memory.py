"""Work arrays that start on a cache line, so that no vector straddles two."""

import math

import numpy as np

from skvemd._kernels.simd import LANES, Floats


def aligned_empty(*shape: int) -> Floats:
    """Allocate a float64 array at a multiple of 64 bytes."""
    size = math.prod(shape)
    buffer = np.empty(size + LANES)
    start = -buffer.ctypes.data // buffer.itemsize % LANES
    return buffer[start : start + size].reshape(shape)
