"""Find the path of a ridge through a table of rewards, by dynamic programming."""

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import kernel, looping_step
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

Shorts = NDArray[np.int16]


@kernel
def ridge_path(
    reward: Floats, toll: Floats, dearest: Floats, work: Floats, sources: Shorts, path: Integers
) -> float:
    """Find the band of each frame that collects the most of an (n_frames, n_bands) reward.

    A path may cross any number of bands in a frame. For each band that it enters, it pays

        toll[band] * min(1 / reward[frame, band]², dearest[frame]).

    Of equal paths, the one that ends in the first band wins, and going back from there, the one
    that stays. Returns the reward less the tolls. `work` is (2, n_bands) scratch, and `sources`
    has the shape of `reward`.
    """
    n_frames, n_bands = reward.shape
    totals, fees = work[0], work[1]
    for band in range(n_bands):
        totals[band] = reward[0, band]
    for frame in range(1, n_frames):
        faintest = 1.0 / dearest[frame]
        for band in range(n_bands):
            fees[band] = toll[band] / max(reward[frame, band] * reward[frame, band], faintest)
            sources[frame, band] = band
        _move(totals, fees, sources[frame])
        for band in range(n_bands):
            totals[band] += reward[frame, band]

    last = 0
    for band in range(n_bands):
        last = band if totals[band] > totals[last] else last
    path[n_frames - 1] = last
    for frame in range(n_frames - 1, 0, -1):
        path[frame - 1] = sources[frame, path[frame]]
    return totals[last]


@looping_step
def _move(totals: Floats, fees: Floats, sources: Shorts) -> None:
    """Let each band take over its neighbour's total where that pays, downwards and then upwards."""
    for band in range(1, len(totals)):
        if totals[band - 1] - fees[band] > totals[band]:
            totals[band], sources[band] = totals[band - 1] - fees[band], sources[band - 1]
    for band in range(len(totals) - 2, -1, -1):
        if totals[band + 1] - fees[band] > totals[band]:
            totals[band], sources[band] = totals[band + 1] - fees[band], sources[band + 1]
