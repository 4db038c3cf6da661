"""How high the peaks of mere noise are."""

import numpy as np
from scipy.special import digamma, gammainccinv

from skvemd._types import Floats

_CURVED = 1.3  # the spectrum of a real noise may be so many times the floor that is fitted to it


def chance_height(n_looks: float, probability: float) -> float:
    """Return the height over its mean level that noise exceeds with this probability.

    A power that was averaged over `n_looks` independent values has a gamma distribution.
    """
    return float(np.log(_CURVED * gammainccinv(n_looks, probability)) - digamma(n_looks))


def as_strength(height: Floats) -> Floats:
    """Turn heights beyond chance into strengths from 0 to 1.

    They level off at about 15 dB, so that a line that lasts is worth more than a short loud one.
    """
    return np.tanh(height / 2)


def as_height(strength: Floats) -> Floats:
    """Undo `as_strength`, up to about 40 dB."""
    height, is_heard = np.zeros(strength.shape), strength > 0
    height[is_heard] = 2 * np.arctanh(0.9999 * strength[is_heard])
    return height
