"""make_windows with a target, and the law that a window does not know the future."""

import datetime
import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skvemd import VEMDTransformer, make_windows

strict = pytest.mark.filterwarnings("error::UserWarning")
may_leak = pytest.mark.filterwarnings("ignore:The rows are resampled")


def counting(n_rows=40, **columns):
    """A log at 10 Hz whose value is the number of its row."""
    rows = np.arange(n_rows)
    return pd.DataFrame({"seconds": rows / 10, "load": 1.0 * rows, **columns})


@pytest.mark.parametrize("build", [pd.DataFrame, pl.from_pandas, lambda log: log[::-1]])
@pytest.mark.parametrize(
    ("horizon", "steps"),
    [
        (3, 3),
        (np.int64(1), 1),
        ("500ms", 5),
        ([4], [4]),
        (range(1, 4), [1, 2, 3]),
        (np.array([7, 2]), [7, 2]),
        ((1, datetime.timedelta(seconds=1)), [1, 10]),
    ],
)
def test_y_lies_so_many_steps_after_the_last(build, horizon, steps):
    windows = make_windows(build(counting()), 5, 2, target="load", horizon=horizon)
    last = np.arange(4, 40 - np.max(steps), 2)
    assert_array_equal(windows.X[:, -1, 0], last)
    assert_array_equal(windows.y, np.add.outer(last, steps))
    assert_allclose(windows.start, (last - 4) / 10)


def test_a_target_lies_neither_across_a_pause_nor_in_another_group():
    log = counting(60, who=np.repeat(["a", "b"], [40, 20]))
    log.loc[20:, "seconds"] += 5
    for rows in (log, log.sort_values("load", key=lambda load: load % 40, kind="stable")):
        windows = make_windows(
            rows, 10, 1, target="load", horizon=[1, 8], group="who", time="seconds"
        )
        assert windows.y[:, 1].tolist() == [17, 18, 19, 37, 38, 39, 57, 58, 59]
        assert "".join(windows.groups) == "aaaaaabbb"


@strict
def test_the_target_is_a_channel_only_if_it_lies_in_the_future():
    log = counting(heat=np.ones(40, np.float32))
    assert make_windows(log, 5, target="load", horizon=1).channel_names == ["load", "heat"]
    for options in [{}, {"horizon": 1, "channels": ["heat"]}]:
        windows = make_windows(log, 5, target="load", **options)
        assert windows.channel_names == ["heat"]
        assert windows.y[0] == 4 + options.get("horizon", 0)
        assert (windows.X.dtype, windows.y.dtype) == (np.float32, np.float64)
    assert make_windows(log, 5, target="heat").y.dtype == np.float32
    for options in [{"channels": ["load"]}, {"horizon": [0, 1]}]:
        with pytest.warns(UserWarning, match="y is the last value of the channel 'load'"):
            make_windows(log, 5, target="load", **options)


@strict
def test_a_rising_target_is_not_taken_for_the_time():
    log = pd.DataFrame({"T": np.arange(20.0) ** 2})
    assert make_windows(log, 5, target="T", horizon=1).y.tolist() == [25, 100, 225]


def test_a_target_outlasts_the_channels():
    log = pd.DataFrame({"x": [1, 2, np.nan], "load": [4, 5, 6]})
    assert make_windows(log, 2, channels=["x"], target="load", horizon=1).y.tolist() == [6]


@may_leak
@pytest.mark.parametrize("is_lost", [False, True])
def test_a_target_that_was_not_measured_is_never_made_up(is_lost):
    log = counting(200)
    log.loc[[12, 20, 21], "load"] = np.nan
    windows = make_windows(log.dropna() if is_lost else log, 5, 1, target="load", horizon=[1, 2])
    last = np.setdiff1d(np.arange(4, 198), [10, 11, 18, 19, 20])
    assert_allclose(windows.y, np.add.outer(last, [1, 2]))
    assert_allclose(windows.start, (last - 4) / 10)
    expected = np.add.outer(last, np.arange(-4.0, 1))
    if not is_lost:
        expected[np.isin(expected, [12, 20, 21])] = np.nan
    assert_allclose(windows.X[:, :, 0], expected, atol=1e-9)


