"""Channel names and sampling rates, from the input to the feature table."""

import pickle
import warnings

import mne
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skvemd import IMFFeatures, IMFSelector, MEMDTransformer, VEMDTransformer, hilbert, vemd
from skvemd._features.table import GROUPS
from skvemd.inspection import describe_features

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")
NAMES = ["x", "y", "z"]


def frames(X, names=NAMES, rate=None):
    times = None if rate is None else pd.to_timedelta(np.arange(X.shape[1]) / rate, "s")
    return [pd.DataFrame(x, times, names) for x in X]


def epochs(X, names=NAMES, rate=50):
    return mne.EpochsArray(X.swapaxes(1, 2), mne.create_info(names, rate, "eeg"), verbose=False)


@pytest.mark.parametrize(
    "wrap", [frames, epochs, lambda X, names: [pl.DataFrame(x, names, orient="row") for x in X]]
)
def test_channels_are_matched_by_name(X, wrap):
    emd = VEMDTransformer(features="energy", sampling_rate=None).fit(wrap(X, NAMES))
    expected = emd.transform(X)
    np.testing.assert_array_equal(emd.transform(wrap(X[..., [2, 0, 1]], ["z", "x", "y"])), expected)
    assert emd.get_feature_names_out()[0] == "imf1_ch0_log_energy"
    with pytest.warns(UserWarning, match=r"\['x', 'y', 'w'\], but .* fitted on \['x', 'y', 'z'\]"):
        np.testing.assert_array_equal(emd.transform(wrap(X, ["x", "y", "w"])), expected)
    with pytest.raises(ValueError, match=r"fitted on 3, \['x', 'y', 'z'\]"):
        emd.transform(wrap(X[..., :2], NAMES[:2]))


@pytest.mark.parametrize("names", [NAMES, [0, 1, 2]])
def test_samples_of_one_batch_are_matched_too(X, names):
    mixed = [
        frame.iloc[: 64 - i, np.roll([0, 1, 2], i)] for i, frame in enumerate(frames(X, names))
    ]
    expected = MEMDTransformer().fit_transform([x[: 64 - i] for i, x in enumerate(X)])
    np.testing.assert_array_equal(MEMDTransformer().fit_transform(mixed), expected)
    with pytest.warns(UserWarning, match="Sample 6 of X has the channel names"):
        MEMDTransformer().fit([*mixed, *frames(X, ["a", "b", "c"])])


def test_repeated_names_and_named_series_count_by_position(X):
    emd = MEMDTransformer(channel_names="auto")
    with pytest.warns(UserWarning, match="found no distinct names"):
        table = emd.fit_transform(frames(X, ["a", "a", "b"]))
    np.testing.assert_array_equal(table, MEMDTransformer().fit_transform(X))
    assert emd.channel_names_ is None
    assert (
        emd.fit([pd.Series(x[:, 0], name=f"s{i}") for i, x in enumerate(X)]).channel_names_ is None
    )


def test_a_list_renames_or_orders(X):
    plain, backwards = (
        MEMDTransformer().fit_transform(X),
        [frame[NAMES[::-1]] for frame in frames(X)],
    )
    for names, fitted_on in [(NAMES, X), (NAMES, backwards), (["a", "b", "c"], frames(X))]:
        emd = MEMDTransformer(channel_names=names)
        np.testing.assert_array_equal(emd.fit_transform(fitted_on), plain)
        np.testing.assert_array_equal(emd.transform(backwards), plain)
        assert emd.get_feature_names_out()[1] == f"imf1_{names[1]}_log_energy"
    result = vemd(backwards[0], channel_names=NAMES)
    np.testing.assert_array_equal(result.imfs, vemd(X[0]).imfs)
    assert (
        result.channel_names
        == vemd(X[0], channel_names=np.array(NAMES)).channel_names
        == ("x", "y", "z")
    )


@pytest.mark.parametrize("output", ["flat", "channels"])
def test_names_reach_the_lossless_outputs(X, output):
    emd = MEMDTransformer(output=output, channel_names="auto").fit(frames(X))
    assert emd.get_feature_names_out()[1].startswith("imf1_y")


