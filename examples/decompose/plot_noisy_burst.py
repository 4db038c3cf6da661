"""
Keep a burst in one IMF
=======================

This **simulated** signal has three channels, in which bursts of 22 Hz ride on a slow wave in a
little noise. A good decomposition puts the bursts into one IMF and the wave into another.
"""

import matplotlib.pyplot as plt
import numpy as np

from skvemd import vemd
from skvemd.metrics import prd
from skvemd.plotting import plot_imfs, plot_scalogram

rate, rng = 200, np.random.default_rng(0)
t = np.arange(5 * rate)[:, np.newaxis] / rate
gate = sum(np.exp(-(((t - middle) / 0.25) ** 4)) for middle in (1.0, 2.4, 4.0))
bursts = 0.6 * gate * np.sin(2 * np.pi * 22 * t + np.arange(3))
wave = np.sin(2 * np.pi * (2 * t + 0.2 * t**2) - np.arange(3))
signal = bursts + wave + 0.05 * rng.standard_normal(wave.shape)

# %%
# Compare plain and masked sifting
# --------------------------------
# Plain sifting takes whatever is fastest at each moment, so it spreads both parts over several
# IMFs. :doc:`Masked sifting </masks>`, which ``cutoffs`` switches on, keeps each part together.

results = {
    "Plain": vemd(signal, sampling_rate=rate, n_imfs=5),
    "Masked": vemd(signal, sampling_rate=rate, n_imfs=5, cutoffs="track"),
}
figure = plt.figure(figsize=(10, 6), layout="constrained")
for side, (name, result) in zip(figure.subfigures(1, 2), results.items(), strict=True):
    axes = plot_imfs(result, channels=0, figure=side)
    axes[0, 0].set_title(f"{name} sifting")

# %%
# We know the true parts, so :func:`~skvemd.metrics.prd` can measure the error of the closest IMF.

for name, result in results.items():
    for label, part in {"bursts": bursts, "slow wave": wave}.items():
        errors = [prd(part, imf) for imf in result.imfs]
        print(f"{name}, {label}: IMF {np.argmin(errors) + 1}, with an error of {min(errors):.1f} %")

# %%
# Check the cut-offs
# ------------------
# The scalogram shows the signal's power over time and frequency. Good cut-offs run through the
# dark areas between the oscillations.

plot_scalogram(results["Masked"])
plt.show()
