"""Find lines that are too narrow to stand out in the scalogram, in the spectrograms of `follow`.

The windows are four times apart. Each serves the frequencies of which it holds about 12 to 100
cycles, so a longer one needs fewer of the signal's samples, and all together cost little more than
the first.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from skvemd._kernels.masked.peak_heights import NEAR
from skvemd._lines.search import CHANCE, contrast
from skvemd._lines.spectrogram import HOPS, LEAST_CYCLES, levelled_spectrogram
from skvemd._sifting.masks.scalogram import band_of, frequency_of
from skvemd._sifting.masks.tracking.chance import as_strength, chance_height
from skvemd._types import Floats

_FIRST_WINDOW, _MOST_SAMPLES = 128, 256  # in a window
_FEWEST_CYCLES = 12  # in a window; the scalogram sees as much as a shorter one
_HIGHEST = 0.4  # cycles a sample after thinning, whose edge rings
_FALSE_PEAKS = 0.01  # of the bins, in noise

# One peak of noise lasts as long as its window, and counts in each frame of that time. So a window
# of more than these cycles counts less, in proportion.
_FULL_CYCLES = 32


class Found(NamedTuple):
    """The narrow lines that one window shows."""

    window: int
    positions: Floats  # the times of its frames
    first_band: int
    strength: Floats  # (n_frames, n_bands)


def narrow_searches(rows: Floats, n_looks: float) -> list[Callable[[], list[Found]]]:
    """Return the searches in (n_channels, n_times) rows, for threads to share.

    Each window must fit four times. All but the first are one search: they share a transform.
    """
    least = float(np.logaddexp(0, chance_height(n_looks, _FALSE_PEAKS))) - CHANCE
    windows = [_FIRST_WINDOW * 4**k for k in range(32) if 4 * _FIRST_WINDOW * 4**k <= rows.shape[1]]
    return [partial(_search, rows, some, least) for some in (windows[:1], windows[1:])]


def narrow_strength(found: Iterable[Found], n_times: int, n_frames: int, n_bands: int) -> Floats:
    """Return the strength of the narrow lines in each (frame, band) of a scalogram."""
    strength, times = np.zeros((n_frames, n_bands)), np.linspace(0, n_times - 1, n_frames)
    for window, positions, first, own in found:
        nearest = np.interp(times, positions, np.arange(len(positions))).round().astype(np.intp)
        is_covered = np.abs(positions[nearest] - times) < window / HOPS
        part = strength[:, first : first + own.shape[1]]
        np.maximum(part, own[nearest], out=part, where=is_covered[:, np.newaxis])
    return strength


def _search(rows: Floats, windows: list[int], least: float) -> list[Found]:
    """Measure with each window, in the rows at every so many steps."""
    n_times, cosines, found = rows.shape[1], None, []
    for window in windows:
        thinned, step = rows, max(window // _MOST_SAMPLES, 1)
        if step > 1:
            if cosines is None:
                unit = 1 << (n_times // _MOST_SAMPLES).bit_length()  # which all steps divide
                n_added = unit * fft.next_fast_len(-(-n_times // unit), real=True) - n_times
                cosines = fft.dct(np.pad(rows, [(0, 0), (0, n_added)], "reflect"), norm="forward")
            thinned = fft.idct(cosines[:, : cosines.shape[1] // step], norm="forward")
        found.append(_measure(thinned[:, : n_times // step], window, step, least))
    return found


def _measure(thinned: Floats, window: int, step: int, least: float) -> Found:
    """Find the strength in each frame and band.

    A band's height is the highest contrast of its bins, less what chance gives. As in the
    scalogram, it must be no lower than its neighbours, and counts by its share of the highest
    amplitude within half an octave.
    """
    n_samples = window // step
    spectrogram = levelled_spectrogram(thinned, n_samples, (LEAST_CYCLES / n_samples, 0.5))
    power = spectrogram.power / spectrogram.power.mean(axis=1, keepdims=True)
    columns = np.arange(np.searchsorted(spectrogram.frequencies, _HIGHEST if step > 1 else 1.0))
    bands = band_of(spectrogram.frequencies[columns] / step).round().astype(np.intp)
    starts = np.flatnonzero(np.diff(bands, prepend=-1))
    heights, tops = (
        np.maximum.reduceat(table[:, : len(columns)], starts, axis=1)[:, ::-1]
        for table in (contrast(power), power)
    )
    shares = np.sqrt(tops / maximum_filter1d(tops, 2 * NEAR + 1)) * (
        tops == maximum_filter1d(tops, 3)
    )
    cycles = window * frequency_of(bands[starts][::-1].astype(np.float64))
    found = (
        as_strength(np.maximum(heights - least, 0)) * shares * np.minimum(_FULL_CYCLES / cycles, 1)
    )
    positions = (spectrogram.positions + 0.5) * step - 0.5
    return Found(window, positions, int(bands[-1]), found[:, cycles >= _FEWEST_CYCLES])
