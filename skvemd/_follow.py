"""Follow one line through a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import maximum_filter1d, median_filter, minimum_filter1d

from skvemd._input.arrays import as_real_array, check_finite, check_values
from skvemd._input.checks import (
    MAX_IMFS,
    MAX_REFERENCES,
    as_scalar,
    check_array_size,
    check_flag,
    check_positive,
    warn,
)
from skvemd._input.containers import read_recording
from skvemd._input.foreign import kind_of
from skvemd._input.recording import Recording, warn_of_triggers
from skvemd._input.stamps import Stamps, seconds_between
from skvemd._lines.extraction import Line, Wanted, extract_line
from skvemd._result import Decomposition
from skvemd._sifting.run import residue
from skvemd._signal_input import Signal, read_signal
from skvemd._time.clock import Clock
from skvemd._time.fit import DisorderError, fit_clock
from skvemd._time.grids import EvenGrid, mark_pieces
from skvemd._time.missing import bridge_gaps
from skvemd._time.resampling import slow_down, spline_near_chords
from skvemd._types import Floats

_AT_REST = 1e-9  # cycles a step that stand for a frequency of zero, which has no window
_DATED = 1e8  # seconds from which a time counts from 1970, and not from a recording's start
_MOST_RATIO = 30  # between the durations of two sensors with equally many rows

# A sensor missed what is further from all its readings than so many of its steps nearby, and
# than this share of the signal.
_NEAR_STEPS, _NEAR_SHARE = 2, 0.002

_MARGIN = 256  # rows of a reference beyond the signal, for the filter that lowers its rate
_SHORT_GAP = 2  # cycles, over which the filled values carry a line on


def follow(
    signal: ArrayLike,
    *,
    band: Sequence[float] | None = None,
    frequency: float | ArrayLike | None = None,
    orders: float | Sequence[float] = (1,),
    reference: ArrayLike | None = None,
    bandwidth: float | str = "auto",
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    scale_channels: bool | None = None,
    nan_policy: str = "raise",
) -> Decomposition:
    """Follow one narrow oscillation through a recording, and take it out with its harmonics.

    Such a *line* may be a pulse, an engine's speed, a voice's pitch or the mains hum. Give either
    the `band` in which to find it, or its `frequency`. All channels are searched together.
    Filled gaps, spikes, dropouts and clipped stretches do not count.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Real values, or any object that `vemd` takes.
    band : (low, high), optional
        Where the fundamental frequency lies all the time, in the units of `sampling_rate`.
    frequency : float or array-like of shape (n_times,), optional
        The fundamental frequency, if it is known. A number is taken as exact. A curve, as from a
        tachometer, is taken as close, and is corrected if that gives much better waves. A series or
        a frame with times of its own may have any rate.
    orders : float or list of float, default=(1,)
        The multiples of the fundamental that make up the line. They need not be whole, and need
        not include 1: an engine of four cylinders sounds at (2, 4, 6) times its speed. An order is
        zero while it is above the Nyquist frequency.
    reference : array-like of shape (n_times, n_references) or (n_times,), optional
        Channels that see only a disturbance, such as an accelerometer beside a pulse sensor. The
        part of `signal` that can be predicted from them is ignored in the search, and stays in the
        residue. Their units do not matter. `channel_axis` holds for this array too. If it has
        times of its own, as a frame may, it is brought onto the signal's clock.
    bandwidth : float or "auto", default="auto"
        The full width of what is taken around each order, in the units of `sampling_rate`. A wider
        one follows quicker changes of amplitude, and takes more noise along. "auto" chooses it for
        each order from the signal.
    sampling_rate, times, channel_axis, channel_names, nan_policy : optional
        As in `vemd`.
    scale_channels : bool or None, default=None
        Each channel always counts by how clean it is, whatever its unit. So None and True are the
        same, and False gets a warning.

    Returns
    -------
    Decomposition
        An IMF for each order, the highest first, and all else in the residue. ``fundamental`` is
        the frequency at each step. ``converged`` tells for each order whether it stands out from
        the noise, and its IMF holds what stands out there. If none does there is a warning, and
        ``fundamental`` means nothing.

    See Also
    --------
    vemd : Take a whole recording apart.
    skvemd.plotting.plot_scalogram : See whether the right line was followed.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import follow
    >>> t = np.arange(4000) / 400
    >>> sweep = np.sin(2 * np.pi * (20 * t + t**2))  # from 20 to 40 Hz
    >>> noise = np.random.default_rng(0).standard_normal(4000)
    >>> result = follow(sweep + noise, band=(10, 60), sampling_rate=400)
    >>> result.fundamental[[1000, 2000, 3000]].round()
    array([25., 30., 35.])
    >>> bool(np.std(result.reconstruct(1) - sweep) < 0.15)
    True
    """
    given = read_signal(signal, sampling_rate, times, channel_axis, channel_names, nan_policy)
    if kind_of(frequency) is not None and getattr(frequency, "shape", None) != ():
        frequency = _read_frequency(frequency, given)
    wanted = _check_line(len(given.values), given.rate, band, frequency, orders, bandwidth)
    missing = given.check(n_copies=len(wanted.orders) + 1)
    warn_of_triggers(given.recording.triggers, "signal")
    sources = None if reference is None else _read_reference(reference, given)
    if scale_channels is not None and not check_flag("scale_channels", scale_channels):
        warn("scale_channels=False has no effect: follow always scales them. Leave it at None.")

    values = given.bridged(missing).astype(np.float64, copy=False)
    if given.positions is None:
        line = extract_line(values, wanted, sources, missing)
    else:
        line = _extract_unevenly(values, wanted, sources, missing, given)
    if not line.stands_out.any():
        _warn_of_no_line(is_searched=band is not None)
    return given.result(
        line.waves,
        _residue(values, line, missing, given),
        n_sifts=np.zeros(len(wanted.orders), np.int64),
        converged=line.stands_out,
        fundamental=_reported(line, frequency, given.rate),
        _bridged=missing,
        _orders=tuple(wanted.orders.tolist()),
        _window=line.window,
    )


def _check_line(
    n_times: int, rate: float, band: Any, frequency: Any, orders: Any, bandwidth: Any
) -> Wanted:
    """Check the arguments, which are in the units of `rate`."""
    if (band is None) == (frequency is None):
        raise ValueError(
            f"Give either band or frequency; got {'neither' if band is None else 'both'}. "
            "band=(low, high) searches for the line, and frequency= says where it is."
        )
    multiples = _check_orders(orders)
    if band is not None:
        edges = _check_band(band, rate)
        wanted, lowest = Wanted((edges[0] / rate, edges[1] / rate), None, multiples, None), edges[0]
    else:
        curve = _check_frequency(frequency, n_times)
        wanted = Wanted(
            None, np.maximum(curve / rate, _AT_REST), multiples, None, np.ndim(frequency) > 0
        )
        lowest = curve.min()
    if multiples[-1] * lowest >= rate / 2:
        raise ValueError(
            f"The lowest order, {multiples[-1]:g} times {lowest:g}, is never below "
            f"{_nyquist(rate)} Or choose lower orders."
        )
    return wanted._replace(bandwidth=_check_bandwidth(bandwidth, rate))


def _nyquist(rate: float) -> str:
    return (
        f"the Nyquist frequency, which is {rate / 2:g} with sampling_rate={rate:g}. If it is in "
        "Hz, give sampling_rate."
    )


def _numbers(value: Any, name: str) -> Floats:
    numbers = as_real_array(value, name)
    if numbers.dtype.kind == "b":
        raise TypeError(f"{name} must hold numbers; got {value!r}.")
    return numbers.astype(np.float64)


def _check_orders(orders: Any) -> Floats:
    multiples = np.atleast_1d(_numbers(orders, "orders"))
    if (
        multiples.ndim != 1
        or not 0 < len(np.unique(multiples)) == len(multiples) <= MAX_IMFS
        or not (np.isfinite(multiples) & (multiples > 0)).all()
    ):
        raise ValueError(
            f"orders must be 1 to {MAX_IMFS} different positive numbers, such as (1, 2, 3); got "
            f"{orders!r}."
        )
    return -np.sort(-multiples)


def _check_band(band: Any, rate: float) -> list[float]:
    edges = _numbers(band, "band")
    if edges.shape != (2,) or not 0 < edges[0] < edges[1]:
        raise ValueError(
            f"band must be (low, high) with 0 < low < high; got {band!r}. For one known value pass "
            "frequency=."
        )
    if edges[1] > rate / 2:
        raise ValueError(
            f"band reaches {edges[1]:g}, beyond {_nyquist(rate)} Or lower its upper edge."
        )
    return edges.tolist()


def _check_frequency(frequency: Any, n_times: int) -> Floats:
    curve = _numbers(frequency, "frequency")
    if curve.shape not in ((), (n_times,), (n_times, 1)):
        raise ValueError(
            f"frequency must be a number, or have shape ({n_times},), one a time step; got "
            f"{curve.shape}. Interpolate it to the signal's times, or search a range with band=."
        )
    curve = np.full(n_times, curve.ravel())
    check_finite(curve, "frequency", ("time step",))
    if curve.min() < 0 or not curve.any():
        raise ValueError(
            f"frequency must be positive, and may be 0 only for a while; got {curve.min():g}. For "
            "a shaft that turns backwards, pass its absolute value."
        )
    return curve


def _check_bandwidth(bandwidth: Any, rate: float) -> float | None:
    if isinstance(as_scalar(bandwidth), str):
        if bandwidth != "auto":
            raise ValueError(f"bandwidth must be 'auto' or a number above 0; got {bandwidth!r}.")
        return None
    if (width := check_positive("bandwidth", bandwidth)) > rate / 2:
        raise ValueError(
            f"bandwidth={width:g} is wider than {_nyquist(rate)} Or leave it at 'auto'."
        )
    return max(width / rate, _AT_REST)


def _read_frequency(frequency: Any, given: Signal) -> Any:
    """Return a frequency that has its own times at the signal's, and any other without a change."""
    recording = read_recording(frequency, "frequency")
    if (timed := _place_rows(recording, "frequency", given)) is None:
        return frequency if recording.stamps is None else recording.values
    places, steps = timed
    readings = _numbers(recording.values, "frequency").reshape(len(places), -1)
    if readings.shape[1] != 1:
        raise ValueError(
            f"frequency must have one column beside its times; got {readings.shape[1]}. Pick one."
        )
    check_values(readings, given.bridges, name="frequency")
    places, readings = _in_order(places[~np.isnan(readings[:, 0])], readings[~np.isnan(readings)])
    if len(places) > 1 and readings.min() >= 0:  # it keeps its slope for one more reading
        places = np.pad(places, 1, "reflect", reflect_type="odd")
        readings = np.pad(readings, 1, "reflect", reflect_type="odd").clip(min=0)
    return np.interp(steps, places, readings)


