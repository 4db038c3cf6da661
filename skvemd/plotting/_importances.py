"""A picture of what a fitted model relies on."""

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
from skvemd.inspection import _clock_of, _place_of_table, _steps, describe_features
from skvemd.plotting._axes import AS_WRITTEN, one_axes

_MOST_NAMES = 64  # on the axis
_MOST_NUMBERS = 12  # columns whose cells have room for one
_CURE = "Pass importances, one for each column of the feature table."


def plot_importances(
    model: Any, importances: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw a fitted model's weights, or any importances of its features, by IMF and channel.

    Each cell adds up its features. A feature of two channels gives half to each. Those of no
    single IMF have a last row, and those of all channels a last column. The colours span the
    IMFs' cells.

    Parameters
    ----------
    model : estimator
        As in `skvemd.inspection.describe_features`: a fitted pipeline, search or transformer.
    importances : array-like of shape (n_features,), optional
        One number for each column of the feature table. By default each column's percentage
        of the last step's absolute ``coef_``, or of its ``feature_importances_``. Weights can be
        compared only if the pipeline scales the features.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes, with a colour bar beside them. IMFs with fixed bands are labelled with them.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import RidgeClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> from sklearn.preprocessing import StandardScaler
    >>> from skvemd import VEMDTransformer
    >>> from skvemd.plotting import plot_importances
    >>> X, y = np.random.default_rng(0).standard_normal((10, 128, 3)), [0, 1] * 5
    >>> emd = VEMDTransformer(n_imfs=2, features=["energy"])
    >>> model = make_pipeline(emd, StandardScaler(), RidgeClassifier()).fit(X, y)
    >>> [label.get_text() for label in plot_importances(model).get_yticklabels()]
    ['IMF 1', 'IMF 2']
    """
    features = describe_features(model)
    if importances is None:
        values, label = _own_importances(model, features.name)
    else:
        values, label = as_real_array(importances, "importances"), "Importance"
        if values.shape != features.name.shape:
            raise ValueError(
                f"importances has shape {values.shape}, but the model has {len(features.name)} "
                f"features. {_CURE}"
            )
    check_finite(values, "importances", ("position",))
    rows, channels, table = _add_up(features, values.astype(np.float64), _clock_of(model))

    size = min(3.5 + 0.8 * len(channels), 12.0), 1.6 + 0.4 * len(rows)
    of_imfs = table[: len(set(features.imf) - {0})]  # the others may have far more features
    ax, top = (
        one_axes(ax, size),
        np.abs(of_imfs.filled(0)).max(initial=0) or np.abs(table).max() or 1.0,
    )
    style: dict[str, Any] = {"cmap": "Blues", "vmin": 0}
    if table.min() < 0:
        style = {"cmap": "RdBu", "vmin": -top}
    image = ax.imshow(table, vmax=top, aspect="auto", interpolation="nearest", **style)
    ax.figure.colorbar(image, ax=ax, label=label, extend="max" if table.max() > top else "neither")
    ax.set_yticks(range(len(rows)), rows)
    every = -(-len(channels) // _MOST_NAMES)
    is_crowded = len(channels) > _MOST_NUMBERS or max(map(len, channels)) > 8
    ax.set_xticks(
        range(0, len(channels), every), channels[::every], rotation=90 * is_crowded, **AS_WRITTEN
    )
    if len(channels) <= _MOST_NUMBERS:
        for row, column in np.argwhere(~np.ma.getmaskarray(table)):
            value = table[row, column]
            colour = "white" if abs(value) > 0.6 * top else "black"
            ax.text(column, row, f"{value:.2g}", color=colour, ha="center", va="center", size=9)
    return ax


def _own_importances(model: Any, names: Any) -> tuple[Floats, str]:
    """Return the last step's percentage for each column of the table, 0 if it is dropped."""
    steps = _steps(model)
    last, reaching = steps[-1], names
    if hasattr(last, "coef_"):
        weights = last.coef_.toarray() if issparse(last.coef_) else last.coef_
        weights, label = np.abs(np.atleast_2d(weights)).sum(axis=0), "Absolute weight (%)"
    elif hasattr(last, "feature_importances_"):
        weights, label = last.feature_importances_, "Importance (%)"
    else:
        raise ValueError(f"{type(last).__name__} has no coef_ or feature_importances_. {_CURE}")
    for step in steps[_place_of_table(steps) + 1 : -1]:
        if hasattr(step, "get_feature_names_out"):
            reaching = step.get_feature_names_out(getattr(step, "feature_names_in_", reaching))
    position = {name: column for column, name in enumerate(names)}
    if len(reaching) != len(weights) or not position.keys() >= set(reaching):
        raise ValueError(
            f"The inputs of {type(last).__name__} are not columns of the feature table, since a "
            f"step before it mixes or renames them. {_CURE}"
        )
    shares = np.zeros(len(names))
    shares[[position[name] for name in reaching]] = 100 * (weights / (weights.sum() or 1.0))
    return shares, label


def _add_up(features: Bunch, values: Floats, clock: Clock) -> tuple[list[str], list[str], Any]:
    """Return the labels of the rows and columns, and the sums, masked where no feature counts."""
    last = features.imf.max()
    has_residue = np.isin(features.group, ["trend", "latest"])
    slots = np.where(features.imf, features.imf, np.where(has_residue, 1, 2) + last)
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
    return labels, [name or "All" for name in channels], np.ma.array(table, mask=is_empty)
