"""Take the waves along known frequency curves out of a signal."""

import numpy as np

from skvemd._lines.baseband import carrier_of
from skvemd._lines.smoothing import fit_amplitudes
from skvemd._lines.spectrogram import LEAST_CYCLES, faded_ends
from skvemd._types import Floats

# The fit's weight fades at the ends, over this share of the time 1 / bandwidth. A sharp end would
# let strong lines from outside the band leak in, and a longer fade would let in more noise.
FADE = 0.25


def demodulate(signal: Floats, frequencies: Floats, bandwidths: Floats) -> Floats:
    """Return the (n_lines, n_channels, n_times) waves along (n_lines, n_times) frequencies.

    Each wave is fitted to what the others leave. A second sweep returns what an early wave took
    from a later one, which happens at the ends and where their bands overlap.
    """
    waves, rest = np.zeros((len(frequencies), *signal.shape)), signal.copy()
    for _ in range(min(len(frequencies), 2)):
        for wave, frequency, bandwidth in zip(waves, frequencies, bandwidths, strict=True):
            rest += wave
            wave[:] = _fit_wave(rest, frequency, bandwidth)
            rest -= wave
    return waves


def _fit_wave(signal: Floats, frequency: Floats, bandwidth: float) -> Floats:
    """Fit a(t) cos φ + b(t) sin φ beside a slow trend. It is zero from the Nyquist frequency on."""
    n_times, exists = len(frequency), frequency < 0.5
    carrier = np.sqrt(2) * carrier_of(frequency)
    # Where the band reaches zero, wave and trend could grow large and cancel each other.
    has_trend = frequency > max(bandwidth / 2, LEAST_CYCLES / n_times)
    carriers = np.array([carrier.real, carrier.imag, has_trend])
    weight = faded_ends(n_times, FADE / bandwidth) * exists
    amplitudes = fit_amplitudes(signal, carriers, weight, bandwidth)
    return np.einsum("kct,kt->ct", amplitudes[:2], carriers[:2] * exists)
