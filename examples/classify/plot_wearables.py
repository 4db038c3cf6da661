"""
Recognise exercises from a smartwatch
=====================================

Ten people did seven shoulder exercises while a watch logged their movement at 50 Hz. We train a
classifier on seven of the people, and test it on the other three.

The recordings were collected and labelled by Burns et al. (arXiv:1802.01489), and ship with the
seglearn package. The first block joins them into one log, such as ``pandas.read_csv`` would give.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from seglearn.datasets import load_watch
from sklearn.linear_model import RidgeClassifierCV
from sklearn.metrics import ConfusionMatrixDisplay
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer, make_windows
from skvemd.plotting import plot_imfs

data = load_watch()
log = pd.concat(
    pd.DataFrame(x, columns=data["X_labels"]).assign(exercise=data["y_labels"][y], subject=subject)
    for x, y, subject in zip(data["X"], data["y"], data["subject"], strict=True)
)
log.index = pd.date_range("2018-01-01", periods=len(log), freq="20ms")
print(f"{len(log)} rows of smartwatch recordings by Burns et al. (arXiv:1802.01489)")

# %%
# Cut the log into windows
# ------------------------
# :func:`~skvemd.make_windows` keeps each window within one exercise and one person. We use the
# three axes of the accelerometer.

windows = make_windows(log, "4s", channels=["ax", "ay", "az"], label="exercise", group="subject")
X, y, seen = windows.X, windows.y, windows.groups <= 7
print(f"{len(X)} windows of 4 s, of which {np.sum(~seen)} are held out")

# %%
# Search the options
# ------------------
# The transformer decomposes each window and describes it by named features. The search tries
# three :doc:`options </options>` of the decomposition. ``GroupKFold`` keeps each person within one
# fold, so that the scores hold for new people. Infinitely many directions are the fastest choice,
# so we keep them unless a finite number scores clearly better.

emd = VEMDTransformer(
    cutoffs="learn",
    features="extended",
    n_directions="infinite",
    sampling_rate=windows.sampling_rate,
    channel_names=windows.channel_names,
    n_jobs=-1,
)
ridge = RidgeClassifierCV(alphas=np.logspace(-3, 3, 13))
pipeline = Pipeline([("emd", emd), ("scale", StandardScaler()), ("ridge", ridge)])
grid = {
    "emd__n_directions": ["infinite", 12],
    "emd__prime_base": [2, 3],
    "emd__derivative_order": [2, 3],
}


def choose(results):
    is_infinite = results["param_emd__n_directions"] == "infinite"
    return np.argmax(results["mean_test_score"] + 0.02 * is_infinite)


search = GridSearchCV(pipeline, grid, cv=GroupKFold(2), refit=choose, verbose=1)
search.fit(X[seen], y[seen], groups=windows.groups[seen])
results = pd.DataFrame(search.cv_results_)
scores = results["mean_test_score"]
print(f"Cross-validated accuracy: from {scores.min():.3f} to {scores.max():.3f}")
for count, rows in results.groupby("param_emd__n_directions", sort=False):
    best, seconds = rows["mean_test_score"].max(), rows["mean_score_time"].min()
    print(
        f"  n_directions={count!r}: up to {best:.3f}, and {1000 * seconds:.0f} ms to score a fold"
    )
print("Best settings:", search.best_params_)

# %%
# Test on new people
# ------------------
# The model confuses only similar exercises: raising the arm sideways (ABD) or forwards (FEL), and
# turning it inwards (IR) or outwards (ER).

predicted = search.predict(X[~seen])
print(f"Accuracy on 3 unseen people: {np.mean(predicted == y[~seen]):.3f}")
ConfusionMatrixDisplay.from_predictions(y[~seen], predicted, cmap="Blues", colorbar=False)

# %%
# Look at one window
# ------------------
# The transformer splits each window into IMFs like these. The residue holds gravity, which tells
# how the arm is held.

fitted = search.best_estimator_["emd"]
print("Learnt cut-offs in Hz:", fitted.cutoffs_.round(1))
stack = fitted.decompose(X[:1])[0]
plot_imfs(stack, sampling_rate=windows.sampling_rate, channel_names=windows.channel_names)
plt.show()
