"""The ways to choose constant cut-offs. All return falling frequencies in cycles a step."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._sifting.masks.placement import Wave, place_cutoffs
from skvemd._sifting.masks.ridges import find_ridges
from skvemd._sifting.masks.scalogram import mean_log_spectrum
from skvemd._types import Floats

_MOST_AUTOMATIC = 12  # IMFs, where n_imfs is "auto"
_FIRST_HALF_OCTAVE = 0.35  # cycles a step: about half an octave below the Nyquist frequency
# A cut-off keeps at least this many bands from a peak, since single samples stray from the mean.
_LEARNT_MARGIN = 4.8


def count_octaves(n_times: int) -> int:
    """Return how many dyadic cut-offs have at least two cycles in a signal, from 1 to 12."""
    return min(max(int(n_times).bit_length() - 3, 1), _MOST_AUTOMATIC)


def dyadic_cutoffs(n_imfs: int) -> Floats:
    """Return 1/4, 1/8, and so on."""
    return 0.25 * 0.5 ** np.arange(n_imfs)


def half_octave_cutoffs(n_times: int, n_imfs: int | None) -> Floats:
    """Return 0.35, 0.35 / √2, and so on: `n_imfs`, or else the 1 to 12 with two cycles or more."""
    cutoffs = _FIRST_HALF_OCTAVE * 0.5 ** (np.arange(n_imfs or _MOST_AUTOMATIC) / 2)
    return cutoffs[: n_imfs or max(np.count_nonzero(cutoffs * n_times >= 2), 1)]


def learn_cutoffs(
    blocks: Iterable[NDArray[Any]], n_times: int, n_imfs: int | None, may_pad: bool
) -> Floats:
    """Return cut-offs around the peaks of the mean log spectrum: `n_imfs`, or else 1 to 12."""
    spectrum = mean_log_spectrum(blocks, n_times, may_pad)
    if not spectrum.power.any():
        return dyadic_cutoffs(n_imfs or count_octaves(n_times))
    waves = [Wave(ridge, ridge) for ridge in find_ridges(spectrum)]
    cutoffs = place_cutoffs(spectrum, waves, n_imfs, _LEARNT_MARGIN)
    if n_imfs is None and not 0 < len(cutoffs) <= _MOST_AUTOMATIC:
        cutoffs = place_cutoffs(
            spectrum, waves, _MOST_AUTOMATIC if len(cutoffs) else 1, _LEARNT_MARGIN
        )
    return cutoffs[:, 0]
