"""Score a path through a spectrogram, in a way that can be compared between window lengths."""

import numpy as np
from numpy.typing import NDArray

from skvemd._lines.spectrogram import PADDING, Spectrogram, is_visible
from skvemd._types import Floats

SHOULDER = 2  # bins from a steady line to the first zero of its Hann spectrum
EDGE_BINS = 0.1  # how well a strong peak's place is known. Further out, it is outside the band.
AROUND = 0.5  # of the lowest order's frequency: halfway to the next harmonic

# The score stops growing once a window holds so many cycles, and once a peak is so many times its
# shoulders. Else a long window would win by taking one sideband of a wobbling line for the line.
ENOUGH_CYCLES = 64
SHARP_ENOUGH = 100

# The scatter of a frame's score. A long window has few frames, and must not win by luck.
SCATTER = 1.5


def clarity(
    spectrogram: Spectrogram,
    frequency: Floats,
    band: tuple[float, float],
    orders: Floats,
    window: int,
) -> float:
    """Score each frame's fundamental, in a spectrogram whose band has a mean power of 1.

    A frame scores log(1 + height) + log(1 + sharpness), averaged over the orders. The height is the
    peak over the mean power around it, or in the band if that is more. It grows with the window for
    as long as the line stays in one bin. The sharpness is the peak over its higher shoulder. It
    falls once the line is smeared, and is low on a broad hump.

    The result is the frames' root mean square, in which pauses count little, less its uncertainty.
    """
    lines, lowest = np.outer(orders, frequency), orders.min() * frequency
    peak, below, above = (
        _power_at(spectrogram, lines + bins / window) for bins in (0, -SHOULDER, SHOULDER)
    )
    height = peak / np.maximum(_mean_around(spectrogram, lines, AROUND * lowest), 1)
    height /= np.maximum(lowest * window / ENOUGH_CYCLES, 1)
    sharpness = peak / (np.maximum(below, above) + peak / SHARP_ENOUGH)
    counts = is_visible(lines, window) & _peaks_inside(
        spectrogram, lines, np.outer(orders, band), window
    )
    scores = np.mean((np.log1p(height) + np.log1p(sharpness)) * counts, axis=0)
    return float(np.sqrt(np.mean(scores**2)) - SCATTER / np.sqrt(len(scores)))


def _power_at(spectrogram: Spectrogram, lines: Floats) -> Floats:
    """Read the power at each of (n_orders, n_frames) frequencies."""
    power = spectrogram.power
    return power[np.arange(len(power)), spectrogram.nearest(lines)].astype(np.float64)


def _peaks_inside(
    spectrogram: Spectrogram, lines: Floats, bands: Floats, window: int
) -> NDArray[np.bool_]:
    """Tell where a path is on a peak in its order's band, and not on the slope of another line.

    The peak is the top of a parabola through the logarithms of three neighbouring powers.
    """
    step, edge = 1 / (PADDING * window), EDGE_BINS / window
    middle = spectrogram.frequencies[spectrogram.nearest(lines)]
    low, mid, high = (np.log(_power_at(spectrogram, middle + side)) for side in (-step, 0, step))
    slope, bend = (high - low) / 2, 2 * mid - low - high
    is_peak = np.abs(slope) < bend
    top = middle + step * slope / np.where(is_peak, bend, 1.0)
    return is_peak & (top > bands[:, :1] - edge) & (top < bands[:, 1:] + edge)


def _mean_around(spectrogram: Spectrogram, lines: Floats, reach: Floats) -> Floats:
    """Average the power within `reach` of each of (n_orders, n_frames) frequencies."""
    power = spectrogram.power
    ends = spectrogram.nearest(np.stack([lines - reach, lines + reach], axis=2))
    flat = ends + power.shape[1] * np.arange(len(power))[:, None]
    sums = [np.add.reduceat(power.ravel(), pairs.ravel())[::2] for pairs in flat]
    return np.array(sums) / np.maximum(ends[..., 1] - ends[..., 0], 1)
