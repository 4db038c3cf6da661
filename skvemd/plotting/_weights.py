"""A picture of the weights of a model's features, added up by IMF and channel."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.utils import Bunch

from skvemd._input.arrays import as_real_array, check_finite
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_band
from skvemd._types import Floats
from skvemd.inspection._description import RESIDUE_GROUPS, describe_features, describe_table
from skvemd.inspection._pipelines import clock_of_table, columns_reaching_last, routes_of
from skvemd.plotting._axes import one_axes
from skvemd.plotting._cells import draw_table

_CURE = "Pass importances, one for each column of the feature table, or use band_importances."


def draw_weights(model: Any, importances: ArrayLike | None, ax: Axes | None) -> Axes:
    """Draw the sums of the model's own weights, or of a number given for each feature."""
    route, *others = routes_of(model)
    features = describe_table(route)
    if others:
        describe_features(model)  # which refuses fits whose columns differ
    if importances is None:
        values, label = _own_importances(model if others else route[-1])
    else:
        values, label = as_real_array(importances, "importances"), "Importance"
    if importances is None or values.shape != features.name.shape:  # those of the last step
        columns = columns_reaching_last(route)
        if values.shape != columns.shape:
            raise ValueError(
                f"importances has shape {values.shape}, but the model has {len(columns)} "
                f"features. {_CURE}"
            )
        values = np.bincount(columns, values, len(features.name)).astype(np.float64)
    check_finite(values, "importances", ("position",))
    rows, channels, table = _add_up(features, values.astype(np.float64), clock_of_table(route))

    ax = one_axes(ax, (float(np.clip(3.5 + 0.8 * len(channels), 5.5, 12)), 2.0 + 0.4 * len(rows)))
    of_imfs = table[: len(set(features.imf) - {0})]  # the others may have far more features
    top = np.abs(of_imfs.filled(0)).max(initial=0) or np.abs(table).max() or 1.0

    def write(row: int, column: int) -> str:
        return "" if table[row, column] is np.ma.masked else f"{table[row, column]:.2g}"

    image = draw_table(ax, table, rows, channels, top, write)
    ax.figure.colorbar(image, ax=ax, label=label, extend="max" if table.max() > top else "neither")
    caveat = "\nNot a test: more features weigh more" * (importances is None)
    ax.set_title(f"Sum over each cell's features{caveat}", size="medium")
    return ax


def _own_importances(last: Any) -> tuple[Floats, str]:
    """Return the percentage that the last step gives to each of its inputs."""
    if hasattr(last, "coef_"):
        weights = last.coef_.toarray() if issparse(last.coef_) else last.coef_
        weights, label = np.abs(np.atleast_2d(weights)).sum(axis=0), "Absolute weight (%)"
    elif hasattr(last, "feature_importances_"):
        weights, label = last.feature_importances_, "Importance (%)"
    else:
        raise ValueError(f"{type(last).__name__} has no coef_ or feature_importances_. {_CURE}")
    return 100 * (weights / (weights.sum() or 1.0)), label


def _add_up(features: Bunch, values: Floats, clock: Clock) -> tuple[list[str], list[str], Any]:
    """Return the labels of the rows and columns, and the sums, masked where no feature counts."""
    last = features.imf.max()
    of_residue = np.isin(features.group, RESIDUE_GROUPS)
    slots = np.where(features.imf, features.imf, np.where(of_residue, 1, 2) + last)
    slots, first, rows = np.unique(slots, return_index=True, return_inverse=True)
    labels = []
    for slot, feature in zip(slots, first, strict=True):
        label = f"IMF {slot}" if slot <= last else "Residue" if slot == last + 1 else "Others"
        low, high = features.low[feature], features.high[feature]
        has_band = slot <= last + 1 and np.isfinite(low + high)
        labels.append(f"{label}, {describe_band(low, high, clock)}" if has_band else label)

    partners = np.where(features.other_channel == "", features.channel, features.other_channel)
    channels = sorted(dict.fromkeys([*features.channel, *partners]), key=lambda name: not name)
    place = {name: column for column, name in enumerate(channels)}
    table = np.zeros((len(slots), len(channels)))
    is_empty = np.ones(table.shape, bool)
    for names in (features.channel, partners):
        cells = rows, np.array([place[name] for name in names])
        np.add.at(table, cells, values / 2)
        is_empty[cells] = False
    return labels, [name or "Pooled" for name in channels], np.ma.array(table, mask=is_empty)
