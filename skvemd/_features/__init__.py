"""From a stack of IMFs to a table of named numbers."""

from skvemd._features.catalogue import resolve_groups
from skvemd._features.table import (
    Learnt,
    check_has_columns,
    count_axes,
    feature_columns,
    feature_names,
    feature_table,
    learn_features,
)

__all__ = [
    "Learnt",
    "check_has_columns",
    "count_axes",
    "feature_columns",
    "feature_names",
    "feature_table",
    "learn_features",
    "resolve_groups",
]
