"""Keep what disturbs a recording from counting as its line.

Each value has a *weight* from 0 to 1, which says how far it is trusted. The weight falls in a gap,
where a sensor is stuck or clipped, and in a burst of noise. Such a stretch is a *hole*. The search
sees the *damped* signal, which is the signal times its weight. Then the line itself is put into the
holes, and the waves are fitted as in a whole signal. Single wild values are simply replaced.

A disturbance that reference channels record is removed instead. Its way into the signal changes
with time and with frequency, but smoothly. So the short-time spectra are cut into tiles of a few
bins, and each tile gets a ridge regression on the tiles around it. Pooling over frequencies spares
a line that comes close to the disturbance.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import (
    find_objects,
    gaussian_filter,
    label,
    maximum_filter1d,
    median_filter,
    minimum_filter1d,
    uniform_filter1d,
)

from skvemd._lines.baseband import baseband_frames
from skvemd._lines.search import FLOOR_BINS
from skvemd._lines.spectrogram import (
    HOPS,
    SILENCE,
    Complexes,
    bins_between,
    frame_means,
    squared,
    tapered_frames,
)
from skvemd._lines.waves import carrier_of, demodulate, fit_amplitudes, rooms_of
from skvemd._types import Floats

Mask = NDArray[np.bool_]

# A weight takes so many cycles to fall. A sharp edge would spread strong tones over the spectrum.
FADE_CYCLES = 4
REACH = 8  # over the bandwidth: the time in which a wave forgets a value

# A jump is wild if it is so many times the largest one of a usual cycle nearby. The pulses of a
# train are not, since each cycle has one. More than a few jumps in a row may be a brief line.
WILD = 5
NEARBY_CYCLES = 9
MOST_JUMPS = 8

LEAST_BLOCK = 32  # steps, among which the largest jump is sought or repeated values are counted
LEAST_REPEATS = 8  # in a block, beyond three times the usual number
ROUNDED = 2.5  # times the smallest jump. Among jumps so small, values repeat by rounding.

# Noise is measured in brief frames of so many cycles, whose flanks lie between the harmonics.
BRIEF_CYCLES = 8
LONG_FRAMES = 4 * HOPS  # a burst that lasts longer may hold a line worth following
LOUD, RAISED, DEAD = 20, 3, 0.05  # times the usual noise: a burst, its edges, a sensor that is off
CLEAR = 10  # times the power of its flanks: a frame's line is then more than noise
LEAKAGE = 1e-7  # of a line's power. So much in its flanks is no sign of noise.

# Where a line starts or stops, its change has 40 times the power of the flanks. In noise it has 2.
OWN_CHANGE = 8
LOPSIDED = 5  # times the geometric mean of the noise on both sides, which their mean may be
SCATTER = 1.5  # times the noise: amplitudes that stray no further from their mean are steady

TILE_BINS = 4  # the width of a line

# The regression's weights are Gaussian, with a standard deviation of one tile and one frame. That
# pools some fifty values, enough for so many reference channels. More get more frames.
SOURCES_A_FRAME = 3

# The ridge is this share of the reference's mean power in the band, times the share of the signal
# that it leaves unexplained. So a faint bin of the reference is not blown up to fit the line, and
# a disturbance that the reference explains in full is removed in full.
RIDGE = 0.3
JITTER = 1e-6  # of each reference channel's own power, in case two of them are alike

# The regression on a reference removes some of the line too, by chance. So the line's core, of this
# width in bins, is set aside, and the regression repeated. Each round cuts that loss to a sixth.
CORE_BINS = 0.25
SPARING_ROUNDS = 2


class Bursts(NamedTuple):
    """What the noise beside a line says of each value."""

    gain: Floats
    is_dead: Mask
    hide_line: bool  # whether one of them does, even in the frames of the search


class Disturbed:
    """A signal with its weights and its reference. All arrays are (n_channels, n_times).

    Attributes
    ----------
    weight : ndarray or None
        None if it is 1 throughout.
    trust : ndarray or None
        The weight, but 0 for each filled value.
    """

    def __init__(
        self,
        signal: Floats,
        missing: Mask | None,
        reference: Floats | None,
        band: tuple[float, float],
        slow: float,
        orders: Floats,
    ) -> None:
        """Take (n_times, n_channels) arrays, and the fundamental's `band`, and its `slow` pace."""
        self._orders, self._covered = orders, (band[0] * orders[-1], band[1] * orders[0])
        self._last: tuple[int, Floats] | None = None
        self._slowest = min(slow * orders[-1], 0.5)
        self._fade = FADE_CYCLES / min(np.sqrt(slow * band[1]) * orders[-1], 0.5)
        block = int(
            np.clip(1 / (slow * min(orders[-1], 1.0)), LEAST_BLOCK, LEAST_BLOCK + len(signal))
        )
        self._is_known = np.ones(signal.T.shape, bool) if missing is None else ~missing.T
        self._is_stuck = _find_stuck(signal.T, self._is_known, block)
        self._values, self._scales = _normalise(signal, block)
        self._reference = None if reference is None else _normalise(reference, block)[0]
        self._set_weights(np.broadcast_to(1.0, self._values.shape), is_even=True)

    @property
    def has_reference(self) -> bool:
        """Whether the cleaned signal depends on the window."""
        return self._reference is not None

    def _set_weights(self, gain: Floats, is_even: bool) -> None:
        self._gain, self._damped = gain, self._values
        self.weight: Floats | None = None
        self.trust: Floats | None = None
        if not is_even or self._is_stuck.any() or not self._is_known.all():
            self.weight = _weigh(self._is_known, gain * ~self._is_stuck, self._fade)
            self.trust = self.weight * self._is_known
            self._damped = _damp(self._values, self.weight, self._slowest)

    def weigh_bursts(self, fundamental: Floats, window: int) -> bool:
        """Lower the weights in bursts of noise. Tell whether one may have misled the search."""
        brief = int(BRIEF_CYCLES / (rooms_of(self._orders)[-1] * slow_pace(fundamental)))
        if not HOPS <= brief <= min(2 * window, len(fundamental) / LONG_FRAMES):
            return False
        signal = self._values - self._explained(window)
        bursts = _find_bursts(signal, self.trust, self._orders[-1] * fundamental, brief, window)
        if bursts is None:
            return False
        self._is_stuck |= bursts.is_dead & self._is_known
        self._set_weights(bursts.gain, is_even=False)
        return bursts.hide_line

    def cleaned(self, window: int, spared: Floats | None = None) -> Floats:
        """Return the damped signal, less what the reference explains of all but a `spared` part."""
        if self._reference is None:
            return self._damped
        part = self._explained(window, spared)
        return self._damped - (part if self.weight is None else part * self.weight)

    def _explained(self, window: int, spared: Floats | None = None) -> Floats | float:
        if self._reference is None:
            return 0.0
        if spared is not None:
            return explained(self._values - spared, self._reference, self._covered, window)
        if self._last is None or self._last[0] != window:  # several steps ask for the same one
            self._last = window, explained(self._values, self._reference, self._covered, window)
        return self._last[1]

    def cleaned_again(self, clean: Floats, fundamental: Floats, window: int) -> Floats:
        """Clean the signal again with the line set aside, so that the line loses less."""
        widths = np.full(len(self._orders), CORE_BINS / window)
        for _ in range(SPARING_ROUNDS * self.has_reference):
            core = demodulate(*self.mended(clean, fundamental, window), widths)
            clean = self.cleaned(window, spared=core.sum(axis=0))
        return clean

    def mended(self, clean: Floats, fundamental: Floats, window: int) -> tuple[Floats, Floats]:
        """Return a cleaned signal with the line in its holes, and the frequencies of the orders."""
        curves = self._orders[:, None] * fundamental
        return (clean, curves) if self.weight is None else _mend(clean, self.weight, curves, window)

    def waves(self, clean: Floats, mended: Floats, curves: Floats, widths: Floats) -> Floats:
        """Fit the waves to the mended signal, and again with themselves in the holes.

        Where a sensor was stuck or clipped, they hold only as much of the line as was recorded.
        They have the signal's own units.
        """
        waves = demodulate(mended, curves, widths)
        if self.weight is not None and len(holed := np.flatnonzero(self.weight.min(axis=1) < 1)):
            line = waves[:, holed].sum(axis=0)
            line -= _damp(line, self.weight[holed], self._slowest)
            change = clean[holed] + line - mended[holed]
            waves[:, holed] += _demodulate_near(self.weight[holed] < 1, change, curves, widths)
        if len(stuck := np.flatnonzero(self._is_stuck.any(axis=1))):
            weight = _weigh(self._is_known[stuck], self._gain[stuck], self._fade)
            rooms = rooms_of(self._orders) * curves[-1].mean() / self._orders[-1]
            is_free = ~self._is_stuck[stuck]
            free = _weigh(np.ones(weight.shape, bool), is_free.astype(np.float64), self._fade)
            values = _damp(self._values[stuck], weight, self._slowest)
            recorded = _demodulate_near(free < 1, values, curves, np.maximum(widths, rooms / 2))
            waves[:, stuck] = free * waves[:, stuck] + (1 - free) * recorded
        waves *= self._scales
        return waves


