"""From a stack of IMFs to a table of named numbers."""

from skvemd._features.table import auto_n_imfs, feature_names, feature_table, resolve_groups

__all__ = ["auto_n_imfs", "feature_names", "feature_table", "resolve_groups"]
