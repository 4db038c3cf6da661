"""Smooth signals that were rounded to whole counts."""

import naive_extras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import square
from support import assert_close, stack_of

from skvemd import envelopes, local_mean, vemd
from skvemd._kernels.unrounding import SmoothingWork, find_counts, find_errors
from skvemd._sifting import rounding
from skvemd.metrics import prd

T = np.arange(2000.0)[:, None]


def sine(rng, n_channels=1, period=250.0, depth=0.0, t=T):
    swell = 1 + depth * np.sin(t / 300 + rng.uniform(0, 7))
    return swell * np.sin(2 * np.pi * t / period + rng.uniform(0, 7, n_channels))


def errors_of(x):
    values = np.ascontiguousarray(x.T[None], dtype=float)
    errors = rounding.find_rounding(values, x.shape[1], slice(0, len(x)), None)
    return None if errors is None else errors[0].T


@pytest.mark.parametrize("depth", [0, 0.2])
@pytest.mark.parametrize("n_channels", [1, 3])
@pytest.mark.parametrize("counts", [30, 100, 2000])
def test_a_rounded_sine_is_the_first_imf(rng, counts, n_channels, depth):
    for period in np.linspace(100, 450, 8):
        x = np.round(counts * sine(rng, n_channels, period, depth))
        assert prd(x, vemd(x, n_imfs=1).imfs[0]) < 3


def test_the_textbook_algorithm_loses_it(rng):
    x = np.round(100 * sine(rng, 3, depth=0.2))
    assert prd(x, vemd(x, n_imfs=1, boundary="mirror", limit_overshoot=False).imfs[0]) > 90


def test_it_is_found_at_uneven_times_and_under_faint_noise(rng):
    t = np.cumsum(rng.uniform(0.2, 1.8, T.shape), axis=0)
    x = np.round(100 * sine(rng, 3, depth=0.2, t=t) + 0.1 * rng.standard_normal((len(t), 3)))
    assert prd(x, vemd(x, times=t[:, 0], n_imfs=1).imfs[0]) < 3


def test_a_very_slow_wave_keeps_its_digits(rng):
    wave = 50 * sine(rng, period=20_000, t=np.arange(100_000.0)[:, None])
    x = np.round(wave)
    assert np.abs(x - errors_of(x) - wave)[5000:-5000].max() < 0.3


@given(
    st.integers(0, 10**6), st.floats(-200, 200), st.floats(-1000, 1000), st.sampled_from([-1, 1])
)
def test_units_and_offsets_do_not_matter(seed, exponent, offset, sign):
    x = np.round(60 * sine(np.random.default_rng(seed), 2, 93.0, 0.2, T[:400]))
    unit, options = sign * 10.0**exponent, {"n_imfs": 1, "n_directions": 6}
    result = vemd((x + offset) * unit, **options)
    assert_close(result.imfs / unit, vemd(x, **options).imfs, 1e-7)
    assert_close(stack_of(result).sum(axis=0) / unit, x + offset, 1e-12)


def test_each_channel_has_its_own_count_even_in_float32(rng):
    waves = sine(rng, 3)
    counts = np.array([0.01, 0.003, 0])
    x = np.column_stack([np.round(waves[:, :2] / counts[:2]) * counts[:2] + 100, waves[:, 2]])
    assert (np.abs(errors_of(x.astype(np.float32))).max(axis=0) <= counts).all()
    assert_close(errors_of(x.astype(np.float32)).std(axis=0), counts / np.sqrt(12), 0.05)


UNROUNDED = {
    "square wave": lambda rng: square(T / 9),
    "two square waves": lambda rng: 5 * square(T / 9) + 2 * square(T / 31),
    "levels": lambda rng: rng.integers(0, 9, (20, 1)).repeat(100, axis=0),
    "sawtooth": lambda rng: T % 50,
    "rain": lambda rng: (rng.uniform(size=T.shape) < 0.05) * rng.integers(1, 9, T.shape),
    "noisy counts": lambda rng: np.round(100 * sine(rng) + 0.5 * rng.standard_normal(T.shape)),
    "held samples": lambda rng: sine(rng)[::10].repeat(10, axis=0),
    "clipped": lambda rng: np.clip(sine(rng), -0.7, 0.7),
    "float32": lambda rng: sine(rng).astype(np.float32),
}


@pytest.mark.parametrize("kind", UNROUNDED)
def test_other_signals_are_left_alone(rng, kind):
    assert errors_of(UNROUNDED[kind](rng)) is None


def test_a_rest_stays_flat(rng):
    x = np.round(40 * sine(rng, period=60.0) * np.clip(np.abs(T - 1000) / 300 - 1, 0, 1))
    assert errors_of(x)[:600].std() > 0.2
    assert np.abs(vemd(x).imfs[0, 850:1150]).max() < 1e-12


def test_the_operators_see_the_smooth_curve(rng):
    x = np.round(100 * sine(rng, 2))
    assert_close(x - local_mean(x), vemd(x, max_sifts=1).imfs[0], 1e-12)
    upper, lower = envelopes(x, [1, 0])
    assert_close(upper[:, 0] - lower[:, 0], np.full(len(x), 200), 0.01)


@given(seed=st.integers(0, 10**6), noise=st.sampled_from([0, 0.1, 0.3, 0.35, 1]))
def test_counts_are_found_as_by_the_twin(seed, noise):
    rng = np.random.default_rng(seed)
    waves = 10 ** rng.uniform(0, 4, 6) * sine(rng, 6, rng.uniform(5, 200), t=T[:200])
    x = np.round(waves + noise * rng.standard_normal(waves.shape))
    x[:, 0], counts = waves[:, 0], np.empty((1, 6))
    find_counts(0.37 * x.T[None].copy(), 0, 200, rounding._even_roughness(), counts)
    assert_close(counts[0], [naive_extras.count_of(0.37 * channel) for channel in x.T], 1e-9, 1)


@given(seed=st.integers(0, 10**6), jitter=st.sampled_from([0, 0.8]))
def test_the_curve_is_the_twins_and_keeps_to_its_band(seed, jitter):
    rng = np.random.default_rng(seed)
    t = np.cumsum(rng.uniform(1 - jitter, 1 + jitter, (150, 1)), axis=0)
    x = np.round(rng.uniform(5, 300) * sine(rng, 1, rng.uniform(15, 200), 0.2, t))[:, 0]
    x[: rng.choice([0, 70])] = 0
    edges, band, errors = np.empty(151, np.int64), np.empty((150, 4)), np.empty(150)
    work = SmoothingWork(edges, np.empty(150), np.empty(150), band, np.empty(4))
    find_errors(x, 1.0, rounding._derivative(t[:, 0], 3), work, errors)
    firmness = np.minimum(work.firmness, 1e18)
    expected = naive_extras.smoothing_errors(x, t[:, 0], firmness, work.stiffness)
    assert_close(errors, expected, 1e-4, 1)
    assert np.sqrt(np.mean(np.maximum(np.abs(errors) - 0.5, 0) ** 2)) <= 0.05
