"""Read one recording from whatever holds it, and write new values into a copy of that."""

from typing import Any

import numpy as np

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
from skvemd._input.xarrays import (
    coordinate_stamps,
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
