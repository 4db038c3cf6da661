"""
Remove drift and noise
======================

A cut-off removes a drift, and ``denoise`` :doc:`removes noise </selecting>`. This
recording is one minute of a patient's ECG and breathing. It is record 055 of PhysioNet's MIMIC
database, and ships with the PySDKit package.
"""

import matplotlib.pyplot as plt
import numpy as np
from pysdkit.data import load_vme_ecg_055m

from skvemd import denoise, vemd
from skvemd.metrics import prd

record = load_vme_ecg_055m()
ecg, breathing, t, rate = record["val"][1], record["respiration"], record["t"], record["fs"]

# %%
# Remove a wandering baseline
# ---------------------------
# The heart beats faster than once a second, and the baseline moves more slowly. With one cut-off
# at 0.6 Hz, IMF 1 is the ECG and the residue is the baseline.

result = vemd(ecg, cutoffs=[0.6], sampling_rate=rate)
detrended, baseline = result.reconstruct(1), result.reconstruct("residue")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 4), layout="constrained")
top.plot(t, ecg, "0.5", t, baseline, "C1", linewidth=1)
top.set(title="The recorded ECG and its baseline", xlim=(0, 20))
bottom.plot(t, detrended, linewidth=1)
bottom.set(title="IMF 1", xlabel="Time (s)")

# %%
# Remove noise
# ------------
# We add **simulated** noise to the breathing, so that we can measure how much of it is removed.
# ``denoise`` is not told its size.

noisy = breathing + 0.5 * breathing.std() * np.random.default_rng(0).standard_normal(len(t))
denoised = denoise(noisy)
print(f"Error before: {prd(breathing, noisy):.0f} %, after: {prd(breathing, denoised):.0f} %")

figure, ax = plt.subplots(figsize=(9, 3), layout="constrained")
ax.plot(t, noisy, "0.8", linewidth=0.5, label="With noise")
ax.plot(t, breathing, "k", linewidth=1, label="Recorded")
ax.plot(t, denoised, "C1", label="Denoised")
ax.set(xlabel="Time (s)", xlim=(0, 20))
figure.legend(loc="outside upper center", ncols=3)
plt.show()
