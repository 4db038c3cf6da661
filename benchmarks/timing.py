"""What the benchmarks share: one thread for BLAS, interleaved timing, and Markdown tables."""

import os
import platform
import sys
import time
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

# The work that peers are compared on: 64 directions, 4 IMFs of 10 fixed sifts, mirrored ends.
WORK = {"n_directions": 64, "n_imfs": 4, "stop": "fixed", "max_sifts": 10, "boundary": "mirror"}
AS_PEERS = {"directions": "rehman", "boundary": "mirror", "limit_overshoot": False}
MEMD_M = AS_PEERS | {"stop": "rehman", "max_sifts": 1000}
EXTENDED = {"cutoffs": "learn", "features": "extended"}
LIMIT = {"n_directions": "infinite"}


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def windows(n_samples, n_times, n_channels):
    """Red and white noise with a rhythm, so that the cut-offs have a peak to go around."""
    X = noise(n_samples, n_times, n_channels)
    phases = 9 * X[:, :1]
    return X + 0.3 * X.cumsum(axis=1) + 2 * np.sin(0.4 * np.arange(n_times)[:, None] + phases)


def interleaved(calls, n_rounds):
    """Return each call's shortest time. They take turns, so all meet the same machine."""
    seconds = np.empty((n_rounds, len(calls)))
    with threadpool_limits(1):
        for row in seconds:
            for index, call in enumerate(calls):
                start = time.perf_counter()
                call()
                row[index] = time.perf_counter() - start
    return seconds.min(axis=0)


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def print_table(header, rows):
    print(f"\n| {' | '.join(header)} |\n|---|{'--:|' * (len(header) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def print_machine(*packages):
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    versions = ", ".join(f"{name} {version(name)}" for name in ["numba", "numpy", *packages])
    print(
        f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores, "
        f"{platform.system()}, Python {platform.python_version()}, {versions}"
    )


def compare_threads(calls, n_rounds):
    """Time named functions of `n_jobs` on one thread and on two."""
    rows = []
    for name, call in calls.items():
        if not np.array_equal(call(1), call(2)):
            sys.exit(f"n_jobs changes the result of {name}.")
        one, two = interleaved([partial(call, 1), partial(call, 2)], n_rounds)
        rows.append([name, duration(one), duration(two), f"{one / two:.2f}×"])
    print_table(["Input", "`n_jobs=1`", "`n_jobs=2`", "Speed-up"], rows)
