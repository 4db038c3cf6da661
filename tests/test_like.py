"""The way back to the user's own object and to its index: `like=` and `to_frame`."""

import copy
import datetime
import pickle
import pickletools

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from dateutil import tz
from hypothesis import given, settings
from hypothesis import strategies as st
from support import ROOT, assert_close

from skvemd import Decomposition, follow, vemd

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
mne.set_log_level("ERROR")
N = 48
VALUES = np.random.default_rng(0).integers(-99, 99, (N, 3))
HOURS = pd.date_range("2025-03-29", periods=N, freq="h", tz="Europe/Berlin", name="when")
FRAME = pd.DataFrame(VALUES, HOURS, list("abc"))
INFO = mne.create_info(list("abc"), 50.0, ["eeg", "eog", "eeg"])


def first_imf(values):
    return vemd(values, n_imfs=1).imfs[0]


@settings(max_examples=25)
@given(
    convert=st.sampled_from([pd.DataFrame, pl.from_pandas, pa.Table.from_pandas]),
    dtype=st.sampled_from(["int16", "Int64", "float64", "Float64", "int32[pyarrow]"]),
    names=st.sampled_from([None, list("cab"), list("xyz"), list("bcd")]),
    blanks=st.sets(st.integers(0, N), max_size=2),
    is_reversed=st.booleans(),
)
def test_values_return_to_their_rows_and_columns(convert, dtype, names, blanks, is_reversed):
    table = FRAME.astype(dtype).reset_index()[["a", "when", "b", "c"]]
    table = table[:: -1 if is_reversed else 1].reset_index(drop=True)
    rows = np.insert(np.arange(N), sorted(blanks), -1)
    source = convert(table.reindex(rows).reset_index(drop=True))
    before = copy.deepcopy(source)
    result = pickle.loads(pickle.dumps(vemd(source, n_imfs=1, channel_names=names)))

    def as_pandas(found):
        assert type(found) is type(source)
        return found if isinstance(found, pd.DataFrame) else found.to_pandas()

    fast = as_pandas(result.reconstruct(1, like=source))
    assert list(fast.columns) == list(table.columns)
    pd.testing.assert_series_equal(fast.when, as_pandas(source).when)
    assert fast[rows < 0].isna().all(axis=None)
    order = names if names == list("cab") else list("abc")
    assert_close(fast[order][rows >= 0].to_numpy(float), result.imfs[0], 0)
    whole = as_pandas(result.reconstruct(like=source))
    assert_close(whole[list("abc")].dropna().to_numpy(float), table[list("abc")].astype(int), 1e-12)
    assert source.equals(before)

    wide = result.to_frame()
    pd.testing.assert_index_equal(wide.index, pd.Index(table.when))
    assert_close(wide[[f"imf1_{name}" for name in names or "abc"]], result.imfs[0], 0)


def pandas_reads(zone):
    """Pandas 2.2 cannot tell the hour in a zone of dateutil 4, so such an index is of no use."""
    try:
        return len(HOURS.tz_convert(zone).hour) == N
    except AttributeError:
        return False


TOKYO = tz.gettz("Asia/Tokyo")
INDEXES = [
    HOURS,
    HOURS[::-1],
    pytest.param(
        HOURS.tz_convert(TOKYO),
        marks=pytest.mark.skipif(not pandas_reads(TOKYO), reason="pandas is older than dateutil"),
    ),
    HOURS.tz_convert(datetime.timezone(datetime.timedelta(hours=5.5))),
    HOURS.tz_convert("UTC").as_unit("s"),
    HOURS.astype("timestamp[us, tz=Europe/Berlin][pyarrow]"),
    HOURS - HOURS[0],
    HOURS.tz_convert(None).strftime("%Y-%m-%d %H:%M"),
    pd.period_range("2020-01", periods=N, freq="M", name="month"),
    pd.Index(pd.date_range("2025", periods=N).date),
    pd.RangeIndex(100, 100 + 2 * N, 2, name="row"),
    pd.Index(np.arange(N) * 20, name="time_ms"),
    pd.CategoricalIndex([f"s{k:02}" for k in range(N)]),
    pd.MultiIndex.from_arrays([["run"] * N, HOURS], names=["take", "when"]),
]


