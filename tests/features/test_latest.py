"""The group "latest", in the estimators that offer it."""

import naive_features
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skvemd import IMFFeatures, VEMDTransformer
from skvemd._features.catalogue import PRESETS
from skvemd.inspection import describe_features


def test_a_parabola_has_its_own_value_slope_and_bend():
    t = np.arange(50) / 10
    stack = np.stack([3 * t**2, 1 - 2 * t])[np.newaxis, :, :, np.newaxis]
    table = IMFFeatures(features="latest").fit(stack)
    assert dict(zip(table.get_feature_names_out(), table.transform(stack)[0], strict=True)) == {
        "imf1_ch0_latest_value": pytest.approx(3 * 4.9**2),
        "residue_ch0_latest_value": pytest.approx(-8.8),
        "imf1_ch0_latest_slope": pytest.approx(0.6 * 4.85),
        "residue_ch0_latest_slope": pytest.approx(-0.2),
        "imf1_ch0_latest_bend": pytest.approx(0.06),
        "residue_ch0_latest_bend": 0,  # and not a rounding error
    }


@pytest.mark.parametrize("n_times", [1, 2, 3, 4, 40])
def test_the_slots_add_up_to_the_last_steps_of_the_signal(rng, n_times):
    X = rng.standard_normal((3, n_times, 2))
    table = VEMDTransformer(cutoffs=[0.2, 0.05], features="latest").fit_transform(X)
    stacks = VEMDTransformer(cutoffs=[0.2, 0.05], output="imfs").fit_transform(X)
    assert_array_equal(IMFFeatures(features="latest").fit_transform(stacks), table)
    for signal, row in zip(X, table, strict=True):
        expected = [value for _, value in naive_features._latest(signal[np.newaxis])]
        assert_allclose(row.reshape(3, 3, 2).sum(axis=1).T.ravel(), expected, atol=1e-12)


def test_each_slot_is_described_with_its_band(X):
    emd = VEMDTransformer(cutoffs=[20, 5], features="latest", sampling_rate=100).fit(X)
    columns = describe_features(emd)
    assert columns.measure[::9].tolist() == ["latest_value", "latest_slope", "latest_bend"]
    assert columns.imf[:9:3].tolist() == [1, 2, 0]
    assert columns.channel[:3].tolist() == ["ch0", "ch1", "ch2"]
    assert_allclose([columns.low[:9:3], columns.high[:9:3]], [[20, 5, 0], [50, 20, 5]])


def test_no_preset_has_gained_it():
    assert not any("latest" in groups for groups in PRESETS.values())
