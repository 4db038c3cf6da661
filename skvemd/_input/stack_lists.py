"""The gate of the steps that read IMF stacks: one 4-D array, or a list from any other tool."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_real_array, check_finite, output_dtype
from skvemd._input.checks import warn
from skvemd._input.limits import MAX_IMFS
from skvemd._input.names import positions_of
from skvemd._input.samples import is_object_vector
from skvemd._input.stacks import labels_of

_AXES = ("sample", "slot", "time step", "channel")


class Stacks(NamedTuple):
    """Finite stacks as (n_slots, n_times, n_channels), still in the caller's memory and dtype."""

    samples: NDArray[Any] | list[NDArray[Any]]
    n_slots: int  # that `take` gives
    dtype: type[np.floating[Any]]

    @property
    def n_channels(self) -> int:
        """The channels of each stack."""
        return int(self.samples[0].shape[2])

    @property
    def lengths(self) -> NDArray[np.int64]:
        """The time steps of each stack."""
        return np.array([stack.shape[1] for stack in self.samples], np.int64)

    def take(self, indices: NDArray[np.intp] | slice) -> NDArray[Any]:
        """Return some stacks of one length as an array.

        IMFs count from the first. Those that a stack lacks are zero, and those for which there is
        no slot are added to its residue, as in the transformers.
        """
        if not isinstance(self.samples, list):
            return self.samples[indices]
        chosen = [self.samples[index] for index in np.arange(len(self.samples))[indices]]
        out = np.zeros((len(chosen), self.n_slots, *chosen[0].shape[1:]), self.dtype)
        for slots, stack in zip(out, chosen, strict=True):
            n_imfs = min(len(stack), self.n_slots) - 1
            slots[:n_imfs], slots[-1] = stack[:n_imfs], stack[n_imfs:].sum(axis=0, dtype=np.float64)
        return out

    def like_fit(self, n_imfs: int, n_channels: int, step: str) -> "Stacks":
        """Give a list the slots that a step was fitted on. An array must have them."""
        stacks = self._replace(n_slots=n_imfs + 1) if isinstance(self.samples, list) else self
        if (stacks.n_slots - 1, self.n_channels) != (n_imfs, n_channels):
            raise ValueError(
                f"X has {self.n_slots - 1} IMFs of {self.n_channels} channels, but {step} was "
                f"fitted on {n_imfs} of {n_channels}. Use the same decomposition. In a list of "
                "stacks the numbers of IMFs may differ."
            )
        return stacks

    def matched(self, X: object, wanted: tuple[str, ...] | None) -> "Stacks":
        """Match the channels by the names that X carries. Only an array carries any."""
        labels = labels_of(X)[0]
        if wanted is None or labels is None or labels == wanted:
            return self
        if order := positions_of(wanted, labels):
            return self._replace(samples=np.asarray(self.samples)[..., order])
        warn(
            f"X has the channel names {list(labels)}, but the fit saw {list(wanted)}. "
            "They are matched by position."
        )
        return self


def read_stacks(X: Any, channels_first: bool) -> Stacks:
    """Check the form and the values of stacks. A list gets as many slots as its longest stack."""
    if (isinstance(X, list | tuple) or is_object_vector(X)) and len(X):
        return _read_list(X, channels_first)
    stacks = as_real_array(X, "X")
    if stacks.ndim != 4 or stacks.size == 0 or stacks.shape[1] < 2:
        raise ValueError(
            "X must be a 4-D stack of at least one IMF and the residue, as a transformer gives "
            f"with output='imfs', or a list with a stack for each sample; got shape {stacks.shape}."
        )
    stacks = stacks.swapaxes(2, 3) if channels_first else stacks
    check_finite(stacks, "X", _AXES)
    return Stacks(stacks, stacks.shape[1], output_dtype(stacks))


def _read_list(X: Any, channels_first: bool) -> Stacks:
    stacks = [_read_stack(item, index, channels_first) for index, item in enumerate(X)]
    for index, stack in enumerate(stacks):
        if stack.shape[2] != stacks[0].shape[2]:
            raise ValueError(
                f"Stack {index} of X has {stack.shape[2]} channels, but stack 0 has "
                f"{stacks[0].shape[2]}. Only the IMFs and the lengths may differ; check "
                "channel_axis."
            )
    all_single = all(output_dtype(stack) is np.float32 for stack in stacks)
    return Stacks(stacks, max(*map(len, stacks), 2), np.float32 if all_single else np.float64)


def _read_stack(item: Any, index: int, channels_first: bool) -> NDArray[Any]:
    if hasattr(item, "residue") and hasattr(item, "channel_axis"):  # a Decomposition
        item, channels_first = np.concatenate([item.imfs, [item.residue]]), item.channel_axis == 1
    stack = as_real_array(item, f"Stack {index} of X")
    # A 2-D item with more rows than columns is a signal, or a stack with time first.
    is_turned = stack.ndim == 2 and len(stack) > min(stack.shape[1], MAX_IMFS + 1)
    if stack.ndim not in (2, 3) or stack.size == 0 or is_turned:
        axes = "n_channels, n_times" if channels_first else "n_times, n_channels"
        raise ValueError(
            f"Stack {index} of X must have shape (n_imfs + 1, {axes}), or (n_imfs + 1, n_times) "
            f"for one channel, with the residue last; got {stack.shape}. Transpose it if time "
            "comes first."
        )
    if stack.ndim == 2:
        stack = stack[:, :, np.newaxis]
    elif channels_first:
        stack = stack.swapaxes(1, 2)
    check_finite(stack[np.newaxis], "X", _AXES, first=index)
    return stack
