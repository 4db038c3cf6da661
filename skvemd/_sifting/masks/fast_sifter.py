"""Masked sifting by the compiled kernels."""

import itertools
import math
import threading
from collections.abc import Sequence

import numpy as np

from skvemd._compiler.memory import aligned_zeros
from skvemd._compiler.simd import QUAD
from skvemd._kernels.masked import ladder_sift
from skvemd._kernels.masked.quad_rows import State
from skvemd._sifting.masks.kernel_inputs import (
    allocate_work,
    kernel_for,
    lay_out_envelopes,
    make_plan,
)
from skvemd._sifting.masks.ladder import Mask
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation, Team
from skvemd._types import Floats

# Ctrl-C waits for a kernel to return, so a call interpolates at most about this many values.
_VALUES_A_CALL = 2**25


class FastSifter:
    """A ladder of masks, laid out for the kernels. It serves one call at a time."""

    def __init__(self, masks: Sequence[Mask], n_times: int, options: Options) -> None:
        self._envelopes = lay_out_envelopes(options.directions)
        self._plan = make_plan(masks, n_times, options)
        self._shape = n_times, options.directions.shape[1]
        windows = self._plan.windows
        n_cycles = windows[:, ladder_sift.STOP] - windows[:, ladder_sift.FIRST]
        n_at_knots = int(n_cycles.sum()) * options.max_sifts * self._envelopes.axes.size
        self._samples_a_call = _VALUES_A_CALL // (n_at_knots + len(masks) * math.prod(self._shape))
        rest = aligned_zeros(2, self._envelopes.axes.shape[1], n_times, QUAD)
        self._state = State(rest, np.zeros(len(windows)), np.zeros(self._shape[1]), np.zeros(1))
        self._work = allocate_work(self._plan, self._envelopes, n_times)

    def sift(
        self, signals: Floats, stacks: Floats, n_threads: int, cancellation: Cancellation
    ) -> None:
        """Fill the stacks of C-contiguous (n_samples, n_times, n_channels) signals.

        `stacks` is (n_samples, n_slots, n_times, n_channels) and starts as zeros. In memory either
        of its last two axes may come first.
        """
        stacks, strides = flatten_stacks(stacks)
        plan, envelopes, n_times = self._plan, self._envelopes, self._shape[0]
        work_of = {threading.get_ident(): self._work}

        def run(part: slice, first: int, stop: int) -> None:
            cancellation.check()
            if (thread := threading.get_ident()) not in work_of:
                work_of[thread] = allocate_work(plan, envelopes, n_times)
            arrays = self._state, work_of[thread], stacks[part], strides
            kernel_for(plan)(signals[part], plan, first, stop, envelopes, *arrays)

        if (size := self._samples_a_call) and n_threads == 1:
            for first in range(0, len(signals), size):
                run(slice(first, first + size), 0, len(plan.windows))
            return
        with Team(n_threads) as team:
            for sample in range(len(signals)):
                for mask in itertools.pairwise(plan.first_window.tolist()):
                    jobs = [(slice(sample, sample + 1), k, k + 1) for k in range(*mask)]
                    team.map(lambda job: run(*job), jobs)


def flatten_stacks(stacks: Floats) -> tuple[Floats, tuple[int, int]]:
    """Return a view with time and channels on one axis, and the strides of both along it."""
    n_samples, n_slots, n_times, n_channels = stacks.shape
    if stacks.flags.c_contiguous:
        return stacks.reshape(n_samples, n_slots, -1), (n_channels, 1)
    return stacks.swapaxes(2, 3).reshape(n_samples, n_slots, -1), (1, n_times)
