"""The forecast past the ends, and the test that puts a mirror in its place."""

import sys

import naive_extras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter1d
from scipy.signal import chirp
from support import ROOT, assert_close

from skvemd import VEMDTransformer, envelopes, local_mean, vemd
from skvemd._kernels.forecast_check import drop_false_forecasts
from skvemd._kernels.mean import Modes
from skvemd._sifting import forecast
from skvemd._sifting.editions import EDITIONS
from skvemd._sifting.grid import make_grid
from skvemd.datasets import make_am_fm
from skvemd.metrics import prd

sys.path.append(str(ROOT / "benchmarks"))
import quality


def extended(x, edition=2, times=None):
    n_added = forecast.n_added(len(x), EDITIONS[edition])
    values, grid = np.pad(x, [(n_added, n_added), (0, 0)]), make_grid(times, len(x), n_added)
    values = values.T[None].copy()
    forecast.extend(values, grid, times is not None, EDITIONS[edition])
    return values[0].T, grid


def sweep(n_times=1000, n_channels=3, method="linear"):
    t = np.arange(n_times) / 1000
    return np.column_stack([chirp(t, 10, t[-1], 100, method, 50 * c) for c in range(n_channels)])


@pytest.mark.parametrize("edition", [1, 2])
@pytest.mark.parametrize("smooth", [False, True])
@pytest.mark.parametrize(
    ("n_times", "n_channels"), [(5, 1), (13, 2), (131, 3), (400, 5), (5000, 1)]
)
def test_the_forecast_equals_the_twins(rng, n_times, n_channels, smooth, edition):
    x = rng.standard_normal((n_times, n_channels)) + np.sin(np.arange(n_times) / 3)[:, None] + 2
    if smooth:
        x = gaussian_filter1d(x, 7, axis=0, truncate=8)
    found, grid = extended(x, edition)
    spacing = naive_extras.stride(x) if edition > 1 else 1
    assert (spacing > 1) == (smooth and edition > 1 and n_times > 100)
    after, before = (naive_extras.forecast(y, grid.n_forecast, 4099, spacing) for y in (x, x[::-1]))
    assert_close(found, np.vstack([before[::-1], x, after]), 1e-6 if smooth else 1e-9)


@pytest.mark.parametrize("jitter", [0, 0.8])
@pytest.mark.parametrize("slowness", [1, 10])
def test_tones_are_continued(rng, slowness, jitter):
    def tones(t):
        t = t[:, None] / slowness
        return np.sin(t / 4 + np.arange(3)) + np.cos(t / 11)

    times = np.cumsum(rng.uniform(1 - jitter, 1 + jitter, 400 * slowness))
    found, grid = extended(tones(times), times=times if jitter else None)
    near = slice(grid.n_forecast // 2, -grid.n_forecast // 2)
    assert_close(found[near], tones(grid.times + (not jitter))[near], 0.03)


@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(12, 150), st.booleans())
def test_forecasts_are_dropped_as_by_the_twin(seed, n_channels, n_real, is_first):
    rng = np.random.default_rng(seed)
    n_times, size = n_real + 80, (30, n_channels, 1)
    times, outside = np.cumsum(rng.uniform(0.5, 1.5, n_times)), np.ones(n_times)
    outside[40:-40] = 0
    x = np.sin(times * rng.uniform(0.1, 2, (30, 1, 1)) + rng.uniform(0, 7, size))
    x += 10 ** rng.uniform(-3, 0, (30, 1, 1)) * (outside + 0.05) * rng.standard_normal(x.shape)
    x[0, :, -50:-40] = 0
    active, kept = np.arange(30) != 1, np.append(np.full(27, 3), [0, 1, 2])
    expected = kept.copy()
    for row in np.flatnonzero(active):
        for bit, way in [(1, -1), (2, 1)]:
            mode, at = x[row].T[::way][40:], way * times[::way][40:]
            expected[row] &= 3 if naive_extras.carries_on(mode, at, n_real, is_first) else ~bit
    modes = Modes(x, times, active, np.zeros(30), np.zeros((30, 1), bool), np.ones((30, 4)))
    present = drop_false_forecasts(modes, 40, is_first, kept, np.empty((16, 2)))
    assert kept.tolist() == expected.tolist()
    assert present == sum(1 << k for k in set(kept[active]))


@pytest.mark.parametrize("method", ["linear", "logarithmic"])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_a_sweep_is_one_imf_and_gets_the_mirror_itself(method, n_channels):
    x, p = sweep(1000, n_channels, method), np.ones(n_channels)
    assert prd(x, vemd(x).imfs[0]) < 1.5
    np.testing.assert_array_equal(vemd(x).imfs, vemd(x, boundary="mirror").imfs)
    np.testing.assert_array_equal(local_mean(x), local_mean(x, boundary="mirror"))
    np.testing.assert_array_equal(envelopes(x, p), envelopes(x, p, boundary="mirror"))


