"""Time EEMD and CEEMDAN against their peers, on two threads, and measure their memory.

    python benchmarks/ensembles.py

It needs the extra "benchmarks" and an idle machine, and takes about ten minutes.
"""

import os
import sys
import tracemalloc
from functools import partial

import modewise
import numpy as np
from timing import duration, interleaved, noise, print_machine, print_table

from skvemd import ceemdan, eemd

LENGTHS = (1000, 10_000, 100_000)
SAME_WORK = {"n_imfs": 6, "stop": "fixed", "max_sifts": 10, "boundary": "mirror", "random_state": 0}


def signal(n_times):
    t = np.arange(n_times)
    return np.sin(t / 3) + np.sin(t / 40) + 0.3 * noise(n_times)


def peer(function, x, seed=0):
    """Modewise lists the residue first, and the fastest IMF last."""
    run = getattr(modewise, function.__name__)
    return run(x[None], 1.0, seed=seed, stop="fixed", siftings=10, max_imfs=6).modes[:0:-1, 0]


def distance(function, x):
    """Return how far our first four IMFs lie from modewise's, over two of its seeds' distance."""
    first, second = peer(function, x)[:4], peer(function, x, seed=1)[:4]
    ours = function(x, **SAME_WORK).imfs[:4, :, 0]
    ratio = (np.linalg.norm(ours - first, axis=1) / np.linalg.norm(second - first, axis=1)).max()
    if not ratio < 2:
        sys.exit(f"The IMFs lie {ratio:.1f} times as far, so the times cannot be compared.")
    return ratio


def against_modewise():
    rows = []
    for function in (eemd, ceemdan):
        print(f"{function.__name__}: distance {distance(function, signal(1000)):.2f}")
        for n_times, n_rounds in zip(LENGTHS, (9, 3, 1), strict=True):
            x = signal(n_times)
            ours = partial(function, x, **SAME_WORK)
            before, theirs, after = interleaved([ours, partial(peer, function, x), ours], n_rounds)
            own = (before + after) / 2
            cells = [duration(theirs), duration(own), f"**{theirs / own:.0f}×**"]
            rows.append([f"`{function.__name__}`, {n_times:,} steps", *cells])
    print_table(["100 trials", "modewise", "skvemd", "Speed-up"], rows)


def against_pyemd():
    from PyEMD import CEEMDAN

    x = signal(1000)
    calls = [partial(ceemdan, x), lambda: CEEMDAN()(x), lambda: CEEMDAN(parallel=False)(x)]
    own, *theirs = interleaved(calls, 5)
    rows = [
        [name, duration(seconds), duration(own), f"**{seconds / own:.0f}×**"]
        for name, seconds in zip(["all defaults", "`parallel=False`"], theirs, strict=True)
    ]
    print_table(["CEEMDAN, 1,000 steps", "PyEMD", "skvemd", "Speed-up"], rows)


def two_threads():
    """A shared machine has rare fast rounds, so this takes the median of each round's ratio."""

    def speed_up(function, n_times):
        x = signal(n_times)
        calls = [partial(function, x, random_state=0, n_jobs=n_jobs) for n_jobs in (1, 2)]
        if not np.array_equal(*(call().imfs for call in calls)):
            sys.exit(f"n_jobs changes the result of {function.__name__}.")
        rounds = [interleaved(calls, 1) for _ in range(41 if n_times < 10**5 else 11)]
        return f"{np.median([one / two for one, two in rounds]):.2f}×"

    print_table(
        ["Two threads, all defaults", *(f"{n:,} steps" for n in LENGTHS)],
        ([f"`{f.__name__}`", *(speed_up(f, n) for n in LENGTHS)] for f in (eemd, ceemdan)),
    )


def memory():
    def megabytes(function, n_trials):
        tracemalloc.start()
        result = function(x, n_trials=n_trials, n_imfs=4)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return f"{(peak - result.imfs.nbytes - result.residue.nbytes) / 1e6:,.0f} MB"

    x, counts = signal(10**6), (10, 100)
    print_table(
        ["Working memory, a million steps, 4 IMFs", *(f"{n} trials" for n in counts)],
        ([f"`{f.__name__}`", *(megabytes(f, n) for n in counts)] for f in (eemd, ceemdan)),
    )


if __name__ == "__main__":
    os.environ["RAYON_NUM_THREADS"] = "1"  # else modewise takes all cores
    print_machine("modewise", "EMD-signal")
    for section in [against_modewise, against_pyemd, two_threads, memory]:
        section()
