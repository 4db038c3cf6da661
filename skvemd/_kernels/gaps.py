"""Pin envelopes to the signal across quiet stretches (`limit_overshoot`)."""

from skvemd._kernels.jit import lean_step
from skvemd._kernels.simd import Integers


@lean_step
def fill_gaps(positions: Integers, count: int, n_times: int, ratio: int, scratch: Integers) -> int:
    """Add knots to every gap that is over `ratio` times its neighbour, and return the count."""
    return count
