"""Follow one line through a signal, and take it out with its orders."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._lines.baseband import FOUND_ALLOWANCE, GIVEN_ALLOWANCE, refine, stands_out
from skvemd._lines.disturbances import explained
from skvemd._lines.search import (
    EDGE_BINS,
    Windows,
    clearest_ridge,
    find_ridge,
    list_windows,
    read_ridge,
)
from skvemd._lines.waves import choose_bandwidths, demodulate
from skvemd._types import Floats

# The regression on a reference removes some of the line too, by chance. So the line's core, of this
# width in bins, is set aside, and the regression repeated. Each round cuts that loss to a sixth.
CORE_BINS = 0.25
SPARING_ROUNDS = 2

TOLERANCE = 0.03  # a steady line this far from a known frequency, relative to it, is another line


class Wanted(NamedTuple):
    """Which line to take, in cycles a step and above zero. One of the first two is None."""

    band: tuple[float, float] | None
    frequency: Floats | None  # (n_times,)
    orders: Floats  # falling
    bandwidth: float | None  # None: choose it for each order

    def in_steps_of(self, step: float) -> "Wanted":
        """Return the same for a grid whose step is `step` of the present one."""
        return self._replace(
            band=self.band and (self.band[0] * step, min(self.band[1] * step, 0.5)),
            frequency=None if self.frequency is None else self.frequency * step,
            bandwidth=self.bandwidth and self.bandwidth * step,
        )


class Line(NamedTuple):
    """A line and its orders. Frequencies are in cycles a step."""

    waves: Floats  # (n_orders, n_times, n_channels)
    fundamental: Floats  # (n_times,)
    stands_out: NDArray[np.bool_]  # (n_orders,): whether the order is more than chance
    window: int  # the length of the frames in which the line is clearest


def extract_line(signal: Floats, wanted: Wanted, reference: Floats | None) -> Line:
    """Find a fundamental in the band, or take the known frequency, and demodulate its orders.

    `signal` is finite, (n_times, n_channels), and on an even grid. What `reference`, of shape
    (n_times, n_references), explains of it is neither followed nor taken into the waves.
    """
    band, frequency, orders, bandwidth = wanted
    if band is None:
        assert frequency is not None
        band = frequency.min(), frequency.max()
    if len(signal) == 1:
        return _line_of_one_step(signal, np.mean(band, keepdims=True), len(orders))

    values, scales = _normalise(signal)
    sources = None if reference is None else _normalise(reference)[0]
    recording = _Recording(values, sources, band, orders)
    found = _search(recording) if frequency is None else _confirm(recording, frequency)

    if bandwidth is None:
        widths = choose_bandwidths(found.clean, found.fundamental, orders, found.window)
    else:
        widths = np.full(len(orders), float(bandwidth))
    waves = demodulate(found.clean, np.outer(orders, found.fundamental), widths)
    waves *= scales
    verdicts = np.array(found.verdicts)
    return Line(waves.transpose(0, 2, 1), found.fundamental, verdicts, found.window)


class _Recording(NamedTuple):
    """A signal and its reference, with the band of the fundamental and the orders."""

    values: Floats
    reference: Floats | None
    band: tuple[float, float]
    orders: Floats

    def windows(self, width: float) -> Windows:
        """List the windows that suit the orders, and resolve this width around the fundamental."""
        low, high = self.orders[-1] * np.array(self.band)
        return list_windows(self.values.shape[1], low, high, width * self.orders[0])

    def cleaned(self, window: int, spared: Floats | float = 0.0) -> Floats:
        """Take off what the reference explains. It is not fitted to the `spared` part."""
        if self.reference is None:
            return self.values
        covered = self.band[0] * self.orders[-1], self.band[1] * self.orders[0]
        return self.values - explained(self.values - spared, self.reference, covered, window)

    def cleaned_again(self, clean: Floats, fundamental: Floats, window: int) -> Floats:
        """Clean the signal again with the line set aside, so that the line loses less."""
        widths = np.full(len(self.orders), CORE_BINS / window)
        for _ in range(0 if self.reference is None else SPARING_ROUNDS):
            core = demodulate(clean, np.outer(self.orders, fundamental), widths)
            clean = self.cleaned(window, spared=core.sum(axis=0))
        return clean


class _Found(NamedTuple):
    """A fundamental, whether each order stands out, and the signal to take them from."""

    fundamental: Floats
    verdicts: list[bool]
    window: int
    clean: Floats


def _search(recording: _Recording) -> _Found:
    """Find the fundamental in the band."""
    _, reference, band, orders = recording
    windows = recording.windows(band[1] - band[0])
    ridge = clearest_ridge(lambda n: find_ridge(recording.cleaned(n), band, orders, n), windows)
    window, clean = ridge.window, recording.cleaned(ridge.window)
    free = refine(clean, ridge, band, orders)
    fundamental = free.clip(*band)

    # Every other shorter window is tested too, for brief lines. Longer ones would deceive, since
    # the curve keeps in phase with whatever is there.
    tested = [window, *[n for n in windows.lengths if n < window][-2::-2]]
    inside = np.abs(free - fundamental) * window < EDGE_BINS
    verdicts = [stands_out(clean, k * fundamental, inside, tested, FOUND_ALLOWANCE) for k in orders]
    if reference is not None:
        clean = recording.cleaned_again(clean, fundamental, window)
        fundamental = refine(clean, ridge, band, orders).clip(*band)
    return _Found(fundamental, verdicts, window, clean)


def _confirm(recording: _Recording, fundamental: Floats) -> _Found:
    """Find the window that suits a known fundamental, and whether there is a line along it."""
    _, _, (low, high), orders = recording
    windows = recording.windows(high - low + 2 * TOLERANCE * low)
    window = clearest_ridge(
        lambda n: read_ridge(recording.cleaned(n), fundamental, orders, n), windows
    ).window
    clean, everywhere = recording.cleaned(window), np.ones(len(fundamental), bool)
    tested = [window, *windows.lengths[::-2]]  # a faint line shows only in a long window
    verdicts = [
        stands_out(clean, k * fundamental, everywhere, tested, GIVEN_ALLOWANCE) for k in orders
    ]
    clean = recording.cleaned_again(clean, fundamental, window)
    return _Found(fundamental, verdicts, window, clean)


def _line_of_one_step(signal: Floats, fundamental: Floats, n_orders: int) -> Line:
    waves, verdicts = np.zeros((n_orders, *signal.shape)), np.zeros(n_orders, bool)
    return Line(waves, fundamental, verdicts, window=1)


def _normalise(signal: Floats) -> tuple[Floats, Floats]:
    """Return centred (n_channels, n_times) values that were at most 1, and each channel's scale."""
    values = np.array(signal.T, order="C")
    scales = np.abs(values).max(axis=1, keepdims=True)
    values /= np.where(scales > 0, scales, 1.0)
    values -= values.mean(axis=1, keepdims=True)
    return values, scales
