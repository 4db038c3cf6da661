"""Dates and times of day as text, which is how ``read_csv`` leaves them."""

import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

_CLOCK = r"\d\d?:\d\d(:\d\d([.,]\d+)?)?"
_ISO = re.compile(rf"\d{{4}}([-/])\d\d(\1\d\d([T ]{_CLOCK} ?(?P<zone>Z|UTC|[+-]\d\d(:?\d\d)?)?)?)?")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:\.\d+)?)")
_LOCAL = re.compile(r"\d\d?([-/.])\d\d?\1\d\d(\d\d)?\b.*")

PARSE_FIRST = (
    "Parse text first, as with pandas.to_datetime and its format= or dayfirst=. Only text such as "
    "'2025-03-01 12:30:05' is read as it is: in other forms, day and month could be swapped."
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
