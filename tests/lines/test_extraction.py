"""Laws of `extract_line`, and its accuracy on generated signals."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skvemd._lines.extraction import Wanted, extract_line

SEEDS = st.integers(0, 10**6)
STEPS = np.arange(4000)
STEADY, RISING = np.full(4000, 0.1037), np.linspace(0.06, 0.18, 4000)


def extract(signal, band=(0.05, 0.2), frequency=None, orders=(1,), reference=None, bandwidth=None):
    wanted = Wanted(
        band if frequency is None else None, frequency, np.array(orders, float), bandwidth
    )
    return extract_line(signal.reshape(len(signal), -1), wanted, reference)


def wave(frequency):
    return np.cos(2 * np.pi * (np.cumsum(frequency) - frequency / 2) + 1)


def error(found, truth):
    return np.linalg.norm(found.reshape(truth.shape) - truth) / np.linalg.norm(truth)


def noise(rng, shape, slope):
    """Noise whose power falls as the frequency to the power of `slope`."""
    spectrum = np.fft.rfft(rng.standard_normal((2 * shape[0], shape[1])), axis=0)
    spectrum /= np.arange(1, len(spectrum) + 1)[:, None] ** (slope / 2)
    return np.fft.irfft(spectrum, axis=0)[: shape[0]]


@settings(max_examples=8)
@given(SEEDS, st.lists(st.sampled_from([1e-200, -3e-6, 1, 7, 1e200]), min_size=4, max_size=4))
def test_units_and_offsets_do_not_matter(seed, units):
    rng = np.random.default_rng(seed)
    reference = rng.standard_normal((1000, 2))
    signal = wave(RISING[:1000])[:, None] + reference + 0.3 * rng.standard_normal((1000, 2))
    plain = extract(signal, reference=reference)
    scaled = extract((signal + 50) * units[:2], reference=(reference - 9) * units[2:])
    assert_allclose(scaled.fundamental, plain.fundamental, rtol=1e-7)
    assert_allclose(scaled.waves / units[:2], plain.waves, atol=1e-6)


@settings(max_examples=40)
@given(SEEDS, st.integers(1, 80), st.booleans(), st.booleans(), st.sampled_from([None, 1e-9, 0.5]))
def test_any_short_signal_gives_a_bounded_line(seed, n_times, is_known, has_reference, bandwidth):
    rng = np.random.default_rng(seed)
    signal, known = rng.standard_normal((n_times, 2)), np.full(n_times, 0.2) if is_known else None
    reference = rng.standard_normal((n_times, 1)) if has_reference else None
    line = extract(signal, (0.05, 0.4), known, (2, 1), reference=reference, bandwidth=bandwidth)
    assert line.waves.shape == (2, n_times, 2)
    assert np.abs(line.waves).max() < 30
    assert ((line.fundamental >= 0.05) & (line.fundamental <= 0.4)).all()
    assert line.stands_out.shape == (2,)
    assert n_times > 8 or not line.stands_out.any()


@pytest.mark.parametrize("frequency", [STEADY, RISING, 0.06 * 3 ** (STEPS / 4000)])
def test_a_clean_line_is_exact_up_to_the_ends(frequency):
    line = extract(wave(frequency), orders=(2, 1))
    assert_allclose(line.fundamental, frequency, rtol=2e-3)
    assert_allclose(line.waves[1, :, 0], wave(frequency), atol=1e-3)
    assert list(line.stands_out) == [False, True]


def test_a_known_frequency_is_kept():
    line = extract(wave(RISING), frequency=RISING)
    assert_array_equal(line.fundamental, RISING)
    assert_allclose(line.waves[0, :, 0], wave(RISING), atol=1e-6)


def test_a_known_frequency_may_start_from_rest(rng):
    frequency = np.linspace(-0.1, 0.1, 4000).clip(min=1e-9)
    truth = wave(frequency) * (STEPS > 2000)
    line = extract(truth + 0.1 * rng.standard_normal(4000), frequency=frequency, bandwidth=0.01)
    assert error(line.waves, truth) < 0.2


def test_an_order_is_zero_beyond_the_nyquist_frequency():
    third = wave(3 * RISING) * (3 * RISING < 0.5)
    line = extract(wave(RISING) + third, orders=(3, 1))
    assert not line.waves[0, 3 * line.fundamental >= 0.5].any()
    assert error(line.waves[0], third) < 0.05


def test_half_orders_come_apart(rng):
    waves = np.array([wave(order * RISING) for order in (2, 1.5, 0.5)])
    line = extract(waves.sum(axis=0) + 0.1 * rng.standard_normal(4000), orders=(2, 1.5, 0.5))
    assert error(line.waves, waves) < 0.02


def test_the_bandwidth_is_the_full_width():
    inside, edge, outside = (wave(STEADY + offset) for offset in (0.002, 0.005, -0.015))
    line = extract(inside + edge + outside, frequency=STEADY, bandwidth=0.01)
    assert error(line.waves[0, 500:-500], (inside + edge / 2)[500:-500]) < 0.02


@pytest.mark.parametrize(
    ("amplitude", "limit"),
    [
        (1 + 0.5 * np.sin(STEPS / 300), 0.03),
        (1 + 0.5 * np.sin(STEPS / 15), 0.05),
        (STEPS % 1000 < 500, 0.15),
        (abs(STEPS - 1100) < 150, 0.25),
    ],
)
def test_a_changing_amplitude_is_followed(rng, amplitude, limit):
    truth = amplitude * wave(STEADY)
    line = extract(truth + 0.1 * rng.standard_normal(4000))
    assert error(line.waves, truth) < limit
    assert line.stands_out.all()


@pytest.mark.parametrize(
    "other", [1e6 + 1e3 * STEPS, 1000 * np.sin(STEPS / 300), 100 * np.sin(1.35 * STEPS)]
)
def test_what_lies_outside_the_band_is_left(other):
    assert error(extract(wave(RISING) + other).waves, wave(RISING)) < 0.05


def test_a_faint_line_is_found_beside_loud_rumble(rng):
    rumble = lfilter([1], [1, -1.94, 0.9409], rng.standard_normal(4000))
    assert error(extract(rumble + wave(3 * STEADY), (0.005, 0.45)).waves, wave(3 * STEADY)) < 0.05


def test_a_quiet_channel_is_heard_beside_loud_and_dead_ones(rng):
    signal = np.c_[
        wave(RISING), 1e6 * rng.standard_normal((4000, 7)), np.zeros(4000), np.ones(4000)
    ]
    line = extract(signal + np.eye(10)[0] * 0.3 * rng.standard_normal((4000, 1)))
    assert error(line.waves[..., 0], wave(RISING)) < 0.1
    assert not line.waves[..., 8:].any()


@pytest.mark.parametrize("known", [None, RISING])
def test_a_reference_removes_its_disturbance_and_spares_the_line(rng, known):
    truth, source = wave(RISING), rng.standard_normal((4000, 3))
    for disturbance, reference in [
        (10 * np.convolve(source[:, 0], [1, 0.5, -0.3])[:4000], source),
        (5 * wave(STEADY), wave(STEADY)[:, None] + 0.01 * source[:, :1]),
        (0, source),
        (0, 0 * source),
    ]:
        line = extract(truth + disturbance, frequency=known, reference=reference)
        assert error(line.waves, truth) < 0.07


@pytest.mark.parametrize("period", [7, 20, 60])
@pytest.mark.parametrize("n_channels", [1, 4])
def test_wandering_hum_in_red_noise(rng, period, n_channels):
    hertz = 50 + 0.2 * np.sin(2 * np.pi * np.arange(24000) / (200 * period))
    hum = 4 * wave(hertz / 200)[:, None] * np.ones(n_channels)
    red = 2 * lfilter([1], [1, -0.9], rng.standard_normal(hum.shape), axis=0)
    assert error(extract(hum + red, (48 / 200, 52 / 200)).waves, hum) < 0.04


@pytest.mark.parametrize("other", [1.1 * STEADY, RISING])
def test_two_lines_come_out_by_two_calls(rng, other):
    signal = wave(STEADY) + wave(other) + 0.1 * rng.standard_normal(4000)
    first = extract(signal).waves[0, :, 0]
    second = extract(signal - first).waves[0, :, 0]
    for truth in wave(STEADY), wave(other):
        assert min(error(first, truth), error(second, truth)) < 0.2


@pytest.mark.parametrize("slope", [0, 1, 2])
def test_noise_holds_no_line(slope):
    rng, alarms = np.random.default_rng(slope), 0
    for _ in range(30):
        n_times, high = int(10 ** rng.uniform(1.5, 3.7)), rng.uniform(0.02, 0.5)
        signal = noise(rng, (n_times, rng.choice([1, 2, 8])), slope)
        low = high / rng.choice([1.05, 2, 20])
        alarms += extract(signal, (low, high)).stands_out.sum()
        alarms += extract(signal, frequency=np.linspace(low, high, n_times)).stands_out.sum()
    assert alarms <= 2


@pytest.mark.parametrize("signal", [0.0 * STEPS, 0.3 + 0 * STEPS, 0.1 * STEPS])
@pytest.mark.parametrize("known", [None, STEADY])
def test_a_straight_signal_holds_no_line(signal, known):
    line = extract(signal, frequency=known)
    assert not line.stands_out.any()
    assert np.abs(line.waves).max() < 1e-9


@pytest.mark.parametrize("factor", [1.05, 1.2])
def test_a_line_elsewhere_does_not_stand_out(rng, factor):
    signal = wave(STEADY) + 0.1 * rng.standard_normal(4000)
    assert not extract(signal, (factor * STEADY[0], 0.2)).stands_out.any()
    assert not extract(signal, frequency=factor * STEADY).stands_out.any()
