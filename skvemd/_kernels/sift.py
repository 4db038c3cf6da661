"""Steps 2(C) to 2(E) of Algorithm 1: test the stopping rule and subtract the mean."""

from typing import NamedTuple

from skvemd._kernels.jit import lean_kernel, lean_step
from skvemd._kernels.mean import Modes, Sums
from skvemd._kernels.simd import Floats, Integers


class StopRule(NamedTuple):
    """Stop when σ = |mean| / amplitude exceeds `low` on at most `share` and `high` nowhere."""

    low: float
    high: float
    share: float
    min_sifts: int
    start: int  # the samples that are judged
    stop: int


@lean_step
def _is_met(rule: StopRule, sums: Floats, floor: float) -> bool:
    n_channels, n_above = len(sums) - 1, 0
    for t in range(rule.start, rule.stop):
        square = -floor * floor  # a mean that is only rounding is small beside any amplitude
        for c in range(n_channels):
            square += sums[c, t] * sums[c, t]
        amplitude = sums[n_channels, t] * sums[n_channels, t]
        if square > rule.high * rule.high * amplitude:
            return False
        n_above += square > rule.low * rule.low * amplitude
    return n_above / (rule.stop - rule.start) <= rule.share


@lean_kernel
def subtract_means(modes: Modes, sums: Sums, rule: StopRule, n_sifts: Integers) -> int:
    """Sift each active mode once, or make it inactive if it is done; return how many go on."""
    n_active = 0
    for sample in range(len(modes.active)):
        if not modes.active[sample]:
            continue
        mode, total, weight = modes.values[sample], sums.values[sample], sums.weight[sample]
        if weight == 0.0 or (
            n_sifts[sample] >= rule.min_sifts and _is_met(rule, total, modes.floor[sample] * weight)
        ):
            modes.active[sample] = False
            continue
        inverse_weight = 1.0 / weight
        for c in range(mode.shape[0]):
            for t in range(mode.shape[1]):
                mode[c, t] -= total[c, t] * inverse_weight
        n_sifts[sample] += 1
        n_active += 1
    return n_active