@pytest.mark.parametrize("index", INDEXES, ids=lambda index: str(index.dtype))
def test_the_index_comes_back_from_plain_data(index):
    frame = FRAME.set_axis(index)
    stored = pickle.dumps(vemd(frame, n_imfs=1))
    assert not any(str(item).startswith("pandas") for _, item, _ in pickletools.genops(stored))
    result = pickle.loads(stored)
    for table in (result.to_frame(), result.reconstruct(like=frame)):
        pd.testing.assert_index_equal(table.index, index)
        assert getattr(table.index, "freq", None) == getattr(index, "freq", None)
    assert result.to_frame().to_csv().split()[0].endswith("imf1_c,residue_a,residue_b,residue_c")


def test_the_index_of_what_has_none():
    def index(*signal, **options):
        table = vemd(*signal, n_imfs=1, **options).to_frame()
        return table.index.name, table.index[10]

    assert index(VALUES) == ("time", 10)
    assert index(VALUES.T, sampling_rate=50, channel_axis=1) == ("time", 0.2)
    assert index(mne.io.RawArray(VALUES.T, INFO)) == ("time", 0.2)
    assert index(pd.DataFrame(VALUES), times=HOURS) == ("when", HOURS[10])
    assert index(VALUES, times=pl.Series("at", HOURS)) == ("at", HOURS[10])
    assert index(xr.DataArray(FRAME).T) == ("when", HOURS[10])
    days = pd.date_range("2025", periods=N)
    parted = pd.DataFrame({"date": days.date, "time": datetime.time(6), "a": VALUES[:, 0]})
    assert index(parted) == ("time", days[10] + pd.Timedelta("6h"))


def test_the_table_is_a_copy_and_adds_up():
    result = vemd(FRAME.a.astype("float32"), n_imfs=2)
    table = result.to_frame()
    assert (list(table.columns), set(table.dtypes)) == (
        ["imf1", "imf2", "residue"],
        {np.dtype("f")},
    )
    assert_close(table.sum(axis=1), FRAME.a, 1e-6)
    assert not np.shares_memory(table.to_numpy(), result.imfs)


def test_other_columns_and_metadata_stay():
    log = (
        FRAME.astype({"a": "Float32", "c": "float32"}).assign(who="me").rename_axis(columns="axis")
    )
    log.attrs["unit"] = "g"
    result = vemd(log[["c", "a"]], n_imfs=1)
    found = result.reconstruct(1, like=log)
    pd.testing.assert_series_equal(found.dtypes, log.dtypes)
    pd.testing.assert_frame_equal(found[["b", "who"]], log[["b", "who"]])
    assert found.attrs == log.attrs
    assert_close(found[["c", "a"]].to_numpy(float), result.imfs[0], 0)

    schema = pa.schema([pa.field("a", pa.int64(), metadata={"unit": "g"})], {"site": "roof"})
    table = pa.table({"a": VALUES[:, 0]}, schema)
    found = vemd(table).reconstruct(1, like=table).schema
    assert (found.metadata, found.field("a").metadata) == ({b"site": b"roof"}, {b"unit": b"g"})


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame])
def test_blank_last_rows_and_channels_in_rows(convert):
    padded = convert(np.vstack([VALUES, np.full((2, 3), np.nan)]))
    result = vemd(padded, n_imfs=1)
    found = np.asarray(result.reconstruct(1, like=padded))
    np.testing.assert_array_equal(found, np.vstack([result.imfs[0], np.full((2, 3), np.nan)]))
    assert list(result.to_frame().index) == list(range(N))
    turned = convert(VALUES.T)
    found = vemd(turned, n_imfs=1, channel_axis=1).reconstruct(1, like=turned)
    assert_close(np.asarray(found), first_imf(VALUES).T, 1e-12)


