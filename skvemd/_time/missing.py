"""Bridge missing values by an autoregression, which continues the oscillations.

A model is fitted to the channel around the gaps, and the missing values are those that it predicts
best, forwards and backwards. The two steps take turns (Janssen, Veldhuis and Vries 1986).

Values that are known in a regular pattern cannot tell a tone from its aliases, and the model may
settle on any mix of them. If its bridge is then too rough, a line or a spline is used instead.

Last, the filled values are held within the range of the known ones, unless a trend leads beyond it.
"""

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.linalg import solveh_banded

from skvemd._input.arrays import all_finite
from skvemd._types import Floats, Integers

_CORE = 512  # one model fills the gaps among so many known values
_MARGIN = 256  # and is fitted to so many more on each side
_REACH = 1024  # steps from a known value beyond which a gap holds the trend only
_MOST_LAGS = 64  # the highest order of the model
_ROUNDS = 4  # of fitting the model and filling the gaps, at most
_SETTLED = 0.01  # of the peak: a round that moves no value further is the last
_HIGHEST = 1.3  # times the known peak; a model of two unlike sides can swing far between them
_NOISE_FLOOR = 1e-9  # of the power; keeps the equations of a clean signal regular
_ROUGHEST = 1.3  # times the steps between known neighbours; a rougher bridge holds aliases
_SHORT_GAP = 8  # steps between known values that a spline spans better than a line
_SATURATED = 4  # a channel that takes its extreme value so often cannot pass it
_NEAR_A_TREND = 1024  # known values on each side of a gap, in which a trend is sought
# By the number of parts into which those are cut: the share of the line's rise that each part must
# show. Long parts hold slow cycles whole. Many parts allow a trend to bend.
_LEAST_RISES = {4: 0.7, 12: 0.0}


def bridge_gaps(
    signals: NDArray[Any], times: Floats | None = None, *, keeps_range: bool = True
) -> NDArray[Any]:
    """Return (..., n_times, n_channels) signals, or if they have NaN a copy with those filled.

    Only stored transformers fill without `keeps_range`.
    """
    if all_finite(signals):
        return signals
    filled = signals.astype(np.float64)
    channels = filled.swapaxes(-1, -2)
    for index in np.argwhere(np.isnan(channels).any(axis=-1)):
        channel = channels[tuple(index)]
        is_missing = np.isnan(channel)
        channel[:] = bridge_channel(channel) if times is None else _bridge_uneven(channel, times)
        if keeps_range:
            at = np.arange(len(channel), dtype=np.float64) if times is None else times
            channel[:] = -_cap(-_cap(channel, is_missing, at), is_missing, at)
    return filled


def _cap(channel: Floats, is_missing: NDArray[np.bool_], times: Floats) -> Floats:
    """Lower the filled values to the highest known one, except where a trend runs through them."""
    known = np.flatnonzero(~is_missing)
    highest = channel[known].max()
    capped, above = np.minimum(channel, highest), np.flatnonzero(channel > highest)
    if len(above) and np.count_nonzero(channel[known] == highest) < _SATURATED:
        cores = np.searchsorted(known, above) // _CORE
        for steps in np.split(above, np.flatnonzero(np.diff(cores)) + 1):
            first = min(np.searchsorted(known, steps[0]), len(known) - _NEAR_A_TREND)
            near = known[max(first - _NEAR_A_TREND, 0) :][: 2 * _NEAR_A_TREND]
            if _has_trend(channel[near], times[near]):
                capped[steps] = channel[steps]
    return capped


def _has_trend(values: Floats, times: Floats) -> bool:
    """Tell whether the peaks and the troughs both follow a line, from each part to the next.

    A line fitted to a random walk has a slope too, but the walk does not keep to it.
    """
    if len(values) < max(_LEAST_RISES):
        return False
    centred, scaled = times - times.mean(), values / (np.abs(values).max() or 1.0)
    slope = centred @ scaled / (centred @ centred)
    rest = np.sign(slope) * (scaled - slope * centred)
    for n_parts, least in _LEAST_RISES.items():
        starts = np.arange(n_parts) * len(values) // n_parts
        strays = np.diff([np.maximum.reduceat(rest, starts), np.minimum.reduceat(rest, starts)])
        if (strays > (least - 1) * abs(slope) * np.ptp(times) / n_parts).all():
            return True
    return False


