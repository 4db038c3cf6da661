"""The option `sampling_rate` of the estimators: where it comes from, and whether it matters."""

import dataclasses

import numpy as np

from skvemd._estimators.plan import Table
from skvemd._features import feature_columns
from skvemd._input.checks import check_positive, warn
from skvemd._input.names import channel_names
from skvemd._time.rates import Rates, unit_of_rate, warn_if_overruled


def settle_rate(option: object, carried: Rates | None) -> tuple[float, float | None]:
    """Return the rate in use, and the one that later input is expected to carry."""
    rate = None if option is None else check_positive("sampling_rate", option)
    if carried is None:
        return rate or 1.0, None
    usual = carried.usual
    if mismatch := carried.mismatch(usual, "others have"):
        if rate is None:
            raise ValueError(mismatch)
        warn(mismatch)
    if rate is not None and rate != 1 and carried.is_stated:
        warn_if_overruled(rate, usual)
    return rate or usual, usual


def time_unit(rate: float, carried: Rates | None, is_given: bool) -> float | None:
    """Return the seconds in the unit of time that the rate in use counts in, if they are known."""
    if carried is not None and carried.is_in_hertz:
        unit = unit_of_rate(rate, carried.usual, is_in_hertz=True)
        return unit or (1 / carried.usual if rate == 1 else 1.0)
    return 1.0 if is_given and rate != 1 else None


def warn_of_other_rate(carried: Rates, rate: float, expected: float | None) -> None:
    """Warn if a batch was not sampled as the one at `fit` was."""
    if expected is None and rate != 1 and carried.is_stated:
        expected = rate
    if expected and (mismatch := carried.mismatch(expected, "the transformer was fitted at")):
        warn(mismatch)


def unused_rate(rate: float, carried: float | None) -> str | None:
    """Return a hint for a message, if the default of 1 is used though the input has a rate."""
    if rate != 1 or carried is None or abs(carried - 1) < 0.01:
        return None
    return f"X carries a sampling rate of {carried:g}: pass sampling_rate=None to use it."


def warn_of_rate(
    option: float | None, carried: float | None, has_constants: bool, table: Table | None
) -> None:
    """Warn if `sampling_rate` changes nothing, or if the input's own rate is needed and not used.

    `table` is None if the output is not features.
    """
    if option is None:
        return
    if option != 1 and not has_constants and not (table and _has_frequencies(table)):
        reason = "no column of these features depends on it"
        if table is None:
            reason = "only features and constant cutoffs use it. IMFFeatures has its own"
        warn(f"sampling_rate has no effect: {reason}. Leave it at 1.0.")
    elif (cure := unused_rate(option, carried)) and (
        has_constants or (table and _has_frequencies(table))
    ):
        warn(f"With sampling_rate=1.0 frequencies are in cycles a step, not in Hz. {cure}")


def _has_frequencies(table: Table) -> bool:
    """Tell whether a table depends on the sampling rate.

    It does if two rates give different values on a small stack, a test that works for any group. It
    also does if a column stands for a band, whose edges are reported in Hz.
    """
    shape = (1, table.n_imfs + 1, 32, table.n_channels)
    stack = np.random.RandomState(0).standard_normal(shape)
    slow, fast = (dataclasses.replace(table, sampling_rate=rate)(stack) for rate in (1.0, 2.0))
    channels = channel_names(None, table.n_channels)
    columns = feature_columns(table.groups, table.n_imfs, channels, table.learnt)
    return not np.array_equal(slow, fast) or any(column.band for column in columns)
