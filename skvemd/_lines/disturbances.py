"""Find the part of a signal that reference channels explain.

The way from a disturbance into the signal changes with time and with frequency, but smoothly. So
the short-time spectra are cut into tiles of a few bins, and each tile gets a ridge regression on
the tiles around it. Pooling over frequencies spares a line that comes close to the disturbance.
"""

from functools import partial

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from skvemd._lines.search import FLOOR_BINS
from skvemd._lines.spectrogram import SILENCE, Complexes, bins_between, squared, tapered_frames
from skvemd._types import Floats

TILE_BINS = 4  # the width of a line

# The regression's weights are Gaussian, with a standard deviation of one tile and one frame. That
# pools some fifty values, enough for so many reference channels. More get more frames.
SOURCES_A_FRAME = 3

# The ridge is this share of the reference's mean power in the band, times the share of the signal
# that it leaves unexplained. So a faint bin of the reference is not blown up to fit the line, and
# a disturbance that the reference explains in full is removed in full.
RIDGE = 0.3
JITTER = 1e-6  # of each reference channel's own power, in case two of them are alike


def explained(signal: Floats, reference: Floats, band: tuple[float, float], window: int) -> Floats:
    """Return what the reference explains of the signal, in `band` and as far around as the floor.

    `window` must be even.
    """
    margin = FLOOR_BINS / window
    kept = bins_between(band[0] - margin, band[1] + margin, window)
    inner = bins_between(*band, window)
    first, last = ((place - kept.start) // TILE_BINS for place in (inner.start, inner.stop - 1))
    targets, sources = _tiles(signal, window, kept), _tiles(reference, window, kept)
    fitted = sources @ _gains(targets, sources, slice(first, last + 1))
    return _overlap_add(fitted, window, kept)[:, : signal.shape[1]]


def _gains(targets: Complexes, sources: Complexes, band: slice) -> Complexes:
    """Regress the targets on the sources, to (n_frames, n_tiles, n_sources, n_targets)."""
    spread = max(sources.shape[3] / SOURCES_A_FRAME, 1), 1
    pool = partial(gaussian_filter, sigma=spread, mode="constant", truncate=3, axes=(0, 1))
    adjoint = sources.conj().swapaxes(2, 3)
    gram, cross = pool(adjoint @ sources), pool(adjoint @ targets)
    power = np.einsum("ftss->fts", gram).real + SILENCE
    level = power[:, band].mean(axis=1, keepdims=True)

    def solve(ridge: Floats | float) -> Complexes:
        diagonal = ridge * level + JITTER * (power + level)
        return np.linalg.solve(gram + diagonal[..., None] * np.eye(gram.shape[2]), cross)

    fitted_power = np.einsum("ftsc,ftsc->ftc", solve(0.0).conj(), cross).real
    shares = fitted_power / (pool(squared(targets).sum(axis=2)) + SILENCE)
    return solve(RIDGE * (1 - shares.mean(axis=2, keepdims=True)))


def _sine_taper(window: int) -> Floats:
    """Return a taper whose squares sum to 1 when frames overlap by half."""
    return np.sin(np.pi * (np.arange(window) + 0.5) / window)


def _tiles(signal: Floats, window: int, kept: slice) -> Complexes:
    """Return the `kept` bins of all frames, as (n_frames, n_tiles, TILE_BINS, n_channels)."""
    hop, n_bins = window // 2, kept.stop - kept.start
    beyond = (0, 0), (hop, hop + -signal.shape[1] % hop)
    padded = np.pad(signal, beyond, mode="edge")  # a mirror would turn a delay into a lead
    starts = np.arange(0, padded.shape[1] - hop, hop)
    spectra = np.zeros((len(starts), n_bins + -n_bins % TILE_BINS, len(signal)), np.complex128)
    for block, frames in tapered_frames(padded, starts, _sine_taper(window)):
        spectra[block, :n_bins] = fft.rfft(frames, norm="forward")[..., kept].transpose(1, 2, 0)
    return spectra.reshape(len(starts), -1, TILE_BINS, len(signal))


def _overlap_add(tiles: Complexes, window: int, kept: slice) -> Floats:
    """Undo `_tiles`. The result may be longer than the signal was."""
    n_frames, n_channels, hop = len(tiles), tiles.shape[3], window // 2
    bins = tiles.reshape(n_frames, -1, n_channels)[:, : kept.stop - kept.start]
    spectra = np.zeros((n_channels, n_frames, hop + 1), np.complex128)
    spectra[..., kept] = bins.transpose(2, 0, 1)
    frames = fft.irfft(spectra, window, norm="forward") * _sine_taper(window)
    return (frames[:, :-1, hop:] + frames[:, 1:, :hop]).reshape(n_channels, -1)
