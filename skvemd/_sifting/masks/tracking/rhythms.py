"""Find rhythms that are too faint or too broad to trace, but show in a channel's mean spectrum."""

import numpy as np

from skvemd._sifting.masks.ridges import LOOKS_A_CYCLE
from skvemd._sifting.masks.tracking.levelling import Levelled, without_humps
from skvemd._sifting.masks.tracking.tracing import ROOM
from skvemd._types import Floats

# Bands to each side that a rhythm's IMF keeps. Its edges are lost in the noise, so it gets about an
# octave, as noise does.
RHYTHM_MARGIN = 3.5

_WIDEST = 11  # bands: a hump of more than about an octave fits no IMF
_DEVIATIONS = 3.0  # of a mean level, by which a hump in a single channel must stand out
_RIPPLE = 0.1  # a hump that is lower is no rhythm, however sure
_FEWEST_CYCLES = 5  # in the signal. With fewer, the mean is no surer than one frame.


def find_rhythms(levelled: Levelled, ridges: list[Floats]) -> list[int]:
    """Return the bands of the humps that keep clear of the ridges and of each other."""
    spectra, cycles = levelled.spectra, levelled.scalogram.cycles
    humps = (spectra - without_humps(spectra, _WIDEST)).max(axis=0)
    deviations = np.sqrt(_DEVIATIONS**2 + 2 * np.log(len(spectra)))  # the most of all channels
    heights = humps - _RIPPLE - deviations / np.sqrt(1 + LOOKS_A_CYCLE * cycles)
    is_top = np.r_[False, humps[1:-1] >= np.maximum(humps[:-2], humps[2:]), False][: len(humps)]
    tops = np.flatnonzero(is_top & (heights > 0) & (cycles >= _FEWEST_CYCLES))
    taken, found = [(ridge.min(), ridge.max()) for ridge in ridges], []
    for band in tops[np.argsort(-heights[tops])].tolist():
        if all(max(start - band, band - end) >= ROOM + 1 for start, end in taken):
            taken.append((band, band))
            found.append(band)
    return found
