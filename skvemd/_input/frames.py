"""The frames of pandas, polars, pyarrow and others, read in one way through narwhals."""

import datetime
import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvemd._input.kinds import kind_of
from skvemd._input.text_dates import is_local_date, is_time_text
from skvemd._input.time_names import has_other_meaning, hints_at_time, is_time_name
from skvemd._input.time_units import epoch_unit

READ_COMMAS = 'If its comma is the decimal mark, read the file with decimal=",".'
_SEPARATORS = {
    ";": 'sep=";", decimal=","',
    "\t": 'sep="\\t", decimal=","',
    "|": 'sep="|", decimal=","',
}


class Frame:
    """A frame, or a series as its one column. Columns count by position, as names may repeat."""

    def __init__(self, data: Any) -> None:
        if kind_of(data) == "series":
            data = nw.from_native(data, series_only=True).to_frame().to_native()
        self.index = index_of(data)
        self.names: list[Hashable] = list(
            nw.from_native(data).columns if self.index is None else data.columns
        )
        if self.index is not None and (data.columns.nlevels > 1 or not data.columns.is_unique):
            data = data.set_axis(range(len(self.names)), axis=1)
        self._table = nw.from_native(data, eager_only=True)
        self._schema = list(self._table.schema.items())

    def __len__(self) -> int:
        return len(self._table)

    def column(self, position: int) -> Any:
        """Return a column as its package holds it."""
        return self._series(position).to_native()

    def columns(self, positions: Sequence[int]) -> Any:
        """Return some columns as a frame of their package."""
        is_all = len(positions) == len(self.names)
        return (self._table if is_all else self._table[:, list(positions)]).to_native()

    def is_numeric(self, position: int) -> bool:
        """Tell whether a column has a type of numbers."""
        return bool(self._schema[position][1].is_numeric())

    def is_single(self, position: int) -> bool:
        """Tell whether a column holds floats of single precision."""
        return bool(self._schema[position][1] == nw.Float32)

    def present(self, position: int) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Return a column's values without the missing ones, and which rows have one."""
        series = self._series(position)
        return np.asarray(series.drop_nulls().to_native()), ~series.is_null().to_numpy()

    def first(self, position: int) -> Any:
        """Return the first value of a column that is not missing, or None."""
        series = self._series(position)
        for part in (series.head(1), series):
            if len(known := part.drop_nulls()):
                return np.asarray(known.head(1).to_native())[0]
        return None

    def varies(self, position: int) -> bool:
        """Tell whether a column has more than one value."""
        return bool(self._series(position).drop_nulls().n_unique() > 1)

    def time_columns(self, or_text: bool = False) -> list[int]:
        """Return the positions of the columns of dates, times of day or durations."""
        return [
            position
            for position, (_, dtype) in enumerate(self._schema)
            if not dtype.is_numeric()
            and (
                dtype.is_temporal()
                or is_time_object(first := self.first(position))
                or (or_text and is_time_text(first))
            )
        ]

    def _series(self, position: int) -> Any:
        return self._table.get_column(self._schema[position][0])


def check_separator(frame: Frame, name: str) -> None:
    """Refuse a file that was split at its commas, though another sign parts its columns.

    That sign is then left in the header and in the rows. With decimal commas, pandas moves all but
    the last digits of a row into the index, so the one column looks like a signal.
    """
    titles = [title for title in frame.names if isinstance(title, str)]
    for sign, options in _SEPARATORS.items():
        if (title := next((title for title in titles if sign in title), None)) is None:
            continue
        cells = [frame.first(position) for position in range(len(frame.names))]
        if frame.index is not None:
            cells += frame.index[:1].to_frame().to_numpy().ravel().tolist()
        if any(isinstance(cell, str) and sign in cell for cell in cells):
            raise ValueError(
                f"{name} has a column called {title!r}, so its file was split at the wrong sign. "
                f"Read it with {options} in pandas' read_csv; leave decimal out if the numbers "
                "have points. In polars these are separator and decimal_comma."
            )


def has_decimal_comma(item: object) -> bool:
    """Tell whether an item is text such as "1,5"."""
    return (
        isinstance(item, str)
        and re.fullmatch(r"\s*[-+]?\d+,\d+([eE][-+]?\d+)?\s*", item) is not None
    )


def index_of(data: Any) -> Any:
    """Return the index of a pandas object, else None."""
    return data.index if hasattr(data, "iloc") else None


def time_index(data: Any) -> Any:
    """Return the index of a pandas object if it tells the time, else None."""
    index = index_of(data)
    if index is None or index.nlevels > 1:
        return None
    if index.dtype.kind in "iuf":
        is_rising_float = index.dtype.kind == "f" and index.is_monotonic_increasing
        return index if is_rising_float or _is_named_clock(index) else None
    if index.dtype.kind in "mM" or hasattr(index.dtype, "freq"):  # periods have one
        return index
    tells_time = is_time_object if holds_times(index) else is_time_text
    is_time = tells_time(first_present(index)) and all(map(tells_time, index.dropna()))
    return index if is_time else None  # one other label, such as "total", makes it no time


def _is_named_clock(index: Any) -> bool:
    """Tell whether an index of numbers is called time. One called "epoch" may count the rows."""
    if not is_called_time(index.name, index):
        return False
    is_doubtful = has_other_meaning(index.name) and str(index.name).lower() != "t"
    return not is_doubtful or epoch_unit(np.asarray(index)) is not None


def is_surely_time(index: Any) -> bool:
    """Tell whether a `time_index` is more than rising floats, which may count the rows."""
    return index is not None and (index.dtype.kind not in "iuf" or _is_named_clock(index))


def has_local_dates(data: Any) -> bool:
    """Tell whether the index is of dates as text that `time_index` cannot read."""
    index = index_of(data)
    return index is not None and len(index) > 0 and is_local_date(index[0])


def is_called_time(name: object, column: Any) -> bool:
    """Tell whether a column is named as the time.

    A name such as "t" or "seconds" may also mean a temperature or a duration. It counts only if the
    values keep rising or keep falling.
    """
    if is_time_name(name) or not hints_at_time(name):
        return is_time_name(name)
    values = np.asarray(column)
    return values.dtype.kind in "iuf" and values.ndim == 1 and runs_one_way(values)


def runs_one_way(values: NDArray[Any]) -> bool:
    """Tell whether numbers mostly rise, or mostly fall, as time stamps do.

    Some steps may stand still or go back, since stamps repeat and a clock restarts with each group.
    """
    fewer, more = sorted([(values[1:] > values[:-1]).sum(), (values[1:] < values[:-1]).sum()])
    return bool(more > 9 * fewer and (more > 0.3 * len(values) or more >= 8 > fewer))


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
