"""Compile all kernels ahead of their first use, as when building an image: ``python -m skvemd``."""

import argparse
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from skvemd import (
    MEMDTransformer,
    VEMDTransformer,
    denoise,
    eemd,
    follow,
    hilbert,
    local_mean,
    memd,
    vemd,
)
from skvemd._compiler.folders import cache_folders, writable_folder


def first_calls() -> dict[str, Callable[[], object]]:
    """Name small public calls that between them use every kernel."""
    X = np.random.default_rng(0).standard_normal((4, 256, 3))
    tone = np.sin(np.arange(256))
    rounded = np.round(4 * np.sin(np.arange(1000) / 40))
    explicit: dict[str, Any] = {"envelope": "pchip", "n_directions": 4}
    return {
        "the defaults": lambda: VEMDTransformer().fit_transform(X),
        "four or more channels": lambda: vemd(X[:, :, 0].T),
        "MEMD": lambda: (MEMDTransformer().fit_transform(X), memd(X[0], stop="rehman")),
        "orders 1 and 2": lambda: vemd(X[0], derivative_order=2),
        "one channel, rounded values": lambda: vemd(rounded),
        "other envelopes": lambda: local_mean(X[0], **explicit),
        "learnt cut-offs": lambda: VEMDTransformer(cutoffs="learn").fit_transform(X),
        "further features": lambda: [
            VEMDTransformer(cutoffs="learn", features=features).fit_transform(signals)
            for features in ["extended", "oscillations", "covariance", "evoked", "signal"]
            for signals in [X, X[:, :, 0]]
        ],
        "infinitely many directions": lambda: (
            VEMDTransformer(cutoffs="learn", n_directions="infinite").fit_transform(X),
            vemd(X[0], cutoffs="half_octave", n_directions="infinite"),
        ),
        "features for changing conditions": lambda: [
            VEMDTransformer(cutoffs="learn", features=features).fit_transform(X)
            for features in ["any_orientation", "any_speed"]
        ],
        "tracked cut-offs": lambda: vemd(tone, cutoffs="track"),
        "cut-offs with other envelopes": lambda: vemd(X[0], cutoffs=[0.1], **explicit),
        "ensembles": lambda: eemd(tone, n_trials=2),
        "a line": lambda: follow(tone, band=(0.1, 0.2)),
        "denoising": lambda: denoise(X[0]),
        "the Hilbert transform": lambda: hilbert.instantaneous_frequency(vemd(X[0])),
    }


def main() -> None:
    """Make the calls, and say how far they are."""
    argparse.ArgumentParser(
        prog="python -m skvemd",
        description="Compile and cache all kernels. NUMBA_CACHE_DIR chooses the folder.",
    ).parse_args()
    if (folder := writable_folder()) is None:
        tried = ", ".join(map(str, cache_folders()))
        sys.exit(f"No cache can be written in {tried}. Set NUMBA_CACHE_DIR to a writable folder.")
    for name, call in first_calls().items():
        print(f"Compiling {name} ...", end=" ", flush=True)
        start = time.perf_counter()
        call()
        print(f"{time.perf_counter() - start:.1f} s")
    print(f"The kernels are cached in {folder}")


if __name__ == "__main__":
    main()
