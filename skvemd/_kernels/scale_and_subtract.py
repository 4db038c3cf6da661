"""Passes over whole signals: centre and scale them, and take IMFs out of them.

NumPy would need dozens of calls for these, which take longer than sifting a short signal.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import kernel, step
from skvemd._types import Floats

_NEGLIGIBLE = 1e-11  # of the signal's peak; the summed splines round at about a tenth of this
_EPSILON = float(np.finfo(np.float64).eps)
_LARGEST_EXPONENT = 1023


class Levels(NamedTuple):
    """What `normalise` finds, a sample a row."""

    centre: Floats  # (n_samples, n_channels)
    unit: Floats  # a power of two
    floor: Floats  # the size below which a scaled mode is only rounding
    turns: NDArray[np.bool_]  # whether any channel both rises and falls


@step
def _extremes(row: Floats) -> tuple[float, float]:
    low = high = row[0]
    for t in range(len(row)):
        low, high = min(low, row[t]), max(high, row[t])
    return low, high


@kernel
def normalise(values: Floats, start: int, stop: int, levels: Levels) -> None:
    """Centre the leading channels of (n_samples, n, n_times) signals, and scale to a peak near 1.

    Only the samples from `start` to `stop` count.
    """
    for sample in range(len(values)):
        peak, offset, turns = 0.0, 0.0, False
        for c in range(levels.centre.shape[1]):
            row = values[sample, c, start:stop]
            low, high = _extremes(row)
            centre = levels.centre[sample, c] = low if low == high else low / 2 + high / 2
            peak = max(peak, max(high - centre, centre - low))
            offset = max(offset, abs(centre) if low < high else 0.0)
            rises = falls = False
            for t in range(len(row) - 1):
                rises, falls = rises | (row[t + 1] > row[t]), falls | (row[t + 1] < row[t])
            turns |= rises & falls

        exponent = min(math.frexp(peak)[1], _LARGEST_EXPONENT)
        unit = levels.unit[sample] = math.ldexp(1.0, exponent)  # its inverse may overflow
        for c in range(levels.centre.shape[1]):
            row, centre = values[sample, c, start:stop], levels.centre[sample, c]
            for t in range(len(row)):
                row[t] = (row[t] - centre) / unit
        # An offset has cost the values their last digits.
        levels.floor[sample] = _NEGLIGIBLE * (peak / unit) + 2 * _EPSILON * (offset / unit)
        levels.turns[sample] = turns and 2 * (peak / unit) > levels.floor[sample]


@kernel
def measure(values: Floats, start: int, stop: int, out: Floats, square: Floats) -> None:
    """Write each signal's greatest distance from its mean, and its peak, to the rows of `out`.

    `square` is scratch, with an entry for each sample from `start` to `stop`.
    """
    for sample in range(len(values)):
        peak = 0.0
        for c in range(values.shape[1]):
            row, total = values[sample, c, start:stop], 0.0
            for t in range(len(row)):
                total, peak = total + row[t], max(peak, abs(row[t]))
            mean = total / len(row)
            for t in range(len(row)):
                square[t] = (row[t] - mean) * (row[t] - mean) + (square[t] if c else 0.0)
        out[0, sample], out[1, sample] = math.sqrt(_extremes(square)[1]), peak


@kernel
def take_imfs(
    rest: Floats,
    imfs: Floats,
    real: tuple[int, int],
    bound: Floats,
    floor: Floats,
    found: NDArray[np.bool_],
) -> int:
    """Subtract the IMFs that were `found` from the rests, and set the others to zero.

    The *rest* is what the IMFs so far have left of a signal. Where subtracting the IMF would push a
    real sample of the rest beyond `bound`, the rest is clipped, and the excess is added to the IMF.

    Afterwards `found` tells which rests are still more than rounding. Returns their number.
    """
    n_left = 0
    for sample in range(len(found)):
        widest, limit = 0.0, bound[sample]
        for c in range(rest.shape[1]):
            row, imf = rest[sample, c], imfs[sample, c]
            for t in range(len(row)):
                imf[t] = imf[t] if found[sample] else 0.0
                row[t] -= imf[t]
            low, high = _extremes(row[real[0] : real[1]])
            widest = max(widest, high - low)
            if max(high, -low) > limit:
                for t in range(real[0], real[1]):
                    excess = row[t] - min(max(row[t], -limit), limit)
                    row[t], imf[t] = row[t] - excess, imf[t] + excess
        found[sample] &= widest > floor[sample]
        n_left += found[sample]
    return n_left
