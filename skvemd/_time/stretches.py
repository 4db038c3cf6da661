"""Part a log into the stretches that windows are cut from, and say what was found in it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import MAX_UPSAMPLING, warn
from skvemd._input.logs import Log, rows_by_group
from skvemd._input.stamps import Stamps, seconds_between
from skvemd._time.arrivals import find_copies
from skvemd._time.clock import Clock, common_rate, have_one_rate, rate_leeway
from skvemd._time.fit import fit_clock, is_falling, longest_setback
from skvemd._time.periods import describe_rate
from skvemd._time.resampling import count_steps, is_on_grid
from skvemd._time.steps import ON_GRID, PAUSE, usual_step
from skvemd._types import Floats, Integers

# Rows that could be kept as they are get a grid of their own if they fill so many windows, and are
# at least so many.
_WINDOWS_A_GRID, _ROWS_A_GRID = 4, 64

_MOST_NAMED = 8  # rates in the sentence, and labels or groups in a warning
_FEWEST_STEPS = 4  # fewer tell no rate worth naming, and make no window

_READINGS = {
    "even": "are even",
    "rows": "are delayed or rounded stamps of an even clock",
    "stamps": "say when each row was taken",
    "grid": "lie on a grid",
    "working days": "are working days, each one step",
    **{name: f"follow the calendar's {name}" for name in ("days", "weeks", "months")},
}


class Take(NamedTuple):
    """The rows of one group that one clock counts, in the order of time.

    A group has several takes if its clock restarts.
    """

    rows: Integers
    clock: Clock
    is_reversed: bool = False


class Stretch(NamedTuple):
    """Rows of one take and one label without a pause."""

    take: Take
    part: slice
    pace: float  # the windows' steps in a step of its clock
    is_too_slow: bool = False  # a window would hold hardly any of its rows

    @property
    def rows(self) -> Integers:
        """Its rows in the log."""
        return self.take.rows[self.part]

    @property
    def changes(self) -> Integers:
        """The first of its rows after each change of rate, counted from its start."""
        changes, start = self.take.clock.changes, self.part.start
        return changes[slice(*np.searchsorted(changes, [start + 1, self.part.stop]))] - start

    def paces(self) -> Floats:
        """Return the windows' steps in a step of each of its runs."""
        clock = self.take.clock
        if not clock.runs or clock.rate is None:
            return np.array([self.pace])
        first, last = np.searchsorted(clock.changes, [self.part.start, self.part.stop - 1], "right")
        return self.pace * np.array([run.pace(clock.rate) for run in clock.runs[first : last + 1]])

    def positions(self) -> Floats:
        """Return where its rows lie, in the windows' steps from the first."""
        if (own := self.take.clock.positions) is None:
            return self.pace * np.arange(self.part.stop - self.part.start)
        return self.pace * (own[self.part] - own[self.part.start])

    def n_steps(self) -> int:
        """Return how many of the windows' steps it covers: none if it is too slow for them."""
        if self.is_too_slow:
            return 0
        own, first, last = self.take.clock.positions, self.part.start, self.part.stop - 1
        return count_steps(self.pace * (last - first if own is None else own[last] - own[first]))

    def locate(self, steps: Integers, rate: float) -> tuple[Integers, Floats]:
        """Return the last row up to each step, and the seconds from its stamp to that step."""
        positions, lags = self.positions(), self.take.clock.lags
        before = np.searchsorted(positions, steps + ON_GRID) - 1
        beyond = steps - positions[before]
        seconds = np.where(
            np.abs(beyond) < (ON_GRID if is_on_grid(positions) else 1e-6), 0.0, beyond / rate
        )
        return self.rows[before], seconds if lags is None else seconds - lags[self.part][before]


def find_takes(log: Log, reading: str) -> list[Take]:
    """Fit a clock to each group's rows, without copies.

    It may restart with a new label, or after another group.
    """
    takes, columns = [], [*log.channels.values(), *([] if log.targets is None else [log.targets])]
    for rows in rows_by_group(log.groups, log.is_filled):
        if log.stamps is None:
            takes += [Take(part, Clock(len(part))) for part in _split(rows, _skips(rows))]
            continue
        if is_reversed := is_falling(log.stamps.values[rows]):
            rows = rows[::-1]
        for part in _split(rows, _restarts(log, log.stamps.take(rows), rows)):
            kept = part[~find_copies(log.stamps.values[part], columns, part, log.labels)]
            takes.append(Take(kept, fit_clock(log.stamps.take(kept), reading, kept), is_reversed))
    return takes


