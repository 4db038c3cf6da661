"""The tables of docs/streams.md: what a delay costs, speed, memory, and forecasts.

Run ``python benchmarks/streaming.py``, or name some of the parts: delays, speed, memory, forecasts.
The delays and the forecasts read the recordings in the folder SKVEMD_DATA. The memory is measured
on Linux only, and needs 2 GiB in the folder for temporary files.
"""

import multiprocessing
import os
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import filtfilt, iirnotch, lfilter
from sklearn.linear_model import RidgeCV
from sklearn.model_selection import GridSearchCV, TimeSeriesSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from threadpoolctl import threadpool_limits
from timing import LIMIT, interleaved, noise, print_machine, print_table

from skvemd import IMFFeatures, IMFStream, VEMDTransformer, make_windows, vemd

BANDS = [30, 13, 8, 4]
CYCLES = [0, 0.5, 1, 2, 3.5, 10]  # of the lowest cut-off
SECONDS = 30  # of each recording
END = 4  # cycles that are not scored at each end, where vemd guesses too
LENGTH = 128  # of a forecast's window
CAP, FILE = 2**29, 2**31  # bytes


def load(name):
    with np.load(Path(os.environ["SKVEMD_DATA"]) / f"{name}.npz") as file:
        return dict(file)


def series(name):
    X = load(name)["X"].astype(np.float64)
    return X.reshape(X.shape[-2:])


def recordings():
    """Name lists of signals, with their rate."""
    openbci, bonn = series("OpenBCI"), load("Bonn")
    notched = filtfilt(*iirnotch(60, 10, fs=250), openbci, axis=0)
    found = {
        "red noise": ([lfilter([1], [1, -0.95], noise(250 * SECONDS, 4), axis=0)], 250),
        "Bonn": (bonn["X_train"][::30].astype(np.float64), float(bonn["fs"])),
        "Muse": ([series("Muse")], 256),
        "OpenBCI, hum removed": ([notched], 250),
        "OpenBCI": ([openbci], 250),
    }
    return {
        name: ([x[: round(SECONDS * rate)] for x in signals], rate)
        for name, (signals, rate) in found.items()
    }


def whole(x, rate, **options):
    return vemd(x, cutoffs=BANDS, sampling_rate=rate, scale_channels=False, **options).imfs


def streamed(x, rate, **options):
    stream = IMFStream(BANDS, rate, **options)
    return np.concatenate([stream.push(x), stream.flush()], axis=1)[:-1]


def worst_error(signals, rate, method, reference):
    """Return the largest of the IMFs' errors in percent, each pooled over signals and channels."""
    errors = sizes = 0.0
    for x in signals:
        scored = slice(round(END * rate / BANDS[-1]), len(x) - round(END * rate / BANDS[-1]))
        imfs, expected = method(x, rate)[:, scored], reference(x, rate)[:, scored]
        errors += ((imfs - expected) ** 2).sum(axis=(1, 2))
        sizes += (expected**2).sum(axis=(1, 2))
    worst = 100 * np.sqrt(errors / sizes).max()
    return f"{worst:.1f}" if worst < 9.95 else f"{worst:.0f}"


def delays():
    sets, rows = recordings(), []
    for count, cycles in [*(("infinite", each) for each in CYCLES), (12, 3.5), (32, 3.5)]:

        def method(x, rate, count=count, cycles=cycles):
            return streamed(x, rate, n_directions=count, delay=int(cycles * rate / BANDS[-1]))

        reference = partial(whole, n_directions=count)
        errors = [worst_error(*each, method, reference) for each in sets.values()]
        rows.append([f"{count}, {cycles}", *errors])
    print_table(["Directions, and the delay in cycles", *sets], rows)


def push_all(x, size, cutoffs, rate, delay):
    stream = IMFStream(cutoffs, rate, delay=delay, **LIMIT)
    for start in range(0, len(x), size):
        stream.push(x[start : start + size])
    stream.flush()


