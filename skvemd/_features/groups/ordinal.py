"""The order of three values a lag apart, counted over all channels (Bandt and Pompe's patterns)."""

import math

import numpy as np

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.rows import clear, tidy
from skvemd._types import Floats

DELAYS = (1, 2, 4, 8, 16, 32)
# A rise under this share of the floor is none. Counts of a converter are often equal, and the
# sum of a stack, even in float32, must not break their ties.
TIE = 0.01


def _ordinal(survey: Survey) -> tuple[Floats, ...]:
    columns = np.empty((len(survey.gain), 3, len(DELAYS)))
    _pattern_shares(survey.series, survey.floor, np.empty(6), columns)
    return (columns,)


@kernel
def _pattern_shares(series: Floats, floor: Floats, counts: Floats, columns: Floats) -> None:
    n_samples, _, n_channels, n_times = series.shape
    for sample in range(n_samples):
        for index in range(len(DELAYS)):
            lag = min(DELAYS[index], max(n_times // 3, 1))
            n_triples = max(n_times - 2 * lag, 0)
            clear(counts)
            for channel in range(n_channels):
                row, tie = series[sample, 0, channel], TIE * floor[sample, channel]
                _count_patterns(row[:n_triples], row[lag:], row[2 * lag :], tie, counts)
            entropy = 0.0
            for pattern in range(6):
                counts[pattern] /= max(n_triples * n_channels, 1)
                if counts[pattern] > 0:
                    entropy -= counts[pattern] * math.log(counts[pattern]) / math.log(6)
            columns[sample, 0, index], columns[sample, 1, index] = counts[0], counts[5]
            columns[sample, 2, index] = tidy(entropy)


@looping_step
def _count_patterns(x: Floats, y: Floats, z: Floats, tie: float, counts: Floats) -> None:
    """Count two rises; peaks, then troughs, that end higher and that do not; and no rise."""
    first = second = both = first_and_higher = second_and_higher = 0
    for t in range(len(x)):
        up, up_again, higher = y[t] - x[t] > tie, z[t] - y[t] > tie, z[t] - x[t] > tie
        first += up
        second += up_again
        both += up & up_again
        first_and_higher += up & higher
        second_and_higher += up_again & higher
    counts[0] += both
    counts[1] += first_and_higher - both
    counts[2] += first - first_and_higher
    counts[3] += second_and_higher - both
    counts[4] += second - second_and_higher
    counts[5] += len(x) - first - second + both


ORDINAL = SurveyedGroup(
    ("{delay}_rising_share", "{delay}_falling_share", "{delay}_permutation_entropy"), _ordinal
)
