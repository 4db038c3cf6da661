"""Read one recording, with its names, stamps and rate, from whatever object holds it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_real_array
from skvemd._input.checks import warn
from skvemd._input.frames import (
    READ_COMMAS,
    Frame,
    check_separator,
    has_decimal_comma,
    has_local_dates,
    holds_times,
    index_of,
    is_called_time,
    runs_one_way,
    time_index,
)
from skvemd._input.instruments import are_traces, read_mne, read_stream, read_trace
from skvemd._input.kinds import kind_of
from skvemd._input.log_roles import find_date_and_time, is_counter
from skvemd._input.names import Labels
from skvemd._input.recording import Recording
from skvemd._input.stamps import read_stamps
from skvemd._input.text_dates import PARSE_FIRST, is_local_date
from skvemd._input.time_names import is_time_name


def read_recording(data: Any, name: str, channels_first: bool = False) -> Recording:
    """Read any container as a `Recording`. `name` is the argument's, for messages.

    `channels_first` counts only if the container does not itself say which axis is time.
    """
    match "stream" if are_traces(data) else kind_of(data):
        case "frame":
            return _read_frame(data, name, channels_first)
        case "series":
            return _without_empty_rows(_read_series(data, name))
        case "xarray":
            return _read_xarray(data, name, channels_first)
        case "dataset":
            return _read_dataset(data, name)
        case "raw" | "evoked" | "epochs":
            return _only_epoch(read_mne(data, name), name)
        case "stream":
            return read_stream(data, name)
        case "trace":
            return read_trace(data, name)
    return _read_array(data, name, channels_first)


def time_dimension(array: Any, dimensions: Sequence[Any]) -> Any:
    """Return the one of some dimensions of a DataArray that is time, or None."""
    named = [name for name in dimensions if is_time_name(name) or name == "t"]
    stamped = [name for name in dimensions if _coordinate_holds_times(array, name)]
    return next((found[0] for found in (named, stamped) if len(found) == 1), None)


def time_axis_of(data: Any) -> int | None:
    """Return the axis, counted from the end, that a DataArray or a pandas object calls time."""
    if kind_of(data) == "xarray" and (time := time_dimension(data, data.dims)) is not None:
        return int(data.dims.index(time) - data.ndim)
    index = time_index(data)
    if index is not None and (index.dtype.kind not in "iuf" or is_time_name(index.name)):
        return -int(data.ndim)
    return None


def own_stamps(data: Any) -> Any:
    """Return the stamps of a DataArray's time or of a pandas object's index, or None."""
    if kind_of(data) != "xarray":
        return None if (index := time_index(data)) is None else read_stamps(index)
    if (time := time_dimension(data, data.dims)) not in data.coords:
        return None
    if data[time].dtype.kind in "iuf":
        return read_stamps(data[time])
    return read_stamps(data[time].to_index()) if _coordinate_holds_times(data, time) else None


def warn_of_local_dates(data: Any, name: str) -> None:
    """Warn of an index that probably tells the time, and is not read."""
    if has_local_dates(data):
        warn(f"The index of {name} looks like dates, but is not used as the time. {PARSE_FIRST}")


def has_channels_in_rows(data: Any, clocks: list[int], channels_first: bool) -> bool:
    """Tell whether a frame's columns are time steps. `clocks` are those that hold times."""
    return channels_first and not clocks and time_axis_of(data) is None


def read_columns(
    data: Any, frame: Frame, clocks: list[int], channels: list[int], name: str
) -> Recording:
    """Read some columns of a frame as channels, with the time that its index or `clocks` tell."""
    labels = tuple(frame.names[k] for k in channels)
    recording = _with_index(Recording(_frame_values(frame, channels, name), labels=labels), data)
    if not clocks or (recording.stamps and recording.stamps.values.dtype.kind in "mM"):
        return _without_empty_rows(recording)
    if (stamps := find_date_and_time(frame)) is not None:
        clocks, column = clocks[:1], None
    else:  # pass over a constant column, such as the day of the recording
        clocks = [k for k in clocks if len(clocks) == 1 or frame.varies(k)] or clocks
        stamps = read_stamps(column := frame.column(clocks[0]))
    names = tuple(frame.names[k] for k in clocks)
    return _without_empty_rows(
        Recording(recording.values, False, labels, stamps, time_columns=names, row_labels=column)
    )


def _coordinate_holds_times(array: Any, name: Any) -> bool:
    """Ask its index if it has one: older xarray gives dates with a time zone as integers."""
    return name in array.coords and holds_times(array.indexes.get(name, array[name].data))


