"""Decide whether there is more power along a curve than chance would put there.

Each frame's power on the curve is tested against that of its flanks, which gives a *surprise*,
−log p. A line may last for only a part of the signal, so the verdict rests on the stretch of frames
whose surprises exceed an allowance by the most (Page's test).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import fdtrc

from skvemd._lines.baseband import Baseband, baseband_frames
from skvemd._lines.spectrogram import SILENCE, is_visible, squared
from skvemd._types import Floats

FLANK_VALUES = 2.8  # the four flanks are worth so many independent ones, under a Hann taper
HUMP = 1.5  # the curved spectrum of a noise may be so many times its flanks, and is no line

# Noise has a mean surprise of at most 1 along a given curve. A search picks its peaks, and so is
# allowed more.
GIVEN_ALLOWANCE = 1.5
FOUND_ALLOWANCE = 2.0

# With these allowances, under 1 % of simulated noises exceed this plus 2 log(n_frames).
THRESHOLD = 8.0


def stands_out(
    signal: Floats,
    frequency: Floats,
    counts: NDArray[np.bool_],
    windows: list[int],
    allowance: float,
) -> bool:
    """Tell whether a line runs along the curve where it `counts`, at any of the window lengths."""
    for window in windows:
        (frames,) = baseband_frames(signal, frequency[None], window)
        middles = frames.positions.astype(int)
        counted = counts[middles] & is_visible(frequency[middles], window)
        if _exceeds(_surprise(frames) * counted, allowance):
            return True
    return False


def _exceeds(surprise: Floats, allowance: float) -> bool:
    totals = np.r_[0.0, np.cumsum(surprise - allowance)]
    best_stretch = np.max(totals - np.minimum.accumulate(totals))
    return bool(best_stretch > THRESHOLD + 2 * np.log(len(surprise)))


def _surprise(frames: Baseband) -> Floats:
    """Return −log p of each frame, by an F test of all channels together."""
    noise = frames.noise()
    level = noise.mean(axis=1, keepdims=True)
    ratio = (squared(frames.line) / level).sum(axis=0) / (noise / level).sum(axis=0)
    freedom = 2 * _independent_channels(frames)
    chance = fdtrc(freedom, FLANK_VALUES * freedom, ratio / HUMP)
    return -np.log(chance + np.finfo(float).tiny)


def _independent_channels(frames: Baseband) -> float:
    """Return (tr C)² / tr C², where C is the correlation of the channels' noise."""
    flanks = frames.flanks.reshape(len(frames.flanks), -1)
    flanks = flanks / np.sqrt(frames.noise().mean(axis=1, keepdims=True) * flanks.shape[1])
    correlation = flanks @ flanks.conj().T
    return max(np.trace(correlation).real ** 2 / (squared(correlation).sum() + SILENCE), 1.0)
