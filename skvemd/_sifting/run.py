"""Decompose one recording or a batch: what the functions and the transformers call."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.memory import aligned_empty, aligned_zeros
from skvemd._input.arrays import cast_result
from skvemd._input.checks import MAX_IMFS, warn
from skvemd._sifting.ensembles.channels import sift_channels
from skvemd._sifting.loop import extract_imfs
from skvemd._sifting.masks.decompose import sift_batch, sift_recording
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation
from skvemd._sifting.working_form import WorkingForm
from skvemd._time.grids import sifting_grid
from skvemd._types import Floats

_VALUES_A_PASS = 2**15  # of a residue, which stay in the cache while all IMFs are subtracted


class Imfs(NamedTuple):
    """The IMFs of one recording, and how each was sifted."""

    values: Floats  # (n_imfs, n_times, n_channels)
    n_sifts: NDArray[np.int64]
    converged: NDArray[np.bool_]
    cutoffs: Floats | None = None  # in cycles a step, (n_imfs,) or if tracked (n_imfs, n_times)


def decompose_recording(
    signal: NDArray[Any], times: Floats | None, options: Options, n_imfs: int | None, n_threads: int
) -> Imfs:
    """Sift a valid (n_times, n_channels) signal into `n_imfs` IMFs, or into all that it has.

    `times` are the positions of its clock, or None for even steps.
    """
    if options.cutoffs is not None:
        stack, cutoffs = sift_recording(signal, times, options, n_imfs, n_threads)
        exists = np.array([imf[0].any() or imf.any() for imf in stack[:-1]], bool)
        return Imfs(stack[:-1], exists * np.int64(options.max_sifts), ~exists, cutoffs)

    form = WorkingForm(signal[np.newaxis], sifting_grid(times), options)
    imfs = np.zeros((n_imfs or 0, *signal.shape))
    n_sifts, converged = np.zeros(MAX_IMFS, np.int64), np.ones(MAX_IMFS, bool)
    sifted = extract_imfs(form, options, n_imfs or MAX_IMFS, n_threads, Cancellation())
    for index, imf in enumerate(sifted):
        if index == len(imfs):  # in place, so that a long recording's IMFs never exist twice
            imfs.resize((index + 1, *signal.shape), refcheck=False)
        form.oscillation(imf.values, out=imfs[index : index + 1])
        n_sifts[index], converged[index] = imf.n_sifts[0], imf.converged[0]
    if not n_imfs and len(imfs) == MAX_IMFS:
        warn(f"The residue still oscillates after {MAX_IMFS} IMFs. Set n_imfs or add directions.")
    return Imfs(imfs, n_sifts[: len(imfs)].copy(), converged[: len(imfs)].copy())


def decompose_batch(
    signals: NDArray[Any], options: Options, n_imfs: int, n_threads: int, cancellation: Cancellation
) -> Floats:
    """Return the (n_samples, n_imfs + 1, n_times, n_channels) stack of valid signals.

    In memory, time is its last axis.
    """
    n_samples, n_times, n_channels = signals.shape
    allocate = aligned_empty if options.is_limit else aligned_zeros
    stack = allocate(n_samples, n_imfs + 1, n_channels, n_times).swapaxes(2, 3)
    if options.cutoffs is not None:
        sift_batch(signals, options, stack, n_threads, cancellation)
        return stack

    if options.ensemble:
        imfs, _ = sift_channels(signals, None, options, n_imfs, n_threads, cancellation)
        stack[:, :-1] = imfs.swapaxes(0, 1)
    else:
        form = WorkingForm(signals, None, options)
        for index, imf in enumerate(extract_imfs(form, options, n_imfs, n_threads, cancellation)):
            form.oscillation(imf.values, out=stack[:, index])
    stack[:, -1] = residue(signals, stack[:, :-1].swapaxes(0, 1))
    return stack


def residue(signal: NDArray[Any], imfs: Floats) -> Floats:
    """Return what the IMFs on the first axis leave of a signal."""
    rest, size = signal.astype(np.float64), max(_VALUES_A_PASS // signal[0].size, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(rest), size):
            part = rest[start : start + size]
            for imf in imfs:
                part -= imf[start : start + size]
    return cast_result(rest, np.float64)
