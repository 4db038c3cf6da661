"""Measure what the ends, the number of sifts and the weights do to the IMFs of known signals.

    python benchmarks/quality.py [options] [families]

Each figure is a median PRD in percent over seeded signals. The families are those of families.py;
with SKVEMD_DATA set, pieces of real recordings are among them.
"""

import dataclasses
import sys
import zlib

import numpy as np
from families import FAMILIES, Case, noisy_octaves, tones, window_of
from timing import noise, print_table

from skvemd._sifting.editions import CURRENT
from skvemd._sifting.options import Request, check_options
from skvemd._sifting.run import decompose_recording
from skvemd._time.rates import clock_of_times
from skvemd.datasets import make_am_fm
from skvemd.metrics import prd

DEFAULTS = {
    "derivative_order": 3,
    "envelope": "cubic",
    "solver": "spline",
    "directions": "hammersley",
    "boundary": "forecast",
    "limit_overshoot": True,
    "stop": "rilling",
    "max_sifts": 4,
}
# Edition 1 is how a transformer that was stored by 0.1.0 sifts: every forecast is trusted.
ENDS = {"default": {}, "mirror": {"boundary": "mirror"}, "0.1.0": {"edition": 1}}


def imfs_of(signal, n_imfs, times=None, edition=CURRENT, **options):
    checked = check_options(Request(**DEFAULTS | options), signal.shape[1])
    checked = dataclasses.replace(checked, edition=edition)
    positions = clock_of_times(times, len(signal)).positions
    return decompose_recording(signal, positions, checked, n_imfs, 1).values


def error(case, options):
    signal, truth, part, times = case
    if part == "first":
        return prd(truth, imfs_of(signal, 1, times, **options)[0])
    if part == "tones":
        imfs = imfs_of(signal, 8, **options)
        return np.mean([min(prd(tone, imf) for imf in imfs) for tone in truth])
    if part == "trend":
        residue, level = signal - imfs_of(signal, None, **options).sum(axis=0), truth.mean(axis=0)
        return prd(truth - level, residue - level)
    start = (len(truth) - len(signal)) // 2
    middle = imfs_of(truth, 3, **options)[:, start : start + len(signal)]
    return prd(middle, imfs_of(signal, 3, **options)) if middle.any() else 0.0


def median_error(cases, options):
    return float(np.median([error(case, options) for case in cases]))


def draw(name, n_channels, seeds):
    key = zlib.crc32(name.encode())
    return [FAMILIES[name](np.random.default_rng([s, n_channels, key]), n_channels) for s in seeds]


def compare_options(seeds=range(50)):
    def mixtures(*shape):
        drawn = (make_am_fm(*shape, random_state=seed) for seed in seeds)
        return [Case(x, parts[0]) for x, parts in drawn]

    sets = {
        "AM-FM pairs": mixtures(1000, 3, 2),
        "AM-FM triples": mixtures(2000, 3, 3),
        "Close tones": [tones(np.random.default_rng(seed), 3, 1.8, 2.6) for seed in seeds],
        "Noisy octaves": [noisy_octaves(np.random.default_rng(seed), 3) for seed in seeds],
        "Window of a random walk": list(map(window_of, noise(len(seeds), 1024, 3).cumsum(axis=1))),
    }
    settings = [{}, {"boundary": "mirror"}, *({"max_sifts": n} for n in (1, 2, 3, 10, 20))]
    settings += [{"stop": "fixed"}, {"stop": "fixed", "max_sifts": 20}]
    settings += [{"derivative_order": None}, {"direction_weights": "energy"}]
    rows = []
    for options in settings:
        name = ", ".join(f"`{key}={value!r}`".replace("'", '"') for key, value in options.items())
        errors = (median_error(cases, options) for cases in sets.values())
        rows.append([name or "defaults", *(f"{e:.1f}" for e in errors)])
    print_table(["Options", *sets], rows)


def compare_ends(seeds=range(1000, 1040)):
    rows, ratios = [], {}
    for name in FAMILIES:
        rows.append([name])
        for n_channels in (1, 3):
            cases = draw(name, n_channels, seeds)
            if cases[0].signal.shape[1] == 1 < n_channels:
                rows[-1] += [""] * len(ENDS)
                continue
            default, *others = (median_error(cases, options) for options in ENDS.values())
            rows[-1] += [f"{e:.1f}" for e in [default, *others]]
            ratios[name, n_channels] = default / min(others) if default >= 1.5 else 0.0
    print_table(["Family", *(f"{end}, {n} ch." for n in (1, 3) for end in ENDS)], rows)
    print("\nWhere the default's error is 1.5 % or more, its largest ratios to the better other:")
    for name, n_channels in sorted(ratios, key=ratios.get, reverse=True)[:5]:
        print(f"{ratios[name, n_channels]:.2f}  {name}, {n_channels} ch.")


if __name__ == "__main__":
    for table in sys.argv[1:] or ["options", "families"]:
        {"options": compare_options, "families": compare_ends}[table]()
