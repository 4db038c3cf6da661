"""Measure what extra trees add to the ridge classifier, on the recommended features.

    python benchmarks/second_classifier.py FOLDER [--test] [--models calibrated]

FOLDER is as for accuracy.py, and so are the folds. The models are compared by cross-validation on
the training splits, with the cut-offs and features fitted anew in each fold. Choose a model by that
table, and only then score it with --test.
"""

import re
import sys
import warnings

import numpy as np
from accuracy import classifier, folder_parser, folds, labelled_sets, markdown
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.ensemble import (
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    VotingClassifier,
    VotingRegressor,
)
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer

_, RIDGE = classifier()
TREES = ExtraTreesClassifier(300, random_state=0)
MODELS = {
    "ridge": RIDGE,
    "trees": TREES,
    "calibrated ridge and trees": VotingClassifier(
        [("ridge", CalibratedClassifierCV(RIDGE, ensemble=False)), ("trees", TREES)], voting="soft"
    ),
    "logistic and trees": VotingClassifier(
        [("logistic", LogisticRegression(max_iter=1000)), ("trees", TREES)], voting="soft"
    ),
    # A ridge classifier is a regression for each class, so it can be averaged as one.
    "ridge and trees": OneVsRestClassifier(
        VotingRegressor(
            [
                ("ridge", RidgeCV(alphas=RIDGE.alphas)),
                ("trees", ExtraTreesRegressor(max_features="sqrt", random_state=0)),
            ]
        )
    ),
}


def splits(data, test):
    """Yield X and y to train on and X and y to score on, for the test split or for each fold."""
    X, y = data["X_train"].astype(np.float64), data["y_train"]
    if test:
        yield X, y, data["X_test"].astype(np.float64), data["y_test"]
    else:
        for train, held_out in folds(data):
            yield X[train], y[train], X[held_out], y[held_out]


def score_models(names, X, y, X_held_out, y_held_out):
    """Yield each model's accuracy. The features are computed once for all of them."""
    emd = VEMDTransformer(cutoffs="learn", features="extended")
    features = make_pipeline(emd, StandardScaler())
    table, held_out = features.fit_transform(X), features.transform(X_held_out)
    for name in names:
        yield clone(MODELS[name]).fit(table, y).score(held_out, y_held_out)


def main():
    parser = folder_parser(__doc__)
    parser.add_argument("--test", action="store_true", help="score on the test splits")
    parser.add_argument("--models", default="", help="a regular expression for the models to score")
    arguments = parser.parse_args()
    if arguments.folder is None:
        parser.error("name a folder of data sets, or set SKVEMD_DATA")
    names = [name for name in MODELS if re.search(arguments.models, name)]

    # Handwriting has a letter with two training samples, which some folds must do without.
    warnings.filterwarnings("ignore", "The least populated class|Number of classes in training")
    scores = {}
    for set_name, data in labelled_sets(arguments.folder):
        print(f"Scoring {set_name}", file=sys.stderr)
        by_split = [list(score_models(names, *split)) for split in splits(data, arguments.test)]
        scores[set_name] = dict(zip(names, np.mean(by_split, axis=0), strict=True))
    if not scores:
        sys.exit(f"{arguments.folder} holds no labelled .npz file")
    print(markdown(scores))


if __name__ == "__main__":
    main()
