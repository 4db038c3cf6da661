"""`Clock`: what is known of a recording's time, for the functions, windows and plots alike."""

import dataclasses
import functools
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import percentile_filter

from skvemd._input.stamps import Stamps
from skvemd._types import Floats, Integers

CALENDARS = ("days", "working days", "weeks", "months")
_APART = 8.0  # a pause parts two pieces if it is so many times as long as the steps around it


@dataclasses.dataclass(frozen=True, eq=False)
class Clock:
    """When the rows of a recording were sampled. `fit_clock` makes one from stamps.

    Attributes
    ----------
    n_times : int
        The number of rows.
    rate : float or None
        Steps in a unit of time, between the pauses. Lost rows count as steps.
    unit : float or None
        The seconds in that unit, if they are known.
    stamps : Stamps or None
        The time stamps, as they were given.
    reading : str
        How the stamps were read: "even", "stamps" (each row was taken at its stamp), "rows" (they
        are delayed or rounded stamps of an even clock), or one of `CALENDARS`.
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

    @property
    def is_near_even(self) -> bool:
        """Whether taking its rows for even steps does little harm."""
        if self.positions is None:
            return True
        steps = np.diff(self.positions)
        return not len(self.pauses) and bool(np.abs(steps / steps.mean() - 1).max() < 0.75)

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
        """The runs of rows between pauses, which are analysed one by one.

        Among uneven stamps, a pause counts only if it is far longer than the steps around it. Where
        there are many long steps in a row, the sampling is just slow.
        """
        cuts = self.pauses
        if self.positions is not None and self.reading == "stamps" and len(cuts):
            steps = np.diff(self.positions)
            around = percentile_filter(steps, 75, size=17, mode="mirror")
            cuts = cuts[steps[cuts - 1] > _APART * around[cuts - 1]]
        return [slice(*ends) for ends in pairwise([0, *cuts.tolist(), self.n_times])]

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
        )
