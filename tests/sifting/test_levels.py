"""The compiled passes over whole signals against NumPy."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from skvemd._kernels.scale_and_subtract import Levels, measure, normalise, take_imfs

SEEDS = st.integers(0, 10**6)


@given(SEEDS, st.floats(-300, 300))
def test_signals_are_centred_and_scaled_by_a_power_of_two(seed, exponent):
    x = 10.0**exponent * (np.random.default_rng(seed).standard_normal((3, 3, 30)) + 5)
    x[1], x[2, 0] = np.sort(x[1]), x[2, 0, 0]
    values, real = x.copy(), np.s_[:, :2, 4:26]
    levels = Levels(np.empty((3, 2)), np.empty(3), np.empty(3), np.empty(3, bool))
    normalise(values, 4, 26, levels)
    centred = x[real] - (x[real].min(axis=2) / 2 + x[real].max(axis=2) / 2)[:, :, None]
    unit = 2.0 ** np.frexp(np.abs(centred).max(axis=(1, 2)))[1]
    x[real] = centred / unit[:, None, None]
    np.testing.assert_array_equal(values, x)
    np.testing.assert_array_equal(levels.unit, unit)
    assert levels.turns.tolist() == [True, False, True]


@given(SEEDS)
def test_the_radius_and_the_peak_are_measured(seed):
    x, sizes = np.random.default_rng(seed).standard_normal((4, 3, 30)), np.empty((2, 4))
    measure(x, 4, 26, sizes, np.empty(22))
    real = x[:, :, 4:26]
    radius = np.linalg.norm(real - real.mean(axis=2, keepdims=True), axis=1).max(axis=1)
    assert_close(sizes, [radius, np.abs(real).max(axis=(1, 2))], 1e-14)


@given(SEEDS)
def test_imfs_are_taken_and_the_rest_is_bounded(seed):
    before, imfs = np.random.default_rng(seed).standard_normal((2, 4, 3, 30))
    imfs[3], found = before[3] + 1, np.array([True, True, False, True])
    bound = np.array([1.0, np.inf, np.inf, np.inf])
    expected, rest = before - found[:, None, None] * imfs, before.copy()
    expected[0, :, 4:26] = np.clip(expected[0, :, 4:26], -1, 1)
    assert take_imfs(rest, imfs, (4, 26), bound, np.full(4, 1e-11), found) == 2
    assert_close([rest, imfs], [expected, before - expected], 1e-14)
    assert found.tolist() == [True, True, False, False]
