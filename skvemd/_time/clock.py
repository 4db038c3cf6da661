"""`Clock`: what is known of a recording's time, for the functions, windows and plots alike."""

import dataclasses
import functools
import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import percentile_filter

from skvemd._input.stamps import Stamps
from skvemd._time.steps import ON_GRID, SAME_RATE, roundest
from skvemd._types import Floats, Integers

CALENDARS = ("days", "working days", "weeks", "months")
_APART = 8.0  # a pause parts two pieces if it is so many times as long as the steps around it
_ONE_DEVICE = 0.1  # clocks that are closer than this share have one nominal rate
_ONE_CRYSTAL = 0.005  # rows that are so near another rate count as its steps
_STAMPED = ("stamps", "grid")  # the readings that take each row at its stamp


@dataclasses.dataclass(frozen=True, eq=False)
class Clock:
    """When the rows of a recording were sampled. `fit_clock` makes one from stamps.

    Attributes
    ----------
    n_times : int
        The number of rows.
    rate : float or None
        Steps in a unit of time, between the pauses. Lost rows count as steps. If the rate changes,
        this is one of its values; see `common_rate`.
    unit : float or None
        The seconds in that unit, if they are known.
    stamps : Stamps or None
        The time stamps, as they were given.
    reading : str
        How the stamps were read: "even", "stamps" (each row was taken at its stamp), "grid" (the
        same, and nearly all are ticks of an even clock), "rows" (they are delayed or rounded stamps
        of an even clock), or one of `CALENDARS`.
    positions : ndarray of shape (n_times,) or None
        The steps from the first row to each. None if these are 0, 1, 2, ...
    pauses : ndarray
        The first row after each pause.
    lags : ndarray of shape (n_times,) or None
        For "rows", the seconds from when each row was sampled to its stamp.
    doubt : float
        The relative uncertainty of the rate.
    is_reversed : bool
        Whether the newest row comes first.
    runs : tuple of Clock
        If the rate changes, the clocks of the rows between the changes.
    n_repeats : int
        How many rows of a grid or a calendar repeat an earlier stamp, and are steps of their own.
    copies : ndarray or None
        The rows that are mere copies of others, if it has any. Each follows its original at once.
    """

    n_times: int
    rate: float | None = None
    unit: float | None = None
    stamps: Stamps | None = None
    reading: str = "even"
    positions: Floats | None = None
    pauses: Integers = dataclasses.field(default_factory=lambda: np.zeros(0, np.intp))
    lags: Floats | None = None
    doubt: float = 0.0
    is_reversed: bool = False
    runs: tuple["Clock", ...] = ()
    n_repeats: int = 0
    copies: Integers | None = None

    @functools.cached_property
    def changes(self) -> Integers:
        """The first row after each change of rate."""
        return np.cumsum([run.n_times for run in self.runs[:-1]], dtype=np.intp)

    def steps(self) -> Floats:
        """Return the steps from each row to the next."""
        return np.ones(self.n_times - 1) if self.positions is None else np.diff(self.positions)

    def pace(self, rate: float) -> float:
        """Return the steps of another rate in one of its own: exactly 1 if its rows can be kept."""
        if self.rate is None:
            return 1.0
        leeway = _ONE_DEVICE if self.reading in CALENDARS else _ONE_CRYSTAL + self.doubt
        if self.reading in ("even", *_STAMPED):
            leeway = 1e-10 + self.doubt * (self.reading == "grid")  # the rates' own rounding
        return 1.0 if abs(math.log(rate / self.rate)) <= leeway else rate / self.rate

    @property
    def is_near_even(self) -> bool:
        """Whether taking its rows for even steps does little harm."""
        if self.positions is None:
            return True
        steps = np.diff(self.positions)
        is_steady = not len(self.pauses) and not self.runs
        return is_steady and bool(np.abs(steps / steps.mean() - 1).max() < 0.75)

    @property
    def span(self) -> float:
        """The steps from the first row to the last."""
        return self.n_times - 1 if self.positions is None else float(self.positions[-1])

    @property
    def recorded_span(self) -> float:
        """The steps from the first row to the last, without the pauses."""
        if self.positions is None:
            return self.span
        return float(np.delete(np.diff(self.positions), self.pauses - 1).sum())

    @property
    def row_rate(self) -> float | None:
        """Rows in a unit of time, between the pauses: the rate if rows are taken for even steps."""
        if self.rate is None or self.positions is None or not self.recorded_span:
            return self.rate
        n_steps = self.n_times - 1 - len(self.pauses)
        return float(f"{self.rate * (n_steps / self.recorded_span):.13g}")

    @functools.cached_property
    def pieces(self) -> list[slice]:
        """The rows between pauses, which are analysed one by one.

        Among uneven stamps, a pause counts only if it is far longer than the steps around it. Where
        there are many long steps in a row, the sampling is just slow.
        """
        cuts = self.pauses
        if self.positions is not None and self.reading in _STAMPED and len(cuts):
            steps = np.diff(self.positions)
            around = percentile_filter(steps, 75, size=17, mode="mirror")
            cuts = cuts[steps[cuts - 1] > _APART * around[cuts - 1]]
        return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), self.n_times])]

    @functools.cached_property
    def steady_pieces(self) -> list[slice]:
        """The `pieces`, cut again at each change of rate."""
        cuts = np.union1d([piece.start for piece in self.pieces], self.changes)
        return [slice(*ends) for ends in pairwise([*cuts.tolist(), self.n_times])]

    def time_shares(self) -> Floats:
        """Return the share of the recorded time that each row stands for. Pauses do not count."""
        spans = np.ones(self.n_times)
        if self.positions is not None:
            for piece in self.pieces:
                is_single = piece.stop == piece.start + 1
                spans[piece] = 0.0 if is_single else np.gradient(self.positions[piece])
        return spans / spans.sum()

    def mean_step(self) -> float:
        """Return the mean distance of the rows within the pieces, in steps."""
        if self.positions is None:
            return 1.0
        return float(np.concatenate([np.diff(self.positions[p]) for p in self.pieces]).mean())

    def sample_times(self) -> NDArray[Any] | None:
        """Return when each row was sampled, in the terms of the stamps."""
        if self.stamps is None:
            return None
        return self.stamps.values if self.lags is None else self.stamps.later(-self.lags)

    def reversed(self) -> "Clock":
        """Return the clock of the same rows in the opposite order."""
        return dataclasses.replace(
            self,
            stamps=self.stamps and self.stamps.take(np.s_[::-1]),
            positions=None if self.positions is None else self.span - self.positions[::-1],
            pauses=self.n_times - self.pauses[::-1],
            lags=None if self.lags is None else self.lags[::-1],
            is_reversed=not self.is_reversed,
            runs=self.runs[::-1],
        )

    def with_rows(self, is_added: NDArray[np.bool_], are_steps: bool) -> "Clock":
        """Return the clock of more rows, of which those that are not `is_added` are its own.

        If the others `are_steps`, each puts all later rows off by one. Else they lie right behind
        the row before them.
        """
        own, before = np.flatnonzero(~is_added), np.cumsum(~is_added) - 1
        counts = np.ones(len(is_added) - 1)
        counts[own[1:] - 1] = self.steps()
        if not are_steps:
            sizes = np.diff(own, append=len(is_added))
            shares = ON_GRID * np.minimum(np.append(self.steps(), 1.0), 1.0) / sizes
            counts[is_added[1:]] = shares[before[is_added]]
            counts[own[1:] - 1] -= (shares * (sizes - 1))[:-1]
        lengths = np.diff([0, *own[self.changes], len(is_added)]).tolist()
        return dataclasses.replace(
            self,
            n_times=len(is_added),
            positions=add_up(counts),
            pauses=own[self.pauses],
            lags=None if self.lags is None else self.lags[before],
            runs=tuple(Clock(lengths[k], run.rate) for k, run in enumerate(self.runs)),
        )


