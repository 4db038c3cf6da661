"""A slow and obvious twin of the decomposition. It imports nothing from skvemd."""

import math

import numpy as np
from scipy.interpolate import CubicSpline, make_interp_spline


def extrema(h, periodic=False):
    """Positions of the maxima and minima; a plateau counts once, in its middle."""
    n = len(h)
    if periodic:
        return [[i - n for i in kind if n <= i < 2 * n] for kind in extrema(np.tile(h, 3))]
    maxima, minima = [], []
    i = 0
    while i < n:
        j = i
        while j + 1 < n and h[j + 1] == h[i]:
            j += 1
        if i > 0 and j < n - 1:
            if h[i - 1] < h[i] > h[j + 1]:
                maxima.append((i + j) // 2)
            if h[i - 1] > h[i] < h[j + 1]:
                minima.append((i + j) // 2)
        i = j + 1
    return maxima, minima


def mirror_start(h, t, maxima, minima):
    """Rilling's knots before the start, as (time, sample) pairs for maxima and minima."""
    if minima[0] < maxima[0]:
        return mirror_start(-h, t, minima, maxima)[::-1]

    def about(axis, samples):
        return [(2 * t[axis] - t[i], i) for i in samples]

    if h[0] <= h[minima[0]]:
        return about(0, maxima[:2]), about(0, [0, minima[0]])
    upper, lower = about(maxima[0], maxima[1:3]), about(maxima[0], minima[:2])
    if upper[-1][0] > t[0] or lower[-1][0] > t[0]:
        return about(0, maxima[:2]), about(0, minima[:2])
    return upper, lower


def mirrored_knots(h, t, maxima, minima):
    """The times and samples of the upper and of the lower envelope's knots."""
    last = len(h) - 1
    starts = mirror_start(h, t, maxima, minima)
    flipped = [[last - i for i in kind[::-1]] for kind in (maxima, minima)]
    ends = mirror_start(h[::-1], -t[::-1], *flipped)
    both = []
    for start, kind, end in zip(starts, (maxima, minima), ends, strict=True):
        pairs = sorted(start + [(t[i], i) for i in kind] + [(-s, last - i) for s, i in end])
        both.append((np.array([s for s, _ in pairs]), np.array([i for _, i in pairs])))
    return both


def natural_spline(knots, values, order, t):
    if len(knots) <= order:
        return make_interp_spline(knots, values, k=len(knots) - 1)(t)
    knots, t = (times / np.diff(knots).mean() for times in (knots, t))  # else SciPy loses digits
    zero = [(n, np.zeros(values.shape[1])) for n in range(order, 2 * order - 1)]
    return make_interp_spline(
        knots, values, k=2 * order - 1, bc_type=(zero, zero) if zero else None
    )(t)


def periodic_spline(knots, values, degree, t, period):
    knots = np.concatenate([knots + k * period for k in range(-4, 4)] + [knots[:1] + 4 * period])
    values = np.concatenate([values] * 8 + [values[:1]])
    return make_interp_spline(knots, values, k=degree, bc_type="periodic" if degree > 1 else None)(
        t
    )


def envelopes(x, p, order=None, t=None, periodic=False):
    """The upper and lower envelope of x along p, or None with fewer than three extrema."""
    t = np.arange(len(x), dtype=float) if t is None else t
    h = x @ p
    maxima, minima = extrema(h, periodic)
    if len(maxima) + len(minima) < 3:
        return None
    pair = []
    if periodic:
        both = [(t[kind], kind) for kind in (maxima, minima)]
    else:
        both = mirrored_knots(h, t, maxima, minima)
    for knots, samples in both:
        if periodic:
            period = (t[-1] - t[0]) * len(t) / (len(t) - 1)
            cubic = periodic_spline(knots, x[samples], 3, t, period)
            smooth = periodic_spline(knots, x[samples], 2 * (order or 2) - 1, t, period)
        else:
            cubic = CubicSpline(knots, x[samples])(t)
            smooth = natural_spline(knots, x[samples], order, t) if order else cubic
        pair.append(smooth + np.outer((cubic - smooth) @ p, p) if order else cubic)
    return pair


def local_mean(x, directions, order=None, t=None, periodic=False, energy=False):
    """The mean, Rilling's amplitude and Rehman's, or None if all directions are left out."""
    means, projected, lengths, weights = [], [], [], []
    for p in directions:
        pair = envelopes(x, p, order, t, periodic)
        if pair is not None:
            upper, lower = pair
            means.append((upper + lower) / 2)
            projected.append((upper - lower) @ p / 2)
            lengths.append(np.linalg.norm(upper - lower, axis=1) / 2)
            h = x @ p
            steps = np.diff(np.append(h, h[0]) if periodic else h)
            weights.append(np.sum(steps**2) if energy else 1.0)
    if not means:
        return None
    d = x.shape[1]
    mean_cosine = math.gamma(d / 2) / (math.sqrt(math.pi) * math.gamma((d + 1) / 2))
    mean, amplitude, length = (np.average(a, 0, weights) for a in (means, projected, lengths))
    return mean, amplitude / mean_cosine, length


def decompose(x, directions, n_imfs, max_sifts, stop="fixed", **options):
    """The IMFs and the number of sifts of each."""
    imfs, counts, rest = [], [], x
    while len(imfs) < n_imfs and local_mean(rest, directions, **options) is not None:
        mode, n_sifts = rest, 0
        while n_sifts < max_sifts and (found := local_mean(mode, directions, **options)):
            size = np.linalg.norm(found[0], axis=1)
            if stop == "rilling" and n_sifts > 0:
                sigma = size / np.abs(found[1])
                if np.mean(sigma > 0.05) <= 0.05 and sigma.max() <= 0.5:
                    break
            if stop == "rehman":
                sigma = size / found[2]
                if np.mean(sigma > 0.075) <= 0.075 and sigma.max() <= 0.75:
                    break
            mode, n_sifts = mode - found[0], n_sifts + 1
        imfs.append(mode)
        counts.append(n_sifts)
        rest = rest - mode
    return np.array(imfs), counts
