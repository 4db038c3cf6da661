"""Fill in what older releases did not store, with values that change no result.

Only stored transformers reach this module.
"""

from typing import Any

_LATER_PARAMETERS = ("cutoffs", "scale_channels", "nan_policy", "channel_names")
_LATER_STATE = ("cutoffs_", "channel_names_", "_scales", "_labels", "_carried_rate", "_shortest")


def complete_transformer(state: dict[str, Any], kind: type) -> dict[str, Any]:
    """Return the state of a transformer of windows in the current format."""
    later = {name: getattr(kind, name) for name in _LATER_PARAMETERS}
    if "_options" in state:
        later |= dict.fromkeys(_LATER_STATE)
        later |= {"_learnt": {}, "_has_fixed_width": state["_is_table"]}
        later["_time_unit"] = None if state["_sampling_rate"] == 1 else 1.0
    if "directions_" in state:  # older releases shared this array with the sifting
        state = state | {"directions_": state["directions_"].copy()}
    return later | state


def complete_imf_features(state: dict[str, Any]) -> dict[str, Any]:
    """Return the state of an `IMFFeatures` in the current format."""
    later: dict[str, Any] = {"channel_names": None}
    if "_groups" in state:
        later |= {"channel_names_": None, "_labels": None, "_learnt": {}, "_shortest": None}
        later["n_features_in_"] = state["n_imfs_"] + 1
    return later | state
