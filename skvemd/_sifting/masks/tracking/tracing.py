"""Join the peaks into ridges.

The best path through the peaks is the first ridge. The search is then repeated in the room above it
and in the room below it, so ridges never cross, and the clearer one has the right of way.
"""

from typing import NamedTuple

import numpy as np

from skvemd._kernels.masked.ridge_path import ridge_path
from skvemd._sifting.masks.ridges import smooth_ridge
from skvemd._sifting.masks.scalogram import BANDS_AN_OCTAVE
from skvemd._sifting.masks.tracking.chance import as_height
from skvemd._sifting.masks.tracking.peaks import Peaks
from skvemd._types import Floats, Integers

ROOM = 3  # bands between two ridges; no cut-off parts closer ones

_LOUDNESS = 0.1  # a peak's reward goes with this power of its level: a half for 30 dB less
_BESIDE = 0.7  # of a peak's reward goes to the bands beside it, so that a path need not jitter

# A reward grows by so many times the reward an octave above it. So a path keeps to a fundamental
# while that is faint, and does not go on along its harmonic.
_OCTAVE = 2.0

# What it costs to move by one band, in cycles of full reward. Along a line it is the first figure
# over the squared reward, so only a clear line can bend a path sharply. Through a band where
# nothing is heard, it is the second figure in a pause, as between two syllables. It rises to the
# third while something else sounds, since the path would then be leaving one line for another.
_TOLL, _TOLL_IN_PAUSE, _TOLL_IN_SOUND = 0.5, 2.5, 150.0

_PARALLEL = 1.3  # a free path picks up noise, and must beat a parallel one by this factor
_APART = 1.5  # two tones are further apart than so many times the range that either covers
_STRAY = 0.03  # of the reward in a path's best band
_ALLOWANCE = 0.3  # the mean height beyond chance that a path picks up in rough noise
_MOST_TRIES = 3  # in one room
_SMOOTHING = 1.5  # cycles, for a line of full strength; a fainter one's place is less sure
_STEADY = 2.0, 0.1  # bands by which a straight ridge may stray, at a strength of 0 and of 1


class _Path(NamedTuple):
    worth: float
    bands: Integers
    peaks: Integers  # the band of the strongest peak on the path or beside it
    guide: Floats  # the ridge that it runs parallel to, or zeros


