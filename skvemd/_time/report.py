"""Say what the clocks of a log were found to be, and what gave no windows."""

from collections import Counter
from typing import Any

import numpy as np

from skvemd._input.checks import warn
from skvemd._input.limits import MAX_UPSAMPLING
from skvemd._input.logs import Log
from skvemd._time.clock import Clock, common_rate, have_one_rate, rate_leeway
from skvemd._time.periods import describe_rate
from skvemd._time.stretches import Stretch, Take
from skvemd._types import Integers

_MOST_NAMED = 8  # rates in the sentence, and labels or groups in a warning
_FEWEST_STEPS = 4  # fewer tell no rate worth naming

_READINGS = {
    "even": "are even",
    "rows": "are delayed or rounded stamps of an even clock",
    "stamps": "say when each row was taken",
    "grid": "lie on a grid",
    "working days": "are working days, each one step",
    **{name: f"follow the calendar's {name}" for name in ("days", "weeks", "months")},
}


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
            f"{sum(map(len, too_slow))} rows, the first being row {too_slow[0].min()}, are over "
            f"{MAX_UPSAMPLING} times as far apart as the windows' steps, and give no windows. Cut "
            "them alone, or lower sampling_rate."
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
