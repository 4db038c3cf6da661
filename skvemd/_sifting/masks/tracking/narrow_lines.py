"""Find lines that are too narrow to stand out in the scalogram, in the spectrograms of `follow`.

The windows are four times apart. Each serves the frequencies of which it holds about 12 to 100
cycles, so a longer one needs fewer of the signal's samples, and all together cost little more than
the first.
"""

from collections.abc import Iterator

import numpy as np
from scipy import fft

from skvemd._lines.search import CHANCE, contrast
from skvemd._lines.spectrogram import HOPS, LEAST_CYCLES, levelled_spectrogram
from skvemd._sifting.masks.scalogram import Scalogram, band_of, frequency_of
from skvemd._sifting.masks.tracking.chance import as_strength, chance_height
from skvemd._types import Floats

_FIRST_WINDOW, _MOST_SAMPLES = 128, 256  # in a window
_FEWEST_CYCLES = 12  # in a window; the scalogram sees as much as a shorter one
_HIGHEST = 0.4  # cycles a sample after thinning, whose edge rings
_FALSE_PEAKS = 0.003  # of the bins. A band holds a few, and so errs as often as in the scalogram.

# One peak of noise lasts as long as its window, and counts in each frame of that time. So a window
# of more than these cycles counts less, in proportion.
_FULL_CYCLES = 24


def narrow_strength(rows: Floats, scalogram: Scalogram) -> Floats:
    """Return the strength of the narrow lines in each (frame, band) of the rows' scalogram."""
    n_bands, n_frames = scalogram.power.shape
    strength, times = np.zeros((n_frames, n_bands)), np.linspace(0, rows.shape[1] - 1, n_frames)
    least = np.logaddexp(0, chance_height(scalogram.n_looks, _FALSE_PEAKS)) - CHANCE
    for window, step, thinned in _thinned(rows):
        positions, first, heights = _heights(thinned, window, step)
        bands = np.arange(first, first + heights.shape[1], dtype=np.float64)
        found = as_strength(np.maximum(heights - least, 0))
        found *= np.minimum(_FULL_CYCLES / (window * frequency_of(bands)), 1)
        nearest = np.interp(times, positions, np.arange(len(positions))).round().astype(np.intp)
        is_covered = np.abs(positions[nearest] - times) < window / HOPS
        part = strength[:, first : first + len(bands)]
        np.maximum(part, found[nearest], out=part, where=is_covered[:, np.newaxis])
    return strength


def _thinned(rows: Floats) -> Iterator[tuple[int, int, Floats]]:
    """Yield each window that fits four times, with a step and the rows at every such step."""
    n_times, window, cosines = rows.shape[1], _FIRST_WINDOW, None
    while 4 * window <= n_times:
        if (step := window // _MOST_SAMPLES) <= 1:
            yield window, 1, rows
        else:
            if cosines is None:
                unit = 1 << (n_times // _MOST_SAMPLES).bit_length()  # which all steps divide
                n_added = unit * fft.next_fast_len(-(-n_times // unit), real=True) - n_times
                cosines = fft.dct(np.pad(rows, [(0, 0), (0, n_added)], "reflect"), norm="forward")
            thinned = fft.idct(cosines[:, : cosines.shape[1] // step], norm="forward")
            yield window, step, thinned[:, : n_times // step]
        window *= 4


def _heights(thinned: Floats, window: int, step: int) -> tuple[Floats, int, Floats]:
    """Return the frames' times, a first band, and the highest contrast in each band from there.

    A band that is lower than one beside it holds only the flank of a line, and gets zero.
    """
    n_samples = window // step
    spectrogram = levelled_spectrogram(thinned, n_samples, (LEAST_CYCLES / n_samples, 0.5))
    power, frequencies = spectrogram.power, spectrogram.frequencies
    ends = _FEWEST_CYCLES / n_samples, _HIGHEST if step > 1 else 1.0
    used = slice(*np.searchsorted(frequencies, ends))
    bands = band_of(frequencies[used] / step).round().astype(np.intp)
    starts = np.flatnonzero(np.diff(bands, prepend=-1))
    contrasts = contrast(power / power.mean(axis=1, keepdims=True))[:, used]
    heights = np.maximum.reduceat(contrasts, starts, axis=1)[:, ::-1].astype(np.float64)
    rises = np.diff(heights, axis=1) > 0
    heights[:, :-1] *= ~rises
    heights[:, 1:] *= rises
    return (spectrogram.positions + 0.5) * step - 0.5, int(bands[-1]), heights
