"""Compare the option `sampling_rate` with a clock, and the rates of samples with each other."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skvemd._input.checks import warn
from skvemd._input.recording import Recording
from skvemd._input.time_units import DAY, MONTH, YEAR
from skvemd._time.clock import CALENDARS, Clock, add_up
from skvemd._time.fit import DisorderError, fit_clock
from skvemd._time.steps import SAME_RATE
from skvemd._types import Floats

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
