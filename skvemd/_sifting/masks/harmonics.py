"""Keep a wave's harmonics with it.

A steady tone at twice another's frequency may be its harmonic or an oscillation of its own, and no
signal tells which; such tones are parted. But if the slower one's phase wanders, and the faster
follows it, they are one wave.

Both trackers use this module. The one that only stored transformers reach does not measure a
ridge's `duty`, so its ridges always pass that test.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from skvemd._sifting.masks.placement import Wave
from skvemd._sifting.masks.ridges import Ridge
from skvemd._sifting.masks.scalogram import BANDS_AN_OCTAVE, frequency_of, remove_lines

# These limits are tuned. Looser ones keep more harmonics with their wave, but also join more
# oscillations that have nothing to do with each other.

# A harmonic's frequency is at most this multiple of its fundamental's.
_HIGHEST_HARMONIC = 5
# It lies within this many bands of the exact multiple.
_MOST_MISTUNING = 0.7
# It has at most this share of the fundamental's power.
_MOST_POWER = 0.6
# It sounds for at least this share of the time that the fundamental does, since a few bursts may
# fit the phase of a lasting wave by chance.
_LEAST_DUTY = 0.5
# The phases are compared about four times a period, and at least this many times in all.
_FEWEST_POINTS = 12
# *Locking* is 1 if a harmonic's phase follows the fundamental's exactly, and near 0 if the two are
# unrelated. It must exceed this.
_LEAST_LOCKING = 0.8
# *Slip* is how far a harmonic's phase strays from the multiple of the fundamental's. It must be
# under this share of a steady tone's slip.
_MOST_SLIP = 0.4


def join_harmonics(signal: NDArray[Any], ridges: Sequence[Ridge]) -> list[Wave]:
    """Group the ridges of an (n_times, n_channels) signal; both lists come fastest first."""
    waves: list[Wave] = []
    for ridge in reversed(ridges):
        if waves and _is_harmonic(signal, ridge, waves[-1].slowest):
            waves[-1] = Wave(ridge, waves[-1].slowest)
        else:
            waves.append(Wave(ridge, ridge))
    return waves[::-1]


def _is_harmonic(signal: NDArray[Any], ridge: Ridge, fundamental: Ridge) -> bool:
    """Tell whether a ridge's phase follows a multiple of another's better than a steady tone."""
    distance = np.median(fundamental.place - ridge.place)
    number = round(2 ** (distance / BANDS_AN_OCTAVE))
    if (
        not 2 <= number <= _HIGHEST_HARMONIC
        or abs(distance - BANDS_AN_OCTAVE * np.log2(number)) > _MOST_MISTUNING
        or ridge.power > _MOST_POWER * fundamental.power
        or ridge.duty < _LEAST_DUTY * fundamental.duty
    ):
        return False
    rows, t = remove_lines(signal.T[np.newaxis])[0], np.linspace(0, 1, len(signal))
    frequency = np.interp(t, np.linspace(0, 1, len(ridge.place)), frequency_of(fundamental.place))
    phase, period = 2 * np.pi * np.cumsum(frequency), round(1 / np.median(frequency))
    # The averages below are wrong within a period and a half of the ends.
    inner = slice(3 * period // 2, len(t) - 3 * period // 2, max(period // 4, 1))
    if len(t[inner]) < _FEWEST_POINTS:
        return False

    def demodulate(multiple: int) -> NDArray[np.complex128]:
        waves = rows * np.exp(-1j * multiple * phase)
        for _ in range(3):
            waves = uniform_filter1d(waves, period)
        return waves[:, inner]

    slow, fast = demodulate(1), demodulate(number)
    following = fast * np.exp(-1j * number * np.angle(slow))
    turns = np.angle((slow[:, 1:] * slow[:, :-1].conj()).sum(axis=0))  # of all channels together
    wander = number * (phase[inner] + np.append(0, np.cumsum(turns)))
    wander -= np.polyval(np.polyfit(t[inner], wander, 1), t[inner])
    locked = np.abs(following.sum(axis=1)).sum() / np.abs(following).sum()
    slip = np.sqrt(-2 * np.log(min(max(locked, 1e-9), 1.0)))
    return bool(locked > _LEAST_LOCKING and slip < _MOST_SLIP * wander.std())
