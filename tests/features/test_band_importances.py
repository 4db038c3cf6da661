"""`band_importances` finds what was planted, and nothing where there is nothing."""

import copy
import pickle

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from joblib import parallel_config
from matplotlib.figure import Figure
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.ensemble import VotingClassifier
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import get_scorer, make_scorer
from sklearn.model_selection import (
    FixedThresholdClassifier,
    GridSearchCV,
    TunedThresholdClassifierCV,
)
from sklearn.multiclass import OneVsRestClassifier
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer
from support import assert_close

from skvemd import VEMDTransformer
from skvemd.inspection import _band_importances, band_importances, describe_features
from skvemd.inspection._scores import Judge, margin_of_error
from skvemd.inspection._swaps import draw_donors, split_into_bands
from skvemd.plotting import plot_importances

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
mne.set_log_level("ERROR")
RNG = np.random.default_rng(0)
Y = RNG.permutation(200) % 2
WINDOWS = RNG.standard_normal((200, 64, 2))
WINDOWS[..., 1] += (
    2 * Y[:, None] * np.sin(2 * np.pi * (11 * np.arange(64) / 64 + RNG.random((200, 1))))
)
OPTIONS = {"cutoffs": [16, 8], "sampling_rate": 64, "random_state": 0}


def spectra(X):
    return np.abs(np.fft.rfft(X, axis=1)).reshape(len(X), -1)


def fitted(last, y=Y):
    return make_pipeline(FunctionTransformer(spectra), last).fit(WINDOWS[:100], y[:100])


def standing_out(drops):
    return np.argwhere(np.abs(drops.importances_mean) > drops.importances_error).tolist()


@pytest.fixture(scope="module")
def found():
    return band_importances(fitted(RidgeClassifier(100)), WINDOWS[100:], Y[100:], **OPTIONS)


def test_a_planted_tone_comes_out_first_by_far(found):
    assert (standing_out(found), standing_out(found.bands)) == ([[1, 1]], [[1]])
    assert standing_out(found.channels) == [[1]]
    second, first = np.sort(np.abs(found.importances_mean), axis=None)[-2:]
    assert (first, second) == pytest.approx((0.5, 0), abs=0.05)
    assert (found.importances.shape, found.bands.importances.shape) == ((3, 2, 3), (3, 3))
    assert found.band_names == ["16–32 Hz", "8–16 Hz", "0–8 Hz"]
    assert (found.baseline_score, found.scoring, list(found.cutoffs)) == (1, "accuracy", [16, 8])


def test_a_column_of_windows_among_others(found):
    frame = pd.DataFrame({"age": np.zeros(200), "window": list(WINDOWS)})
    as_spectra = FunctionTransformer(lambda column: spectra(np.stack(column)))
    columns = ColumnTransformer([("spectra", as_spectra, "window")], remainder="passthrough")
    model = make_pipeline(columns, RidgeClassifier(100)).fit(frame[:100], Y[:100])
    drops = band_importances(model, frame[100:], Y[100:], **OPTIONS)
    assert_close(drops.importances, found.importances, 1e-9)
    np.testing.assert_array_equal(np.stack(frame.window), WINDOWS)


def test_shuffled_labels_show_nothing():
    y = np.random.default_rng(1).permutation(Y)
    nothing = band_importances(fitted(RidgeClassifier(), y), WINDOWS[100:], y[100:], **OPTIONS)
    assert np.abs(nothing.importances_mean).max() > 0.02
    assert not any(map(standing_out, (nothing, nothing.bands, nothing.channels)))


def test_a_regressor_and_any_number_of_jobs():
    model, options = fitted(Ridge(100)), OPTIONS | {"n_repeats": 1}
    alone = band_importances(model, WINDOWS[100:], Y[100:], **options)
    assert (standing_out(alone), alone.scoring) == ([[1, 1]], "r2")
    with parallel_config("threading"):
        shared = band_importances(model, WINDOWS[100:], Y[100:], n_jobs=2, **options)
    np.testing.assert_array_equal(shared.importances_error, alone.importances_error)


class Echo:
    """A regressor whose input is its prediction."""

    def predict(self, X):
        return X