def _place_rows(recording: Recording, name: str, given: Signal) -> tuple[Floats, Floats] | None:
    """Return when another sensor's rows and the signal's were taken, in the signal's steps.

    Return None if their rows are to be paired one by one, as those of arrays are.
    """
    n_times, stamps, clock = len(given.values), recording.stamps, given.clock
    is_as_long = len(recording.values) == n_times
    if stamps is None or min(len(stamps.values), n_times) < 2 or (is_as_long and not clock.stamps):
        return None
    if clock.stamps is None and clock.rate is None:
        raise ValueError(
            f"{name} has times of its own, but signal has none to match them with. Give "
            "sampling_rate or times, or pass signal as a frame or a series with its times."
        )
    starts = _start_of(given.recording) if given.times is None else 0.0, _start_of(recording)
    if clock.stamps is None:
        own = np.arange(n_times) / given.rate
    elif starts[0] == starts[1] and np.array_equal(_seconds(stamps), _seconds(clock.stamps)):
        return None
    else:
        own = _sampled_at(clock)
    other = _seconds(stamps)
    try:  # a tachometer may report once a turn, and so has no even clock to fit
        if name == "reference" or not (np.diff(other) > 0).all():
            other = _sampled_at(fit_clock(stamps, may_fall=True))
    except DisorderError as error:
        if is_as_long:
            return None
        raise ValueError(f"The times of {name} cannot be used. {error}") from None
    if min(abs(own[0] + starts[0]), abs(other[0] + starts[1])) > _DATED:
        own, other = own + starts[0], other + starts[1]
    step = np.median(np.abs(np.diff(own))) or np.ptp(own) / n_times
    steps, places = (own - own.min()) / step, (other - own.min()) / step
    overlaps = places.min() < steps.max() and places.max() > 0
    if is_as_long:  # then the times may also be row numbers, or count in another unit
        are_rows = any((np.diff(each) == 1).all() for each in (own, other))
        is_comparable = np.ptp(own) == np.ptp(other) or (
            not are_rows and 1 / _MOST_RATIO < np.ptp(other) / np.ptp(own) < _MOST_RATIO
        )
        if not (overlaps and is_comparable and np.median(np.abs(places - steps)) > 0.5):
            return None
    spans = f"{name} runs from {_span(other)}, and signal from {_span(own)}"
    if not overlaps:
        raise ValueError(
            f"The times do not overlap: {spans}. Put both on one clock, with the same start, unit "
            "and time zone. A signal without times starts at 0 s."
        )
    _warn_if_uncovered(np.unique(places), steps, name, spans)
    return places, steps


