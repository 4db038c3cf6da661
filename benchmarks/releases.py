"""Time this checkout against an earlier commit, and show that their results agree.

    python benchmarks/releases.py REVISION

Each runs in a process of its own, and they take turns. It needs git and an idle machine, and takes
about four minutes, half of them to compile.
"""

import multiprocessing
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits
from timing import AS_PEERS, EXTENDED, MEMD_M, WORK, noise, print_machine, print_table, windows

ROOT = Path(__file__).parents[1]
FIXED = WORK | AS_PEERS | {"output": "imfs"}
CASES = {  # the transformer, its options, and a batch
    "learn and extended, 1024 × 1": ("VEMDTransformer", EXTENDED, windows(100, 1024, 1)),
    "learn and extended, 128 × 3": ("VEMDTransformer", EXTENDED, windows(200, 128, 3)),
    "learn and extended, 1024 × 3": ("VEMDTransformer", EXTENDED, windows(40, 1024, 3)),
    "learn and extended, 512 × 8": ("VEMDTransformer", EXTENDED, windows(40, 512, 8)),
    "learn and extended, 500 × 64": ("VEMDTransformer", EXTENDED, windows(10, 500, 64)),
    "all defaults, 1024 × 1": ("VEMDTransformer", {}, windows(80, 1024, 1)),
    "all defaults, 128 × 3": ("VEMDTransformer", {}, windows(80, 128, 3)),
    "all defaults, one window of 128 × 3": ("VEMDTransformer", {}, windows(1, 128, 3)),
    "MEMD, fixed sifts, 1000 × 3": ("MEMDTransformer", FIXED, noise(4, 1000, 3)),
    "MEMD, memd.m's rule, 500 × 3": (
        "MEMDTransformer",
        MEMD_M | {"output": "imfs"},
        noise(3, 500, 3),
    ),
}
N_ROUNDS = 41

ready = {}  # in each process: the call that is being timed


def prepare(folder, name):
    sys.path.insert(0, str(folder))
    import skvemd

    threadpool_limits(1)
    kind, options, X = CASES[name]
    ready["call"] = partial(getattr(skvemd, kind)(**options).fit(X).transform, X)
    return ready["call"]()


def clock():
    start = time.perf_counter()
    ready["call"]()
    return time.perf_counter() - start


def compare(name, folders, pools):
    old, new = (
        pool.submit(prepare, folder, name).result()
        for pool, folder in zip(pools, folders, strict=True)
    )
    seconds = np.array([[pool.submit(clock).result() for pool in pools] for _ in range(N_ROUNDS)])
    speed_up = np.median(seconds[:, 0] / seconds[:, 1])
    return name, f"{speed_up:.2f}×", f"{np.abs(new - old).max() / np.abs(old).max():.0e}"


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    print_machine()
    start = partial(ProcessPoolExecutor, 1, multiprocessing.get_context("spawn"))
    with tempfile.TemporaryDirectory() as earlier, start() as first, start() as second:
        archive = subprocess.check_output(["git", "archive", sys.argv[1], "skvemd"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        rows = (compare(name, [earlier, ROOT], [first, second]) for name in CASES)
        print_table(["`transform`", "Speed-up", "Results differ by"], rows)