@pytest.mark.parametrize("n_channels", [1, 3])
def test_rows_that_keep_different_ends_do_not_depend_on_their_batch(rng, n_channels):
    steady, swept = make_am_fm(400, n_channels, random_state=1)[0], sweep(400, n_channels)
    mixed = np.vstack([swept[:100], steady[100:]])
    resting = swept * (np.abs(np.arange(400) - 200) > 90)[:, None]
    X = np.stack([steady, swept, mixed, mixed[::-1], 0 * swept, resting, np.round(50 * steady)])
    X = np.concatenate([X, rng.standard_normal((8, 400, n_channels))])
    transformer = VEMDTransformer(output="imfs", n_imfs=6).fit(X)
    for x, stack in zip(X, transformer.transform(X), strict=True):
        np.testing.assert_array_equal(stack, transformer.transform(x[None])[0])
        np.testing.assert_array_equal(stack[:-1], vemd(x, n_imfs=6).imfs)


def test_a_long_sweep_does_not_depend_on_the_threads():
    x = sweep(12_000)
    imfs = vemd(x, n_imfs=2, n_directions=8).imfs
    assert prd(x, imfs[0]) < 3
    np.testing.assert_array_equal(vemd(x, n_imfs=2, n_directions=8, n_jobs=2).imfs, imfs)


@given(seed=st.integers(0, 10**6), swept=st.booleans(), uneven=st.booleans())
def test_both_ends_of_a_smooth_signal_are_treated_alike(seed, swept, uneven):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(0.9, 1.1, 300)) if uneven else np.arange(300.0)
    angle = t[:, None] * (rng.uniform(0.1, 0.3) + swept * t[:, None] / 2000)
    x = np.sin(angle + rng.uniform(0, 7, 2)) + 0.3 * np.sin(angle / 4 + rng.uniform(0, 7, 2))
    options = {"n_imfs": 2, "n_directions": 4, "limit_overshoot": False}
    backwards = vemd(x[::-1], times=-t[::-1], **options).imfs
    assert_close(backwards[:, ::-1], vemd(x, times=t, **options).imfs, 1e-5)


@pytest.mark.parametrize("n_channels", [1, 3])
@pytest.mark.parametrize(
    "family",
    [
        *["Short sweep", "Swelling sweep", "Two sweeps", "Sweep on a slope", "Decay"],
        *["1.5 to 2 cycles", "Ripple on a wave", "Impacts", "Trend under seasons and weather"],
        *[
            "AM-FM pair, 80 % jitter",
            "AM-FM pair, lost samples",
            "AM-FM pair, in packets",
            "Window of red noise",
        ],
    ],
)
def test_the_default_is_never_far_behind_the_mirror_or_a_trusted_forecast(family, n_channels):
    cases = quality.draw(family, n_channels, range(15))
    default, *others = (quality.median_error(cases, ends) for ends in quality.ENDS.values())
    assert default <= 1.5 * max(min(others), 1)


@pytest.mark.parametrize(
    "family", ["Cubic under a faintly noisy tone", "Settling under a noisy tone"]
)
def test_noise_does_not_cost_a_trend_its_forecast(family):
    cases = quality.draw(family, 1, range(60))
    default, mirror, trusted = (quality.median_error(cases, ends) for ends in quality.ENDS.values())
    assert default <= min(1.5 * trusted, 0.7 * mirror)


@pytest.mark.parametrize(
    "family", ["AM-FM pair", "AM-FM pair, 10 to 25 cycles", "AM-FM pair, finely sampled"]
)
def test_am_fm_pairs_are_right_up_to_their_ends(family):
    cases = quality.draw(family, 3, range(100, 160))
    assert quality.median_error(cases, {}) <= 1.5
    assert quality.median_error(cases, {"boundary": "mirror"}) > 3


def test_the_residue_follows_the_yearly_means(load):
    x = load("SeattleDailyMax")["X"][0, :1460]
    found, expected = (y.reshape(4, 365).mean(axis=1) for y in (vemd(x).residue, x))
    assert np.abs(found - expected).max() < 1.5
    assert found[3] - found[0] == pytest.approx(expected[3] - expected[0], abs=0.8)


def test_a_curve_gains_no_imf_from_its_extension():
    t = np.linspace(-1, 1, 200)[:, None]
    assert len(vemd(np.hstack([t, t**2, t**3])).imfs) == 0


@pytest.mark.parametrize("n_times", range(3, 14))
def test_short_signals_on_wild_clocks_are_extended_within_bounds(rng, n_times):
    for _ in range(10):
        x, times = rng.standard_normal((n_times, 2)), np.cumsum(10 ** rng.uniform(-3, 3, n_times))
        assert (
            np.abs(vemd(x, times=times, n_directions=4).imfs).max(initial=0) <= 3 * np.abs(x).max()
        )
