"""How the time and memory of `make_windows` grow with a log, and what a pause costs `vemd`."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
from timing import duration, interleaved, noise, print_machine, print_table

from skvemd import make_windows, vemd

rng = np.random.default_rng(0)
STAMPS = {
    "even": lambda n: n / 250,
    "late packets of four": lambda n: (n // 4 * 0.016 + rng.random(len(n))[n // 4] / 250).round(3),
    "jittered, and so resampled": lambda n: (n + rng.uniform(-0.2, 0.2, len(n))) / 250,
    "250 and 50 Hz in turns of 5,000 rows": lambda n: np.cumsum(
        np.where(n // 5000 % 2, 0.02, 0.004)
    ),
}
PAUSES = [10, 100, 1000, 20_000, 10**9]  # steps


def log_of(stamps, n_rows):
    return pd.DataFrame(noise(n_rows, 3)).assign(time=STAMPS[stamps](np.arange(n_rows)))


def bytes_a_row(log):
    tracemalloc.start()
    windows = make_windows(log, "2s")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{(peak - windows.X.nbytes) / len(log):.0f}"


def by_rows(stamps):
    logs = [log_of(stamps, n_rows) for n_rows in (10**6, 10**7)]
    short, long = interleaved([partial(make_windows, log, "2s") for log in logs], 3)
    memory = " and ".join(map(bytes_a_row, logs))
    return [stamps, duration(short), duration(long), f"{long / short:.1f}×", memory]


def by_groups(stamps, n_groups=1000):
    log = log_of(stamps, 300 * n_groups).assign(trial=np.arange(n_groups).repeat(300))
    calls = [partial(make_windows, log, 20, group="trial", sampling_rate=r) for r in (None, 50)]
    return [stamps, *(duration(seconds / n_groups) for seconds in interleaved(calls, 3))]


def by_pause(n_times):
    signal, n = noise(n_times, 3), np.arange(n_times)
    grids = [None, *(n + pause * (n >= n_times // 2) for pause in PAUSES)]
    even, *paused = interleaved([partial(vemd, signal, times=times) for times in grids], 7)
    return [f"{n_times:,} × 3", duration(even), *(f"{seconds / even:.1f}×" for seconds in paused)]


if __name__ == "__main__":
    print_machine("pandas")
    print_table(
        ["`vemd`", "Even", *(f"A pause of {pause:,}" for pause in PAUSES)],
        map(by_pause, [4000, 100_000]),
    )
    print_table(
        ["Stamps", "A million rows × 3", "Ten million", "Step", "Working bytes a row"],
        map(by_rows, STAMPS),
    )
    print_table(["Stamps", "A group of 300 rows", "From 250 to 50 Hz"], map(by_groups, STAMPS))
