"""From cut-offs to the masks that are sifted with, and their cycles.

The *ladder* is all masks of a decomposition, fastest first.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from skvemd._sifting.masks.limit import Response, half_point
from skvemd._sifting.masks.response import mask_frequency
from skvemd._sifting.options import Options
from skvemd._types import Floats

N_OUTSIDE = 5  # cycles beyond each end, over which the pull of the outermost knots dies away
OFF_GRID = 0.0618  # cycles by which the masks are shifted, so that no knot ties between samples

# Two cut-offs in a row differ by at most this factor, or masks are added between them. It is tuned:
# a smaller factor aliases less noise, but needs more masks.
_LONGEST_STEP = 2.5
# The step down to the first cut-off is measured from this frequency, in cycles a step.
_FIRST_ABOVE = 0.25
# A *stride* is the distance between the samples that a forecast uses. It is this share of the
# previous mask's period: samples so far apart still hold all that that mask left.
_STRIDE = 0.6
# A mask of this frequency, in cycles a step, has a knot on nearly every sample. Its envelopes
# follow the signal, so its IMF is next to nothing.
_IDLE_MASK = 0.97
# A curve near the Nyquist frequency has no room for an IMF above it. As the curve rises from the
# first of these frequencies to the second, its mask is blended into the idle one.
_IDLE_RANGE = 0.43, 0.47


class Mask(NamedTuple):
    """One mask of the ladder."""

    slot: int  # the IMF that receives what it takes
    crests: Floats  # the times at which its cycles start, from well before the signal to after it
    strides: tuple[int, int]  # between the samples that are forecast, at each end


def spline_order(options: Options) -> int:
    """Return the derivative order whose splines the envelopes are.

    With natural ends, the cubic splines of MEMD and of a single channel are those of order 2.
    """
    return 2 if options.directions.shape[1] == 1 else options.derivative_order or 2


def response_of(options: Options) -> Response:
    """Return what decides the gain of a mask."""
    return Response(spline_order(options), options.directions.shape[1], options.max_sifts)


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

    Knots only sample the signal, so a slow mask would alias fast noise. If a cut-off lies far below
    the one before, masks are therefore added between them, and all they take goes to one IMF.
    """
    above, strides, response = np.array([_FIRST_ABOVE]), (1, 1), response_of(options)
    for slot, cutoff in enumerate(cutoffs):
        curve = np.maximum(np.atleast_1d(cutoff), slowest)
        n_steps = max(math.ceil(np.log(above / curve).max() / math.log(_LONGEST_STEP) - 1e-9), 1)
        for n_left in range(n_steps - 1, -1, -1):
            rung = curve * np.maximum(above / curve, 1) ** (n_left / n_steps)
            if options.is_limit:
                frequency = rung / half_point(response)
            else:
                frequency = mask_frequency(rung, *response)
            if len(curve) > 1:
                frequency += (
                    (_IDLE_MASK - frequency) * np.interp(curve, _IDLE_RANGE, [0, 1]) * (not n_left)
                )
            yield slot, frequency, strides
            before, after = (max(int(_STRIDE / frequency[end]), 1) for end in (0, -1))
            strides = before, after
        above = curve
        if np.max(cutoff) <= slowest:
            break


def _crests(frequency: Floats, n_times: int) -> Floats:
    """Return the times at which cycles start. Beyond an end the frequency stays as it is there."""
    frequency = frequency if len(frequency) > 1 else frequency.repeat(2)
    times = np.arange(len(frequency)) * ((n_times - 1) / (len(frequency) - 1))
    phase = np.zeros(len(times))
    (times[1] * (frequency[1:] + frequency[:-1]) / 2).cumsum(out=phase[1:])
    n_cycles = math.ceil(phase[-1]) + 2 * (N_OUTSIDE + 1)
    whole = np.arange(n_cycles + 1) + (phase[-1] - n_cycles) / 2 + OFF_GRID
    outside = np.minimum(whole, 0) / frequency[0] + np.maximum(whole - phase[-1], 0) / frequency[-1]
    return np.interp(whole, phase, times) + outside