def _demodulate_near(marks: Mask, signal: Floats, curves: Floats, widths: Floats) -> Floats:
    """Return waves that are zero, except as far around the marked values as their fit feels."""
    waves, reach = np.zeros((len(curves), *signal.shape)), REACH / widths.min()
    is_near = maximum_filter1d(marks.any(axis=0), 2 * int(min(reach, signal.shape[1])) + 1)
    for (near,) in find_objects(label(is_near)[0]):
        waves[..., near] = demodulate(signal[:, near], curves[:, near], widths)
    return waves


def slow_pace(frequency: Floats) -> float:
    """Return a frequency that the line is seldom below, while it is not at rest."""
    return float(np.quantile(frequency[frequency > frequency.max() / 100], 0.1))


def _normalise(signal: Floats, block: int) -> tuple[Floats, Floats]:
    """Return centred (n_channels, n_times) values that were at most 1, and each channel's scale."""
    values = np.divide(signal.T, 2, order="C")  # so that no difference overflows
    for channel in values if len(signal) > 3 * block else []:
        _remove_spikes(channel, block)
    scales = np.abs(values).max(axis=1, keepdims=True)
    values /= np.where(scales > 0, scales, 1.0)
    values -= values.mean(axis=1, keepdims=True)
    return values, 2 * scales


