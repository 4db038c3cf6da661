"""What `fit` learns from a batch. It changes nothing, so a failure leaves the estimator whole."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._estimators.parameters import Parameters
from skvemd._estimators.plan import Sifter, Table, blocks
from skvemd._estimators.rate_option import settle_rate, time_unit, unused_rate, warn_of_rate
from skvemd._features import check_has_columns, count_axes, learn_features, resolve_groups
from skvemd._input.batch import (
    Batch,
    as_batch,
    check_channel_axis,
    has_fixed_width,
    one_length,
    warn_of_dropouts,
    warn_of_layout,
)
from skvemd._input.checks import check_array_size, warn
from skvemd._input.names import as_names, check_channel_names
from skvemd._input.recording import warn_of_triggers
from skvemd._input.scales import scale_down, settle_scales
from skvemd._sifting.options import AboveNyquistError, Options
from skvemd._sifting.slots import check_n_imfs, settle_slots
from skvemd._sifting.threads import Cancellation
from skvemd._time.missing import bridge_gaps
from skvemd._time.rates import read_rates
from skvemd._types import Floats


def fitted_state(asked: Parameters, X: Any) -> dict[str, Any]:
    """Return the fitted attributes. They are plain data, so that pickles last."""
    channels_first = check_channel_axis(asked.channel_axis)
    groups, is_features = resolve_groups(asked.features), asked.output == "features"
    given_names = check_channel_names(asked.channel_names)
    batch = as_batch(X, channels_first, given_names, is_fit=True)
    warn_of_layout(X, batch, channels_first)
    warn_of_triggers(triggers := [name for one in batch.recordings for name in one.triggers], "X")
    n_samples, n_steps, n_channels = batch.shape
    check_channel_names(asked.channel_names, n_channels)
    names = given_names or as_names(batch.labels)
    if asked.channel_names is not None and names is None and n_channels > 1:
        warn(
            "channel_names='auto' found no distinct names in X, so the channels are ch0, ch1, ... "
            "Give a list of names, or leave channel_names out."
        )
    n_axes = count_axes(groups, n_channels)
    if is_features:
        check_has_columns(groups, n_channels)
    check_stack_size(batch, check_n_imfs(asked.n_imfs, n_steps), asked.output)
    rates = read_rates(batch.recordings)
    rate, carried_rate = settle_rate(asked.sampling_rate, rates)
    unit = time_unit(rate, rates, is_given=asked.sampling_rate is not None)
    lengths = batch.lengths(asked._bridges)
    n_times = int(lengths.max()) if is_features else one_length(lengths)
    warn_of_dropouts(batch, lengths)
    options = _check_options(asked, n_channels, rate, carried_rate, unit)
    options.check_length(n_times)

    def signals(indices: NDArray[np.intp]) -> Iterator[NDArray[Any]]:
        found = blocks(batch, lengths, indices, options)
        return map(bridge_gaps, found) if asked._bridges else found

    everyone = np.arange(n_samples)
    as_given = blocks(batch, lengths, everyone, options)
    is_warned = bool(triggers) and asked.scale_channels is None  # of channels that drown others
    scales = None if is_warned else settle_scales(asked.scale_channels, as_given, names, n_axes)
    as_sifted = (scale_down(block, scales) for block in signals(everyone))
    options, n_imfs = settle_slots(options, asked.n_imfs, n_times, as_sifted)
    assert n_imfs is not None  # n_imfs=None was refused above
    sifter = Sifter(options, n_imfs, scales)

    def stacks(indices: NDArray[np.intp]) -> Iterator[Floats]:
        return (sifter(block, 1, Cancellation()) for block in signals(indices))

    table = Table(groups, n_imfs, n_channels, rate, learn_features(groups, lengths, stacks))
    if is_features and asked.channel_names is not None:
        table.check_names(names)
    has_constants = isinstance(options.cutoffs, tuple)
    warn_of_rate(asked.sampling_rate, carried_rate, has_constants, table if is_features else None)
    return {
        "n_imfs_": n_imfs,
        "n_channels_": n_channels,
        **({} if options.ensemble else {"directions_": options.directions.copy()}),
        "cutoffs_": np.array(options.cutoffs) * rate if has_constants else None,
        "channel_names_": None if asked.channel_names is None else names,
        "_options": options.as_data(),
        "_scales": scales,
        "n_features_in_": n_steps,
        "_n_times": n_times,
        "_shortest": int(lengths.min()),
        "_is_table": batch.is_table,
        "_has_fixed_width": batch.is_table and has_fixed_width(X),
        "_channels_first": channels_first,
        "_labels": batch.labels or given_names,
        "_groups": groups,
        "_sampling_rate": rate,
        "_carried_rate": carried_rate,
        "_time_unit": unit,
        "_learnt": table.learnt,
    }


def check_stack_size(batch: Batch, n_imfs: int, output: str) -> None:
    """Refuse a stack that is too large. Features never hold the stacks of all samples at once."""
    n_samples, n_times, n_channels = batch.shape
    shape = (1 if output == "features" else n_samples, n_imfs + 1, n_times, n_channels)
    cure = "Transform fewer or shorter samples at a time, or use output='features'."
    check_array_size(shape, "The IMF stack", cure)


def _check_options(
    asked: Parameters, n_channels: int, rate: float, carried_rate: float | None, unit: float | None
) -> Options:
    """Check how to sift. If the cut-offs are too high, point out a rate that X carries."""
    try:
        return asked._sifting_options(n_channels, rate, rate / unit if unit else carried_rate)
    except AboveNyquistError as error:
        if cure := unused_rate(rate, carried_rate):
            raise ValueError(f"{error} {cure}") from None
        raise
