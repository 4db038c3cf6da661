"""Recognise a smooth curve that was rounded to whole counts, and find the curve again."""

import math
from typing import NamedTuple

from skvemd._compiler.jit import kernel, looping_step, step
from skvemd._types import Floats, Integers

ROUGH_ORDER = 8  # a difference of this order leaves little but the rounding
SMOOTH_ORDER = 3  # the derivative that is kept small

# Roughness is in squared counts. Rounding gives 1/12 a sample; twice that at half a count a step.
_ROUGHEST = 0.19
_ROUGHEST_MOVE = 0.6  # for each step that moves. Flicker gives 0.5, and jumps of two counts 1.07.
_FEWEST_COUNTS, _MOST_COUNTS = 3.5, 1e6  # from the lowest value to the highest
_OFF_COUNT = 0.1  # as after a change of units in float32

_SHRINKAGE = 0.1  # counts: what the first stiffness takes from the amplitude of a sine
_EXCESS = 0.05  # counts: how far, as a root mean square, a half cycle may leave its band
_REST = 2  # a plateau that outlasts so many of the half cycles near it stays flat
_PINNED = 1e60  # the weight of its samples
_N_TRIALS, _SOFTER = 12, 1 / 16


@kernel
def find_counts(values: Floats, start: int, stop: int, weights: Floats, counts: Floats) -> bool:
    """Set (n_samples, n_channels) `counts` to the size of a count, or to 0; tell if any has one.

    A channel has one if it is smooth but for rounding. A row of `weights`, of unit length, takes a
    difference of `ROUGH_ORDER`; an even grid has one row for all times.
    """
    found, stride = False, int(len(weights) > 1)
    for sample in range(counts.shape[0]):
        for c in range(counts.shape[1]):
            row, energy = values[sample, c, start:stop], 0.0
            for t in range(len(row) - ROUGH_ORDER):
                rough = 0.0
                for j in range(ROUGH_ORDER + 1):
                    rough += weights[stride * t, j] * row[t + j]
                energy += rough * rough
            variance = energy / (len(row) - ROUGH_ORDER)

            # Bends, which are small even where steps are not, are whole counts too.
            count, fuzz, low, high, n_moves = math.inf, math.sqrt(variance), row[0], row[0], 0
            for t in range(1, len(row) - 1):
                move, bend = abs(row[t] - row[t - 1]), abs(row[t + 1] - 2.0 * row[t] + row[t - 1])
                count = min(
                    count, min(move if move > fuzz else count, bend if bend > fuzz else count)
                )
                low, high, n_moves = min(low, row[t]), max(high, row[t]), n_moves + (move > fuzz)
            is_rounded = (
                _FEWEST_COUNTS * count < high - low < _MOST_COUNTS * count
                and variance < _ROUGHEST * count * count
                and energy < _ROUGHEST_MOVE * n_moves * count * count
            )
            for t in range(1, len(row) - 1 if is_rounded else 0):
                bend = (row[t + 1] - 2.0 * row[t] + row[t - 1]) / count
                is_rounded &= abs(bend - math.floor(bend + 0.5)) < _OFF_COUNT
            counts[sample, c] = count if is_rounded else 0.0
            found |= is_rounded
    return found


class SmoothingWork(NamedTuple):
    """Scratch for `find_errors`."""

    edges: Integers  # (n_times + 1,): where the half cycles start
    firmness: Floats  # (n_times,): the weight of the squared error
    stiffness: Floats  # (n_times,): the weight of the squared derivative
    triangle: Floats  # (n_times, SMOOTH_ORDER + 1): a row's weight, then its band past the 1
    row: Floats  # (SMOOTH_ORDER + 1,)


@step
def _list_half_cycles(row: Floats, count: float, edges: Integers) -> int:
    """Cut a channel in the middle of each turn by more than one count, and count the pieces."""
    n_pieces, way, first, last, low, high = 1, 0.0, 0, 0, row[0], row[0]
    edges[0] = 0
    for t in range(len(row)):
        beyond = way * (row[t] - row[first]) / count
        if way == 0.0:
            low, high, first, last = min(low, row[t]), max(high, row[t]), t, t
            if high - low > 1.5 * count:
                way = 1.0 if row[t] == high else -1.0
        elif beyond > -0.5:
            first, last = t if beyond > 0.5 else first, t
        elif beyond < -1.5:
            edges[n_pieces] = (first + last + 1) // 2
            n_pieces, way, first, last = n_pieces + 1, -way, t, t
    edges[n_pieces] = len(row)
    return n_pieces


