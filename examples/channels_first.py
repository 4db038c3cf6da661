"""Classify MNE epochs, which are (n_epochs, n_channels, n_times) like aeon's arrays.

The EEG is simulated, in volts. Every other epoch has an alpha rhythm at the back of the head.
"""

import mne
import numpy as np
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import MEMDTransformer

rng = np.random.default_rng(0)
y, t = np.arange(80) % 2, np.arange(256) / 128
volts = 5e-6 * rng.standard_normal((80, 4, 256))
volts[y == 1, 2:] += 4e-6 * np.sin(2 * np.pi * 10 * t + rng.uniform(0, 2 * np.pi, (40, 1, 1)))
info = mne.create_info(["Fz", "Cz", "O1", "O2"], sfreq=128, ch_types="eeg")
epochs = mne.EpochsArray(volts, info, verbose=False)
X = epochs.get_data(copy=False)

emd = MEMDTransformer(channel_axis=1, sampling_rate=info["sfreq"], features=["energy", "spectrum"])
pipeline = make_pipeline(emd, StandardScaler(), RidgeClassifierCV())
print(f"Accuracy: {cross_val_score(pipeline, X, y).mean():.2f}")

weights = np.abs(pipeline.fit(X, y)[-1].coef_).ravel()
print("Strongest feature:", emd.get_feature_names_out(epochs.ch_names)[weights.argmax()])
print("The stack has channels first too:", emd.decompose(X).shape)
