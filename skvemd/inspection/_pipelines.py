"""Find skvemd's steps in a fitted model, and follow the columns of their table through it."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.sparse import issparse
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skvemd._estimators.base import BaseTransformer
from skvemd._estimators.imf_features import IMFFeatures
from skvemd._time.clock import Clock
from skvemd._types import Integers

# The fitted estimators that the data pass through, in their order, without any wrapper.
# None stands for a pipeline's last step if that is "passthrough".
Route: TypeAlias = Sequence[Any]

# Models that hand their input on as it is, and the attribute that holds the fitted receivers. They
# are known by the names of their classes, since importing all would slow down `import skvemd`.
_WRAPPERS = {
    "FrozenEstimator": "estimator",
    "CalibratedClassifierCV": "calibrated_classifiers_",
    "_CalibratedClassifier": "estimator",
    "TunedThresholdClassifierCV": "estimator_",
    "FixedThresholdClassifier": "estimator_",
    "TransformedTargetRegressor": "regressor_",
}
_ENSEMBLES = {
    *("VotingClassifier", "VotingRegressor", "StackingClassifier", "StackingRegressor"),
    *("OneVsRestClassifier", "MultiOutputClassifier", "MultiOutputRegressor"),
}


def is_search(model: Any) -> bool:
    """Tell whether a model chooses among the fits of another, as `GridSearchCV` does."""
    # A tuned threshold has these attributes too, but its `scoring` only chose the threshold.
    is_alike = hasattr(model, "refit") and hasattr(model, "estimator")
    return is_alike and not hasattr(model, "thresholds")


def routes_of(model: Any) -> list[Route]:
    """Return the ways of the data through a model. It has several if it joins several fits.

    An ensemble is opened only if a member holds one of skvemd's steps. Otherwise it is one step.
    """
    if model is None or isinstance(model, str):  # "passthrough"
        return [[]]
    if isinstance(model, Pipeline):
        routes: list[Route] = [[]]
        for _, step in model.steps:
            routes = [[*before, *inner] for before in routes for inner in routes_of(step)]
        ends_open = step is None or isinstance(step, str)  # then that stays as the last step
        return [[*route, None] if route and ends_open else route for route in routes]
    members = _members(model)
    routes = [route for member in members for route in routes_of(member)]
    is_wrapper = len(members) == 1 and not _classes_of(model) & _ENSEMBLES
    is_ours = any(isinstance(step, BaseTransformer | IMFFeatures) for one in routes for step in one)
    return routes if is_wrapper or is_ours else [[model]]


def _members(model: Any) -> list[Any]:
    """Return the fitted estimators to which a model hands its input, if any."""
    classes = _classes_of(model)
    if classes & _ENSEMBLES:
        attribute = "estimators_"
    elif wrappers := classes & _WRAPPERS.keys():  # a frozen search looks like a search too
        attribute = _WRAPPERS[wrappers.pop()]
    elif is_search(model):
        attribute = "best_estimator_"
    else:
        return []
    if not hasattr(model, attribute):
        if "FixedThresholdClassifier" in classes:  # which may use an earlier fit
            return [model.estimator]
        check_is_fitted(model)
        raise ValueError("The search kept no fitted model to describe. Set refit=True.")
    found = getattr(model, attribute)
    return found if isinstance(found, list) else [found]


def _classes_of(model: Any) -> set[str]:
    return {base.__name__ for base in type(model).__mro__ if base.__module__.startswith("sklearn.")}


def first_sifter(model: Any) -> BaseTransformer | None:
    """Return the transformer that reads the model's input, and so knows its layout and rate.

    Of several side by side, that is the first that has a rate.
    """
    found = []
    for first in (route[0] for route in routes_of(model) if route):
        if isinstance(first, BaseTransformer):
            check_is_fitted(first)
            found.append(first)
        elif _classes_of(first) & {"FeatureUnion", "ColumnTransformer"}:
            check_is_fitted(first)
            parts = getattr(first, "transformers_", None) or first.transformer_list
            found += filter(None, (first_sifter(part[1]) for part in parts))
    return min(found, key=lambda sifter: sifter._sampling_rate == 1, default=None)


def place_of_table(route: Route) -> int:
    """Return which step makes the feature table."""
    for place, step in enumerate(route):
        if isinstance(step, IMFFeatures) or (
            isinstance(step, BaseTransformer) and step.output == "features"
        ):
            check_is_fitted(step)
            return place
    found = ", ".join(type(step).__name__ for step in route if step is not None)
    raise ValueError(
        "model must hold a step that makes the feature table: IMFFeatures, or a transformer such "
        f"as VEMDTransformer with output='features'. It holds {found}. band_importances explains "
        "any model."
    )


def last_sifter(route: Route) -> BaseTransformer | None:
    """Return the last transformer that decomposes before the table is made, or None."""
    before = route[place_of_table(route) :: -1]
    return next((step for step in before if isinstance(step, BaseTransformer)), None)


def clock_of_table(route: Route) -> Clock:
    """Return the rate, and the unit of time, in which a table's bands are given."""
    rate, sifter = route[place_of_table(route)]._sampling_rate, last_sifter(route)
    if sifter is not None and rate in (1, sifter._sampling_rate):
        return Clock(0, sifter._sampling_rate, sifter._time_unit)
    return Clock(0, rate, None if rate == 1 else 1.0)


