"""What the name of a column, an index or a dimension says about time."""

import re

from skvemd._input.time_units import SECONDS_IN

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
