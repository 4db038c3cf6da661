"""Pictures over frequency."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from numpy.typing import ArrayLike, NDArray

from skvemd._analysis.numeric import peak_of, ratio
from skvemd._input.checks import as_scalar, check_positive
from skvemd._input.stamps import seconds_between
from skvemd._result import Decomposition
from skvemd._sifting.masks.scalogram import frequency_of, scalogram
from skvemd._time.clock import Clock
from skvemd._time.grids import EvenGrid
from skvemd._types import Floats
from skvemd.hilbert._spectra import bin_edges, binned_power, envelope_power
from skvemd.plotting._arguments import Channels, pick_channels, read_one_stack
from skvemd.plotting._axes import (
    RUNS,
    TimeAxis,
    draw_lines,
    drawable,
    label_time,
    one_axes,
    time_axis,
)
from skvemd.plotting._frequency_range import crop_to_content, fine_edges
from skvemd.plotting._line_picture import draw_orders, line_power
from skvemd.plotting._periods import label_frequencies

_MOST_COLUMNS = 800  # more would be narrower than a pixel, and drop out
_MOST_ROWS = 4096
_RANGE = 1e-5  # 50 dB


def plot_hilbert_spectrum(
    imfs: Decomposition | ArrayLike,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    bins: int | ArrayLike | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    ax: Axes | None = None,
) -> Axes:
    """Draw the power of all IMFs and channels over time and frequency. The colours span 50 dB.

    Parameters
    ----------
    imfs : Decomposition or array-like of shape (n_imfs, n_times, n_channels)
        The IMFs, without the residue.
    channels, sampling_rate, times, channel_axis : optional
        As in `plot_imfs`.
    bins : int or array-like, optional
        By default the axis is logarithmic, and spans the frequencies that the IMFs hold. Else as
        in `skvemd.hilbert.hilbert_spectrum`, but at most 4,096: a number gives equal bins up to
        the Nyquist frequency, and edges such as those of `numpy.geomspace` a logarithmic axis.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes, with a colour bar beside them.

    Examples
    --------
    >>> from skvemd import vemd
    >>> from skvemd.datasets import make_paper_signal
    >>> from skvemd.plotting import plot_hilbert_spectrum
    >>> result = vemd(make_paper_signal()[0], sampling_rate=1000)
    >>> plot_hilbert_spectrum(result).get_yscale()
    'log'
    """
    stack = pick_channels(
        read_one_stack(imfs, "imfs", channel_axis, sampling_rate, times), channels
    )
    bins = as_scalar(bins)
    edges = fine_edges(stack.clock) if bins is None else bin_edges(bins, stack)
    if len(edges) > _MOST_ROWS + 1:
        raise ValueError(
            f"bins asks for {len(edges) - 1:,} bins, which is over the limit of {_MOST_ROWS:,} for "
            "a picture. Use fewer."
        )
    columns, borders = _columns(stack.clock)
    power, peak = binned_power(stack, edges, columns, 1 / np.bincount(columns)[columns])
    if bins is None:
        edges, power = crop_to_content(edges, power, np.bincount(columns))
    unit, note = drawable(peak.max())
    label = f"Power (of IMFs{note})" if note else "Power"
    power *= (peak / unit) ** 2
    return _draw_power(ax, stack.clock, borders, edges, power, label)


def plot_scalogram(
    decomposition: Decomposition,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the signal's power over time and frequency, with the cut-offs on it.

    The picture has eight Gaussian bands an octave, summed over the channels. The colours span
    50 dB.

    Each IMF holds what lies between two cut-offs, so a good cut-off runs through the dark parts,
    where there is little power. A result of plain sifting has no cut-offs to draw.

    For a result of `follow` it is a spectrogram around the line, with the window length at which
    the line was clearest. A dotted curve marks each order, and should lie on a bright line.

    Parameters
    ----------
    decomposition : Decomposition
        A result of `vemd`, `memd` or `follow`.
    channels, sampling_rate : optional
        As in `plot_imfs`.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes, with a colour bar beside them. Frequency is logarithmic, except for a line.

    Examples
    --------
    >>> from skvemd import vemd
    >>> from skvemd.datasets import make_paper_signal
    >>> from skvemd.plotting import plot_scalogram
    >>> result = vemd(make_paper_signal()[0], cutoffs=[40, 10], sampling_rate=1000)
    >>> [line.get_label() for line in plot_scalogram(result).lines]
    ['Below IMF 1', 'Below IMF 2']
    """
    if not isinstance(decomposition, Decomposition):
        raise TypeError(
            "decomposition must be a result of vemd, memd or follow, which knows its cut-offs; got "
            f"{type(decomposition).__name__}."
        )
    stack = read_one_stack(
        decomposition, "decomposition", -1, sampling_rate, None, with_residue=True
    )
    stack = pick_channels(stack, channels)
    if stack.clock.n_times < 4:
        raise ValueError(f"A scalogram needs at least 4 time steps; got {stack.clock.n_times}.")
    clock, signal = stack.clock, ratio(stack.values, peak_of(stack.values)).sum(axis=0)
    rate, own_rate = clock.rate or 1.0, decomposition._clock.rate or 1.0
    even = None if clock.positions is None else EvenGrid(clock.positions)
    signal, step = (signal, 1.0) if even is None else (even.carry(signal), even.step)
    fundamental, orders, window = (
        decomposition.fundamental,
        decomposition._orders,
        decomposition._window,
    )
    if fundamental is None or not orders:
        borders, edges, power = _scalogram(signal)
    else:
        lines = np.outer(orders, [fundamental.min(), fundamental.max()]) * (step / own_rate)
        borders, edges, power = line_power(signal, lines, window)
    if even is not None:
        borders, power = _at_own_times(borders, power, clock, even)
    ax = _draw_power(
        ax, clock, borders, edges * (rate / step), ratio(power, power.max()), "Relative power"
    )
    time = time_axis(clock).times
    if fundamental is not None and orders:
        draw_orders(ax, time, fundamental * (rate / own_rate), orders)
    elif decomposition.cutoffs is not None and len(decomposition.cutoffs):
        _draw_cutoffs(ax, time, decomposition.cutoffs * (rate / own_rate))
    return ax


