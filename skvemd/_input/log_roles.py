"""Guess which column of a log tells the time, and which are no signal.

A guess that drops a column or sets the rate is either certain, or announced by a warning.
"""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import warn
from skvemd._input.frames import Frame, holds_times, is_called_time, runs_one_way
from skvemd._input.stamps import Stamps, join_date_and_time, read_stamps, seconds_between
from skvemd._input.time_names import has_other_meaning
from skvemd._input.time_units import SECONDS_IN

_SAVED_INDEX = re.compile(r"(Unnamed: 0(\.\d+)?|index|level_0|__index_level_0__)?")
_COUNTER = re.compile(
    r"((sample|frame|packet|row)[ _]?)?(idx|index|id|no|number|counter)|sample|frame|seq|date"
)
_LIST_THEM = "List the channels with channels= to choose for yourself."
_PACE_ROWS = 32  # over so many rows, stamps that come in packets have a steady pace
# A column names recordings if it keeps a value for so many rows on average, and nearly always for
# at least so many.
_USUAL_STRETCH, _SHORTEST_STRETCH = 50, 30


def find_date_and_time(frame: Frame, taken: Sequence[Hashable] = ()) -> Stamps | None:
    """Return the stamps of a frame whose only two columns of times are a date and a time of day."""
    clocks = [k for k in frame.time_columns(or_text=True) if frame.names[k] not in taken]
    if len(clocks) != 2:
        return None
    return join_date_and_time(*(read_stamps(frame.column(k)) for k in clocks))


def find_time(frame: Frame, taken: Sequence[Hashable]) -> Hashable | None:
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


def find_channels(frame: Frame, roles: Sequence[Hashable], stamps: Stamps | None) -> list[Hashable]:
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


def warn_of_bookkeeping(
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
