"""The names of channels, slots and columns."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skvemd._input.checks import as_scalar

# What an input calls its channels. A frame without names numbers its columns.
Labels: TypeAlias = tuple[Hashable, ...]


def slot_names(n_imfs: int) -> list[str]:
    """Name the slots of a stack."""
    return [f"imf{k + 1}" for k in range(n_imfs)] + ["residue"]


def are_slot_names(names: ArrayLike) -> bool:
    """Tell whether names are those of slots, such as "imf1", and not those of channels."""
    return all(re.fullmatch(r"imf\d+|residue", str(name)) for name in np.ravel(names))


def channel_names(input_features: ArrayLike | None, n_channels: int) -> list[str]:
    """Return the user's names for the channels, or ``ch0, ch1, ...``."""
    if input_features is None:
        return [f"ch{channel}" for channel in range(n_channels)]
    names = [str(name) for name in np.ravel(input_features)]
    if len(names) != n_channels or len(set(names)) != n_channels:
        raise ValueError(f"Expected {n_channels} distinct channel names; got {names}.")
    return names


def check_channel_names(value: Any, n_channels: int | None = None) -> tuple[str, ...] | None:
    """Return the list that the option `channel_names` holds, or None for None and "auto"."""
    value = as_scalar(value)
    if value is None or (isinstance(value, str) and value == "auto"):
        return None
    names = tuple(map(str, value)) if np.array(value, object).ndim == 1 else ()
    if not names or len(set(names)) != len(names):
        raise ValueError(
            f"channel_names must be None, 'auto' or a list of distinct names; got {value!r}."
        )
    if n_channels not in (None, len(names)):
        raise ValueError(
            f"channel_names has {len(names)} names, but there are {n_channels} channels. Give one "
            "name a channel, and check channel_axis."
        )
    return names


def clash_among(columns: list[str]) -> str | None:
    """Return an error message if two columns have the same name, and else None."""
    if len(set(columns)) == len(columns):
        return None
    return (
        f"The channel names give two columns the name {Counter(columns).most_common(1)[0][0]!r}, "
        "since its parts are joined by '_'. Rename the channels, as with '-' in place of '_'."
    )


def as_names(labels: Labels | None) -> tuple[str, ...] | None:
    """Return labels as text, or None if they are just 0, 1, 2, ... or are not distinct."""
    if labels is None or labels == tuple(range(len(labels))):
        return None
    names = as_text(labels)
    return names if len(set(names)) == len(names) else None


def as_text(labels: Iterable[Hashable]) -> tuple[str, ...]:
    """Write labels as text. The levels of pandas' columns are joined."""
    return tuple(
        "_".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in labels
    )


def positions_of(wanted: Labels, labels: Labels | None) -> list[int] | None:
    """Return where each wanted label stands, if the labels are the same set."""
    if labels is None or set(wanted) != set(labels):
        return None
    where = {label: position for position, label in enumerate(labels)}
    return [where[label] for label in wanted] if len(wanted) == len(labels) == len(where) else None
