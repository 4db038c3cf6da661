"""Recognise the objects of other packages, without importing those."""

import functools

from narwhals.stable.v2.dependencies import is_into_dataframe, is_into_series

_KINDS = {
    ("xarray", "DataArray"): "xarray",
    ("xarray", "Dataset"): "dataset",
    ("mne", "BaseRaw"): "raw",
    ("mne", "BaseEpochs"): "epochs",
    ("mne", "Evoked"): "evoked",
    ("obspy", "Stream"): "stream",
    ("obspy", "Trace"): "trace",
    # narwhals would give the same answer for these, but takes as long as a short sift.
    ("numpy", "ndarray"): None,
    **{("builtins", name): None for name in ["NoneType", "float", "int", "list", "str", "tuple"]},
}


def kind_of(data: object) -> str | None:
    """Return a value of `_KINDS`, "frame" or "series", or None for arrays, lists and all else."""
    if (key := _known_base(data.__class__)) is not None:  # type: ignore[arg-type]
        return _KINDS[key]
    return "frame" if is_into_dataframe(data) else "series" if is_into_series(data) else None


@functools.lru_cache(maxsize=64)
def _known_base(cls: type) -> tuple[str, str] | None:
    keys = ((str(base.__module__).partition(".")[0], base.__name__) for base in cls.__mro__)
    return next((key for key in keys if key in _KINDS), None)
