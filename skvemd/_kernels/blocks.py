"""Read and write four vectors in a row: 32 entries, whose sums need not wait for each other."""

from skvemd._compiler.jit import inlined
from skvemd._compiler.simd import LANES, Lanes, load, store
from skvemd._types import Floats


@inlined
def load_four(row: Floats, t: int) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Read the four vectors from entry t on."""
    return load(row, t), load(row, t + LANES), load(row, t + 2 * LANES), load(row, t + 3 * LANES)


@inlined
def store_four(row: Floats, t: int, a: Lanes, b: Lanes, c: Lanes, d: Lanes) -> None:
    """Write where `load_four` reads."""
    store(row, t, a)
    store(row, t + LANES, b)
    store(row, t + 2 * LANES, c)
    store(row, t + 3 * LANES, d)
