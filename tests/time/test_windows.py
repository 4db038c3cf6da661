"""make_windows."""

import datetime
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest

from skvemd import make_windows

START = np.datetime64("2025-06-01T12:00", "ns")


def as_dates(seconds):
    return START + np.round(1e9 * np.asarray(seconds)).astype("timedelta64[ns]")


def seconds_of(windows):
    elapsed = (windows.start - START) / np.timedelta64(1, "s")
    return elapsed[:, None] + np.arange(windows.X.shape[1]) / windows.sampling_rate


@pytest.fixture
def columns(rng):
    return {
        "at": as_dates(np.arange(1000) % 600 / 50),
        "x": rng.standard_normal(1000),
        "count": rng.integers(0, 9, 1000),
        "doing": np.repeat(["walk", "run", "walk"], [250, 450, 300]).tolist(),
        "who": np.repeat([7, 3], [600, 400]),
    }


@pytest.mark.parametrize(
    "build",
    [
        pd.DataFrame,
        pl.DataFrame,
        lambda columns: pd.DataFrame(columns).set_index("at"),
        lambda columns: pd.DataFrame(columns).set_index(["who", "at"]),
        lambda columns: pd.DataFrame(columns).astype({"doing": "category", "who": "Int64"}),
        lambda columns: pl.DataFrame(columns).cast({"doing": pl.Categorical}),
        lambda columns: pd.DataFrame(columns).sort_values("at", kind="stable"),
    ],
)
def test_windows_of_an_even_log_are_its_rows(columns, build):
    windows = make_windows(build(columns), "2s", 70, label="doing", group="who")
    first = [0, 70, 140, 250, 320, 390, 460, 600, 700, 770, 840]
    values = np.column_stack([columns["x"], columns["count"]])
    np.testing.assert_array_equal(windows.X, [values[row : row + 100] for row in first])
    for found, name in [(windows.y, "doing"), (windows.groups, "who"), (windows.start, "at")]:
        np.testing.assert_array_equal(found, np.array(columns[name])[first])
    assert (windows.channel_names, windows.sampling_rate) == (["x", "count"], 50)


def test_lengths_are_steps_or_durations(columns):
    log = pd.DataFrame(columns)[:600]
    for length in [
        "1.5s",
        "1500 ms",
        "0.025min",
        datetime.timedelta(seconds=1.5),
        pd.Timedelta("1.5s"),
        np.timedelta64(1500, "ms"),
        np.int32(75),
    ]:
        windows = make_windows(log, length, channels="x")
        assert (windows.X.shape, windows.y, windows.groups) == ((8, 75, 1), None, None)
    assert len(make_windows(log, 75, 10**30, channels="x").X) == 1


def test_a_log_without_stamps_or_with_seconds(columns):
    log = pd.DataFrame(columns)[["x", "who"]].astype({"x": np.float32})
    windows = make_windows(log, "6s", group="who", sampling_rate=50)
    assert (windows.start.tolist(), windows.X.dtype) == ([0, 300, 600], np.float32)
    timed = make_windows(log.assign(time=1.7e9 + np.arange(1000) / 50), "6s", group="who")
    np.testing.assert_array_equal(timed.X, windows.X)
    np.testing.assert_allclose(timed.start - 1.7e9, [0, 6, 12], atol=1e-6)


@pytest.mark.parametrize("rate", [50, 51.2, 128])
@pytest.mark.parametrize("clock", ["jitter", "lost rows", "milliseconds", "wild"])
def test_an_uneven_clock_is_resampled(rng, rate, clock):
    t = np.arange(6000) / rate
    t = {
        "jitter": t + rng.uniform(-0.3, 0.3, 6000) / rate,
        "lost rows": t[rng.random(6000) > 0.05],
        "milliseconds": t.round(3),
        "wild": np.cumsum(rng.uniform(0.001, 2, 6000)) / rate,
    }[clock]
    windows = make_windows(pd.Series(np.sin(t * rate / 4), as_dates(t)), 200)
    assert windows.sampling_rate == (pytest.approx(rate, rel=0.03) if clock == "wild" else rate)
    assert len(windows.X) >= 28
    assert np.abs(windows.X[:, :, 0] - np.sin(seconds_of(windows) * rate / 4)).max() < 0.02


