"""Compare the accuracy of skvemd's features with MiniRocket, pyRiemann and a filter bank.

    python benchmarks/accuracy.py FOLDER [--cross-validate] [--rows extended] [--option max_sifts=5]

FOLDER holds one .npz file a data set, with X_train, y_train, X_test and y_test, and X shaped
(n_samples, n_times, n_channels). The result is a Markdown table. The peers need aeon and pyriemann.
Their scores are kept in a file, so a second run measures only skvemd.
"""

import argparse
import ast
import json
import os
import re
import sys
import warnings
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import joblib
import numpy as np
from scipy import fft
from scipy.signal import butter, sosfiltfilt
from sklearn.base import clone
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GridSearchCV, GroupKFold, StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import (
    CEEMDANTransformer,
    EEMDTransformer,
    IMFFeatures,
    MEMDTransformer,
    VEMDTransformer,
)

PRESETS = ["extended", "oscillations", "covariance", "evoked", "signal"]
IMF_PART = ["tangent", "balance", "occupancy", "envelope", "holospectrum", "moments"]
SIGNAL_PART = ["signal_tangent", "fine_spectrum", "ordinal", "dwell", "whitened_means", "route"]
# Each row's decomposition and features. None stands for the preset that cross-validation picks.
ROWS = {
    "extended": ("learn", "extended"),
    "preset searched": ("learn", None),
    **{preset: ("learn", preset) for preset in PRESETS[1:]},
    "extended, IMF groups only": ("learn", IMF_PART),
    "extended, signal groups only": ("learn", SIGNAL_PART),
    "extended, MEMD": ("memd", "extended"),
    "extended, dyadic cut-offs": ("dyadic", "extended"),
    "extended, plain sifting": ("plain", "extended"),
    "extended, EEMD": ("eemd", "extended"),
    "extended, CEEMDAN": ("ceemdan", "extended"),
    "extended, filter bank": ("bank", "extended"),
    "default, plain sifting": ("plain", "default"),
    "default, EEMD": ("eemd", "default"),
    "default, CEEMDAN": ("ceemdan", "default"),
}
TRANSFORMERS = {
    "learn": VEMDTransformer(cutoffs="learn"),
    "memd": MEMDTransformer(cutoffs="learn"),
    "dyadic": VEMDTransformer(cutoffs="dyadic"),
    "plain": VEMDTransformer(),
    "eemd": EEMDTransformer(random_state=0),
    "ceemdan": CEEMDANTransformer(random_state=0),
}
EEG = ["Bonn", "PhysioNetMotorS001", "SSVEPExo", "SelfRegulationSCP1"]
EEG_BANDS = [(1, 4), *((low, low + 4) for low in range(4, 40, 4))]
KEYS = {"X_train", "y_train", "X_test", "y_test"}


def filter_bank(X):
    """Split into octaves down to two cycles a window, without delay, shaped like an IMF stack."""
    n_times = X.shape[1]
    cutoffs = 0.25 / 2 ** np.arange(max(round(np.log2(n_times / 4)), 1))
    frequency = np.arange(n_times)[:, None] / (2 * n_times)
    terms = fft.dct(X.astype(np.float64), axis=1)
    smooth = [X, *(fft.idct(terms / (1 + (frequency / f) ** 6), axis=1) for f in cutoffs)]
    return np.stack([*-np.diff(smooth, axis=0), smooth[-1]], axis=1)


def decompose(kind, splits, options):
    """Return the stacks of each split, with cut-offs from the first."""
    if kind == "bank":
        return [filter_bank(X) for X in splits]
    emd = clone(TRANSFORMERS[kind])
    own = {name: value for name, value in options.items() if name in emd.get_params()}
    emd.set_params(output="imfs", **own).fit(splits[0])
    return [emd.transform(X.astype(np.float64)) for X in splits]


def minirocket(splits, data):
    from aeon.transformations.collection.convolution_based import MiniRocket

    # It refuses samples whose spread is tiny, as that of EEG in volts is.
    splits = [X.transpose(0, 2, 1) / splits[0].std() for X in splits]
    return list(map(MiniRocket(random_state=0).fit(splits[0]).transform, splits))


def filter_bank_tangent_space(splits, data):
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace

    tables = []
    for band in EEG_BANDS:
        sos = butter(4, band, "bandpass", fs=float(data["fs"]), output="sos")
        passed = [sosfiltfilt(sos, X.transpose(0, 2, 1) / splits[0].std()) for X in splits]
        space = make_pipeline(Covariances("oas"), TangentSpace()).fit(passed[0])
        tables.append([space.transform(X) for X in passed])
    return [np.hstack(bands) for bands in zip(*tables, strict=True)]


PEERS = {
    "MiniRocket": ("aeon", minirocket),
    "pyRiemann": ("pyriemann", filter_bank_tangent_space),
}


def classifier():
    return StandardScaler(), RidgeClassifierCV(alphas=np.logspace(-3, 3, 13))


