"""The order of three values a lag apart, counted over all channels (Bandt and Pompe's patterns)."""

import math

import numpy as np

from skvemd._compiler.jit import kernel, step
from skvemd._compiler.simd import LANES, lanes, load, sum_lanes, where
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.rows import tidy
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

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
            _count_patterns(series[sample, 0], lag, n_triples, floor[sample], counts)
            entropy = 0.0
            for pattern in range(6):
                counts[pattern] /= max(n_triples * n_channels, 1)
                if counts[pattern] > 0:
                    entropy -= counts[pattern] * math.log(counts[pattern]) / math.log(6)
            columns[sample, 0, index], columns[sample, 1, index] = counts[0], counts[5]
            columns[sample, 2, index] = tidy(entropy)


@step
def _count_patterns(rows: Floats, lag: int, n_triples: int, floor: Floats, counts: Floats) -> None:
    """Count two rises; peaks, then troughs, that end higher and that do not; and no rise."""
    firsts = seconds = boths = firsts_higher = seconds_higher = lanes(0.0)
    first = second = both = first_higher = second_higher = 0.0
    whole = n_triples & -LANES
    for channel in range(len(rows)):
        row, tie = rows[channel], TIE * floor[channel]
        for t in range(0, whole, LANES):
            x, y, z = load(row, t), load(row, t + lag), load(row, t + 2 * lag)
            ups, again = y - x > tie, z - y > tie
            ones, higher = where(again, 1.0, 0.0), where(z - x > tie, 1.0, 0.0)
            firsts, seconds = where(ups, firsts + 1.0, firsts), seconds + ones
            boths = where(ups, boths + ones, boths)
            firsts_higher = where(ups, firsts_higher + higher, firsts_higher)
            seconds_higher = seconds_higher + ones * higher
        for t in range(whole, n_triples):
            a, b, c = row[t], row[t + lag], row[t + 2 * lag]
            up, up_again, is_higher = b - a > tie, c - b > tie, c - a > tie
            first, second, both = first + up, second + up_again, both + (up & up_again)
            first_higher += up & is_higher
            second_higher += up_again & is_higher
    first, second = first + sum_lanes(firsts), second + sum_lanes(seconds)
    both, first_higher = both + sum_lanes(boths), first_higher + sum_lanes(firsts_higher)
    second_higher += sum_lanes(seconds_higher)
    counts[0], counts[5] = both, n_triples * len(rows) - first - second + both
    counts[1], counts[2] = first_higher - both, first - first_higher
    counts[3], counts[4] = second_higher - both, second - second_higher


ORDINAL = SurveyedGroup(
    ("{delay}_rising_share", "{delay}_falling_share", "{delay}_permutation_entropy"), _ordinal
)
