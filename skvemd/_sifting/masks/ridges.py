"""Ridges: the oscillations that stand out in a scalogram.

A *place* is a position in the scalogram, counted in bands, so higher is slower. A *level* is the
natural logarithm of a power, and the *floor* is the level of the noise. A *look* is one independent
measure of a power. The level of noise that was averaged over n looks fluctuates by about 1 / √n,
which is the unit called *chance* here.

"learn" calls `find_ridges` with a scalogram of one frame. The tracker finds its ridges in
`tracking`, and only smooths and describes them here.

Only stored transformers call `find_ridges` with several frames, by way of `stored_tracker`. So only
they reach its branches for several frames, the moves of `best_path`, and the constants marked so.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solveh_banded
from scipy.ndimage import grey_opening, minimum_filter1d

from skvemd._kernels.masked.paths import best_path, smooth_rows
from skvemd._sifting.masks.scalogram import Scalogram
from skvemd._types import Floats, Integers

REACH = 16  # bands to each side of a ridge that its profile covers

# The constants below are tuned. Lower thresholds find fainter oscillations, but take more peaks of
# noise for ridges. More smoothing steadies a ridge, but follows its changes less closely.

# Power is averaged over this many cycles to each side.
_SMOOTHING = 0.7
# Within this many cycles of an end, a band is trusted less, since it sees the signal's reflection.
_EDGE = 1.5
# Averaging a band's power over one more cycle adds this many looks.
LOOKS_A_CYCLE = 0.3
# Power under this share of a frame's greatest is taken for leakage, and is raised to that share.
DEPTH = 1e-6
# For that rule, a quiet frame's greatest power counts as at least this share of the overall one.
_QUIETEST_FRAME = 1e-3
# A hump that is wider than this many bands counts as the colour of the noise.
WIDEST = 21
# A ridge has at least this many cycles in the signal, since the bends of a trend make slower humps.
FEWEST_CYCLES = 2.0

# A point rewards a path if its level is above the floor by this much plus so many times chance.
_POINT_EXCESS, _POINT_CHANCES = 0.3, 1.5
# A path is a ridge if its mean level is above the floor by this much plus so many times chance.
_RIDGE_EXCESS, _RIDGE_CHANCES = 0.4, 3
# The level must also fall on both sides of it, by at least this much and so many times chance.
_VALLEY_DEPTH, _VALLEY_CHANCES = 0.1, 1.5
# A point's sharpness is judged against this many bands on each side.
_N_BESIDE = 4
# A ridge lies at most this many bands from the path by which it was found.
_FURTHEST_SUMMIT = 1.5
# Two ridges are more than this many bands apart.
_CLOSEST = 2
# The search ends after this many ridges, or after this many paths that were no ridge.
_MOST_RIDGES, _MOST_FAILURES = 16, 3
# Only a ridge with fewer cycles in the signal than this may be an echo; see `_is_echo`.
_ECHO_CYCLES = 5
# This scales the power that faster ridges are taken to leak into such a ridge.
_LEAK = 0.15

# In `smooth_ridge`, a frame gets full weight if this many times its weight reaches the typical one.
_WEIGHT_GAIN = 3
# A frame with more than this share of full weight counts as one in which the ridge is heard.
_HEARD = 0.1
# The smooth curve stays within this many bands of the range in which the ridge is heard.
_MOST_OVERSHOOT = 3
# This weighs the curve's slope against its bend: more levels it off sooner, but flattens sweeps.
_TENSION = 0.02
# Frames are pooled into blocks, about this many to the reach of the smoothing.
_BLOCKS_A_REACH = 8

# The rest matter only with several frames, and so only to stored transformers.

# Moving a path by one band costs as much as this many cycles of full reward.
_TOLL = 0.25
# For that toll, a frame counts as at least this many cycles, so that slow paths can still move.
_SHORTEST_FRAME = 0.05
# A ridge is smoothed over the first number of cycles, plus the second over its squared sharpness.
_SHARP_CYCLES, _BLUNT_CYCLES = 1.5, 4
# In that rule the sharpness counts as at least this, which limits the smoothing.
_LEAST_SHARPNESS = 0.3
# A moving path picks up the noise's own peaks, so it must be higher by this much over √n_looks.
_PICKED_UP = 0.4
# Two ridges must keep their distance for at least this share of the time.
_SHARE_APART = 0.7


class Ridge(NamedTuple):
    """One oscillation."""

    place: Floats  # (n_frames,)
    profile: Floats  # (2 * REACH + 1,): the mean power, from above it to below it
    floor: Floats  # (2 * REACH + 1,): the noise's power in the same bands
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
    threshold = floor + _POINT_EXCESS + _POINT_CHANCES * _chance(scalogram, averaged)
    excess = level - threshold[:, np.newaxis]
    sharpness = _sharpness(level)
    reward = np.tanh(np.maximum(np.minimum(excess, sharpness), 0.0) / 2).T.copy()
    reward[:, scalogram.cycles < FEWEST_CYCLES] = 0.0

    ridges: list[Ridge] = []
    toll, n_failures = _TOLL / np.maximum(cycles_a_frame, _SHORTEST_FRAME), 0
    totals, moves, path = np.empty((2, n_bands)), np.empty(reward.shape, np.int8), frames.copy()
    while len(ridges) < _MOST_RIDGES and n_failures < _MOST_FAILURES:
        if best_path(reward, toll, totals, moves, path) <= 0:
            break
        weight = np.exp(level[path, frames]) * trust[path, frames] * (reward[frames, path] + 1e-6)
        # A blunt ridge's top wanders by chance, and is smoothed over more cycles.
        mean_sharpness = sharpness[path, frames] @ weight / weight.sum()
        n_cycles = _SHARP_CYCLES + _BLUNT_CYCLES / max(mean_sharpness, _LEAST_SHARPNESS) ** 2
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
    faintest = DEPTH * np.maximum(power.max(axis=0), _QUIETEST_FRAME * power.max())
    return np.log(np.maximum(power, faintest)), trust


def without_echoes(ridges: list[Ridge], scalogram: Scalogram) -> list[Ridge]:
    """Drop the ridges that may be echoes; see `_is_echo`. The list comes fastest first."""
    return [ridge for k, ridge in enumerate(ridges) if not _is_echo(ridge, ridges[:k], scalogram)]


def _chance(scalogram: Scalogram, n_cycles: Floats) -> Floats:
    """Return how much the level of noise fluctuates, once averaged over so many cycles."""
    return (scalogram.n_looks * (1 + LOOKS_A_CYCLE * n_cycles)) ** -0.5


def _running_means(rows: Floats, weights: Floats, reach: Floats) -> Floats:
    """Return the weighted running means of rows, each over its own number of frames."""
    both = np.concatenate([rows * weights, weights])
    smooth_rows(both, np.tile(np.exp(-1 / reach), 2))
    return both[: len(rows)] / np.maximum(both[len(rows) :], 1e-300)


def _sharpness(level: Floats) -> Floats:
    """Return how far each point stands above the lowest band nearby, on its shallower side."""
    padded = np.full((len(level) + 2 * _N_BESIDE, level.shape[1]), level.min())
    padded[_N_BESIDE:-_N_BESIDE] = level
    lowest = minimum_filter1d(padded, _N_BESIDE, axis=0, origin=-(_N_BESIDE // 2))
    return level - np.maximum(lowest[: len(level)], lowest[_N_BESIDE + 1 :][: len(level)])


def _summit(level: Floats, path: Integers) -> Floats:
    """Return the distance, in bands, from a path to the top of a parabola fitted across it."""
    bands = np.clip(path + np.arange(-1, 2)[:, np.newaxis], 0, len(level) - 1)
    above, on, below = level[bands, np.arange(len(path))]
    shift = 0.5 * (below - above) / np.maximum(2 * on - above - below, 1e-3)
    return np.clip(shift, -_FURTHEST_SUMMIT, _FURTHEST_SUMMIT)


def smooth_ridge(places: Floats, weight: Floats, reach: float) -> Floats:
    """Smooth a ridge over `reach` frames. Where it is silent, it runs straight across.

    This is Whittaker's smoother, with a little tension so that the curve levels off after the last
    sound. It runs on blocks of frames, since the condition number of its matrix grows with the
    fourth power of the reach.
    """
    frames, reach = np.arange(len(places)), min(reach, len(places))
    weight = np.minimum(_WEIGHT_GAIN * weight / (weight @ weight / weight.sum()), 1.0) + 1e-9
    size = max(int(reach / _BLOCKS_A_REACH), 1)
    starts = frames[::size]
    sums, totals = np.add.reduceat([weight * places, weight], starts, axis=1) / size
    if len(starts) < 3:
        return np.full(len(places), sums.sum() / totals.sum())
    stiffness, tension = (reach / size) ** 4, _TENSION * (reach / size) ** 2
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
    heard = places[weight > _HEARD]
    curve = np.clip(curve, heard.min() - _MOST_OVERSHOOT, heard.max() + _MOST_OVERSHOOT)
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
    picked = _PICKED_UP * scalogram.n_looks**-0.5 if len(path) > 1 else 0.0
    level = np.log(ridge.profile / ridge.power)
    valleys = [
        side[: np.argmax(np.append(side[2:] > 0, True)) + 2].min()
        for side in (level[REACH::-1], level[REACH:])
    ]
    excess = np.log(ridge.power / ridge.floor[REACH])
    is_high = excess > _RIDGE_EXCESS + picked + _RIDGE_CHANCES * chance
    return bool(is_high and -max(valleys) > max(_VALLEY_CHANCES * chance, _VALLEY_DEPTH))


def _is_apart(ridge: Ridge, other: Ridge) -> bool:
    """Tell whether a ridge keeps its side of another, and its distance, most of the time."""
    distance = ridge.place - other.place
    return bool(np.mean(distance * np.sign(distance.mean()) > _CLOSEST) >= _SHARE_APART)


def _is_echo(ridge: Ridge, faster: list[Ridge], scalogram: Scalogram) -> bool:
    """Tell whether a slow ridge may be an artefact.

    Mirroring the signal's ends leaks the power of faster ridges into slow bands. An *echo* is a
    ridge of a few cycles that is no stronger than that leak.
    """
    own, *others = (scalogram.cycles[int(each.place.mean())] for each in (ridge, *faster))
    leak = _LEAK * own * sum(each.power / n**2 for each, n in zip(faster, others, strict=True))
    return bool(own < _ECHO_CYCLES and ridge.power < leak)
