"""Threads that share many short rounds of work."""

import queue
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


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
        waiting: queue.SimpleQueue[int] = queue.SimpleQueue()
        for index in range(len(items)):
            waiting.put(index)

        def work() -> None:
            while not self.dismissed.is_set():
                try:
                    index = waiting.get_nowait()
                except queue.Empty:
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