def _seconds(stamps: Stamps) -> Floats:
    """Return stamps as seconds. Those of dates count from 1970."""
    return seconds_between(np.zeros(1, stamps.values.dtype), stamps.values) * (stamps.unit or 1.0)


def _sampled_at(clock: Clock) -> Floats:
    """Return the seconds at which the rows were sampled, without the delays of their stamps."""
    assert clock.stamps is not None
    return _seconds(clock.stamps) - (0.0 if clock.lags is None else clock.lags)


def _start_of(recording: Recording) -> float:
    """Return the Unix time from which MNE or ObsPy counts an object's seconds, or 0."""
    if recording.start_time is None:
        return 0.0
    return float((recording.start_time - np.datetime64(0, "us")) / np.timedelta64(1, "s"))


def _span(seconds: Floats) -> str:
    ends = seconds.min(), seconds.max()
    if ends[0] > _DATED:
        return "{} to {}".format(*(np.datetime64(round(1000 * end), "ms") for end in ends))
    return "{:g} s to {:g} s".format(*ends)


def _warn_if_uncovered(places: Floats, steps: Floats, name: str, spans: str) -> None:
    after = np.searchsorted(places, steps).clip(1, len(places) - 1)
    distances = np.minimum(np.abs(steps - places[after - 1]), np.abs(steps - places[after]))
    paces = median_filter(np.diff(places), 5, mode="nearest")[after - 1]
    covered = np.mean(
        distances <= np.maximum(_NEAR_STEPS * paces, max(1, _NEAR_SHARE * len(steps)))
    )
    if covered < 1:
        effect = "it removes nothing" if name == "reference" else "the waves are a guess"
        warn(
            f"{name} overlaps signal only in part, and covers {int(100 * covered)} % of it: "
            f"{spans}. Where it has no readings, {effect}. Cut signal to the time they share."
        )


