"""Bring signals into the form in which they are sifted, and results back out of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._compiler.jit import same_types
from skvemd._compiler.simd import QUAD
from skvemd._kernels.envelope_pins import ZONE_BITS
from skvemd._kernels.mean import Modes
from skvemd._kernels.scale_and_subtract import Levels, normalise
from skvemd._sifting import forecast
from skvemd._sifting.grid import make_grid
from skvemd._sifting.options import Options
from skvemd._sifting.rounding import find_rounding
from skvemd._types import Floats

_normalise = same_types(normalise)


class WorkingForm:
    """Signals of one length, centred, scaled, freed of rounding, joined by noise and extended.

    The scale is a power of two, so it rounds nothing, and no later step needs an absolute
    threshold or can overflow.

    Attributes
    ----------
    modes : Modes
        The signals. Those that are monotonic in every channel are inactive.
    grid : Grid
        Their times.
    unit : ndarray of shape (n_samples, 1, 1)
        What they were divided by.
    rounding : ndarray shaped like ``modes.values``, or None
        What was taken out of rounded signals, and belongs to their first IMF.
    """

    def __init__(self, signals: NDArray[Any], times: Floats | None, options: Options) -> None:
        n_samples, n_times, n_channels = signals.shape
        n_added = forecast.n_added(n_times, options.rules) if options.boundary == "forecast" else 0
        self.grid = grid = make_grid(times, n_times, n_added)
        self._real = np.s_[:, :n_channels, grid.real]
        values = np.zeros((n_samples, options.directions.shape[1], len(grid.times)))
        real = values[self._real]
        real[:] = signals.transpose(0, 2, 1)

        centre, unit = np.empty((n_samples, n_channels)), np.empty(n_samples)
        self._levels = levels = Levels(centre, unit, np.empty(n_samples), np.empty(n_samples, bool))
        _normalise(values, n_added, n_added + n_times, levels)
        self.unit = unit[:, np.newaxis, np.newaxis]

        self.rounding: Floats | None = None
        if options.limit_overshoot and options.rules.undoes_rounding:
            self.rounding = find_rounding(values, n_channels, grid.real, times)
        if self.rounding is not None:
            values -= self.rounding
        if options.n_noise_channels:
            values[:, n_channels:, grid.real] = _noise(real, options)
        if n_added:
            forecast.extend(values, grid, times is not None, options.rules)
        weights = np.empty((n_samples, -(-len(options.directions) // QUAD) * QUAD))
        weights.fill(1.0)
        strict = np.zeros((n_samples, (len(grid.times) >> ZONE_BITS) + 1), bool)
        self.modes = Modes(values, grid.times, levels.turns, levels.floor, strict, weights)

    def oscillation(self, values: Floats, out: Floats) -> None:
        """Write modes to `out`, (n_samples, n_times, n_channels), in the signals' units."""
        with np.errstate(over="ignore", under="ignore"):
            np.multiply(values[self._real], self.unit, out=out.transpose(0, 2, 1), order="C")

    def level(self, values: Floats) -> Floats:
        """Return means or envelopes like `oscillation`, but with the signals' offset."""
        out = np.empty(values[self._real].transpose(0, 2, 1).shape)
        self.oscillation(values, out)
        with np.errstate(over="ignore"):
            return out + self._levels.centre[:, np.newaxis]


def _noise(values: Floats, options: Options) -> Floats:
    """Return white noise at each signal's level. All signals of one length get the same draw."""
    shape = (values.shape[2], options.n_noise_channels)
    noise = np.random.RandomState(options.noise_seed).standard_normal(shape).T  # a frozen stream
    level = np.sqrt(values.var(axis=2).mean(axis=1))
    return options.noise_level * level[:, None, None] * noise
