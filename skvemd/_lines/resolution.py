"""Choose the window length at which a line is clearest."""

from collections.abc import Callable
from operator import attrgetter
from typing import NamedTuple

from skvemd._lines.clarity import ENOUGH_CYCLES
from skvemd._lines.search import Ridge
from skvemd._lines.spectrogram import LEAST_CYCLES

SHORTEST_CYCLES = 1.5 * LEAST_CYCLES  # in the shortest window, at the band's upper edge

# The longest window, in cycles of the band's top. Real lines are seldom steady for longer, and a
# limit keeps the time in proportion to the length.
MOST_CYCLES = 4096

BAND_BINS = 2  # the half width of a line. In a band of fewer, lines outside look as if inside.


class Windows(NamedTuple):
    """The window lengths to try first, and the limits for the lengths tried between them.

    The lengths are even numbers, at most an octave apart.
    """

    lengths: list[int]
    shortest: float
    longest: float


def list_windows(n_times: int, low: float, high: float, width: float) -> Windows:
    """List the windows for a line between `low` and `high`, which resolve a band of this `width`.

    They reach half of the signal, since a few frames are needed to tell a line from chance. That
    length is always tried, as it may be the only one that parts two close lines. If it holds few
    cycles, or is too short for the band, one of two thirds is added.
    """
    high, half = min(high, 0.5), n_times // 4 * 2
    shortest = max(SHORTEST_CYCLES / high, BAND_BINS / width)
    longest = min(max(MOST_CYCLES / high, ENOUGH_CYCLES / low, 2 * shortest), n_times / 2)
    powers = (2**power for power in range(1, n_times.bit_length()))
    windows = [window for window in powers if shortest <= window <= longest]
    if windows and windows[-1] < half and longest == n_times / 2:
        windows.append(half)
    if not windows or windows[-1] * low < ENOUGH_CYCLES / 2:
        windows.append(max(n_times // 3, 1) * 2)
    return Windows(windows, shortest, longest)


def clearest_ridge(ridge_at: Callable[[int], Ridge], windows: Windows) -> Ridge:
    """Try the windows, then the two lengths between the best and its neighbours."""
    clarity = attrgetter("clarity")
    best = max(map(ridge_at, windows.lengths), key=clarity)
    between = (best.window * quarters // 8 * 2 for quarters in (3, 6))
    others = [window for window in between if windows.shortest <= window <= windows.longest]
    return max([best, *map(ridge_at, others)], key=clarity)
