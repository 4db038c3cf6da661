"""`limit_overshoot`: what is measured once a signal, and once an IMF.

`_kernels.quiet` fades the IMFs out where the signal stops oscillating. `_kernels.gaps` adds knots
to an envelope's very long gaps, and in strict zones to all uneven ones. `_kernels.sift` makes a
zone strict if a sift overshoots. `rounding` keeps the steps of rounded values from being extrema.
"""

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._kernels.mean import Modes
from skvemd._kernels.quiet import fade_quiet_stretches
from skvemd._kernels.scale_and_subtract import measure
from skvemd._kernels.sift import Guard
from skvemd._sifting.grid import Grid
from skvemd._types import Floats

_LONGEST = 1.5  # times the signal's greatest distance from its mean
_LARGEST = 2.5  # times half the range of its widest channel
_LARGEST_REST = 1.5  # likewise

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

    Unless they may be `anywhere`, those inside a mode must have been quiet for the last IMF too. A
    new one is a ripple on a slope, which would come back in a later IMF, out of order.
    """
    real, scratch = grid.real, np.empty(len(grid.times), np.int64)
    _fade_quiet_stretches(modes, (real.start, real.stop), anywhere, guard.gain, scratch)


def bound_on_rest(guard: Guard) -> Floats:
    """Return how far from its centre each signal's rest may swing."""
    return guard.largest * (_LARGEST_REST / _LARGEST)
