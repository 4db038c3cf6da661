"""
Remove mains hum from EEG
=========================

The frequency of the mains wanders, so a narrow notch filter misses part of the hum.
:func:`~skvemd.follow` finds the frequency at each moment, and takes out a narrow band around it.
This EEG is **simulated**, so that we can compare the result with the true hum.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import lfilter, welch

from skvemd import follow
from skvemd.metrics import prd
from skvemd.plotting import plot_scalogram

rate, n_channels, rng = 250, 22, np.random.default_rng(0)
t = np.arange(60 * rate)[:, np.newaxis] / rate
background = 4 * lfilter([1], [1, -0.9], rng.standard_normal((len(t), n_channels)), axis=0)
alpha = rng.normal(0, 10, n_channels) * (1 + 0.5 * np.sin(t)) * np.sin(2 * np.pi * 10 * t)
cycles = np.cumsum(50 + 0.2 * np.sin(t / 4), axis=0) / rate
hum = rng.uniform(5, 15, n_channels) * np.sin(2 * np.pi * cycles + rng.uniform(0, 1, n_channels))

volts = 1e-6 * (background + alpha + hum).T
raw = mne.io.RawArray(volts, mne.create_info(n_channels, rate, "eeg"), verbose=False)

# %%
# Find the hum
# ------------
# ``band`` says where to search. Check in the picture that the dotted curve lies on the bright line.

result = follow(raw, band=(48, 52))
print(f"The hum wanders from {result.fundamental.min():.1f} to {result.fundamental.max():.1f} Hz")
plot_scalogram(result)

# %%
# Keep the rest
# -------------
# The residue is everything but the hum. ``like=raw`` returns it as a copy of the ``Raw``, with its
# annotations. The error counts both the hum that is left and the harm to the EEG.

cleaned = result.reconstruct("residue", like=raw)
removed = (raw.get_data(units="uV") - cleaned.get_data(units="uV")).T
print(f"The error is {prd(hum, removed):.1f} % of the hum")

figure, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
for name, recording, width in [("Recorded", raw, 3), ("Cleaned", cleaned, 1)]:
    frequencies, power = welch(recording.get_data(units="uV"), rate, nperseg=2 * rate)
    ax.semilogy(frequencies[:-1], power.mean(axis=0)[:-1], linewidth=width, label=name)
ax.set(xlabel="Frequency (Hz)", ylabel="Power (µV² / Hz)")
ax.legend()
plt.show()
