"""Mark where something stands out, in each frame and band: the tracker's evidence."""

import operator
from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from skvemd._kernels.masked.peak_heights import measure_peaks
from skvemd._sifting.masks.ridges import FEWEST_CYCLES, WIDEST, smoothed_level
from skvemd._sifting.masks.scalogram import Scalogram
from skvemd._sifting.masks.tracking.chance import as_strength, chance_height
from skvemd._sifting.masks.tracking.levelling import without_humps
from skvemd._sifting.masks.tracking.narrow_lines import narrow_searches, narrow_strength
from skvemd._sifting.threads import Team
from skvemd._types import Floats

_FALSE_PEAKS = 0.01  # of the cells, in noise
_LOOKS = 1.8  # independent values in a channel's smoothed level
_FLOOR_FRAMES = 128  # give the median over time to about a tenth


class Peaks(NamedTuple):
    """Tables of shape (n_frames, n_bands), and the level of the noise in each band."""

    strength: Floats  # from 0, where nothing stands out, to 1
    shift: Floats  # from the band's middle to the peak, in bands
    level: Floats  # over the floor, less the most that any band of the frame has
    trust: Floats  # falls to 0 at the ends, where a band sees the signal's reflection
    floor: Floats


def find_peaks(rows: Floats, scalogram: Scalogram, team: Team) -> Peaks:
    """Find the peaks of the scalogram, and add the narrow lines of (n_channels, n_times) rows."""
    searches: list[Callable[[], Any]] = [
        *narrow_searches(rows, scalogram.n_looks),
        partial(_broad_peaks, scalogram),
    ]
    *found, peaks = team.map(operator.call, searches)
    strength = peaks.strength
    narrow = narrow_strength(chain(*found), rows.shape[1], *strength.shape)
    # The scalogram places a line more exactly, wherever it sees the line too.
    narrow[:, 1:] *= narrow[:, 1:] > 2 * strength[:, :-1]
    narrow[:, :-1] *= narrow[:, :-1] > 2 * strength[:, 1:]
    np.maximum(strength, narrow, out=strength)
    return peaks


def _broad_peaks(scalogram: Scalogram) -> Peaks:
    level, trust = smoothed_level(scalogram)
    probed = np.sort(level[:, :: max(level.shape[1] // _FLOOR_FRAMES, 1)])
    floor = without_humps(probed[:, probed.shape[1] // 2], WIDEST)
    level, found = level.T.copy(), np.zeros((3, *level.T.shape))
    measure_peaks(level, floor, chance_height(_LOOKS * scalogram.n_looks, _FALSE_PEAKS), found)
    strength, shift, shortfall = found
    strength[:, scalogram.cycles < FEWEST_CYCLES] = 0.0
    # Beside a higher band, a peak counts by its share of that band's amplitude.
    heard = strength > 0
    strength[heard] = as_strength(strength[heard]) * np.exp(-shortfall[heard] / 2)
    level -= floor
    return Peaks(strength, shift, level - level.max(axis=1, keepdims=True), trust.T, floor)
