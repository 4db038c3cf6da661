"""Shift a signal in frequency along a curve, so that a line on that curve is steady at zero."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skvemd._lines.spectrogram import (
    SILENCE,
    Complexes,
    frame_middles,
    frame_starts,
    hann,
    squared,
    tapered_frames,
)
from skvemd._types import Floats

FLANKS = (-3, -2, 2, 3)  # the nearest bins that a steady line leaves empty


class Baseband(NamedTuple):
    """Complex amplitudes of each frame, on a line and beside it."""

    positions: Floats  # (n_frames,)
    line: Complexes  # (n_channels, n_frames)
    flanks: Complexes  # (n_channels, n_frames, n_flanks)

    def noise(self) -> Floats:
        """Return the mean power of the flanks, as (n_channels, n_frames)."""
        return squared(self.flanks).mean(axis=2) + SILENCE


def carrier_of(frequency: Floats) -> Complexes:
    """Return exp(2πi ∫ frequency), integrated by the trapezoidal rule."""
    cycles = np.cumsum(frequency) - frequency / 2
    return np.exp(2j * np.pi * (cycles - np.rint(cycles)))


def baseband_frames(signal: Floats, frequencies: Floats, window: int) -> list[Baseband]:
    """Return the frames of the signal shifted along each of the (n_lines, n_times) curves."""
    starts = frame_starts(signal.shape[1], window)
    turns = [sliding_window_view(carrier_of(-curve), window) for curve in frequencies]
    tones = np.exp(-2j * np.pi * np.outer(np.arange(window) / window, (0, *FLANKS)))
    spectra = np.empty((len(turns), len(signal), len(starts), 1 + len(FLANKS)), np.complex128)
    for block, frames in tapered_frames(signal, starts, hann(window)):
        for line, turn in zip(spectra, turns, strict=True):
            line[:, block] = (frames * turn[starts[block]]) @ tones
    positions = frame_middles(starts, window)
    return [Baseband(positions, line[..., 0], line[..., 1:]) for line in spectra]
