"""A signal's power over frequency and time, in Gaussian bands, summed over the channels.

Band b is centred on 2^(-b / 8) times the Nyquist frequency, and its width is an eighth of that. A
tone has its mean square at its own band.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse
from scipy.special import ndtr

from skvemd._compiler.kept import kept
from skvemd._kernels.long_spectrum import long_periodogram
from skvemd._kernels.masked.detrending import take_lines
from skvemd._sifting.threads import Team
from skvemd._types import Floats, Integers

BANDS_AN_OCTAVE = 8
_WIDTH = 1 / 8  # a band's standard deviation over its centre
_REACH = 4 * _WIDTH  # beyond which it is taken as zero
_FEWEST_CYCLES = 1.0  # of the slowest band in the signal
# The *hop* is the number of samples from one frame to the next. It is the largest power of two that
# gives at least so many frames, up to the longest hop. More frames cost time, and show more detail.
_FRAMES, _LONGEST_HOP = 64, 32
_VALUES_A_PASS = 2**18
_QUICK_LENGTH = 2**13  # up to which even a prime length is transformed quickly
_LONGEST_BANK = 2**16  # steps; the weights of a longer signal's bands are never held at once


class Scalogram(NamedTuple):
    """Frames are evenly spaced from the first sample to the last."""

    power: Floats  # (n_bands, n_frames), in units that suit the signal
    cycles: Floats  # (n_bands,): how many of each band's cycles the signal holds
    n_looks: float  # how many independent signals were summed or averaged

    @property
    def frequencies(self) -> Floats:
        """The bands' centres in cycles a step, falling."""
        return frequency_of(np.arange(len(self.power), dtype=np.float64))

    def trust(self, bands: Integers, n_cycles: float) -> Floats:
        """Weigh the frames of some bands. Near an end they see the signal's reflection."""
        n_frames = self.power.shape[1]
        frames = np.minimum(np.arange(n_frames), np.arange(n_frames)[::-1])
        from_end = np.maximum(frames - 0.5, 0.01) / n_frames
        return np.square(
            np.square(np.minimum(np.outer(self.cycles[bands] / n_cycles, from_end), 1))
        )

    def along(self, curves: Floats, weights: Floats) -> Floats:
        """Average the power along (n_curves, n_frames) curves, which may lie between bands."""
        frames, last = np.arange(self.power.shape[1]), len(self.power) - 1
        curves = np.minimum(np.maximum(curves, 0), last)
        bands = curves.astype(np.intp)
        cells = (np.minimum(bands + k, last) * len(frames) + frames for k in (0, 1))
        above, below = (self.power.take(each) + 1e-100 for each in cells)
        power = above * np.exp((curves - bands) * np.log(below / above))
        return (power * weights).sum(axis=-1) / weights.sum(axis=-1)


def frequency_of(band: Floats) -> Floats:
    """Return the frequency, in cycles a step, at a whole or fractional band."""
    return 0.5 * np.exp2(-band / BANDS_AN_OCTAVE)


def band_of(frequency: Floats) -> Floats:
    """Return the fractional band at a frequency in cycles a step."""
    return BANDS_AN_OCTAVE * np.log2(0.5 / frequency)


def scalogram(signal: NDArray[Any], n_threads: int = 1) -> Scalogram:
    """Measure a finite (n_times, n_channels) signal. Time and memory grow in proportion to it."""
    rows = remove_lines(signal.T[np.newaxis])
    power = band_powers(rows[0], n_threads, by_channel=False)[0]
    return Scalogram(power, band_centres(len(signal)) * len(signal), _count_independent(rows))


