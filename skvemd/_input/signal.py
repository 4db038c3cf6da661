"""The validation gate of the functions that take one recording."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import all_finite, as_real_array, check_finite, looks_swapped
from skvemd._input.checks import check_positive, warn
from skvemd._input.limits import check_array_size
from skvemd._input.names import as_names, check_channel_names, positions_of
from skvemd._input.rates import warn_if_contradicted, warn_if_overruled
from skvemd._input.recording import Recording
from skvemd._input.times import (
    as_stamps,
    check_times,
    is_increasing,
    mean_rate,
)
from skvemd._time.missing import check_values
from skvemd._types import Floats

_EVEN = 0.01  # steps by which the stamps of a time column may be rounded


class Clock(NamedTuple):
    """When a recording was sampled."""

    grid: Floats | None  # what it is sifted on; see `check_times`
    stamps: NDArray[Any] | None
    rate: float | None


def as_signal(signal: Any) -> NDArray[Any]:
    """Return a recording as (n_times, n_channels), without looking at its values."""
    array = as_real_array(signal, "signal")
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            "signal must be one non-empty recording of shape (n_times, n_channels) or (n_times,); "
            f"got shape {array.shape}. For a batch use VEMDTransformer or MEMDTransformer."
        )
    return array if array.ndim == 2 else array[:, np.newaxis]


def check_signal(signal: NDArray[Any], n_copies: int) -> None:
    """Check the values of a recording whose result will take `n_copies` arrays of its size."""
    _check_shape(signal, n_copies, "If its channels are on the first axis, pass signal.T.")
    check_finite(signal, "signal", ("time step", "channel"))


def check_recording(
    signal: NDArray[Any], recording: Recording, n_copies: int, bridges: bool
) -> bool:
    """Do as `check_signal` where the options of `vemd` are a cure. Tell whether it has gaps."""
    if recording.stamps is not None:
        cure = None
    elif recording.was_channels_first:
        cure = "If its channels are on the last axis, leave channel_axis at -1."
    else:
        cure = "If its channels are on the first axis, pass signal.T or channel_axis=1."
    _check_shape(signal, n_copies, cure)
    if all_finite(signal):
        return False
    check_values(signal, bridges)
    return True


def name_channels(
    signal: NDArray[Any], recording: Recording, channel_names: object
) -> tuple[NDArray[Any], tuple[str, ...] | None]:
    """Return the signal and its names. A list of the input's own names puts them in its order."""
    given = check_channel_names(channel_names, signal.shape[1])
    if given is None:
        return signal, as_names(recording.labels)
    order = positions_of(given, recording.labels)
    return signal if order is None else signal[:, order], given


def read_clock(recording: Recording, times: Any, sampling_rate: object) -> Clock:
    """Settle the times and the rate. The arguments win over what the recording carries."""
    n_times, grid, rate = len(recording.values), None, recording.stated_rate
    stamps = recording.stamps
    if times is not None:
        stamps, rate = as_stamps(times), None
        grid = check_times(stamps, n_times)
    elif recording.has_time_column:
        grid = check_times(stamps, n_times)
        if grid is not None and np.abs(grid - np.arange(n_times)).max() < _EVEN:
            grid = None
    elif stamps is not None and rate is None and not recording.is_even:
        is_usable = is_increasing(stamps)
        cure = "Pass them as times=" if is_usable else "Sort them, drop repeats and pass times="
        warn(f"The time stamps of signal are uneven, but it is sifted on an even grid. {cure}.")
        stamps = stamps if is_usable else None
    if sampling_rate is not None:
        given = check_positive("sampling_rate", sampling_rate)
        if rate is None and stamps is not None:
            warn_if_contradicted(given, stamps)
        warn_if_overruled(given, rate)
        rate = given
    elif rate is None and stamps is not None:
        rate = mean_rate(stamps)
    return Clock(grid, None if stamps is None else np.array(stamps), rate)


def _check_shape(signal: NDArray[Any], n_copies: int, swap_cure: str | None) -> None:
    check_array_size((n_copies, *signal.shape), "The result", "Cut the signal into windows.")
    if swap_cure and looks_swapped(*signal.shape):
        warn(f"signal has {signal.shape[0]} time steps and {signal.shape[1]} channels. {swap_cure}")