@pytest.mark.parametrize("between", [[], [IMFSelector(None, "imfs")]], ids=["direct", "selector"])
def test_names_and_rate_pass_through_a_pipeline(X, between, tmp_path):
    options = {"channel_names": "auto", "sampling_rate": None}
    expected = VEMDTransformer(**options).set_output(transform="pandas").fit_transform(epochs(X))
    for _ in range(2):  # the second fit reads the cache
        last = IMFFeatures(**options).set_output(transform="pandas")
        first = VEMDTransformer(output="imfs", **options)
        pipeline = make_pipeline(first, *between, last, memory=str(tmp_path))
        pd.testing.assert_frame_equal(pipeline.fit_transform(frames(X, rate=50)), expected)
    pipeline = pickle.loads(pickle.dumps(pipeline))
    for names in [pipeline.get_feature_names_out(), describe_features(pipeline).name]:
        assert list(names) == list(expected.columns)


def test_imf_features_take_a_list_after_any_choice_of_slots(X):
    steps = [VEMDTransformer(output="imfs"), IMFSelector([1, 2, 3], "imfs")]
    pipeline = make_pipeline(*steps, IMFFeatures(channel_names=NAMES)).fit(X)
    assert pipeline.get_feature_names_out()[2] == "imf1_z_log_energy"


def test_a_stack_keeps_its_labels_only_while_they_are_right(X):
    emd = VEMDTransformer(output="imfs", channel_names="auto")
    stack = emd.fit_transform(frames(X))
    table = IMFFeatures().fit(stack)
    assert table.channel_names_ == ("x", "y", "z")
    for changed in [stack[..., ::-1], stack + 1]:
        with pytest.warns(UserWarning, match="found no names"):
            assert IMFFeatures(channel_names="auto").fit(changed).channel_names_ is None
    assert type(stack.sum()) is np.float64
    assert type(VEMDTransformer(output="imfs").fit_transform(frames(X))) is np.ndarray
    backwards = emd.fit_transform(frames(X[..., ::-1], NAMES[::-1]))
    np.testing.assert_array_equal(table.transform(backwards), table.transform(backwards[..., ::-1]))
    with pytest.warns(UserWarning, match="matched by position"):
        table.transform(emd.fit_transform(frames(X, ["a", "b", "c"])))
    with pytest.warns(UserWarning, match="found no rate"):
        IMFFeatures(sampling_rate=None).fit(stack)


def test_a_rate_that_the_input_carries_is_not_passed_over_in_silence(X):
    with pytest.warns(UserWarning, match="cycles a step.*rate of 50: pass sampling_rate=None"):
        table = VEMDTransformer().fit_transform(epochs(X))
    np.testing.assert_array_equal(table, VEMDTransformer().fit_transform(X))
    with pytest.raises(ValueError, match=r"Nyquist.*rate of 50: pass sampling_rate=None"):
        VEMDTransformer(cutoffs=[12, 5]).fit(frames(X, rate=50))
    with pytest.warns(UserWarning, match="own rate is 50 Hz"):
        VEMDTransformer(sampling_rate=100).fit(epochs(X))
    emd = VEMDTransformer(cutoffs=[12, 5], sampling_rate=None).fit(epochs(X))
    np.testing.assert_allclose(emd.cutoffs_, [12, 5])
    VEMDTransformer(output="imfs").fit(epochs(X))  # has no frequencies


def test_other_rates_than_at_fit_are_named(X):
    mixed = frames(X, rate=50) + frames(X[:1], rate=100)
    with pytest.raises(ValueError, match="Sample 6 of X has a sampling rate of 100, but others"):
        VEMDTransformer(sampling_rate=None).fit(mixed)
    for emd, other in [
        (VEMDTransformer(sampling_rate=None).fit(epochs(X)), mixed),
        (VEMDTransformer(sampling_rate=50).fit(X), epochs(X, rate=100)),
    ]:
        with pytest.warns(UserWarning, match="rate of 100, but the transformer was fitted at 50"):
            emd.transform(other)


@pytest.mark.parametrize("output", ["imfs", "flat", "channels"])
def test_a_rate_that_stacks_do_not_use_warns(X, output):
    for cutoffs in [None, "track"]:
        with pytest.warns(UserWarning, match="sampling_rate has no effect"):
            VEMDTransformer(output=output, cutoffs=cutoffs, sampling_rate=50).fit(X)
    assert VEMDTransformer(output=output, cutoffs=[9], sampling_rate=50).fit(X).cutoffs_[0] == 9


@pytest.mark.parametrize("group", GROUPS)
def test_a_rate_warns_exactly_if_it_changes_nothing_in_the_table(X, group):
    stacks = VEMDTransformer(output="imfs").fit_transform(X)
    for step, data in [(VEMDTransformer, X), (IMFFeatures, stacks)]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            fits = [step(features=[group], sampling_rate=rate).fit(data) for rate in (1.0, 50)]
        one, other = (np.append(fit.transform(data), describe_features(fit).high) for fit in fits)
        warned = any("sampling_rate has no effect" in str(warning.message) for warning in caught)
        assert warned == np.array_equal(one, other, equal_nan=True)


