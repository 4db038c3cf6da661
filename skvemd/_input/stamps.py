"""Time stamps of any package as one array, their unit and zone, and the labels of rows.

Dates are held in UTC. Their zone and the labels are kept as plain data, to show them again.
"""

import contextlib
import datetime
import re
import zoneinfo
from typing import Any, NamedTuple, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import READ_COMMAS, as_real_array, has_decimal_comma
from skvemd._input.checks import warn
from skvemd._input.foreign import as_native, kind_of
from skvemd._input.time_words import (
    PARSE_FIRST,
    epoch_unit,
    first_present,
    is_time_object,
    is_time_text,
    offset_in_text,
    parse_times,
    unit_in_attribute,
    unit_in_name,
)
from skvemd._types import Floats

# Plain data that pandas reads: a name such as "Europe/Berlin", or a fixed offset.
Zone: TypeAlias = str | datetime.timezone

_NO_UNITS = ("", "1", "none", "index", "sample", "samples", "step", "steps")
_NUMPY_UNITS = {1e-9: "ns", 1e-6: "us", 1e-3: "ms", 60.0: "m", 3600.0: "h"}

# For each level its "name" and "values". It may have a "zone", and pandas' "dtype" and "freq".
StoredIndex: TypeAlias = list[dict[str, Any]]
_PLAIN_MODULES = ("builtins", "datetime", "numpy")


class TextError(TypeError):
    """Text that cannot be read as times."""


class Stamps(NamedTuple):
    """Unchecked stamps. Missing ones are NaN or NaT."""

    values: NDArray[Any]  # numbers, timedelta64, or datetime64 in UTC
    unit: float | None  # the seconds in one unit of `seconds_between`; None if not known
    zone: Zone | None = None  # in which the dates were given
    is_guessed: bool = False  # the unit comes from the size of Unix times
    are_times_of_day: bool = False  # see `pass_midnight`
    name: object = None  # of plain numbers

    def take(self, rows: Any) -> "Stamps":
        """Return some of them."""
        return self._replace(values=self.values[rows])

    def later(self, seconds: Floats) -> NDArray[Any]:
        """Return each moved on by its seconds. Dates are kept to the microsecond, or finer."""
        if self.values.dtype.kind not in "mM":
            return self.values + seconds / (self.unit or 1.0)
        is_fine = np.datetime_data(self.values.dtype)[0] == "ns"
        unit, per_second = ("ns", 1e9) if is_fine else ("us", 1e6)
        return self.values + np.round(seconds * per_second).astype(f"timedelta64[{unit}]")


def read_stamps(times: Any, name: object = None) -> Stamps:
    """Read time stamps from any container.

    The unit of plain numbers comes from xarray's attribute "units", else from a name such as
    "time_ms", else from their size if they look like Unix times. `name` stands in if the container
    has none.
    """
    if kind_of(times) == "xarray" and times.ndim == 1 and times.dtype.kind in "MO":
        times = times.to_index()  # which knows the time zone in every release of xarray
    values = _as_array(times)
    if values.dtype.kind == "m" and _are_times_of_day(times, values):
        return Stamps(pass_midnight(values), 1.0, are_times_of_day=True)
    if values.dtype.kind in "mM":
        return Stamps(values, 1.0, zone_of_dates(times) if values.dtype.kind == "M" else None)
    name, units = getattr(times, "name", name), str(getattr(times, "attrs", {}).get("units", ""))
    stated = unit_in_attribute(units)
    unit = stated or unit_in_name(name)
    if unit is None and units.strip().lower() not in _NO_UNITS:
        warn(
            f"The time has units={units!r}, which is not read. If it is a unit of time, write it "
            "as in 'ms' or 'hours since 2000-01-01'. If not, delete that attribute."
        )
    if unit in _NUMPY_UNITS and values.dtype.kind != "f":
        return Stamps(values.astype(f"timedelta64[{_NUMPY_UNITS[unit]}]"), 1.0)
    if unit is not None and unit != 1:
        return Stamps(values.astype(np.float64) / (1 / unit), 1.0)
    guess = None if stated else epoch_unit(values)
    return Stamps(values, guess or unit, is_guessed=unit is None and guess is not None, name=name)


