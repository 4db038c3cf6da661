"""
See which bands a model relies on
=================================

:func:`~skvemd.inspection.band_importances` swaps one frequency band of one channel among held-out
samples, and measures how far the model's score drops. :doc:`/explaining` tells how to read the
result.
"""

import matplotlib.pyplot as plt
import numpy as np
from seglearn.datasets import load_watch
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer
from skvemd.inspection import band_importances
from skvemd.plotting import plot_importances

# %%
# A case with a known answer
# --------------------------
# This EEG is **simulated**. In one class a 10 Hz rhythm is weaker in channel C3, as when a person
# imagines moving a hand. Only that cell of the picture is coloured.

rng = np.random.default_rng(0)
y, time = np.arange(200) % 2, np.arange(256)[:, None] / 128
strength = rng.lognormal(0, 0.15, (200, 1, 3))
strength[y == 1, :, 0] /= 2
X = strength * np.sin(2 * np.pi * (10 * time + rng.random((200, 1, 3))))
X += 0.5 * rng.standard_normal(X.shape)

emd = VEMDTransformer(
    cutoffs="learn", features="covariance", sampling_rate=128, channel_names=["C3", "Cz", "C4"]
)
model = make_pipeline(emd, StandardScaler(), RidgeClassifierCV()).fit(X[:100], y[:100])

found = band_importances(
    model, X[100:], y[100:], cutoffs=[13, 8], n_repeats=1, random_state=0, verbose=False
)
print(f"Accuracy: {found.baseline_score:.2f}")
for band, channel in np.argwhere(found.importances_mean > found.importances_error):
    print("The model needs", found.band_names[band], "in", found.channel_names[channel])
plot_importances(found)

# %%
# Real movements
# --------------
# These are the :doc:`smartwatch recordings <plot_wearables>` of Burns et al. We take two windows
# of 4 s from each recording.

data = load_watch()
X = np.concatenate([np.split(recording[200:600, :3], 2) for recording in data["X"]])
y, seen = np.repeat(data["y"], 2), np.repeat(data["subject"], 2) <= 7

emd = VEMDTransformer(
    cutoffs="learn", features="extended", sampling_rate=50, channel_names=["ax", "ay", "az"]
)
model = make_pipeline(emd, StandardScaler(), RidgeClassifierCV()).fit(X[seen], y[seen])

found = band_importances(
    model, X[~seen], y[~seen], cutoffs=[4, 1], n_repeats=1, random_state=0, verbose=False
)
print(f"Accuracy: {found.baseline_score:.2f}")
print("The most important band is", found.band_names[found.bands.importances_mean.argmax()])
plot_importances(found)
plt.show()

# %%
# The model relies most on what is slower than 1 Hz: how the arm is held, and how it sweeps.
