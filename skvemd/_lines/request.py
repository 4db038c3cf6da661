"""Check which line `follow` was asked for, and put it in cycles a step."""

from typing import Any, NamedTuple

import numpy as np

from skvemd._input.arrays import as_real_array, check_finite
from skvemd._input.checks import MAX_IMFS, as_scalar, check_positive
from skvemd._types import Floats

_AT_REST = 1e-9  # cycles a step that stand for a frequency of zero, which has no window


class Wanted(NamedTuple):
    """The arguments of `extract_line` that say which line. One of the first two is None."""

    band: tuple[float, float] | None
    frequency: Floats | None  # (n_times,)
    orders: Floats  # falling
    bandwidth: float | None

    def in_steps_of(self, step: float) -> "Wanted":
        """Return the same for a grid whose step is `step` of the present one."""
        return self._replace(
            band=self.band and (self.band[0] * step, min(self.band[1] * step, 0.5)),
            frequency=None if self.frequency is None else self.frequency * step,
            bandwidth=self.bandwidth and self.bandwidth * step,
        )


def check_line(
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
