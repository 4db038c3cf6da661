"""Curves through unevenly spaced samples. Time is the last axis of all values.

A plain spline swings far out across a pause, and between two close samples of noise.
"""

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from skvemd._types import Floats

_WIDEST_CLUSTER = 2.5  # times the distance under which two samples count as one
_NEIGHBOURS, _LEEWAY = 8, 0.25  # a curve may leave the range of so many samples by this share of it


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


def hold_within_neighbours(curve: Floats, values: Floats, times: Floats, at: Floats) -> None:
    """Clip a curve through samples where it leaves the range of the nearest ones by far."""
    after = np.searchsorted(times, at).clip(1, len(times) - 1)
    low, high = minimum_filter1d(values, _NEIGHBOURS), maximum_filter1d(values, _NEIGHBOURS)
    leeway = _LEEWAY * (high - low)
    np.clip(curve, (low - leeway).take(after, -1), (high + leeway).take(after, -1), out=curve)
