"""Cut a recording or a log into windows, and find the values that a forecast is to predict."""

import datetime
import math
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch

from skvemd._input.arrays import common_output_dtype, output_dtype
from skvemd._input.checks import (
    MAX_UPSAMPLING,
    check_array_size,
    check_choice,
    check_integer,
    check_positive,
    warn,
)
from skvemd._input.containers import read_recording
from skvemd._input.logs import Log, read_log
from skvemd._input.recording import warn_of_gains, warn_of_marks, warn_of_triggers
from skvemd._input.time_words import is_duration, seconds_in
from skvemd._time.clock import Clock, common_rate
from skvemd._time.fit import is_falling
from skvemd._time.rates import warn_of_doubtful_unit
from skvemd._time.resampling import count_steps_ahead, is_on_grid, resample
from skvemd._time.stretches import (
    Stretch,
    describe_clocks,
    find_stretches,
    find_takes,
    list_rates,
    warn_of_losses,
)
from skvemd._types import Integers

Span: TypeAlias = int | str | datetime.timedelta | np.timedelta64

_MOST_ROUNDED = 0.05  # the share by which rounding to steps may move a horizon without a warning
_VALUES_A_PASS = 2**16  # as many channels are resampled together as hold so many values

_NEAR = 0.9  # in steps, or in rows if those are longer; a target with no row so near is missing


def sliding_windows(signal: ArrayLike, length: int, step: int = 1) -> NDArray[Any]:
    """Cut a recording into windows without copying it.

    Cut first and decompose afterwards. An IMF of the whole recording depends on later samples, so
    windows cut from it leak the future into a model.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        The recording, or any object that `vemd` takes. For a log with labels or an uneven clock
        see `make_windows`.
    length : int
        Time steps in a window.
    step : int, default=1
        Time steps from the start of one window to that of the next. Samples after the last whole
        window are left out.

    Returns
    -------
    ndarray of shape (n_windows, length, n_channels) or (n_windows, length)
        A read-only view of `signal`, ready for the transformers. If MNE's Raw was joined from
        several recordings or has skips, each part is cut by itself, and the windows are a copy.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import sliding_windows
    >>> sliding_windows(np.zeros((1000, 3)), 128, 64).shape
    (14, 128, 3)
    """
    recording = read_recording(signal, "signal")
    array = recording.values
    if array.ndim not in (1, 2):
        raise ValueError(
            f"signal must have shape (n_times, n_channels) or (n_times,); got {array.shape}."
        )
    pieces = recording.unbroken()
    if check_integer("length", length, 1) > (longest := max(map(len, pieces))):
        raise ValueError(
            f"length={length} exceeds the {longest} time steps of signal"
            f"{'' if len(pieces) == 1 else ' between its boundaries'}. Choose a shorter window, or "
            "pass signal.T if the channels are on its first axis."
        )
    hop = check_integer("step", step, 1)
    warn_of_gains([recording], "signal")
    warn_of_triggers(recording.triggers, "signal")
    warn_of_marks([mark for mark in recording.marks if not mark.is_break], "signal")
    if recording.stamps is not None and is_falling(recording.stamps.values):
        warn(
            "signal has its newest row first, and so have the windows. make_windows turns it round."
        )
    windows = [
        sliding_window_view(piece, length, axis=0)[::hop].swapaxes(1, -1)
        for piece in pieces
        if len(piece) >= length
    ]
    return windows[0] if len(windows) == 1 else np.concatenate(windows)


