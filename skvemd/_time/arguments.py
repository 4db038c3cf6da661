"""The clock of one recording, from what it carries and from `times` and `sampling_rate`."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import as_scalar, check_positive, warn
from skvemd._input.recording import Recording
from skvemd._input.stamps import Stamps, read_stamps
from skvemd._input.time_names import hints_at_time
from skvemd._input.zones import Zone
from skvemd._time.arrivals import find_copies
from skvemd._time.clock import Clock
from skvemd._time.fit import DisorderError, fit_clock
from skvemd._time.rates import set_rate, warn_if_overruled, warn_of_doubtful_unit
from skvemd._types import Integers


def clock_of_times(times: Any, n_times: int, may_fall: bool = False) -> Clock:
    """Fit the clock of the argument `times`, which may be None, or a clock fitted before."""
    if isinstance(times, Clock):
        return times
    if times is None:
        return Clock(n_times)
    stamps = read_stamps(times)
    _check_shape(stamps.values.shape, n_times)
    return _fit_moving(stamps, may_fall)


def read_clock(recording: Recording, times: Any, sampling_rate: object) -> tuple[Clock, bool]:
    """Return the clock, and whether the sifting follows it. Arguments win over the recording."""
    n_times, stated = len(recording.values), recording.stated_rate if times is None else None
    if times is not None or recording.stamps is None:
        clock = clock_of_times(times, n_times)
    elif stated is not None:
        clock = Clock(n_times, stated, 1.0, recording.stamps)
    elif recording.time_columns:
        _warn_of_rivals(recording)
        clock = _fit_moving(recording.stamps, may_fall=True)
    else:
        clock = _fit_index(recording.stamps, recording.has_frequency)
    if recording.joints is not None:
        warn(
            f"signal is joined from several recordings, as at step {recording.joints[0]}, but is "
            "sifted as one. Crop it to each of them, or cut it with sliding_windows."
        )
    if stated is None and clock.stamps is not None:
        is_named = hints_at_time(clock.stamps.name)
        clock = _allow_for_copies(clock, recording.values)
        if sampling_rate is None:
            warn_of_doubtful_unit(clock, "signal", is_named)
    if sampling_rate is not None:
        given, own = check_positive("sampling_rate", sampling_rate), clock
        clock, is_borne_out = set_rate(own, given)
        warn_if_overruled(given, stated)
        if stated is None and not is_borne_out:
            warn(
                f"sampling_rate={given:g} is used, but the times have a rate of {own.rate:g}"
                f"{' Hz' if own.unit else ''}. Pass sampling_rate=None to use that."
            )
    return clock, times is not None or bool(recording.time_columns)


def stored_clock(
    n_times: int,
    times: Any,
    zone: Zone | None,
    sampling_rate: float | None,
    knows_seconds: bool | None,
    copies: Integers | None,
) -> Clock:
    """Fit again the clock that `read_clock` gave, from the plain data that a result keeps."""
    clock = clock_of_times(times, n_times, may_fall=True)
    if copies is not None:
        clock = _with_copies(clock, copies)
    if zone is not None and clock.stamps is not None:
        clock = dataclasses.replace(clock, stamps=clock.stamps._replace(zone=zone))
    if sampling_rate is not None and sampling_rate != clock.rate:
        clock, _ = set_rate(clock, sampling_rate)
    if knows_seconds is False or not clock.rate:
        return dataclasses.replace(clock, unit=None)
    is_known = knows_seconds or sampling_rate not in (None, 1)
    return dataclasses.replace(clock, unit=clock.unit or (1.0 if is_known else None))


def overrule(clock: Clock, sampling_rate: float | None, times: Any) -> Clock:
    """Return the clock of some IMFs, changed by a `sampling_rate` or replaced by `times`."""
    sampling_rate, times = as_scalar(sampling_rate), as_scalar(times)
    if times is not None:
        if sampling_rate is not None:
            raise ValueError("Give either sampling_rate or times, but not both.")
        _check_shape(np.shape(times), clock.n_times)
        return clock_of_times(times, clock.n_times)
    if sampling_rate is None:
        return clock
    timed, _ = set_rate(clock, check_positive("sampling_rate", sampling_rate))
    return dataclasses.replace(timed, stamps=None, lags=None)


def _check_shape(shape: tuple[int, ...], n_times: int) -> None:
    if shape != (n_times,):
        raise ValueError(f"times must have shape ({n_times},), one a time step; got {shape}.")


def _fit_moving(stamps: Stamps, may_fall: bool) -> Clock:
    """Fit a clock, and refuse stamps that are all the same."""
    clock = fit_clock(stamps, may_fall=may_fall)
    if clock.n_times > 1 and (stamps.values == stamps.values[0]).all():
        raise DisorderError(
            "Time stamps must increase, but all are the same. Leave them out, and give "
            "sampling_rate."
        )
    return clock


def _allow_for_copies(clock: Clock, values: NDArray[Any]) -> Clock:
    """Take the rate from the rows that are no copies. A result has all rows, so the copies stay."""
    assert clock.stamps is not None
    if not clock.n_repeats and clock.lags is None:  # so no stamp repeats
        return clock
    way = np.s_[:: -1 if clock.is_reversed else 1]
    rows, columns = np.arange(len(values))[way], list(values.reshape(len(values), -1).T)
    stamps = clock.stamps.values[way]
    copies = rows[1:][find_copies(stamps, columns, rows)[1:] & (stamps[1:] == stamps[:-1])]
    if not len(copies):
        return clock
    warn(
        f"{len(copies)} rows of signal, the first being row {copies.min()}, are copies of others, "
        "with the same stamp and values. They do not count towards the rate. Drop them, as with "
        "pandas' drop_duplicates."
    )
    return _with_copies(clock, copies)


def _with_copies(clock: Clock, copies: Integers) -> Clock:
    assert clock.stamps is not None
    is_copy = np.zeros(clock.n_times, bool)
    is_copy[copies] = True
    way = np.s_[:: -1 if clock.is_reversed else 1]
    fitted = fit_clock(clock.stamps.take(~is_copy).take(way)).with_rows(
        is_copy[way], are_steps=False
    )
    fitted = fitted.reversed() if clock.is_reversed else fitted
    return dataclasses.replace(fitted, stamps=clock.stamps, copies=copies)


def _fit_index(stamps: Stamps, has_frequency: bool) -> Clock:
    """Fit the clock of an index or a coordinate, which the sifting does not follow."""
    fault = "The time stamps of signal are uneven, but it is sifted on an even grid."
    try:
        clock = _fit_moving(stamps, may_fall=True)
    except DisorderError as error:
        warn(f"{fault} They are not used: {error}")
        return Clock(len(stamps.values))
    if not (clock.is_near_even or has_frequency):
        warn(f"{fault} {'Sort them, and pass' if clock.is_reversed else 'Pass'} them as times=.")
    return clock


def _warn_of_rivals(recording: Recording) -> None:
    if len(names := recording.time_columns) > 1:
        warn(
            f"The columns {list(names)} of signal all tell a time, and {names[0]!r} is used. "
            "Choose one with times=, or keep only one."
        )
