"""Time what a user of the transformers feels, and print Markdown tables of ratios.

    python benchmarks/transform.py [against_minirocket] [one_window] [tracking] [two_threads]

It needs the extra "benchmarks" and an idle machine, and takes about two minutes.
"""

import sys
from functools import partial

import numpy as np
from aeon.transformations.collection.convolution_based import MiniRocket
from timing import (
    EXTENDED,
    LIMIT,
    compare_threads,
    duration,
    interleaved,
    print_machine,
    print_table,
    windows,
)

from skvemd import VEMDTransformer, vemd


def warm(calls):
    for call in calls:
        call()
    return calls


def against_minirocket():
    rows, ratios = [], []
    for shape in [
        (400, 128, 3),
        (100, 1024, 3),
        (200, 1024, 1),
        (100, 512, 8),
        (60, 500, 22),
        (40, 500, 64),
    ]:
        X = windows(*shape)
        first = X.swapaxes(1, 2).copy()
        calls = [
            partial(MiniRocket(random_state=0).fit(first).transform, first),
            partial(VEMDTransformer(**EXTENDED, **LIMIT).fit(X).transform, X),
            partial(VEMDTransformer(**EXTENDED, **LIMIT).fit, X),
            partial(VEMDTransformer(**EXTENDED).fit(X).transform, X),
            partial(VEMDTransformer().fit(X[:10]).transform, X[:10]),
        ]
        theirs, own, fit, twelve, plain = interleaved(warm(calls), 7) / [*[len(X)] * 4, 10]
        ratios.append(theirs / own)
        cells = [duration(theirs), duration(own), f"**{theirs / own:.1f}×**", f"{fit / own:.0%}"]
        others = [f"{theirs / twelve:.1f}×", f"{theirs / plain:.2f}×"]
        rows.append(["{} windows of {} × {}".format(*shape), *cells, *others])
    rows.insert(
        4,
        ["Geometric mean of these", "", "", f"**{np.prod(ratios[:4]) ** 0.25:.1f}×**", "", "", ""],
    )
    print_table(
        [
            "A window of",
            "MiniRocket",
            "skvemd",
            "Speed-up",
            "`fit` / `transform`",
            "Speed-up with 12 directions",
            "Speed-up with all defaults",
        ],
        rows,
    )


def one_window():
    rows = []
    for name, options in {
        "the limit": EXTENDED | LIMIT,
        "12 directions": EXTENDED,
        "all defaults": {},
    }.items():
        for shape in [(128, 3), (1024, 1)]:
            X = windows(100, *shape)
            emd = VEMDTransformer(**options).fit(X)
            calls = [
                partial(emd.transform, X),
                lambda e=emd, X=X: [e.transform(x[None]) for x in X],
            ]
            batch, alone = interleaved(warm(calls), 9) / len(X)
            title = "{} × {}, {}".format(*shape, name)
            rows.append([title, duration(batch), duration(alone), f"{alone / batch:.2f}×"])
    print_table(["One window", "Share of a batch", "Alone", "Ratio"], rows)


def tracking():
    rows = []
    for n_times, n_rounds in [(1000, 21), (100_000, 3)]:
        (x,) = windows(1, n_times, 3)
        calls = [partial(vemd, x, cutoffs=cutoffs) for cutoffs in (None, "track", "learn")]
        plain, *masked = interleaved(warm(calls), n_rounds)
        rows.append([f"{n_times:,} × 3", duration(plain), *(f"{s / plain:.2f}×" for s in masked)])
    print_table(["`vemd`", "Plain", '`"track"` / plain', '`"learn"` / plain'], rows)


def two_threads():
    X, (x,) = windows(2000, 128, 3), windows(1, 200_000, 3)
    many, longer = windows(8000, 128, 3), windows(2000, 1024, 3)

    def transform(X, **options):
        emd = VEMDTransformer(**EXTENDED, **options).fit(X)
        return lambda n: emd.set_params(n_jobs=n).transform(X)

    calls = {
        "8,000 windows of 128 × 3, the limit": transform(many, **LIMIT),
        "2,000 windows of 1024 × 3, the limit": transform(longer, **LIMIT),
        "2,000 windows of 128 × 3, 12 directions": transform(X),
        "200,000 × 3, the limit": lambda n: vemd(x, cutoffs="dyadic", n_jobs=n, **LIMIT).imfs,
        '200,000 × 3, `"track"`': lambda n: vemd(x, cutoffs="track", n_jobs=n).imfs,
        '200,000 × 3, `"learn"`': lambda n: vemd(x, cutoffs="learn", n_jobs=n).imfs,
    }
    compare_threads(calls, 11)


if __name__ == "__main__":
    print_machine("aeon")
    parts = {
        part.__name__: part for part in (against_minirocket, one_window, tracking, two_threads)
    }
    for name in sys.argv[1:] or parts:
        parts[name]()
