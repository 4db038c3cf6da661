"""Step 2(B)(a, b) of Algorithm 1: project the mode and find the extrema.

Extrema are sign changes of the projection's steps. A plateau from sample i to j counts once, at
(i + j) // 2; the ends and plateaus at the ends do not count, unless the signal is periodic.
"""

from skvemd._compiler.jit import inlined, looping_step, step
from skvemd._compiler.simd import (
    LANES,
    append_bits,
    load,
    load_quad,
    pack_bits,
    spread,
    store,
    store_bits,
    tile,
)
from skvemd._types import Floats, Integers

NO_NEGATIVE_INDICES = True

WORD = 64  # steps whose signs share one integer

# A projected step this small is rounding, as where a direction cancels two equal channels.
# Modes are scaled to a peak near 1, so it is relative to the signal.
TIE = 2.0**-50


@looping_step
def take_steps(
    mode: Floats, start: int, stop: int, periodic: bool, floor: float, steps: Floats
) -> None:
    """Set ``steps[c, t] = mode[c, start + t + 1] - mode[c, start + t]``, padded with zeros.

    Where two steps in a row are at most `floor` in all channels, the mode is flat but for
    rounding, and both become zero.
    """
    n_channels, n_steps = mode.shape[0], stop - start - 1
    may_be_flat = True
    for c in range(n_channels):
        values, row, n_small = mode[c, start:stop], steps[c], 0
        for t in range(n_steps):
            row[t] = move = values[t + 1] - values[t]
            n_small += abs(move) <= floor
        may_be_flat &= n_small > 1
        for t in range(n_steps, (n_steps // WORD + 1) * WORD, LANES):
            store(row, t, 0.0)
        if periodic:
            row[n_steps] = values[0] - values[n_steps]
    if may_be_flat:
        _flatten(steps, n_steps, floor)


@step
def _flatten(steps: Floats, n_steps: int, floor: float) -> None:
    for first in range(0, n_steps - 1, LANES):
        small = 255 >> max(first + LANES - (n_steps - 1), 0)  # a bit for each pair of steps
        for c in range(len(steps)):
            for t in range(first, first + 2):
                move = load(steps[c], t)
                small &= pack_bits(move <= floor) & pack_bits(move >= -floor)
            if not small:
                break
        for lane in range(LANES if small else 0):
            for c in range(len(steps) * (small >> lane & 1)):
                steps[c, first + lane] = steps[c, first + lane + 1] = 0.0


@step
def mark_signs(
    steps: Floats, n_steps: int, axis: float, rising: Integers, falling: Integers
) -> None:
    """Do what `project_signs` does, for one channel and one direction."""
    for word in range((n_steps + WORD - 1) // WORD):
        up = down = 0
        for bit in range(0, WORD, LANES):
            projected = axis * load(steps, word * WORD + bit)
            up |= pack_bits(projected > TIE) << bit
            down |= pack_bits(projected < -TIE) << bit
        rising[word], falling[word] = up, down


@step
def project_signs(
    steps: Floats, n_steps: int, axes: Floats, rising: Integers, falling: Integers
) -> None:
    """Mark, a bit a step, where the projections on four directions rise and fall.

    `axes` is (n_channels, 4), a direction a column.
    """
    n_bytes = (n_steps + WORD - 1) // WORD * (WORD // LANES)
    if len(axes) == 3:  # then the axes stay in registers
        x, y, z = spread(load_quad(axes, 0)), spread(load_quad(axes, 1)), spread(load_quad(axes, 2))
        for byte in range(n_bytes):
            t = byte * LANES
            projected = x * load(steps[0], t) + y * load(steps[1], t) + z * load(steps[2], t)
            store_bits(rising, byte, projected > TIE)
            store_bits(falling, byte, projected < -TIE)
        return
    for byte in range(0, n_bytes, 2):  # two share each read of the axes
        projected = later = tile(0.0)
        for c in range(axes.shape[0]):
            axis = spread(load_quad(axes, c))
            projected = projected + axis * load(steps[c], byte * LANES)
            later = later + axis * load(steps[c], (byte + 1) * LANES)
        store_bits(rising, byte, projected > TIE)
        store_bits(falling, byte, projected < -TIE)
        store_bits(rising, byte + 1, later > TIE)
        store_bits(falling, byte + 1, later < -TIE)


@inlined
def _sign(rising: Integers, falling: Integers, t: int) -> int:
    return int((rising[t >> 6] >> (t & 63)) & 1) - int((falling[t >> 6] >> (t & 63)) & 1)


@inlined
def _move_first_to_end(positions: Integers, count: int, n_times: int) -> None:
    first = positions[0]
    for k in range(count - 1):
        positions[k] = positions[k + 1]
    positions[count - 1] = first + n_times


@inlined
def list_extrema(
    rising: Integers,
    falling: Integers,
    n_steps: int,
    periodic: bool,
    maxima: Integers,
    minima: Integers,
) -> tuple[int, int]:
    """Turn the signs of one projection's steps into sorted positions, and count them."""
    n_maxima = n_minima = 0
    last_sign, last_step = 0, -1  # the latest step that was not flat
    if periodic:
        while last_step > -n_steps and _sign(rising, falling, n_steps + last_step) == 0:
            last_step -= 1
        last_sign = _sign(rising, falling, n_steps + last_step)
    else:
        last_sign = _sign(rising, falling, 0)

    for first in range(0, n_steps, WORD):
        up, down = rising[first >> 6], falling[first >> 6]
        length = min(WORD, n_steps - first)
        no_plateau = (up | down) == ~(-2 << (length - 1))
        if no_plateau and last_step == first - 1 and last_sign != 0:
            peaks = down & ((up << 1) | int(last_sign > 0))
            troughs = up & ((down << 1) | int(last_sign < 0))
            if peaks | troughs:
                n_maxima = append_bits(maxima, n_maxima, peaks, first)
                n_minima = append_bits(minima, n_minima, troughs, first)
            last_step = first + length - 1
            last_sign = 2 * int((up >> (length - 1)) & 1) - 1
        elif up | down:
            for t in range(first, first + length):
                sign = _sign(rising, falling, t)
                if sign != 0:
                    # Write first and count after: the signs are too random to branch on.
                    maxima[n_maxima] = minima[n_minima] = (last_step + 1 + t) // 2
                    n_maxima += int(last_sign - sign == 2)
                    n_minima += int(sign - last_sign == 2)
                    last_sign, last_step = sign, t

    if periodic and n_maxima > 0:  # a plateau across the ends may have its middle before 0
        if maxima[0] < 0:
            _move_first_to_end(maxima, n_maxima, n_steps)
        if minima[0] < 0:
            _move_first_to_end(minima, n_minima, n_steps)
    return n_maxima, n_minima
