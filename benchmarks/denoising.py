"""Print the tables of docs/selecting.md on `denoise`.

It reads the folder in SKVEMD_DATA, and `cleaning.py` beside that. With --long it also times ten
million steps.
"""

import os
import sys
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pywt
from scipy.signal import lfilter, savgol_filter
from timing import duration, interleaved, print_machine, print_table, windows

from skvemd import denoise, vemd

DATA = Path(os.environ["SKVEMD_DATA"])
sys.path.append(str(DATA.parent))
import cleaning  # noqa: E402

# Besides cleaning.py's recordings, `denoise` was tuned on excerpts of Bat, CWRU_DE12k, MaunaLoaCO2,
# Muse, MyoGestures, OceanFloat, OpenBCI, PHM09Spur, PhysioNetMotorS001, RatTheta, SeattleHourly,
# SelfBACK, Speech, UESTCBearing, UWaveGestureLibrary and WristPulse. It was not tuned on these:
HELD_OUT = [
    ("Epilepsy", "X_train", 0, 0, 206),
    ("WatchExercise", "X_train", 0, 0, 200),
    ("SSVEPExo", "X_train", 0, 0, 512),
    ("SelfRegulationSCP1", "X_train", 0, 0, 896),
    ("HITSelfBuilt", "X", 0, 0, 4096),
    ("SeattleDailyMax", "X", 0, 0, 1461),
]
SAVGOL = [
    (n, k) for n in (5, 7, 9, 11, 15, 21, 31, 45, 65, 101, 151) for k in (0, 2, 4, 6) if k < n
]


def wavelets(signal):
    """Six stationary levels of sym4, cut hard at 3σ, with σ from the finest level's median."""
    padded = np.pad(signal.T, [(0, 0), (0, -len(signal) % 64)], "symmetric")
    for row in padded:
        smooth, *details = pywt.swt(row, "sym4", 6, trim_approx=True)
        bar = 3 * np.median(np.abs(details[-1])) / 0.6745
        row[:] = pywt.iswt([smooth, *(each * (np.abs(each) > bar) for each in details)], "sym4")
    return padded.T[: len(signal)]


def whole_imfs(signal):
    return vemd(signal, cutoffs="track", scale_channels=False).reconstruct("significant")


def one_by_one(signal):
    return np.transpose([denoise(channel) for channel in signal.T])


def decibels(error, other):
    return 20 * np.log10(np.linalg.norm(other) / np.linalg.norm(error))


def load(name, key="X", sample=0):
    with np.load(DATA / f"{name}.npz") as file:
        return file[key][sample].astype(float)


def centred(signal):
    return signal - signal.mean(axis=0)


def compare(recordings):
    score = partial(cleaning.score, recordings=recordings, folder=DATA)
    smoothed = [
        score(partial(savgol_filter, window_length=n, polyorder=k, axis=0)) for n, k in SAVGOL
    ]
    tables = np.array(
        [score(denoise), score(wavelets), np.max(smoothed, axis=0), score(whole_imfs)]
    )
    names = [name for name, *_ in recordings]
    cells = np.concatenate([tables, tables.mean(axis=2, keepdims=True)], axis=2)
    print_table(
        ["Recording", "`denoise`", "Wavelets", "Savitzky–Golay", "Whole IMFs"],
        [
            [name, *(f"{low:.1f}, {high:.1f}" for low, high in own)]
            for name, own in zip([*names, "Mean"], cells.transpose(2, 0, 1), strict=True)
        ],
    )
    print("\nAhead of the wavelets:", (tables[0] - tables[1]).mean(axis=1).round(2))


def shared_source():
    """One real channel reaches several sensors, each with its own gain and noise."""
    rng, rows = np.random.default_rng(0), []
    for name, source in {
        "ECG": load("ECGWander")[:4096, :1],
        "Speech": load("Speech", sample=3)[300:2348],
    }.items():
        row = [name]
        for n_channels in 3, 8, 32:
            clean = centred(source) * rng.uniform(0.6, 1.4, n_channels)
            noisy = clean + 10 ** (-5 / 20) * clean.std() * rng.standard_normal(clean.shape)
            row.append(f"{decibels(denoise(noisy) - clean, one_by_one(noisy) - clean):.1f} dB")
        rows.append(row)
    print_table(["Source", "3 channels", "8", "32"], rows)


def backgrounds():
    """A burst at 0.1 cycles a step, whose peak is three times the background's deviation."""
    rng = np.random.default_rng(0)

    def red(memory):
        return [
            lfilter([1], [1, -memory], rng.standard_normal(3048))[1000:, None] for _ in range(20)
        ]

    rows = []
    for name, noises in {
        "red noise, ρ = 0.9, 2,048 steps": red(0.9),
        "red noise, ρ = 0.99, 2,048 steps": red(0.99),
        "a seismogram before the quake, 400 × 3": [centred(load("Seismogram_RJOB")[:400])],
        "resting EEG (Bonn), 1,024 steps": [centred(load("Bonn", "X_train", k)) for k in range(20)],
    }.items():
        gains = []
        for noise in noises:
            t = np.arange(len(noise))[:, None]
            hill = np.exp(-0.5 * (25 * (t / len(t) - 0.5)) ** 2)
            clean = 3 * noise.std(axis=0) * hill * np.sin(0.2 * np.pi * t)
            results = (
                denoise(clean + noise, noise="red"),
                denoise(clean + noise),
                wavelets(clean + noise),
            )
            gains.append([decibels(result - clean, noise) for result in results])
        rows.append([name, *(f"{gain:.1f} dB" for gain in np.median(gains, axis=0))])
    print_table(["Background", '`noise="red"`', '`"white"`', "Wavelets"], rows)


def pure_noise():
    rng, row = np.random.default_rng(0), ["Left"]
    lengths = 32, 64, 128, 256, 1024, 16384
    for n_times in lengths:
        left = [
            np.linalg.norm(denoise(x)) / np.linalg.norm(x)
            for x in rng.standard_normal((200, n_times))
        ]
        row.append(f"{100 * np.median(left):.0f} % ({100 * np.quantile(left, 0.95):.0f} %)")
    print_table(["Steps", *map(str, lengths)], [row])


def speed():
    rows, shapes = (
        [],
        [(256, 1), (2048, 3), (4096, 1), (16384, 1), (65536, 1), (16384, 8), (4096, 64)],
    )
    for shape in [*shapes, (10**5, 3), (10**6, 1), *[(10**7, 1)] * ("--long" in sys.argv)]:
        signal = windows(1, *shape)[0]
        calls = [partial(denoise, signal), partial(wavelets, signal)]
        own, theirs = interleaved(calls, 2 + min(10**6 // signal.size, 30))
        tracemalloc.start()
        denoise(signal)
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        rows.append(
            [
                "{:,} × {}".format(*shape),
                duration(own),
                f"{own / theirs:.2f}",
                f"{memory / 1e6:.3g} MB",
            ]
        )
    print_table(["Input", "Time", "Over the wavelets'", "Memory"], rows)


print_machine("PyWavelets")
compare(cleaning.RECORDINGS)
compare(HELD_OUT)
shared_source()
backgrounds()
pure_noise()
speed()
