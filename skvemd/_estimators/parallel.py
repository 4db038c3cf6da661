"""Run a function over chunks of a batch, on threads or through joblib."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import ThreadingBackend, get_active_backend
from numpy.typing import NDArray

from skvemd._sifting.progress import progress_bar
from skvemd._sifting.threads import Cancellation, Team

Chunk = NDArray[np.intp]


def split(lengths: NDArray[np.int64], size: Callable[[int], int], n_workers: int) -> list[Chunk]:
    """Group the samples by length, at most ``size(length)`` to a chunk and evenly over the jobs."""
    chunks = []
    order = np.argsort(lengths, kind="stable")
    for same in np.split(order, np.flatnonzero(np.diff(lengths[order])) + 1):
        n_rounds = -(-len(same) // (n_workers * size(int(lengths[same[0]]))))
        chunks += np.array_split(same, min(n_rounds * n_workers, len(same)))
    return chunks


def fill(
    out: NDArray[Any],
    function: Callable[[Cancellation, NDArray[Any]], NDArray[Any]],
    take: Callable[[Chunk], NDArray[Any]],
    chunks: list[Chunk],
    n_workers: int,
    verbose: bool,
) -> None:
    """Set ``out[chunk] = function(cancellation, take(chunk))``, a few chunks at a time.

    Threads are a `Team`, which hands out short chunks far sooner than joblib does. For any other
    back end, tasks return their results.
    """
    n_workers = min(n_workers, len(chunks))
    with progress_bar(len(out), "sample", verbose) as advance, Team(n_workers) as team:
        task = partial(function, team.cancellation)

        def store(chunk: Chunk, result: NDArray[Any]) -> None:
            out[chunk] = result
            advance(len(chunk))

        if n_workers == 1 or type(get_active_backend(prefer="threads")[0]) is ThreadingBackend:
            team.map(lambda chunk: store(chunk, task(take(chunk))), chunks)
            return
        parallel = yielding(partial(Parallel, n_workers, prefer="threads"))
        results = parallel(delayed(task)(take(chunk)) for chunk in chunks)
        for result, chunk in zip(results, chunks, strict=True):
            store(chunk, result)


def yielding(make_parallel: Callable[..., Any]) -> Any:
    """Return a `Parallel` that yields its results as they come, if the active back end can."""
    try:
        return make_parallel(return_as="generator")
    except ValueError:  # the multiprocessing back end returns lists only
        return make_parallel()
