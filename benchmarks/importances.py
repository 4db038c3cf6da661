"""Print the tables of docs/explaining.md.

    python benchmarks/importances.py [tones] [coverage] [shuffled] [real] [rocket] [wide]

"real" and "rocket" read the folder in SKVEMD_DATA, and "rocket" needs aeon. All together take
about half an hour.
"""

import os
import sys
import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter
from sklearn.base import clone
from sklearn.linear_model import RidgeClassifierCV, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

from skvemd import VEMDTransformer
from skvemd.inspection import band_importances

RATE, N_TIMES, ALPHAS = 128, 128, np.logspace(-3, 3, 13)
CUTOFFS = [32, 16, 8, 4]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def explain(model, X, y, seed, **options):
    return band_importances(model, X, y, random_state=seed, verbose=False, **options)


def beyond(found):
    """Mark the cells, whole bands and whole channels whose drop is beyond its error."""
    parts = found, found.bands, found.channels
    return np.concatenate([np.ravel(abs(p.importances_mean) > p.importances_error) for p in parts])


def background(rng, n_samples, n_channels=3):
    """Red noise, half of whose power all channels share."""
    white = rng.standard_normal((n_samples, N_TIMES + 50, n_channels + 1))
    noise = lfilter([0.5], [1, -0.7], white, axis=1)[:, 50:]
    return noise[..., 1:] + noise[..., :1]


def planted(rng, n_samples, frequency=11.3, n_channels=3, amplitude=1.0):
    """Half of the samples have a tone in channel 1."""
    X, y = background(rng, n_samples, n_channels), rng.permutation(n_samples) % 2
    phase = frequency * np.arange(N_TIMES) / RATE + rng.random((n_samples, 1))
    X[:, :, 1] += amplitude * y[:, None] * np.sin(2 * np.pi * phase)
    return X, y


