"""The option `scale_channels`.

A projection adds up the channels, so a channel with much larger numbers drowns the others. A
channel's *spread* is its standard deviation.
"""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import cast_result
from skvemd._input.checks import as_scalar, warn
from skvemd._types import Floats

_WIDEST_RATIO = 30  # between two channels' spreads, without a warning
_FEWEST_STEPS = 7  # from one value to the next; fewer give such a ratio by chance
_STIMULUS = re.compile(r"(sti|stim|stimulus|status|trig|trigger)[\W\d_]*", re.IGNORECASE)
_ROUNDING = 4  # units in the last place of a channel's level that count as no variation
_SHORT = 2**12  # values of a recording whose spreads are first compared in the quick way


def settle_scales(
    scale_channels: object,
    blocks: Iterable[NDArray[Any]],
    names: Sequence[str] | None,
    n_axes: int = 1,
) -> Floats | None:
    """Return what to divide each channel by, or None to leave them as they are.

    `blocks` yields (n_samples, n_times, n_channels) signals, whose NaN are passed over. Each
    `n_axes` channels in a row are one sensor. They share a scale, which keeps its angles.
    """
    scale_channels = as_scalar(scale_channels)
    if scale_channels is not None and not isinstance(scale_channels, bool | np.bool_):
        raise TypeError(f"scale_channels must be None, False or True; got {scale_channels!r}.")
    if scale_channels is not None and not scale_channels:
        return None
    spreads, levels, n_steps = _pooled_spreads(blocks)
    if n_axes > 1:
        spreads, levels = (_sensor_rms(values, n_axes) for values in (spreads, levels))
    if scale_channels:
        # A constant channel gets a large scale. Then neither its rounding errors lead the sifting,
        # nor do its values if it varies in later data.
        return np.where(spreads > 0, spreads, np.maximum(1e-4 * levels, spreads.max() or 1.0))
    wide, narrow = spreads.argmax(), np.where(spreads > 0, spreads, np.inf).argmin()
    if spreads[wide] / _WIDEST_RATIO > spreads[narrow] and n_steps >= _FEWEST_STEPS:
        first, second = (repr(names[int(c)]) if names else c for c in (wide, narrow))
        if names and any(_STIMULUS.fullmatch(names[int(c)]) for c in (wide, narrow)):
            cure = "Drop the stimulus channel, as with MNE's pick('data')."
        else:
            cure = (
                "Drop a channel that is no signal. If their units differ, pass "
                "scale_channels=True; if not, False silences this warning."
            )
        kind = "channel" if n_axes == 1 else "the sensor with channel"
        warn(
            f"{kind.capitalize()} {first} has {float(spreads[wide]) / float(spreads[narrow]):.3g} "
            f"times the spread of {kind} {second}, so the latter has no say in the sifting. {cure}"
        )
    return None


def is_surely_balanced(signal: NDArray[Any]) -> bool:
    """Return True if a quick test shows that `settle_scales` would not warn.

    False only means that the test cannot tell, as for a long recording or one with NaN.
    """
    if signal.shape[1] == 1:
        return True
    if signal.size > _SHORT:
        return False
    # einsum overflows without a warning. In Python, since NumPy is slow on a few numbers.
    sums = np.einsum("tc->c", signal, dtype=np.float64, casting="unsafe").tolist()
    squares = np.einsum("tc,tc->c", signal, signal, dtype=np.float64, casting="unsafe").tolist()
    powers = [
        square - total * total / len(signal) for total, square in zip(sums, squares, strict=True)
    ]
    is_exact = math.isfinite(sum(powers)) and min(powers) > max(1e-9 * max(squares), 1e-280)
    return is_exact and max(powers) < 0.99 * _WIDEST_RATIO**2 * min(powers)


def scale_down(signals: NDArray[Any], scales: Floats | None) -> NDArray[Any]:
    """Divide each channel by its scale, if there are scales."""
    if scales is None:
        return signals
    with np.errstate(over="ignore", under="ignore"):
        return cast_result(signals / scales, np.float64)


def scale_up(imfs: Floats, scales: Floats) -> None:
    """Bring IMFs back into the input's units, in place."""
    with np.errstate(over="ignore", under="ignore"):
        imfs *= scales


def _sensor_rms(values: Floats, n_axes: int) -> Floats:
    """Give each channel the root mean square of its sensor's values, without an overflow."""
    return np.hypot.reduce(values.reshape(-1, n_axes) / math.sqrt(n_axes), axis=1).repeat(n_axes)


def _pooled_spreads(blocks: Iterable[NDArray[Any]]) -> tuple[Floats, Floats, int]:
    """Return each channel's standard deviation within the samples, its peak, and their steps."""
    peaks, powers, counts, n_steps, epsilon = [], [], 0, 0, 2.0**-52
    with np.errstate(under="ignore"):
        for block in blocks:
            if block.dtype.kind == "f" and block.dtype.itemsize == 4:
                epsilon = 2.0**-23
            rows = np.array(block.transpose(2, 0, 1), np.float64, order="C")
            peak, power, count = _measure(rows)
            peaks.append(peak)
            powers.append(power)
            counts = counts + count
            n_steps += len(block) * (block.shape[1] - 1)
        peak = np.max(peaks, axis=0)
        shares = np.array(peaks) / np.where(peak > 0, peak, 1.0)
        spreads = np.sqrt((shares**2 * powers).sum(axis=0) / counts)
        return np.where(spreads > _ROUNDING * epsilon, spreads * peak, 0.0), peak, n_steps


def _measure(rows: Floats) -> tuple[Floats, Floats, Any]:
    """Return each channel's peak, its sum of squared deviations, and its number of known values.

    The deviations are from each sample's mean, in units of the peak. `rows`, of shape (n_channels,
    n_samples, n_times), is overwritten.
    """
    flat, missing = rows.reshape(len(rows), -1), None
    n_known: Any = np.full((1, rows.shape[1], 1), rows.shape[2])
    if np.isnan(flat.max()):
        missing = np.isnan(rows)
        rows[missing], n_known = 0.0, n_known - missing.sum(axis=2, keepdims=True)
    peak = np.maximum(flat.max(axis=1), -flat.min(axis=1))
    flat /= np.where(peak > 0, peak, 1.0)[:, np.newaxis]  # so that squares stay in range
    rows -= rows.sum(axis=2, keepdims=True) / n_known
    if missing is not None:
        rows[missing] = 0.0
    return peak, np.einsum("cn,cn->c", flat, flat), n_known.sum(axis=(1, 2))
