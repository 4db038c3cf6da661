"""The scikit-learn protocol."""

import inspect
import pickle
import tracemalloc
from functools import partial

import joblib
import numpy as np
import pandas as pd
import polars as pl
import pytest
from sklearn import config_context
from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from support import ROOT

from skvemd import (
    CEEMDANTransformer,
    EEMDTransformer,
    IMFFeatures,
    MEMDTransformer,
    VEMDTransformer,
    envelopes,
    local_mean,
    memd,
    vemd,
)

BOTH = pytest.mark.parametrize("transformer", [VEMDTransformer, MEMDTransformer])
ENSEMBLES = [partial(kind, n_trials=3) for kind in (EEMDTransformer, CEEMDANTransformer)]
ALL = pytest.mark.parametrize("transformer", [VEMDTransformer, MEMDTransformer, *ENSEMBLES])


@ALL
@pytest.mark.parametrize("output", ["features", "flat"])
@pytest.mark.filterwarnings("ignore:X is read as", "ignore::sklearn.exceptions.SkipTestWarning")
def test_all_of_scikit_learns_checks(transformer, output):
    results = estimator_checks.check_estimator(transformer(output=output))
    assert sum(result["status"] == "passed" for result in results) >= 45


@ALL
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_checks_of_names_and_containers(transformer):
    for check in [
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
    ]:
        check(type(transformer()).__name__, transformer())


@BOTH
@pytest.mark.parametrize("output", ["features", "imfs", "flat", "channels"])
@pytest.mark.parametrize("noise", [0, 2])
def test_the_same_properties_hold_in_3d(X, transformer, output, noise, tmp_path):
    emd, before = transformer(output=output, n_noise_channels=noise, random_state=0), X.copy()
    parameters = emd.get_params()
    with pytest.raises(NotFittedError):
        emd.transform(X)
    expected = emd.fit_transform(X)
    state = pickle.dumps(emd)
    joblib.dump(emd, tmp_path / "emd")
    for other in [
        pickle.loads(state),
        joblib.load(tmp_path / "emd", mmap_mode="r"),
        clone(emd).fit(X[:1]),
    ]:
        np.testing.assert_array_equal(other.transform(X), expected)
    np.testing.assert_array_equal(emd.transform(X[::-1]), expected[::-1])
    np.testing.assert_array_equal(np.concatenate([emd.transform(x[None]) for x in X]), expected)
    np.testing.assert_allclose(emd.decompose(X).sum(axis=1), X, atol=1e-13, rtol=0)
    np.testing.assert_array_equal(X, before)
    assert pickle.dumps(emd) == state
    assert emd.get_params() == parameters
    assert (emd.n_imfs_, emd.n_channels_, emd.directions_.shape) == (4, 3, (64, 3 + noise))


@pytest.mark.parametrize(
    "change",
    [
        {"scale_channels": True},
        {"n_directions": 32},
        {"prime_base": 5},
        {"derivative_order": 2},
        {"derivative_order": 1},
        {"n_imfs": 2},
        {"envelope": "pchip"},
        {"directions": "rehman"},
        {"direction_weights": "energy"},
        {"boundary": "mirror"},
        {"boundary": "periodic"},
        {"stop_thresholds": (5, 50, 0.5)},
        {"max_sifts": 1},
        {"n_noise_channels": 0},
        {"noise_level": 0.1},
        {"random_state": 1},
        {"features": ["energy"]},
        {"sampling_rate": 50},
    ],
)
def test_each_option_changes_the_result(X, change):
    base = {"n_noise_channels": 1, "random_state": 0}
    emd = VEMDTransformer(**base)
    unchanged = emd.fit_transform(X[:1])
    changed = emd.set_params(**change).fit_transform(X[:1])
    assert changed.shape != unchanged.shape or not np.allclose(changed, unchanged)
    np.testing.assert_array_equal(clone(emd).fit_transform(X[:1]), changed)
    np.testing.assert_array_equal(VEMDTransformer(**base | change).fit_transform(X[:1]), changed)


def test_options_have_one_name_and_default_everywhere():
    reference = {
        name: p.default for name, p in inspect.signature(VEMDTransformer).parameters.items()
    }
    for other in [MEMDTransformer, IMFFeatures, vemd, memd, local_mean, envelopes]:
        for name, parameter in inspect.signature(other).parameters.items():
            if name not in ("signal", "direction", "times", "n_imfs", "sampling_rate"):
                assert (parameter.default, parameter.kind) == (
                    reference[name],
                    parameter.KEYWORD_ONLY,
                )


@pytest.mark.parametrize("random_state", [None, np.random.RandomState(0), np.random.default_rng(0)])
def test_the_noise_is_fixed_at_fit(X, random_state):
    emd = VEMDTransformer(n_noise_channels=2, random_state=random_state).fit(X)
    table = emd.transform(X)
    np.testing.assert_array_equal(emd.transform(X[3:]), table[3:])
    assert not np.allclose(emd.fit_transform(X), table)


