"""How time is written: units and durations, the names of columns, and dates as text or objects."""

import datetime
import re
from collections.abc import Iterable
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
        1e-9: "ns nsec nsecs nanos nanosec nanosecs nanosecond nanoseconds",
        1e-6: "us µs μs usec usecs micros microsec microsecs microsecond microseconds",
        1e-3: "ms msec msecs millis millisec millisecs millisecond milliseconds",
        1.0: "s sec secs second seconds",
        60.0: "min mins minute minutes",
        3600.0: "h hr hrs hour hours",
        DAY: "d day days",
        7 * DAY: "w wk wks week weeks",
        MONTH: "mon mons month months",
        YEAR: "y yr yrs year years",
    }.items()
    for word in words.split()
}
# A capital M is left out: it is a month in some packages, and "MS" is a month's start.
_IN_DURATIONS = SECONDS_IN | {"m": 60.0, "H": 3600.0, "D": DAY, "W": 7 * DAY, "Y": YEAR}
# The CF conventions take their units from UDUNITS, which also has these, and a factor before each.
_IN_ATTRIBUTES = SECONDS_IN | {
    name + ending: days * DAY
    for name, days in {"common_year": 365, "leap_year": 366, "julian_year": 365.25}.items()
    for ending in ("", "s")
}
_ORIGIN = re.compile(r"\s(since|after|from|ref)\s|@", re.IGNORECASE)
# Numbers are Unix times if they lie between 1990 (for nanoseconds 1973) and 2103. These limits are
# in seconds, by unit. Smaller numbers may count from a device's start.
_EARLIEST, _LATEST = {1.0: 6.3e8, 1e-3: 6.3e8, 1e-6: 6.3e8, 1e-9: 1e8}, 4.2e9

_TIME = re.compile(r"((date)?time|time(stamp|point))s?")
# Those who count in days or years mean their frequencies in that unit too.
_UNITS = {word: seconds for word, seconds in SECONDS_IN.items() if seconds <= 3600}
_AMBIGUOUS = {"t", "timer", "epoch", "unix"}
_MAYBE_TIME = {"ts", "elapsed", "seconds", "secs", "sec", "millis", "milliseconds", "micros"}
_MAYBE_TIME |= _AMBIGUOUS | {"stamp", "stamps"}
# Words that say which clock is meant, and do not make the name that of something else.
_QUALIFIERS = {"date", "point", "points", "in", "since", "start", "formatted"}
_QUALIFIERS |= {"unix", "epoch", "utc", "gmt", "local", "gps", "relative", "rel", "absolute", "abs"}
_QUALIFIERS |= {"sample", "sampling", "device", "sensor", "host", "system"}

_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?"
_ISO = re.compile(rf"\d{{4}}([-/])\d\d(\1\d\d([T ]{_CLOCK} ?(?P<zone>Z|UTC|[+-]\d\d(:?\d\d)?)?)?)?")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_LOCAL = re.compile(r"\d\d?([-/.])\d\d?\1\d\d(\d\d)?\b.*")
PARSE_FIRST = (
    "Parse text first, as with pandas.to_datetime and its format= or dayfirst=. Only text such as "
    "'2025-03-01 12:30:05' is read as it is: in other forms, day and month could be swapped."
)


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


def unit_in_attribute(units: str) -> float | None:
    """Return the seconds in the unit of text such as "hrs since 2000-01-01" or "0.1 s", or None."""
    unit = _ORIGIN.split(units)[0].strip().lower()
    parts = re.fullmatch(r"(\d*\.?\d+(?:e[-+]?\d+)?)?[ *]*(\w+)", unit)
    if parts is None or parts[2] not in _IN_ATTRIBUTES:
        return None
    return float(parts[1] or 1) * _IN_ATTRIBUTES[parts[2]] or None


def counts_from_a_date(units: str) -> bool:
    """Tell whether text is a unit of time with an origin, by which CF recognises the time."""
    return _ORIGIN.search(units) is not None and unit_in_attribute(units) is not None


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


def is_time_name(name: object) -> bool:
    """Tell whether a name can only mean the time, as "time", "Time (s)" and "sample_time" do."""
    return _is_pure(words := _words(name)) and any(map(_TIME.fullmatch, words))


def hints_at_time(name: object) -> bool:
    """Tell whether a name may mean the time, as "t", "seconds" and "logger_time" may."""
    words = _words(name)
    return any(map(_TIME.fullmatch, words)) or (_is_pure(words) and bool(_MAYBE_TIME & set(words)))