def _read_array(data: Any, name: str, channels_first: bool) -> Recording:
    values = as_real_array(data, name)
    return Recording(values.T, True) if channels_first and values.ndim == 2 else Recording(values)


def _read_series(series: Any, name: str) -> Recording:
    label = getattr(series, "name", None)
    labels = (label,) if isinstance(label, str) and label else None
    if labels:
        check_separator(Frame(series), name)
    warn_of_local_dates(series, name)
    return _with_index(Recording(as_real_array(series, name), labels=labels), series)


def _with_index(recording: Recording, data: Any) -> Recording:
    index = index_of(data)
    has_frequency = getattr(index, "freq", None) is not None
    return recording._replace(
        stamps=own_stamps(data), has_frequency=has_frequency, row_labels=index
    )


def _read_frame(data: Any, name: str, channels_first: bool) -> Recording:
    frame = Frame(data)
    check_separator(frame, name)
    clocks = frame.time_columns(or_text=True)
    if has_channels_in_rows(data, clocks, channels_first):
        if frame.index is None:
            return _read_array(data, name, True)
        return _read_frame(data.T, name, False)._replace(was_channels_first=True)
    others = [position for position in range(len(frame.names)) if position not in clocks]
    if clocks and not others:
        raise ValueError(f"{name} has no column but times. Add the channels.")
    recording = read_columns(data, frame, clocks, others, name)
    _warn_of_plain_times(recording.values, recording.labels or (), name)
    warn_of_local_dates(data, name)
    return recording


def _frame_values(frame: Frame, positions: list[int], name: str) -> NDArray[Any]:
    try:
        return as_real_array(frame.columns(positions), name)
    except (TypeError, ValueError):  # once more, to name the column
        for position in positions:
            column = f"{name}[{frame.names[position]!r}]"
            if is_local_date(first := frame.first(position)):
                raise ValueError(f"{column} holds {str(first)!r}. {PARSE_FIRST}") from None
            if has_decimal_comma(first):
                raise ValueError(f"{column} holds {str(first)!r}. {READ_COMMAS}") from None
            as_real_array(np.asarray(frame.column(position), object), column)
        raise


def _without_empty_rows(recording: Recording) -> Recording:
    """Leave out the rows that have neither a stamp nor a value, as a file's blank lines."""
    if recording.stamps is None or (is_kept := np.isfinite(recording.stamps.values)).all():
        return recording
    is_kept |= ~np.isnan(recording.values).reshape(len(is_kept), -1).all(axis=1)
    return recording._replace(
        values=recording.values[is_kept], stamps=recording.stamps.take(is_kept), kept_rows=is_kept
    )


def _warn_of_plain_times(values: NDArray[Any], labels: Labels, name: str) -> None:
    if len(values) < 3:
        return
    for column, label in zip(values.T, labels, strict=True):
        is_named = is_called_time(label, column) and runs_one_way(column)
        if is_named or (len(labels) > 1 and is_counter(column)):
            warn(
                f"The column {label!r} of {name} holds plain numbers that run like a clock, and "
                "counts as a channel. If it is the time or a row number, make it the index."
            )


def _read_xarray(array: Any, name: str, channels_first: bool) -> Recording:
    if array.ndim not in (1, 2):
        return _read_array(array, name, False)
    time, stamps = time_dimension(array, array.dims), own_stamps(array)
    if array.ndim == 1:
        labels = (array.name,) if isinstance(array.name, str) else None
        index = array.indexes.get(array.dims[0])
        return Recording(as_real_array(array, name), False, labels, stamps, row_labels=index)
    channels_first = channels_first if time is None else time == array.dims[1]
    channel = array.dims[0 if channels_first else 1]
    labels = tuple(array[channel].data.tolist()) if channel in array.coords else None
    index = array.indexes.get(array.dims[1 if channels_first else 0])
    recording = _read_array(array, name, channels_first)
    return recording._replace(labels=labels, stamps=stamps, row_labels=index)


def _read_dataset(dataset: Any, name: str) -> Recording:
    if len(dataset.sizes) != 1:
        raise ValueError(
            f"{name} is a Dataset over {list(dataset.sizes)}, but its variables can be channels "
            "only if time is their one dimension. Pick a variable."
        )
    return _read_xarray(dataset.to_dataarray().T, name, False)


def _only_epoch(epochs: list[Recording], name: str) -> Recording:
    if len(epochs) != 1:
        raise ValueError(
            f"{name} must be one recording, but holds {len(epochs)} epochs. Pass epochs[0], or "
            "give all of them to VEMDTransformer or MEMDTransformer."
        )
    return epochs[0]
