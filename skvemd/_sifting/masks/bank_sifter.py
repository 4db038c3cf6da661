"""Sift with infinitely many directions: lay out the bank of filters, and run its kernel."""

import itertools
import math
import threading
from collections.abc import Sequence

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.kept import kept
from skvemd._compiler.memory import aligned_empty, aligned_zeros, in_vectors
from skvemd._compiler.simd import LANES
from skvemd._kernels.masked import filter_bank
from skvemd._kernels.masked.bank_forecast import N_FITTED, N_TERMS, N_ZEROS, Model
from skvemd._kernels.masked.extension import BOUNDARIES
from skvemd._kernels.masked.filter_bank import BLOCK, N_AROUND, Bank, Shared, Work
from skvemd._sifting.masks.fast_sifter import flatten_stacks
from skvemd._sifting.masks.ladder import response_of, tune_masks
from skvemd._sifting.masks.limit import Response, choose_stride, make_taps
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation, Team
from skvemd._types import Floats, Integers

_STEPS_A_JOB = 2048  # which stay in the cache from the filter to the IMF
_VALUES_A_CALL = 2**22  # that a call writes at most, since Ctrl-C waits for a kernel to return
_VALUES_A_TASK = 2**16  # that a thread writes before it asks for more

_run_jobs = same_types(filter_bank.run_jobs)


