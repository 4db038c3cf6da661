"""The gate for one recording: read it, check it, hand it on, and wrap up the result.

`read_signal` reads its form, names and clock. `Signal.check` looks at the values, once the size of
the result is known. `Signal.bridged` hands them on, and `Signal.result` makes a `Decomposition`.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import (
    as_real_array,
    cast_result,
    check_finite,
    check_nan_policy,
    check_values,
    count_filled_rows,
    looks_swapped,
    output_dtype,
)
from skvemd._input.checks import as_scalar, check_array_size, is_channels_first, warn
from skvemd._input.containers import read_recording
from skvemd._input.names import as_names, as_text, check_channel_names, positions_of
from skvemd._input.recording import Recording, warn_of_gains, warn_of_marks, warn_of_triggers
from skvemd._input.scales import is_surely_balanced, settle_scales
from skvemd._input.stamps import StoredIndex, store_index
from skvemd._result import Decomposition
from skvemd._time.clock import Clock
from skvemd._time.missing import bridge_gaps
from skvemd._time.rates import read_clock
from skvemd._time.resampling import spline_near_chords
from skvemd._types import Floats


class Signal(NamedTuple):
    """A recording with the arguments that describe it."""

    values: NDArray[Any]  # (n_times, n_channels), in the caller's memory
    names: tuple[str, ...] | None
    clock: Clock
    is_followed: bool  # True: sift at the clock's uneven times. False: take the rows as even.
    sampling_rate: float | None  # as the result reports it
    channels_first: bool  # in the result
    bridges: bool  # whether missing values are filled in, and not refused
    recording: Recording
    own_names: tuple[str, ...] | None  # what the input calls the channels of `values`
    times: Any  # the argument, as it was given

    @property
    def positions(self) -> Floats | None:
        """The time of each row, counted in steps, or None if the rows are taken as even."""
        return self.clock.positions if self.is_followed else None

    @property
    def rate(self) -> float:
        """The steps in a unit of time, or 1 if that is not known."""
        return (self.clock.rate if self.is_followed else self.clock.row_rate) or 1.0

    @property
    def steps_a_second(self) -> float | None:
        """The steps in a second, or None without a rate. Times without a unit count as seconds."""
        return self.clock.rate and self.rate / (self.clock.unit or 1.0)

    def check(self, n_copies: int) -> NDArray[np.bool_] | None:
        """Refuse bad values, or a result too large. Return a mask of the missing values, or None.

        The result will hold `n_copies` arrays of the signal's size.
        """
        if self.recording.stamps is not None:
            cure = None
        elif self.recording.was_channels_first:
            cure = "If its channels are on the last axis, leave channel_axis at -1."
        else:
            cure = "If its channels are on the first axis, pass signal.T or channel_axis=1."
        _check_size(self.values, n_copies, cure)
        warn_of_gains([self.recording], "signal")
        return check_values(self.values, self.bridges)

    def scales(self, scale_channels: object) -> Floats | None:
        """Return what to divide the channels by, if anything. Warn of any that mislead."""
        warn_of_triggers(triggers := self.recording.triggers, "signal")
        if scale_channels is None and (triggers or is_surely_balanced(self.values)):
            return None
        return settle_scales(scale_channels, [self.values[np.newaxis]], self.names)

    def bridged(self, missing: NDArray[np.bool_] | None) -> NDArray[Any]:
        """Return the values with the missing ones filled.

        Copies of rows are put on the curve through the others, so that they make no extrema.
        """
        if (copies := self.clock.copies) is None or self.positions is None:
            return self.values if missing is None else bridge_gaps(self.values, self.positions)
        times = np.delete(self.positions, copies)
        originals = bridge_gaps(np.delete(self.values, copies, axis=0), times).astype(np.float64)
        values = np.empty(self.values.shape)
        values[np.delete(np.arange(len(values)), copies)] = originals
        values[copies] = spline_near_chords(originals.T, times, self.positions[copies], 3).T
        return values

    def result(self, imfs: Floats, residue: Floats, **fields: Any) -> Decomposition:
        """Build the result from IMFs with time before channels, in the input's layout and dtype."""
        if (copies := self.clock.copies) is not None and self.positions is not None:
            rows = np.delete(np.arange(len(residue)), copies)
            originals = rows[np.searchsorted(rows, copies) - (not self.clock.is_reversed)]
            imfs[:, copies], residue[copies] = imfs[:, originals], residue[originals]
        dtype, stamps = output_dtype(self.values), self.clock.stamps
        stamps = stamps and stamps._replace(values=np.array(stamps.values))  # a copy
        result = Decomposition(
            cast_result(imfs.swapaxes(1, 2) if self.channels_first else imfs, dtype),
            cast_result(residue.T if self.channels_first else residue, dtype),
            sampling_rate=self.sampling_rate,
            times=None if stamps is None else stamps.values,
            channel_names=self.names,
            channel_axis=1 if self.channels_first else -1,
            _signal_axes=self.recording.axes,
            _knows_seconds=self.clock.unit is not None,
            _own_names=self.own_names,
            _has_own_times=self.times is None,
            _index=self._stored_index(),
            _zone=None if stamps is None else stamps.zone,
            _copies=self.clock.copies,
            _start_time=self.recording.start_time,
            _triggers=self.recording.triggers,
            **fields,
        )
        vars(result)["_clock"] = dataclasses.replace(self.clock, stamps=stamps)
        return result

    def _stored_index(self) -> StoredIndex | None:
        if self.times is not None:
            return store_index(self.times, slice(None))
        kept, names = self.recording.kept_rows, self.recording.time_columns
        rows = slice(len(self.values)) if kept is None else kept
        index = store_index(self.recording.row_labels, rows)
        return [index[0] | {"name": names[0]}] if index and names else index


