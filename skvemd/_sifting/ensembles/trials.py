"""Sift noisy copies of signals, a group of trials at a time, and average what is left of them."""

import math
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.memory import Scratch
from skvemd._kernels.trial_sift import TrialRules, TrialWork, allocate_trial_work, remove_first_imfs
from skvemd._sifting.ends import Ends
from skvemd._sifting.grid import Grid
from skvemd._sifting.guard import make_guard
from skvemd._sifting.loop import stop_rule
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation, Team
from skvemd._sifting.working_form import WorkingForm
from skvemd._types import Floats, Integers

# In smaller groups the threads would often wait for Python's lock. The groups fix the order of the
# sums, so they depend on neither `n_jobs` nor the batch.
_VALUES_A_GROUP = 2**18
_FEWEST_SHARED = 2**15  # trials with fewer values in all stay in one group
_VALUES_A_CALL = 2**23  # Ctrl-C waits for a kernel to return

_remove_first_imfs = same_types(remove_first_imfs)


class Averages(NamedTuple):
    """The mean over the trials, for each row."""

    rests: Floats  # (n_imfs + 1, n_rows, n_times): the mean trial, then its rest after each IMF
    n_sifts: Integers  # (n_imfs,): the most that any trial took


class _OfThread(threading.local):
    """The arrays that each thread uses again and again."""

    def __init__(self) -> None:
        self.rests, self.noise = Scratch(), Scratch()
        self.work: TrialWork | None = None


class Trials:
    """The trials of an ensemble, and the threads that share them."""

    def __init__(
        self, options: Options, team: Team, caller: Cancellation, advance: Callable[[int], object]
    ) -> None:
        self.options, self._team, self._caller, self._advance = options, team, caller, advance
        self.own = _OfThread()

    def average(
        self, form: WorkingForm, levels: Floats, noise_of: Callable[[range], Floats], n_imfs: int
    ) -> Averages:
        """Add noise to each active row, sift `n_imfs` out of each trial, and average what is left.

        A trial is the row plus its entry of `levels` times that trial's noise. `noise_of` returns
        the noise of a range of trials. All values are in the working form, and on its grid.
        """
        real, n_trials = form.grid.real, self.options.n_trials
        cuts = _trusted_ends(form, self.options)
        shape = (n_imfs + 1, len(levels), real.stop - real.start)

        def sift_group(group: range) -> Averages:
            noise, sums = noise_of(group), Averages(np.zeros(shape), np.zeros(n_imfs, np.int64))
            for row, (span, grid) in cuts.items():
                rests = self.own.rests.take(*noise[:, span].shape)
                np.multiply(levels[row], noise[:, span], out=rests)
                rests += form.modes.values[row, 0, span]
                rests[:, grid.real].sum(axis=0, out=sums.rests[0, row])
                for k in range(n_imfs):
                    n_sifts = self.remove_first_imfs(rests, grid, form.modes.floor[row])
                    sums.n_sifts[k] = max(sums.n_sifts[k], n_sifts)
                    rests[:, grid.real].sum(axis=0, out=sums.rests[k + 1, row])
                    self._advance(len(group))
            return sums

        total = Averages(np.zeros(shape), np.zeros(n_imfs, np.int64))

        def add(sums: Averages) -> None:
            total.rests[:] += sums.rests
            np.maximum(total.n_sifts, sums.n_sifts, out=total.n_sifts)

        groups = _split(n_trials, len(form.grid.times))
        self._team.feed(sift_group, groups, add)
        total.rests[:] /= n_trials
        return total

    def remove_first_imfs(self, rests: Floats, grid: Grid, floor: float) -> int:
        """Subtract from each of (n_trials, n_times) rests its first IMF. Return the most sifts."""
        n_trials, n_times = rests.shape
        knots, n_rounds = grid.knot_rules(self.options), max(_VALUES_A_CALL // max(n_times, 64), 1)
        rules = TrialRules(knots, stop_rule(self.options, grid), float(floor), n_rounds)
        if (work := self.own.work) is None or work.mode.size < n_times:
            work = self.own.work = allocate_trial_work(n_times, knots.periodic)
        trial, n_sifts, window = 0, np.zeros(n_trials, np.int64), grid.window()
        while trial < n_trials:
            self._caller.check()
            self._team.cancellation.check()
            trial = _remove_first_imfs(rests, grid.times, window, rules, work, n_sifts, trial)
        return int(n_sifts.max())


def _trusted_ends(form: WorkingForm, options: Options) -> dict[int, tuple[slice, Grid]]:
    """Return each active row's part of the grid: without the forecasts that fail their test."""
    modes, rows = form.modes, np.arange(len(form.modes.active))
    parts = Ends(modes, form.grid, options).split(make_guard(modes, form.grid, False), True)
    return {
        row: (part.span, part.grid)
        for part in parts
        for row in rows[part.rows][part.modes.active].tolist()
    }


def _split(n_trials: int, n_times: int) -> list[range]:
    """Part the trials into groups of nearly one size, an even number of them for two threads."""
    n_values = n_trials * n_times
    n_pairs = math.ceil(n_values / _VALUES_A_GROUP / 2)
    n_groups = 1 if n_values < _FEWEST_SHARED else min(2 * n_pairs, n_trials)
    cuts = [n_trials * k // n_groups for k in range(n_groups + 1)]
    return list(map(range, cuts, cuts[1:]))
