"""The power of rows in bands of frequency, for the fine spectrum and the holospectrum.

The Fourier transform is our own. It takes eight rows side by side, which makes it several times as
fast as SciPy's on short rows, and a row's result does not depend on the other seven.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skvemd._compiler.jit import inlined, kernel, same_types, step
from skvemd._compiler.kept import kept
from skvemd._compiler.memory import aligned_empty, in_vectors
from skvemd._compiler.simd import LANES, QUAD, Lanes, gather, lanes, load, row, store
from skvemd._features.steps.triangles import Triangles, make_triangles, means_under
from skvemd._kernels.long_spectrum import long_periodogram
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

# Each end fades over this share of the length: enough to stop a jump there from leaking far.
TAPER = 0.05
_LONGEST_OWN = 2**14  # eight longer rows do not fit the cache


class _Plan(NamedTuple):
    """How rows of n values are transformed. An even n is taken as n / 2 complex points."""

    n: int
    radices: Integers  # the factors of the number of points
    turns: Floats  # (n, 2): exp(−2πi k / n)
    places: Integers  # where each term of the points' transform ends up


def band_edges(bands: Floats) -> list[tuple[float, float]]:
    """Return where each of (n_bands, 2) centres and reaches has half its weight."""
    return [(max(f - reach / 2, 0.0), min(f + reach / 2, 0.5)) for f, reach in bands.tolist()]


def empty_rows(n_samples: int, n_rows: int, n_times: int) -> Floats:
    """Allocate the rows that `write_tapered` fills and `band_powers` reads."""
    # An odd number of vectors keeps eight rows out of each other's places in the cache.
    return aligned_empty(n_samples, n_rows, in_vectors(fft.next_fast_len(n_times, True)) | LANES)


@step
def write_tapered(values: Floats, padded: Floats) -> None:
    """Copy a row with its ends faded linearly, and zeros after it."""
    n_times, whole = len(values), len(values) & -LANES
    for t in range(0, whole, LANES):
        store(padded, t, load(values, t))
    for t in range(whole, len(padded), LANES):
        store(padded, t, 0.0)
    for t in range(whole, n_times):
        padded[t] = values[t]
    slope = 1 / (TAPER * n_times)
    for t in range(int(TAPER * n_times + 0.5)):
        padded[t] *= (t + 0.5) * slope
        padded[n_times - 1 - t] *= (t + 0.5) * slope


def band_powers(padded: Floats, n_times: int, bands: Floats) -> Floats:
    """Return each row's periodogram, averaged over triangles: (n_samples, n_rows, n_bands).

    `bands` holds their centres and reaches in cycles a step.
    """
    n = fft.next_fast_len(n_times, True)
    triangles, powers = _bands(n, bands.tobytes()), np.empty((*padded.shape[:2], len(bands)))
    if n > _LONGEST_OWN:
        for index in np.ndindex(padded.shape[:2]):
            powers[index] = means_under(long_periodogram(padded[index][:n], n), triangles)
        return powers
    work = aligned_empty(3 * padded.shape[2] + LANES, LANES)
    tiles, rows = work.reshape(-1, QUAD, LANES), powers.reshape(-1, len(bands))
    starts = np.empty((1, LANES), np.int32)
    _band_powers(padded.reshape(-1, QUAD), _plan(n), triangles, starts, tiles, work, rows)
    return powers


@kept
def _bands(n: int, bands: bytes) -> Triangles:
    centres, reaches = n * np.frombuffer(bands).reshape(-1, 2).T
    return make_triangles(n // 2 + 1, centres, reaches)


@kept
def _plan(n: int) -> _Plan:
    radices, n_left = [], n if n % 2 else n // 2
    for radix in (5, 3, 4, 2):
        while n_left % radix == 0:
            radices.append(radix)
            n_left //= radix
    radices.sort(key=lambda radix: radix == 4)  # which alone is quick on many short blocks
    places = np.arange(n if n % 2 else n // 2).reshape(radices).T.ravel()
    turns = np.exp(-2j * np.pi / n * np.arange(n)).view(np.float64).reshape(n, 2)
    return _Plan(n, np.array(radices, np.int64), turns, places.astype(np.int64))


@same_types
@kernel
def _band_powers(
    quads: Floats,
    plan: _Plan,
    triangles: Triangles,
    starts: Integers,
    tiles: Floats,
    work: Floats,
    powers: Floats,
) -> None:
    """Do eight rows at a time. `quads` holds the rows, and `tiles` is a view of `work`.

    Entries 2k and 2k + 1 of `work` are the real and the imaginary part of point k.
    """
    (n_rows, n_bands), edges, n_terms = powers.shape, triangles.starts, 0
    pitch, power = QUAD * len(quads) // n_rows, work[2 * plan.n :]
    for band in range(n_bands):
        n_terms = max(n_terms, triangles.first[band] + edges[band + 1] - edges[band])
    for first in range(0, n_rows, LANES):
        count = min(LANES, n_rows - first)
        for lane in range(LANES):
            starts[0, lane] = min(lane, count - 1) * pitch
        offsets = row(starts, 0)
        for k in range((plan.n + QUAD - 1) // QUAD):
            store(tiles, k, gather(quads[first * pitch // QUAD + k :], offsets))
        for k in range(plan.n - 1 if plan.n & 1 else -1, -1, -1):
            store(work, 2 * k, load(work, k))
            store(work, 2 * k + 1, 0.0)
        _transform(plan, work)
        _square(plan, work, n_terms, power)
        for band in range(n_bands):
            weights, terms = triangles.weights[edges[band] :], power[triangles.first[band] :]
            width = edges[band + 1] - edges[band]
            a, b = lanes(0.0), (width & 1) * weights[width - 1] * load(terms, width - 1)
            for k in range(0, width - 1, 2):
                a, b = a + weights[k] * load(terms, k), b + weights[k + 1] * load(terms, k + 1)
            store(work, 0, a + b)
            for lane in range(count):
                powers[first + lane, band] = work[0, lane]


@inlined
def _load_point(points: Floats, k: int) -> tuple[Lanes, Lanes]:
    return load(points, 2 * k), load(points, 2 * k + 1)


@inlined
def _store_turned(points: Floats, k: int, re: Lanes, im: Lanes, turns: Floats, turn: int) -> None:
    cosine, sine = turns[turn, 0], turns[turn, 1]
    store(points, 2 * k, re * cosine - im * sine)
    store(points, 2 * k + 1, re * sine + im * cosine)


@step
def _transform(plan: _Plan, points: Floats) -> None:
    """Transform in place, by Gentleman and Sande's decimation in frequency."""
    n_points = size = len(plan.places)
    for index in range(len(plan.radices)):
        radix = plan.radices[index]
        span, pace = size // radix, plan.n // size
        if radix == 4:
            _split_in_four(points, n_points, span, plan.turns, pace)
        else:
            for start in range(0, n_points, size):
                _split(points[2 * start :], radix, span, plan.turns, pace)
        size = span


