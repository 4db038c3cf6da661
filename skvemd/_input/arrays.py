"""Turn what users pass into arrays of real numbers, and check their values. Copies are avoided."""

import re
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse

from skvemd._input.checks import check_choice
from skvemd._input.foreign import Frame, is_object_vector, kind_of
from skvemd._types import Floats

_FEW_VALUES = 2**16  # up to here a mask of the values is quicker than their minimum and maximum
_CURE = "Interpolate or replace such values first."

_LEAST_SHARE = 0.25  # of a channel's values that must be there

READ_COMMAS = 'If its comma is the decimal mark, read the file with decimal=",".'


def as_real_array(data: Any, name: str) -> NDArray[Any]:
    """Return `data` as booleans, integers or floats in any layout; masked values become NaN."""
    if type(data) is np.ndarray and data.dtype.kind in "biuf":
        return data
    if kind_of(data) == "frame" and (found := Frame(data).time_columns()):  # polars casts them
        raise TypeError(
            f"{name} must hold numbers only, but its column {Frame(data).names[found[0]]!r} "
            "holds times. Drop that column."
        )
    if kind_of(data) in ("raw", "evoked"):
        raise TypeError(f"{name} must be an array here. Pass {name}.get_data().T.")
    for method in ("collect", "read_all"):  # of polars' LazyFrame, and pyarrow's readers
        if hasattr(type(data), method):
            raise TypeError(f"{name} has not read its rows yet. Pass {name}.{method}().")
    if issparse(data):
        raise TypeError(f"{name} is sparse, but dense data is required. Use {name}.toarray().")
    if hasattr(data, "residue") and hasattr(data, "n_sifts"):
        raise TypeError(f"{name} must be an array. Of a Decomposition, pass the attribute imfs.")
    return as_numbers(data, name)


def as_numbers(data: Any, name: str) -> NDArray[Any]:
    """Convert as `as_real_array` does, for a reader that knows what kind of object it has."""
    if is_object_vector(data) and type(data) is np.ndarray and np.ndim(next(iter(data), 0)):
        data = [as_numbers(row, name) for row in data]  # as pandas reads nested lists from Parquet
    if isinstance(data, list | tuple) and any(map(np.ma.isMaskedArray, data)):
        data = [as_real_array(item, name) for item in data]
    try:
        array = np.asarray(data)
    except ValueError as error:
        raise ValueError(f"{name} is not a regular array: its rows differ in length.") from error
    if array.dtype.kind == "O":
        array = _from_objects(data, array, name)
    if array.dtype.kind == "c":
        raise ValueError(
            f"Complex data not supported: stack the real and imaginary parts of the complex {name} "
            "as channels, as in np.stack([z.real, z.imag], axis=-1)."
        )
    if array.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must hold real numbers; got dtype {array.dtype}. Convert it to floats."
        )
    if np.ma.is_masked(data):
        array = np.where(np.ma.getmaskarray(data), np.nan, array.astype(output_dtype(array)))
    return array


def output_dtype(array: NDArray[Any]) -> type[np.floating[Any]]:
    """Give float32 for float32 and float64 for everything else."""
    return np.float32 if array.dtype.kind == "f" and array.dtype.itemsize == 4 else np.float64


def common_output_dtype(arrays: Iterable[NDArray[Any]]) -> type[np.floating[Any]]:
    """Give float32 if all arrays are float32, and else float64."""
    return np.float32 if all(output_dtype(array) is np.float32 for array in arrays) else np.float64


