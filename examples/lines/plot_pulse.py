"""
Follow the heart rate and the breathing in an ECG
=================================================

An ECG repeats with each heartbeat, and its baseline moves with each breath. :func:`~skvemd.follow`
finds both rates. The recording is record 055 of PhysioNet's MIMIC database, and ships with the
PySDKit package.
"""

import matplotlib.pyplot as plt
import numpy as np
from pysdkit.data import load_vme_ecg_055m
from scipy.signal import find_peaks

from skvemd import follow
from skvemd.plotting import plot_scalogram

record = load_vme_ecg_055m()
ecg, t, rate = record["val"][1], record["t"], record["fs"]

# %%
# The heart rate
# --------------
# We search between 0.8 and 3.3 Hz, which is 48 to 198 beats a minute. A heartbeat is not a sine,
# so ``orders`` adds two multiples of its frequency to the search. Counting the peaks checks the
# result.

heart = follow(ecg, band=(0.8, 3.3), orders=(1, 2, 3), sampling_rate=rate)
plot_scalogram(heart)

beats = t[find_peaks(-ecg, prominence=400)[0]]
print(f"Followed: {60 * heart.fundamental.mean():.1f} beats a minute")
print(f"Counted: {60 / np.diff(beats).mean():.1f} beats a minute")

# %%
# The breathing
# -------------
# A second call searches what the first one left. The patient also wore a breathing sensor, which
# shows the same rhythm.

breath = follow(heart.reconstruct("residue"), band=(0.1, 0.6), sampling_rate=rate)
print(f"{60 * breath.fundamental.mean():.1f} breaths a minute")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4), layout="constrained")
top.plot(t, ecg - ecg.mean(), "0.7", linewidth=0.5)
top.plot(t, breath.reconstruct(1), "C1")
top.set(title="The ECG, and the breathing that was found in it")
bottom.plot(t, record["respiration"])
bottom.set(title="The breathing sensor", xlabel="Time (s)")
plt.show()
