"""Steps that the fine spectrum and the holospectrum share."""

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import looping_step, step
from skvemd._features.steps.rows import triangle_mean
from skvemd._types import Floats

Complexes = NDArray[np.complex128]

# Each end fades over this share of the length: enough to stop a jump there from leaking far.
TAPER = 0.05


def band_edges(bands: Floats) -> list[tuple[float, float]]:
    """Return where each of (n_bands, 2) centres and reaches has half its weight."""
    return [(max(f - reach / 2, 0.0), min(f + reach / 2, 0.5)) for f, reach in bands.tolist()]


@looping_step
def write_tapered(row: Floats, padded: Floats) -> None:
    """Copy a row with its ends faded linearly, and zeros after it."""
    n_times = len(row)
    for t in range(n_times):
        padded[t] = row[t] * min((min(t, n_times - 1 - t) + 0.5) * (1 / (TAPER * n_times)), 1.0)
    for t in range(n_times, len(padded)):
        padded[t] = 0.0


@looping_step
def add_power(spectrum: Complexes, power: Floats) -> None:
    """Add the squared magnitudes of the first terms."""
    for k in range(len(power)):
        power[k] += spectrum[k].real * spectrum[k].real + spectrum[k].imag * spectrum[k].imag


@step
def band_means(power: Floats, bands: Floats, n_padded: int, means: Floats) -> None:
    """Average a periodogram over triangles, whose centres and reaches are in cycles a step."""
    for band in range(len(bands)):
        means[band] = triangle_mean(power, bands[band, 0] * n_padded, bands[band, 1] * n_padded)
