"""Columns that stay the same when a device is turned: the preset "any_orientation".

The channels are sensors of three axes each. Every column is made of the lengths of their vectors
and of products between them. The only direction that counts is the *vertical*, which is that of the
first sensor's mean, and so turns with the device.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from skvemd._compiler.jit import kernel, looping_step, step
from skvemd._features.group import SurveyedGroup
from skvemd._features.groups.ordinal import DELAYS
from skvemd._features.groups.trajectory import N_STAGES
from skvemd._features.scaled_stacks import FLOOR
from skvemd._features.stack_statistics import MOST_LOG_GAIN, Survey, take_survey
from skvemd._features.steps.rows import centre, difference, dot, peak_and_mean_size
from skvemd._features.steps.standard_rows import (
    STILL,
    band_densities,
    lagged_products,
    mean_product,
    spreads,
    tidy_table,
)
from skvemd._features.steps.triangles import even_windows, means_under
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

N_AXES = 3
# Gravity fades in as the first sensor's mean grows from the first to the second share of its RMS.
NO_GRAVITY, FULL_GRAVITY = 0.125, 0.25
PARTS = ("vertical", "horizontal")
# The sizes that a motion is held against, in units of gravity: a tremor, a gesture and a step.
INTENSITIES = (0.003, 0.03, 0.3)
BEATS_AN_OCTAVE, MOST_BEATS = 4, 40
SHIFTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)

# A *trace* is one number for each sensor and time step.
TRACES = ("length", *PARTS, "pace")
# A trace is divided by the root of its variance plus this share of its sensor's. Errors of
# calibration make the length of gravity vary a little as a sensor tilts, and must stay small.
TRACE_FLOOR = 0.1
_CHANGES = ("change", "evenness", "rise_activity", "fall_activity")


class Frame(NamedTuple):
    """What the vectors of each sample are measured against."""

    spread: Floats  # (n_samples, n_sensors): the standard deviation, which is their unit
    mean: Floats  # (n_samples, n_sensors, 3): the signal's offset in that unit
    gain: Floats  # (n_samples, n_sensors): turns that unit into that of gravity
    vertical: Floats  # (n_samples, 3): a unit vector, which shrinks to zero without gravity


class Moments(NamedTuple):
    """Means over time of a sensor's vector u, and of its slope u̇.

    They start with (n_samples, n_imfs + 2, n_sensors): the IMFs, the residue and the signal. The
    last two are less the signal's offset.
    """

    second: Floats  # (3, 3): u uᵀ
    turn: Floats  # (3,): u × u̇
    slope: Floats  # |u̇|²
    cube: Floats  # the third power of the vertical part
    activity: Floats  # (2, 3): how far each part exceeds each intensity
    in_phase: Floats  # u₀ · u, where u₀ is the first sensor's
    lead: Floats  # (u̇₀ · u − u₀ · u̇) / 2


class Motions(NamedTuple):
    """What the two groups share."""

    columns: list[Floats]  # each (n_samples, n_imfs + 2, ...), as in `_MEASURES`
    shape: Floats  # (n_samples, n_imfs + 2, n_sensors, 3, 3): second moments over their trace
    frame: Frame
    survey: Survey


def choose_beats(n_times: int) -> Floats:
    """Return the falling centres and the reaches of the spectrum's bands, in cycles a step."""
    n_beats = min(max(int(BEATS_AN_OCTAVE * math.log2(n_times / 2)), 1), MOST_BEATS)
    centres = 0.5 * np.exp2(-np.arange(1, n_beats + 1) / BEATS_AN_OCTAVE)
    return np.column_stack([centres, centres * (2 ** (1 / BEATS_AN_OCTAVE) - 1)])


def learn_log_levels(blocks: Iterable[Floats]) -> Floats:
    """Return the median log RMS of each sensor, which stands in for gravity where there is none."""
    found = []
    for block in blocks:
        survey = take_survey(block, {})
        offset = np.linalg.norm(survey.mean.reshape(len(block), -1, N_AXES), axis=-1)
        level = np.hypot(spreads(survey, N_AXES), offset)
        counts = survey.factor > 0  # zeros have no scale
        found.append(np.log(level[counts]) + np.log(survey.factor[counts, None]))
    levels = np.concatenate(found)
    return np.median(levels, axis=0) if len(levels) else np.zeros(levels.shape[1])


