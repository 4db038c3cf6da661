"""Threads that share many short rounds of work, and the way to stop them."""

import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import Any, Self, TypeVar

from joblib import cpu_count
from joblib.parallel import get_active_backend

from skvemd._input.checks import check_n_jobs

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_AHEAD = 8  # items for each thread, after which `Team.feed` waits for all


class Cancellation:
    """Tells worker threads, which Ctrl-C does not reach, that nobody waits for them any more."""

    _is_set = False

    def set(self) -> None:
        """Cancel the work."""
        self._is_set = True

    def is_set(self) -> bool:
        """Tell whether the work is cancelled."""
        return self._is_set

    def check(self) -> None:
        """End the work if it is cancelled."""
        if self._is_set:
            raise CancelledError

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Cancellation, ()  # other processes are stopped by their back end


class Team:
    """The calling thread and ``n_threads - 1`` helpers.

    joblib looks for results every 10 ms, which is longer than a round takes.
    """

    def __init__(self, n_threads: int) -> None:
        self.cancellation = Cancellation()
        self._n_threads = n_threads
        self._pool = ThreadPoolExecutor(max(n_threads - 1, 1))  # starts threads on demand

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.dismiss()

    def map(self, function: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
        """Apply a function to all items, each thread taking the next as it becomes free."""
        results: list[Any] = [None] * len(items)
        waiting = deque(range(len(items)))

        def work() -> None:
            while not self.cancellation.is_set():
                try:
                    index = waiting.popleft()  # atomic
                except IndexError:
                    return
                try:
                    results[index] = function(items[index])
                except BaseException:
                    waiting.clear()  # so that the error does not wait for all other items
                    raise

        helpers = [self._pool.submit(work) for _ in range(min(self._n_threads, len(items)) - 1)]
        work()
        for helper in helpers:
            helper.result()
        return results

    def feed(
        self,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        consume: Callable[[_Result], object],
    ) -> None:
        """Pass the results of `map` to `consume`, in order and as soon as they are due.

        A result that comes early is kept, and its thread goes on. Only so many can be early.
        """
        early: dict[int, _Result] = {}
        lock, due, n_at_once = threading.Lock(), 0, _MOST_AHEAD * self._n_threads

        def work(index: int) -> None:
            nonlocal due
            early[index] = function(items[index])
            with lock:
                while due in early:
                    consume(early.pop(due))
                    due += 1

        for first in range(0, len(items), n_at_once):
            self.map(work, range(len(items))[first : first + n_at_once])

    def dismiss(self) -> None:
        """Stop the helpers after the item that they are on."""
        self.cancellation.set()
        self._pool.shutdown()


def count_workers(n_jobs: int | None) -> int:
    """Return the number of threads, or of workers of a back end that the caller has chosen."""
    check_n_jobs(n_jobs)
    # joblib is asked twice. With a preference for threads, it forgets the n_jobs of
    # parallel_config. Without one it asks loky, which in the worker of a Pool warns and says 1.
    if n_jobs is None:
        backend, configured = get_active_backend()
        n_jobs = configured or backend.default_n_jobs
    if n_jobs == 1:
        return 1
    return int(get_active_backend(prefer="threads")[0].effective_n_jobs(n_jobs))


def count_threads(n_jobs: int | None) -> int:
    """Return how many threads share one recording."""
    n_threads = count_workers(n_jobs)
    return min(n_threads, cpu_count()) if n_threads > 2 else n_threads
