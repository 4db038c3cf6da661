"""Recognise shoulder exercises from a smartwatch, searching M, b and the derivative order.

The recordings ship with the seglearn package. They were collected and labelled by Burns et al.,
"Shoulder Physiotherapy Exercise Recognition: Machine Learning the Inertial Signals from a
Smartwatch", arXiv:1802.01489.
"""

import numpy as np
from seglearn.datasets import load_watch
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer, sliding_windows

print("Smartwatch recordings by Burns et al. (arXiv:1802.01489), from the seglearn package")
data = load_watch()
windows = [sliding_windows(recording[:, :3], 200, step=200) for recording in data["X"]]  # 4 s
counts = [len(cut) for cut in windows]
X, y, subject = (
    np.concatenate(windows),
    np.repeat(data["y"], counts),
    np.repeat(data["subject"], counts),
)
unseen = subject > 7
print(f"{len(X)} windows of {len(data['y_labels'])} exercises; {unseen.sum()} are held out")

pipeline = make_pipeline(
    VEMDTransformer(sampling_rate=50, n_jobs=-1),
    StandardScaler(),
    RidgeClassifierCV(alphas=np.logspace(-3, 3, 13)),
)
grid = {
    "vemdtransformer__n_directions": [16, 64],
    "vemdtransformer__prime_base": [2, 5],
    "vemdtransformer__derivative_order": [2, 3],
}
print(
    "Searching 8 settings, subjects kept apart (the very first run compiles first) ...", flush=True
)
search = GridSearchCV(pipeline, grid, cv=GroupKFold(3))
search.fit(X[~unseen], y[~unseen], groups=subject[~unseen])

print("Best settings:", {name.split("__")[1]: value for name, value in search.best_params_.items()})
print(f"Cross-validated accuracy: {search.best_score_:.3f}")
print(f"Accuracy on 3 unseen subjects: {search.score(X[unseen], y[unseen]):.3f}")
