"""Read the steps between rising stamps: pauses, lost rows, and rounding."""

import math

import numpy as np
from numpy.typing import NDArray

from skvemd._types import Floats

PAUSE = 4.5  # a step over so many usual ones is a pause; so up to three lost rows are bridged
ON_GRID = 0.01  # steps by which a stamp may miss an even grid and still count as on it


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


def are_rounded(steps: Floats, is_pause: NDArray[np.bool_]) -> bool:
    """Tell whether steps are those of an even clock whose stamps have few decimals.

    Such steps have two lengths that differ by 1 in the last decimal, as 3 and 4 ms do at 300 Hz.
    The rarer length recurs at regular intervals, whereas lost rows come at random.
    """
    short, long = steps[~is_pause].min(), steps[~is_pause].max()
    if not _is_last_decimal(long - short, short):
        return False
    shares = (steps - short) / (long - short)
    if np.abs(shares - np.round(shares))[~is_pause].max() > ON_GRID:
        return False
    is_long = shares > 0.5
    rare = np.flatnonzero((is_long != (is_long[~is_pause].mean() > 0.5)) & ~is_pause)
    turns = np.diff(rare)[np.diff(np.cumsum(is_pause)[rare]) == 0]
    if len(turns) < 3 or np.ptp(turns) > max(2, 0.1 * turns.mean()):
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
    if len(counts) < 64 or not _is_last_decimal(tick, tick):  # fewer look steady by chance
        return False
    sums = counts[: len(counts) // 16 * 16].reshape(-1, 16).sum(axis=1)
    low, high = np.quantile(sums, [0.1, 0.75], method="nearest")
    return bool(low > 16 and high <= low + 1)


def _is_last_decimal(tick: float, step: float) -> bool:
    """Tell whether stamps a step apart may be rounded to a tick. Whole numbers may count rows."""
    if not 0 < tick < math.inf or abs(math.log10(tick) - round(math.log10(tick))) > 0.002:
        return False
    return step > 1.5 * tick or (tick < 0.5 and step > 0.5 * tick)


def roundest(rate: float, doubt: float) -> float:
    """Return the number with the fewest digits within a share of a rate, or within 0.5 %."""
    roundings = (float(f"{rate:.{digits}g}") for digits in range(1, 18))
    return next(near for near in roundings if abs(near / rate - 1) <= min(doubt, 0.005) + 1e-12)