def judge_of(model, values, y, scoring):
    return Judge(model, values, lambda values: values, y, scoring, np.random.default_rng(0))


def squared_errors(y, near, far, scoring="neg_mean_squared_error"):
    """The scores of two predictions."""
    judge = judge_of(Echo(), near, y, scoring)
    return *judge.baseline.values(), *judge([lambda: far]).values()


def test_the_error_is_that_of_a_paired_t_test_with_what_chance_gives(rng):
    y, near, far = rng.standard_normal((3, 30)) * [[1], [0.1], [2]]
    before, after = squared_errors(y, y + near, y + far)
    chance = min(before.by_chance - after.by_chance, before.each[0] - after.each[0])
    expected = 2.04523 * np.std(far**2 - near**2, ddof=1) / np.sqrt(30)
    assert margin_of_error(before, after, 1) - chance == pytest.approx(expected, rel=1e-5)
    assert margin_of_error(before, after, 10) - chance > 1.4 * expected
    assert margin_of_error(before, before, 1) == pytest.approx(3 * 2 * y.var() / 30, rel=0.2)

    directly = squared_errors(y, y + near, y + far, lambda _, X, y: -np.mean((X - y) ** 2))
    assert margin_of_error(*directly, 1) == pytest.approx(margin_of_error(before, after, 1))

    y = rng.standard_normal(3000)  # a swap that only shifts the predictions takes no knowledge away
    before, after = squared_errors(y, 0 * y, 0 * y + 2)
    assert 3.5 < before.each[0] - after.each[0] < margin_of_error(before, after, 1)
    before, after = squared_errors(y, y, y / 2)  # this one helps with wrong labels
    assert margin_of_error(before, after, 1) < 0.1 * (before.each[0] - after.each[0])


@pytest.mark.parametrize(
    "scoring", ["roc_auc", "neg_log_loss", "f1", lambda m, X, y: m.score(X, y)]
)
def test_scorers_see_what_they_would_see_of_the_model(scoring):
    model, rows = fitted(LogisticRegression(C=1e-4)), np.argsort(Y[100:])[-55:] + 100
    rows = np.delete(rows, np.flatnonzero(Y[rows] == 0)[1:])  # a class of one sample
    judge = judge_of(model, WINDOWS[rows], Y[rows], scoring)
    (scores,) = judge([lambda: WINDOWS[rows]] * 2).values()
    assert scores.each == pytest.approx([get_scorer(scoring)(model, WINDOWS[rows], Y[rows])] * 2)


def test_a_search_brings_its_scoring():
    scoring = {"right": "balanced_accuracy", "other": "f1"}
    search = GridSearchCV(RidgeClassifier(), {}, scoring=scoring, refit="right", cv=2)
    search.fit(spectra(WINDOWS), Y)
    for model in (search, FrozenEstimator(search)):
        assert list(judge_of(model, spectra(WINDOWS), Y, None).baseline) == ["balanced_accuracy"]
    table, y = spectra(WINDOWS), Y | (np.arange(200) < 90)  # for which the two accuracies differ
    own = judge_of(search, table, y, lambda model, X, y: model.score(X, y)).baseline
    assert own["score"].each == search.score(table, y)


def test_several_scores_are_those_of_separate_calls():
    def run(scoring):
        options = OPTIONS | {"cutoffs": [16], "n_repeats": 1, "scoring": scoring}
        return band_importances(model, WINDOWS[100:112], Y[100:112], **options)

    def both(model, X, y):
        return {name: get_scorer(name)(model, X, y) for name in names}

    model, names = fitted(LogisticRegression()), ["accuracy", "neg_brier_score"]
    alone = {name: run(name) for name in names}
    for scoring in (names, {name: get_scorer(name) for name in names}, both):
        found = run(scoring)
        assert list(found) == [each.scoring for each in found.values()] == names
        for name in names:
            assert_close(found[name].importances, alone[name].importances, 0)
            assert_close(found[name].importances_error, alone[name].importances_error, 0)
    with pytest.raises(ValueError, match="of several scores only one"):
        plot_importances(found)


