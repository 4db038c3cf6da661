"""Steps 2(C) to 2(E) of Algorithm 1: test the stopping rule and subtract the mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._kernels.gaps import ZONE_BITS
from skvemd._kernels.jit import kernel, looping_step, step
from skvemd._kernels.mean import Modes, Sums
from skvemd._kernels.simd import Floats, Integers


class StopRule(NamedTuple):
    """Stop when σ = |mean| / amplitude exceeds `low` on at most `share` and `high` nowhere."""

    low: float
    high: float
    share: float
    min_sifts: int
    max_sifts: int
    start: int  # the samples that are judged
    stop: int


class Guard(NamedTuple):
    """The bounds of `limit_overshoot`, a sample a row; without it, ones and infinities."""

    gain: Floats  # (n_samples, n_times): see `fade_quiet_stretches`
    longest: Floats  # a mode with a longer vector, or a larger value, is sifted again strictly
    largest: Floats  # and is clipped to this if that does not help


@step
def _is_met(rule: StopRule, sums: Floats, gain: Floats, floor: float) -> bool:
    n_channels, n_above = len(sums) - 1, 0
    for t in range(rule.start, rule.stop):
        square = 0.0
        for c in range(n_channels):
            square += sums[c, t] * sums[c, t]
        # A mean that is only rounding is small beside any amplitude.
        square = square * gain[t] * gain[t] - floor * floor
        amplitude = sums[n_channels, t] * sums[n_channels, t]
        if square > rule.high * rule.high * amplitude:
            return False
        n_above += square > rule.low * rule.low * amplitude
    return n_above / (rule.stop - rule.start) <= rule.share


@looping_step
def _propose(mode: Floats, sums: Floats, weight: float, gain: Floats, is_first: bool) -> None:
    """Overwrite the sums with the sifted mode, and the amplitude with its squared length.

    Over all sifts the gain multiplies the signal less the means once, not once a sift.
    """
    n_channels, inverse_weight = len(mode), 1.0 / weight
    square = sums[n_channels]
    for c in range(n_channels):
        old, new = mode[c], sums[c]
        for t in range(len(old)):
            value = (gain[t] if is_first else 1.0) * old[t] - gain[t] * inverse_weight * new[t]
            new[t], square[t] = value, value * value + (square[t] if c else 0.0)


@looping_step
def _mark_overshoot(
    proposal: Floats, longest: float, largest: float, strict: NDArray[np.bool_]
) -> bool:
    """Mark as strict the zones where a proposal is out of bounds; tell whether any is new."""
    square, is_new = proposal[len(proposal) - 1], False
    safe, n_suspects = min(longest, largest) * min(longest, largest), 0
    for t in range(len(square)):
        n_suspects += square[t] > safe
    for t in range(len(square) if n_suspects else 0):
        if square[t] > safe and not strict[t >> ZONE_BITS]:
            is_out = square[t] > longest * longest
            for c in range(len(proposal) - 1):
                is_out |= abs(proposal[c, t]) > largest
            strict[t >> ZONE_BITS] = is_out
            is_new |= is_out
    return is_new


@kernel
def subtract_means(
    modes: Modes, sums: Sums, rule: StopRule, guard: Guard, n_sifts: Integers
) -> int:
    """Sift each active mode once, make those inactive that are done, and count the others.

    The sums are used up.
    """
    n_active = 0
    for sample in range(len(modes.active)):
        if not modes.active[sample]:
            continue
        mode, total, weight = modes.values[sample], sums.values[sample], sums.weight[sample]
        gain, largest = guard.gain[sample], guard.largest[sample]
        if weight == 0.0 or (
            n_sifts[sample] >= rule.min_sifts
            and _is_met(rule, total, gain, modes.floor[sample] * weight)
        ):
            modes.active[sample] = False
            continue
        _propose(mode, total, weight, gain, n_sifts[sample] == 0)
        if not _mark_overshoot(total, guard.longest[sample], largest, modes.strict[sample]):
            for c in range(mode.shape[0]):
                for t in range(mode.shape[1]):
                    mode[c, t] = min(max(total[c, t], -largest), largest)
            n_sifts[sample] += 1
        modes.active[sample] = n_sifts[sample] < rule.max_sifts
        n_active += modes.active[sample]
    return n_active
