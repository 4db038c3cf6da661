"""Sift the newest steps of a stream with one mask, by the kernels that sift whole recordings."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from skvemd._compiler.memory import Scratch
from skvemd._compiler.simd import QUAD
from skvemd._kernels.masked.quad_rows import State
from skvemd._sifting.masks.bank_sifter import BankSifter, make_bank
from skvemd._sifting.masks.kernel_inputs import (
    CYCLES_A_WINDOW,
    allocate_work,
    kernel_for,
    lay_out_envelopes,
    pack_plan,
)
from skvemd._sifting.masks.ladder import N_OUTSIDE, response_of
from skvemd._sifting.options import Options
from skvemd._sifting.streaming.schedule import Stage
from skvemd._sifting.threads import Cancellation
from skvemd._types import Floats

# A mask is at most this many times as strong as the newest steps. More would move no knot.
_STRONGEST = 1e30


class Level(NamedTuple):
    """The mean and the standard deviation of all that a mask has met since the stream began.

    They set its strength, as those of a whole recording do. The newest steps alone would often give
    a weaker mask, whose knots a loud hum pulls so far that it turns up in slower IMFs.
    """

    centre: Floats  # (n_channels,)
    spread: float  # pooled over the channels

    def joined(self, other: "Level", share: float) -> "Level":
        """Pool two levels, of which `other` covers `share` of the steps. No square can overflow."""
        shift = other.centre - self.centre
        between = math.hypot(*(shift * math.sqrt(share * (1 - share) / len(shift))).tolist())
        within = self.spread * math.sqrt(1 - share), other.spread * math.sqrt(share)
        return Level(self.centre + share * shift, math.hypot(*within, between))


class StageSifter:
    """A mask laid out for the last `n_wanted` of `n_times` steps, at any phase."""

    def __init__(
        self, stage: Stage, n_times: int, n_wanted: int, options: Options, scratch: Scratch
    ) -> None:
        self.shape, self._stage, self._scratch = (n_times, n_wanted), stage, scratch
        period = 1 / stage.frequency
        # Cycle k starts up to a period before k periods. The outermost two carry no knots.
        n_windows = math.ceil(n_wanted / period / CYCLES_A_WINDOW)
        cuts = [n_times - n_wanted * k // n_windows for k in range(n_windows, -1, -1)]
        firsts = [max(math.floor((cut - stage.n_margin) / period), -N_OUTSIDE) for cut in cuts[:-1]]
        last = math.ceil(n_times / period) + N_OUTSIDE + 1
        stops = [min(math.ceil((cut + stage.n_margin) / period) + 1, last) for cut in cuts[1:]]
        origin = firsts[0] - 1
        windows = [
            [first - origin, stop - origin, *core, stage.stride, stage.stride, 0, 0]
            for first, stop, core in zip(firsts, stops, itertools.pairwise(cuts), strict=True)
        ]
        self._cycles = np.arange(origin, last + 2, dtype=np.float64)
        earliest = (self._cycles - 1) * period
        self._plan = pack_plan(earliest, [[0] * 8, *windows], [0, 1, n_windows + 1], options)
        self._envelopes = lay_out_envelopes(options.directions)
        # At its latest the mask reaches a period further, as if the signal were so much shorter.
        self._work = allocate_work(self._plan, self._envelopes, n_times - math.ceil(period))

    def sift(
        self, signal: Floats, first_step: int, level: Level, share: float, out: Floats
    ) -> Level:
        """Write what the mask leaves of a signal to the wanted steps of `out`.

        Both are C-contiguous, of shape (n_times, n_channels). The signal starts at `first_step` of
        the stream. It joins the `level` with a `share`, and the new level is returned.
        """
        plan, (n_times, n_channels) = self._plan, signal.shape
        phase = self._stage.phase_at(first_step)
        np.divide(self._cycles - phase, self._stage.frequency, out=plan.crests)
        rest = self._scratch.take(2, self._envelopes.axes.shape[1], n_times, QUAD)
        rest[0, -1] = 0.0  # the channels that fill the last four
        state = State(rest, np.zeros(len(plan.windows)), np.zeros(n_channels), np.zeros(1))
        # In a stack of one slot, the residue takes the place of the IMF.
        arrays = self._envelopes, state, self._work, out.reshape(1, 1, -1), (n_channels, 1)

        kernel_for(plan)(signal[np.newaxis], plan, 0, 1, *arrays)  # centres and scales
        unit = float(state.unit[0])
        own = Level(state.centre, math.sqrt(state.energy[0] / signal.size) * unit)
        level = level.joined(own, share)
        state.energy[0] = max(
            state.energy[0], min(level.spread / unit, _STRONGEST) ** 2 * signal.size
        )
        for k in range(1, len(plan.windows)):  # Ctrl-C waits for a kernel to return
            kernel_for(plan)(signal[np.newaxis], plan, k, k + 1, *arrays)
        return level


class StageFilter:
    """The same for infinitely many directions, where a mask has neither phase nor strength."""

    def __init__(
        self, stage: Stage, n_times: int, n_wanted: int, options: Options, scratch: Scratch
    ) -> None:
        self.shape, self._scratch, response = (n_times, n_wanted), scratch, response_of(options)
        bank = make_bank(((0, stage.frequency, stage.stride),), response, options.boundary)
        self._sifter = BankSifter(bank, n_times, response.n_channels, n_times - n_wanted)

    def sift(
        self, signal: Floats, first_step: int, level: Level, share: float, out: Floats
    ) -> Level:
        """Do as `StageSifter.sift` does, and return the `level` as it is."""
        # In a stack of one slot, the residue takes the place of the IMF.
        stack, n_wanted = self._scratch.take(1, 1, *signal.shape), self.shape[1]
        self._sifter.sift(signal[np.newaxis], stack, 1, Cancellation())
        out[-n_wanted:] = stack[0, 0, -n_wanted:]
        return level
