"""Choose slots of a stack: the arguments `keep` and `band` of `reconstruct` and `IMFSelector`."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skvemd._analysis.overview import mean_frequencies, residue_frequency
from skvemd._analysis.significance import DEFAULT_LEVEL, Noise, check_noise, significant_imfs
from skvemd._input.checks import as_scalar, warn
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_frequency
from skvemd._types import Floats

Keep: TypeAlias = int | str | Iterable[int | str] | None

_MOST_LISTED = 12  # frequencies in a message


def check_keep(keep: Keep, n_imfs: int, noise: str, level: float) -> list[int] | Noise:
    """Return the kept slots' rising indices, or for "significant" what to test against."""
    against, keep = check_noise(noise, level), as_scalar(keep)
    if isinstance(keep, str) and keep == "significant":
        return against
    if against != Noise(False, DEFAULT_LEVEL):
        warn("noise and level have no effect unless keep='significant'. Leave them out.")
    if keep is None:
        return list(range(n_imfs + 1))
    keep = keep.tolist() if isinstance(keep, np.ndarray) else keep
    is_list = isinstance(keep, Iterable) and not isinstance(keep, str | bytes)
    slots = [_slot(as_scalar(item), n_imfs) for item in (keep if is_list else [keep])]  # type: ignore[union-attr]
    if not slots:
        raise ValueError("keep is empty. Name at least one IMF, from 1, or 'residue'.")
    if len(set(slots)) < len(slots):
        raise ValueError(f"keep names a slot twice: {keep!r}. Drop the repeat.")
    return sorted(slots)


def significant_slots(
    stack: NDArray[Any], noise: Noise, bridged: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Mark what "significant" keeps: those IMFs, and the residue with its offset and trend."""
    return np.append(significant_imfs(stack, noise, bridged), True)


def slots_in_band(
    slots: Sequence[NDArray[Any]], kept: list[int], band: tuple[float, float], clock: Clock
) -> list[int]:
    """Return those kept slots whose mean frequency is at least `low` and below `high`.

    The residue, which is last, holds the offset and so counts as frequency 0.
    """
    (low, high), last = band, len(slots) - 1
    imfs = [slot for slot in kept if slot != last]
    frequencies = mean_frequencies([slots[slot] for slot in imfs], clock)
    picked = [slot for slot, found in zip(imfs, frequencies, strict=True) if low <= found < high]
    picked += [last] * (last in kept and low == 0)
    rest = residue_frequency(slots[last], clock) if last in kept else 0.0
    if (low <= rest < high) != (low == 0):
        warn(
            f"The residue counts as frequency 0 and is {'kept' if low == 0 else 'left out'}, but "
            f"it still oscillates, at about {describe_frequency(rest, clock)}. Decompose with more "
            "IMFs, or with the ends of band as cutoffs."
        )
    elif not picked:
        found = [describe_frequency(each, clock) for each in frequencies if each > 0]
        listed = ", ".join(found[:_MOST_LISTED]) + ", ..." * (len(found) > _MOST_LISTED)
        warn(
            f"No IMF lies in band, so the result is zero. {f'They are at {listed}. ' * bool(found)}"
            "Widen the band, or decompose with its ends as cutoffs."
        )
    return picked


def add_slots(slots: Sequence[NDArray[Any]] | NDArray[Any]) -> Floats:
    """Add up slots in float64, slowest first. An overflow is left for `cast_result` to refuse."""
    total = np.zeros(slots[0].shape)
    with np.errstate(over="ignore", invalid="ignore"):
        for slot in slots[::-1]:
            total += slot
    return total


def _slot(item: object, n_imfs: int) -> int:
    if isinstance(item, str) and item == "residue":
        return n_imfs
    if isinstance(item, bool | np.bool_):
        raise TypeError("keep takes IMF numbers, not a mask. Pass np.flatnonzero(mask) + 1.")
    if not isinstance(item, Integral):
        raise (ValueError if isinstance(item, str) else TypeError)(
            "keep must be 'significant', or hold IMF numbers from 1 and 'residue', as in "
            f"[2, 3, 'residue']; got {item!r}."
        )
    if not 1 <= int(item) <= n_imfs:
        raise ValueError(
            f"keep names IMF {item}, but there are {n_imfs} IMFs, counted from 1. Choose among "
            "them and 'residue', or decompose with a larger n_imfs."
        )
    return int(item) - 1
