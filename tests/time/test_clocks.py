"""One clock: stamps as devices write them, read alike by windows, sifting, hilbert and plots."""

import pickle
import re
import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.linear_model import RidgeClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import VEMDTransformer, hilbert, make_windows, plotting, vemd
from skvemd._input.stamps import read_stamps
from skvemd._time.fit import DisorderError, fit_clock
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
n = np.arange(15000)
DELAYS = np.random.default_rng(0).exponential(0.008, len(n))


def stalled(t, at, seconds, apart):
    return np.where(n < at, t, np.maximum(t, t[at] + seconds + apart * (n - at)))


# The stamps of an even clock, and its rate.
DEVICES = {
    "packets": (n // 4 * 4 / 250, 250),
    "packets with a clock of their own": (n // 4 * 0.04 + n % 4 * 1e-4, 100),
    "large packets in milliseconds": ((n // 100 * 0.2 + n % 100 * 5e-5).round(3), 500),
    "buffers that are emptied at once": (n // 256 * 1.024 + n % 256 * 1e-5, 250),
    "late packets": (np.maximum.accumulate(n // 10 / 25 + DELAYS[n // 10]).round(3), 250),
    "packets that are dated back": (n / 256 + DELAYS[n // 12], 256),
    "whole seconds": (n // 250, 250),
    "whole seconds of an odd rate": (np.floor(n / 51.2 + 0.4), 51.2),
    "whole minutes": (n // 30 * 60, 0.5),
    "a timer's ticks and a drift": (np.ceil(64 * (n / 100.4 + 0.1 * np.sin(n / 9000))) / 64, 100.4),
    "steps back": (n / 250 - 0.006 * (n % 500 == 100), 250),
    "noise": (n / 250 + np.random.default_rng(0).normal(0, 0.003, len(n)), 250),
    "catching up": (n / 256 + (-n % 100) * 0.00013, 256),
    "catching up from further behind": (n / 256 + (-n % 150) * 0.00017, 256),
    "a stall": (stalled(n / 100, 3000, 0.3, 1e-3), 100),
    "a stall under one stamp": (stalled(n / 100, 3000, 1.5, 0), 100),
    **{f"{rate} Hz in hundredths": ((n / rate).round(2), rate) for rate in (30, 60, 80, 128)},
    "8 Hz in tenths": ((n / 8).round(1), 8),
}


def rows_of(t, length=100, **options):
    """Windows whose values are the numbers of their rows."""
    return make_windows(pd.DataFrame({"time": t, "x": n[: len(t)]}), length, **options)


@pytest.mark.parametrize("device", DEVICES)
def test_an_even_clock_is_found_under_its_stamps(device):
    t, rate = DEVICES[device]
    windows = rows_of(t)
    assert windows.sampling_rate == pytest.approx(rate, rel=1e-3)
    np.testing.assert_array_equal(windows.X.ravel(), n)
    np.testing.assert_allclose(np.diff(windows.start), 100 / rate, rtol=0.01)
    assert "even clock" in windows.clock
    assert windows.clock.endswith("no pause; the rows are kept as they are.")

    tone = np.sin(n / 3)
    result = vemd(tone, times=t, n_imfs=1)
    np.testing.assert_array_equal(result.imfs, vemd(tone, n_imfs=1).imfs)
    np.testing.assert_array_equal(result.times, t)
    assert result.sampling_rate == windows.sampling_rate
    for found in (result, pickle.loads(pickle.dumps(result))):
        assert hilbert.mean_frequency(found).item() == pytest.approx(rate / 6 / np.pi, rel=2e-3)
    frames = [pd.DataFrame({"x": tone}, pd.to_timedelta(t, "s"))]
    emd = VEMDTransformer(cutoffs="dyadic", n_imfs=1, sampling_rate=None, output="imfs").fit(frames)
    assert 4 * emd.cutoffs_[0] == pytest.approx(windows.sampling_rate, rel=1e-4)


@pytest.mark.parametrize("device", DEVICES)
def test_a_pause_is_found_and_does_not_change_the_rate(device):
    t, rate = DEVICES[device]
    t = t + 600 * (n >= 7213)
    windows = rows_of(t)
    assert windows.sampling_rate == pytest.approx(rate, rel=1e-3)
    np.testing.assert_array_equal(windows.X.ravel(), np.r_[0:7200, 7213:14913])
    assert vemd(np.sin(n), times=t, n_imfs=1).sampling_rate == windows.sampling_rate


@given(
    st.integers(2, 40), st.floats(1, 3.5), st.sampled_from([0, 1e-5]), st.sets(st.integers(1, 9))
)
def test_lost_packets_are_pauses_and_nothing_else_is(size, digits, apart, lost):
    rate, (packet, place) = 10**digits, np.divmod(np.arange(200 * size), size)
    kept = np.flatnonzero(~np.isin(packet, [20 * k for k in lost]))
    t = (packet * size / rate + place * apart)[kept]
    windows = make_windows(pd.DataFrame({"time": t, "x": kept}), 2, 1)
    assert windows.sampling_rate == pytest.approx(rate, rel=1e-3)
    assert (np.diff(windows.X[:, :, 0]) == 1).all()
    assert len(windows.X) == len(kept) - 1 - len(lost)


STEPS = st.sampled_from([0, 0, 1e-12, 1e-4, 0.01, 0.01, 0.02, -0.003, 1, 86400, 3 * 86400, 1e9])


@settings(max_examples=300)
@given(
    st.lists(STEPS, min_size=1, max_size=12), st.integers(1, 40), st.sampled_from(["auto", "rows"])
)
def test_any_stamps_are_refused_or_give_rising_positions(pattern, n_repeats, reading):
    stamps = np.cumsum([0, *pattern * n_repeats], dtype=float)
    try:
        clock = fit_clock(read_stamps(stamps), reading)
    except DisorderError:
        assert np.diff(stamps).min() <= 1e-9 * np.diff(stamps).max()
        return
    assert (clock.rate is None) == (np.ptp(stamps) == 0)
    assert clock.positions is None or (np.diff(clock.positions) > 0).all()
    assert clock.recorded_span < 10 * len(stamps)  # so windows never far outnumber the rows
    assert np.isfinite(clock.sample_times()).all()
    assert ((clock.pauses > 0) & (clock.pauses < len(stamps))).all()


def real_log(load, name):
    data = load(name)
    stamps = data["stamps_ms"] / 1000 if name == "OpenBCI" else data["stamps"]
    return data["X"][0], stamps


@pytest.mark.parametrize(("name", "rate"), [("OpenBCI", 250.3), ("Muse", 256.0)])
def test_the_logs_of_real_devices(load, name, rate):
    values, stamps = real_log(load, name)
    log = pd.DataFrame(values).assign(at=pd.to_datetime(1.7e9 + stamps, unit="s"))
    for asked in (None, round(rate)):
        windows = make_windows(log, 500, sampling_rate=asked)
        assert windows.sampling_rate == pytest.approx(asked or rate, rel=3e-4)
        kept = values[: len(values) // 500 * 500]
        np.testing.assert_array_equal(windows.X, kept.reshape(-1, 500, values.shape[1]))
    options = {"cutoffs": "dyadic", "n_imfs": 2, "scale_channels": False}
    expected = vemd(values, **options).imfs
    for signal, times in [(log, None), (log.set_index("at"), None), (values, stamps)]:
        result = vemd(signal, times=times, **options)
        assert result.sampling_rate == pytest.approx(rate, rel=3e-4)
        np.testing.assert_array_equal(result.imfs, expected)


@pytest.mark.parametrize("name", ["OpenBCI", "Muse"])
def test_any_part_of_a_real_log_has_one_rate_and_no_pause(load, name):
    stamps = real_log(load, name)[1]
    for first in range(0, 20_000, 499):
        clock = fit_clock(read_stamps(stamps[first : first + 2000]))
        assert (clock.reading, clock.positions) == ("rows", None)


@pytest.mark.parametrize("name", ["OpenBCI", "Muse"])
def test_packets_lost_from_real_logs_are_pauses(load, name):
    stamps = real_log(load, name)[1]
    kept = np.flatnonzero(np.arange(len(stamps)) // 12 % 400 != 111)
    windows = make_windows(pd.DataFrame({"time": stamps[kept], "x": kept}), 2, 1)
    assert (np.diff(windows.X[:, :, 0]) == 1).all()
    assert len(windows.X) == np.count_nonzero(np.diff(kept) == 1)


def test_a_column_called_stamps_is_the_clock_only_if_it_runs_one_way(rng):
    log = pd.DataFrame({"x": rng.standard_normal(400), "stamps_ms": 4.0 * np.arange(400)})
    windows = make_windows(log, 100)
    assert windows.X.shape == (4, 100, 1)
    assert windows.sampling_rate == pytest.approx(250)
    assert make_windows(log.assign(stamps_ms=log.x**2), 100).X.shape == (4, 100, 2)


def test_a_real_log_goes_through_windows_and_a_pipeline(load):
    data = load("OpenBCI")
    log = pd.DataFrame(data["X"][0]).add_prefix("EXG ").assign(time_ms=data["stamps_ms"])
    windows = make_windows(log, "2s")
    assert windows.X.shape == (44, 501, 8)
    # The classes are whether the alpha rhythm is strong, by a plain spectrum.
    power = np.abs(np.fft.rfft(np.diff(windows.X[:, :, 6:], axis=1), axis=1)) ** 2
    alpha = power[:, 16:25].sum(axis=(1, 2))
    y = alpha > np.median(alpha)
    emd = VEMDTransformer(
        cutoffs=[13, 8],
        features="energy",
        sampling_rate=windows.sampling_rate,
        channel_names=windows.channel_names,
        scale_channels=False,
    )
    model = make_pipeline(emd, StandardScaler(), RidgeClassifier()).fit(windows.X[::2], y[::2])
    assert model.score(windows.X[1::2], y[1::2]) > 0.7
    assert "imf2_EXG 7_log_energy" in emd.get_feature_names_out()


def test_the_option_overrules_the_reading(rng):
    jittered = (n + rng.uniform(-0.3, 0.3, len(n))) / 50
    assert "resampled" in rows_of(jittered).clock
    np.testing.assert_array_equal(rows_of(jittered, clock="rows").X.ravel(), n)
    rounded = rows_of(t := (n / 80).round(2), clock="stamps")
    assert rounded.sampling_rate == 80
    np.testing.assert_allclose(rounded.X.ravel(), np.interp(n / 80, t, n), atol=0.2)
    assert np.abs(rounded.X.ravel() - n).max() > 0.2
    with pytest.raises(ValueError, match=r"row 1 is not after that of row 0.*clock='rows'"):
        rows_of(n // 4, clock="stamps")
    with pytest.raises(ValueError, match="clock must be one of"):
        rows_of(n, clock="even")
    with pytest.raises(ValueError, match="has none"):
        make_windows(pd.DataFrame({"x": n}), 9, clock="stamps")


@pytest.mark.parametrize(
    "order",
    [
        np.random.default_rng(0).permutation(n),
        np.r_[5000:15000, 0:5000],
        np.r_[0:5000, 5300:5600, 5000:5300, 5600:15000],
        np.r_[0:10, 11, 10, 12:15000],
    ],
    ids=["shuffled", "rotated", "blocks", "two rows"],
)
def test_a_log_that_is_out_of_order_is_refused_and_no_row_is_to_be_dropped(order):
    for call in (rows_of, lambda t: vemd(np.sin(n), times=t)):
        with pytest.raises(ValueError, match="Sort the rows") as caught:
            call((n / 250)[order])
        assert "drop" not in str(caught.value).lower()


def test_stamps_that_stand_still_tell_no_rate():
    with pytest.raises(ValueError, match="Give sampling_rate"):
        rows_of(0 * n)
    np.testing.assert_array_equal(rows_of(0 * n, sampling_rate=50).X.ravel(), n)
    with pytest.raises(ValueError, match="all are the same"):
        vemd(np.sin(n), times=0 * n)


def test_repeats_on_a_clock_that_changes_its_rate_are_followed():
    t = np.cumsum(np.where(n < 7000, 0.02, 0.01))
    windows = make_windows(pd.DataFrame({"time": np.floor(64 * t) / 64, "x": t}), 100)
    np.testing.assert_allclose(windows.X[:, 0, 0], windows.start, atol=0.03)
    np.testing.assert_allclose(np.ptp(windows.X, axis=1), 99 / windows.sampling_rate, atol=0.03)


def test_a_change_of_rate_and_rare_losses_are_no_rounding():
    for t in (np.cumsum(np.where(n < 7000, 0.01, 0.02)), np.delete(n, n[499::500]) / 100):
        windows = make_windows(pd.DataFrame({"time": t, "x": t}), 100)
        np.testing.assert_allclose(np.diff(windows.X[:, :, 0]), 1 / windows.sampling_rate)
    assert windows.sampling_rate == 100


@pytest.mark.parametrize("lost", [[10, 20, 30], [5, 17, 31], [11, 12, 25]])
def test_a_few_losses_in_a_short_log_are_no_rounding(lost):
    assert rows_of(np.delete(np.arange(40), lost) / 10, length=4).sampling_rate == 10


def test_one_repeat_does_not_hide_lost_rows(rng):
    t = n[rng.random(len(n)) > 0.05] / 100
    assert rows_of(np.insert(t, 1000, t[1000])).sampling_rate == 100


def test_series_that_share_slow_stamps_are_not_one_series():
    with pytest.raises(ValueError, match="as group, or clock='rows'"):
        rows_of(n // 3 * 3600)
    assert rows_of(n // 3 * 3600, clock="rows").sampling_rate == pytest.approx(1 / 1200, 1e-4)


def test_windows_of_working_days_share_one_rate(rng):
    days = CALENDARS["holidays"]
    X = [pd.Series(rng.standard_normal(20), days[first : first + 20]) for first in range(10)]
    assert np.isfinite(VEMDTransformer(sampling_rate=None).fit(X[:5]).transform(X)).all()


def test_a_recording_that_is_mostly_pauses_has_few_imfs(rng):
    assert (
        len(vemd(rng.standard_normal((2000, 3)), times=n[:2000] + n[:2000] // 10 * 999).imfs) < 16
    )


def test_rows_lost_at_a_steady_pace_are_no_packets():
    kept = n[n % 100 < 90]
    windows = make_windows(pd.DataFrame({"time": kept / 100, "x": kept}), 45)
    assert windows.sampling_rate == 100
    np.testing.assert_array_equal(windows.X.ravel(), kept)


def test_the_start_of_a_window_follows_a_drifting_clock():
    rows = np.arange(200_000)
    t = rows / 100 + 0.5 * np.sin(rows / 30_000)
    windows = make_windows(pd.DataFrame({"time": t[rows // 4 * 4], "x": t}), 100)
    np.testing.assert_allclose(windows.start, windows.X[:, 0, 0], atol=0.1)


CALENDARS = {
    "working days": pd.bdate_range("2024-01-01", periods=210),
    "holidays": pd.bdate_range("2024-01-01", periods=218).delete([9, 59, 60, *range(100, 105)]),
    "in Tokyo": pd.bdate_range("2024-01-01", periods=210, tz="Asia/Tokyo"),
    "through summer time": pd.bdate_range("2024-01-01 17:30", periods=210, tz="Europe/Berlin"),
    "Sunday to Thursday": pd.bdate_range("2024", periods=210, freq="C", weekmask="1111001"),
    **{
        rule: pd.date_range("1950", periods=210, freq=rule)
        for rule in ["MS", "BME", "QS", "YE", "SMS"]
    },
    "days through summer time": pd.date_range("2024", periods=210, tz="Europe/Berlin"),
    "early closes": pd.bdate_range("2024", periods=210)
    - pd.to_timedelta(3 * (n[:210] % 50 == 9), "h"),
    "Fridays or the day before": pd.date_range("2024", periods=210, freq="W-FRI")
    - pd.to_timedelta(1 * (n[:210] % 19 == 9), "D"),
    "third Fridays": pd.date_range("2000", periods=210, freq="WOM-3FRI"),
    "periods": pd.period_range("2000", periods=210, freq="M"),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_a_calendar_counts_in_steps(calendar, rng):
    index = CALENDARS[calendar]
    series = pd.Series(rng.standard_normal(210), index)
    windows = make_windows(series, 7)
    np.testing.assert_array_equal(windows.X.ravel(), series)
    tone = np.sin(np.pi / 2 * np.arange(210) + 0.3)
    for result in (vemd(pd.Series(tone, index), n_imfs=1), vemd(tone, times=index, n_imfs=1)):
        np.testing.assert_array_equal(windows.start, result.times[::7])
        assert result.sampling_rate == pytest.approx(windows.sampling_rate, 1e-4, 0)
        assert hilbert.mean_frequency(result).item() / result.sampling_rate == pytest.approx(0.25)
        assert hilbert.mean_frequency(result, sampling_rate=1).item() == pytest.approx(0.25)


def test_no_window_of_working_days_knows_the_future():
    series = pd.Series(np.repeat([0.0, 1.0], 10), pd.bdate_range("2024-01-01", periods=20))
    for rate in (None, 1 / 86400):
        assert (
            make_windows(series, 7, sampling_rate=rate).X[1].ravel().tolist() == [0] * 3 + [1] * 4
        )
    closed = pd.Series(n[:40], pd.bdate_range("2024-01-01", periods=60).delete(range(17, 37)))
    assert make_windows(closed, 10).X[:, 0, 0].tolist() == [0, 17, 27]


@pytest.mark.parametrize("rate", [100, None, "the mean", 6000])
@pytest.mark.parametrize("pause", [8000, 10**9])
def test_a_pause_does_not_move_frequencies(rate, pause):
    t = np.r_[0:1000, 1000 + pause : 2000 + pause] / 100
    rate, per = (1999 / t[-1] if rate == "the mean" else rate), 60 if rate == 6000 else 1
    tone = np.sin(2 * np.pi * 5 * t)
    result = vemd(tone, times=t, sampling_rate=rate, cutoffs=[8 * per, 2 * per])
    assert prd(tone, result.imfs[1, :, 0]) < 10
    for found in (result, pickle.loads(pickle.dumps(result))):
        assert hilbert.mean_frequency(found)[1, 0] == pytest.approx(5 * per, rel=0.01)


@pytest.mark.parametrize(
    ("t", "frequency", "cutoffs"),
    [(n // 4 * 0.04 + n % 4 * 1e-4, 2, [8, 0.5]), (n // 50 * 8 + n % 50 / 50, 0.01, [0.03, 0.003])],
    ids=["packets", "bursts"],
)
def test_a_tone_lands_in_its_band(t, frequency, cutoffs):
    tone = np.sin(2 * np.pi * frequency * (n / 100 if frequency == 2 else t))
    assert prd(tone, vemd(tone, times=t, cutoffs=cutoffs).imfs[1, :, 0]) < 10


@pytest.mark.parametrize("slow", [[0, 3600], [0, 1, 2.5, 3], np.arange(100) * 60])
def test_a_far_slower_group_invents_no_windows(slow):
    t = np.r_[n[:1000] / 100, slow]
    log = pd.DataFrame({"time": t, "x": np.sin(t), "who": n[: len(t)] >= 1000})
    with pytest.warns(UserWarning, match=f"{len(slow)} rows, the first being row 1000"):
        assert make_windows(log, 200, group="who").groups.tolist() == [False] * 5


@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("dtype", [float, np.int64])
def test_epoch_numbers_tell_their_unit(x, per_second, dtype):
    rate = 1 if per_second == 1 else 50
    stamps = (1_700_000_000 * per_second + n[:256] * (per_second // rate)).astype(dtype)
    frame = pd.DataFrame(x, pd.Index(stamps, name="time"))
    for result in (vemd(frame), vemd(x, times=stamps), vemd(xr.DataArray(frame))):
        assert result.sampling_rate == pytest.approx(rate)
        np.testing.assert_array_equal(result.times, stamps)
    windows = make_windows(frame.reset_index(), 100)
    assert windows.sampling_rate == rate
    np.testing.assert_allclose(windows.start, stamps[[0, 100]], rtol=1e-15)


def test_large_numbers_that_are_no_dates_get_a_warning():
    with pytest.warns(UserWarning, match="counts as seconds"):
        rows_of(5 * 10**13 + 10**7 * n)
    with pytest.warns(UserWarning, match="Unix time, with steps of 1e\\+04 s"):  # 33 minutes in ns
        vemd(np.sin(n[:99]), times=2 * 10**12 + 10**7 * n[:99])
    assert rows_of(1_700_000_040_000 + 3_600_000 * n).sampling_rate == pytest.approx(1 / 3600, 1e-4)


@pytest.mark.parametrize(
    ("units", "step"),
    [("ms", 20), ("ms", 20.0), ("Seconds", 0.02), ("days since 2000", 1 / 4.32e6)],
)
def test_xarray_states_its_unit(x, units, step):
    array = xr.DataArray(x, {"time": ("time", step * n[:256], {"units": units})}, ["time", "ch"])
    for result in (vemd(array), vemd(x, times=array.time)):
        assert result.sampling_rate == pytest.approx(50)
        assert "Hz" in result._repr_html_()


def test_pictures_draw_over_the_fitted_clock():
    result = vemd(np.sin(n[:1000]), times=n[:1000] // 100, n_imfs=1)
    np.testing.assert_allclose(
        plotting.plot_imfs(result)[0, 0].lines[0].get_xdata(), n[:1000] / 100
    )


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_long_pause_neither_adds_imfs_nor_takes_memory(rng):
    result = vemd(rng.standard_normal((2000, 3)), times=np.r_[0:1000, np.arange(1000, 2000) + 1e9])
    assert len(result.imfs) <= 12
    t = n[:200] / 1000 + 40_000 * (n[:200] >= 100)
    imf = (2 + np.cos(2 * np.pi * 50 * t)) * np.sin(2 * np.pi * 200 * t)
    (frequencies, power), peak = peak_memory(lambda: hilbert.envelope_spectrum(imf, times=t))
    assert peak < 2**23
    assert frequencies[power.argmax()] == pytest.approx(50, abs=5)


@pytest.mark.parametrize("device", ["packets", "catching up"])
def test_memory_is_a_few_numbers_a_row(device):
    log = pd.DataFrame({"time": DEVICES[device][0], "x": 0.0})
    assert peak_memory(lambda: make_windows(log, 100))[1] < 160 * len(log)


@pytest.mark.parametrize(
    ("rate", "size", "delay"),
    [
        (1000, 1000, 30.5),
        (1000, 100, 30.5),
        (1000, 64, 30.5),
        (1000, 600, 10.5),
        (100, 200, 5.5),
        (256, 500, 12.3),
    ],
)
@pytest.mark.parametrize("jitter", [0, 0.05])
def test_a_delay_that_is_never_made_up_is_a_pause(rng, rate, size, delay, jitter):
    i = n[: 6 * size]
    t = (i + i // size * delay + rng.uniform(-jitter, jitter, len(i))) / rate
    windows = rows_of(t, 10)
    assert windows.sampling_rate == rate
    assert "with 5 pauses" in windows.clock
    assert vemd(np.sin(i), times=t, n_imfs=1).sampling_rate == pytest.approx(rate, rel=1e-3)


@pytest.mark.parametrize(
    ("size", "apart", "rate"), [(16, 0.003, 100), (64, 0.001, 100), (512, 1e-6, 300)]
)
def test_the_longest_delays_are_as_the_manual_says(size, apart, rate):
    for rows, is_packet in [(size, True), (2 * size, False)]:
        t = n // rows * rows / rate + n % rows * apart
        assert (" no pause" in rows_of(t, 10).clock) == is_packet


def test_a_grid_that_shifts_keeps_its_rate_and_its_rows():
    windows = rows_of((n[:6000] + n[:6000] // 1000 * 1.5) / 1000)
    assert windows.sampling_rate == 1000
    np.testing.assert_array_equal(windows.X.ravel(), n[:6000])


@pytest.mark.parametrize("minutes", [60, 30, 10, 1])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_local_time_repeats_an_hour(rng, minutes, frame):
    stop = "2024-11-25" if minutes > 1 else "2024-10-28"
    dates = pd.date_range("2024-10-20", stop, freq=f"{minutes}min", tz="Europe/Berlin")
    x = rng.standard_normal(len(dates))
    log = frame({"time": dates.tz_localize(None).to_numpy(), "x": x})
    windows = make_windows(log, 24)
    assert 1 / windows.sampling_rate == pytest.approx(60 * minutes, rel=1e-11)
    np.testing.assert_array_equal(windows.X.ravel(), x[: windows.X.size])
    assert f"no pause and {60 // minutes} repeated stamp" in windows.clock
    result = vemd(log, n_imfs=1)
    assert 1 / result.sampling_rate == pytest.approx(60 * minutes, rel=1e-11)
    np.testing.assert_array_equal(result.imfs, vemd(x, n_imfs=1).imfs)


HOURS = np.arange(39_400)
YEARS = pd.date_range("2014", periods=len(HOURS), freq="h", tz="America/New_York")
FLAWED_HOURS = {
    "missing and doubled": np.sort([*np.delete(HOURS, 4000 * n[1:10] + n[1:10] ** 3), 20_000]),
    "doubled beside a missing one": np.where(HOURS == 20_000, 19_999, HOURS),
    "local time": (YEARS.tz_localize(None) - pd.Timestamp("2014")) / pd.Timedelta("1h"),
    "many doubled": np.sort([*HOURS, *np.random.default_rng(0).choice(HOURS, 200)]),
    "further readings": np.union1d(HOURS, np.random.default_rng(0).choice(HOURS, 2000) + 0.28),
}


@pytest.mark.parametrize("flaw", FLAWED_HOURS)
def test_hours_keep_their_grid_and_their_readings(rng, flaw):
    hours = np.array(FLAWED_HOURS[flaw], float)
    dates = pd.Timestamp("2014") + pd.to_timedelta(np.round(3600 * hours), "s")
    log = pd.DataFrame({"time": dates, "x": rng.standard_normal(len(hours))})
    windows = make_windows(log, 24, target="x", horizon=24)
    assert 1 / windows.sampling_rate == pytest.approx(3600, rel=1e-11)
    assert np.isin(windows.y, log.x).all()
    assert np.count_nonzero(~np.isin(windows.X, log.x)) <= 9
    assert (windows.start == windows.start.astype("M8[h]")).all()
    assert len(windows.X) > 1630


@pytest.mark.parametrize("step", [7, 900, 3600, 86400])
def test_slow_stamps_that_jitter_get_a_round_step(rng, step):
    t = step * (n[:500] + rng.uniform(-0.05, 0.05, 500))
    assert make_windows(pd.DataFrame({"time_s": t, "x": t}), 9).sampling_rate == 1 / step


@pytest.mark.parametrize("calendar", ["working days", "MS"])
def test_a_calendar_may_repeat_a_stamp(calendar):
    index = CALENDARS[calendar]
    windows = make_windows(pd.Series(n[:211], index.insert(50, index[50])), 7)
    np.testing.assert_array_equal(windows.X.ravel(), n[:210])


TIMES = n[:6000] / 50
COPIES = {
    "every tenth": np.sort([*n[:6000], *n[:6000:10]]),
    "all": n[:6000].repeat(2),
    "one": np.insert(n[:6000], 77, 77),
    "at random": n[:6000].repeat(np.random.default_rng(0).geometric(0.8, 6000)),
}


@pytest.mark.parametrize("copies", COPIES)
@pytest.mark.parametrize("stamps", [TIMES, TIMES[n[:6000] // 4 * 4]], ids=["even", "packets"])
@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_copies_of_rows_are_dropped(rng, copies, stamps, frame):
    rows, x = COPIES[copies], np.where(n[:6000] % 100 == 30, np.nan, rng.standard_normal(6000))
    windows = make_windows(frame({"time": stamps[rows], "x": x[rows]}), "2s")
    assert windows.sampling_rate == 50
    np.testing.assert_array_equal(windows.X.ravel(), x)
    assert re.search(f"; {len(rows) - 6000} cop.* dropped", windows.clock)


def test_files_that_overlap_are_joined(rng):
    log = pd.DataFrame({"time": TIMES, "x": rng.standard_normal(6000)})
    windows = make_windows(pd.concat([log[:3000], log[2500:]]), "2s")
    np.testing.assert_array_equal(windows.X.ravel(), log.x)


@pytest.mark.parametrize("size", [2, 4, 50])
@pytest.mark.parametrize(
    "values",
    [
        0 * TIMES,
        TIMES // 20,
        np.where(TIMES < 60, 9.81, np.sin(TIMES)),
        np.random.default_rng(0).normal(0, 0.3, 6000).round(),
        np.sin(TIMES).round(1),
        np.sin(np.pi / 5 * n[:6000]).round(9),
    ],
    ids=["still", "levels", "half still", "flickering", "coarse", "equal beside each peak"],
)
def test_a_still_sensor_that_sends_packets_keeps_its_rows(size, values):
    windows = make_windows(pd.DataFrame({"time": TIMES[n[:6000] // size * size], "x": values}), 100)
    assert windows.sampling_rate == 50
    np.testing.assert_array_equal(windows.X.ravel(), values)


@pytest.mark.parametrize("name", ["OpenBCI", "Muse"])
def test_copies_are_dropped_from_real_logs(load, name):
    values, stamps = real_log(load, name)
    log = pd.DataFrame(values).assign(time=stamps)
    windows = make_windows(log.iloc[np.sort([*log.index, *log.index[::10]])], 500)
    np.testing.assert_array_equal(windows.X, make_windows(log, 500).X)


@pytest.mark.parametrize("way", [1, -1])
def test_copies_do_not_raise_the_rate_of_a_decomposition(way):
    t = TIMES[COPIES["every tenth"]][::way]
    log = pd.DataFrame({"at": pd.to_datetime(t, unit="s"), "x": np.sin(2 * np.pi * t + 1)})
    with pytest.warns(UserWarning, match="600 rows of signal.* are copies.* drop_duplicates"):
        result = vemd(log, n_imfs=1)
    assert result.sampling_rate == 50
    np.testing.assert_allclose(result.reconstruct()[:, 0], log.x, atol=1e-12)
    assert prd(log.x, result.imfs[0, :, 0]) < 1
    for found in (result, pickle.loads(pickle.dumps(result))):
        assert hilbert.mean_frequency(found).item() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize("per_second", [10**3, 10**6, 10**9])
@pytest.mark.parametrize(
    "unset",
    [[0], [0] * 50, [0] * 400, 10 * n[:50], 10 * n[:4000], [-1], [315_964_800_000]],
    ids=len,
)
def test_rows_from_before_the_clock_was_set_hide_no_unit(per_second, unset):
    stamps = 1_700_000_000_000 + 10 * n[:6000]
    stamps[: len(unset)] = unset
    stamps *= per_second // 1000
    log = pd.DataFrame({"timestamp": stamps, "x": np.sin(n[:6000])})
    for frame in (log, log.astype(float), pl.from_pandas(log)):
        assert make_windows(frame, "2s").sampling_rate == 100
    assert vemd(log.x, times=stamps, n_imfs=1).sampling_rate == pytest.approx(100, rel=1e-6)


def test_a_clock_that_stands_still_for_long_is_refused():
    with pytest.raises(ValueError, match="stands still for 3000 rows from row 0 on"):
        rows_of(np.where(n[:6000] < 3000, 0, 1_700_000_000_000 + 10 * n[:6000]))


@pytest.mark.parametrize(
    ("first", "step"),
    [
        (31_000_000, 5000),
        (0, 3906.25),
        (31_000, 10),
        (0, 4),
        (0, 10),
        (10**9, 5000),
        (9 * 10**9, 10**7),
    ],
)
def test_numbers_since_a_boot_get_a_warning(first, step):
    stamps = first + step * n[:600]
    log = pd.DataFrame({"timestamp": stamps.round(), "x": np.sin(n[:600])})
    cure = "unit in its name, as in .*'time_us'"
    with pytest.warns(UserWarning, match=cure):
        make_windows(log, 100)
    with pytest.warns(UserWarning, match=cure):
        vemd(log.x, times=log.timestamp, n_imfs=1)
    for unit, rate in [("s", 1), ("us", 1e6)]:
        named = make_windows(log.rename(columns={"timestamp": f"time_{unit}"}), 100)
        assert named.sampling_rate == pytest.approx(rate / step, rel=2e-3)


def test_packets_in_an_unknown_unit_name_the_same_cure():
    with pytest.warns(UserWarning, match="'time_ms'"):
        rows_of(31_000 + n // 4 * 40)
    with pytest.raises(ValueError, match="'time_us'"):
        rows_of(31_000_000 + n // 4 * 20_000)


@pytest.mark.parametrize("first", [0, 1_700_000_000])
@pytest.mark.parametrize("step", [0.01, 1, 2.5, 10, 30, 60, 900, 3600, 86400, 7 * 86400])
def test_the_usual_steps_in_seconds_get_none(first, step):
    assert rows_of(first + step * n[:600]).sampling_rate == pytest.approx(1 / step)
