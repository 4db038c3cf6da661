"""Masked sifting with every envelope built on the grid: any envelope, order and solver."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy.interpolate import CubicSpline

from skvemd._compiler.simd import QUAD
from skvemd._kernels.masked import ladder_sift
from skvemd._sifting.masks.kernel_inputs import (
    allocate_work,
    lanes_of,
    lay_out_envelopes,
    make_plan,
)
from skvemd._sifting.masks.ladder import Mask, spline_order
from skvemd._sifting.means.envelope import EnvelopeKnots, vector_envelope
from skvemd._sifting.options import Options
from skvemd._sifting.threads import Cancellation
from skvemd._types import Floats


class ExplicitSifter:
    """A ladder of masks, sifted one envelope after the other. Only the knots are compiled."""

    def __init__(self, masks: Sequence[Mask], n_times: int, options: Options) -> None:
        self._plan = make_plan(masks, n_times, options, in_windows=False)
        self._envelopes = lay_out_envelopes(options.directions)
        self._work = allocate_work(self._plan, self._envelopes, n_times)
        self._options = dataclasses.replace(
            options,
            derivative_order=spline_order(options),
            envelope=_natural_cubic if options.envelope == "cubic" else options.envelope,
            boundary="mirror",  # the knots bring the ends with them
        )

    def sift(
        self, signals: Floats, stacks: Floats, n_threads: int, cancellation: Cancellation
    ) -> None:
        """Fill the stacks, as `FastSifter.sift` does, on one thread."""
        for signal, stack in zip(signals, stacks, strict=True):
            low, high = signal.min(axis=0), signal.max(axis=0)
            rest = signal - np.where(low == high, low, low / 2 + high / 2)
            unit = np.ldexp(1.0, np.clip(np.frexp(np.abs(rest).max())[1], -1000, 1000))
            rest /= unit
            rest -= rest.mean(axis=0)
            for index in range(1, len(self._plan.windows)):
                imf = self._take_imf(rest, index, cancellation)
                stack[self._plan.windows[index, ladder_sift.SLOT]] += imf * unit
                rest -= imf
            stack[-1] = signal - stack[:-1].sum(axis=0)

    def _take_imf(self, rest: Floats, index: int, cancellation: Cancellation) -> Floats:
        (n_times, n_channels), nodes, directions = (
            rest.shape,
            self._work.nodes,
            self._options.directions,
        )
        rows = np.pad(rest, [(0, 0), (0, -n_channels % QUAD)]).reshape(n_times, -1, QUAD)
        amplitude = ladder_sift.STRENGTH * max(np.sqrt(np.mean(rest**2)), ladder_sift.NEGLIGIBLE)
        n_nodes = ladder_sift.find_nodes(
            rows.swapaxes(0, 1).copy(), amplitude, self._plan, index, self._envelopes, self._work
        )
        at_nodes = np.hstack(list(self._work.pairs[:, 1 : 2 * n_nodes : 2]))[:, :n_channels]
        before, after = nodes.time[:n_nodes] < 0, nodes.time[:n_nodes] >= n_times
        mode = np.vstack([at_nodes[before], rest, at_nodes[after]])
        times = np.union1d(nodes.time[:n_nodes], np.arange(n_times))

        window = self._plan.windows[index]
        n_rows = window[ladder_sift.STOP] - window[ladder_sift.FIRST] + 2
        knot_times = nodes.time[
            np.hstack(list(nodes.knots[:, :n_rows])).T[lanes_of(len(directions))] // (2 * QUAD)
        ]
        for _ in range(self._options.max_sifts):
            total = np.zeros_like(mode)
            for lane, own in enumerate(knot_times):
                cancellation.check()
                knots = EnvelopeKnots(own, np.searchsorted(times, own), -1.0 if lane % 2 else 1.0)
                total += vector_envelope(mode, times, directions[lane // 2], knots, self._options)
            mode -= total / len(knot_times)
        return mode[before.sum() :][:n_times]


def _natural_cubic(knots: Floats, values: Floats, times: Floats) -> Floats:
    return CubicSpline(knots, values, bc_type="natural")(times)