def _find_frame(survey: Survey) -> Frame:
    """Find the vertical, and the size of gravity.

    That size is each sensor's RMS in this sample, so neither a gain nor a unit matters. Without
    gravity the RMS is no yardstick, and that of the training samples takes its place.
    """
    spread = spreads(survey, N_AXES)
    mean = survey.mean.reshape(*spread.shape, N_AXES) / spread[..., None]
    offset = np.linalg.norm(mean, axis=-1)
    level = np.hypot(offset, 1.0)
    gravity = np.interp(offset[:, :1] / level[:, :1], (NO_GRAVITY, FULL_GRAVITY), (0.0, 1.0))
    vertical = mean[:, 0] * (gravity / np.maximum(offset[:, :1], NO_GRAVITY))
    with np.errstate(divide="ignore"):  # the factor of zeros is 0
        log_spread = np.log(spread) + np.log(survey.factor)[:, None]
    learnt = np.clip(log_spread - survey.learnt["sensor_log_levels"], -MOST_LOG_GAIN, MOST_LOG_GAIN)
    return Frame(spread, mean, np.exp((1 - gravity) * learnt - gravity * np.log(level)), vertical)


def _motions(survey: Survey) -> Motions:
    n_samples, n_slots, n_channels, n_times = survey.stacks.shape
    frame, n_sensors = _find_frame(survey), n_channels // N_AXES
    tails = (N_AXES, N_AXES), (N_AXES,), (), (), (len(PARTS), len(INTENSITIES)), (), ()
    moments = Moments(*(np.empty((n_samples, n_slots + 1, n_sensors, *tail)) for tail in tails))
    work = np.empty((2, n_sensors, N_AXES, n_times)), np.empty((4, n_times))
    _take_moments(survey.stacks, survey.series, frame, *work, moments)

    energy = np.einsum("...ii->...", moments.second) + FLOOR**2
    slope_energy = moments.slope + FLOOR**3
    # The ellipsoid that a motion fills. Breadth and volume come from polynomials, which unlike
    # eigenvalues are smooth where two axes are equal. The constants keep the roots smooth at 0.
    shape = (moments.second + FLOOR**2 / N_AXES * np.eye(N_AXES)) / energy[..., None, None]
    breadth = np.sqrt(1.5 * (1 - np.square(shape).sum(axis=(-2, -1))) + 1e-4)
    volume = np.cbrt(27 * np.linalg.det(shape) + 1e-6)
    along = np.einsum("nksij,nj->nksi", moments.second, frame.vertical)
    upright = np.einsum("nksi,ni->nks", along, frame.vertical)
    slant = np.linalg.norm(along - upright[..., None] * frame.vertical[:, None, None], axis=-1)
    parts = np.stack([upright + FLOOR**2, energy - upright], axis=-1)
    columns = [
        _log_energy(parts, frame.gain[:, None, :, None]),
        moments.activity,
        np.log(slope_energy / energy) / 2,
        breadth,
        volume,
        np.linalg.norm(moments.turn, axis=-1) / np.sqrt(energy * slope_energy),
        upright / energy,
        slant / energy,
        np.arcsinh(moments.cube / energy**1.5),
        (moments.in_phase / np.sqrt(energy[:, :, :1] * energy))[:, :, 1:],
        (moments.lead / np.sqrt(slope_energy[:, :, :1] * energy))[:, :, 1:],
    ]
    return Motions(columns, shape, frame, survey)


def _log_energy(energy: Floats, gain: Floats) -> Floats:
    return np.log(energy * gain**2 + STILL**2)