def speed():
    rows = []
    for n_times, n_channels, rate, cutoffs in [
        (120_000, 64, 1000, [*BANDS, 1]),
        (300_000, 8, 250, BANDS),
        (1_000_000, 1, 250, BANDS),
    ]:
        x, cycle = noise(n_times, n_channels), rate / cutoffs[-1]
        minute = x[: 60 * rate]
        calls = [
            partial(push_all, minute, rate // 10, cutoffs, rate, int(cycle)),
            partial(push_all, minute, rate // 10, cutoffs, rate, "auto"),
            partial(push_all, minute, 1, cutoffs, rate, "auto"),
        ]
        short, usual, single = interleaved(calls, 2)
        pair = [
            partial(vemd, x, cutoffs=cutoffs, sampling_rate=rate, **LIMIT),
            partial(push_all, x, 10_000, cutoffs, rate, 10**6),
        ]
        # Both wait for fresh memory, which is slow by fits. So this gives the range too.
        costs = [long / at_once for at_once, long in (interleaved(pair, 1) for _ in range(9))]
        rows.append(
            [
                f"{n_channels} at {rate} Hz, down to {cutoffs[-1]} Hz",
                *(f"{each:,.0f}×" for each in (60 / short, 60 / usual, 60 / single)),
                f"{np.median(costs):.1f} ({min(costs):.1f} to {max(costs):.1f})",
            ]
        )
    header = ["Delay of 1 cycle", "Default", "Default, step by step", "Longest, time over `vemd`'s"]
    print_table(["Channels", *header], rows)


def status(name):
    """Return a size of this process, in bytes."""
    return 1024 * int(re.search(rf"{name}:\s*(\d+)", Path("/proc/self/status").read_text())[1])


def under_cap(path):
    """Stream a file in a process that cannot allocate more than the cap, Python's own included."""
    import resource

    x, cutoffs = np.load(path, mmap_mode="r"), [8, 4]
    push_all(x[:2000], 2000, cutoffs, 1000, "auto")  # loads the kernels
    resource.setrlimit(resource.RLIMIT_DATA, (CAP, CAP))
    stream, before, sizes, start = (
        IMFStream(cutoffs, 1000, delay="1min"),
        status("VmData"),
        [],
        time.time(),
    )
    for first in range(0, len(x), 50_000):
        stream.push(x[first : first + 50_000])
        sizes.append(status("VmData") - before)
    stream.flush()
    print(
        f"\n{x.nbytes >> 20:,} MiB were streamed in {time.time() - start:.0f} s under a cap of "
        f"{CAP >> 20} MiB, of which {before >> 20} were in use before. The stream added "
        f"{max(sizes[: len(sizes) // 10]) >> 20} MiB in the first tenth, and {max(sizes) >> 20} "
        "MiB in all.",
        flush=True,
    )


def memory():
    with tempfile.TemporaryDirectory() as folder:
        path, piece = Path(folder) / "recording.npy", noise(2**16, 8)
        x = np.lib.format.open_memmap(path, "w+", np.float64, (FILE // 64, 8))
        for start in range(0, len(x), len(piece)):
            x[start : start + len(piece)] = piece
        del x
        os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread would reserve a buffer
        process = multiprocessing.get_context("spawn").Process(target=under_cap, args=(path,))
        process.start()
        process.join()
    if process.exitcode:
        sys.exit("The stream did not stay under the cap.")


def last_columns(count, X):
    return X[:, -count:]


def forecast_errors(values, horizon):
    """Return the RMSE of each method, pooled over the five test folds."""
    windows = make_windows(pd.DataFrame({"y": values}), LENGTH, 1, target="y", horizon=horizon)
    emd = VEMDTransformer(cutoffs="dyadic", features="latest").fit(windows.X)
    result = vemd(values, cutoffs=emd.cutoffs_)
    stack = np.concatenate([result.imfs, result.residue[np.newaxis]])
    leaky = np.stack([stack[:, start : start + LENGTH] for start in windows.start])
    tables = {
        f"all {LENGTH} raw lags": windows.X[:, :, 0],
        "`latest` of each window's IMFs": emd.transform(windows.X),
        "`latest` of the whole series' IMFs": IMFFeatures(features="latest").fit_transform(leaky),
    }
    ridge = make_pipeline(FunctionTransformer(), StandardScaler(), RidgeCV(np.logspace(-6, 3, 19)))
    lags = [FunctionTransformer(partial(last_columns, count)) for count in (2, 8, 32, LENGTH)]
    search = GridSearchCV(
        ridge,
        {"functiontransformer": lags},
        scoring="neg_mean_squared_error",
        cv=TimeSeriesSplit(3, gap=horizon),
    )
    methods = {"raw lags, as many as the training rows favour": (search, windows.X[:, :, 0])}
    methods |= {name: (ridge, X) for name, X in tables.items()}

    folds = list(TimeSeriesSplit(gap=horizon).split(windows.X))
    tested = np.concatenate([test for _, test in folds])
    guesses = {"the last value": windows.X[tested, -1, 0]}
    for name, (model, X) in methods.items():
        guesses[name] = np.concatenate(
            [model.fit(X[train], windows.y[train]).predict(X[test]) for train, test in folds]
        )
    return {name: np.sqrt(np.mean((y - windows.y[tested]) ** 2)) for name, y in guesses.items()}


def forecasts():
    tasks = {"SeattleDailyMax": 1, "MaunaLoaCO2": 4, "SeattleHourly": 6}
    columns = [forecast_errors(series(name)[:, 0], horizon) for name, horizon in tasks.items()]
    rows = ([name, *(f"{column[name]:.2f}" for column in columns)] for name in columns[0])
    print_table(["RMSE", *(f"{name}, {horizon}" for name, horizon in tasks.items())], rows)


if __name__ == "__main__":
    print_machine()
    parts = {part.__name__: part for part in (delays, speed, memory, forecasts)}
    with threadpool_limits(1):
        for name in sys.argv[1:] or parts:
            parts[name]()