def folds(data):
    """Keep groups apart where a set names them. Else neighbouring rows stay together."""
    y, groups = data["y_train"], data.get("groups_train")
    if groups is None:
        return list(StratifiedKFold(5).split(y, y))
    return list(GroupKFold(min(len(np.unique(groups)), 5)).split(y, y, groups))


def accuracy(tables, data):
    """Score on the test split, or by cross-validation if there is only the training table."""
    model, y = make_pipeline(*classifier()), data["y_train"]
    if len(tables) == 1:
        return cross_val_score(model, tables[0], y, cv=folds(data), error_score="raise").mean()
    return model.fit(tables[0], y).score(tables[1], data["y_test"])


def pick_preset(stacks, data):
    model, grid = make_pipeline(IMFFeatures(), *classifier()), {"imffeatures__features": PRESETS}
    search = GridSearchCV(model, grid, cv=folds(data), refit=False, error_score="raise")
    return search.fit(stacks, data["y_train"]).best_params_["imffeatures__features"]


def score_ours(rows, splits, data, options):
    """Yield each row's name and accuracy, and the features that it used."""
    stacks_of = cache(lambda kind: decompose(kind, splits, options))
    for row in rows:
        kind, features = ROWS[row]
        stacks = stacks_of(kind)
        features = features or pick_preset(stacks[0], data)
        table = IMFFeatures(features=features).fit(stacks[0])
        yield row, accuracy([table.transform(part) for part in stacks], data), features


def score_peer(peer, splits, data, file):
    package, transform = PEERS[peer]
    known = json.loads(file.read_text()) if file.exists() else {}
    key = f"{peer} {version(package)}, {len(splits)} splits of {joblib.hash(data)}"
    if key not in known:
        known[key] = accuracy(transform(splits, data), data)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(known, indent=1))
    return known[key]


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
    """Format {data set: {row: accuracy}}. A row that lacks a set has no mean."""
    lines = [f"| Features | {' | '.join(scores)} | Mean |", "|---|" + "--:|" * (len(scores) + 1)]
    for row in dict.fromkeys(row for by_row in scores.values() for row in by_row):
        values = [by_row.get(row, np.nan) for by_row in scores.values()]
        cells = ["" if np.isnan(value) else f"{value:.3f}" for value in [*values, np.mean(values)]]
        lines.append(f"| {row} | {' | '.join(cells)} |")
    return "\n".join(lines)


def option(text):
    name, value = text.split("=", 1)
    try:
        return name, ast.literal_eval(value)
    except (ValueError, SyntaxError):
        return name, value


def folder_parser(description):
    """Return a parser of the command line that knows the folder of data sets."""
    parser = argparse.ArgumentParser(
        description=description, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        default=os.environ.get("SKVEMD_DATA"),
        help="default: the environment variable SKVEMD_DATA",
    )
    return parser


def parse_arguments():
    parser = folder_parser(__doc__)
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
        help="an option of the transformers that have it; may be repeated",
    )
    parser.add_argument("--rows", default="", help="a regular expression for the rows to score")
    parser.add_argument(
        "--cache",
        type=Path,
        default=Path(__file__).parent / "__pycache__" / "peers.json",
        help="the file that keeps the peers' scores",
    )
    arguments = parser.parse_args()
    if arguments.folder is None:
        parser.error("name a folder of data sets, or set SKVEMD_DATA")
    return arguments


def main():
    arguments = parse_arguments()
    rows = [row for row in ROWS if re.search(arguments.rows, row)]
    if arguments.cross_validate:  # the search would be judged on the folds that it chose by
        rows = [row for row in rows if ROWS[row][1]]
    peers = [peer for peer in PEERS if re.search(arguments.rows, peer)]
    for peer in [peer for peer in peers if not find_spec(PEERS[peer][0])]:
        print(f"Skipping {peer}: {PEERS[peer][0]} is not installed.", file=sys.stderr)
        peers.remove(peer)

    # Handwriting has a letter with two training samples, which some folds must do without.
    warnings.filterwarnings("ignore", "The least populated class")
    scores = {}
    for name, data in labelled_sets(arguments.folder):
        print(f"Scoring {name}", file=sys.stderr)
        splits = [data["X_train"], data["X_test"]][: 1 if arguments.cross_validate else 2]
        scores[name] = {}
        for row, score, features in score_ours(rows, splits, data, dict(arguments.option)):
            scores[name][row] = score
            if ROWS[row][1] is None:
                print(f"  the search picked {features}", file=sys.stderr)
        for peer in peers:
            if peer != "pyRiemann" or name in EEG:
                scores[name][peer] = score_peer(peer, splits, data, arguments.cache)
    if not scores:
        sys.exit(f"{arguments.folder} holds no .npz file with {', '.join(sorted(KEYS))}")
    print(markdown(scores))


if __name__ == "__main__":
    main()