class Tracer:
    """The search in one signal. `cycles` is how many cycles of each band the signal holds."""

    def __init__(self, peaks: Peaks, cycles: Floats) -> None:
        self._peaks, self._frames = peaks, np.arange(len(peaks.strength))
        self._cycles_a_frame = cycles / len(self._frames)
        self._reward = _rewards(peaks)
        # The most that each band's peaks can add to `_stands_out`, over its threshold.
        self._promise = as_height(peaks.strength).mean(axis=0) * np.sqrt(cycles)

    def ridges(self, upper: Floats | None = None, lower: Floats | None = None) -> list[Floats]:
        """Return the places of the ridges between two others, fastest first."""
        top = np.full(len(self._frames), -np.inf) if upper is None else upper + ROOM
        bottom = np.full(len(self._frames), np.inf) if lower is None else lower - ROOM
        guides = [ridge for ridge in (upper, lower) if ridge is not None and np.ptp(ridge) > ROOM]
        place = self._clearest(top, bottom, guides)
        if place is None:
            return []
        if len(closed := np.flatnonzero(top > bottom)):
            top[closed] = bottom[closed] = (top[closed] + bottom[closed]) / 2
        place = np.clip(place, top, bottom)
        return [*self.ridges(upper, place), place, *self.ridges(place, lower)]

    def _clearest(self, top: Floats, bottom: Floats, guides: list[Floats]) -> Floats | None:
        """Return the place of the best path between two curves that is more than chance.

        If a path fails, a faster one may still pass, since it has more cycles in fewer frames.
        """
        for _ in range(_MOST_TRIES):
            first, reward = self._reward_between(top, bottom)
            if not reward.any():
                break
            path = self._one_oscillation(reward, first, guides)
            cells = self._frames, path.peaks
            strength = self._peaks.strength[cells] * (reward[self._frames, path.bands - first] > 0)
            if self._stands_out(path, strength):
                return self._smooth(path, path.peaks + self._peaks.shift[cells], strength)
            bottom = np.minimum(bottom, path.bands - ROOM)
        return None

    def _reward_between(self, top: Floats, bottom: Floats) -> tuple[int, Floats]:
        """Return a first band, and the rewards from there on, which are zero outside the curves.

        The table is empty if all peaks in those bands together could not stand out.
        """
        bands = np.flatnonzero(np.convolve(self._promise, np.ones(3))[1:-1])
        bands = bands[(bands >= top.min()) & (bands <= bottom.max())]
        if self._promise[bands].sum() <= 1:
            return 0, np.zeros(0)
        bands = np.arange(bands[0], bands[-1] + 1)
        is_inside = (bands >= top[:, np.newaxis]) & (bands <= bottom[:, np.newaxis])
        return int(bands[0]), self._reward[:, bands[0] : bands[-1] + 1] * is_inside

    def _one_oscillation(self, reward: Floats, first: int, guides: list[Floats]) -> _Path:
        """Return the best path, free or parallel to a guide, that joins no separate tones."""
        path = self._free_path(reward, first)
        columns = np.clip(path.peaks - first, 0, reward.shape[1] - 1)
        collected = reward[self._frames, path.bands - first] * self._cycles_a_frame[path.bands]
        if (own := _main_range(np.bincount(columns, collected).astype(float))) is not None:
            path = self._free_path(reward[:, own], first + own.start)
        for guide in guides:
            total, columns = _parallel_path(reward, guide)
            if _PARALLEL * total > path.worth:
                path = self._path(_PARALLEL * total, columns + first, guide)
        return path

    def _free_path(self, reward: Floats, first: int) -> _Path:
        """Return the best path through a table whose first column is band `first`."""
        n_frames, n_bands = reward.shape
        sound = np.convolve(reward.max(axis=1), np.full(3, 1 / 3))[1:-1] / reward.max()
        dearest = (_TOLL_IN_PAUSE + (_TOLL_IN_SOUND - _TOLL_IN_PAUSE) * sound) / _TOLL
        toll, path = _TOLL / self._cycles_a_frame[first : first + n_bands], self._frames.copy()
        scratch = np.empty((2, n_bands)), np.empty(reward.shape, np.int16)
        worth = ridge_path(np.ascontiguousarray(reward), toll, dearest, *scratch, path)
        return self._path(worth, path + first, np.zeros(n_frames))

    def _path(self, worth: float, bands: Integers, guide: Floats) -> _Path:
        last = len(self._cycles_a_frame) - 1
        near = np.array([bands, np.maximum(bands - 1, 0), np.minimum(bands + 1, last)])
        strongest = self._peaks.strength[self._frames, near].argmax(axis=0)
        return _Path(worth, bands, near[strongest, self._frames], guide)

    def _stands_out(self, path: _Path, strength: Floats) -> bool:
        """Tell whether some stretch of a path is higher than chance makes it, by Page's test.

        Each cycle adds its height less an allowance, and each move takes off its toll. In noise
        that sum strays by about the root of the number of cycles.
        """
        cycles, height = self._cycles_a_frame[path.bands], as_height(strength)
        gains = (height - _ALLOWANCE) * cycles
        gains[1:] -= 2 * _TOLL * np.abs(np.diff(path.bands - path.guide.round()))
        totals = np.cumsum(np.append(0, gains))
        return bool(np.max(totals - np.minimum.accumulate(totals)) > np.sqrt(cycles.sum()))

    def _smooth(self, path: _Path, place: Floats, strength: Floats) -> Floats:
        """Smooth the peaks' distance from the guide. It is constant unless they show otherwise."""
        weight = strength * self._peaks.trust[self._frames, path.bands] + 1e-12
        shares = weight / weight.sum()
        usual = weight @ shares  # where the line is heard
        reach = _SMOOTHING / usual**2 / self._cycles_a_frame[path.bands].mean()
        distance = smooth_ridge(place - path.guide, weight, reach)
        mean = distance @ shares
        is_steady = np.sqrt((distance - mean) ** 2 @ shares) < np.interp(usual, [0, 1], _STEADY)
        return path.guide + (mean if is_steady else distance)


def _rewards(peaks: Peaks) -> Floats:
    """Return what a path collects in each frame and band."""
    heard, own = peaks.strength > 0, np.zeros(peaks.strength.shape)
    own[heard] = peaks.strength[heard] * peaks.trust[heard] * np.exp(_LOUDNESS * peaks.level[heard])
    reward = own.copy()
    own *= _BESIDE
    np.maximum(reward[:, 1:], own[:, :-1], out=reward[:, 1:])
    np.maximum(reward[:, :-1], own[:, 1:], out=reward[:, :-1])
    reward[:, BANDS_AN_OCTAVE:] *= 1 + _OCTAVE * reward[:, :-BANDS_AN_OCTAVE]
    return reward


def _parallel_path(reward: Floats, guide: Floats) -> tuple[float, Integers]:
    """Return the reward and the columns of the best path at a fixed ratio to a ridge."""
    rounded = guide.round().astype(np.intp)
    rise = rounded.max() - rounded
    totals = np.bincount((np.arange(reward.shape[1]) + rise[:, np.newaxis]).ravel(), reward.ravel())
    return float(totals.max()), np.clip(totals.argmax() - rise, 0, reward.shape[1] - 1)


def _main_range(totals: Floats) -> slice | None:
    """Return the bands of the main tone, if a path has joined tones that a straight cut-off parts.

    `totals` are the cycles of full reward that the path collects in each band. A band with less
    than one, and with next to nothing beside the best band, was only passed through.

    Two ranges of bands are separate tones if there is room between them, and clearly more than
    either covers. The pieces of a sweep that fades for a while are wider than their gap.
    """
    first, *others = np.flatnonzero(totals >= min(_STRAY * totals.max(), 1)).tolist()
    runs = [[first, first]]
    for band in others:
        if band - runs[-1][1] > ROOM:
            runs.append([band, band])
        runs[-1][1] = band
    tones = runs[:1]
    for start, end in runs[1:]:
        if start - tones[-1][1] > _APART * max(end - start, tones[-1][1] - tones[-1][0]):
            tones.append([start, end])
        tones[-1][1] = end
    if len(tones) == 1:
        return None
    start, end = max(tones, key=lambda tone: totals[tone[0] : tone[1] + 1].sum())
    return slice(max(start - 1, 0), end + 2)
