"""Units of time: in words, in durations such as "4s", and in the size of epoch numbers."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import as_scalar

DAY = 86400.0
YEAR = 365.25 * DAY
MONTH = YEAR / 12

SECONDS_IN = {
    word: seconds
    for seconds, words in {
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        1e-6: "us µs μs usec micros microsecond microseconds",
        1e-3: "ms msec millis millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hour hours",
        DAY: "d day days",
        7 * DAY: "w week weeks",
        MONTH: "month months",
        YEAR: "y yr year years",
    }.items()
    for word in words.split()
}
# A capital M is left out: it is a month in some packages, and "MS" is a month's start.
_IN_DURATIONS = SECONDS_IN | {"m": 60.0, "H": 3600.0, "D": DAY, "W": 7 * DAY, "Y": YEAR}
# Numbers are Unix times if they lie between 1990 (for nanoseconds 1973) and 2103. These limits are
# in seconds, by unit. Smaller numbers may count from a device's start.
_EARLIEST, _LATEST = {1.0: 6.3e8, 1e-3: 6.3e8, 1e-6: 6.3e8, 1e-9: 1e8}, 4.2e9


def is_duration(value: object) -> bool:
    """Tell whether a value is of a type that `seconds_in` reads."""
    return isinstance(as_scalar(value), str | datetime.timedelta | np.timedelta64)


def seconds_in(duration: Any, expected: str) -> float:
    """Return the length of a timedelta or of text such as "4s". `expected` opens the error."""
    duration = as_scalar(duration)
    if isinstance(duration, np.timedelta64):
        if np.datetime_data(duration.dtype)[0] in ("Y", "M", "generic"):  # of no fixed length
            duration = duration.astype("m8[s]")
        return float(duration / np.timedelta64(1, "s"))
    if hasattr(duration, "to_numpy"):  # pandas, whose nanoseconds `total_seconds` would drop
        return seconds_in(duration.to_numpy(), expected)
    if isinstance(duration, datetime.timedelta):
        return duration.total_seconds()
    parts = re.fullmatch(r"(\d*\.?\d+) *(\w+)", duration.strip())
    if parts is None or parts[2] not in _IN_DURATIONS:
        raise ValueError(
            f"{expected} such as '4s' in ns, us, ms, s, min, h, d, w, months or years; got "
            f"{str(duration)!r}."
        )
    return float(parts[1]) * _IN_DURATIONS[parts[2]]


def epoch_unit(numbers: NDArray[Any]) -> float | None:
    """Return the unit, in seconds, in which numbers are plausible Unix times, or None.

    Some may lie far from the others, as those do from before a device has set its clock.
    """
    known = numbers[np.isfinite(numbers)] if numbers.dtype.kind == "f" else numbers.ravel()
    if not len(known):
        return None
    if (unit := _unit_between(float(known[0]), float(known[-1]))) is not None:
        return unit
    for centre in (float(known[len(known) // 2]), float(known.max())):
        if _unit_between(centre, centre) is not None:
            shares = known / centre
            is_near, is_far = np.abs(shares - 1) < 0.1, (shares < 0.5) | (shares > 2)
            if (is_near | is_far).all() and np.count_nonzero(is_near) > 2:
                return _unit_between(centre, centre)
    return None


def _unit_between(first: float, last: float) -> float | None:
    for unit, earliest in _EARLIEST.items():
        if earliest < unit * min(first, last) and unit * max(first, last) < _LATEST:
            return unit
    return None
