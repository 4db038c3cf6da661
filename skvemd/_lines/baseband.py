"""Look along a frequency curve: correct it, and test it against chance.

The signal is shifted in frequency along the curve, so that a line on it is steady at zero.

In the test, each frame's power on the curve is held against that of its flanks, which gives a
*surprise*, −log p. A line may last for only a part of the signal, so the verdict rests on the
stretch of frames whose surprises exceed an allowance by the most (Page's test).
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.interpolate import CubicSpline
from scipy.ndimage import find_objects, gaussian_filter1d, label, minimum_filter1d
from scipy.special import fdtrc

from skvemd._compiler.kept import kept
from skvemd._lines.search import Ridge
from skvemd._lines.spectrogram import (
    HOPS,
    SILENCE,
    Complexes,
    faded_ends,
    frame_means,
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
LOST = 0.1  # of the highest weight: a frame with less lies in a hole, where the phase is lost
LEAST_WEIGHT = 0.01  # of a frame without a line. It keeps the curve from swinging out in a pause.

CALM_CYCLES = 40  # what changes faster than this in a tachometer's readings may be their jitter

FLANK_VALUES = 2.8  # the four flanks are worth so many independent ones, under a Hann taper
HUMP = 1.5  # the curved spectrum of a noise may be so many times its flanks, and is no line

# Noise has a mean surprise of at most 1 along a given curve. A search picks its peaks, and so is
# allowed more.
GIVEN_ALLOWANCE = 1.5
FOUND_ALLOWANCE = 2.0

# With these allowances, about 1 % of simulated noises exceed this plus 2 log(n_frames). A search
# among more than a few cells of time and frequency also pays so much for each e-fold of them.
THRESHOLD = 8.0
FEW_CELLS, CHOICE = 40, 1.4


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
    carriers = (carrier_of(-curve, np.float32).astype(np.complex64) for curve in frequencies)
    turns, tones = [sliding_window_view(carrier, window) for carrier in carriers], _tones(window)
    spectra = np.empty((len(turns), len(signal), len(starts), 1 + len(FLANKS)), np.complex128)
    for block, frames in tapered_frames(signal, starts, hann(window)):
        singles = frames.astype(np.float32)  # which is as precise as the carriers
        for line, turn in zip(spectra, turns, strict=True):
            line[:, block] = (singles * turn[starts[block]]) @ tones
    positions = frame_middles(starts, window)
    return [Baseband(positions, line[..., 0], line[..., 1:]) for line in spectra]


@kept
def _tones(window: int) -> NDArray[np.complex64]:
    """Return the columns that pick the line and its flanks out of a frame."""
    cycles = np.outer(np.arange(window) / window, (0, *FLANKS))
    return np.exp(-2j * np.pi * cycles).astype(np.complex64)


def draw_curve(ridge: Ridge, n_times: int) -> Floats:
    """Return a ridge's frequency at each step."""
    weight = np.ones(len(ridge.positions))
    return _smooth_curve(
        ridge.positions, ridge.frequency, weight, CURVE_BINS / ridge.window, n_times
    )


def refine(
    signal: Floats,
    curve: Floats,
    weight: Floats | None,
    band: tuple[float, float],
    orders: Floats,
    window: int,
    n_rounds: int = ROUNDS,
) -> Floats:
    """Return a curve that keeps in phase with the line. It may leave the `band` with the line.

    The signal is demodulated along the curve, which straightens the line. The rate at which its
    phase still turns is the curve's error. That is added, and the sum is smoothed as much as the
    noise calls for. `weight` is what the signal was damped by.
    """
    positions = frame_middles(frame_starts(len(curve), window), window)
    between = (positions[:-1] + positions[1:]) / 2
    shares = np.ones(len(positions)) if weight is None else frame_means(weight, window).max(axis=0)
    is_whole = minimum_filter1d(shares > LOST * shares.max(), HOPS)[1:]
    for _ in range(n_rounds if len(between) else 0):
        values, precision = _measure(signal, curve.clip(*band), orders, window, between)
        # Frames above the median count about alike, since a loud one may hold a disturbance.
        counts = 2 * precision / (precision + np.median(precision)) + LEAST_WEIGHT
        width = _curve_bandwidth(between, values, precision, is_whole, window)
        curve = _smooth_curve(between, values, counts, width, len(curve))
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