def cast_result(values: Floats, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Return the values as a C-contiguous array of `dtype`. Refuse them if they are not finite."""
    if values.dtype.type is dtype:
        result = np.ascontiguousarray(values)
    else:
        with np.errstate(over="ignore", under="ignore"):
            result = np.ascontiguousarray(values, dtype)
    if not all_finite(result):
        raise ValueError(
            f"The result overflows {result.dtype}: IMFs can be larger than the signal. Scale the "
            "signal down, and keep limit_overshoot=True."
        )
    return result


def all_finite(array: NDArray[Any]) -> bool:
    """Tell whether there is no NaN and no infinity, with little memory if the array is large."""
    if array.size <= _FEW_VALUES:
        return np.count_nonzero(np.isfinite(array)) == array.size
    return bool(np.isfinite(array.min()) and np.isfinite(array.max()))


def check_finite(
    array: NDArray[Any],
    name: str,
    axes: tuple[str, ...],
    first: int = 0,
    nan_cure: str = _CURE,
) -> None:
    """Refuse NaN and infinity, and say where the first is, by the names of the `axes`.

    The positions on the first axis count from `first`.
    """
    if array.dtype.kind != "f" or all_finite(array):
        return
    position = np.unravel_index(np.argmin(np.isfinite(array)), array.shape)
    indices = [position[0] + first, *position[1:]]
    place = ", ".join(f"{axis} {index}" for axis, index in zip(axes, indices, strict=True))
    if np.isnan(array[position]):
        raise ValueError(f"{name} contains NaN (a missing or masked value) at {place}. {nan_cure}")
    raise ValueError(f"{name} contains infinity at {place}. {_CURE}")


def count_filled_rows(values: NDArray[Any]) -> int:
    """Return the length without the last rows that are all NaN, unless all rows are."""
    if not np.isnan(values[-1]).all():
        return len(values)
    return len(values) - int(np.argmin(np.isnan(values).all(axis=1)[::-1]))


def looks_swapped(n_times: int, n_channels: int) -> bool:
    """Tell whether a shape is far more likely channels by time than time by channels."""
    return n_channels > 16 and n_channels >= (2 if n_times < 32 else 4) * n_times


def values_look_swapped(values: NDArray[Any]) -> bool:
    """Tell whether (..., n_times, n_channels) values probably have their last two axes exchanged.

    The shape may show it, as in `looks_swapped`. Or the first sample may: most of its slots then
    change far less from one channel to the next than from one time step to the next.
    """
    n_times, n_channels = values.shape[-2:]
    if looks_swapped(n_times, n_channels):
        return True
    if values.size == 0 or n_channels < max(n_times, 17):
        return False
    first = np.array(values[(0,) * (values.ndim - 3)], np.float64)
    first[~np.isfinite(first)] = np.nan
    first /= np.nanmax(np.abs(first), initial=0) or 1.0
    in_time, across = (np.nansum(np.abs(np.diff(first, axis=axis)), (-2, -1)) for axis in (-2, -1))
    return bool(2 * np.count_nonzero(across < 0.75 * in_time) > np.count_nonzero(in_time + across))


def _from_objects(data: Any, array: NDArray[Any], name: str) -> NDArray[Any]:
    if hasattr(data, "isna"):  # pandas' own missing values do not convert
        array = np.where(np.asarray(data.isna()), np.nan, array)
    if any(isinstance(item, complex | np.complexfloating) for item in array.flat):
        return array.astype(complex)
    frame = Frame(data) if kind_of(data) in ("frame", "series") else None  # of nullable columns
    is_single = frame is not None and all(map(frame.is_single, range(len(frame.names))))
    try:
        return array.astype(np.float32 if is_single else np.float64)
    except (TypeError, ValueError) as error:
        is_nested = any(np.ndim(item) for item in array.flat)
        cure = " Windows must all be in one column, and fill every row." * is_nested
        raise type(error)(f"{name} must hold numbers only: {error}{cure}") from error


def check_nan_policy(value: object) -> bool:
    """Tell whether gaps are bridged."""
    return check_choice("nan_policy", value, ("raise", "interpolate")) == "interpolate"


def check_values(
    signal: NDArray[Any], bridges: bool, sample: int | None = None, name: str = "signal"
) -> NDArray[np.bool_] | None:
    """Refuse the NaN and infinity that cannot be sifted in a recording, or in a sample of X.

    Return a mask of the missing values, or None if there are none.
    """
    if all_finite(signal):
        return None
    axes, missing = ["time step", "channel"], np.isnan(signal)
    refused = np.where(missing, 0, signal) if bridges else signal
    if sample is not None:
        name, axes, refused = "X", ["sample", *axes], refused[np.newaxis]
    cure = "Pass nan_policy='interpolate' to bridge such gaps."
    check_finite(refused, name, tuple(axes), sample or 0, cure)
    n_left = len(signal) - np.count_nonzero(missing, axis=0)
    if n_left.min() < _LEAST_SHARE * len(signal):
        place = name if sample is None else f"sample {sample} of X"
        raise ValueError(
            f"Too little is left to interpolate: channel {n_left.argmin()} of {place} has "
            f"{n_left.min()} of {len(signal)} values, and the rest are NaN. It needs a quarter. "
            "Drop the channel, or cut the missing stretch out."
        )
    return missing


def has_decimal_comma(item: object) -> bool:
    """Tell whether an item is text such as "1,5"."""
    return (
        isinstance(item, str)
        and re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", item) is not None
    )
