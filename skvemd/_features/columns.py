"""From a name pattern such as ``"{imf}_{ch}_log_energy"`` to its columns and what they mean."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, product, starmap
from typing import Any, NamedTuple

from skvemd._features.groups import (
    amplitude,
    distribution,
    lags,
    machines,
    means,
    ordinal,
    orientation,
    spectral,
    thresholds,
    trajectory,
    waveform,
)
from skvemd._features.reference import MOST_AXES, MOST_ROUTE_AXES
from skvemd._features.steps import increments
from skvemd._features.steps.pairs import channel_pairs
from skvemd._features.steps.periodogram import band_edges

# What stands for a field in a name, and the attributes of `Column` that it settles.
Label = tuple[str, dict[str, Any]]

_FIELD = re.compile(r"{(\w+)}")


class Column(NamedTuple):
    """One column of the table."""

    name: str
    group: str
    measure: str
    imf: int = 0  # from 1; 0 for none
    channel: str = ""
    other_channel: str = ""
    band: tuple[float, float] | None = None  # in cycles a time step, if the name fixes it


def field_labels(
    n_imfs: int, channel_names: Sequence[str], learnt: Mapping[str, Any]
) -> dict[str, list[Label]]:
    """Return the values that each field of a pattern runs through."""
    channels: list[Label] = [(name, {"channel": name}) for name in channel_names]
    pairs = [(channels[i], channels[j]) for i, j in zip(*channel_pairs(len(channels)), strict=True)]
    axes, leads = (
        channels if len(channels) <= most else _numbered("pc", most)
        for most in (MOST_AXES, MOST_ROUTE_AXES)
    )
    imfs: list[Label] = [(f"imf{k}", {"imf": k}) for k in range(1, n_imfs + 1)]
    ringing = imfs[: machines.N_RINGING]
    sensors: list[Label] = [
        (f"sensor{s}", {"channel": f"sensor{s}"})
        for s in range(len(channels) // orientation.N_AXES)
    ]
    return {
        "imf": imfs,
        "slot": [*imfs, ("residue", {})],
        "ringing": ringing,
        "ringing_pair": [(f"{a}_{b}", {}) for (a, _), (b, _) in combinations(ringing, 2)],
        "series": [("signal", {}), ("slope", {})],
        "increment": [(name, {}) for name in increments.NAMES],
        "ch": channels,
        "rival": channels if len(channels) > 1 else [],
        "lone": channels if len(channels) == 1 else [],
        "axis": axes,
        "lead": leads,
        "sensor": sensors,
        "part": [(name, {}) for name in orientation.PARTS],
        "trace": [(name, {}) for name in orientation.TRACES],
        "pair": [_pair(a, b) for a, b in pairs],
        "ordered_pair": [label for a, b in pairs for label in (_pair(a, b), _pair(b, a))],
        "axis_pair": [_pair(a, b) for a, b in combinations(axes, 2)],
        "lead_pair": [_pair(a, b) for a, b in combinations(leads, 2)],
        "sensor_pair": [_pair(sensors[0], other) for other in sensors[1:]],
        "band": _bands("band", spectral.BAND_EDGES),
        "bin": _bands("bin", band_edges(learnt["bins"]) if "bins" in learnt else []),
        "beat": _bands("band", band_edges(learnt["beats"]) if "beats" in learnt else []),
        "zone": _bands("band", band_edges(machines.ZONES)),
        "ratio": _numbered("ratio", machines.N_RATIOS),
        "rate": _numbered("rate", amplitude.N_RATES),
        "segment": _numbered("segment", waveform.N_SEGMENTS),
        "time": _numbered("time", trajectory.N_STAGES),
        "path": _numbered("path", trajectory.N_STAGES),
        "stage": _numbered("stage", trajectory.N_STAGES),
        "window": _numbered("window", amplitude.N_WINDOWS),
        "slice": _numbered("slice", means.N_SLICES),
        "grade": _numbered("grade", len(thresholds.GRADES)),
        "intensity": _numbered("grade", len(orientation.INTENSITIES)),
        "height": _numbered("height", len(thresholds.HEIGHTS)),
        "lag": [(f"lag{lag}", {}) for lag in lags.LAG_STEPS],
        "delay": [(f"lag{lag}", {}) for lag in ordinal.DELAYS],
        "shift": [(f"lag{lag}", {}) for lag in orientation.SHIFTS],
        "percentile": [(f"p{percentile}", {}) for percentile in distribution.PERCENTILES],
    }


def expand(group: str, pattern: str, labels: Mapping[str, list[Label]]) -> Iterator[Column]:
    """Yield the columns of a pattern; its last field runs fastest."""
    measure = pattern.rpartition("}_")[2]
    choices = product(*(labels[field] for field in _FIELD.findall(pattern)))
    for name, choice in zip(pattern_names(pattern, labels), choices, strict=True):
        facts = {key: value for _, settled in choice for key, value in settled.items()}
        yield Column(name, group, measure, **facts)


def pattern_names(pattern: str, labels: Mapping[str, list[Label]]) -> Iterator[str]:
    """Yield only the names, which is several times as fast."""
    texts = ([text for text, _ in labels[field]] for field in _FIELD.findall(pattern))
    return starmap(_FIELD.sub("{}", pattern).format, product(*texts))


def _pair(first: Label, second: Label) -> Label:
    other = {"other_channel": second[0]} if second[1] else {}
    return f"{first[0]}_{second[0]}", first[1] | other


def _numbered(prefix: str, count: int) -> list[Label]:
    return [(f"{prefix}{number}", {}) for number in range(1, count + 1)]


def _bands(prefix: str, edges: Sequence[tuple[float, float]]) -> list[Label]:
    return [(f"{prefix}{number}", {"band": band}) for number, band in enumerate(edges, 1)]
