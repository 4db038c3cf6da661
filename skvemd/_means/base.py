"""What all ways of computing the local mean share."""

import abc

import numpy as np

from skvemd._kernels.mean import Modes, Sums
from skvemd._options import Options
from skvemd._times import Grid


class LocalMean(abc.ABC):
    """Step 2(B) of Algorithm 1 for signals on one grid."""

    def __init__(self, options: Options, grid: Grid) -> None:
        self.options, self.grid = options, grid
        self.rules = grid.knot_rules(options)

    def compute(self, modes: Modes, sums: Sums) -> None:
        """Overwrite `sums` with those of the active modes."""
        if self.options.direction_weights == "energy":
            self._weigh_by_energy(modes)
        sums.weight.fill(0.0)
        sums.oscillates.fill(False)
        self.fill(modes, sums)

    @abc.abstractmethod
    def fill(self, modes: Modes, sums: Sums) -> None:
        """Overwrite the values of `sums`, and add to its weights and flags, which are zero."""

    def expect_slower_modes(self) -> None:  # noqa: B027
        """Take note that an IMF is done."""

    def _weigh_by_energy(self, modes: Modes) -> None:
        """Weigh each direction by the summed squared steps of its projection."""
        directions, values = self.options.directions, modes.values[:, :, self.grid.real]
        if self.rules.periodic:
            values = np.concatenate([values, values[:, :, :1]], axis=2)
        steps = np.diff(values)
        energy = ((directions @ (steps @ steps.transpose(0, 2, 1))) * directions).sum(axis=2)
        modes.weights[:, : len(directions)] = np.maximum(energy, 0.0)


def empty_sums(modes: Modes) -> Sums:
    """Allocate the sums of a batch."""
    n_samples, n_channels, n_times = modes.values.shape
    values = np.zeros((n_samples, n_channels + 1, n_times))
    return Sums(values, np.zeros(n_samples), np.zeros(n_samples, bool))
