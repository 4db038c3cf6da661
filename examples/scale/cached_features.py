"""
Search features without decomposing again
=========================================

A search over a whole pipeline decomposes every sample again for each candidate. To compare
:doc:`presets of features </features>`, put the search inside the pipeline, after the
decomposition. The data are the :doc:`smartwatch recordings <../classify/plot_wearables>` of Burns
et al., with four windows of 4 s from each recording.
"""

import matplotlib.pyplot as plt
import numpy as np
from seglearn.datasets import load_watch
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import IMFFeatures, VEMDTransformer

data = load_watch()
X = np.concatenate([np.split(recording[:800, :3], 4) for recording in data["X"]])
y, subject = np.repeat(data["y"], 4), np.repeat(data["subject"], 4)
seen = subject <= 7

# %%
# The transformer returns the IMFs, and :class:`~skvemd.IMFFeatures` computes each preset from them.
# ``Pipeline(memory=...)`` would save less, since it does not cache the validation folds.

presets = ["extended", "oscillations", "covariance", "evoked", "signal"]
classifier = make_pipeline(IMFFeatures(), StandardScaler(), RidgeClassifierCV(alphas=[1, 10, 100]))
search = GridSearchCV(classifier, {"imffeatures__features": presets}, cv=GroupKFold(2))

model = Pipeline([("emd", VEMDTransformer(cutoffs="learn", output="imfs")), ("search", search)])
model.fit(X[seen], y[seen], search__groups=subject[seen])
print("Best preset:", search.best_params_["imffeatures__features"])
print(f"Accuracy on 3 unseen people: {model.score(X[~seen], y[~seen]):.2f}")

figure, ax = plt.subplots(figsize=(6, 3), layout="constrained")
ax.bar_label(ax.barh(presets, search.cv_results_["mean_test_score"]), fmt="%.2f", padding=3)
ax.set(xlabel="Cross-validated accuracy", xlim=(0, 1))
plt.show()

# %%
# The preset ``"signal"`` wins here. It describes the signal itself rather than its IMFs, which
# suits movements that differ in their shape.
