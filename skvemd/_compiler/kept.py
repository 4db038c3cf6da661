"""All arrays that are kept from one call to the next, under one limit on their bytes.

Laying out masks or a workspace takes longer than sifting a short window, so the latest are kept.
"""

import functools
import os
import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])

MOST_BYTES = 36_000_000  # which leaves room for small tables under the 40 MB that the docs promise
_MOST_ENTRIES = 64  # more would only be those of discarded fits
_OBJECT_BYTES = 200  # about what Python needs for an array or a tuple itself


class _Store:
    """Values by their keys, the one used longest ago first."""

    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        """Start anew. A forked child does, since another thread may have held the lock."""
        self._lock = threading.Lock()
        self._entries: OrderedDict[Any, tuple[Any, int]] = OrderedDict()

    def get(self, make: Callable[..., Any], arguments: tuple[Any, ...], owner: int | None) -> Any:
        """Return ``make(*arguments)``, or what that gave the same owner lately."""
        key = make, arguments, owner
        with self._lock:
            if (entry := self._entries.get(key)) is not None:
                self._entries.move_to_end(key)
                return entry[0]
        value = make(*arguments)
        if (size := _count_bytes((value, arguments), set())) <= MOST_BYTES // 2:
            with self._lock:
                total = size + sum(entry[1] for entry in self._entries.values())
                while total > MOST_BYTES or len(self._entries) >= _MOST_ENTRIES:
                    total -= self._entries.popitem(last=False)[1][1]
                self._entries[key] = value, size
        return value


_store = _Store()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_store.clear)


def kept(make: _Function) -> _Function:
    """Keep a function's latest results, which nobody may change, for all threads."""
    return cast(_Function, functools.wraps(make)(lambda *given: _store.get(make, given, None)))


def kept_by_thread(make: _Function) -> _Function:
    """Keep a function's latest results for the thread that asked, since they are scratch."""

    @functools.wraps(make)
    def get(*given: Any) -> Any:
        return _store.get(make, given, threading.get_ident())

    return cast(_Function, get)


def _count_bytes(value: Any, seen: set[int]) -> int:
    """Add up the arrays that a value holds, in tuples and attributes. A view holds its base."""
    if id(value) in seen:
        return 0
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        is_view = isinstance(value.base, np.ndarray)
        return _OBJECT_BYTES + (_count_bytes(value.base, seen) if is_view else value.nbytes)
    parts = value if isinstance(value, tuple | list) else getattr(value, "__dict__", {}).values()
    return _OBJECT_BYTES + sum(_count_bytes(part, seen) for part in parts)