def band_powers(rows: Floats, n_threads: int, by_channel: bool) -> NDArray[Any]:
    """Return the power of (n_channels, n_times) rows, as (n_channels or 1, n_bands, n_frames).

    By channel it is in single precision, which is quicker and spares memory.
    """
    n_times = rows.shape[1]
    centres = band_centres(n_times)
    hop = 1 << min(max(n_times // _FRAMES, 1), _LONGEST_HOP).bit_length() - 1
    n_before = n_times // (3 * hop)  # frames of padding
    n_frames = fft.next_fast_len(-(-n_times // hop) + 2 * n_before, real=True)
    n_padded, real = n_frames * hop, slice(n_before, n_before + round((n_times - 1) / hop) + 1)
    spectrum = fft.rfft(
        _continue(rows, n_before * hop), n_padded, norm="forward", workers=n_threads
    ).astype(np.complex64 if by_channel else np.complex128, copy=False)

    def measure(bands: tuple[Floats, int]) -> Floats:
        own, fine = bands
        middle = n_padded * own
        lines = np.ceil((1 - _REACH) * middle).astype(np.intp)
        lines = lines + np.arange(math.ceil(2 * _REACH * middle[0, 0]))
        offsets = ((lines / middle - 1) / _WIDTH).astype(spectrum.real.dtype, copy=False)
        gain = np.exp(-0.5 * offsets**2) * (lines < spectrum.shape[1])
        gain *= np.sqrt(2 / _share_below_nyquist(own))
        shifted = spectrum.take(lines, 1, mode="clip")
        shifted *= gain
        waves = fft.ifft(shifted, fine * n_frames, norm="forward", overwrite_x=True)
        steps = waves[:, :, real.start * fine - fine // 2 : real.stop * fine - fine // 2]
        squares = np.square(steps.view(steps.real.dtype)).reshape(-1, 2 * fine)
        power = (squares @ np.full(2 * fine, 1 / fine, squares.dtype)).reshape(*waves.shape[:2], -1)
        return power if by_channel else power.sum(axis=0, keepdims=True)

    passes = list(_passes(centres, hop, n_frames * len(rows)))
    with Team(n_threads) as team:
        return np.concatenate(team.map(measure, passes), axis=1)


def _passes(centres: Floats, hop: int, n_values: int) -> Iterator[tuple[Floats, int]]:
    """Yield a few bands at a time: a column of their centres, and the points needed in each frame.

    A band that is shifted to frequency zero needs only as many points as it is wide.
    """
    while len(centres):
        fine = 1 << max(math.ceil(math.log2(2 * _REACH * centres[0] * hop)), 0)
        n_alike = BANDS_AN_OCTAVE if fine > 1 else len(centres)
        count = max(min(n_alike, _VALUES_A_PASS // (fine * n_values)), 1)
        yield centres[:count, np.newaxis], fine
        centres = centres[count:]


def mean_log_spectrum(blocks: Iterable[NDArray[Any]], n_times: int, may_pad: bool) -> Scalogram:
    """Return one frame: the geometric mean over (n_samples, n_times, n_channels) blocks' samples.

    `n_times` is the greatest length. Constant samples do not count. With `may_pad`, zeros bring a
    long signal to a length that is quick to transform, which changes its slowest bands a little.
    """
    centres = band_centres(n_times)
    total, counts, n_looks = np.zeros(len(centres)), np.zeros(len(centres)), 0.0
    for block in blocks:
        rows, power = _sum_bands(block, may_pad)
        power = power[power.any(axis=1)]
        if len(power):
            power = np.maximum(power / power.max(axis=1, keepdims=True), 1e-14)
            total[: power.shape[1]] += np.log(power).sum(axis=0)
            counts[: power.shape[1]] += len(power)
            n_looks += len(power) * _count_independent(rows[:1])
    known = counts > 0
    power = np.exp(total[known] / counts[known]) if known.any() else np.zeros(1)
    return Scalogram(power[:, np.newaxis], centres[: len(power)] * n_times, max(n_looks, 1.0))


def band_centres(n_times: int) -> Floats:
    """Return the falling frequencies of all bands that have a cycle in the signal."""
    n_bands = int(BANDS_AN_OCTAVE * math.log2(max(0.5 * n_times / _FEWEST_CYCLES, 1))) + 1
    return frequency_of(np.arange(n_bands, dtype=np.float64))


def _share_below_nyquist(centres: Floats) -> Floats:
    """Return the share of each band that lies below the Nyquist frequency.

    Power is divided by it, or else white noise would show a ridge in the fastest bands.
    """
    return ndtr((0.5 / centres - 1) * (2**0.5 / _WIDTH))


def _sum_bands(block: NDArray[Any], may_pad: bool) -> tuple[Floats, Floats]:
    """Return the tapered rows of (n_samples, n_times, n_channels) signals, and their bands."""
    n_times = block.shape[1]
    n_padded = fft.next_fast_len(n_times, True) if may_pad and n_times > _QUICK_LENGTH else n_times
    is_long = n_times > _LONGEST_BANK
    taper, bank = (_taper(n_times), None) if is_long else _filter_bank(n_times, n_padded)
    rows = remove_lines(block.transpose(0, 2, 1), taper)
    if not is_long:
        parts = fft.rfft(rows, n_padded).view(np.float64)
        return rows, np.einsum("ijk,ijk->ik", parts, parts) @ bank
    power = np.zeros((len(rows), n_padded // 2 + 1))
    for sample, channel in np.ndindex(rows.shape[:2]):
        power[sample] += long_periodogram(rows[sample, channel], n_padded)
    bands = np.zeros((len(rows), len(band_centres(n_times))))
    for band, lines, gain in _band_gains(n_times, n_padded):
        bands[:, band] += np.einsum("ik,k", power[:, lines[0] : lines[-1] + 1], gain)
    return rows, bands


def _taper(n_times: int) -> Floats:
    return np.hanning(n_times + 2)[1:-1]


def _band_gains(n_times: int, n_padded: int) -> Iterator[tuple[int, Integers, Floats]]:
    """Yield a band, some lines of a spectrum, and their weights in it. Wide bands come in parts."""
    for band, middle in enumerate(band_centres(n_times) * n_padded):
        # A slow band is narrower than a line's own width, and is widened to take in its nearest.
        width = math.hypot(_WIDTH * middle, 0.5)
        stop = min(int(middle + 4 * width), n_padded // 2) + 1
        for first in range(max(int(middle - 4 * width), 0), stop, _LONGEST_BANK):
            lines = np.arange(first, min(first + _LONGEST_BANK, stop))
            gain = np.exp(-(((lines - middle) / width) ** 2)) * (_WIDTH * middle / width)
            yield band, lines, gain / _share_below_nyquist(middle / n_padded)


@kept
def _filter_bank(n_times: int, n_padded: int) -> tuple[Floats, Any]:
    """Return a taper, and the matrix from its spectrum's squared parts to the bands."""
    bands, rows, gains = zip(*_band_gains(n_times, n_padded), strict=True)
    columns, n_lines = np.repeat(bands, list(map(len, rows))), n_padded // 2 + 1
    entries = np.concatenate(gains), (np.concatenate(rows), columns)
    bank = sparse.csr_array(entries, shape=(n_lines, len(bands)))[np.arange(n_lines).repeat(2)]
    return _taper(n_times), bank.toarray() if n_times <= 2048 else bank


def remove_lines(signals: NDArray[Any], taper: Floats | None = None) -> Floats:
    """Return (n_samples, n_channels, n_times) signals without their straight lines, and scaled."""
    rows = np.array(signals, np.float64, order="C")
    take_lines(rows, np.ones(rows.shape[2]) if taper is None else taper)
    return rows


def _continue(rows: Floats, n_added: int) -> Floats:
    """Reflect both ends, and fade the reflections out."""
    padded = np.pad(rows, [(0, 0), (n_added, n_added)], "reflect")
    fade = np.sin(0.5 * np.pi * np.arange(n_added) / max(n_added, 1)) ** 2
    padded[:, :n_added] *= fade
    padded[:, padded.shape[1] - n_added :] *= fade[::-1]
    return padded


def _count_independent(rows: Floats) -> float:
    """Return how many independent channels the first sample's channels are worth."""
    steps = np.diff(rows[0, :, :4096])
    moments = steps @ steps.T
    return float(np.trace(moments) ** 2 / np.sum(moments**2)) if moments.any() else 1.0