def _curve_bandwidth(
    positions: Floats, values: Floats, precision: Floats, is_whole: NDArray[np.bool_], window: int
) -> float:
    """Choose the smoothing that leaves the least error in the phase, the integral of the values.

    The phase is lost in a hole, so each piece between holes has an offset of its own.
    """
    n_values, widest = len(values), CURVE_BINS / window
    pieces = [piece for (piece,) in find_objects(label(is_whole)[0]) if len(values[piece]) > HOPS]
    if n_values <= DEGREE + 1:
        return widest
    if 2 * sum(len(values[piece]) for piece in pieces) < max(is_whole.sum(), 1):
        pieces = [slice(None)]
    hop, taper = positions[1] - positions[0], np.zeros(n_values)
    for piece in pieces:
        taper[piece] = faded_ends(len(taper[piece]), n_values / 8)
    is_used, fit = taper > 0, np.polynomial.Polynomial.fit
    always_kept = fit(positions[is_used], values[is_used], DEGREE)(positions)
    phase = 2 * np.pi * hop * np.cumsum(values - always_kept)
    for piece in pieces:
        phase[piece] -= phase[piece].mean()
    if len(pieces) == 1:
        phase -= fit(positions[is_used], phase[is_used], DEGREE + 1)(positions)
    power = squared(fft.rfft(phase * taper)) / (taper @ taper)
    noise = np.full(len(power), window / (NOISE_BINS * hop * precision[is_used].mean()))
    longest = hop * max(len(values[piece]) for piece in pieces)
    return max(
        least_error_bandwidth(power, noise, n_values * hop, widest), min(1 / longest, widest)
    )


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


def join_steps(readings: Floats) -> Floats:
    """Draw a line through the middles of the steps, if the readings are held or rounded."""
    changes = np.flatnonzero(np.diff(readings))
    if not 1 < len(changes) < len(readings) / 2:
        return readings
    # At both ends it goes on for as long as a step lasts.
    places = np.r_[2 * changes[0] - changes[1], changes, 2 * changes[-1] - changes[-2]] + 0.5
    middles = np.pad(
        (readings[changes] + readings[changes + 1]) / 2, 1, "reflect", reflect_type="odd"
    )
    return np.maximum(np.interp(np.arange(len(readings)), places, middles), readings / 2)


def calm_down(readings: Floats) -> Floats:
    """Smooth away what may be a tachometer's jitter."""
    ones, mean = np.ones((1, len(readings))), readings.mean()
    changes = fit_amplitudes(readings[None] - mean, ones, ones[0], mean / CALM_CYCLES)[0, 0]
    return np.maximum(mean + changes, readings / 2)


def straighten(signal: Floats, curve: Floats, n_steps: int) -> tuple[Floats, Floats]:
    """Resample a signal so that each new step holds the same share of the curve's cycles.

    A line along the curve is then steady. Each new value is the mean over its step, against
    aliases. Also return where the old steps lie among the new ones.
    """
    old, turns = np.arange(len(curve) + 1), np.r_[0.0, np.cumsum(curve)]
    turns *= n_steps / turns[-1]
    edges = np.interp(np.arange(n_steps + 1), turns, old)
    sums = [np.interp(edges, old, np.r_[0.0, np.cumsum(channel)]) for channel in signal]
    return np.diff(sums) / np.diff(edges), (turns[:-1] + turns[1:] - 1) / 2


def showing_window(
    signal: Floats,
    trust: Floats | None,
    frequency: Floats,
    counts: NDArray[np.bool_],
    windows: list[int],
    n_cells: float,
) -> int:
    """Return the first of the windows that shows a line along the curve where it `counts`, or 0.

    `trust` is the weight of each value, and 0 for a filled one. `n_cells` is the width of the band
    in which the curve was sought times the signal's length, or 0 for a given curve.
    """
    allowance = FOUND_ALLOWANCE if n_cells else GIVEN_ALLOWANCE
    threshold = THRESHOLD + CHOICE * np.log1p(n_cells / FEW_CELLS)
    for window in windows:
        (frames,) = baseband_frames(signal, frequency[None], window)
        middles = frames.positions.astype(int)
        counted = counts[middles] & is_visible(frequency[middles], window)
        shares = np.ones(frames.line.shape) if trust is None else frame_means(trust, window)
        if _exceeds(_surprise(frames, shares) * counted, allowance, threshold):
            return window
    return 0


def _exceeds(surprise: Floats, allowance: float, threshold: float) -> bool:
    totals = np.r_[0.0, np.cumsum(surprise - allowance)]
    best_stretch = np.max(totals - np.minimum.accumulate(totals))
    return bool(best_stretch > threshold + 2 * np.log(len(surprise)))


def _surprise(frames: Baseband, shares: Floats) -> Floats:
    """Return −log p of each frame, by an F test of all channels together.

    Filled values copy the peaks around them, so only the trusted share of an amplitude counts.
    """
    noise = frames.noise()
    level = noise.mean(axis=1, keepdims=True)
    ratio = (squared(frames.line * shares) / level).sum(axis=0) / (noise / level).sum(axis=0)
    present = shares.mean(axis=0) / (shares.max(axis=0) + SILENCE)
    freedom = 2 * np.maximum(_independent_channels(frames) * present, 1.0)
    chance = fdtrc(freedom, FLANK_VALUES * freedom, ratio / HUMP)
    return -np.log(chance + np.finfo(float).tiny)


def _independent_channels(frames: Baseband) -> float:
    """Return (tr C)² / tr C², where C is the correlation of the channels' noise."""
    flanks = frames.flanks.reshape(len(frames.flanks), -1)
    flanks = flanks / np.sqrt(frames.noise().mean(axis=1, keepdims=True) * flanks.shape[1])
    correlation = flanks @ flanks.conj().T
    return max(np.trace(correlation).real ** 2 / (squared(correlation).sum() + SILENCE), 1.0)
