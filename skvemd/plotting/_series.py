"""Pictures of signals over time: IMFs and envelopes."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import FigureBase
from numpy.typing import ArrayLike, NDArray

from skvemd._analysis.numeric import peak_of
from skvemd._analysis.overview import mean_frequencies
from skvemd._imf_input import Stack
from skvemd._input.checks import MAX_IMFS, as_scalar
from skvemd._operators import envelopes
from skvemd._result import Decomposition
from skvemd._sifting.directions import unit_rows
from skvemd._signal_input import read_signal
from skvemd._time.periods import describe_frequency
from skvemd._time.rates import overrule
from skvemd.plotting._arguments import Channels, pick_channels, read_one_stack
from skvemd.plotting._axes import (
    AS_WRITTEN,
    RUNS,
    draw_lines,
    drawable,
    grid_of_axes,
    label_time,
    time_axis,
)

_MOST_COLUMNS = 16  # more channels share one
_MOST_WIDE_COLUMNS = 6
_PAGE = 14.0  # inches
_SHARED_RUNS = 400  # fewer than `RUNS`, since the lines hide each other's detail
_MOST_SLOTS = MAX_IMFS + 1
_MOST_ROWS = 128  # of envelopes


def plot_imfs(
    decomposition: Decomposition | ArrayLike,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_names: Sequence[str] | None = None,
    channel_axis: int = -1,
    figure: FigureBase | None = None,
) -> NDArray[Any]:
    """Draw the signal, its IMFs and the residue in rows, with a column for each channel.

    Beside each IMF stands its mean frequency or period in the drawn channels. More than 16 channels
    share one column. A long line is drawn through its extremes in each pixel or so, and gets its
    detail back when you zoom in.

    Parameters
    ----------
    decomposition : Decomposition or array-like of shape (n_imfs + 1, n_times, n_channels)
        A result of `vemd` or a similar function, or one sample's IMFs with the residue last.
    channels : int, str, slice or list of int or str, optional
        The positions or names of the channels to draw. By default all.
    sampling_rate : float, optional
        Samples a second, to show time in seconds.
    times : array-like of shape (n_times,), optional
        The time of each sample, in place of `sampling_rate`.
    channel_names : sequence of str, optional
        The names of all channels, which are the titles of the columns.
    channel_axis : int, default=-1
        1 if the channels of an array come before time.
    figure : Figure or SubFigure, optional
        Where to put the grid.

    Returns
    -------
    ndarray of Axes, of shape (n_imfs + 2, n_channels)
        The axes, by row and drawn channel. Channels that share a column have the same axes. All
        axes of a row have one scale.

    Examples
    --------
    >>> from skvemd import vemd
    >>> from skvemd.datasets import make_paper_signal
    >>> from skvemd.plotting import plot_imfs
    >>> plot_imfs(vemd(make_paper_signal()[0], n_imfs=2), channels=[0, 2]).shape
    (4, 2)
    """
    stack = read_one_stack(
        decomposition,
        "decomposition",
        channel_axis,
        sampling_rate,
        times,
        with_residue=True,
        own_labels="read",
    )
    stack = pick_channels(stack, channels, channel_names)
    n_slots, _, n_channels = stack.values.shape
    if not 0 < n_slots <= _MOST_SLOTS:
        raise ValueError(
            f"decomposition has {n_slots} entries on its first axis, but 1 to {_MOST_SLOTS} can be "
            "drawn. Pass one sample, with its IMFs and its residue on that axis."
        )
    axis = time_axis(stack.clock)
    unit, note = drawable(peak_of(stack.values))
    is_shared = n_channels > _MOST_COLUMNS
    titles = [f"{n_channels} channels"] if is_shared else stack.names or ()
    width = 10.0 if is_shared else min(1.8 + 3.0 * n_channels, _PAGE)
    axes = grid_of_axes(figure, n_slots + 1, len(titles), (width, 1.6 + 0.8 * n_slots))

    signal = np.zeros((n_channels, len(axis.times)))
    for k, slot in enumerate(stack.values, start=1):
        rows = np.divide(slot.T, unit, dtype=np.float64, order="C")
        signal += rows
        _draw_row(axes[k], axis.times, rows, "C0" if k < n_slots else "0.25")
        axes[k, 0].set_ylabel((f"IMF {k}" if k < n_slots else "Residue") + note)
    _draw_row(axes[0], axis.times, signal, "0.25")
    axes[0, 0].set_ylabel("Signal" + note)
    _write_frequencies(axes[1:-1, -1], stack)
    for top, bottom, title in zip(axes[0], axes[-1], titles, strict=True):
        top.set_title(title, **AS_WRITTEN)
        label_time(bottom, axis)
    if len(titles) > _MOST_WIDE_COLUMNS:
        _make_narrow(axes)
    return axes.repeat(n_channels, axis=1) if is_shared else axes


def plot_envelopes(
    signal: ArrayLike,
    direction: ArrayLike,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_names: Sequence[str] | None = None,
    channel_axis: int = -1,
    figure: FigureBase | None = None,
    **options: Any,
) -> NDArray[Any]:
    """Draw the envelopes along a direction: in each channel, and last in the projection.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        The recording, or an object that `vemd` takes.
    direction : array-like of shape (n_channels,)
        The vector on which the signal is projected, as in `skvemd.envelopes`.
    channels, sampling_rate, times, channel_names, channel_axis, figure : optional
        As in `plot_imfs`. At most 128 channels are drawn.
    **options
        Passed to `skvemd.envelopes`, such as `derivative_order`.

    Returns
    -------
    ndarray of Axes, of shape (n_channels + 1,)
        A row for each drawn channel, then the projection.

    Examples
    --------
    >>> from skvemd.datasets import make_paper_signal
    >>> from skvemd.plotting import plot_envelopes
    >>> plot_envelopes(make_paper_signal()[0], [1, 1, 0]).shape
    (4,)
    """
    given = read_signal(signal, sampling_rate, times, channel_axis, None)
    values, clock = given.values, given.clock
    followed: Any = clock if given.is_followed else None  # as `times`, it is not fitted again
    if as_scalar(sampling_rate) is not None:
        clock = overrule(clock, sampling_rate, times)
    upper, lower = envelopes(values, direction, times=followed, **options)
    curves = np.array([values, upper, lower], np.float64)
    unit, note = drawable(peak_of(curves))
    curves /= unit
    curves = np.concatenate([curves, curves[1:].mean(axis=0, keepdims=True)])
    projections = curves @ unit_rows(np.asarray(direction, np.float64).reshape(1, -1)).T
    shown = pick_channels(Stack(curves, clock, given.names), channels, channel_names)
    names = [*(shown.names or ()), "Projection"]
    if len(names) > _MOST_ROWS + 1:
        raise ValueError(
            f"{len(names) - 1} channels are over the limit of {_MOST_ROWS} rows. Choose some with "
            "channels=."
        )

    axis = time_axis(clock)
    height = 0.8 + min(1.4 * len(names), 0.8 * len(names) + 3)
    axes = grid_of_axes(figure, len(names), 1, (7.0, height))[:, 0]
    for ax, name, rows in zip(axes, names, np.dstack([shown.values, projections]).T, strict=True):
        lines = draw_lines(ax, axis.times, rows.T, RUNS, linewidth=0.9)
        styles = {"Signal": "0.25", "Upper": "C3", "Lower": "C0", "Mean": "C2"}
        for line, (curve, colour) in zip(lines, styles.items(), strict=True):
            line.set(label=curve, color=colour)
        ax.set_ylabel(name + note, **AS_WRITTEN)
    axes[0].legend(ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1.0), frameon=False)
    label_time(axes[-1], axis)
    return axes


def _write_frequencies(axes: NDArray[Any], stack: Stack) -> None:
    """Write each IMF's frequency to the right of its row. The residue is last, and has none."""
    for ax, frequency in zip(axes, mean_frequencies(stack.values[:-1], stack.clock), strict=True):
        if frequency:
            text = describe_frequency(frequency, stack.clock, n_digits=3)
            place = {"xycoords": "axes fraction", "xytext": (5, 0), "textcoords": "offset points"}
            text = text.replace("step", "sample").replace(" cycles ", " cycles\n")
            ax.annotate(text, (1, 0.5), va="center", size="small", **place)


def _make_narrow(axes: NDArray[Any]) -> None:
    """Use small labels, and drop the inner ticks, which take most of the time."""
    for (row, column), ax in np.ndenumerate(axes):
        ax.xaxis.set_visible(row == len(axes) - 1)
        ax.yaxis.set_visible(column == 0)
        ax.title.set_fontsize("small")
        ax.xaxis.label.set_fontsize("x-small")
        ax.xaxis.get_offset_text().set_visible(column == axes.shape[1] - 1)  # wider than a column


def _draw_row(axes: NDArray[Any], time: NDArray[Any], rows: NDArray[Any], colour: str) -> None:
    if len(axes) < len(rows):
        draw_lines(axes[0], time, rows, _SHARED_RUNS, linewidth=0.4)
        return
    for ax, row in zip(axes, rows, strict=True):
        draw_lines(ax, time, row[np.newaxis], RUNS, linewidth=0.7, color=colour)
