"""What the objects of MNE and ObsPy know beside their values."""

import pickle
import warnings

import mne
import numpy as np
import obspy
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skvemd import IMFFeatures, IMFStream, VEMDTransformer, eemd, follow, sliding_windows, vemd

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
mne.set_log_level("ERROR")
INFO = mne.create_info(["Fz", "Cz", "Pz"], 50.0, "eeg")


def test_traces_of_different_calib_get_a_warning(x):
    def stream(*gains):
        headers = [{"channel": f"EH{k}", "calib": gain} for k, gain in enumerate(gains)]
        return obspy.Stream(list(map(obspy.Trace, x.T.copy(), headers)))

    fit = VEMDTransformer().fit
    for call in (vemd, fit, lambda mixed: sliding_windows(mixed, 9)):
        with pytest.warns(UserWarning, match="differ in calib, from 1 to 4"):
            call(stream(1, 1, 4))
        call(stream(4, 4, 4))
    with pytest.warns(UserWarning, match="differ in calib"):
        fit([stream(1, 1, 1), stream(4, 4, 4)])


@pytest.mark.parametrize("first", [0, 1234])
def test_no_window_crosses_a_boundary(x, first):
    parts = [mne.io.RawArray(part.T, INFO, first) for part in np.split(x, [110, 130])]
    raw = mne.concatenate_raws(parts).crop(0.1)
    expected = [x[start : start + 50] for start in (5, 55, 130, 180)]
    np.testing.assert_array_equal(sliding_windows(raw, 50, 50), expected)
    with pytest.raises(ValueError, match="126 time steps of signal between its boundaries"):
        sliding_windows(raw, 200)
    with pytest.warns(UserWarning, match="joined from several recordings, as at step 105"):
        vemd(raw)


def test_bad_channels_get_a_warning(x):
    raw = mne.io.RawArray(x.T, INFO)
    raw.info["bads"] = ["Cz"]
    epochs, fit = (
        mne.make_fixed_length_epochs(raw, preload=True),
        VEMDTransformer(sampling_rate=50).fit,
    )
    evoked = mne.EvokedArray(x.T, raw.info)
    for call, data in [
        (vemd, raw),
        (vemd, evoked),
        (fit, epochs),
        (lambda r: sliding_windows(r, 9), raw),
    ]:
        with pytest.warns(UserWarning, match=r"marked as bad, \['Cz'\].*exclude='bads'"):
            call(data)
        call(data.copy().pick("all", exclude="bads"))
    repaired = vemd(raw.copy().pick("all", exclude="bads")).reconstruct(1, like=raw)
    np.testing.assert_array_equal(repaired.get_data("Cz")[0], x[:, 1])
    assert repaired.info["bads"] == ["Cz"]


def test_lazy_epochs_keep_their_events(x):
    x[60, 0] = 100
    raw = mne.io.RawArray(x.T, INFO)
    epochs = mne.Epochs(
        raw, mne.make_fixed_length_events(raw), None, 0, 0.98, None, reject={"eeg": 50}
    )
    with pytest.warns(UserWarning, match=r"1 of the 5 epochs.*drop_bad"):
        assert len(VEMDTransformer(sampling_rate=50).fit_transform(epochs)) == 4
    assert (len(epochs.events), any(epochs.drop_log)) == (5, False)
    assert len(VEMDTransformer(sampling_rate=50).fit_transform(epochs.drop_bad())) == 4


def test_a_cached_pipeline_sees_another_rate_and_other_names(X, tmp_path):
    def run(step, names, memory):
        frames = [pd.DataFrame(x, pd.date_range("2025", periods=64, freq=step), names) for x in X]
        emd = VEMDTransformer(output="imfs", sampling_rate=None, channel_names="auto")
        model = make_pipeline(emd, IMFFeatures(sampling_rate=None), "passthrough", memory=memory)
        return model.fit_transform(frames), model[1].channel_names_

    for step, names in [("20ms", "xyz"), ("10ms", "xyz"), ("10ms", "abc"), ("20ms", "xyz")]:
        table, found = run(step, list(names), str(tmp_path))
        np.testing.assert_array_equal(table, run(step, list(names), None)[0])
        assert found == tuple(names)


def test_a_labelled_stack_is_stored_without_its_class(X):
    stack = VEMDTransformer(output="imfs", channel_names=list("xyz")).fit_transform(X)
    assert b"_class_for" not in pickle.dumps(stack)
    assert pickle.loads(pickle.dumps(stack)).channel_names == ("x", "y", "z")