def find_stretches(
    log: Log, takes: list[Take], rate: float, n_times: int, span: int
) -> list[Stretch]:
    """Part the labelled rows at each pause and change of label.

    A window has `n_times` steps, and with its targets `span`. Runs that are too slow stand apart:
    far slower than the windows, and with under four rows to each.
    """
    slowest = max(MAX_UPSAMPLING, (n_times + 1) / _FEWEST_STEPS)
    counts_days = any(take.clock.reading == "working days" for take in takes)
    stretches = []
    for take in takes:
        clock, pace = take.clock, take.clock.pace(rate)
        if counts_days and 1 / 1.6 < pace < 1.6:  # working days come at 5 / 7 of the rate of days
            pace = 1.0
        is_slow = Stretch(take, slice(0, len(take.rows)), pace).paces() > slowest
        cuts = np.union1d(clock.pauses, np.flatnonzero(_label_changes(log, take.rows)) + 1)
        cuts = np.union1d(cuts, clock.changes[is_slow[1:] | is_slow[:-1]])
        if clock.positions is not None and (clock.runs or clock.reading == "grid"):
            cuts = np.union1d(cuts, [*_new_grids(pace * clock.positions, cuts, span)]).astype(int)
        edges = [0, *cuts.tolist(), len(take.rows)]
        are_slow = is_slow[np.searchsorted(clock.changes, edges[:-1], "right")].tolist()
        stretches += [
            Stretch(take, slice(start, stop), pace, is_too_slow)
            for (start, stop), is_too_slow in zip(pairwise(edges), are_slow, strict=True)
            if log.is_labelled[take.rows[start]]
        ]
    return stretches


def _new_grids(positions: Floats, cuts: Integers, span: int) -> Iterator[int]:
    """Yield the rows from which many lie on a grid, but not on that of the stretch so far."""
    steps = np.diff(positions)
    breaks = np.flatnonzero(np.abs(steps - np.round(steps).clip(1, PAUSE)) > 1e-6) + 1
    edges, origin = np.union1d([0, *cuts, len(positions)], breaks), 0
    for first in edges[:-1][np.diff(edges) >= max(_WINDOWS_A_GRID * span, _ROWS_A_GRID)].tolist():
        if n_before := np.searchsorted(cuts, first, "right"):
            origin = max(origin, cuts[n_before - 1])
        if abs(round(offset := positions[first] - positions[origin]) - offset) > 1e-6:
            yield (origin := first)


def _label_changes(log: Log, rows: Integers) -> NDArray[np.bool_]:
    if log.labels is None:
        return np.zeros(len(rows) - 1, bool)
    is_labelled = log.is_labelled[rows]
    both, changes = is_labelled[1:] & is_labelled[:-1], is_labelled[1:] != is_labelled[:-1]
    changes[both] = log.labels[rows[1:][both]] != log.labels[rows[:-1][both]]
    return changes


def _skips(rows: Integers) -> NDArray[np.bool_]:
    """Mark where other rows lie between two of a group."""
    return np.abs(np.diff(rows)) > 1


def _restarts(log: Log, stamps: Stamps, rows: Integers) -> NDArray[np.bool_]:
    """Mark where the clock goes back between two recordings."""
    steps = seconds_between(stamps.values[:-1], stamps.values[1:]) * (stamps.unit or 1.0)
    if not (is_back := steps < 0).any():
        return is_back
    is_back = steps < -max(PAUSE * usual_step(steps), longest_setback(steps))
    return is_back & (_label_changes(log, rows) | _skips(rows))


def _split(rows: Integers, is_cut: NDArray[np.bool_]) -> list[Integers]:
    return np.split(rows, np.flatnonzero(is_cut) + 1) if is_cut.any() else [rows]


def list_rates(clocks: list[Clock]) -> list[float]:
    """Return the log's own rate, and all others that it clearly has, from high to low."""
    if (own := common_rate(clocks)) is None:
        return []
    leeway = rate_leeway(clocks)
    runs = [run for clock in clocks for run in clock.runs or [clock] if run.rate]
    rates, runs = [own], [run for run in runs if run.recorded_span >= _FEWEST_STEPS]
    while runs := [run for run in runs if not have_one_rate(run, Clock(0, rates[-1]), leeway)]:
        rates.append(common_rate(runs, leeway) or own)
        if len(rates) > _MOST_NAMED:
            break
    return sorted(rates, reverse=True)


