"""How many IMFs a result has."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.checks import MAX_IMFS, as_scalar, check_integer
from skvemd._sifting.masks.choice import (
    count_octaves,
    dyadic_cutoffs,
    half_octave_cutoffs,
    learn_cutoffs,
)
from skvemd._sifting.options import Options
from skvemd._time.grids import EvenGrid
from skvemd._types import Floats


def auto_n_imfs(n_times: int) -> int:
    """Return the number of IMFs that ``n_imfs="auto"`` gives: 1 + ⌊log₄ n_times⌋, at most 8.

    Noise has about log₂ n_times − 1 IMFs, but the slowest hold a cycle or two, are absent from
    many samples and do not help a classifier. They stay in the residue.
    """
    return min(max((int(n_times).bit_length() + 1) // 2, 1), 8)


def check_n_imfs(value: object, n_times: int, also: str = "'auto'") -> int:
    """Return the number of IMFs that an integer or "auto" stands for."""
    if isinstance(as_scalar(value), str) and value == "auto":
        return auto_n_imfs(n_times)
    return check_integer("n_imfs", value, 1, MAX_IMFS, also=also)


def settle_slots(
    options: Options,
    n_imfs: int | str | None,
    n_times: int,
    signals: Iterable[NDArray[Any]],
    times: Floats | None = None,
) -> tuple[Options, int | None]:
    """Fix the number of IMFs, and turn all named cut-offs but "track" into constants.

    `signals` yields valid (n_samples, n_times, n_channels) blocks as they will be sifted; only
    "learn" reads it. The number is None only if `n_imfs` is, and then each signal decides.
    """
    is_free = n_imfs is None or (isinstance(as_scalar(n_imfs), str) and n_imfs == "auto")
    count = None if n_imfs is None else check_n_imfs(n_imfs, n_times)
    if options.cutoffs is None:
        return options, count
    if not isinstance(options.cutoffs, str):
        if not is_free and count != len(options.cutoffs):
            raise ValueError(
                f"n_imfs={count} contradicts the {len(options.cutoffs)} cutoffs: each one is the "
                "lower edge of one IMF, and the residue holds the rest. Leave n_imfs out."
            )
        return options, len(options.cutoffs)
    if options.cutoffs == "track":
        return options, count_octaves(n_times) if is_free and count else count

    asked = None if is_free else count
    may_pad = options.is_limit  # else it would move the cut-offs that earlier releases learnt
    if options.cutoffs == "dyadic":
        cutoffs = dyadic_cutoffs(asked or count_octaves(n_times))
    elif options.cutoffs == "half_octave":
        cutoffs = half_octave_cutoffs(n_times, asked)
    elif times is None:
        cutoffs = learn_cutoffs(signals, n_times, asked, may_pad)
    else:
        grid = EvenGrid(times)
        even = (grid.carry(signal)[np.newaxis] for block in signals for signal in block)
        cutoffs = learn_cutoffs(even, grid.n_times, asked, may_pad) / grid.step
    return dataclasses.replace(options, cutoffs=tuple(cutoffs.tolist())), len(cutoffs)
