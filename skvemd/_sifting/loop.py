"""Algorithm 1 of the paper, for a batch of signals of one length."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._kernels.mean import Modes, Sums
from skvemd._kernels.scale_and_subtract import take_imfs
from skvemd._kernels.sift import Guard, StopRule
from skvemd._sifting.ends import Ends
from skvemd._sifting.grid import Grid
from skvemd._sifting.guard import bound_on_rest, make_guard, renew_guard
from skvemd._sifting.means import open_local_mean
from skvemd._sifting.means.local_mean import LocalMean, empty_sums
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation
from skvemd._sifting.working_form import WorkingForm
from skvemd._types import Floats, Integers


class Sifted(NamedTuple):
    """One IMF of each signal; zeros for the signals that have run out."""

    values: Floats  # in the working form, and valid until the next IMF is asked for
    n_sifts: NDArray[np.int64]
    converged: NDArray[np.bool_]


def extract_imfs(
    form: WorkingForm,
    options: Options,
    n_imfs: int,
    n_threads: int,
    cancellation: Cancellation,
) -> Iterator[Sifted]:
    """Yield IMFs, fastest first, until there are `n_imfs` or no signal oscillates."""
    modes, grid = form.modes, form.grid
    if not modes.active.any():
        return
    rest, real = modes.values.copy(), (grid.real.start, grid.real.stop)
    guard, ends = make_guard(modes, grid, options.limit_overshoot), Ends(modes, grid, options)
    bound = bound_on_rest(guard)
    with _Sifter(options, n_threads, cancellation) as sifter:
        for index in range(n_imfs):
            cancellation.check()
            n_sifts, n_found = np.zeros(len(rest), np.int64), 0
            for part in ends.split(guard, is_first=index == 0):
                if options.limit_overshoot:
                    anywhere = index == 0 or options.rules.fades_every_imf
                    renew_guard(part.guard, part.modes, part.grid, anywhere)
                n_sifts[part.rows] += sifter.sift(part.modes, part.grid, part.guard)
                n_found += int(np.count_nonzero(part.modes.active))
                ends.restore(part, guard)
            if not n_found:
                return
            n_left = take_imfs(rest, modes.values, real, bound, modes.floor, modes.active)
            if index == 0 and form.rounding is not None:
                modes.values[n_sifts > 0] += form.rounding[n_sifts > 0]
            yield Sifted(modes.values, n_sifts, n_sifts < options.max_sifts)
            if not n_left:
                return
            modes.values[:] = rest
            sifter.expect_slower_modes()


class _Sifter(ExitStack):
    """Step 2 of Algorithm 1, on each grid that the modes come to have."""

    def __init__(self, options: Options, n_threads: int, cancellation: Cancellation) -> None:
        super().__init__()
        self._options, self._n_threads, self._cancellation = options, n_threads, cancellation
        self._means: dict[tuple[bool, bool], tuple[LocalMean, StopRule]] = {}
        self._sums: Sums | None = None
        self._n_imfs = 0

    def sift(self, modes: Modes, grid: Grid, guard: Guard) -> Integers:
        """Sift the active modes into IMFs, and count the sifts. Those that had one stay active."""
        if grid.is_extended not in self._means:
            local_mean = self.enter_context(open_local_mean(self._options, grid, self._n_threads))
            for _ in range(self._n_imfs):
                local_mean.expect_slower_modes()
            self._means[grid.is_extended] = local_mean, stop_rule(self._options, grid)
        if self._sums is None or self._sums.values.shape[::2] != modes.values.shape[::2]:
            self._sums = empty_sums(modes)
        local_mean, rule = self._means[grid.is_extended]
        return local_mean.sift(modes, self._sums, rule, guard, self._cancellation)

    def expect_slower_modes(self) -> None:
        """Prepare for the next IMF, whose extrema are further apart."""
        self._n_imfs += 1
        for local_mean, _ in self._means.values():
            local_mean.expect_slower_modes()


def stop_rule(options: Options, grid: Grid) -> StopRule:
    """Put the options' rule in the kernels' terms."""
    low, high, share = options.stop_thresholds
    if options.stop == "rilling":
        # The sums hold the mean of (u - v) / 2, which is the amplitude of an oscillation along a
        # line times the mean absolute cosine between that line and a direction.
        half = options.directions.shape[1] / 2
        cosine = math.exp(math.lgamma(half) - math.lgamma(half + 0.5)) / math.sqrt(math.pi)
        low, high = low / cosine, high / cosine
    min_sifts = {"rehman": 0, "rilling": 1, "fixed": options.max_sifts}[options.stop]
    return StopRule(low, high, share, min_sifts, options.max_sifts, grid.real.start, grid.real.stop)
