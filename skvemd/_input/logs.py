"""Read a log: a frame with a row for each time step, and columns with different roles.

A guess that drops a column or sets the rate is either certain, or announced by a warning.
"""

import re
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import READ_COMMAS, as_real_array, count_filled_rows, has_decimal_comma
from skvemd._input.checks import warn
from skvemd._input.foreign import Frame, kind_of
from skvemd._input.frames import (
    check_separator,
    find_date_and_time,
    is_called_time,
    is_counter,
    is_surely_time,
    runs_one_way,
    time_index,
    warn_of_local_dates,
)
from skvemd._input.stamps import Stamps, pass_midnight, read_stamps, seconds_between
from skvemd._input.time_words import (
    PARSE_FIRST,
    SECONDS_IN,
    has_other_meaning,
    holds_times,
    is_local_date,
)
from skvemd._types import Integers

_SAVED_INDEX = re.compile(r"(Unnamed: 0(\.\d+)?|index|level_0|__index_level_0__)?")
_COUNTER = re.compile(
    r"((sample|frame|packet|row)[ _]?)?(idx|index|id|no|number|counter)|sample|frame|seq|date"
)
_LIST_THEM = "List the channels with channels= to choose for yourself."
# A column names recordings if it keeps a value for so many rows on average, and nearly always for
# at least so many.
_USUAL_STRETCH, _SHORTEST_STRETCH = 50, 30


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
    names = _find_channels(frame, roles, stamps) if channels is None else _as_list(channels)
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
            _warn_of_bookkeeping(name, values[name][rows], is_joint, stamps is not None)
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
        time = _find_time(frame, taken)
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


def _find_time(frame: Frame, taken: Sequence[Hashable]) -> Hashable | None:
    """Return the name of the column or index level that tells the time, or None.

    Columns of dates come first, then numbers that are surely named as the time, then dates as text,
    and last numbers with a doubtful name. Those that are `taken` have another role.
    """
    levels = [
        frame.index.get_level_values(k) for k in range(len(getattr(frame.index, "levels", ())))
    ]
    dated = [frame.names[k] for k in frame.time_columns()]
    dated += [level.name for level in levels if holds_times(level)]
    numbers = {level.name: level for level in levels if is_called_time(level.name, level)}
    numbers |= {frame.names[k]: frame.column(k) for k in _named_columns(frame)}
    doubtful = [name for name in numbers if _may_be_a_signal(name, numbers[name])]
    sure = [name for name in numbers if name not in doubtful and name not in taken]
    if len(sure) > 1 and _agree([read_stamps(numbers[name], name) for name in sure]):
        sure = sure[:1]
    texts = [k for k in frame.time_columns(or_text=True) if isinstance(frame.first(k), str)]
    for found in (dated, sure, [frame.names[k] for k in texts if _is_no_label(frame, k)]):
        if len(found := [name for name in found if name not in taken]) > 1:
            raise ValueError(f"The columns {found} all tell a time. Choose one with time=.")
        if found:
            return found[0]
    return _guess_time({name: numbers[name] for name in doubtful if name not in taken})


def _agree(clocks: list[Stamps]) -> bool:
    """Tell whether stamps with different origins and units span the same time."""
    spans = [seconds_between(c.values[:1], c.values[-1:])[0] * (c.unit or 1.0) for c in clocks]
    return bool(np.ptp(spans) <= 0.01 * abs(spans[0]))


def _guess_time(doubtful: dict[Hashable, Any]) -> Hashable | None:
    """Of rising columns with a doubtful name, take "t", or "T" if it starts at zero."""
    for name, column in doubtful.items():
        if not _rises(column):
            continue
        if name == "t" or (name == "T" and np.asarray(column)[0] == 0):
            warn(
                f"The column {name!r} rises, and is taken as the time. Confirm that with "
                f"time={name!r}. If it is a signal, list it in channels=."
            )
            return name
        warn(
            f"The column {name!r} rises, and is taken as a channel. Confirm that by listing it in "
            f"channels=. If it is the time, pass time={name!r}."
        )
    return None


