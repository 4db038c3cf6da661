"""The equations of EEMD and of the two variants of CEEMDAN.

E_k(x) is the k-th IMF of x, ⟨·⟩ the mean over the trials, w a trial's white noise, and ε the
`noise_level`. The *rows* are one channel of several signals. They share the noise.
"""

import functools
from collections.abc import Callable, Iterator

import numpy as np

from skvemd._kernels.knots import MIN_EXTREMA
from skvemd._sifting.ensembles.trials import Trials
from skvemd._sifting.grid import Grid
from skvemd._sifting.working_form import WorkingForm
from skvemd._types import Floats, Integers

_NOISE_FLOOR = 1e-11  # what is only rounding in noise of one standard deviation

Stage = tuple[Floats, int]  # one IMF of each row, (n_rows, n_times), and the most sifts it took


def usual_n_imfs(n_times: int) -> int:
    """Return ⌊log₂ n_times⌋ − 1, the number of IMFs in white noise."""
    return max(int(n_times).bit_length() - 2, 1)


def eemd_imfs(rows: Floats, times: Floats | None, trials: Trials, n_imfs: int) -> Iterator[Stage]:
    """Yield Wu and Huang's (2009) IMF_k = ⟨E_k(x + ε σ(x) w)⟩.

    With the mean of the trials' residues these add up to x + ε σ(x) ⟨w⟩. That noise is taken out
    of IMF 1, so that the sum is x and the residue stays smooth.
    """
    form = WorkingForm(rows[:, :, np.newaxis], times, trials.options)
    white = functools.partial(trials.noise, n_times=len(form.grid.times))
    means = trials.average(form, _levels(form, trials), white, n_imfs)
    means.imfs[:, 0] -= means.noise
    return zip(means.imfs.swapaxes(0, 1), means.n_sifts.tolist(), strict=True)


def ceemdan_imfs(rows: Floats, times: Floats | None, trials: Trials) -> Iterator[Stage]:
    """Yield one IMF after the other, while the rest r of any row has three extrema.

    ========================  ===============================  ==========================
    Variant                   IMF k                            Its noise n
    ========================  ===============================  ==========================
    Torres et al. (2011)      ⟨E_1(r + ε σ(r) n)⟩              w, then E_(k-1)(w) at σ = 1
    Colominas et al. (2014)   the same, less ε σ(r) ⟨n⟩        E_1(w) at σ = 1, then E_k(w)
    ========================  ===============================  ==========================

    Colominas et al. write the latter as r − ⟨M(r + ε σ(r) n)⟩, with the local mean M = 1 − E_1.
    """
    is_improved, rest = trials.options.ensemble == "improved", rows.astype(np.float64)
    form = WorkingForm(rest[:, :, np.newaxis], times, trials.options)
    noise, levels = _NoiseModes(form.grid, trials), _levels(form, trials)
    noise_of: Callable[[range], Floats] = noise.next_unit_imf if is_improved else noise.white
    floors = form.modes.floor * form.unit[:, 0, 0]  # a rest below this is the signal's rounding
    while not np.isnan(levels).all():
        means = trials.average(form, levels, noise_of, 1)
        imf = means.imfs[:, 0] - means.noise if is_improved else means.imfs[:, 0]
        yield imf, int(means.n_sifts[0])
        rest -= imf
        form = WorkingForm(rest[:, :, np.newaxis], times, trials.options)
        goes_on = ~np.isnan(levels) & (_count_extrema(rest, floors) >= MIN_EXTREMA)
        levels = np.where(goes_on, _levels(form, trials), np.nan)
        noise_of = noise.next_imf if is_improved else noise.next_unit_imf


class _NoiseModes:
    """Each trial's noise, which gives up an IMF at each stage. Only its rest is held."""

    def __init__(self, grid: Grid, trials: Trials) -> None:
        self._grid, self._trials = grid._replace(n_forecast=0), trials
        self._rests: dict[range, Floats] = {}

    def white(self, group: range) -> Floats:
        """Return w."""
        if group not in self._rests:
            self._rests[group] = self._trials.noise(group, len(self._grid.times))
        return self._rests[group]

    def next_imf(self, group: range) -> Floats:
        """Return E_k(w) at the k-th call; zeros for the trials that have run out."""
        rest = self.white(group)
        sifted = next(self._trials.sift(rest.copy(), self._grid, _NOISE_FLOOR, 1), None)
        if sifted is None:
            return np.zeros(rest.shape)
        rest -= sifted.values[:, 0]
        return sifted.values[:, 0]

    def next_unit_imf(self, group: range) -> Floats:
        """Return that at one standard deviation."""
        imf = self.next_imf(group)
        spread = imf.std(axis=1, keepdims=True)
        return np.divide(imf, spread, out=imf, where=spread > 0)


def _levels(form: WorkingForm, trials: Trials) -> Floats:
    """Return ε σ of each row in its working form, or NaN if it is constant."""
    spreads = form.modes.values[:, 0, form.grid.real].std(axis=1)
    return np.where(spreads > form.modes.floor, trials.options.noise_level * spreads, np.nan)


def _count_extrema(rows: Floats, floors: Floats) -> Integers:
    """Count where each row turns, passing over the steps that are only rounding."""
    steps = np.diff(rows)
    rises = (row[np.abs(row) > floor] > 0 for row, floor in zip(steps, floors, strict=True))
    return np.array([np.count_nonzero(up[1:] != up[:-1]) for up in rises])