class BankSifter:
    """A bank of filters, laid out for signals of one shape. It serves one call at a time.

    With `first_step`, the steps before it are only read.
    """

    def __init__(self, bank: Bank, n_times: int, n_channels: int, first_step: int = 0) -> None:
        self._bank, self._shape = bank, (n_times, n_channels)
        self._rounds = _plan_rounds(bank.filters, n_times, first_step)
        self._jobs = np.concatenate(self._rounds)
        n_beyond = in_vectors(int(bank.filters[:, filter_bank.REACH].max()) + N_AROUND + LANES)
        # An odd number of vectors keeps the channels out of each other's places in the cache.
        rest = aligned_empty(2, n_channels, in_vectors(n_times + BLOCK) | LANES)
        rest[..., n_times:] = 0.0
        self._shared = Shared(
            rest=rest,
            beyond=aligned_zeros(2, n_channels, n_beyond),
            centre=np.zeros(n_channels),
            unit=np.zeros(1),
        )
        self._work = self._allocate_work()

    @classmethod
    def for_cutoffs(
        cls, cutoffs: Sequence[float] | Floats, n_times: int, options: Options
    ) -> "BankSifter":
        """Return the sifter of whole signals."""
        tuned = tune_masks(cutoffs, 0.5 / max(n_times, 2), options)
        masks = tuple((slot, float(frequency)) for slot, (frequency,), _ in tuned)
        response = response_of(options)
        return cls(whole_bank(masks, response, options.boundary), n_times, response.n_channels)

    def sift(
        self, signals: Floats, stacks: Floats, n_threads: int, cancellation: Cancellation
    ) -> None:
        """Fill the stacks, as `FastSifter.sift` does. They need not start as zeros."""
        stacks[:, self._bank.filters[-1, filter_bank.SLOT] + 1 : -1] = 0.0  # too slow for a filter
        stacks, strides = flatten_stacks(stacks)
        work_of = {threading.get_ident(): self._work}

        def run(part: slice, jobs: Integers) -> None:
            cancellation.check()
            if (thread := threading.get_ident()) not in work_of:
                work_of[thread] = self._allocate_work()
            arrays = self._shared, work_of[thread], stacks[part], strides
            _run_jobs(signals[part], self._bank, jobs, *arrays)

        n_values = math.prod(self._shape)
        size = _VALUES_A_CALL // (n_values * len(self._bank.filters))
        if size and (n_threads == 1 or n_values <= _VALUES_A_TASK):
            for first in range(0, len(signals), size):
                run(slice(first, first + size), self._jobs)
            return
        with Team(n_threads) as team:
            for sample, jobs in itertools.product(range(len(signals)), self._rounds):
                tasks = np.array_split(jobs, min(-(-n_values // _VALUES_A_TASK), len(jobs)))
                team.map(lambda task, k=sample: run(slice(k, k + 1), task), tasks)  # type: ignore[misc]

    def _allocate_work(self) -> Work:
        n_channels, n_beyond = self._shared.beyond.shape[1:]
        n_points = _STEPS_A_JOB + 3 * BLOCK
        model = Model(
            known=aligned_zeros(n_channels, N_FITTED + N_ZEROS),
            edges=aligned_zeros(2 * n_channels, N_TERMS),
            lines=np.zeros((n_channels, 2)),
            products=aligned_zeros(N_TERMS, N_TERMS + LANES),
            terms=aligned_zeros(N_TERMS + 2 * LANES),
            mirrored=aligned_zeros(LANES + N_TERMS),
            impulse=aligned_zeros(2 * LANES),
            ahead=aligned_zeros(N_TERMS * LANES),
            series=aligned_zeros(2, N_TERMS + n_beyond),
        )
        return Work(model, aligned_zeros(n_points + 2 * n_beyond), aligned_zeros(n_points))


def _plan_rounds(filters: Integers, n_times: int, first_step: int) -> list[Integers]:
    """Return the jobs in rounds. Those of a round can be done at once."""
    rounds: list[Integers] = [np.array([[filter_bank.BEGIN, 0, 0, 0]], np.int64)]
    for index, (stride, reach) in enumerate(
        filters[:, [filter_bank.STRIDE, filter_bank.REACH]].tolist()
    ):
        # A job's points, with those around them that the interpolation needs, fill whole blocks.
        n_points = max(_STEPS_A_JOB // stride // BLOCK, 4) * BLOCK - 2 * LANES * (stride > 1)
        start = first_step - first_step % math.lcm(stride, LANES)
        edges = np.append(np.arange(start, n_times, n_points * stride), n_times)
        jobs = np.empty((len(edges) - 1, 4), np.int64)
        jobs[:, :2], jobs[:, 2], jobs[:, 3] = (filter_bank.FILTER, index), edges[:-1], edges[1:]
        first_end = int(start // stride >= reach + N_AROUND)
        rounds += [np.array([[filter_bank.EXTEND, index, first_end, 2]], np.int64), jobs]
    return rounds


@kept
def whole_bank(masks: tuple[tuple[int, float], ...], response: Response, boundary: str) -> Bank:
    frequencies = [frequency for _, frequency in masks]
    strides = [choose_stride(frequencies[: k + 1], response) for k in range(len(masks))]
    filters = tuple((*mask, stride) for mask, stride in zip(masks, strides, strict=True))
    return make_bank(filters, response, boundary)


def make_bank(masks: Sequence[tuple[int, float, int]], response: Response, boundary: str) -> Bank:
    """Lay out masks, each given by its IMF, its frequency in cycles a step, and its stride."""
    taps = [make_taps(frequency * stride, response) for _, frequency, stride in masks]
    weights = [_interpolation_weights(stride) for _, _, stride in masks]
    all_taps = np.zeros(sum(in_vectors(len(own)) for own in taps))
    all_weights = aligned_zeros(sum(own.size for own in weights) // LANES, LANES)
    filters, first_tap, first_weight = [], 0, 0
    for (slot, _, stride), own, table in zip(masks, taps, weights, strict=True):
        n_phases, n_weights, _ = table.shape
        filters.append([slot, stride, len(own) // 2, first_tap, first_weight, n_weights, n_phases])
        all_taps[first_tap:][: len(own)] = own
        all_weights[first_weight:][: n_phases * n_weights] = table.reshape(-1, LANES)
        first_tap += in_vectors(len(own))
        first_weight += n_phases * n_weights
    return Bank(np.array(filters, np.int64), all_taps, all_weights, BOUNDARIES.index(boundary))


@kept
def _interpolation_weights(stride: int) -> Floats:
    """Return Lagrange's weights, (n_phases, n_weights, 8), for eight steps in a row at each phase.

    The first weight belongs to the first point that the first of the steps needs.
    """
    point, passed = np.divmod(np.arange(math.lcm(stride, LANES)).reshape(-1, LANES), stride)
    shift, nodes = point - point[:, :1], range(1 - N_AROUND, 1 + N_AROUND)
    table = np.zeros((len(point), 2 * N_AROUND + (int(shift.max()) + 1) // 2 * 2, LANES))
    for k, weights in enumerate(lagrange_weights(nodes, passed / stride)):
        table[np.arange(len(point))[:, np.newaxis], shift + k, np.arange(LANES)] = weights
    return table


def lagrange_weights(nodes: range, at: Floats) -> Floats:
    """Return each node's weight in the polynomial through all, as (n_nodes, *at.shape)."""
    return np.array(
        [math.prod((at - other) / (k - other) for other in nodes if other != k) for k in nodes]
    )
