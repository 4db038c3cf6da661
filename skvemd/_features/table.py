"""The feature table: which groups it holds, what its columns are called, and their values."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

GROUPS = ("energy", "trend")


def resolve_groups(features: object) -> tuple[str, ...]:
    """Return the names of the groups that the option `features` asks for."""
    if isinstance(features, str):
        features = GROUPS if features == "default" else (features,)
    if not isinstance(features, list | tuple):
        raise TypeError(f"features must be 'default' or a list of group names, got {features!r}.")
    if not features or len(set(features)) < len(features) or set(features) - set(GROUPS):
        raise ValueError(f"features must name distinct groups of {GROUPS}, got {features!r}.")
    return tuple(features)


def auto_n_imfs(n_times: int) -> int:
    """Return the number of IMFs that ``n_imfs="auto"`` gives."""
    return min(max(n_times.bit_length() - 3, 1), 6)


def feature_names(groups: Sequence[str], n_imfs: int, channel_names: Sequence[str]) -> list[str]:
    """Return the name of each column of `feature_table`."""
    names = {
        "energy": [f"imf{k + 1}_{c}_log_energy" for k in range(n_imfs) for c in channel_names],
        "trend": [f"residue_{c}_level" for c in channel_names],
    }
    return [name for group in groups for name in names[group]]


def feature_table(
    stacks: NDArray[np.float64], groups: Sequence[str], sampling_rate: float
) -> NDArray[np.float64]:
    """Return one row of features for each stack."""
    peak = np.abs(stacks).max(axis=(1, 2, 3), keepdims=True)
    peak[peak == 0] = 1.0
    unit = stacks / peak
    energy = np.mean(unit[:, :-1] ** 2, axis=2).reshape(len(stacks), -1)
    peak = peak.reshape(-1, 1)
    columns = {
        "energy": np.log(energy + 1e-6) + 2 * np.log(peak),
        "trend": unit[:, -1].mean(axis=1) * peak,
    }
    return np.hstack([columns[group] for group in groups])