@pytest.mark.parametrize("rate", [20, 30, 50, 77])
@pytest.mark.parametrize("jitter", [0, 0.2])
def test_a_lower_rate_does_not_alias(rng, rate, jitter):
    t = (np.arange(4000) + rng.uniform(-jitter, jitter, 4000)) / 200
    kept, above = (np.sin(2 * np.pi * share * rate * t + 1) for share in (0.38, 0.52))
    log = pd.DataFrame({"kept": kept, "above": above, "flat": 9.81}, as_dates(t))
    windows = make_windows(log, "2s", sampling_rate=rate)
    expected = np.sin(2 * np.pi * 0.38 * rate * seconds_of(windows) + 1)
    assert np.abs(windows.X[:, :, 0] - expected).max() < 0.02
    assert np.abs(windows.X[:, :, 1]).max() < 0.02
    assert (windows.X[:, :, 2] == 9.81).all()


def test_no_window_crosses_a_pause_and_a_pause_costs_no_memory():
    t = np.arange(3000) / 100 + np.repeat([0, 0.05, 1e9], [1050, 1050, 900])
    log = pd.DataFrame({"part": np.repeat([0.0, 1, 2], [1050, 1050, 900])}, as_dates(t))
    tracemalloc.start()
    windows = make_windows(log, "1s")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    np.testing.assert_array_equal(windows.X[:, :, 0].T, [np.repeat([0, 1, 2], [10, 10, 9])] * 100)
    assert peak < 20 * windows.X.nbytes


def test_groups_of_other_rates_and_clocks_that_restart():
    t = np.concatenate([np.arange(500) / 50, np.arange(500) / 50, np.arange(200) / 20])
    log = pd.DataFrame({"time": t, "x": np.sin(t), "doing": np.repeat([0, 1, 1], [500, 500, 200])})
    log["device"] = np.repeat(["a", "b"], [1000, 200])
    windows = make_windows(log, "9s", label="doing", group="device")
    assert (windows.y.tolist(), windows.groups.tolist()) == ([0, 1, 1], ["a", "a", "b"])
    np.testing.assert_allclose(windows.X[:, :, 0], [np.sin(np.arange(450) / 50)] * 3, atol=1e-5)


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_missing_values_stay_where_they_are_and_unlabelled_rows_go(rng, frame):
    t = (np.arange(1001) + np.r_[0, rng.uniform(-0.2, 0.2, 1000)]) / 50
    x = np.sin(3 * t)
    x[120:125] = np.nan
    labels = ["a"] * 301 + [None] * 300 + ["a"] * 400
    windows = make_windows(frame({"at": as_dates(t), "x": x, "y": labels}), 150, label="y")
    assert np.flatnonzero(np.isnan(windows.X)).tolist() == [120, 121, 122, 123, 124]
    assert windows.y.tolist() == ["a"] * len(windows.X)
    assert not ((seconds_of(windows) > 6.01) & (seconds_of(windows) < 12.01)).any()
    assert np.nanmax(np.abs(windows.X[:, :, 0] - np.sin(3 * seconds_of(windows)))) < 1e-3


