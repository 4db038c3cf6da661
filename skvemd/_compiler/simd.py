"""Short vectors for kernels, defined by what they do in NumPy.

A spline solve is a recurrence, which no compiler vectorises. The kernels therefore solve eight
envelopes side by side and say so with the values below. `lowering` compiles each function of this
file to LLVM vector instructions, which exist on every processor; with the JIT off they run as
written here.

========  ======  ====================================================
Lanes     (8,)    one number for each of eight envelopes
Tile      (4, 8)  four channels of eight envelopes
Quad      (4,)    four channels at one time
Index     (8,)    one integer for each of eight envelopes
========  ======  ====================================================

They support ``+ - * /`` and ``< <= > >=`` and broadcast as arrays of these shapes do. Arrays are
C-contiguous and indices never negative.
"""

from typing import Any, TypeAlias

import numpy as np

from skvemd._types import Floats, Integers

LANES = 8
QUAD = 4
SEARCH = 32  # entries that `count_leading` looks at

Lanes: TypeAlias = Any
Tile: TypeAlias = Any
Quad: TypeAlias = Any
Index: TypeAlias = Any

_LANE = np.arange(LANES)


def lanes(value: float) -> Lanes:
    """Repeat a number in every lane."""
    return np.full(LANES, float(value))


def lane_numbers() -> Lanes:
    """Return 0 to 7."""
    return _LANE.astype(np.float64)


def tile(value: float) -> Tile:
    """Repeat a number in every lane and channel."""
    return np.full((QUAD, LANES), float(value))


def narrow(value: Tile) -> Tile:
    """Zero the fourth channel, which compiled arithmetic then skips: add nothing to it."""
    return np.vstack([value[:3], np.zeros(LANES)])


def load(array: Floats, k: int) -> Lanes | Tile:
    """Read entry k of an (n, 8) or (n, 4, 8) array, or entries k to k + 7 of a 1-D one.

    An array of shape (n, 1, 3, 8) holds narrow tiles: see `narrow`.
    """
    if array.ndim == 4:
        return narrow(array[k, 0])
    return (array[k : k + LANES][_LANE] if array.ndim == 1 else array[k]).copy()


def store(array: Floats, k: int, value: Lanes | Tile) -> None:
    """Write where `load` reads."""
    if array.ndim == 4:
        value = np.broadcast_to(value, (QUAD, LANES))[:3]
    array[k + _LANE if array.ndim == 1 else k] = value


def load_positions(array: Integers, k: int) -> Lanes:
    """Read entries k to k + 7 of an int32 list."""
    return array[k + _LANE].astype(np.float64)


def fill_positions(array: Integers, k: int, value: int) -> None:
    """Set entries k to k + 7 of an int32 list."""
    array[k + _LANE] = value


def pick(array: Floats, k: Index) -> Lanes | Tile:
    """Read like `load`, each lane from its own entry: ``array[k[lane], ..., lane]``."""
    return narrow(array[k, 0, :, _LANE].T) if array.ndim == 4 else array[k, ..., _LANE].T


def load_quad(array: Floats, k: int) -> Quad:
    """Read row k of an (n, 4) array."""
    return array[k].copy()


def store_quad(array: Floats, k: int, value: Quad) -> None:
    """Write row k of an (n, 4) array."""
    array[k] = value


def prefetch(array: Floats, k: int) -> None:
    """Ask the processor to fetch row k of an (n, 4) array, which need not exist."""


def spread(value: Quad) -> Tile:
    """Repeat four numbers in every lane."""
    return np.repeat(value[:, None], LANES, axis=1)


def column(table: Integers, k: int | Index) -> Index:
    """Read entry k of each row of an (8, n) table."""
    return table[_LANE, k].astype(np.int64)


def interleave(table: Integers, k: int, out: Integers) -> None:
    """Copy columns k to k + 7 of an (8, n) int32 table to rows of an (n, 8) one, for `row`.

    A row is quicker to read than a column. It holds the entries times 4, as `gather` needs them.
    """
    out[k + _LANE] = QUAD * table[:, k + _LANE].T


def store_row(table: Integers, k: int, positions: Lanes) -> None:
    """Round positions down, and write them as row k of a table that `interleave` could fill."""
    table[k] = QUAD * positions.astype(np.int32)


def row(table: Integers, k: int) -> Index:
    """Read what was column k before `interleave`, to `gather` from or add to an (n, 4) array."""
    return table[k].astype(np.int64) // QUAD


def row_positions(table: Integers, k: int) -> Lanes:
    """Read like `row`, but as floats."""
    return table[k] / QUAD


def gather(array: Floats, rows: Index) -> Lanes | Tile:
    """Give each lane one row of an (n,) or (n, 4) array."""
    return array[rows].T


def gather_first(array: Floats, rows: Index) -> Lanes:
    """Give each lane the first channel of one row of an (n, 4) array."""
    return array[rows, 0]


def scatter_add(array: Floats, rows: Index, value: Tile | Lanes) -> None:
    """Add each lane to one row of an (n, 4) array, or to its first channel; rows may repeat."""
    np.add.at(array if value.ndim == 2 else array[:, 0], rows, value.T)


def scatter_add_pair(array: Floats, rows: Index, first: Tile, second: Tile) -> None:
    """Do as `scatter_add` does with `first`, and add `second` to the rows after those."""
    np.add.at(array, rows, first.T)
    np.add.at(array, rows + 1, second.T)


def sum_channels(value: Tile) -> Lanes:
    """Add up the four channels."""
    return value.sum(axis=0)


def sum_lanes(value: Tile | Lanes) -> Quad | float:
    """Add up the eight lanes."""
    return value.sum(axis=-1)


def max_lanes(value: Lanes) -> float:
    """Return the largest of the eight lanes, of which none is NaN."""
    return value.max()


def where(condition: Lanes, if_true: Lanes | float, if_false: Lanes | float) -> Lanes:
    """Choose lane by lane, or between quads channel by channel."""
    return np.where(condition, if_true, if_false)


def root(value: Lanes) -> Lanes:
    """Take the square root of each lane."""
    return np.sqrt(value)


def store_bits(array: Integers, k: int, condition: Tile) -> None:
    """Pack each channel of a comparison into byte k of one row of a (4, n) int64 array."""
    array.view(np.uint8)[:, k] = np.packbits(condition, axis=1, bitorder="little")[:, 0]


def pack_bits(condition: Lanes) -> int:
    """Pack a comparison into a byte, lane 0 lowest."""
    return np.packbits(condition, bitorder="little").astype(np.int64)[0]


def append_bits(array: Integers, count: int, word: int, first: int) -> int:
    """Append ``first + i`` to an int32 list for each set bit i of a word; return the new count.

    At most 32 bits may be set. So as to branch less, it may spoil the 32 entries from `count` on.
    """
    positions = [first + i for i in range(64) if int(word) >> i & 1]
    array[count + np.arange(32)] = positions + [2**30] * (32 - len(positions))
    return count + len(positions)


def count_leading(array: Integers, k: int, limit: int) -> int:
    """Count the int32 entries from k on that are at most `limit`, up to `SEARCH` in a row."""
    return int(np.cumprod(array[k + np.arange(SEARCH)] <= limit).sum())
