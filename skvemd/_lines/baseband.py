"""Look along a frequency curve: correct it, and test it against chance.

The signal is shifted in frequency along the curve, so that a line on it is steady at zero.

Each frame's power on the curve is tested against that of its flanks, which gives a *surprise*,
−log p. A line may last for only a part of the signal, so the verdict rests on the stretch of frames
whose surprises exceed an allowance by the most (Page's test).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d
from scipy.special import fdtrc

from skvemd._lines.search import Ridge
from skvemd._lines.spectrogram import (
    HOPS,
    SILENCE,
    Complexes,
    faded_ends,
    frame_middles,
    frame_starts,
    hann,
    is_visible,
    squared,
    tapered_frames,
)
from skvemd._lines.waves import DEGREE, carrier_of, fit_amplitudes, least_error_bandwidth
from skvemd._types import Floats

FLANKS = (-3, -2, 2, 3)  # the nearest bins that a steady line leaves empty

ROUNDS = 3  # the first does most, and real recordings gain next to nothing after the third
CURVE_BINS = 2.0  # the curve's widest band, which is that of the Hann taper that measures it
NOISE_BINS = 1.5  # the width of the noise that a Hann taper lets through
LEAST_WEIGHT = 0.01  # of a frame without a line. It keeps the curve from swinging out in a pause.

FLANK_VALUES = 2.8  # the four flanks are worth so many independent ones, under a Hann taper
HUMP = 1.5  # the curved spectrum of a noise may be so many times its flanks, and is no line

# Noise has a mean surprise of at most 1 along a given curve. A search picks its peaks, and so is
# allowed more.
GIVEN_ALLOWANCE = 1.5
FOUND_ALLOWANCE = 2.0

# With these allowances, under 1 % of simulated noises exceed this plus 2 log(n_frames).
THRESHOLD = 8.0


class Baseband(NamedTuple):
    """Complex amplitudes of each frame, on a line and beside it."""

    positions: Floats  # (n_frames,)
    line: Complexes  # (n_channels, n_frames)
    flanks: Complexes  # (n_channels, n_frames, n_flanks)

    def noise(self) -> Floats:
        """Return the mean power of the flanks, as (n_channels, n_frames)."""
        return squared(self.flanks).mean(axis=2) + SILENCE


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


def refine(signal: Floats, ridge: Ridge, band: tuple[float, float], orders: Floats) -> Floats:
    """Return the fundamental at each step. It may leave the `band`, where the line does.

    The signal is demodulated along the curve, which straightens the line. The rate at which its
    phase still turns is the curve's error. That is added, and the sum is smoothed as much as the
    noise calls for.
    """
    n_times, (positions, values, window, _) = signal.shape[1], ridge
    weight, width = np.ones(len(values)), CURVE_BINS / window
    curve = _smooth_curve(positions, values, weight, width, n_times)
    between = (positions[:-1] + positions[1:]) / 2
    for _ in range(ROUNDS if len(between) else 0):
        values, precision = _measure(signal, curve.clip(*band), orders, window, between)
        # Frames above the median count about alike, since a loud one may hold a disturbance.
        weight = 2 * precision / (precision + np.median(precision)) + LEAST_WEIGHT
        width = _curve_bandwidth(between, values, precision.mean(), window)
        curve = _smooth_curve(between, values, weight, width, n_times)
    return curve


def _measure(
    signal: Floats, curve: Floats, orders: Floats, window: int, between: Floats
) -> tuple[Floats, Floats]:
    """Return the fundamental between each two frames, and the precision of its phase.

    Order k turns k times as fast, so it adds 2 k² line / noise to the inverse of the variance.
    """
    assumed = np.interp(between, np.arange(len(curve)), curve)
    error, precision = np.zeros(len(between)), np.full(len(between), SILENCE)
    basebands = baseband_frames(signal, np.outer(orders, curve), window)
    for order, frames in zip(orders, basebands, strict=True):
        line = frames.line / np.sqrt(gaussian_filter1d(frames.noise(), HOPS))
        turn = (line[:, 1:] * line[:, :-1].conj()).sum(axis=0)
        weight = 2 * order**2 * np.abs(turn) * is_visible(order * assumed, window)
        error += weight * np.angle(turn) / (2 * np.pi * order * np.diff(frames.positions))
        precision += weight
    return assumed + error / precision, precision


def _curve_bandwidth(positions: Floats, values: Floats, precision: float, window: int) -> float:
    """Choose the smoothing that leaves the least error in the phase, the integral of the values."""
    n_values, widest = len(values), CURVE_BINS / window
    if n_values <= DEGREE + 1:
        return widest
    hop, taper = positions[1] - positions[0], faded_ends(n_values, n_values / 8)
    phase = 2 * np.pi * hop * np.cumsum(values - values.mean())
    phase -= np.polynomial.Polynomial.fit(positions, phase, DEGREE + 1)(positions)  # always kept
    power = squared(fft.rfft(phase * taper)) / (taper @ taper)
    noise = np.full(len(power), window / (NOISE_BINS * hop * precision))
    return least_error_bandwidth(power, noise, n_values * hop, widest)


def _smooth_curve(
    positions: Floats, values: Floats, weight: Floats, bandwidth: float, n_times: int
) -> Floats:
    """Smooth evenly spaced values, and carry them to every step. The ends go straight on."""
    mean = values.mean()
    if len(values) <= DEGREE:
        return np.full(n_times, mean)
    hop, ones = positions[1] - positions[0], np.ones((1, len(values)))
    smooth = mean + fit_amplitudes(values[None] - mean, ones, weight, bandwidth * hop)[0, 0]
    spline = CubicSpline(positions, smooth, bc_type="natural")
    steps = np.arange(n_times)
    inside = steps.clip(positions[0], positions[-1])
    slopes = np.where(steps < inside, *spline(positions[[0, -1]], 1))
    return spline(inside) + slopes * (steps - inside)


def stands_out(
    signal: Floats,
    frequency: Floats,
    counts: NDArray[np.bool_],
    windows: list[int],
    allowance: float,
) -> bool:
    """Tell whether a line runs along the curve where it `counts`, at any of the window lengths."""
    for window in windows:
        (frames,) = baseband_frames(signal, frequency[None], window)
        middles = frames.positions.astype(int)
        counted = counts[middles] & is_visible(frequency[middles], window)
        if _exceeds(_surprise(frames) * counted, allowance):
            return True
    return False


def _exceeds(surprise: Floats, allowance: float) -> bool:
    totals = np.r_[0.0, np.cumsum(surprise - allowance)]
    best_stretch = np.max(totals - np.minimum.accumulate(totals))
    return bool(best_stretch > THRESHOLD + 2 * np.log(len(surprise)))


def _surprise(frames: Baseband) -> Floats:
    """Return −log p of each frame, by an F test of all channels together."""
    noise = frames.noise()
    level = noise.mean(axis=1, keepdims=True)
    ratio = (squared(frames.line) / level).sum(axis=0) / (noise / level).sum(axis=0)
    freedom = 2 * _independent_channels(frames)
    chance = fdtrc(freedom, FLANK_VALUES * freedom, ratio / HUMP)
    return -np.log(chance + np.finfo(float).tiny)


def _independent_channels(frames: Baseband) -> float:
    """Return (tr C)² / tr C², where C is the correlation of the channels' noise."""
    flanks = frames.flanks.reshape(len(frames.flanks), -1)
    flanks = flanks / np.sqrt(frames.noise().mean(axis=1, keepdims=True) * flanks.shape[1])
    correlation = flanks @ flanks.conj().T
    return max(np.trace(correlation).real ** 2 / (squared(correlation).sum() + SILENCE), 1.0)
