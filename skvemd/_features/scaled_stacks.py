"""IMF stacks made ready for measuring: scaled to unit peak, cleared of rounding, time last."""

from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel, looping_step
from skvemd._features.steps.rows import add_scaled, centre, clear, dot, peak_and_mean_size
from skvemd._features.units import NEGLIGIBLE
from skvemd._types import Floats

# Logarithms stop 60 dB below a channel's spread, so an absent IMF is small but no wild outlier.
FLOOR = 1e-3


class ScaledStacks(NamedTuple):
    """Stacks, each divided by its own peak."""

    peak: Floats  # (n_samples,): the largest magnitude in the stack, or 1 if all is zero
    imfs: Floats  # (n_samples, n_imfs, n_channels, n_times); each imfs[:, k] is contiguous
    energy: Floats  # (n_samples, n_imfs, n_channels): the mean square of each IMF
    residue: Floats  # (n_samples, n_channels, n_times)
    mean: Floats  # (n_samples, 1, n_channels): the mean of the signal, the sum of the stack
    centred: Floats  # (n_samples, n_channels, n_times): the signal less its mean
    floor: Floats  # (n_samples, 1, n_channels): the smallest level whose logarithm is taken
    edition: int  # 1 for a transformer that 0.1.0 stored


def prepare(stacks: Floats, edition: int) -> ScaledStacks:
    """Prepare stacks of shape (n_samples, n_imfs + 1, n_times, n_channels)."""
    parts = stacks.transpose(1, 0, 3, 2).copy()
    n_slots, n_samples, n_channels, _ = parts.shape
    peak, centred = np.empty(n_samples), np.empty(parts.shape[1:])
    energy, levels = (
        np.empty((n_samples, n_slots - 1, n_channels)),
        np.empty((2, n_samples, 1, n_channels)),
    )
    _scale(parts, peak, energy, centred, levels)
    imfs = parts[:-1].swapaxes(0, 1)
    return ScaledStacks(peak, imfs, energy, parts[-1], levels[0], centred, levels[1], edition)


@kernel
def _scale(parts: Floats, peak: Floats, energy: Floats, centred: Floats, levels: Floats) -> None:
    """Scale (n_slots, n_samples, n_channels, n_times) stacks; `levels` gets the mean and floor."""
    n_slots, n_samples, n_channels, n_times = parts.shape
    for sample in range(n_samples):
        largest = widest = 0.0
        for slot in range(n_slots):
            for c in range(n_channels):
                largest = max(largest, peak_and_mean_size(parts[slot, sample, c])[0])
        peak[sample] = largest if largest > 0 else 1.0
        mean, floor = levels[0, sample, 0], levels[1, sample, 0]
        for c in range(n_channels):
            signal = centred[sample, c]
            clear(signal)
            for slot in range(n_slots):
                row = parts[slot, sample, c]
                _divide(row, peak[sample])
                add_scaled(signal, 1.0, row)
                if slot < n_slots - 1:
                    energy[sample, slot, c] = dot(row, row) / n_times
                    if energy[sample, slot, c] < NEGLIGIBLE * NEGLIGIBLE:
                        energy[sample, slot, c] = 0.0
                        clear(row)
            mean[c] = centre(signal)
            # The mean absolute deviation, since the standard deviation of standardised data is 1
            # plus rounding, and a column that sat on such a floor would hold only that rounding.
            spread = peak_and_mean_size(signal)[1]
            if spread < NEGLIGIBLE:
                spread = 0.0
                clear(signal)
            floor[c], widest = FLOOR * spread, max(widest, spread)
        for c in range(n_channels):
            if floor[c] == 0:
                floor[c] = FLOOR * (widest if widest > 0 else 1.0)


@looping_step
def _divide(row: Floats, divisor: float) -> None:
    for t in range(len(row)):
        row[t] /= divisor  # its inverse may overflow
