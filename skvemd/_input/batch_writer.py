"""Put new values into a copy of a batch, so that a model gets them as it got the old ones."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.batch import Batch, as_batch, has_fixed_width
from skvemd._input.frames import index_of
from skvemd._input.kinds import kind_of
from skvemd._input.names import as_text
from skvemd._input.samples import is_object_vector
from skvemd._input.stacks import labels_of, with_labels
from skvemd._input.window_columns import find_window_column
from skvemd._input.writers import Content, with_columns, with_data, write_recording


def windows_of(X: Any) -> Any:
    """Return the column of windows if X is a pandas frame with one, and else X itself."""
    return X if (column := find_window_column(X)) is None else X.iloc[:, column]


class BatchWriter:
    """Turn (n_samples, n_times, n_channels) values into a batch of the same type as `X`."""

    def __init__(self, X: Any, batch: Batch, channels_first: bool) -> None:
        self._X, self._channels_first = windows_of(X), channels_first
        self._table, self._column = X, find_window_column(X)
        self._names = None if batch.labels is None else as_text(batch.labels)
        self._lengths = [len(sample) for sample in batch.samples]
        if kind_of(X) == "xarray":  # reading an array of positions shows where each value belongs
            places = X.copy(data=np.arange(X.size).reshape(X.shape))
            self._places = np.asarray(as_batch(places, channels_first, batch.labels).samples)

    def __call__(self, values: NDArray[Any]) -> Any:
        """Return a batch like `X`. It may share memory with `values`, but never with `X`."""
        if self._column is None:
            return self._write(values)
        table = self._table.copy()
        table.isetitem(self._column, self._write(values))
        return table

    def _write(self, values: NDArray[Any]) -> Any:
        X = self._X
        if kind_of(X) == "epochs":
            return self._write_epochs(X, values)
        if kind_of(X) == "xarray":
            data = np.empty(X.size, values.dtype)
            data[self._places] = values
            return with_data(X, data.reshape(X.shape))
        if kind_of(X) == "frame":
            return with_columns(X, list(range(values.shape[1])), values[:, :, 0], None)
        if not has_fixed_width(X):
            return self._write_items(values)
        values = values.swapaxes(1, 2) if self._channels_first else values
        return with_labels(np.ascontiguousarray(values).reshape(np.shape(X)), *labels_of(X))

    def _write_items(self, values: NDArray[Any]) -> Any:
        X, items, first = self._X, [], 0
        for item in X:
            if kind_of(item) == "epochs":
                items.append(self._write_epochs(item, values[first:]))
                first += len(items[-1])
            else:
                sample = values[first, : self._lengths[first]]
                content = Content(sample, self._channels_first, names=self._names)
                items.append(write_recording(item, content))
                first += 1
        if not is_object_vector(X):
            return type(X)(items) if kind_of(X) == "stream" else items
        vector = np.fromiter(items, object, len(items))
        return vector if index_of(X) is None else type(X)(vector, X.index, name=X.name)

    def _write_epochs(self, epochs: Any, values: NDArray[Any]) -> Any:
        """Fill a copy with as many of the samples as it holds."""
        result, names = epochs.copy().load_data(), self._names or ()
        if set(names) == set(result.ch_names):
            values = values[: len(result), :, [names.index(name) for name in result.ch_names]]
        result.get_data(copy=False)[:] = values[: len(result), : len(result.times)].swapaxes(1, 2)
        return result
