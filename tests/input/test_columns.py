"""Frames as files leave them, and the guesses about their columns."""

import io
import re
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from pyarrow import csv
from support import assert_close

from skvemd import VEMDTransformer, hilbert, make_windows, sliding_windows, vemd
from skvemd.inspection import band_importances

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
n = np.arange(256)
DATES = pd.date_range("2025-03-30 23:59:58", periods=256, freq="20ms")
READERS = [pd.read_csv, pl.read_csv, csv.read_csv]


def read(reader, text):
    return reader(io.BytesIO(text.encode()))


def assert_is_the_log(frame, x, rate=50):
    windows = make_windows(frame, 128)
    assert_close(windows.X.reshape(x.shape), x, 1e-12)
    assert windows.sampling_rate == pytest.approx(rate)


@pytest.mark.parametrize("reader", READERS)
@pytest.mark.parametrize(
    "stamps",
    [
        DATES.astype(str),
        [date.isoformat() for date in DATES],  # without decimals at a whole second
        DATES.strftime("%Y/%m/%d %H:%M:%S.%f"),
        DATES.strftime("%Y-%m-%dT%H:%M:%S.%fZ"),
        DATES.tz_localize("UTC").tz_convert("Asia/Kolkata").astype(str),
    ],
    ids=lambda stamps: stamps[0],
)
def test_iso_dates_as_text_are_the_time(x, reader, stamps):
    frame = read(reader, pd.DataFrame(x).assign(when=stamps).to_csv(index=False))
    assert_is_the_log(frame, x)
    result = vemd(frame, n_imfs=1)
    assert (result.sampling_rate, result.channel_names) == (50, ("0", "1", "2"))
    np.testing.assert_array_equal(result.times, DATES)


def test_text_in_an_index_and_times_of_day(x):
    for stamps in (DATES.astype(str), DATES.strftime(" %H:%M:%S.%f")):  # which pass midnight
        assert_is_the_log(pd.DataFrame(x, stamps), x)
        assert vemd(pd.DataFrame(x, stamps), n_imfs=1).sampling_rate == 50
    months = pd.DataFrame(x, pd.period_range("2000", periods=256, freq="M").astype(str))
    assert "months" in make_windows(months, 12).clock


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%y %H:%M", "%d.%m.%Y"])
def test_dates_whose_day_and_month_could_be_swapped_are_refused(x, form):
    frame = pd.DataFrame(x).assign(date=pd.date_range("2025", periods=256).strftime(form))
    for call in (vemd, lambda f: make_windows(f, 9), lambda f: make_windows(f, 9, time="date")):
        with pytest.raises((ValueError, TypeError), match="dayfirst"):
            call(frame)
    for call in (vemd, lambda f: make_windows(f, 9)):
        with pytest.warns(UserWarning, match="dayfirst"):
            call(frame.set_index("date"))


def test_one_bad_date_is_named(x):
    stamps = [*DATES.astype(str)[:40], "n/a", *DATES.astype(str)[41:]]
    with pytest.raises(ValueError, match="row 40 is 'n/a'"):
        make_windows(pd.DataFrame(x).assign(when=stamps), 9)


def test_a_date_that_names_a_session_is_no_clock(x):
    frame = pd.DataFrame(x).assign(day=np.repeat(["2025-01-01", "2025-01-09"], 128))
    assert make_windows(frame, 64, group="day").start.tolist() == [0, 64, 128, 192]
    assert make_windows(frame, 64, channels=[0]).sampling_rate == 1


@pytest.mark.parametrize("reader", READERS)
def test_wholly_empty_rows_are_skipped(x, reader):
    lines = pd.DataFrame(x).assign(when=DATES).to_csv(index=False).splitlines()
    frame = read(reader, "\n".join([lines[0], ",,,", *lines[1:99], ",,,", *lines[99:], ",,,"]))
    assert_is_the_log(frame, x)
    assert_close(vemd(frame).reconstruct(), x, 1e-12)
    labelled = "\n".join([lines[0] + ",y,who", *(line + ",a,1" for line in lines[1:]), ",,,,,"])
    assert len(make_windows(read(reader, labelled), 64, label="y", group="who").X) == 4


