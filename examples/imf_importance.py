"""Find the IMFs that a classifier relies on, by shuffling each IMF's columns together.

Both classes are a fast and a slow oscillation. Only the slow one, IMF 2, tells them apart.
"""

import numpy as np
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer
from skvemd.datasets import make_am_fm

rng = np.random.default_rng(0)
y = np.arange(200) % 2
parts = np.stack([make_am_fm(512, random_state=rng)[1] for _ in y])
X = parts[:, 0] + np.where(y, 1.0, 0.4)[:, None, None] * parts[:, 1]

emd = VEMDTransformer(n_imfs=3, features=["frequency", "energy"])
table = emd.fit_transform(X)
imf_of_column = np.array([name.split("_")[0] for name in emd.get_feature_names_out()])
model = make_pipeline(StandardScaler(), RidgeClassifierCV()).fit(table[:100], y[:100])
accuracy = model.score(table[100:], y[100:])
print(f"Accuracy: {accuracy:.2f}")

losses = {}
for imf in np.unique(imf_of_column):
    shuffled = [
        np.where(imf_of_column == imf, rng.permutation(table[100:]), table[100:]) for _ in range(20)
    ]
    losses[imf] = accuracy - np.mean([model.score(rows, y[100:]) for rows in shuffled])
    print(f"Shuffling {imf} costs {losses[imf]:.2f}")
print("The classifier relies most on", max(losses, key=losses.get))
