"""The option `nan_policy`: which missing values may be bridged."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import check_finite
from skvemd._input.checks import check_choice

_LEAST_SHARE = 0.25  # of a channel's values that must be there


def check_nan_policy(value: object) -> bool:
    """Tell whether gaps are bridged."""
    return check_choice("nan_policy", value, ("raise", "interpolate")) == "interpolate"


def check_values(
    signal: NDArray[Any], bridges: bool, sample: int | None = None, name: str = "signal"
) -> None:
    """Refuse the NaN and infinity that cannot be sifted in a recording, or in a sample of X."""
    axes = ["time step", "channel"]
    refused = np.where(np.isnan(signal), 0, signal) if bridges else signal
    if sample is not None:
        name, axes, refused = "X", ["sample", *axes], refused[np.newaxis]
    cure = "Pass nan_policy='interpolate' to bridge such gaps."
    check_finite(refused, name, tuple(axes), sample or 0, cure)
    n_left = np.count_nonzero(signal == signal, axis=0)
    if n_left.min() < _LEAST_SHARE * len(signal):
        place = name if sample is None else f"sample {sample} of X"
        raise ValueError(
            f"Too little is left to interpolate: channel {n_left.argmin()} of {place} has "
            f"{n_left.min()} of {len(signal)} values, and the rest are NaN. It needs a quarter. "
            "Drop the channel, or cut the missing stretch out."
        )