def bridge_channel(channel: Floats) -> Floats:
    """Return evenly spaced values with their NaN filled. One at least must be known."""
    is_missing = np.isnan(channel)
    known, filled = np.flatnonzero(~is_missing), channel.copy()
    edges = np.concatenate([[0], known[1:], [len(channel)]])
    for first in range(0, len(known), _CORE):
        start, stop = edges[first], edges[min(first + _CORE, len(known))]
        if is_missing[start:stop].any():
            low = edges[max(min(first, len(known) - _CORE) - _MARGIN, 0)]
            high = edges[min(first + _CORE + _MARGIN, len(known))]
            filled[start:stop] = _bridge_stretch(channel[low:high])[start - low : stop - low]
    return filled


def _bridge_uneven(channel: Floats, times: Floats) -> Floats:
    steps = np.diff(times)
    steps = np.minimum(steps / np.median(steps), 8)  # pauses need no bridge
    return _bridge_on_grid(channel, np.cumsum([0, *steps]))


def _bridge_on_grid(channel: Floats, times: Floats) -> Floats:
    """Bridge at the times 0, 1, 2, ..., and draw a spline through that and the known values."""
    is_known, grid = ~np.isnan(channel), np.arange(times[-1] + 1)
    known, peak = times[is_known], np.nanmax(np.abs(channel)) or 1.0
    if len(known) < 2:
        return bridge_channel(channel)
    values = channel[is_known] / peak
    spans = np.diff(known, prepend=-np.inf, append=np.inf)[np.searchsorted(known, grid)]
    is_open = (spans > 2.5) & (_distance(grid, known) > 0.1)  # a spline bridges the shorter ones
    if is_open.all():
        return bridge_channel(channel)
    even = bridge_channel(np.where(is_open, np.nan, CubicSpline(known, values)(grid)))
    knots = np.concatenate([known, grid[is_open]])
    order = np.argsort(knots)
    spline = CubicSpline(knots[order], np.concatenate([values, even[is_open]])[order])
    return np.where(is_known, channel, peak * spline(times))


def _distance(points: NDArray[Any], known: NDArray[Any]) -> NDArray[Any]:
    """Return how far each point is from the nearest of some sorted ones."""
    after = np.searchsorted(known, points).clip(1, len(known) - 1)
    return np.minimum(np.abs(points - known[after - 1]), np.abs(points - known[after]))


def _bridge_stretch(values: Floats) -> Floats:
    """Fill the NaN of one stretch with a linear trend plus a model's oscillation."""
    steps, is_known = np.arange(len(values)), ~np.isnan(values)
    known, peak = steps[is_known], np.abs(values[is_known]).max() or 1.0
    strides = np.diff(known)
    is_regular = _is_regular(strides) or (len(known) > 2 and np.gcd.reduce(strides) > 1)
    if is_regular and np.mean(strides == 1) < 0.1:  # a slower sensor: bridge at its own rate
        stride = np.median(strides)
        return _bridge_on_grid(values, (steps + -known[0] % stride) / stride)
    scaled = values[is_known] / peak
    line = np.interp(steps, known, scaled)
    if len(known) >= 8 and scaled.min() < scaled.max():
        centred = steps.clip(known[0], known[-1]) - known.mean()
        slope = centred[known] @ (scaled - scaled.mean()) / (centred[known] @ centred[known])
        trend = scaled.mean() + slope * centred
        near = _distance(steps, known) <= _REACH
        if is_regular and _is_smooth(known, scaled):
            is_short = np.zeros(len(values), bool)
            is_short[known[0] : known[-1]] = np.repeat(strides <= _SHORT_GAP, strides)
            line[is_short] = CubicSpline(known, scaled)(steps[is_short])
        trend[near] += _oscillation((line - trend)[near], is_known[near])
        if is_regular and _holds_aliases(trend, is_known):
            inside = slice(known[0], known[-1])
            trend[inside] = line[inside]
        line = trend
    return np.where(is_known, values, peak * line)


