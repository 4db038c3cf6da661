"""Ridges: the oscillations that stand out in a scalogram.

`find_ridges` serves "learn", whose scalogram has one frame. Only stored transformers give it more:
the tracker finds its ridges in `tracking`, and smooths and describes them here.

Places are bands, so higher is slower. Levels are natural logarithms of power. The level of noise
that was averaged over n looks fluctuates by about 1 / √n, which is the unit called *chance* here.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import grey_opening, minimum_filter1d

from skvemd._kernels.masked.paths import best_path, smooth_rows
from skvemd._sifting.masks.scalogram import Scalogram
from skvemd._types import Floats, Integers

REACH = 16  # bands to each side of a ridge that its profile covers

_SMOOTHING = 0.7  # cycles over which power is averaged, to each side
_EDGE = 1.5  # cycles from an end within which a band is not trusted
LOOKS_A_CYCLE = 0.3
DEPTH = 1e-6  # of a frame's greatest power; anything fainter is leakage
WIDEST = 21  # bands; a wider hump counts as the colour of the noise
FEWEST_CYCLES = 2.0  # in the signal; the bends of a trend make slower humps
_TOLL = 0.25  # for moving a path by one band, in cycles of full reward
_CLOSEST = 2  # bands between two ridges
_MOST_RIDGES, _MOST_FAILURES = 16, 3


class Ridge(NamedTuple):
    """One oscillation."""

    place: Floats  # (n_frames,)
    profile: Floats  # (2 * REACH + 1,): the mean power, from above it to below it
    floor: Floats  # likewise, of the noise
    least_margin: float = 0.0  # bands to a cut-off, if it needs more than others do
    duty: float = 1.0  # about the share of the time in which it sounds, if that was measured

    @property
    def power(self) -> float:
        """The mean power on the ridge."""
        return float(self.profile[REACH])


def find_ridges(scalogram: Scalogram) -> list[Ridge]:
    """Return the ridges, fastest first. Each is the best path through what the others left."""
    n_bands, n_frames = scalogram.power.shape
    frames, cycles_a_frame = np.arange(n_frames), scalogram.cycles / n_frames
    level, trust = smoothed_level(scalogram)
    floor = grey_opening(np.median(level, axis=1), WIDEST, mode="nearest")

    # The reward saturates, so that no path leaves its oscillation for a stronger one.
    averaged = np.minimum(scalogram.cycles, 4 * _SMOOTHING) if n_frames > 1 else scalogram.cycles
    excess = level - (floor + 0.3 + 1.5 * _chance(scalogram, averaged))[:, np.newaxis]
    sharpness = _sharpness(level)
    reward = np.tanh(np.maximum(np.minimum(excess, sharpness), 0.0) / 2).T.copy()
    reward[:, scalogram.cycles < FEWEST_CYCLES] = 0.0

    ridges: list[Ridge] = []
    toll, n_failures = _TOLL / np.maximum(cycles_a_frame, 0.05), 0
    totals, moves, path = np.empty((2, n_bands)), np.empty(reward.shape, np.int8), frames.copy()
    while len(ridges) < _MOST_RIDGES and n_failures < _MOST_FAILURES:
        if best_path(reward, toll, totals, moves, path) <= 0:
            break
        weight = np.exp(level[path, frames]) * trust[path, frames] * (reward[frames, path] + 1e-6)
        # A blunt ridge's top wanders by chance, and is smoothed over more cycles.
        n_cycles = 1.5 + 4 / max(sharpness[path, frames] @ weight / weight.sum(), 0.3) ** 2
        place = smooth_ridge(
            path + _summit(level, path), weight, n_cycles / cycles_a_frame[path].mean()
        )
        ridge = describe_ridge(scalogram, np.clip(place, 0, n_bands - 1), floor)
        if _stands_out(ridge, scalogram, path) and all(_is_apart(ridge, other) for other in ridges):
            ridges.append(ridge)
        else:
            n_failures += 1
        near = np.clip(path + np.arange(-_CLOSEST, _CLOSEST + 1)[:, np.newaxis], 0, n_bands - 1)
        reward[frames, near] = 0.0
    ridges.sort(key=lambda ridge: ridge.place.mean())
    return without_echoes(ridges, scalogram)


def smoothed_level(scalogram: Scalogram) -> tuple[Floats, Floats]:
    """Return the level of the power over a cycle or two, and how far each point is trusted."""
    n_bands, n_frames = scalogram.power.shape
    trust = scalogram.trust(np.arange(n_bands), _EDGE)
    power = _running_means(scalogram.power, trust, _SMOOTHING / (scalogram.cycles / n_frames))
    faintest = DEPTH * np.maximum(power.max(axis=0), 1e-3 * power.max())
    return np.log(np.maximum(power, faintest)), trust


def without_echoes(ridges: list[Ridge], scalogram: Scalogram) -> list[Ridge]:
    """Drop the slow ridges that the ends may have made of faster ones, which come first."""
    return [ridge for k, ridge in enumerate(ridges) if not _is_echo(ridge, ridges[:k], scalogram)]


def _chance(scalogram: Scalogram, n_cycles: Floats) -> Floats:
    return (scalogram.n_looks * (1 + LOOKS_A_CYCLE * n_cycles)) ** -0.5


def _running_means(rows: Floats, weights: Floats, reach: Floats) -> Floats:
    """Return the weighted running means of rows, each over its own number of frames."""
    both = np.concatenate([rows * weights, weights])
    smooth_rows(both, np.tile(np.exp(-1 / reach), 2))
    return both[: len(rows)] / np.maximum(both[len(rows) :], 1e-300)


def _sharpness(level: Floats) -> Floats:
    """Return how far each point stands above the lowest of four bands, on its worse side."""
    padded = np.full((len(level) + 8, level.shape[1]), level.min())
    padded[4:-4] = level
    lowest = minimum_filter1d(padded, 4, axis=0, origin=-2)
    return level - np.maximum(lowest[: len(level)], lowest[5 : 5 + len(level)])


def _summit(level: Floats, path: Integers) -> Floats:
    """Return the way from a path to the top of the parabola through it and its neighbours."""
    bands = np.clip(path + np.arange(-1, 2)[:, np.newaxis], 0, len(level) - 1)
    above, on, below = level[bands, np.arange(len(path))]
    return np.clip(0.5 * (below - above) / np.maximum(2 * on - above - below, 1e-3), -1.5, 1.5)


def smooth_ridge(places: Floats, weight: Floats, reach: float) -> Floats:
    """Smooth a ridge over `reach` frames. Where it is silent, it runs straight across.

    This is Whittaker's smoother, with a little tension so that the curve levels off after the last
    sound. It runs on blocks of frames, since its condition grows with the reach to the fourth.
    """
    frames, reach = np.arange(len(places)), min(reach, len(places))
    weight = np.minimum(3 * weight / (weight @ weight / weight.sum()), 1.0) + 1e-9
    size = max(int(reach / 8), 1)
    starts = frames[::size]
    sums, totals = np.add.reduceat([weight * places, weight], starts, axis=1) / size
    if len(starts) < 3:
        return np.full(len(places), sums.sum() / totals.sum())
    stiffness, tension = (reach / size) ** 4, 0.02 * (reach / size) ** 2
    bends, slopes, bands = (
        np.ones(len(starts) - 2),
        np.ones(len(starts) - 1),
        np.zeros((3, len(starts))),
    )
    bands[0] = (
        totals + stiffness * np.convolve(bends, [1, 4, 1]) + tension * np.convolve(slopes, [1, 1])
    )
    bands[1, :-1] = stiffness * np.convolve(bends, [-2, -2]) - tension
    bands[2, :-2] = stiffness
    curve = solveh_banded(bands, sums, lower=True, check_finite=False)
    heard = places[weight > 0.1]
    curve = np.clip(curve, heard.min() - 3, heard.max() + 3)
    return np.interp(frames, starts + (size - 1) / 2, curve)


def describe_ridge(scalogram: Scalogram, place: Floats, floor: Floats) -> Ridge:
    """Average the power along a ridge, and along the curves whole bands above and below it."""
    curves = np.clip(place + np.arange(-REACH, REACH + 1)[:, np.newaxis], 0, len(floor) - 1)
    trust = scalogram.trust(np.array([int(place.mean())]), _EDGE)[0]
    noise = np.exp(floor)[curves.astype(np.intp)] @ trust / trust.sum()
    return Ridge(place, scalogram.along(curves, trust), noise)


def _stands_out(ridge: Ridge, scalogram: Scalogram, path: Integers) -> bool:
    """Tell whether a ridge is higher above the noise and its valleys than chance makes it."""
    chance = _chance(scalogram, scalogram.cycles[path].mean())
    # A path that is free to move picks up the noise's own peaks.
    picked = 0.4 * scalogram.n_looks**-0.5 if len(path) > 1 else 0.0
    level = np.log(ridge.profile / ridge.power)
    valleys = [
        side[: np.argmax(np.append(side[2:] > 0, True)) + 2].min()
        for side in (level[REACH::-1], level[REACH:])
    ]
    excess = np.log(ridge.power / ridge.floor[REACH])
    return bool(excess > 0.4 + picked + 3 * chance and -max(valleys) > max(1.5 * chance, 0.1))


def _is_apart(ridge: Ridge, other: Ridge) -> bool:
    """Tell whether a ridge keeps its side of another, and its distance, most of the time."""
    distance = ridge.place - other.place
    return bool(np.mean(distance * np.sign(distance.mean()) > _CLOSEST) >= 0.7)


def _is_echo(ridge: Ridge, faster: list[Ridge], scalogram: Scalogram) -> bool:
    """Tell whether a ridge of a few cycles may be what the reflection of faster ones leaks."""
    own, *others = (scalogram.cycles[int(each.place.mean())] for each in (ridge, *faster))
    leak = 0.15 * own * sum(each.power / n**2 for each, n in zip(faster, others, strict=True))
    return bool(own < 5 and ridge.power < leak)
