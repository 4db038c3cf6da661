"""Measure the presets "any_orientation" and "any_speed" when the conditions change.

    python benchmarks/conditions.py FOLDER [--sections sensors machines] [--methods preset]

docs/accuracy.md describes the data sets in FOLDER. The results are Markdown tables. MiniRocket
needs aeon, and the section "timing" needs an idle machine.
"""

import itertools
import re
import warnings
from functools import partial

import numpy as np
from accuracy import classifier, folder_parser
from scipy.spatial.transform import Rotation
from sklearn.covariance import LedoitWolf
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from timing import duration, interleaved, print_machine, print_table

from skvemd import VEMDTransformer

WEARABLES = ["Epilepsy", "WatchExercise", "SelfBACK"]
GESTURES = ["UWaveGestureLibrary", "Handwriting"]
MACHINES = ["HITSelfBuilt", "PHM09Spur", "UESTCSpeeds"]
BEARINGS = ["CWRU_DE12k", "UESTCBearing"]
N_COPIES = 8

skvemd = partial(VEMDTransformer, cutoffs="learn", n_directions="infinite", scale_channels=False)
any_orientation = partial(skvemd, features="any_orientation")
any_speed = partial(skvemd, cutoffs="half_octave", features="any_speed")
extended = partial(skvemd, features="extended")


def minirocket(*before):
    from aeon.transformations.collection.convolution_based import MiniRocket

    steps = map(FunctionTransformer, [*before, lambda X: X.swapaxes(1, 2).copy()])
    return make_pipeline(*steps, MiniRocket(random_state=0))


def derived_channels(X):
    """Each sensor's length, its part along the first sensor's mean, and the length of the rest."""
    vectors, up = X.reshape(*X.shape[:2], -1, 3), X[:, :, :3].mean(axis=1)
    up /= np.maximum(np.linalg.norm(up, axis=1, keepdims=True), 1e-6 * X.std())
    length, height = np.linalg.norm(vectors, axis=3), np.einsum("ntsi,ni->nts", vectors, up)
    rest = np.sqrt(np.maximum(length**2 - height**2, 0))
    return np.stack([length, height, rest], axis=3).reshape(X.shape)


def rotate(X, rotations):
    vectors = X.reshape(*X.shape[:2], -1, 3)
    return np.einsum("nij,ntsj->ntsi", rotations.as_matrix(), vectors).reshape(X.shape)


def turn(X, seed=0):
    """Turn each window at random. All its sensors turn together."""
    return rotate(X, Rotation.random(len(X), random_state=seed))


def tilt(X, seed=0):
    """Turn each window by up to 30° about a random axis."""
    rng = np.random.default_rng(seed)
    axes = rng.standard_normal((len(X), 3))
    axes *= rng.uniform(0, 30, (len(X), 1)) / np.linalg.norm(axes, axis=1, keepdims=True)
    return rotate(X, Rotation.from_rotvec(axes, degrees=True))


def centred(X):
    return X - X.mean(axis=1, keepdims=True)


def read(folder, name):
    """Return the windows, their labels, and the indices that train and test in each fold."""
    data = np.load(folder / f"{name}.npz")
    if "X_train" in data:
        X, y = (np.concatenate([data[f"{key}_train"], data[f"{key}_test"]]) for key in "Xy")
        return X.astype(float), y, [np.split(np.arange(len(y)), [len(data["y_train"])])]
    X, y, condition = data["X"].astype(float), data["y"], data["condition"]
    if name == "PocketOrientations":  # one way of carrying trains, but never the rarest
        trains = [condition == way for way in (0, 1, 3)]
    elif "subject" in data:
        trains = [data["subject"] % 3 != 0]
    else:  # each speed is left out in turn, and loudness tells nothing
        X = centred(X) / centred(X).std(axis=(1, 2), keepdims=True)
        trains = [condition != speed for speed in np.unique(condition)]
    return X, y, [(np.flatnonzero(train), np.flatnonzero(~train)) for train in trains]


