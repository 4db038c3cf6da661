"""Follow one line through a signal, and take it out with its orders.

A band is searched for a ridge, which is refined into a curve. A known frequency is looked along as
it is. A tachometer's curve may be a little off, so the line is then also sought near it, and the
course whose waves miss less is taken.
"""

from collections.abc import Iterator
from functools import partial
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skvemd._lines.baseband import (
    calm_down,
    draw_curve,
    join_steps,
    refine,
    showing_window,
    straighten,
)
from skvemd._lines.disturbances import Disturbed, Mask, slow_pace
from skvemd._lines.search import (
    EDGE_BINS,
    SHOULDER,
    Ceiling,
    Ridge,
    Windows,
    clearest_ridge,
    find_ceiling,
    find_ridge,
    list_windows,
    read_ridge,
)
from skvemd._lines.spectrogram import SILENCE, hann
from skvemd._lines.waves import LITTLE, STEADY, Band, carrier_of, choose_band, rooms_of
from skvemd._types import Floats

MOST_DIVISIONS = 3  # of a ridge that runs on a harmonic, each by a prime
TOLERANCE = 0.03  # a steady line this far from a known frequency, relative to it, is another line

# A tachometer may be off by this share, beside its steps and a lag of so many cycles, and at most.
SCALE_ERROR, LAG_CYCLES, MOST_ERROR = 0.015, 5, 0.25
GOOD_ERROR = 0.06  # of a wave. A curve that gives less is not improved further.
ONE_PHASE = 0.3  # radians, by which two curves may differ and give much the same wave
STEPS_A_CYCLE = 6  # of the highest order, which are enough to follow it

# A straightened line is clearest in the longest windows, but short ones follow it up to the ends.
# So the shortest with this clarity is taken.
CLEAR_ENOUGH = 4.0


class Wanted(NamedTuple):
    """Which line to take, in cycles a step and above zero. One of the first two is None."""

    band: tuple[float, float] | None
    frequency: Floats | None  # (n_times,)
    orders: Floats  # falling
    bandwidth: float | None  # None: choose it for each order
    is_measured: bool = False  # the frequency is a curve of readings, which may be a little off

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest fundamental."""
        if self.band is not None:
            return self.band
        assert self.frequency is not None
        return self.frequency.min(), self.frequency.max()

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
    stands_out: Mask  # (n_orders,): whether the order is more than chance, and its wave holds it
    window: int  # the length of the frames in which the line is clearest
    is_corrected: bool = False  # whether a measured frequency was replaced


def extract_line(
    signal: Floats, wanted: Wanted, reference: Floats | None, missing: Mask | None = None
) -> Line:
    """Find a fundamental in the band, or take the known frequency, and demodulate its orders.

    `signal` is finite, (n_times, n_channels), and on an even grid. `missing` marks the values that
    were filled in. What `reference`, of shape (n_times, n_references), explains of it is neither
    followed nor taken into the waves.
    """
    (low, high), n_orders = wanted.span, len(wanted.orders)
    if len(signal) == 1:
        waves, verdicts = np.zeros((n_orders, *signal.shape)), np.zeros(n_orders, bool)
        return Line(waves, np.array([(low + high) / 2]), verdicts, window=1)
    slowest = low if wanted.frequency is None else slow_pace(wanted.frequency)
    disturbed = Disturbed(signal, missing, reference, wanted.span, slowest, wanted.orders)
    follower = _Follower(disturbed, wanted, len(signal))
    course = follower.search() if wanted.frequency is None else follower.confirm(wanted.frequency)
    widths = np.array([band.width for band in course.bands])
    waves = disturbed.waves(course.clean, course.mended, course.curves, widths).transpose(0, 2, 1)
    is_corrected = wanted.is_measured and course.fundamental is not wanted.frequency
    return Line(waves, course.fundamental, course.verdicts(), course.window, is_corrected)


class _Course(NamedTuple):
    """A fundamental, and all that is needed to take the waves along it."""

    fundamental: Floats
    window: int
    is_shown: Mask  # for each order, whether it is more than chance
    bands: list[Band]
    clean: Floats  # the damped signal, without what the reference explains
    mended: Floats  # the same, with the line in its holes
    curves: Floats  # the frequency of each order

    def verdicts(self) -> Mask:
        """Tell for each order whether it stands out, and its wave holds what does."""
        return self.is_shown & [band.holds_line for band in self.bands]

    def total(self, power: str) -> float:
        """Sum one of the powers of `Band` over the orders."""
        return float(sum(getattr(band, power) for band in self.bands))

    def error(self) -> float:
        """Estimate the squared error of the waves, relative to the line's power."""
        held, missed, noise = map(self.total, ("held", "missed", "noise"))
        return (missed + noise) / (held + missed + SILENCE)

    def is_good(self) -> bool:
        """Tell whether there is too little to gain from another curve."""
        return bool(self.verdicts().any()) and self.error() < GOOD_ERROR**2


