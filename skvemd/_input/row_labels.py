"""Keep the labels of a recording's rows as plain data, and rebuild pandas' index from it."""

import contextlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skvemd._input.kinds import kind_of
from skvemd._input.stamps import read_stamps
from skvemd._input.zones import Zone, zone_of_column

# For each level its "name" and "values". It may have a "zone", and pandas' "dtype" and "freq".
StoredIndex: TypeAlias = list[dict[str, Any]]

_PLAIN_MODULES = ("builtins", "datetime", "numpy")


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
