"""Say in a sentence what the clocks of a log were found to be."""

from collections import Counter

from skvemd._input.logs import Log
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_rate
from skvemd._time.stretches import Take

_READINGS = {
    "even": "are even",
    "rows": "are delayed or rounded stamps of an even clock",
    "stamps": "say when each row was taken",
    "working days": "are working days, each one step",
    **{name: f"follow the calendar's {name}" for name in ("days", "weeks", "months")},
}


def describe_clocks(
    log: Log, takes: list[Take], own: float | None, steps_ahead: list[int | None]
) -> str:
    """Return the sentence. `steps_ahead` says how far each stretch's resampling looked, if any."""
    if log.stamps is None:
        return "There are no time stamps, so the rows are taken as even steps."
    readings = Counter[str]()
    for take in takes:
        readings[take.clock.reading] += len(take.rows)
    found = _READINGS[max(readings, key=readings.__getitem__)]
    mostly = " mostly" * (len(readings) > 1)
    rate = "" if own is None else ", " + describe_rate(Clock(0, own, log.stamps.unit and 1.0))
    order = ", newest first" * any(take.is_reversed for take in takes)
    n_pauses = sum(len(take.clock.pauses) for take in takes)
    pauses = {0: "no pause", 1: "1 pause"}.get(n_pauses, f"{n_pauses} pauses")
    done = "the rows are kept as they are"
    if looks := [n_steps for n_steps in steps_ahead if n_steps is not None]:
        share = f"{len(looks)} of {len(steps_ahead)} stretches"
        done = f"{'the rows' if len(looks) == len(steps_ahead) else share} are resampled"
        if log.targets is not None:
            done += f", which looks up to {max(looks)} steps ahead"
    return f"The stamps in {log.source}{mostly} {found}{rate}{order}, with {pauses}; {done}."