def test_blank_last_rows_need_no_stamps(x):
    frame = pd.DataFrame(x).reindex(range(300))
    assert make_windows(frame, 4).X.shape == (64, 4, 3)
    assert_close(vemd(frame).reconstruct(), x, 1e-12)
    assert len(vemd(frame, nan_policy="interpolate").residue) == 300


@pytest.mark.parametrize("as_text", [True, False])
def test_a_date_and_a_time_of_day_are_one_stamp(x, as_text):
    hours = pd.date_range("2010", periods=280, freq="h").delete(range(100, 124))
    parts = pd.DataFrame({"Date": hours.date, "Time": hours.time})
    frame = pd.DataFrame(x).join(parts.astype(str) if as_text else parts)
    np.testing.assert_array_equal(make_windows(frame, 70).start, hours[[0, 100, 170]])
    np.testing.assert_array_equal(vemd(frame).times, hours)


def test_dates_that_seldom_change(x):
    assert_is_the_log(pd.DataFrame(x).assign(at=DATES.floor("s")), x)
    frame = pd.DataFrame(x).assign(day=pd.Timestamp("2025"), at=DATES)
    assert vemd(frame).sampling_rate == make_windows(frame, 9, group="day").sampling_rate == 50


def test_clocks_that_agree_need_no_choice(x):
    frame = pd.DataFrame(x).assign(time=17 * 10**17 + 2 * 10**7 * n, seconds_elapsed=n / 50)
    assert_is_the_log(frame, x)
    with pytest.raises(ValueError, match="Choose one"):
        make_windows(frame.assign(seconds_elapsed=n), 9)


def test_a_time_in_days_keeps_its_unit(x):
    assert vemd(x, times=pd.Series(n / 2, name="time_days")).sampling_rate == 2


def test_a_stamp_without_values_is_still_a_step(x):
    x[100] = np.nan
    assert np.isnan(make_windows(pd.DataFrame(x, DATES), 128).X[0, 100]).all()


