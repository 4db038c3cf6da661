"""The local mean of a long signal, in pieces that fit the cache and that threads can share.

A knot's pull on a spline dies out within a few dozen knots. A segment with that many extrema of
every envelope in a margin on each side therefore has the mean of the whole signal, to rounding.
The margin is guessed from the last sift and checked afterwards. Slow modes, whose margins would
be as long as the signal, are split by direction instead.
"""

import itertools
import math
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from skvemd._kernels.mean import Modes, Sums, Task
from skvemd._kernels.workspace import Workspace, allocate_workspace
from skvemd._means.base import clear
from skvemd._means.fast import FastMean
from skvemd._options import Options
from skvemd._threads import Team
from skvemd._times import Grid

MIN_LENGTH = 6144
_SEGMENT = 3072
_MARGINS_A_SEGMENT = 20
_SHARED_LENGTH = 16384  # from here on, halving the directions costs next to nothing


class _Job(NamedTuple):
    tasks: list[Task]
    sums: Sums


class SegmentedMean(FastMean):
    """The local mean of one long signal."""

    def __init__(self, options: Options, grid: Grid, n_threads: int) -> None:
        super().__init__(options, grid)
        self._n_needed = 40 if options.derivative_order == 3 else 28  # 0.43**40, 0.27**28
        self._margin = math.inf if self.rules.periodic else 5.0 * self._n_needed
        self._max_knots = 4096
        self._idle: list[Workspace] = []
        self._second_half: np.ndarray | None = None
        self._team = Team(n_threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._team.dismiss()

    def expect_slower_modes(self) -> None:
        """Take note that an IMF is done: the next has about half as many extrema."""
        self._margin *= 2.1

    def add(self, modes: Modes, sums: Sums) -> None:
        """Add the weighted envelopes of the mode to empty sums."""
        n_times = len(self.grid.times)
        while True:
            n_segments = (
                int(n_times / max(_SEGMENT, _MARGINS_A_SEGMENT * self._margin) / 2 + 0.5) * 2
            )
            jobs = (
                self._split_times(sums, n_segments) if n_segments else self._split_directions(sums)
            )
            spare, lacking = zip(*self._team.map(partial(self._do, modes), jobs), strict=True)
            if max(lacking):
                self._max_knots = 2 * max(lacking)
                self._idle.clear()
            elif not n_segments:
                break
            else:
                self._margin *= min(4.0, 1.2 * self._n_needed / max(min(spare), 1))
                if min(spare) >= self._n_needed:
                    break
            clear(sums)

        for job in jobs:
            sums.oscillates[:] |= job.sums.oscillates
        for job in jobs[:1] if n_segments else jobs:  # each segment has the whole weight
            sums.weight[:] += job.sums.weight
            if job.sums.values is not sums.values:
                sums.values[:] += job.sums.values

    def _split_times(self, sums: Sums, n_segments: int) -> list[_Job]:
        cuts = [len(self.grid.times) * k // n_segments for k in range(n_segments + 1)]
        groups, margin = range(len(self.method.axes)), math.ceil(self._margin)
        return [
            _job(self.tasks(self.grid.window(start, stop, margin), groups), sums.values)
            for start, stop in itertools.pairwise(cuts)
        ]

    def _split_directions(self, sums: Sums) -> list[_Job]:
        window, n_groups = self.grid.window(), len(self.method.axes)
        if n_groups < 2 or window.stop < _SHARED_LENGTH:
            return [_job(self.tasks(window, range(n_groups)), sums.values)]
        if self._second_half is None:
            self._second_half = np.empty_like(sums.values)
        self._second_half.fill(0.0)
        return [
            _job(self.tasks(window, range(n_groups // 2)), sums.values),
            _job(self.tasks(window, range(n_groups // 2, n_groups)), self._second_half),
        ]

    def _do(self, modes: Modes, job: _Job) -> tuple[int, int]:
        window = job.tasks[0].window
        work = self._workspace(window.stop - window.start)
        n_spare = n_lacking = 0
        for i, task in enumerate(job.tasks):
            if n_lacking or self._team.dismissed.is_set():
                break
            spare, n_lacking = self.run(modes, task, work, job.sums)
            n_spare = min(n_spare, spare) if i else spare
        self._idle.append(work)
        return n_spare, n_lacking

    def _workspace(self, n_times: int) -> Workspace:
        while True:
            try:
                work = self._idle.pop()  # atomic, so no two threads get the same one
            except IndexError:
                room = min(n_times + n_times // 4, len(self.grid.times))
                return allocate_workspace(self.method, room, self.rules.periodic, self._max_knots)
            if work.knots.capacity >= n_times:
                return work


def _job(tasks: list[Task], values: np.ndarray) -> _Job:
    return _Job(tasks, Sums(values, np.zeros(1), np.zeros(1, bool)))
