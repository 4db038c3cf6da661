"""One recording as its container held it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.names import Labels
from skvemd._input.stamps import Stamps
from skvemd._types import Integers


class Recording(NamedTuple):
    """Values with time first, and what their container knew about them."""

    values: NDArray[Any]  # (n_times, n_channels) or (n_times,), if the input had a valid shape
    was_channels_first: bool = False
    labels: Labels | None = None
    stamps: Stamps | None = None
    stated_rate: float | None = None  # MNE and ObsPy state one; stamps only imply one
    time_columns: Labels = ()  # a frame's columns of times, if the first of them gave the stamps
    has_frequency: bool = False  # pandas made the stamps by a rule, such as business hours
    joints: Integers | None = None  # the first step of each recording that was appended
    gains: tuple[float, ...] = ()  # what a count of each of ObsPy's traces is worth
    row_labels: Any = None  # the index, the coordinate or the column of times, with all its rows
    kept_rows: NDArray[np.bool_] | None = None  # a mask of those rows, if blank ones were dropped

    @property
    def axes(self) -> str:
        """The input's own order of time and channels: "t", "tc" or "ct"."""
        return "t" if self.values.ndim == 1 else "ct" if self.was_channels_first else "tc"