def score(make, X, y, folds, changes, copy=None):
    """Return the accuracy under each change of the test windows. `copy` changes training copies."""
    scores = []
    for train, test in folds:
        copies = [copy(X[train], seed) for seed in range(1, N_COPIES + 1)] if copy else [X[train]]
        model = make_pipeline(make(), *classifier())
        if copy:  # a penalty that is chosen with a window's copies on both sides is far too weak
            window = np.tile(np.arange(len(train)), N_COPIES)
            apart = list(GroupKFold(3).split(window, groups=window))
            model[-1].set_params(alphas=np.logspace(1, 5, 5), cv=apart)
        model.fit(np.concatenate(copies), np.tile(y[train], len(copies)))
        scores.append([model.score(change(X[test]), y[test]) for change in changes])
    return np.mean(scores, axis=0)


def compare(folder, methods, cases):
    """Print a row for each change and set, and the mean of the sets."""
    rows = []
    for names, prepare, copy, changes in cases:
        scores = np.empty((len(changes), len(names), len(methods)))
        for i, (X, y, folds) in enumerate(read(folder, name) for name in names):
            for j, (method, make) in enumerate(methods.items()):
                own = copy if "copies" in method else None
                scores[:, i, j] = score(make, prepare(X), y, folds, changes.values(), own)
        for change, table in zip(changes, scores, strict=True):
            named = dict(zip(names, table, strict=True))
            named |= {"**mean**": table.mean(axis=0)} if len(names) > 1 else {}
            rows += [[f"{change}: {name}", *map("{:.3f}".format, named[name])] for name in named]
    print_table(["Change", *methods], rows)


def among(methods, pattern):
    return {name: make for name, make in methods.items() if re.search(pattern, name)}


def sensors(folder, pattern):
    methods = {
        "preset": any_orientation,
        "extended": extended,
        "extended on copies": extended,
        "MiniRocket": minirocket,
        "MiniRocket on copies": minirocket,
        "MiniRocket on derived channels": partial(minirocket, derived_channels),
    }
    gains = {f"turned, gain {gain}": lambda X, g=gain: g * turn(X) for gain in (0.9, 1.1, 9.81)}
    cases = [
        (WEARABLES, np.asarray, turn, {"nothing": np.asarray, "turned": turn, **gains}),
        (WEARABLES, np.asarray, tilt, {"tilted": tilt}),
        (WEARABLES, centred, turn, {"turned, without gravity": turn}),
        (["PocketOrientations"], np.asarray, turn, {"another pocket": np.asarray}),
        (GESTURES, np.asarray, turn, {"turned gestures": turn}),
        (GESTURES, np.asarray, tilt, {"tilted gestures": tilt}),
    ]
    compare(folder, among(methods, pattern), cases)


def machines(folder, pattern):
    methods = {"preset": any_speed, "extended": extended, "MiniRocket": minirocket}
    cases = [
        (MACHINES, np.asarray, None, {"another speed": np.asarray}),
        (BEARINGS, np.asarray, None, {"own split": np.asarray}),
    ]
    compare(folder, among(methods, pattern), cases)


def directions(folder, _):
    """How far turning moves the IMFs' columns, in their standard deviations over the windows."""
    rows = []
    for n_directions in ["auto", 64, "infinite"]:
        changes, scores = [], []
        for X, y, folds in (read(folder, name) for name in WEARABLES):
            make = partial(any_orientation, n_directions=n_directions)
            model = make_pipeline(make(features="motion"), StandardScaler()).fit(X)
            changes.append(np.ravel(model.transform(turn(X)) - model.transform(X)))
            scores.append(score(make, X, y, folds, [np.asarray, turn]))
        change = np.abs(np.concatenate(changes))
        sizes = [f"{size:.2g}" for size in (np.sqrt(np.mean(change**2)), change.max())]
        rows.append([n_directions, *sizes, *map("{:.3f}".format, np.mean(scores, axis=0))])
    print_table(["`n_directions`", "RMS change", "Largest", "Score", "Turned"], rows)


