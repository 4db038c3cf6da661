"""Threads that share many short rounds of work, and the way to stop them."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Cancellation(threading.Event):
    """Tells worker threads, which Ctrl-C does not reach, that nobody waits for them any more."""

    def check(self) -> None:
        """End the work if it is cancelled."""
        if self.is_set():
            raise CancelledError

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Cancellation, ()  # other processes are stopped by their back end


class Team:
    """The calling thread and ``n_threads - 1`` helpers.

    joblib looks for results every 10 ms, which is longer than a round takes.
    """

    def __init__(self, n_threads: int) -> None:
        self.dismissed = threading.Event()
        self._n_helpers = n_threads - 1
        self._pool = ThreadPoolExecutor(max(self._n_helpers, 1))  # starts threads on demand

    def map(self, function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Apply a function to all items, each thread taking the next as it becomes free."""
        results: list[Any] = [None] * len(items)
        waiting = deque(range(len(items)))

        def work() -> None:
            while not self.dismissed.is_set():
                try:
                    index = waiting.popleft()  # atomic
                except IndexError:
                    return
                results[index] = function(items[index])

        helpers = [self._pool.submit(work) for _ in range(min(self._n_helpers, len(items) - 1))]
        work()
        for helper in helpers:
            helper.result()
        return results

    def dismiss(self) -> None:
        """Stop the helpers after the item that they are on."""
        self.dismissed.set()
        self._pool.shutdown()
