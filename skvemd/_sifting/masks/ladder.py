"""From cut-offs to the masks that are sifted with, and their cycles."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skvemd._sifting.masks.response import mask_frequency
from skvemd._sifting.options import Options
from skvemd._types import Floats

N_OUTSIDE = 5  # cycles beyond each end, over which the pull of the outermost knots dies away
OFF_GRID = 0.0618  # cycles by which the masks are shifted, so that no knot ties between samples
_LONGEST_STEP = 2.5  # from one cut-off to the next
_STRIDE = 0.6  # of the last mask's period: samples so far apart hold all that it left


class Mask(NamedTuple):
    """One rung of the ladder."""

    slot: int  # the IMF that receives what it takes
    crests: Floats  # the times at which its cycles start, from well before the signal to after it
    strides: tuple[int, int]  # between the samples that are forecast, at each end


def spline_order(options: Options) -> int:
    """Return the order of back projection. With natural ends MEMD is order 2, as is one channel."""
    return 2 if options.directions.shape[1] == 1 else options.derivative_order or 2


def make_ladder(cutoffs: Sequence[float] | Floats, n_times: int, options: Options) -> list[Mask]:
    """Return the masks for constant cut-offs, or for curves of shape (n_imfs, n_frames).

    Frames are evenly spaced from the first sample to the last. A cut-off under half a cycle in the
    signal ends the ladder.
    """
    return [
        Mask(slot, _crests(frequency, n_times), strides)
        for slot, frequency, strides in tune_masks(cutoffs, 0.5 / max(n_times, 2), options)
    ]


def tune_masks(
    cutoffs: Sequence[float] | Floats, slowest: float, options: Options
) -> Iterator[tuple[int, Floats, tuple[int, int]]]:
    """Yield each mask's slot, its frequency in each frame, and its strides, down to `slowest`.

    Knots only sample the signal, so a slow mask would alias fast noise. A long step down is
    therefore taken in several, whose IMFs share a slot.
    """
    above, strides = np.array([0.25]), (1, 1)
    for slot, cutoff in enumerate(cutoffs):
        curve = np.maximum(np.atleast_1d(cutoff), slowest)
        n_steps = max(math.ceil(np.log(above / curve).max() / math.log(_LONGEST_STEP) - 1e-9), 1)
        for n_left in range(n_steps - 1, -1, -1):
            frequency = mask_frequency(
                curve * np.maximum(above / curve, 1) ** (n_left / n_steps),
                spline_order(options),
                options.directions.shape[1],
                options.max_sifts,
            )
            if len(curve) > 1:  # a curve at the very top has no room left, and should take nothing
                frequency += (
                    (0.97 - frequency) * np.interp(curve, [0.43, 0.47], [0, 1]) * (not n_left)
                )
            yield slot, frequency, strides
            before, after = (max(int(_STRIDE / frequency[end]), 1) for end in (0, -1))
            strides = before, after
        above = curve
        if np.max(cutoff) <= slowest:
            break


def _crests(frequency: Floats, n_times: int) -> Floats:
    """Return the times of whole phases. Beyond the ends the frequency stays as it is there."""
    frequency = frequency if len(frequency) > 1 else frequency.repeat(2)
    times = np.arange(len(frequency)) * ((n_times - 1) / (len(frequency) - 1))
    phase = np.zeros(len(times))
    (times[1] * (frequency[1:] + frequency[:-1]) / 2).cumsum(out=phase[1:])
    n_cycles = math.ceil(phase[-1]) + 2 * (N_OUTSIDE + 1)
    whole = np.arange(n_cycles + 1) + (phase[-1] - n_cycles) / 2 + OFF_GRID
    outside = np.minimum(whole, 0) / frequency[0] + np.maximum(whole - phase[-1], 0) / frequency[-1]
    return np.interp(whole, phase, times) + outside