def add_up(counts: Floats) -> Floats | None:
    """Return the `positions` of rows that are so many steps apart."""
    return None if (counts == 1).all() else np.append(0.0, np.cumsum(counts))


def rate_leeway(clocks: list[Clock]) -> float:
    """Return the share by which rates may differ and be one. Devices differ more than runs do."""
    return SAME_RATE if any(clock.runs for clock in clocks) else _ONE_DEVICE


def common_rate(clocks: list[Clock], leeway: float | None = None) -> float | None:
    """Return the median rate over the rows, rounded as far as its uncertainty allows.

    The rates within a share `leeway` of it are averaged.
    """
    leeway = leeway or rate_leeway(clocks)
    timed = [run for clock in clocks for run in clock.runs or [clock] if run.rate]
    if not (timed := [clock for clock in timed if clock.doubt < math.inf] or timed):
        return None
    rates, spans, doubts = np.array([[c.rate, c.recorded_span, c.doubt] for c in timed]).T
    order = np.argsort(rates)
    middle = rates[order[np.searchsorted(spans[order].cumsum(), spans.sum() / 2)]]
    spans = spans * (np.abs(rates / middle - 1) < leeway)
    rate = spans.sum() / (spans / rates).sum()
    # The clocks' own errors are independent. How far they differ from each other counts too.
    strays = spans * np.minimum(doubts, 1), 3 * spans * (rate / rates - 1)
    return roundest(rate, sum(map(np.linalg.norm, strays)) / spans.sum())  # type: ignore[arg-type]


def have_one_rate(first: Clock, second: Clock, leeway: float = SAME_RATE) -> bool:
    """Tell whether the rates of two runs differ too little to tell them apart."""
    if first.rate is None or second.rate is None:
        return True
    doubt = min(first.doubt + second.doubt, 2 * _ONE_DEVICE)
    return abs(math.log(first.rate / second.rate)) <= leeway + doubt
