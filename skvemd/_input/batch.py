"""Read and check the input of the transformers: a batch in any form becomes a `Batch`."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import (
    all_finite,
    as_real_array,
    common_output_dtype,
    count_filled_rows,
    output_dtype,
    values_look_swapped,
)
from skvemd._input.checks import as_scalar, warn
from skvemd._input.kinds import kind_of
from skvemd._input.names import Labels
from skvemd._input.nan_policy import check_values
from skvemd._input.readers import read_recording
from skvemd._input.recording import Recording
from skvemd._input.samples import (
    ONE_WINDOW,
    is_object_vector,
    match_channels,
    read_samples,
    warn_of_time_first,
)
from skvemd._input.stacks import LabelledStack, labels_of

_VALUES_A_CHECK = 2**20  # that are tested for NaN at once


class Batch(NamedTuple):
    """Samples as (n_times, n_channels), still in the caller's memory and dtype."""

    samples: NDArray[Any] | list[NDArray[Any]]
    shape: tuple[int, int, int]  # the samples, the longest length with any padding, the channels
    dtype: type[np.floating[Any]]
    is_table: bool  # the samples came as 1-D rows of one length
    labels: Labels | None = None
    recordings: Sequence[Recording] = ()  # if the samples came with stamps or a rate

    def lengths(self, bridges: bool = False) -> NDArray[np.int64]:
        """Return each sample's length without its padding of NaN.

        Infinity is refused, and so is any other NaN unless `bridges` says that it will be filled
        in.
        """
        if isinstance(self.samples, list):
            return np.array([_length(sample, bridges, i) for i, sample in enumerate(self.samples)])
        n_samples, n_times, n_channels = self.shape
        lengths = np.empty(n_samples, np.int64)
        lengths.fill(n_times)
        size = max(1, _VALUES_A_CHECK // (n_times * n_channels))
        for first in range(0, n_samples, size):
            if not all_finite(block := self.samples[first : first + size]):
                for i, sample in enumerate(block, first):
                    lengths[i] = _length(sample, bridges, i)
        return lengths

    def take(self, indices: NDArray[np.intp], n_times: int) -> NDArray[Any]:
        """Copy the first `n_times` steps of some samples."""
        if isinstance(self.samples, list):
            return np.stack([self.samples[index][:n_times] for index in indices])
        return self.samples[indices, :n_times]


def check_channel_axis(value: object) -> bool:
    """Tell whether channels come before time."""
    value = as_scalar(value)
    if (
        isinstance(value, bool)
        or not isinstance(value, int | np.integer)
        or value not in (-1, 1, 2)
    ):
        raise ValueError(
            "channel_axis must be -1 for (n_samples, n_times, n_channels) or 1 for "
            f"(n_samples, n_channels, n_times); got {value!r}."
        )
    return bool(value == 1)


def as_batch(
    X: Any, channels_first: bool, wanted: Labels | None = None, is_fit: bool = False
) -> Batch:
    """Read a batch and check its shape, without looking at its values.

    Channels with names are put in the order of `wanted`, as `match_channels` describes.
    """
    if type(X) is not np.ndarray or X.dtype.kind == "O":
        samples = _read_labelled(X, channels_first) or read_samples(X, channels_first)
        if samples is None and _is_ragged(X):
            samples = [read_recording(sample, "X", channels_first) for sample in X]
        if samples is not None:
            _check_shapes(samples)
            labels = match_channels(samples, wanted, is_fit)
            batch = _from_list(samples, may_be_table=not is_object_vector(X))
            is_timed = any(sample.stamps or sample.stated_rate for sample in samples)
            return batch._replace(labels=labels, recordings=samples if is_timed else ())
    array = as_real_array(X, "X")
    if array.ndim not in (2, 3):
        layout = "n_channels, n_times" if channels_first else "n_times, n_channels"
        raise ValueError(
            f"X must be 3-D, (n_samples, {layout}), or 2-D with one channel; got shape "
            f"{array.shape}. Reshape your data. {ONE_WINDOW}"
        )
    if array.size == 0:
        what = "sample(s)" if len(array) == 0 else "feature(s)"
        raise ValueError(
            f"X has 0 {what} (shape={array.shape}) while a minimum of 1 is required: it needs a "
            "sample, a time step and a channel."
        )
    is_table = array.ndim == 2
    if is_table:
        array = array[:, :, np.newaxis]
    elif channels_first:
        array = array.swapaxes(1, 2)
    return Batch(array, array.shape, output_dtype(array), is_table)  # type: ignore[arg-type]


def has_fixed_width(X: Any) -> bool:
    """Tell whether X is an array or a frame, and not a collection of samples of any length."""
    return not (isinstance(X, list | tuple) or is_object_vector(X) or kind_of(X) == "stream")


def one_length(lengths: NDArray[np.int64]) -> int:
    """Return the length that the samples of a stack share."""
    if len(lengths) > 1 and (differs := lengths != lengths[0]).any():
        other = np.argmax(differs)
        raise ValueError(
            "An IMF stack is one array, so it needs samples of equal length, but without trailing "
            f"NaN sample 0 has {lengths[0]} time steps and sample {other} has {lengths[other]}. "
            "Use output='features', cut the samples to one length, or call vemd on each."
        )
    return int(lengths[0])


def warn_of_layout(X: Any, batch: Batch, channels_first: bool) -> None:
    """Warn where the axes are probably not what the caller meant."""
    n_samples, n_times, _ = batch.shape
    if batch.is_table and warn_of_time_first(X):
        return
    if batch.is_table and n_times <= 12 and n_samples >= 4 * n_times:
        warn(
            f"X is read as {n_samples} samples of {n_times} time steps and one channel. If it is "
            f"one recording of {n_times} channels, pass [X] or X[np.newaxis], cut it with "
            "sliding_windows, or call vemd(X)."
        )
    elif not batch.recordings or isinstance(X, LabelledStack):  # times would show the axes
        warn_of_swap(max(batch.samples, key=len), channels_first)


def warn_of_swap(values: NDArray[Any], channels_first: bool) -> None:
    """Warn where time and channels look exchanged in (..., n_times, n_channels)."""
    if values_look_swapped(values):
        n_times, n_channels = values.shape[-2:]
        warn(
            f"X is read as {n_times} time steps of {n_channels} channels. If the axes are the "
            f"other way round, pass channel_axis={-1 if channels_first else 1}."
        )


def _read_labelled(X: Any, channels_first: bool) -> list[Recording] | None:
    """Read the signals that an earlier step of a pipeline gave names or a rate."""
    names, rate = labels_of(X)
    if (names is None and rate is None) or X.ndim != 3:
        return None
    signals = np.asarray(X).swapaxes(1, 2) if channels_first else np.asarray(X)
    if names is not None and len(names) != signals.shape[2]:
        raise ValueError(
            f"X is read as {signals.shape[2]} channels, but the step before made {len(names)}. "
            "Give both the same channel_axis."
        )
    return [Recording(signal, channels_first, names, None, rate) for signal in signals]


def _is_ragged(X: Any) -> bool:
    if is_object_vector(X):
        return len(X) > 0 and np.ndim(next(iter(X))) > 0
    if not isinstance(X, list | tuple):
        return False
    try:
        return len({np.shape(sample) for sample in X}) > 1
    except ValueError:  # a sample is irregular itself, which as_real_array reports
        return False


def _check_shapes(samples: list[Recording]) -> None:
    for index, sample in enumerate(samples):
        shape = sample.values.shape
        if len(shape) not in (1, 2) or 0 in shape:
            raise ValueError(
                f"Sample {index} of X must be non-empty and 1-D or 2-D; got shape {shape}."
            )
        n_channels, expected = (one.values[0].size for one in (sample, samples[0]))
        if n_channels != expected:
            raise ValueError(
                f"Sample {index} of X has {n_channels} channels, but sample 0 has {expected}. Only "
                "lengths may differ; check channel_axis."
            )


def _from_list(samples: list[Recording], may_be_table: bool) -> Batch:
    values = [sample.values for sample in samples]
    columns = [sample[:, np.newaxis] if sample.ndim == 1 else sample for sample in values]
    shape = len(columns), max(map(len, columns)), columns[0].shape[1]
    is_table = may_be_table and all(sample.shape == shape[1:2] for sample in values)
    return Batch(columns, shape, common_output_dtype(values), is_table)


def _length(sample: NDArray[Any], bridges: bool, index: int) -> int:
    if all_finite(sample):
        return len(sample)
    # A sample of nothing but NaN finds no padding here, and is refused below.
    length = count_filled_rows(sample)
    if not all_finite(sample[:length]):
        check_values(sample[:length], bridges, index)
    return length
