"""Find the band and the channel that a classifier relies on, and draw them.

In one class a 10 Hz rhythm is weaker on the channel C3, as when a person imagines moving a hand.
The picture goes into the current folder.

It prints, among other things::

    Accuracy: 0.9...
    Beyond its error: 8–13 Hz in C3, which costs 0... ± 0...
"""

import numpy as np
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer
from skvemd.inspection import band_importances
from skvemd.plotting import plot_importances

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

found = band_importances(model, X[100:], y[100:], cutoffs=[13, 8], n_repeats=1, random_state=0)
print(f"Accuracy: {found.baseline_score:.2f}")
for band, channel in np.argwhere(found.importances_mean > found.importances_error):
    drop, error = found.importances_mean[band, channel], found.importances_error[band, channel]
    place = f"{found.band_names[band]} in {found.channel_names[channel]}"
    print(f"Beyond its error: {place}, which costs {drop:.2f} ± {error:.2f}")
plot_importances(found).figure.savefig("importances.png")