@kernel
def _take_moments(
    stacks: Floats, series: Floats, frame: Frame, vectors: Floats, work: Floats, out: Moments
) -> None:
    """Fill `out`. `vectors` holds each sensor's u and u̇ in one slot, and `work` four rows."""
    n_samples, n_slots, _, n_times = stacks.shape
    u, slope = vectors[0], vectors[1]
    squares, height, steps = work[:2], work[2], work[3]
    for sample in range(n_samples):
        for k in range(n_slots + 1):
            rows = stacks[sample, k] if k < n_slots else series[sample, 0]
            for s in range(len(u)):
                for i in range(N_AXES):
                    offset = frame.mean[sample, s, i] if k == n_slots - 1 else 0.0
                    _standardise(rows[N_AXES * s + i], frame.spread[sample, s], offset, u[s, i])
                    difference(u[s, i], 1, slope[s, i])
                _add_up_products(u[s], slope[s], out.second[sample, k, s], out.turn[sample, k, s])
                at = sample, k, s
                out.slope[at] = _mean_dot(slope[s], slope[s])
                out.in_phase[at] = _mean_dot(u[0], u[s])
                out.lead[at] = (_mean_dot(slope[0], u[s]) - _mean_dot(u[0], slope[s])) / 2

                _split_squares(u[s], frame.vertical[sample], height, squares[0], squares[1])
                out.cube[at] = dot(height, squares[0]) / n_times
                for part in range(len(PARTS)):
                    for grade in range(len(INTENSITIES)):
                        size = INTENSITIES[grade] / frame.gain[sample, s]
                        _saturate(squares[part], size * size, steps)
                        out.activity[sample, k, s, part, grade] = peak_and_mean_size(steps)[1]


@looping_step
def _standardise(row: Floats, spread: float, offset: float, result: Floats) -> None:
    for t in range(len(row)):
        result[t] = row[t] * (1 / spread) - offset


@step
def _add_up_products(u: Floats, slope: Floats, second: Floats, turn: Floats) -> None:
    n_times = u.shape[1]
    for i in range(N_AXES):
        j, k = (i + 1) % N_AXES, (i + 2) % N_AXES
        second[i, i] = dot(u[i], u[i]) / n_times
        second[i, j] = second[j, i] = dot(u[i], u[j]) / n_times
        turn[i] = (dot(u[j], slope[k]) - dot(u[k], slope[j])) / n_times


@step
def _mean_dot(a: Floats, b: Floats) -> float:
    return (dot(a[0], b[0]) + dot(a[1], b[1]) + dot(a[2], b[2])) / a.shape[1]


@looping_step
def _split_squares(
    u: Floats, vertical: Floats, height: Floats, upright: Floats, sideways: Floats
) -> None:
    """Write the vertical part, its square, and the square of what it leaves."""
    x, y, z, a, b, c = u[0], u[1], u[2], vertical[0], vertical[1], vertical[2]
    for t in range(len(height)):
        height[t] = a * x[t] + b * y[t] + c * z[t]
    for t in range(len(height)):
        upright[t] = height[t] * height[t]
    for t in range(len(height)):
        sideways[t] = abs(x[t] * x[t] + y[t] * y[t] + z[t] * z[t] - upright[t])


@looping_step
def _saturate(squares: Floats, middle: float, result: Floats) -> None:
    """Write x² / (x² + middle). Unlike a threshold, this smooth step is not crossed by rounding."""
    for t in range(len(squares)):
        result[t] = squares[t] / (squares[t] + middle)


def _motion(motions: Motions) -> tuple[Floats]:
    alignment = (motions.shape[:, :-1] * motions.shape[:, -1:]).sum(axis=(-2, -1))
    return tidy_table([*(values[:, :-1] for values in motions.columns), alignment])


def _signal_motion(motions: Motions) -> tuple[Floats]:
    frame, survey = motions.frame, motions.survey
    signal = survey.series[:, 0].reshape(*frame.mean.shape, -1) / frame.spread[..., None, None]
    traces = _traces(signal, survey.series[:, 1].reshape(signal.shape), frame)
    deviations = traces - traces.mean(axis=-1, keepdims=True)
    return tidy_table(
        [
            *(values[:, -1] for values in motions.columns),
            *_spectra(signal, deviations, frame.gain, survey.learnt["beats"]),
            lagged_products(signal, SHIFTS[-1] + 1, summed_axis=2)[..., SHIFTS],
            _course(traces, frame),
            *_changes(deviations, frame.gain),
        ]
    )


def _traces(signal: Floats, slope: Floats, frame: Frame) -> Floats:
    """Return (n_samples, n_sensors, 4, n_times) traces. The pace has an RMS of 1."""

    def lengths(vectors: Floats) -> Floats:
        return np.sqrt(np.einsum("nsit,nsit->nst", vectors, vectors))

    whole = signal + frame.mean[..., None]
    height = np.einsum("nsit,ni->nst", whole, frame.vertical)
    # From a difference of squares, this would be the root of rounding errors in a vertical motion.
    sideways = whole - height[:, :, None] * frame.vertical[:, None, :, None]
    pace = lengths(slope)
    pace /= np.sqrt(mean_product(pace, pace) + np.square(FLOOR * frame.spread))[..., None]
    return np.stack([lengths(whole), height, lengths(sideways), pace], axis=2)


