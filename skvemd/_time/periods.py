"""Periods: read them as cut-offs and bands, and name slow oscillations by them."""

from typing import Any

import numpy as np

from skvemd._input.checks import as_scalar, check_positive, warn
from skvemd._input.time_words import DAY, YEAR, is_duration, seconds_in
from skvemd._time.clock import Clock
from skvemd._types import Floats

SLOW = 0.01  # Hz; below this people think in periods

# Each unit serves up to the period beside it.
_UNITS = [("s", 1.0, 120.0), ("min", 60.0, 7200.0), ("h", 3600.0, 2 * DAY)]
_UNITS += [("days", DAY, 2 * YEAR), ("years", YEAR, np.inf)]


def are_periods(cutoffs: Any) -> bool:
    """Tell whether `cutoffs` is a collection of durations."""
    return any(map(is_duration, _items(cutoffs)))


def read_periods(cutoffs: Any, steps_a_second: float | None) -> Floats:
    """Return rising periods as falling frequencies, in cycles a step."""
    items = _items(cutoffs)
    if not all(map(is_duration, items)):
        raise ValueError(f"cutoffs must be all frequencies or all periods; got {items!r}.")
    periods = np.array([seconds_in(item, "A period in cutoffs must be text") for item in items])
    shown = ", ".join(map(describe_period, periods))
    if not (np.diff(periods, prepend=0) > 0).all():
        raise ValueError(
            "Periods as cutoffs must be positive and rise strictly, as the fastest IMF comes "
            f"first; got {shown}. Sort them from short to long, and drop repeats."
        )
    if steps_a_second is None:
        raise ValueError(
            f"cutoffs are periods, {shown}, but the length of a time step is not known. Give "
            "sampling_rate in Hz or input with dates, or give the cutoffs in cycles a step."
        )
    return 1 / (periods * steps_a_second)


def warn_of_endless_periods(cutoffs: Any, clock: Clock) -> None:
    """Warn if valid periods outlast a recording whose plain numbers were taken for seconds."""
    is_guessed = clock.unit is None and are_periods(cutoffs)
    if is_guessed and read_periods(cutoffs, clock.rate)[0] * clock.span < 1:
        warn(
            "The times are plain numbers and count as seconds, so all periods in cutoffs are "
            "longer than the recording. Give the times as dates, or the cutoffs in their unit."
        )


def read_band(band: Any, clock: Clock) -> tuple[float, float]:
    """Return two frequencies or two periods as rising frequencies. None leaves an end open."""
    expected = (
        "band must be two rising frequencies or two rising periods, with None for an open end, "
        f"such as (8, 13), (0.5, None) or ('200D', '700D'); got {band!r}."
    )
    items = [as_scalar(item) for item in _items(band)]
    has_periods = {is_duration(item) for item in items if item is not None}
    if len(items) != 2 or len(has_periods) > 1:
        raise ValueError(expected)
    low, high = (_read_end(*pair) for pair in zip(items, (0.0, np.inf), strict=True))
    if not 0 <= low < high:
        raise ValueError(expected)
    if True in has_periods:
        if clock.rate is None:
            raise ValueError(
                "band holds periods, but the length of a time step is not known. Decompose with "
                "sampling_rate in Hz or with dates, or give the band in cycles a step."
            )
        unit = clock.unit or 1.0
        return unit / high, unit / low if low else np.inf
    if clock.rate is None and (low if high == np.inf else high) > 0.5:
        raise ValueError(
            f"band={band!r} lies beyond the Nyquist frequency, which is 0.5 cycles a step. If it "
            "is in Hz, decompose with sampling_rate."
        )
    return low, high


def _read_end(item: Any, open_end: float) -> float:
    if is_duration(item):
        return seconds_in(item, "A period in band must be text")
    if item is None or (isinstance(item, float | np.floating) and item == np.inf):
        return open_end if item is None else np.inf
    return check_positive("Each end of band", item, or_zero=True)


def _items(collection: Any) -> list[Any]:
    """Return the items of a list, a tuple or anything 1-D. Other objects have none."""
    if isinstance(collection, list | tuple):
        return list(collection)
    return list(np.asarray(collection)) if getattr(collection, "ndim", 0) == 1 else []


def describe_period(seconds: float) -> str:
    """Write a period in a fitting unit, such as "365 days"."""
    name, unit, _ = next((unit for unit in _UNITS if seconds < unit[2]), _UNITS[0])
    return f"{_three_digits(seconds / unit)} {name}"


def is_slow(frequency: float, clock: Clock) -> bool:
    """Tell whether a frequency, in the unit of a clock's rate, reads better as a period."""
    if clock.unit is None or clock.rate is None:
        return False
    return min(frequency, clock.rate / 10) / clock.unit < SLOW


def describe_frequency(frequency: float, clock: Clock, n_digits: int = 4) -> str:
    """Write a frequency above 0 with its unit, or as a period."""
    if clock.unit is not None and is_slow(frequency, clock):
        return describe_period(clock.unit / frequency)
    return f"{float(f'{frequency:.{n_digits}g}'):g} {frequency_unit(clock)}"


def describe_band(low: float, high: float, clock: Clock) -> str:
    """Write a band of frequencies with its unit, or as periods."""
    if clock.unit is None or not is_slow(high, clock):
        return f"{_three_digits(low)}–{_three_digits(high)} {frequency_unit(clock)}"
    shortest = describe_period(clock.unit / high)
    return f"{shortest} to {describe_period(clock.unit / low)}" if low else f"over {shortest}"


def describe_rate(clock: Clock) -> str:
    """Write a known rate, as "at 50 Hz" or "a step every 7 days"."""
    assert clock.rate is not None
    if clock.unit is not None and is_slow(clock.rate, clock):
        return f"a step every {describe_period(clock.unit / clock.rate)}"
    if clock.unit is None and clock.rate == 1:
        return "at a rate of 1"
    return f"at {clock.rate:g} {frequency_unit(clock).replace('cycles', 'steps')}"


def frequency_unit(clock: Clock) -> str:
    """Name the unit of the frequencies that are measured with a clock's rate."""
    if clock.unit == 1:
        return "Hz"
    if clock.rate in (None, 1):
        return "cycles a step"
    return f"cycles in {describe_period(clock.unit)}" if clock.unit else "cycles a unit of time"


def _three_digits(number: float) -> str:
    return np.format_float_positional(number, 3, fractional=False, trim="-")