def columns_reaching_last(route: Route) -> Integers:
    """Return the column of the feature table that each input of the last step comes from."""
    place = place_of_table(route)
    columns = np.arange(route[place]._table.n_columns)
    for step in route[place + 1 : -1]:
        if not hasattr(step, "transform"):  # None, or a sampler, which changes only the rows
            continue
        try:
            sources = _sources_by_name(step, len(columns))
        except NotFittedError:
            raise
        except AttributeError:  # it has no names, or one of its parts has none
            sources = _sources_by_trial(step, len(columns))
        if sources is None:
            raise ValueError(
                "The inputs of the last step are not columns of the feature table, since "
                f"{type(step).__name__} mixes or renames them. Pass only the steps that make the "
                "table to describe that, or use band_importances."
            )
        columns = columns[sources]
    return columns


def _sources_by_name(step: Any, n_columns: int) -> Integers | None:
    """Return the input that each output of a step is named after, or None if one is not."""
    names = getattr(step, "feature_names_in_", [f"column{k}" for k in range(n_columns)])
    position, sources = {name: k for k, name in enumerate(names)}, []
    for name in step.get_feature_names_out(np.array(names, object)):
        while name and name not in position:  # a ColumnTransformer puts "part__" before a name
            name = name.partition("__")[2]
        if not name:
            return None
        sources.append(position[name])
    return np.array(sources, np.intp)


def _sources_by_trial(step: Any, n_columns: int) -> Integers | None:
    """Return the input that each output of a step responds to, or None if there are several.

    For each binary digit of the columns' numbers, one row changes the columns that have it set,
    and one the others. An output with one source responds to just one row of each pair.
    """
    digits = np.arange(n_columns) >> np.arange(n_columns.bit_length())[:, np.newaxis] & 1
    rows: Any = 0.25 + 0.5 * np.vstack([np.zeros(n_columns), digits, 1 - digits])
    if hasattr(step, "feature_names_in_") and "pandas" in sys.modules:
        rows = sys.modules["pandas"].DataFrame(rows, columns=step.feature_names_in_)
    try:
        with warnings.catch_warnings(action="ignore"):
            out = step.transform(rows)
        out = np.asarray(out.toarray() if issparse(out) else out, np.float64)
    except Exception:  # whatever a step raises for rows that are unlike its own
        return None
    if out.ndim != 2 or len(out) != len(rows):
        return None
    ones, zeros = np.split(~np.isclose(out[1:], out[0], 1e-9, 0, equal_nan=True), 2)
    sources = (1 << np.arange(len(ones))) @ ones
    is_single = (ones != zeros).all(axis=0)
    if out.shape[1] == n_columns and (sources == np.arange(n_columns))[is_single].all():
        is_still = ~(ones | zeros).any(axis=0)  # as if it is clipped; it stays where all others do
        sources, is_single = np.arange(n_columns), is_single | is_still
    return sources if is_single.all() else None
