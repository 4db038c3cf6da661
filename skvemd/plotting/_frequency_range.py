"""Choose the rows of a Hilbert spectrum, so that its picture is filled by what the IMFs hold."""

import numpy as np
from numpy.typing import NDArray

from skvemd._time.clock import Clock
from skvemd._types import Floats

_ROWS_AN_OCTAVE = 48  # before they are joined
_MOST_ROWS = 96  # after it; thinner lines would be hard to see
_FAINT = 1e-4  # of the power, which may lie beyond each end of the picture
_MARGIN = 0.5  # octaves beyond that


def fine_edges(clock: Clock) -> Floats:
    """Return logarithmic edges from half a cycle in the recording to the Nyquist frequency."""
    step = clock.mean_step() if clock.n_times > 1 else 1.0
    n_octaves = max(np.log2(max(clock.span, 1) / step), 1.0)
    octaves = np.arange(-np.ceil(n_octaves * _ROWS_AN_OCTAVE), 1) / _ROWS_AN_OCTAVE
    return (clock.rate or 1.0) / step / 2 * 2.0**octaves


def crop_to_content(
    edges: Floats, power: Floats, n_steps: NDArray[np.intp]
) -> tuple[Floats, Floats]:
    """Cut off the rows of (n_rows, n_columns) power that hold next to none, and join the rest.

    `n_steps` is the number of time steps in each column.
    """
    below = np.cumsum(power @ n_steps)
    first, stop, margin = 0, len(power), round(_MARGIN * _ROWS_AN_OCTAVE)
    if below[-1] > 0:
        low, high = np.searchsorted(below, [_FAINT * below[-1], (1 - _FAINT) * below[-1]])
        first, stop = max(low - margin, 0), min(high + 1 + margin, stop)
    size = -(-(stop - first) // _MOST_ROWS)
    cuts = np.arange(stop, max(first - size, -1), -size)[::-1]
    return edges[cuts], np.add.reduceat(power[:stop], cuts[:-1])