def _remove_spikes(channel: Floats, block: int) -> None:
    """Draw a line over each wild value, and undo each sudden shift of the level, in place.

    A `block` holds at least one cycle of the fundamental.
    """
    jumps, starts = np.abs(np.diff(channel)), np.arange(0, len(channel) - block, block)
    largest = np.maximum.reduceat(jumps, starts)
    nearby = median_filter(largest, NEARBY_CYCLES, mode="mirror")
    if not (largest / WILD > nearby).any():
        return
    spread = partial(np.repeat, repeats=np.diff(starts, append=len(jumps)))
    is_wild = jumps / WILD > spread(np.where(nearby > 0, nearby, np.inf))
    is_rival = jumps > spread(maximum_filter1d(largest, 3)) / WILD
    is_wild &= _count_near(is_rival, 2 * block) <= MOST_JUMPS
    is_kept, steps = ~(np.r_[False, is_wild] | np.r_[is_wild, False]), np.arange(len(channel))
    channel[:] = np.interp(steps, steps[is_kept], channel[is_kept])
    moves = np.diff(channel)
    is_shift = np.abs(moves) > spread(np.maximum(nearby, np.quantile(largest, 0.9)))
    if (is_shift := is_shift & ~(is_kept[:-1] & is_kept[1:])).any():
        channel[:] = np.r_[0.0, np.cumsum(moves * ~is_shift)]


