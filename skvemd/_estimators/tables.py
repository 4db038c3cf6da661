"""Apply scikit-learn's rules for 2-D input and output to transformers that also take 3-D."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config
from sklearn.utils.validation import validate_data

from skvemd._input.batch import ONE_WINDOW, Batch


def check_container(estimator: Any, container: str | None = None) -> None:
    """Refuse to put a stack into a frame. An estimator's own `set_output` wins over the global."""
    if estimator.output not in ("imfs", "channels"):
        return
    own = getattr(estimator, "_sklearn_output_config", {}).get("transform")
    container = container or own or get_config()["transform_output"]
    if container != "default":
        raise ValueError(
            f"output={estimator.output!r} has more than two axes and fits no {container} table. "
            "Use output='features' or 'flat', or call set_output(transform='default') on this step."
        )


def record_columns(estimator: Any, X: Any, n_times: int) -> None:
    """Set `n_features_in_`, and `feature_names_in_` if X is a frame."""
    table = X if hasattr(X, "columns") else np.empty((0, n_times))
    validate_data(estimator, table, skip_check_array=True)


def check_columns(estimator: Any, X: Any, batch: Batch) -> None:
    """Check that a 2-D array or a frame has the columns that `fit` saw."""
    n_times, expected = batch.shape[1], estimator.n_features_in_
    has_names = hasattr(estimator, "feature_names_in_")
    is_frame = hasattr(X, "columns")
    # For a frame with names, scikit-learn's own error is better: it lists the missing columns.
    if n_times != expected and not (is_frame and has_names):
        raise ValueError(
            f"X has {n_times} features, but {type(estimator).__name__} is expecting {expected} "
            "features as input: the columns of a 2-D array are its time steps. Pass samples of "
            f"other lengths as a list. {ONE_WINDOW}"
        )
    if is_frame or has_names:
        table = X if is_frame else np.empty((0, n_times))
        validate_data(estimator, table, reset=False, skip_check_array=True)


def check_column_names(estimator: Any, names: NDArray[np.object_]) -> None:
    """Check that `input_features` are the names of the columns that `fit` saw."""
    if not np.array_equal(names, getattr(estimator, "feature_names_in_", names)):
        raise ValueError("input_features is not equal to feature_names_in_.")
    if len(names) != estimator.n_features_in_:
        raise ValueError(
            "input_features should have length equal to number of features "
            f"({estimator.n_features_in_}), got {len(names)}."
        )
