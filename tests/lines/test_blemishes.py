"""`follow` on recordings as they come: with gaps, glitches, rough tachometers and pulses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter

from skvemd import follow, vemd
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("ignore:No line stands out", "error::RuntimeWarning")
STEPS = np.arange(6000)
GAPS = {
    "long": (STEPS >= 2000) & (STEPS < 3500),
    "at the ends": (STEPS < 1200) | (STEPS > 5000),
    "several": STEPS % 1100 > 800,
    "many": STEPS % 100 < 30,
}
T = np.arange(10_000) / 500
HUM = np.sin(2 * np.pi * (60 * T + 0.5 * np.sin(T / 3)))
SPAN, AWAY = slice(4000, 4700), (T < 7) | (T > 10.5)


def wave(hertz, rate=1):
    return np.sin(2 * np.pi * np.cumsum(hertz) / rate)


def with_gap(signal, gap, is_pause):
    if is_pause:
        return follow(signal[~gap], band=(0.05, 0.2), times=1.0 * STEPS[~gap])
    return follow(np.where(gap, np.nan, signal), band=(0.05, 0.2), nan_policy="interpolate")


@pytest.mark.parametrize("is_pause", [False, True])
def test_filled_values_are_no_evidence(rng, is_pause):
    noises = rng.standard_normal(6000), lfilter([1], [1, -0.9], rng.standard_normal(6000))
    found = [with_gap(x, gap, is_pause).converged[0] for gap in GAPS.values() for x in noises]
    assert not any(found)


def test_a_wide_search_in_long_noise_seldom_finds_a_line():
    noises = (np.random.default_rng(seed).standard_normal(6000) for seed in range(60))
    assert sum(follow(noise, band=(0.05, 0.2)).converged[0] for noise in noises) <= 1


@pytest.mark.parametrize("gap", GAPS.values(), ids=GAPS)
def test_a_line_is_followed_across_a_gap(rng, gap):
    frequency = np.linspace(0.1, 0.12, 6000)
    result = with_gap(wave(frequency) + 0.3 * rng.standard_normal(6000), gap, is_pause=False)
    inside = slice(1200, 5000)
    assert result.converged.all()
    assert_allclose(result.fundamental[inside], frequency[inside], rtol=3e-3)
    assert prd(wave(frequency)[~gap], result.imfs[0, ~gap, 0]) < 5
    assert result.imfs[0, gap].std() > 0.6 > 0.3 > result.residue[gap].std()


def test_a_line_may_come_out_of_a_pause_at_any_phase(rng):
    tone = np.sin(0.7 * STEPS + 2 * (STEPS > 3000))
    result = with_gap(tone + 0.3 * rng.standard_normal(6000), GAPS["long"], is_pause=True)
    assert prd(tone[~GAPS["long"]], result.imfs[0, :, 0]) < 4


@pytest.mark.parametrize(
    ("where", "spoil"),
    [
        pytest.param(4000, lambda x: x + 1000, id="spike"),
        pytest.param(SPAN, lambda x: 9.9e37, id="sentinel"),
        pytest.param(slice(4000, 4010), lambda x: 0, id="brief dropout"),
        pytest.param(SPAN, lambda x: 0, id="dropout"),
        pytest.param(SPAN, lambda x: x[0], id="held"),
        pytest.param(SPAN, lambda x: 50 + 1e-3 * np.sin(np.arange(700) ** 2), id="off"),
        pytest.param(SPAN, lambda x: x.clip(49.7, 50.3), id="clipped"),
        pytest.param(SPAN, lambda x: x + 30 * np.sin(np.arange(700) ** 2), id="burst"),
        pytest.param(slice(4000, None), lambda x: x + 1000, id="shift"),
    ],
)
@pytest.mark.parametrize(
    "line", [{"band": (58, 62)}, {"frequency": 60 + np.cos(T / 3) / 6}], ids=list
)
def test_a_glitch_does_little_harm_away_from_it(rng, where, spoil, line):
    signal = 50 + HUM + 0.3 * rng.standard_normal(len(T))
    spoilt = signal.copy()
    spoilt[where] = spoil(signal[where])
    whole, harmed = (follow(x, sampling_rate=500, **line) for x in (signal, spoilt))
    errors = [prd(HUM[AWAY], result.imfs[0, AWAY, 0]) for result in (whole, harmed)]
    assert errors[1] < 1.5 * errors[0]
    assert harmed.converged.all()
    assert_allclose(harmed.reconstruct(), spoilt, atol=1e-9)


def test_a_dropout_gets_no_hum_and_spares_the_other_channel(rng):
    signal = HUM[:, None] + 0.3 * rng.standard_normal((len(T), 2))
    signal[SPAN, 0] = 0
    first, second = follow(signal, band=(58, 62), sampling_rate=500).imfs[0, 4050:4650].T
    assert np.abs(first).max() < 0.01
    assert prd(HUM[4050:4650], second) < 6


def beats(per_minute, t, width=0.02):
    """The derivative of narrow Gaussian pulses."""
    offsets = ((t * per_minute / 60) % 1 - 0.5) * 60 / per_minute / width
    return -offsets * np.exp(-(offsets**2) / 2)


def test_sharp_beats_do_not_widen_the_notch(rng):
    signal = HUM + 0.3 * rng.standard_normal(len(T))
    whole, harmed = (
        prd(HUM, follow(x, band=(58, 62), sampling_rate=500).reconstruct(1))
        for x in (signal, signal + 40 * beats(72, T, 0.003))
    )
    assert harmed < 1.5 * whole


def test_the_hum_goes_from_a_real_eeg_with_a_dropout(load):
    eeg = load("OpenBCI")["X"][0, 2500:12500].astype(float)
    spoilt, away = eeg.copy(), np.abs(np.arange(len(eeg)) - 5000) > 500
    spoilt[4980:5020] = 0
    whole, harmed = (follow(x, band=(58, 62), sampling_rate=250).imfs[0] for x in (eeg, spoilt))
    assert prd(whole[away], harmed[away]) < 1


def test_a_machine_that_starts_is_no_glitch(rng):
    is_on = T > 12
    signal = is_on * HUM + (0.02 + 0.7 * is_on) * rng.standard_normal(len(T))
    assert prd(is_on * HUM, follow(signal, band=(50, 70), sampling_rate=500).reconstruct(1)) < 15


SPEED = 20 + 1.2 * T
ORDER = wave(2 * SPEED, 500)


@pytest.mark.parametrize(
    "readings",
    [
        pytest.param(1.003 * SPEED, id="high"),
        pytest.param(0.99 * SPEED, id="low"),
        pytest.param(20 + 1.2 * np.floor(T), id="held"),
        pytest.param(SPEED.round(), id="rounded"),
        pytest.param(SPEED - 1.2 * 0.15, id="late"),
        pytest.param(SPEED + 0.3 * np.sin(np.floor(10 * T) ** 2), id="jittering"),
    ],
)
def test_a_tachometer_is_corrected(rng, readings):
    signal = ORDER + 0.5 * rng.standard_normal(len(T))
    result = follow(signal, frequency=readings, orders=2, sampling_rate=500)
    assert prd(ORDER, result.reconstruct(1)) < 8
    assert np.median(np.abs(result.fundamental / SPEED - 1)) < 3e-4
    assert result.converged.all()


def test_a_held_tachometer_is_corrected_across_a_gap(rng):
    speed, is_kept = 20 + T, (T < 7.5) | (T > 10)
    order = wave(2 * speed, 500)
    signal = np.where(is_kept, order + 0.5 * rng.standard_normal(len(T)), np.nan)
    options = {"orders": 2, "sampling_rate": 500, "nan_policy": "interpolate"}
    result = follow(signal, frequency=np.floor(speed), **options)
    assert prd(order[is_kept], result.reconstruct(1)[is_kept]) < 8


@pytest.mark.parametrize("known", [50, np.full(len(T), 50.0), 2 * SPEED])
def test_a_right_frequency_is_kept_beside_a_stronger_neighbour(rng, known):
    hertz = np.full(len(T), known, float)
    signal = wave(hertz, 500) + 3 * wave(1.012 * hertz, 500) + 0.3 * rng.standard_normal(len(T))
    result = follow(signal, frequency=known, sampling_rate=500)
    assert_array_equal(result.fundamental, hertz)
    assert prd(wave(hertz, 500), result.reconstruct(1)) < 15
    assert result.converged.all()


def test_a_frequency_that_really_moves_in_steps_is_kept(rng):
    hertz = 40 + 6 * (T // 4)
    signal = wave(hertz, 500) + 0.3 * rng.standard_normal(len(T))
    assert_array_equal(follow(signal, frequency=hertz, sampling_rate=500).fundamental, hertz)


@pytest.mark.parametrize(
    ("true", "known"), [(50.15 + 0 * T, 50), (50.5 + 0 * T, 50), (2 * SPEED, 2.1 * SPEED)]
)
def test_a_wave_that_misses_the_line_has_not_converged(rng, true, known):
    signal = wave(true, 500) + 0.3 * rng.standard_normal(len(T))
    with pytest.warns(UserWarning, match="No line stands out at frequency"):
        assert not follow(signal, frequency=known, sampling_rate=500).converged.any()


@pytest.mark.parametrize("per_minute", [45, 60, 78, 130])
@pytest.mark.parametrize("noise", [0, 0.05])
def test_pulses_are_followed_at_their_own_rate(rng, per_minute, noise):
    signal = beats(per_minute, T) + noise * rng.standard_normal(len(T))
    result = follow(signal, band=(0.7, 3.3), orders=(1, 2, 3), sampling_rate=500)
    assert_allclose(60 * result.fundamental, per_minute, rtol=0.03)
    assert result.converged.any()


@pytest.mark.parametrize(("band", "others"), [((20, 70), [30]), ((40, 70), [30, 90, 150])])
def test_one_lower_tone_or_a_half_outside_the_band_is_not_the_fundamental(rng, band, others):
    signal = wave(60 + 0 * T, 500) + 0.5 * np.sin(2 * np.pi * np.outer(others, T)).sum(axis=0)
    result = follow(signal + 0.1 * rng.standard_normal(len(T)), band=band, sampling_rate=500)
    assert_allclose(result.fundamental, 60, rtol=1e-3)


def test_cutoffs_from_a_followed_engine_keep_each_order_in_one_imf(rng):
    speed, orders = 12 + 3 * np.sin(T / 2), np.arange(1, 21) / 2
    sizes = np.where(np.isin(orders, (2, 4, 8)), 1, 0.3)
    waves = sizes[:, None] * np.array([wave(order * speed, 500) for order in orders])
    sound = waves.sum(axis=0) + 0.3 * rng.standard_normal(len(T))
    found = follow(sound, band=(8, 20), orders=(2, 4, 8), sampling_rate=500).fundamental
    result = vemd(sound, cutoffs=np.outer([11, 5.6, 2.8], found), sampling_rate=500)
    slots = [*result.imfs[1:, :, 0], result.residue[:, 0]]
    for slot, line in zip(slots, waves[[15, 7, 3]], strict=True):
        assert slot @ line / (line @ line) > 0.95
