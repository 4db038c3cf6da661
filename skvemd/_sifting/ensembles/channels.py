"""Decompose every channel of some signals by an ensemble."""

import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import MAX_IMFS
from skvemd._sifting.ensembles.methods import ceemdan_imfs, eemd_imfs, usual_n_imfs
from skvemd._sifting.ensembles.trials import Trials
from skvemd._sifting.options import Options
from skvemd._sifting.progress import progress_bar
from skvemd._sifting.threads import Cancellation, Team
from skvemd._types import Floats, Integers


def sift_channels(
    signals: NDArray[Any],
    times: Floats | None,
    options: Options,
    n_imfs: int | None,
    n_threads: int,
    cancellation: Cancellation,
    verbose: bool = False,
) -> tuple[Floats, Integers]:
    """Return the IMFs of (n_samples, n_times, n_channels) signals, and the most sifts of each.

    They have shape (n_imfs, n_samples, n_times, n_channels). With ``n_imfs=None`` there are as many
    as the richest channel has.
    """
    n_samples, n_times, n_channels = signals.shape
    expected = n_imfs or usual_n_imfs(n_times)
    imfs, n_sifts = np.zeros((expected, *signals.shape)), np.zeros(MAX_IMFS, np.int64)
    n_steps, n_found = n_samples * n_channels * options.n_trials * expected, 0
    with Team(n_threads) as team, progress_bar(n_steps, "IMF", verbose) as advance:
        trials = Trials(options, team, cancellation, advance)
        for c in range(n_channels):
            if options.ensemble == "eemd":
                stages = eemd_imfs(signals[:, :, c], times, c, trials, expected)
            else:
                stages = ceemdan_imfs(signals[:, :, c], times, c, trials)
            for k, (imf, count) in enumerate(itertools.islice(stages, n_imfs or MAX_IMFS)):
                if k == len(imfs):  # in place, so that a long recording's IMFs never exist twice
                    imfs.resize((k + 1, *signals.shape), refcheck=False)
                imfs[k, :, :, c], n_sifts[k] = imf, max(n_sifts[k], count)
                n_found = max(n_found, k + 1) if imf.any() else n_found
    return imfs[: n_imfs or n_found], n_sifts[: n_imfs or n_found].copy()
