"""Average the IMFs of noisy copies of signals, a group of trials at a time."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from skvemd._sifting.ensembles.white_noise import draw_noise
from skvemd._sifting.grid import Grid
from skvemd._sifting.loop import Sifted, extract_imfs
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation, Team
from skvemd._sifting.working_form import WorkingForm, make_modes
from skvemd._types import Floats, Integers

# These fix the order of the sums. So they depend on neither `n_jobs` nor the batch.
_VALUES_A_GROUP = 2**15  # a group of trials stays in the cache, and is worth a call from Python
_VALUES_A_WAVE = 2**22  # in the sums of groups that wait to be added


class Averages(NamedTuple):
    """Means over the trials, in the signals' units."""

    imfs: Floats  # (n_rows, n_imfs, n_times)
    noise: Floats  # (n_rows, n_times): what is left of the noise that was added
    n_sifts: Integers  # (n_imfs,): the most that any trial took


class Trials(NamedTuple):
    """The trials of one channel, and the threads that share them."""

    options: Options
    channel: int
    team: Team
    caller: Cancellation
    advance: Callable[[int], object]  # counts the IMFs that are done

    def noise(self, trials: range, n_times: int) -> Floats:
        """Return some trials' white noise. One noise for all channels would correlate them."""
        return draw_noise(self.options.noise_seed, self.channel, trials, n_times)

    def average(
        self, form: WorkingForm, levels: Floats, noise_of: Callable[[range], Floats], n_imfs: int
    ) -> Averages:
        """Sift each one-channel signal plus its level times each trial's noise, and take means.

        `levels` are in the units of the working form, and `noise_of` gives some trials' noise on
        its grid. A signal whose level is NaN is passed over.
        """
        real, n_trials = form.grid.real, self.options.n_trials
        shape = (len(levels), n_imfs, real.stop - real.start)

        def add_up(trials: range) -> Averages:
            noise = noise_of(trials)
            sums = Averages(np.zeros(shape), noise[:, real].sum(axis=0), np.zeros(n_imfs, np.int64))
            for row in np.flatnonzero(~np.isnan(levels)):
                values = levels[row] * noise
                values += form.modes.values[row]
                sifted = self.sift(values, form.grid, form.modes.floor[row], n_imfs)
                for k, imf in enumerate(sifted):
                    imf.values[:, 0, real].sum(axis=0, out=sums.imfs[row, k])
                    sums.n_sifts[k] = max(sums.n_sifts[k], imf.n_sifts.max())
            self.advance(len(trials) * len(levels) * n_imfs)
            return sums

        imfs, noise, n_sifts = np.zeros(shape), np.zeros(shape[2]), np.zeros(n_imfs, np.int64)
        groups = _split(n_trials, max(_VALUES_A_GROUP // len(form.grid.times), 1))
        n_at_once = self.team.size * max(_VALUES_A_WAVE // (imfs.size * self.team.size), 1)
        for first in range(0, len(groups), n_at_once):
            for sums in self.team.map(add_up, groups[first : first + n_at_once]):
                imfs += sums.imfs
                noise += sums.noise
                np.maximum(n_sifts, sums.n_sifts, out=n_sifts)
        unit = form.unit[:, 0] / n_trials
        with np.errstate(over="ignore", under="ignore"):
            imfs *= unit[:, np.newaxis]
            return Averages(imfs, np.nan_to_num(levels)[:, np.newaxis] * noise * unit, n_sifts)

    def sift(self, values: Floats, grid: Grid, floor: float, n_imfs: int) -> Iterator[Sifted]:
        """Yield the IMFs of (n_trials, n_times) values, which are used up."""
        self.caller.check()
        active, floors = np.ones(len(values), bool), np.full(len(values), floor)
        modes = make_modes(values[:, np.newaxis], grid, active, floors, n_directions=1)
        return extract_imfs(modes, grid, self.options, n_imfs, 1, self.team.cancellation)


def _split(n_trials: int, most: int) -> list[range]:
    """Part the trials into groups of nearly one size, an even number of them for two threads."""
    n_groups = -(-n_trials // most)
    n_groups = min(n_groups + n_groups % 2 if n_groups > 1 else 1, n_trials)
    cuts = [n_trials * k // n_groups for k in range(n_groups + 1)]
    return list(map(range, cuts, cuts[1:]))