BAD_OPTIONS = {
    "n_imfs": [0, 2.5, "all", None, True, 10**9],
    "n_directions": [0, 8.0, "many", 10**9],
    "prime_base": [1, 4, 9, 2.0, "2", 10**30],
    "derivative_order": [0, 6, 2.5],
    "envelope": ["quintic", 3],
    "solver": ["osqp"],
    "directions": [
        "random",
        np.ones((4, 2)),
        np.zeros((4, 3)),
        np.full((4, 3), np.nan),
        np.ones(3),
    ],
    "direction_weights": ["even", None],
    "boundary": ["zero", ["mirror"]],
    "stop": ["sd"],
    "stop_thresholds": [
        0.05,
        (0.1, 0.5),
        (0.5, 0.1, 0.1),
        (0.1, 0.5, 2),
        (0.1, np.nan, 0.1),
        "abc",
    ],
    "max_sifts": [0, None, 10**9],
    "limit_overshoot": ["no", None],
    "n_noise_channels": [-1, 0.5, 10**9],
    "noise_level": [-1, np.inf, "high", 1e300],
    "random_state": ["seed", -1],
    "output": ["stack"],
    "features": ["everything", [], 3],
    "sampling_rate": [0, np.nan, "auto"],
    "channel_names": ["xyz", ["x", "y"], ["x", "x", "y"], 3, {"x", "y", "z"}],
    "scale_channels": ["yes", 1],
    "nan_policy": ["omit", None],
    "channel_axis": [0, 3, "last", True],
    "n_jobs": [0, 1.5],
    "verbose": ["yes", -1],
}


@pytest.mark.parametrize("name", BAD_OPTIONS)
def test_a_bad_option_is_named_and_nothing_is_lost(X, name):
    emd = VEMDTransformer().fit(X)
    expected, good = emd.transform(X), emd.get_params()[name]
    for value in BAD_OPTIONS[name]:
        with pytest.raises((ValueError, TypeError), match=name):
            emd.set_params(**{name: value}).fit(X[:, :30])
        np.testing.assert_array_equal(emd.set_params(**{name: good}).transform(X), expected)


def test_a_failed_first_fit_leaves_it_unfitted(X):
    emd = VEMDTransformer(prime_base=4)
    with pytest.raises(ValueError, match="prime"):
        emd.fit(X)
    with pytest.raises(NotFittedError):
        emd.transform(X)


def test_options_that_clash_are_not_ignored(x):
    with pytest.warns(UserWarning, match="prime_base has no effect"):
        vemd(x, directions="rehman", prime_base=3)
    with pytest.warns(UserWarning, match="stop_thresholds has no effect"):
        vemd(x, stop="fixed", stop_thresholds=(0.1, 0.5, 0.1))
    with pytest.warns(UserWarning, match="cannot see every oscillation"):
        vemd(x, n_directions=2)
    with pytest.raises(ValueError, match="compares channels"):
        VEMDTransformer(features=np.array(["coupling"])).fit(x[None, :, :1])
    with pytest.raises(ValueError, match="has 3 rows"):
        vemd(x, directions=np.eye(3), n_directions=5)
    with pytest.raises(ValueError, match="means MEMD"):
        local_mean(x, derivative_order=None, envelope="pchip")


def test_named_columns(X):
    emd = VEMDTransformer().set_output(transform="pandas")
    table = emd.fit_transform(X)
    assert isinstance(table, pd.DataFrame)
    np.testing.assert_allclose(
        table["imf2_ch0_log_energy"], np.log(np.mean(emd.decompose(X)[:, 1, :, 0] ** 2, axis=1))
    )
    assert "imf2_z_log_energy" in emd.get_feature_names_out(["x", "y", "z"])
    with pytest.raises(ValueError, match="3 distinct channel names"):
        emd.get_feature_names_out(["x", "y"])
    with pytest.raises(ValueError, match="fits no pandas table"):
        VEMDTransformer(output="imfs").set_output(transform="pandas")
    with (
        config_context(transform_output="pandas"),
        pytest.raises(ValueError, match="fits no pandas table"),
    ):
        VEMDTransformer(output="channels").fit_transform(X)


@pytest.mark.parametrize("columns", ["window", ["window"]])
def test_a_column_of_windows_names_its_output(X, columns):
    frame = pd.DataFrame({"age": np.arange(len(X)), "window": list(X)})
    emd = VEMDTransformer(channel_names=list("xyz"))
    both = ColumnTransformer([("emd", emd, columns)], remainder="passthrough")
    table = both.set_output(transform="pandas").fit_transform(frame)
    np.testing.assert_array_equal(table.iloc[:, :-1], emd.fit_transform(X))
    assert list(table.columns[:-1]) == [f"emd__{name}" for name in emd.get_feature_names_out()]


