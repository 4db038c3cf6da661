"""What all ways of computing the local mean share."""

import abc

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._kernels.mean import Modes, Sums
from skvemd._kernels.sift import Guard, Rounds, StopRule, subtract_means
from skvemd._sifting.grid import Grid
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation
from skvemd._types import Integers

_subtract_means = same_types(subtract_means)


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

    def sift(
        self, modes: Modes, sums: Sums, rule: StopRule, guard: Guard, cancellation: Cancellation
    ) -> Integers:
        """Sift the active modes into IMFs, and count the sifts. Those that had one stay active."""
        n_samples = len(modes.active)
        rounds = Rounds(1, rule, guard, np.zeros(n_samples, np.int64), np.zeros(n_samples, bool))
        sums.oscillates.fill(False)
        while np.count_nonzero(modes.active):
            cancellation.check()
            self.sift_on(modes, sums, rounds)
        modes.active[:] = rounds.found
        return rounds.n_sifts

    def sift_on(self, modes: Modes, sums: Sums, rounds: Rounds) -> None:
        """Find the means and subtract them, once or more; but return soon, for Ctrl-C to act."""
        self.compute(modes, sums)
        _subtract_means(modes, sums, rounds)

    @abc.abstractmethod
    def fill(self, modes: Modes, sums: Sums) -> None:
        """Overwrite the values of `sums`, and add to its weights and flags, which are zero."""

    def expect_slower_modes(self) -> None:  # noqa: B027
        """Prepare for the next IMF, whose extrema are further apart."""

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
