"""Check the user's own curves as cut-offs."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import MAX_IMFS
from skvemd._types import Floats


def check_curves(given: NDArray[Any], n_times: int | None, rate: float, nyquist: float) -> Floats:
    """Return (n_imfs, n_times) curves in cycles a step. `n_times` is None for a transformer."""
    if n_times is None:
        raise ValueError(
            f"cutoffs has shape {given.shape}, but a transformer takes no curves, since they "
            "belong to one recording. Give a list of frequencies or 'track', or call vemd or memd."
        )
    _check_shape(given.shape, n_times)
    curves = given.astype(np.float64)
    if place := _first(~np.isfinite(curves)):
        raise ValueError(
            f"cutoffs must be finite, but {_describe(curves, place)}. Interpolate the missing "
            "values first."
        )
    if place := _first(curves <= 0):
        raise ValueError(
            f"cutoffs must be positive, but {_describe(curves, place)}. Where a machine stands "
            "still, give its speed a floor with np.maximum."
        )
    if place := _first(curves >= nyquist):
        raise ValueError(
            f"cutoffs must lie below the Nyquist frequency, which is {nyquist:g} with "
            f"sampling_rate={rate:g}, but {_describe(curves, place)}. If they are in Hz, give "
            "sampling_rate; else drop that curve, or cap it with np.minimum."
        )
    if place := _first(curves[1:] >= curves[:-1]):
        row, step = place
        raise ValueError(
            f"Curves as cutoffs must not cross or touch, but {_describe(curves, place)} and curve "
            f"{row + 2} is {curves[row + 1, step]:g}. Each must lie above the next at every step, "
            "as the fastest IMF comes first."
        )
    return curves / rate


def _check_shape(shape: tuple[int, ...], n_times: int) -> None:
    if shape[1] != n_times:
        cure = "Transpose them" if shape[0] == n_times else "Interpolate them to the signal's times"
        raise ValueError(
            "Curves as cutoffs must have shape (n_imfs, n_times), but their length is "
            f"{shape[1]} and the signal's is {n_times}. {cure}."
        )
    if shape[0] > MAX_IMFS:
        raise ValueError(
            f"cutoffs has {shape[0]} curves, over the limit of {MAX_IMFS}. Give fewer."
        )


def _first(is_wrong: NDArray[np.bool_]) -> tuple[int, int] | None:
    """Return the first curve and step at which something is wrong, if any."""
    return divmod(int(is_wrong.argmax()), is_wrong.shape[1]) if is_wrong.any() else None


def _describe(curves: Floats, place: tuple[int, int]) -> str:
    return f"at step {place[1]} curve {place[0] + 1} is {curves[place]:g}"
