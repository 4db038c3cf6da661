"""The compiled masked sifting against its slow twin and the explicit path."""

import itertools

import naive_masks
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.signal import detrend
from support import assert_close

from skvemd import VEMDTransformer, vemd
from skvemd._kernels.masked.paths import best_path, smooth_rows
from skvemd._kernels.masked.peak_heights import measure_peaks
from skvemd._kernels.masked.ridge_path import ridge_path
from skvemd._sifting.masks import fast_sifter, kernel_inputs
from skvemd._sifting.masks.ladder import make_ladder
from skvemd._sifting.masks.scalogram import remove_lines, scalogram
from skvemd._sifting.masks.tracking.tracker import track_cutoffs
from skvemd._sifting.options import Options

pytestmark = pytest.mark.filterwarnings("ignore:.*scale_channels:UserWarning")


def twin_of(x, cutoffs, **asked):
    options = Options(**VEMDTransformer(cutoffs="dyadic", **asked).fit(x[None])._options)
    masks = make_ladder(cutoffs, len(x), options)
    rules = options.derivative_order, options.max_sifts, options.boundary
    return naive_masks.decompose(x, masks, len(cutoffs), options.directions, *rules)


@settings(max_examples=40)
@given(
    seed=st.integers(0, 10**6),
    n_times=st.sampled_from([2, 3, 7, 20, 64, 150]),
    n_channels=st.integers(1, 9),
    n_directions=st.integers(1, 6),
    order=st.sampled_from([None, 1, 2, 3]),
    boundary=st.sampled_from(["forecast", "mirror", "periodic"]),
    n_sifts=st.integers(1, 3),
)
def test_any_imfs_equal_the_twins(
    seed, n_times, n_channels, n_directions, order, boundary, n_sifts
):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n_times, n_channels))
    cutoffs = np.cumprod(rng.uniform(0.2, 0.99, 2)) / 2
    asked = {
        "n_directions": n_directions,
        "derivative_order": order,
        "boundary": boundary,
        "max_sifts": n_sifts,
    }
    imfs = vemd(x, cutoffs=cutoffs, **asked).imfs
    assert_close(imfs, twin_of(x, cutoffs, **asked), 1e-8, np.abs(x).max())


def test_tracked_imfs_equal_the_twins(rng):
    t = np.arange(400)[:, None]
    x = np.sin(0.2 * t + 0.001 * t**2 + np.arange(3)) + 0.1 * rng.standard_normal((400, 3))
    result, curves = vemd(x, cutoffs="track", n_directions=3), track_cutoffs(x, None, 1)
    assert (curves.max(axis=1) > 2 * curves.min(axis=1)).any()
    assert_close(result.imfs, twin_of(x, curves, n_directions=3), 1e-8, np.abs(x).max())


def natural_cubic(knots, values, times):
    return CubicSpline(knots, values, bc_type="natural")(times)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize(("shape", "cutoffs"), [((200, 1), "dyadic"), ((150, 5), "track")])
def test_the_explicit_path_gives_the_same(rng, order, shape, cutoffs):
    x, options = rng.standard_normal(shape), {"derivative_order": order, "n_directions": 3}
    explicit = vemd(x, cutoffs=cutoffs, envelope=natural_cubic, **options)
    assert_close(explicit.imfs, vemd(x, cutoffs=cutoffs, **options).imfs, 1e-8)


@pytest.mark.parametrize(
    "options",
    [{"derivative_order": 4}, {"derivative_order": 5}, {"envelope": "akima"}, {"solver": "cvxpy"}],
)
def test_the_explicit_options_part_two_tones(options):
    t = np.arange(160)[:, None]
    fast_tone, slow_tone = np.sin(0.6 * t + np.arange(2)), np.cos(0.1 * t - np.arange(2))
    x, few = fast_tone + slow_tone, {"cutoffs": [0.05], "n_directions": 2, "max_sifts": 2}
    imf = vemd(x, **few, **options).imfs[0]
    assert_close(imf[30:-30], fast_tone[30:-30], 0.25)
    assert np.abs(imf - vemd(x, **few).imfs[0]).max() > 1e-5


