"""Pictures of decompositions and models. They need matplotlib, from the extra ``plot``.

Every function draws into the axes or figure that it is given, or else into a new pyplot figure,
and returns the axes. None calls ``show``. A `Decomposition` brings its own rate, times, names and
layout. Names are shown as they are written, never as formulas. Dates with a time zone are shown in
that zone, which the label of the axis names.
"""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "skvemd.plotting needs matplotlib. Install skvemd with the extra 'plot', or run "
        "'pip install matplotlib'."
    ) from error

from skvemd.plotting._frequencies import (
    plot_envelope_spectrum,
    plot_hilbert_spectrum,
    plot_scalogram,
)
from skvemd.plotting._importances import plot_importances
from skvemd.plotting._series import plot_envelopes, plot_imfs
from skvemd.plotting._space import plot_directions, plot_trajectory

__all__ = [
    "plot_directions",
    "plot_envelope_spectrum",
    "plot_envelopes",
    "plot_hilbert_spectrum",
    "plot_imfs",
    "plot_importances",
    "plot_scalogram",
    "plot_trajectory",
]
