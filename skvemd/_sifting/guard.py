"""The guards of `limit_overshoot`: bounds for each signal, and quiet stretches for each IMF.

This module measures them, and others apply them:

- `_kernels.quiet` fades the IMFs out where the signal stops oscillating.
- `_kernels.envelope_pins` adds knots to an envelope's very long gaps. In a zone that is marked as
  *strict*, it adds them to all uneven gaps.
- `_kernels.sift` marks a zone as strict if a sift overshoots there.
- `rounding` keeps the steps of rounded values from being extrema.
"""

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._kernels.mean import Modes
from skvemd._kernels.quiet import fade_quiet_stretches
from skvemd._kernels.scale_and_subtract import measure
from skvemd._kernels.sift import Guard
from skvemd._sifting.grid import Grid
from skvemd._types import Floats

# A mode's vectors may be this many times as long as the signal's greatest distance from its mean.
_LONGEST = 1.5
# A mode's values may reach this many times half the range of the signal's widest channel.
_LARGEST = 2.5
# What is left after an IMF may reach this many times that half range.
_LARGEST_REST = 1.5

_measure, _fade_quiet_stretches = same_types(measure), same_types(fade_quiet_stretches)


def make_guard(modes: Modes, grid: Grid, is_on: bool) -> Guard:
    """Measure the signals before they are sifted."""
    n_samples, _, n_times = modes.values.shape
    gain, sizes, real = np.empty((n_samples, n_times)), np.empty((2, n_samples)), grid.real
    gain.fill(1.0)
    if is_on:
        _measure(modes.values, real.start, real.stop, sizes, np.empty(real.stop - real.start))
    else:
        sizes.fill(np.inf)
    return Guard(gain, _LONGEST * sizes[0], _LARGEST * sizes[1])


def renew_guard(guard: Guard, modes: Modes, grid: Grid, anywhere: bool = True) -> None:
    """Find the quiet stretches of the modes that are about to be sifted.

    Without `anywhere`, a stretch away from the ends counts as quiet only if it was quiet for the
    IMF before. Otherwise it is a ripple on a slope, and fading it would put it in a later IMF.
    """
    real, scratch = grid.real, np.empty(len(grid.times), np.int64)
    _fade_quiet_stretches(modes, (real.start, real.stop), anywhere, guard.gain, scratch)


def bound_on_rest(guard: Guard) -> Floats:
    """Return how far from its centre each signal's rest may swing."""
    return guard.largest * (_LARGEST_REST / _LARGEST)
