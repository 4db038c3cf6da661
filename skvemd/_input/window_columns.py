"""Columns of a table that hold a whole window, or a stack, in each row."""

from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import ArrayLike

from skvemd._input.frames import Frame, index_of
from skvemd._input.kinds import kind_of
from skvemd._input.samples import is_object_vector


def unwrap_column(X: Any) -> Any:
    """Return the windows if X is a column of them, or a table of one such column; else X."""
    if type(X) is np.ndarray:
        return X[:, 0] if X.shape[1:] == (1,) and _holds_windows(X[:, 0]) else X
    if kind_of(X) == "frame" and getattr(X, "shape", ())[1:] == (1,):
        return unwrap_column(column) if _holds_windows(column := Frame(X).column(0)) else X
    if kind_of(X) == "series" and _dtype(X) == nw.List:
        windows = nw.from_native(X, series_only=True).to_list()
        return np.fromiter(map(np.array, windows), object, len(windows))
    return X


def find_window_column(X: Any) -> int | None:
    """Return the position of a pandas frame's one column of windows, if it has just one."""
    if kind_of(X) != "frame" or index_of(X) is None:
        return None
    found = [k for k, dtype in enumerate(X.dtypes) if dtype == "O" and _holds_windows(X.iloc[:, k])]
    return found[0] if len(found) == 1 else None


def is_column_name(names: ArrayLike, n_channels: int) -> bool:
    """Tell whether `names` is just the name of a column of windows, from a ColumnTransformer."""
    return np.size(names) == 1 < n_channels


def _holds_windows(column: Any) -> bool:
    if is_object_vector(column):
        first = next(iter(column), 0)
        return hasattr(first, "residue") or np.ndim(first) > 0
    return kind_of(column) == "series" and _dtype(column) in (nw.List, nw.Array)


def _dtype(series: Any) -> Any:
    return nw.from_native(series, series_only=True).dtype
