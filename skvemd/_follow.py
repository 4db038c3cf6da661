"""Follow one line through a recording."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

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
from skvemd._lines.extraction import Line, Wanted, extract_line
from skvemd._result import Decomposition
from skvemd._sifting.run import residue
from skvemd._signal_input import Signal, read_signal
from skvemd._time.grids import EvenGrid, mark_pieces
from skvemd._time.missing import bridge_gaps
from skvemd._types import Floats

_AT_REST = 1e-9  # cycles a step that stand for a frequency of zero, which has no window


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

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Real values, or any object that `vemd` takes.
    band : (low, high), optional
        Where the fundamental frequency lies all the time, in the units of `sampling_rate`.
    frequency : float or array-like of shape (n_times,), optional
        The fundamental frequency, if it is known, as from a tachometer.
    orders : float or list of float, default=(1,)
        The multiples of the fundamental that make up the line. They need not be whole, and need
        not include 1: an engine of four cylinders sounds at (2, 4, 6) times its speed. An order is
        zero while it is above the Nyquist frequency.
    reference : array-like of shape (n_times, n_references) or (n_times,), optional
        Channels that see only a disturbance, such as an accelerometer beside a pulse sensor. The
        part of `signal` that can be predicted from them is ignored in the search, and stays in the
        residue. Their units do not matter. `channel_axis` holds for this array too.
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
        the noise. If none does there is a warning, and ``fundamental`` means nothing.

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
    wanted = _check_line(len(given.values), given.rate, band, frequency, orders, bandwidth)
    missing = given.check(n_copies=len(wanted.orders) + 1)
    sources = None if reference is None else _read_reference(reference, given)
    if scale_channels is not None and not check_flag("scale_channels", scale_channels):
        warn("scale_channels=False has no effect: follow always scales them. Leave it at None.")

    values = given.bridged(missing).astype(np.float64, copy=False)
    if given.positions is None:
        line = extract_line(values, wanted, sources)
    else:
        line = _extract_unevenly(values, sources, wanted, given)
    if not line.stands_out.any():
        _warn_of_no_line(is_searched=band is not None)
    return given.result(
        line.waves,
        residue(values, line.waves),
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
        wanted = Wanted(None, np.maximum(curve / rate, _AT_REST), multiples, None)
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


def _read_reference(reference: ArrayLike, given: Signal) -> Floats:
    """Return finite (n_times, n_references) values."""
    values = read_recording(reference, "reference", given.channels_first).values
    n_times = len(given.values)
    if values.ndim not in (1, 2) or values.size == 0 or len(values) != n_times:
        shape = values.shape[::-1] if given.channels_first else values.shape
        layout = f"n_references, {n_times}" if given.channels_first else f"{n_times}, n_references"
        raise ValueError(
            f"reference must have the signal's length, as ({layout}) or ({n_times},); got shape "
            f"{shape}. Cut or resample it to the signal's times, and check its axes."
        )
    values = values.reshape(n_times, -1)
    if values.shape[1] > MAX_REFERENCES:
        raise ValueError(
            f"reference has {values.shape[1]} channels, over the limit of {MAX_REFERENCES}. Pass "
            "those nearest to the disturbance, or their leading principal components."
        )
    check_values(values, given.bridges, name="reference")
    return bridge_gaps(values, given.positions).astype(np.float64, copy=False)


def _extract_unevenly(
    values: Floats, sources: Floats | None, wanted: Wanted, given: Signal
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

    if wanted.frequency is not None:
        wanted = wanted._replace(frequency=np.interp(steps, grid.places, wanted.frequency))
    line = extract_line(
        carry(values), wanted.in_steps_of(grid.step), None if sources is None else carry(sources)
    )
    fundamental = np.interp(grid.places, steps, line.fundamental)
    waves = np.array([grid.read_off(wave) for wave in line.waves])
    waves[np.outer(wanted.orders, fundamental) >= 0.5] = 0.0
    return line._replace(waves=waves, fundamental=fundamental / grid.step)


def _reported(line: Line, frequency: Any, rate: float) -> NDArray[np.float64]:
    """Return the fundamental in the caller's unit. One that was given comes back exactly."""
    if frequency is None:
        return line.fundamental * rate
    return np.full(len(line.fundamental), np.ravel(frequency), np.float64)


def _warn_of_no_line(is_searched: bool) -> None:
    if is_searched:
        fault, cure = "in band, so fundamental follows noise", "band, orders and sampling_rate"
    else:
        fault, cure = "at frequency, so the IMFs are noise", "its unit, or search with band="
    warn(f"No line stands out {fault}, and converged is False. Check {cure}.")
