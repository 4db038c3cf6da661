"""Read and write xarray's DataArray and Dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_numbers
from skvemd._input.checks import warn
from skvemd._input.recording import (
    LIKE_CURE,
    Content,
    Recording,
    as_floats,
    check_times,
    place_channels,
)
from skvemd._input.stamps import Stamps, read_stamps
from skvemd._input.time_words import counts_from_a_date, holds_times, is_time_name, is_time_text

_SAMPLES = ("sample", "epoch", "trial", "event", "instance", "case", "batch")
_CHANNELS = ("channel", "ch", "component", "sensor", "electrode", "variable")

_PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


def read_xarray(array: Any, name: str, channels_first: bool) -> Recording:
    """Read a DataArray. `channels_first` counts only if no dimension shows that it is time."""
    values = as_numbers(array, name)
    if array.ndim not in (1, 2):
        return Recording(values)
    _warn_of_fill_values(array, name)
    time = time_dimension(array, array.dims)
    stamps = coordinate_stamps(array, time)
    if array.ndim == 1:
        labels = (array.name,) if isinstance(array.name, str) else None
        return Recording(values, False, labels, stamps, row_labels=array.indexes.get(array.dims[0]))
    channels_first = channels_first if time is None else time == array.dims[1]
    steps, channel = array.dims[::-1] if channels_first else array.dims
    labels = tuple(array[channel].data.tolist()) if channel in array.coords else None
    values = values.T if channels_first else values
    return Recording(values, channels_first, labels, stamps, row_labels=array.indexes.get(steps))


def read_dataset(dataset: Any, name: str) -> Recording:
    """Read the variables of a Dataset that run over its time as channels."""
    time, names = _find_variables(dataset, name)
    if wide := [each for each in names if dataset[each].ndim > 1]:
        raise ValueError(
            f"{name} is a Dataset whose variable {wide[0]!r} is over {list(dataset[wide[0]].dims)}"
            f", but variables can be channels only if {time!r} is their one dimension. Pick a "
            "variable."
        )
    for each in names:
        if dataset[each].dtype.kind in "SU":
            raise TypeError(f"{name}[{each!r}] holds text. Drop it with drop_vars.")
        _warn_of_fill_values(dataset[each], f"{name}[{each!r}]")
    scalars = tuple((each, own.values) for each, own in dataset.data_vars.items() if not own.ndim)
    return read_xarray(dataset[names].to_dataarray().T, name, False)._replace(scalars=scalars)


def _warn_of_fill_values(array: Any, name: str) -> None:
    """Warn of CF's marks for missing values, which stay among the attributes until decoded."""
    for key in ("_FillValue", "missing_value"):
        if key in array.attrs and np.isin(array.values, array.attrs[key]).any():
            warn(
                f"{name} holds its {key}, {array.attrs[key]}, which is taken as a measurement. "
                "Turn it into NaN with xarray.decode_cf, and pass nan_policy='interpolate'."
            )


def _find_variables(dataset: Any, name: str) -> tuple[Any, list[Any]]:
    """Return the dimension of time, and the variables that hold values at each of its steps.

    The others describe the recording: scalars such as `crs`, further dates, and CF's bounds.
    """
    if not (dimensions := list(dataset.sizes)):
        raise ValueError(
            f"{name} is a Dataset without a dimension. Keep one, as isel(time=[0]) does."
        )
    time = dimensions[0] if len(dimensions) == 1 else time_dimension(dataset, dimensions)
    notes = dataset[time].encoding | dataset[time].attrs if time in dataset.coords else {}
    names = [
        each
        for each, variable in dataset.data_vars.items()
        if time in variable.dims and variable.dtype.kind not in "mM" and each != notes.get("bounds")
    ]
    if not names:
        raise ValueError(
            f"{name} is a Dataset over {dimensions}, but its variables can be channels only if "
            "time is their one dimension. Pick a variable."
        )
    return time, names