@pytest.mark.parametrize(
    "scoring",
    [
        lambda model, X, y: np.mean(model[-1].predict(spectra(X)) == y.to_numpy()),
        make_scorer(
            lambda y, found, weights: weights @ (y.to_numpy() == found), weights=[0.01] * 100
        ),
    ],
)
def test_a_scorer_may_need_the_real_model_or_all_samples(scoring, monkeypatch):
    monkeypatch.setattr("skvemd.inspection._scores._MOST_BLOCKS", 8)  # which saves time
    model, y = fitted(RidgeClassifier(100)), pd.Series(Y[100:])
    drops, expected = (
        band_importances(model, WINDOWS[100:], y, **OPTIONS, scoring=each, n_repeats=1)
        for each in (scoring, None)
    )
    assert_close(drops.importances, expected.importances, 1e-9)
    assert_close(drops.importances_error, expected.importances_error, 1e-9)


@settings(max_examples=10)
@given(st.lists(st.integers(1, 40), min_size=2, max_size=4), st.integers(0, 99))
def test_swapping_all_bands_gives_each_sample_its_donors_channel(lengths, seed):
    rng, lengths = np.random.default_rng(seed), np.array(lengths)
    values = rng.standard_normal((len(lengths), lengths.max(), 2))
    values[np.arange(lengths.max()) >= lengths[:, None]] = np.nan
    donors = draw_donors(len(lengths), rng)
    assert sorted(donors) == list(range(len(lengths)))
    assert (donors != np.arange(len(lengths))).all()
    bands = split_into_bands(values, lengths, np.array([0.2, 0.1]), None)
    swapped = bands.swapped((range(3), range(1, 2)), donors)
    np.testing.assert_array_equal(swapped[..., 0], values[..., 0])
    np.testing.assert_array_equal(np.isnan(swapped), np.isnan(values))
    for sample, length, donor in zip(swapped, lengths, donors, strict=True):
        expected = np.pad(values[donor, : lengths[donor], 1], (0, 40), "symmetric")
        assert_close(sample[:length, 1], expected[:length], 1e-12)


def test_a_tone_stays_in_its_band_and_channel():
    values = np.zeros((1, 256, 2))
    values[0, :, 1] = np.sin(2 * np.pi * 0.088 * np.arange(256))
    sizes = split_into_bands(values, np.array([256]), 0.25 / 2 ** np.arange(4), None).stacks
    expected = np.outer([0, 0, 1, 0, 0], [0, 0.5**0.5])
    assert_close(sizes.std(axis=(2, 3)), expected, 0.03)
    assert not sizes[:, 0].any()


class Spy:
    """Keeps what it is asked to predict, in the terms of skvemd."""

    classes_ = (0, 1)

    def __init__(self, channel_axis):
        self.reader = VEMDTransformer(
            cutoffs=[0.2], features="energy", channel_axis=channel_axis, nan_policy="interpolate"
        )
        self.kinds, self.tables = [], []

    def predict(self, X):
        self.kinds.append(type(X))
        self.tables.append(self.reader.fit_transform(X))
        return np.zeros(len(self.tables[-1]), int)


