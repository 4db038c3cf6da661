"""Columns that change little with a machine's speed: the preset "any_speed".

A change of speed moves every line of a spectrum by one factor. Three things stay: the ratios
between the lines, the resonances under them, and the shape of the impacts that excite these.
"""

import math

import numpy as np
from scipy import fft

from skvemd._analysis.analytic import hilbert_transform
from skvemd._compiler.jit import kernel
from skvemd._compiler.kept import kept
from skvemd._features.group import SurveyedGroup
from skvemd._features.scaled_stacks import FLOOR
from skvemd._features.stack_statistics import Survey
from skvemd._features.steps.pairs import channel_pairs
from skvemd._features.steps.standard_rows import (
    band_densities,
    faded,
    lagged_products,
    mean_product,
    power_of,
    spreads,
    tidy_table,
)
from skvemd._features.steps.triangles import Triangles, make_triangles, means_under
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

_VALUES_A_PASS = 2**15  # which stay in the cache

# Impacts ring in the fastest IMFs. The slower ones hold orders of the shaft, which move with speed.
N_RINGING = 8
# An amplitude is averaged over this many time steps, and sampled as rarely.
BLOCK = 4
# An amplitude that varies by less than this share of its mean is steady.
STEADY = 0.01

# An amplitude's lines are looked for on a logarithmic scale with this many places to an octave. It
# runs from the fastest line, in cycles a block, down to the fewest cycles in the window.
PLACES_AN_OCTAVE = 24
FASTEST_LINE, FEWEST_CYCLES = 0.4, 4
# A line is judged against a triangle that reaches this many places to each side.
NEIGHBOURS = 18
N_RATIOS = 2 * PLACES_AN_OCTAVE
# Added to the variance of the lines' heights, so that a spectrum without lines has no ratios.
NO_LINES = 0.01

# Falling centres and reaches, in cycles a step. These *zones* narrow towards low frequencies, but
# less than on a logarithmic scale, which would blur the resonances at high ones.
_EDGES = 0.5 * np.linspace(1, 0, 49) ** 1.5
ZONES = np.column_stack([_EDGES[1:-1], -np.diff(_EDGES)[:-1]])


def _impacts(survey: Survey) -> tuple[Floats]:
    spread = spreads(survey, 1)
    total = np.square(spread).sum(axis=1)[:, None, None]
    share = np.log((survey.energy[:, :-1] + np.square(FLOOR * spread[:, None])) / total)

    amplitude = _amplitudes(survey.stacks[:, :-1][:, :N_RINGING], spread)
    swing = amplitude / amplitude.mean(axis=-1, keepdims=True) - 1
    depth = np.sqrt(mean_product(swing, swing) + STEADY**2)
    swing /= depth[..., None]
    skewness = np.arcsinh(mean_product(swing * swing, swing))
    flat = swing.reshape(*swing.shape[:2], -1)
    together = np.einsum("nit,njt->nij", flat, flat) / flat.shape[-1]
    faster, slower = np.triu_indices(swing.shape[1], 1)
    pairs = _line_pairs(swing).mean(axis=1)
    return tidy_table([share, np.log(depth), skewness, together[:, faster, slower], pairs])


def _amplitudes(imfs: Floats, spread: Floats) -> Floats:
    """Return the RMS of the analytic signal in each block, in units of its channel's spread."""
    n_samples, n_imfs, n_channels, n_times = imfs.shape
    n_padded = fft.next_fast_len(max(n_times, BLOCK), True)
    amplitude = np.empty((n_samples, n_imfs, n_channels, max(n_times // BLOCK, 1)))
    size = min(max(_VALUES_A_PASS // (n_imfs * n_channels * n_padded), 1), n_samples)
    padded = np.zeros((size, n_imfs, n_channels, n_padded))
    for first in range(0, n_samples, size):
        part, rows = slice(first, first + size), padded[: n_samples - first]
        np.multiply(imfs[part], 1 / spread[part, None, :, None], out=rows[..., :n_times])
        arrays = rows, hilbert_transform(rows), amplitude[part]
        _block_rms(*(each.reshape(-1, each.shape[-1]) for each in arrays))
    return amplitude


@kernel
def _block_rms(real: Floats, imaginary: Floats, rms: Floats) -> None:
    for row in range(len(rms)):
        x, y = real[row], imaginary[row]
        for block in range(rms.shape[1]):
            total = 0.0
            for i in range(BLOCK):
                t = BLOCK * block + i
                total += x[t] * x[t] + y[t] * y[t]
            rms[row, block] = math.sqrt(total / (2 * BLOCK) + FLOOR * FLOOR)


def _line_pairs(swing: Floats) -> Floats:
    """Tell how strongly the lines of each IMF's amplitude come in pairs, for each ratio.

    On a logarithmic scale, a change of speed only shifts the lines. Their autocorrelation stays.
    """
    bands, neighbours = _places(swing.shape[-1])
    logs = np.log(band_densities(swing, bands).mean(axis=2) + FLOOR**2)
    lines = np.square(np.maximum(logs - means_under(logs, neighbours), 0.0))
    products = lagged_products(lines - lines.mean(axis=-1, keepdims=True), N_RATIOS + 1)
    return products[..., 1:] / (products[..., :1] + NO_LINES)


@kept
def _places(n_blocks: int) -> tuple[Floats, Triangles]:
    """Return the bands of the logarithmic scale, and the neighbours of each."""
    octaves = math.log2(FASTEST_LINE * n_blocks / FEWEST_CYCLES)
    places = np.arange(max(int(PLACES_AN_OCTAVE * octaves + 1e-9), 1), dtype=np.float64)
    centres = FASTEST_LINE * np.exp2(-places / PLACES_AN_OCTAVE)
    bands = np.column_stack([centres, centres * (2 ** (1 / PLACES_AN_OCTAVE) - 1)])
    return bands, make_triangles(len(places), places, NEIGHBOURS)


def _resonances(survey: Survey) -> tuple[Floats]:
    """Average logarithms and phases. Lines take few terms of a spectrum, and so hardly count."""
    _, _, n_channels, n_times = survey.series.shape
    n_padded = fft.next_fast_len(n_times, True)
    signal = survey.series[:, 0] / (math.sqrt(n_times) * spreads(survey, 1)[..., None])
    spectrum, zones = fft.rfft(faded(signal)[..., :n_padded]), _zones(n_padded)
    power = power_of(spectrum) + FLOOR**2
    background = means_under(np.log(power), zones)
    background -= background.mean(axis=-1, keepdims=True)
    first, second = channel_pairs(n_channels)
    phase = spectrum / np.sqrt(power)
    turn = phase[:, first] * phase[:, second].conj()
    return tidy_table([background, means_under(turn.real, zones), means_under(turn.imag, zones)])


@kept
def _zones(n_padded: int) -> Triangles:
    return make_triangles(n_padded // 2 + 1, n_padded * ZONES[:, 0], n_padded * ZONES[:, 1])


IMPACTS = SurveyedGroup(
    (
        "{imf}_{ch}_log_share",
        "{ringing}_{ch}_log_depth",
        "{ringing}_{ch}_amplitude_skewness",
        "{ringing_pair}_amplitude_correlation",
        "{ratio}_line_pairs",
    ),
    _impacts,
)
RESONANCES = SurveyedGroup(
    (
        "{ch}_{zone}_background",
        "{pair}_{zone}_phase_cosine",
        "{pair}_{zone}_phase_sine",
    ),
    _resonances,
)
