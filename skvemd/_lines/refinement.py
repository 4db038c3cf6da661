"""Turn a ridge into a smooth frequency curve that keeps in phase with the line."""

import numpy as np
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import gaussian_filter1d

from skvemd._lines.baseband import baseband_frames
from skvemd._lines.search import Ridge
from skvemd._lines.smoothing import DEGREE, fit_amplitudes, least_error_bandwidth
from skvemd._lines.spectrogram import HOPS, SILENCE, faded_ends, is_visible, squared
from skvemd._types import Floats

ROUNDS = 3  # the first does most, and real recordings gain next to nothing after the third
CURVE_BINS = 2.0  # the curve's widest band, which is that of the Hann taper that measures it
NOISE_BINS = 1.5  # the width of the noise that a Hann taper lets through
LEAST_WEIGHT = 0.01  # of a frame without a line. It keeps the curve from swinging out in a pause.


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
