"""Measure what the ends, the number of sifts and the weights do to the IMFs of generated signals.

    python benchmarks/quality.py

Each figure is a median PRD in percent over 50 seeded signals.
"""

import numpy as np
from timing import noise, print_table

from skvemd import vemd
from skvemd.datasets import make_am_fm
from skvemd.metrics import prd

SEEDS = range(50)


def close_tones(seed):
    uniform, t = np.random.default_rng(seed).uniform, np.arange(1000)[:, None]
    rate = uniform(0.15, 0.4)
    parts = [
        np.sin(t * rate / ratio + uniform(0, 2 * np.pi, 3)) for ratio in (1, uniform(1.8, 2.6))
    ]
    return sum(parts), parts


def error_of_first_imf(mixtures, options):
    return np.median([prd(parts[0], vemd(x, n_imfs=1, **options).imfs[0]) for x, parts in mixtures])


def error_of_a_window(options):
    """Compare three IMFs of a random walk's middle with those that the whole walk gives there."""
    walks, middle = noise(len(SEEDS), 1024, 3).cumsum(axis=1), slice(384, 640)
    options = {"n_imfs": 3} | options
    return np.median(
        [prd(vemd(x, **options).imfs[:, middle], vemd(x[middle], **options).imfs) for x in walks]
    )


if __name__ == "__main__":
    sets = {
        "AM-FM pairs": [make_am_fm(random_state=seed) for seed in SEEDS],
        "AM-FM triples": [make_am_fm(2000, 3, 3, random_state=seed) for seed in SEEDS],
        "Close tones": [close_tones(seed) for seed in SEEDS],
    }
    settings = [{}, {"boundary": "mirror"}, *({"max_sifts": n} for n in (1, 2, 3, 10))]
    settings += [{"derivative_order": None}, {"direction_weights": "energy"}]
    settings += [{"direction_weights": "energy", "stop": "fixed", "max_sifts": 2}]
    rows = []
    for options in settings:
        name = ", ".join(f"`{key}={value!r}`".replace("'", '"') for key, value in options.items())
        errors = [error_of_first_imf(mixtures, options) for mixtures in sets.values()]
        rows.append(
            [name or "defaults", *(f"{e:.1f}" for e in [*errors, error_of_a_window(options)])]
        )
    print_table(["Options", *sets, "Window of a random walk"], rows)
