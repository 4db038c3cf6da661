"""
Recognise exercises on a turned watch
=====================================

A classifier learns from a watch that is always worn the same way. Then the watch is turned. With
``features="any_orientation"``, that changes nothing.

These are the :doc:`smartwatch recordings <plot_wearables>` of Burns et al. We take three windows
of 4 s from each, with the three axes of the accelerometer and then those of the gyroscope.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation
from seglearn.datasets import load_watch
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer

data = load_watch()
X = np.concatenate([np.split(recording[200:800], 3) for recording in data["X"]])
y, seen = np.repeat(data["y"], 3), np.repeat(data["subject"], 3) <= 7


def turn(X, degrees):
    """Turn each window about a random axis. Both sensors turn together."""
    axes = np.random.default_rng(0).standard_normal((len(X), 3))
    axes *= degrees / np.linalg.norm(axes, axis=1, keepdims=True)
    matrices = Rotation.from_rotvec(axes, degrees=True).as_matrix()
    return (X.reshape(len(X), -1, 3) @ matrices).reshape(X.shape)


# %%
# We train on seven people, and test on the other three with the watch turned further and further.

angles, scores = [0, 30, 60, 90, 120, 150, 180], {}
for preset in ["extended", "any_orientation"]:
    emd = VEMDTransformer(cutoffs="learn", features=preset, n_directions="infinite")
    ridge = RidgeClassifierCV(alphas=np.logspace(-3, 3, 13))
    model = make_pipeline(emd, StandardScaler(), ridge).fit(X[seen], y[seen])
    scores[preset] = [model.score(turn(X[~seen], angle), y[~seen]) for angle in angles]
    print(f"{preset}: {scores[preset][0]:.2f} as worn, {scores[preset][-1]:.2f} turned by 180°")

figure, axes = plt.subplot_mosaic(
    [[0, "scores"], [90, "scores"]], figsize=(8, 3.4), layout="constrained"
)
for angle, title in {0: "One window, as worn", 90: "The same, turned by 90°"}.items():
    axes[angle].plot(np.arange(200) / 50, turn(X[:1], angle)[0, :, :3], linewidth=1)
    axes[angle].set(title=title, ylabel="Acceleration (g)", ylim=(-2, 2))
axes[90].set_xlabel("Time (s)")
for (preset, values), colour in zip(scores.items(), ["grey", "black"], strict=True):
    axes["scores"].plot(angles, values, "o-", color=colour, label=f'"{preset}"')
axes["scores"].set(xlabel="Turn (degrees)", ylabel="Accuracy", xticks=angles, ylim=(0, 1))
axes["scores"].set_title("Seven exercises, three new people")
axes["scores"].legend()
plt.show()

# %%
# ``"extended"`` bears a small tilt, but not a real turn. :doc:`/features` tells when to use which.
