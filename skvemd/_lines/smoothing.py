"""Fit a signal by carriers whose amplitudes change slowly.

This is the filter of Vold and Kalman, with the amplitudes written as penalised cubic splines. Its
unknowns grow with the bandwidth and not with the length, so narrow bands stay well conditioned.
"""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solveh_banded

from skvemd._types import Floats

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
