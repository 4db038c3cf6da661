"""Run a function over chunks of a batch, through joblib."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from functools import partial
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from numpy.typing import NDArray

from skvemd._sifting.progress import progress_bar
from skvemd._sifting.threads import Cancellation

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

    Tasks return their results, so they run on any joblib back end.
    """
    cancellation = Cancellation()
    with ExitStack() as at_exit:
        at_exit.callback(cancellation.set)
        advance = at_exit.enter_context(progress_bar(len(out), "sample", verbose))
        results = _map(
            partial(function, cancellation), map(take, chunks), n_workers if len(chunks) > 1 else 1
        )
        for result, chunk in zip(results, chunks, strict=True):
            out[chunk] = result
            advance(len(chunk))


def _map(function: Callable[[Any], Any], inputs: Iterable[Any], n_workers: int) -> Iterator[Any]:
    if n_workers == 1:
        return map(function, inputs)
    parallel = yielding(partial(Parallel, n_workers, prefer="threads"))
    return iter(parallel(delayed(function)(item) for item in inputs))


def yielding(make_parallel: Callable[..., Any]) -> Any:
    """Return a `Parallel` that yields its results as they come, if the active back end can."""
    try:
        return make_parallel(return_as="generator")
    except ValueError:  # the multiprocessing back end returns lists only
        return make_parallel()
