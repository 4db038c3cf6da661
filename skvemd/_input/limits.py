"""Sizes past which a call is refused before it allocates. All are far above real use."""

import math

MAX_DIRECTIONS = 100_000
MAX_DIRECTION_ENTRIES = 2**23  # n_directions * n_channels
MAX_PRIME_BASE = 1_000_000
MAX_IMFS = 128
MAX_SIFTS = 100_000
MAX_NOISE_CHANNELS = 256
MAX_TRIALS = 100_000
MAX_REFERENCES = 64  # of `follow`, whose time grows with their cube
MAX_CVXPY_TIMES = 20_000
MAX_UPSAMPLING = 16  # the rate of windows over that of their log
MAX_ARRAY_BYTES = 2**35


def check_array_size(shape: tuple[int, ...], what: str, cure: str) -> None:
    """Refuse a float64 array that would exceed `MAX_ARRAY_BYTES`."""
    n_bytes = 8 * math.prod(shape)
    if n_bytes > MAX_ARRAY_BYTES:
        raise ValueError(
            f"{what} of shape {shape} would take {n_bytes / 2**30:,.0f} GiB of memory, over the "
            f"limit of {MAX_ARRAY_BYTES // 2**30} GiB. {cure}"
        )