def band_covariances(X):
    """A quick model's features, which swapping one channel upsets."""
    terms = np.fft.rfft(X, axis=1)
    bands = np.split(terms, np.array(CUTOFFS[::-1]) * N_TIMES // RATE, axis=1)
    products = [np.einsum("nfc,nfd->ncd", band, band.conj()).real for band in bands]
    values, vectors = np.linalg.eigh(np.stack(products, axis=1))
    logarithms = (vectors * np.log(values)[..., None, :]) @ vectors.swapaxes(-1, -2)
    return logarithms.reshape(len(X), -1)


def quick(last):
    return make_pipeline(FunctionTransformer(band_covariances), StandardScaler(), last)


def extended(**options):
    emd = VEMDTransformer(cutoffs="learn", features="extended", **options)
    return make_pipeline(emd, StandardScaler(), RidgeClassifierCV(ALPHAS))


def tones(n_seeds=10):
    """A tone in one channel, whose band is 8 to 16 Hz: the mean drops, and the runs that err."""
    row("Tone", "Its cell", "Next band", "Largest other", "First", "Another cell stands out")
    for frequency in (11.3, 9.5, 8.5):
        results = []
        for seed in range(n_seeds):
            X, y = planted(np.random.default_rng(seed), 400, frequency)
            model = extended(sampling_rate=RATE).fit(X[:200], y[:200])
            found = explain(model, X[200:], y[200:], seed, cutoffs=CUTOFFS)
            means, is_other = found.importances_mean, np.ones((5, 3), bool)
            is_other[2, 1] = False
            stands_out = (means > found.importances_error)[is_other].any()
            is_first = means[2, 1] == means.max()
            is_other[3, 1] = False
            results.append([means[2, 1], means[3, 1], means[is_other].max(), is_first, stands_out])
        drops, counts = np.mean(results, axis=0)[:3], np.sum(results, axis=0)[3:]
        row(frequency, *(f"{d:.2f}" for d in drops), *(f"{c:.0f} of {n_seeds}" for c in counts))


def coverage(n_seeds=100):
    """The runs in which any error bar misses the drop that 20,000 held-out samples give."""
    rng, options = np.random.default_rng(0), {"cutoffs": CUTOFFS, "sampling_rate": RATE}
    model = quick(RidgeClassifierCV(ALPHAS)).fit(*planted(rng, 200, amplitude=0.6))
    truth = explain(model, *planted(rng, 20_000, amplitude=0.6), 0, n_repeats=1, **options)
    row("Samples", "Any bar misses", "The tone's bar misses", "Its half-width")
    for n_samples in (40, 200):
        misses, widths = [], []
        for seed in range(n_seeds):
            found = explain(model, *planted(rng, n_samples, amplitude=0.6), seed, **options)
            distance = abs(found.importances_mean - truth.importances_mean)
            misses.append(distance > found.importances_error)
            widths.append(found.importances_error[2, 1])
        misses = np.array(misses)
        counts = misses.any(axis=(1, 2)).sum(), misses[:, 2, 1].sum()
        row(n_samples, *(f"{count} of {n_seeds}" for count in counts), f"{np.mean(widths):.2f}")


def shuffled(n_seeds=100):
    """The runs with shuffled labels in which anything is beyond its error."""
    row("Score", "Held out", "With importances_error", "With two importances_std")
    for scoring, n_samples in [("accuracy", 30), ("accuracy", 200), ("roc_auc", 200), ("r2", 200)]:
        alarms = []
        for seed in range(n_seeds):
            X, y = planted(rng := np.random.default_rng(seed), 100 + n_samples)
            last = RidgeCV([1.0]) if scoring == "r2" else RidgeClassifierCV([1.0])
            y = rng.standard_normal(len(y)) if scoring == "r2" else rng.permutation(y)
            model = quick(last).fit(X[:100], y[:100])
            options = {"cutoffs": CUTOFFS, "sampling_rate": RATE, "scoring": scoring}
            found = explain(model, X[100:], y[100:], seed, **options)
            naive = abs(found.importances_mean) > 2 * found.importances_std
            alarms.append([beyond(found).any(), naive.any()])
        row(scoring, n_samples, *(f"{count} of {n_seeds}" for count in np.sum(alarms, axis=0)))


def load(name):
    with np.load(Path(os.environ["SKVEMD_DATA"]) / f"{name}.npz") as file:
        return dict(file)


def describe(found):
    bands, errors = found.bands.importances_mean, found.bands.importances_error
    listed = [
        f"{name}: {drop:.2f} ± {error:.2f}"
        for name, drop, error in zip(found.band_names, bands, errors, strict=True)
        if drop > error
    ]
    return f"{found.baseline_score:.2f}", "; ".join(listed), beyond(found).sum()


def real():
    """Real sets: the score, the whole bands that stand out, and all parts that do."""
    for name, n_seeds in [("WatchExercise", 10), ("SSVEPExo", 3)]:
        data = load(name)
        X, y, held_out, labels = (data[f"{v}_{part}"] for part in ("train", "test") for v in "Xy")
        model = extended(sampling_rate=data["fs"], scale_channels=True)
        row(name, "true", *describe(explain(clone(model).fit(X, y), held_out, labels, 0)))
        for seed in range(n_seeds):
            shuffle = np.random.default_rng(seed).permutation
            model.fit(X, shuffle(y))
            for kind, truth in [("all shuffled", shuffle(labels)), ("training shuffled", labels)]:
                row(name, kind, *describe(explain(model, held_out, truth, seed, n_repeats=1)))


def rocket():
    """MiniRocket on a planted tone, and on WatchExercise."""
    from aeon.classification.convolution_based import MiniRocketClassifier

    tones, classes = planted(np.random.default_rng(0), 400)
    data = load("WatchExercise")
    watch = [data[f"{v}_{part}"] for part in ("train", "test") for v in "Xy"]
    for name, rate, (X, y, held_out, labels) in [
        ("tone", RATE, (tones[:200], classes[:200], tones[200:], classes[200:])),
        ("WatchExercise", data["fs"], watch),
    ]:
        model = MiniRocketClassifier(random_state=0).fit(X.swapaxes(1, 2), y)
        found = explain(
            model, held_out.swapaxes(1, 2), labels, 0, sampling_rate=rate, channel_axis=1
        )
        row(name, *describe(found))
        print(found.importances_mean.round(2))


def wide():
    """64 channels: the seconds of one prediction and of the whole call, and what stands out."""
    X, y = planted(np.random.default_rng(0), 300, n_channels=64, amplitude=2.0)
    emd = VEMDTransformer(cutoffs="dyadic", features="energy", sampling_rate=RATE)
    model = make_pipeline(emd, StandardScaler(), RidgeClassifierCV(ALPHAS)).fit(X[:200], y[:200])
    start = time.perf_counter()
    model.predict(X[200:])
    middle = time.perf_counter()
    found = band_importances(model, X[200:], y[200:], random_state=0)
    cells = np.argwhere(found.importances_mean > found.importances_error).tolist()
    row(f"{middle - start:.2f}", f"{time.perf_counter() - middle:.0f}", cells, *describe(found))
    return found


if __name__ == "__main__":
    for table in (tones, coverage, shuffled, real, rocket, wide):
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            print(f"\n{table.__doc__}\n")
            table()
