"""One scalogram of all channels, in which a channel counts by how clean it is, not how loud."""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from skvemd._lines.spectrogram import SILENCE, hann, squared
from skvemd._sifting.masks.ridges import DEPTH, WIDEST
from skvemd._sifting.masks.scalogram import Scalogram, band_centres, band_powers
from skvemd._types import Floats

_PROBED_STEPS, _PROBED_BINS = 4096, 128  # enough to tell a correlation to about a tenth


class Levelled(NamedTuple):
    """The pooled scalogram, and what each channel holds on average."""

    scalogram: Scalogram
    spectra: Floats  # (n_channels, n_bands): the level of the mean amplitude


def level_channels(rows: Floats, n_threads: int) -> Levelled:
    """Sum the power of (n_channels, n_times) rows, each band scaled to one floor of noise."""
    each = band_powers(rows, n_threads, by_channel=True)
    means = np.sqrt(each).mean(axis=2, dtype=np.float64) ** 2  # artefacts sway amplitudes less
    spectra = np.log(np.maximum(means, DEPTH * means.max(axis=1, keepdims=True)) + SILENCE)
    floors = without_humps(spectra, WIDEST)
    power = np.einsum("cbf,cb->bf", each, np.exp(floors.mean(axis=0) - floors))
    cycles = band_centres(rows.shape[1]) * rows.shape[1]
    return Levelled(Scalogram(power, cycles, _count_looks(rows)), spectra)


def without_humps(levels: Floats, width: int) -> Floats:
    """Cut off each hump that is under `width` bands wide, along the last axis."""
    return maximum_filter1d(minimum_filter1d(levels, width, mode="nearest"), width, mode="nearest")


def _count_looks(rows: Floats) -> float:
    """Return the number of independent channels, (tr C)² / tr C², for their coherence C.

    C is taken from phases alone, evenly over the octaves, so that no loud hum decides it.
    """
    if len(rows) == 1:
        return 1.0
    start = rows[:, :_PROBED_STEPS]
    spectra = fft.rfft(start * hann(start.shape[1]))
    bins = (spectra.shape[1] - 1) * np.exp2(np.arange(_PROBED_BINS) * (-6 / _PROBED_BINS))
    probed = spectra[:, bins.astype(np.intp)]
    phases = probed / (np.abs(probed) + SILENCE)
    coherence = phases @ phases.conj().T
    return max(float(np.trace(coherence).real ** 2 / (squared(coherence).sum() + SILENCE)), 1.0)
