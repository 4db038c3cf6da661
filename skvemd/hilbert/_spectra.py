"""The power of IMFs by frequency: of their oscillation, and of its amplitude."""

import math
from collections.abc import Iterator
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from skvemd._analysis.analytic_imfs import Analytic
from skvemd._analysis.numeric import peak_of, ratio, scale_back
from skvemd._imf_input import Stack, read_stack
from skvemd._input.checks import as_scalar, check_array_size
from skvemd._result import Decomposition
from skvemd._time.clock import Clock
from skvemd._time.grids import mark_pieces, shorten_pauses
from skvemd._time.resampling import chords
from skvemd._types import Floats

MAX_BINS = 100_000


def hilbert_spectrum(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    bins: int | ArrayLike = 64,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> tuple[Floats, Floats]:
    """Return the power at each frequency and time, summed over IMFs and channels.

    At each time step, each channel of each IMF adds half its squared amplitude to the bin that
    holds its instantaneous frequency. For one channel's spectrum, pass ``imfs[..., [channel]]``.

    Parameters
    ----------
    imfs : Decomposition or array-like of shape (..., n_imfs, n_times, n_channels)
        The IMFs. One IMF may be given as (n_times, n_channels) or (n_times,).
    sampling_rate : float, optional
        Time steps per second. The default is the Decomposition's, or else 1.
    bins : int or array-like of shape (n_bins + 1,), default=64
        The number of equal bins from 0 to ``sampling_rate / 2``, or rising bin edges in Hz. As in
        `numpy.histogram`, a bin holds its lower edge, the last also its upper edge, and
        frequencies outside the edges are left out. At most 100,000 bins.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples, in place of `sampling_rate`.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    frequencies : ndarray of shape (n_bins,)
        The middle of each bin, in Hz.
    power : ndarray of shape (..., n_bins, n_times)
        In the unit of `imfs` squared, not divided by the width of a bin.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import hilbert_spectrum
    >>> tone = 2 * np.cos(2 * np.pi * 12 * np.arange(100) / 100)
    >>> frequencies, power = hilbert_spectrum(tone, sampling_rate=100, bins=5)
    >>> frequencies
    array([ 5., 15., 25., 35., 45.])
    >>> power[:, 50].round(6)
    array([0., 2., 0., 0., 0.])
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    edges, n_times = bin_edges(bins, stack), stack.clock.n_times
    power, peak = binned_power(stack, edges, np.arange(n_times), np.ones(n_times))
    return _middles(edges), scale_back(power, peak, 2, "power")


def marginal_spectrum(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    bins: int | ArrayLike = 64,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> tuple[Floats, Floats]:
    """Return the time average of `hilbert_spectrum`, without holding that in memory.

    Parameters
    ----------
    imfs : Decomposition or array-like of shape (..., n_imfs, n_times, n_channels)
        The IMFs. One IMF may be given as (n_times, n_channels) or (n_times,).
    sampling_rate : float, optional
        Time steps per second. The default is the Decomposition's, or else 1.
    bins : int or array-like of shape (n_bins + 1,), default=64
        The number of equal bins from 0 to ``sampling_rate / 2``, or rising bin edges in Hz.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples, in place of `sampling_rate`.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    frequencies : ndarray of shape (n_bins,)
        The middle of each bin, in Hz.
    power : ndarray of shape (..., n_bins)
        In the unit of `imfs` squared. A tone of amplitude A adds its mean square, A² / 2.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import marginal_spectrum
    >>> t = np.arange(100)[:, None] / 100
    >>> imfs = [np.cos(2 * np.pi * 33 * t), 2 * np.cos(2 * np.pi * 12 * t)]
    >>> frequencies, power = marginal_spectrum(imfs, sampling_rate=100, bins=5)
    >>> power.round(6)
    array([0. , 2. , 0. , 0.5, 0. ])
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    edges, n_times = bin_edges(bins, stack), stack.clock.n_times
    shares = stack.clock.time_shares()
    power, peak = binned_power(stack, edges, np.zeros(n_times, np.intp), shares)
    return _middles(edges), scale_back(power, peak, 2, "power")[..., 0]


def envelope_spectrum(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> tuple[Floats, Floats]:
    """Return the spectrum of each IMF's amplitude, summed over channels.

    It shows how often an oscillation swells. The impacts of a damaged bearing ring in a fast IMF,
    and their rate is a line in that IMF's envelope spectrum.

    Parameters
    ----------
    imfs : Decomposition, or array-like of shape (..., n_times, n_channels) or (n_times,)
        The IMFs, or any oscillations about zero.
    sampling_rate : float, optional
        Time steps per second. The default is the Decomposition's, or else 1.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples, in place of `sampling_rate`.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    frequencies : ndarray of shape (n_frequencies,)
        For even samples, ``n_times // 2 + 1`` values from 0 in steps of
        ``sampling_rate / n_times``. Pauses in `times` give more and finer steps. A pause that is
        many times longer than the recorded time is shortened first.
    power : ndarray of shape (..., n_frequencies)
        The periodogram of the amplitude less its mean, under a Hann window, in the unit of `imfs`
        squared. An amplitude that swings by ±m adds m² / 2, spread over three or four frequencies.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import envelope_spectrum
    >>> t = np.arange(2000) / 1000
    >>> swelling = (3 + 2 * np.cos(2 * np.pi * 7 * t)) * np.cos(2 * np.pi * 200 * t)
    >>> frequencies, power = envelope_spectrum(swelling, sampling_rate=1000)
    >>> print(frequencies[power.argmax()], power.sum().round(3))
    7.0 2.0
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    frequencies, power, peak = envelope_power(stack)
    return frequencies, scale_back(power, peak, 2, "power")


def bin_edges(bins: int | ArrayLike, stack: Stack) -> Floats:
    """Check the argument `bins`, and return the edges in Hz."""
    bins = as_scalar(bins)
    if isinstance(bins, Integral) and not isinstance(bins, bool) and int(bins) >= 1:
        _check_n_bins(int(bins))
        nyquist = (stack.clock.rate or 1.0) / stack.clock.mean_step() / 2
        return np.linspace(0.0, nyquist, int(bins) + 1)
    if isinstance(bins, range):  # which may be too long to become an array
        _check_n_bins(len(bins) - 1)
    edges = np.asarray(bins)
    if edges.dtype.kind in "iuf" and edges.ndim == 1 and len(edges) >= 2:
        _check_n_bins(len(edges) - 1)
        edges = edges.astype(np.float64)
        if np.isfinite(edges).all() and (edges[1:] > edges[:-1]).all():
            return edges
    raise ValueError(
        f"bins must be a positive integer or two or more finite, rising edges, got {bins!r}."
    )


def binned_power(
    stack: Stack, edges: Floats, columns: NDArray[np.intp], weights: Floats
) -> tuple[Floats, Floats]:
    """Sum the power of all IMFs and channels into a table of frequency bins by columns of time.

    Time step t is added to column `columns[t]` with the weight `weights[t]`, and the columns rise.
    Return the (..., n_bins, n_columns) table in units of each sample's squared peak, and those
    peaks.
    """
    values = stack.values if stack.values.ndim > 2 else stack.values[None]
    shape = (*values.shape[:-3], len(edges) - 1, int(columns[-1]) + 1)
    check_array_size(shape, "The spectrum", "Use fewer bins, or marginal_spectrum.")
    spectrum, peak = np.zeros(shape), peak_of(values, (-3, -2, -1))[..., None, None]
    sample = np.arange(math.prod(shape[:-2])).reshape(peak.shape)
    for analytic in _each_imf(values, stack.clock):
        frequency, power = analytic.frequency_and_power()
        power[(frequency < edges[0]) | (frequency > edges[-1])] = 0.0
        power *= ratio(analytic.peak, peak) ** 2 * weights
        row = sample * shape[-2] + np.searchsorted(edges[1:-1], frequency, side="right")
        np.add.at(spectrum.reshape(-1), (row * shape[-1] + columns).ravel(), power.ravel())
    return spectrum, peak


def envelope_power(stack: Stack) -> tuple[Floats, Floats, Floats]:
    """Return the frequencies, each IMF's power in units of its squared peak, and those peaks."""
    values = stack.values if stack.values.ndim > 2 else stack.values[None]
    clock, step = stack.clock, stack.clock.mean_step()
    grid = None if clock.positions is None else shorten_pauses(clock.positions, step, True)
    n_even = clock.n_times if grid is None else round(grid[-1] / step) + 1
    cure = "Pass fewer samples or channels at a time."
    check_array_size((4, *values.shape[:-3], values.shape[-1], n_even), "The work space", cure)
    window = np.sin(np.pi * (np.arange(n_even) + 0.5) / n_even) ** 2
    if grid is not None:
        even = np.arange(n_even, dtype=np.float64) * step
        window *= mark_pieces(grid / step, clock.pieces, n_even)

    peak = peak_of(values, (-2, -1))[..., None]
    power = np.empty((*values.shape[:-2], n_even // 2 + 1))
    for k, analytic in enumerate(_each_imf(values, clock)):
        amplitude = analytic.amplitude() * ratio(analytic.peak, peak[..., k, None, :])
        amplitude = amplitude if grid is None else chords(amplitude, grid, even)
        amplitude -= (amplitude * window).sum(axis=-1, keepdims=True) / window.sum()
        power[..., k, :] = (np.abs(fft.rfft(amplitude * window)) ** 2).sum(axis=-2)
    power[..., 1 : (n_even + 1) // 2] *= 2  # for the negative frequencies
    power /= n_even * (window @ window)
    frequencies = np.arange(power.shape[-1]) * ((clock.rate or 1.0) / step) / n_even
    return (frequencies, power, peak) if stack.values.ndim > 2 else (frequencies, power[0], peak[0])


def _each_imf(values: NDArray[Any], clock: Clock) -> Iterator[Analytic]:
    """Analyse one IMF at a time, which bounds the memory that a long recording needs."""
    return (Analytic(imf, clock) for imf in np.moveaxis(values, -3, 0))


def _middles(edges: Floats) -> Floats:
    return edges[:-1] / 2 + edges[1:] / 2


def _check_n_bins(n_bins: int) -> None:
    if n_bins > MAX_BINS:
        raise ValueError(
            f"bins asks for {n_bins:,} bins, which is over the limit of {MAX_BINS:,}. Use fewer, "
            "or give edges that cover only the frequencies of interest."
        )