def test_a_stretch_without_targets_gives_no_windows():
    log = counting(who=np.repeat([1, 2], 20), x=np.ones(40))
    log.loc[:19, "load"] = np.nan
    windows = make_windows(log, 5, target="load", group="who")
    assert (windows.y.tolist(), windows.groups.tolist()) == ([24, 29, 34, 39], [2] * 4)


@pytest.mark.parametrize(("rate", "n_ahead"), [(5, 25), (40, 24)])
@strict
def test_resampled_targets_are_on_the_grid_of_the_windows(rate, n_ahead):
    options = {"target": "load", "sampling_rate": rate}
    windows = make_windows(counting(200), 10, horizon=n_ahead + 1, **options)
    assert_allclose(windows.y, windows.X[:, -1, 0] + (n_ahead + 1) * 10 / rate, atol=0.05)
    assert windows.clock.endswith(f"resampled, which looks up to {n_ahead} steps ahead.")
    with pytest.warns(UserWarning, match=f"{n_ahead} steps ahead.*horizon={n_ahead}"):
        make_windows(counting(200), 10, horizon=[n_ahead, 50], **options)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"target": "lod"}, ValueError, "target must name one column"),
        ({"target": "seconds", "time": "seconds"}, ValueError, "the time or the group"),
        ({"target": "kind"}, ValueError, "target must be a column of finite numbers"),
        ({"target": "load", "label": "kind"}, ValueError, "both be y"),
        ({"horizon": 2}, ValueError, "Name it with target="),
        ({"target": "load", "horizon": -1}, ValueError, "horizon must be"),
        ({"target": "load", "horizon": [1, 1.5]}, TypeError, "horizon must be"),
        ({"target": "load", "horizon": []}, ValueError, "horizon is empty"),
        ({"target": "load", "horizon": "1ms"}, ValueError, "at least one step"),
        ({"target": "load", "horizon": 36}, ValueError, "No window fits.*horizon 36 more"),
        ({"target": "load", "horizon": 10**30}, ValueError, "No window fits"),
        ({"target": "rare"}, ValueError, "No window has its target"),
        ({"label": "load"}, ValueError, "No window fits.*pass it as target"),
    ],
)
def test_bad_arguments(options, error, message):
    log = counting(kind=["a"] * 40, rare=[1.0] + [np.nan] * 39, x=np.ones(40))
    with pytest.raises(error, match=message):
        make_windows(log, 5, channels=["x"], **options)


KEPT_CLOCKS = {
    "none": None,
    "even": np.arange(160) / 50,
    "paused": np.arange(160) / 50 + (np.arange(160) >= 70),
    "packets": np.arange(160) // 4 * 4 / 50,
    "working days": pd.bdate_range("2025-01-06", periods=160),
}


