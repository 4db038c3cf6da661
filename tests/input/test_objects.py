"""The objects of pandas, polars, xarray, MNE and ObsPy, as recordings and as batches."""

import re
import warnings

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from support import ROOT

from skvemd import MEMDTransformer, VEMDTransformer, local_mean, memd, sliding_windows, vemd

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
NAMES = ("EHZ", "EHN", "EHE")
INFO = mne.create_info(list(NAMES), 50.0, "eeg")


def stamps(x):
    return pd.date_range("2025-03-30 00:59:58", periods=len(x), freq="20ms")


def stream(x, **stats):
    headers = [{"channel": name, "sampling_rate": 50} | stats for name in NAMES]
    return obspy.Stream(list(map(obspy.Trace, x.T.copy(), headers)))


def labelled(x, time=None):
    time = np.arange(len(x)) / 50 if time is None else time
    return xr.DataArray(x, {"time": time, "channel": list(NAMES)})


RECORDINGS = {
    "raw": lambda x: mne.io.RawArray(x.T, INFO, verbose=False),
    "evoked": lambda x: mne.EvokedArray(x.T, INFO, tmin=-0.2, verbose=False),
    "epoch": lambda x: mne.EpochsArray(x.T[None], INFO, verbose=False),
    "stream": stream,
    "traces": lambda x: list(stream(x)),
    "xarray": labelled,
    "xarray, time last": lambda x: labelled(x).T,
    "xarray, dates": lambda x: labelled(x, stamps(x)).rename(time="when").T,
    "dataset": lambda x: labelled(x).to_dataset("channel"),
    "index of dates": lambda x: pd.DataFrame(x, stamps(x), NAMES),
    "index with a zone": lambda x: pd.DataFrame(
        x, stamps(x).tz_localize("UTC").tz_convert("Europe/Berlin"), NAMES
    ),
    "index of durations": lambda x: pd.DataFrame(x, stamps(x) - stamps(x)[0], NAMES),
    "index of seconds": lambda x: pd.DataFrame(x, np.arange(len(x)) / 50, NAMES).rename_axis(
        "time"
    ),
    "pandas column": lambda x: pd.DataFrame(x, columns=NAMES).assign(at=stamps(x)),
    "polars column": lambda x: pl.DataFrame({"at": stamps(x).to_numpy()}).hstack(
        pl.DataFrame(x, list(NAMES), orient="row")
    ),
}


@pytest.mark.parametrize("form", RECORDINGS)
def test_a_recording_keeps_its_rate_times_and_names(x, form):
    result = memd(RECORDINGS[form](x))
    np.testing.assert_array_equal(result.imfs, memd(x).imfs)
    assert (result.sampling_rate, result.channel_names, result.channel_axis) == (50, NAMES, -1)
    steps = np.diff(result.times)
    np.testing.assert_allclose(
        steps / np.timedelta64(1, "s") if steps.dtype.kind == "m" else steps, 0.02
    )
    first = memd(RECORDINGS[form](x), channel_axis=1)
    np.testing.assert_array_equal(first.imfs, result.imfs.swapaxes(1, 2))
    np.testing.assert_array_equal(sliding_windows(RECORDINGS[form](x), 99), sliding_windows(x, 99))


def test_one_channel_objects(x):
    polars = pl.Series("EHZ", x[:, 0])
    timed = [
        stream(x)[0],
        pd.Series(x[:, 0], stamps(x), name="EHZ"),
        labelled(x)[:, 0].rename("EHZ"),
    ]
    for signal in [*timed, polars]:
        result = vemd(signal)
        np.testing.assert_array_equal(result.imfs, vemd(x[:, 0]).imfs)
        assert (result.channel_names, result._signal_axes) == (("EHZ",), "t")
        assert result.sampling_rate == (None if signal is polars else 50)


