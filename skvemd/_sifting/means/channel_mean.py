"""The local mean of signals with one channel."""

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.kept import kept_by_thread
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.mean import Modes, Sums, Task
from skvemd._kernels.one_channel import ChannelWork, allocate_channel_work, sift_channel
from skvemd._kernels.sift import NO_ROUNDS, Rounds
from skvemd._sifting.grid import Grid
from skvemd._sifting.means.local_mean import LocalMean
from skvemd._sifting.options import Options

_VALUES_A_CALL = 2**23  # Ctrl-C waits for a kernel to return

_sift_channel = same_types(sift_channel)
_channel_work = kept_by_thread(allocate_channel_work)


class ChannelMean(LocalMean):
    """The local mean along the one direction there is. Its sifts run in compiled code."""

    n_groups = 1
    segment = 32768  # see `SegmentedMean`

    def __init__(self, options: Options, grid: Grid) -> None:
        super().__init__(options, grid)
        self._axes = np.array([[options.directions[0, 0], 0.0, 0.0, 0.0]])
        self._window = grid.window()

    def compute(self, modes: Modes, sums: Sums) -> None:
        """Overwrite `sums`; the weight of a lone direction changes nothing."""
        self.fill(modes, sums)

    def fill(self, modes: Modes, sums: Sums) -> None:
        """Sum the two envelopes of the active modes."""
        self._run_whole(modes, sums, NO_ROUNDS)

    def sift_on(self, modes: Modes, sums: Sums, rounds: Rounds) -> None:
        """Sift in compiled code."""
        n_rounds = max(_VALUES_A_CALL // (len(modes.active) * max(self._window.stop, 64)), 1)
        self._run_whole(modes, sums, Rounds(n_rounds, *rounds[1:]))

    def _run_whole(self, modes: Modes, sums: Sums, rounds: Rounds) -> None:
        work = self.workspace(self._window.stop)
        _sift_channel(modes, self._window, self.rules, self._axes, work, sums, rounds)

    def tasks(self, window: Window, groups: range) -> list[Task]:
        """Describe the work on a window, which is one call."""
        return [Task(window, groups.start, groups.stop, True)]

    def workspace(self, n_times: int, max_knots: int = 0) -> ChannelWork:
        """Return scratch arrays for this thread, with room for any number of knots."""
        return _channel_work(n_times, self.rules.periodic)

    def run(self, modes: Modes, task: Task, work: ChannelWork, sums: Sums) -> tuple[int, int]:
        """Do a task, and return what `sum_envelopes` would."""
        return _sift_channel(modes, task.window, self.rules, self._axes, work, sums, NO_ROUNDS), 0
