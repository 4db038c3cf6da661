"""Remove wandering mains hum from 22 channels of generated EEG.

`follow` finds the hum's frequency at each moment, and takes out a narrow band around it. The
picture goes to ./figures.

It prints, among other things::

    The hum wanders from 49.8 to 50.2 Hz
    What is left of it, with the harm to the EEG, is 2... % of its size
"""

from pathlib import Path

import matplotlib.pyplot as plt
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
eeg = background + alpha + hum  # in microvolts

result = follow(eeg, band=(48, 52), sampling_rate=rate)
cleaned = result.reconstruct("residue")
print(f"The hum wanders from {result.fundamental.min():.1f} to {result.fundamental.max():.1f} Hz")
print(
    f"What is left of it, with the harm to the EEG, is {prd(hum, eeg - cleaned):.1f} % of its size"
)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
plot_scalogram(result, ax=left)
for name, signal, width in [("Recorded", eeg, 3), ("Cleaned", cleaned, 1)]:
    frequencies, power = welch(signal, rate, nperseg=2 * rate, axis=0)
    right.semilogy(frequencies, power.mean(axis=1), linewidth=width, label=name)
right.set(xlabel="Frequency (Hz)", ylabel="Power (µV² / Hz)")
right.legend()
Path("figures").mkdir(exist_ok=True)
figure.savefig("figures/eeg_hum.png")