def _in_order(places: Floats, values: NDArray[Any]) -> tuple[Floats, Floats]:
    """Sort rows by their time, and keep the first of those that share one."""
    places, rows = np.unique(places, return_index=True)
    return places, values[rows].astype(np.float64)


def _read_reference(reference: Any, given: Signal) -> Floats:
    """Return finite (n_times, n_references) values, at the signal's times."""
    recording = read_recording(reference, "reference", given.channels_first)
    values, timed = recording.values, _place_rows(recording, "reference", given)
    n_times = len(given.values) if timed is None else len(values)
    if values.ndim not in (1, 2) or values.size == 0 or len(values) != n_times:
        shape = values.shape[::-1] if given.channels_first else values.shape
        layout = f"n_references, {n_times}" if given.channels_first else f"{n_times}, n_references"
        raise ValueError(
            f"reference must have the signal's length, as ({layout}) or ({n_times},); got shape "
            f"{shape}. Cut or resample it to the signal's times, and check its axes. A frame or "
            "a series with times of its own may have another rate."
        )
    values = values.reshape(n_times, -1)
    if values.shape[1] > MAX_REFERENCES:
        raise ValueError(
            f"reference has {values.shape[1]} channels, over the limit of {MAX_REFERENCES}. Pass "
            "those nearest to the disturbance, or their leading principal components."
        )
    check_values(values, given.bridges, name="reference")
    if timed is None:
        return bridge_gaps(values, given.positions).astype(np.float64, copy=False)
    (places, values), steps = _in_order(timed[0], values), timed[1]
    first, last = np.searchsorted(places, [0, steps.max()])
    near = slice(max(first - _MARGIN, 0), last + _MARGIN)
    rows, places = slow_down(bridge_gaps(values, places)[near].T, places[near])
    if len(places) == 1:
        return np.zeros((len(steps), len(rows)))
    return spline_near_chords(rows, places, steps.clip(places[0], places[-1]), 3).T


