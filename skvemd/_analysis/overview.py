"""One frequency and one share of the variance for each slot of a recording."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._analysis.analytic_imfs import Analytic
from skvemd._analysis.numeric import peak_of, ratio
from skvemd._time.clock import Clock
from skvemd._types import Floats

_FEWEST_CYCLES = 3  # in a residue that is more than a trend
_ROUNDING = 1e-5  # of a residue's peak: what varies less may be the rounding of float32


def mean_frequencies(imfs: Iterable[NDArray[Any]], clock: Clock) -> Floats:
    """Average the frequency of (n_times, n_channels) IMFs, weighted by power. Zeros give 0."""
    weights, frequencies = clock.time_shares(), []
    for imf in imfs:
        analytic = Analytic(imf, clock)
        frequency, power = analytic.frequency_and_power()
        power *= weights * ratio(analytic.peak, analytic.peak.max()) ** 2
        frequencies.append(ratio((frequency * power).sum(), power.sum()))
    return np.maximum(np.array(frequencies, np.float64), 0.0)


def residue_frequency(residue: NDArray[Any], clock: Clock) -> float:
    """Return the mean frequency about the residue's level, or 0 if it is only a trend."""
    varying = _centred(residue, peak_of(residue), clock.time_shares())
    if peak_of(varying) < _ROUNDING:
        return 0.0
    frequency = float(mean_frequencies([varying], clock)[0])
    n_cycles = frequency * clock.recorded_span / (clock.rate or 1.0)
    return frequency if n_cycles >= _FEWEST_CYCLES else 0.0


def variance_shares(imfs: NDArray[Any], residue: NDArray[Any], clock: Clock) -> Floats:
    """Return each slot's variance, summed over the channels, over the total of these."""
    weights, peak = clock.time_shares(), np.maximum(peak_of(imfs), peak_of(residue))
    variances = [(weights @ _centred(slot, peak, weights) ** 2).sum() for slot in (*imfs, residue)]
    return ratio(np.array(variances), np.sum(variances))


def _centred(slot: NDArray[Any], peak: Floats, weights: Floats) -> Floats:
    values = ratio(slot.astype(np.float64), peak)
    values -= values[0]  # exact for a constant
    return values - weights @ values
