"""Put cut-offs around ridges, and in steps of about an octave where nothing stands out.

A *place* is a position in the scalogram, counted in bands, so higher is slower. A ridge's *margin*
is the distance from it to the cut-off on one side. A *gap* is what lies between the margins of two
ridges, or beyond those of the outermost. The *steps* are the cut-offs that divide a wide gap.

"learn" calls `place_cutoffs` with one frame, and the tracker calls `plan_places`. Only stored
transformers call `place_cutoffs` with several frames, or with its default margin.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from skvemd._sifting.masks.ridges import REACH, Ridge
from skvemd._sifting.masks.scalogram import BANDS_AN_OCTAVE, Scalogram, frequency_of
from skvemd._types import Floats

# The constants are tuned. Wider margins keep more of an oscillation in its IMF, but let in more
# noise. More steps part the noise more finely, but take more IMFs.

# What has fewer cycles in the signal than this, and is no ridge, stays in the residue.
_SLOWEST = 3.2
# The same limit for constant cut-offs, which serve many signals.
_SLOWEST_CONSTANT = 1.8

# A margin is between these many bands wide, where there is room.
_LEAST_MARGIN, _MOST_MARGIN = 2.5, 12.0
# The margin below a ridge is wider by this many bands, since an IMF's lower edge is the softer one.
_EXTRA_BELOW = 0.8
# A margin ends where the ridge's power has fallen to this many times that of the noise.
_OVER_NOISE = 4.0
# It also ends where the power has fallen to this share of the ridge's top.
_DEPTH = 1e-5
# The noise's log power is taken to rise towards a ridge by at most this much a band.
_STEEPEST_NOISE = 0.3

# The valley between two ridges is looked for at these shares of the way from one to the other.
_VALLEY_SHARES = np.linspace(0.2, 0.8, 13)
# It is then moved towards the slower ridge by this share, which gives the faster one more room.
_VALLEY_SHIFT = 0.04

# A gap's power is measured at these shares of its width.
_GAP_SHARES = np.linspace(0.05, 0.95, 10)
# That measure gives less weight to frames within this many cycles of an end.
_EDGE = 3.0
# A gap gets no IMF of its own if it has less than this share of the weaker neighbour's power.
_NEGLIGIBLE = 1e-4
# Nor does it if it is narrower than this many bands; the second number is for the slowest gap.
_NARROWEST_GAP, _NARROWEST_LAST = 2.0, 4.0
# If there is no ridge, the steps start below the fastest bands that hold this share of all power.
_SILENT = 1e-7

# Two cut-offs are at least this many bands apart.
_CLOSEST = 0.5
# A ridge on either side may push a straight step aside for this share of the time.
_PUSHED = 0.1
# If `n_imfs` asks for more cut-offs, IMFs of noise are halved while one is over this many octaves
# wide. After that, cut-offs are added at the slow end.
_WIDEST_UNSPLIT = 0.75

# What a cut-off is for. If `n_imfs` is too small, cut-offs are dropped in this order.
_STEP, _ABOVE_RIDGE, _BELOW_LAST_RIDGE, _BELOW_RIDGE = range(4)


class Wave(NamedTuple):
    """What belongs in one IMF: a ridge, or a fundamental and its harmonics."""

    fastest: Ridge
    slowest: Ridge


class _Cut(NamedTuple):
    place: Floats
    rank: tuple[int, float]  # what it is for, and its worth among those like it


def place_cutoffs(
    scalogram: Scalogram, waves: Sequence[Wave], n_imfs: int | None, least: float = _LEAST_MARGIN
) -> Floats:
    """Return falling cut-offs in cycles a step, as (n_imfs, n_frames), with even steps."""
    return as_cutoffs(plan_places(scalogram, waves, n_imfs, _even_steps, least))


def as_cutoffs(places: Floats) -> Floats:
    """Turn (n_imfs, n_frames) places into strictly falling frequencies, all below Nyquist's."""
    spacing = _CLOSEST * np.arange(1, len(places) + 1)[:, np.newaxis]
    return frequency_of(np.maximum.accumulate(np.maximum(places - spacing, 0), axis=0) + spacing)


def straight_steps(start: Floats, stop: Floats) -> list[Floats]:
    """Divide the gap between two curves by constant cut-offs, clipped to stay between them."""
    spared = int(_PUSHED * len(start))
    upper, lower = np.sort(start)[-1 - spared], np.sort(stop)[spared]
    return [np.clip(step, start, stop) for step in _even_steps(upper, lower)]


def _even_steps(start: Floats, stop: Floats) -> list[Floats]:
    """Divide the gap between two curves evenly, into about octaves."""
    n_steps = max(round(np.mean(stop - start) / BANDS_AN_OCTAVE), 1)
    return [start + k * ((stop - start) / n_steps) for k in range(1, n_steps)]


