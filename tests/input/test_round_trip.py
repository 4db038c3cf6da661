"""Generated recordings go through every kind of container, and come back in it."""

import copy
import pickle
from typing import NamedTuple

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_close

from skvemd import vemd

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
mne.set_log_level("ERROR")


class Made(NamedTuple):
    values: np.ndarray  # (n_times, n_channels)
    names: list
    dates: pd.DatetimeIndex
    rate: int


@st.composite
def recordings(draw):
    words = st.sampled_from(["x", "self", "*", "a b", "ü", "Z__1", "values", "index", "0"])
    names = draw(st.lists(words, min_size=1, max_size=3, unique=True))
    n_times, rate = draw(st.integers(20, 60)), draw(st.sampled_from([1, 50, 250]))
    values = np.random.default_rng(draw(st.integers(0, 99))).normal(9, 99, (n_times, len(names)))
    values = values.astype(draw(st.sampled_from(["int16", "float32", "float64", "int64"])))
    start = pd.Timestamp(draw(st.integers(0, 2 * 10**9)), unit="s")
    dates = pd.date_range(start, periods=n_times, freq=f"{1000 // rate}ms", name="time", unit="ns")
    return Made(values, names, dates, rate)


def frame(made):
    return pd.DataFrame(made.values, made.dates, made.names)


def columns(made):
    return dict(zip(made.names, made.values.T.copy(), strict=True)) | {
        "time": made.dates.to_numpy()
    }


def array(made):
    coordinates = {"time": made.dates, "channel": made.names}
    return xr.DataArray(made.values, coordinates, ("time", "channel"), attrs={"units": "g"})


def info(made):
    return mne.create_info(made.names, made.rate, "eeg")


def raw(made):
    return mne.io.RawArray(made.values.T, info(made)).set_meas_date(made.dates[0].timestamp())


def traces(made):
    header = {"sampling_rate": made.rate, "starttime": made.dates[0].isoformat()}
    headers = [header | {"channel": name} for name in made.names]
    return list(map(obspy.Trace, made.values.T.copy(), headers))


def by_name(found, names):
    return np.column_stack([np.asarray(found[name]) for name in names])


def of_mne(found, names):
    return found.get_data().reshape(len(names), -1).T


def of_traces(found, names):
    return np.column_stack([trace.data for trace in found])


def as_it_is(found, names):
    return np.asarray(found).reshape(-1, len(names))


# How to build each container, how to get its values, and what it tells beside them.
ALL = "names rate start"
CONTAINERS = {
    "array": (lambda made: made.values, as_it_is, ""),
    "pandas": (frame, by_name, ALL),
    "pandas column of times": (lambda made: pd.DataFrame(columns(made)), by_name, ALL),
    "pandas nullable": (lambda made: frame(made).convert_dtypes(), by_name, ALL),
    "polars": (lambda made: pl.DataFrame(columns(made)), by_name, ALL),
    "Table": (lambda made: pa.table(columns(made)), by_name, ALL),
    "RecordBatch": (lambda made: pa.RecordBatch.from_pydict(columns(made)), by_name, ALL),
    "DataArray": (array, as_it_is, ALL),
    "DataArray turned": (lambda made: array(made).T, lambda found, _: found.values.T, ALL),
    "Dataset": (lambda made: array(made).to_dataset("channel").assign(crs=0), by_name, ALL),
    "Raw": (raw, of_mne, ALL),
    "Evoked": (lambda made: mne.EvokedArray(made.values.T, info(made)), of_mne, "names rate"),
    "Epochs": (lambda made: mne.EpochsArray([made.values.T], info(made)), of_mne, "names rate"),
    "Stream": (lambda made: obspy.Stream(traces(made)), of_traces, ALL),
    "traces": (traces, of_traces, ALL),
}
OF_ONE_CHANNEL = {
    "pandas series": (lambda made: frame(made).iloc[:, 0], as_it_is, ALL),
    "polars series": (lambda made: pl.Series(made.names[0], made.values[:, 0]), as_it_is, "names"),
    "ChunkedArray": (lambda m: pa.chunked_array(np.split(m.values[:, 0], [7])), as_it_is, ""),
    "Trace": (lambda made: traces(made)[0], lambda found, _: found.data[:, None], ALL),
}


@pytest.mark.parametrize("kind", CONTAINERS | OF_ONE_CHANNEL)
@settings(max_examples=6)
@given(made=recordings())
def test_every_container_gives_the_arrays_imfs_and_takes_them_back(kind, made):
    build, read, tells = (CONTAINERS | OF_ONE_CHANNEL)[kind]
    if kind in OF_ONE_CHANNEL:
        made = made._replace(values=made.values[:, :1], names=made.names[:1])
    source = build(copy.deepcopy(made))
    result = pickle.loads(pickle.dumps(vemd(source, n_imfs=2)))

    expected, tolerance = vemd(made.values, n_imfs=2), 1e-5 if made.values.dtype == "f4" else 1e-9
    assert_close(result.imfs, expected.imfs, tolerance)
    assert result.channel_names == (tuple(made.names) if "names" in tells else None)
    assert result.sampling_rate == (pytest.approx(made.rate) if "rate" in tells else None)
    assert result.start_time == (made.dates[0].to_numpy() if "start" in tells else None)

    fast = result.reconstruct(1, like=source)
    assert type(fast) is type(source)
    assert_close(read(fast, made.names).astype(float), result.imfs[0], 0)
    again = vemd(fast, n_imfs=2)
    for fact in ("channel_names", "sampling_rate", "start_time", "times"):
        np.testing.assert_array_equal(getattr(again, fact), getattr(result, fact))
    whole = result.reconstruct(like=fast)
    assert_close(read(whole, made.names).astype(float), made.values, tolerance)
    np.testing.assert_array_equal(read(source, made.names), made.values)