@pytest.mark.parametrize("boundary", ["forecast", "periodic"])
@pytest.mark.parametrize("cutoffs", [[0.4, 0.1, 0.01], "track"])
def test_windows_and_threads_give_the_whole_signals_imfs(rng, monkeypatch, cutoffs, boundary):
    x, options = (
        rng.standard_normal((25_000, 3)),
        {"cutoffs": cutoffs, "boundary": boundary, "n_directions": 4},
    )
    in_windows = vemd(x, **options).imfs
    np.testing.assert_array_equal(vemd(x, n_jobs=2, **options).imfs, in_windows)
    monkeypatch.setattr(fast_sifter, "_VALUES_A_CALL", 1)
    np.testing.assert_array_equal(vemd(x, **options).imfs, in_windows)
    monkeypatch.setattr(kernel_inputs, "CYCLES_A_WINDOW", 10**6)
    monkeypatch.setattr(kernel_inputs, "_SHARED_LENGTH", 10**6)
    assert_close(in_windows, vemd(x, **options).imfs, 1e-8)


def test_the_scalogram_equals_the_twins(rng):
    t = np.arange(2049)[:, None]
    x = np.sin(0.05 * t + 2e-5 * t**2 + np.arange(2)) + 0.3 * rng.standard_normal((len(t), 2))
    picture, middle = scalogram(x), slice(20, 45)
    expected = np.array([naive_masks.band_power(x, f)[::32] for f in picture.frequencies[32:44]])
    found = picture.power[32:44, middle]
    assert_close(found / found.max(), expected[:, middle] / expected[:, middle].max(), 2e-3)


@pytest.mark.parametrize("n_times", [3, 4, 50])
def test_lines_are_removed_as_by_scipy(rng, n_times):
    signals, taper = rng.standard_normal((2, 3, n_times)).cumsum(axis=2), rng.random(n_times)
    peaks = np.abs(signals - signals[:, :, :1]).max(axis=(1, 2), keepdims=True)
    assert_close(remove_lines(signals, taper), detrend(signals) / peaks * taper, 1e-12)
    assert not remove_lines(np.arange(n_times) * signals[:, :, :1]).any()


def test_white_noise_has_the_power_of_each_bands_width(rng):
    picture = scalogram(rng.standard_normal((30_000, 4)))
    density = picture.power[:24].mean(axis=1) / picture.frequencies[:24]
    assert_close(density, np.full(24, density.mean()), 0.1)


@given(seed=st.integers(0, 10**6), n_frames=st.integers(1, 4))
def test_smoothing_and_the_best_path_equal_the_twins(seed, n_frames):
    rng = np.random.default_rng(seed)
    rows, keep = rng.random((2, 3 * n_frames)), rng.random(2)
    expected = [naive_masks.smooth_row(*pair) for pair in zip(rows, keep, strict=True)]
    smooth_rows(rows, keep)
    assert_close(rows, expected, 1e-12)

    reward, toll = np.maximum(rng.normal(0.5, 1, (n_frames, 5)), 0), 0.3 * rng.random(5)
    path = np.empty(n_frames, np.int64)
    total = best_path(reward, toll, np.empty((2, 5)), np.empty(reward.shape, np.int8), path)
    paths = itertools.product(range(5), repeat=n_frames)
    assert total == pytest.approx(max(naive_masks.worth(list(p), reward, toll) for p in paths))
    assert total == pytest.approx(naive_masks.worth(path, reward, toll))


@given(seed=st.integers(0, 10**6), n_frames=st.integers(1, 4), n_bands=st.integers(1, 5))
def test_a_ridges_path_is_the_best_of_all(seed, n_frames, n_bands):
    rng = np.random.default_rng(seed)
    reward = np.maximum(rng.normal(0.5, 1, (n_frames, n_bands)), 0)
    rules = reward, 0.2 * rng.random(n_bands), rng.uniform(0.5, 9, n_frames)
    path = np.empty(n_frames, np.int64)
    total = ridge_path(*rules, np.empty((2, n_bands)), np.empty(reward.shape, np.int16), path)
    paths = itertools.product(range(n_bands), repeat=n_frames)
    assert total == pytest.approx(max(naive_masks.ridge_worth(list(p), *rules) for p in paths))
    assert total == pytest.approx(naive_masks.ridge_worth(path, *rules))


@pytest.mark.parametrize("n_bands", [2, 7, 40])
def test_the_peaks_equal_the_twins(rng, n_bands):
    level, floor = rng.normal(1, 2, (20, n_bands)), rng.normal(0, 1, n_bands)
    found = np.zeros((3, *level.shape))
    measure_peaks(level, floor, 0.5, found)
    expected = [[naive_masks.peak_at(row, floor, b, 0.5) for b in range(n_bands)] for row in level]
    assert found.any()
    assert_close(found.transpose(1, 2, 0), expected, 1e-9)
