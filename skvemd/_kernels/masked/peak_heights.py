"""Measure the peaks in each frame of a scalogram."""

from skvemd._compiler.jit import kernel, looping_step
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

NEAR, FAR = 4, 10  # bands to each side: half an octave, and half of the widest hump


@kernel
def measure_peaks(level: Floats, floor: Floats, least: float, found: Floats) -> None:
    """Describe each band of (n_frames, n_bands) log powers that is no lower than its neighbours.

    A peak's height is its excess over the `floor`, but no more than it stands above its own frame:
    above the higher of the two valleys within `NEAR` bands, or above the mean excess within `FAR`
    bands, whichever is more. So a click, which lifts all bands, has no height. The first and the
    last band have a valley on one side only.

    `found` is (3, n_frames, n_bands), and starts as zeros. Where the height exceeds `least`, it
    receives the difference, the way to the top of the parabola through the peak and its
    neighbours, and how far the peak lies below the highest level within `NEAR` bands.
    """
    n_frames, n_bands = level.shape
    for frame in range(n_frames):
        row = level[frame]
        for band in range(n_bands):
            excess = row[band] - floor[band]
            above, below = row[max(band - 1, 0)], row[min(band + 1, n_bands - 1)]
            if excess <= least or row[band] < max(above, below):
                continue
            valley, highest = _surroundings(row, band)
            height = min(excess, max(row[band] - valley, excess - _mean_excess(row, floor, band)))
            if height > least:
                bend = max(2.0 * row[band] - above - below, 1e-3)
                found[0, frame, band] = height - least
                found[1, frame, band] = 0.5 * (below - above) / bend
                found[2, frame, band] = highest - row[band]


@looping_step
def _surroundings(row: Floats, band: int) -> tuple[float, float]:
    """Return the higher of the lowest levels on both sides, and the highest level."""
    above = below = highest = row[band]
    for other in range(max(band - NEAR, 0), band):
        above, highest = min(above, row[other]), max(highest, row[other])
    for other in range(band + 1, min(band + NEAR + 1, len(row))):
        below, highest = min(below, row[other]), max(highest, row[other])
    return max(above, below) if 0 < band < len(row) - 1 else min(above, below), highest


@looping_step
def _mean_excess(row: Floats, floor: Floats, band: int) -> float:
    first, stop, total = max(band - FAR, 0), min(band + FAR + 1, len(row)), 0.0
    for other in range(first, stop):
        total += row[other] - floor[other]
    return total / (stop - first)