@pytest.mark.parametrize(
    ("name", "step"),
    [
        *[(name, 0.02) for name in ["t", "ts", "Timestamp", "Time (s)", "time [s]", "time_sec"]],
        *[(name, 0.02) for name in ["seconds", "seconds_elapsed", "elapsed", "TimeStamp"]],
        *[(name, 20) for name in ["time_ms", "Timestamp (ms)", "elapsedMillis", "t/ms"]],
        ("time_us", 2e4),
        ("Time (min)", 0.02 / 60),
    ],
)
def test_a_column_of_numbers_that_is_called_time_is_no_channel(columns, name, step):
    log = pd.DataFrame({"x": columns["x"], name: step * np.arange(1000)})
    for frame in [
        log,
        log.set_axis(np.arange(1000.0)),
        log.set_axis(as_dates(np.arange(1000) / 50)),
    ]:
        windows = make_windows(frame, "2s")
        assert (windows.channel_names, windows.sampling_rate) == (["x"], 50)
    assert make_windows(log.rename(columns={"x": "t", name: "time"}), 9).channel_names == ["t"]


@pytest.mark.parametrize("rate", [30, 200, 500])
def test_the_blocks_of_a_long_run_leave_no_seams(rng, rate, monkeypatch):
    t = (np.arange(5000) + rng.uniform(-0.3, 0.3, 5000)) / 200
    log = pd.Series(rng.standard_normal(5000), as_dates(t))
    whole = make_windows(log, 10, sampling_rate=rate).X
    monkeypatch.setattr("skvemd._time.resampling._ROWS_A_BLOCK", 300)
    np.testing.assert_allclose(make_windows(log, 10, sampling_rate=rate).X, whole, atol=1e-3)


@pytest.mark.parametrize("rate", [300, 600, 700, 800, 833, 900, 990])
def test_stamps_rounded_to_milliseconds_hide_an_even_clock(rng, rate):
    t = (np.arange(6000) / rate + np.repeat([0, 7.0003], 3000)).round(3)
    log = pd.Series(rng.standard_normal(6000), as_dates(t))
    windows = make_windows(log, 100)
    assert windows.sampling_rate == rate
    np.testing.assert_array_equal(windows.X.ravel(), log)
    if rate <= 900:
        lossy = make_windows(log[rng.random(6000) > 0.003], 100)
        assert lossy.sampling_rate == pytest.approx(rate, rel=0.01)


@pytest.mark.parametrize("share", [0.001, 0.02, 0.1, 0.2])
def test_lost_rows_at_1000_hz_are_no_rounding(rng, share):
    t = np.flatnonzero(rng.random(6000) > share) / 1000
    assert make_windows(pd.Series(t, as_dates(t)), 50).sampling_rate == 1000


@pytest.mark.parametrize("size", [2, 3, 5, 8, 20, 50])
@pytest.mark.parametrize(("apart", "delay"), [(1e-4, 0), (1e-3, 0), (3e-4, 0.004)])
def test_rows_that_arrive_in_packets_are_spread_evenly(rng, size, apart, delay):
    packet, place = np.divmod(np.arange(6000), size)
    t = packet * size / 100 + place * apart + rng.uniform(0, delay, 6000)[packet]
    t += np.repeat([0, 60], 3000)
    log = pd.DataFrame({"row": np.arange(6000.0), "y": np.arange(6000) > 1000}, as_dates(t))
    windows = make_windows(log.drop(log.index[4200 : 4200 + size]), "1s", label="y")
    assert (windows.sampling_rate, len(windows.X)) == (100, 58)
    assert (np.diff(windows.X[:, :, 0]) == 1).all()
    rows = windows.X[:, :, 0]
    np.testing.assert_allclose(seconds_of(windows), rows / 100 + 60 * (rows >= 3000), atol=0.005)


def test_packets_of_changing_size_and_bursts_that_are_recordings(rng):
    sizes = rng.integers(1, 9, 1000)
    t = np.repeat(np.cumsum(sizes) / 100, sizes) + np.concatenate([*map(np.arange, sizes)]) * 2e-4
    windows = make_windows(pd.Series(np.arange(len(t)), as_dates(t)), 100)
    assert windows.sampling_rate == pytest.approx(100, rel=1e-3)
    assert len(windows.X) == len(t) // 100
    packet, place = np.divmod(np.arange(300), 32)  # the last is cut short
    assert (
        make_windows(pd.Series(place, as_dates(0.32 * packet + place / 1e4)), 9).sampling_rate
        == 100
    )
    burst, place = np.divmod(np.arange(3000), 50)
    assert make_windows(pd.Series(place, as_dates(5 * burst + place / 50)), 50).sampling_rate == 50


