"""Logs that change their rate."""

import pickle
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.signal import lfilter

from skvemd import VEMDTransformer, hilbert, make_windows, vemd
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

# The rates of a log, and the rows at each.
PLANS = {
    "down": ([100, 10], [2000, 4000]),
    "up": ([10, 100], [600, 6000]),
    "three": ([128, 51.2, 12.5], [3000, 1024, 500]),
    "back again": ([100, 20] * 3, [2000, 400] * 3),
    "a little": ([100, 90], [3000, 1800]),
    "a short rest": ([100, 20, 100], [3000, 120, 3000]),
    "a short burst": ([20, 100, 20], [2000, 200, 2000]),
}


def times_of(rates, sizes):
    return np.append(0, np.cumsum(np.repeat(1 / np.array(rates), sizes))[:-1])


def tone(t, hertz=1):
    return np.sin(2 * np.pi * hertz * t)


def seconds_of(windows):
    return windows.start[:, None] + np.arange(windows.X.shape[1]) / windows.sampling_rate


def stamped(t, device, rng):
    """Return when the rows were taken, and their stamps."""
    n, steps = np.arange(len(t)), np.gradient(t)
    taken = {
        "jitter": np.sort(t + rng.uniform(-0.15, 0.15, len(t)) * steps),
        "a loop that sleeps": np.cumsum(steps * rng.normal(1, 0.03, len(t))),
        "lost rows": t[rng.random(len(t)) > 0.03],
    }.get(device, t)
    stamps = {
        "milliseconds": t.round(3),
        "packets": t[n // 4 * 4],
        "packets with a clock of their own": t[n // 4 * 4] + n % 4 * 1e-4,
    }
    return taken, stamps.get(device, taken)


@pytest.mark.parametrize("plan", PLANS)
@pytest.mark.parametrize(
    "device",
    [
        *["even", "jitter", "a loop that sleeps", "lost rows", "milliseconds"],
        *["packets", "packets with a clock of their own"],
    ],
)
def test_each_run_is_resampled_from_its_own_rate(rng, plan, device):
    rates, sizes = PLANS[plan]
    t, stamps = stamped(times_of(rates, sizes), device, rng)
    windows = make_windows(pd.DataFrame({"time": stamps, "x": tone(t)}), "2s")
    assert min(abs(windows.sampling_rate / rate - 1) for rate in rates) < 0.003
    assert np.abs(windows.X[:, :, 0] - tone(seconds_of(windows))).max() < 0.1
    assert len(windows.X) >= t[-1] / 2 - len(rates)
    named = np.array(re.findall(r"at ([\d.]+) ", windows.clock.partition(";")[0]), float)
    np.testing.assert_allclose(named, sorted(set(rates), reverse=True), rtol=0.01)
    assert f"no pause and {len(rates) - 1} change" in windows.clock


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("n_fast", [2000, 2003])
def test_a_faster_run_is_filtered_and_rows_at_the_windows_rate_are_kept(rng, frame, n_fast):
    t = times_of([100, 10], [n_fast, 4000])
    x = tone(t) + 0.05 * rng.standard_normal(len(t)) + (t < 20) * tone(t, 33)
    windows = make_windows(frame({"time_s": t, "x": x}), "2s")
    assert windows.clock.startswith(
        "The stamps in the column 'time_s' are even, at 100 Hz and at 10 Hz, with no pause and 1 "
        "change of rate; "
    )
    assert (windows.sampling_rate, len(windows.X)) == (10, 210)
    assert np.abs(windows.X[:10, :, 0] - tone(seconds_of(windows)[:10])).max() < 0.1
    np.testing.assert_array_equal(windows.X[10:].ravel(), x[n_fast:])


@pytest.mark.parametrize("rate", [4, 25, 100, 200])
def test_any_rate_may_be_asked_for(rate):
    t = times_of([200, 20], [4000, 5000])
    x = np.where((t > 5) & (t < 6) | (t > 99) & (t < 101), np.nan, tone(t))
    windows = make_windows(pd.DataFrame({"time": t, "x": x}), "2s", sampling_rate=rate)
    found, at = windows.X[:, :, 0], seconds_of(windows)
    assert np.nanmax(np.abs(found - tone(at))) < 0.01
    assert np.isnan(found[(abs(at - 5.5) < 0.3) | (abs(at - 100) < 0.8)]).all()
    assert not np.isnan(found[(abs(at - 5.5) > 0.6) & (abs(at - 100) > 1.1)]).any()


@pytest.mark.parametrize("n_rows", [2, 3, 5, 7, 9, 12, 20, 50])
@pytest.mark.parametrize("burst", [30, 100, 1000, 10**5])
def test_resampling_keeps_near_the_range_of_the_rows(rng, n_rows, burst):
    t = times_of([10, burst] * 3 + [10], [97, n_rows] * 3 + [100])
    t = np.delete(t, [30, 31, 32, 70, 71])
    log = pd.DataFrame({"time": t, "noise": rng.uniform(-1, 1, len(t)), "x": tone(t, 0.1)})
    for rate in (None, 40):
        windows = make_windows(log, 5, sampling_rate=rate, channels=["noise", "x"])
        assert np.abs(windows.X).max() <= 1.5
        assert np.abs(windows.X[:, :, 1] - tone(seconds_of(windows), 0.1)).max() < 0.2


@pytest.mark.parametrize(
    "steps",
    [
        np.geomspace(0.002, 0.15, 6000),
        np.r_[[0.01] * 2000, np.linspace(0.01, 0.1, 100), [0.1] * 999],
    ],
    ids=["throughout", "between two rates"],
)
def test_the_slow_end_of_a_glide_is_no_row_of_pauses(steps):
    t = steps.cumsum()
    windows = make_windows(pd.DataFrame({"time": t, "x": tone(t)}), "2s")
    assert len(windows.X) >= t[-1] // 2 - 1
    assert np.abs(windows.X[:, :, 0] - tone(seconds_of(windows))).max() < 0.02


@pytest.mark.parametrize("pause", [0, 30])
def test_a_class_at_a_lower_rate_has_its_windows(pause):
    t = times_of([100, 20], [6000, 1200]) + pause * (np.arange(7200) >= 6000)
    log = pd.DataFrame({"time": t, "x": tone(t), "y": np.repeat(["run", "rest"], [6000, 1200])})
    for frame in (log, log[::-1]):
        windows = make_windows(frame, "2s", label="y")
        assert windows.y.tolist() == ["run"] * 30 + ["rest"] * 29
        assert ("1 pause" in windows.clock) == bool(pause)
        assert np.abs(windows.X[:, :, 0] - tone(seconds_of(windows))).max() < 1e-3


def test_targets_follow_the_rate_of_their_rows():
    t = times_of([100, 20], [3000, 600])
    windows = make_windows(pd.DataFrame({"time": t, "x": tone(t)}), "1s", target="x", horizon="2s")
    assert len(windows.y) == 57
    np.testing.assert_allclose(windows.y, tone(windows.start + 2.99), atol=1e-3)


@pytest.mark.parametrize(("fast", "slow"), [(100, 5), (200, 5), (100, 2)])
def test_a_far_slower_class_is_kept_if_a_window_holds_four_of_its_rows(fast, slow):
    t = times_of([fast, slow], [60 * fast, 60 * slow])
    log = pd.DataFrame({"time": t, "x": np.sin(t / 2), "y": np.where(t < 59.999, "run", "rest")})
    windows = make_windows(log, "2s", label="y")
    assert windows.sampling_rate == fast
    assert [np.sum(windows.y == label) for label in ("run", "rest")] == [30, 29]
    expected = np.sin((windows.start[:, None] + np.arange(2 * fast) / fast) / 2)
    np.testing.assert_allclose(windows.X[..., 0], expected, atol=3e-3)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (
            {"time": times_of([100, 0.5], [500, 100])},
            {"label": "y"},
            r"100 rows, .* would hold under four.* label 'rest' \(its rows are too far apart",
        ),
        ({}, {"label": "y"}, r"label 'rest' \(.* has 100 of the 200 steps .* shorter length"),
        ({}, {"group": "y"}, r"group 'rest' \(.* has 100 of the 200 steps"),
        ({"n": 7}, {"group": ["y", "n"]}, r"group \('rest', 7\) \(.* has 100 of"),
        ({"z": ["a"] * 500 + [None] * 100}, {"group": "y", "label": "z"}, "none of its rows has a"),
        (
            {"z": [1] * 500 + [None] * 100},
            {"group": "y", "target": "z", "length": 9},
            "targets are",
        ),
        ({"z": np.arange(600).clip(0, 20)}, {"label": "z"}, r"label 7 \(.*\) and 12 more"),
    ],
)
def test_a_label_or_group_without_a_window_gets_a_warning(change, options, message):
    log = pd.DataFrame(
        {"time": np.arange(600) / 100, "x": 0.0, "y": ["run"] * 500 + ["rest"] * 100}
    )
    with pytest.warns(UserWarning, match=message):
        make_windows(log.assign(**change), **{"length": 200, "channels": "x"} | options)


