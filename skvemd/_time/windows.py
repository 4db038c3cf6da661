"""Cut a recording or a log into windows."""

import datetime
import re
from collections.abc import Hashable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch

from skvemd._input.arrays import output_dtype
from skvemd._input.checks import check_integer, check_positive
from skvemd._input.limits import MAX_UPSAMPLING, check_array_size
from skvemd._input.logs import Log, Run, find_runs, own_rate, read_log
from skvemd._input.recording import read_recording
from skvemd._input.times import seconds_between
from skvemd._time.resampling import count_steps, resample
from skvemd._types import Floats

Span: TypeAlias = int | str | datetime.timedelta | np.timedelta64

_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
_SECONDS |= {"sec": 1, "m": 60, "D": 86400, "w": 604800, "W": 604800}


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
        A read-only view of `signal`, ready for the transformers.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import sliding_windows
    >>> sliding_windows(np.zeros((1000, 3)), 128, 64).shape
    (14, 128, 3)
    """
    array = read_recording(signal, "signal").values
    if array.ndim not in (1, 2):
        raise ValueError(
            f"signal must have shape (n_times, n_channels) or (n_times,); got {array.shape}."
        )
    if check_integer("length", length, 1) > len(array):
        raise ValueError(
            f"length={length} exceeds the {len(array)} time steps of signal. Choose a shorter "
            "window, or pass signal.T if the channels are on its first axis."
        )
    windows = sliding_window_view(array, length, axis=0)[:: check_integer("step", step, 1)]
    return windows.swapaxes(1, -1)


def make_windows(
    frame: Any,
    length: Span,
    step: Span | None = None,
    *,
    time: Hashable | None = None,
    channels: Sequence[Hashable] | None = None,
    label: Hashable | None = None,
    group: Hashable | None = None,
    sampling_rate: float | None = None,
) -> Bunch:
    """Turn a log with a row for each time step into windows, their labels and their groups.

    No window crosses a change of label or group, or a pause of more than four steps. Uneven stamps
    are resampled to an even grid by cubic splines. Rows that arrive in packets are spread evenly.

    Parameters
    ----------
    frame : pandas or polars DataFrame
        The log. Within a group the time must increase; it may start anew with a new label.
    length : int, str or timedelta
        Time steps in a window, or a duration such as "4s", "250ms" or "2min", which is rounded to
        whole steps.
    step : int, str or timedelta, optional
        From the start of one window to that of the next. None is `length`, so that none overlap.
    time : str, optional
        The column of dates, durations or seconds. None finds a time index, the one column of such
        a type, or one with a name such as "time", "Timestamp (ms)" or "seconds", which also gives
        the unit. Without any, rows are taken as evenly spaced.
    channels : list of str, optional
        The columns of the signal. None is all that have no other role. Missing values stay NaN,
        for ``nan_policy="interpolate"``.
    label : str, optional
        The column of classes. Rows without one are left out.
    group : str, optional
        The column that tells subjects or recordings apart. Their rows may be interleaved.
    sampling_rate : float, optional
        The rate of the windows. None is the log's own. For a lower one, all above its Nyquist
        frequency is filtered out first, and all below 0.8 of that is kept. Without time stamps it
        only says what the rate is.

    Returns
    -------
    sklearn.utils.Bunch
        - ``X``: ndarray of shape (n_windows, length, n_channels), group by group.
        - ``y``, ``groups``: ndarrays of shape (n_windows,), or None without `label` or `group`.
        - ``start``: the time of each window's first step, or its row if there are no stamps. Dates
          with a time zone come in UTC.
        - ``channel_names``: a list of str.
        - ``sampling_rate``: a float; 1.0 if there are no stamps and none was given.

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
    """
    rate = None if sampling_rate is None else check_positive("sampling_rate", sampling_rate)
    log = read_log(frame, time, channels, label, group)
    runs = find_runs(log)
    if log.stamps is not None:
        rate = _settle_rate(own_rate(runs), rate)
    n_times = _as_steps("length", length, rate)
    hop = n_times if step is None else _as_steps("step", step, rate)
    rate = rate or 1.0

    sizes = [len(rows) if at is None else count_steps(at[-1] * rate) for rows, at, _ in runs]
    if max(sizes, default=0) < n_times:
        raise ValueError(
            f"No window fits: length is {n_times} steps at {rate:g} a second, but the longest "
            f"stretch of one label and group without a pause has {max(sizes, default=0)}. Choose a "
            "shorter length."
        )
    counts = np.array([max((size - n_times) // hop + 1, 0) for size in sizes])
    shape = (int(counts.sum()), n_times, len(log.channels))
    check_array_size(shape, "The windows", "Choose a longer step or a lower sampling_rate.")
    is_single = all(output_dtype(values) is np.float32 for values in log.channels.values())
    X, ends = np.empty(shape, np.float32 if is_single else np.float64), np.cumsum(counts)
    for index in np.flatnonzero(counts):
        _fill(X[ends[index] - counts[index] : ends[index]], log, runs[index], hop, rate)

    first_rows = np.repeat([run.rows[0] for run in runs], counts)
    offsets = (np.arange(len(X)) - np.repeat(ends - counts, counts)) * min(hop, max(sizes))
    shifts = np.repeat([run.shift for run in runs], counts)
    return Bunch(
        X=X,
        y=None if log.labels is None else log.labels[first_rows],
        groups=None if log.groups is None else log.groups[first_rows],
        start=first_rows + offsets
        if log.stamps is None
        else _later(log.stamps[first_rows], offsets / rate + shifts),
        channel_names=[str(name) for name in log.channels],
        sampling_rate=rate,
    )


def _fill(out: NDArray[Any], log: Log, run: Run, hop: int, rate: float) -> None:
    """Write a run's windows, a channel at a time."""
    for channel, column in enumerate(log.channels.values()):
        values = column[run.rows].astype(np.float64, copy=False)
        if run.seconds is not None:
            values = resample(values, run.seconds * rate)
        out[:, :, channel] = sliding_window_view(values, out.shape[1])[::hop]


def _settle_rate(own: float | None, asked: float | None) -> float:
    if own is not None and asked is not None and asked > MAX_UPSAMPLING * own:
        raise ValueError(
            f"sampling_rate={asked:g} is over the limit of {MAX_UPSAMPLING} times the log's own "
            f"rate, {own:g}. Times that are plain numbers must be in seconds."
        )
    return asked or own or 1.0


def _as_steps(name: str, span: object, rate: float | None) -> int:
    if isinstance(span, np.timedelta64):
        seconds = float(seconds_between(0 * span, span))
    elif isinstance(span, datetime.timedelta):
        seconds = span.total_seconds()
    elif not isinstance(span, str):
        return check_integer(name, span, 1, also="a duration such as '4s'")
    elif (parts := re.fullmatch(r"(\d*\.?\d+) *(\w+)", span.strip())) and parts[2] in _SECONDS:
        seconds = float(parts[1]) * _SECONDS[parts[2]]
    else:
        raise ValueError(
            f"{name} must be a number of steps, or a duration such as '4s' in ns, us, ms, s, min, "
            f"h, d or w; got {span!r}."
        )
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


def _later(stamps: NDArray[Any], seconds: Floats) -> NDArray[Any]:
    """Add seconds to stamps. Dates beyond the range of nanoseconds keep to microseconds."""
    if stamps.dtype.kind not in "mM":
        return stamps + seconds
    unit, per_second = ("ns", 1e9) if np.datetime_data(stamps.dtype)[0] == "ns" else ("us", 1e6)
    return stamps + np.round(seconds * per_second).astype(f"timedelta64[{unit}]")
