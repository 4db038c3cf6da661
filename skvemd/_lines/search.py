"""Find a line's path through a spectrogram, and the window length at which it is clearest."""

from collections.abc import Callable, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.ndimage import uniform_filter1d

from skvemd._kernels.lines.viterbi import Singles, richest_path
from skvemd._lines.spectrogram import (
    HOPS,
    LEAST_CYCLES,
    PADDING,
    Spectrogram,
    is_visible,
    levelled_spectrogram,
)
from skvemd._types import Floats, Integers

SHORTEST_CYCLES = 1.5 * LEAST_CYCLES  # in the shortest window, at the band's upper edge

# The longest window, in cycles of the band's top. Real lines are seldom steady for longer, and a
# limit keeps the time in proportion to the length.
MOST_CYCLES = 4096

BAND_BINS = 2  # the half width of a line. In a band of fewer, lines outside look as if inside.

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

# A ridge is a harmonic if the lines between its multiples have this share of its contrast, and at
# least so much, over so many windows.
BETWEEN, LEAST_BETWEEN, LASTING = 0.7, 0.3, 8
PRIMES = (2, 3, 5, 7)
HEADROOM = 1.25  # over the lower fundamental, which is well short of its second harmonic

SHOULDER = 2  # bins from a steady line to the first zero of its Hann spectrum
EDGE_BINS = 0.1  # how well a strong peak's place is known. Further out, it is outside the band.
AROUND = 0.5  # of the lowest order's frequency: halfway to the next harmonic

# The score stops growing once a window holds so many cycles, and once a peak is so many times its
# shoulders. Else a long window would win by taking one sideband of a wobbling line for the line.
ENOUGH_CYCLES = 64
SHARP_ENOUGH = 100

# The scatter of a frame's score. A long window has few frames, and must not win by luck.
SCATTER = 1.5
ENOUGH_FRAMES = 64  # to judge a known path. Of twice as many, every other one is enough.


class Ridge(NamedTuple):
    """A fundamental frequency in each frame, with the frames' middles and their length."""

    positions: Floats
    frequency: Floats
    window: int
    clarity: float


class Ceiling(NamedTuple):
    """The highest fundamental that a search may find at each of these steps."""

    positions: Floats
    frequency: Floats


class Windows(NamedTuple):
    """The window lengths to try first, and the limits for the lengths tried between them.

    The lengths are even numbers, at most an octave apart.
    """

    lengths: list[int]
    shortest: float
    longest: float