@settings(max_examples=15)
@given(
    st.sampled_from(list(KEPT_CLOCKS)),
    st.integers(40, 150),
    st.sampled_from([None, "dyadic", "track"]),
    st.integers(1, 5),
    st.integers(0, 2**32 - 1),
)
def test_no_later_value_changes_a_window_or_its_features(clock, cut, cutoffs, horizon, seed):
    rng = np.random.default_rng(seed)
    past = rng.standard_normal((160, 2)).cumsum(axis=0)
    past[rng.random(past.shape) < 0.05] = np.nan
    other = past.copy()
    other[cut:] = 1e3 * rng.standard_normal((160 - cut, 2))
    other[cut:, 1][rng.random(160 - cut) < 0.2] = np.nan
    other[cut:, 0][np.isnan(past[cut:, 0])] = np.nan  # so that the same windows have a target
    emd = VEMDTransformer(
        cutoffs=cutoffs, features=["latest", "default"], nan_policy="interpolate", n_imfs=2
    ).fit(rng.standard_normal((2, 24, 2)))
    results = []
    for values in (past, other):
        log = pd.DataFrame(values, columns=["load", "x"]).assign(row=np.arange(160) + 0.5)
        if KEPT_CLOCKS[clock] is not None:
            log["time"] = KEPT_CLOCKS[clock]
        windows = make_windows(log, 24, (cut - 24) // 3, target="load", horizon=horizon)
        assert "resampled" not in windows.clock
        is_past = windows.X[:, -1, 2] < cut
        results.append((windows.X[is_past], emd.transform(windows.X[:, :, :2])[is_past]))
    assert len(results[0][0])
    assert_array_equal(results[0][0], results[1][0])
    assert_array_equal(results[0][1], results[1][1])


@may_leak
@settings(max_examples=25)
@given(
    st.sampled_from([(0.25, 0, None), (0, 0.05, None), (0, 0, 170), (0, 0, 25), (0.2, 0, 45)]),
    st.integers(300, 500),
    st.integers(0, 2**32 - 1),
)
def test_resampling_looks_as_far_ahead_as_it_says(kind, cut, seed):
    (jitter, lost, rate), rng = kind, np.random.default_rng(seed)
    seconds = (np.arange(600) + rng.uniform(-jitter, jitter, 600)) / 50
    log = pd.DataFrame({"seconds": seconds, "load": rng.standard_normal(600)})
    log = log[(rng.random(600) >= lost) | (log.index % 2 == 0)]
    other = log.assign(load=log.load + (log.index >= cut) * rng.choice([-1, 1], len(log)))
    options = {"target": "load", "horizon": 1, "sampling_rate": rate, "clock": "stamps"}
    windows, changed = (make_windows(each, 1, **options) for each in (log, other))
    n_ahead = int(re.search(r"(\d+) steps ahead", windows.clock)[1])
    steps_before = (seconds[cut] - windows.start) * windows.sampling_rate
    change = np.abs(windows.X - changed.X).ravel()
    n_modelled = 22 if rate and rate < 50 else 0  # the filter starts on a model of the later rows
    assert change[steps_before > n_ahead][n_modelled:].max() < 0.01


@settings(max_examples=15)
@given(st.integers(100, 1200), st.sampled_from([None, 25]), st.integers(0, 2**32 - 1))
def test_models_look_at_most_800_rows_ahead(hole, rate, seed):
    rng = np.random.default_rng(seed)
    seconds = (np.arange(2200) + rng.uniform(-0.4, 0.4, 2200) * (rate is None)) / 50
    log = pd.DataFrame({"seconds": seconds, "load": rng.standard_normal(2200)})
    log.loc[hole : hole + 3, "load"] = np.nan
    other = log.assign(load=log.load + 100 * (log.index > hole + 800) * rng.random(2200))
    options = {"sampling_rate": rate, "clock": "stamps"}
    windows, changed = (make_windows(each, 1, **options) for each in (log, other))
    is_early = windows.start < seconds[hole + 100]
    assert "resampled" in windows.clock
    assert_allclose(windows.X[is_early], changed.X[is_early], atol=1e-9)


def test_later_stamps_can_change_the_clock():
    """One late row makes the stamps uneven, and with them the rate of all windows."""
    log = counting()
    other = log.assign(seconds=log.seconds + 0.04 * (log.index == 39))
    rates = [make_windows(each, 5, clock="stamps").sampling_rate for each in (log, other)]
    assert rates[0] == 10 != rates[1]


def test_a_duration_that_is_no_whole_number_of_steps_gets_a_warning():
    log = pd.DataFrame({"v": np.arange(300.0)}, pd.bdate_range("2020", periods=300))
    with pytest.warns(UserWarning, match="so the target lies 1 ahead"):
        make_windows(log, 5, 1, target="v", horizon="2D")
    assert make_windows(log, 5, 1, target="v", horizon="7D").y[0] == 4 + 5
