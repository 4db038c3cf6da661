"""Checks of single arguments and of sizes, with errors that name the cause and the cure."""

import math
import numbers
import sys
import warnings
from collections.abc import Sequence
from types import FrameType
from typing import Any

import numpy as np

MAX_DIRECTIONS = 100_000
MAX_DIRECTION_ENTRIES = 2**23  # n_directions * n_channels
MAX_PRIME_BASE = 1_000_000
MAX_IMFS = 128
MAX_SIFTS = 100_000
MAX_NOISE_CHANNELS = 256
MAX_TRIALS = 100_000
MAX_REFERENCES = 64  # of `follow`, whose time grows with their cube
MAX_CVXPY_TIMES = 20_000
MAX_UPSAMPLING = 16  # the rate of windows over that of their log
MAX_ARRAY_BYTES = 2**35

# The built-in types first: they are the usual case, and several times quicker to test for.
_INTEGERS = (int, numbers.Integral)
_REALS = (float, int, numbers.Real)
_NOT_THE_CALLER = ("skvemd.", "sklearn.", "joblib.")


def check_array_size(shape: tuple[int, ...], what: str, cure: str) -> None:
    """Refuse a float64 array that would exceed `MAX_ARRAY_BYTES`."""
    n_bytes = 8 * math.prod(shape)
    if n_bytes > MAX_ARRAY_BYTES:
        raise ValueError(
            f"{what} of shape {shape} would take {n_bytes / 2**30:,.0f} GiB of memory, over the "
            f"limit of {MAX_ARRAY_BYTES // 2**30} GiB. {cure}"
        )


def as_scalar(value: Any) -> Any:
    """Return the item of a 0-d array, which is how `numpy.load` and xarray give single values."""
    if getattr(value, "ndim", None) != 0 or isinstance(value, np.generic):
        return value
    if np.ma.is_masked(value):  # it holds no value, and its item would be an arbitrary one
        return value
    array = np.asarray(value)
    return array[()] if array.dtype.kind in "mM" else array.item()


def check_integer(
    name: str, value: object, low: int, high: int | None = None, *, also: str = ""
) -> int:
    """Return an integer within bounds. `also` names the values allowed beside integers."""
    if type(value) is int and low <= value and (high is None or value <= high):
        return value
    value = as_scalar(value)
    expected = f"{name} must be {also + ' or ' if also else ''}an integer of at least {low}"
    if isinstance(value, bool) or not isinstance(value, _INTEGERS):
        error = ValueError if also and isinstance(value, str) else TypeError
        raise error(f"{expected}; got {value!r}.")
    if int(value) < low:
        raise ValueError(f"{expected}; got {value}.")
    if high is not None and int(value) > high:
        raise ValueError(f"{name}={value} is over the limit of {high:,}. Choose a smaller value.")
    return int(value)


def check_positive(name: str, value: object, *, or_zero: bool = False) -> float:
    """Return a finite number above zero."""
    value = as_scalar(value)
    expected = f"{name} must be a finite number {'of at least' if or_zero else 'above'} 0"
    if isinstance(value, bool) or not isinstance(value, _REALS):
        raise TypeError(f"{expected}; got {value!r}.")
    number = float(value)
    if not math.isfinite(number) or number < 0 or (number == 0 and not or_zero):
        raise ValueError(f"{expected}; got {value}.")
    return number


def check_choice(name: str, value: object, choices: Sequence[str], *, also: str = "") -> str:
    """Return one of a few strings. `also` names the values allowed beside them."""
    value = as_scalar(value)
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices)) + (f" or {also}" if also else "")
        raise ValueError(f"{name} must be one of {listed}; got {value!r}.")
    return value


def check_flag(name: str, value: object) -> bool:
    """Return a boolean."""
    value = as_scalar(value)
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False; got {value!r}.")
    return bool(value)


def is_channels_first(channel_axis: object) -> bool:
    """Read the `channel_axis` of a function. 1 means what it does in the transformers."""
    channel_axis = as_scalar(channel_axis)
    if (
        isinstance(channel_axis, bool)
        or not isinstance(channel_axis, _INTEGERS)
        or channel_axis not in (-2, -1, 0, 1)
    ):
        raise ValueError(
            "channel_axis must be -1 if channels come after time, or 1 (also 0 or -2) if they come "
            f"before it; got {channel_axis!r}."
        )
    return channel_axis != -1


def check_n_jobs(value: object) -> None:
    """Accept what joblib does."""
    value = as_scalar(value)
    if value is not None and (not isinstance(value, _INTEGERS) or value == 0):
        raise ValueError(
            f"n_jobs must be None or a non-zero integer (-1: all cores); got {value!r}."
        )


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the caller's line, however deep in the package the cause was found."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").startswith(_NOT_THE_CALLER):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
