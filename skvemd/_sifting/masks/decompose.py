"""Decompose with masks: the way in from `run`."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.kept import kept_by_thread
from skvemd._sifting.masks.bank_sifter import BankSifter
from skvemd._sifting.masks.explicit_sifter import ExplicitSifter
from skvemd._sifting.masks.fast_sifter import FastSifter
from skvemd._sifting.masks.ladder import make_ladder
from skvemd._sifting.masks.stored_tracker import track_as_stored
from skvemd._sifting.masks.tracking.tracker import track_cutoffs
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation, Team
from skvemd._time.grids import EvenGrid
from skvemd._types import Floats

_Sifter: TypeAlias = BankSifter | FastSifter | ExplicitSifter


def sift_batch(
    signals: NDArray[Any],
    options: Options,
    stacks: Floats,
    n_threads: int,
    cancellation: Cancellation,
) -> None:
    """Fill `stacks` with the IMFs and residues of a batch. Only the limit needs no zeros there."""
    signals = np.require(signals, np.float64, ["C", "W"])
    if isinstance(options.cutoffs, tuple):
        if options.is_explicit:  # its options may hold the caller's objects, of any size
            sifter = _sifter(options.cutoffs, signals.shape[1], options)
        else:
            sifter = _kept_sifter(options, signals.shape[1])
        sifter.sift(signals, stacks, n_threads, cancellation)
        return
    track = track_cutoffs if options.rules.tracks_lines else track_as_stored
    for signal, stack in zip(signals, stacks, strict=True):
        sifter = _sifter(track(signal, len(stack) - 1, n_threads), len(signal), options)
        sifter.sift(signal[np.newaxis], stack[np.newaxis], n_threads, cancellation)


def sift_recording(
    signal: NDArray[Any], times: Floats | None, options: Options, n_imfs: int | None, n_threads: int
) -> tuple[Floats, Floats]:
    """Return the stack of one signal, and its cut-offs in cycles a step."""
    grid = None if times is None else EvenGrid(times, isinstance(options.cutoffs, tuple))
    step, places = (grid.step, grid.places) if grid else (1.0, np.arange(float(len(signal))))
    even = np.require(grid.carry(signal) if grid else signal, np.float64, ["C", "W"])
    if isinstance(options.cutoffs, tuple):
        reported = np.array(options.cutoffs)
        cutoffs = np.minimum(reported * step, 0.5)
    elif isinstance(options.cutoffs, np.ndarray):
        reported = options.cutoffs
        cutoffs = _onto_grid(reported, grid) if grid else reported
    else:
        cutoffs = track_cutoffs(even, n_imfs, n_threads)
        reported = _at_places(cutoffs / step, len(even), places, n_threads)
        if grid:  # so that the reported curves, if given back, lead to the same masks
            cutoffs = _onto_grid(reported, grid)
    if not len(cutoffs):
        return signal[np.newaxis].astype(np.float64), reported
    stack = np.zeros((len(cutoffs) + 1, *even.shape))
    _sifter(cutoffs, len(even), options).sift(
        even[np.newaxis], stack[np.newaxis], n_threads, Cancellation()
    )
    return grid.bring_back(stack, signal) if grid else stack, reported


def _at_places(curves: Floats, n_times: int, places: Floats, n_threads: int) -> Floats:
    """Interpolate curves whose frames are evenly spaced over so many steps."""
    frames, out = np.linspace(0, n_times - 1, curves.shape[1]), np.empty((len(curves), len(places)))
    with Team(n_threads) as team:
        team.map(lambda k: np.copyto(out[k], np.interp(places, frames, curves[k])), range(len(out)))
    return out


def _onto_grid(curves: Floats, grid: EvenGrid) -> Floats:
    """Interpolate (n_imfs, n_times) curves, and turn them into cycles a step of the grid."""
    steps = np.arange(grid.n_times)
    even = np.array([np.interp(steps, grid.places, curve) for curve in curves])
    return np.minimum(even * grid.step, 0.5)


def _sifter(cutoffs: Sequence[float] | Floats, n_times: int, options: Options) -> _Sifter:
    if options.is_limit:
        return BankSifter.for_cutoffs(cutoffs, n_times, options)
    kind = ExplicitSifter if options.is_explicit else FastSifter
    return kind(make_ladder(cutoffs, n_times, options), n_times, options)


@kept_by_thread
def _kept_sifter(options: Options, n_times: int) -> _Sifter:
    assert isinstance(options.cutoffs, tuple)
    return _sifter(options.cutoffs, n_times, options)