@step
def _pin_rests(row: Floats, count: float, n_pieces: int, work: SmoothingWork) -> None:
    """Make the curve keep to the plateaus that are too long to be the crest of a wave."""
    edges, first, piece = work.edges, 0, 0
    for t in range(1, len(row) + 1):
        if t < len(row) and abs(row[t] - row[first]) < 0.5 * count:
            continue
        while edges[piece + 1] <= first:
            piece += 1
        shortest = len(row)
        for k in range(max(piece - 2, 1), min(piece + 4, n_pieces - 1)):
            shortest = min(shortest, edges[k + 1] - edges[k])
        for i in range(first, t):
            work.firmness[i] = _PINNED if t - first > _REST * shortest else 1.0
        first = t


@looping_step
def _smooth(values: Floats, weights: Floats, work: SmoothingWork, errors: Floats) -> None:
    """Minimise Σ firmness · errors² + Σ stiffness · (derivative of (values − errors))².

    The normal equations would lose all digits on a cycle of a few thousand samples. So each row is
    rotated into a triangle, by Gentleman's form of Givens rotations, which needs no square root.
    """
    n_times, stride, triangle, row = len(values), int(len(weights) > 1), work.triangle, work.row
    for t in range(n_times):
        errors[t] = 0.0
        for j in range(SMOOTH_ORDER + 1):
            triangle[t, j] = 0.0 if j else work.firmness[t]
    for t in range(n_times - SMOOTH_ORDER):
        weight, target = min(work.stiffness[t], work.stiffness[t + SMOOTH_ORDER]), 0.0
        for j in range(SMOOTH_ORDER + 1):
            row[j] = weights[stride * t, j]
            target += row[j] * (values[t + j] - values[t])
        for i in range(SMOOTH_ORDER + 1):
            k, lead = t + i, row[i]
            total = triangle[k, 0] + weight * lead * lead
            cos, sin = triangle[k, 0] / total, weight * lead / total
            triangle[k, 0], weight = total, weight * cos
            for j in range(1, SMOOTH_ORDER + 1 - i):
                upper, lower = triangle[k, j], row[i + j]
                triangle[k, j], row[i + j] = cos * upper + sin * lower, lower - lead * upper
            errors[k], target = cos * errors[k] + sin * target, target - lead * errors[k]
    for t in range(n_times - 1, -1, -1):
        for j in range(1, min(SMOOTH_ORDER + 1, n_times - t)):
            errors[t] -= triangle[t, j] * errors[t + j]


@kernel
def find_errors(
    values: Floats, count: float, weights: Floats, work: SmoothingWork, errors: Floats
) -> None:
    """Write how far a channel is from a smooth curve that stays within about half a count of it.

    Each half cycle starts stiff, and is made softer until the curve fits it. A row of `weights`
    takes the derivative of `SMOOTH_ORDER`; an even grid has one row for all times.
    """
    edges, stiffness = work.edges, work.stiffness
    n_pieces = _list_half_cycles(values, count, edges)
    _pin_rests(values, count, n_pieces, work)
    for k in range(n_pieces):
        inner = min(max(k, 1), n_pieces - 2) if n_pieces > 2 else k  # the outer two are cut short
        length = max(edges[k + 1] - edges[k], edges[inner + 1] - edges[inner])
        amplitude = max(abs(values[edges[inner + 1] - 1] - values[edges[inner]]) / 2, count)
        first = (length / math.pi) ** (2 * SMOOTH_ORDER) * _SHRINKAGE * count / amplitude
        for t in range(edges[k], edges[k + 1]):
            stiffness[t] = first
    cut = int(n_pieces > 2)  # from here on the outer two join their neighbours
    edges[cut], edges[n_pieces - cut] = 0, len(values)
    for _ in range(_N_TRIALS):
        _smooth(values, weights, work, errors)
        fits = True
        for k in range(cut, n_pieces - cut):
            excess = 0.0
            for t in range(edges[k], edges[k + 1]):
                excess += max(abs(errors[t]) / count - 0.5, 0.0) ** 2
            if excess > _EXCESS**2 * (edges[k + 1] - edges[k]):
                fits = False
                for t in range(edges[k], edges[k + 1]):
                    stiffness[t] *= _SOFTER
        if fits:
            return
