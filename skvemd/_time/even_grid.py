"""Masks need evenly spaced samples: carry a signal to such a grid, and its IMFs back."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import maximum_filter1d

from skvemd._types import Floats

_MOST_GROWTH = 4  # of the number of samples; pauses are shortened to keep to it


class EvenGrid:
    """An even grid for times in mean steps, as fine as their typical step.

    Attributes
    ----------
    step : float
        Its step, in mean steps.
    n_times : int
        Its length.
    places : ndarray
        Where the given times lie on it.
    """

    def __init__(self, times: Floats) -> None:
        steps = np.diff(times)
        typical = min(float(np.median(steps)), 1.0)
        ordered = np.sort(steps)
        spans = (
            np.cumsum(ordered) + ordered * np.arange(len(steps))[::-1]
        )  # with each as the longest
        longest = np.interp(_MOST_GROWTH * len(steps) * typical, spans, ordered)
        elapsed = np.append(0, np.cumsum(np.minimum(steps, longest)))
        self.n_times = int(elapsed[-1] / typical + 0.99) + 1
        self.step = float(elapsed[-1] / (self.n_times - 1))
        self.places = elapsed / self.step

    def carry(self, signal: NDArray[Any]) -> Floats:
        """Interpolate an (n_times, n_channels) signal by a cubic spline.

        Noise on close samples, or a pause, makes a spline swing. So it stays as near to the polygon
        as the largest of three steps is high.
        """
        values, unit = _to_unit(signal)
        grid = np.arange(self.n_times)
        polygon = np.column_stack([np.interp(grid, self.places, channel) for channel in values.T])
        interval = np.clip(np.searchsorted(self.places, grid) - 1, 0, len(values) - 2)
        leeway = maximum_filter1d(np.abs(np.diff(values, axis=0)), 3, axis=0)[interval]
        return (
            np.clip(CubicSpline(self.places, values)(grid), polygon - leeway, polygon + leeway)
            * unit
        )

    def bring_back(self, stack: Floats, signal: NDArray[Any]) -> Floats:
        """Return a stack at the signal's times. What the grid cannot hold goes to IMF 1."""
        result = np.empty((len(stack), *signal.shape))
        for slot in range(1, len(stack)):
            values, unit = _to_unit(stack[slot])
            result[slot] = CubicSpline(np.arange(self.n_times), values)(self.places) * unit
        result[0] = signal - result[1:].sum(axis=0)
        return result


def _to_unit(values: NDArray[Any]) -> tuple[Floats, float]:
    values = values.astype(np.float64)
    unit = float(np.abs(values).max()) or 1.0
    return values / unit, unit
