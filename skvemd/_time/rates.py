"""The clock of a recording or a batch, from what it carries and from `times` and `sampling_rate`.

The arguments win over the input, and a warning says where the two disagree.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import as_scalar, check_positive, warn
from skvemd._input.recording import Recording
from skvemd._input.stamps import Stamps, Zone, read_stamps
from skvemd._input.time_words import DAY, MONTH, YEAR, hints_at_time
from skvemd._time.arrivals import find_copies
from skvemd._time.clock import CALENDARS, Clock, add_up
from skvemd._time.fit import DisorderError, fit_clock
from skvemd._time.steps import SAME_RATE
from skvemd._types import Floats, Integers

_STATED = 0.01  # the share by which rates that devices state may differ, and still be the same
_STAMPED = 0.05  # the same for rates that are measured from stamps, which jitter
_CALENDAR_UNITS = (60.0, 3600.0, DAY, 7 * DAY, MONTH, YEAR)
_UNIT_RATIOS = (7, 12, 24, 60, 365.25, 1440, 3600, 86400)
_TOO_LATE = 1e11  # seconds; the year 5138, if they count from 1970
_ROUND = {1e-3: 60_000, 1e-6: 1_000_000}  # by unit: slow Unix times are multiples of this
_SHORT_STEPS = (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)  # the seconds that loggers are usually set to
_LONG_STEP = 100  # numbers that are no whole ones, or have no name, are suspect from this step on


def set_rate(clock: Clock, rate: float) -> tuple[Clock, bool]:
    """Return the clock with the rate that the user gave, and whether its stamps agree with that.

    They also agree if the rate is in another unit of time, as 24 is for hourly stamps. And they
    agree if it is the mean rate with pauses and lost rows included, which is what results of 0.2.0
    store. It is then converted to the rate between the pauses. Of a rate that changes, it may be
    any value, in whose steps the rows are then counted.
    """
    assumed = dataclasses.replace(clock, rate=rate, unit=None if rate == 1 else 1.0)
    if clock.rate is None:
        return assumed, True
    if owns := [
        run.rate for run in clock.runs if run.rate and abs(rate / run.rate - 1) < SAME_RATE
    ]:
        own = clock.rate if abs(rate / clock.rate - 1) < SAME_RATE else owns[0]
        return dataclasses.replace(
            assumed, positions=add_up(own / clock.rate * clock.steps())
        ), True
    mean_share = (clock.n_times - 1) / clock.span
    unit = unit_of_rate(rate, clock.rate, clock.unit is not None)
    if mean_share != 1 and (unit is None or abs(rate / clock.rate / mean_share - 1) < 1e-6):
        mean_unit = unit_of_rate(rate / mean_share, clock.rate, clock.unit is not None)
        if mean_unit is not None:
            rate, unit = rate / mean_share, mean_unit
    if unit is None:
        counts_steps = clock.rate == 1 and clock.unit is None
        counts_days = clock.reading in CALENDARS and rate in (1, 5, 252, 260, 1 / DAY)
        return assumed, counts_steps or counts_days
    return dataclasses.replace(assumed, rate=rate, unit=unit if clock.unit else assumed.unit), True


def unit_of_rate(rate: float, own: float, is_in_hertz: bool) -> float | None:
    """Return `rate` / `own` if that is near a ratio of common units of time, and else None.

    For an `own` rate of 1 / 3600 Hz and a `rate` of 24, it is 86400: `rate` counts by the day.
    """
    with np.errstate(all="ignore"):
        ratio = np.float64(rate) / own
        if is_in_hertz:  # slow records are often counted by the day or the year
            units = [1.0, *_CALENDAR_UNITS] if own <= 1.05 / 60 else [1.0]
        else:
            units = [10 ** np.log10(ratio).round(), *_UNIT_RATIOS, *np.divide(1, _UNIT_RATIOS)]
        return next((float(unit) for unit in units if abs(ratio / unit - 1) <= _STAMPED), None)


def warn_if_overruled(sampling_rate: float, stated: float | None) -> None:
    """Warn if the option contradicts the rate that the input states."""
    if stated is not None and abs(sampling_rate / stated - 1) > _STATED:
        warn(
            f"sampling_rate={sampling_rate:g} is used, but the input's own rate is {stated:g} Hz. "
            "Pass sampling_rate=None to use that."
        )


def warn_of_doubtful_unit(clock: Clock, source: str, is_named: bool) -> None:
    """Warn of plain numbers that may count the milli-, micro- or nanoseconds since a start.

    If they are not called time, by `is_named`, they may well be in any unit.
    """
    stamps = clock.stamps
    if stamps is None or clock.rate is None or clock.reading in CALENDARS:
        return
    if stamps.unit and not stamps.is_guessed:
        return
    first, step, head = abs(float(stamps.values[0])), 1 / clock.rate, stamps.values[:99]
    is_steady = clock.reading != "stamps" or clock.doubt < 0.01
    if stamps.unit is None:
        is_counted = is_named and step > 1.5 and not (head % 1).any()
        is_elapsed = first <= step and "stamp" not in str(stamps.name).lower()
        is_usual = _is_usual(step) or (is_elapsed and round(step, 2) in _SHORT_STEPS)
        is_doubtful = (is_counted or (is_steady and _LONG_STEP <= step < 1e12)) and not is_usual
        is_doubtful |= _TOO_LATE < first < 1e19
        reading = "has no known unit, and counts as seconds"
    else:
        is_doubtful = is_steady and step >= _LONG_STEP and not _is_usual(step)
        if stamps.unit in _ROUND and step >= 1e6 * stamps.unit:
            is_doubtful |= bool((head % _ROUND[stamps.unit]).any())
        reading = "is read as a Unix time"
    if is_doubtful:
        warn(
            f"The time in {source} {reading}, with steps of {step:.3g} s. Put its unit in its "
            "name, as in 'time_s', 'time_ms', 'time_us' or 'time_ns', or make it durations."
        )


def _is_usual(seconds: float) -> bool:
    """Tell whether a step is whole days, or whole minutes that divide the day."""
    minutes, days = round(seconds / 60), round(seconds / DAY)
    if days and abs(seconds / DAY - days) < 0.05:
        return True
    return minutes > 0 and 1440 % minutes == 0 and abs(seconds / 60 / minutes - 1) < 0.005


class Rates(NamedTuple):
    """The rates that the samples of a batch carry."""

    values: Floats  # NaN for a sample without one
    is_stated: bool  # by MNE or ObsPy, and so exact
    counts_days: bool  # then the mean rate depends on the weekends that a sample meets
    is_in_hertz: bool  # plain numbers may be in any unit

    @property
    def usual(self) -> float:
        """The median rate."""
        known = np.sort(self.values[self.values > 0])
        return float(known[len(known) // 2])

    def mismatch(self, expected: float, whose: str) -> str | None:
        """Return a message on the first sample with another rate than `expected`, or None."""
        leeway = _STATED if self.is_stated else 0.5 if self.counts_days else _STAMPED
        differs = np.abs(self.values / expected - 1) > leeway
        if not differs.any():
            return None
        return (
            f"Sample {differs.argmax()} of X has a sampling rate of "
            f"{self.values[differs.argmax()]:g}, but {whose} {expected:g}. Bands and frequencies "
            "compare at one rate only: resample to it."
        )


def read_rates(samples: Sequence[Recording]) -> Rates | None:
    """Return the rates that samples carry, and warn of stamps that are far from even."""
    rates, uneven, counts_days = np.full(len(samples), np.nan), [], False
    for index, sample in enumerate(samples):
        if sample.stated_rate is not None:
            rates[index] = sample.stated_rate
        elif index and sample.stamps is samples[index - 1].stamps:
            rates[index] = rates[index - 1]
        elif sample.stamps is not None:
            try:
                clock = fit_clock(sample.stamps)
            except DisorderError:
                uneven.append(index)
                continue
            rates[index] = clock.row_rate or np.nan
            counts_days |= clock.reading == "working days"
            if not (clock.is_near_even or sample.has_frequency):
                uneven.append(index)
    if uneven:
        warn(
            f"The time stamps of sample {uneven[0]} of X are uneven, or do not rise, but the "
            "transformers sift the rows as even steps. Cut the windows with make_windows."
        )
    if np.isnan(rates).all():
        return None
    is_stated = all(sample.stated_rate is not None for sample in samples)
    return Rates(
        rates, is_stated, counts_days, all(s.stamps is None or s.stamps.unit for s in samples)
    )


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
