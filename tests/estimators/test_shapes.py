import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from skvemd import IMFFeatures, MEMDTransformer, VEMDTransformer, sliding_windows, vemd


def test_outputs_are_layouts_of_one_stack(X):
    stack = VEMDTransformer(n_imfs=3, output="imfs").fit_transform(X)
    assert stack.shape == (6, 4, 64, 3)
    np.testing.assert_array_equal(stack[2, :-1], vemd(X[2], n_imfs=3).imfs)
    first, side_by_side = stack.swapaxes(2, 3), np.concatenate(list(stack.swapaxes(0, 1)), axis=2)
    expected = {
        ("imfs", -1): stack,
        ("flat", -1): stack.reshape(6, -1),
        ("channels", -1): side_by_side,
        ("imfs", 1): first,
        ("flat", 1): first.reshape(6, -1),
        ("channels", 1): side_by_side.swapaxes(1, 2),
    }
    for (output, axis), array in expected.items():
        given = X.swapaxes(1, 2) if axis == 1 else X
        emd = VEMDTransformer(n_imfs=3, output=output, channel_axis=axis).fit(given)
        np.testing.assert_array_equal(emd.transform(given), array)
        np.testing.assert_array_equal(emd.decompose(given), expected["imfs", axis])
        np.testing.assert_allclose(emd.inverse_transform(array), given, atol=1e-13, rtol=0)
        names = list(emd.get_feature_names_out())
        if output == "flat":
            assert array[0, names.index("imf2_ch1_t7")] == stack[0, 1, 7, 1]
        elif output == "channels":
            np.testing.assert_array_equal(
                array.take(names.index("residue_ch1"), axis), stack[:, 3, :, 1]
            )


def test_channels_first_gives_the_same_features(X):
    table, first = (
        VEMDTransformer().fit_transform(X),
        VEMDTransformer(channel_axis=1).fit(X.swapaxes(1, 2)),
    )
    np.testing.assert_array_equal(first.transform(X.swapaxes(1, 2)), table)
    np.testing.assert_array_equal(
        IMFFeatures(channel_axis=1).fit_transform(first.decompose(X.swapaxes(1, 2))), table
    )


def test_a_table_is_one_channel_of_one_length(X):
    emd = MEMDTransformer(output="flat").fit(X[:, :, 0])
    flat = emd.transform(X[:, :, 0])
    np.testing.assert_array_equal(flat, MEMDTransformer(output="flat").fit_transform(X[:, :, :1]))
    np.testing.assert_allclose(emd.inverse_transform(flat), X[:, :, 0], atol=1e-13, rtol=0)
    with pytest.raises(ValueError, match="expecting 64"):
        MEMDTransformer().fit(X[:, :, 0]).transform(X[:, :50, 0])


def test_suspicious_layouts_warn(rng, x):
    with pytest.warns(UserWarning, match="channel_axis=1") as caught:
        assert VEMDTransformer().fit(rng.standard_normal((5, 3, 100))).n_channels_ == 100
    assert caught[0].filename == __file__
    with pytest.warns(UserWarning, match="channel_axis=-1"):
        VEMDTransformer(channel_axis=1).fit(rng.standard_normal((5, 100, 3)))
    with pytest.warns(UserWarning, match=r"X\[np.newaxis\]"):
        VEMDTransformer().fit(x)
    with pytest.warns(UserWarning, match="channel_axis=1"):
        IMFFeatures().fit(np.zeros((2, 3, 64, 256)))
    with pytest.warns(UserWarning, match="signal.T"):
        vemd(x[:40].T)
    with warnings.catch_warnings(action="error"):
        for shape in [(2, 1, 3), (2, 7, 12), (2, 30, 24), (2, 100, 306), (500, 100)]:
            VEMDTransformer().fit(np.zeros(shape))


def test_lists_and_padding_give_the_same_features(X):
    ragged = [sample[:length] for sample, length in zip(X, [50, 1, 17, 50, 33, 17], strict=True)]
    padded = np.full_like(X, np.nan)
    for row, sample in zip(padded, ragged, strict=True):
        row[: len(sample)] = sample
    emd = VEMDTransformer().fit(ragged)
    expected = np.vstack([emd.transform(sample[None]) for sample in ragged])
    for form in [
        ragged,
        tuple(ragged),
        np.array(ragged, object),
        padded,
        np.ma.masked_invalid(padded),
    ]:
        np.testing.assert_array_equal(VEMDTransformer().fit_transform(form), expected)
        for call in [VEMDTransformer(output="flat").fit, emd.decompose]:
            with pytest.raises(ValueError, match=r"one array.*equal length"):
                call(form)
    np.testing.assert_array_equal(
        VEMDTransformer(channel_axis=1).fit_transform([s.T for s in ragged]), expected
    )


