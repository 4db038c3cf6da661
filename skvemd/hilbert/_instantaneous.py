"""Amplitude, phase and frequency at each time step, and their averages."""

import numpy as np
from numpy.typing import ArrayLike

from skvemd._analysis.analytic_imfs import Analytic
from skvemd._analysis.numeric import ratio, scale_back
from skvemd._imf_input import Stack, read_stack
from skvemd._result import Decomposition
from skvemd._types import Floats


def instantaneous_amplitude(
    imfs: Decomposition | ArrayLike, *, times: ArrayLike | None = None, channel_axis: int = -1
) -> Floats:
    """Return the amplitude at each time step: the magnitude of the analytic signal.

    Parameters
    ----------
    imfs : Decomposition, or array-like of shape (..., n_times, n_channels) or (n_times,)
        The IMFs, or any oscillations about zero.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    ndarray of shape (..., n_times, n_channels) or (n_times,), as `imfs`
        The amplitude, in the unit of `imfs`.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import instantaneous_amplitude
    >>> tone = 3 * np.cos(2 * np.pi * 5 * np.arange(100) / 100)
    >>> instantaneous_amplitude(tone)[:3].round(6)
    array([3., 3., 3.])
    """
    stack = read_stack(imfs, "imfs", channel_axis, times=times, own_labels="ignore")
    analytic = Analytic(stack.values, stack.clock)
    return _like_input(scale_back(analytic.amplitude(), analytic.peak, 1, "amplitude"), stack)


def instantaneous_phase(
    imfs: Decomposition | ArrayLike, *, times: ArrayLike | None = None, channel_axis: int = -1
) -> Floats:
    """Return the phase at each time step: the unwrapped angle of the analytic signal.

    Parameters
    ----------
    imfs : Decomposition, or array-like of shape (..., n_times, n_channels) or (n_times,)
        The IMFs, or any oscillations about zero.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    ndarray of shape (..., n_times, n_channels) or (n_times,), as `imfs`
        The phase in radians. It starts in [−π, π], is a multiple of 2π at a tone's crests, and
        gains 2π with each cycle.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import instantaneous_phase
    >>> tone = np.cos(2 * np.pi * 5 * np.arange(100) / 100)
    >>> (instantaneous_phase(tone)[[10, 20, 40]] / (2 * np.pi)).round(6)
    array([0.5, 1. , 2. ])
    """
    stack = read_stack(imfs, "imfs", channel_axis, times=times, own_labels="ignore")
    return _like_input(Analytic(stack.values, stack.clock).phase(), stack)


def instantaneous_frequency(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> Floats:
    """Return the frequency at each time step: how fast the phase of the analytic signal grows.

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
    ndarray of shape (..., n_times, n_channels) or (n_times,), as `imfs`
        The frequency in Hz, from 0 to ``sampling_rate / 2``; 0 for a channel of zeros.

    Notes
    -----
    The frequency is ``|arg(z[t+1] conj(z[t]) + z[t] conj(z[t-1]))| * sampling_rate / 2π``: the
    mean of the phase steps after and before t, weighted by amplitude. Where the amplitude nearly
    vanishes the phase may run backwards, and the absolute value is returned. Such values mean
    little, so average with `mean_frequency`, which gives them next to no weight.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import instantaneous_frequency
    >>> tone = np.cos(2 * np.pi * 5 * np.arange(100) / 100)
    >>> instantaneous_frequency(tone, sampling_rate=100)[:3].round(6)
    array([5., 5., 5.])
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    frequency, _ = Analytic(stack.values, stack.clock).frequency_and_power()
    return _like_input(frequency, stack)


def mean_frequency(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> Floats:
    """Average the instantaneous frequency over time, weighted by the squared amplitude.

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
    ndarray of shape (..., n_channels), or a scalar for 1-D input
        The frequency in Hz, from 0 to ``sampling_rate / 2``; 0 for a channel of zeros.

    Examples
    --------
    A beat of two equal tones has the frequency half way between them.

    >>> import numpy as np
    >>> from skvemd.hilbert import mean_frequency
    >>> t = np.arange(1000) / 1000
    >>> beat = np.cos(2 * np.pi * 40 * t) + np.cos(2 * np.pi * 44 * t)
    >>> print(mean_frequency(beat, sampling_rate=1000).round(2))
    42.0
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    frequency, power = Analytic(stack.values, stack.clock).frequency_and_power()
    power *= stack.clock.time_shares()
    mean = _weighted_mean(frequency, power, axis=-1)
    return mean[0] if stack.is_1d else mean


def joint_frequency(
    imfs: Decomposition | ArrayLike,
    *,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
) -> Floats:
    """Average the instantaneous frequency over channels, weighted by the squared amplitude.

    This is the one frequency that a multichannel IMF has at each moment.

    Parameters
    ----------
    imfs : Decomposition, or array-like of shape (..., n_times, n_channels) or (n_times,)
        The IMFs, or any oscillations about zero, with all channels in one unit.
    sampling_rate : float, optional
        Time steps per second. The default is the Decomposition's, or else 1.
    times : array-like of shape (n_times,), optional
        Seconds or datetime64 of uneven samples, in place of `sampling_rate`.
    channel_axis : int, default=-1
        1 if the channels of an array come before time, or if its rows are IMFs.

    Returns
    -------
    ndarray of shape (..., n_times)
        The frequency in Hz, from 0 to ``sampling_rate / 2``; 0 for an IMF of zeros.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.hilbert import joint_frequency
    >>> t = np.arange(100) / 100
    >>> imf = np.column_stack([2 * np.cos(2 * np.pi * 10 * t), np.cos(2 * np.pi * 15 * t)])
    >>> joint_frequency(imf, sampling_rate=100)[:3].round(6)
    array([11., 11., 11.])
    """
    stack = read_stack(imfs, "imfs", channel_axis, sampling_rate, times)
    analytic = Analytic(stack.values, stack.clock)
    frequency, power = analytic.frequency_and_power()
    power *= ratio(analytic.peak, analytic.peak.max(axis=-2, keepdims=True)) ** 2
    return _weighted_mean(frequency, power, axis=-2)


def _like_input(rows: Floats, stack: Stack) -> Floats:
    if stack.is_1d:
        return rows[0]
    return rows if stack.channels_first else np.ascontiguousarray(rows.swapaxes(-1, -2))


def _weighted_mean(frequency: Floats, power: Floats, axis: int) -> Floats:
    mean = ratio((power * frequency).sum(axis=axis), power.sum(axis=axis))
    return np.minimum(mean, frequency.max(axis=axis))  # rounding could lift the mean above it
