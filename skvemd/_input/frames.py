"""Read and write the frames and series of pandas, polars, pyarrow and others."""

import json
import sys
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import ArrayLike, NDArray

from skvemd._input.arrays import (
    READ_COMMAS,
    as_numbers,
    as_real_array,
    count_filled_rows,
    has_decimal_comma,
)
from skvemd._input.checks import warn
from skvemd._input.foreign import Frame, as_native, index_of, is_object_vector, kind_of
from skvemd._input.names import Labels
from skvemd._input.recording import (
    Content,
    Recording,
    check_times,
    place_channels,
    write_array,
)
from skvemd._input.stamps import Stamps, join_date_and_time, read_stamps
from skvemd._input.time_words import (
    PARSE_FIRST,
    epoch_unit,
    first_present,
    has_other_meaning,
    hints_at_time,
    holds_times,
    is_local_date,
    is_time_name,
    is_time_object,
    is_time_text,
)

_SEPARATORS = {
    ";": 'sep=";", decimal=","',
    "\t": 'sep="\\t", decimal=","',
    "|": 'sep="|", decimal=","',
}

_PACE_ROWS = 32  # over so many rows, stamps that come in packets have a steady pace


def read_frame(data: Any, name: str, channels_first: bool) -> Recording:
    """Read all columns that hold no times as channels, or with `channels_first` the rows."""
    frame = Frame(data)
    check_separator(frame, name)
    clocks = frame.time_columns(or_text=True)
    if _has_channels_in_rows(data, clocks, channels_first):
        if frame.index is None:
            return Recording(as_numbers(data, name).T, True, may_end_in_blanks=True)
        return read_frame(data.T, name, False)._replace(was_channels_first=True)
    others = [position for position in range(len(frame.names)) if position not in clocks]
    if clocks and not others:
        raise ValueError(f"{name} has no column but times. Add the channels.")
    recording = _read_columns(data, frame, clocks, others, name)
    _warn_of_plain_times(recording.values, recording.labels or (), name)
    warn_of_local_dates(data, name)
    return recording._replace(may_end_in_blanks=recording.stamps is None)


def read_series(series: Any, name: str) -> Recording:
    """Read a series as one channel."""
    label = getattr(series, "name", None)
    labels = (label,) if isinstance(label, str) and label else None
    if labels:
        check_separator(Frame(series), name)
    warn_of_local_dates(series, name)
    recording = Recording(as_numbers(series, name), labels=labels)
    return _without_empty_rows(_with_index(recording, series))


def _has_channels_in_rows(data: Any, clocks: list[int], channels_first: bool) -> bool:
    """Tell whether a frame's columns are time steps. `clocks` are those that hold times."""
    return channels_first and not clocks and not has_time_in_rows(data)


def _read_columns(
    data: Any, frame: Frame, clocks: list[int], channels: list[int], name: str
) -> Recording:
    """Read some columns of a frame as channels, with the time that its index or `clocks` tell."""
    labels = tuple(frame.names[k] for k in channels)
    recording = _with_index(Recording(_frame_values(frame, channels, name), labels=labels), data)
    if not clocks or (recording.stamps and recording.stamps.values.dtype.kind in "mM"):
        return _without_empty_rows(recording)
    if (stamps := find_date_and_time(frame)) is not None:
        clocks, column = clocks[:1], None
    else:  # pass over a constant column, such as the day of the recording
        clocks = [k for k in clocks if len(clocks) == 1 or frame.varies(k)] or clocks
        stamps = read_stamps(column := frame.column(clocks[0]))
    names = tuple(frame.names[k] for k in clocks)
    return _without_empty_rows(
        Recording(recording.values, False, labels, stamps, time_columns=names, row_labels=column)
    )


def _with_index(recording: Recording, data: Any) -> Recording:
    index = index_of(data)
    has_frequency = getattr(index, "freq", None) is not None
    return recording._replace(
        stamps=index_stamps(data), has_frequency=has_frequency, row_labels=index
    )


def _frame_values(frame: Frame, positions: list[int], name: str) -> NDArray[Any]:
    try:
        return as_numbers(frame.columns(positions), name)
    except (TypeError, ValueError):  # once more, to name the column
        for position in positions:
            column = f"{name}[{frame.names[position]!r}]"
            if is_local_date(first := frame.first(position)):
                raise ValueError(f"{column} holds {str(first)!r}. {PARSE_FIRST}") from None
            if has_decimal_comma(first):
                raise ValueError(f"{column} holds {str(first)!r}. {READ_COMMAS}") from None
            as_numbers(np.asarray(frame.column(position), object), column)
        raise


