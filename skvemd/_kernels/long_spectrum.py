"""The periodogram of a row that is too long for the processor's cache."""

import math

import numpy as np
from scipy import fft

from skvemd._types import Floats


def long_periodogram(row: Floats, n: int) -> Floats:
    """Return the squared sizes of ``rfft(row, n)``, two to three times as fast.

    The row is folded into a matrix, whose columns and then rows are transformed (Bailey's four
    steps). Term k + n_rows·j of the spectrum ends up in row k and column j.
    """
    n_rows = _middle_divisor(n)
    n_columns, n_inner = n // n_rows, _middle_divisor(n // n_rows)
    padded = row if len(row) == n else np.pad(row, (0, n - len(row)))
    terms = fft.rfft(padded.reshape(n_rows, -1, n_inner), axis=0)
    angles = -2j * np.pi / n * np.arange(len(terms))[:, np.newaxis, np.newaxis]
    terms *= np.exp(angles * np.arange(n_inner))  # two small tables in place of one large one
    terms *= np.exp(angles * np.arange(0, n_columns, n_inner)[:, np.newaxis])
    parts = fft.fft(terms.reshape(-1, n_columns), overwrite_x=True).view(np.float64)
    np.square(parts, out=parts)
    power = np.add(parts[:, ::2], parts[:, 1::2], out=parts[:, ::2])
    n_needed = n_columns // 2 + 1
    mirrored = power[n_rows - len(power) : 0 : -1, ::-1]  # the rows that a real transform omits
    return np.hstack([power[:, :n_needed].T, mirrored[:, :n_needed].T]).ravel()[: n // 2 + 1]


def _middle_divisor(n: int) -> int:
    return next(k for k in range(math.isqrt(n), 0, -1) if n % k == 0)