@pytest.mark.parametrize("axis", [1, 0, -2])
def test_channels_first(x, axis):
    result, usual = vemd(x.T, channel_axis=axis), vemd(x)
    np.testing.assert_array_equal(result.imfs, usual.imfs.swapaxes(1, 2))
    np.testing.assert_array_equal(result.residue, usual.residue.T)
    assert (result.channel_axis, result._signal_axes, usual._signal_axes) == (1, "ct", "tc")
    assert vemd(pd.DataFrame(x.T, NAMES), channel_axis=axis).channel_names == NAMES
    with pytest.warns(UserWarning, match="leave channel_axis at -1"):
        vemd(x[:40], channel_axis=axis)


@pytest.mark.parametrize("form", RECORDINGS)
@pytest.mark.parametrize("axis", [-1, 1])
def test_a_list_of_recordings_is_a_batch(X, form, axis):
    emd = MEMDTransformer(sampling_rate=None, channel_names="auto", channel_axis=axis)
    table = emd.fit_transform([RECORDINGS[form](x) for x in X])
    np.testing.assert_array_equal(table, MEMDTransformer(sampling_rate=50).fit_transform(X))
    assert emd.get_feature_names_out()[0] == "imf1_EHZ_log_energy"
    with pytest.raises(ValueError, match=r"pass \[window\]"):
        emd.transform(RECORDINGS[form](X[0]) if form != "epoch" else X[0])


def test_epochs_and_data_arrays_are_batches(X):
    epochs = mne.EpochsArray(X.swapaxes(1, 2), INFO, verbose=False)
    array = xr.concat([labelled(x) for x in X], "trial")
    orders = [(0, 1, 2), (0, 2, 1), (1, 0, 2), (1, 2, 0), (2, 0, 1), (2, 1, 0)]
    expected = MEMDTransformer(output="imfs").fit_transform(X)
    for batch in [epochs, *(array.transpose(*[array.dims[i] for i in order]) for order in orders)]:
        emd = MEMDTransformer(output="imfs", channel_names="auto", sampling_rate=None)
        np.testing.assert_array_equal(emd.fit_transform(batch), expected)
        assert (emd.channel_names_, emd._sampling_rate) == (NAMES, 50)
        first = emd.set_params(channel_axis=1).fit_transform(batch)
        np.testing.assert_array_equal(first, expected.swapaxes(2, 3))

    def scores(batch, rate):
        pipeline = make_pipeline(MEMDTransformer(sampling_rate=rate), RidgeClassifier())
        return cross_val_score(pipeline, batch, np.arange(6) % 2, cv=3, scoring=margin)

    np.testing.assert_array_equal(scores(epochs, None), scores(X, 50))
    np.testing.assert_array_equal(scores(array, None), scores(X, 50))


def margin(pipeline, X, y):
    return pipeline.decision_function(X).sum()


def test_a_stream_is_a_batch_of_its_traces(x):
    table = VEMDTransformer(sampling_rate=None).fit_transform(stream(x))
    np.testing.assert_array_equal(table, VEMDTransformer(sampling_rate=50).fit_transform(x.T))


@pytest.mark.parametrize(
    "clock",
    [
        lambda t: pl.Series(t.to_numpy()).dt.replace_time_zone("UTC"),
        lambda t: pl.Series((t - t[0]).to_numpy()),
        lambda t: pl.Series(t.to_numpy()).dt.time(),
        lambda t: pl.Series(np.datetime64("2020-01-01") + np.arange(len(t))),
        lambda t: pd.Series(t.tz_localize("Asia/Tokyo")),
        lambda t: pd.Series(t.to_pydatetime(), dtype=object),
        lambda t: pd.Series(t.time),
        lambda t: pd.Series(pd.period_range("2020-01-01", periods=len(t), freq="D")),
    ],
)
def test_a_time_column_is_never_a_channel(x, clock):
    column = clock(stamps(x))
    if isinstance(column, pl.Series):
        frame = pl.DataFrame(x).insert_column(1, column.alias("at"))
    else:
        frame = pd.DataFrame(x).assign(at=column)[[0, "at", 1, 2]]
    np.testing.assert_array_equal(vemd(frame).imfs, vemd(x).imfs)
    assert VEMDTransformer(output="imfs").fit([frame, frame]).n_channels_ == 3
    with pytest.raises(TypeError, match="column 'at' holds times"):
        local_mean(frame)
    with pytest.raises(ValueError, match="make_windows"):
        VEMDTransformer().fit(frame)


