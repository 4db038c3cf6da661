"""Show how time and memory grow with the length and with the batch, and how soon Ctrl-C acts.

    python benchmarks/scaling.py [limit]

Working memory is the peak that NumPy allocates, less the result. It takes about seven minutes,
or two for the limit of infinitely many directions alone.
"""

import signal
import sys
import threading
import time
import tracemalloc
from functools import partial

import numpy as np
from sklearn.base import clone
from timing import EXTENDED, LIMIT, WORK, duration, interleaved, noise, print_machine, print_table

from skvemd import VEMDTransformer, vemd


def working_memory(call):
    tracemalloc.start()
    result = call()
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    del result
    return f"{(peak - kept) / 1e6:,.1f} MB"


def growth(title, function, sizes, shape, n_rounds):
    calls = [partial(function, noise(size, *shape)) for size in sizes]
    calls[0]()
    seconds = interleaved(calls, n_rounds)
    steps = ["", *(f"{ratio:.1f}×" for ratio in seconds[1:] / seconds[:-1])]
    columns = (
        [f"{size:,}" for size in sizes],
        map(duration, seconds),
        steps,
        map(working_memory, calls),
    )
    print_table([title, "Time", "Step", "Working memory"], zip(*columns, strict=True))


def wait_after_interrupt(call):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    threading.Timer(2, signal.pthread_kill, [threading.get_ident(), signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        call()
    except KeyboardInterrupt:
        return duration(time.perf_counter() - start - 2)
    raise RuntimeError("The call ended before it was interrupted.")


def limit():
    for cutoffs in ([0.2, 0.1, 0.05, 0.02, 0.01, 0.005], "learn"):
        call = partial(vemd, cutoffs=cutoffs, n_imfs=6, **LIMIT)
        growth(f"Time steps × 3, the limit, {cutoffs}", call, [10**k for k in range(3, 8)], (3,), 3)
    emd = VEMDTransformer(**EXTENDED, **LIMIT).fit(noise(4, 1000, 3))
    title, lengths = "Time steps × 3, the limit, extended", [10**k for k in range(4, 8)]
    growth(title, lambda x: emd.transform(x[np.newaxis]), lengths, (3,), 3)
    rows = []
    for plain, prime in [(128, 127), (1024, 1021), (10_000, 10_007), (10**6, 10**6 + 3)]:
        batches = [noise(max(100_000 // plain, 1), n, 3) for n in (plain, prime)]
        calls = [
            *(partial(clone(emd).fit(X).transform, X) for X in batches),
            *(partial(vemd, X[0], cutoffs="learn", **LIMIT) for X in batches),
        ]
        ratios = np.divide(*interleaved(calls, 7).reshape(2, 2).T[::-1])
        rows.append([f"{prime:,} over {plain:,}", *(f"{ratio:.2f}×" for ratio in ratios)])
    print_table(["Time for a prime length", "`transform`", '`vemd` with `"learn"`'], rows)


def the_others():
    lengths, long = [10**3, 10**4, 10**5, 10**6], noise(10**6, 3)
    growth("Time steps × 3, 4 IMFs of 10 sifts", partial(vemd, **WORK), lengths, (3,), 3)
    growth("Time steps × 3, all defaults", vemd, lengths, (3,), 3)
    for cutoffs in ("learn", "track"):
        title = f'Time steps × 3, `cutoffs="{cutoffs}"`'
        growth(title, partial(vemd, cutoffs=cutoffs), lengths, (3,), 3)
    title, tracked = 'Time steps × 3, `"track"`, 10 IMFs', partial(vemd, cutoffs="track", n_imfs=10)
    growth(title, tracked, lengths[2:], (3,), 7)
    growth(
        "Windows of 128 × 3, all defaults",
        VEMDTransformer().fit_transform,
        [10**2, 10**3, 10**4],
        (128, 3),
        1,
    )
    print_table(
        ["Directions, 1,000,000 × 3, one sift", "Working memory"],
        (
            [m, working_memory(partial(vemd, long, n_directions=m, max_sifts=1))]
            for m in (16, 64, 256)
        ),
    )
    calls = {
        "1,000,000 × 3": partial(vemd, long, n_jobs=2),
        "20,000 windows of 128 × 3": partial(
            VEMDTransformer(n_jobs=2).fit_transform, noise(20_000, 128, 3)
        ),
        "10,000,000 × 3, the limit": partial(vemd, noise(10**7, 3), cutoffs="dyadic", **LIMIT),
        "20,000 × 306": partial(vemd, noise(20_000, 306)),
    }
    print_table(
        ["Input", "Wait after Ctrl-C"],
        ([name, wait_after_interrupt(call)] for name, call in calls.items()),
    )


if __name__ == "__main__":
    print_machine()
    limit()
    if sys.argv[1:] != ["limit"]:
        the_others()