def make_windows(
    frame: Any,
    length: Span,
    step: Span | None = None,
    *,
    time: Hashable | None = None,
    channels: Sequence[Hashable] | None = None,
    label: Hashable | None = None,
    group: Hashable | Sequence[Hashable] | None = None,
    target: Hashable | None = None,
    horizon: Span | Sequence[Span] = 0,
    sampling_rate: float | None = None,
    clock: str = "auto",
) -> Bunch:
    """Turn a log with a row for each time step into windows, their labels or targets, and groups.

    No window crosses a change of label or group, or a pause. The stamps may be as the device wrote
    them: repeated, rounded, in packets or a little out of step. The result's ``clock`` says how
    they were read. Copies of rows are dropped. If the log changes its rate, each part is resampled
    from its own. A label or a group that gives no window causes a warning.

    Parameters
    ----------
    frame : DataFrame of pandas or polars, or Table of pyarrow
        The log. Within a group the rows are in the order of time, or the newest first. The time
        may start anew with a new label. Rows with neither a stamp nor a value are skipped.
    length : int, str or timedelta
        Time steps in a window, or a duration such as "4s", "250ms" or "2min", which is rounded to
        whole steps.
    step : int, str or timedelta, optional
        From the start of one window to that of the next. None is `length`, so that none overlap.
    time : str, optional
        The column of dates, durations, numbers or ISO text. None finds a time index, the one column
        of dates, or one with a name such as "time", "Timestamp (ms)" or "seconds". Numbers are
        seconds, unless their name or their size as a Unix time gives another unit. Without any
        stamps, rows are taken as evenly spaced.
    channels : list of str, optional
        The columns of the signal. None is all that have no other role, except empty ones and a
        saved index. Missing values stay NaN, for ``nan_policy="interpolate"``.
    label : str, optional
        The column of classes. Rows without one are left out.
    group : str or list of str, optional
        The column that tells subjects or recordings apart, or several that do so together. Their
        rows may be interleaved.
    target : str, optional
        A column of numbers to predict, in place of `label`. By default it is a channel too, so that
        a forecast sees its past; with ``horizon=0`` it is not. A window is left out if a target is
        missing, or would lie beyond a pause or the end of its group.
    horizon : int, str, timedelta or a list of them, default=0
        The steps, or the duration, from a window's last step to its target.
    sampling_rate : float, optional
        The rate of the windows. None is the log's own; of several, the median over its rows. For a
        lower rate, a filter first removes everything above the new Nyquist frequency, and keeps
        everything below 0.8 times that. A log without time stamps is not resampled: the value then
        only says what its rate is.
    clock : {"auto", "rows", "stamps"}, default="auto"
        What the time stamps mean. "rows": the device sampled evenly, and the stamps only give its
        rate and its pauses. The rows at the windows' rate are kept as they are. "stamps": each row
        was taken at its stamp, and uneven rows are resampled by a cubic spline. "auto" is "rows" if
        the stamps repeat, step back, come in packets, or are rounded, and else "stamps". Each
        working day or month counts as one step, whatever its length, unless you pass "stamps".

    Returns
    -------
    sklearn.utils.Bunch
        - ``X``: ndarray of shape (n_windows, length, n_channels), group by group.
        - ``y``, ``groups``: ndarrays of shape (n_windows,), or None without `label`, `target` or
          `group`. With a list of horizons, ``y`` has shape (n_windows, n_horizons). With a list
          as `group`, ``groups`` numbers the combinations from 0, in the order of their first rows.
        - ``start``: the time of each window's first step, or its row if there are no stamps. Dates
          with a time zone come in UTC.
        - ``channel_names``: a list of str.
        - ``sampling_rate``: a float; 1.0 if there are no stamps and none was given.
        - ``clock``: a sentence that says what was found in the stamps, and what was done.

    Notes
    -----
    For a forecast it matters whether a window depends on rows that come after it:

    - If the rows are kept as they are, it does not.
    - Resampling looks 6 rows ahead, and for a lower rate 22 steps more. Later rows count for under
      1 %.
    - Next to a missing value, and at a lower rate in the first 22 steps after each start,
      resampling also uses a model of the signal. That is fitted to up to 800 later values, or to
      100 steps if that is more.
    - The clock is fitted to all stamps, so later stamps can change the rate, the pauses, and
      whether the rows are resampled.

    Examples
    --------
    >>> import numpy as np
    >>> import pandas as pd
    >>> from skvemd import make_windows
    >>> index = pd.date_range("2025-01-01", periods=1000, freq="20ms")
    >>> log = pd.DataFrame(np.zeros((1000, 3)), index, ["x", "y", "z"])
    >>> log["activity"] = ["walk"] * 450 + ["run"] * 550
    >>> windows = make_windows(log, "4s", label="activity")
    >>> windows.X.shape, windows.y.tolist(), windows.sampling_rate
    ((4, 200, 3), ['walk', 'walk', 'run', 'run'], 50.0)
    >>> windows.clock
    'The stamps in the index are even, at 50 Hz, with no pause; the rows are kept as they are.'

    To forecast one and three steps ahead:

    >>> log = pd.DataFrame({"load": range(7)})
    >>> windows = make_windows(log, 3, 1, target="load", horizon=[1, 3])
    >>> windows.X[:, :, 0].tolist(), windows.y.tolist()
    ([[0.0, 1.0, 2.0], [1.0, 2.0, 3.0]], [[3.0, 5.0], [4.0, 6.0]])
    """
    rate = None if sampling_rate is None else check_positive("sampling_rate", sampling_rate)
    reading = check_choice("clock", clock, ["auto", "rows", "stamps"])
    horizons = list_horizons(horizon, target, label)
    log = read_log(frame, time, channels, label, group, target)
    if target is not None and channels is None and is_present(horizons):
        others = {name: values for name, values in log.channels.items() if name != target}
        log = log._replace(channels=others or log.channels)
    takes = find_takes(log, reading)
    clocks = [take.clock for take in takes]
    rate = _settle_rate(log, reading, clocks, rate)
    n_times = _as_steps("length", length, rate)
    hop = n_times if step is None else _as_steps("step", step, rate)
    horizons = [_horizon_in_steps(h, rate) if is_duration(h) else h for h in horizons]
    rate = rate or 1.0

    span = n_times + max(horizons)
    found = find_stretches(log, takes, rate, n_times, span)
    sizes = [stretch.n_steps() for stretch in found]
    _check_fit(log, n_times, span, max(sizes, default=0), rate)
    stretches = [each for each, size in zip(found, sizes, strict=True) if size >= span]
    hop = min(hop, max(sizes))
    firsts = [range(0, size - span + 1, hop) for size in sizes if size >= span]
    shape = (sum(map(len, firsts)), n_times, len(log.channels))
    check_array_size(shape, "The windows", "Choose a longer step or a lower sampling_rate.")
    starts: list[Integers] = [np.arange(each.start, each.stop, hop) for each in firsts]
    y = None
    if log.targets is not None:
        starts, y = find_targets(log.targets, stretches, starts, np.add(horizons, n_times - 1))
        y = y if np.array(horizon, object).ndim else y[:, 0]

    counts = np.cumsum([len(steps) for steps in starts])
    X = np.empty((counts[-1], *shape[1:]), common_output_dtype(log.channels.values()))
    steps_ahead, places = [], []
    for stretch, steps, out in zip(stretches, starts, np.split(X, counts[:-1]), strict=True):
        steps_ahead.append(_fill(out, log, stretch, steps, hop))
        places.append(stretch.locate(steps, rate))
    rows, seconds = map(np.concatenate, zip(*places, strict=True))
    warn_of_losses(log, takes, list(zip(found, sizes, strict=True)), rows, span)
    if target is not None:
        warn_of_leaks(log, target, horizons, max(n_steps or 0 for n_steps in steps_ahead))
    return Bunch(
        X=X,
        y=y if log.labels is None else log.labels[rows],
        groups=None if log.groups is None else log.groups[rows],
        start=rows if log.stamps is None else log.stamps.take(rows).later(seconds),
        channel_names=[str(name) for name in log.channels],
        sampling_rate=rate,
        clock=describe_clocks(log, takes, rate, steps_ahead),
    )


