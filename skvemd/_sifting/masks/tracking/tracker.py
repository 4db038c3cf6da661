"""Draw cut-offs that split no oscillation: around ridges, straight elsewhere, clear of peaks."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._sifting.masks.choice import dyadic_cutoffs
from skvemd._sifting.masks.harmonics import join_harmonics
from skvemd._sifting.masks.placement import as_cutoffs, plan_places, straight_steps
from skvemd._sifting.masks.ridges import REACH, Ridge, describe_ridge, without_echoes
from skvemd._sifting.masks.scalogram import Scalogram, remove_lines
from skvemd._sifting.masks.tracking.detours import make_detours
from skvemd._sifting.masks.tracking.levelling import Levelled, level_channels
from skvemd._sifting.masks.tracking.peaks import Peaks, find_peaks
from skvemd._sifting.masks.tracking.rhythms import RHYTHM_MARGIN, find_rhythms
from skvemd._sifting.masks.tracking.tracing import ROOM, Tracer
from skvemd._sifting.threads import Team
from skvemd._types import Floats

_VALLEY = 0.3  # the least fall of the mean level beside a ridge


def track_cutoffs(signal: NDArray[Any], n_imfs: int | None, n_threads: int) -> Floats:
    """Return falling curves in cycles a step for an (n_times, n_channels) signal.

    Their shape is (n_imfs, n_frames), with frames evenly spaced from the first sample to the last.
    """
    rows = remove_lines(signal.T[np.newaxis])[0]
    rows = rows[rows.any(axis=1)]
    if not len(rows):
        return dyadic_cutoffs(n_imfs or 0)[:, np.newaxis]
    levelled = level_channels(rows, n_threads)
    scalogram = levelled.scalogram
    with Team(n_threads) as team:
        peaks = find_peaks(rows, scalogram, team)
        ridges = _find_oscillations(levelled, peaks)
        waves = join_harmonics(signal, ridges)
        places = plan_places(scalogram, waves, n_imfs, straight_steps, narrowest_gap=ROOM)
        courses = [ridge.place for ridge in ridges]
        return as_cutoffs(make_detours(places, courses, peaks, scalogram.cycles, team))


def _find_oscillations(levelled: Levelled, peaks: Peaks) -> list[Ridge]:
    """Return the traced ridges and the steady rhythms, fastest first."""
    scalogram, n_frames = levelled.scalogram, len(peaks.strength)
    places = Tracer(peaks, scalogram.cycles).ridges()
    ridges = [_describe(scalogram, place, peaks) for place in places]
    ridges = [ridge for ridge in ridges if _has_valleys(ridge)]
    for band in find_rhythms(levelled, [ridge.place for ridge in ridges]):
        rhythm = _describe(scalogram, np.full(n_frames, float(band)), peaks)
        ridges.append(rhythm._replace(least_margin=RHYTHM_MARGIN))
    return without_echoes(sorted(ridges, key=lambda ridge: ridge.place.mean()), scalogram)


def _has_valleys(ridge: Ridge) -> bool:
    """Tell whether the mean power falls on both sides. Else a ridge is the fringe of another."""
    level = np.log(ridge.profile / ridge.floor)
    sides = level[REACH - ROOM : REACH], level[REACH + 1 : REACH + ROOM + 1]
    is_at_top = ridge.place.mean() < ROOM  # where there is no upper side
    return all(level[REACH] - side.min() > _VALLEY for side in sides[int(is_at_top) :])


def _describe(scalogram: Scalogram, place: Floats, peaks: Peaks) -> Ridge:
    place = np.clip(place, 0, len(peaks.floor) - 1)
    power = scalogram.power[place.round().astype(np.intp), np.arange(len(place))] + 1e-100
    duty = float(np.sqrt(power).mean() ** 2 / power.mean())
    return describe_ridge(scalogram, place, peaks.floor)._replace(duty=duty)