def test_columns_of_lists_and_of_arrays_are_windows(X):
    expected = VEMDTransformer().fit_transform(X)
    lists, arrays = pl.DataFrame({"window": X.tolist()}), pl.DataFrame([pl.Series("window", X)])
    for column in (lists, lists["window"], lists.to_arrow(), arrays):
        np.testing.assert_array_equal(VEMDTransformer().fit_transform(column), expected)
    with pytest.raises(ValueError, match="Windows must all be in one column"):
        VEMDTransformer().fit(pd.DataFrame({"x": list(X[..., 0]), "y": list(X[..., 1])}))


@pytest.mark.parametrize("cutoffs", [None, "learn"])
def test_writing_into_fitted_arrays_changes_no_later_result(X, cutoffs):
    emd = VEMDTransformer(cutoffs=cutoffs).fit(X)
    expected = emd.transform(X)
    for copy in (pickle.loads(pickle.dumps(emd)), emd):
        for name, value in vars(copy).items():
            if name.endswith("_") and isinstance(value, np.ndarray):
                value[:] = 0.25
        np.testing.assert_array_equal(copy.transform(X), expected)
    np.testing.assert_array_equal(clone(emd).fit_transform(X), expected)


def test_imf_features_give_the_same_table(X):
    options = {"features": ["shape", "frequency"], "sampling_rate": 50}
    direct = VEMDTransformer(**options).fit(X)
    steps = make_pipeline(VEMDTransformer(output="imfs"), IMFFeatures(**options)).fit(X)
    np.testing.assert_array_equal(steps.transform(X), direct.transform(X))
    np.testing.assert_array_equal(steps.get_feature_names_out(), direct.get_feature_names_out())
    stacks = direct.decompose(X)
    for bad, message in [
        (X, "4-D stack"),
        (stacks[:, 1:], "fitted on 4 of 3"),
        (stacks * np.inf, "infinity"),
    ]:
        with pytest.raises(ValueError, match=message):
            steps[-1].transform(bad)


def test_features_never_hold_the_whole_stack(rng):
    X = rng.standard_normal((3000, 128, 3))
    emd = MEMDTransformer(n_directions=4, max_sifts=1, features="energy").fit(X)
    emd.transform(X[:1])
    tracemalloc.start()
    emd.transform(X)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes


def test_epilepsy_is_classified(load):
    data = load("Epilepsy")
    pipeline = make_pipeline(VEMDTransformer(), StandardScaler(), RidgeClassifierCV())
    assert (
        pipeline.fit(data["X_train"], data["y_train"]).score(data["X_test"], data["y_test"]) >= 0.95
    )


@pytest.mark.parametrize("output", ["imfs", "channels"])
@pytest.mark.parametrize("container", ["pandas", "polars"])
def test_an_estimators_own_container_wins_over_the_global_one(X, output, container):
    with config_context(transform_output=container):
        emd = VEMDTransformer(output=output).set_output(transform="default")
        assert type(emd.fit_transform(X)) is type(clone(emd).fit(X).transform(X)) is np.ndarray
    emd = VEMDTransformer().set_output(transform=container).set_params(output=output)
    with pytest.raises(ValueError, match=f"fits no {container} table"):
        emd.fit_transform(X)
    assert emd.set_output(transform="default").transform(X).ndim > 2


@pytest.mark.parametrize(
    "fixed", [{}, {"envelope": "pchip"}, {"stop": "fixed"}, {"derivative_order": 1, "max_sifts": 2}]
)
def test_a_subclass_may_fix_options_and_have_a_short_signature(X, fixed):
    class Short(VEMDTransformer):
        def __init__(self, n_imfs=2):
            super().__init__(n_imfs=n_imfs, output="imfs", n_directions=8, **fixed)

    expected = vemd(X[0], n_imfs=2, n_directions=8, **fixed).imfs
    np.testing.assert_array_equal(clone(Short()).fit_transform(X[:1])[0, :-1], expected)


@pytest.mark.parametrize("step", [VEMDTransformer, MEMDTransformer, IMFFeatures])
def test_fitted_state_is_plain_data_and_says_the_width_of_its_input(X, step):
    data = VEMDTransformer(output="imfs").fit_transform(X) if step is IMFFeatures else X
    fitted = step().fit(data)
    assert fitted.n_features_in_ == data.shape[1]
    assert pickle.dumps(fitted.__getstate__()).count(b"skvemd") == 0


def test_stored_transformers_have_every_attribute_of_a_new_one(X):
    stored = pickle.loads((ROOT / "tests" / "stored" / "format_1.pickle").read_bytes())
    for old, data, *_ in stored["transformers"]:
        for step in getattr(old, "named_steps", {"only": old}).values():
            stacks = np.ones((2, step.n_imfs_ + 1, 64, step.n_channels_))
            new = clone(step).fit(stacks if isinstance(step, IMFFeatures) else data)
            assert vars(step).keys() == vars(new).keys()


def test_fit_decomposes_nothing(X, monkeypatch):
    monkeypatch.setattr("skvemd._estimators.plan.decompose_batch", None)
    emd = VEMDTransformer(cutoffs="learn", scale_channels=True, sampling_rate=50).fit(X)
    with pytest.raises(TypeError, match="not callable"):
        emd.transform(X)
