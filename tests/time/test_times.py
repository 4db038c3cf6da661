from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import naive
import numpy as np
import pandas as pd
import polars as pl
import pytest
from obspy import UTCDateTime
from support import TEXTBOOK, assert_close

from skvemd import hammersley_directions, local_mean, memd, vemd
from skvemd.metrics import prd


@pytest.fixture
def ticks(x, rng):
    return np.cumsum(rng.integers(5, 20, len(x)))


@pytest.mark.parametrize("decompose", [vemd, memd])
def test_an_uneven_grid_is_used(rng, decompose):
    t = np.cumsum(rng.uniform(0.1, 1.9, 1500) * (1 + 0.8 * np.sin(np.arange(1500) / 5)))
    tone = np.sin(t[:, None] / 8 + np.arange(3))
    x = tone + 3 * np.sin(t[:, None] / 60)
    errors = [
        prd(tone[200:-200], decompose(x, times=times).imfs[0, 200:-200]) for times in (t, None)
    ]
    assert errors[0] < errors[1] / 5


@pytest.mark.parametrize(
    "convert",
    [
        lambda ticks: 1.7e9 + ticks / 64,
        lambda ticks: 1_700_000_000_000_000_000 + ticks,
        lambda ticks: ticks * 1e-300,
        lambda ticks: (ticks - 1500) * 1e305,
        lambda ticks: (20 * ticks - 32000).astype(np.int16),
        lambda ticks: ticks.astype("timedelta64[ms]"),
        lambda ticks: np.datetime64("2024-05-01T12:00", "ns") + ticks,
        lambda ticks: pd.to_datetime(ticks, unit="s", utc=True),
        lambda ticks: pd.Series(pd.to_datetime(ticks, unit="s", utc=True)),
        lambda ticks: pd.to_datetime(ticks, unit="s", utc=True).to_numpy(),
        lambda ticks: list(pd.to_datetime(ticks, unit="s").to_pydatetime()),
    ],
)
def test_the_unit_and_origin_of_time_do_not_matter(x, ticks, convert):
    assert_close(vemd(x, times=convert(ticks)).imfs, vemd(x, times=ticks).imfs, 1e-9)


def test_even_epoch_seconds_are_even_despite_their_rounding(x):
    np.testing.assert_array_equal(vemd(x, times=1.7e9 + np.arange(256) / 100).imfs, vemd(x).imfs)


@pytest.mark.parametrize(
    ("dtype", "value", "message"),
    [
        (float, 10, r"times\[17\] is not after times\[16\]"),
        (np.uint8, 3, r"times\[17\] is not after"),
        (float, np.nan, "NaN .* position 17"),
        ("datetime64[s]", "NaT", "NaT at position 17"),
    ],
)
def test_bad_times_are_refused_by_position(x, dtype, value, message):
    times = np.arange(256).astype(dtype)
    times[17] = value
    with pytest.raises(ValueError, match=message):
        vemd(x, times=times)


def test_times_need_the_signals_length(x):
    with pytest.raises(ValueError, match=r"shape \(256,\)"):
        memd(x, times=np.arange(255))


@pytest.mark.parametrize("pause", [30, 60, 300, 1500, 10**4, 10**6])
@pytest.mark.parametrize("order", [None, 3])
def test_a_pause_costs_no_digits(x, pause, order):
    t = np.arange(256.0) + pause * (np.arange(256) >= 100)
    found = local_mean(x, times=t, n_directions=8, derivative_order=order, **TEXTBOOK)
    assert_close(
        found, naive.local_mean(x, hammersley_directions(8), order, t)[0], 1e-8, np.abs(x).max()
    )


@pytest.mark.parametrize("boundary", ["forecast", "mirror"])
def test_wild_grids_end_with_a_bounded_residue(x, rng, boundary):
    paused = {"times": np.arange(256) + 10**4 * (np.arange(256) >= 128)}
    random = {"times": rng.exponential(size=256).cumsum()}
    for options in [paused, random]:
        result = vemd(x, n_directions=8, boundary=boundary, **options)
        assert 3 <= len(result.imfs) <= 12
        assert np.abs(result.residue).max() <= 2 * np.abs(x).max()


@pytest.mark.parametrize("day", [(3, 30), (10, 26)], ids=["spring", "autumn"])
@pytest.mark.parametrize(
    "container", [list, lambda stamps: np.array(stamps, object), pd.DatetimeIndex, pl.Series]
)
def test_a_change_of_the_clocks_changes_no_step(x, day, container):
    midnight = datetime(2025, *day, tzinfo=UTC)
    berlin = ZoneInfo("Europe/Berlin")
    stamps = [(midnight + timedelta(minutes=i)).astimezone(berlin) for i in range(256)]
    assert stamps[0].utcoffset() != stamps[-1].utcoffset()
    result = vemd(x, times=container(stamps))
    np.testing.assert_array_equal(result.imfs, vemd(x).imfs)
    assert result.sampling_rate == pytest.approx(1 / 60)
    assert result.times[0] == np.datetime64(midnight.replace(tzinfo=None))


@pytest.mark.parametrize(
    ("convert", "unit"),
    [
        (lambda n: pd.Timestamp("2025-01-01") + pd.Timedelta(40 * n, "ns"), 40e-9),
        (lambda n: pd.Timestamp("2025-01-01", tz="Asia/Tokyo") + pd.Timedelta(n, "ns"), 1e-9),
        (lambda n: pd.Timedelta(n, "ns"), 1e-9),
        (lambda n: timedelta(milliseconds=n), 1e-3),
        (lambda n: np.timedelta64(n, "s"), 1),
        (lambda n: date(1500, 1, 1) + timedelta(n), 86400),
        (lambda n: UTCDateTime(2025, 1, 1) + n, 1),
        (lambda n: n / 8, 1 / 8),
    ],
)
def test_lists_of_any_stamps_give_the_grid_and_the_mean_rate(x, ticks, convert, unit):
    result = vemd(x, times=[convert(int(n)) for n in ticks])
    assert_close(result.imfs, vemd(x, times=ticks).imfs, 1e-9)
    assert result.sampling_rate == pytest.approx(1 / np.diff(ticks).mean() / unit)


@pytest.mark.parametrize("dtype", [float, int, "datetime64[s]", "timedelta64[ms]", object])
def test_a_masked_or_missing_time_is_refused(x, dtype):
    stamps = np.arange(256).astype("datetime64[s]" if dtype is object else dtype).astype(dtype)
    masked = np.ma.masked_array(stamps, np.arange(256) == 17)
    for times in [masked, list(masked), [*stamps[:17], None, *stamps[18:]]]:
        with pytest.raises(ValueError, match="position 17"):
            vemd(x, times=times)


def test_a_pause_does_not_lower_the_highest_cut_off(x):
    t = np.arange(256) / 100 + 60 * (np.arange(256) >= 128)
    result = vemd(x, times=t, cutoffs=[20, 5])
    assert result.sampling_rate == pytest.approx(100)
    np.testing.assert_allclose(result.cutoffs, [20, 5])
    with pytest.raises(ValueError, match="Nyquist"):
        vemd(x, times=t, cutoffs=[60])


def test_stamps_of_different_kinds_are_refused(x):
    first = datetime(2025, 1, 1)
    with pytest.raises(ValueError, match="with and without a time zone"):
        vemd(x[:2], times=[first, datetime(2025, 1, 2, tzinfo=UTC)])
    for second in [timedelta(1), 5.0]:
        with pytest.raises(TypeError, match="all numbers, all dates or all durations"):
            vemd(x[:2], times=[first, second])
