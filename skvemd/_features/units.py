"""From values measured on a stack of unit peak, at unit sampling rate, to the user's units.

Values that only rounding keeps from zero become exactly zero: a scaler would otherwise blow that
rounding up to unit variance.
"""

import math

import numpy as np

from skvemd._compiler.jit import inlined, kernel, step
from skvemd._types import Floats, Integers

# Share of a sample's peak below which a level is rounding error: about 4,500 ulp.
NEGLIGIBLE = 1e-12
# A ratio is less exact than a level, as its divisor may be far below the peak.
NEGLIGIBLE_RATIO = 1e-9

_LARGEST = float(np.finfo(np.float64).max)

# What a column holds before it is converted.
FINISHED = 0  # a value that needs no conversion
NUMBER = 1  # a pure number
HERTZ = 2  # a frequency in cycles per time step
LEVEL = 3  # a value in the signal's unit
LEVEL_PER_SECOND = 4  # a change per time step
LOG_LEVEL = 5  # a positive level, whose logarithm is wanted
LOG_ENERGY = 6  # likewise, in the signal's unit squared


@inlined
def _saturated(value: float) -> float:
    return min(max(value, -_LARGEST), _LARGEST)


@step
def _convert_run(values: Floats, unit: int, peak: float, sampling_rate: float) -> None:
    log_unit = (2 if unit == LOG_ENERGY else 1) * math.log(peak) if unit >= LOG_LEVEL else 0.0
    for i in range(0 if unit == FINISHED else len(values)):
        value = values[i]
        if unit >= LOG_LEVEL:
            values[i] = math.log(value) + log_unit
        elif unit == LEVEL_PER_SECOND:
            values[i] = _saturated(_saturated(value * peak) * sampling_rate)
        elif unit == LEVEL:
            values[i] = 0.0 if abs(value) < NEGLIGIBLE else _saturated(value * peak)
        else:
            factor = sampling_rate if unit == HERTZ else 1.0
            values[i] = 0.0 if abs(value) < NEGLIGIBLE_RATIO else value * factor


@kernel
def convert(table: Floats, runs: Integers, peak: Floats, sampling_rate: float) -> None:
    """Convert a table in place. `runs` holds the width and the unit of each run of columns."""
    for sample in range(len(table)):
        start = 0
        for run in range(len(runs)):
            stop = start + runs[run, 0]
            _convert_run(table[sample, start:stop], runs[run, 1], peak[sample], sampling_rate)
            start = stop
