"""Tracked cut-offs do no harm: they cut no line, join no separate tones, and move on evidence."""

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d
from scipy.signal import lfilter, welch
from support import stack_of

from skvemd import vemd
from skvemd.metrics import prd

T = np.arange(1000)[:, None]


def tracked(x):
    return stack_of(vemd(x, cutoffs="track", scale_channels=False))


def errors(stack, parts):
    return [min(prd(part, slot) for slot in stack) for part in parts]


def kept(stack, frequency, n_cycles):
    """The largest share of the line along a frequency that one slot holds; unknown is 0 or NaN."""
    known = np.flatnonzero(frequency > 0)
    cycles = np.interp(np.arange(len(frequency)), known, frequency[known]).cumsum()
    turned = (stack - stack.mean(axis=1, keepdims=True)) * np.exp(-2j * np.pi * cycles)[:, None]
    cell = (4 * cycles).astype(int)
    sums = np.zeros((len(stack), cell[-1] + 1, stack.shape[2]), complex)
    np.add.at(sums, (slice(None), cell), turned)
    sums, counts = (
        gaussian_filter1d(values, 4 * n_cycles, axis=-2, mode="constant")
        for values in (sums, np.bincount(cell)[:, None].astype(float))
    )
    parts = (sums / counts)[:, cell[known]]
    line = parts.sum(axis=0)
    size = np.linalg.norm(line, axis=1)
    shares = np.clip((parts * line.conj()).real.sum(axis=2) / size**2, 0, 1)
    return (shares @ size).max() / size.sum()


@pytest.mark.parametrize(
    ("name", "lines"),
    [("CarCabin", {2: 6, 4: 12}), ("DroneGyro", {1: 1.5}), ("Speech", {1: 1.5})],
)
def test_real_lines_stay_in_one_imf(load, name, lines):
    data, shares = load(name), []
    for x, truth, n_times in zip(data["X"], data["frequency"], data["length"], strict=True):
        stack, frequency = tracked(x[:n_times].astype(float)), truth[:n_times] / float(data["fs"])
        frequency = frequency.astype(float)
        shares.append([kept(stack, order * frequency, lines[order]) for order in lines])
    assert np.mean(shares, axis=0).min() >= 0.9


def test_the_cutoffs_of_a_car_rise_with_its_engine_or_are_straight(load):
    data = load("CarCabin")
    curves = np.log2(vemd(data["X"][0], cutoffs="track").cutoffs[:, ::500])
    assert np.abs(np.diff(curves)).max() < 0.25
    assert (np.maximum.accumulate(curves, axis=1) - curves).max() < 0.25
    assert np.ptp(curves[-6:], axis=1).max() < 1e-9


def test_a_narrow_order_is_followed_through_rumble(rng):
    frequency = np.linspace(0.03, 0.1, 20_000)
    order = np.sin(2 * np.pi * frequency.cumsum())[:, None]
    x = order + lfilter([0.7], [1, -0.8], rng.standard_normal(order.shape), axis=0)
    assert kept(tracked(x), frequency, 12) > 0.93


def test_a_ridge_does_not_hop_from_a_fading_mode_to_a_rising_one():
    t = np.arange(4000)[:, None] / 200
    fading = np.exp(-t / 3) * np.sin(2 * np.pi * 20 * t)
    rising = 0.2 * (1 - np.exp(-t / 5)) * np.sin(2 * np.pi * 10 * t)
    for seed in range(20):
        x = fading + rising + np.random.default_rng(seed).normal(0, 0.1, t.shape)
        assert max(errors(tracked(x), [fading, rising])) < 25


def test_the_partials_of_a_bell_come_apart(rng):
    t = np.arange(8000)[:, None] / 4000
    lives = {110: 2.0, 221: 0.4, 370: 1.0, 610: 0.2, 1010: 0.1}
    partials = [np.exp(-t / life) * np.sin(2 * np.pi * f * t) for f, life in lives.items()]
    assert max(errors(tracked(sum(partials) + rng.normal(0, 0.003, t.shape)), partials)) < 12


@pytest.mark.parametrize("pause", [0, 80])
def test_tones_that_start_and_stop_get_an_imf_each(rng, pause):
    found = []
    for _ in range(20):
        pitches = rng.uniform(0.2, 0.3) * rng.permutation([1, 1.6, 2.6])
        gates = [
            np.tanh((T - s) / 16) - np.tanh((T - s - 330 + pause) / 16) for s in (30, 340, 650)
        ]
        notes = [
            g * np.sin(p * T + rng.uniform(0, 6, 3)) for g, p in zip(gates, pitches, strict=True)
        ]
        found.append(np.mean(errors(tracked(sum(notes) + rng.normal(0, 0.14, (1000, 3))), notes)))
    assert np.percentile(found, 90) < 15


@pytest.mark.parametrize("n_channels", [3, 16])
def test_a_rhythm_in_one_quiet_channel_is_found(rng, n_channels):
    found = []
    for _ in range(12):
        wave, x = np.sin(rng.uniform(0.2, 0.6) * T), rng.normal(0, 3, (1000, n_channels))
        x[:, :1] = wave + x[:, :1] / 30
        found += errors(tracked(x)[:, :, :1], [wave])
    assert max(found) < 12


@pytest.mark.parametrize("start", range(2500, 17_500, 2500))
def test_alpha_in_two_of_eight_channels_stays_in_one_imf(load, start):
    """The first 20 s of the recording have no alpha."""
    stack = tracked(load("OpenBCI")["X"].reshape(-1, 8)[start : start + 5000].astype(float))
    hertz, power = welch(np.array([stack.sum(axis=0), *stack]), 250, nperseg=500, axis=1)
    whole, *slots = power[:, (hertz >= 8) & (hertz <= 13), -2:].sum(axis=(1, 2))
    assert max(slots) > 0.75 * whole


def test_a_bats_harmonics_come_apart(load):
    stack = tracked(load("Bat")["X"][0].astype(float))[:, 130:200, 0]
    strongest = stack[np.argsort(stack.var(axis=1))[-2:]]
    assert strongest.var(axis=1).sum() > 0.8 * stack.sum(axis=0).var()
    slow, fast = np.sort(np.abs(np.fft.rfft(strongest, 1024)).argmax(axis=1))
    assert fast / slow == pytest.approx(2, rel=0.15)


@pytest.mark.parametrize("memory", [0, 0.95])
@pytest.mark.parametrize("shape", [(1000, 1), (1000, 8), (20_000, 1)])
def test_cutoffs_are_straight_in_noise_and_beside_a_steady_tone(rng, memory, shape):
    noise = lfilter([1], [1, -memory], rng.standard_normal(shape), axis=0)
    for x in (noise, noise + 5 * np.sin(0.5 * np.arange(len(noise)))[:, None]):
        curves = vemd(x, cutoffs="track").cutoffs
        assert np.ptp(np.log2(curves), axis=1).max() < 0.07


def test_dead_channels_change_no_cutoff(rng):
    x = np.sin(0.1 * T + 1e-4 * T**2) + rng.normal(0, 0.1, (1000, 2))
    alone, beside = (
        vemd(signal, cutoffs="track", scale_channels=False).cutoffs
        for signal in (x, np.column_stack([x, np.full(1000, 7.0)]))
    )
    np.testing.assert_array_equal(beside, alone)
