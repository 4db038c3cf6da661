"""Slow twins of masked sifting and of the search for ridges. They import nothing from skvemd."""

import itertools
import math

import numpy as np
from naive import natural_spline
from scipy.signal import lfilter


def knots_of(x, crests, p, phase, side):
    """The samples at which one envelope has its knots."""
    amplitude, periods, last = 30 * np.sqrt(np.mean(x**2)), np.diff(crests), len(x) - 1
    knots = [math.floor(crests[1] - 0.75 * periods[1])]
    for k in range(1, len(periods) - 1):
        crest, reach = crests[k] + phase * periods[k], max(periods[k] / 4, 1)
        before, after = (min(max(math.floor(crest + d + 0.5), 0), last) for d in (-reach, reach))
        pull = side * (x[after] - x[before]) @ p / (np.pi * amplitude)
        room = (periods[k - 1 : k + 2].min() - 1) / 4
        knots.append(math.floor(crest + room * pull / (1 + abs(pull)) + 0.5))
    return np.array([*knots, math.ceil(crests[-2] + 0.75 * periods[-2])])


def forecast(x, stride, n_added):
    """The samples that follow x."""
    known = x[::-stride][:64][::-1]
    past = known - known.mean(axis=0)
    steps = np.arange(len(past) + n_added // stride + 6) - (len(past) - 1) / 2
    line = np.outer(steps, np.linalg.lstsq(steps[: len(past), None], past, rcond=None)[0])
    line *= np.interp(np.sum(line[: len(past)] ** 2) / (np.sum(past**2) or 1), [0.7, 0.9], [0, 1])
    past = past - line[: len(past)]
    noise, model = 1e-8 * np.sum(past**2), np.ones(1)
    for m in range(1, min(24, len(past) // 2) + 1):
        model = np.append(model, 0)
        forward, backward = (lfilter(taps, 1, past, axis=0)[m:] for taps in (model, model[::-1]))
        power = (np.sum(forward**2) + np.sum(backward**2)) / 2 + noise * model @ model
        cross = np.sum(forward * backward) + noise * model @ model[::-1]
        model = model - cross / (power or 1) * model[::-1]
    series = list(past)
    for _ in range(n_added // stride + 6):
        series.append(0 * past[0] - sum(model[j] * series[-j] for j in range(1, len(model))))
    values = []
    for place in len(past) - 1 + np.arange(1, n_added + 1) / stride:
        first = max(int(place) - 2, 0)
        near = np.arange(first, first + 6)
        weights = [np.prod([(place - j) / (i - j) for j in near if j != i]) for i in near]
        values.append(weights @ (series + line)[first : first + 6])
    return np.array(values) + known.mean(axis=0)


def take_imf(x, crests, strides, directions, order, n_sifts, boundary):
    """What one mask takes from a centred signal."""
    envelopes = [
        (p, knots_of(x, crests, p, (m + 0.5) / (2 * len(directions)) + half, side))
        for m, p in enumerate(directions)
        for half, side in [(0, 1), (0.5, -1)]
    ]
    t = np.arange(envelopes[0][1][0], envelopes[0][1][-1] + 1)
    before, after = -t[0], t[-1] - len(x) + 1
    if boundary == "forecast":
        ends = forecast(x[::-1], strides[0], before)[::-1], forecast(x, strides[1], after)
        mode = np.vstack([ends[0], x, ends[1]])
    else:
        mode = np.pad(x, [(before, after), (0, 0)], "reflect" if boundary == "mirror" else "wrap")
    for _ in range(n_sifts):
        curves = []
        for p, knots in envelopes:
            cubic, smooth = (
                natural_spline(knots, mode[knots + before], n, t) for n in (2, order or 2)
            )
            curves.append(smooth + np.outer((cubic - smooth) @ p, p))
        mode = mode - np.mean(curves, axis=0)
    return mode[before:-after]


def decompose(x, masks, n_imfs, *options):
    """The IMFs, given each mask's slot, cycles and strides."""
    imfs, rest = np.zeros((n_imfs, *x.shape)), x - x.mean(axis=0)
    for slot, crests, strides in masks:
        imf = take_imf(rest, crests, strides, *options)
        imfs[slot] += imf
        rest = rest - imf
    return imfs


def band_power(x, frequency):
    """The power of an (n_times, n_channels) signal in one band, by convolution."""
    deviation = 8 / (2 * np.pi * frequency)
    t = np.arange(-int(5 * deviation), int(5 * deviation) + 1)
    window = np.exp(-0.5 * (t / deviation) ** 2)
    wavelet = window / window.sum() * np.exp(2j * np.pi * frequency * t)
    return sum(2 * np.abs(np.convolve(channel, wavelet, "same")) ** 2 for channel in x.T)


def smooth_row(row, keep):
    distance = np.abs(np.subtract.outer(np.arange(len(row)), np.arange(len(row))))
    return keep**distance @ row * (1 - keep) / (1 + keep)


def worth(path, reward, toll):
    """What a path collects, or minus infinity if it is not allowed."""
    total = reward[np.arange(len(path)), path].sum()
    for frame, (a, b) in enumerate(itertools.pairwise(path)):
        if a != b and (abs(a - b) > 3 or min(reward[frame, a], reward[frame + 1, b]) <= 0):
            return -np.inf
        total -= toll[b] * abs(a - b)
    return total


def ridge_worth(path, reward, toll, dearest):
    """What a ridge's path collects, less the toll of each band that it enters."""
    total = reward[np.arange(len(path)), path].sum()
    for frame, (a, b) in enumerate(itertools.pairwise(path), start=1):
        for band in range(a + 1, b + 1) if b > a else range(b, a):
            here = reward[frame, band]
            total -= toll[band] * min(1 / here**2 if here else np.inf, dearest[frame])
    return total


def peak_at(row, floor, band, least):
    """A peak's height beyond the least, its shift and its shortfall; zeros if there is none."""
    three = np.pad(row, 1, "edge")[band : band + 3]
    sides = row[max(band - 4, 0) : band + 1], row[band : band + 5]
    valley = max(side.min() for side in sides if len(side) > 1)
    excess = row - floor
    over_frame = max(
        row[band] - valley, excess[band] - excess[max(band - 10, 0) : band + 11].mean()
    )
    height = min(excess[band], over_frame)
    if row[band] < three.max() or height <= least:
        return 0, 0, 0
    bend, slope, _ = np.polyfit([-1, 0, 1], three, 2)
    return height - least, -slope / (2 * bend), max(map(max, sides)) - row[band]
