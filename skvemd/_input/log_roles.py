"""Guess which column of a log tells the time, and which are no signal.

A guess that drops a column or sets the rate is either certain, or announced by a warning.
"""

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from skvemd._input.checks import warn
from skvemd._input.frames import Frame, holds_times, is_called_time, runs_one_way
from skvemd._input.stamps import Stamps, join_date_and_time, read_stamps, seconds_between
from skvemd._input.time_names import has_other_meaning
from skvemd._input.time_units import SECONDS_IN

_SAVED_INDEX = re.compile(r"(Unnamed: 0(\.\d+)?|index|level_0|__index_level_0__)?")
_COUNTER = re.compile(r"((sample|frame|packet|row)[ _]?)?(idx|index|id|no|number|counter)|seq|date")
_LIST_THEM = "List the channels with channels= to choose for yourself."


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
            if _COUNTER.fullmatch(str(name).strip().lower()) and _counts_rows(values):
                warn(f"The column {name!r} seems to count rows, but is a channel. {_LIST_THEM}")
            channels.append(name)
    return channels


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
