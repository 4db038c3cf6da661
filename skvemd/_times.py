"""Time grids."""

from typing import Any, NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from skvemd._arrays import as_real_array, check_finite
from skvemd._kernels.gaps import Window
from skvemd._kernels.knots import KnotRules
from skvemd._kernels.simd import Floats
from skvemd._options import Options


class Grid(NamedTuple):
    """The times of a signal that may have been extended by a forecast."""

    times: Floats  # in units of the mean step
    n_forecast: int  # samples added at each end
    unevenness: float  # see `measure_unevenness`

    @property
    def real(self) -> slice:
        """The samples that are no forecast."""
        return slice(self.n_forecast, len(self.times) - self.n_forecast)

    def window(self, core_start: int = 0, core_stop: int | None = None, margin: int = 0) -> Window:
        """Describe a range of samples with a margin around it; by default the whole grid."""
        core_stop = len(self.times) if core_stop is None else core_stop
        start, stop = max(core_start - margin, 0), min(core_stop + margin, len(self.times))
        real_start, real_stop = self.n_forecast, min(len(self.times) - self.n_forecast, stop)
        real = max(real_start - start, 0), max(real_stop - start, 0)
        return Window(start, stop, core_start - start, core_stop - start, *real)

    def knot_rules(self, options: Options) -> KnotRules:
        """Say how knots are chosen. A period is the span of the grid and one mean step."""
        return KnotRules(
            options.boundary == "periodic",
            options.limit_overshoot,
            self.unevenness > 1,
            float(len(self.times)),
        )


def check_times(times: Any, n_times: int) -> Floats | None:
    """Return increasing times from 0 to ``n_times - 1``, or None if they are evenly spaced."""
    if times is None:
        return None
    stamps = _as_numbers(times)
    if stamps.shape != (n_times,):
        raise ValueError(
            f"times must have shape ({n_times},), one a time step; got {stamps.shape}."
        )
    check_finite(stamps, "times", ("position",))
    if not (increases := stamps[1:] > stamps[:-1]).all():
        position = np.argmin(increases) + 1
        raise ValueError(
            f"times must increase strictly, but times[{position}] is not after "
            f"times[{position - 1}]. Sort the recording and drop repeated time stamps."
        )
    if n_times < 3:
        return None
    if stamps.dtype.kind == "f":
        stamps = stamps.astype(np.promote_types(stamps.dtype, np.float64))
        rounding = 2 * np.finfo(np.float64).eps * np.abs(stamps).max()
        elapsed = (stamps / 2 - stamps[0] / 2).astype(np.float64)  # halves cannot overflow
    else:  # subtract first: epoch nanoseconds have more digits than a float
        rounding = 0.0
        elapsed = (stamps.astype(np.uint64) - stamps[:1].astype(np.uint64)).astype(np.float64)
    step = elapsed[-1] / (n_times - 1)
    grid = elapsed / step
    if np.abs(grid - np.arange(n_times)).max() <= min(rounding / step, 0.01):
        return None
    if not (distinct := np.diff(grid) > 1e-9).all():
        position = np.argmin(distinct) + 1
        raise ValueError(
            f"times[{position}] follows times[{position - 1}] by under a billionth of the mean "
            "step. Drop one of the two, or cut the recording at its long pauses."
        )
    return grid


def measure_unevenness(times: Floats | None) -> float:
    """Return the largest ratio of the mean of 32 steps to that of the closest 4 nearby.

    Summed splines round with a power of this. It is 1 for an even grid.
    """
    if times is None:
        return 1.0
    run, close = min(32, len(times) - 1), min(4, len(times) - 1)
    mean_step, close_step = ((times[n:] - times[:-n]) / n for n in (run, close))
    return float(
        np.max(
            mean_step
            / minimum_filter1d(close_step, 3 * run)[(run - close) // 2 :][: len(mean_step)]
        )
    )


def _as_numbers(times: Any) -> Any:
    if getattr(getattr(times, "dtype", None), "tz", None) is not None:  # pandas, with a time zone
        times = times.to_numpy(dtype="datetime64[ns]")
    stamps = np.asarray(times)
    if stamps.dtype.kind == "O" and stamps.size and hasattr(stamps.flat[0], "isoformat"):
        elapsed = [stamp - stamps.flat[0] for stamp in stamps.flat]
        stamps = np.array(elapsed, "timedelta64[us]").reshape(stamps.shape)
    if stamps.dtype.kind not in "mM":
        return as_real_array(times, "times")
    if np.isnat(stamps).any():
        raise ValueError(f"times contains NaT at position {np.argmax(np.isnat(stamps))}. Drop it.")
    return stamps.astype(np.int64)