def healthy_folds(healthy, speed):
    """Yield a title, and the windows that fit, set the limit and test. Neighbours stay together."""
    place = np.zeros(len(speed))
    for own in (healthy & (speed == each) for each in np.unique(speed)):
        place[own] = np.arange(own.sum()) / own.sum()
    thirds = [healthy & (np.floor(3 * place) == k) for k in range(3)]
    for fit, limit, test in itertools.permutations(thirds):
        yield "known speeds", fit, limit, test | ~healthy
    speeds = [speed == each for each in np.unique(speed)]
    for new in speeds:
        yield "a new speed", healthy & ~new & ~thirds[2], thirds[2] & ~new, new
    for other, new in itertools.permutations(speeds, 2):
        yield "a new speed, limit from another", healthy & ~new & ~other, healthy & other, new


def faults(folder, _):
    """Flag what lies farther from healthy windows than a limit. Class 0 is healthy."""
    recipes = {
        "any_speed": (any_speed, True),
        "extended": (extended, True),
        "any_speed, limit from the fitted windows": (any_speed, False),
        "extended, limit from the fitted windows": (extended, False),
    }
    rows = []
    for name in ["UESTCBearing", "UESTCSpeeds"]:
        (X, y, _), data = read(folder, name), np.load(folder / f"{name}.npz")
        keys = ["condition"] if "condition" in data else ["groups_train", "groups_test"]
        speed = np.concatenate([data[key] for key in keys])
        for recipe, (make, holds_out) in recipes.items():
            found = {}
            for title, fit, limit, test in healthy_folds(y == 0, speed):
                table = make_pipeline(make(), StandardScaler()).fit(X[fit]).transform(X)
                distance = LedoitWolf().fit(table[fit]).mahalanobis(table)
                flagged = distance > distance[limit if holds_out else fit].max()
                shares = [flagged[test & kind].mean() for kind in (y == 0, y > 0)]
                found.setdefault(title, []).append([*shares, 1 / (limit.sum() + 1)])
            for title, shares in found.items():
                rows.append(
                    [f"{name}, {title}: {recipe}", *map("{:.1%}".format, np.mean(shares, 0))]
                )
    print_table(["Recipe", "False alarms", "Faults found", "1 / (held out + 1)"], rows)


def timing(folder, _):
    print_machine("aeon")
    rows = []
    for name in [*WEARABLES, "PocketOrientations", *MACHINES, *BEARINGS]:
        X = read(folder, name)[0]
        X = X[: max(400_000 // X[0].size, 40)]
        preset = any_speed if name in MACHINES + BEARINGS else any_orientation
        calls = [partial(make().fit(X).transform, X) for make in (minirocket, preset)]
        theirs, own = interleaved(calls, 6) / len(X)
        rows.append([name, duration(theirs), duration(own), f"{theirs / own:.1f}×"])
    print_table(["A window of", "MiniRocket", "The preset", "Speed-up"], rows)


SECTIONS = {each.__name__: each for each in [sensors, machines, directions, faults, timing]}


def main():
    parser = folder_parser(__doc__)
    parser.add_argument("--sections", nargs="+", choices=SECTIONS, default=list(SECTIONS))
    parser.add_argument(
        "--methods",
        default="",
        help="a regular expression for the columns of the first two sections",
    )
    arguments = parser.parse_args()
    if arguments.folder is None:
        parser.error("name a folder of data sets, or set SKVEMD_DATA")
    # Without gravity, the derived channel along the vertical is zero.
    warnings.filterwarnings("ignore", "Data seen by instance of MiniRocket")
    for section in arguments.sections:
        SECTIONS[section](arguments.folder, arguments.methods)


if __name__ == "__main__":
    main()
