"""The table of a decomposition's IMFs, for a terminal and for a notebook."""

import html
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.utils import Bunch

from skvemd._analysis.overview import mean_frequencies, variance_shares
from skvemd._input.names import slot_names
from skvemd._time.clock import Clock
from skvemd._time.periods import describe_frequency, describe_rate, frequency_unit, is_slow
from skvemd._types import Floats

_MOST_NAMES = 12


class Summary(Bunch):
    """A Bunch of arrays that prints as a table, in a terminal and in a notebook."""

    def __init__(self, title: str, rows: list[tuple[str, ...]], **arrays: Any) -> None:
        super().__init__(**arrays)
        object.__setattr__(self, "_title", title)  # a Bunch would make keys of them
        object.__setattr__(self, "_rows", rows)

    def __reduce__(self) -> tuple[Any, ...]:
        return Summary, (self._title, self._rows), None, None, iter(self.items())

    def __repr__(self) -> str:
        first, *others = (max(map(len, column)) for column in zip(*self._rows, strict=True))
        lines = [
            "   ".join([name.ljust(first), *map(str.rjust, cells, others)]).rstrip()
            for name, *cells in self._rows
        ]
        return "\n".join([self._title, *lines])

    def _repr_html_(self) -> str:
        head, body = _row("th", self._rows[0]), "".join(_row("td", row) for row in self._rows[1:])
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(self._title)}</p>'
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table></div>"
        )


def caption(title: str, clock: Clock, names: Sequence[str] | None) -> str:
    """Add the rate and the first channels' names to a title."""
    if clock.rate:
        title += f", {describe_rate(clock)}"
    if names:
        title += ": " + ", ".join([*names[:_MOST_NAMES], *["..."] * (len(names) > _MOST_NAMES)])
    return title


def summarise(
    title: str,
    imfs: NDArray[Any],
    residue: NDArray[Any],
    clock: Clock,
    details: dict[str, list[str]],
    cutoffs: Floats | None,
) -> Summary:
    """Return a table with a row for each (n_times, n_channels) IMF, and for the residue.

    `details` are further columns of the text, with a cell for each IMF.
    """
    frequencies, shares = mean_frequencies(imfs, clock), variance_shares(imfs, residue, clock)
    slow = [is_slow(frequency, clock) for frequency in frequencies if frequency]
    what = "frequency" if not any(slow) else "period" if all(slow) else "frequency or period"
    unit = "" if any(slow) else f" ({frequency_unit(clock)})"

    def write(frequency: float) -> str:
        if not frequency:
            return "-"
        return f"{frequency:.4g}" if unit else describe_frequency(frequency, clock)

    columns = {
        "": [*(f"IMF {k + 1}" for k in range(len(imfs))), "Residue"],
        f"Mean {what}{unit}": [*map(write, frequencies), ""],
        "Variance": [f"{100 * share:.1f} %" for share in shares],
        **{heading: [*cells, ""] for heading, cells in details.items()},
    }
    if cutoffs is not None:
        spans = (dict.fromkeys(map(write, (curve.min(), curve.max()))) for curve in cutoffs)
        columns["Cut-off below"] = [*map(" to ".join, spans), ""]
    frequency = np.append(np.where(frequencies > 0, frequencies, np.nan), np.nan)
    return Summary(
        title,
        [tuple(columns), *zip(*columns.values(), strict=True)],
        name=np.array(slot_names(len(imfs)), dtype=object),
        frequency=frequency,
        period=1 / frequency,
        share=shares,
    )


def _row(tag: str, cells: tuple[str, ...]) -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"
