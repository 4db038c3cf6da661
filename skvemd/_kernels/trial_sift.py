"""The textbook sifting of many one-channel signals, for the trials of an ensemble.

It has no guard and keeps no sums, so a trial's whole IMF is sifted in one small scratch array.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import kernel, looping_step
from skvemd._compiler.memory import aligned_empty
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.knots import KnotRules, copy_times
from skvemd._kernels.one_channel import ChannelWork, allocate_channel_work, find_envelopes
from skvemd._kernels.sift import StopRule
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

_BLOCK = 128  # samples that are judged at once; most modes fail the rule in their first few blocks


class TrialWork(NamedTuple):
    """The scratch arrays of one thread."""

    channel: ChannelWork
    mode: Floats  # (1, n_times): the one that is being sifted, kept from call to call
    axes: Floats  # the one direction, as `place_pair` takes it
    strict: NDArray[np.bool_]  # never read without the guard


class TrialRules(NamedTuple):
    """How the trials are sifted."""

    knots: KnotRules
    stop: StopRule
    floor: float  # what is negligible
    n_rounds: int  # the sifts after which a call returns, for Ctrl-C to act


def allocate_trial_work(n_times: int, periodic: bool) -> TrialWork:
    """Make room for up to `n_times` samples."""
    channel = allocate_channel_work(n_times, periodic)
    return TrialWork(channel, aligned_empty(1, n_times), np.eye(1, 4), np.zeros(1, bool))


@looping_step
def _is_met(rule: StopRule, upper: Floats, lower: Floats, floor: float) -> bool:
    """Judge σ = |U + V| / |U - V| as `sift` does."""
    n_above_low = n_above_high = 0
    for first in range(rule.start, rule.stop, _BLOCK):
        last = min(first + _BLOCK, rule.stop)
        above, below = upper[first:last], lower[first:last]
        for t in range(last - first):
            total, distance = above[t] + below[t], above[t] - below[t]
            square = total * total - 4.0 * floor * floor
            n_above_low += square > rule.low * rule.low * (distance * distance)
            n_above_high += square > rule.high * rule.high * (distance * distance)
        if n_above_high or n_above_low / (rule.stop - rule.start) > rule.share:
            return False
    return True


@looping_step
def _subtract_mean(mode: Floats, upper: Floats, lower: Floats) -> None:
    for t in range(len(mode)):
        mode[t] -= 0.5 * (upper[t] + lower[t])


@looping_step
def _copy(source: Floats, out: Floats) -> None:
    for t in range(len(out)):
        out[t] = source[t]


@looping_step
def _subtract(imf: Floats, rest: Floats) -> None:
    for t in range(len(rest)):
        rest[t] -= imf[t]


@kernel
def remove_first_imfs(
    rests: Floats,
    times: Floats,
    window: Window,
    rules: TrialRules,
    work: TrialWork,
    n_sifts: Integers,
    trial: int,
) -> int:
    """Subtract from each row of `rests` its first IMF, if it has one, and count the sifts.

    It starts at `trial`, and returns the trial at which the next call must go on.
    """
    envelopes, mode, rule = work.channel.envelopes, work.mode[0, : window.stop], rules.stop
    copy_times(work.channel.knots, times, window)
    for _ in range(rules.n_rounds):
        if trial == len(rests):
            break
        is_first = n_sifts[trial] == 0
        if is_first:
            _copy(rests[trial], mode)
        oscillates, _ = find_envelopes(
            work.mode, rules.floor, work.strict, window, rules.knots, work.axes, work.channel
        )
        if is_first and not oscillates:
            trial += 1
            continue
        is_done = work.channel.knots.counts[0] == 0 or (
            n_sifts[trial] >= rule.min_sifts
            and _is_met(rule, envelopes[0], envelopes[1], rules.floor)
        )
        if not is_done:
            _subtract_mean(mode, envelopes[0], envelopes[1])
            n_sifts[trial] += 1
        if is_done or n_sifts[trial] == rule.max_sifts:
            _subtract(mode, rests[trial])
            trial += 1
    return trial