def split_xarray(array: Any, channels_first: bool) -> list[Recording]:
    """Return the samples of a DataArray: along its first axis, unless names show another."""
    first, *others = array.dims
    named = [name for name in others if names_samples(name)]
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
    _warn_of_fill_values(array[1:], "X")
    model, values = read_xarray(array[0], "X", channels_first), as_numbers(array, "X")
    values = values.swapaxes(1, 2) if model.was_channels_first else values
    return [model._replace(values=sample) for sample in values]


def labels_of_step(array: Any) -> tuple[Any, ...] | None:
    """Return the channels' labels, or (), if a DataArray is one time step of several; else None."""
    if array.ndim != 1 or time_dimension(array, array.dims) is not None:
        return None
    (dimension,) = array.dims
    labels = tuple(array[dimension].data.tolist()) if dimension in array.coords else ()
    has_words = bool(labels) and isinstance(labels[0], str) and not is_time_text(labels[0])
    return labels if has_words or _is_called(dimension, _CHANNELS) else None


def names_samples(dimension: object) -> bool:
    """Tell whether a dimension is called as the samples of a batch are."""
    return _is_called(dimension, _SAMPLES)


def _is_called(dimension: object, words: tuple[str, ...]) -> bool:
    return str(dimension).lower().removesuffix("s") in words


def time_dimension(array: Any, dimensions: Sequence[Any]) -> Any:
    """Return the one of some dimensions of a DataArray that is time, or None."""
    named = [name for name in dimensions if is_time_name(name) or name == "t"]
    stamped = [name for name in dimensions if _coordinate_holds_times(array, name)]
    return next((found[0] for found in (named, stamped) if len(found) == 1), None)


def coordinate_stamps(array: Any, time: Any) -> Stamps | None:
    """Return the stamps in the coordinate of a `time_dimension`, if it has any."""
    if time not in array.coords:
        return None
    if array[time].dtype.kind in "iuf":
        return read_stamps(array[time])
    return read_stamps(array[time].to_index()) if _coordinate_holds_times(array, time) else None


def _coordinate_holds_times(array: Any, name: Any) -> bool:
    """Ask its index if it has one: older xarray gives dates with a time zone as integers."""
    return name in array.coords and (
        holds_times(array.indexes.get(name, array[name].data))
        or counts_from_a_date(str(array[name].attrs.get("units", "")))
    )


def write_xarray(like: Any, content: Content) -> Any:
    """Return a copy of a DataArray with new values."""
    if like.ndim not in (1, 2):
        raise ValueError(f"like must have one or two dimensions; got {like.dims}. {LIKE_CURE}")
    recording = read_xarray(like, "like", content.channels_first)
    data = as_floats(recording.values).reshape(len(recording.values), -1)
    positions = place_channels(recording.labels, data.shape[1], content)
    check_times(len(data), recording.stamps, content)
    data[:, positions] = content.values
    return with_data(like, (data.T if recording.was_channels_first else data).reshape(like.shape))


def write_dataset(like: Any, content: Content) -> Any:
    """Return a copy of a Dataset with new values in the channels' variables."""
    names, result = _find_variables(like, "like")[1], like.copy(deep=True)
    # Results of 0.3.0 hold a constant channel for each scalar.
    scalars = [each for each in content.own_names or () if each in like and not like[each].ndim]
    for channel, position in enumerate(place_channels(names + scalars, len(names), content)):
        if position < len(names):
            one = Content(content.values[:, [channel]], False, times=content.times)
            result[names[position]] = write_xarray(like[names[position]], one)
    return result


def with_data(array: Any, data: NDArray[Any]) -> Any:
    """Return a DataArray's copy with other data, which a file will not round to integers."""
    result = array.copy(data=data)
    if np.dtype(result.encoding.get("dtype", float)).kind != "f":
        result.encoding = {key: item for key, item in array.encoding.items() if key not in _PACKING}
    return result