@pytest.mark.parametrize("stamps", [DATES, DATES.astype(str), n // 4 * 0.08], ids=type)
def test_the_newest_row_may_come_first(x, stamps):
    frame = pd.DataFrame(x).assign(time=stamps)[::-1]
    assert_is_the_log(frame, x)
    assert "newest first" in make_windows(frame, 9).clock
    both = pd.concat([frame.assign(who=1), frame.assign(who=2)])
    assert_close(make_windows(both, 256, group="who").X, [x, x], 0)

    tone = pd.Series(np.sin(n / 3), frame.time[::-1])
    forward, backward = vemd(tone, n_imfs=1), vemd(tone[::-1], n_imfs=1)
    assert backward.sampling_rate == 50
    np.testing.assert_array_equal(backward.times, forward.times[::-1])
    assert_close(backward.reconstruct(), tone[::-1], 1e-12)
    turns = [np.diff(hilbert.instantaneous_phase(each)[0, :, 0]) for each in (forward, backward)]
    assert_close(-turns[1][::-1], turns[0], 1e-3)
    with pytest.warns(UserWarning, match="newest row first"):
        sliding_windows(tone[::-1], 9)


def test_a_pyarrow_table_is_a_frame(x):
    labels = pa.array(["walk"] * 100 + [None] * 28 + ["run"] * 128).dictionary_encode()
    table = pa.table({"at": DATES.tz_localize("UTC"), "a": x[:, 0], "b": x[:, 1], "y": labels})
    windows = make_windows(table, 50, label="y")
    assert (windows.y.tolist(), windows.sampling_rate) == (["walk"] * 2 + ["run"] * 2, 50)
    signals = table.drop_columns("y")
    np.testing.assert_array_equal(vemd(signals).imfs, vemd(x[:, :2]).imfs)
    np.testing.assert_array_equal(vemd(table["a"]).imfs, vemd(x[:, 0]).imfs)
    emd = VEMDTransformer(sampling_rate=None, channel_names="auto").fit([signals])
    assert emd.channel_names_ == ("a", "b")


@pytest.mark.parametrize("name", ["T", "t", "time_in_sun"])
@pytest.mark.parametrize("rise", [np.linspace(20, 25, 256), 20 + n / 50 + (n / 99) ** 2])
def test_a_rising_signal_beside_a_clock_is_a_channel(x, name, rise):
    frame = pd.DataFrame({"x": x[:, 0], name: 3 * rise})
    for log in (frame.set_axis(DATES), frame.assign(at=DATES), frame.assign(time=n / 50)):
        windows = make_windows(log, 128)
        assert (windows.channel_names, windows.sampling_rate) == (["x", name], 50)


def test_a_doubtful_clock_is_announced(x):
    def guess(name, first):
        with pytest.warns(UserWarning, match=f"{name!r} rises"):
            return make_windows(pd.DataFrame({"x": x[:, 0], name: first + n / 50}), 9).sampling_rate

    assert [guess("T", 20), guess("T", 0), guess("t", 20), guess("logger_time", 0)] == [
        1,
        50,
        50,
        1,
    ]
    with pytest.warns(UserWarning, match="'run_time' keeps pace with the time"):
        assert make_windows(pd.DataFrame(x, DATES).assign(run_time=n / 50), 9).X.shape[2] == 4
    assert vemd(pd.DataFrame(x, pd.Index(n, name="epoch"))).sampling_rate is None
    frame = pd.DataFrame({"x": x[:, 0], "T": 20 + n / 50})
    assert make_windows(frame, 9, time="T").sampling_rate == 50
    assert make_windows(frame, 9, channels=["x", "T"]).sampling_rate == 1


@pytest.mark.parametrize(
    "name", ["time_utc", "sample_time", "Device Time (s)", "logger_time", "epoch"]
)
def test_other_names_of_the_time(x, name):
    frame = pd.DataFrame(x).assign(**{name: 1.7e9 + n / 50})
    assert_is_the_log(frame, x)
    assert_is_the_log(frame.set_axis(DATES), x)
    assert make_windows(frame.assign(reaction_time=x[:, 0]), 9).channel_names[-1] == "reaction_time"


@pytest.mark.parametrize("reader", READERS)
def test_a_saved_index_and_an_empty_column_are_left_out_with_a_warning(x, reader):
    frame = read(reader, pd.DataFrame(x).assign(at=DATES, spare=np.nan).to_csv())
    with warnings.catch_warnings(record=True, action="always") as caught:
        assert_is_the_log(frame, x)
    assert ["saved index" in str(caught[0].message), "is empty" in str(caught[1].message)] == [1, 1]
    assert np.isnan(make_windows(frame, 9, channels=["0", "spare"]).X[:, :, 1]).all()


def test_a_counter_stays_a_channel_with_a_warning(x):
    with pytest.warns(UserWarning, match="'Sample Index' seems to count rows"):
        assert make_windows(pd.DataFrame(x).assign(**{"Sample Index": n % 100}), 9).X.shape[2] == 4


def test_the_choice_between_two_date_columns_is_announced(x):
    frame = pd.DataFrame(x).assign(sent=DATES, stored=pd.date_range("2025", periods=256))
    with pytest.warns(UserWarning, match="'sent' is used. Choose one with times="):
        assert vemd(frame).sampling_rate == 50
    assert vemd(frame, times=frame.stored).sampling_rate == pytest.approx(1 / 86400)


def test_one_recording_given_as_a_batch_gets_a_warning(rng):
    values = rng.standard_normal((256, 16))
    frame = pd.DataFrame(values, DATES)
    emd = VEMDTransformer().fit(values)
    for X in (
        frame,
        frame.set_axis(n / 50).rename_axis("time"),
        xr.DataArray(values, dims=["time", "channel"]),
    ):
        for call in (VEMDTransformer().fit, emd.transform):
            with pytest.warns(UserWarning, match="first axis tells the time"):
                call(X)
    assert len(emd.transform(xr.DataArray(values, dims=["trial", "time"]))) == 256


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, pa.table])
@pytest.mark.parametrize("way", [1, -1])
def test_times_of_day_pass_midnight(x, frame, way):
    log = frame({"time": list(DATES.time[::way]), **dict(zip("abc", x[::way].T, strict=True))})
    assert_is_the_log(log, x)
    assert np.ptp(vemd(log, n_imfs=1).times) == DATES[-1] - DATES[0]
    assert vemd(x, times=list(DATES.time), n_imfs=1).sampling_rate == 50


