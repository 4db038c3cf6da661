"""The groups and presets that the option `features` can name."""

import numpy as np

from skvemd._features.group import Group, SurveyedGroup
from skvemd._features.groups import (
    amplitude,
    distribution,
    fine_spectrum,
    lags,
    latest,
    machines,
    means,
    ordinal,
    orientation,
    route,
    spectral,
    tangent,
    thresholds,
    trajectory,
    waveform,
)

GROUPS: dict[str, Group | SurveyedGroup] = {
    # IMF groups
    "energy": waveform.ENERGY,
    "frequency": spectral.FREQUENCY,
    "spectrum": spectral.SPECTRUM,
    "coupling": spectral.COUPLING,
    "coherence": spectral.COHERENCE,
    "shape": waveform.SHAPE,
    "polarisation": waveform.POLARISATION,
    "segments": waveform.SEGMENTS,
    "trend": waveform.TREND,
    "latest": latest.LATEST,
    "tangent": tangent.TANGENT,
    "balance": thresholds.BALANCE,
    "occupancy": thresholds.OCCUPANCY,
    "envelope": amplitude.ENVELOPE,
    "holospectrum": amplitude.HOLOSPECTRUM,
    "moments": amplitude.MOMENTS,
    "motion": orientation.MOTION,
    "impacts": machines.IMPACTS,
    # Signal groups, which see only the sum of the stack
    "distribution": distribution.DISTRIBUTION,
    "lags": lags.LAGS,
    "course": trajectory.COURSE,
    "path": trajectory.PATH,
    "asymmetry": trajectory.ASYMMETRY,
    "signal_tangent": tangent.SIGNAL_TANGENT,
    "fine_spectrum": fine_spectrum.FINE_SPECTRUM,
    "ordinal": ordinal.ORDINAL,
    "dwell": thresholds.DWELL,
    "means": means.MEANS,
    "whitened_means": means.WHITENED_MEANS,
    "route": route.ROUTE,
    "signal_motion": orientation.SIGNAL_MOTION,
    "resonances": machines.RESONANCES,
}

_SIGNAL = ("distribution", "lags", "course", "path", "asymmetry")
PRESETS = {
    "default": ("energy", "frequency", "spectrum", "coupling", "trend", *_SIGNAL),
    "extended": (
        *("tangent", "balance", "occupancy", "envelope", "holospectrum", "moments"),
        *("signal_tangent", "fine_spectrum", "ordinal", "dwell", "whitened_means", "route"),
    ),
    "oscillations": ("holospectrum", "moments", "fine_spectrum", "ordinal"),
    "covariance": ("tangent", "balance", "signal_tangent"),
    "evoked": ("means",),
    "signal": _SIGNAL,
    "any_orientation": ("motion", "signal_motion"),
    "any_speed": ("impacts", "resonances"),
}


def resolve_groups(features: object) -> tuple[str, ...]:
    """Return the groups that the option `features` asks for, in its order.

    In a list a preset stands for its groups. Those that two presets share come once.
    """
    features = features.tolist() if isinstance(features, np.ndarray) else features
    names = [features] if isinstance(features, str) else features
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise TypeError(
            "features must be a preset, such as 'default' or 'extended', or a list of group names, "
            f"got {features!r}."
        )
    choices = (
        f"Choose from the presets {', '.join(map(repr, PRESETS))} and the groups "
        f"{', '.join(map(repr, GROUPS))}."
    )
    if not names:
        raise ValueError(f"features is empty: it needs at least one group. {choices}")
    groups = [str(group) for name in names for group in PRESETS.get(name, [name])]
    for name in map(str, names):
        if name not in GROUPS and name not in PRESETS:
            raise ValueError(f"features names the unknown group {name!r}. {choices}")
        if groups.count(name) > 1 or names.count(name) > 1:
            kind = "group" if name in GROUPS else "preset"
            raise ValueError(f"features={features!r} holds the {kind} {name!r} more than once.")
    return tuple(dict.fromkeys(groups))
