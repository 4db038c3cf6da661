"""What the objects of MNE and ObsPy know beside their values."""

import pickle

import mne
import numpy as np
import obspy
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline

from skvemd import IMFFeatures, VEMDTransformer, sliding_windows, vemd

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
