"""Sets of projection directions (section II-A of the paper)."""

import itertools
import math

import numpy as np
from scipy.special import ndtri

from skvemd._compiler.kept import kept
from skvemd._input.checks import (
    MAX_DIRECTION_ENTRIES,
    MAX_DIRECTIONS,
    MAX_PRIME_BASE,
    check_integer,
    warn,
)
from skvemd._types import Floats, Integers

# Evening out takes about eight rounds, each an SVD. From some 600 channels on it gets fewer, since
# they would take minutes. The directions then still span all channels.
_MOST_ROUNDS, _MOST_OPERATIONS = 50, 4 * 10**9


def hammersley_directions(n_directions: int, n_channels: int = 3, prime_base: int = 2) -> Floats:
    """Spread unit vectors evenly over the sphere.

    Three channels give the paper's set: for m = 0 ... M - 1 the azimuth is 2πm / M and the height
    2 z_b(m) - 1, with z_b the radical inverse in base b. One channel has the single direction 1,
    and two have even angles on half a circle, whatever the base. More channels get a
    low-discrepancy set that is made isotropic, so that it sees every oscillation equally well.

    Parameters
    ----------
    n_directions : int
        The paper's M.
    n_channels : int, default=3
        The dimension of the space.
    prime_base : int, default=2
        The paper's b: any prime, best well below `n_directions`.

    Returns
    -------
    ndarray of shape (n_directions, n_channels)
        One unit vector a row. With one channel the shape is (1, 1).

    Examples
    --------
    >>> from skvemd import hammersley_directions
    >>> hammersley_directions(4)[:, 2]
    array([-1. ,  0. , -0.5,  0.5])
    """
    n_channels = check_integer("n_channels", n_channels, 1)
    n_directions = check_n_directions(n_directions, n_channels)
    prime_base = check_prime_base(prime_base)
    if n_channels == 3 and prime_base > 2 and n_directions < 2 * prime_base:
        warn(
            f"prime_base={prime_base} is so near n_directions={n_directions} that the directions "
            "lie on one spiral and cover the sphere badly. Use a smaller base or more directions."
        )
    return _hammersley(n_directions, n_channels, prime_base).copy()


def rehman_directions(n_directions: int, n_channels: int) -> Floats:
    """Return the directions of Rehman and Mandic's ``memd.m``."""
    if n_channels == 1:
        return np.ones((1, 1))
    return _rehman(check_n_directions(n_directions, n_channels), n_channels).copy()


@kept
def _rehman(n_directions: int, n_channels: int) -> Floats:
    index = np.arange(1, n_directions + 1)
    inverses = [_radical_inverse(index, base) for base in _primes(2, n_channels - 1)]
    cube = 2 * np.column_stack([(index + 0.5) / n_directions, *inverses]) - 1
    if n_channels == 3:
        return _on_sphere(inverses[0], np.minimum(cube[:, 0], 1))
    cube[:, -1] = np.abs(cube[:, -1])
    cube[~cube.any(axis=1), 0] = 1  # the centre of the square, for two channels and M = 3
    return unit_rows(cube)


def unit_rows(vectors: Floats) -> Floats:
    """Scale non-zero rows of any size to length 1."""
    vectors = vectors / np.abs(vectors).max(axis=1, keepdims=True)
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def check_n_directions(value: object, n_channels: int) -> int:
    """Return a number of directions that is within the limits."""
    n_directions = check_integer("n_directions", value, 1, MAX_DIRECTIONS)
    if n_directions * n_channels > MAX_DIRECTION_ENTRIES:
        raise ValueError(
            f"n_directions={n_directions} times {n_channels} channels is over the limit of "
            f"{MAX_DIRECTION_ENTRIES:,}. Use fewer, and check that channels are on the right axis."
        )
    return n_directions


def check_prime_base(value: object) -> int:
    """Return a prime."""
    base = check_integer("prime_base", value, 2, MAX_PRIME_BASE)
    if (prime := _primes(base, 1)[0]) != base:
        raise ValueError(f"prime_base must be a prime, such as 2, 3 or {prime}; got {base}.")
    return base


def _primes(start: int, count: int) -> list[int]:
    primes = (n for n in itertools.count(start) if all(n % k for k in range(2, math.isqrt(n) + 1)))
    return list(itertools.islice(primes, count))


def _radical_inverse(index: Integers, base: int) -> Floats:
    """Mirror the digits of each index at the point: equation (4) of the paper."""
    inverse, place = np.zeros(len(index)), 1.0
    while index.any():
        index, digit = np.divmod(index, base)
        place /= base
        inverse += digit * place
    return inverse


def _on_sphere(turns: Floats, height: Floats) -> Floats:
    radius, azimuth = np.sqrt(1 - height**2), 2 * np.pi * turns
    return np.column_stack([radius * np.cos(azimuth), radius * np.sin(azimuth), height])


@kept
def _hammersley(n_directions: int, n_channels: int, prime_base: int) -> Floats:
    if n_channels == 1:
        return np.ones((1, 1))
    index = np.arange(n_directions)
    if n_channels == 2:
        angle = np.pi * index / n_directions
        return np.column_stack([np.cos(angle), np.sin(angle)])
    if n_channels == 3:
        return _on_sphere(index / n_directions, 2 * _radical_inverse(index, prime_base) - 1)
    return _isotropic_directions(n_directions, n_channels, prime_base)


def _isotropic_directions(n_directions: int, n_channels: int, prime_base: int) -> Floats:
    """Map a Kronecker sequence to the sphere and even out its second moments.

    Halton's coordinates in bases above M are all the same ramp, so they span too few dimensions.
    Multiples of the square roots of distinct primes have no such relation.
    """
    index = np.arange(1, n_directions + 1)
    roots = np.sqrt(_primes(prime_base, n_channels))
    directions = unit_rows(ndtri(np.outer(index, roots) % 1))
    cost = n_directions * n_channels * min(n_directions, n_channels)
    for _ in range(min(_MOST_ROUNDS, _MOST_OPERATIONS // cost)):
        left, lengths, right = np.linalg.svd(directions, full_matrices=False)
        if lengths[0] < 1.01 * lengths[-1]:
            break
        directions = unit_rows(left @ right)
    return directions
