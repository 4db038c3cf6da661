"""nan_policy="interpolate"."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from support import assert_close, stack_of

from skvemd import VEMDTransformer, memd, vemd
from skvemd._time.missing import _best_values, bridge_channel, bridge_gaps
from skvemd.datasets import make_am_fm
from skvemd.metrics import prd


def bridged(signal, **options):
    return stack_of(memd(signal, nan_policy="interpolate", n_imfs=2, **options)).sum(axis=0)


@pytest.mark.parametrize(("noise", "most"), [(0, 2), (0.02, 10)])
@pytest.mark.parametrize("width", [1, 3], ids=["all channels", "each its own"])
def test_gaps_continue_the_oscillations(rng, noise, most, width):
    clean = make_am_fm(1000, n_channels=3, random_state=0)[0]
    missing = rng.random((1000, width)) < 0.03
    missing[300:325, 0] = missing[600:640, -1] = missing[:5] = missing[-5:] = True
    missing = np.broadcast_to(missing, clean.shape)
    holed = np.where(missing, np.nan, clean + noise * clean.std() * rng.standard_normal((1000, 3)))
    found = bridged(holed)
    assert prd(clean[missing], found[missing]) < most
    assert_close(found[~missing], holed[~missing], 1e-13)
    assert np.isnan(holed[missing]).all()


@given(st.integers(0, 2**32 - 1), st.integers(1, 8), st.integers(20, 60))
def test_the_banded_equations_are_least_squares(seed, order, n_times):
    rng = np.random.default_rng(seed)
    model, wave = np.r_[1, rng.uniform(-0.3, 0.3, order)], rng.standard_normal(n_times)
    missing = np.sort(rng.choice(n_times, rng.integers(1, 9), replace=False))
    wave[missing] = 0
    rows = np.array(
        [
            np.r_[np.zeros(t), way, np.zeros(n_times - order - 1 - t)]
            for t in range(n_times - order)
            for way in (model, model[::-1])
        ]
    )
    expected = np.linalg.lstsq(rows[:, missing], -rows @ wave, rcond=None)[0]
    assert_close(_best_values(wave, missing, model), expected, 1e-8, 1)


@given(st.integers(0, 2**32 - 1), st.integers(1, 120), st.sampled_from([1e-300, 1, 1e300]))
def test_any_pattern_in_any_unit_is_bridged_within_bounds(seed, n_times, unit):
    rng = np.random.default_rng(seed)
    values = [rng.standard_normal(n_times), np.arange(n_times) + 1.0, np.full(n_times, 9.81)][
        seed % 3
    ]
    missing = rng.random(n_times) < rng.uniform(0, 0.7)
    missing[rng.integers(n_times)] = False
    found = bridge_channel(np.where(missing, np.nan, values * unit)) / unit
    assert np.abs(found).max() <= 10 * np.abs(values).max()
    assert_close(found, bridge_channel(np.where(missing, np.nan, values)), 1e-3)


def test_each_stretch_of_a_long_recording_has_its_own_model(rng):
    t = np.arange(20_000)
    sweep = np.sin(0.05 * t + 2e-5 * t**2)
    missing = (t % 700 > 680) | ((t > 9000) & (t < 13_000))
    found = bridge_channel(np.where(missing, np.nan, sweep))
    is_short = missing & ((t < 8000) | (t > 14_000))
    assert prd(sweep[is_short], found[is_short]) < 2
    assert np.abs(found).max() < 1.5


@pytest.mark.parametrize("times", [None, np.arange(3000) + 0.2 * np.sin(np.arange(3000))], ids=type)
@pytest.mark.parametrize("noise", [0, 0.01])
def test_a_walk_is_filled_within_the_range_that_it_has_shown(rng, noise, times):
    walks = np.clip(0.04 * rng.standard_normal((3000, 24)).cumsum(axis=0), -1, 1)
    walks += noise * rng.standard_normal(walks.shape)
    for walk, first in zip(walks.T, [0, 700, 1900, 2500] * 6, strict=True):
        walk[first : first + 500] = np.nan
    for keeps_range in (True, False):
        found = bridge_gaps(walks, times, keeps_range=keeps_range)
        is_within = (np.nanmin(walks, axis=0) <= found) & (found <= np.nanmax(walks, axis=0))
        assert is_within.all() == keeps_range


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "trend",
    [np.linspace(0, 6, 300), np.linspace(0, 4, 2000), np.exp(np.linspace(0, 2, 2000))],
    ids=["short", "slow", "growth"],
)
def test_a_trend_may_lead_a_gap_beyond_that_range(trend, sign):
    values = (trend + np.cos((np.arange(len(trend))[::-1] - 25) / 8))[:, np.newaxis]
    holed = values.copy()
    holed[-45:-5] = np.nan
    found = sign * bridged(sign * holed)
    assert found.max() > np.nanmax(holed) + 0.05
    assert np.abs(found - values).max() < 0.01


@pytest.mark.parametrize(
    ("n_kept", "period"), [(1, 2), (1, 3), (1, 4), (1, 10 / 3), (2, 3), (3, 4), (2, 5), (2, 8)]
)
@pytest.mark.parametrize("noise", [0, 0.1])
@pytest.mark.parametrize("n_times", [100, 1500])
def test_a_regular_pattern_is_not_read_as_an_alias(rng, n_kept, period, noise, n_times):
    n = np.arange(n_times)
    known = n[n % period < n_kept]
    asked = np.setdiff1d(n[: known[-1]], known)
    for cycle in [13, 10 * np.pi, 130]:
        tone = np.sin(2 * np.pi * n / cycle)
        values = tone + noise * rng.standard_normal(n_times)
        found = bridge_channel(np.where(np.isin(n, known), values, np.nan))
        plain = np.interp(n, known, values[known]), CubicSpline(known, values[known])(n)
        error, *others = (prd(tone[asked], guess[asked]) for guess in (found, *plain))
        assert error < 1.5 * max(others)


def test_a_slower_sensor_is_bridged_to_its_ends_and_across_a_gap():
    n = np.arange(1000)
    tone = np.sin(n / 5)
    holed = np.where((n % 3 != 2) | (np.abs(n - 500) < 40), np.nan, tone)
    assert np.abs(bridged(holed)[:, 0] - tone).max() < 0.01


def test_gaps_on_uneven_times(rng):
    t = np.cumsum(rng.uniform(0.2, 1.8, 600))
    tone, missing = np.sin(t / 4), (rng.random(600) < 0.05) | (np.abs(t - 300) < 15)
    found = bridged(np.where(missing, np.nan, tone), times=t)[:, 0]
    assert prd(tone[missing], found[missing]) < 2


def test_gaps_like_mauna_loas_real_ones(load):
    data = load("MaunaLoaCO2")
    co2, real = data["X"][0, :, 0].astype(float), data["interpolated"].ravel().astype(bool)
    hidden = np.roll(real, 750) & ~real
    missing, weeks = real | hidden, np.arange(len(co2))
    found = bridged(np.where(missing, np.nan, co2))[:, 0]
    straight = np.interp(weeks, weeks[~missing], co2[~missing])
    errors = [np.linalg.norm((guess - co2)[hidden]) for guess in (found, straight)]
    assert errors[0] < 0.85 * errors[1]


def test_trailing_nan_in_a_batch_stays_padding(X):
    X = X.astype(np.float32)
    X[1, 10:14] = X[2, 50:] = X[3, 60:, 1] = X[4, :3] = np.nan
    emd = VEMDTransformer(nan_policy="interpolate", scale_channels=True).fit(X)
    table = emd.transform(X)
    assert table.dtype == np.float32
    for index, n_times in enumerate([64, 64, 50, 64, 64]):
        np.testing.assert_array_equal(emd.transform([X[index, :n_times]])[0], table[index])
    stack = VEMDTransformer(nan_policy="interpolate").fit(X).decompose(X[[1]])[0]
    expected = stack_of(vemd(X[1], n_imfs=4, nan_policy="interpolate"))
    np.testing.assert_array_equal(stack, expected, strict=True)


def test_the_policy_needs_no_new_fit(X):
    emd = VEMDTransformer().fit(X)
    X[2, 5, 1] = np.nan
    with pytest.raises(ValueError, match="nan_policy='interpolate'"):
        emd.transform(X)
    assert np.isfinite(emd.set_params(nan_policy="interpolate").transform(X)).all()


@pytest.mark.parametrize(
    ("where", "value", "message"),
    [
        (np.s_[:, 1], np.nan, "Too little .* channel 1 of .* has 0 of 64"),
        (np.s_[15:, 2], np.nan, "Too little .* channel 2 of .* has 15 of 64"),
        (np.s_[:], np.nan, "Too little"),
        (np.s_[7, 0], np.inf, "infinity at .*time step 7, channel 0"),
    ],
)
def test_what_cannot_be_bridged_is_refused(X, where, value, message):
    X[4, 3, 0] = np.nan
    X[4][where] = value
    with pytest.raises(ValueError, match=message):
        vemd(X[4], nan_policy="interpolate")
    with pytest.raises(ValueError, match=message) as caught:
        VEMDTransformer(nan_policy="interpolate").fit(X)
    assert "sample 4" in str(caught.value)