@pytest.mark.parametrize("as_text", [True, False])
def test_times_of_day_over_days_long_pauses_and_groups(x, as_text):
    def log_at(dates):
        return pd.DataFrame(x).assign(time=dates.strftime("%H:%M:%S") if as_text else dates.time)

    assert_is_the_log(log_at(pd.date_range("2025", periods=256, freq="h")), x, 1 / 3600)
    seconds = pd.Timestamp("2025-01-01 07:00") + pd.to_timedelta(n + 50_000 * (n >= 128), "s")
    assert_is_the_log(log_at(seconds), x, 1)
    turns = pd.Timestamp("2025-01-01 23:59") + pd.to_timedelta(n // 2 + n % 2 * 30_000, "s")
    windows = make_windows(log_at(turns).assign(who=n % 2), 128, group="who")
    np.testing.assert_array_equal(windows.X, [x[::2], x[1::2]])
    assert (windows.start / np.timedelta64(1, "s")).tolist() == [86340, 29940]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("sample", n, "count rows"),
        ("ms", 31_000 + 20 * n + n**2 % 3, "count rows"),
        ("Zeit (s)", n / 50, "count rows"),
        ("Zeit (s)", n % 128 / 50, "count rows"),
        ("Zeit (s)", n / 50 + 60 * (n > 99), "count rows"),
        ("tick", (n % 100).astype(np.uint8), "count rows"),
        ("subject", n // 64, "constant over long stretches.* as group"),
        ("weight", np.repeat([71.5, 80.2, 71.5], [100, 100, 56]), "constant over long stretches"),
    ],
)
def test_a_channel_that_tells_the_row_or_the_person_gets_a_warning(x, frame, name, values, message):
    log = frame({"x": x[:, 0], name: values, "y": n // 128})
    with pytest.warns(UserWarning, match=f"{re.escape(repr(name))} .*{message}.*channels="):
        assert make_windows(log, "1s", label="y", sampling_rate=50).channel_names == ["x", name]
    assert make_windows(log, 9, label="y", channels=["x", name]).X.shape[2] == 2


def test_ordinary_channels_get_no_such_warning(rng):
    t = np.arange(3000)
    channels = {
        "dead": 0 * t,
        "walk": rng.standard_normal(3000).cumsum(),
        "sawtooth": t / 77.7 % 1,
        "temperature": (20 + t / 1000 + rng.normal(0, 0.02, 3000)).round(1),
        "counts": rng.poisson(0.01, 3000),
        "rain": rng.poisson(0.1, 3000).cumsum(),
        "pulse": t % 100 < 10,
    }
    assert make_windows(pd.DataFrame(channels), 50).channel_names == list(channels)


@pytest.mark.parametrize(
    "build", [pd.DataFrame, pl.DataFrame, lambda log: pd.DataFrame(log).set_index(["who", "trial"])]
)
@pytest.mark.parametrize("group", [["who", "trial"], ("trial", "who")])
def test_several_columns_name_a_group_together(x, build, group):
    log = {"time": n % 64 / 50, "x": x[:, 0], "who": ["bo"] * 128 + ["al"] * 128}
    windows = make_windows(build(log | {"trial": n // 64 % 2}), 32, group=group)
    assert (windows.groups.tolist(), windows.channel_names) == ([0, 0, 1, 1, 2, 2, 3, 3], ["x"])
    np.testing.assert_array_equal(windows.X.ravel(), x[:, 0])


@pytest.mark.parametrize(
    ("group", "message"),
    [([], "one or more"), (["who", "whom"], "got 'whom'"), (["who", "day"], "missing in row 5")],
)
def test_bad_lists_of_groups_are_refused(x, group, message):
    log = pd.DataFrame(x).assign(who=1, day=np.where(n == 5, np.nan, 1))
    with pytest.raises(ValueError, match=message):
        make_windows(log, 9, group=group)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"sep": ";", "decimal": ","}, 'sep=";", decimal=","'),
        ({"sep": ";"}, 'sep=";"'),
        ({"sep": "\t", "decimal": ","}, r'sep="\\t", decimal=","'),
    ],
)
@pytest.mark.parametrize("names", ["txy", "tx"])
def test_a_file_that_was_split_at_the_wrong_sign_is_refused(x, options, cure, names):
    log = pd.DataFrame(dict(zip(names, [n / 50, *x.T], strict=False)))
    frame = read(pd.read_csv, text := log.to_csv(index=False, **options))
    for call in (
        vemd,
        lambda f: make_windows(f, 9),
        lambda f: VEMDTransformer().fit([f]),
        VEMDTransformer().fit,
        lambda f: vemd(f.iloc[:, 0]),
    ):
        with pytest.raises(ValueError, match=cure):
            call(frame)
    if "decimal" in options:
        for call in (vemd, lambda f: make_windows(f, 9, channels="x", time="x")):
            with pytest.raises((ValueError, TypeError), match='decimal=","'):
                call(pd.read_csv(io.StringIO(text), sep=options["sep"]))
    assert vemd(pd.DataFrame({"x;y": x[:, 0]})).channel_names == ("x;y",)


def fixed_lists(X):
    array = pa.array(X.ravel())
    for size in X.shape[:0:-1]:
        array = pa.FixedSizeListArray.from_arrays(array, size)
    return array


WINDOW_COLUMNS = {
    "polars lists": lambda X: pl.Series("w", X.tolist()),
    "polars arrays": lambda X: pl.Series("w", X),
    "polars objects": lambda X: pl.Series("w", list(X), dtype=pl.Object),
    "pyarrow lists": lambda X: pa.array(X.tolist()),
    "pyarrow chunks": lambda X: pa.chunked_array([fixed_lists(X[:4]), fixed_lists(X)[4:]]),
    "pyarrow tensors": lambda X: pa.FixedShapeTensorArray.from_numpy_ndarray(X),
    "from Parquet": lambda X: pa.array(X.tolist()).to_pandas(),
    "pandas on pyarrow": lambda X: pa.array(X.tolist()).to_pandas(types_mapper=pd.ArrowDtype),
}


class TableKeeper:
    """A classifier that keeps the features of the windows that it is given."""

    classes_ = (0, 1)

    def __init__(self, pick):
        self.pick, self.tables, self.kinds = pick, [], set()

    def predict(self, X):
        self.kinds.add(type(X))
        self.tables.append(VEMDTransformer(features="energy").fit_transform(self.pick(X)))
        return np.zeros(len(self.tables[-1]), int)


@pytest.mark.parametrize("shape", [(10, 16), (10, 16, 2)])
@pytest.mark.parametrize("form", WINDOW_COLUMNS)
def test_a_column_of_windows_of_any_package(form, shape, rng, monkeypatch):
    def tables(data, pick=lambda X: X):
        model = TableKeeper(pick)
        band_importances(model, data, np.arange(10) % 2, cutoffs=[0.2], n_repeats=1, random_state=0)
        assert model.kinds == {type(data)}
        return model.tables

    monkeypatch.setattr("skvemd.inspection._scores._MOST_BLOCKS", 2)  # which saves time
    X = rng.integers(-99, 99, shape)
    column, expected = WINDOW_COLUMNS[form](X), tables(X)
    build = {"polars": pl.DataFrame, "pyarrow": pa.table}.get(form.split()[0], pd.DataFrame)
    np.testing.assert_array_equal(tables(column), expected)
    np.testing.assert_array_equal(
        tables(build({"age": np.arange(10), "w": column}), lambda X: X["w"]), expected
    )
    table = VEMDTransformer(features="energy").fit_transform(build({"w": column}))
    np.testing.assert_array_equal(table, expected[0])


@pytest.mark.parametrize("build", [pl.Series, pa.array])
def test_a_column_of_lists_may_be_ragged_and_have_gaps(build, X):
    windows, lists = [X[0], X[1, :50]], [X[0].tolist(), X[1, :50].tolist()]
    windows[0][7, 1], lists[0][7][1] = np.nan, None
    emd = VEMDTransformer(nan_policy="interpolate")
    np.testing.assert_array_equal(emd.fit_transform(build(lists)), emd.fit_transform(windows))
    with pytest.raises(ValueError, match="no window in row 2"):
        emd.transform(build([*lists, None]))