@pytest.mark.parametrize(
    "steps",
    [
        lambda rng: rng.exponential(size=5000),
        lambda rng: rng.geometric(0.8, 5000) / 100,
        lambda rng: np.exp(lfilter([0.02], [1, -0.98], rng.standard_normal(5000))),
        lambda rng: 1 + 0.5 * np.sin(np.arange(5000) / rng.uniform(5, 300)),
        lambda rng: np.where(rng.random(5000) < 0.02, rng.exponential(5, 5000), 0.01),
        lambda rng: np.where(np.arange(5000) < 200, 3e-5, 0.004) * (np.arange(5000) != 900),
    ],
    ids=["events", "lost rows", "heartbeats", "a sway", "bursts", "a buffer at the start"],
)
def test_an_unsteady_clock_has_no_rates_to_name(rng, steps):
    for _ in range(5):
        assert (
            "change"
            not in make_windows(pd.DataFrame({"time": steps(rng).cumsum(), "x": 0.0}), 5).clock
        )


@pytest.mark.parametrize(("rates", "sizes"), [([100, 10], [2000, 3000]), ([100, 10], [3000, 2500])])
def test_a_decomposition_follows_the_change(rates, sizes):
    t = times_of(rates, sizes)
    x, dates = tone(t), pd.to_datetime(t, unit="s")
    rate = rates[np.argmax(sizes)]
    results = [vemd(x, times=t), vemd(pd.DataFrame({"at": dates, "x": x}))]
    results += [vemd(x, times=t, sampling_rate=each) for each in rates]
    assert [result.sampling_rate for result in results] == [rate, rate, *rates]
    for result in results:
        for found in (result, pickle.loads(pickle.dumps(result))):
            assert np.abs(hilbert.instantaneous_frequency(found)[0] - 1).max() < 0.1
    hum = (t < 20) * tone(t, 31)  # which a grid of 10 Hz would take for the tone
    assert prd(x, vemd(x + hum, times=t, cutoffs=[2.5, 0.4]).imfs[1, :, 0]) < 10
    with pytest.warns(UserWarning, match="uneven"):
        vemd(pd.Series(x, dates), n_imfs=1)
    with pytest.warns(UserWarning, match="uneven"):
        VEMDTransformer(sampling_rate=None).fit([pd.Series(x, dates)])


def test_a_long_slow_run_is_not_shortened_like_pauses():
    t = times_of([100, 10], [16000, 15000])
    assert prd(tone(t), vemd(tone(t), times=t, cutoffs=[1.15, 0.4]).imfs[1, :, 0]) < 35


@pytest.mark.parametrize("name", ["OpenBCI", "Muse"])
@pytest.mark.parametrize("factor", [0.5, 2.5, 5])
def test_real_stamps_whose_second_half_has_another_rate(load, name, factor):
    data = load(name)
    t = data["stamps_ms"] / 1000 if name == "OpenBCI" else data["stamps"]
    rate, half = (len(t) - 1) / np.ptp(t), 13_000
    t = np.append(t[:half], t[half] + factor * (t[half:] - t[half]))[:22_000]
    windows = make_windows(pd.DataFrame({"time": t - t[0], "x": np.arange(len(t))}), 250)
    assert windows.sampling_rate == pytest.approx(rate, rel=1e-3)
    assert "no pause and 1 change of rate" in windows.clock
    rows = windows.X[:, :, 0]
    np.testing.assert_array_equal(rows[:51].ravel(), np.arange(51 * 250))
    np.testing.assert_allclose(np.diff(rows[53:]), 1 / factor, rtol=0.01)