@pytest.mark.parametrize("name", ["time", "Time (s)", "seconds_elapsed", "ts", "t", "Unnamed: 0"])
def test_a_column_of_plain_seconds_stays_a_channel_with_a_warning(x, rng, name):
    steps = np.ones(256) if name == "Unnamed: 0" else rng.uniform(0.1, 2, 256)
    frame = pd.DataFrame(x).assign(**{name: steps.cumsum() / 50})
    with pytest.warns(UserWarning, match="of signal holds plain numbers"):
        np.testing.assert_array_equal(vemd(frame).imfs, vemd(frame.to_numpy()).imfs)
    with pytest.warns(UserWarning, match="of X holds plain numbers"):
        assert VEMDTransformer().fit([frame, frame]).n_channels_ == 4
    assert vemd(frame.assign(**{name: x[:, 0]})).imfs.shape[2] == 4  # and no warning


@pytest.mark.parametrize("frequency", ["B", "MS", "BMS", "bh"])
def test_a_calendar_is_even(x, frequency):
    index = pd.date_range("2020", periods=256, freq=frequency)
    indices = [index, index.delete(30)] if frequency == "B" else [index]  # a holiday
    for frame in (pd.DataFrame(x[: len(index)], index) for index in indices):
        np.testing.assert_array_equal(vemd(frame).imfs, vemd(frame.to_numpy()).imfs)
        assert VEMDTransformer(sampling_rate=None).fit([frame]).n_channels_ == 3


@pytest.mark.parametrize(
    "dims", [["sensor", "time", "axis"], ["component", "time", "ch"], ["time", "sample", "ch"]]
)
def test_names_that_leave_a_doubt_move_no_axis(X, dims):
    emd = MEMDTransformer(output="imfs")
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = emd.fit_transform(xr.DataArray(X, dims=dims))
    np.testing.assert_array_equal(found, emd.fit_transform(X))
    assert bool(caught) == (dims[0] == "time")


@pytest.mark.parametrize(
    ("step", "fine", "wrong"),
    [
        (0.01, [100, 1e5, 6000], [50, 128]),
        (20, [50, 0.05], [30]),
        (1, [50, 128], []),
        (np.timedelta64(10, "ms"), [100], [50, 1000, 6000]),
        (np.timedelta64(1, "D"), [1, 7, 365.25], [50]),
    ],
)
def test_a_rate_that_the_times_contradict_gets_a_warning(x, step, fine, wrong):
    times = step * np.arange(256)
    for signal, given in [(x, times), (pd.DataFrame(x, times).rename_axis("time"), None)]:
        for rate in fine:
            assert vemd(signal, times=given, sampling_rate=rate).sampling_rate == rate
        for rate in wrong:
            with pytest.warns(UserWarning, match="the times have a rate of"):
                assert vemd(signal, times=given, sampling_rate=rate).sampling_rate == rate


def test_a_stimulus_channel_is_to_be_dropped(x):
    info = mne.create_info(["Cz", "Pz", "STI 014"], 50.0, ["eeg", "eeg", "stim"])
    with pytest.warns(UserWarning, match="pick") as caught:
        memd(mne.io.RawArray((x * [1e-5, 1e-5, 1]).T, info, verbose=False))
    assert "scale_channels" not in str(caught[0].message)