def _spectra(signal: Floats, deviations: Floats, gain: Floats, beats: Floats) -> list[Floats]:
    """Measure the spectra of the vector, of its vertical and horizontal part, and of its pace."""
    others = deviations[:, :, [TRACES.index("vertical"), TRACES.index("pace")]]
    density = band_densities(np.concatenate([signal, others], axis=2), beats)
    whole, upright, pace = density[:, :, :N_AXES].sum(axis=2), density[:, :, -2], density[:, :, -1]
    parts = np.stack([upright, whole - upright], axis=2) * beats[:, 1] + FLOOR**2
    return [_log_energy(parts, gain[..., None, None]), np.sqrt(whole), np.sqrt(pace)]


def _course(traces: Floats, frame: Frame) -> Floats:
    """Average the traces in windows. All but the pace are in units of their sensor's RMS."""
    course = means_under(traces, even_windows(traces.shape[-1], N_STAGES))
    course[:, :, :-1] /= np.hypot(np.linalg.norm(frame.mean, axis=-1), 1.0)[..., None, None]
    return course


def _changes(deviations: Floats, gain: Floats) -> Floats:
    """Return the measures in `_CHANGES`, each as (n_samples, n_sensors, n_traces, n_delays)."""
    columns = np.empty((len(_CHANGES), *deviations.shape[:-1], len(DELAYS)))
    _measure_changes(deviations, gain, np.empty(deviations.shape[-1]), columns)
    return columns


@kernel
def _measure_changes(deviations: Floats, gain: Floats, work: Floats, columns: Floats) -> None:
    n_samples, n_sensors, n_traces, n_times = deviations.shape
    for sample in range(n_samples):
        for s in range(n_sensors):
            for trace in range(n_traces):
                row = deviations[sample, s, trace]
                spread = math.sqrt(dot(row, row) / n_times + TRACE_FLOOR)
                for index in range(len(DELAYS)):
                    lag, at = min(DELAYS[index], n_times // 2), (sample, s, trace, index)
                    difference(row, lag, work)
                    change = work[lag:]
                    size = peak_and_mean_size(change)[1]
                    rms = math.sqrt(dot(change, change) / len(change) + FLOOR * FLOOR)
                    columns[0][at], columns[1][at] = size / spread, size / rms
                    _saturate_with_sign(change, (INTENSITIES[2] / gain[sample, s]) ** 2)
                    both, balance = peak_and_mean_size(change)[1], centre(change)
                    columns[2][at], columns[3][at] = (both + balance) / 2, (both - balance) / 2


@looping_step
def _saturate_with_sign(row: Floats, middle: float) -> None:
    """Replace x by ±x² / (x² + middle)."""
    for t in range(len(row)):
        row[t] = row[t] * abs(row[t]) / (row[t] * row[t] + middle)


_MEASURES = (
    "{sensor}_{part}_log_energy",
    "{sensor}_{part}_{intensity}_activity",
    "{sensor}_log_frequency",
    "{sensor}_breadth",
    "{sensor}_volume",
    "{sensor}_spin",
    "{sensor}_vertical_share",
    "{sensor}_slant",
    "{sensor}_vertical_skewness",
    "{sensor_pair}_in_phase",
    "{sensor_pair}_quadrature",
)
MOTION = SurveyedGroup(
    (*("{slot}_" + measure for measure in _MEASURES), "{slot}_{sensor}_alignment"),
    _motion,
    _motions,
)
SIGNAL_MOTION = SurveyedGroup(
    (
        *("signal_" + measure for measure in _MEASURES),
        "{sensor}_{part}_{beat}_log_energy",
        "{sensor}_{beat}_relative_rms",
        "{sensor}_{beat}_pace_rms",
        "{sensor}_{shift}_autocorrelation",
        "{sensor}_{trace}_{time}_level",
        *("{sensor}_{trace}_{delay}_" + measure for measure in _CHANGES),
    ),
    _signal_motion,
    _motions,
)
