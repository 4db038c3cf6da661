"""The spectrogram of a result of `follow`, in the window that shows its line best."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from skvemd._lines.spectrogram import power_spectrogram
from skvemd._types import Floats
from skvemd.plotting._axes import RUNS, draw_lines

_MARGIN_BINS = 12  # shown beside the outermost orders, at least
_MOST_ROWS = 1024


def line_power(signal: Floats, lines: Floats, window: int) -> tuple[Floats, Floats, Floats]:
    """Return borders in steps, rising edges in cycles a step, and the power between them.

    `lines` are the frequencies that the picture must cover.
    """
    low, high = min(lines.min(), 0.5), min(lines.max(), 0.5)
    margin = max(_MARGIN_BINS / window, 0.15 * (high - low))
    power, middles, frequencies = power_spectrogram(
        signal, window, (low - margin, high + margin), RUNS
    )
    firsts = np.arange(0, len(frequencies), -(-len(frequencies) // _MOST_ROWS))
    spacing = frequencies[1] - frequencies[0] if len(frequencies) > 1 else 0.5
    edges = np.append(frequencies[firsts], frequencies[-1] + spacing) - spacing / 2
    borders = np.concatenate([[0], (middles[1:] + middles[:-1]) / 2, [len(signal) - 1]])
    return borders, edges.clip(0, 0.5), np.maximum.reduceat(power.T, firsts)


def draw_orders(
    ax: Axes, time: NDArray[Any], fundamental: Floats, orders: tuple[float, ...]
) -> None:
    """Draw each order as a thin dotted curve, under which the line still shows."""
    limits, style = ax.get_ylim(), {"color": "cyan", "linewidth": 0.9, "linestyle": (0, (1, 3))}
    for order in orders:
        draw_lines(
            ax, time, order * fundamental[np.newaxis], RUNS, label=f"Order {order:g}", **style
        )
        if (last := order * fundamental[-1]) < limits[1]:
            ax.text(
                1.01, last, f"{order:g}", transform=ax.get_yaxis_transform(), va="center", size=8
            )
    ax.text(1.0, 1.01, "Order", transform=ax.transAxes, size=8)
    ax.set_ylim(limits)
