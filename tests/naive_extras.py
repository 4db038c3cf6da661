"""Slow twins of the forecast and the overshoot guard. They import nothing from skvemd."""

import itertools

import numpy as np
from scipy.signal import lfilter


def burg(x, order):
    """The prediction-error filter of centred (n_times, n_channels) data, and the errors' drive."""
    noise, model = 1e-9 * np.sum(x**2), np.ones(1)
    for m in range(1, order + 1):
        model = np.append(model, 0)
        forward, backward = (lfilter(taps, 1, x, axis=0)[m:] for taps in (model, model[::-1]))
        error = (np.sum(forward**2) + np.sum(backward**2)) / 2
        cross = np.sum(forward * backward) + noise * model @ model[::-1]
        model = model - cross / (error + noise * model @ model) * model[::-1]
    return model, error / (error + 1000 * noise)


def forecast(x, n_added, n_fitted):
    """The samples that follow x."""
    mean = x[-n_fitted:].mean(axis=0)
    past = x[-n_fitted:] - mean
    model, drive = burg(past, min(32, n_added))
    errors, series = lfilter(model, 1, past, axis=0)[::-1], list(past)
    for i in range(n_added):
        expected = -sum(model[j] * series[-j] for j in range(1, len(model)))
        series.append(expected + drive * min((i + 1) / 64, 1) * errors[i])
    return np.array(series[n_fitted:]) + mean


def fill_gaps(knots, n_times, strict):
    """The knots after long gaps are filled."""
    ratio, fewest, most = (2, 1, 1) if strict else (12, 2, 3)
    gaps, filled = np.diff(knots), set(knots)
    for k, (left, right) in enumerate(itertools.pairwise([0, *knots, n_times - 1])):
        sides = [gaps[: max(k - 1, 0)][-most:], gaps[k:][:most]]
        a, b = (side.mean() if len(side) >= fewest else n_times for side in sides)
        if (right - left) * (2 if k in (0, len(knots)) else 1) > ratio * min(a, b):
            filled |= {left, right}
            while right - left >= 2 * min(a, b):
                if a <= b:
                    left, a = left + int(a), a * 1.2
                else:
                    right, b = right - int(b), b * 1.2
                filled |= {left, right}
    return sorted(filled)


def quiet_gain(x):
    """The gain of each sample of an (n_times, n_channels) signal."""
    steps = np.diff(x, axis=0)
    moving = np.flatnonzero(steps.any(axis=1))
    tangents = steps[moving] / np.linalg.norm(steps[moving], axis=1, keepdims=True)
    sine = np.linalg.norm(np.diff(tangents, axis=0), axis=1) / 2
    half_turns = np.floor(0.5 + np.cumsum(0.64 * sine + 0.36 * sine**5))
    turns = moving[1:][np.diff(half_turns, prepend=0) > 0]
    gaps, t, gain = np.diff(turns), np.arange(len(x)), np.ones(len(x))
    for k, (left, right) in enumerate(itertools.pairwise([-np.inf, *turns, np.inf])):
        sides = [gaps[: max(k - 1, 0)][-4:], gaps[k:][:4]]
        spacing = min(side.mean() if len(side) >= 3 else np.inf for side in sides)
        if min(right, len(x) - 1) - max(left, 0) > 8 * spacing:
            fade = np.clip((np.minimum(t - left, right - t) / spacing - 1) / 2, 0, 1)
            gain *= 1 - 3 * fade**2 + 2 * fade**3
    return gain