class _Follower:
    """The ways to a line's course: search a band, confirm a frequency, or correct it."""

    def __init__(self, signal: Disturbed, wanted: Wanted, n_times: int) -> None:
        self.signal, self.wanted, self.n_times = signal, wanted, n_times
        self.span, self.orders = wanted.span, wanted.orders
        self.leeway = 0.0 if wanted.frequency is None else TOLERANCE
        low, high = self.span
        width = (high - low + 2 * self.leeway * low) * self.orders[0]
        self.windows = list_windows(n_times, low * self.orders[-1], high * self.orders[-1], width)

    def search(self) -> _Course:
        """Find the fundamental in the band."""
        signal, band, orders = self.signal, self.span, self.orders
        ridge = self._lowest_ridge()
        window, start = ridge.window, draw_curve(ridge, self.n_times)
        clean = signal.cleaned(window)
        improve = partial(refine, weight=signal.weight, band=band, orders=orders, window=window)
        curve = improve(clean, start)
        showing = self._test_fitted(clean, curve, band, window)
        if signal.has_reference:
            clean = signal.cleaned_again(clean, curve.clip(*band), window)
            curve = improve(clean, start)
        if signal.weight is not None:  # frames that reach into a hole are now whole
            curve = improve(signal.mended(clean, curve.clip(*band), window)[0], curve, n_rounds=1)
        return self._settle(clean, curve.clip(*band), window, showing)

    def _lowest_ridge(self) -> Ridge:
        """Find the clearest ridge, and go down from it for as long as it is a harmonic."""
        signal, band, orders = self.signal, self.span, self.orders
        ceilings: list[Ceiling] = []

        def ridge_at(window: int) -> Ridge:
            return find_ridge(signal.cleaned(window), band, orders, window, ceilings)

        ridge = clearest_ridge(ridge_at, self.windows)
        rough = np.interp(np.arange(self.n_times), ridge.positions, ridge.frequency)
        if signal.weigh_bursts(rough, ridge.window):
            ridge = clearest_ridge(ridge_at, self._windows_from(ridge.window))
        for _ in range(MOST_DIVISIONS):
            ceiling = find_ceiling(signal.cleaned(ridge.window), ridge, band, orders)
            if ceiling is None:
                break
            ceilings.append(ceiling)
            longer = [n for n in self.windows.lengths if ridge.window < n <= 4 * ridge.window]
            ridge = max(map(ridge_at, [ridge.window, *longer]), key=attrgetter("clarity"))
        return ridge

    def _windows_from(self, window: int) -> Windows:
        """List the windows that are no shorter. A burst spoils more frames of a longer one."""
        return self.windows._replace(
            lengths=[window, *[n for n in self.windows.lengths if n > window]]
        )

    def confirm(self, given: Floats) -> _Course:
        """Find the window that suits a known fundamental, and whether there is a line along it."""
        signal = self.signal

        def ridge_at(window: int) -> Ridge:
            return read_ridge(signal.cleaned(window), given, self.orders, window)

        window = clearest_ridge(ridge_at, self.windows).window
        if signal.weigh_bursts(given, window):
            window = clearest_ridge(ridge_at, self._windows_from(window)).window
        clean, everywhere = signal.cleaned(window), np.ones(self.n_times, bool)
        tested = [window, *self.windows.lengths[::-2]]  # a faint line shows only in a long window
        showing = self._test(clean, given, everywhere, tested, 0.0)
        exact = self._settle(signal.cleaned_again(clean, given, window), given, window, showing)
        return self._correct(clean, exact) if self.wanted.is_measured else exact

    def _correct(self, clean: Floats, exact: _Course) -> _Course:
        """Return the course along a tachometer's readings, or a much better one nearby."""
        given, orders, best = exact.fundamental, self.orders, exact
        # The wave along a staircase may be one clean sideband of the line, which proves nothing.
        sloped = join_steps(given)
        has_steps = _phase_between(sloped, given) * orders[-1] > ONE_PHASE
        if exact.is_good() and not has_steps:
            return exact
        calm = calm_down(sloped)
        has_detail = _phase_between(calm, sloped) * orders[0] > ONE_PHASE / 4
        for curve in [calm, sloped] if has_detail else [sloped]:
            for course in self._courses_near(clean, curve, given):
                held, error = course.total("held") + SILENCE, exact.error()
                if has_steps and exact.total("held") < (1 - LITTLE) * held:
                    error = 1.0
                elif best is exact and exact.is_good():
                    return exact
                if (
                    course.verdicts().any()
                    and held > LITTLE * exact.total("missed")
                    and course.error() < (error / 2 if best is exact else best.error())
                    and not _is_neighbour(course, exact, is_sideband=has_steps)
                ):
                    best = course
                    if best.is_good():
                        return best
                elif best is exact and exact.verdicts().all() and course.error() > 0.75 * error:
                    return exact  # so far from a gain that the other tries are not worth their time
        return best

    def _courses_near(self, clean: Floats, curve: Floats, given: Floats) -> Iterator[_Course]:
        """Search for the line near a curve, in the signal that is straightened along that curve.

        The first result is smooth. The second keeps the curve's detail, and changes only its scale.
        """
        signal, orders, n_times = self.signal, self.orders, self.n_times
        n_steps = int(np.clip(STEPS_A_CYCLE * orders[0] * curve.sum(), min(n_times, 16), n_times))
        (straight, places), middle = straighten(clean, curve, n_steps), curve.sum() / n_steps
        doubts = (
            2 * np.abs(given - curve) + LAG_CYCLES * np.abs(np.gradient(curve)) / curve
        ) / curve
        doubt = min(SCALE_ERROR + np.quantile(doubts[curve >= slow_pace(curve)], 0.95), MOST_ERROR)
        band = middle * (1 - doubt), middle * (1 + doubt)
        low, high = orders[-1] * np.array(band)
        ridges = []
        for length in list_windows(n_steps, low, high, MOST_ERROR * middle * orders[0]).lengths:
            ridges.append(find_ridge(straight, band, orders, length))
            if ridges[-1].clarity >= CLEAR_ENOUGH:
                break
        ridge = max(ridges, key=attrgetter("clarity"))
        window, start = (
            max(ridge.window * n_times // n_steps // 2, 1) * 2,
            draw_curve(ridge, n_steps),
        )

        def scaled(straightened: Floats) -> Floats:
            return curve / middle * np.interp(places, np.arange(n_steps), straightened)

        def settled(free: Floats) -> _Course:
            limits = curve * (1 - doubt), curve * (1 + doubt)
            showing, fundamental = (
                self._test_fitted(clean, free, limits, window),
                free.clip(*limits),
            )
            cleaner = signal.cleaned_again(clean, fundamental, window)
            return self._settle(cleaner, fundamental, window, showing)

        yield settled(refine(clean, scaled(start), signal.weight, (0.0, 1.0), orders, window))
        weight = None if signal.weight is None else straighten(signal.weight, curve, n_steps)[0]
        yield settled(scaled(refine(straight, start, weight, band, orders, ridge.window)))

    def _test_fitted(
        self, clean: Floats, curve: Floats, limits: tuple[ArrayLike, ArrayLike], window: int
    ) -> list[int]:
        """Test a curve that was fitted to the signal in this `window`, where it is within limits.

        Every other shorter window is tested too, for brief lines. Longer ones would deceive, since
        the curve keeps in phase with whatever is there.
        """
        tested = [window, *[n for n in self.windows.lengths if n < window][-2::-2]]
        fundamental = np.clip(curve, *limits)
        inside = np.abs(curve - fundamental) * window < EDGE_BINS
        width = float(np.mean(np.subtract(limits[1], limits[0])))
        return self._test(clean, fundamental, inside, tested, width)

    def _test(
        self, clean: Floats, curve: Floats, counts: Mask, windows: list[int], width: float
    ) -> list[int]:
        """Return the window in which each order shows. The curve was sought in this `width`."""
        test = partial(showing_window, clean, self.signal.trust)
        return [
            test(order * curve, counts, windows, order * width * self.n_times)
            for order in self.orders
        ]

    def _settle(
        self, clean: Floats, fundamental: Floats, window: int, showing: list[int]
    ) -> _Course:
        """Choose the bands, given the window in which each order shows."""
        mended, curves = self.signal.mended(clean, fundamental, window)
        rooms, bands = rooms_of(self.orders) * fundamental.mean(), []
        width, is_found = self.wanted.bandwidth, self.wanted.frequency is None
        for curve, room, shown in zip(curves, rooms, showing, strict=True):
            near = min(max(SHOULDER / window, self.leeway * curve.mean()), room / 2)
            reach = max(near, 1 / (shown or window))  # and whatever shared the order's bin
            bands.append(choose_band(mended, curve, window, room, reach, width, is_found))
        return _Course(fundamental, window, np.array(showing) > 0, bands, clean, mended, curves)


def _phase_between(one: Floats, other: Floats) -> float:
    """Return by how many radians the phases along two curves scatter about each other."""
    return float(2 * np.pi * np.cumsum(one - other).std())


def _is_neighbour(found: _Course, exact: _Course, is_sideband: bool) -> bool:
    """Tell whether there is a line on the given curve, and a correction took up another one.

    If it is the same line, the two curves keep in phase for long enough to explain the first. And
    it is then steadier along the second, unless the first was a mere sideband of it. Two lines in
    one wave would beat.
    """
    if not (alone := exact.total("alone")):
        return False
    drifts, taper = found.curves - exact.curves, hann(len(exact.fundamental))
    shared = sum(
        band.held * abs(taper @ carrier_of(drift, np.float32)) ** 2
        for drift, band in zip(drifts, found.bands, strict=True)
    )
    if is_sideband:
        return bool(shared < LITTLE**2 * alone)
    before, after = (
        each.total("paired") / (each.total("held") + SILENCE) for each in (exact, found)
    )
    return bool(2 * shared < alone or after > before + STEADY / 2)
