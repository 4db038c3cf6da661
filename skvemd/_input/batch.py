"""Read and check the transformers' input as a `Batch`, and write new values into a copy of it."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import (
    all_finite,
    as_real_array,
    check_values,
    common_output_dtype,
    count_filled_rows,
    output_dtype,
    values_look_swapped,
)
from skvemd._input.checks import as_scalar, warn
from skvemd._input.containers import read_recording, time_axis_of, write_recording
from skvemd._input.foreign import Frame, index_of, is_object_vector, kind_of
from skvemd._input.frames import check_separator, windows_of, with_columns, with_windows
from skvemd._input.instruments import are_traces, read_mne
from skvemd._input.names import Labels, as_text, positions_of
from skvemd._input.recording import Content, Recording, warn_of_gains, warn_of_marks
from skvemd._input.stacks import LabelledStack, labels_of, with_labels
from skvemd._input.xarrays import names_samples, split_xarray, with_data

_FAR_SHORTER = 0.5  # as a share of the usual length
_VALUES_A_CHECK = 2**20  # that are tested for NaN at once

ONE_WINDOW = "If X is a single window, pass [window]."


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
            samples = [_with_scalars(sample, wanted or ()) for sample in samples]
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


def _with_scalars(sample: Recording, wanted: Labels) -> Recording:
    """Add a Dataset's scalars as constant channels if they are wanted. Fits of 0.3.0 had them."""
    for name, value in sample.scalars:
        if name in wanted:
            values = np.column_stack([sample.values, np.full(len(sample.values), value)])
            sample = sample._replace(values=values, labels=(*(sample.labels or ()), name))
    return sample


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


def warn_of_short_samples(lengths: NDArray[np.int64], shortest: int | None) -> None:
    """Warn of samples that are far shorter than the `shortest` at fit, if that is known."""
    if shortest and lengths.min() < _FAR_SHORTER * shortest:
        is_short = lengths < _FAR_SHORTER * shortest
        _warn_of_length(lengths, is_short, f"the shortest at fit had {shortest}", "Leave it out")


def warn_of_dropouts(batch: Batch, lengths: NDArray[np.int64]) -> None:
    """Warn of a few samples that are mostly padding, among whole windows of one length.

    In a fit, they would hide all later ones from `warn_of_short_samples`.
    """
    n_times = batch.shape[1]
    is_short = lengths < _FAR_SHORTER * n_times
    if is_short.any() and 2 * np.count_nonzero(lengths == n_times) > len(lengths):
        is_short &= [len(sample) == n_times for sample in batch.samples]
        cure = "Leave it out, or pass a list of samples without their padding"
        _warn_of_length(lengths, is_short, f"most have {n_times}", cure)


def _warn_of_length(
    lengths: NDArray[np.int64], is_short: NDArray[np.bool_], usual: str, cure: str
) -> None:
    if n_short := int(np.count_nonzero(is_short)):
        warn(
            f"Sample {is_short.argmax()} of X has only {lengths[is_short.argmax()]} time steps, "
            f"but {usual}, so its features are not comparable. NaN at the end count as padding, "
            f"and are not interpolated. {cure}."
            + f" {n_short} samples are that short."
            * (n_short > 1)
        )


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
    check_values(sample[:length], bridges, index)
    return length


def read_samples(X: Any, channels_first: bool) -> list[Recording] | None:
    """Return the samples of X, or None if it is plain numbers."""
    kind = kind_of(X)
    if kind == "frame":
        check_separator(Frame(X), "X")
    has_time_column = kind == "frame" and Frame(X).time_columns(or_text=True)
    if kind in ("raw", "evoked", "trace", "dataset") or has_time_column:
        cut = "make_windows" if has_time_column else "sliding_windows"
        raise ValueError(
            f"X must be a batch, but this {type(X).__name__} is one recording with its times. "
            f"{ONE_WINDOW} Cut a long one with {cut}."
        )
    if kind == "xarray" and X.ndim in (2, 3) and X.size:
        return split_xarray(X, channels_first)
    if kind == "epochs":
        items = [X]
    elif kind == "stream" or isinstance(X, list | tuple) or is_object_vector(X):
        items = list(X)
    else:
        return None
    if not any(kind_of(item) or are_traces(item) for item in items):
        return None
    samples = [sample for item in items for sample in _split_item(item, channels_first)]
    if not samples:
        raise ValueError("X has 0 samples: all of its epochs were dropped.")
    warn_of_gains(samples, "X")
    if marked := [index for index, sample in enumerate(samples) if sample.marks]:
        warn_of_marks(samples[marked[0]].marks, f"Sample {marked[0]} of X")
    return samples


