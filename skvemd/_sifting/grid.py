"""The times at which a signal is sifted."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.knots import KnotRules
from skvemd._sifting.options import Options
from skvemd._types import Floats, Integers

# Summed splines are integrated over blocks of samples, and rounding grows with the fifth power of a
# block's length in time. Counted in the closest steps nearby, a step may be `_LONG_STEP` long. What
# a block's steps have beyond that may add up to `_EXCESS`.
_LONG_STEP, _EXCESS = 2.0, 32.0
_RUN, _CLOSE = 32, 4  # steps; see `measure_unevenness`


class Grid(NamedTuple):
    """The times of a signal that may have been extended by a forecast."""

    times: Floats  # in units of the mean step
    n_forecast: int  # samples added at an end
    unevenness: float  # see `measure_unevenness`
    is_extended: tuple[bool, bool] = (True, True)  # whether the start and the end have them

    @property
    def real(self) -> slice:
        """The samples that are no forecast."""
        before, after = self.is_extended
        return slice(before * self.n_forecast, len(self.times) - after * self.n_forecast)

    def window(self, core_start: int = 0, core_stop: int | None = None, margin: int = 0) -> Window:
        """Describe a range of samples with a margin around it; by default the whole grid."""
        core_stop = len(self.times) if core_stop is None else core_stop
        start, stop = max(core_start - margin, 0), min(core_stop + margin, len(self.times))
        real_start, real_stop = self.real.start, min(self.real.stop, stop)
        real = max(real_start - start, 0), max(real_stop - start, 0)
        return Window(start, stop, core_start - start, core_stop - start, *real)

    def breaks(self) -> Integers:
        """Return the samples at which a block of summed splines must start, as after a pause."""
        if self.unevenness <= _LONG_STEP + _EXCESS / (2 * _RUN):
            return np.zeros(0, np.int64)
        steps, closest = np.diff(self.times), _closest_steps(self.times)
        closest = np.pad(closest, (0, len(steps) - len(closest)), "edge")
        excess = np.cumsum(np.clip(steps / closest - _LONG_STEP, 0, _EXCESS + 1))
        return np.flatnonzero(np.diff(excess // _EXCESS, prepend=0)).astype(np.int64) + 1

    def knot_rules(self, options: Options) -> KnotRules:
        """Say how knots are chosen. A period is the span of the grid and one mean step."""
        return KnotRules(
            options.boundary == "periodic",
            options.limit_overshoot,
            self.unevenness > 1,
            float(len(self.times)),
        )


def make_grid(times: Floats | None, n_times: int, n_forecast: int) -> Grid:
    """Add `n_forecast` even steps at each end, as long as the usual one of those next to them."""
    if times is None:
        return Grid(np.arange(-n_forecast, n_times + n_forecast, dtype=np.float64), n_forecast, 1.0)
    steps, near = np.arange(1.0, n_forecast + 1), np.diff(times)
    before, after = (
        _mean_without_pauses(ordered[: max(n_forecast, 1)]) for ordered in (near, near[::-1])
    )
    extended = np.concatenate([times[0] - before * steps[::-1], times, times[-1] + after * steps])
    return Grid(extended, n_forecast, measure_unevenness(times))


def _mean_without_pauses(steps: Floats) -> float:
    """Return the mean step, with the longest twentieth of the steps capped.

    The median would not do: it is tiny where samples come in packets.
    """
    return float(np.minimum(steps, np.quantile(steps, 0.95, method="lower")).mean())


def measure_unevenness(times: Floats) -> float:
    """Return the largest ratio of the mean of 32 steps to that of the closest 4 nearby.

    It is 1 for an even grid. The rounding error of summed splines grows with a power of it.
    """
    run, close = min(_RUN, len(times) - 1), min(_CLOSE, len(times) - 1)
    mean_step = (times[run:] - times[:-run]) / run
    return float(np.max(mean_step / _closest_steps(times)[(run - close) // 2 :][: len(mean_step)]))


def _closest_steps(times: Floats) -> Floats:
    """Return the least mean of 4 steps near each sample but the last few."""
    run, close = min(_RUN, len(times) - 1), min(_CLOSE, len(times) - 1)
    return minimum_filter1d((times[close:] - times[:-close]) / close, 3 * run)
