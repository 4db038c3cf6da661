"""Keep small scratch arrays between calls: making them takes longer than sifting a window."""

import functools
import threading
from collections.abc import Callable, Hashable
from typing import TypeVar

_Made = TypeVar("_Made")

_MOST_VALUES = 2**17  # in the signal; its scratch arrays take about 60 bytes for each
_MOST_KEPT = 4


class _OfThread(threading.local):
    def __init__(self) -> None:
        self.make = functools.lru_cache(_MOST_KEPT)(lambda make, *arguments: make(*arguments))


_of_thread = _OfThread()


def kept(make: Callable[..., _Made], *arguments: Hashable, size: int) -> _Made:
    """Return ``make(*arguments)``, or what that gave this thread lately.

    The arrays serve a signal of `size` values, and hold nothing from one kernel call to the next.
    """
    return _of_thread.make(make, *arguments) if size <= _MOST_VALUES else make(*arguments)
