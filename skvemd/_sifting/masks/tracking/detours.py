"""Lead each cut-off around the peaks that lie on its planned course."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.special import expit

from skvemd._kernels.lines.viterbi import richest_path
from skvemd._sifting.masks.tracking.peaks import Peaks
from skvemd._sifting.threads import Team
from skvemd._types import Floats

# The share of a tone's amplitude that lands on the wrong side of a cut-off is about
# 1 / (1 + exp(_EDGE_SLOPE * distance in bands)), with the default sifts.
_EDGE_SLOPE = 1.3
_HARMLESS = 0.02  # of the amplitude. The rounding of knots to samples leaks about as much.

_OFFSETS = np.arange(-8, 9) / 2  # bands from the plan: up to half an octave
_PULL = 0.02  # back to the plan, as harm for each band: the noise that a wider IMF lets in
_TOLLS = 0.3 * np.arange(4, dtype=np.float32)  # for moving by so many offsets, in cycles of harm
_EASING = 3  # cycles, over which a move is spread


def make_detours(
    places: Floats, ridges: Sequence[Floats], peaks: Peaks, cycles: Floats, team: Team
) -> Floats:
    """Return (n_imfs, n_frames) places near the planned ones that do less harm.

    *Harm* is the amplitude that a cut-off puts on its wrong side. Passing beyond a ridge would move
    that to another IMF, and so counts as much as lying on it.
    """
    n_frames, n_bands = peaks.strength.shape
    bands = np.arange(n_bands)
    leaks = np.maximum(expit(-_EDGE_SLOPE * np.abs(bands[:, np.newaxis] - bands)) - _HARMLESS, 0)
    harm, moved = (peaks.strength * peaks.trust) @ leaks, places.copy()
    is_in_the_way = _read(harm, places.T).max(axis=0) > _PULL

    def move(row: int) -> None:
        place = places[row, :, np.newaxis]
        cost = _read(harm, place + _OFFSETS) + _PULL * np.abs(_OFFSETS)
        for ridge in ridges:
            distance = ridge[:, np.newaxis] - place
            if np.abs(distance).min() < _OFFSETS[-1]:
                is_beyond = distance * (distance - _OFFSETS) < 0
                cost += is_beyond * _read(harm, ridge[:, np.newaxis])
        moved[row] += _cheapest_offsets(cost, np.interp(place.mean(), bands, cycles) / n_frames)

    team.map(move, np.flatnonzero(is_in_the_way).tolist())
    return moved


def _read(table: Floats, places: Floats) -> Floats:
    """Interpolate an (n_frames, n_bands) table at (n_frames, n_places) places."""
    n_frames, n_bands = table.shape
    places = np.clip(places, 0, n_bands - 1)
    bands, values = places.astype(np.intp), table.ravel()
    cells = bands + n_bands * np.arange(n_frames)[:, np.newaxis]
    above = values.take(cells)
    return above + (places - bands) * (values.take(cells + 1, mode="clip") - above)


def _cheapest_offsets(cost: Floats, cycles_a_frame: float) -> Floats:
    """Return the smoothed path through (n_frames, n_offsets) costs of a cycle."""
    reward, path = (-cycles_a_frame * cost).astype(np.float32), np.empty(len(cost), np.int64)
    richest_path(reward, _TOLLS, np.empty(len(_OFFSETS), np.float32), path)
    offsets, size = _OFFSETS[path], int(_EASING / cycles_a_frame) | 1
    for _ in range(2 if np.ptp(path) else 0):
        offsets = uniform_filter1d(offsets, size, mode="nearest")
    return offsets