def describe_clocks(log: Log, takes: list[Take], rate: float, steps_ahead: list[int | None]) -> str:
    """Return the sentence. `steps_ahead` says how far each stretch's resampling looked, if any."""
    if log.stamps is None:
        return "There are no time stamps, so the rows are taken as even steps."
    clocks, readings = [take.clock for take in takes], Counter[str]()
    for run in (run for clock in clocks for run in clock.runs or [clock]):
        readings[run.reading] += run.n_times
    found = _READINGS[max(readings, key=readings.__getitem__)]
    mostly = " mostly" * (len(readings) > 1)

    def in_words(rate: float) -> str:
        return describe_rate(Clock(0, rate, clocks[0].unit))

    rates = list(map(in_words, list_rates(clocks)))
    named = ", " + _enumerate(rates, "at other rates") if rates else ""
    order = ", newest first" * any(take.is_reversed for take in takes)
    events = [_count(sum(len(clock.pauses) for clock in clocks), "pause")]
    if n_changes := sum(len(clock.changes) for clock in clocks):
        events.append(_count(n_changes, "change") + " of rate")
    if n_repeats := sum(clock.n_repeats for clock in clocks):
        events.append(
            _count(n_repeats, "repeated stamp") + ", counted as a step" + " each" * (n_repeats > 1)
        )
    done = "the rows are kept as they are"
    if looks := [n_steps for n_steps in steps_ahead if n_steps is not None]:
        share = f"{len(looks)} of {len(steps_ahead)} stretches"
        done = f"{'the rows' if len(looks) == len(steps_ahead) else share} are resampled"
        done += f" {in_words(rate).replace('a step', 'to a step')}" * (len(rates) > 1)
        if log.targets is not None:
            done += f", which looks up to {max(looks)} steps ahead"
    if n_copies := np.count_nonzero(log.is_filled) - sum(len(take.rows) for take in takes):
        copies = "1 copy of a row is" if n_copies == 1 else f"{n_copies} copies of rows are"
        done = f"{copies} dropped, and {done.replace('the rows', 'the others')}"
    return (
        f"The stamps in {log.source}{mostly} {found}{named}{order}, with {_enumerate(events)}; "
        f"{done}."
    )


def warn_of_losses(
    log: Log, takes: list[Take], stretches: list[tuple[Stretch, int]], rows: Integers, span: int
) -> None:
    """Warn of rows that are too slow for the windows, and of labels and groups that give none.

    Each stretch comes with its steps. The windows start at `rows`, and each needs `span` steps.
    """
    sentences, is_short = [], False
    if too_slow := [stretch.rows for stretch, n_steps in stretches if not n_steps]:
        sentences.append(
            f"{sum(map(len, too_slow))} rows, the first being row {too_slow[0].min()}, are so far "
            "apart that a window would hold under four, and give no windows. Cut them alone, or "
            "choose a longer length."
        )
    for role, keys in [("label", log.labels), ("group", log.groups)]:
        if keys is None:
            continue
        longest = {keys[take.rows[0]]: -1 for take in takes} if role == "group" else {}
        for stretch, n_steps in stretches:
            key = keys[stretch.take.rows[stretch.part.start]]
            longest[key] = max(longest.get(key, 0), n_steps)
        kept = set(keys[rows])
        lost = {key: longest[key] for key in longest if key not in kept}
        names = log.group_names if role == "group" else None
        items = [
            f"the {role} {names[key] if names else _as_plain(key)!r} ({_why(n_steps, span)})"
            for key, n_steps in lost.items()
        ]
        if items:
            listed = _enumerate(items, f"{len(items) - _MOST_NAMED} more")
            sentences.append(f"No window comes from {listed}.")
        is_short |= any(0 < n_steps < span for n_steps in lost.values())
    sentences += ["Choose a shorter length, or leave those rows out."] * is_short
    if sentences:
        warn(" ".join(sentences))


def _why(longest: int, span: int) -> str:
    """Say why there is no window, from the steps of the longest stretch; -1 if there is none."""
    if longest <= 0:
        return "its rows are too far apart" if longest == 0 else "none of its rows has a label"
    if longest < span:
        return f"its longest stretch without a pause has {longest} of the {span} steps needed"
    return "its targets are missing"


def _as_plain(key: Any) -> Any:
    return key.item() if isinstance(key, np.generic) and key.dtype.kind not in "mM" else key


def _count(number: int, thing: str) -> str:
    return f"{number or 'no'} {thing}{'s' * (number > 1)}"


def _enumerate(items: list[str], rest: str = "") -> str:
    *most, last = items if len(items) <= _MOST_NAMED else [*items[:_MOST_NAMED], rest]
    return f"{', '.join(most)} and {last}" if most else last
