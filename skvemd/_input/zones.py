"""Time zones. Dates are held in UTC, and their zone is kept beside them to show them again."""

import datetime
import re
import zoneinfo
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np

from skvemd._input.frames import first_present
from skvemd._input.kinds import kind_of
from skvemd._input.text_dates import offset_in_text

# Plain data that pandas reads: a name such as "Europe/Berlin", or a fixed offset.
Zone: TypeAlias = str | datetime.timezone


def zone_of_column(column: Any) -> Zone | None:
    """Return the zone in the dtype of an index or a series, if it has one."""
    dtype = getattr(column, "dtype", None)
    if (zone := getattr(dtype, "tz", None)) is not None:
        return _as_plain_data(zone)
    if isinstance(dtype, np.dtype):
        return None
    series = column.to_series() if hasattr(column, "nlevels") else column
    if kind_of(series) != "series":
        return None
    return getattr(nw.from_native(series, series_only=True).dtype, "time_zone", None)


def zone_of_dates(dates: Any) -> Zone | None:
    """Return the zone in the dtype of some dates, or else that of the first object or text."""
    if (zone := zone_of_column(dates)) is not None:
        return zone
    items = np.asarray([first_present(dates)] if isinstance(dates, list | tuple) else dates)
    first = first_present(items.flat) if items.dtype.kind in "OU" else None
    if isinstance(first, str):
        return offset_in_text(first)
    return None if (own := getattr(first, "tzinfo", None)) is None else _as_plain_data(own)


def as_tzinfo(zone: Zone) -> datetime.tzinfo:
    """Return the rules of a zone, or those of UTC if this machine does not know its name."""
    if not isinstance(zone, str):
        return zone
    if re.fullmatch(r"[+-]\d\d:?\d\d", zone):  # pyarrow writes an offset as text
        return datetime.datetime.strptime(zone, "%z").tzinfo or datetime.UTC
    try:
        return zoneinfo.ZoneInfo(zone.removeprefix("dateutil/"))
    except (KeyError, ValueError, OSError):
        return datetime.UTC


def _as_plain_data(zone: Any) -> Zone:
    """Convert a zone of zoneinfo, pytz, dateutil or Python itself."""
    if hasattr(zone, "_filename"):  # dateutil's zones tell their name in no other way
        return "dateutil/" + zone._filename.rpartition("zoneinfo/")[2]
    if (offset := zone.utcoffset(None)) is not None:
        return datetime.timezone(offset)
    return str(zone)
