"""Find a line's path through the spectrogram of one window length."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from skvemd._kernels.lines.viterbi import Singles, richest_path
from skvemd._lines.clarity import AROUND, clarity
from skvemd._lines.spectrogram import HOPS, PADDING, Spectrogram, is_visible, levelled_spectrogram
from skvemd._types import Floats, Integers

# The floor under a bin is taken from so many bins on each side. A line fills four bins, and so
# lifts its own floor little.
FLOOR_BINS = 20

# No floor is lower than this share of the band's mean power. Else the faintest ripple in a clean
# signal would stand as high above its surroundings as the strongest line.
FAINT = 1e-5

CHANCE = 0.85  # the mean of log(1 + power / floor) in noise

# The penalty in each frame for a path that moves by one bin a window. It grows with the square of
# the speed. At about four bins a window, where a line is smeared out, it equals what a path can
# gain by chasing the peaks of noise.
TOLL = 0.05
MOST_MOVE = 2  # bins a frame, which is half the width of a line


class Ridge(NamedTuple):
    """A fundamental frequency in each frame, with the frames' middles and their length."""

    positions: Floats
    frequency: Floats
    window: int
    clarity: float


def find_ridge(signal: Floats, band: tuple[float, float], orders: Floats, window: int) -> Ridge:
    """Find the fundamental in `band` whose orders stand highest over the floor, less its tolls."""
    spectrogram = _spectrogram_of_orders(signal, band, orders, window)
    heard = orders[orders * band[0] < 0.5] if orders.min() * band[0] < 0.5 else orders[-1:]
    n_steps = int((band[1] - band[0]) * heard.max() * window * PADDING) + 1
    candidates, spacing = np.linspace(*band, n_steps + 1, retstep=True)
    reward = contrast(spectrogram.power) @ _comb(spectrogram, candidates, orders, window)
    frequency = candidates[trace(reward, float(spacing * heard.mean() * window))]
    score = clarity(spectrogram, frequency, band, orders, window)
    return Ridge(spectrogram.positions, frequency, window, score)


def read_ridge(signal: Floats, curve: Floats, orders: Floats, window: int) -> Ridge:
    """Judge a known fundamental, of shape (n_times,), as `find_ridge` judges the one it finds."""
    band = curve.min() * (1 - AROUND), curve.max() * (1 + AROUND)
    spectrogram = _spectrogram_of_orders(signal, band, orders, window)
    frequency = np.interp(spectrogram.positions, np.arange(len(curve)), curve)
    score = clarity(spectrogram, frequency, band, orders, window)
    return Ridge(spectrogram.positions, frequency, window, score)


def contrast(power: Singles) -> Singles:
    """Return log(1 + power / floor) − CHANCE, for (n_frames, n_frequencies) powers near 1.

    The floor is the geometric mean of the bins around. The logarithm makes a line that lasts worth
    more than a short loud one.
    """
    floor = np.log(power + np.float32(FAINT))
    uniform_filter1d(floor, 2 * FLOOR_BINS * PADDING + 1, output=floor, mode="mirror")
    ratio = np.divide(power, np.exp(floor, out=floor), out=floor)
    ratio += 1
    return np.subtract(np.log(ratio, out=ratio), CHANCE, out=ratio)


def trace(reward: Singles, spacing: float) -> Integers:
    """Return each frame's column on the best path through `reward`, which may be overwritten.

    The columns are `spacing` bins apart.
    """
    n_frames, n_columns = reward.shape
    moves = spacing * np.arange(n_columns)
    toll = (TOLL * (HOPS * moves[moves <= MOST_MOVE]) ** 2).astype(np.float32)
    path = np.empty(n_frames, np.int64)
    richest_path(np.ascontiguousarray(reward), toll, np.empty(n_columns, np.float32), path)
    return path


def _spectrogram_of_orders(
    signal: Floats, band: tuple[float, float], orders: Floats, window: int
) -> Spectrogram:
    """Cover the orders' range and its surroundings. The mean power in that range is 1."""
    low, high = band[0] * orders.min(), band[1] * orders.max()
    below, above = (max(FLOOR_BINS / window, AROUND * end * orders.min()) for end in band)
    spectrogram = levelled_spectrogram(signal, window, (low - below, high + above))
    first, last = spectrogram.nearest(np.array([low, high]))
    spectrogram.power[:] /= spectrogram.power[:, first : last + 1].mean(axis=1, keepdims=True)
    return spectrogram


def _comb(
    spectrogram: Spectrogram, candidates: Floats, orders: Floats, window: int
) -> sparse.csc_array:
    """Return the (n_frequencies, n_candidates) matrix that averages over a candidate's orders."""
    lines = np.outer(orders, candidates)
    visible = is_visible(lines, window)
    n_frequencies, column = len(spectrogram.frequencies), np.nonzero(visible)[1]
    place = np.interp(lines[visible], spectrogram.frequencies, np.arange(n_frequencies))
    below = np.minimum(place.astype(int), n_frequencies - 2)
    shares = np.r_[below + 1 - place, place - below] / len(orders)
    where = np.r_[below, below + 1], np.r_[column, column]
    return sparse.csc_array((shares, where), (n_frequencies, len(candidates)), np.float32)
