"""Check the shape, the values and the channel names of one recording."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import all_finite, as_real_array, check_finite, looks_swapped
from skvemd._input.checks import warn
from skvemd._input.instruments import warn_of_gains
from skvemd._input.limits import check_array_size
from skvemd._input.names import as_names, as_text, check_channel_names, positions_of
from skvemd._input.nan_policy import check_values
from skvemd._input.recording import Recording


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
    """Check a recording as `check_signal` does, and return whether it has missing values.

    This is for the functions that have `channel_axis` and `nan_policy`, which its messages name.
    """
    if recording.stamps is not None:
        cure = None
    elif recording.was_channels_first:
        cure = "If its channels are on the last axis, leave channel_axis at -1."
    else:
        cure = "If its channels are on the first axis, pass signal.T or channel_axis=1."
    _check_shape(signal, n_copies, cure)
    warn_of_gains([recording], "signal")
    if all_finite(signal):
        return False
    check_values(signal, bridges)
    return True


def name_channels(
    signal: NDArray[Any], recording: Recording, channel_names: object
) -> tuple[NDArray[Any], tuple[str, ...] | None, tuple[str, ...] | None]:
    """Apply the option `channel_names`. Return the signal, its names, and the input's own names.

    The last are None unless they are distinct. If the option lists just these, the channels are put
    in its order.
    """
    given = check_channel_names(channel_names, signal.shape[1])
    if given is not None and (order := positions_of(given, recording.labels)) is not None:
        return signal[:, order], given, given
    own = as_text(recording.labels or ())
    is_distinct = len(set(own)) == signal.shape[1]
    return signal, given or as_names(recording.labels), own if is_distinct else None


def _check_shape(signal: NDArray[Any], n_copies: int, swap_cure: str | None) -> None:
    check_array_size((n_copies, *signal.shape), "The result", "Cut the signal into windows.")
    if swap_cure and looks_swapped(*signal.shape):
        warn(f"signal has {signal.shape[0]} time steps and {signal.shape[1]} channels. {swap_cure}")
