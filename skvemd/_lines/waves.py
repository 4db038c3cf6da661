"""Take the waves along known frequency curves out of a signal, each in a band that suits it.

A wave is a carrier whose amplitude changes slowly. This is the filter of Vold and Kalman, with the
amplitudes written as penalised cubic splines. Its unknowns grow with the bandwidth and not with the
length, so narrow bands stay well conditioned.

A wider band follows more of the line's changes, and lets in more of everything else. To weigh the
two, the power at each offset from the line is split into the line's own and noise:

- Within a few bins of the search's window, all that rises above the floor is the line's. But a
  peak on one side only is another line, since modulation shows on both.
- Further out may lie other lines. A change of amplitude is in phase with the carrier, while noise
  and other lines put as much power in quadrature. So the noise is twice the power in quadrature.
- A slight regular wobble of the frequency is in quadrature too. It shows as a pair of peaks at the
  same small offset on both sides, and these are the line's.
"""

import itertools
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import solveh_banded
from scipy.ndimage import uniform_filter1d

from skvemd._lines.search import ENOUGH_CYCLES
from skvemd._lines.spectrogram import LEAST_CYCLES, SILENCE, Complexes, faded_ends, squared
from skvemd._types import Floats

# The fit's weight fades at the ends, over this share of the time 1 / bandwidth. A sharp end would
# let strong lines from outside the band leak in, and a longer fade would let in more noise.
FADE = 0.25

NEAR_BINS = 4  # on each side: twice as far as the search's window spreads a steady line
FLOOR_REACH = 3  # a floor is a median over so many times the offsets that the line may fill
MEAN_OVER_MEDIAN = 1.19  # of the summed power of two bins of noise
PEAK = 10  # times the floor. Noise does not reach it on both sides at once.
POOLED, STANDING = (
    9,
    4,
)  # where the mean of so many offsets is so many times the floor, it stands out
STEADY = 0.02  # of a line's power. With less on both of its sides, what lies on one is a neighbour.
HANN_NOISE = 0.375  # the noise in a bin under a Hann taper, over that without one
LITTLE = 0.25  # of what stands out near a line. A wave that holds less is not that line.
FADED = 0.05  # of the signal at each end, against the leakage of strong lines far away

DEGREE = 2  # amplitudes up to parabolas are exact, and the band falls off by 36 dB an octave

# Knots in the time 1 / bandwidth. The splines can then follow three times the frequency that the
# penalty lets through, so it is the penalty that shapes the band.
KNOTS = 3

# Added to the diagonal, relative to a knot's weight. It settles carriers that cannot be told
# apart, as a sine at the Nyquist frequency, and stretches without weight.
JITTER = 1e-9

# In cycles a knot. Knots are at most the signal's length apart, so with a band this narrow the fit
# is a polynomial already, and a stiffer penalty would only cost precision.
LOWEST_EDGE = 0.05

CANDIDATES = 4  # bandwidths an octave. The error changes slowly with the bandwidth.
POOLS = 200  # offsets at which the error is summed, evenly spaced on a logarithmic scale


def carrier_of(frequency: Floats, precision: type[np.floating[Any]] = np.float64) -> Complexes:
    """Return exp(2πi ∫ frequency), integrated by the trapezoidal rule.

    Single `precision` is several times as fast, and enough to measure a line.
    """
    cycles = np.cumsum(frequency) - frequency / 2
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(precision, copy=False)
    carrier = np.empty(len(angles), np.complex128)
    carrier.real, carrier.imag = np.cos(angles), np.sin(angles)
    return carrier


def demodulate(signal: Floats, frequencies: Floats, bandwidths: Floats) -> Floats:
    """Return the (n_lines, n_channels, n_times) waves along (n_lines, n_times) frequencies.

    Each wave is fitted to what the others leave. A second sweep returns what an early wave took
    from a later one, which happens at the ends and where their bands overlap.
    """
    waves, rest = np.zeros((len(frequencies), *signal.shape)), signal.copy()
    carriers = [carrier_of(frequency) for frequency in frequencies]
    for _ in range(min(len(frequencies), 2)):
        for k, wave in enumerate(waves):
            rest += wave
            wave[:] = _fit_wave(rest, carriers[k], frequencies[k], bandwidths[k])
            rest -= wave
    return waves


