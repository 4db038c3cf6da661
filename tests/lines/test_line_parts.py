"""The pieces of the line search, each alone."""

import naive_lines
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from skvemd._kernels.lines.viterbi import richest_path
from skvemd._lines.disturbances import explained
from skvemd._lines.spectrogram import power_spectrogram
from skvemd._lines.waves import fit_amplitudes, response

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.integers(1, 4), st.integers(1, 5), st.integers(1, 6))
def test_no_path_is_richer_than_the_kernels(seed, n_frames, n_bins, n_moves):
    reward = np.random.default_rng(seed).integers(-9, 9, (n_frames, n_bins)).astype(np.float32)
    toll, path = np.arange(n_moves, dtype=np.float32) ** 2, np.empty(n_frames, np.int64)
    richest_path(reward.copy(), toll, np.empty(n_bins, np.float32), path)
    assert naive_lines.path_total(reward, toll, path) == naive_lines.richest_total(reward, toll)


@given(SEEDS, st.integers(40, 90), st.integers(1, 3), st.integers(1, 12))
def test_the_spline_fit_matches_dense_least_squares(seed, n_times, n_carriers, spacing):
    rng = np.random.default_rng(seed)
    signal, carriers = rng.standard_normal((2, n_times)), rng.standard_normal((n_carriers, n_times))
    weight, bandwidth = rng.uniform(0.5, 1, n_times), 0.33 / spacing
    penalty = spacing * np.sinc(0.165) ** 8 / (2 * np.sin(0.165 * np.pi)) ** 6
    expected = naive_lines.fit_amplitudes(signal, carriers, weight, spacing, penalty)
    assert_allclose(fit_amplitudes(signal, carriers, weight, bandwidth), expected, atol=1e-3)


@pytest.mark.parametrize("offset", [0.002, 0.004, 0.005, 0.007, 0.02])
def test_the_fit_follows_its_response(offset):
    tone, middle = np.cos(2 * np.pi * offset * np.arange(8000)), slice(2000, 6000)
    fitted = fit_amplitudes(tone[None], np.ones((1, 8000)), np.ones(8000), 0.01)[0, 0]
    assert_allclose(fitted[middle], response(offset, 0.01) * tone[middle], atol=0.01)


def test_a_reference_explains_its_filtered_copy(rng):
    source = np.diff(rng.standard_normal(4001))  # the trend of a frame is never explained
    copy = np.convolve(source, [1, 0.5, -0.3])[None, :4000]
    left = copy - explained(copy, source[None], (0.01, 0.49), 256)
    assert left.std() < 0.05 * copy.std()


@pytest.mark.parametrize("n_times", [500, 3000, 200_000])
def test_the_picture_shows_a_tones_power_in_few_columns(n_times):
    signal = np.outer(np.cos(np.pi / 4 * np.arange(n_times)), [3, 4]) + 100
    power, positions, frequencies = power_spectrogram(signal, 64, (0.1, 0.2), 800)
    assert power.shape == (len(positions), len(frequencies))
    assert 400 < len(positions) <= 800
    assert 0 < positions[0] < 0.1 * n_times < 0.9 * n_times < positions[-1] < n_times
    assert frequencies[0] <= 0.1 < frequencies[1] < frequencies[-2] < 0.2 <= frequencies[-1]
    assert_allclose(frequencies[power.argmax(axis=1)], 0.125)
    assert_allclose(power.max(axis=1), 25 / 4, rtol=1e-3)


@pytest.mark.parametrize("n_times", [1, 2, 5])
def test_the_picture_of_a_signal_shorter_than_the_window(n_times):
    assert np.isfinite(power_spectrogram(np.ones((n_times, 1)), 64, (0.1, 0.7), 800).power).all()
