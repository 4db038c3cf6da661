"""The analytic signal of IMFs, on even or uneven times."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from skvemd._analysis.analytic import continued_hilbert_transform, frequency_and_power
from skvemd._analysis.numeric import ratio
from skvemd._time.clock import Clock
from skvemd._time.resampling import chords, is_on_grid, spline_through_clusters
from skvemd._types import Floats

_CLOSEST = 0.3  # of the steps around: samples that are closer count as one
_MOST_REFINEMENT = 8  # even steps for each uneven one

# Computes a quantity from x, its Hilbert transform, and their spacing in the clock's steps.
Measure = Callable[[Floats, Floats, float], Floats]


class Analytic:
    """The analytic signal z of (..., n_times, n_channels) values.

    Each channel is divided by its `peak`, so that no square overflows or vanishes. The samples are
    cut at their pauses and changes of rate. An uneven piece is interpolated to even steps, analysed
    there, and read off at its own times again. All results are (..., n_channels, n_times).
    """

    def __init__(self, values: NDArray[Any], clock: Clock) -> None:
        rows = np.array(values.swapaxes(-1, -2), np.float64, order="C")
        self.peak = np.abs(rows).max(axis=-1, keepdims=True)
        self._rows, self._clock = ratio(rows, self.peak), clock

    def amplitude(self) -> Floats:
        """Return |z| over the peak."""
        return self._measure(lambda x, y, _: np.hypot(x, y))

    def phase(self) -> Floats:
        """Return the unwrapped angle of z. It grows with time, also across a pause."""
        phase = self._measure(lambda x, y, _: np.unwrap(np.arctan2(y, x)))
        for piece in self._clock.steady_pieces[1:]:
            fall = phase[..., [piece.start - 1]] - phase[..., [piece.start]]
            phase[..., piece] += 2 * np.pi * np.ceil(fall / (2 * np.pi))
        return -phase if self._clock.is_reversed else phase

    def frequency_and_power(self) -> tuple[Floats, Floats]:
        """Return the frequency in the unit of the clock's rate, and the power |z / peak|² / 2."""

        def measure(x: Floats, y: Floats, step: float) -> Floats:
            frequency, power = frequency_and_power(x, y)
            return np.stack([frequency * power / step, power])

        if self._clock.positions is None:
            frequency, power = frequency_and_power(
                self._rows, continued_hilbert_transform(self._rows)
            )
        else:
            weighted, power = self._measure(measure)
            frequency = ratio(weighted, power)
        frequency *= self._clock.rate or 1.0
        return frequency, power

    def _measure(self, measure: Measure) -> Floats:
        if (positions := self._clock.positions) is None:
            return measure(self._rows, continued_hilbert_transform(self._rows), 1.0)
        parts = [
            _measure_piece(self._rows[..., piece], positions[piece] - positions[piece][0], measure)
            for piece in self._clock.steady_pieces
        ]
        return np.concatenate(parts, axis=-1)


def _measure_piece(rows: Floats, times: Floats, measure: Measure) -> Floats:
    rows = np.ascontiguousarray(rows)
    if len(times) == 1 or rows.size == 0:
        return measure(rows, np.zeros(rows.shape), 1.0)
    if is_on_grid(times):
        return measure(rows, continued_hilbert_transform(rows), 1.0)
    run = min(16, len(times) - 1)
    closest = (times[run:] - times[:-run]).min() / run
    n_steps = min(round(2 * times[-1] / closest), _MOST_REFINEMENT * (len(times) - 1))
    even = np.linspace(0.0, times[-1], n_steps + 1)
    least = _CLOSEST * uniform_filter1d(np.gradient(times), 9)
    x = np.ascontiguousarray(spline_through_clusters(rows, times, even, least))
    return chords(measure(x, continued_hilbert_transform(x), even[1]), even, times)