def test_japanese_vowels(load):
    data = load("JapaneseVowels")
    ragged = [x[:n] for x, n in zip(data["X_train"], data["lengths_train"], strict=True)]
    tables = [VEMDTransformer().fit_transform(form) for form in (ragged, data["X_train"])]
    np.testing.assert_array_equal(*tables, strict=True)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.zeros(64), "Reshape your data"),
        (np.zeros((2, 2, 64, 3)), "must be 3-D"),
        (np.zeros((0, 64, 3)), "0 sample"),
        (np.zeros((2, 0, 3)), "a time step"),
        (np.zeros((2, 64, 0)), "a channel"),
        (np.zeros((2, 64, 4)), "4 channel.*fitted on 3"),
        (np.zeros((2, 64)), "1 channel.*fitted on 3"),
        (np.zeros((2, 65, 3)), "65 time steps.*fitted on 64"),
        (np.full((2, 64, 3), np.nan), "sample 0, time step 0"),
        ([np.zeros((64, 3)), np.zeros((64, 2))], "Sample 1 of X has 2 channels"),
        ([np.zeros((64, 3)), np.zeros((0, 3))], "Sample 1 of X must be non-empty"),
    ],
)
def test_a_wrong_shape_is_refused(X, bad, message):
    with pytest.raises(ValueError, match=message):
        VEMDTransformer(output="imfs").fit(X).transform(bad)


def test_inverse_transform_takes_only_lossless_outputs(X):
    emd = VEMDTransformer().fit(X)
    with pytest.raises(ValueError, match="cannot be turned back"):
        emd.inverse_transform(emd.transform(X))
    with pytest.raises(ValueError, match="result of transform"):
        emd.set_params(output="imfs").inverse_transform(X)


def test_sliding_windows_are_views(x):
    windows = sliding_windows(x, 100, 50)
    np.testing.assert_array_equal(windows, [x[start : start + 100] for start in (0, 50, 100, 150)])
    assert np.shares_memory(windows, x)
    assert not windows.flags.writeable
    assert sliding_windows(x[:, 0], 256).shape == (1, 256)
    for arguments, message in [((x, 257), "exceeds"), ((x, 5, 0), "step"), ((x[None], 1), "shape")]:
        with pytest.raises(ValueError, match=message):
            sliding_windows(*arguments)


@pytest.mark.parametrize("output", ["features", "imfs", "flat", "channels"])
@pytest.mark.parametrize("form", ["last", "first", "table"])
def test_inverse_transform_undoes_decompose(X, output, form):
    arrange = {
        "last": lambda X: X,
        "first": lambda X: X.swapaxes(1, 2),
        "table": lambda X: X[..., 0],
    }
    emd = VEMDTransformer(output=output, channel_axis=1 if form == "first" else -1)
    emd.fit(arrange[form](X))
    for signals in [arrange[form](X), list(arrange[form](X[:, :50]))]:
        found = emd.inverse_transform(emd.decompose(signals))
        np.testing.assert_allclose(found, signals, atol=1e-13, rtol=0)


@pytest.mark.parametrize(
    "container", [list, tuple, np.array, lambda rows: list(map(pd.Series, rows))]
)
def test_a_list_of_one_channel_samples_may_have_any_lengths(X, container):
    emd = VEMDTransformer().fit(container(list(X[:, :, 0])))
    x50, x40 = X[0, :50, 0], X[1, :40, 0]
    both = emd.transform([x50, x40])
    np.testing.assert_array_equal(emd.transform([x50]), both[:1])
    np.testing.assert_array_equal(emd.transform([pd.Series(x40)] * 2), both[[1, 1]])


@pytest.mark.parametrize("fitted_on", [np.s_[:], np.s_[..., :1], np.s_[..., 0]])
def test_a_single_window_gets_its_cure(X, fitted_on):
    emd, window = VEMDTransformer().fit(X[fitted_on]), X[fitted_on][0]
    for form in [window, window.reshape(64, -1), window.tolist(), pd.DataFrame(window)]:
        with pytest.raises(ValueError, match=r"pass \[window\]"):
            emd.transform(form)
        np.testing.assert_array_equal(emd.transform([form]), emd.transform(X[fitted_on])[:1])


@pytest.mark.parametrize("output", ["imfs", "flat", "channels"])
def test_features_that_need_two_channels_do_not_block_a_stack(X, output):
    emd = VEMDTransformer(output=output, features=["coupling"])
    stack = emd.fit_transform(X[:, :, :1])
    np.testing.assert_array_equal(stack, VEMDTransformer(output=output).fit_transform(X[:, :, :1]))
    with pytest.raises(ValueError, match="compares channels"):
        emd.set_params(output="features").transform(X[:, :, :1])


def test_a_sample_far_shorter_than_those_at_fit_gets_a_warning(X):
    emd = VEMDTransformer(nan_policy="interpolate").fit(X)
    table = IMFFeatures().fit(emd.decompose(X))
    dropout = X.copy()
    dropout[4, 3:] = np.nan
    for step, short in [(emd, dropout), (emd, [*X[:4], X[4, :3]])]:
        with pytest.warns(UserWarning, match="Sample 4 of X has only 3 time steps.*at fit had 64"):
            step.transform(short)
    with pytest.warns(UserWarning, match="only 31 time steps.*6 samples are that short"):
        table.transform(emd.decompose(X[:, :31]))
    with pytest.warns(UserWarning, match="Sample 4 of X has only 3 time steps, but most have 64"):
        clone(emd).fit(dropout)
    with warnings.catch_warnings(action="error"):
        emd.transform(X[:, :32])
        emd.decompose(X[:, :9])
        emd.fit([*X[:5], X[5, :5]]).transform(dropout)  # short samples are then usual
        lengths = np.array([64, 60, 50, 40, 20, 9])[:, None, None]
        emd.fit_transform(np.where(np.arange(64)[:, None] < lengths, X, np.nan))
