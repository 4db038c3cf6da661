"""Read a batch whose samples know their axes, names or times."""

from typing import Any

import numpy as np

from skvemd._input.arrays import as_real_array
from skvemd._input.checks import warn
from skvemd._input.frames import Frame, check_separator
from skvemd._input.instruments import are_traces, read_mne, warn_of_gains
from skvemd._input.kinds import kind_of
from skvemd._input.names import Labels, positions_of
from skvemd._input.readers import read_recording, time_axis_of, time_dimension
from skvemd._input.recording import Recording
from skvemd._input.time_names import is_time_name

ONE_WINDOW = "If X is a single window, pass [window]."
_SAMPLES = ("sample", "epoch", "trial", "event", "instance", "case", "batch")
_CHANNELS = ("channel", "ch", "component", "sensor", "electrode", "variable")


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
        return _split_xarray(X, channels_first)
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
    return samples


def is_object_vector(X: Any) -> bool:
    """Tell whether X is a 1-D array or a series of objects."""
    is_array = isinstance(X, np.ndarray) or kind_of(X) == "series"
    return is_array and getattr(X, "ndim", 0) == 1 and X.dtype == object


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
    if kind not in ("frame", "xarray") or len(X.shape) != 2 or time_axis_of(X) != -2:
        return False
    if kind == "xarray" and _is_called(X.dims[1], _SAMPLES):  # which was moved to the front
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


def _split_xarray(array: Any, channels_first: bool) -> list[Recording]:
    """Return the samples of a DataArray: along its first axis, unless names show another."""
    first, *others = array.dims
    named = [name for name in others if _is_called(name, _SAMPLES)]
    time = time_dimension(array, [name for name in others if name not in named])
    if len(named) == 1 and time and _is_called(first, _CHANNELS):
        array = array.transpose(named[0], time, first)
    elif (
        len(named) == 1
        and time is None
        and is_time_name(first)
        and not _is_called(named[0], ("sample",))  # which is a word for a time step too
    ):
        array = array.transpose(named[0], ...)
    elif array.ndim == 3 and is_time_name(first) and time_dimension(array, others) is None:
        warn(
            f"The first dimension of X, {first!r}, is read as the samples. If it is the time "
            "within a sample, put the samples first with X.transpose."
        )
    model, values = read_recording(array[0], "X", channels_first), as_real_array(array, "X")
    values = values.swapaxes(1, 2) if model.was_channels_first else values
    return [model._replace(values=sample) for sample in values]


def _is_called(dimension: object, words: tuple[str, ...]) -> bool:
    return str(dimension).lower().removesuffix("s") in words