def _are_times_of_day(times: Any, durations: NDArray[Any]) -> bool:
    """Tell whether durations were given as text or as objects that only know the time of day."""
    if durations.ndim != 1 or (durations >= np.timedelta64(1, "D")).any():
        return False
    return isinstance(first_present(np.asarray(times).flat), str | datetime.time)


def join_date_and_time(first: Stamps, second: Stamps) -> Stamps | None:
    """Return the sum of whole days and times of day, in either order; None for other stamps."""
    days, times = sorted((first.values, second.values), key=lambda values: values.dtype.kind)
    if days.dtype.kind + times.dtype.kind != "Mm" or (days > days.astype("M8[D]")).any():
        return None
    return Stamps(days + times % np.timedelta64(1, "D"), 1.0)


def pass_midnight(times: NDArray[Any]) -> NDArray[Any]:
    """Return times of day as durations since the first midnight.

    A step back of over half a day leads into the next day; if most steps go back, the opposite one
    into the day before. A late row may lead back across midnight.
    """
    is_known, day = np.isfinite(times), np.timedelta64(1, "D")
    known = times[is_known] % day
    days = np.diff(known, prepend=known[:1]) / day
    way = -1 if np.count_nonzero(days < 0) > 2 * np.count_nonzero(days > 0) + 1 else 1
    n_passed = way * np.cumsum((way * days < -0.5).astype(int) - (way * days > 23 / 24))
    result = times.copy()
    result[is_known] = known + day * (n_passed - n_passed.min(initial=0))
    return result


def seconds_between(start: Any, stop: Any) -> Any:
    """Return `stop` − `start` as floats: seconds for dates and durations, else as they count."""
    if start.dtype.kind in "mM":
        unit = np.datetime_data(start.dtype)[0]
        if unit in ("Y", "M", "generic"):  # of no fixed length
            start, stop = (stamps.astype(f"{start.dtype.kind}8[s]") for stamps in (start, stop))
        if unit == "as":  # a second has more of them than NumPy can count
            return (stop - start) / np.timedelta64(1, "ns") / 1e9
        return (stop - start) / np.timedelta64(1, "s")
    # Subtract first: epoch nanoseconds have more digits than a float.
    exact = np.promote_types(start.dtype, np.float64) if start.dtype.kind == "f" else np.int64
    return (stop.astype(exact) - start.astype(exact)).astype(np.float64, copy=False)


def _as_array(times: Any) -> NDArray[Any]:
    dtype = getattr(times, "dtype", None)
    if getattr(dtype, "tz", None) is not None:  # pandas, with a time zone
        return times.to_numpy(dtype=dtype.base)  # type: ignore[union-attr]
    if hasattr(dtype, "freq"):  # pandas' periods
        return np.asarray(getattr(times, "dt", times).to_timestamp())
    if isinstance(times, list | tuple) and any(stamp is np.ma.masked for stamp in times):
        times = [None if stamp is np.ma.masked else stamp for stamp in times]
    stamps = np.asarray(times)
    if np.ma.is_masked(times) and stamps.dtype.kind in "mMO":
        stamps = stamps.copy()
        stamps[np.ma.getmaskarray(times)] = None
    if stamps.dtype.kind in "mM":
        return stamps
    if stamps.dtype.kind in "OU" and isinstance(first := first_present(stamps.flat), str):
        if not is_time_text(first):
            cure = READ_COMMAS if has_decimal_comma(first) else PARSE_FIRST
            raise TextError(
                f"The time must be seconds, dates or durations; got {str(first)!r}. {cure}"
            )
        return parse_times(stamps.ravel()).reshape(stamps.shape)
    if stamps.dtype.kind == "O" and any(map(is_time_object, stamps.flat)):
        return _from_objects(list(stamps.flat)).reshape(stamps.shape)
    return as_real_array(times, "times")


def _from_objects(stamps: list[Any]) -> NDArray[Any]:
    present = [stamp is not None and stamp == stamp for stamp in stamps]  # NaT is unequal to itself
    known = [stamp for stamp, is_present in zip(stamps, present, strict=True) if is_present]
    if len({getattr(stamp, "tzinfo", None) is None for stamp in known}) > 1:
        raise ValueError("times mixes stamps with and without a time zone. Give all of them one.")
    try:
        converted = [_from_object(stamp, known[0]) for stamp in known]
        (kind,) = {stamp.dtype.kind for stamp in converted} or {"M"}
    except (TypeError, ValueError) as error:
        raise TypeError("times must be all numbers, all dates or all durations.") from error
    values = np.array(converted, kind + "8")
    result = np.full(len(stamps), "NaT", values.dtype)
    result[present] = values
    return result


