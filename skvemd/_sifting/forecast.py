"""How far signals are extended for ``boundary="forecast"``, and from which samples.

Only transformers stored by 0.1.0 reach the other values of `Edition.forecast_share` and
`Edition.thins_forecast`: they add a quarter of the length, and never thin an even grid.
"""

import numpy as np

from skvemd._sifting.editions import Edition
from skvemd._sifting.grid import Grid
from skvemd._time.resampling import fill_ends, most_fitted, spline_near_chords
from skvemd._types import Floats

# The forecast of a long signal is cut to this many samples, or to one part in so many of its length
# if that is more. Both are tuned: a longer forecast serves slower IMFs, but takes longer to sift.
_LONG_FORECAST, _LONG_FORECAST_PARTS = 1024, 32
# Added before a count of steps is rounded down. It is just over a half, so that a tie goes up
# whatever the rounding errors of the times.
_ROUND_UP = 0.51
# A spline is least exact at its ends, so it starts this many samples before the first time wanted.
_N_LEADING = 6


def n_added(n_times: int, edition: Edition) -> int:
    """Return the samples added at each end: a share of the length, or less of a long signal."""
    parts, whole = edition.forecast_share
    return min(parts * n_times // whole, max(_LONG_FORECAST, n_times // _LONG_FORECAST_PARTS))


def extend(signals: Floats, grid: Grid, is_uneven: bool, edition: Edition) -> None:
    """Fill the added samples, which are zero, of (n_samples, n_channels, n_times) signals.

    The model needs even steps, so on an uneven grid it is fitted to a curve through the samples.
    """
    count = grid.n_forecast
    if not is_uneven:
        fill_ends(signals, count, may_thin=edition.thins_forecast)
        return
    for values, times in [(signals, grid.times), (signals[:, :, ::-1], -grid.times[::-1])]:
        end, step = times[-count - 1], times[-count] - times[-count - 1]
        n_steps = int((end - times[count]) / step + _ROUND_UP)
        n_even = min(max(n_steps, 2 * count), most_fitted(count))
        at = np.maximum(end - step * np.arange(n_even)[::-1], times[count])
        even = np.zeros((*signals.shape[:2], n_even + 2 * count))
        even[:, :, count:-count] = _resample(values[:, :, count:-count], times[count:-count], at)
        fill_ends(even, count, may_thin=True)
        values[:, :, -count:] = even[:, :, -count:]


def _resample(values: Floats, times: Floats, at: Floats) -> Floats:
    """Interpolate along the last axis, from no more samples than `at` needs."""
    first = max(int(np.searchsorted(times, at[0])) - _N_LEADING, 0)
    degree = 5 if len(times) - first > 5 else 3
    return spline_near_chords(values[:, :, first:], times[first:], at, degree)
