"""The local mean of a long signal, in pieces that fit the cache and that threads can share.

A knot's pull on a spline dies out within a few dozen knots. A segment with that many extrema of
every envelope in a margin on each side therefore has the mean of the whole signal, to rounding.
The margin is guessed from the last sift and checked afterwards. Slow modes, whose margins would
be as long as the signal, are split by direction instead.
"""

import itertools
import math
import threading
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np

from skvemd._kernels.mean import Modes, Sums, Task
from skvemd._sifting.means.channel_mean import ChannelMean
from skvemd._sifting.means.fast_mean import FastMean
from skvemd._sifting.means.local_mean import LocalMean
from skvemd._sifting.threads import Team
from skvemd._types import Floats

MIN_LENGTH = 2 * FastMean.segment

# The knots that each envelope needs in a margin. A knot's pull falls by 0.43 a knot on a quintic
# spline and by 0.27 on a cubic one, so that after this many it is only rounding.
_QUINTIC_KNOTS, _CUBIC_KNOTS = 40, 28

# The rest are tuned for speed. A margin that is too long repeats work, and one that is too short
# makes the whole sift start again.

# The first guess of the margin allows this many samples for each knot.
_FIRST_SPACING = 5.0
# The next margin is this many times what the last sift needed.
_RESERVE = 1.2
# One correction lengthens the margin by at most this factor.
_MOST_GROWTH = 4.0
# The margin grows by this factor for the next IMF, which has about half as many extrema.
_GROWTH_AN_IMF = 2.1
# Margins are rounded up to a multiple of this, so that several sifts can use the same segments.
_MARGIN_GRAIN = 32
# Segments are made about this many margins long or more, which limits the work that is done twice.
_MARGINS_A_SEGMENT = 20
# From this length on, even a slow mode is split in two, for two threads.
_SHARED_LENGTH = 16384
# It is split in time if it is at least this many margins long, and otherwise by direction.
_MARGINS_A_HALVING = 6
# The work arrays start with room for this many knots, and grow if an envelope has more.
_FIRST_MAX_KNOTS = 4096


class _Job(NamedTuple):
    """What one thread does in a row, and the array that it writes."""

    tasks: list[Task]
    values: Floats


class _Report(NamedTuple):
    weight: float
    oscillates: bool
    n_spare: int
    n_lacking: int


class SegmentedMean(LocalMean):
    """The local mean of one long signal."""

    def __init__(self, whole: FastMean | ChannelMean, n_threads: int) -> None:
        super().__init__(options := whole.options, whole.grid)
        self._whole = whole
        self._n_needed = _QUINTIC_KNOTS if options.derivative_order == 3 else _CUBIC_KNOTS
        self._margin = math.inf if self.rules.periodic else _FIRST_SPACING * self._n_needed
        self._max_knots = _FIRST_MAX_KNOTS
        self._plans: dict[tuple[int, int], list[list[Task]]] = {}
        self._workspaces: dict[int, Any] = {}  # by thread, so each stays in one cache
        self._second_half: Floats | None = None
        self._team = Team(n_threads)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._team.dismiss()

    def expect_slower_modes(self) -> None:
        """Prepare for the next IMF, whose extrema are further apart."""
        self._margin *= _GROWTH_AN_IMF

    def fill(self, modes: Modes, sums: Sums) -> None:
        """Sum the weighted envelopes of the mode."""
        while True:
            n_segments = self._count_segments()
            jobs = (
                self._split_times(sums, n_segments) if n_segments else self._split_directions(sums)
            )
            reports = self._team.map(partial(self._do, modes), jobs)
            weights, oscillates, spare, lacking = zip(*reports, strict=True)
            if max(lacking):
                self._max_knots = 2 * max(lacking)
                self._workspaces.clear()
            elif not n_segments:
                break
            else:
                self._margin *= min(_MOST_GROWTH, _RESERVE * self._n_needed / max(min(spare), 1))
                if min(spare) >= self._n_needed:
                    break

        sums.weight[0] = weights[0] if n_segments else sum(weights)
        sums.oscillates[0] = any(oscillates)
        if jobs[-1].values is not sums.values:
            sums.values[:] += jobs[-1].values

    def _count_segments(self) -> int:
        """Return the number of segments: even, for two threads, or 0 if margins cost too much."""
        n_times, length = len(self.grid.times), _MARGINS_A_SEGMENT * self._margin
        n_segments = 2 * round(n_times / max(self._whole.segment, length) / 2)
        is_halved = n_times >= max(_SHARED_LENGTH, _MARGINS_A_HALVING * self._margin)
        return max(n_segments, 2 * is_halved)

    def _split_times(self, sums: Sums, n_segments: int) -> list[_Job]:
        margin = _MARGIN_GRAIN * math.ceil(self._margin / _MARGIN_GRAIN)
        if (n_segments, margin) not in self._plans:
            cuts = [len(self.grid.times) * k // n_segments for k in range(n_segments + 1)]
            windows = [self.grid.window(*core, margin) for core in itertools.pairwise(cuts)]
            groups = range(self._whole.n_groups)
            self._plans = {
                (n_segments, margin): [self._whole.tasks(window, groups) for window in windows]
            }
        self._margin = float(margin)
        return [_Job(tasks, sums.values) for tasks in self._plans[n_segments, margin]]

    def _split_directions(self, sums: Sums) -> list[_Job]:
        window, n_groups = self.grid.window(), self._whole.n_groups
        if n_groups < 2 or window.stop < _SHARED_LENGTH:
            return [_Job(self._whole.tasks(window, range(n_groups)), sums.values)]
        if self._second_half is None:
            self._second_half = np.empty_like(sums.values)
        return [
            _Job(self._whole.tasks(window, range(n_groups // 2)), sums.values),
            _Job(self._whole.tasks(window, range(n_groups // 2, n_groups)), self._second_half),
        ]

    def _do(self, modes: Modes, job: _Job) -> _Report:
        window = job.tasks[0].window
        work = self._workspace(window.stop - window.start)
        sums = Sums(job.values, np.zeros(1), np.zeros(1, bool))
        n_spare, n_lacking = window.stop, 0
        for task in job.tasks:
            if n_lacking or self._team.cancellation.is_set():
                break
            spare, n_lacking = self._whole.run(modes, task, work, sums)
            n_spare = min(n_spare, spare)
        return _Report(sums.weight[0], sums.oscillates[0], n_spare, n_lacking)

    def _workspace(self, n_times: int) -> Any:
        thread = threading.get_ident()
        if thread not in self._workspaces or self._workspaces[thread].knots.capacity < n_times:
            room = min(n_times + n_times // 4, len(self.grid.times))
            self._workspaces[thread] = self._whole.workspace(room, self._max_knots)
        return self._workspaces[thread]
