"""Values between and beyond the samples. Time is the last axis of all of them.

`resample` puts a stretch of a log on an even grid. The curves through uneven samples are tamed,
since a plain spline swings far out across a pause, and between two close samples of noise. Evenly
spaced signals are continued past their ends by Burg's autoregression.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft, rfftfreq
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.signal import firwin, kaiserord, upfirdn

from skvemd._compiler.jit import same_types
from skvemd._compiler.kept import kept
from skvemd._compiler.simd import LANES
from skvemd._kernels.burg import N_AHEAD, BurgWork, forecast
from skvemd._time.missing import bridge_channel
from skvemd._time.steps import ON_GRID, SAME_RATE
from skvemd._types import Floats, Integers

_ON_FINE_GRID = 1e-6  # steps; rows that are so near need no spline before they are filtered
_SAME_RATE = 1 + SAME_RATE  # a clock that is this much faster needs no filter
_PASS_BAND = 0.8  # of the new Nyquist frequency, above which all is stopped
_ATTENUATION = 70  # dB
_ROWS_A_BLOCK = 2**15
_MARGIN = 32  # steps beside a block; neither the filter nor the spline reaches further
_TOO_CLOSE = 0.2  # of the mean step; a spline through such neighbours would blow their noise up
_MOST_JITTER = 0.3  # steps from an even clock; the rounds of `_remove_jitter` diverge from a third
_ROUNDS, _TERMS = 8, 6  # of `_remove_jitter`, and of its Taylor series
_SPLINE_REACH = 6  # rows; a row's pull on a cubic spline falls 3.7 times with each
_FILTER_REACH = 22  # steps: half the length of `_low_pass`

_WIDEST_CLUSTER = 2.5  # times the distance under which two samples count as one
_LEEWAY = 0.25  # of the range of the nearest samples, by which a spline may leave it

_MAX_ORDER = 32
_CONTEXT = 512  # samples at least that `continue_rows` fits its model to

_forecast = same_types(forecast)


def count_steps(last_position: float) -> int:
    """Return how many steps of the grid a stretch covers."""
    return math.floor(last_position + ON_GRID) + 1


def is_on_grid(positions: Floats) -> bool:
    """Tell whether rows lie on 0, 1, 2, ... and can keep their values."""
    return bool(np.abs(positions - np.arange(len(positions))).max() <= ON_GRID)


def count_steps_ahead(positions: Floats, changes: Integers) -> int:
    """Return how many steps `resample` looks ahead. Later rows count for under a hundredth.

    The models that bridge missing values and continue the start are fitted further ahead.
    """
    n_rows = min(_SPLINE_REACH, len(positions) - 1)
    is_filtered = any(_own_step(run) * _SAME_RATE < 1 for run in np.split(positions, changes))
    spline = (positions[n_rows:] - positions[: len(positions) - n_rows]).max()
    return math.ceil(spline - ON_GRID) + _FILTER_REACH * is_filtered


def resample(values: Floats, positions: Floats, changes: Integers) -> Floats:
    """Interpolate (n_channels, n_rows) values from `positions`, which rise from 0, to 0, 1, 2, ...

    `changes` are the first rows at a new rate. Each run that is faster than the grid is filtered
    first. A step is NaN if the nearest row is NaN; at a lower rate, only if all rows within the
    step are NaN too.
    """
    n_steps = count_steps(positions[-1])
    if not len(changes):
        return _resample_run(values, positions, n_steps, _own_step(positions))
    runs = [slice(*ends) for ends in pairwise([0, *changes.tolist(), len(positions)])]
    slowed, places = zip(*(slow_down(values[:, run], positions[run]) for run in runs), strict=True)
    return _resample_run(np.hstack(slowed), np.concatenate(places), n_steps, 1.0)


def slow_down(values: Floats, positions: Floats) -> tuple[Floats, Floats]:
    """Return a run at the steps that it spans if it is faster than they, and else as it is."""
    if (own_step := _own_step(positions)) * _SAME_RATE >= 1:
        return values, positions
    first = math.ceil(positions[0] - _ON_FINE_GRID)
    n_steps = math.floor(positions[-1] + _ON_FINE_GRID) + 1 - first
    if n_steps < 2:
        return _mean_of_known(values), positions.mean(keepdims=True)
    return _resample_run(values, positions - first, n_steps, own_step), first + np.arange(
        n_steps, dtype=np.float64
    )


def _own_step(positions: Floats) -> float:
    """Return the mean step. A few further rows among those on the grid do not shorten it."""
    step = float(positions[-1] - positions[0]) / (len(positions) - 1) if len(positions) > 1 else 1.0
    is_kept = 0.75 < step < 1 and np.mean(np.abs(np.diff(positions) - 1) < _ON_FINE_GRID) > 0.5
    return 1.0 if is_kept else step


def _mean_of_known(values: Floats) -> Floats:
    n_known = np.count_nonzero(values == values, axis=1, keepdims=True)
    return np.nansum(values, axis=1, keepdims=True) / np.where(n_known, n_known, np.nan)


def _resample_run(values: Floats, positions: Floats, n_steps: int, own_step: float) -> Floats:
    """Interpolate to `n_steps` steps, a block at a time."""
    if n_steps == 1:
        return _mean_of_known(values)
    result = np.empty((len(values), n_steps))
    jitter = _find_jitter(positions) if own_step * _SAME_RATE < 1 else None
    size = max(int(_ROWS_A_BLOCK * own_step), 4 * _MARGIN)
    for first in range(0, n_steps, size):
        start, stop = max(first - _MARGIN, 0), min(first + size + _MARGIN, n_steps)
        low, high = np.searchsorted(positions, [start, stop])
        rows = slice(max(low - _MARGIN, 0), high + _MARGIN)
        offsets = None if jitter is None else jitter[rows]
        block = _resample_block(
            values[:, rows], positions[rows] - start, offsets, stop - start, own_step
        )
        result[:, first : first + size] = block[:, first - start :][:, :size]
    return result


def _resample_block(
    values: Floats, positions: Floats, jitter: Floats | None, n_steps: int, own_step: float
) -> Floats:
    is_missing, filled = np.isnan(values), values.copy()
    holed = np.flatnonzero(is_missing.any(axis=1))
    for channel in holed:
        filled[channel] = 0.0 if is_missing[channel].all() else bridge_channel(values[channel])
    first = filled[:, :1]  # taken out, so that a constant channel stays constant to the last digit
    factor = math.ceil(1 / (own_step * _SAME_RATE))
    moves, knots = filled - first, positions
    if jitter is not None:
        moves, knots = _remove_jitter(moves, jitter), positions - jitter * own_step
    at = np.arange((n_steps - 1) * factor + 1) / factor
    fine = moves[:, : len(at)]
    if len(knots) < len(at) or np.abs(knots[: len(at)] - at).max() > _ON_FINE_GRID / factor:
        fine = spline_through_clusters(moves, knots, at, _TOO_CLOSE * own_step)
        if jitter is None:
            _hold_near_samples(fine, moves, knots, at)
    result = first + (fine if factor == 1 else _decimate(fine, factor))
    if factor == 1:  # a row that lies on a step keeps its value, to the last digit
        nearest = np.round(positions).clip(0, n_steps - 1)
        is_kept = np.abs(positions - nearest) <= _ON_FINE_GRID
        result[:, nearest[is_kept].astype(np.intp)] = filled[:, is_kept]
    steps, reach = np.arange(n_steps), 0.5 + own_step / 2
    for channel in holed:
        is_open = np.interp(steps, positions, is_missing[channel]) >= 0.5
        if factor > 1:
            known = positions[~is_missing[channel]]
            is_open &= np.searchsorted(known, steps - reach) == np.searchsorted(
                known, steps + reach
            )
        result[channel, is_open] = np.nan
    return result


def _find_jitter(positions: Floats) -> Floats | None:
    """Return how far each position is from an even clock, in rows.

    Return None if that is too little to matter, or too much for `_remove_jitter`.
    """
    rows = np.arange(len(positions)) - (len(positions) - 1) / 2
    step = rows @ positions / (rows @ rows)
    jitter = (positions - positions.mean()) / step - rows
    return jitter if len(rows) >= 64 and 1e-4 < np.abs(jitter).max() < _MOST_JITTER else None


def _remove_jitter(values: Floats, jitter: Floats) -> Floats:
    """Return the even samples x(n) from the uneven ones x(n + jitter).

    A spline would do that badly for fast tones, and its error would alias. Here each round expands
    the last estimate in a Taylor series, with derivatives by FFT, and subtracts the terms that the
    jitter adds.
    """
    margin, means = 2 * _MARGIN, values.mean(axis=1, keepdims=True)
    fade = np.sin(np.linspace(0, np.pi / 2, margin)) ** 2
    given = continue_rows(values, margin) - means
    given *= np.concatenate([fade, np.ones(len(jitter)), fade[::-1]])
    orders, size = np.arange(1, _TERMS + 1)[:, np.newaxis], next_fast_len(given.shape[1], real=True)
    frequencies = rfftfreq(size)
    roll_off = np.sin(np.pi / 2 * np.minimum((0.5 - frequencies) / 0.05, 1)) ** 2  # keeps it local
    gains = roll_off * np.cumprod(2j * np.pi * frequencies / orders, axis=0)
    powers = np.cumprod(np.tile(np.pad(jitter, margin), (_TERMS, 1)), axis=0)
    even = given
    for _ in range(_ROUNDS):
        terms = irfft(rfft(even, size)[:, np.newaxis] * gains, size)[..., : given.shape[1]]
        even = given - np.einsum("ckt,kt->ct", terms, powers)
    return even[:, margin:-margin] + means


def _decimate(values: Floats, factor: int) -> Floats:
    """Filter out what a lower rate cannot hold, and keep one value in `factor`.

    The ends are continued first, so that the filter has values to read there.
    """
    taps = _low_pass(factor)
    n_before = -(-len(taps) // (2 * factor))  # whole steps of the result
    filtered = upfirdn(
        taps, continue_rows(values, 2 * n_before * factor - len(taps) // 2), 1, factor
    )
    return filtered[:, 2 * n_before :][:, : -(-values.shape[1] // factor)]


@kept
def _low_pass(factor: int) -> Floats:
    n_taps, beta = kaiserord(_ATTENUATION, (1 - _PASS_BAND) / factor)
    return firwin(n_taps | 1, (1 + _PASS_BAND) / 2 / factor, window=("kaiser", beta))


def chords(values: Floats, times: Floats, at: Floats) -> Floats:
    """Interpolate linearly, within the times."""
    before = np.clip(np.searchsorted(times, at) - 1, 0, len(times) - 2)
    share = np.clip((at - times[before]) / (times[before + 1] - times[before]), 0.0, 1.0)
    return values[..., before] * (1 - share) + values[..., before + 1] * share


def spline_near_chords(values: Floats, times: Floats, at: Floats, degree: int) -> Floats:
    """Interpolate (..., n_channels, n_times) values by a spline that cannot swing far out.

    The chords are the straight lines between the samples. The curve strays from a chord by at most
    the largest change of the values over that interval and its two neighbours.
    """
    curve = make_interp_spline(times, values, min(degree, len(times) - 1), axis=-1)(at)
    chord, moves = chords(values, times, at), np.linalg.norm(np.diff(values), axis=-2)
    moves = np.pad(moves, [(0, 0)] * (moves.ndim - 1) + [(1, 1)])
    k = np.clip(np.searchsorted(times, at), 1, len(times) - 1)
    allowed = np.maximum.reduce([moves[..., k - 1], moves[..., k], moves[..., k + 1]])
    swing = np.maximum(np.linalg.norm(curve - chord, axis=-2), allowed)
    share = np.divide(allowed, swing, out=np.zeros_like(swing), where=swing > 0)
    return chord + share[..., np.newaxis, :] * (curve - chord)


def spline_through_clusters(
    values: Floats, times: Floats, at: Floats, least: float | Floats
) -> Floats:
    """Interpolate by a cubic spline. Samples under `least` apart count as one, at their mean.

    A long chain of such samples counts as several.
    """
    is_start = np.diff(times, prepend=-np.inf) >= least
    if not is_start.all():
        since = times - times[is_start][np.cumsum(is_start) - 1]
        is_start[1:] |= np.diff(since // (_WIDEST_CLUSTER * least)) > 0
    starts = np.flatnonzero(is_start)
    sizes = np.diff(starts, append=len(times))
    knots, means = (np.add.reduceat(each, starts, axis=-1) / sizes for each in (times, values))
    if len(knots) == 1:
        return np.repeat(means, len(at), axis=-1)
    return CubicSpline(knots, means, axis=-1)(at)


def _hold_near_samples(curve: Floats, values: Floats, times: Floats, at: Floats) -> None:
    """Clip a spline where it leaves the range of the eight nearest samples by far."""
    after = np.searchsorted(times, at).clip(1, len(times) - 1)
    low = high = np.pad(values, [(0, 0), (4, 3)], "edge")
    for n in (1, 2, 4):  # each pass doubles the samples; SciPy's filters take several times as long
        low, high = np.minimum(low[:, :-n], low[:, n:]), np.maximum(high[:, :-n], high[:, n:])
    leeway = _LEEWAY * (high - low)
    np.clip(curve, (low - leeway).take(after, 1), (high + leeway).take(after, 1), out=curve)


def most_fitted(count: int) -> int:
    """Return how many samples next to an end predict `count` more."""
    return 4 * count + 3


def fill_ends(signals: Floats, count: int, may_thin: bool, context: int = 0) -> None:
    """Overwrite the first and last `count` steps of signals with forecasts from the steps between.

    `signals` is (n_samples, n_channels, n_times), scaled to a peak near 1, and has zeros in those
    steps. At least `count` real steps must lie between them. The channels of a sample share a
    model, which is fitted to at least `context` steps if there are so many. With `may_thin` it may
    be fitted to every few steps of a smooth signal.
    """
    _, n_channels, n_times = signals.shape
    n_fitted = min(n_times - 2 * count, max(most_fitted(count), context))
    errors = np.empty((2, n_channels, n_fitted + LANES))
    coarse = np.empty((n_channels, n_fitted + count + N_AHEAD))
    work = BurgWork(errors[0], errors[1], np.empty(n_channels), np.empty(_MAX_ORDER + 1), coarse)
    _forecast(signals, count, may_thin, work)


def continue_rows(rows: Floats, count: int) -> Floats:
    """Return (n_rows, n_times) rows with `count` more samples at each end. Each has its model."""
    n_times, near = rows.shape[1], max(most_fitted(count), _CONTEXT)
    if n_times > near:
        before, after = (continue_rows(end, count) for end in (rows[:, :near], rows[:, -near:]))
        return np.hstack([before[:, :count], rows, after[:, -count:]])
    steps = np.arange(-count, n_times + count) - (n_times - 1) / 2
    real = steps[count : count + n_times]
    slopes = (rows * real).sum(axis=1, keepdims=True) / max((real**2).sum(), 1e-9)
    lines = rows.mean(axis=1, keepdims=True) + slopes * steps  # a model would let a trend die out
    waves = rows - lines[:, count : count + n_times]
    peaks = np.abs(waves).max(axis=1, keepdims=True)
    waves /= np.where(peaks > 0, peaks, 1.0)
    while n_added := min((len(steps) - waves.shape[1]) // 2, waves.shape[1]):
        longer = np.zeros((len(rows), 1, waves.shape[1] + 2 * n_added))
        longer[:, 0, n_added:-n_added] = waves
        if n_times > 3:
            fill_ends(longer, n_added, may_thin=True, context=_CONTEXT)
        waves = longer[:, 0]
    return lines + peaks * waves
