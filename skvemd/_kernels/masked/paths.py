"""Smooth a scalogram in time, and find the best path through it.

Only stored transformers search more than one frame. The tracker of new fits uses `ridge_path`.
"""

from skvemd._compiler.jit import kernel
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

MOST_MOVE = 3  # bands from one frame to the next


@kernel
def smooth_rows(rows: Floats, keep: Floats) -> None:
    """Average each row in place, with weights that fall by the row's `keep` a step both ways.

    Beyond the ends the rows are zero.
    """
    for row in range(len(rows)):
        values, level = rows[row], 0.0
        for t in range(len(values)):
            values[t] = level = keep[row] * level + (1.0 - keep[row]) * values[t]
        level = level / (1.0 + keep[row])
        for t in range(len(values) - 1, -1, -1):
            values[t] = level
            level = keep[row] * level + (1.0 - keep[row]) * values[max(t - 1, 0)]


@kernel
def best_path(
    reward: Floats, toll: Floats, totals: Floats, moves: Integers, path: Integers
) -> float:
    """Find the band of each frame that collects the most of an (n_frames, n_bands) reward.

    A move costs the `toll` of the band that it reaches, for each band that it crosses. It must
    start and end on a positive reward, so a path keeps its band while nothing is there. Returns
    the reward less the tolls. `totals` is (2, n_bands) scratch, and `moves` like `reward`.
    """
    n_frames, n_bands = reward.shape
    for band in range(n_bands):
        totals[0, band] = reward[0, band]
    for frame in range(1, n_frames):
        before, after = totals[1 - (frame & 1)], totals[frame & 1]
        for band in range(n_bands):
            best, move = before[band], 0
            if reward[frame, band] > 0.0:
                for source in range(max(band - MOST_MOVE, 0), min(band + MOST_MOVE + 1, n_bands)):
                    total = before[source] - toll[band] * abs(source - band)
                    if total > best and reward[frame - 1, source] > 0.0:
                        best, move = total, source - band
            after[band], moves[frame, band] = best + reward[frame, band], move

    last, band = totals[1 - (n_frames & 1)], 0
    for other in range(n_bands):
        band = other if last[other] > last[band] else band
    total = last[band]
    for frame in range(n_frames - 1, 0, -1):
        path[frame] = band
        band += moves[frame, band]
    path[0] = band
    return total