def with_triggers(x):
    """Noise with a trigger channel, which holds an event's code every 20 steps."""
    codes = np.where(np.arange(len(x)) % 20 == 5, 1 + np.arange(len(x)) // 20 % 2, 0)
    info = mne.create_info(["Fz", "Code", "Pz"], 50.0, ["eeg", "stim", "eeg"])
    return mne.io.RawArray([x[:, 0], codes, x[:, 2]], info)


def test_a_trigger_channel_gets_a_warning_wherever_it_can_leak(x):
    raw = with_triggers(x)
    epochs = mne.Epochs(raw, mne.find_events(raw), None, -0.1, 0.2, None, preload=True)
    emd, tone = VEMDTransformer(sampling_rate=50, scale_channels=True), np.sin(np.arange(len(x)))
    for call, data in [
        (emd.fit, epochs),
        (lambda e: emd.fit([e[k] for k in range(len(e))]), epochs),  # as cross-validation does
        (lambda r: emd.fit([r, r]), raw),
        (lambda r: IMFFeatures(sampling_rate=50).fit([eemd(r, n_trials=2)]), raw),
        (lambda r: sliding_windows(r, 9), raw),
        (lambda r: IMFStream([9], 50).push(r), raw),
        (vemd, raw),
        (lambda r: follow(r.copy().apply_function(lambda v: v + 9 * tone), band=(5, 9)), raw),
    ]:
        with pytest.warns(UserWarning, match=r"stim channel 'Code'.*pick\('data'\)") as caught:
            call(data)
        assert len(caught) == 1
        call(data.copy().pick("data"))
    with pytest.warns(UserWarning, match="stim channel"):
        emd.fit(epochs)
    assert len(emd.transform(epochs)) == len(epochs)  # a fitted model has had its warning


def test_triggers_come_back_untouched(x):
    warnings.filterwarnings("ignore", "signal holds MNE's stim")
    raw = with_triggers(x)
    values = raw.get_data()
    for source in (raw, mne.EvokedArray(values, raw.info), mne.EpochsArray(values[None], raw.info)):
        result = vemd(source, n_imfs=1, channel_names=["Code", "Pz", "Fz"])
        expected = [result.imfs[0, :, 2], values[1], result.imfs[0, :, 1]]
        found = result.reconstruct(1, like=source).get_data().squeeze()
        np.testing.assert_array_equal(found, expected)
    for signal in (values.T, raw.copy().pick("stim")):
        events = mne.find_events(vemd(signal).reconstruct(2, like=raw))
        np.testing.assert_array_equal(events, mne.find_events(raw))


def annotated(x, *notes):
    """A cropped Raw with annotations, each as its text, its first step and its number of steps."""
    texts, starts, lengths = zip(*notes, strict=True)
    annotations = mne.Annotations(np.divide(starts, 50), np.divide(lengths, 50), texts)
    return mne.io.RawArray(x.T, INFO, 1234).set_annotations(annotations)


@pytest.mark.parametrize(
    ("notes", "starts", "place"),
    [
        ([("BAD_ACQ_SKIP", 70, 30)], [0, 100, 150, 200], "in steps 70 to 99"),
        ([("bad_acq_skip", 0, 9), ("BAD_ACQ_SKIP", 200, 56)], [9, 59, 109], "in steps 0 to 8"),
        ([("Edge", 60, 90), ("EDGE of run", 70, 0)], [0, 150, 200], "in steps 60 to 149"),
        ([("New Segment/", 0, 1), ("New Segment/", 70, 1)], [0, 70, 120, 170], "at step 70"),
        ([("boundary", 70, 99)], [0, 70, 120, 170], "at step 70"),  # EEGLAB cut 99 steps out
    ],
)
def test_each_kind_of_break_is_known(x, notes, starts, place):
    raw = annotated(x, *notes)
    np.testing.assert_array_equal(sliding_windows(raw, 50, 50), [x[k : k + 50] for k in starts])
    fit = VEMDTransformer(sampling_rate=50).fit
    for call in (vemd, IMFStream([9], 50).push, lambda r: fit([r])):
        with pytest.warns(UserWarning, match=f"{place} .*sifted as one"):
            call(raw)


def test_artefacts_get_a_warning_and_other_annotations_none(x):
    raw = annotated(x, ("BAD_blink", 70, 10))
    with pytest.warns(UserWarning, match=r"marked as bad, as in steps 70 to 79 \('BAD_blink'"):
        vemd(raw)
    with pytest.warns(UserWarning, match="make_fixed_length_epochs"):
        assert len(sliding_windows(raw, 50, 50)) == 5
    raw = annotated(x, ("New Segment/", 0, 1), ("not bad", 9, 9), ("boundary tone", 70, 0))
    assert len(sliding_windows(raw, 50, 50)) == 5
    np.testing.assert_array_equal(vemd(raw).imfs, vemd(x).imfs)


def test_the_start_time_is_kept(x):
    stream = obspy.read()
    result = pickle.loads(pickle.dumps(vemd(stream, n_imfs=1)))
    assert obspy.UTCDateTime(str(result.start_time)) == stream[0].stats.starttime
    assert list(result.to_frame().index[:2]) == [0, 0.01]
    raw = mne.io.RawArray(x.T, INFO, first_samp=100)
    assert vemd(raw).start_time is vemd(x).start_time is None
    assert vemd(raw.set_meas_date(86400).crop(0.5)).start_time == np.datetime64(
        "1970-01-02T00:00:02.5"
    )
    days = pd.date_range("2025", periods=len(x), tz="Asia/Tokyo")
    assert vemd(x, times=days).start_time == np.datetime64("2024-12-31T15")


def test_a_trace_returns_to_its_file_and_needs_a_rate(x, tmp_path):
    path = str(tmp_path / "a.mseed")
    obspy.Trace((99 * x[:, 0]).astype(np.int32)).write(path)
    stream = obspy.read(path)
    result = vemd(stream)
    result.reconstruct(1, like=stream).write(path)
    np.testing.assert_array_equal(obspy.read(path)[0].data, result.imfs[0, :, 0])
    assert stream[0].stats.mseed.encoding == "STEIM2"
    with pytest.raises(ValueError, match="has no rate"):
        vemd(obspy.Trace(x[:, 0], {"sampling_rate": 0}))
