"""Steps on whole arrays with time last, for the groups that must not depend on a signal's size.

Each divisor has a floor that is added to it. So every result is a smooth function of the signal,
which fades out as the signal falls silent.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from skvemd._compiler.jit import kernel
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.periodogram import band_powers, empty_rows, write_tapered
from skvemd._features.steps.rows import tidy_all
from skvemd._types import Floats

# A sensor counts as still if it varies by less than this share of its own level,
STILL = 1e-4
# or by less than this share of the largest sensor's level.
DEAD = 1e-9


def spreads(survey: Survey, n_axes: int) -> Floats:
    """Return the positive (n_samples, n_sensors) standard deviations of sensors of `n_axes`."""
    n_samples, _, _, n_times = survey.series.shape
    rows = survey.series[:, 0].reshape(n_samples, -1, n_axes * n_times)
    energy = survey.energy.sum(axis=1).reshape(n_samples, -1, n_axes).sum(axis=-1)
    largest = energy.max(axis=1, keepdims=True)
    floor = STILL**2 * energy + DEAD**2 * np.where(largest > 0, largest, 1.0)
    return np.sqrt(n_axes * mean_product(rows, rows) + floor)


def mean_product(first: Floats, second: Floats) -> Floats:
    """Return the mean over time of a product, without an array that holds it."""
    return np.einsum("...t,...t->...", first, second) / first.shape[-1]


def faded(rows: Floats) -> Floats:
    """Return rows as `band_powers` reads them, with all axes but the first and time as one."""
    flat = np.ascontiguousarray(rows).reshape(-1, rows.shape[-1])
    padded = empty_rows(len(rows), len(flat) // len(rows), rows.shape[-1])
    _fade(flat, padded.reshape(len(flat), -1))
    return padded


@kernel
def _fade(rows: Floats, padded: Floats) -> None:
    for row in range(len(rows)):
        write_tapered(rows[row], padded[row])


def band_densities(rows: Floats, bands: Floats) -> Floats:
    """Return `band_powers` over the length. For white noise that is its variance."""
    n_times = rows.shape[-1]
    return band_powers(faded(rows), n_times, bands).reshape(*rows.shape[:-1], -1) / n_times


def power_of(spectrum: NDArray[np.complex128]) -> Floats:
    """Return the squared magnitudes."""
    return np.square(spectrum.real) + np.square(spectrum.imag)


def lagged_products(rows: Floats, n_lags: int, summed_axis: int | tuple[()] = ()) -> Floats:
    """Return Σ x(t) x(t + lag) / n_times for the lags below `n_lags`; x is 0 beyond its end."""
    n_padded = fft.next_fast_len(rows.shape[-1] + n_lags, True)
    power = power_of(fft.rfft(rows, n_padded)).sum(axis=summed_axis)
    return fft.irfft(power, n_padded)[..., :n_lags] / rows.shape[-1]


def tidy_table(columns: list[Floats]) -> tuple[Floats]:
    """Lay arrays that start with the samples end to end, and round their entries to 10⁻⁹."""
    table = np.concatenate([values.reshape(len(values), -1) for values in columns], axis=1)
    table = np.ascontiguousarray(table)
    _tidy(table.reshape(-1))
    return (table,)


@kernel
def _tidy(values: Floats) -> None:
    tidy_all(values)
