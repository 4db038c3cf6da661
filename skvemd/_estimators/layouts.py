"""The outputs "imfs", "flat" and "channels": three ways to lay out all values of a stack."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.names import slot_names


class Layout(NamedTuple):
    """How an output arranges (n_samples, n_slots, n_times, n_channels) stacks."""

    output: str
    channels_first: bool
    n_slots: int
    n_times: int
    n_channels: int

    @property
    def _axes(self) -> tuple[int, ...]:
        """The order of the stack's axes in the output; each of these permutations undoes itself."""
        if self.channels_first:
            return (0, 1, 3, 2)
        return (0, 2, 1, 3) if self.output == "channels" else (0, 1, 2, 3)

    @property
    def _unmerged_shape(self) -> tuple[int, ...]:
        sizes = (-1, self.n_slots, self.n_times, self.n_channels)
        return tuple(sizes[axis] for axis in self._axes)

    @property
    def sample_shape(self) -> tuple[int, ...]:
        """The shape of one sample's output."""
        n_series = self.n_slots * self.n_channels
        if self.output == "flat":
            return (n_series * self.n_times,)
        if self.output == "channels":
            return (n_series, self.n_times) if self.channels_first else (self.n_times, n_series)
        return self._unmerged_shape[1:]

    def as_stack(self, array: NDArray[Any]) -> NDArray[Any]:
        """View an output as a stack."""
        return array.reshape(self._unmerged_shape).transpose(self._axes)

    def names(self, channels: Sequence[str]) -> list[str]:
        """Name the columns of "flat", the channels of "channels" or the slots of "imfs"."""
        slots = slot_names(self.n_slots - 1)
        if self.output == "imfs":
            return slots
        series = [f"{slot}_{channel}" for slot in slots for channel in channels]
        if self.output == "channels":
            return series
        names = np.array([[f"{name}_t{t}" for t in range(self.n_times)] for name in series], object)
        by_slot = names.reshape(self.n_slots, self.n_channels, self.n_times)
        return list((by_slot if self.channels_first else by_slot.swapaxes(1, 2)).ravel())
