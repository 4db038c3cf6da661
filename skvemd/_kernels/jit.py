"""The one way in which kernels are compiled."""

import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Serial and without the GIL: numba's own thread pool hangs under joblib's threads and forks.
# "contract" allows fused multiply-adds, which round less, and no other fast-math liberty.
_FLAGS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract"},
    "no_cfunc_wrapper": True,
}

# numba's cache watches only the file of the function that is called, not those of its callees.
_EDITION = zlib.crc32(
    str(sorted(path.stat().st_mtime for path in Path(__file__).parent.glob("*.py"))).encode()
)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk if a folder is writable."""
    return _cached(function)


def lean_kernel(function: _Function) -> _Function:
    """Compile a `kernel` that allocates nothing, and so needs no reference counts."""
    return _cached(function, _nrt=False)


def step(function: _Function) -> _Function:
    """Compile a function that only kernels call; it is cached as a part of them."""
    return cast(_Function, numba.njit(no_cpython_wrapper=True, **_FLAGS)(function))


def lean_step(function: _Function) -> _Function:
    """Compile a `step` that allocates nothing."""
    return cast(_Function, register_jitable(_nrt=False, **_FLAGS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a small `lean_step` that is always written out in its callers."""
    return cast(_Function, register_jitable(_nrt=False, forceinline=True, **_FLAGS)(function))


def part(function: _Function) -> _Function:
    """Mark a named part of a kernel, which is pasted in before compiling.

    numba optimises and assembles a callee again in each caller, so a `step` that calls large
    steps would add their whole compile time once more.
    """
    return cast(_Function, register_jitable(inline="always", _nrt=False, **_FLAGS)(function))


def _cached(function: _Function, **flags: bool) -> _Function:
    function.__qualname__ += f"_{_EDITION:08x}"  # the cache's files are named after it
    try:
        return cast(_Function, numba.njit(cache=True, **_FLAGS, **flags)(function))
    except RuntimeError:  # no folder is writable
        return cast(_Function, numba.njit(**_FLAGS, **flags)(function))
