"""The features' own Fourier transform and triangular means, against NumPy's."""

import numpy as np
import pytest
from scipy.fft import next_fast_len
from support import assert_close

from skvemd._features.steps.periodogram import band_powers, empty_rows
from skvemd._kernels.long_spectrum import long_periodogram

LENGTHS = sorted({next_fast_len(n, True) for n in range(1, 700)} | {2025, 2**14, 16_875})
BANDS = np.array([[0.5, 0.02], [0.3, 0.11], [0.101, 0.001], [0.02, 0.05]])


@pytest.mark.parametrize("n_rows", [1, 11])
def test_band_powers_of_each_length_that_is_padded_to(rng, n_rows):
    for n in LENGTHS:
        rows = empty_rows(2, n_rows, n)
        rows[:] = rng.standard_normal(rows.shape)
        distances = np.abs(np.arange(n // 2 + 1)[:, None] - n * BANDS[:, 0])
        weights = np.maximum(np.maximum(n * BANDS[:, 1], 1) - distances, 0)
        expected = np.abs(np.fft.rfft(rows[..., :n])) ** 2 @ (weights / weights.sum(axis=0))
        powers = band_powers(rows, n, BANDS)
        assert_close(powers, expected, 1e-11)
        np.testing.assert_array_equal(band_powers(rows[1:], n, BANDS), powers[1:])


def test_the_folded_transform_of_any_length(rng):
    for n in [*range(1, 130), 1009, 2 * 1009, 3600]:
        row = rng.standard_normal(n - n // 7)
        assert_close(long_periodogram(row, n), np.abs(np.fft.rfft(row, n)) ** 2, 1e-13)
