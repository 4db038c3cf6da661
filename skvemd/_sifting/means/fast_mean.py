"""The local mean by summed splines."""

import functools

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.kept import kept, kept_by_thread
from skvemd._compiler.simd import QUAD
from skvemd._kernels import mean
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.mean import Modes, Sums, Task
from skvemd._kernels.sift import NO_ROUNDS, Rounds
from skvemd._kernels.workspace import Method, Workspace, allocate_workspace, describe_method
from skvemd._sifting.grid import Grid
from skvemd._sifting.means.local_mean import LocalMean
from skvemd._sifting.options import Options

# Ctrl-C waits for a kernel to return, so a call projects at most about this many values.
_VALUES_A_CALL = 2**27

# The derivatives at an anchor beside a pause lose digits with the square of its length. This bound
# is a pause of three million steps, at which the error is a millionth of the signal.
MAX_UNEVENNESS = 1e5

_KERNELS = {  # by the order, 0 for MEMD, and whether tiles are narrow
    (3, True): same_types(mean.sum_envelopes),
    (3, False): same_types(mean.sum_wide_envelopes),
    (0, True): same_types(mean.sum_memd_envelopes),
    (0, False): same_types(mean.sum_wide_memd_envelopes),
    (2, False): same_types(mean.sum_low_order_envelopes),
    (1, False): same_types(mean.sum_low_order_envelopes),
}

_workspace = kept_by_thread(allocate_workspace)


@kept
def _method(options: Options) -> Method:
    return describe_method(options.directions, options.derivative_order or 0, options.stop)


class FastMean(LocalMean):
    """The local mean of short signals, one workspace serving them all."""

    segment = 3072  # see `SegmentedMean`

    def __init__(self, options: Options, grid: Grid) -> None:
        super().__init__(options, grid)
        order = options.derivative_order or 0
        self.method = _method(options)
        self._breaks = grid.breaks()
        self.n_groups = len(self.method.axes)
        n_solved = options.directions.shape[1] + (order == 0 and self.method.with_amplitude)
        self._narrow = n_solved < QUAD and (order, True) in _KERNELS

    @functools.cached_property
    def _prepared(self) -> tuple[list[Task], Workspace]:
        tasks = self.tasks(self.grid.window(), range(self.n_groups))
        return tasks, self.workspace(len(self.grid.times))

    def fill(self, modes: Modes, sums: Sums) -> None:
        """Sum the weighted envelopes of the active modes."""
        tasks, work = self._prepared
        for task in tasks:
            self.run(modes, task, work, sums)

    def sift_on(self, modes: Modes, sums: Sums, rounds: Rounds) -> None:
        """Sift in compiled code, if a call holds a whole local mean that needs no new weights."""
        cost = self._cost_of_group(len(self.grid.times)) * self.n_groups * len(modes.active)
        if cost > _VALUES_A_CALL or self.options.direction_weights == "energy":
            return super().sift_on(modes, sums, rounds)
        (task,), work = self._prepared
        self.run(modes, task, work, sums, Rounds(_VALUES_A_CALL // cost, *rounds[1:]))

    def _cost_of_group(self, n_times: int) -> int:
        n_passes = 1 + QUAD if self.method.with_distances else 1
        n_channels = max(self.method.axes.shape[1], QUAD)
        for_anchors = 1 + 8 * len(self._breaks) // len(self.grid.times)
        return QUAD * max(n_times, 64) * n_channels * n_passes * for_anchors

    def tasks(self, window: Window, groups: range) -> list[Task]:
        """Cut a range of groups of directions into calls that return soon."""
        size = max(1, _VALUES_A_CALL // self._cost_of_group(window.stop - window.start))
        inside = slice(*np.searchsorted(self._breaks, [window.start + 1, window.stop]))
        breaks = self._breaks[inside] - window.start
        return [
            Task(window, first, min(first + size, groups.stop), first == groups.start, breaks)
            for first in groups[::size]
        ]

    def workspace(self, n_times: int, max_knots: int = 2**31) -> Workspace:
        """Return scratch arrays for this thread."""
        method = self.method
        n_channels, n_quads = method.axes.shape[1], method.lane_axes.shape[1]
        layout = (
            n_channels,
            n_quads,
            method.order,
            self._narrow,
            min(len(self._breaks), n_times),
            method.with_distances,
        )
        return _workspace(*layout, n_times, self.rules.periodic, max_knots)

    def run(
        self, modes: Modes, task: Task, work: Workspace, sums: Sums, rounds: Rounds = NO_ROUNDS
    ) -> tuple[int, int]:
        """Do a task, and return what `sum_envelopes` does."""
        kernel = _KERNELS[self.method.order, self._narrow]
        return kernel(modes, task, self.rules, self.method, work, sums, rounds)