def _residue(
    values: Floats, line: Line, missing: NDArray[np.bool_] | None, given: Signal
) -> Floats:
    """Return what the waves leave. The line fades from the filling of a long gap, but they go on.

    So such a gap is filled anew, from what they leave around it.
    """
    rest = residue(values, line.waves)
    if missing is None:
        return rest
    size = 2 * int(min(_SHORT_GAP / line.fundamental.mean(), len(rest)) / 2) + 1
    is_long = maximum_filter1d(minimum_filter1d(missing, size, axis=0), size, axis=0)
    return bridge_gaps(np.where(is_long, np.nan, rest), given.positions)


def _extract_unevenly(
    values: Floats,
    wanted: Wanted,
    sources: Floats | None,
    missing: NDArray[np.bool_] | None,
    given: Signal,
) -> Line:
    """Extract the line on an even grid, and read it off at the signal's own times.

    Pauses are filled in like missing values, so that the line keeps its strength next to them.
    """
    assert given.positions is not None
    grid = EvenGrid(given.positions)
    shape = len(wanted.orders), grid.n_times, values.shape[1]
    check_array_size(shape, "The waves", "Ask for fewer orders.")
    steps = np.arange(grid.n_times)
    is_recorded = mark_pieces(grid.places, given.clock.pieces, grid.n_times)

    def carry(signal: Floats) -> Floats:
        return bridge_gaps(np.where(is_recorded[:, np.newaxis], grid.carry(signal), np.nan))

    is_filled = np.repeat(~is_recorded[:, np.newaxis], values.shape[1], axis=1)
    if missing is not None:
        is_filled |= missing[grid.nearest_rows()]
    if wanted.frequency is not None:
        wanted = wanted._replace(frequency=np.interp(steps, grid.places, wanted.frequency))
    line = extract_line(
        carry(values),
        wanted.in_steps_of(grid.step),
        None if sources is None else carry(sources),
        is_filled,
    )
    fundamental = np.interp(grid.places, steps, line.fundamental)
    waves = np.array([grid.read_off(wave) for wave in line.waves])
    waves[np.outer(wanted.orders, fundamental) >= 0.5] = 0.0
    return line._replace(waves=waves, fundamental=fundamental / grid.step)


def _reported(line: Line, frequency: Any, rate: float) -> NDArray[np.float64]:
    """Return the fundamental in the caller's unit. One that was kept comes back exactly."""
    if frequency is None or line.is_corrected:
        return line.fundamental * rate
    return np.full(len(line.fundamental), np.ravel(frequency), np.float64)


def _warn_of_no_line(is_searched: bool) -> None:
    if is_searched:
        fault, cure = "in band, so fundamental follows noise", "band, orders and sampling_rate"
    else:
        fault, cure = "at frequency, so the IMFs hold none", "its unit, or search with band="
    warn(f"No line stands out {fault}, and converged is False. Check {cure}.")
