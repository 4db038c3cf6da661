"""
Classify EEG epochs from MNE
============================

MNE's objects go into skvemd as they are. This EEG is **simulated**: it is noise, with an alpha
rhythm of 10 Hz at the back of the head whenever the eyes are closed. Your own recording would come
from ``mne.io.read_raw``.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from scipy.signal import lfilter
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer, vemd
from skvemd.plotting import plot_imfs

mne.set_log_level("ERROR")
rng, t = np.random.default_rng(0), np.arange(120 * 200) / 200
volts = 2e-6 * lfilter([1], [1, -0.9], rng.standard_normal((4, len(t))))
volts[2:] += 6e-6 * np.sin(2 * np.pi * 10 * t + np.sin(t)) * (t % 4 > 2)

raw = mne.io.RawArray(volts, mne.create_info(["Fz", "Cz", "O1", "O2"], 200, "eeg"))
raw.set_annotations(mne.Annotations(np.arange(0, 120, 2), 2, ["open", "closed"] * 30))

# %%
# Look at the recording
# ---------------------
# With cut-offs at the edges of the usual EEG bands, IMF 3 is the alpha band, from 8 to 13 Hz. It
# swells in channel O1 every other two seconds.

bands = vemd(raw.copy().crop(0, 8), cutoffs=[30, 13, 8, 4], n_directions="infinite")
plot_imfs(bands, channels=["Fz", "O1"])
plt.show()

# %%
# Classify the epochs
# -------------------
# With ``sampling_rate=None`` and ``channel_names="auto"``, the transformer takes the rate and the
# names from the epochs.

events, event_id = mne.events_from_annotations(raw)
epochs = mne.Epochs(raw, events, event_id, tmin=0, tmax=1.995, baseline=None, preload=True)

emd = VEMDTransformer(
    cutoffs="learn",
    features="extended",
    n_directions="infinite",
    sampling_rate=None,
    channel_names="auto",
)
model = make_pipeline(emd, StandardScaler(), RidgeClassifierCV())
scores = cross_val_score(model, epochs, epochs.events[:, 2], cv=3)
print(f"Cross-validated accuracy: {scores.mean():.2f}")

# %%
# skvemd uses every channel of the object, so drop bad channels and stimulus channels first, with
# ``epochs.pick("data", exclude="bads")``. For motor imagery, try ``features="covariance"``, and for
# evoked potentials ``features="evoked"``. :doc:`/accuracy` gives scores on real EEG.
