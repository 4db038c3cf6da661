"""Read and check the IMFs that `hilbert`, `metrics` and `plotting` take."""

from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skvemd._input.arrays import as_real_array, check_finite, values_look_swapped
from skvemd._input.checks import is_channels_first, warn
from skvemd._input.containers import own_stamps, time_axis_of
from skvemd._input.foreign import Frame, kind_of
from skvemd._input.names import as_names
from skvemd._input.stamps import Stamps, TextError
from skvemd._result import Decomposition
from skvemd._time.clock import Clock
from skvemd._time.fit import DisorderError, fit_clock
from skvemd._time.rates import overrule

# What to do with the times and names that a DataArray or a pandas object brings:
# - "read" them, for a picture over time;
# - "warn" that they are not read, where the result is a frequency, and so in cycles a step;
# - "ignore" them, where the result does not depend on the rate.
OwnLabels: TypeAlias = Literal["read", "warn", "ignore"]


class Stack(NamedTuple):
    """Finite IMFs, with what is known about them."""

    values: NDArray[Any]  # (..., n_times, n_channels)
    clock: Clock
    names: tuple[str, ...] | None = None
    is_1d: bool = False
    channels_first: bool = False


def read_stack(
    data: Decomposition | ArrayLike,
    name: str,
    channel_axis: int,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    *,
    with_residue: bool = False,
    own_labels: OwnLabels = "warn",
) -> Stack:
    """Return IMFs, with any leading axes, as a `Stack`. `name` is the argument's, for messages.

    `sampling_rate` and `times` overrule those of a Decomposition. `with_residue` says that the
    residue is wanted too, as the last slot.
    """
    channels_first = is_channels_first(channel_axis)
    result = data if isinstance(data, Decomposition) else None
    if result is None:
        values = as_real_array(data, name)
        time_axis = time_axis_of(data)
        if own_labels == "read" and time_axis in (-1, -2):
            channels_first = time_axis == -1
    else:
        if channels_first and result.channel_axis == -1:
            raise ValueError(
                f"channel_axis={channel_axis}, but this Decomposition has its channels last, and "
                "knows that itself. Leave channel_axis out."
            )
        channels_first = result.channel_axis != -1
        values = (
            np.concatenate([result.imfs, result.residue[None]]) if with_residue else result.imfs
        )
    if values.ndim == 0 or 0 in values.shape[-2:]:
        raise ValueError(
            f"{name} must have shape (..., n_times, n_channels) or (n_times,), with at least one "
            f"time step and one channel, got {values.shape}."
        )
    is_1d = values.ndim == 1
    if channels_first and not is_1d:
        values = values.swapaxes(-1, -2)
    axes = ("sample",) * values.ndim + ("slot" if with_residue else "IMF", "time step", "channel")
    check_finite(values, name, ("time step",) if is_1d else axes[-values.ndim :])
    values = values[:, None] if is_1d else values
    names, clock = None, Clock(values.shape[-2])
    if result is not None:
        names, clock = result.channel_names, result._clock if times is None else clock
    else:
        is_time_in_place = time_axis == (-1 if channels_first or is_1d else -2)
        if not is_time_in_place:
            _warn_of_swap(values, name, channels_first, is_sure=time_axis in (-1, -2))
        if own_labels == "read":
            names = _own_names(data, channels_first)
        if is_time_in_place and sampling_rate is None and times is None and own_labels != "ignore":
            own = _own_clock(data) or clock
            if own_labels == "read":
                clock = own
            elif own.rate and abs(own.rate - 1) > 0.01:
                _warn_of_unread_times(own.rate, name)
    try:
        clock = overrule(clock, sampling_rate, times)
    except (DisorderError, TextError):
        if own_labels != "read":
            raise
        clock = Clock(clock.n_times, stamps=Stamps(np.asarray(times), None))  # labels to draw over
    return Stack(values, clock, names, is_1d, channels_first)


def _warn_of_swap(values: NDArray[Any], name: str, channels_first: bool, is_sure: bool) -> None:
    if is_sure or values_look_swapped(values):
        n_times, n_channels = values.shape[-2:]
        cure = "leave channel_axis at -1" if channels_first else "pass channel_axis=1"
        warn(
            f"{name} is read as {n_times} time steps of {n_channels} channels. If it is the other "
            f"way round{', or each row is an IMF' * (values.ndim == 2)}, {cure}."
        )


def _warn_of_unread_times(rate: float, name: str) -> None:
    warn(
        f"The times of {name} are not read, so frequencies are in cycles a step. To use them pass "
        f"sampling_rate={rate:g}, or those times as times=; sampling_rate=1 keeps the steps."
    )


def _own_clock(data: Any) -> Clock | None:
    """Return the clock of an object that has a time axis, if its stamps are in order."""
    try:
        return None if (stamps := own_stamps(data)) is None else fit_clock(stamps, may_fall=True)
    except DisorderError:
        return None


def _own_names(data: Any, channels_first: bool) -> tuple[str, ...] | None:
    labels = None
    if kind_of(data) == "xarray":
        labels = data.indexes.get(data.dims[-2 if channels_first else -1])
    elif kind_of(data) == "frame" and not channels_first:
        labels = Frame(data).names
    return None if labels is None else as_names(tuple(labels))
