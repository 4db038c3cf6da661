"""Cut a signal into tapered frames, and take their power spectra."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from skvemd._types import Floats, Integers

Complexes = NDArray[np.complex128]

HOPS = 4  # frames a window: the fewest at which the squares of Hann tapers sum to a constant
PADDING = 2  # frequencies a bin: a line between two of them loses only 0.35 dB
LEAST_CYCLES = 4  # in a window. With fewer, the bins beside a line run into the trend.
BLOCK_VALUES = 2**16  # of the frames that are worked on at once, so that they stay in the cache

# A power below this is rounding, in a signal whose largest value is 1. A line on an offset of a
# billion times its amplitude still lies far above it.
SILENCE = 1e-28


class Spectrogram(NamedTuple):
    """Power of shape (n_frames, n_frequencies), the frames' middles in steps, and frequencies."""

    power: NDArray[np.floating[Any]]
    positions: Floats
    frequencies: Floats

    def nearest(self, frequency: Floats) -> Integers:
        """Return the column that is nearest to each frequency."""
        columns = np.arange(len(self.frequencies))
        return np.interp(frequency, self.frequencies, columns).round().astype(int)


def is_visible(frequency: Floats, window: int) -> NDArray[np.bool_]:
    """Tell where a frequency is fast enough for the window, and below the Nyquist frequency."""
    return (frequency * window >= LEAST_CYCLES) & (frequency < 0.5)


def hann(window: int) -> Floats:
    """Return a Hann taper that is symmetric, sums to 1, and has no zero at its ends."""
    taper = np.sin(np.pi * (np.arange(window) + 0.5) / window) ** 2
    return taper / taper.sum()


def faded_ends(n_times: int, fade: float) -> Floats:
    """Return weights of 1 that fall smoothly towards 0 over the first and last `fade` steps."""
    from_end = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) + 0.5
    weights, fading = np.ones(n_times), from_end < fade
    weights[fading] = np.sin(np.pi / 2 * from_end[fading] / min(fade, n_times / 2)) ** 2
    return weights


def frame_starts(n_times: int, window: int) -> Integers:
    """Return the first steps of evenly spaced frames, which all lie inside the signal."""
    hop = max(window // HOPS, 1)
    return np.arange((n_times - window) % hop // 2, n_times - window + 1, hop)


def frame_middles(starts: Integers, window: int) -> Floats:
    """Return the positions, in steps, that the frames stand for."""
    return starts.astype(np.float64) + (window - 1) / 2


def frame_means(values: Floats, window: int) -> Floats:
    """Average (n_channels, n_times) values under the Hann taper of each frame."""
    first, hop = frame_starts(values.shape[1], window)[0], max(window // HOPS, 1)
    frames = sliding_window_view(values, window, axis=1)[:, first::hop]
    return np.einsum("cfw,w->cf", frames, hann(window))


def tapered_frames(
    signal: Floats, starts: Integers, taper: Floats
) -> Iterator[tuple[slice, Floats]]:
    """Yield blocks of frames, (n_channels, n_frames, window), each with its slice of `starts`.

    Each frame first loses its straight line, fitted with the taper as weight, since a large offset
    or drift would leak into all frequencies.
    """
    window, weight = len(taper), taper / taper.sum()
    ramp = np.arange(window) - (window - 1) / 2
    trends = np.array([np.ones(window), ramp / (np.sqrt(weight @ ramp**2) or 1.0)])
    weighted = (trends * weight).T
    frames = sliding_window_view(signal, window, axis=1)
    size = max(BLOCK_VALUES // (window * len(signal)), 1)
    for first in range(0, len(starts), size):
        block = slice(first, first + size)
        values = frames[:, starts[block]]
        values -= values @ weighted @ trends
        values *= taper
        yield block, values


def bins_between(low: float, high: float, n_fft: int) -> slice:
    """Return the part of a real Fourier transform that covers these frequencies."""
    last = min(int(np.ceil(high * n_fft)), n_fft // 2)
    return slice(min(max(int(low * n_fft), 0), last), last + 1)


def levelled_spectrogram(
    signal: Floats,
    window: int,
    band: tuple[float, float],
    stride: int = 1,
    precision: type[np.floating[Any]] = np.float64,
) -> Spectrogram:
    """Sum the channels' spectra in `band`, each divided in each frame by its geometric mean.

    That mean is near the level of the noise, so a channel counts by how clean it is, not how loud.
    Only every `stride`-th frame is taken. Single `precision` is faster, and still shows a line that
    is a millionth of the strongest oscillation.
    """
    n_fft, starts = PADDING * window, frame_starts(signal.shape[1], window)[::stride]
    kept = bins_between(*band, n_fft)
    power = np.empty((len(starts), kept.stop - kept.start), np.float32)
    for block, frames in tapered_frames(signal, starts, hann(window)):
        spectra = fft.rfft(frames.astype(precision, copy=False), n_fft)[..., kept]
        each = (squared(spectra) + SILENCE).astype(np.float32, copy=False)
        power[block] = np.einsum("cfk,cf->fk", each, np.exp(-np.log(each).mean(axis=2)))
    frequencies = np.arange(kept.start, kept.stop) / n_fft
    return Spectrogram(power, frame_middles(starts, window), frequencies)


def power_spectrogram(
    signal: Floats, window: int, band: tuple[float, float], n_columns: int
) -> Spectrogram:
    """Sum the power of an (n_times, n_channels) signal over its channels, for a picture.

    A tone of amplitude a has the power a² / 4. There are at most `n_columns` frames: those of a
    long signal are averaged in groups, so that no event falls between two columns.
    """
    window = min(window, len(signal))
    hop = int(np.clip((len(signal) - window) // n_columns, 1, max(window // HOPS, 1)))
    starts = np.arange(0, len(signal) - window + 1, max(hop, window // n_columns))
    columns = np.arange(len(starts)) * min(n_columns, len(starts)) // len(starts)
    n_fft = fft.next_fast_len(2 * PADDING * window, real=True)  # finer, for the eye
    kept = bins_between(*band, n_fft)
    power = np.zeros((columns[-1] + 1, kept.stop - kept.start))
    for block, frames in tapered_frames(signal.T, starts, hann(window)):
        np.add.at(power, columns[block], squared(fft.rfft(frames, n_fft)[..., kept]).sum(axis=0))
    counts = np.bincount(columns)
    positions = np.bincount(columns, frame_middles(starts, window)) / counts
    return Spectrogram(power / counts[:, None], positions, np.arange(kept.start, kept.stop) / n_fft)


def squared(values: Complexes) -> Floats:
    """Return |values|²."""
    return values.real**2 + values.imag**2