def test_an_index_is_sifted_as_even_and_a_column_is_not(x, rng):
    jittered = stamps(x) + pd.to_timedelta(rng.uniform(-5, 5, 256), "ms")
    frame, even = pd.DataFrame(x, jittered), vemd(x).imfs
    result = vemd(frame)
    np.testing.assert_array_equal(result.imfs, even)
    np.testing.assert_array_equal(result.times, jittered)
    assert result.sampling_rate == pytest.approx(255 / (jittered[-1] - jittered[0]).total_seconds())
    np.testing.assert_array_equal(vemd(frame.reset_index()).imfs, vemd(x, times=jittered).imfs)
    for index, cure in [(np.roll(jittered, 99), "Sort the"), (np.arange(256.0) ** 2, "Pass them")]:
        with pytest.warns(UserWarning, match=f"uneven.*{cure}"):
            np.testing.assert_array_equal(vemd(frame.set_axis(index)).imfs, even)
        with pytest.warns(UserWarning, match="sample 0 of X are uneven.*make_windows"):
            VEMDTransformer(sampling_rate=None).fit([frame.set_axis(index)])


@pytest.mark.parametrize(
    "index",
    [
        [*stamps(range(255)), "total"],
        [pd.NaT, *stamps(range(255))],
        np.zeros(256),
        np.linspace(-1, 1, 256) * 1.7e308,
        pd.MultiIndex.from_product([[0, 1], stamps(range(128))]),
        pd.period_range("2020", periods=256, freq="M"),
    ],
)
def test_no_index_changes_the_imfs(x, index):
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # that it is uneven
        np.testing.assert_array_equal(vemd(pd.DataFrame(x, index)).imfs, vemd(x).imfs)


def test_a_first_dimension_of_dates_counts_the_samples(X):
    dated = xr.DataArray(X, {"onset": stamps(X)}, ["onset", "sample", "channel"])
    assert MEMDTransformer().fit(dated).n_features_in_ == 64
    with pytest.warns(UserWarning, match="'time', is read as the samples"):
        assert (
            MEMDTransformer().fit(xr.DataArray(X, dims=["time", "lag", "c"])).n_features_in_ == 64
        )


def test_arguments_win_over_the_objects_own(x):
    with pytest.warns(UserWarning, match="own rate is 50 Hz"):
        assert vemd(stream(x), sampling_rate=100).sampling_rate == 100
    assert vemd(stream(x), times=np.arange(256) / 10).sampling_rate == 10
    assert (vemd(x).sampling_rate, vemd(x).times, vemd(pd.DataFrame(x)).channel_names) == (
        None,
    ) * 3


def test_a_stream_must_be_one_recording(x):
    def changed(**stats):
        traces = stream(x)
        traces[1].stats.update(stats)
        return traces

    late = obspy.UTCDateTime(60)
    short = stream(x)
    short[2].data = short[2].data[:-1]
    for bad, cure in [
        (changed(sampling_rate=100), "resample"),
        (short, "256 and 255 time steps.*trim"),
        (stream(x) + stream(x, starttime=late), "merge"),
        (obspy.Stream(), "without traces"),
        ((stream(x) + stream(x, starttime=obspy.UTCDateTime(6))).merge(), "nan_policy"),
    ]:
        with pytest.raises(ValueError, match=cure):
            vemd(bad)
    with pytest.warns(UserWarning, match="start 60 s apart"):
        vemd(changed(starttime=late))
    two_stations = stream(x, station="A") + stream(x, station="B")
    assert vemd(two_stations, n_imfs=1).channel_names[2:4] == (".A..EHE", ".B..EHZ")


def test_what_is_no_recording_is_named(X):
    with pytest.raises(ValueError, match="holds 6 epochs"):
        vemd(mne.EpochsArray(X.swapaxes(1, 2), INFO, verbose=False))
    for frame in [pd.DataFrame, pl.DataFrame]:
        with pytest.raises(ValueError, match=r"signal\['who'\] must hold numbers"):
            vemd(frame({"a": [1.0, 2.0], "who": ["Ada", "Bob"]}))