def _without_empty_rows(recording: Recording) -> Recording:
    """Leave out the rows that have neither a stamp nor a value, as a file's blank lines."""
    if recording.stamps is None or (is_kept := np.isfinite(recording.stamps.values)).all():
        return recording
    is_kept |= ~np.isnan(recording.values).reshape(len(is_kept), -1).all(axis=1)
    return recording._replace(
        values=recording.values[is_kept], stamps=recording.stamps.take(is_kept), kept_rows=is_kept
    )


def _warn_of_plain_times(values: NDArray[Any], labels: Labels, name: str) -> None:
    if len(values) < 3:
        return
    for column, label in zip(values.T, labels, strict=True):
        is_named = is_called_time(label, column) and runs_one_way(column)
        if is_named or (len(labels) > 1 and is_counter(column)):
            warn(
                f"The column {label!r} of {name} holds plain numbers that run like a clock, and "
                "counts as a channel. If it is the time or a row number, make it the index."
            )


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


def index_stamps(data: Any) -> Stamps | None:
    """Return the stamps of a pandas object's index, if it tells the time."""
    return None if (index := time_index(data)) is None else read_stamps(index)


def has_time_in_rows(data: Any) -> bool:
    """Tell whether a pandas object's index holds dates or durations, or can only mean the time."""
    index = time_index(data)
    return index is not None and (index.dtype.kind not in "iuf" or is_time_name(index.name))


def _is_named_clock(index: Any) -> bool:
    """Tell whether an index of numbers is called time. One called "epoch" may count the rows."""
    if not is_called_time(index.name, index):
        return False
    is_doubtful = has_other_meaning(index.name) and str(index.name).lower() != "t"
    return not is_doubtful or epoch_unit(np.asarray(index)) is not None


def is_surely_time(index: Any) -> bool:
    """Tell whether a `time_index` is more than rising floats, which may count the rows."""
    return index is not None and (index.dtype.kind not in "iuf" or _is_named_clock(index))


def warn_of_local_dates(data: Any, name: str) -> None:
    """Warn of an index that probably tells the time, and is not read."""
    if (index := index_of(data)) is not None and len(index) > 0 and is_local_date(index[0]):
        warn(f"The index of {name} looks like dates, but is not used as the time. {PARSE_FIRST}")


def find_date_and_time(frame: Frame, taken: Sequence[Hashable] = ()) -> Stamps | None:
    """Return the stamps of a frame whose only two columns of times are a date and a time of day."""
    clocks = [k for k in frame.time_columns(or_text=True) if frame.names[k] not in taken]
    if len(clocks) != 2:
        return None
    return join_date_and_time(*(read_stamps(frame.column(k)) for k in clocks))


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


