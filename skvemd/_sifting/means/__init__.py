"""The local mean of a batch of modes, by the fast path or the explicit one."""

from collections.abc import Iterator
from contextlib import contextmanager

from skvemd._sifting.grid import Grid
from skvemd._sifting.means.channel_mean import ChannelMean
from skvemd._sifting.means.explicit_mean import ExplicitMean
from skvemd._sifting.means.fast_mean import MAX_UNEVENNESS, FastMean
from skvemd._sifting.means.local_mean import LocalMean
from skvemd._sifting.means.segmented_mean import SegmentedMean
from skvemd._sifting.options import Options


@contextmanager
def open_local_mean(options: Options, grid: Grid, n_threads: int) -> Iterator[LocalMean]:
    """Choose the path. It depends on the options and the grid, never on `n_threads`."""
    has_one_channel = options.directions.shape == (1, 1)
    if options.is_explicit or (grid.unevenness > MAX_UNEVENNESS and not has_one_channel):
        yield ExplicitMean(options, grid)
        return
    whole = ChannelMean(options, grid) if has_one_channel else FastMean(options, grid)
    if len(grid.times) < 2 * whole.segment:
        yield whole
    else:
        with SegmentedMean(whole, n_threads) as local_mean:
            yield local_mean
