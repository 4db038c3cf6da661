"""The equations of EEMD and of the two variants of CEEMDAN.

E_k(x) is the k-th IMF of x, M(x) = x − E_1(x), ⟨·⟩ the mean over the trials, w a trial's white
noise, and ε the `noise_level`. The *rows* are one channel of several signals, and share the noise.
"""

import functools
from collections.abc import Callable, Iterator
from typing import TypeAlias

import numpy as np

from skvemd._kernels.knots import MIN_EXTREMA
from skvemd._sifting.ensembles.trials import Trials
from skvemd._sifting.ensembles.white_noise import draw_noise
from skvemd._sifting.grid import Grid
from skvemd._sifting.options import Options
from skvemd._sifting.working_form import WorkingForm
from skvemd._types import Floats, Integers

_NOISE_FLOOR = 1e-11  # what is only rounding in noise of one standard deviation

Stage: TypeAlias = tuple[Floats, int]  # one IMF of each row, and the most sifts that it took


def usual_n_imfs(n_times: int) -> int:
    """Return ⌊log₂ n_times⌋ − 1, the number of IMFs in white noise."""
    return max(int(n_times).bit_length() - 2, 1)


def eemd_imfs(
    rows: Floats, times: Floats | None, channel: int, trials: Trials, n_imfs: int
) -> Iterator[Stage]:
    """Yield Wu and Huang's (2009) IMF k = ⟨E_k(x + ε σ(x) w)⟩.

    With the mean of the trials' residues these add up to x + ε σ(x) ⟨w⟩. That noise is taken out
    of IMF 1, so that the sum is x and the residue stays smooth.
    """
    form, levels = _prepare(rows, times, trials.options)
    seed, n_times = trials.options.noise_seed, len(form.grid.times)
    white = functools.partial(draw_noise, seed, channel, n_times=n_times)
    rests, n_sifts = trials.average(form, levels, white, n_imfs)
    rests[0] = form.modes.values[:, 0, form.grid.real]
    for k in range(n_imfs):
        yield _in_own_units(rests[k] - rests[k + 1], form), int(n_sifts[k])


def ceemdan_imfs(
    rows: Floats, times: Floats | None, channel: int, trials: Trials
) -> Iterator[Stage]:
    """Yield one IMF after the other, and go on while the rest r of any row has three extrema.

    =======================  =====================  ==========================================
    Variant                  IMF k                  Its noise n
    =======================  =====================  ==========================================
    Torres et al. (2011)     ⟨E_1(r + ε σ(r) n)⟩    w; then E_(k-1)(w), scaled to σ = 1
    Colominas et al. (2014)  r − ⟨M(r + ε σ(r) n)⟩  E_1(w), scaled to σ = 1; then E_k(w) as it is
    =======================  =====================  ==========================================
    """
    is_improved, rest = trials.options.ensemble == "improved", rows.astype(np.float64)
    form, levels = _prepare(rest, times, trials.options)
    noise = _NoiseModes(form.grid, channel, trials)
    noise_of: Callable[[range], Floats] = noise.next_unit_imf if is_improved else noise.white
    floors = form.modes.floor * form.unit[:, 0, 0]  # a step below this is the signal's rounding
    while form.modes.active.any():
        (noisy, left), n_sifts = trials.average(form, levels, noise_of, 1)
        before = form.modes.values[:, 0, form.grid.real] if is_improved else noisy
        imf = _in_own_units(before - left, form)
        yield imf, int(n_sifts[0])
        rest -= imf
        form, levels = _prepare(rest, times, trials.options)
        form.modes.active[:] &= _count_extrema(rest, floors) >= MIN_EXTREMA
        noise_of = noise.next_imf if is_improved else noise.next_unit_imf


class _NoiseModes:
    """The IMFs of each trial's noise, one at each stage. Only what is left of it is stored."""

    def __init__(self, grid: Grid, channel: int, trials: Trials) -> None:
        self._grid, self._channel, self._trials = grid._replace(n_forecast=0), channel, trials
        self._rests: dict[range, Floats] = {}

    def white(self, group: range) -> Floats:
        """Return w, or what is left of it."""
        if group not in self._rests:
            seed, n_times = self._trials.options.noise_seed, len(self._grid.times)
            self._rests[group] = draw_noise(seed, self._channel, group, n_times)
        return self._rests[group]

    def next_imf(self, group: range) -> Floats:
        """Return E_k(w) at the k-th call; zeros if it has run out. The next call overwrites it."""
        rest = self.white(group)
        imf = self._trials.own.noise.take(*rest.shape)
        imf[:] = rest
        self._trials.remove_first_imfs(rest, self._grid, _NOISE_FLOOR)
        return np.subtract(imf, rest, out=imf)

    def next_unit_imf(self, group: range) -> Floats:
        """Return `next_imf`, scaled to a standard deviation of 1."""
        imf = self.next_imf(group)
        spread = imf.std(axis=1, keepdims=True)
        return np.divide(imf, np.where(spread > 0, spread, 1.0), out=imf)


def _prepare(rows: Floats, times: Floats | None, options: Options) -> tuple[WorkingForm, Floats]:
    """Return the rows' working form, and ε σ of each row in it. Constant rows are not active."""
    form = WorkingForm(rows[:, :, np.newaxis], times, options)
    spreads = form.modes.values[:, 0, form.grid.real].std(axis=1)
    form.modes.active[:] = spreads > form.modes.floor
    return form, options.noise_level * spreads


def _in_own_units(imf: Floats, form: WorkingForm) -> Floats:
    """Scale an IMF of the active rows back. The other rows have none."""
    with np.errstate(over="ignore", under="ignore"):
        return imf * np.where(form.modes.active, form.unit[:, 0, 0], 0.0)[:, np.newaxis]


def _count_extrema(rows: Floats, floors: Floats) -> Integers:
    """Count where each row turns, passing over the steps that are only rounding."""
    steps = np.diff(rows)
    rises = (row[np.abs(row) > floor] > 0 for row, floor in zip(steps, floors, strict=True))
    return np.array([np.count_nonzero(up[1:] != up[:-1]) for up in rises])