def _check_fit(log: Log, n_times: int, span: int, longest: int, rate: float) -> None:
    """Refuse a log in which no stretch holds a window and its targets."""
    if longest >= span:
        return
    beyond, cure = "", "Choose a shorter length."
    if span > n_times:
        beyond, cure = f" and horizon {span - n_times} more", "Choose a shorter length or horizon."
    elif log.labels is not None and log.labels.dtype.kind in "iuf":
        cure += " If label is a quantity to predict and no class, pass it as target."
    raise ValueError(
        f"No window fits: length is {n_times} steps at {rate:g} a second{beyond}, but the longest "
        f"stretch of one label and group without a pause has {longest}. {cure}"
    )


def _fill(out: NDArray[Any], log: Log, stretch: Stretch, starts: Integers, hop: int) -> int | None:
    """Write a stretch's windows. If they had to be resampled, return how far ahead that looked."""
    rows, positions, columns = stretch.rows, stretch.positions(), list(log.channels.values())
    is_resampled, size = not is_on_grid(positions), max(_VALUES_A_PASS // len(rows), 1)
    # Runs of windows are strided views, which need no copy on the way.
    runs = [0, *(np.flatnonzero(np.diff(starts) != hop) + 1).tolist(), len(starts)]
    for first in range(0, len(columns) if len(starts) else 0, size):
        values = np.array([column[rows] for column in columns[first : first + size]], np.float64)
        if is_resampled:
            values = resample(values, positions, stretch.changes)
        windows = sliding_window_view(values, out.shape[1], axis=1).transpose(1, 2, 0)
        for low, high in pairwise(runs):
            out[low:high, :, first : first + size] = windows[starts[low] :: hop][: high - low]
    return count_steps_ahead(positions, stretch.changes) if is_resampled else None


def _settle_rate(log: Log, reading: str, clocks: list[Clock], asked: float | None) -> float | None:
    if log.stamps is None:
        if reading == "stamps":
            raise ValueError(
                "clock='stamps', but the frame has none. Name their column with time=."
            )
        return asked
    own = common_rate(clocks)
    warn_of_doubtful_unit(max(clocks, key=lambda clock: clock.n_times), log.source, is_named=True)
    if own is None and asked is None and len(log.is_filled) > 1:
        raise ValueError(
            f"The time stamps in {log.source} do not advance, and so tell no rate. Give "
            "sampling_rate, or name another column with time=."
        )
    if own is not None and asked is not None and asked > MAX_UPSAMPLING * max(list_rates(clocks)):
        raise ValueError(
            f"sampling_rate={asked:g} is over the limit of {MAX_UPSAMPLING} times the log's own "
            f"rate, {own:g}. Times that are plain numbers must be in seconds."
        )
    return asked or own or 1.0


def _horizon_in_steps(horizon: Any, rate: float | None) -> int:
    n_steps = _as_steps("horizon", horizon, rate)
    exact = seconds_in(horizon, "horizon must be a duration") * (rate or 1.0)
    if abs(exact - n_steps) > _MOST_ROUNDED * exact:
        warn(
            f"horizon={horizon!r} is {exact:.2f} steps of the log's mean length, so the target "
            f"lies {n_steps} ahead. Give it as a number of steps."
        )
    return n_steps


def _as_steps(name: str, span: object, rate: float | None) -> int:
    if not is_duration(span):
        return check_integer(name, span, 1, also="a duration such as '4s'")
    seconds = seconds_in(span, f"{name} must be a number of steps, or a duration")
    if rate is None:
        raise ValueError(
            f"{name}={span!r} is a duration, but the frame has no time stamps. Name their column "
            "with time=, or give sampling_rate."
        )
    if not 0.5 < seconds * rate < np.inf:
        raise ValueError(
            f"{name}={span!r} must be at least one step, which is {1 / rate:g} s. Times that are "
            "plain numbers must be in seconds."
        )
    return round(seconds * rate)


def list_horizons(horizon: Any, target: Any, label: Any) -> list[Any]:
    """Return the option `horizon` as a list of steps and durations."""
    horizons = list(horizon) if np.array(horizon, object).ndim == 1 else [horizon]
    if not horizons:
        raise ValueError("horizon is empty. Give a number of steps, or a list of them.")
    also = "a duration such as '4s', a list of horizons"
    horizons = [
        h if is_duration(h) else check_integer("horizon", h, 0, also=also) for h in horizons
    ]
    if target is None and not is_present(horizons):
        raise ValueError(f"horizon={horizon!r} needs a column to forecast. Name it with target=.")
    if target is not None and label is not None:
        raise ValueError(
            "label and target would both be y. Give one of them. To keep windows and targets "
            "within one label, pass its column as group."
        )
    return horizons


def is_present(horizons: list[Any]) -> bool:
    """Tell whether no horizon lies in the future."""
    return all(isinstance(horizon, int) and horizon == 0 for horizon in horizons)


def find_targets(
    column: NDArray[Any], stretches: list[Stretch], starts: list[Integers], offsets: Integers
) -> tuple[list[Integers], NDArray[Any]]:
    """Find the targets of the windows, and drop the windows that lack one.

    `starts` holds, for each stretch, the first steps of its windows. The targets lie `offsets`
    steps after those. Return the starts that are kept, and the (n_windows, n_offsets) targets.
    """
    kept, targets = [], []
    for stretch, steps in zip(stretches, starts, strict=True):
        values = _read_steps(column, stretch, steps[:, np.newaxis] + offsets)
        is_known = ~np.isnan(values).any(axis=1)
        kept.append(steps[is_known])
        targets.append(values[is_known])
    if not any(map(len, kept)):
        raise ValueError(
            "No window has its target: the column is missing at that horizon after each of them. "
            "Pass step=1 to try every window, or choose another horizon."
        )
    return kept, np.concatenate(targets)


def _read_steps(column: NDArray[Any], stretch: Stretch, steps: Integers) -> NDArray[Any]:
    """Return a column at some steps of a stretch. A value that was not measured is NaN."""
    values, positions = column[stretch.rows], stretch.positions()
    if is_on_grid(positions):
        return values[steps].astype(output_dtype(column))
    targets = resample(values[np.newaxis].astype(np.float64), positions, stretch.changes)[0, steps]
    runs = np.searchsorted(positions[stretch.changes], steps, "right")
    near = _NEAR * np.maximum(stretch.paces(), 1.0)[runs]
    is_lost = np.searchsorted(positions, steps - near) == np.searchsorted(positions, steps + near)
    return np.where(is_lost, np.nan, targets).astype(output_dtype(column))


def warn_of_leaks(log: Log, target: Any, horizons: list[int], n_ahead: int) -> None:
    """Warn if windows hold their targets. `n_ahead` is how far the resampling looked."""
    nearest = min((horizon for horizon in horizons if horizon), default=math.inf)
    if 0 in horizons and target in log.channels:
        warn(
            f"With horizon=0, y is the last value of the channel {target!r} in each window. To "
            "forecast it, give horizons from 1 on; to estimate it, list only the other channels."
        )
    if nearest <= n_ahead:
        warn(
            f"The rows are resampled, which looks up to {n_ahead} steps ahead, so a window may "
            f"know some of its target at horizon={nearest}. First put the log on an even clock "
            "from earlier rows only, as with pandas' asfreq(step), or with "
            "resample(step, label='right').mean()."
        )
