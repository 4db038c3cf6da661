"""Read the steps between rising stamps: pauses, lost rows, grids, rounding and calendars.

A calendar's steps differ in length, yet are all one step: working days, months and so on.
"""

import math
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.time_words import DAY, MONTH
from skvemd._types import Floats, Integers

PAUSE = 4.5  # a step over so many usual ones is a pause; so up to three lost rows are bridged
ON_GRID = 0.01  # steps by which a stamp may miss an even grid and still count as on it
SAME_RATE = 0.02  # the share by which two rates may differ, and need no filter between them
COARSEST = 61.0  # seconds; no clock is coarser, so stamps further apart are not rounded or delayed
_TIMER = 1 / 64  # seconds; stamps are rounded to a decimal, or to this tick of Windows
_RARE = 0.05  # the share of the stamps of a grid that may repeat
# Rounded stamps repeat or skip at a steady rhythm. One that is slower than so many rows is no sign
# of another rate: local time repeats an hour in every 8,766.
_SLOWEST_RHYTHM = 2000

_LONGEST_HOLIDAY = 7  # working days; a longer closure is a pause
_OFF_THE_DAY = 0.25  # days by which summer time, or an early close, moves a stamp

# Each period's name, its length, and how far its stamps may spread around an even grid, in days.
# Months differ in length, and a stamp may be on the last working day or the third Friday. The
# second entry is for two stamps a month.
_PERIODS = [("months", MONTH / DAY, 11.0), ("months", MONTH / DAY / 2, 6.0)]
_PERIODS += [("weeks", 7.0, 3.0), ("days", 1.0, 0.0)]