def read_signal(
    signal: Any,
    sampling_rate: Any,
    times: Any,
    channel_axis: object,
    channel_names: object,
    nan_policy: object = "raise",
) -> Signal:
    """Read a recording's form, names and clock. A frame's blank last rows are left out."""
    sampling_rate, times = as_scalar(sampling_rate), as_scalar(times)
    channels_first, bridges = is_channels_first(channel_axis), check_nan_policy(nan_policy)
    recording = read_recording(signal, "signal", channels_first)
    if recording.may_end_in_blanks and times is None and not bridges and recording.values.size:
        recording = recording._replace(
            values=recording.values[: count_filled_rows(recording.values)]
        )
    values, names, own_names = _name_channels(recording, channel_names)
    clock, is_followed = read_clock(recording, times, sampling_rate)
    warn_of_marks(recording.marks, "signal")
    reported = clock.rate if sampling_rate is None else float(sampling_rate)
    return Signal(
        values,
        names,
        clock,
        is_followed,
        reported,
        channels_first,
        bridges,
        recording,
        own_names,
        times,
    )


def as_signal(signal: Any) -> NDArray[Any]:
    """Return plain numbers as (n_times, n_channels), without looking at their values."""
    return _as_columns(as_real_array(signal, "signal"))


def check_signal(signal: NDArray[Any], n_copies: int) -> None:
    """Check plain numbers as `Signal.check` does, for a function without `nan_policy`."""
    _check_size(signal, n_copies, "If its channels are on the first axis, pass signal.T.")
    check_finite(signal, "signal", ("time step", "channel"))


def _as_columns(array: NDArray[Any]) -> NDArray[Any]:
    if array.ndim not in (1, 2) or array.size == 0:
        raise ValueError(
            "signal must be one non-empty recording of shape (n_times, n_channels) or (n_times,); "
            f"got shape {array.shape}. For a batch use VEMDTransformer or MEMDTransformer."
        )
    return array if array.ndim == 2 else array[:, np.newaxis]


def _name_channels(
    recording: Recording, channel_names: object
) -> tuple[NDArray[Any], tuple[str, ...] | None, tuple[str, ...] | None]:
    """Apply the option `channel_names`. Return the values, their names, and the input's own names.

    The last are None unless they are distinct. If the option lists just these, the channels are put
    in its order.
    """
    values = _as_columns(recording.values)
    given = check_channel_names(channel_names, values.shape[1])
    if given is not None and (order := positions_of(given, recording.labels)) is not None:
        return values[:, order], given, given
    own = as_text(recording.labels or ())
    is_distinct = len(set(own)) == values.shape[1]
    return values, given or as_names(recording.labels), own if is_distinct else None


def _check_size(signal: NDArray[Any], n_copies: int, swap_cure: str | None) -> None:
    check_array_size((n_copies, *signal.shape), "The result", "Cut the signal into windows.")
    if swap_cure and looks_swapped(*signal.shape):
        warn(f"signal has {signal.shape[0]} time steps and {signal.shape[1]} channels. {swap_cure}")