def _find_stuck(signal: Floats, is_known: Mask, block: int) -> Mask:
    """Mark where values repeat far more often than usual, as in a dropout or a clipped stretch.

    A square wave or a coarsely rounded signal repeats its values everywhere, and is not marked.
    """
    repeats = np.zeros(signal.shape, bool)
    repeats[:, 1:] = (signal[:, 1:] == signal[:, :-1]) & is_known[:, 1:]
    for row, channel in zip(repeats, signal, strict=True):
        if np.count_nonzero(row) < LEAST_REPEATS or np.ptp(channel / 2) == 0:
            row[:] = False
            continue
        jumps = np.abs(np.diff(channel / 2, prepend=channel[0] / 2))
        n_fine = _count_near((jumps > 0) & (jumps / ROUNDED < jumps[jumps > 0].min()), 2 * block)
        n_repeats, is_flat = _count_near(row, block), _count_near(row, 2 * block) == 2 * block
        least = LEAST_REPEATS + 3 * np.median(n_repeats[~is_flat]) + n_fine
        row &= maximum_filter1d(is_flat, 2 * block) | (n_repeats >= least)
    return repeats


def _count_near(marks: Mask, size: int) -> Floats:
    return np.rint(size * uniform_filter1d(marks, size, output=np.float64, mode="constant"))