def is_counter(values: NDArray[Any], is_joint: NDArray[np.bool_] | None = None) -> bool:
    """Tell whether numbers rise at a steady pace, as row numbers and time stamps do.

    Many of them may stand still briefly, or leap ahead now and then. They may start anew at a
    joint, and whole numbers anywhere.
    """
    head = values[: 8 * _PACE_ROWS]
    if (
        len(values) < 8
        or np.count_nonzero(head[1:] < head[:-1]) > len(head) / 8
        or head.dtype == bool
    ):
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        steps = np.diff(values.astype(np.float64))
        steps = steps[np.isfinite(steps) if is_joint is None else np.isfinite(steps) & ~is_joint]
        if len(steps) < 7 or ((steps < 0).any() and (steps % 1).any()):
            return False
        for size in (1, _PACE_ROWS) if len(steps) >= 8 * _PACE_ROWS else (1,):
            paces = steps[: len(steps) // size * size].reshape(-1, size).mean(axis=1)
            is_steady = np.abs(paces - (usual := np.median(paces))) < 0.25 * usual
            if is_steady.mean() >= (0.9 if len(steps) >= 2 * _PACE_ROWS else 1):
                return True
    return False


def unwrap_column(X: Any) -> Any:
    """Return the windows if X is a column of them, or a table of one such column; else X.

    They come as one array if the column's type fixes their shape, and else as a vector of objects.
    """
    if type(X) is np.ndarray:
        return X[:, 0] if X.shape[1:] == (1,) and _holds_windows(X[:, 0]) else X
    if kind_of(X) == "frame" and getattr(as_native(X), "shape", ())[1:] == (1,):
        return unwrap_column(column) if _holds_windows(column := Frame(X).column(0)) else X
    if kind_of(X) != "series" or is_object_vector(X) or not _holds_windows(X):
        return X
    series = _as_narwhals(X)
    if (is_missing := series.is_null().to_numpy()).any():
        raise ValueError(f"X has no window in row {is_missing.argmax()}. Drop that row.")
    if _is_tensor(X):
        return np.array(as_native(X).combine_chunks().to_numpy_ndarray())
    if series.dtype == nw.Array and series.implementation.is_polars():
        return np.asarray(X)
    cells = (series[row : row + 1].to_list()[0] for row in range(len(series)))
    if series.dtype == nw.Object:
        return np.fromiter(cells, object, len(series))
    windows = [as_numbers(cell, f"Row {row} of X") for row, cell in enumerate(cells)]
    if series.dtype == nw.Array:
        return np.array(windows, np.float32 if _leaf(series.dtype) == nw.Float32 else np.float64)
    return np.fromiter(windows, object, len(series))


def windows_of(X: Any) -> Any:
    """Return the windows as `unwrap_column` does, also of a frame that has further columns."""
    position = _find_window_column(X)
    return unwrap_column(X if position is None else Frame(X).column(position))


def with_windows(like: Any, windows: Any) -> Any:
    """Return a copy of `like` in which others take the place of what `windows_of` finds."""
    if (position := _find_window_column(like)) is not None:
        frame = Frame(like)
        column = with_windows(frame.column(position), windows)
        if frame.index is None:
            return _with_series(like, [_as_narwhals(column).alias(str(frame.names[position]))])
        result = like.copy()
        result.isetitem(position, column.array)
        return result
    if type(like) is np.ndarray:
        return windows.reshape(like.shape)
    if kind_of(like) != "series" or is_object_vector(like):
        return windows
    old = _as_narwhals(like)
    if _is_tensor(like):
        pyarrow = sys.modules["pyarrow"]
        new = pyarrow.chunked_array([pyarrow.FixedShapeTensorArray.from_numpy_ndarray(windows)])
    else:
        cells = list(windows) if old.dtype == nw.Object else [each.tolist() for each in windows]
        dtype = _with_floats(old.dtype)
        new = nw.new_series(old.name, cells, dtype, backend=old.implementation).to_native()
    if index_of(like) is not None:
        return new.set_axis(like.index)
    return new if as_native(like) is like else new.combine_chunks()


def _find_window_column(X: Any) -> int | None:
    """Return the position of a frame's one column of windows, if it has just one."""
    if kind_of(X) != "frame":
        return None
    frame = Frame(X)
    others = (k for k in range(len(frame.names)) if not frame.is_numeric(k))
    found = [k for k in others if _holds_windows(frame.column(k))]
    return found[0] if len(found) == 1 else None


def is_column_name(names: ArrayLike, n_channels: int) -> bool:
    """Tell whether `names` is just the name of a column of windows, from a ColumnTransformer."""
    return np.size(names) == 1 < n_channels


def _holds_windows(column: Any) -> bool:
    if not is_object_vector(column):
        if kind_of(column) != "series":
            return False
        if (dtype := _as_narwhals(column).dtype) != nw.Object:
            return dtype in (nw.List, nw.Array) or _is_tensor(column)
    first = next(iter(column), 0)
    return hasattr(first, "residue") or kind_of(first) is not None or np.ndim(first) > 0


def _is_tensor(column: Any) -> bool:
    return getattr(getattr(column, "type", None), "extension_name", "").endswith("shape_tensor")


def _leaf(dtype: Any) -> Any:
    """Return the type of the numbers in nested lists or arrays."""
    return _leaf(dtype.inner) if dtype in (nw.List, nw.Array) else dtype


def _with_floats(dtype: Any) -> Any:
    """Return a type of the same nesting whose numbers are floats."""
    if dtype == nw.List:
        return nw.List(_with_floats(dtype.inner))
    if dtype == nw.Array:
        return nw.Array(_with_floats(dtype.inner), dtype.size)
    return dtype if dtype in (nw.Float32, nw.Object) else nw.Float64()


def _as_narwhals(series: Any) -> Any:
    return nw.from_native(as_native(series), series_only=True)


def write_frame(like: Any, content: Content) -> Any:
    """Return a copy of a frame with new values in the channels' columns."""
    frame = Frame(like)
    clocks = frame.time_columns(or_text=True)
    if _has_channels_in_rows(like, clocks, content.channels_first):
        if frame.index is not None:
            return write_frame(like.T, content._replace(channels_first=False)).T
        table = write_array(as_real_array(like, "like"), content)
        return with_columns(like, list(range(table.shape[1])), table, None)
    others = [position for position in range(len(frame.names)) if position not in clocks]
    found = place_channels([frame.names[k] for k in others], len(others), content)
    positions = [others[k] for k in found]
    recording = _read_columns(like, frame, clocks, sorted(positions), "like")
    kept, n_rows = recording.kept_rows, len(recording.values)
    if recording.stamps is None and n_rows > len(content.values):  # blank last rows were left out
        n_rows = count_filled_rows(recording.values)
        kept = np.arange(len(frame)) < n_rows
    check_times(n_rows, recording.stamps, content)
    return with_columns(like, positions, content.values, kept)


def write_series(like: Any, content: Content) -> Any:
    """Return a series with new values."""
    recording = read_series(like, "like")
    place_channels(recording.labels, 1, content)
    check_times(len(recording.values), recording.stamps, content)
    if index_of(like) is not None:
        table = with_columns(like.to_frame(), [0], content.values, recording.kept_rows)
        return table.iloc[:, 0].rename(like.name)
    table = Frame(like).table.to_native()
    column = Frame(with_columns(table, [0], content.values, recording.kept_rows)).column(0)
    return column if as_native(like) is like else column.combine_chunks()


def with_columns(
    like: Any, positions: list[int], values: NDArray[Any], kept: NDArray[np.bool_] | None
) -> Any:
    """Replace columns of a frame, and leave the rows blank that are not `kept`."""
    frame = Frame(like)
    table = np.full((len(positions), len(frame)), np.nan)
    table[:, slice(None) if kept is None else kept] = values.T
    columns = {
        position: column.astype(np.float32) if frame.is_single(position) else column
        for position, column in zip(positions, table, strict=True)
    }
    if frame.index is not None:
        return _with_pandas_columns(like, columns)
    old = frame.table
    series = [_as_series(column, old).alias(old.columns[k]) for k, column in columns.items()]
    return _with_series(like, series)


def _with_series(like: Any, series: list[Any]) -> Any:
    """Replace the columns of the same names, in a frame without an index."""
    old = Frame(like).table
    new = old.with_columns(*series).to_native()
    return _with_arrow_metadata(new, like) if old.implementation.is_pyarrow() else new


def _as_series(column: NDArray[Any], table: Any) -> Any:
    """Return a series of the table's package, with nulls in place of NaN."""
    series = nw.new_series("", column, backend=table.implementation)
    if not np.isnan(column).any():
        return series
    values = np.where(np.isnan(column), np.array(None), column).tolist()
    return nw.new_series("", values, series.dtype, backend=table.implementation)


def _with_pandas_columns(like: Any, columns: dict[int, NDArray[Any]]) -> Any:
    """A nullable column stays nullable, and one of pyarrow stays there."""
    pandas, result = nw.get_native_namespace(nw.from_native(like.iloc[:0, :0])), like.copy()
    kinds = list(like.dtypes)
    for position, column in columns.items():
        if hasattr(kinds[position], "pyarrow_dtype"):
            column = pandas.array(column, f"{column.dtype}[pyarrow]")
        elif getattr(kinds[position], "na_value", None) is pandas.NA:
            column = pandas.array(column, str(column.dtype).title())
        result.isetitem(position, column)
    return result.copy()  # which joins the columns into one block again


def _with_arrow_metadata(new: Any, old: Any) -> Any:
    """Give a table the metadata of another. pandas' note there must not call floats integers."""
    schema, notes = old.schema, dict(old.schema.metadata or {})
    changed = {field.name: field.type for field in new.schema if field.type != old[field.name].type}
    for name, kind in changed.items():
        schema = schema.set(schema.get_field_index(name), schema.field(name).with_type(kind))
    if changed and b"pandas" in notes:
        note = json.loads(notes[b"pandas"])
        for column in note["columns"]:
            if column["field_name"] in changed:
                column.update(pandas_type="float64", numpy_type="float64")
        schema = schema.with_metadata(notes | {b"pandas": json.dumps(note)})
    columns = new.columns if type(old) is type(new) else [c.combine_chunks() for c in new.columns]
    return type(old).from_arrays(columns, schema=schema)