def list_windows(n_times: int, low: float, high: float, width: float) -> Windows:
    """List the windows for a line between `low` and `high`, which resolve a band of this `width`.

    They reach half of the signal, since a few frames are needed to tell a line from chance. That
    length is always tried, as it may be the only one that parts two close lines. If it holds few
    cycles, or is too short for the band, one of two thirds is added.
    """
    high, half = min(high, 0.5), n_times // 4 * 2
    shortest = max(SHORTEST_CYCLES / high, BAND_BINS / width)
    longest = min(max(MOST_CYCLES / high, ENOUGH_CYCLES / low, 2 * shortest), n_times / 2)
    powers = (2**power for power in range(1, n_times.bit_length()))
    windows = [window for window in powers if shortest <= window <= longest]
    if windows and windows[-1] < half and longest == n_times / 2:
        windows.append(half)
    if not windows or windows[-1] * low < ENOUGH_CYCLES / 2:
        windows.append(max(n_times // 3, 1) * 2)
    return Windows(windows, shortest, longest)


def clearest_ridge(ridge_at: Callable[[int], Ridge], windows: Windows) -> Ridge:
    """Try the windows, then the two lengths between the best and its neighbours."""
    clarity = attrgetter("clarity")
    best = max(map(ridge_at, windows.lengths), key=clarity)
    between = (best.window * quarters // 8 * 2 for quarters in (3, 6))
    others = [window for window in between if windows.shortest <= window <= windows.longest]
    return max([best, *map(ridge_at, others)], key=clarity)


def find_ridge(
    signal: Floats,
    band: tuple[float, float],
    orders: Floats,
    window: int,
    ceilings: Sequence[Ceiling] = (),
) -> Ridge:
    """Find the fundamental in `band` whose orders stand highest over the floor, less its tolls.

    It gains nothing above any of the `ceilings`.
    """
    spectrogram = _spectrogram_of_orders(signal, band, orders, window)
    heard = orders[orders * band[0] < 0.5] if orders.min() * band[0] < 0.5 else orders[-1:]
    n_steps = int((band[1] - band[0]) * heard.max() * window * PADDING) + 1
    candidates, spacing = np.linspace(*band, n_steps + 1, retstep=True)
    reward = contrast(spectrogram.power) @ _comb(spectrogram, candidates, orders, window)
    for ceiling in ceilings:
        highest = np.interp(spectrogram.positions, ceiling.positions, ceiling.frequency)
        reward[candidates > highest[:, None]] = -CHANCE
    frequency = candidates[_trace(reward, float(spacing * heard.mean() * window))]
    score = _clarity(spectrogram, frequency, band, orders, window)
    return Ridge(spectrogram.positions, frequency, window, score)


def find_ceiling(
    signal: Floats, ridge: Ridge, band: tuple[float, float], orders: Floats
) -> Ceiling | None:
    """Tell whether a ridge runs on a harmonic, and return the frequencies to search below.

    The harmonics of a train of pulses are about equally strong, so any of them may win the search.
    If a ridge is d times the fundamental, most other multiples of a d-th of it stand out too.
    Orders without 1, or with fractions, say themselves which lines belong together.
    """
    divisors = [d for d in PRIMES if ridge.frequency.max() / d > band[0]]
    if not divisors or orders[-1] != 1 or (orders % 1).any():
        return None
    window = max(ridge.window, int(min(LEAST_CYCLES / band[0], signal.shape[1])))
    stride, covered = _stride(signal.shape[1], window), np.array([max(orders[0], 2.5), 1])
    spectrogram = _spectrogram_of_orders(signal, band, covered, window, stride)
    contrasts = spectrogram._replace(power=contrast(spectrogram.power))
    found = np.interp(spectrogram.positions, ridge.positions, ridge.frequency)

    def heights(multiples: Floats) -> Floats:
        lines = multiples[:, None] * found
        return uniform_filter1d(
            _power_at(contrasts, lines) * (lines < 0.5), LASTING * HOPS // stride + 1
        )

    least = np.maximum(BETWEEN * heights(orders).mean(axis=0), LEAST_BETWEEN)
    ceiling = np.full(len(found), band[1])
    for d in divisors[::-1]:
        between = np.median(
            heights(np.array([k / d for k in range(1, 2 * d + 2) if k % d])), axis=0
        )
        is_harmonic = (between > least) & (found / d > band[0] - EDGE_BINS / window)
        ceiling[is_harmonic] = HEADROOM * found[is_harmonic] / d
    if (ceiling == band[1]).all():
        return None
    return Ceiling(spectrogram.positions, ceiling)


def read_ridge(signal: Floats, curve: Floats, orders: Floats, window: int) -> Ridge:
    """Judge a known fundamental, of shape (n_times,), as `find_ridge` judges the one it finds."""
    band = curve.min() * (1 - AROUND), curve.max() * (1 + AROUND)
    stride = _stride(len(curve), window)
    spectrogram = _spectrogram_of_orders(signal, band, orders, window, stride)
    frequency = np.interp(spectrogram.positions, np.arange(len(curve)), curve)
    score = _clarity(spectrogram, frequency, band, orders, window, stride)
    return Ridge(spectrogram.positions, frequency, window, score)


def _stride(n_times: int, window: int) -> int:
    return 1 if HOPS * n_times < 2 * ENOUGH_FRAMES * window else 2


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


def _trace(reward: Singles, spacing: float) -> Integers:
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
    signal: Floats, band: tuple[float, float], orders: Floats, window: int, stride: int = 1
) -> Spectrogram:
    """Cover the orders' range and its surroundings. The mean power in that range is 1."""
    low, high = band[0] * orders.min(), band[1] * orders.max()
    below, above = (max(FLOOR_BINS / window, AROUND * end * orders.min()) for end in band)
    covered = low - below, high + above
    spectrogram = levelled_spectrogram(signal, window, covered, stride, np.float32)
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


def _clarity(
    spectrogram: Spectrogram,
    frequency: Floats,
    band: tuple[float, float],
    orders: Floats,
    window: int,
    stride: int = 1,
) -> float:
    """Score each frame's fundamental, in a spectrogram whose band has a mean power of 1.

    A frame scores log(1 + height) + log(1 + sharpness), averaged over the orders. The height is the
    peak over the mean power around it, or in the band if that is more. It grows with the window for
    as long as the line stays in one bin. The sharpness is the peak over its higher shoulder. It
    falls once the line is smeared, and is low on a broad hump.

    The result is the frames' root mean square, in which pauses count little, less its uncertainty.
    """
    lines, lowest = np.outer(orders, frequency), orders.min() * frequency
    peak, below, above = (
        _power_at(spectrogram, lines + bins / window) for bins in (0, -SHOULDER, SHOULDER)
    )
    height = peak / np.maximum(_mean_around(spectrogram, lines, AROUND * lowest), 1)
    height /= np.maximum(lowest * window / ENOUGH_CYCLES, 1)
    sharpness = peak / (np.maximum(below, above) + peak / SHARP_ENOUGH)
    counts = is_visible(lines, window) & _peaks_inside(
        spectrogram, lines, np.outer(orders, band), window
    )
    scores = np.mean((np.log1p(height) + np.log1p(sharpness)) * counts, axis=0)
    return float(np.sqrt(np.mean(scores**2)) - SCATTER / np.sqrt(stride * len(scores)))


def _power_at(spectrogram: Spectrogram, lines: Floats) -> Floats:
    """Read the power at each of (n_orders, n_frames) frequencies."""
    power = spectrogram.power
    return power[np.arange(len(power)), spectrogram.nearest(lines)].astype(np.float64)


def _peaks_inside(
    spectrogram: Spectrogram, lines: Floats, bands: Floats, window: int
) -> NDArray[np.bool_]:
    """Tell where a path is on a peak in its order's band, and not on the slope of another line.

    The peak is the top of a parabola through the logarithms of three neighbouring powers.
    """
    step, edge = 1 / (PADDING * window), EDGE_BINS / window
    middle = spectrogram.frequencies[spectrogram.nearest(lines)]
    low, mid, high = (np.log(_power_at(spectrogram, middle + side)) for side in (-step, 0, step))
    slope, bend = (high - low) / 2, 2 * mid - low - high
    is_peak = np.abs(slope) < bend
    top = middle + step * slope / np.where(is_peak, bend, 1.0)
    return is_peak & (top > bands[:, :1] - edge) & (top < bands[:, 1:] + edge)


def _mean_around(spectrogram: Spectrogram, lines: Floats, reach: Floats) -> Floats:
    """Average the power within `reach` of each of (n_orders, n_frames) frequencies."""
    power = spectrogram.power
    ends = spectrogram.nearest(np.stack([lines - reach, lines + reach], axis=2))
    flat = ends + power.shape[1] * np.arange(len(power))[:, None]
    sums = [np.add.reduceat(power.ravel(), pairs.ravel())[::2] for pairs in flat]
    return np.array(sums) / np.maximum(ends[..., 1] - ends[..., 0], 1)