@pytest.mark.parametrize(
    "series",
    [
        FRAME.a,
        FRAME.a.rename(None),
        pl.Series("a", FRAME.a),
        pa.chunked_array([FRAME.a]),
        pa.array(FRAME.a / 1),
    ],
)
def test_series(series):
    found = vemd(series, n_imfs=1).reconstruct(1, like=series)
    assert (type(found), getattr(found, "name", 0)) == (type(series), getattr(series, "name", 0))
    assert_close(np.asarray(found), first_imf(VALUES[:, 0])[:, 0], 0)


def test_xarray():
    array = xr.DataArray(
        FRAME.tz_convert(None).rename_axis("time"), name="v", attrs={"unit": "g"}
    ).T
    array.encoding = {"dtype": "int16", "scale_factor": 1, "zlib": True}
    result = vemd(array, n_imfs=1, channel_names=list("cab"))
    found = result.reconstruct(1, like=array)
    xr.testing.assert_identical(found, array.copy(data=result.imfs[0].T[[1, 2, 0]]))
    assert (found.encoding, array.encoding["dtype"]) == ({"zlib": True}, "int16")
    xr.testing.assert_identical(result.reconstruct(1, like=array.T), found.T)
    dataset = array.to_dataset("dim_1")
    xr.testing.assert_identical(result.reconstruct(1, like=dataset), found.to_dataset("dim_1"))
    assert_close(vemd(array[0]).reconstruct(like=array[0]), VALUES[:, 0], 1e-12)


def test_a_dataset_keeps_what_describes_it():
    time = ("time", np.arange(N), {"units": "hrs since 2000-01-01", "bounds": "time_bnds"})
    variables = {
        "crs": ((), 0, {"grid_mapping_name": "latitude_longitude"}),
        "a": ("time", VALUES[:, 0]),
        "site": "roof",
        "time_bnds": (("time", "side"), np.arange(N)[:, None] + [0, 1]),
        "sent": ("time", HOURS.tz_convert(None).as_unit("ns")),
        "b": ("time", VALUES[:, 1]),
        "height": ("sensor", [2, 10]),
    }
    dataset = xr.Dataset(variables, {"time": time})
    result = vemd(dataset, n_imfs=1)
    assert (result.channel_names, result.sampling_rate) == (("a", "b"), pytest.approx(1 / 3600))
    new = dict(zip("ab", (("time", row) for row in first_imf(VALUES[:, :2]).T), strict=True))
    xr.testing.assert_identical(result.reconstruct(1, like=dataset), dataset.assign(new))
    as_before = vemd(dataset[["crs", "a"]].to_dataarray(), n_imfs=1)  # as 0.3.0 read it
    assert as_before.reconstruct(1, like=dataset).crs.identical(dataset.crs)
    with pytest.raises(ValueError, match=r"'wind' is over \['time', 'sensor'\].*Pick"):
        vemd(dataset.assign(wind=dataset.a * dataset.height))


@pytest.mark.parametrize("build", [pl.DataFrame, pa.table, pa.RecordBatch.from_pydict])
def test_a_column_may_have_any_name(build):
    names = ["self", "*", "^a.*$"]
    source = build(dict(zip(names, VALUES.T, strict=True)) | {"ab": HOURS})
    result = vemd(source, n_imfs=1)
    found = result.reconstruct(1, like=source)
    assert (result.channel_names, type(found)) == (tuple(names), type(source))
    assert_close(found.to_pandas()[names], first_imf(VALUES), 1e-12)


def test_mne(tmp_path):
    raw = mne.io.RawArray(VALUES.T, INFO, first_samp=700).set_meas_date(1e9)
    raw.set_annotations(mne.Annotations(0.2, 0.1, "blink")).save(tmp_path / "a_raw.fif")
    lazy = mne.io.read_raw(tmp_path / "a_raw.fif")
    evoked = mne.EvokedArray(VALUES.T, INFO, tmin=-0.1, comment="left", nave=7)
    for source in (raw, lazy, evoked, mne.EpochsArray(VALUES.T[None], INFO)):
        result = vemd(source.copy().pick("eeg"), n_imfs=1, channel_names=["c", "a"])
        found = result.reconstruct(1, like=source)
        expected = [result.imfs[0, :, 1], VALUES[:, 1], result.imfs[0, :, 0]]
        assert_close(found.get_data().squeeze(), expected, 0)
        assert_close(source.get_data().squeeze(), VALUES.T, 0)
        assert (type(found), found.times[0]) == (type(source), source.times[0])
    found = vemd(lazy).reconstruct(like=lazy)
    assert (found.first_samp, found.annotations, lazy.preload) == (700, lazy.annotations, False)
    assert vemd(evoked).reconstruct(like=evoked).nave == 7