@pytest.mark.parametrize("rate", [25, 50])
@pytest.mark.parametrize("first", [0, 1])
def test_a_lower_rate_keeps_a_slower_sensor(rate, first):
    t = np.arange(2000) / 100
    x = np.sin(5 * t)
    x[first::2] = x[1000:1100] = np.nan
    windows = make_windows(pd.Series(x, as_dates(t)), "2s", sampling_rate=rate)
    found, at = windows.X[:, :, 0], seconds_of(windows)
    assert np.isnan(found[np.abs(at - 10.5) < 0.45]).all()
    assert np.abs(found - np.sin(5 * at))[np.abs(at - 10.5) > 0.55].max() < 0.01


@pytest.mark.parametrize("tone", [30, 40, 45])
def test_jitter_makes_no_aliases(rng, tone):
    t = np.arange(6000) / 100 + rng.uniform(-0.002, 0.002, 6000)
    log = pd.Series(np.sin(2 * np.pi * tone * t), as_dates(t))
    left = make_windows(log, "4s", sampling_rate=25).X[1:-1]
    assert 20 * np.log10(left.std() / log.std()) < -70


def put(name, row, value):
    def change(columns):
        columns[name] = list(columns[name]) if isinstance(value, str | None) else columns[name]
        columns[name][row] = value(columns[name]) if callable(value) else value

    return change


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (put("at", 640, lambda at: at[610]), {}, "row 640 is before that of row 639"),
        (put("at", 40, np.datetime64("NaT")), {}, "row 40 is missing"),
        (put("x", 40, "n/a"), {}, "'x' is no channel.*row 40 is 'n/a'"),
        (put("x", 40, np.inf), {}, "'x' holds infinity in row 40"),
        (put("who", 40, None), {}, "'who' is missing in row 40"),
        (lambda columns: columns.update(end=columns["at"]), {}, "Choose one with time="),
        (lambda columns: columns.pop("at"), {}, "no time stamps"),
        (None, {"group": None}, "row 600 is before .* as group"),
        (None, {"label": None}, "'doing' is no channel"),
        (None, {"label": "activity"}, "label must name one column"),
        (None, {"time": "doing"}, "must be seconds, dates or durations"),
        (None, {"channels": ["x", "at"], "length": 9}, "'at' is a time"),
        (None, {"channels": ["x", "x"]}, "distinct"),
        (None, {"channels": 3.0}, "channels must name one column.*got 3.0"),
        (None, {"channels": []}, "one or more"),
        (None, {"length": "1min"}, "No window fits.* has 350"),
        (None, {"length": 10**30}, "No window fits"),
        (None, {"length": "4 parsecs"}, "length must be"),
        (None, {"length": 2.0}, "duration such as '4s'"),
        (None, {"step": "1ms"}, "step='1ms' must be at least one step"),
        (None, {"sampling_rate": 1e9}, "limit of 16 times"),
    ],
)
def test_a_bad_log_is_refused_by_row_or_column(columns, change, options, message):
    if change:
        change(columns)
    arguments = {"length": "2s", "label": "doing", "group": "who"} | options
    with pytest.raises((ValueError, TypeError), match=message):
        make_windows(pd.DataFrame(columns), **arguments)


def test_sizes_and_kinds_of_input_are_limited():
    with pytest.raises(ValueError, match="over the limit of 32 GiB"):
        make_windows(pd.DataFrame({"x": np.zeros(200_000)}), 100_000, 1)
    with pytest.raises(TypeError, match="sliding_windows"):
        make_windows(np.zeros((100, 3)), 10)
