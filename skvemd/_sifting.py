"""Algorithm 1 of the paper, for a batch of signals of one length."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._frame import Frame
from skvemd._kernels.jit import same_types
from skvemd._kernels.sift import StopRule, subtract_means
from skvemd._kernels.simd import Floats
from skvemd._means import open_local_mean
from skvemd._means.base import empty_sums
from skvemd._options import Options
from skvemd._overshoot import limit_rest, make_guard, renew_guard
from skvemd._threads import Cancellation
from skvemd._times import Grid

_subtract_means = same_types(subtract_means)


class Sifted(NamedTuple):
    """One IMF of each signal; zeros for the signals that have run out."""

    values: Floats  # in the frame's form, and valid until the next IMF is asked for
    n_sifts: NDArray[np.int64]
    converged: NDArray[np.bool_]


def extract_imfs(
    frame: Frame,
    options: Options,
    n_imfs: int,
    n_threads: int,
    cancellation: Cancellation | None = None,
) -> Iterator[Sifted]:
    """Yield IMFs, fastest first, until there are `n_imfs` or no signal oscillates."""
    modes, rule = frame.modes, _stop_rule(options, frame.grid)
    rest, sums = modes.values.copy(), empty_sums(modes)
    guard = make_guard(modes, frame.grid, options.limit_overshoot)
    with open_local_mean(options, frame.grid, n_threads) as local_mean:
        for _ in range(n_imfs):
            modes.active[:] &= np.ptp(rest[:, :, frame.grid.real], axis=2).max(axis=1) > modes.floor
            if not modes.active.any():
                return
            if cancellation:
                cancellation.check()
            if options.limit_overshoot:
                renew_guard(guard, modes, frame.grid)
            local_mean.compute(modes, sums)
            found = modes.active & sums.oscillates
            if not found.any():
                return
            modes.active[:] = found
            n_sifts = np.zeros(len(found), np.int64)
            while _subtract_means(modes, sums, rule, guard, n_sifts):
                if cancellation:
                    cancellation.check()
                local_mean.compute(modes, sums)
            modes.values[~found] = 0.0
            rest -= modes.values
            if options.limit_overshoot:
                limit_rest(rest, modes.values, guard, frame.grid)
            yield Sifted(modes.values, n_sifts, n_sifts < options.max_sifts)
            modes.values[:], modes.active[:] = rest, found
            local_mean.expect_slower_modes()


def _stop_rule(options: Options, grid: Grid) -> StopRule:
    low, high, share = options.stop_thresholds
    if options.stop == "rilling":
        # The sums hold the mean of (u - v) / 2, which is the amplitude of an oscillation along a
        # line times the mean absolute cosine between that line and a direction.
        half = options.directions.shape[1] / 2
        cosine = math.exp(math.lgamma(half) - math.lgamma(half + 0.5)) / math.sqrt(math.pi)
        low, high = low / cosine, high / cosine
    min_sifts = {"rehman": 0, "rilling": 1, "fixed": options.max_sifts}[options.stop]
    return StopRule(low, high, share, min_sifts, options.max_sifts, grid.real.start, grid.real.stop)


def decompose_batch(
    signals: NDArray[Any], options: Options, n_imfs: int, n_threads: int, cancellation: Cancellation
) -> Floats:
    """Return the (n_samples, n_imfs + 1, n_times, n_channels) stack of valid signals."""
    stack = np.zeros((len(signals), n_imfs + 1, *signals.shape[1:]))
    frame = Frame(signals, None, options)
    for index, imf in enumerate(extract_imfs(frame, options, n_imfs, n_threads, cancellation)):
        frame.oscillation(imf.values, out=stack[:, index])
    stack[:, -1] = residue(signals, stack[:, :-1].swapaxes(0, 1))
    return stack


def residue(signal: NDArray[Any], imfs: Floats) -> Floats:
    """Return what the IMFs on the first axis leave of a signal."""
    rest = signal.astype(np.float64)
    with np.errstate(over="ignore", invalid="ignore"):
        for imf in imfs:
            rest -= imf
    return cast_result(rest, np.float64)


def cast_result(values: Floats, dtype: type[np.floating[Any]]) -> NDArray[Any]:
    """Return a C array of the caller's precision, unless it overflows."""
    with np.errstate(over="ignore", under="ignore"):
        result = np.ascontiguousarray(values, dtype)
    if result.size and not (np.isfinite(result.min()) and np.isfinite(result.max())):
        raise ValueError(
            f"The result overflows {result.dtype}: IMFs can be larger than the signal. Scale the "
            "signal down, and keep limit_overshoot=True."
        )
    return result