SMALL = WINDOWS[:10, :32]
ONE, RAGGED = SMALL[..., 0], [x[: 32 - k % 3] for k, x in enumerate(SMALL)]
PADDED = np.where(np.arange(32)[:, None] < 32 - np.arange(10)[:, None, None] % 3, SMALL, np.nan)
EPOCHS = mne.EpochsArray(SMALL.swapaxes(1, 2), mne.create_info(["a", "b"], 1.0, "eeg"))
FRAMES = [pd.DataFrame(x, columns=["a", "b"]).iloc[:, :: (-1) ** k] for k, x in enumerate(SMALL)]
FORMS = {
    "channels first": (SMALL.swapaxes(1, 2), SMALL),
    "epochs": (EPOCHS, SMALL),
    "list of epochs": ([EPOCHS[:4], EPOCHS[4:]], SMALL),
    "xarray": (xr.DataArray(SMALL.transpose(1, 0, 2), dims=("time", "trial", "channel")), SMALL),
    "frames": (FRAMES, SMALL),
    "ragged": (RAGGED, PADDED),
    "series of windows": (pd.Series(RAGGED), PADDED),
    "2-D": (ONE, ONE[..., None]),
    "pandas": (pd.DataFrame(ONE).add_prefix("t"), ONE[..., None]),
    "polars": (pl.DataFrame(ONE), ONE[..., None]),
    "stream": (obspy.Stream([obspy.Trace(x.copy()) for x in ONE]), ONE[..., None]),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_model_gets_each_form_as_it_would_get_the_array(form, monkeypatch):
    monkeypatch.setattr("skvemd.inspection._scores._MOST_BLOCKS", 2)  # which saves time
    spies = Spy(1 if form == "channels first" else -1), Spy(-1)
    before = copy.deepcopy(FORMS[form][0])
    for spy, X in zip(spies, FORMS[form], strict=True):
        options = {"channel_axis": spy.reader.channel_axis, "n_repeats": 1, "random_state": 0}
        band_importances(spy, X, Y[:10], cutoffs=[0.2], **options)
    assert set(spies[0].kinds) == {type(before)}
    assert len(spies[0].tables) == (4 if FORMS[form][1].shape[2] == 1 else 9)
    assert_close(spies[0].tables, spies[1].tables, 1e-9)
    assert not np.allclose(spies[0].tables[0], spies[0].tables[1])
    reader = spies[0].reader
    assert_close(reader.transform(FORMS[form][0]), reader.transform(before), 0)


def test_the_model_or_the_samples_tell_rate_layout_and_names():
    def labels(X, edges, **options):
        model = make_pipeline(VEMDTransformer(features="energy", **options), RidgeClassifier())
        result = band_importances(model.fit(X, Y[:10]), X, Y[:10], cutoffs=edges, n_repeats=1)
        return result.band_names[-1], result.channel_names

    options = {"cutoffs": [9], "sampling_rate": 50, "channel_axis": 1, "channel_names": ["x", "y"]}
    assert labels(SMALL.swapaxes(1, 2), "dyadic", **options) == ("0–3.12 Hz", ["x", "y"])
    assert labels(SMALL.swapaxes(1, 2), "half_octave", **options)[0] == "0–4.38 Hz"
    days = pd.date_range("2025", periods=32)
    assert labels([pd.Series(x, days, name="a") for x in ONE], ["7D"]) == ("over 7 days", ["a"])
    assert labels(ONE, "learn")[0].endswith("cycles a step")


WRAPPERS = {
    "frozen": lambda model, fit: FrozenEstimator(fit(model)),
    "frozen step": lambda model, fit: fit(make_pipeline(FrozenEstimator(fit(model)[0]), model[1])),
    "calibrated": lambda model, fit: fit(CalibratedClassifierCV(model, cv=2)),
    "calibrated later": lambda model, fit: fit(
        CalibratedClassifierCV(FrozenEstimator(fit(model)), cv=2)
    ),
    "tuned": lambda model, fit: fit(
        TunedThresholdClassifierCV(GridSearchCV(model, {}, cv=2), cv=2)
    ),
    "fixed": lambda model, fit: fit(FixedThresholdClassifier(model)),
    "passthrough": lambda model, fit: fit(make_pipeline("passthrough", None, model)),
    "vote": lambda model, fit: fit(VotingClassifier([("a", model), ("b", "drop"), ("c", model)])),
    "one against the rest": lambda model, fit: fit(OneVsRestClassifier(model)),
}


@pytest.mark.parametrize("wrapper", [*WRAPPERS, "union"])
def test_wrappers_hide_neither_rate_nor_layout_nor_columns(wrapper, monkeypatch):
    monkeypatch.setattr("skvemd.inspection._scores._MOST_BLOCKS", 2)  # which saves time
    X, y = WINDOWS[:12, :32].swapaxes(1, 2), np.arange(12) % 2
    options = {"cutoffs": [9], "sampling_rate": 50, "channel_axis": 1, "channel_names": ["x", "y"]}
    emd = VEMDTransformer(features="energy", **options)
    if wrapper == "union":
        model = make_pipeline(make_union(emd, emd), LogisticRegression()).fit(X, y)
    else:
        model = WRAPPERS[wrapper](make_pipeline(emd, LogisticRegression()), lambda m: m.fit(X, y))
        assert pd.DataFrame(describe_features(model)).equals(
            pd.DataFrame(describe_features(emd.fit(X)))
        )
    found = band_importances(model, X, y, cutoffs=[10], n_repeats=1)
    assert (found.band_names, found.channel_names) == (["10–25 Hz", "0–10 Hz"], ["x", "y"])
    assert found.scoring == "accuracy"


def test_a_leak_through_the_triggers_is_shown():
    y, info = np.arange(12) % 2, mne.create_info(["a", "code"], 1.0, ["eeg", "stim"])
    raws = [
        mne.io.RawArray([x[:, 0], k * 9.0 * (x[:, 1] > 1)], info)
        for x, k in zip(WINDOWS, y, strict=False)
    ]
    with pytest.warns(UserWarning, match="stim channel"):
        model = make_pipeline(VEMDTransformer(features="signal"), RidgeClassifier()).fit(raws, y)
    found = band_importances(model, raws, y, cutoffs=[0.1], n_repeats=1, random_state=0)
    assert found.channels.importances_mean[1] > 0.3


def test_channels_are_matched_to_the_models_by_name():
    names = {"channel": ["a", "b"]}
    array = xr.DataArray(WINDOWS[:60], names, ("trial", "time", "channel"))
    emd = VEMDTransformer(cutoffs=[16, 8], sampling_rate=64, features="energy")
    model = make_pipeline(emd, RidgeClassifier()).fit(array, Y[:60])
    result = band_importances(model, array[..., ::-1], Y[:60], n_repeats=1, **OPTIONS)
    assert (result.channel_names, standing_out(result)) == (["a", "b"], [[1, 1]])


def test_progress_is_shown_unless_it_is_turned_off(monkeypatch, capsys):
    monkeypatch.setattr(_band_importances, "_PATIENCE", 0)
    for verbose in (True, False):
        band_importances(Spy(-1), ONE, Y[:10], cutoffs=[0.2], n_repeats=1, verbose=verbose)
        assert ("3/3" in capsys.readouterr().err) == verbose


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cutoffs": "track"}, "the same in every sample"),
        ({"cutoffs": None}, "the same in every sample"),
        ({"cutoffs": [8]}, "give sampling_rate"),
        ({"cutoffs": ["2s"]}, "length of a time step is not known"),
        ({"y": Y[:9]}, "each of the 10 samples"),
        ({"X": WINDOWS[:5], "y": Y[:5]}, "at least 10"),
        ({"n_repeats": 0}, "n_repeats"),
        ({"random_state": "a"}, "random_state"),
        ({"scoring": ["f1", "f1"]}, "Duplicate"),
        ({"scoring": 3}, "'scoring' parameter"),
        ({"scoring": lambda model, X, y: np.nan}, "one finite number"),
        ({"model": Echo()}, "say how to score it"),
        ({"model": make_pipeline(VEMDTransformer(), Ridge())}, "not fitted"),
    ],
)
def test_bad_arguments(change, message):
    arguments = {"model": fitted(RidgeClassifier()), "X": WINDOWS[:10], "y": Y[:10]}
    with pytest.raises((ValueError, TypeError, NotFittedError), match=message):
        band_importances(**arguments | change)


def test_the_picture_colours_only_what_is_beyond_its_error(found):
    found = pickle.loads(pickle.dumps(found))
    found.channel_names = ["$x^$", "y"]
    for given_axes in (
        None,
        Figure().add_subplot(1, 2, 2),
        Figure().add_axes((0.2, 0.1, 0.5, 0.5)),
    ):
        ax = plot_importances(found, ax=given_axes)
        assert given_axes in (None, ax)
    assert np.argwhere(~ax.images[0].get_array().mask).tolist() == [[1, 1]]
    drop, error = found.importances_mean[1, 1], found.importances_error[1, 1]
    assert ax.texts[3].get_text() == f"{drop:.2f}\n±{error:.2f}"
    above, beside = ax.figure.axes[1:3]
    assert_close([bar.get_height() for bar in above.patches], found.channels.importances_mean, 0)
    assert_close([bar.get_width() for bar in beside.patches], found.bands.importances_mean, 0)
    assert "accuracy" in above.get_title()
    ax.figure.draw_without_rendering()
    with pytest.raises(ValueError, match="band_importances alone"):
        plot_importances({"importances_mean": found.importances_mean})
