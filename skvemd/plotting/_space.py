"""Pictures in three dimensions: an IMF's path, and directions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from skvemd._analysis.numeric import peak_of
from skvemd._imf_input import read_stack
from skvemd._input.arrays import as_real_array, check_finite
from skvemd._input.checks import is_channels_first
from skvemd._input.names import channel_names as default_names
from skvemd.plotting._arguments import Channels, pick_channels
from skvemd.plotting._axes import AS_WRITTEN, drawable, tick_dates, time_axis

_MOST_PIECES = 4000  # of a path, each in one colour


def plot_trajectory(
    imf: ArrayLike,
    *,
    channels: Channels = None,
    sampling_rate: float | None = None,
    channel_names: Sequence[str] | None = None,
    channel_axis: int = -1,
    ax: Axes | None = None,
) -> Axes:
    """Draw the path of a three-channel IMF in space, coloured by time.

    Parameters
    ----------
    imf : array-like of shape (n_times, n_channels)
        One IMF, such as ``result.imfs[1]``. A DataArray or a pandas DataFrame brings its own
        times and names.
    channels : slice or list of int or str, optional
        Which three to draw, if there are more.
    sampling_rate, channel_names, channel_axis : optional
        As in `plot_imfs`.
    ax : Axes3D, optional
        Where to draw.

    Returns
    -------
    Axes3D
        The axes, all three on one scale, with a colour bar beside them.

    Examples
    --------
    >>> from skvemd.datasets import make_paper_signal
    >>> from skvemd.plotting import plot_trajectory
    >>> plot_trajectory(make_paper_signal()[1][0], channel_names=["N", "E", "Z"]).get_zlabel()
    'Z'
    """
    from mpl_toolkits.mplot3d.art3d import Line3DCollection

    if len(shape := as_real_array(imf, "imf").shape) != 2:
        raise ValueError(f"imf must have the axes (time step, channel); got shape {shape}.")
    stack = read_stack(imf, "imf", channel_axis, sampling_rate, own_labels="read")
    stack = pick_channels(stack, channels, channel_names)
    if (n_channels := stack.values.shape[1]) != 3:
        other_axis = -1 if is_channels_first(channel_axis) else 1
        raise ValueError(
            f"imf has {n_channels} channels to draw. Pick three, as with channels=[0, 1, 2]"
            + (f", or pass channel_axis={other_axis}." if len(stack.values) == 3 else ".")
        )
    time, label, zone = time_axis(stack.clock)
    unit, note = drawable(peak_of(stack.values))
    points = stack.values.astype(np.float64) / unit
    space = _space(ax, [name + note for name in stack.names or ()], float(peak_of(points)) or 1.0)
    length = -(-len(points) // _MOST_PIECES)
    starts = np.arange(0, max(len(points) - 1, 1), length)
    pieces = points.take(starts[:, None] + np.arange(length + 1), axis=0, mode="clip")
    is_dated = time.dtype.kind == "M"
    shades = dates.date2num(time[starts]) if is_dated else time[starts]
    path = Line3DCollection(pieces, array=shades, linewidth=1)
    space.add_collection(path, autolim=False)
    bar = space.figure.colorbar(path, ax=space, label=label, shrink=0.6, pad=0.1)
    if is_dated:
        tick_dates(bar.ax.yaxis, zone)
    return space


def plot_directions(directions: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Draw the directions of the projections as points on the unit sphere.

    Parameters
    ----------
    directions : array-like of shape (n_directions, 3)
        The vectors, such as a transformer's ``directions_``. If they have more than three
        channels, pass three columns to see their projection on those.
    ax : Axes3D, optional
        Where to draw.

    Returns
    -------
    Axes3D
        The axes.

    Examples
    --------
    >>> from skvemd import hammersley_directions
    >>> from skvemd.plotting import plot_directions
    >>> plot_directions(hammersley_directions(64)).name
    '3d'
    """
    points = as_real_array(directions, "directions")
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(
            "directions must have the axes (direction, channel) and 3 channels; got shape "
            f"{points.shape}. Pick three, as in directions[:, :3]."
        )
    check_finite(points, "directions", ("direction", "channel"))
    space = _space(ax, default_names(None, 3), 1.0)
    azimuth, polar = np.meshgrid(np.linspace(0, 2 * np.pi, 37), np.linspace(0, np.pi, 19))
    sphere = np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)
    space.plot_wireframe(*sphere, rstride=3, cstride=3, color="0.8", linewidth=0.5)
    space.scatter(*points.T, s=8)
    return space


def _space(ax: Axes | None, names: Sequence[str], reach: float) -> Any:
    space: Any = ax or pyplot.figure(layout="constrained").add_subplot(projection="3d")
    if space.name != "3d":
        raise ValueError("ax must be 3-D. Make it with figure.add_subplot(projection='3d').")
    for axis, name in zip("xyz", names, strict=True):
        getattr(space, f"set_{axis}label")(name, **AS_WRITTEN)
        getattr(space, f"set_{axis}lim")(-reach, reach)
    space.locator_params(nbins=4)
    space.set_box_aspect((1, 1, 1), zoom=0.88)
    return space
