"""What the pictures share in reading their arguments."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skvemd._imf_input import OwnLabels, Stack, read_stack
from skvemd._input.arrays import as_real_array
from skvemd._input.checks import as_scalar
from skvemd._input.names import channel_names
from skvemd._result import Decomposition

Channels: TypeAlias = int | str | slice | Iterable[int | str] | None


def read_one_stack(
    data: Decomposition | ArrayLike,
    name: str,
    channel_axis: int,
    sampling_rate: float | None,
    times: ArrayLike | None,
    *,
    with_residue: bool = False,
    own_labels: OwnLabels = "warn",
) -> Stack:
    """Read the IMFs of one recording, as (n_slots, n_times, n_channels)."""
    if not isinstance(data, Decomposition) and len(shape := as_real_array(data, name).shape) != 3:
        axes = f"{'slot' if with_residue else 'IMF'}, time step, channel"
        cure = f"If each row is an IMF, pass {name}[:, :, np.newaxis]."
        raise ValueError(
            f"{name} must have the axes ({axes}); got shape {shape}. "
            + ("Pick one sample of a batch." if len(shape) > 3 else cure)
        )
    return read_stack(
        data,
        name,
        channel_axis,
        sampling_rate,
        times,
        with_residue=with_residue,
        own_labels=own_labels,
    )


def pick_channels(stack: Stack, channels: Channels, names: Sequence[str] | None = None) -> Stack:
    """Return the chosen channels, with names."""
    known = channel_names(stack.names if names is None else names, stack.values.shape[-1])
    if (channels := as_scalar(channels)) is None:
        return stack._replace(names=tuple(known))
    items: Any = range(len(known))[channels] if isinstance(channels, slice) else channels
    if isinstance(items, str) or not isinstance(items, Iterable):
        items = [items]
    positions = [_position(as_scalar(item), known) for item in items]
    if not 0 < len(positions) == len(set(positions)):
        raise ValueError(
            f"channels must name at least one channel, and none twice; got {channels}."
        )
    chosen = tuple(known[position] for position in positions)
    return stack._replace(values=np.take(stack.values, positions, axis=-1), names=chosen)


def _position(channel: object, names: list[str]) -> int:
    if isinstance(channel, str) and channel in names:
        return names.index(channel)
    is_number = isinstance(channel, Integral) and not isinstance(channel, bool)
    if is_number and channel in range(-len(names), len(names)):
        return int(channel) % len(names)  # type: ignore[call-overload]
    listed = ", ".join(map(repr, names[:20])) + ", ..." * (len(names) > 20)
    raise ValueError(
        f"channels must hold positions from 0 to {len(names) - 1}, or names among {listed}; got "
        f"{channel!r}."
    )
