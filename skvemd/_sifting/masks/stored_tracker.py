"""Only stored transformers reach this: the tracker of 0.2.0. New fits use `tracking`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._sifting.masks.choice import dyadic_cutoffs
from skvemd._sifting.masks.harmonics import join_harmonics
from skvemd._sifting.masks.placement import place_cutoffs
from skvemd._sifting.masks.ridges import find_ridges
from skvemd._sifting.masks.scalogram import scalogram
from skvemd._types import Floats


def track_as_stored(signal: NDArray[Any], n_imfs: int, n_threads: int) -> Floats:
    """Return (n_imfs, n_frames) curves around the ridges of the summed channels' scalogram."""
    picture = scalogram(signal, n_threads)
    if not picture.power.any():
        return dyadic_cutoffs(n_imfs)[:, np.newaxis]
    return place_cutoffs(picture, join_harmonics(signal, find_ridges(picture)), n_imfs)
