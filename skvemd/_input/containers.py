"""Read one recording from whatever holds it, and write new values into a copy of that."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from skvemd._input.arrays import as_numbers
from skvemd._input.foreign import index_of, kind_of
from skvemd._input.frames import (
    has_time_in_rows,
    index_stamps,
    read_frame,
    read_series,
    write_frame,
    write_series,
)
from skvemd._input.instruments import (
    are_traces,
    read_one_mne,
    read_stream,
    read_trace,
    write_mne,
    write_traces,
)
from skvemd._input.recording import Content, Recording, check_order, read_array, write_array
from skvemd._input.stamps import Stamps
from skvemd._input.time_words import is_local_date, is_time_object, is_time_text
from skvemd._input.xarrays import (
    coordinate_stamps,
    labels_of_step,
    read_dataset,
    read_xarray,
    time_dimension,
    write_dataset,
    write_xarray,
)


def read_recording(data: Any, name: str, channels_first: bool = False) -> Recording:
    """Read any container as a `Recording`. `name` is the argument's, for messages.

    `channels_first` counts only if the container does not itself say which axis is time.
    """
    match "stream" if are_traces(data) else kind_of(data):
        case "frame":
            return read_frame(data, name, channels_first)
        case "series":
            return read_series(data, name)
        case "xarray":
            return read_xarray(data, name, channels_first)
        case "dataset":
            return read_dataset(data, name)
        case "raw" | "evoked" | "epochs":
            return read_one_mne(data, name)
        case "stream":
            return read_stream(data, name)
        case "trace":
            return read_trace(data, name)
    return read_array(data, name, channels_first)


def read_row(data: Any, name: str) -> Recording | None:
    """Read one time step whose values are named by their channels. Return None for all else.

    That is a row of a frame as a series, a named tuple or a dictionary, or a step of a DataArray.
    Its dates are left out, as a frame's columns of times are.
    """
    if isinstance(data, Mapping) and kind_of(data) is None:
        cells = list(data.items())
    elif isinstance(data, tuple) and hasattr(data, "_fields"):  # pandas' `itertuples` adds "Index"
        cells = [cell for cell in zip(data._fields, data, strict=True) if cell[0] != "Index"]
    elif kind_of(data) == "xarray" and (labels := labels_of_step(data)) is not None:
        return Recording(as_numbers(data, name)[np.newaxis], labels=labels or None)
    elif kind_of(data) == "series" and index_of(data) is not None and _is_row(data):
        cells = list(zip(data.index, data.to_numpy(), strict=True))
    else:
        return None
    cells = [cell for cell in cells if not (is_time_object(cell[1]) or is_time_text(cell[1]))]
    items = (None if type(value).__name__ == "NAType" else value for _, value in cells)  # of pandas
    values = as_numbers(np.fromiter(items, object, len(cells)), name)
    if values.ndim != 1:
        raise TypeError(f"{name} has several values for each name. Make it a frame.")
    is_single = all(type(value) is np.float32 for _, value in cells)
    values = values.astype(np.float32) if is_single else values
    return Recording(values[np.newaxis], labels=tuple(label for label, _ in cells))


def _is_row(series: Any) -> bool:
    """Tell whether a series of pandas has a date among its numbers, or words as its labels."""
    if not len(series):
        return False
    if series.dtype == object and len(set(map(is_time_object, series))) > 1:
        return True
    first = series.index[0]
    return all(
        isinstance(part, str) and not (is_time_text(part) or is_local_date(part))
        for part in (first if isinstance(first, tuple) else [first])
    )


def write_recording(like: Any, content: Content) -> Any:
    """Return a copy of `like` with new values. Channels that the content lacks stay as they are."""
    if (index := index_of(like)) is not None and index.dtype.kind in "iuf":
        check_order(np.asarray(index), content)
    match "stream" if are_traces(like) else kind_of(like):
        case "frame":
            return write_frame(like, content)
        case "series":
            return write_series(like, content)
        case "xarray":
            return write_xarray(like, content)
        case "dataset":
            return write_dataset(like, content)
        case "raw" | "evoked" | "epochs":
            return write_mne(like, content)
        case "stream":
            return write_traces(like, content)
        case "trace":
            return write_traces([like], content)[0]
    return write_array(like, content)


def time_axis_of(data: Any) -> int | None:
    """Return the axis, counted from the end, that a DataArray or a pandas object calls time."""
    if kind_of(data) == "xarray" and (time := time_dimension(data, data.dims)) is not None:
        return int(data.dims.index(time) - data.ndim)
    return -int(data.ndim) if has_time_in_rows(data) else None


def own_stamps(data: Any) -> Stamps | None:
    """Return the stamps of a DataArray's time or of a pandas object's index, or None."""
    if kind_of(data) == "xarray":
        return coordinate_stamps(data, time_dimension(data, data.dims))
    return index_stamps(data)