def usual_step(steps: Floats) -> float:
    """Return the usual forward step. Where short and long ones take turns, that is their mean."""
    forward = steps[steps > 0]
    usual = np.median(forward) if len(forward) else 0.0
    if len(forward) >= 64:
        usual = max(usual, np.median(forward[: len(forward) // 8 * 8].reshape(-1, 8).mean(axis=1)))
    return float(usual)


def count_ticks(steps: Floats) -> Floats:
    """Return how many ticks of the device's clock each step lasts: 1, plus the rows lost in it.

    If the clock is too unsteady to show a loss, every step counts as 1.
    """
    ticks = steps / steps[steps < 1.5 * np.median(steps)].mean()
    counts = np.maximum(np.round(ticks), 1)
    is_loss = counts > 1
    if (
        1 < counts.max() < 2 * PAUSE  # else the short steps are not the clock's
        and np.quantile(np.abs(ticks - counts), 0.9) <= 0.25
        and are_whole(ticks[is_loss], ticks[~is_loss])
        and not _skips_by_rounding(steps, counts)
    ):
        return counts
    return np.ones(len(steps))


def are_whole(long_steps: Floats, single_steps: Floats) -> bool:
    """Tell whether long steps, in units of a single step, are whole numbers within the jitter."""
    misfit = np.median(np.abs(long_steps - np.round(long_steps)))
    return bool(misfit <= ON_GRID + 2 * np.quantile(np.abs(single_steps - 1), 0.75))


def count_lost(steps: Floats) -> int:
    """Return how many rows are lacking from steps that show single losses."""
    return int(count_ticks(steps).sum()) - len(steps)


def count_grid(steps: Floats, is_pause: NDArray[np.bool_]) -> tuple[float, Floats] | None:
    """Return the tick of the grid on which rising stamps lie, and their steps in ticks; or None.

    Rows may be lost, further rows may lie between the ticks, and the grid may shift now and then.
    """
    recorded = steps[~is_pause]
    tick = float(np.partition(recorded, len(recorded) // 2)[len(recorded) // 2])
    is_single = np.abs(steps - tick) <= ON_GRID * tick
    if np.count_nonzero(is_single) <= len(recorded) / 2:
        return None
    ticks = steps / (tick := float(steps[is_single].mean()))
    counts = np.maximum(np.round(ticks), 1)
    misfits = np.where(is_pause, 0.0, ticks - counts)
    is_odd = np.abs(misfits) > ON_GRID
    if np.ptp(np.cumsum(misfits[~is_odd])) > 2 * ON_GRID:
        return None
    if counts[~is_pause].max() >= 2 * PAUSE or _skips_by_rounding(recorded, counts[~is_pause]):
        return None
    is_shift = np.count_nonzero(is_odd) <= len(recorded) / 100 and not _is_rhythm(
        np.flatnonzero(is_odd & (ticks < 1.5))
    )
    if is_odd.any() and not is_shift:
        phases = np.cumsum(misfits) % 1
        phases -= np.quantile(phases, 0.5, method="lower")
        if np.mean(np.abs(phases - np.round(phases)) <= ON_GRID) < 0.8:
            return None
    return tick, np.where(np.abs(ticks - counts) > ON_GRID, ticks, counts)


def are_strays(is_repeat: NDArray[np.bool_], steps: Floats, usual: float) -> bool:
    """Tell whether repeated stamps are rare accidents, as when summer time ends.

    They are not if rounding or delays explain them: if they have a rhythm, or make up for a wait.
    """
    repeats, waits = np.flatnonzero(is_repeat), np.flatnonzero(steps > 1.25 * usual)
    if len(repeats) > max(_RARE * len(steps), len(steps) >= 8) or _is_rhythm(repeats):
        return False
    if not len(waits) or usual > COARSEST:
        return True
    after = np.searchsorted(waits, repeats).clip(0, len(waits) - 1)
    beside = waits[[np.maximum(after - 1, 0), after]]
    is_made_up = (np.abs(beside - repeats) <= 2 * np.minimum(steps[beside] / usual, 64)).any(axis=0)
    n_losses = np.count_nonzero(steps > 1.75 * usual)
    return bool(is_made_up.mean() < 0.5 or n_losses > 2 * len(repeats) + 2)


def _is_rhythm(rows: Integers) -> bool:
    turns = np.diff(rows)
    return len(turns) >= 3 and _are_steady(turns) and bool(1 < turns.mean() < _SLOWEST_RHYTHM)


def _are_steady(turns: Integers) -> bool:
    return bool(np.ptp(turns) <= max(2, 0.1 * turns.mean()))


def are_rounded(steps: Floats, is_pause: NDArray[np.bool_]) -> bool:
    """Tell whether steps are those of an even clock whose stamps have few decimals.

    Such steps have two lengths that differ by 1 in the last decimal, as 3 and 4 ms do at 300 Hz.
    The rarer length recurs at regular intervals, whereas lost rows come at random.
    """
    short, long = steps[~is_pause].min(), steps[~is_pause].max()
    if not _is_resolution(long - short, short):
        return False
    shares = (steps - short) / (long - short)
    if np.abs(shares - np.round(shares))[~is_pause].max() > ON_GRID:
        return False
    is_long = shares > 0.5
    rare = np.flatnonzero((is_long != (is_long[~is_pause].mean() > 0.5)) & ~is_pause)
    turns = np.diff(rare)[np.diff(np.cumsum(is_pause)[rare]) == 0]
    if len(turns) < 3 or not _are_steady(turns):
        return False
    if long > 1.75 * short and turns.mean() > (128 if short < 0.005 else 32):
        return False  # a rate so near a round one is less likely than a lost row now and then
    # The turns must fill all stretches, which they do not where the rate changes.
    strays = np.split(shares - shares[~is_pause].mean(), np.flatnonzero(is_pause))
    parts = [strays[0], *(part[1:] for part in strays[1:])]
    return all(np.ptp(np.cumsum(part)) <= 2 for part in parts if len(part))


def _skips_by_rounding(steps: Floats, counts: Floats) -> bool:
    """Tell whether double steps come too steadily to be losses, though a few others may be."""
    tick = float(np.median(steps))
    if len(counts) < 64 or not _is_resolution(tick, tick):  # fewer look steady by chance
        return False
    sums = counts[: len(counts) // 16 * 16].reshape(-1, 16).sum(axis=1)
    low, high = np.quantile(sums, [0.1, 0.75], method="nearest")
    return bool(low > 16 and high <= low + 1)


def _is_resolution(tick: float, step: float) -> bool:
    """Tell whether stamps a step apart may be rounded to a tick. Whole numbers may count rows."""
    if not 0 < tick < math.inf:
        return False
    if abs((digits := math.log10(tick)) - round(digits)) > 0.002 and abs(tick - _TIMER) > 1e-6:
        return False
    return step > 1.5 * tick or (tick < 0.5 and step > 0.5 * tick)


def roundest(rate: float, doubt: float) -> float:
    """Return the number with the fewest digits within a share of a rate, or within 0.5 %.

    Before that, a low rate is tried with a step of whole days, hours, minutes or seconds.
    """
    by_step = [
        1 / (unit * round(1 / rate / unit))
        for unit in (DAY, 3600, 60, 1)
        if 1e-12 < rate < 1.01 / unit
    ]
    roundings = chain(by_step, (float(f"{rate:.{digits}g}") for digits in range(1, 18)))
    return next(near for near in roundings if abs(near / rate - 1) <= min(doubt, 0.005) + 1e-12)


class Calendar(NamedTuple):
    """Stamps counted in a calendar's steps."""

    name: str
    counts: Floats  # (n_times - 1,): the calendar's steps from each stamp to the next


def read_calendar(seconds: Floats) -> Calendar | None:
    """Recognise a calendar in rising seconds. Most of its stamps are whole days apart."""
    steps = np.diff(seconds) / DAY
    if steps.min() < 1 - _OFF_THE_DAY or steps.sum() > 1e9:
        return None
    misfits = np.abs(steps - np.round(steps))
    if misfits.max() > _OFF_THE_DAY:
        return None
    days = np.append(0, np.cumsum(np.round(steps))).astype(np.int64)
    if working_days := _working_days(days):
        return working_days
    if np.quantile(misfits, 0.25) > 1e-3:  # stamps that jitter by hours say when a row was taken
        return None
    return next(filter(None, (_periods(days, *period) for period in _PERIODS)), None)


def _working_days(days: np.ndarray) -> Calendar | None:
    """Recognise days of which some of each week are left out."""
    n_seen = np.bincount(days % 7, minlength=7)
    is_off = (np.arange(7) <= days[-1]) & (n_seen < 0.2 * n_seen.max())
    is_weekend = (is_off & np.roll(is_off, 1)).any()
    if np.diff(days).min() > 1 or not 0 < is_off.sum() <= 3 or not (is_weekend or n_seen.max() > 2):
        return None
    n_worked = days // 7 * (7 - is_off.sum()) + np.cumsum(~is_off)[days % 7]
    counts = np.diff(n_worked).astype(np.float64)
    return Calendar("working days", np.where(counts > _LONGEST_HOLIDAY + 1, counts, 1.0))


def _periods(days: np.ndarray, name: str, period: float, spread: float) -> Calendar | None:
    """Recognise one stamp in every period, or in every few, as for quarters. Some may be lost."""
    counts = np.round(np.diff(days) / period)
    if counts.min() < 1 or (period == 1 and np.mean(counts == 1) < 0.75):
        return None
    # The Gregorian year is shorter than `MONTH` has it by three days in four centuries.
    if np.ptp(days - period * np.append(0, np.cumsum(counts))) > spread + 3e-5 * days[-1]:
        return None
    counts /= counts.min()
    is_regular = np.median(counts) == 1 and ((counts % 1 == 0) | (counts > PAUSE)).all()
    return Calendar(name, counts) if is_regular else None
