"""A 0-d array, as `numpy.load` gives for a single value, serves wherever that value does."""

import inspect

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import skvemd
from skvemd import datasets, hilbert, metrics

RNG = np.random.default_rng(0)
SIGNAL = RNG.standard_normal((128, 3)) + 3 * np.sin(np.arange(128))[:, None]
BATCH, STACKS = SIGNAL.reshape(2, 64, 3), RNG.standard_normal((2, 3, 32, 3))
LOG = pd.DataFrame(SIGNAL, pd.date_range("2025", periods=128, freq="s"), list("abc"))
MASKED = {"cutoffs": "dyadic", "n_imfs": "auto", "sampling_rate": 50.0, "scale_channels": True}
CALLS = [
    (skvemd.vemd, [SIGNAL], MASKED | {"n_jobs": 2, "channel_names": "auto"}),
    (skvemd.memd, [SIGNAL], {"n_imfs": 2, "n_noise_channels": 1, "random_state": 1}),
    (skvemd.follow, [SIGNAL], {"frequency": 8.0, "sampling_rate": 50, "scale_channels": True}),
    (skvemd.VEMDTransformer, [BATCH], MASKED | {"nan_policy": "interpolate", "n_jobs": 2}),
    (skvemd.IMFFeatures, [STACKS], {"sampling_rate": 50}),
    (skvemd.IMFSelector, [STACKS], {"keep": 1}),
    (skvemd.sliding_windows, [SIGNAL], {"length": 10}),
    (skvemd.make_windows, [LOG], {"length": 10, "step": "5s", "sampling_rate": 1.0}),
    (skvemd.envelopes, [SIGNAL, [1, 0, 0]], {}),
    (datasets.make_am_fm, [], {"random_state": 0}),
    (metrics.significance, [STACKS], {}),
    (hilbert.marginal_spectrum, [STACKS], {"sampling_rate": 5}),
]


@pytest.mark.parametrize(("function", "data", "options"), CALLS, ids=[c[0].__name__ for c in CALLS])
@pytest.mark.filterwarnings("error")
def test_every_single_option_may_be_a_0d_array(function, data, options):
    def call(wrap):
        wrapped = {name: wrap(value) for name, value in (defaults | options).items()}
        if inspect.isclass(function):
            return function(**wrapped).fit_transform(*data)
        result = function(*data, **wrapped)
        return vars(result) if isinstance(result, skvemd.Decomposition) else result

    parameters = inspect.signature(function).parameters.values()
    defaults = {p.name: p.default for p in parameters if isinstance(p.default, str | int | float)}
    found, expected = call(np.array), call(lambda value: value)
    if isinstance(found, dict):
        for result in (found, expected):
            result.pop("_clock", None)
    np.testing.assert_equal(found, expected)


def test_a_rate_from_xarray_is_a_number_and_one_that_is_missing_is_refused():
    assert repr(skvemd.vemd(SIGNAL, sampling_rate=xr.DataArray(50)).sampling_rate) == "50.0"
    for rate in (np.ma.masked, np.ma.array(50.0, mask=True), np.array(True), np.array([50, 60])):
        with pytest.raises(TypeError, match="sampling_rate must be a finite number"):
            skvemd.vemd(SIGNAL, sampling_rate=rate)
