"""How a decomposition shows itself in a notebook."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._analysis.analytic_imfs import Analytic
from skvemd._analysis.numeric import peak_of, ratio
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_frequency, describe_rate, frequency_unit, is_slow
from skvemd._types import Floats

_MOST_NAMES = 12


def caption(title: str, clock: Clock, names: Sequence[str] | None) -> str:
    """Add the rate and the first channels' names to a title."""
    if clock.rate:
        title += f", {describe_rate(clock)}"
    if names:
        title += ": " + ", ".join([*names[:_MOST_NAMES], *["…"] * (len(names) > _MOST_NAMES)])
    return title


def as_html(
    title: str,
    imfs: NDArray[Any],
    residue: NDArray[Any],
    clock: Clock,
    details: dict[str, list[str]],
    cutoffs: Floats | None,
) -> str:
    """Return a table with a row for each (n_times, n_channels) IMF, and for the residue.

    `details` are further columns, with a cell for each IMF.
    """
    frequencies, energies = _measure(imfs, residue, clock)
    slow = [is_slow(frequency, clock) for frequency in frequencies if frequency]
    what = "frequency" if not any(slow) else "period" if all(slow) else "frequency or period"
    unit = "" if any(slow) else f" ({frequency_unit(clock)})"

    def write(frequency: float) -> str:
        if not frequency:
            return "–"
        return f"{frequency:.4g}" if unit else describe_frequency(frequency, clock)

    columns = {
        "": [*(f"IMF {k + 1}" for k in range(len(imfs))), "Residue"],
        f"Mean {what}{unit}": [*map(write, frequencies), ""],
        "Share of the energy": [f"{100 * part:.1f} %" for part in ratio(energies, energies.sum())],
        **{heading: [*cells, ""] for heading, cells in details.items()},
    }
    if cutoffs is not None:
        spans = (dict.fromkeys(map(write, (curve.min(), curve.max()))) for curve in cutoffs)
        columns[f"Cut-off below{unit}"] = [*map(" to ".join, spans), ""]
    rows = "".join(_row("td", cells) for cells in zip(*columns.values(), strict=True))
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(title)}</p>'
        f"<table><thead>{_row('th', tuple(columns))}</thead><tbody>{rows}</tbody></table></div>"
    )


def _measure(imfs: NDArray[Any], residue: NDArray[Any], clock: Clock) -> tuple[list[float], Floats]:
    """Return the IMFs' frequencies, and all slots' energies. The residue's offset has none."""
    weights, peak = clock.time_shares(), np.maximum(peak_of(imfs), peak_of(residue))
    frequencies, energies = [], []
    for imf in imfs:
        analytic = Analytic(imf, clock)
        frequency, power = analytic.frequency_and_power()
        power *= weights * ratio(analytic.peak, analytic.peak.max()) ** 2
        frequencies.append(float(ratio((frequency * power).sum(), power.sum())))
        energies.append((weights @ ratio(imf, peak) ** 2).sum())
    rest = ratio(residue, peak)
    rest -= rest[0]  # exact for a constant
    return frequencies, np.array([*energies, (weights @ (rest - weights @ rest) ** 2).sum()])


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"
