"""What the pictures share in drawing: axes, their labels, and long lines."""

import datetime
from typing import Any, NamedTuple

import numpy as np
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import FigureBase
from numpy.typing import NDArray

from skvemd._input.stamps import as_tzinfo, seconds_between
from skvemd._time.clock import Clock
from skvemd._types import Floats

AS_WRITTEN: dict[str, Any] = {"parse_math": False, "usetex": False}  # for names that users chose
RUNS = 1000  # a long line is cut into so many runs, about one a pixel, and drawn by their extremes

_LARGEST = 1e100  # beyond this and its inverse, matplotlib's own arithmetic fails


def one_axes(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """Return the caller's axes, or those of a new figure."""
    return ax or pyplot.figure(figsize=size, layout="constrained").add_subplot()


def grid_of_axes(
    figure: FigureBase | None, n_rows: int, n_columns: int, size: tuple[float, float]
) -> NDArray[Any]:
    """Return axes that share time, and in each row their scale."""
    figure = figure or pyplot.figure(figsize=size, layout="constrained")
    axes = figure.subplots(n_rows, n_columns, sharex=True, sharey="row", squeeze=False)
    for ax in axes.flat:
        ax.margins(x=0)
        ax.tick_params(labelsize="small")
    figure.align_ylabels(axes[:, 0])
    return axes


class TimeAxis(NamedTuple):
    """Where the samples lie on an axis of time, and how that axis reads."""

    times: NDArray[Any]  # (n_times,): numbers, or dates in UTC
    label: str
    zone: datetime.tzinfo | None = None  # in which dates are shown


def time_axis(clock: Clock) -> TimeAxis:
    """Return the axis for a clock. Dates that were given in a time zone are shown in it."""
    if (times := clock.sample_times()) is None:
        steps = np.arange(clock.n_times) if clock.positions is None else clock.positions
        if clock.unit is None:
            return TimeAxis(steps, "Time (samples)")
        return TimeAxis(steps / (clock.rate or 1.0), "Time (s)" if clock.unit == 1 else "Time")
    if times.dtype.kind == "m":
        return TimeAxis(seconds_between(np.zeros(1, times.dtype), times), "Time (s)")
    if clock.stamps is not None and clock.stamps.zone is not None:
        zone = as_tzinfo(clock.stamps.zone)
        return TimeAxis(times, f"Time ({zone})", zone)
    is_seconds = (
        clock.unit == 1
        and times.dtype.kind == "f"
        and np.allclose(times * (clock.rate or 0), np.arange(clock.n_times))
    )
    return TimeAxis(times, "Time (s)" if is_seconds else "Time")


def label_time(ax: Axes, axis: TimeAxis) -> None:
    """Label a time axis, with dates short enough not to run into each other."""
    ax.set_xlabel(axis.label)
    if axis.times.dtype.kind == "M":
        tick_dates(ax.xaxis, axis.zone)
        day = float(ax.xaxis.get_offset_text().get_fontsize())
        ax.xaxis.labelpad = 6 + 1.2 * day  # below the line on which the day stands


def tick_dates(axis: Axis, zone: datetime.tzinfo | None) -> None:
    """Tick an axis with short dates. What they share is written once, at its end."""
    locator = dates.AutoDateLocator(zone, minticks=3, maxticks=7)
    axis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator, zone))


def drawable(peak: Floats) -> tuple[float, str]:
    """Return a power of ten that brings huge or tiny values into range, and a note for a label."""
    if peak == 0 or 1 / _LARGEST < peak < _LARGEST:
        return 1.0, ""
    exponent = max(int(np.log10(peak)), -300)
    return 10.0**exponent, f" / 1e{exponent}"


def draw_lines(ax: Axes, time: NDArray[Any], rows: Floats, n_runs: int, **style: Any) -> list[Any]:
    """Draw (n_lines, n_times) rows. Long ones are thinned, and again whenever the view changes."""
    if rows.shape[1] <= 4 * n_runs:
        return ax.plot(time, rows.T, **style)
    kept = _extremes(rows, n_runs)
    lines = ax.plot(time[kept].T, np.take_along_axis(rows, kept, axis=1).T, **style)
    view = ax.get_xlim()  # settles the limits now, which would otherwise call back

    def thin_the_view(ax: Axes) -> None:
        nonlocal view
        if ax.get_xlim() == view:  # each new line in shared axes sets it again
            return
        view = ax.get_xlim()
        place, (low, high) = ax.convert_xunits(time), sorted(view)
        if place[0] > place[-1]:  # the newest row is first
            place, low, high = -place, -high, -low
        first = max(int(np.argmax(place >= low)) - 1, 0)
        last = min(len(place) - int(np.argmax(place[::-1] <= high)), len(place) - 1)
        kept = first + _extremes(rows[:, first : max(last, first) + 1], n_runs)
        for line, row, steps in zip(lines, rows, kept, strict=True):
            line.set_data(time[steps], row[steps])

    ax.callbacks.connect("xlim_changed", thin_the_view)
    return lines


def _extremes(rows: Floats, n_runs: int) -> NDArray[np.intp]:
    """Return each row's ends and where it is least and greatest in each run of steps, in order."""
    n_rows, n_times = rows.shape
    length = -(-n_times // n_runs)
    runs = np.pad(rows, [(0, 0), (0, -n_times % length)], "edge").reshape(n_rows, -1, length)
    starts = np.arange(0, n_times, length)
    ends = np.tile([0, n_times - 1], (n_rows, 1))
    return np.sort(np.hstack([ends, starts + runs.argmin(axis=2), starts + runs.argmax(axis=2)]))
