"""The one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Serial and without the GIL: numba's own thread pool hangs under joblib's threads and forks.
# "contract" allows fused multiply-adds, which round less, and no other fast-math liberty.
_FLAGS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk if a folder is writable."""
    try:
        return cast(_Function, numba.njit(cache=True, **_FLAGS)(function))
    except RuntimeError:
        return cast(_Function, numba.njit(**_FLAGS)(function))


def step(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))
