"""`describe_features` leads from a column to its group, IMF, channels and band."""

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.calibration import CalibratedClassifierCV
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.feature_selection import RFE, SelectKBest, VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, PolynomialFeatures, StandardScaler

from skvemd import IMFFeatures, VEMDTransformer
from skvemd._features.catalogue import GROUPS
from skvemd.inspection import describe_features
from skvemd.plotting import plot_importances


def frame(model):
    return pd.DataFrame(describe_features(model)).set_index("name")


def test_every_column_is_described_in_order(X):
    emd = VEMDTransformer(features=list(GROUPS)).fit(X)
    columns = frame(emd)
    assert list(columns.index) == list(emd.get_feature_names_out())
    assert list(columns.group.unique()) == list(GROUPS)
    for name, facts in {
        "imf2_ch0_ch2_in_phase": ["coupling", "in_phase", 2, "ch0", "ch2"],
        "imf3_linearity": ["polarisation", "linearity", 3, "", ""],
        "residue_ch1_slope": ["trend", "slope", 0, "ch1", ""],
        "ch2_ch1_bearing_by_abs_heading": ["asymmetry", "bearing_by_abs_heading", 0, "ch2", "ch1"],
    }.items():
        assert list(columns.loc[name])[:5] == facts
    assert columns[columns.imf > 0][["low", "high"]].isna().all(axis=None)


def test_a_search_over_nested_pipelines_is_unwrapped(X):
    table = make_pipeline(VEMDTransformer(output="imfs"), IMFFeatures())
    model = make_pipeline(table, "passthrough", StandardScaler(), RidgeClassifier())
    search = GridSearchCV(model, {"pipeline__imffeatures__features": ["energy"]}, cv=2)
    with pytest.raises(NotFittedError):
        describe_features(search)
    search.fit(X, np.arange(6) % 2)
    assert len(frame(search)) == search.best_estimator_[-1].coef_.size
    assert set(frame(search).group) == {"energy"}


@pytest.mark.parametrize("in_one_step", [True, False])
def test_bands_and_names_lead_to_a_planted_rhythm(in_one_step):
    X = np.random.default_rng(0).standard_normal((4, 400, 2))
    X[..., 1] += 5 * np.sin(2 * np.pi * 12 * np.arange(400) / 100)
    options = {"cutoffs": [20, 7], "sampling_rate": 100, "channel_names": ["a_x", "imf1_b"]}
    groups = ["energy", "fine_spectrum", "trend"]
    model = VEMDTransformer(features=groups, **options)
    if not in_one_step:
        table = IMFFeatures(features=groups)
        model = make_pipeline(VEMDTransformer(output="imfs", **options), table)
    values = model.fit_transform(X)[0]
    columns = frame(model).assign(value=values)
    assert list(columns.index) == list(model.get_feature_names_out())
    best = columns.loc[columns.groupby("measure").value.idxmax()].set_index("measure")
    facts = ["imf", "channel", "low", "high"]
    assert list(best.loc["log_energy", facts]) == pytest.approx([2, "imf1_b", 7, 20])
    assert 11.5 < best.low["prominence"] < 12 < best.high["prominence"] < 12.5
    assert list(best.loc["level", ["low", "high"]]) == pytest.approx([0, 7])


def test_what_has_no_table_is_refused(X):
    with pytest.raises(NotFittedError):
        describe_features(VEMDTransformer())
    with pytest.raises(ValueError, match=r"output='features'.*It holds VEMDTransformer"):
        describe_features(VEMDTransformer(output="imfs").fit(X))
    model = make_pipeline(VEMDTransformer(), RidgeClassifier())
    search = GridSearchCV(model, {}, cv=2, refit=False).fit(X, np.arange(6) % 2)
    with pytest.raises(ValueError, match="refit=True"):
        describe_features(search)


@pytest.mark.parametrize("container", ["default", "pandas"])
@pytest.mark.parametrize(
    "steps",
    [
        [SelectKBest(k=7)],
        [SelectKBest(k=9), "passthrough", SimpleImputer(), RFE(RidgeClassifier(), step=3)],
        [
            ColumnTransformer(
                [("a", "passthrough", [5, 2]), ("b", "drop", [0])], remainder=VarianceThreshold()
            )
        ],
        [make_union(SelectKBest(k=2), SelectKBest(k=3))],
        [FunctionTransformer(lambda X: np.asarray(X)[:, ::-1]), SelectKBest(k=5)],
        [FunctionTransformer(lambda X: np.asarray(X)[:, 3::4])],
        [FunctionTransformer(lambda X: np.minimum(X, [99] * 17 + [0.2])), SelectKBest(k=1)],
    ],
)
def test_the_columns_are_those_that_reach_the_last_step(X, steps, container):
    emd = VEMDTransformer(
        cutoffs=[0.2, 0.1, 0.05], features="energy", channel_names=["a__b", "b", "c"]
    )
    model = clone(make_pipeline(emd, *steps, RidgeClassifier()))
    model[0].set_output(transform=container)
    model.fit(X, np.arange(6) % 2)
    table = pd.DataFrame(
        np.asarray(model[0].transform(X)), columns=model[0].get_feature_names_out()
    )
    columns = frame(model)
    np.testing.assert_array_equal(table[columns.index], model[:-1].transform(X))
    assert columns.equals(frame(model[0]).loc[columns.index])
    assert columns.equals(frame(make_pipeline(model[:-1], "passthrough")))
    weights = np.abs(model[-1].coef_.ravel())
    drawn = plot_importances(model).images[0].get_array()
    assert drawn[0].sum() == pytest.approx(100 * weights[columns.imf == 1].sum() / weights.sum())


@pytest.mark.parametrize(
    "step",
    [
        PCA(2),
        PolynomialFeatures(),
        FunctionTransformer(lambda X: np.cumsum(X, axis=1)),
        FunctionTransformer(lambda X: X[:, :1] / X[:, 1:2]),
    ],
)
def test_mixed_columns_are_refused(X, step):
    model = make_pipeline(VEMDTransformer(features="energy"), clone(step), RidgeClassifier())
    model.fit(X, np.arange(6) % 2)
    with pytest.raises(ValueError, match=f"{type(step).__name__} mixes.*Pass only the steps"):
        describe_features(model)
    assert plot_importances(model, np.ones(len(frame(model[0])))).images


def test_fits_that_differ_are_refused(X):
    model = make_pipeline(VEMDTransformer(), SelectKBest(k=3), RidgeClassifier())
    X, y = np.concatenate([X, X[:, ::-1] ** 3]), np.arange(12) % 2
    with pytest.raises(ValueError, match=r"joins 2 fitted pipelines.*ensemble=False"):
        describe_features(CalibratedClassifierCV(model, cv=2).fit(X, y))
    assert len(frame(CalibratedClassifierCV(model, cv=2, ensemble=False).fit(X, y))) == 3
    last = make_pipeline(model[0], CalibratedClassifierCV(model[1:], cv=2)).fit(X, y)
    assert frame(last).equals(frame(last[0]))