@step
def _split_in_four(points: Floats, n_points: int, span: int, turns: Floats, pace: int) -> None:
    for start in range(0, n_points, 4 * span):
        for j in range(span):
            k = start + j
            (a, ai), (b, bi) = _load_point(points, k), _load_point(points, k + span)
            (c, ci), (d, di) = _load_point(points, k + 2 * span), _load_point(points, k + 3 * span)
            a, ai, c, ci = a + c, ai + ci, a - c, ai - ci
            b, bi, d, di = b + d, bi + di, b - d, bi - di
            store(points, 2 * k, a + b)
            store(points, 2 * k + 1, ai + bi)
            _store_turned(points, k + span, c + di, ci - d, turns, j * pace)
            _store_turned(points, k + 2 * span, a - b, ai - bi, turns, 2 * j * pace)
            _store_turned(points, k + 3 * span, c - di, ci + d, turns, 3 * j * pace)


@inlined
def _split(points: Floats, radix: int, span: int, turns: Floats, pace: int) -> None:
    """Split by 2, 3 or 5. Terms q and radix − q share their products."""
    for j in range(span):
        first, first_i = _load_point(points, j)
        if radix == 2:
            b, bi = _load_point(points, j + span)
            _store_turned(points, j, first + b, first_i + bi, turns, 0)
            _store_turned(points, j + span, first - b, first_i - bi, turns, j * pace)
            continue
        (a, ai), (z, zi) = (
            _load_point(points, j + span),
            _load_point(points, j + (radix - 1) * span),
        )
        a, ai, z, zi = a + z, ai + zi, a - z, ai - zi
        b = bi = y = yi = lanes(0.0)
        if radix == 5:
            (b, bi), (y, yi) = _load_point(points, j + 2 * span), _load_point(points, j + 3 * span)
            b, bi, y, yi = b + y, bi + yi, b - y, bi - yi
        _store_turned(points, j, first + a + b, first_i + ai + bi, turns, 0)
        for q in range(1, radix // 2 + 1):
            near, far = turns[q * span * pace], turns[2 * q * span * pace]
            even, even_i = first + near[0] * a + far[0] * b, first_i + near[0] * ai + far[0] * bi
            odd, odd_i = near[1] * z + far[1] * y, near[1] * zi + far[1] * yi
            _store_turned(points, j + q * span, even - odd_i, even_i + odd, turns, q * j * pace)
            q = radix - q
            _store_turned(points, j + q * span, even + odd_i, even_i - odd, turns, q * j * pace)


@step
def _square(plan: _Plan, points: Floats, n_terms: int, power: Floats) -> None:
    """Write the squared sizes of the first terms of the real rows' transforms."""
    places, n_points = plan.places, len(plan.places)
    for k in range(n_terms):
        re, im = _load_point(points, places[k if k < n_points else 0])
        if n_points < plan.n:  # part the transforms of the even and the odd values, and join them
            other, other_im = _load_point(points, places[n_points - k if k else 0])
            odd, odd_im, turn = im + other_im, other - re, plan.turns[k]
            re = 0.5 * (re + other + odd * turn[0] - odd_im * turn[1])
            im = 0.5 * (im - other_im + odd * turn[1] + odd_im * turn[0])
        store(power, k, re * re + im * im)
