"""Steps 2(C) to 2(E) of Algorithm 1: test the stopping rule and subtract the mean."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import kernel, looping_step, step
from skvemd._kernels.envelope_pins import ZONE_BITS
from skvemd._kernels.workspace import Modes, Sums
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True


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


class Rounds(NamedTuple):
    """How to sift, and how often a kernel that finds means is to sift by them before it returns."""

    n_rounds: int
    rule: StopRule
    guard: Guard
    n_sifts: NDArray[np.int64]  # (n_samples,): so far
    found: NDArray[np.bool_]  # (n_samples,): the mode oscillated at first, and so has an IMF


NO_ROUNDS = Rounds(
    0,
    StopRule(0.0, 0.0, 0.0, 0, 0, 0, 0),
    Guard(np.empty((0, 0)), np.empty(0), np.empty(0)),
    np.empty(0, np.int64),
    np.empty(0, bool),
)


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
def _subtract(
    mode: Floats, sums: Floats, weight: float, gain: Floats, is_first: bool, start: int, stop: int
) -> None:
    """Sift a zone of a mode. The old mode replaces the sums, and the squared length the amplitude.

    Over all sifts the gain multiplies the signal less the means once, not once a sift.
    """
    inverse_weight, square, fade = 1.0 / weight, sums[len(mode), start:stop], gain[start:stop]
    for c in range(len(mode)):
        values, total = mode[c, start:stop], sums[c, start:stop]
        for t in range(len(values)):
            old = values[t]
            new = (fade[t] if is_first else 1.0) * old - fade[t] * inverse_weight * total[t]
            values[t], total[t], square[t] = new, old, new * new + (square[t] if c else 0.0)


@looping_step
def _clip(mode: Floats, square: Floats, start: int, longest: float, largest: float) -> bool:
    """Clip a zone of a mode, given its squared lengths; tell whether it was out of bounds."""
    safe, n_suspects, is_out = min(longest, largest) * min(longest, largest), 0, False
    for t in range(len(square)):
        n_suspects += square[t] > safe
    for t in range(len(square) if n_suspects else 0):
        is_out |= square[t] > longest * longest
        for c in range(len(mode)):
            is_out |= abs(mode[c, start + t]) > largest
            mode[c, start + t] = min(max(mode[c, start + t], -largest), largest)
    return is_out


@step
def subtract_mean(modes: Modes, sample: int, sums: Sums, rounds: Rounds) -> None:
    """Sift a mode once, and make it inactive if it is done. Its sums are used up."""
    rule, guard, n_sifts = rounds.rule, rounds.guard, rounds.n_sifts
    mode, total, weight = modes.values[sample], sums.values[sample], sums.weight[sample]
    gain, largest = guard.gain[sample], guard.largest[sample]
    rounds.found[sample] |= sums.oscillates[sample]
    if (
        not rounds.found[sample]
        or weight == 0.0
        or (
            n_sifts[sample] >= rule.min_sifts
            and _is_met(rule, total, gain, modes.floor[sample] * weight)
        )
    ):
        modes.active[sample] = False
        return
    strict, stands = modes.strict[sample], True
    for zone in range(len(strict)):
        start, stop = zone << ZONE_BITS, (zone + 1) << ZONE_BITS
        _subtract(mode, total, weight, gain, n_sifts[sample] == 0, start, stop)
        if _clip(mode, total[len(mode), start:stop], start, guard.longest[sample], largest):
            stands, strict[zone] = stands and strict[zone], True
    if stands:
        n_sifts[sample] += 1
    else:  # take the sift back; the next round does it strictly
        for c in range(mode.shape[0]):
            for t in range(mode.shape[1]):
                mode[c, t] = total[c, t]
    modes.active[sample] = n_sifts[sample] < rule.max_sifts


@kernel
def subtract_means(modes: Modes, sums: Sums, rounds: Rounds) -> None:
    """Sift each active mode once."""
    for sample in range(len(modes.active)):
        if modes.active[sample]:
            subtract_mean(modes, sample, sums, rounds)
