"""Find the path through a table of rewards that collects the most, by dynamic programming."""

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import inlined, kernel, looping_step
from skvemd._types import Integers

NO_NEGATIVE_INDICES = True

Singles = NDArray[np.float32]


@kernel
def richest_path(totals: Singles, toll: Singles, arrivals: Singles, path: Integers) -> None:
    """Fill `path` to maximise Σ reward[t, path[t]] − Σ toll[|path[t] − path[t − 1]|].

    `totals`, of shape (n_frames, n_bins), holds the rewards and is overwritten. A move spans fewer
    than `len(toll)` bins, and `toll[0]` is zero. Of equal paths the one that ends lowest wins, and
    going back from there, the one that stays or else comes from the lowest bin. `arrivals` is
    (n_bins,) scratch.
    """
    n_frames, n_bins = totals.shape
    for frame in range(1, n_frames):
        before, after = totals[frame - 1], totals[frame]
        _best_arrivals(before, toll, arrivals)
        level = before[_first_highest(before)]  # taken off, since single precision cannot sum long
        for here in range(n_bins):
            after[here] += arrivals[here] - level

    path[n_frames - 1] = _first_highest(totals[n_frames - 1])
    for frame in range(n_frames - 1, 0, -1):
        path[frame - 1] = _best_source(totals[frame - 1], toll, path[frame])


@looping_step
def _best_arrivals(before: Singles, toll: Singles, arrivals: Singles) -> None:
    """Set arrivals[i] to the highest before[j] − toll[|i − j|]."""
    n_bins = len(before)
    for here in range(n_bins):
        arrivals[here] = before[here]
    for move in range(1, min(len(toll), n_bins)):
        cost = toll[move]
        for low in range(n_bins - move):
            arrivals[low] = max(arrivals[low], before[low + move] - cost)
        for low in range(n_bins - move):
            arrivals[low + move] = max(arrivals[low + move], before[low] - cost)


@inlined
def _best_source(before: Singles, toll: Singles, here: int) -> int:
    best, source = before[here], here
    for other in range(max(here - len(toll) + 1, 0), min(here + len(toll), len(before))):
        total = before[other] - toll[abs(other - here)]
        if total > best:
            best, source = total, other
    return source


@inlined
def _first_highest(values: Singles) -> int:
    best, place = values[0], 0
    for other in range(len(values)):
        if values[other] > best:
            best, place = values[other], other
    return place
