"""Slow and obvious versions of sifting with infinitely many directions, and of its forecast.

The sifting knows no formula for a gain. It draws real splines, for many phases of the mask.
"""

import functools

import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.optimize import brentq
from scipy.signal import resample

N_PHASES, N_SPARE = 24, 40


def local_mean(mode, frequency, order):
    """Average the envelopes of a periodic (n_times, n_channels) mode, with knots between steps.

    The directions are the axes of a random frame, whose mean p pᵀ is that of the whole sphere.
    """
    n_times, n_channels = mode.shape
    directions = np.linalg.qr(np.random.default_rng(0).standard_normal((n_channels,) * 2))[0]
    fine, steps = resample(mode, 16 * n_times), np.arange(n_times)
    curve = make_interp_spline(
        np.arange(16 * n_times + 1) / 16, np.vstack([fine, fine[:1]]), bc_type="periodic"
    )
    total = np.zeros_like(mode)
    for phase in np.arange(N_PHASES) / N_PHASES:
        knots = (np.arange(-N_SPARE, n_times * frequency + N_SPARE) + phase) / frequency
        values = curve(knots % n_times)
        smoothest = make_interp_spline(knots, values, k=2 * order - 1)(steps)
        projected = make_interp_spline(knots, values @ directions.T, k=3)(steps)
        for p, u in zip(directions, projected.T, strict=True):
            total += smoothest + np.outer(u - smoothest @ p, p)
    return total / (N_PHASES * n_channels)


def take_imf(mode, frequency, order, n_sifts):
    for _ in range(n_sifts):
        mode = mode - local_mean(mode, frequency, order)
    return mode


@functools.cache
def mask_over_cutoff(n_channels, order, n_sifts):
    """Search for the mask that takes half of a tone, which is the same share in each sift."""
    tone = np.cos(2 * np.pi * np.arange(20) / 20)[:, None] * np.ones(n_channels)

    def excess(ratio):
        return (take_imf(tone, ratio / 20, order, 1)[0, 0]) ** n_sifts - 0.5

    return brentq(excess, 1.1, 2.5, xtol=1e-6)


def periodic_imfs(signal, cutoffs, order, n_sifts):
    """One mask for each cut-off, so they must lie close enough to need none between them."""
    imfs, ratio = [], mask_over_cutoff(signal.shape[1], order, n_sifts)
    for cutoff in cutoffs:
        imfs.append(take_imf(signal - sum(imfs), ratio * cutoff, order, n_sifts))
    return np.array(imfs)


def forecast(points, count):
    """Continue (n_points, n_channels) values by Burg's lattice, around any clear trend."""
    known = points[-192:]
    n_known, level = len(known), known.mean(axis=0)
    steps = np.arange(n_known + count) - (n_known - 1) / 2
    line = np.outer(steps, np.linalg.lstsq(steps[:n_known, None], known - level, rcond=None)[0])
    explained = np.sum(line[:n_known] ** 2) / max(np.sum((known - level) ** 2), 1e-300)
    line = level + np.interp(explained, [0.9, 0.98], [0, 1]) * line
    series = list(known - line[:n_known])

    ahead = behind = np.array(series)
    terms, noise = np.ones(1), 1e-5 * np.sum(ahead**2)
    for _ in range(min(31, n_known // 2)):
        ahead, behind, terms = ahead[1:], behind[:-1], np.append(terms, 0)
        cross = np.sum(ahead * behind) + noise * terms @ terms[::-1]
        k = -cross / (np.sum(ahead**2 + behind**2) / 2 + noise * terms @ terms)
        ahead, behind, terms = ahead + k * behind, behind + k * ahead, terms + k * terms[::-1]
    for _ in range(count):
        series.append(-sum((a * series[-j] for j, a in enumerate(terms[1:], 1)), 0 * level))
    return (series + line)[n_known:]


def low_pass(signal, taps, stride):
    """Filter every few steps of a forecast signal, and lay polynomials through ten at a time."""
    points, count = signal[::stride], len(taps) // 2 + 5
    longer = np.vstack([forecast(points[::-1], count)[::-1], points, forecast(points, count)])
    smooth = np.column_stack([np.convolve(column, taps, "valid") for column in longer.T])
    return np.array(
        [
            np.polyfit(np.arange(-4, 6) - t % stride / stride, smooth[t // stride + 1 :][:10], 9)[
                -1
            ]
            for t in range(len(signal))
        ]
    )
