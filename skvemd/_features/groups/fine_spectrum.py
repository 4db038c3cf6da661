"""The spectrum of the signal's slope, with the channels whitened within each sample.

Whitening gives every direction in space the same say. So a faint rhythm stands out even where
louder noise covers it in each single channel, wherever it lies on this subject's head.
"""

import math

import numpy as np

from skvemd._compiler.jit import kernel
from skvemd._compiler.kept import kept
from skvemd._compiler.memory import aligned_empty, in_vectors
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.periodogram import band_powers, empty_rows, write_tapered
from skvemd._features.steps.rows import add_scaled, clear, dot, mix, peak_and_mean_size, scale, tidy
from skvemd._features.steps.triangles import Triangles, make_triangles, triangle_means
from skvemd._types import Floats

BINS_AN_OCTAVE = 24
MOST_BINS = 120
# A bin's prominence is judged against a triangle that reaches this many bins to each side.
NEIGHBOURS = 14
# This share of the mean variance is added to each direction, and of the mean power to each bin.
RIDGE = 1e-3
LEAST_POWER = 1e-6


def choose_bins(n_times: int) -> Floats:
    """Return the bins' falling centres and their reaches, (n_bins, 2), in cycles a step.

    The centres fall by a constant ratio, but are at least one cycle in `n_times` steps apart. If
    that gives more than `MOST_BINS`, there are fewer bins to an octave.
    """
    shrink = 2 ** (-1 / BINS_AN_OCTAVE)
    while True:
        centres = [0.5]
        # The slowest bin has 1.5 cycles or more; 1.499 keeps rounding from deciding a tie.
        while len(centres) == 1 or centres[-1] * n_times > 1.499:
            centres.append(min(centres[-1] * shrink, centres[-1] - 1 / n_times))
        if len(centres) <= MOST_BINS + 1:
            return np.column_stack([centres[:-1], -np.diff(centres)])
        shrink **= 1.05  # try again with bins that are 5% wider


def _fine_spectrum(survey: Survey) -> tuple[Floats, ...]:
    n_samples, _, _, n_times = survey.series.shape
    whitening, bins = survey.learnt["series_whitening"][1], survey.learnt["bins"]
    n_axes = len(whitening)
    padded, columns = empty_rows(n_samples, n_axes, n_times), np.empty((n_samples, 2, len(bins)))
    work = aligned_empty(n_axes, in_vectors(n_times + n_axes))
    _whiten(survey.series, whitening, work, padded)
    _compare_bins(band_powers(padded, n_times, bins), _neighbours(len(bins)), columns)
    return (columns,)


@kept
def _neighbours(n_bins: int) -> Triangles:
    return make_triangles(n_bins, np.arange(n_bins, dtype=np.float64), NEIGHBOURS)


@kernel
def _whiten(series: Floats, whitening: Floats, work: Floats, padded: Floats) -> None:
    """Make the slope's rows orthonormal by Gram-Schmidt. An identity after them is the ridge."""
    n_samples, _, _, n_times = series.shape
    n_axes = len(work)
    for sample in range(n_samples):
        mix(whitening, series[sample, 1], work)
        trace = 0.0
        for i in range(n_axes):
            clear(work[i, n_times:])
            trace += dot(work[i], work[i])
        for i in range(n_axes):
            row = work[i]
            row[n_times + i] = math.sqrt(RIDGE * trace / n_axes) if trace > 0 else 1.0
            for j in range(i):
                add_scaled(row, -dot(row, work[j]), work[j])
            scale(row, 1 / math.sqrt(dot(row, row)))
            write_tapered(row[:n_times], padded[sample, i])


@kernel
def _compare_bins(powers: Floats, neighbours: Triangles, columns: Floats) -> None:
    """Add up (n_samples, n_axes, n_bins) powers over the axes, in place, and fill the columns."""
    n_samples, n_axes, n_bins = powers.shape
    for sample in range(n_samples):
        logs, sizes, excess = powers[sample, 0], columns[sample, 0], columns[sample, 1]
        for axis in range(1, n_axes):
            add_scaled(logs, 1.0, powers[sample, axis])
        mean = peak_and_mean_size(logs)[1]
        for b in range(n_bins):
            relative = logs[b] / mean if mean > 0 else 0.0
            sizes[b], logs[b] = tidy(math.sqrt(relative)), math.log(relative + LEAST_POWER)
        triangle_means(logs, neighbours, excess)
        for b in range(n_bins):
            excess[b] = tidy(max(logs[b] - excess[b], 0.0))


FINE_SPECTRUM = SurveyedGroup(
    ("{bin}_relative_rms", "{bin}_prominence"), _fine_spectrum, learns=True
)
