"""The spectrum of the signal's slope, with the channels whitened within each sample.

Whitening gives every direction in space the same say. So a faint rhythm stands out even where
louder noise covers it in each single channel, wherever it lies on this subject's head.
"""

import math

import numpy as np
from scipy import fft

from skvemd._compiler.jit import kernel
from skvemd._features.group import SurveyedGroup
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.periodogram import Complexes, add_power, band_means, write_tapered
from skvemd._features.steps.rows import add_scaled, clear, dot, mix, scale, tidy, triangle_mean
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
    n_axes, n_padded = len(whitening), fft.next_fast_len(n_times, True)
    padded = np.empty((n_samples, n_axes, n_padded))
    _whiten(survey.series, whitening, np.empty((n_axes, n_times + n_axes)), padded)
    columns = np.empty((n_samples, 2, len(bins)))
    work = np.empty(n_padded // 2 + 1), np.empty(len(bins))
    _bin_spectra(fft.rfft(padded), bins, n_padded, *work, columns)
    return (columns,)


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
def _bin_spectra(
    spectra: Complexes, bins: Floats, n_padded: int, power: Floats, logs: Floats, columns: Floats
) -> None:
    n_samples, n_axes, _ = spectra.shape
    n_bins = len(bins)
    for sample in range(n_samples):
        clear(power)
        for axis in range(n_axes):
            add_power(spectra[sample, axis], power)
        band_means(power, bins, n_padded, logs)
        mean = 0.0
        for b in range(n_bins):
            mean += logs[b] / n_bins
        for b in range(n_bins):
            relative = logs[b] / mean if mean > 0 else 0.0
            columns[sample, 0, b] = tidy(math.sqrt(relative))
            logs[b] = math.log(relative + LEAST_POWER)
        for b in range(n_bins):
            excess = logs[b] - triangle_mean(logs, float(b), float(NEIGHBOURS))
            columns[sample, 1, b] = tidy(max(excess, 0.0))


FINE_SPECTRUM = SurveyedGroup(
    ("{bin}_relative_rms", "{bin}_prominence"), _fine_spectrum, learns=True
)