def test_obspy():
    header = {"sampling_rate": 20, "calib": 4.0, "station": "RJOB", "starttime": "2009-08-24"}
    headers = [header | {"channel": name} for name in "ZNE"]
    stream = obspy.Stream(list(map(obspy.Trace, VALUES.T.astype(np.int32), headers)))
    before = stream.copy()
    result = vemd(stream, n_imfs=1, channel_names=list("ENZ"))
    for like in (stream, list(stream)):
        found = result.reconstruct(1, like=like)
        assert (type(found), [t.stats for t in found]) == (type(like), [t.stats for t in stream])
        assert_close([trace.data for trace in found], result.imfs[0].T[::-1], 0)
    assert_close(vemd(stream[1]).reconstruct(like=stream[1]).data, VALUES[:, 1], 1e-12)
    assert stream == before
    stream[2].stats.sampling_rate = 40
    with pytest.raises(ValueError, match="other times"):
        result.reconstruct(like=stream)


@pytest.mark.parametrize(
    ("like", "message"),
    [
        (FRAME[1:], "47 time steps, but the signal had 48"),
        (FRAME[::-1], "in another order"),
        (FRAME.shift(1, "h"), "other times than the signal: step 0"),
        (FRAME.rename(columns={"b": "x"}), r"lacks or repeats \['b'\]"),
        (FRAME[list("abcc")], r"lacks or repeats \['c'\]"),
        (FRAME.a, "lacks or repeats"),
        (xr.DataArray(VALUES[:, :2]), "2 channel.*had 3"),
        (xr.DataArray(VALUES[None]), "one or two dimensions"),
        (mne.EpochsArray(np.array([VALUES.T] * 2), INFO), "2 epochs"),
        (VALUES.T, r"shape \(3, 48\)"),
        ("frame", "got str"),
    ],
)
def test_what_does_not_match_is_refused(like, message):
    with pytest.raises((ValueError, TypeError), match=message + ".*object that was decomposed"):
        vemd(FRAME, n_imfs=1).reconstruct(like=like)


def test_rows_in_another_order_are_refused():
    values, days = np.sin(np.arange(50)), pd.date_range("2025", periods=50)
    series, frame = pd.Series(values, np.arange(50) / 100), pd.DataFrame({"day": days, "v": values})
    for result, like in [
        (vemd(series), series),
        (vemd(frame.v), frame.v),
        (vemd(frame.v, times=days), frame),
    ]:
        assert_close(np.asarray(result.reconstruct(like=like).T).reshape(-1, 50)[-1], values, 1e-12)
        with pytest.raises(ValueError, match="in another order"):
            result.reconstruct(like=like[::-1])


def test_given_times_are_not_held_against_the_objects_own():
    result = vemd(FRAME, n_imfs=1, times=HOURS.shift(5))
    assert_close(result.reconstruct(like=FRAME), FRAME, 1e-12)


def test_results_of_any_origin():
    stored = pickle.loads((ROOT / "tests/stored/format_1.pickle").read_bytes())["decomposition"][1]
    line = follow(np.sin(np.arange(200)[:, None] + [0, 1]), frequency=1 / (2 * np.pi))
    made = Decomposition(np.ones((1, 5, 2)), np.ones((5, 2)), np.ones(1, int), np.ones(1, bool))
    for result in (stored, line, made):
        like = pd.DataFrame(np.zeros(result.residue.shape, int)).add_prefix("c")
        assert_close(result.reconstruct(1, like=like), result.imfs[0], 0)
        assert_close(result.reconstruct(1, like=like.to_numpy()), result.imfs[0], 0)
        assert_close(result.to_frame().residue_ch1, result.residue[:, 1], 0)
        assert result.summary().share.sum() == pytest.approx(0 if result is made else 1)