def has_other_meaning(name: object) -> bool:
    """Tell whether a name that hints at the time is also used for signals, as "T" is."""
    words = _words(name)
    return (len(words) == 1 and words[0] in _AMBIGUOUS) or not _is_pure(words)


def unit_in_name(name: object) -> float | None:
    """Return the seconds in the unit of a name such as "time_ms", or None."""
    words = _words(name) if hints_at_time(name) else []
    # A single letter among other words, as in "accel_y_time", is no unit.
    units = (word for word in words if word in _UNITS and (len(word) > 1 or _is_pure(words)))
    return next((_UNITS[word] for word in units), None)


def _words(name: object) -> list[str]:
    if not isinstance(name, str):
        return []
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).lower())


def _is_pure(words: list[str]) -> bool:
    """Tell whether words speak of the time and of nothing else."""
    return all(
        word in _MAYBE_TIME or word in _QUALIFIERS or word in _UNITS or _TIME.fullmatch(word)
        for word in words
    )


def is_time_text(item: object) -> bool:
    """Tell whether an item is text that can be read in one way only: ISO 8601, or "12:30:05"."""
    return isinstance(item, str) and any(p.fullmatch(item.strip()) for p in (_ISO, _TIME_OF_DAY))


def is_local_date(item: object) -> bool:
    """Tell whether an item is a date with the day or the month first."""
    return isinstance(item, str) and _LOCAL.fullmatch(item.strip()) is not None


def parse_times(items: NDArray[Any]) -> NDArray[Any]:
    """Return datetime64 in UTC, or for times of day timedelta64. What is no text becomes NaT."""
    texts = [item.strip() if isinstance(item, str) else "" for item in items.tolist()]
    first = next(filter(None, texts))
    try:
        if (date := _ISO.fullmatch(first)) is None:
            return _parse_times_of_day(texts)
        if date[1] == "/" or "," in first:
            texts = [text.replace("/", "-").replace(",", ".") for text in texts]
        dates = np.array([*map(_in_utc, texts)] if date["zone"] else texts, "M8")
    except ValueError as error:
        row = next((k for k, text in enumerate(texts) if text and not is_time_text(text)), None)
        fault = error if row is None else f"row {row} is {texts[row]!r}"
        raise ValueError(f"The times are text, but {fault}. Correct it. {PARSE_FIRST}") from None
    return dates.astype(np.promote_types(dates.dtype, "M8[s]"))


def offset_in_text(text: str) -> datetime.timezone | None:
    """Return the offset from UTC with which an ISO date ends, if it ends with one."""
    if (date := _ISO.fullmatch(text.strip())) is None or not date["zone"]:
        return None
    midnight = datetime.time.fromisoformat("00:00" + date["zone"].replace("UTC", "Z"))
    return datetime.timezone(midnight.utcoffset() or datetime.timedelta())


def _in_utc(text: str) -> str:
    if not text:
        return text
    date = datetime.datetime.fromisoformat(re.sub(r" ?(UTC|Z)$", "Z", text))
    if date.tzinfo is None:
        raise ValueError(f"{text!r} lacks the time zone that others have")
    return date.astimezone(datetime.UTC).isoformat()[:-6]


def _parse_times_of_day(texts: list[str]) -> NDArray[Any]:
    seconds = np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        if parts := _TIME_OF_DAY.fullmatch(text):
            seconds[row] = 3600 * int(parts[1]) + 60 * int(parts[2]) + float(parts[3])
        elif text:
            raise ValueError(f"{text!r} is no time of day")
    return np.round(1e9 * seconds).astype("m8[ns]")


def is_time_object(item: object) -> bool:
    """Tell whether an object is a date, a time of day or a duration, of any package."""
    kinds = (datetime.timedelta, np.datetime64, np.timedelta64)
    return isinstance(item, kinds) or hasattr(item, "isoformat") or hasattr(item, "to_timestamp")


def holds_times(items: Any) -> bool:
    """Tell whether an index or a 1-D array holds dates, times of day or durations."""
    if items.dtype.kind != "O":
        return items.dtype.kind in "mM"
    return is_time_object(first_present(items))


def first_present(items: Iterable[Any]) -> Any:
    """Return the first item that is not None, NaN or empty text, or None."""
    for item in items:
        if item is not None and str(item) not in ("", "nan", "<NA>"):
            return item
    return None
