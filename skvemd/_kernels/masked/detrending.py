"""Free signals of their straight lines, which would leak into every band of a spectrum."""

from skvemd._compiler.jit import kernel, looping_step
from skvemd._types import Floats

NO_NEGATIVE_INDICES = True

_ROUNDING = 1e-11  # of the peak: a signal that is no further from a line is one


@looping_step
def _take_line(row: Floats, scale: float, taper: Floats) -> int:
    """Scale a row, subtract its least-squares line and taper it; count what exceeds rounding."""
    n_times, total, moment, n_above = len(row), 0.0, 0.0, 0
    middle = 0.5 * (n_times - 1)
    for t in range(n_times):
        row[t] *= scale
        total, moment = total + row[t], moment + (t - middle) * row[t]
    slope = moment / max(n_times * (n_times * n_times - 1.0) / 12.0, 0.5)
    for t in range(n_times):
        value = row[t] - (total / n_times + (t - middle) * slope)
        n_above += abs(value) > _ROUNDING
        row[t] = value * taper[t]
    return n_above


@kernel
def take_lines(rows: Floats, taper: Floats) -> None:
    """Scale (n_samples, n_channels, n_times) signals to 1, take their lines out, and taper them."""
    for sample in range(len(rows)):
        signal, peak, n_above = rows[sample], 1e-300, 0
        for c in range(len(signal)):
            first = 0.5 * signal[c, 0]
            for t in range(len(taper)):
                signal[c, t] = 0.5 * signal[c, t] - first  # halves cannot overflow
                peak = max(peak, abs(signal[c, t]))
        for c in range(len(signal)):
            n_above += _take_line(signal[c], 1.0 / peak, taper)
        for c in range(0 if n_above else len(signal)):
            for t in range(len(taper)):
                signal[c, t] = 0.0