def match_channels(samples: list[Recording], wanted: Labels | None, is_fit: bool) -> Labels | None:
    """Put the channels of all samples in one order, in place, and return their labels.

    That is the order of `wanted`. If there is none, or if a fit is given `wanted` names that the
    samples do not have, it is the order of the first sample with labels.
    """
    own = next((sample.labels for sample in samples if sample.labels is not None), None)
    if all(sample.values.ndim == 1 for sample in samples):  # a series is often named for its sample
        return own if all(sample.labels == own for sample in samples) else None
    if own is None:
        return None
    if wanted is None or (is_fit and positions_of(wanted, own) is None):
        wanted, whose = own, "the first has"
    else:
        whose = "the first has" if is_fit else "the transformer was fitted on"
    has_warned = False
    for index, sample in enumerate(samples):
        if sample.labels is None or sample.labels == wanted:
            continue
        if order := positions_of(wanted, sample.labels):
            samples[index] = sample._replace(values=sample.values[:, order], labels=wanted)
        elif not has_warned and len(sample.labels) == len(wanted):
            has_warned = True
            warn(
                f"Sample {index} of X has the channel names {list(sample.labels)}, but {whose} "
                f"{list(wanted)}. They are matched by position. Rename them to match by name."
            )
    return wanted


def warn_of_time_first(X: Any) -> bool:
    """Warn if a table seems to be (time, channel), not (sample, time). Return whether it does."""
    kind = kind_of(X)
    if kind not in ("frame", "xarray") or time_axis_of(X) != -2 or X.ndim != 2:
        return False
    if kind == "xarray" and names_samples(X.dims[1]):  # which was moved to the front
        return False
    warn(
        f"X is read as {len(X)} samples of {X.shape[1]} time steps, but its first axis tells the "
        "time. If it is one recording, pass [X], or cut it with make_windows or sliding_windows. "
        "If each row is a window, pass X.to_numpy()."
    )
    return True


def _split_item(item: Any, channels_first: bool) -> list[Recording]:
    """Return the samples in one item of a list: several for MNE's Epochs, and else one.

    scikit-learn's splitters turn Epochs into a list of Epochs with one epoch each.
    """
    if kind_of(item) != "epochs":
        return [read_recording(item, "X", channels_first)]
    return read_mne(item, "X")


class BatchWriter:
    """Turn (n_samples, n_times, n_channels) values into a batch of the same type as `X`."""

    def __init__(self, X: Any, batch: Batch, channels_first: bool) -> None:
        self._given, self._X, self._channels_first = X, windows_of(X), channels_first
        self._is_unwrapped = self._X is not X
        self._names = None if batch.labels is None else as_text(batch.labels)
        self._lengths = [len(sample) for sample in batch.samples]
        if kind_of(X) == "xarray":  # reading an array of positions shows where each value belongs
            places = X.copy(data=np.arange(X.size).reshape(X.shape))
            self._places = np.asarray(as_batch(places, channels_first, batch.labels).samples)

    def __call__(self, values: NDArray[Any]) -> Any:
        """Return a batch like `X`. It may share memory with `values`, but never with `X`."""
        windows = self._write(values)
        return with_windows(self._given, windows) if self._is_unwrapped else windows

    def _write(self, values: NDArray[Any]) -> Any:
        X = self._X
        if kind_of(X) == "epochs":
            return self._write_epochs(X, values)
        if kind_of(X) == "xarray":
            data = np.empty(X.size, values.dtype)
            data[self._places] = values
            return with_data(X, data.reshape(X.shape))
        if kind_of(X) == "frame":
            return with_columns(X, list(range(values.shape[1])), values[:, :, 0], None)
        if not has_fixed_width(X):
            return self._write_items(values)
        values = values.swapaxes(1, 2) if self._channels_first else values
        return with_labels(np.ascontiguousarray(values).reshape(np.shape(X)), *labels_of(X))

    def _write_items(self, values: NDArray[Any]) -> Any:
        X, items, first = self._X, [], 0
        for item in X:
            if kind_of(item) == "epochs":
                items.append(self._write_epochs(item, values[first:]))
                first += len(items[-1])
            else:
                sample = values[first, : self._lengths[first]]
                content = Content(
                    sample, self._channels_first, names=self._names, keeps_triggers=False
                )
                items.append(write_recording(item, content))
                first += 1
        if not is_object_vector(X):
            return type(X)(items) if kind_of(X) == "stream" else items
        vector = np.fromiter(items, object, len(items))
        return vector if index_of(X) is None else type(X)(vector, X.index, name=X.name)

    def _write_epochs(self, epochs: Any, values: NDArray[Any]) -> Any:
        """Fill a copy with as many of the samples as it holds."""
        result, names = epochs.copy().load_data(), self._names or ()
        if set(names) == set(result.ch_names):
            values = values[: len(result), :, [names.index(name) for name in result.ch_names]]
        result.get_data(copy=False)[:] = values[: len(result), : len(result.times)].swapaxes(1, 2)
        return result
