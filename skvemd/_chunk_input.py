"""Read a chunk of a stream, and check that it agrees with the chunks before it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import check_finite, output_dtype
from skvemd._input.checks import warn
from skvemd._input.frames import index_of
from skvemd._input.instruments import warn_of_gains
from skvemd._input.names import as_names, positions_of
from skvemd._input.readers import read_recording
from skvemd._input.recording import Recording
from skvemd._time.fit import is_falling

# IMFs can be larger than the signal. An overflow would show only when its step is returned, and
# then no later chunk could be taken. So values must leave this much room.
_HEADROOM = 2.0**10
_LARGEST = {name: float(np.finfo(name).max) / _HEADROOM for name in ("float32", "float64")}
_NAN_CURE = "Fill it in, and push the chunk again; the stream is as it was."


class Form(NamedTuple):
    """What all chunks of a stream share. None stands for what is not known yet."""

    n_channels: int | None = None
    names: tuple[str, ...] | None = None
    dtype: str | None = None  # of the results


def read_chunk(
    chunk: Any, form: Form, channels_first: bool, sampling_rate: float
) -> tuple[NDArray[Any], Form]:
    """Return a chunk's (n_steps, n_channels) values, and the `form` completed by what it shows.

    The values may be a view of the caller's memory.
    """
    recording = read_recording(chunk, "chunk", channels_first)
    values, names = _as_table(chunk, recording, form.n_channels or 1)
    if form.n_channels not in (None, values.shape[1]):
        shape = "(n_channels, n_steps)" if channels_first else "(n_steps, n_channels)"
        raise ValueError(
            f"chunk has {values.shape[1]} channel{'s' * (values.shape[1] != 1)}, but the stream "
            f"has {form.n_channels}. Give it the shape {shape}, or start a new stream."
        )
    if not len(values):
        return values, form
    if names and form.names and names != form.names:
        if (order := positions_of(form.names, names)) is None:
            raise ValueError(
                f"chunk has the channels {list(names)}, but the stream has {list(form.names)}. "
                "Rename them, or start a new stream."
            )
        values = values[:, order]
    dtype = form.dtype or output_dtype(values).__name__
    _check_values(values, dtype)
    if recording.stamps is not None and is_falling(recording.stamps.values):
        warn("chunk has its newest step first, and is taken in that order. Sort it by time.")
    if form.dtype is None:
        _warn_of_first_chunk(recording, sampling_rate)
    return values, Form(values.shape[1], form.names or names, dtype)


def _as_table(
    chunk: Any, recording: Recording, n_channels: int
) -> tuple[NDArray[Any], tuple[str, ...] | None]:
    """Return 2-D values and their names. A 1-D chunk is one channel, or one step of them all."""
    values, labels = recording.values, recording.labels
    if values.shape in [(0,), (0, 0)]:
        return np.empty((0, n_channels), values.dtype), None
    if values.ndim > 2 or values.shape[1:] == (0,):
        raise ValueError(
            "chunk must have shape (n_steps, n_channels) or (n_steps,), with at least one channel; "
            f"got shape {values.shape}."
        )
    if values.shape == (n_channels,) and n_channels > 1 and recording.stamps is None:
        index = index_of(chunk)  # a row of pandas has the channels' names there
        return values[np.newaxis], as_names(None if index is None else tuple(index))
    return values if values.ndim == 2 else values.reshape(-1, 1), as_names(labels)


def _check_values(values: NDArray[Any], dtype: str) -> None:
    """Refuse NaN, infinity and what is near it, without a copy of the values."""
    low, high, largest = float(values.min()), float(values.max()), _LARGEST[dtype]
    if not -largest <= low <= high <= largest:
        check_finite(values, "chunk", ("time step", "channel"), nan_cure=_NAN_CURE)
        raise ValueError(
            f"chunk holds {max(low, high, key=abs):g}, so its IMFs might overflow {dtype}. Scale "
            f"the signal down to within {largest:.1g}."
        )


def _warn_of_first_chunk(recording: Recording, sampling_rate: float) -> None:
    warn_of_gains([recording], "chunk")
    if recording.stated_rate and abs(sampling_rate / recording.stated_rate - 1) > 0.01:
        warn(
            f"sampling_rate={sampling_rate:g} is used, but the chunk's own rate is "
            f"{recording.stated_rate:g} Hz. Start the stream with that."
        )
