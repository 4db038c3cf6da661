"""Measure how well each method puts one oscillation in one IMF, on the mixtures of mixtures.py.

    python benchmarks/separation.py

A signal's error is the PRD of the slot nearest to each true component, averaged over the
components. Each figure is the median over 15 signals, in percent. It needs the extra "benchmarks".
"""

import itertools
import logging
import warnings
from functools import partial

import emd
import modewise
import numpy as np
from mixtures import SCENES, cases
from timing import print_table

from skvemd import ceemdan, eemd, memd, vemd
from skvemd.metrics import prd

N_CASES = 15


def ours(x, parts, function=vemd, **options):
    result = function(x, **options)
    return [*result.imfs, result.residue]


def by_channel(decompose):
    """Run a one-channel method on each channel, and line the IMFs up from the fastest."""

    def run(x, parts):
        stacks = [decompose(channel.copy()) for channel in x.T]
        rows = itertools.zip_longest(*stacks, fillvalue=np.zeros(len(x)))
        return [np.column_stack(row) for row in rows]

    return run


def their_memd(x, parts):
    if x.shape[1] < 3:  # which it refuses
        return by_channel(lambda x: modewise.emd(x[None], 1.0).modes[::-1, 0])(x, parts)
    return modewise.memd(x.T.copy(), 1.0).modes.transpose(0, 2, 1)


def their_mvmd(x, parts, extra, alpha, init):
    found = modewise.mvmd(x.T.copy(), 1.0, len(parts) + extra, alpha, init=init)
    return found.modes.transpose(0, 2, 1)


METHODS = {
    '`cutoffs="track"`': [partial(ours, cutoffs="track")],
    "the same with `memd`": [partial(ours, function=memd, cutoffs="track")],
    "the same with M = 12": [partial(ours, cutoffs="track", n_directions=12)],
    '`cutoffs="learn"`': [partial(ours, cutoffs="learn")],
    '`cutoffs="dyadic"`': [partial(ours, cutoffs="dyadic")],
    "plain sifting": [ours],
    "`eemd`": [partial(ours, function=eemd, random_state=0)],
    "`ceemdan`": [partial(ours, function=ceemdan, random_state=0)],
    "modewise MEMD": [their_memd],
    "modewise MVMD": [
        partial(their_mvmd, extra=extra, alpha=alpha, init=init)
        for extra, alpha, init in itertools.product([0, 1], [500, 5000], ["zero", "uniform"])
    ],
    "modewise CEEMDAN": [
        by_channel(
            lambda x: modewise.ceemdan(x[None], 1.0, trials=50).modes.reshape(-1, len(x))[::-1]
        )
    ],
    "emd `mask_sift`": [by_channel(lambda x: emd.sift.mask_sift(x).T)],
}


def error(decompose, x, parts):
    slots = decompose(x, parts)
    return np.mean([min(prd(part, slot) for slot in slots) for part in parts])


def leaks(n_directions):
    """Return how much of a tone 1.6 to 4 times above a cut-off stays below it, in percent."""
    rng, t = np.random.default_rng(0), np.arange(1500)[:, None]
    for frequency in np.geomspace(0.01, 0.45, 200):
        tone, cutoff = (
            np.sin(2 * np.pi * frequency * t + np.arange(3)),
            frequency / rng.uniform(1.6, 4),
        )
        yield prd(tone, vemd(tone, cutoffs=[cutoff], n_directions=n_directions).imfs[0])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)  # emd logs a line for each short signal
    print_table(
        ["`n_directions`", "Median", "Largest"],
        (
            [m, *(f"{e:.1f} %" for e in np.percentile(list(leaks(m)), [50, 100]))]
            for m in (12, 32, 64)
        ),
    )
    signals, rows = {scene: cases(scene, N_CASES) for scene in SCENES}, []
    for name, settings in METHODS.items():
        # A method with several settings gets the best of them for each kind of mixture.
        medians = [
            min(np.median([error(setting, *case) for case in own]) for setting in settings)
            for own in signals.values()
        ]
        cells = [f"{e:.1f}" if e < 9.95 else f"{e:.0f}" for e in medians]
        rows.append([name, *cells, f"**{np.exp(np.mean(np.log(medians))):.1f}**"])
    print_table(["Method", *SCENES, "geometric mean"], rows)
