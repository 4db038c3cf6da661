"""Calendars whose steps differ in length, yet are all one step: working days, months and so on."""

from typing import NamedTuple

import numpy as np

from skvemd._input.time_units import DAY, MONTH
from skvemd._time.steps import PAUSE
from skvemd._types import Floats

_LONGEST_HOLIDAY = 7  # working days; a longer closure is a pause
_OFF_THE_DAY = 0.25  # days by which summer time, or an early close, moves a stamp

# Each period's name, its length, and how far its stamps may spread around an even grid, in days.
# Months differ in length, and a stamp may be on the last working day or the third Friday. The
# second entry is for two stamps a month.
_PERIODS = [("months", MONTH / DAY, 11.0), ("months", MONTH / DAY / 2, 6.0)]
_PERIODS += [("weeks", 7.0, 3.0), ("days", 1.0, 0.0)]


class Calendar(NamedTuple):
    """Stamps counted in a calendar's steps."""

    name: str
    counts: Floats  # (n_times - 1,): the calendar's steps from each stamp to the next


def read_calendar(seconds: Floats) -> Calendar | None:
    """Recognise a calendar in rising seconds. Most of its stamps are whole days apart."""
    steps = np.diff(seconds) / DAY
    if steps.min() < 1 - _OFF_THE_DAY or steps.sum() > 1e9:
        return None
    misfits = np.abs(steps - np.round(steps))
    if misfits.max() > _OFF_THE_DAY:
        return None
    days = np.append(0, np.cumsum(np.round(steps))).astype(np.int64)
    if working_days := _working_days(days):
        return working_days
    if np.quantile(misfits, 0.25) > 1e-3:  # stamps that jitter by hours say when a row was taken
        return None
    return next(filter(None, (_periods(days, *period) for period in _PERIODS)), None)


def _working_days(days: np.ndarray) -> Calendar | None:
    """Recognise days of which some of each week are left out."""
    n_seen = np.bincount(days % 7, minlength=7)
    is_off = (np.arange(7) <= days[-1]) & (n_seen < 0.2 * n_seen.max())
    is_weekend = (is_off & np.roll(is_off, 1)).any()
    if np.diff(days).min() > 1 or not 0 < is_off.sum() <= 3 or not (is_weekend or n_seen.max() > 2):
        return None
    n_worked = days // 7 * (7 - is_off.sum()) + np.cumsum(~is_off)[days % 7]
    counts = np.diff(n_worked).astype(np.float64)
    return Calendar("working days", np.where(counts > _LONGEST_HOLIDAY + 1, counts, 1.0))


def _periods(days: np.ndarray, name: str, period: float, spread: float) -> Calendar | None:
    """Recognise one stamp in every period, or in every few, as for quarters. Some may be lost."""
    counts = np.round(np.diff(days) / period)
    if counts.min() < 1 or (period == 1 and np.mean(counts == 1) < 0.75):
        return None
    # The Gregorian year is shorter than `MONTH` has it by three days in four centuries.
    if np.ptp(days - period * np.append(0, np.cumsum(counts))) > spread + 3e-5 * days[-1]:
        return None
    counts /= counts.min()
    is_regular = np.median(counts) == 1 and ((counts % 1 == 0) | (counts > PAUSE)).all()
    return Calendar(name, counts) if is_regular else None
