"""Read a log: a frame with a row for each time step, and columns with different roles."""

from collections.abc import Hashable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_real_array, count_filled_rows
from skvemd._input.frames import (
    READ_COMMAS,
    Frame,
    check_separator,
    has_decimal_comma,
    is_surely_time,
    time_index,
)
from skvemd._input.kinds import kind_of
from skvemd._input.log_roles import (
    find_channels,
    find_date_and_time,
    find_time,
    warn_of_bookkeeping,
)
from skvemd._input.readers import warn_of_local_dates
from skvemd._input.stamps import Stamps, pass_midnight, read_stamps
from skvemd._input.text_dates import PARSE_FIRST, is_local_date
from skvemd._types import Integers


class Log(NamedTuple):
    """The columns of a frame by their roles, each of shape (n_rows,)."""

    channels: dict[Hashable, NDArray[Any]]
    stamps: Stamps | None
    labels: NDArray[Any] | None
    groups: NDArray[Any] | None
    is_labelled: NDArray[np.bool_]
    is_filled: NDArray[np.bool_]  # False for a blank line of a file
    source: str  # where the stamps are from, in words for a message
    targets: NDArray[Any] | None  # this column may be a channel too
    group_names: list[tuple[Any, ...]] | None  # what `groups` numbers, if it is several columns


def read_log(data: Any, time: Any, channels: Any, label: Any, group: Any, target: Any) -> Log:
    """Sort the columns of a frame into their roles, by the arguments of `make_windows`."""
    if kind_of(data) not in ("frame", "series"):
        raise TypeError(
            f"frame must be a DataFrame of pandas or polars, or a Table of pyarrow; got "
            f"{type(data).__name__}. Cut an array with sliding_windows, and collect a LazyFrame "
            "first."
        )
    frame, index = Frame(data), time_index(data)
    if len(frame) == 0:
        raise ValueError("frame has no rows.")
    check_separator(frame, "frame")
    is_combined = _names_several(frame, group)
    group_columns = list(group) if is_combined else [group]
    taken = [label, *group_columns, target, *_as_list(channels)]
    time, stamps, source = _read_time(frame, index, time, taken)
    if stamps is None:
        warn_of_local_dates(data, "frame")

    roles = [name for name in (time, label, *group_columns) if name is not None]
    labels, is_labelled = _read_keys(frame, label, "label")
    groups: NDArray[Any] | None
    if is_combined:
        groups, is_grouped, group_names = _combine_keys(frame, group_columns)
    else:
        (groups, is_grouped), group_names = _read_keys(frame, group, "group"), None
    targets = None if target is None else _read_target(frame, target, roles)
    names = find_channels(frame, roles, stamps) if channels is None else _as_list(channels)
    values = _read_channels(frame, names, roles + [frame.names[k] for k in frame.time_columns()])

    # Without stamps an empty row may be a step whose values are missing, but not the last ones.
    is_filled = np.isfinite(stamps.values) & is_grouped if stamps else is_grouped.copy()
    columns = [*values.values(), *([] if targets is None else [targets])]
    if stamps is None and all(np.isnan(column[-1]) for column in columns):
        is_filled[count_filled_rows(np.column_stack(columns)) :] = False
    if not is_filled.all():
        is_filled |= np.any([~np.isnan(column) for column in columns], axis=0)
    if not is_filled.any():
        raise ValueError("frame has only empty rows.")
    if (is_stray := is_filled & ~is_grouped).any():
        raise ValueError(f"The group {group!r} is missing in row {is_stray.argmax()}. Fill it in.")
    if stamps is not None and stamps.are_times_of_day and groups is not None:
        for rows in rows_by_group(groups, is_filled):  # each has days of its own
            stamps.values[rows] = pass_midnight(stamps.values[rows])
    if channels is None and len(values) > 1:
        rows = np.concatenate(rows_by_group(groups, is_filled))
        is_joint = np.zeros(len(rows) - 1, bool)
        for keys in (keys[rows] for keys in (labels, groups) if keys is not None):
            is_joint |= keys[1:] != keys[:-1]
        for name in (name for name in values if name != target):
            warn_of_bookkeeping(name, values[name][rows], is_joint, stamps is not None)
    return Log(values, stamps, labels, groups, is_labelled, is_filled, source, targets, group_names)


def rows_by_group(groups: NDArray[Any] | None, is_filled: NDArray[np.bool_]) -> list[Integers]:
    """Return each group's rows, which may be interleaved, in the order of the first ones."""
    rows = np.flatnonzero(is_filled)
    if groups is None:
        return [rows]
    codes, _ = _number_keys([groups[rows]])
    return np.split(rows[np.argsort(codes, kind="stable")], np.bincount(codes).cumsum()[:-1])


