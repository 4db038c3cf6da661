"""Work arrays laid out for the cache."""

import ctypes
import math
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from skvemd._compiler.simd import LANES
from skvemd._types import Floats


def in_vectors(count: int) -> int:
    """Round a number of entries up to whole vectors."""
    return -(-count // LANES) * LANES


def aligned_empty(*shape: int) -> Floats:
    """Allocate a float64 array that starts on a cache line, so that no vector straddles two."""
    size = math.prod(shape)
    buffer = np.empty(size + LANES)
    address = ctypes.addressof(ctypes.c_char.from_buffer(buffer.data))  # `.ctypes` is slower
    start = -address // buffer.itemsize % LANES
    return buffer[start : start + size].reshape(shape)


def aligned_zeros(*shape: int) -> Floats:
    """Allocate zeros that start on a cache line."""
    array = aligned_empty(*shape)
    array.fill(0.0)
    return array


def apart_zeros(*shape: int, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Allocate a small array that shares no cache line with those of another thread."""
    return np.zeros(math.prod(shape) + 64, dtype)[32:-32].reshape(shape)


class Scratch:
    """Memory that is used again for one array after the other, since fresh pages are slow."""

    def __init__(self) -> None:
        self._values = aligned_empty(0)

    def take(self, *shape: int) -> Floats:
        """Return an aligned array with any values. It overwrites the one before."""
        if self._values.size < (size := math.prod(shape)):
            self._values = aligned_empty(size)
        return self._values[:size].reshape(shape)
