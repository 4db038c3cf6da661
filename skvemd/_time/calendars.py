"""Calendars whose steps differ in length, yet are all one step: working days and months."""

from typing import NamedTuple

import numpy as np

from skvemd._input.time_units import DAY, MONTH
from skvemd._time.steps import PAUSE
from skvemd._types import Floats

_LONGEST_HOLIDAY = 7  # working days; a longer closure is a pause
_OFF_THE_DAY = 0.1  # days: summer time moves a stamp by an hour
_OFF_THE_MONTH = 4.5 * DAY  # by months of unequal length, and by a weekend at their start or end


class Calendar(NamedTuple):
    """Stamps counted in a calendar's steps."""

    name: str
    counts: Floats  # for how many steps each step between stamps stands


def read_calendar(seconds: Floats) -> Calendar | None:
    """Recognise a calendar in rising seconds from 0."""
    steps = np.diff(seconds)
    if steps.min() < (1 - _OFF_THE_DAY) * DAY:
        return None
    return _working_days(steps) if steps.min() < 7 * DAY else _months(seconds)


def _working_days(steps: Floats) -> Calendar | None:
    """Recognise days of which some of each week are left out."""
    whole = np.round(steps / DAY)
    if np.abs(steps / DAY - whole).max() > _OFF_THE_DAY or whole.min() > 1 or whole.sum() > 1e9:
        return None
    days = np.append(0, np.cumsum(whole)).astype(np.int64)
    n_seen = np.bincount(days % 7, minlength=7)
    n_passed = (days[-1] - np.arange(7)) // 7 + 1
    is_off = (n_passed > 0) & (n_seen < 0.2 * n_seen.max())
    is_weekend = (is_off & np.roll(is_off, 1)).any()
    if not 0 < is_off.sum() <= 3 or not (is_weekend or n_seen.max() > 2):
        return None
    n_worked = days // 7 * (7 - is_off.sum()) + np.cumsum(~is_off)[days % 7]
    counts = np.diff(n_worked).astype(np.float64)
    return Calendar("working days", np.where(counts > _LONGEST_HOLIDAY + 1, counts, 1.0))


def _months(seconds: Floats) -> Calendar | None:
    """Recognise half months, months, quarters and years."""
    halves = np.round(seconds / (MONTH / 2))
    # The Gregorian year is shorter than `MONTH` has it by three days in four centuries.
    if np.abs(seconds - halves * (MONTH / 2)).max() > _OFF_THE_MONTH + 3e-5 * seconds[-1]:
        return None
    counts = np.diff(halves) / max(np.diff(halves).min(), 1)
    is_regular = counts.min() == np.median(counts) == 1
    if not is_regular or ((counts != np.round(counts)) & (counts < PAUSE)).any():
        return None
    return Calendar("months", counts)
