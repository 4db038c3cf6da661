"""
Use skvemd with aeon and sktime
===============================

aeon, sktime and MNE hold a batch as ``(n_samples, n_channels, n_times)``. Pass ``channel_axis=1``
for such an array, and the outputs have their channels first too.

The data are BasicMotions from the UEA archive, as shipped with sktime: a smartwatch's recordings of
standing, walking, running and badminton.
"""

import matplotlib.pyplot as plt
from sklearn.linear_model import RidgeClassifierCV
from sktime.classification.feature_based import SummaryClassifier
from sktime.datasets import load_basic_motions

from skvemd import VEMDTransformer
from skvemd.plotting import plot_imfs

X_train, y_train = load_basic_motions(split="train", return_type="numpy3D")
X_test, y_test = load_basic_motions(split="test", return_type="numpy3D")

# %%
# With ``output="channels"``, each IMF of each channel becomes a channel of its own. Any
# multivariate estimator of aeon or sktime can take that.

emd = VEMDTransformer(cutoffs="learn", output="channels", channel_axis=1)
imfs_train = emd.fit_transform(X_train)
print(X_train.shape, "becomes", imfs_train.shape)

walk = emd.decompose(X_train[y_train == "walking"])[0]
plot_imfs(walk, channel_axis=1, channels=[0, 1, 2], sampling_rate=10)
plt.show()

# %%
# sktime
# ------
# Call the two steps in turn, because scikit-learn 1.9's ``Pipeline`` fails on the classifiers of
# sktime 1.3. Convert sktime's nested and multi-index frames first, with
# ``sktime.datatypes.convert_to(X, "numpy3D")``.

classifier = SummaryClassifier(summary_quantiles=None, estimator=RidgeClassifierCV())
classifier.fit(imfs_train, y_train)
print(f"Accuracy: {classifier.score(emd.transform(X_test), y_test):.2f}")

# %%
# aeon
# ----
# aeon's classifiers work in scikit-learn's ``Pipeline``. The pipeline classes of aeon and sktime
# themselves do not accept skvemd's transformers.
#
# .. code-block:: python
#
#     from aeon.classification.convolution_based import MiniRocketClassifier
#     from sklearn.pipeline import make_pipeline
#
#     pipeline = make_pipeline(emd, MiniRocketClassifier())
#     pipeline.fit(X_train, y_train)