def plan_places(
    scalogram: Scalogram,
    waves: Sequence[Wave],
    n_imfs: int | None,
    steps: Callable[[Floats, Floats], list[Floats]],
    least: float = _LEAST_MARGIN,
    narrowest_gap: float = _NARROWEST_GAP,
) -> Floats:
    """Return the places of the cut-offs, as (n_imfs, n_frames). `steps` divides the gaps.

    `waves` come fastest first, and get a margin of at least `least` bands where there is room.
    The noise between two margins gets an IMF if it is `narrowest_gap` bands wide.
    """
    top = np.zeros(scalogram.power.shape[1])
    slowest = _SLOWEST if len(top) > 1 else _SLOWEST_CONSTANT
    bottom = top + BANDS_AN_OCTAVE * math.log2(max(scalogram.cycles[0] / slowest, 2))
    cuts: list[_Cut] = []
    for above, below in itertools.pairwise([None, *waves, None]):
        upper, lower = above.slowest if above else None, below.fastest if below else None
        start = upper.place + _margin(upper, 1, least) + _EXTRA_BELOW if upper else top
        if not waves:
            start = top + _count_silent_bands(scalogram)
        stop = lower.place - _margin(lower, -1, least) if lower else bottom
        weakest = min((wave.slowest.power for wave in (above, below) if wave), default=0.0)
        if upper and lower:
            valley = _valley(scalogram, upper, lower)
            start, stop = np.minimum(start, valley), np.maximum(stop, valley)
        width, noise = np.mean(stop - start), _power_between(scalogram, start, stop)
        narrowest = narrowest_gap if lower else _NARROWEST_LAST
        is_empty = width < narrowest or noise <= _NEGLIGIBLE * weakest
        if upper:
            rank = _BELOW_RIDGE if lower else _BELOW_LAST_RIDGE
            cuts.append(_Cut(valley if lower and is_empty else start, (rank, weakest)))
        if not is_empty:
            cuts += [_Cut(step, (_STEP, 0.0)) for step in steps(start, stop)]
            worth = (_ABOVE_RIDGE, noise / below.slowest.power) if below else (_STEP, 0.0)
            cuts.append(_Cut(stop, worth))
    if n_imfs is not None:
        cuts = _fit_count(cuts, n_imfs, top)
    return np.array([cut.place for cut in cuts]).reshape(-1, len(top))


def _count_silent_bands(scalogram: Scalogram) -> int:
    """Count the fastest bands that hold next to nothing, as in a signal that was filtered."""
    above = np.cumsum(np.median(scalogram.power, axis=1))
    return int(np.sum(above < _SILENT * above[-1]))


def _margin(ridge: Ridge, side: int, least: float) -> float:
    """Return how many bands from a ridge its power falls to that of the noise, or to a valley."""
    profile = ridge.profile[REACH::side]
    # Beside a wide ridge the floor is the ridge's own skirt, so look further out.
    fall = np.exp(_STEEPEST_NOISE * np.arange(len(profile)))
    floor = np.minimum.accumulate((ridge.floor[REACH::side] * fall)[::-1])[::-1] / fall
    level = np.log(profile / np.maximum(_OVER_NOISE * floor, _DEPTH * ridge.power))
    level = np.minimum.accumulate(level)
    reach = np.interp(0, -level, np.arange(len(level))) if level[-1] < 0 else np.argmin(level)
    return min(max(float(reach), least, ridge.least_margin), _MOST_MARGIN)


def _valley(scalogram: Scalogram, upper: Ridge, lower: Ridge) -> Floats:
    """Return the curve between two ridges along which the power is least, or a little below it."""
    distance = lower.place - upper.place
    power = _along(scalogram, upper.place + np.outer(_VALLEY_SHARES, distance))
    share = np.average(_VALLEY_SHARES, weights=power.min() / power) + _VALLEY_SHIFT
    return upper.place + share * distance


def _power_between(scalogram: Scalogram, start: Floats, stop: Floats) -> float:
    """Return the noise's power between two curves; a median leaves the ridges' skirts out.

    Bands overlap, and together count all power about twice.
    """
    power = _along(scalogram, start + np.outer(_GAP_SHARES, stop - start))
    return float(np.sort(power)[len(power) // 2] * np.mean(stop - start) / 2)


def _along(scalogram: Scalogram, curves: Floats) -> Floats:
    bands = np.clip(curves.mean(axis=1), 0, len(scalogram.power) - 1).astype(np.intp)
    return scalogram.along(curves, scalogram.trust(bands, _EDGE))


def _fit_count(cuts: list[_Cut], n_imfs: int, top: Floats) -> list[_Cut]:
    """Return exactly `n_imfs` cut-offs: drop the least needed ones, or add more."""
    while len(cuts) != n_imfs:
        places = [top, *(cut.place for cut in cuts)]
        widths = np.diff([place.mean() for place in places])
        if len(cuts) > n_imfs:
            merged = widths + np.append(widths[1:], BANDS_AN_OCTAVE)
            del cuts[min(range(len(cuts)), key=lambda k: (cuts[k].rank, round(merged[k], 6)))]
            continue
        widths = widths * [cut.rank[0] <= _ABOVE_RIDGE for cut in cuts]
        k = int(np.argmax(widths.round(6))) if cuts else 0
        if cuts and widths[k] > _WIDEST_UNSPLIT * BANDS_AN_OCTAVE:
            cuts.insert(k, _Cut((places[k] + places[k + 1]) / 2, (_STEP, 0.0)))
        else:
            cuts.append(_Cut(places[-1] + BANDS_AN_OCTAVE, (_BELOW_LAST_RIDGE, 0.0)))
    return cuts
