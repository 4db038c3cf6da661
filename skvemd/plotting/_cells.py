"""A table of bands by channels, drawn as coloured cells."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.image import AxesImage

from skvemd.plotting._axes import AS_WRITTEN

_MOST_NAMES = 64  # on the axis
_MOST_NUMBERS = 12  # columns whose cells have room for one


def draw_table(
    ax: Axes,
    table: Any,
    rows: Sequence[str],
    channels: Sequence[str],
    top: float,
    write: Callable[[int, int], str],
) -> AxesImage:
    """Colour the unmasked cells up to ±`top`, and write into each what `write` gives for it."""
    style: dict[str, Any] = {"cmap": "Blues", "vmin": 0}
    if table.filled(0).min() < 0:
        style = {"cmap": "RdBu", "vmin": -top}
    image = ax.imshow(table, vmax=top, aspect="auto", interpolation="nearest", **style)
    ax.set_yticks(range(len(rows)), rows, **AS_WRITTEN)
    every = -(-len(channels) // _MOST_NAMES)
    is_crowded = len(channels) > _MOST_NUMBERS or max(map(len, channels)) > 8
    ax.set_xticks(
        range(0, len(channels), every), channels[::every], rotation=90 * is_crowded, **AS_WRITTEN
    )
    if len(channels) > 3 * _MOST_NUMBERS:
        ax.tick_params("x", labelsize="x-small")
    if len(channels) <= _MOST_NUMBERS:
        for row, column in np.ndindex(table.shape):
            value = table[row, column]
            colour = "0.6" if value is np.ma.masked else "white" if abs(value) > 0.6 * top else "k"
            if text := write(row, column):
                ax.text(column, row, text, color=colour, ha="center", va="center", size=9)
    return image