def _from_object(stamp: Any, first: Any) -> Any:
    if isinstance(stamp, np.datetime64 | np.timedelta64):
        return stamp
    if hasattr(stamp, "to_timestamp"):  # pandas' periods
        stamp = stamp.to_timestamp()
    if hasattr(stamp, "to_numpy"):  # pandas, whose nanoseconds Python's types would drop
        return stamp.to_numpy()
    if hasattr(stamp, "ns"):  # ObsPy
        return np.datetime64(stamp.ns, "ns")
    if isinstance(stamp, datetime.datetime):  # Python itself subtracts by the wall clock
        offset = stamp.utcoffset() or datetime.timedelta()
        return np.datetime64(stamp.replace(tzinfo=None)) - np.timedelta64(offset)
    if isinstance(stamp, datetime.date):
        return np.datetime64(stamp)
    if isinstance(stamp, datetime.time):
        midnight = datetime.datetime.min
        return np.timedelta64(datetime.datetime.combine(midnight, stamp, None) - midnight)
    if not is_time_object(stamp):
        raise TypeError(stamp)
    # Dates of other calendars can only be subtracted.
    return np.timedelta64(stamp if isinstance(stamp, datetime.timedelta) else stamp - first)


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
    return getattr(nw.from_native(as_native(series), series_only=True).dtype, "time_zone", None)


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


def store_index(labels: Any, rows: slice | NDArray[np.bool_]) -> StoredIndex | None:
    """Copy some rows of an index, a series or a DataArray. Other objects give None."""
    if kind_of(labels) == "xarray":
        labels = labels.to_index()
    if hasattr(labels, "nlevels"):
        return [_store_level(labels.get_level_values(k), rows) for k in range(labels.nlevels)]
    return [_store_level(labels, rows)] if kind_of(labels) == "series" else None


def restore_index(pandas: Any, stored: StoredIndex) -> Any:
    """Return the index that was stored."""
    levels = [_restore_level(pandas, **level) for level in stored]
    return levels[0] if len(levels) == 1 else pandas.MultiIndex.from_arrays(levels)


def _store_level(column: Any, rows: slice | NDArray[np.bool_]) -> dict[str, Any]:
    name = getattr(column, "name", None)
    level: dict[str, Any] = {"name": None if isinstance(name, str) and not name else name}
    if type(column).__name__ == "RangeIndex" and isinstance(rows, slice):
        return level | {"values": range(column.start, column.stop, column.step)[rows]}
    if hasattr(column, "isna"):  # pandas
        level |= {"dtype": str(column.dtype), "freq": getattr(column, "freqstr", None)}
        if hasattr(column.dtype, "freq"):  # periods
            return level | {"values": np.array(column.array.asi8[rows])}
    if (zone := zone_of_column(column)) is not None:
        return level | {"values": np.array(read_stamps(column).values[rows]), "zone": zone}
    values = np.array(np.asarray(column)[rows])
    if values.dtype == object:
        if hasattr(column, "isna"):
            values[np.asarray(column.isna())[rows]] = None
        if any(kind.__module__ not in _PLAIN_MODULES for kind in set(map(type, values))):
            return {"name": name, "values": values.astype(str)}
    return level | {"values": values}


def _restore_level(
    pandas: Any,
    name: Any,
    values: Any,
    zone: Zone | None = None,
    dtype: str | None = None,
    freq: str | None = None,
) -> Any:
    if dtype is not None and dtype.startswith("period"):
        periods = pandas.arrays.PeriodArray(values, dtype=pandas.api.types.pandas_dtype(dtype))
        return pandas.Index(periods, name=name, copy=True)
    index = pandas.Index(values, name=name, copy=True, tupleize_cols=False)
    if zone is not None:
        index = index.tz_localize("UTC").tz_convert(zone)
    # Names do not restore all types and rules, such as business days with holidays of their own.
    with contextlib.suppress(TypeError, ValueError):
        if dtype is not None and str(index.dtype) != dtype:
            index = index.astype(dtype)
        if freq is not None:
            index.freq = freq
    return index
