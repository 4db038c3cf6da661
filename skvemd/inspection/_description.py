"""What each column of a fitted model's feature table measures."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from skvemd._estimators.base import BaseTransformer
from skvemd._features import feature_columns
from skvemd._features.columns import Column
from skvemd._input.names import channel_names
from skvemd.inspection._pipelines import (
    Route,
    clock_of_table,
    columns_reaching_last,
    last_sifter,
    place_of_table,
    routes_of,
)

# Their columns that name no IMF measure the residue.
RESIDUE_GROUPS = ("trend", "latest", "motion")


def describe_features(model: Any) -> Bunch:
    """Say which group, IMF, channels and band each column of a feature table belongs to.

    Of a pipeline, it describes the columns that reach the last step, so they match that step's
    ``coef_``. A step in between may scale, drop or reorder them. One that mixes them, such as PCA,
    raises a ValueError. For the whole table, pass only the steps that make it.

    Parameters
    ----------
    model : estimator
        A fitted transformer such as `VEMDTransformer` with ``output="features"``, a fitted
        `IMFFeatures`, or a model that holds one: a pipeline, a search, or a wrapper such as
        `FrozenEstimator`, `CalibratedClassifierCV` or `TunedThresholdClassifierCV`.

    Returns
    -------
    sklearn.utils.Bunch
        Arrays of shape (n_features,), in the order of the columns, ready for `pandas.DataFrame`:

        - ``name``: as in ``get_feature_names_out()``.
        - ``group``: the group that the column belongs to.
        - ``measure``: the end of the name, such as ``"log_energy"``.
        - ``imf``: the IMF's number from 1, or 0 for a column of no single IMF.
        - ``channel``, ``other_channel``: the channels' names, or ``""`` for none, as
          in a column of all channels or of a principal component. In the groups of
          ``"any_orientation"`` they name sensors: ``"sensor0"`` is the first three channels.
        - ``low``, ``high``: the band in the units of `sampling_rate`, or NaN if it is not fixed. An
          IMF has one if the transformer has constant `cutoffs_`. `IMFFeatures` does not know them,
          so pass the whole pipeline.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import VEMDTransformer
    >>> from skvemd.inspection import describe_features
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 2))
    >>> emd = VEMDTransformer(features=["energy", "spectrum"], sampling_rate=100).fit(X)
    >>> columns = describe_features(emd)
    >>> print(columns.name[3], columns.group[3], columns.imf[3], columns.channel[3])
    imf2_ch1_log_energy energy 2 ch1
    >>> print(columns.name[18], columns.low[18].round(), columns.high[18].round())
    band2_ch0_log_energy 21.0 30.0
    """
    first, *others = map(_describe_inputs, routes_of(model))
    if not all(_are_alike(first, other) for other in others):
        raise ValueError(
            f"model joins {len(others) + 1} fitted pipelines, whose columns or bands differ. Pass "
            "one of them, or give CalibratedClassifierCV ensemble=False."
        )
    return first


def describe_table(route: Route) -> Bunch:
    """Describe all columns of the feature table, whether or not they reach the last step."""
    table, sifter = route[place_of_table(route)], last_sifter(route)
    channels = channel_names(table.channel_names_, table.n_channels_)
    columns = list(feature_columns(table._groups, table.n_imfs_, channels, table._learnt))
    edges = _slot_edges(sifter, table.n_imfs_)
    rate = clock_of_table(route).rate or 1.0
    low, high = np.array([_band(column, edges, rate) for column in columns]).T

    def text(field: str) -> Any:
        return np.array([getattr(column, field) for column in columns], dtype=object)

    return Bunch(
        name=text("name"),
        group=text("group"),
        measure=text("measure"),
        imf=np.array([column.imf for column in columns]),
        channel=text("channel"),
        other_channel=text("other_channel"),
        low=low,
        high=high,
    )


def _describe_inputs(route: Route) -> Bunch:
    columns = columns_reaching_last(route)
    return Bunch(**{key: facts[columns] for key, facts in describe_table(route).items()})


def _are_alike(first: Bunch, other: Bunch) -> bool:
    return np.array_equal(first.name, other.name) and np.allclose(
        [first.low, first.high], [other.low, other.high], rtol=1e-9, atol=0, equal_nan=True
    )


def _slot_edges(sifter: BaseTransformer | None, n_imfs: int) -> list[float]:
    """Return the falling edges of the IMFs' and the residue's bands, NaN where unknown."""
    if sifter is None or sifter.cutoffs_ is None or sifter.n_imfs_ != n_imfs:
        return [np.nan] * (n_imfs + 2)
    return [sifter._sampling_rate / 2, *sifter.cutoffs_, 0.0]


def _band(column: Column, edges: Sequence[float], sampling_rate: float) -> tuple[float, float]:
    if column.band is not None:
        return column.band[0] * sampling_rate, column.band[1] * sampling_rate
    if column.imf:
        return edges[column.imf], edges[column.imf - 1]
    return (edges[-1], edges[-2]) if column.group in RESIDUE_GROUPS else (np.nan, np.nan)
