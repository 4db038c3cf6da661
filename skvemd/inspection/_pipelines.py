"""Find skvemd's steps in a fitted pipeline or search."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skvemd._estimators.base import BaseTransformer
from skvemd._estimators.imf_features import IMFFeatures
from skvemd._time.clock import Clock


def is_search(model: Any) -> bool:
    """Tell whether a model chooses among the fits of another, as `GridSearchCV` does."""
    return hasattr(model, "refit") and hasattr(model, "estimator")


def steps_of(model: Any) -> list[Any]:
    """Unwrap searches and pipelines into the estimators that the data pass through."""
    if isinstance(model, Pipeline):
        return [inner for _, step in model.steps for inner in steps_of(step)]
    if is_search(model):
        check_is_fitted(model)
        if not hasattr(model, "best_estimator_"):
            raise ValueError("The search kept no fitted model to describe. Set refit=True.")
        return steps_of(model.best_estimator_)
    return [model]


def first_sifter(model: Any) -> BaseTransformer | None:
    """Return the transformer that reads the model's input, and so knows its layout and rate."""
    first = steps_of(model)[0]
    if not isinstance(first, BaseTransformer):
        return None
    check_is_fitted(first)
    return first


def place_of_table(steps: Sequence[Any]) -> int:
    """Return which step makes the feature table."""
    for place, step in enumerate(steps):
        if isinstance(step, IMFFeatures) or (
            isinstance(step, BaseTransformer) and step.output == "features"
        ):
            return place
    found = ", ".join(type(step).__name__ for step in steps)
    raise ValueError(
        "model must hold a step that makes the feature table: IMFFeatures, or a transformer such "
        f"as VEMDTransformer with output='features'. It holds {found}. band_importances explains "
        "any model."
    )


def last_sifter(steps: Sequence[Any], place: int) -> BaseTransformer | None:
    """Return the last transformer that decomposes, up to the step at `place`, or None."""
    return next((step for step in steps[place::-1] if isinstance(step, BaseTransformer)), None)


def clock_of_table(model: Any) -> Clock:
    """Return the rate, and the unit of time, in which a model's bands are given."""
    steps = steps_of(model)
    place = place_of_table(steps)
    rate, sifter = steps[place]._sampling_rate, last_sifter(steps, place)
    if sifter is not None and rate in (1, sifter._sampling_rate):
        return Clock(0, sifter._sampling_rate, sifter._time_unit)
    return Clock(0, rate, None if rate == 1 else 1.0)
