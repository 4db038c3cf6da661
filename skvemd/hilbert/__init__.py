"""Instantaneous amplitude, phase and frequency of IMFs, and their spectra.

Every function takes one of these, and returns float64:

- a `Decomposition`, whose rate, times and layout it reads;
- one channel of one IMF, as ``(n_times,)``;
- any array whose last two axes are ``(n_times, n_channels)``, such as one IMF or the IMFs of a
  batch. Leave the residue out, since it does not oscillate.

Only a `Decomposition` brings its rate. The frequencies of any array, also of a DataArray or of a
transformer's output, are in cycles a step until you pass `sampling_rate` or `times`.

All functions rest on the analytic signal z = x + i·H[x], where H is the Hilbert transform. For it,
each IMF is continued past its ends by the tone that fits its last cycle or two. The results for a
tone are therefore right even at its first and last sample.
"""

from skvemd.hilbert._instantaneous import (
    instantaneous_amplitude,
    instantaneous_frequency,
    instantaneous_phase,
    joint_frequency,
    mean_frequency,
)
from skvemd.hilbert._spectra import envelope_spectrum, hilbert_spectrum, marginal_spectrum

__all__ = [
    "envelope_spectrum",
    "hilbert_spectrum",
    "instantaneous_amplitude",
    "instantaneous_frequency",
    "instantaneous_phase",
    "joint_frequency",
    "marginal_spectrum",
    "mean_frequency",
]