def _fit_wave(signal: Floats, carrier: Complexes, frequency: Floats, bandwidth: float) -> Floats:
    """Fit a(t) cos φ + b(t) sin φ beside a slow trend. It is zero from the Nyquist frequency on."""
    n_times, exists, carrier = len(frequency), frequency < 0.5, np.sqrt(2) * carrier
    # Where the band reaches zero, wave and trend could grow large and cancel each other.
    has_trend = frequency > max(bandwidth / 2, LEAST_CYCLES / n_times)
    carriers = np.array([carrier.real, carrier.imag, has_trend])
    weight = faded_ends(n_times, FADE / bandwidth) * exists
    amplitudes = fit_amplitudes(signal, carriers, weight, bandwidth)
    return np.einsum("kct,kt->ct", amplitudes[:2], carriers[:2] * exists)


def rooms_of(orders: Floats) -> Floats:
    """Return the widest band of each of the falling orders, in multiples of the fundamental.

    A band reaches at most halfway to the next order, to zero, or to the next whole multiple of the
    fundamental, which may hold a line that was not asked for.
    """
    steps = -np.diff(np.r_[np.inf, orders, 0.0])
    return np.minimum(steps[:-1], steps[1:]).clip(max=1.0)


class Band(NamedTuple):
    """The band around a line, and what its wave would hold. Powers compare between curves."""

    width: float
    held: float  # of what stands out near the line
    missed: float  # the rest of that
    noise: float  # what else the band lets in
    alone: float  # the steady part, if it is a line of its own and not the edge of another, else 0
    paired: float  # what stands out on both sides alike, as a line that changes does
    holds_line: bool


def choose_band(
    signal: Floats,
    frequency: Floats,
    window: int,
    widest: float,
    reach: float,
    width: float | None,
    is_found: bool,
) -> Band:
    """Find the full width, up to `widest`, that leaves the least error in the line's wave.

    A given `width` is kept. Offsets up to `reach` count as near the line. If the frequency
    `is_found`, and so follows whatever is there, the wave must not miss much of that.
    """
    near = _survey(signal, frequency, window, widest, reach)
    if width is not None:
        return near.band(width)
    offsets = np.arange(len(near.power))
    noise = np.where(offsets <= widest * near.n_fft / 2, near.noise, near.power)
    band = near.band(least_error_bandwidth(near.power, noise, near.n_fft, widest))
    if is_found and not band.alone and band.missed > LITTLE * band.held:
        power = near.sides.sum(axis=0)
        noise = np.where(offsets < near.n_reach, 2.0, power)
        return near.band(least_error_bandwidth(power, noise, near.n_fft, widest))
    return band


class _Surroundings(NamedTuple):
    """The spectrum at the offsets 0, 1, 2, … over `n_fft` from a line, pooled over the channels."""

    power: Floats
    noise: Floats  # the part of that which is not the line's
    sides: Floats  # the power above the line and below it. From here on, all count in the floor.
    middle: float  # the line's steady part
    alone: float
    floor: float
    n_reach: int  # the offsets that are near the line
    n_fft: int

    def band(self, width: float) -> Band:
        """Divide the power between a band and the rest.

        A line that stands alone may have a strong neighbour. But what shows on both of its sides is
        its own, smeared out by a wrong frequency.
        """
        passed = response(np.arange(len(self.power)) / self.n_fft, width)
        excess = np.maximum(self.sides - 1, 0) * (uniform_filter1d(self.sides, POOLED) > STANDING)
        held = self.middle + excess.sum(axis=0) @ passed**2
        lost = (excess * (1 - passed) ** 2)[:, : self.n_reach]
        own = _on_both_sides(lost) if self.alone else lost.sum()
        paired = _on_both_sides(excess[:, : self.n_reach])
        missed = own if paired < STEADY * self.alone else lost.sum()
        powers = self.floor * np.array([held, missed, 2 * passed @ passed, self.alone, paired])
        return Band._make([width, *powers, bool(held >= LITTLE * (held + own))])


def _on_both_sides(sides: Floats) -> float:
    return 2 * float(uniform_filter1d(sides, POOLED).min(axis=0).sum())