def test_no_package_is_imported_to_recognise_its_objects():
    folders = [ROOT / "skvemd" / name for name in ("_input", "_time", "_estimators")]
    source = "".join(path.read_text("utf-8") for folder in folders for path in folder.glob("*.py"))
    imported = set(re.findall(r"^ *(?:import|from) (\w+)", source, re.MULTILINE))
    assert imported & {"numpy", "mne", "obspy", "pandas", "polars", "pyarrow", "xarray"} == {
        "numpy"
    }


@pytest.mark.parametrize("dtype", [int, float])
@pytest.mark.parametrize(
    ("units", "seconds"),
    [
        ("hrs since 2000-01-01", 3600),
        ("Hours Since 2000-01-01 00:00 UTC", 3600),
        ("hr @ 2000-01-01", 3600),
        ("3 hours after 2000-01-01", 10800),
        ("msecs since 1970-01-01", 1e-3),
        ("1e-2 s", 0.01),
        ("yrs", 365.25 * 86400),
        ("common_years since 0001-01-01", 365 * 86400),
    ],
)
def test_the_spellings_of_cf(x, units, seconds, dtype):
    time = ("time", np.arange(256, dtype=dtype), {"units": units})
    array = xr.DataArray(x, {"time": time}, ("time", "channel"))
    assert vemd(array, n_imfs=1).sampling_rate == pytest.approx(1 / seconds)
    if "20" in units:  # the origin alone shows that it is the time
        turned = vemd(array.rename(time="valid").T, n_imfs=1)
        assert (turned.sampling_rate, turned.residue.shape) == (pytest.approx(1 / seconds), x.shape)


def test_a_unit_that_cannot_be_read_gets_a_warning(x):
    def rate(units, first=0):
        time = ("time", first + np.arange(256), {"units": units})
        return vemd(xr.DataArray(x[:, 0], {"time": time}, "time"), n_imfs=1).sampling_rate

    for units in ("Stunden seit 2000-01-01", "day as %Y%m%d.%f", "0 s"):
        with pytest.warns(UserWarning, match=f"units='{units}', which is not read"):
            assert rate(units) == 1
    assert rate("samples") == rate("seconds since -50000-01-01", 1.7e12) == 1


def test_rows_that_are_not_read_yet_are_refused(x):
    with pytest.raises(TypeError, match=r"signal.collect\(\)"):
        vemd(pl.LazyFrame(x))


def test_fill_values_that_were_not_decoded_get_a_warning(X):
    X[3, 9, 1] = -9999
    array = xr.DataArray(X, dims=("trial", "time", "channel"), attrs={"_FillValue": -9999})
    vemd(array[0])
    for call, data in [
        (vemd, array[3, :, 1]),
        (vemd, array[3, :, 1].to_dataset(name="a")),
        (VEMDTransformer(scale_channels=False).fit, array),
    ]:
        with pytest.warns(UserWarning, match="holds its _FillValue, -9999.*decode_cf"):
            call(data)


def test_a_record_batch_is_a_table_of_samples(X):
    batch = pa.RecordBatch.from_pandas(pd.DataFrame(X[..., 0]).add_prefix("t"))
    emd = VEMDTransformer()
    np.testing.assert_array_equal(emd.fit_transform(batch), emd.fit_transform(X[..., 0]))


def test_a_transformer_that_was_fitted_on_a_datasets_scalar_still_gets_it(X):
    """0.3.0 read a scalar as a constant channel, as `to_dataarray` does."""
    sets = [
        xr.Dataset({"a": ("time", a), "crs": 4.0, "b": ("time", b)}) for a, b, _ in X.swapaxes(1, 2)
    ]
    as_before = [each.to_dataarray().T for each in sets]
    stored = VEMDTransformer(scale_channels=False).fit(as_before)
    assert np.array_equal(stored.transform(sets), stored.transform(as_before))
    assert VEMDTransformer().fit(sets).n_channels_ == 2