def _number_keys(columns: list[NDArray[Any]]) -> tuple[Integers, list[tuple[Any, ...]]]:
    """Number the distinct rows of some columns in the order in which they appear, and list them."""
    is_new = np.any([keys[1:] != keys[:-1] for keys in columns], axis=0)
    starts, seen = np.flatnonzero(np.append(True, is_new)), dict[tuple[Any, ...], int]()
    names = zip(*(keys[starts].tolist() for keys in columns), strict=True)
    codes = [seen.setdefault(name, len(seen)) for name in names]
    return np.repeat(codes, np.diff(starts, append=len(columns[0]))), list(seen)


def _names_several(frame: Frame, group: Any) -> bool:
    """Tell whether `group` is a list of names. A tuple may also be the name of one column."""
    if isinstance(group, tuple):
        return group not in [*frame.names, *getattr(frame.index, "names", ())]
    return isinstance(group, Iterable) and not isinstance(group, str | bytes)


def _combine_keys(
    frame: Frame, names: list[Any]
) -> tuple[Integers, NDArray[np.bool_], list[tuple[Any, ...]]]:
    """Return the numbers of the columns' combinations, where none is missing, and their list."""
    if not names or any(name is None for name in names):
        raise ValueError(f"group must name one or more columns; got {names}.")
    columns, are_there = zip(
        *(_read_keys(frame, name, "Each of group") for name in names), strict=True
    )
    is_there, codes = np.all(are_there, axis=0), np.zeros(len(frame), np.intp)
    if not is_there.any():
        return codes, is_there, []
    codes[is_there], found = _number_keys([keys[is_there] for keys in columns])
    return codes, is_there, found


def _read_time(
    frame: Frame, index: Any, time: Any, taken: list[Any]
) -> tuple[Any, Stamps | None, str]:
    """Return the name of the time's column, the stamps, and words for where they are from."""
    if time is None and not is_surely_time(index):
        if (joined := find_date_and_time(frame, taken)) is not None:
            return None, joined, "the columns of date and time"
        time = find_time(frame, taken)
    if time is not None:
        return time, read_stamps(_column(frame, time, "time"), time), f"the column {time!r}"
    return None, None if index is None else read_stamps(index), "the index"


def _column(frame: Frame, name: Any, role: str) -> Any:
    """Return a column, or a level of pandas' index."""
    if isinstance(name, Hashable) and frame.names.count(name) == 1:
        return frame.column(frame.names.index(name))
    if isinstance(name, Hashable) and name in getattr(frame.index, "names", ()):
        return frame.index.get_level_values(name)
    raise ValueError(f"{role} must name one column of {frame.names}; got {name!r}.")


def _read_keys(frame: Frame, name: Any, role: str) -> tuple[NDArray[Any] | None, NDArray[np.bool_]]:
    """Return the labels or the groups, and where they are not missing."""
    if name is None:
        return None, np.ones(len(frame), bool)
    column = _column(frame, name, role)
    present, is_there = Frame(getattr(column, "to_frame", lambda: column)()).present(0)
    keys = np.zeros(len(frame), present.dtype)  # not NaN, so that integers stay integers
    keys[is_there] = present
    return keys, is_there & (keys == keys)


def _read_target(frame: Frame, name: Any, roles: list[Any]) -> NDArray[Any]:
    _column(frame, name, "target")
    if name in roles:
        raise ValueError(f"The column {name!r} is the time or the group, and so no target.")
    try:
        return _read_channels(frame, [name], [])[name]
    except ValueError as error:
        raise ValueError(f"target must be a column of finite numbers or NaN. {error}") from error


def _read_channels(
    frame: Frame, names: list[Any], roles: list[Any]
) -> dict[Hashable, NDArray[Any]]:
    columns = {name: _column(frame, name, "Each of channels") for name in names}
    if not names or len(columns) < len(names):
        raise ValueError(f"channels must be one or more distinct columns; got {names}.")
    values = {}
    for name, column in columns.items():
        if name in roles:
            raise ValueError(f"The column {name!r} is a time, label or group, and so no channel.")
        try:
            values[name] = as_real_array(column, repr(name))
        except (TypeError, ValueError) as error:
            raise ValueError(f"The column {name!r} is no channel, {_why_not(column)}") from error
        if (is_infinite := np.isinf(values[name])).any():
            raise ValueError(
                f"The column {name!r} holds infinity in row {is_infinite.argmax()}. Set it to NaN."
            )
    return values


def _why_not(column: Any) -> str:
    """Point at the first text in a column, and name the cure."""
    cure = "Pass it as label or group, or list the channels with channels=."
    for row, value in enumerate(np.asarray(column, object)):
        try:
            float(value)
        except ValueError:
            cure = PARSE_FIRST if is_local_date(value) else cure
            cure = READ_COMMAS if has_decimal_comma(value) else cure
            return f"as it holds no real numbers (row {row} is {value!r}). {cure}"
        except TypeError:  # missing
            continue
    return f"as it holds no real numbers. {cure}"


def _as_list(channels: Any) -> list[Any]:
    if channels is None:
        return []
    is_several = isinstance(channels, Iterable) and not isinstance(channels, str)
    return list(channels) if is_several else [channels]
