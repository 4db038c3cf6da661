"""Lists of stacks from other tools, in `IMFFeatures` and `IMFSelector`."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.compose import ColumnTransformer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from support import stack_of

from skvemd import IMFFeatures, IMFSelector, VEMDTransformer, vemd

STEPS = pytest.mark.parametrize("step", [IMFFeatures(), IMFSelector(None, "imfs")])


@pytest.fixture
def stacks(rng):
    return [rng.standard_normal((n_slots, 64, 2)) for n_slots in (3, 5, 1, 4)]


def padded(stack, n_slots=5):
    return np.insert(stack, [-1] * (n_slots - len(stack)), 0.0, axis=0)


@STEPS
@pytest.mark.parametrize("container", [list, tuple, pd.Series])
def test_missing_imfs_are_zero_and_the_residue_stays_last(stacks, step, container):
    before = [stack.copy() for stack in stacks]
    found = step.fit_transform(container(stacks))
    assert step.n_imfs_ == 4
    assert_array_equal(found, step.fit_transform(np.array([*map(padded, stacks)])))
    assert all(map(np.array_equal, stacks, before))


def test_further_imfs_join_the_residue(stacks):
    selector = IMFSelector(None, "imfs").fit(stacks[:1])
    found = selector.transform(stacks)
    assert_array_equal(found[1, :2], stacks[1][:2])
    assert_allclose(found.sum(axis=1), [stack.sum(axis=0) for stack in stacks], atol=1e-14)
    with pytest.raises(ValueError, match="In a list of stacks the numbers of IMFs may differ"):
        selector.transform(stacks[1][None])


def test_rows_of_one_channel_and_channels_first(stacks):
    expected = IMFFeatures().fit_transform([stack[..., :1] for stack in stacks])
    for axis in (-1, 1):
        rows = [stack[..., 0] for stack in stacks]
        assert_array_equal(IMFFeatures(channel_axis=axis).fit_transform(rows), expected)
    turned = IMFFeatures(channel_axis=1).fit_transform([stack.swapaxes(1, 2) for stack in stacks])
    assert_array_equal(turned, IMFFeatures().fit_transform(stacks))
    single = [stack.astype(np.float32) for stack in stacks]
    assert IMFFeatures().fit_transform(single).dtype == np.float32


def test_decompositions_of_any_length_give_the_transformers_table(X):
    signals = [x[: 64 - 5 * (i % 3)] for i, x in enumerate(X)]
    results = [vemd(x.T, n_imfs=3, channel_axis=1) for x in signals]
    found = IMFFeatures(features="extended").fit_transform(results)
    expected = VEMDTransformer(n_imfs=3, features="extended").fit_transform(signals)
    assert_allclose(found, expected, rtol=1e-6, atol=1e-8)
    with pytest.raises(ValueError, match="54 to 64 time steps"):
        IMFSelector().fit_transform(results)


def test_a_list_can_be_cross_validated(rng):
    y, t = np.arange(20) % 2, np.arange(128)
    signals = np.sin(np.outer(0.2 + y, t)) + 0.1 * rng.standard_normal((20, 128))
    stacks = [stack_of(vemd(x)) for x in signals]
    assert len({len(stack) for stack in stacks}) > 1
    assert cross_val_score(make_pipeline(IMFFeatures(), RidgeClassifier()), stacks, y).mean() > 0.9


@STEPS
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        (np.zeros((3, 64, 1)), "Stack 1 of X has 1 channels, but stack 0 has 2"),
        (np.zeros((64, 3)), "Transpose it if time comes first"),
        (np.zeros(64), "Stack 1 of X must have shape"),
        (np.zeros((0, 64, 2)), "Stack 1 of X must have shape"),
        (np.full((3, 64, 2), np.nan), "NaN .* at sample 1, slot 0"),
    ],
)
def test_a_bad_stack_is_named(stacks, step, bad, message):
    with pytest.raises(ValueError, match=message):
        step.fit([stacks[0], bad])


@STEPS
def test_decompositions_are_matched_by_their_names(X, step):
    frames = [pd.DataFrame(x, columns=list("xyz")) for x in X]
    results = [vemd(frame, n_imfs=2) for frame in frames]
    expected = step.fit_transform(results)
    turned = [
        replace(r, imfs=r.imfs[..., ::-1], residue=r.residue[:, ::-1], channel_names=tuple("zyx"))
        for r in results
    ]
    assert_array_equal(step.transform(turned), expected)
    assert_array_equal(step.fit_transform(results[:2] + turned[2:]), expected)
    assert step.channel_names_ == tuple("xyz")
    with pytest.warns(UserWarning, match="matched by position"):
        step.transform([replace(results[0], channel_names=tuple("abc"))])


def test_decompositions_bring_their_rate_and_their_gaps(rng):
    signals = np.where(rng.random((12, 256)) < 0.25, np.nan, rng.standard_normal((12, 256)))
    results = [vemd(x, n_imfs=4, nan_policy="interpolate", sampling_rate=50) for x in signals]
    bare = np.array([*map(stack_of, results)])
    expected = [result.reconstruct("significant") for result in results]
    assert_allclose(IMFSelector().fit_transform(results)[..., 0], expected, atol=1e-12)
    assert not np.allclose(IMFSelector().fit_transform(bare)[..., 0], expected)
    table = IMFFeatures(sampling_rate=None).fit_transform(results)
    assert_array_equal(table, IMFFeatures(sampling_rate=50).fit_transform(bare))
    with pytest.warns(UserWarning, match="rates from 50 to 100"):
        IMFSelector().fit([results[0], replace(results[1], sampling_rate=100)])
    with pytest.warns(UserWarning, match="newest step first"):
        IMFSelector().fit([replace(results[0], times=-np.arange(256))])
    with pytest.raises(TypeError, match=r"pass \[result\]"):
        IMFFeatures().fit(results[0])


@pytest.mark.parametrize("columns", ["stack", ["stack"]])
def test_a_column_of_stacks_names_its_output(stacks, columns):
    step = ColumnTransformer([("imfs", IMFFeatures(), columns)]).set_output(transform="pandas")
    table = step.fit_transform(pd.DataFrame({"stack": stacks}))
    assert_array_equal(table, IMFFeatures().fit_transform(stacks))
    assert table.columns[0] == "imfs__imf1_ch0_log_energy"
