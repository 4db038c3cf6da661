"""When a stream is sifted, and how much of its past each mask needs for that."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from skvemd._compiler.simd import LANES
from skvemd._kernels.masked.bank_forecast import N_FITTED
from skvemd._kernels.masked.filter_bank import N_AROUND
from skvemd._sifting.masks.kernel_inputs import N_KNOWN
from skvemd._sifting.masks.ladder import OFF_GRID, response_of, tune_masks
from skvemd._sifting.masks.limit import choose_stride, count_reach
from skvemd._sifting.options import Options

_SETTLING = 10  # cycles of a mask; so far from an end, its distortion is down to a thousandth

# In cycles of the lowest cut-off:
_USUAL_DELAY = 3.5
_FADE = 0.25  # from one block to the next
_FURTHEST_AHEAD = 8  # later steps change nothing

_SHARE_AHEAD = 0.75  # of a delay is spent on looking ahead, and the rest on filling a block
_BLOCK_STEPS, _BLOCK_CYCLES = 2**14, 24  # a block longer than both only takes more memory


class Schedule(NamedTuple):
    """A block of steps is sifted and returned as soon as `n_ahead` more have come."""

    n_block: int
    n_ahead: int
    n_faded: int  # the first steps of a block, which fade in from what the block before found

    @property
    def delay(self) -> int:
        """The steps that follow a block's first one before it is returned."""
        return self.n_block - 1 + self.n_ahead


class Stage(NamedTuple):
    """One mask of a stream."""

    slot: int  # the IMF that receives what it takes
    frequency: float  # in cycles a step
    phase: float  # in cycles, at the stream's first step
    stride: int  # between the samples that are forecast, and in the limit filtered too
    n_revised: int  # old steps that are sifted again with the new ones, as they lay near the end
    n_margin: int  # steps before those that carry knots too
    n_read: int  # all old steps that it reads, for its knots or for its forecast

    def phase_at(self, step: int) -> float:
        """Return the share of its cycle that has passed at a step, exactly however late that is."""
        cycles, steps = self.frequency.as_integer_ratio()
        return (step * cycles % steps / steps + self.phase) % 1


def make_schedule(delay: int | None, lowest: float) -> Schedule:
    """Divide a delay into a block's length and the look-ahead.

    `delay` is in steps, or None for the usual one, and `lowest` is the lowest cut-off in cycles a
    step. A delay so long that it would gain nothing is shortened.
    """
    furthest = math.ceil(_FURTHEST_AHEAD / lowest)
    longest = max(_BLOCK_STEPS, math.ceil(_BLOCK_CYCLES / lowest))
    delay = math.floor(_USUAL_DELAY / lowest) if delay is None else delay
    delay = min(delay, longest - 1 + furthest)
    n_ahead = min(math.ceil(_SHARE_AHEAD * delay), furthest)
    n_block = delay + 1 - n_ahead
    return Schedule(n_block, n_ahead, min(n_block - 1, n_ahead, math.ceil(_FADE / lowest)))


def make_stages(cutoffs: Sequence[float], options: Options) -> tuple[Stage, ...]:
    """Return the masks that `make_ladder` gives a long recording, but with other phases.

    `make_ladder` counts the phases from the recording's middle, which a stream does not know.
    """
    stages: list[Stage] = []
    response = response_of(options)
    for slot, (frequency,), (stride, _) in tune_masks(cutoffs, 0.0, options):
        if options.is_limit:
            stride = choose_stride([*(stage.frequency for stage in stages), frequency], response)
            settling = (count_reach(frequency * stride, response) + N_AROUND) * stride
            n_read = max(2 * settling + LANES * stride, N_FITTED * stride)
        else:
            settling = math.ceil(_SETTLING / frequency)
            outermost = math.ceil(3 / frequency) + 2  # up to the samples that the envelopes end on
            n_read = max(2 * settling + outermost, N_KNOWN * stride)
        stages.append(Stage(slot, float(frequency), -OFF_GRID, stride, settling, settling, n_read))
    return tuple(stages)