def _find_bursts(
    signal: Floats, trust: Floats | None, frequency: Floats, brief: int, window: int
) -> Bursts | None:
    """Measure the noise beside the `frequency` in `brief` frames. Return None if it is even."""
    (frames,) = baseband_frames(signal, frequency[None], brief)
    line = squared(frames.line)
    flanks = squared(frames.flanks).transpose(2, 0, 1) + (LEAKAGE * line + SILENCE)
    is_judged = frequency[frames.positions.astype(int)] * brief > 0.75 * BRIEF_CYCLES
    # The usual noise is that where the line is, as in a voice and not in its pauses.
    height = line / flanks.mean(axis=0)
    presence = np.minimum(height, CLEAR**2) * is_judged
    if trust is not None:
        presence *= frame_means(trust, brief) > 0.5
    usual_line, usual = _weighted_median(line, presence), _weighted_median(flanks, presence)
    ratios, noise = flanks / usual, np.exp(np.log(usual).mean(axis=0))
    sides = ratios.reshape(2, 2, *line.shape).mean(axis=1)
    floors = usual.reshape(2, 2, -1, 1).min(axis=1)
    sides = np.where(floors > LOUD * floors[::-1], sides[::-1], sides)  # a strong tone blinds one

    beyond = np.pad(frames.line, [(0, 0), (HOPS // 2, HOPS // 2)], "edge")
    change = maximum_filter1d(squared(beyond[:, HOPS:] - beyond[:, :-HOPS]), HOPS + 1)
    peak = maximum_filter1d((flanks * (ratios > RAISED)).mean(axis=0), HOPS + 1)
    # A line that needs a short window is hard to carry through a hole, so it bears more.
    loud = LOUD * max(2 * brief / window, 1) ** 6
    is_loud = (sides.prod(axis=0) > loud**2) & (sides.min(axis=0) > RAISED)
    is_loud &= (change < OWN_CHANGE * peak) & is_judged
    is_dead = (
        (sides.max(axis=0) < DEAD) & (line < DEAD * usual_line) & (usual_line > RAISED * noise)
    )
    is_dead &= brief <= window
    is_dead &= uniform_filter1d(np.minimum(height, CLEAR), LONG_FRAMES // 2) < CLEAR / 2

    gains, hide_line = np.ones(line.shape), False
    for k in np.flatnonzero(is_loud.any(axis=1)):
        amplitudes, power = (
            frames.line[k] / np.sqrt(noise[k]),
            float(usual_line[k, 0] / noise[k, 0]),
        )
        gains[k], hides = _burst_gains(is_loud[k], sides[:, k], amplitudes, power, window / brief)
        hide_line |= hides
    if gains.min() == 1 and not is_dead.any():
        return None
    borders = np.ceil((frames.positions[:-1] + frames.positions[1:]) / 2).astype(int)
    spread = partial(np.repeat, repeats=np.diff(borders, prepend=0, append=signal.shape[1]), axis=1)
    return Bursts(spread(gains), spread(maximum_filter1d(is_dead, HOPS + 1)), hide_line)


def _burst_gains(
    is_loud: Mask, sides: Floats, amplitudes: Complexes, power: float, stretch: float
) -> tuple[Floats, bool]:
    """Return a gain for each brief frame of one channel, and whether a burst hides the line.

    The power on both `sides`, the line's `amplitudes` and its usual `power` count in the usual
    noise. The search's window is `stretch` times as long as a frame. A short burst gets the gain 0.
    One too long to bridge is only scaled down to the usual noise, unless it is overwhelming.
    """
    rise, n_frames = np.sqrt(sides.prod(axis=0)), int(HOPS * stretch)
    runs = label(rise > RAISED)[0]
    total = partial(np.bincount, runs)
    lengths, rises = total(), total(rise) + SILENCE
    is_long, fills_window = lengths > LONG_FRAMES, 2 * lengths > n_frames
    is_overwhelming = rises > CLEAR**2 * lengths

    is_burst = total(is_loud) > 0
    # A tone that passes by raises one side at a time, and takes longer than a click.
    is_burst &= (LOPSIDED * rises > total(sides.mean(axis=0))) | (lengths <= 2 * HOPS)
    # A machine that starts brings its own noise along. Its line is then above the usual one.
    steady = squared(uniform_filter1d(amplitudes, n_frames))
    chance = power + 2 * uniform_filter1d(rise, n_frames) / stretch
    is_burst &= ~is_long | (total(steady) < RAISED * total(chance))
    is_burst &= 2 * rises[is_burst].sum() > len(runs)  # else they add little to all the noise

    hides = CLEAR * rises / np.maximum(lengths, n_frames) > power * stretch
    is_kept = np.where(hides, fills_window & ~is_overwhelming, is_long | fills_window)
    # Over a long and mild one, a line that stays clear is better measured than bridged.
    is_burst &= ~is_long | (CLEAR * rises > power * lengths) | is_overwhelming
    gains = np.where(is_burst, np.sqrt(lengths / rises) * is_kept, 1.0)
    return gains[runs], bool((is_burst & hides & is_overwhelming).any())


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    """Take it along the last axis, which stays. Of very many values, a sample is enough."""
    stride = values.shape[-1] // 512 + 1
    values, weights = np.broadcast_arrays(values[..., ::stride], weights[..., ::stride] + SILENCE)
    order = np.argsort(values)
    totals = np.take_along_axis(weights, order, -1).cumsum(axis=-1)
    middle = (totals < totals[..., -1:] / 2).sum(axis=-1, keepdims=True)
    return np.take_along_axis(values, np.take_along_axis(order, middle, -1), -1)


def _weigh(is_known: Mask, gain: Floats, fade: float) -> Floats:
    """Return smooth weights that are at most `gain`, and 0 deep in a gap.

    They `fade` over so many steps: within a gap, whose first filled values are good, and outside
    all other holes.
    """
    half = int(np.clip(fade / 2, 1, gain.shape[1] / 32 + 1)) // 2 * 2 + 1
    weight = np.minimum(
        maximum_filter1d(is_known, 2 * half - 1), minimum_filter1d(gain, 2 * half - 1)
    )
    weight = uniform_filter1d(uniform_filter1d(weight, half), half)
    return weight.round(10).clip(0, 1)  # running sums leave rounding errors behind


def _damp(signal: Floats, weight: Floats, slowest: float) -> Floats:
    """Multiply the signal by its weight, without the trend that lies far below the `slowest` line.

    Else each hole would cut a pulse out of an offset or a drift.
    """
    damped, ones = signal.copy(), np.ones((1, signal.shape[1]))
    holed = np.flatnonzero(weight.min(axis=1) < 1)
    for rows in (
        [holed] if len(holed) and (weight[holed] == weight[holed[0]]).all() else holed[:, None]
    ):
        damped[rows] -= fit_amplitudes(signal[rows], ones, weight[rows[0]] ** 2, slowest / 2)[0]
    return damped * weight


def _mend(
    damped: Floats, weight: Floats, frequencies: Floats, window: int
) -> tuple[Floats, Floats]:
    """Put the lines into the holes. Return the signal, and their (n_lines, n_times) frequencies.

    The amplitudes are interpolated between the frames that show them. A line may come out of a hole
    at any phase, so its frequency takes a detour there that makes up the difference.
    """
    steps, shares = np.arange(damped.shape[1]), frame_means(weight, window) + SILENCE
    centres = frame_means(weight * steps, window) / shares
    is_whole = shares >= shares.max(axis=1, keepdims=True) / 2
    hidden = np.cumsum(np.square(np.square(1 - weight.max(axis=0))))
    mended, curves = damped.copy(), frequencies.copy()
    for curve, frames in zip(curves, baseband_frames(damped, frequencies, window), strict=True):
        noises = frames.noise()
        noise = _weighted_median(noises, is_whole * 1.0)
        is_shown = is_whole | (squared(frames.line) > CLEAR * np.maximum(noises, noise))
        turns = _turns_in_holes(frames.line * is_shown / np.sqrt(noise), frames.positions, hidden)
        carrier = carrier_of(curve + np.gradient(turns), np.float32) * (curve < 0.5)
        for k in np.flatnonzero(weight.min(axis=1) < 1):
            places, share, hole = centres[k, is_shown[k]], shares[k, is_shown[k]], weight[k] < 1
            known = 2 * frames.line[k, is_shown[k]] / share
            known *= np.exp(-2j * np.pi * np.interp(places, steps, turns))
            known = _steadied(known, 4 * noise[k, 0] / np.median(share) ** 2)
            line = np.interp(steps[hole], places, known) * carrier[hole]
            mended[k, hole] += (1 - weight[k, hole]) * line.real
        curve += np.gradient(turns)
    return mended, curves


def _steadied(amplitudes: Complexes, variance: float) -> Complexes:
    """Average neighbouring amplitudes for as long as that takes little but noise from them."""
    steady, size = amplitudes, 2 * HOPS
    while size < 4 * len(amplitudes):
        smoother = uniform_filter1d(amplitudes, size + 1, mode="reflect")
        if squared(smoother - amplitudes).mean() > SCATTER * variance:
            break
        steady, size = smoother, 2 * size
    return steady


def _turns_in_holes(lines: Complexes, positions: Floats, hidden: Floats) -> Floats:
    """Return a phase in cycles that moves by the line's jump where frames of `lines` are zero.

    The lines count in the noise, and a jump that noise explains is left out. The phase moves in
    step with `hidden`, which counts the steps that no channel shows.
    """
    shown = np.flatnonzero(lines.any(axis=0))
    if len(shown) < 2:
        return np.zeros(len(hidden))
    lines, places = lines[:, shown], hidden[positions[shown].astype(int)]
    jumps = np.angle((lines[:, 1:] * lines[:, :-1].conj()).sum(axis=0))
    variance = 1 / (2 * squared(lines).sum(axis=0) + SILENCE)
    jumps *= jumps**2 > CLEAR / 2 * (variance[1:] + variance[:-1])
    jumps *= (np.diff(shown) > 1) & (np.diff(places) > LEAST_BLOCK)
    turns = np.interp(hidden, places, np.r_[0.0, np.cumsum(jumps)]) / (2 * np.pi)
    return turns - turns[0]


def explained(signal: Floats, reference: Floats, band: tuple[float, float], window: int) -> Floats:
    """Return what the reference explains of the signal, in `band` and as far around as the floor.

    `window` must be even.
    """
    margin = FLOOR_BINS / window
    kept = bins_between(band[0] - margin, band[1] + margin, window)
    inner = bins_between(*band, window)
    first, last = ((place - kept.start) // TILE_BINS for place in (inner.start, inner.stop - 1))
    targets, sources = _tiles(signal, window, kept), _tiles(reference, window, kept)
    fitted = sources @ _gains(targets, sources, slice(first, last + 1))
    return _overlap_add(fitted, window, kept)[:, : signal.shape[1]]


def _gains(targets: Complexes, sources: Complexes, band: slice) -> Complexes:
    """Regress the targets on the sources, to (n_frames, n_tiles, n_sources, n_targets)."""
    spread = max(sources.shape[3] / SOURCES_A_FRAME, 1), 1
    pool = partial(gaussian_filter, sigma=spread, mode="constant", truncate=3, axes=(0, 1))
    adjoint = sources.conj().swapaxes(2, 3)
    gram, cross = pool(adjoint @ sources), pool(adjoint @ targets)
    power = np.einsum("ftss->fts", gram).real + SILENCE
    level = power[:, band].mean(axis=1, keepdims=True)

    def solve(ridge: Floats | float) -> Complexes:
        diagonal = ridge * level + JITTER * (power + level)
        return np.linalg.solve(gram + diagonal[..., None] * np.eye(gram.shape[2]), cross)

    fitted_power = np.einsum("ftsc,ftsc->ftc", solve(0.0).conj(), cross).real
    shares = fitted_power / (pool(squared(targets).sum(axis=2)) + SILENCE)
    return solve(RIDGE * (1 - shares.mean(axis=2, keepdims=True)))


def _sine_taper(window: int) -> Floats:
    """Return a taper whose squares sum to 1 when frames overlap by half."""
    return np.sin(np.pi * (np.arange(window) + 0.5) / window)


def _tiles(signal: Floats, window: int, kept: slice) -> Complexes:
    """Return the `kept` bins of all frames, as (n_frames, n_tiles, TILE_BINS, n_channels)."""
    hop, n_bins = window // 2, kept.stop - kept.start
    beyond = (0, 0), (hop, hop + -signal.shape[1] % hop)
    padded = np.pad(signal, beyond, mode="edge")  # a mirror would turn a delay into a lead
    starts = np.arange(0, padded.shape[1] - hop, hop)
    spectra = np.zeros((len(starts), n_bins + -n_bins % TILE_BINS, len(signal)), np.complex128)
    for block, frames in tapered_frames(padded, starts, _sine_taper(window)):
        spectra[block, :n_bins] = fft.rfft(frames, norm="forward")[..., kept].transpose(1, 2, 0)
    return spectra.reshape(len(starts), -1, TILE_BINS, len(signal))


def _overlap_add(tiles: Complexes, window: int, kept: slice) -> Floats:
    """Undo `_tiles`. The result may be longer than the signal was."""
    n_frames, n_channels, hop = len(tiles), tiles.shape[3], window // 2
    bins = tiles.reshape(n_frames, -1, n_channels)[:, : kept.stop - kept.start]
    spectra = np.zeros((n_channels, n_frames, hop + 1), np.complex128)
    spectra[..., kept] = bins.transpose(2, 0, 1)
    frames = fft.irfft(spectra, window, norm="forward") * _sine_taper(window)
    return (frames[:, :-1, hop:] + frames[:, 1:, :hop]).reshape(n_channels, -1)
