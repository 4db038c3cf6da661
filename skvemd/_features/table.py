"""The feature table: what it learns, what its columns are called, and their values."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skvemd._features.catalogue import GROUPS, PRESETS
from skvemd._features.columns import Column, expand, field_labels, pattern_names
from skvemd._features.group import SurveyedGroup
from skvemd._features.groups import orientation
from skvemd._features.groups.amplitude import choose_rates
from skvemd._features.groups.fine_spectrum import choose_bins
from skvemd._features.reference import choose_samples, learn_reference
from skvemd._features.scaled_stacks import prepare
from skvemd._features.stack_statistics import take_survey
from skvemd._features.units import FINISHED, convert
from skvemd._types import Floats

# What `fit` keeps for the table, as plain data. Transformers stored by 0.1.0 have nothing.
Learnt: TypeAlias = Mapping[str, Any]
FORMAT_1: Learnt = MappingProxyType({})


def learn_features(
    groups: Sequence[str],
    lengths: NDArray[np.int64],
    stacks: Callable[[NDArray[np.intp]], Iterable[Floats]],
) -> Learnt:
    """Learn from the training samples, whose lengths are given.

    ``stacks(indices)`` decomposes some of them, and yields them in blocks of one length.
    """
    learnt: dict[str, Any] = {"edition": 2}
    for group, key, choose in (
        ("fine_spectrum", "bins", choose_bins),
        ("holospectrum", "rates", choose_rates),
        ("signal_motion", "beats", orientation.choose_beats),
    ):
        if group in groups:
            learnt[key] = choose(int(np.median(lengths)))
    if any(getattr(GROUPS[group], "learns", False) for group in groups):
        learnt |= learn_reference(stacks(choose_samples(len(lengths))))
    if _has_sensors(groups):
        blocks = stacks(choose_samples(len(lengths)))
        learnt["sensor_log_levels"] = orientation.learn_log_levels(blocks)
    return learnt


def feature_columns(
    groups: Sequence[str], n_imfs: int, channel_names: Sequence[str], learnt: Learnt
) -> Iterator[Column]:
    """Say what each column of `feature_table` is."""
    labels = field_labels(n_imfs, channel_names, learnt)
    for group in groups:
        for pattern in GROUPS[group].columns:
            yield from expand(group, pattern, labels)


def feature_names(
    groups: Sequence[str], n_imfs: int, channel_names: Sequence[str], learnt: Learnt
) -> list[str]:
    """Return the name of each column of `feature_table`."""
    labels = field_labels(n_imfs, channel_names, learnt)
    patterns = [pattern for group in groups for pattern in GROUPS[group].columns]
    return [name for pattern in patterns for name in pattern_names(pattern, labels)]


def feature_table(
    stacks: Floats, groups: Sequence[str], sampling_rate: float, learnt: Learnt = FORMAT_1
) -> Floats:
    """Measure each stack; a row does not depend on the other stacks.

    Parameters
    ----------
    stacks : ndarray of shape (n_samples, n_imfs + 1, n_times, n_channels)
        Finite float64 IMFs, the residue last. They are left unchanged, and are read fastest
        if time is the last axis in memory.
    groups : sequence of str
        As `resolve_groups` returns them.
    sampling_rate : float
        In Hz.
    learnt : mapping
        As `learn_features` returns it for these groups.

    Returns
    -------
    ndarray of shape (n_samples, n_features)
        Finite values, in the order of `feature_names`.
    """
    n_samples, batch, survey = len(stacks), None, None
    sources: dict[Any, Any] = {}
    blocks: list[Floats] = []
    units: list[int] = []
    for name in groups:
        group = GROUPS[name]
        if isinstance(group, SurveyedGroup):
            survey = survey or take_survey(stacks, learnt)
            measured = group.measure(_shared(sources, group.source, survey))
            units += [FINISHED] * len(measured)
        else:
            batch = batch or prepare(stacks, learnt.get("edition", 1))
            measured = group.measure(_shared(sources, group.source, batch))
            units += group.columns.values()
        blocks += [values.reshape(n_samples, -1) for values in measured]
    table = np.ascontiguousarray(np.concatenate(blocks, axis=1))
    if batch:
        runs = [(block.shape[1], unit) for block, unit in zip(blocks, units, strict=True)]
        convert(table, np.array(runs), batch.peak, float(sampling_rate))
    return table


def _shared(sources: dict[Any, Any], source: Callable[[Any], Any] | None, samples: Any) -> Any:
    """Return what a group measures, computed once for all the groups that share it."""
    if source is None:
        return samples
    if source not in sources:
        sources[source] = source(samples)
    return sources[source]


def count_axes(groups: Sequence[str], n_channels: int) -> int:
    """Return how many channels in a row the groups take as one sensor. Refuse any left over."""
    if not _has_sensors(groups):
        return 1
    if n_channels % orientation.N_AXES:
        raise ValueError(
            f"X has {n_channels} channel(s), but features='any_orientation' and its groups need "
            "sensors of three axes each, in the order x, y, z, x, y, z, ... Drop the channels that "
            "are no such axis, give a sensor of two axes a third channel of zeros, or check "
            "channel_axis."
        )
    return orientation.N_AXES


def _has_sensors(groups: Sequence[str]) -> bool:
    return any(group in PRESETS["any_orientation"] for group in groups)


def check_has_columns(groups: tuple[str, ...], n_channels: int) -> None:
    """Refuse a feature table that would be empty, or that these channels do not suit."""
    count_axes(groups, n_channels)
    if n_channels == 1 and not feature_names(groups, 1, ["ch0"], {"bins": choose_bins(1)}):
        raise ValueError(f"features={list(groups)} compares channels, but X has one. Add a group.")
