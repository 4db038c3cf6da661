"""
Find the damaged part of a bearing
==================================

Each part of a bearing is struck at its own rate when it is damaged. In this **simulated**
vibration, a flaw in the outer race is struck 107 times a second, and each blow rings at 3.2 kHz.
Noise and the hum of the shaft and of a gear cover the blows.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import fftconvolve

from skvemd import vemd
from skvemd.hilbert import envelope_spectrum
from skvemd.plotting import plot_envelope_spectrum, plot_scalogram

RATE, SHAFT = 12_000, 29.9  # Hz
FAULTS = {"outer race": 3.585 * SHAFT, "ball": 4.714 * SHAFT, "inner race": 5.415 * SHAFT}

rng = np.random.default_rng(0)
t = np.arange(RATE) / RATE
blows = np.zeros(len(t))
moments = np.arange(1, 107) + 0.01 * rng.standard_normal(106)  # the balls slip a little
blows[np.round(moments * RATE / FAULTS["outer race"]).astype(int)] = 1
ringing = fftconvolve(blows, np.exp(-900 * t) * np.sin(2 * np.pi * 3200 * t))[: len(t)]
hum = 2 * np.sin(2 * np.pi * SHAFT * t) + np.sin(2 * np.pi * 17 * SHAFT * t)
signal = np.outer(ringing, [2.0, 1.2]) + hum[:, None] + 0.5 * rng.standard_normal((len(t), 2))

# %%
# Separate the ringing from the hum
# ---------------------------------
# The signal itself shows nothing at 107 Hz. The learnt cut-offs separate the ringing, at the top of
# the picture, from the two hums.

result = vemd(signal, cutoffs="learn", sampling_rate=RATE)
plot_scalogram(result)

# %%
# Find the rate of the blows
# --------------------------
# The envelope spectrum is the spectrum of each IMF's amplitude. The IMF that rings swells with
# every blow, so its envelope spectrum has a peak at the rate of the damaged part.

frequencies, power = envelope_spectrum(result)
in_range = (frequencies > 2 * SHAFT) & (frequencies < 8 * SHAFT)
imf, peak = np.unravel_index(np.argmax(power * in_range), power.shape)
print(f"The amplitude of IMF {imf + 1} swells {frequencies[peak]:.0f} times a second")
print("Damaged:", min(FAULTS, key=lambda part: abs(FAULTS[part] - frequencies[peak])))

ax = plot_envelope_spectrum(result, max_frequency=400)
ax.secondary_xaxis("top").set_xticks(list(FAULTS.values()), FAULTS, rotation=30, ha="left")
plt.show()