def _is_regular(strides: Integers) -> bool:
    """Tell from the steps between known values whether the gaps recur with a short period."""
    if np.count_nonzero(strides > 1) < 4:
        return False
    is_known = np.zeros(np.minimum(strides, _MOST_LAGS).sum() + 1, bool)
    is_known[np.cumsum([0, *np.minimum(strides, _MOST_LAGS)])] = True
    rows = sliding_window_view(is_known, min(_MOST_LAGS, len(is_known) // 3) + 1)
    changes = np.count_nonzero(rows != rows[:, :1], axis=0)  # by lag
    # Beside a true period, chance makes a lag stand out by a few roots of the count.
    most = np.maximum.accumulate(changes)
    return bool((changes < np.minimum(most / 2, most - 2.5 * np.sqrt(most))).any())


def _is_smooth(known: Integers, values: Floats) -> bool:
    """Tell whether a spline predicts every other value clearly better than a line does."""
    knots, asked = (known[::2], values[::2]), known[1:-1:2]
    guesses = CubicSpline(*knots)(asked), np.interp(asked, *knots)
    by_spline, by_line = (np.linalg.norm(guess - values[1:-1:2]) for guess in guesses)
    return bool(by_spline < 0.8 * by_line)


def _holds_aliases(bridged: Floats, is_known: NDArray[np.bool_]) -> bool:
    """Tell whether the steps into and out of the gaps are larger than those between them."""
    squares = np.diff(bridged) ** 2
    within, at_edge = is_known[1:] & is_known[:-1], is_known[1:] != is_known[:-1]
    return bool(squares[at_edge].mean() > _ROUGHEST**2 * squares[within].mean())


def _oscillation(wave: Floats, is_known: NDArray[np.bool_]) -> Floats:
    """Improve a first guess at the missing values of a wave about zero."""
    missing = np.flatnonzero(~is_known)
    order = min(int(is_known.sum()) // 6, _MOST_LAGS)
    given = np.where(is_known, wave, 0.0)
    if not given.any():
        return given
    highest = _HIGHEST * np.abs(given).max()
    for _ in range(_ROUNDS):
        guess, model = wave[missing], _fit_model(wave, order)
        wave[missing] = _best_values(given, missing, model).clip(-highest, highest)
        if np.abs(wave[missing] - guess).max() < _SETTLED * highest:
            break
    return wave


def _fit_model(wave: Floats, order: int) -> Floats:
    """Return a, with a₀ = 1, that minimises the squares of Σ aⱼ x(t − j) and Σ aⱼ x(t + j)."""
    rows = sliding_window_view(wave, order + 1)
    products = rows.T @ rows
    products += products[::-1, ::-1]
    products += _NOISE_FLOOR * products.trace() / (order + 1) * np.eye(order + 1)
    return np.concatenate([[1.0], np.linalg.solve(products[1:, 1:], -products[1:, 0])])


def _best_values(given: Floats, missing: Integers, model: Floats) -> Floats:
    """Return the values, for the zeros at `missing`, that minimise the same two sums of squares."""
    order, last = len(model) - 1, len(given) - 1
    gradient = sum(
        np.correlate(np.convolve(given, way, "valid"), way, "full") for way in (model, model[::-1])
    )
    # The matrix is banded. sums[d, k] adds aⱼ aⱼ₊d over j < k, since the ends cut the sums short.
    padded = np.concatenate([model, np.zeros(order + 1)])
    sums = np.zeros((order + 2, order + 2))
    np.cumsum(sliding_window_view(padded, order + 1) * model, axis=1, out=sums[:, 1:])
    beyond = np.concatenate([missing, np.full(order, 2 * last + order)])
    later = sliding_window_view(beyond, len(missing))[: len(missing)]
    lag, band = np.minimum(later - missing, order + 1), np.zeros(later.shape)
    for position in (later, last - missing):
        start, stop = (order - position).clip(0), (last + 1 - position).clip(0, order + 1)
        band += sums[lag, stop] - sums[lag, start]
    band[0] += 1e-13 * (model @ model)
    return solveh_banded(band, -gradient[missing], lower=True, check_finite=False)  # type: ignore[index]