def _survey(
    signal: Floats, frequency: Floats, window: int, widest: float, reach: float
) -> _Surroundings:
    n_fft = fft.next_fast_len(signal.shape[1])
    n_near = int(NEAR_BINS * n_fft / window) + 1
    n_wobble = int(frequency.mean() * n_fft / ENOUGH_CYCLES) + 1
    n_reach = int(reach * n_fft) + 1
    n_offsets = min(max(int(widest * n_fft), FLOOR_REACH * max(n_near, n_reach)), n_fft // 2) + 1
    turn = carrier_of(-frequency, np.float32) * (frequency < 0.5)
    taper = faded_ends(len(turn), FADED * len(turn))

    power, noise = np.zeros((2, n_offsets))
    sides, middle, core, floors = np.zeros((2, n_offsets)), 0.0, np.zeros(2), []
    for channel in signal:
        steady, upper, lower = _sidebands(channel * turn, taper, n_fft, n_offsets)
        each = np.array([squared(upper), squared(lower)])
        both = each.sum(axis=0)
        level = both[:n_near].sum() + SILENCE  # so that no channel counts more for being loud
        power += both / level
        noise += _noise(upper, lower, n_near, n_wobble) / level
        floor = len(signal) * (_floor(both, max(n_reach, POOLED)) / 2 + SILENCE * n_fft)
        sides += each / floor
        middle += abs(steady) ** 2 * n_fft * (taper @ taper) / floor
        core += _core_spectrum(steady * len(turn), upper, lower) / floor
        floors.append(floor)
    alone = 4 * core[0] * (core[0] > PEAK * max(core[1], HANN_NOISE))
    return _Surroundings(
        power, noise, sides, middle, alone, np.exp(np.log(floors).mean()), n_reach, n_fft
    )


def _core_spectrum(steady: complex, upper: Complexes, lower: Complexes) -> Floats:
    """Return the power on the line and two to three bins beside it, under one long Hann taper."""
    if len(upper) < 5:
        return np.zeros(2)
    bins = np.r_[lower[4:0:-1].conj(), upper[:5]]
    tapered = bins[1:-1] / 2 - (bins[:-2] + bins[2:]) / 4
    return np.array([abs(tapered[3] + abs(steady) / 2) ** 2, squared(tapered[[0, 1, 5, 6]]).mean()])


def _floor(both: Floats, n_offsets: int) -> float:
    return MEAN_OVER_MEDIAN * float(np.median(both[: FLOOR_REACH * n_offsets]))


def _sidebands(
    baseband: Complexes, taper: Floats, n_fft: int, n_offsets: int
) -> tuple[complex, Complexes, Complexes]:
    """Return a line's steady part, the spectrum of the rest above it, and the conjugate below.

    The last two are turned so that they are equal where only the amplitude changes.
    """
    steady = baseband @ taper / taper.sum()
    spectrum = fft.fft((baseband - steady) * taper, n_fft) * np.exp(-1j * np.angle(steady))
    return steady, spectrum[:n_offsets], spectrum[-np.arange(n_offsets)].conj()


def _noise(upper: Complexes, lower: Complexes, n_near: int, n_wobble: int) -> Floats:
    """Return the part of |upper|² + |lower|² that is not the line's, by the three rules above."""
    above, below = squared(upper), squared(lower)

    floor = partial(_floor, above + below)
    noise = squared(upper - lower)
    pairs = np.flatnonzero(np.minimum(above, below)[:n_wobble] > PEAK * floor(n_wobble))
    noise[pairs] = np.minimum(noise, np.abs(above - below))[pairs]
    noise[:n_near] = floor(n_near)
    weaker, stronger = np.sort([above[:n_near], below[:n_near]], axis=0)
    lone = np.flatnonzero(stronger > PEAK * (weaker + floor(n_near)))
    noise[lone] = stronger[lone]
    return noise


def response(offset: Floats, bandwidth: Floats | float) -> Floats:
    """Return the share of a tone that is fitted, at this offset from the carrier's frequency."""
    return 1 / (1 + (2 * offset / bandwidth) ** (2 * DEGREE + 2))


def least_error_bandwidth(power: Floats, noise: Floats, length: float, widest: float) -> float:
    """Return the bandwidth up to `widest` that minimises Σ (1 − H)² (power − noise) + H² noise.

    H is the `response`, and the spectra are given at the offsets 0, 1, 2, … over `length`. The
    first term is what the fit misses, and the second the noise that it lets in.
    """
    n_candidates = int(CANDIDATES * np.log2(max(widest * length, 1))) + 1
    candidates = widest * 2 ** (-np.arange(n_candidates)[::-1] / CANDIDATES)
    firsts = np.unique(np.geomspace(1, len(power), POOLS).astype(int)) - 1
    offsets = (firsts + np.r_[firsts[1:], len(power)] - 1) / (2 * length)
    wanted, unwanted = np.add.reduceat([power - noise, noise], firsts, axis=1)
    passed = response(offsets, candidates[:, None])
    return float(candidates[np.argmin((1 - passed) ** 2 @ wanted + passed**2 @ unwanted)])


def fit_amplitudes(signal: Floats, carriers: Floats, weight: Floats, bandwidth: float) -> Floats:
    """Minimise Σ weight (signal − Σ amplitude carrier)² + the roughness of the amplitudes.

    `signal` is (n_channels, n_times), `carriers` (n_carriers, n_times) of mean square 1 or 0, and
    the result (n_carriers, n_channels, n_times). Amplitudes that are polynomials up to `DEGREE` are
    not rough, and come out exactly. Where `weight` is 1, all others follow `response`.
    """
    n_times = signal.shape[1]
    spacing = int(np.clip(1 / (KNOTS * bandwidth), 1, n_times))
    basis, weighted = _cubic_pieces(spacing), carriers * weight
    matrix = _gram_bands(weighted, carriers, basis)
    _add_roughness(matrix, spacing, bandwidth)
    right = np.stack([_project(signal * carrier, basis) for carrier in weighted], axis=2)
    bands = matrix.reshape(len(matrix), -1)
    solved = solveh_banded(bands, right.reshape(len(signal), -1).T, lower=True, check_finite=False)
    coefficients = solved.T.reshape(right.shape).transpose(2, 0, 1)
    pieces = sliding_window_view(coefficients, 4, axis=2).copy()
    return (pieces @ basis.T).reshape(len(carriers), len(signal), -1)[..., :n_times]


def _cubic_pieces(spacing: int) -> Floats:
    """Return the four cubic B-splines that meet between two knots, as (spacing, 4)."""
    u = (np.arange(spacing) + 0.5) / spacing
    v = 1 - u
    return np.column_stack([v**3, 4 - 3 * u**2 * (1 + v), 4 - 3 * v**2 * (1 + u), u**3]) / 6


def _segment_sums(values: Floats, columns: Floats) -> Floats:
    """Multiply each run of `len(columns)` steps with the columns. The last run may be short."""
    n_whole, n_left = divmod(values.shape[-1], len(columns))
    split = n_whole * len(columns)
    sums = values[..., :split].reshape(*values.shape[:-1], n_whole, len(columns)) @ columns
    if not n_left:
        return sums
    return np.concatenate([sums, values[..., None, split:] @ columns[:n_left]], axis=-2)


def _project(values: Floats, basis: Floats) -> Floats:
    """Return each channel's inner product with each B-spline, as (n_channels, n_knots)."""
    sums = _segment_sums(values, basis)
    n_segments = sums.shape[1]
    products = np.zeros((len(values), n_segments + 3))
    for piece in range(4):
        products[:, piece : piece + n_segments] += sums[..., piece]
    return products


def _gram_bands(weighted: Floats, carriers: Floats, basis: Floats) -> Floats:
    """Return the lower bands of the normal equations, as (n_bands, n_knots, n_carriers)."""
    n_carriers, n_segments = len(carriers), -(-carriers.shape[1] // len(basis))
    pairs = [(early, late) for early in range(4) for late in range(early, 4)]
    products = np.column_stack([basis[:, early] * basis[:, late] for early, late in pairs])
    matrix = np.zeros((4 * n_carriers, n_segments + 3, n_carriers))
    for one, other in itertools.combinations_with_replacement(range(n_carriers), 2):
        sums = _segment_sums(weighted[one] * carriers[other], products)
        for (early, late), values in zip(pairs, sums.T, strict=True):
            for column, row in {(one, other), (other, one)}:
                if (band := (late - early) * n_carriers + row - column) >= 0:
                    matrix[band, early : early + n_segments, column] += values
    return matrix


def _add_roughness(matrix: Floats, spacing: int, bandwidth: float) -> None:
    """Add the squared differences of the coefficients, weighted to halve a tone at the band's edge.

    A difference multiplies that tone by 2 sin(π f), and the spline by sinc⁴(f), where f is its
    frequency in cycles a knot.
    """
    _, n_knots, n_carriers = matrix.shape
    edge = np.clip(spacing * bandwidth / 2, LOWEST_EDGE, 0.5)
    penalty = spacing * np.sinc(edge) ** 8 / (2 * np.sin(np.pi * edge)) ** (2 * DEGREE + 2)
    stencil = np.poly(np.ones(DEGREE + 1))
    for early, late in itertools.combinations_with_replacement(range(DEGREE + 2), 2):
        rows = slice(early, early + n_knots - DEGREE - 1)
        matrix[(late - early) * n_carriers, rows] += penalty * stencil[early] * stencil[late]
    matrix[0] += JITTER * spacing
