"""scale_channels and its warning."""

import warnings

import numpy as np
import pandas as pd
import pytest
from support import assert_close, stack_of

from skvemd import VEMDTransformer, memd, vemd
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def test_a_small_channel_gets_its_say():
    t = np.arange(500) / 50
    fast, slow = np.sin(2 * np.pi * 8 * t), np.sin(2 * np.pi * 1.1 * t)
    signal = np.column_stack([fast + slow, 5000 * np.cos(2 * np.pi * 1.1 * t)])
    errors = [prd(fast, vemd(signal, scale_channels=on).imfs[0, :, 0]) for on in (True, False)]
    assert errors[0] < 10 < 50 < errors[1]


@pytest.mark.parametrize("units", [[1, 1e3, 1e-6], [1e-290, 1, 1e290]])
@pytest.mark.parametrize("cutoffs", [None, "learn"])
def test_imfs_come_back_in_each_channels_unit(X, units, cutoffs):
    options = {"scale_channels": True, "cutoffs": cutoffs}
    for decompose in [
        lambda X: stack_of(memd(X[0], **options)),
        VEMDTransformer(output="imfs", **options).fit_transform,
    ]:
        assert_close(decompose(X * units) / units, decompose(X), 1e-8)
    assert_close(decompose(X * units).sum(axis=1) / units, X, 1e-13)


def test_scales_are_learnt_at_fit_from_the_spread_within_samples(X, rng):
    X = X * [1, 100, 1] + rng.uniform(-1e4, 1e4, (6, 1, 3))
    spreads, other = np.sqrt(X.var(axis=1).mean(axis=0)), rng.standard_normal((2, 64, 3))
    emd = VEMDTransformer(scale_channels=True).fit(X)
    expected = VEMDTransformer(scale_channels=False).fit(X).decompose(other / spreads) * spreads
    assert_close(emd.decompose(other), expected, 1e-9)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_constant_channels_are_left_alone(x, dtype):
    wobble = np.nextafter(dtype(9.81), dtype(100) * x[:, 0].astype(dtype))
    signal = np.column_stack([x[:, :2], np.zeros(256), wobble]).astype(dtype)
    assert len(vemd(signal).imfs) > 3  # and no warning
    imfs = memd(signal, scale_channels=True).imfs
    assert not imfs[:, :, 2].any()
    assert np.abs(imfs[:, :, 3]).max() < 1e-5
    assert len(vemd(np.ones((50, 2)), scale_channels=True).imfs) == 0


@pytest.mark.parametrize("n_times", [100, 3000])
@pytest.mark.parametrize(("unit", "offset"), [(1, 0), (1, 1e9), (1e-200, 0), (1e200, 0)])
@pytest.mark.parametrize("ratio", [29.9, 30.1])
def test_the_warning_starts_at_30_times(rng, n_times, unit, offset, ratio):
    x = rng.standard_normal((n_times, 3))
    x = (x / x.std(axis=0) * [2, ratio, 1] + offset) * unit
    for call in [
        lambda **options: memd(pd.DataFrame(x, columns=["a", "b", "c"]), n_imfs=1, **options),
        lambda **options: VEMDTransformer(channel_names=["a", "b", "c"], **options).fit([x, x]),
    ]:
        with warnings.catch_warnings(record=True, action="always") as caught:
            call()
        assert len(caught) == (ratio > 30)
        for warning in caught:
            assert str(warning.message).startswith(
                "Channel 'b' has 30.1 times the spread of channel 'c'"
            )
            assert warning.filename == __file__
        call(scale_channels=False)


def test_a_few_steps_prove_no_difference_of_spread():
    assert len(vemd(np.array([[0, 0.5], [1, 0.501], [-1, 0.5]])).residue) == 3  # and no warning


@pytest.mark.parametrize("unit", [1, 1e-290, 1e290])
def test_the_axes_of_a_sensor_share_a_scale(rng, unit):
    X = rng.standard_normal((4, 64, 6)) * [1, 5, 0, 300, 100, 200]
    spreads = np.sqrt(X.var(axis=1).reshape(4, 2, 3).mean(axis=(0, 2))).repeat(3)
    emd = VEMDTransformer(features="any_orientation", scale_channels=True).fit(X * unit)
    expected = VEMDTransformer(scale_channels=False).fit(X).decompose(X / spreads) * spreads
    assert_close(emd.decompose(X * unit) / unit, expected, 1e-8)


def test_the_warning_compares_sensors_and_not_their_axes(rng):
    X, emd = rng.standard_normal((4, 64, 6)), VEMDTransformer(features="any_orientation")
    emd.fit(X * [1, 100, 1, 50, 1, 1])  # without a warning
    with pytest.warns(UserWarning, match="sensor with channel 3 has .* sensor with channel 0"):
        emd.fit(X * [1, 1, 1, 1, 100, 1])