def plot_envelope_spectrum(
    imfs: Decomposition | ArrayLike,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    max_frequency: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    ax: Axes | None = None,
) -> Axes:
    """Draw `skvemd.hilbert.envelope_spectrum`, with a line for each IMF.

    Parameters
    ----------
    imfs : Decomposition or array-like of shape (n_imfs, n_times, n_channels)
        The IMFs, without the residue.
    channels, sampling_rate, times, channel_axis : optional
        As in `plot_imfs`.
    max_frequency : float, optional
        Where the axis ends. By default it shows nine tenths of the power.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes. Each line is the root of the power, in the unit of the IMFs.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.plotting import plot_envelope_spectrum
    >>> t = np.arange(2000)[:, None] / 1000
    >>> swelling = (3 + 2 * np.cos(2 * np.pi * 7 * t)) * np.cos(2 * np.pi * 200 * t)
    >>> plot_envelope_spectrum([swelling], sampling_rate=1000, max_frequency=20).get_xlabel()
    'Frequency of the amplitude (Hz)'
    """
    stack = pick_channels(
        read_one_stack(imfs, "imfs", channel_axis, sampling_rate, times), channels
    )
    frequencies, power, peaks = envelope_power(stack)
    unit, note = drawable(peak_of(peaks))
    power *= (peaks / unit) ** 2
    if max_frequency is None:
        total = power.sum(axis=0).cumsum()
        top = 1.2 * frequencies[np.searchsorted(total, 0.9 * total[-1])]
        top = min(top, frequencies[-1]) or (stack.clock.rate or 1.0) / 2
    else:
        top = check_positive("max_frequency", max_frequency)

    ax, shown = one_axes(ax, (8.0, 4.0)), slice(np.searchsorted(frequencies, top) + 1)
    for k, row in enumerate(np.sqrt(power[:, np.newaxis, shown]), start=1):
        style = {"linewidth": 0.9, "linestyle": "-" if k <= 10 else ":"}  # then colours repeat
        draw_lines(ax, frequencies[shown], row, RUNS, label=f"IMF {k}", **style)
    ax.set_xlim(0, top)
    label_frequencies(ax.xaxis, stack.clock, " of the amplitude")
    ax.set(ylabel="Root mean square" + note, ylim=(0, None))
    if len(power):
        ax.legend(
            loc="upper left", bbox_to_anchor=(1, 1), ncols=-(-len(power) // 14), frameon=False
        )
    return ax


def _scalogram(signal: Floats) -> tuple[Floats, Floats, Floats]:
    """Return borders in steps, rising edges in cycles a step, and the power between them."""
    power = scalogram(signal).power
    n_bands, n_frames = power.shape
    firsts = np.arange(0, n_frames, -(-n_frames // _MOST_COLUMNS))
    cuts = np.append(firsts, n_frames)
    power = np.add.reduceat(power[::-1], firsts, axis=1) / np.diff(cuts)
    borders = np.clip((cuts - 0.5) / (n_frames - 1), 0, 1) * (len(signal) - 1)
    edges = frequency_of(np.arange(n_bands - 0.5, -1, -1, dtype=np.float64))
    return borders, edges, power


def _at_own_times(
    borders: Floats, power: Floats, clock: Clock, even: EvenGrid
) -> tuple[Floats, Floats]:
    """Carry columns from an even grid to the clock's steps. Its pauses are dark."""
    assert clock.positions is not None
    columns, own_borders = _columns(clock)
    middles = np.interp((own_borders[1:] + own_borders[:-1]) / 2, clock.positions, even.places)
    nearest = np.clip(np.searchsorted(borders, middles) - 1, 0, len(borders) - 2)
    return own_borders, power[:, nearest] * (np.bincount(columns) > 0)


def _draw_cutoffs(ax: Axes, time: NDArray[Any], cutoffs: Floats) -> None:
    """Draw constants or curves, and number the IMFs beside the right edge."""
    top = ax.get_ylim()[1]
    curves = np.broadcast_to(cutoffs.reshape(len(cutoffs), -1), (len(cutoffs), len(time)))
    for k, curve in enumerate(curves, start=1):
        style = {"color": "cyan", "linewidth": 1, "label": f"Below IMF {k}"}
        draw_lines(ax, time, curve[np.newaxis], RUNS, **style)
    middles = np.sqrt(curves[:, -1]) * np.sqrt(np.append(top, curves[:-1, -1]))
    for k, middle in enumerate(middles, start=1):
        ax.text(1.01, middle, str(k), transform=ax.get_yaxis_transform(), va="center", size=8)
    ax.text(1.0, 1.01, "IMF", transform=ax.transAxes, size=8)
    ax.set_ylim(top=top)


def _columns(clock: Clock) -> tuple[NDArray[np.intp], Floats]:
    """Group the samples into the columns of a picture. Each pause gets an empty column.

    Return each sample's column, and the borders of the columns in steps.
    """
    grid, steps = clock.positions, np.arange(clock.n_times)
    if grid is None:
        columns = steps // -(-clock.n_times // _MOST_COLUMNS)
        return columns, np.append(np.unique(columns, return_index=True)[1], clock.n_times)
    after_pause = [piece.start for piece in clock.pieces[1:]]
    starts = np.diff(grid * _MOST_COLUMNS // (grid[-1] + 1), prepend=-1) > 0
    starts[after_pause] = True
    counts = starts.astype(np.intp)
    counts[after_pause] = 2
    ends = grid[np.array([*after_pause, len(grid)]) - 1] + clock.mean_step()
    ends[:-1] = np.minimum(ends[:-1], grid[after_pause])
    return counts.cumsum() - 1, np.sort(np.append(grid[starts], ends))


def _time_at(clock: Clock, places: Floats) -> TimeAxis:
    """Return the clock's axis, with the times that lie `places` steps after the first sample."""
    axis = time_axis(clock)
    time = axis.times
    elapsed = seconds_between(time[:1], time)
    positions = np.arange(clock.n_times) if clock.positions is None else clock.positions
    step = elapsed[-1] / clock.span if len(time) > 1 else 1.0
    at = np.interp(places, positions, elapsed) + step * np.maximum(places - clock.span, 0)
    if time.dtype.kind == "M":
        return axis._replace(times=time[0].astype("M8[us]") + (1e6 * at).astype("m8[us]"))
    return axis._replace(times=time[0] + at)


def _draw_power(
    ax: Axes | None, clock: Clock, borders: Floats, edges: Floats, power: Floats, label: str
) -> Axes:
    """Draw (n_bins, n_columns) power between borders in steps and edges in Hz."""
    ax, top = one_axes(ax), power.max() or 1.0
    axis = _time_at(clock, borders)
    shown, scale = np.maximum(power, _RANGE * top), LogNorm(_RANGE * top, top)
    mesh = ax.pcolormesh(axis.times, edges, shown, norm=scale, cmap="magma", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    label_time(ax, axis)
    if _is_logarithmic(edges):
        ax.set_yscale("log")
    label_frequencies(ax.yaxis, clock)
    return ax


def _is_logarithmic(edges: Floats) -> bool:
    """Tell whether the bins' heights are more alike on a logarithmic axis."""
    if edges[0] <= 0:
        return False
    linear, logarithmic = np.diff(edges), np.diff(np.log(edges))
    return bool(logarithmic.min() / logarithmic.max() > linear.min() / linear.max())
