"""What a fitted transformer does to a batch, and how that is shared among threads or processes."""

import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._estimators import parallel
from skvemd._features import Learnt, feature_names, feature_table
from skvemd._input.arrays import cast_result
from skvemd._input.batch import Batch
from skvemd._input.checks import warn
from skvemd._input.names import channel_names, clash_among
from skvemd._input.scales import scale_down, scale_up
from skvemd._sifting.means.segmented_mean import MIN_LENGTH
from skvemd._sifting.options import Options
from skvemd._sifting.run import decompose_batch, residue
from skvemd._sifting.threads import Cancellation, count_threads, count_workers
from skvemd._time.missing import bridge_gaps
from skvemd._types import Floats

# A *chunk* is the samples that are sifted together. Its limits are tuned: a larger chunk hides more
# of Python's cost, and a smaller one fits the cache and is easier to share among threads.

# One sift of a chunk projects about this many values.
_VALUES_A_CHUNK = 2**22
# In that count, fewer directions or channels than these are taken to cost as much as these.
_FEWEST_DIRECTIONS, _FEWEST_CHANNELS = 32, 3
# A chunk holds at most this many samples, however short they are.
_MOST_SAMPLES = 40
# With infinitely many directions a chunk holds about this many values of its signals. If
# workers share the batch it holds twice as many, so that they wait for Python's lock less often.
_VALUES_A_LIMIT_CHUNK = 2**15
# A chunk of EEMD or CEEMDAN holds at most about this many time steps in all, and this many samples.
# Its samples share the work on the noise, but the threads and the progress bar need several chunks.
_STEPS_AN_ENSEMBLE_CHUNK, _MOST_ENSEMBLE_SAMPLES = 2**16, 16

_FIRST = np.zeros(1, np.intp)


@dataclasses.dataclass(frozen=True, eq=False)
class Sifter:
    """Turns valid signals without gaps into stacks in the same units."""

    options: Options
    n_imfs: int
    scales: Floats | None

    def __call__(self, signals: NDArray[Any], n_threads: int, cancellation: Cancellation) -> Floats:
        """Return the (n_samples, n_imfs + 1, n_times, n_channels) stack."""
        scaled = scale_down(signals, self.scales)
        stack = decompose_batch(scaled, self.options, self.n_imfs, n_threads, cancellation)
        if self.scales is not None:
            scale_up(stack[:, :-1], self.scales)
            stack[:, -1] = residue(signals, stack[:, :-1].swapaxes(0, 1))
        return stack


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Turns stacks into features."""

    groups: tuple[str, ...]
    n_imfs: int
    n_channels: int
    sampling_rate: float
    learnt: Learnt

    def __call__(self, stacks: Floats) -> Floats:
        """Return the (n_samples, n_columns) table."""
        return feature_table(stacks, self.groups, self.sampling_rate, self.learnt)

    def names(self, channels: Any = None) -> list[str]:
        """Name the columns."""
        channels = channel_names(channels, self.n_channels)
        return feature_names(self.groups, self.n_imfs, channels, self.learnt)

    def check_names(self, channels: tuple[str, ...] | None) -> None:
        """Refuse names of channels that would give two columns one name."""
        if channels is not None and (clash := clash_among(self.names(channels))):
            raise ValueError(clash)

    def names_out(self, channels: Any) -> NDArray[np.object_]:
        """Name the columns, and warn if two have the same name."""
        names = self.names(channels)
        if clash := clash_among(names):
            warn(clash)
        return np.array(names, dtype=object)

    @functools.cached_property
    def n_columns(self) -> int:
        """The width of the table."""
        return len(self.names())


def chunk_size(options: Options, n_times: int, is_shared: bool = False) -> int:
    """Return how many samples of a length are sifted together."""
    if options.ensemble:
        return min(max(_STEPS_AN_ENSEMBLE_CHUNK // n_times, 1), _MOST_ENSEMBLE_SAMPLES)
    if options.is_limit:
        n_values = 2 * _VALUES_A_LIMIT_CHUNK if is_shared else _VALUES_A_LIMIT_CHUNK
        return max(n_values // (n_times * options.directions.shape[1]), 1)
    if options.is_explicit or 2 * n_times >= MIN_LENGTH:  # a forecast at most doubles the length
        return 1
    n_directions, n_channels = options.directions.shape
    n_values = n_times * max(n_directions, _FEWEST_DIRECTIONS) * max(n_channels, _FEWEST_CHANNELS)
    return min(max(_VALUES_A_CHUNK // n_values, 1), _MOST_SAMPLES)


def blocks(
    batch: Batch, lengths: NDArray[np.int64], indices: NDArray[np.intp], options: Options
) -> Iterator[NDArray[Any]]:
    """Yield some of the samples without their padding, a few of one length at a time."""
    for chunk in parallel.split(lengths[indices], functools.partial(chunk_size, options), 1):
        yield batch.take(indices[chunk], lengths[indices[chunk[0]]])


def run(
    out: NDArray[Any],
    batch: Batch,
    lengths: NDArray[np.int64],
    sifter: Sifter,
    table: Table | None,
    *,
    bridges: bool,
    n_jobs: int | None,
    verbose: bool,
) -> None:
    """Fill `out` with the samples' stacks, or with their rows of a table."""
    task = functools.partial(_transform_chunk, sifter, table, bridges, batch.dtype)
    shortest_shared = 0 if sifter.options.ensemble else MIN_LENGTH
    if len(lengths) == 1 and (n_times := int(lengths[0])) < shortest_shared and not verbose:
        out[:] = task(1, Cancellation(), batch.take(_FIRST, n_times))  # nothing to share
        return
    # With fewer samples than threads, all threads work on one chunk at a time. Only long signals
    # and ensembles can be shared in that way.
    n_workers, n_threads = count_workers(n_jobs), count_threads(n_jobs)
    can_be_shared = lengths.min() >= shortest_shared and not sifter.options.is_explicit
    if len(lengths) < n_threads and can_be_shared:
        n_workers = 1
    else:
        n_threads = 1
    size = functools.partial(chunk_size, sifter.options, is_shared=n_workers > 1)
    chunks = parallel.split(lengths, size, n_workers)

    def take(chunk: parallel.Chunk) -> NDArray[Any]:
        return batch.take(chunk, lengths[chunk[0]])

    parallel.fill(out, functools.partial(task, n_threads), take, chunks, n_workers, verbose)


def _transform_chunk(
    sifter: Sifter,
    table: Table | None,
    bridges: bool,
    dtype: type[np.floating[Any]],
    n_threads: int,
    cancellation: Cancellation,
    signals: NDArray[Any],
) -> NDArray[Any]:
    if bridges:
        signals = bridge_gaps(signals, keeps_range=sifter.options.rules.fills_within_range)
    stack = sifter(signals, n_threads, cancellation)
    return cast_result(table(stack) if table else stack, dtype)
