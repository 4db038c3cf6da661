"""The way in and out of masked sifting: from a signal to rows of four channels, and to a stack."""

import math
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import inlined, step
from skvemd._compiler.simd import (
    LANES,
    QUAD,
    gather,
    load,
    load_quad,
    row,
    store,
    store_quad,
    where,
)
from skvemd._kernels.masked.extension import add_up
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

_SAMPLES_A_PASS = 512  # which stay in the cache from one channel to the next
_NEXT_EIGHT = QUAD * np.arange(LANES, dtype=np.int32)[np.newaxis]  # rows, for `row`


class State(NamedTuple):
    """The signal that is being sifted."""

    rest: Floats  # (2, n_quads, n_times, 4): before and after a mask, by turns
    energy: Floats  # (n_windows,): of what each window left
    centre: Floats  # (n_channels,)
    unit: Floats  # (1,)


class Stack(NamedTuple):
    """Where the part that one mask takes goes."""

    slots: Floats  # (n_slots, n_times * n_channels)
    strides: tuple[int, int]  # of time and of the channels, in the last axis
    slot: int
    is_first: bool  # of the masks that share this slot
    is_last: bool  # of all masks, and so leaves the residue


@step
def begin(signal: Floats, state: State, scratch: Floats) -> None:
    """Centre an (n_times, n_channels) signal, and scale it by a power of two to a peak near 1."""
    (n_times, n_channels), rest, peak = signal.shape, state.rest[0], 0.0
    for start in range(0, n_times, _SAMPLES_A_PASS):
        for c in range(n_channels):
            rows = rest[c >> 2]
            for t in range(start, min(start + _SAMPLES_A_PASS, n_times)):
                rows[t, c & 3] = signal[t, c]
    for quad in range(len(rest)):
        rows = rest[quad]
        low = high = load_quad(rows, 0)
        for t in range(n_times):
            value = load_quad(rows, t)
            low, high = where(value < low, value, low), where(value > high, value, high)
        middle = where(low < high, 0.5 * low + 0.5 * high, low)
        store_quad(scratch, 0, where(high - middle > middle - low, high - middle, middle - low))
        for c in range(QUAD):
            peak = max(peak, scratch[0, c])
        store_quad(state.rest[1, quad], 0, middle)  # until the unit is known
    unit = state.unit[0] = math.ldexp(1.0, min(max(math.frexp(peak)[1], -1000), 1000))
    scale, squares = 1.0 / unit, 0.0 * load_quad(scratch, 0)
    for quad in range(len(rest)):
        rows, middle, total = rest[quad], load_quad(state.rest[1, quad], 0), 0.0 * squares
        for t in range(n_times):
            total = total + (load_quad(rows, t) - middle) * scale
        centre = middle + total / n_times * unit
        shift = (centre - middle) * scale
        for t in range(n_times):
            value = (load_quad(rows, t) - middle) * scale - shift
            store_quad(rows, t, value)
            squares = squares + value * value
        store_quad(scratch, 0, centre)
        for c in range(QUAD * quad, min(QUAD * quad + QUAD, n_channels)):
            state.centre[c] = scratch[0, c & 3]
    state.energy[0] = add_up(squares, scratch)


@inlined
def _hand_over_singly(
    old: Floats, new: Floats, c: int, start: int, stop: int, state: State, stack: Stack
) -> None:
    """Write one channel of some samples."""
    (step_, offset), lane, unit = (stack.strides[0], c * stack.strides[1]), c & 3, state.unit[0]
    imf, residue = stack.slots[stack.slot, offset:], stack.slots[len(stack.slots) - 1, offset:]
    # Reading a fresh page before writing it would cost a second fault.
    for t in range(start, stop if stack.is_first else 0):
        imf[t * step_] = (old[t, lane] - new[t, lane]) * unit
    for t in range(start, 0 if stack.is_first else stop):
        imf[t * step_] += (old[t, lane] - new[t, lane]) * unit
    for t in range(start, stop if stack.is_last else 0):
        residue[t * step_] = new[t, lane] * unit + state.centre[c]


@inlined
def _hand_over_eight(
    old: Floats, new: Floats, quad: int, t: int, state: State, stack: Stack, tiles: Floats
) -> None:
    """Write four channels of the samples t to t + 7, to a stack that has time last."""
    left, unit = gather(new[t:], row(_NEXT_EIGHT, 0)), state.unit[0]
    store(tiles, 0, (gather(old[t:], row(_NEXT_EIGHT, 0)) - left) * unit)
    store(tiles, 1, left)
    imf, residue = stack.slots[stack.slot], stack.slots[len(stack.slots) - 1]
    for c in range(QUAD * quad, min(QUAD * quad + QUAD, len(state.centre))):
        place, taken = t + c * stack.strides[1], load(tiles[0], c & 3)
        store(imf, place, taken if stack.is_first else load(imf, place) + taken)
        if stack.is_last:
            store(residue, place, load(tiles[1], c & 3) * unit + state.centre[c])


@step
def hand_over(
    before: Floats,
    after: Floats,
    start: int,
    stop: int,
    state: State,
    stack: Stack,
    tiles: Floats,
    scratch: Floats,
) -> float:
    """Add what a mask took from a range of samples to its slot; return the energy of the rest."""
    squares = 0.0 * load_quad(after[0], start)
    by_eights = stack.strides[0] == 1 and len(state.centre) > 1
    for first in range(start, stop, _SAMPLES_A_PASS):
        end = min(first + _SAMPLES_A_PASS, stop)
        n_in_eights = (end - first) // LANES * LANES if by_eights else 0
        for quad in range(len(after)):
            old, new = before[quad], after[quad]
            for t in range(first, first + n_in_eights, LANES):
                _hand_over_eight(old, new, quad, t, state, stack, tiles)
            for c in range(QUAD * quad, min(QUAD * quad + QUAD, len(state.centre))):
                _hand_over_singly(old, new, c, first + n_in_eights, end, state, stack)
            for t in range(first, end - 1, 2):
                one, other = load_quad(new, t), load_quad(new, t + 1)
                squares = squares + (one * one + other * other)
            if (end - first) & 1:
                squares = squares + load_quad(new, end - 1) * load_quad(new, end - 1)
    return add_up(squares, scratch)
