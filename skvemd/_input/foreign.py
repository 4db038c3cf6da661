"""Recognise the objects of other packages without importing those, and see all frames alike."""

import functools
import sys
from collections.abc import Hashable, Sequence
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from narwhals.stable.v2.dependencies import is_into_dataframe, is_into_series
from numpy.typing import NDArray

from skvemd._input.time_words import is_time_object, is_time_text

_KINDS = {
    ("xarray", "DataArray"): "xarray",
    ("xarray", "Dataset"): "dataset",
    ("mne", "BaseRaw"): "raw",
    ("mne", "BaseEpochs"): "epochs",
    ("mne", "Evoked"): "evoked",
    ("obspy", "Stream"): "stream",
    ("obspy", "Trace"): "trace",
    ("pyarrow", "RecordBatch"): "frame",
    ("pyarrow", "Array"): "series",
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


def as_native(data: Any) -> Any:
    """Return a frame or a series in a form that narwhals reads. Of pyarrow, that is in chunks."""
    match _known_base(data.__class__):
        case ("pyarrow", "RecordBatch"):
            return sys.modules["pyarrow"].Table.from_batches([data])
        case ("pyarrow", "Array"):
            return sys.modules["pyarrow"].chunked_array([data])
    return data


def is_object_vector(X: Any) -> bool:
    """Tell whether X is a 1-D array or a series of objects."""
    is_array = isinstance(X, np.ndarray) or kind_of(X) == "series"
    return is_array and getattr(X, "ndim", 0) == 1 and X.dtype == object


def index_of(data: Any) -> Any:
    """Return the index of a pandas object, else None."""
    return data.index if hasattr(data, "iloc") else None


class Frame:
    """A frame, or a series as its one column. Columns count by position, as names may repeat."""

    def __init__(self, data: Any) -> None:
        if kind_of(data := as_native(data)) == "series":
            data = nw.from_native(data, series_only=True).to_frame().to_native()
        self.index = index_of(data)
        self.names: list[Hashable] = list(
            nw.from_native(data).columns if self.index is None else data.columns
        )
        if self.index is not None and (data.columns.nlevels > 1 or not data.columns.is_unique):
            data = data.set_axis(range(len(self.names)), axis=1)
        self.table = nw.from_native(data, eager_only=True)
        self._schema = list(self.table.schema.items())

    def __len__(self) -> int:
        return len(self.table)

    def column(self, position: int) -> Any:
        """Return a column as its package holds it."""
        return self._series(position).to_native()

    def columns(self, positions: Sequence[int]) -> Any:
        """Return some columns as a frame of their package."""
        is_all = len(positions) == len(self.names)
        return (self.table if is_all else self.table[:, list(positions)]).to_native()

    def is_numeric(self, position: int) -> bool:
        """Tell whether a column has a type of numbers."""
        return bool(self._schema[position][1].is_numeric())

    def is_single(self, position: int) -> bool:
        """Tell whether a column holds floats of single precision."""
        return bool(self._schema[position][1] == nw.Float32)

    def present(self, position: int) -> tuple[NDArray[Any], NDArray[np.bool_]]:
        """Return a column's values without the missing ones, and which rows have one."""
        series = self._series(position)
        return np.asarray(series.drop_nulls().to_native()), ~series.is_null().to_numpy()

    def first(self, position: int) -> Any:
        """Return the first value of a column that is not missing, or None."""
        series = self._series(position)
        for part in (series.head(1), series):
            if len(known := part.drop_nulls()):
                return np.asarray(known.head(1).to_native())[0]
        return None

    def varies(self, position: int) -> bool:
        """Tell whether a column has more than one value."""
        return bool(self._series(position).drop_nulls().n_unique() > 1)

    def time_columns(self, or_text: bool = False) -> list[int]:
        """Return the positions of the columns of dates, times of day or durations."""
        return [
            position
            for position, (_, dtype) in enumerate(self._schema)
            if not dtype.is_numeric()
            and (
                dtype.is_temporal()
                or is_time_object(first := self.first(position))
                or (or_text and is_time_text(first))
            )
        ]

    def _series(self, position: int) -> Any:
        return self.table.get_column(self._schema[position][0])
