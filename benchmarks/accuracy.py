"""Compare the accuracy of skvemd's features with MiniRocket, a filter bank and the raw samples.

    python benchmarks/accuracy.py FOLDER [--cross-validate] [--option max_sifts=5]

FOLDER holds one .npz file a data set, with X_train, y_train, X_test and y_test, and X shaped
(n_samples, n_times, n_channels). The result is a Markdown table. MiniRocket needs aeon.
"""

import argparse
import ast
import os
import sys
import warnings
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GroupKFold, RepeatedStratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skvemd import IMFFeatures, MEMDTransformer, VEMDTransformer

IMF_GROUPS = ["energy", "frequency", "spectrum", "coupling", "trend"]
SIGNAL_GROUPS = ["distribution", "lags", "course", "path", "asymmetry"]
KEYS = {"X_train", "y_train", "X_test", "y_test"}


def filter_bank(X, n_imfs):
    """Split into differences of Gaussians 1, 2, 4, ... steps wide, shaped like an IMF stack."""
    X = X.astype(np.float64)
    smooth = [X] + [gaussian_filter1d(X, 2.0**k, axis=1, mode="nearest") for k in range(n_imfs)]
    return np.stack([*-np.diff(smooth, axis=0), smooth[-1]], axis=1)


def flatten(X):
    return X.reshape(len(X), -1)


def channels_first(X):
    return X.transpose(0, 2, 1)


def methods(X, options):
    """Return each method's pipeline steps; `options` go to every decomposition that has them."""

    def emd(cls=VEMDTransformer, **own):
        known = cls().get_params()
        return [cls(**({name: value for name, value in options.items() if name in known} | own))]

    n_imfs = VEMDTransformer(**options).fit(X).n_imfs_
    bank = FunctionTransformer(filter_bank, kw_args={"n_imfs": n_imfs})
    features = options.get("features", "default")
    steps = {
        "VEMD": emd(),
        "MEMD": emd(MEMDTransformer),
        "VEMD, 2 noise channels": emd(n_noise_channels=2, random_state=0),
        "Filter bank": [bank, IMFFeatures(features=features)],
        "VEMD, IMF groups only": emd(features=IMF_GROUPS),
        "Filter bank, IMF groups only": [bank, IMFFeatures(features=IMF_GROUPS)],
        "Signal groups only": [bank, IMFFeatures(features=SIGNAL_GROUPS)],
        "Raw samples": [FunctionTransformer(flatten)],
    }
    if find_spec("aeon"):
        from aeon.transformations.collection.convolution_based import MiniRocket

        steps["MiniRocket"] = [FunctionTransformer(channels_first), MiniRocket(random_state=0)]
    return steps


def accuracy(steps, data, cross_validate):
    model = make_pipeline(
        *steps, StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 3, 13))
    )
    X, y = data["X_train"], data["y_train"]
    if not cross_validate:
        return model.fit(X, y).score(data["X_test"], data["y_test"])
    groups = data.get("groups_train")
    if groups is None:
        folds = RepeatedStratifiedKFold(n_splits=3, n_repeats=3, random_state=0)
    else:
        folds = GroupKFold(min(len(np.unique(groups)), 7))
    return cross_val_score(model, X, y, groups=groups, cv=folds, error_score="raise").mean()


def labelled_sets(folder):
    for path in sorted(folder.glob("*.npz")):
        with np.load(path) as file:
            if not set(file) >= KEYS:
                continue
            data = dict(file)
        if np.isnan(data["X_train"]).any():
            print(f"Skipping {path.stem}: the peers need equal lengths.", file=sys.stderr)
        else:
            yield path.stem, data


def markdown(scores):
    """Format {data set: {method: accuracy}} with one method a row."""
    lines = [f"| Features | {' | '.join(scores)} | Mean |", "|---|" + "--:|" * (len(scores) + 1)]
    for method in next(iter(scores.values())):
        row = [by_method[method] for by_method in scores.values()]
        lines.append(f"| {method} | {' | '.join(f'{s:.3f}' for s in [*row, np.mean(row)])} |")
    return "\n".join(lines)


def option(text):
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=os.environ.get("SKVEMD_DATA"),
        help="default: the environment variable SKVEMD_DATA",
    )
    parser.add_argument(
        "--cross-validate",
        action="store_true",
        help="use only the training splits, with their groups_train kept apart if given",
    )
    parser.add_argument(
        "--option",
        type=option,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="an option of VEMDTransformer; may be repeated",
    )
    arguments = parser.parse_args()
    if arguments.folder is None:
        parser.error("name a folder of data sets, or set SKVEMD_DATA")
    if not find_spec("aeon"):
        print("Skipping MiniRocket: aeon is not installed.", file=sys.stderr)

    # Handwriting has a letter with two training samples, which one fold must do without.
    warnings.filterwarnings("ignore", "The least populated class")
    scores = {}
    for name, data in labelled_sets(arguments.folder):
        print(f"Scoring {name}", file=sys.stderr)
        scores[name] = {
            method: accuracy(steps, data, arguments.cross_validate)
            for method, steps in methods(data["X_train"], dict(arguments.option)).items()
        }
    if not scores:
        parser.error(f"{arguments.folder} holds no .npz file with {', '.join(sorted(KEYS))}")
    print(markdown(scores))


if __name__ == "__main__":
    main()
