"""A `reference` or a `frequency` that has a clock of its own."""

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal

from skvemd import follow
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
T, SLOW = np.arange(64 * 40) / 64, np.arange(32 * 40) / 32
PULSE = np.sin(2 * np.pi * (1.3 * T + T**2 / 200))
START = pd.Timestamp("2024-03-01 10:00")


def motion(t):
    return np.sin(2 * np.pi * (2.4 * t + np.sin(t / 5)))


def series(values, t):
    return pd.Series(values, START + pd.to_timedelta(t, "s"))


def trace(values, t):
    start = obspy.UTCDateTime(2024, 3, 1) + t[0]
    return obspy.Trace(values, {"delta": t[1] - t[0], "starttime": start})


CONTAINERS = {
    "dates": series,
    "seconds": pd.Series,
    "newest first": lambda values, t: series(values, t)[:: 1 if t is T else -1],
    "zones": lambda values, t: (
        series(values, t).tz_localize("UTC").tz_convert("CET" if t is T else "UTC")
    ),
    "column": lambda values, t: pl.DataFrame({"t": series(values, t).index.values, "x": values}),
    "xarray": lambda values, t: xr.DataArray(values, {"time": t}),
    "mne": lambda values, t: mne.io.RawArray([values], mne.create_info(1, 1 / t[1]), verbose=False),
    "obspy": trace,
}


@pytest.fixture
def wrist(rng):
    return PULSE + 4 * motion(T - 0.05) + 0.1 * rng.standard_normal(len(T))


def error(signal, reference, **options):
    return prd(PULSE, follow(signal, reference=reference, band=(0.8, 3.3), **options).imfs.ravel())


@pytest.mark.parametrize("make", CONTAINERS.values(), ids=CONTAINERS)
def test_a_slower_reference_is_brought_onto_the_signals_clock(wrist, make):
    assert error(make(wrist, T), make(motion(SLOW), SLOW)) < 4


@pytest.mark.parametrize("make", [series, trace])
def test_a_faster_reference_that_starts_earlier_is_filtered_first(wrist, make):
    t = np.arange(-2000, 500 * 42) / 500
    alias = 10 * np.sin(2 * np.pi * (64 * t + 1.3 * t + t**2 / 200))  # it would mimic the pulse
    assert error(make(wrist, T), make(motion(t) + alias, t)) < 4


def test_a_signal_without_times_starts_at_zero(wrist):
    reference = pd.Series(motion(SLOW), SLOW)
    assert error(wrist, reference, sampling_rate=64) == error(wrist, reference, times=T) < 4


@pytest.mark.parametrize("index", [T, 1.0 * np.arange(len(T)), 1000 * T, series(T, T).index])
def test_as_many_rows_on_no_other_clock_are_paired_one_by_one(wrist, index):
    assert error(wrist, pd.Series(motion(T), index), times=T) == error(wrist, motion(T), times=T)


def test_as_many_rows_at_another_rate_are_placed_by_their_times(wrist):
    assert error(series(wrist, T), series(motion(2 * T), 2 * T)) < 4


@pytest.mark.parametrize(
    "t", [np.arange(40.0), np.sqrt(np.arange(0, 1601, 8.0))], ids=["even", "uneven"]
)
def test_a_slow_tachometer_is_brought_onto_the_signals_clock(t):
    result = follow(series(PULSE, T), frequency=series(1.3 + t / 100, t))
    assert_allclose(result.fundamental, 1.3 + T / 100, rtol=1e-6)
    assert prd(PULSE, result.reconstruct(1)) < 0.1


def test_missing_readings_are_bridged_on_request():
    readings = series(np.where(SLOW == 5, np.nan, 1.3 + SLOW / 100), SLOW)
    before = readings.copy()
    with pytest.raises(ValueError, match=r"frequency contains NaN.*nan_policy"):
        follow(series(PULSE, T), frequency=readings)
    result = follow(series(PULSE, T), frequency=readings, nan_policy="interpolate")
    assert_allclose(result.fundamental, 1.3 + T / 100, rtol=1e-6)
    assert_array_equal(readings, before)


@pytest.mark.parametrize("kept", [SLOW < 30, SLOW > 10, abs(SLOW - 20) > 5])
@pytest.mark.parametrize("name", ["reference", "frequency"])
def test_a_partial_overlap_gets_a_warning(name, kept):
    options = {name: series(1.3 + SLOW / 100, SLOW)[kept]}
    with pytest.warns(UserWarning, match=f"{name} overlaps signal only in part, and covers 75 %"):
        follow(series(PULSE, T), band=(0.8, 3.3) if name == "reference" else None, **options)


@pytest.mark.parametrize(
    ("signal", "frequency", "message"),
    [
        (series(PULSE, T), series(1.3, SLOW + 3600), "do not overlap.*11:00:00.*time zone"),
        (series(PULSE, T), pd.Series(1.3, SLOW), "do not overlap.*from 0 s"),
        (PULSE, series(0.02, SLOW), "signal has none.*sampling_rate"),
        (series(PULSE, T), series(1.3, SLOW).sample(frac=1, random_state=0), "frequency.*Sort"),
        (series(PULSE, T), series(1.3, SLOW).to_frame("a").assign(b=1.3), "one column"),
        (series(PULSE, T), series(-1.3, SLOW), "must be positive"),
        (series(PULSE, T), pd.Series(1.3 + 0 * SLOW), r"shape \(2560,\).*Interpolate"),
    ],
)
def test_clocks_that_cannot_be_matched_name_their_cure(signal, frequency, message):
    with pytest.raises(ValueError, match=message):
        follow(signal, frequency=frequency)
