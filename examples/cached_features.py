"""Search over feature groups while each training fold is decomposed only once.

The classes differ in polarisation: a tone moves on a line or on a circle, turned at random.
"""

from tempfile import TemporaryDirectory

import numpy as np
from scipy.spatial.transform import Rotation
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import IMFFeatures, VEMDTransformer

rng = np.random.default_rng(0)
y, angle = np.arange(120) % 2, 0.9 * np.arange(128)
line = np.column_stack([np.sqrt(2) * np.cos(angle), 0 * angle, 0 * angle])
circle = np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
X = (
    np.where(y[:, None, None], circle, line)
    @ Rotation.from_quat(rng.normal(size=(120, 4))).as_matrix()
)
X += 0.2 * rng.standard_normal(X.shape)

with TemporaryDirectory() as folder:
    pipeline = make_pipeline(
        VEMDTransformer(output="imfs"),
        IMFFeatures(),
        StandardScaler(),
        RidgeClassifierCV(),
        memory=folder,
    )
    grid = {"imffeatures__features": ["trend", "polarisation", "default"]}
    search = GridSearchCV(pipeline, grid, cv=3).fit(X, y)

for group, score in zip(
    grid["imffeatures__features"], search.cv_results_["mean_test_score"], strict=True
):
    print(f"{group}: {score:.2f}")
print("Best:", search.best_params_["imffeatures__features"])
