"""Curves through unevenly spaced samples. Time is the last axis of all values.

A plain spline swings far out across a pause, and between two close samples of noise.
"""

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline

from skvemd._types import Floats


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
    """Interpolate by a cubic spline. Samples under `least` apart count as one, at their mean."""
    starts = np.flatnonzero(np.diff(times, prepend=-np.inf) >= least)
    sizes = np.diff(starts, append=len(times))
    knots, means = (np.add.reduceat(each, starts, axis=-1) / sizes for each in (times, values))
    if len(knots) == 1:
        return np.repeat(means, len(at), axis=-1)
    return CubicSpline(knots, means, axis=-1)(at)
