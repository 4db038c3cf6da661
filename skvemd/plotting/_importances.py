"""A picture of what a fitted model relies on."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.gridspec import GridSpec, GridSpecBase
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from skvemd.plotting._axes import AS_WRITTEN, one_axes
from skvemd.plotting._cells import draw_table
from skvemd.plotting._weights import draw_weights

_KEYS = ("importances_mean", "importances_error", "bands", "channels")
_SCORES = {"r2": "R²", "roc_auc": "ROC AUC"}
_BAR = 1.1  # inches of room for the bars


def plot_importances(
    model: Any, importances: ArrayLike | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw what a model relies on, by band and channel.

    Pass the result of `skvemd.inspection.band_importances`. Each cell shows how far the score
    drops, and is coloured only if that is beyond its error. The bars show each whole band and each
    whole channel, with their error bars.

    For a fitted model itself, each cell adds up the weights of its features. That shows how the
    model is built, not what it needs: a cell with more features weighs more, even if the labels
    were random. A feature of two channels gives half of its weight to each. Features that belong to
    no single IMF are in the last row, and those of no single channel in the column "Pooled". The
    colour scale is set by the rows of the IMFs.

    Parameters
    ----------
    model : Bunch or estimator
        A result of `band_importances`, or a model that `skvemd.inspection.describe_features` takes.
    importances : array-like of shape (n_features,), optional
        For a model, one number for each column of the feature table, or for each that reaches the
        last step if those are fewer. By default each column's percentage of the last step's
        absolute ``coef_``, or of its ``feature_importances_``. Weights can be compared only if the
        pipeline scales the features.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Axes
        The axes of the cells. The bars and the colour bar take some of their room.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import RidgeClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> from skvemd import VEMDTransformer
    >>> from skvemd.inspection import band_importances
    >>> from skvemd.plotting import plot_importances
    >>> X, y = np.random.default_rng(0).standard_normal((20, 64, 1)), [0, 1] * 10
    >>> model = make_pipeline(VEMDTransformer(), RidgeClassifier()).fit(X[:10], y[:10])
    >>> found = band_importances(model, X[10:], y[10:], cutoffs=[10], sampling_rate=50)
    >>> [label.get_text() for label in plot_importances(found).get_yticklabels()]
    ['10–25 Hz', '0–10 Hz']
    """
    if not isinstance(model, Mapping):
        return draw_weights(model, importances, ax)
    if importances is not None or not all(key in model for key in _KEYS):
        raise ValueError(
            "Pass a result of band_importances alone, and of several scores only one, as in "
            "found['f1']. For a result of permutation_importance on the feature table, pass the "
            "model and then its importances_mean."
        )
    return _draw_drops(model, ax)


def _draw_drops(found: Mapping[str, Any], ax: Axes | None) -> Axes:
    means, errors = found["importances_mean"], found["importances_error"]
    n_bands, n_channels = means.shape
    width, height = float(np.clip(0.75 * n_channels, 2.2, 9.0)), max(0.45 * n_bands, 1.3)
    ax = one_axes(ax, (width + _BAR + 2.9, height + _BAR + 1.4))
    table = np.ma.array(means, mask=np.abs(means) <= errors)
    top = float(np.abs(table.filled(0)).max() or np.maximum(np.abs(means), errors).max() or 1.0)
    largest = max(np.abs(means).max(), errors.max()) or 1.0
    digits = int(np.clip(1 - np.floor(np.log10(largest)), 0, 3))
    form = f"z.{max(digits, 2 * (largest < 10))}f" if 1e-3 < largest < 1e4 else "z.1g"

    def write(row: int, column: int) -> str:
        return f"{means[row, column]:{form}}\n±{errors[row, column]:{form}}"

    image = draw_table(ax, table, found["band_names"], found["channel_names"], top, write)
    score = _SCORES.get(found["scoring"], found["scoring"].replace("_", " "))
    above, beside, key = _make_room(ax, width, height)
    limits = ax.get_xlim(), ax.get_ylim()
    _draw_bars(above, found["channels"], is_upright=True)
    _draw_bars(beside, found["bands"], is_upright=False)
    ax.set(xlim=limits[0], ylim=limits[1])
    ends = [*above.get_ylim(), *beside.get_xlim()]
    above.set_ylim(min(ends), max(ends))
    beside.set_xlim(min(ends), max(ends))
    above.set_ylabel("Whole\nchannel")
    beside.set_xlabel("Whole band")
    title = (
        f"Drop in {score} from {found['baseline_score']:.3g}\nif a band is swapped among samples"
    )
    above.set_title(title, size="medium", **AS_WRITTEN)
    ax.figure.colorbar(image, cax=key, label="Drop, if beyond\nits error")
    return ax


def _make_room(ax: Axes, width: float, height: float) -> tuple[Axes, Axes, Axes]:
    """Shrink the axes, and return new ones above them, beside them, and for the colour bar."""
    figure, place = ax.figure, ax.get_subplotspec()
    ratios: dict[str, Any] = {"width_ratios": (width, _BAR, 0.15), "height_ratios": (_BAR, height)}
    if place is None:
        box = ax.get_position()
        sides = {"left": box.x0, "right": box.x1, "bottom": box.y0, "top": box.y1}
        grid: GridSpecBase = GridSpec(2, 3, **sides, **ratios)
    else:
        grid = place.subgridspec(2, 3, **ratios)
    ax.set_subplotspec(grid[1, 0])
    above = figure.add_subplot(grid[0, 0], sharex=ax)
    return above, figure.add_subplot(grid[1, 1], sharey=ax), figure.add_subplot(grid[1, 2])


def _draw_bars(ax: Axes, drops: Mapping[str, Any], is_upright: bool) -> None:
    """Draw drops with their error bars. Those within them are grey."""
    means, errors = drops["importances_mean"], drops["importances_error"]
    colours = np.where(means > errors, "C0", np.where(means < -errors, "C3", "0.8"))
    style: dict[str, Any] = {"color": colours.tolist(), "error_kw": {"linewidth": 0.9}}
    if is_upright:
        ax.bar(range(len(means)), means, yerr=errors, **style)
    else:
        ax.barh(range(len(means)), means, xerr=errors, **style)
    (ax.axhline if is_upright else ax.axvline)(0, color="k", linewidth=0.6)
    values, places = (ax.yaxis, ax.xaxis) if is_upright else (ax.xaxis, ax.yaxis)
    values.set_major_locator(MaxNLocator(3 if is_upright else 2))
    values.set_tick_params(labelsize="small")
    places.set_visible(False)
    ax.spines[["top", "right", "bottom" if is_upright else "left"]].set_visible(False)
