"""The limit of masked sifting for infinitely many directions, as a bank of filters.

The mean over all phases of a spline of degree d is a linear filter. For a tone at ν times the
mask's frequency, its gain is

    G_d(ν) = sinc^(d+1)(ν) / Σ_k sinc^(d+1)(ν + k).

With C channels and order n, the local mean has G = G_3 / C + G_(2n−1) (1 − 1/C). N sifts take
(1 − G)^N of the tone, so a mask leaves L = 1 − (1 − G)^N of it. docs/method.md derives this.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.interpolate import BSpline
from scipy.optimize import brentq

from skvemd._kernels.masked.filter_bank import N_AROUND
from skvemd._types import Floats

# The taps are cut off where that changes the gain by about this. They fade out over the last
# share of their reach, so that the change is far smaller away from the cut-off.
_GAIN_ERROR, _FADE = 1e-3, 0.25
# L has a corner at the Nyquist frequency, which the taps of a fast mask need this reach to follow.
_LEAST_REACH = 23
# A filter reads so few steps that aliasing and interpolation err by up to this share of a tone.
_STRIDE_ERROR = 2e-5
_TABLE = np.arange(1024) / 32  # the values of ν at which those errors are judged
_N_EARLIER = 4  # masks whose damping is counted on; the others only lower the errors


class Response(NamedTuple):
    """All that the gain of a mask depends on, besides its frequency."""

    order: int
    n_channels: int
    n_sifts: int

    def left(self, nu: Floats) -> Floats:
        """Return L(ν), the share of a tone that the mask leaves to slower IMFs."""
        along = 1 / self.n_channels
        gain = along * _spline_gain(nu, 3) + (1 - along) * _spline_gain(nu, 2 * self.order - 1)
        return 1 - (1 - gain) ** self.n_sifts


def _spline_gain(nu: Floats, degree: int) -> Floats:
    """Return G_d(ν). By Poisson's formula, the sum is the spectrum of a sampled B-spline."""
    at_knots = np.polynomial.chebyshev.chebval(np.cos(2 * np.pi * nu), _cosine_terms(degree))
    return np.square(np.sinc(nu)) ** ((degree + 1) // 2) / at_knots


@functools.cache
def _cosine_terms(degree: int) -> Floats:
    half = (degree + 1) // 2
    values = BSpline.basis_element(np.arange(-half, half + 1))(np.arange(half))
    return np.append(values[0], 2 * values[1:])


@functools.lru_cache(maxsize=64)
def half_point(response: Response) -> float:
    """Return the ν at which a mask leaves a half: its cut-off over its frequency."""
    return float(brentq(lambda nu: response.left(nu) - 0.5, 0, 1))


def make_taps(frequency: float, response: Response) -> Floats:
    """Return the symmetric taps whose gain is L, for a mask in cycles a point."""
    return _cut_taps(frequency, count_reach(frequency, response), response)


def count_reach(frequency: float, response: Response) -> int:
    """Return how many points those taps reach to each side."""
    return max(math.ceil(_count_cycles(response) / frequency), _LEAST_REACH)


def _cut_taps(frequency: float, reach: int, response: Response) -> Floats:
    size, lags = 1 << (4 * reach).bit_length(), np.arange(-reach, reach + 1)
    taps = fft.irfft(response.left(fft.rfftfreq(size) / frequency))[lags]
    taps *= np.sin(np.pi / 2 * np.minimum((1 - np.abs(lags) / (reach + 1)) / _FADE, 1)) ** 2
    return taps / taps.sum()  # so that a level, and by symmetry a slope, is left exactly


@functools.lru_cache(maxsize=64)
def _count_cycles(response: Response) -> int:
    """Return how many cycles of a mask its taps must reach to each side."""
    frequency, size, n_cycles = 1 / 8, 2048, 4
    exact = response.left(fft.rfftfreq(size) / frequency)
    while True:
        gain = np.abs(fft.rfft(_cut_taps(frequency, 8 * n_cycles, response), size))
        if np.abs(gain - exact).max() <= _GAIN_ERROR:
            return n_cycles
        n_cycles += 1


def choose_stride(frequencies: Sequence[float], response: Response) -> int:
    """Return the steps between the points that the last of some falling masks is applied to.

    It is 2^k or 3·2^k, so that the weights of the interpolation repeat soon.
    """
    *earlier, frequency = frequencies
    nu, left = _TABLE[_TABLE * frequency <= 0.5], _tabulate(response)
    present = np.ones(len(nu))
    for other in earlier[-_N_EARLIER:]:
        present *= np.interp(nu * (frequency / other), _TABLE, left)
    longest = 0.25 / frequency
    candidates = {factor << k for factor in (1, 3) for k in range(int(longest).bit_length())}
    for stride in sorted((each for each in candidates if 1 < each <= longest), reverse=True):
        cycles = nu * (frequency * stride)  # a point
        folded = np.abs(cycles - np.rint(cycles))
        kept = present * np.interp(folded / (frequency * stride), _TABLE, left)
        # Lagrange's remainder midway between two points; above half a cycle all is wrong.
        bound = math.comb(2 * N_AROUND, N_AROUND) * (np.sin(np.pi * folded) / 2) ** (2 * N_AROUND)
        if (kept * np.where(cycles < 0.5, 2 * bound, 1)).max() <= _STRIDE_ERROR:
            return stride
    return 1


@functools.lru_cache(maxsize=64)
def _tabulate(response: Response) -> Floats:
    return response.left(_TABLE)
