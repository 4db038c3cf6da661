"""Choose the window length at which a line is clearest."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter

from skvemd._lines.clarity import ENOUGH_CYCLES
from skvemd._lines.search import Ridge
from skvemd._lines.spectrogram import LEAST_CYCLES

# The longest window, in cycles of the band's top. Real lines are seldom steady for longer, and a
# limit keeps the time in proportion to the length.
MOST_CYCLES = 4096

BAND_BINS = 2  # the half width of a line. In a band of fewer, lines outside look as if inside.


def window_lengths(n_times: int, low: float, high: float) -> list[int]:
    """List even lengths, an octave apart, for a line between these frequencies.

    They reach half of the signal, since a few frames are needed to tell a line from chance. Only if
    that is too short for the lowest frequency is one of two thirds added.
    """
    cycles, high = 2 * LEAST_CYCLES, min(high, 0.5)
    powers = (2**power for power in range(1, n_times.bit_length() - 1))
    windows = [
        window
        for window in powers
        if cycles <= window * high
        and (window * high <= MOST_CYCLES or window * low <= ENOUGH_CYCLES)
    ]
    if not windows or windows[-1] * low < cycles:
        windows.append(max(n_times // 3, 1) * 2)
    return windows


def resolving(windows: list[int], width: float) -> list[int]:
    """Keep the windows in which a band of this width spans `BAND_BINS`, or else the longest."""
    return [window for window in windows if window * width >= BAND_BINS] or windows[-1:]


def clearest_ridge(
    ridge_at: Callable[[int], Ridge], windows: list[int], n_times: int, n_threads: int
) -> Ridge:
    """Try the `windows`, then the two lengths between the best and its neighbours."""
    clarity = attrgetter("clarity")
    with ThreadPoolExecutor(n_threads) as pool:
        each = pool.map if n_threads > 1 else map
        best = max(each(ridge_at, windows), key=clarity)
        between = (best.window * quarters // 8 * 2 for quarters in (3, 6))
        others = each(ridge_at, [window for window in between if 0 < window <= n_times / 2])
        return max([best, *others], key=clarity)