@pytest.mark.parametrize("step", [IMFSelector, IMFFeatures])
@pytest.mark.parametrize("shape", [(64, 128), (32, 64), (64, 64)])
def test_stacks_with_channels_first_are_not_misread_in_silence(rng, step, shape):
    emd = VEMDTransformer(cutoffs="learn", output="imfs", channel_axis=1)
    stacks = emd.fit_transform(rng.standard_normal((2, *shape)))
    with pytest.warns(UserWarning, match="{} time steps of {} .*channel_axis=1".format(*shape)):
        step().fit(stacks)
    assert step(channel_axis=1).fit(stacks).n_channels_ == shape[0]
    assert step().fit(rng.standard_normal((2, 3, 64, 128)).cumsum(axis=2)).n_channels_ == 128


def test_nor_are_smooth_signals(rng):
    X = rng.standard_normal((2, 64, 128)).cumsum(axis=2)
    with pytest.warns(UserWarning, match="64 time steps of 128 channels.*channel_axis=1"):
        VEMDTransformer(output="imfs").fit(X)


def test_hilbert_has_one_unit_for_a_stack_and_its_slices(X):
    stacks = VEMDTransformer(output="imfs", sampling_rate=None).fit_transform(epochs(X))
    whole = hilbert.mean_frequency(stacks)
    np.testing.assert_allclose(hilbert.mean_frequency(stacks[:, :-1]), whole[:, :-1])
    np.testing.assert_allclose(hilbert.mean_frequency(stacks[1], sampling_rate=50), 50 * whole[1])


def test_the_advice_on_a_missing_rate_says_what_passes_one_on(X):
    stacks = VEMDTransformer(output="imfs", cutoffs=[9], sampling_rate=50).fit_transform(X)
    with pytest.warns(UserWarning, match="as a number.*sampling_rate=None whose input has one"):
        IMFFeatures(sampling_rate=None).fit(stacks)


def test_names_that_give_two_columns_one_name(rng):
    names, X = ["acc", "acc_x", "x_y", "y"], rng.standard_normal((3, 64, 4))
    stacks = VEMDTransformer(output="imfs", channel_names=names).fit_transform(X)
    for step, data in [
        (VEMDTransformer(channel_names=names), X),
        (VEMDTransformer(channel_names="auto"), frames(X, names)),
        (IMFFeatures(), stacks),
    ]:
        with pytest.raises(ValueError, match=r"imf1_acc_x_y_.*Rename the channels"):
            step.fit(data)
    for step in [VEMDTransformer().fit(frames(X, names)), IMFFeatures().fit(np.asarray(stacks))]:
        with pytest.warns(UserWarning, match="two columns"):
            assert list(step.get_feature_names_out(names)).count("imf1_acc_x_y_in_phase") == 2


@pytest.mark.parametrize("axis", [-1, 1])
@pytest.mark.parametrize(
    ("output", "first"), [("signal", "x"), ("channels", "imf2_x"), (None, "imf1_x")]
)
def test_names_and_rate_reach_a_second_transformer(X, axis, output, first):
    options = {"channel_names": "auto", "sampling_rate": None, "channel_axis": axis}
    steps = [VEMDTransformer(output="imfs" if output else "channels", n_imfs=3, **options)]
    steps += [IMFSelector([2, 3], output, channel_axis=axis)] if output else []
    last = VEMDTransformer(features="energy", cutoffs=[9], **options).set_output(transform="pandas")
    pipeline = make_pipeline(*steps, last)
    table = pipeline.fit_transform(epochs(X))
    assert list(table.columns) == list(pipeline.get_feature_names_out())
    assert table.columns[0] == f"imf1_{first}_log_energy"
    with pytest.raises(ValueError, match="the same channel_axis"):
        last.set_params(channel_axis=-axis).fit(pipeline[:-1].transform(epochs(X)))


def test_auto_warns_only_if_several_channels_have_no_names(X):
    emd = VEMDTransformer(channel_names="auto", sampling_rate=None)
    with pytest.warns(UserWarning, match="found no distinct names"):
        emd.fit(X)
    emd.fit(X[:, :, 0])
    for named in [frames(X), epochs(X)]:
        search = GridSearchCV(make_pipeline(emd, RidgeClassifier()), {}, cv=2, error_score="raise")
        assert search.fit(named, [0, 1] * 3).best_estimator_[0].channel_names_ == tuple(NAMES)