def _find_channels(
    frame: Frame, roles: Sequence[Hashable], stamps: Stamps | None
) -> list[Hashable]:
    """Return the names of the columns that have no role, and that hold a signal."""
    clocks, named = frame.time_columns(or_text=True), _named_columns(frame)
    channels = []
    for position, name in enumerate(frame.names):
        if name in roles or position in clocks:
            continue
        values = np.asarray(frame.column(position) if frame.is_numeric(position) else ())
        if position in named and not _may_be_a_signal(name, values):
            continue
        if position in named and _is_second_clock(name, values, stamps):
            fate = "is left out" if name == "t" else "stays a channel"
            warn(f"The column {name!r} keeps pace with the time, and {fate}. {_LIST_THEM}")
            channels += [] if name == "t" else [name]
        elif frame.first(position) is None or (values.size and np.isnan(values).all()):
            warn(f"The column {name!r} is empty, and is left out. {_LIST_THEM}")
        elif _SAVED_INDEX.fullmatch(str(name)) and _counts_rows(values):
            warn(f"The column {name!r} looks like a saved index, and is left out. {_LIST_THEM}")
        else:
            channels.append(name)
    return channels


def _warn_of_bookkeeping(
    name: Hashable, values: NDArray[Any], is_joint: NDArray[np.bool_], has_stamps: bool
) -> None:
    """Warn if a channel tells the row or the recording, which a model would then learn.

    `is_joint` marks the steps to another label or group. Beside stamps, floats are no counter
    unless they are called so: a signal may rise steadily too.
    """
    if is_called_time(name, values):  # the search for the time has spoken of it
        return
    is_called_so = _COUNTER.fullmatch(str(name).strip().lower()) and _counts_rows(values)
    may_count = not has_stamps or values.dtype.kind != "f"
    if is_called_so or (may_count and is_counter(values, is_joint)):
        warn(
            f"The column {name!r} seems to count rows or time, but is a channel. {_LIST_THEM} If "
            f"it is the time, pass time={name!r}."
        )
    elif _is_constant_in_stretches(values):
        warn(
            f"The column {name!r} is constant over long stretches, as the number of a subject is, "
            f"but is a channel. Pass it as group or label. {_LIST_THEM}"
        )


def _is_constant_in_stretches(values: NDArray[Any]) -> bool:
    """Tell whether values change, but seldom. A slow signal would flicker between two levels."""
    known = values[values == values]
    changes = np.flatnonzero(known[1:] != known[:-1]) + 1
    if not 0 < len(changes) < len(known) / _USUAL_STRETCH:
        return False
    return bool(np.quantile(np.diff([0, *changes, len(known)]), 0.1) >= _SHORTEST_STRETCH)


def _named_columns(frame: Frame) -> list[int]:
    """Return the positions of the columns that are called time, and hold no dates."""
    clocks = frame.time_columns(or_text=True)
    return [
        position
        for position, name in enumerate(frame.names)
        if position not in clocks and is_called_time(name, frame.column(position))
    ]


def _may_be_a_signal(name: Hashable, column: Any) -> bool:
    """Tell whether a column with a name such as "T" may hold a signal, and not the time.

    It is surely the time if its numbers are Unix times, or if it is called "t" and starts at 0.
    """
    if not has_other_meaning(name):
        return False
    values = np.asarray(column)
    is_dated = read_stamps(values).unit is not None  # by the size of its numbers
    return not (is_dated or (name == "t" and values[0] == 0))


def _is_second_clock(name: Hashable, values: Any, stamps: Stamps | None) -> bool:
    """Tell whether a column that is called time repeats the stamps, in some unit of time."""
    if stamps is None or name == "T":
        return False
    steps = np.diff(values.astype(np.float64))
    seconds = seconds_between(stamps.values[:-1], stamps.values[1:]) * (stamps.unit or 1.0)
    is_known = np.isfinite(steps + seconds) & (steps * seconds >= 0)
    return any(
        abs(unit * steps[is_known].sum() - seconds[is_known].sum())
        < 0.01 * abs(seconds[is_known].sum())
        for unit in set(SECONDS_IN.values())
    )


def _is_no_label(frame: Frame, position: int) -> bool:
    """Tell whether dates as text change often enough to be stamps, and not names of sessions."""
    texts = frame.present(position)[0]
    n_changes = np.count_nonzero(texts[1:] != texts[:-1])
    return bool(n_changes > len(texts) / 4 or (":" in texts[0] and n_changes >= 8))


def _rises(column: Any) -> bool:
    values = np.asarray(column)
    return bool(np.count_nonzero(values[1:] > values[:-1]) > 0.3 * len(values))


def _counts_rows(values: Any) -> bool:
    """Tell whether the values are whole numbers that run one way, as row numbers do."""
    known = values[values == values]
    return (
        len(known) > 1 and bool((known % 1 == 0).all()) and (len(known) < 4 or runs_one_way(known))
    )
