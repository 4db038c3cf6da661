"""Label an axis of frequencies. Slow ones are ticked as periods; the data stay frequencies."""

from collections.abc import Sequence

import numpy as np
from matplotlib import ticker
from matplotlib.axis import Axis, XAxis

from skvemd._input.time_words import DAY, YEAR
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_period, frequency_unit, is_slow

_ROUND_PERIODS = np.concatenate(
    [
        [1, 2, 5, 10, 20, 30, 60],
        60 * np.array([2, 3, 5, 10, 15, 20, 30, 60]),
        3600 * np.array([2, 3, 4, 6, 8, 12, 24]),
        DAY * np.array([2, 3, 4, 5, 7, 10, 14, 20, 30, 60, 90, 180, 365.25]),
        YEAR * np.outer(10.0 ** np.arange(7), [2, 3, 5, 10]).ravel(),
    ]
)
_CLOSEST = {"x": 0.25, "y": 0.1}  # of the axis, between two ticks


class _RoundPeriods(ticker.Locator):
    """Ticks at round periods, from the longest, as far as there is room."""

    def __init__(self, unit: float) -> None:
        self._frequencies = unit / _ROUND_PERIODS[::-1]

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        low, high = sorted(self.axis.get_view_interval())
        shown = self._frequencies[(self._frequencies >= low) & (self._frequencies <= high)]
        start, end, *places = self.axis.get_transform().transform([low, high, *shown]).ravel()
        room = _CLOSEST["x" if isinstance(self.axis, XAxis) else "y"] * (end - start)
        ticks, last = [], start - 0.8 * room
        for frequency, place in zip(shown, places, strict=True):
            if place - last >= room:
                ticks.append(frequency)
                last = place
        return ticks if len(ticks) > 2 else ticker.MaxNLocator(5).tick_values(low, high)


def label_frequencies(axis: Axis, clock: Clock, of: str = "") -> None:
    """Label an axis whose limits and scale are set. `of` is what oscillates, as " of the ..."."""
    unit = clock.unit
    if unit is None or not is_slow(max(axis.get_view_interval()), clock):
        axis.set_label_text(f"Frequency{of} ({frequency_unit(clock).replace('step', 'sample')})")
        if axis.get_scale() == "log":
            low, high = sorted(axis.get_view_interval())
            if high < 1000 * low:  # powers of ten alone would be too few to read a value
                steps = (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
                axis.set_major_locator(ticker.LogLocator(subs=steps))
            axis.set_major_formatter(ticker.FormatStrFormatter("%g"))
            axis.set_minor_formatter(ticker.NullFormatter())
        return
    axis.set_label_text(f"Period{of}")
    axis.set_major_locator(_RoundPeriods(unit))
    axis.set_minor_locator(ticker.NullLocator())
    axis.set_major_formatter(_Periods(unit))


class _Periods(ticker.Formatter):
    def __init__(self, unit: float) -> None:
        self._unit = unit

    def __call__(self, x: float, pos: int | None = None) -> str:
        return describe_period(self._unit / x) if x > 0 else ""
