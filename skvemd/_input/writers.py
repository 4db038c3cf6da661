"""Put new values into a copy of an object that `readers` reads, and keep all else that it holds."""

import copy
import json
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_real_array, count_filled_rows, output_dtype
from skvemd._input.frames import Frame, index_of
from skvemd._input.instruments import are_traces, trace_labels, trace_stamps
from skvemd._input.kinds import kind_of
from skvemd._input.names import as_text
from skvemd._input.readers import has_channels_in_rows, read_columns, read_recording
from skvemd._input.stamps import Stamps, seconds_between

_CURE = "Pass the object that was decomposed."
_MOST_NAMES = 8  # in a message
_PACKING = ("dtype", "scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned")


class Content(NamedTuple):
    """New values, and what is known of the recording that they were made from."""

    values: NDArray[Any]  # (n_times, n_channels)
    channels_first: bool  # the call's `channel_axis`, for containers that do not know their own
    own_names: tuple[str, ...] | None = None  # what that recording called these channels
    names: tuple[str, ...] | None = None  # what the result calls them
    times: NDArray[Any] | None = None  # that recording's own stamps
    keys: tuple[NDArray[Any], ...] = ()  # any times or labels that its steps are known by


def write_recording(like: Any, content: Content) -> Any:
    """Return a copy of `like` with new values. Channels that the content lacks stay as they are."""
    if (index := index_of(like)) is not None and index.dtype.kind in "iuf":
        _check_order(np.asarray(index), content)
    match "stream" if are_traces(like) else kind_of(like):
        case "frame":
            return _write_frame(like, content)
        case "series":
            return _write_series(like, content)
        case "xarray":
            return _write_xarray(like, content)
        case "dataset":
            return _write_dataset(like, content)
        case "raw" | "evoked" | "epochs":
            return _write_mne(like, content)
        case "stream":
            return _write_traces(like, content)
        case "trace":
            return _write_traces([like], content)[0]
    return _write_array(like, content)


def with_data(array: Any, data: NDArray[Any]) -> Any:
    """Return a DataArray's copy with other data, which a file will not round to integers."""
    result = array.copy(data=data)
    if np.dtype(result.encoding.get("dtype", float)).kind != "f":
        result.encoding = {key: item for key, item in array.encoding.items() if key not in _PACKING}
    return result


def _find_channels(labels: Sequence[Hashable] | None, n_found: int, content: Content) -> list[int]:
    """Return where each channel belongs: by name if both sides have names, else by position."""
    n_channels, texts = content.values.shape[1], as_text(labels or ())
    for wanted in (content.own_names, content.names):
        if wanted and all(texts.count(name) == 1 for name in wanted):
            return [texts.index(name) for name in wanted]
    if content.own_names and texts:
        lacking = [name for name in content.own_names if texts.count(name) != 1]
        raise ValueError(
            f"like must have each channel once, but lacks or repeats {lacking[:_MOST_NAMES]}. It "
            f"has {list(texts[:_MOST_NAMES])}{', ...' * (len(texts) > _MOST_NAMES)}. {_CURE}"
        )
    if n_found != n_channels:
        raise ValueError(
            f"like has {n_found} channel(s), but the signal had {n_channels}, and no names tell "
            f"which these are. {_CURE}"
        )
    return list(range(n_channels))


def _check_order(found: NDArray[Any], content: Content) -> None:
    for keys in content.keys:
        is_alike = keys.shape == found.shape and keys.dtype.kind == found.dtype.kind
        if is_alike and (keys != found).any() and np.array_equal(np.sort(keys), np.sort(found)):
            raise ValueError(f"like has the signal's time steps in another order. {_CURE}")


def _check_times(n_found: int, stamps: Stamps | None, content: Content) -> None:
    if n_found != len(content.values):
        raise ValueError(
            f"like has {n_found} time steps, but the signal had {len(content.values)}. {_CURE}"
        )
    if stamps is not None:
        _check_order(stamps.values, content)
    if stamps is None or content.times is None:
        return
    found, wanted = stamps.values, content.times
    if found.dtype.kind in "mM" or wanted.dtype.kind in "mM":
        if found.dtype.kind != wanted.dtype.kind:
            return  # seconds and dates cannot be compared
        differs = found != wanted
    else:  # the rates of a Stream's traces may differ by rounding
        elapsed = seconds_between(wanted[:1], wanted)
        differs = np.abs(seconds_between(wanted, found)) > 2e-6 * np.abs(elapsed)
    if differs.any():
        step = differs.argmax()
        raise ValueError(
            f"like has other times than the signal: step {step} is at {found[step]}, and was at "
            f"{wanted[step]}. {_CURE}"
        )


def _write_array(like: Any, content: Content) -> NDArray[Any]:
    if not isinstance(like, np.ndarray | list | tuple):
        raise TypeError(
            "like must be a frame, a series, a DataArray, MNE's Raw or Evoked, ObsPy's Stream or "
            f"Trace, or an array; got {type(like).__name__}. {_CURE}"
        )
    shape = as_real_array(like, "like").shape
    values = content.values.T if content.channels_first else content.values
    if shape != values.shape and (shape, 1) != ((values.size,), content.values.shape[1]):
        raise ValueError(f"like has shape {shape}, but the values have {values.shape}. {_CURE}")
    return values.reshape(shape).copy()


def _write_frame(like: Any, content: Content) -> Any:
    frame = Frame(like)
    clocks = frame.time_columns(or_text=True)
    if has_channels_in_rows(like, clocks, content.channels_first):
        if frame.index is not None:
            return _write_frame(like.T, content._replace(channels_first=False)).T
        table = _write_array(as_real_array(like, "like"), content)
        return with_columns(like, list(range(table.shape[1])), table, None)
    others = [position for position in range(len(frame.names)) if position not in clocks]
    found = _find_channels([frame.names[k] for k in others], len(others), content)
    positions = [others[k] for k in found]
    recording = read_columns(like, frame, clocks, sorted(positions), "like")
    kept, n_rows = recording.kept_rows, len(recording.values)
    if recording.stamps is None and n_rows > len(content.values):  # blank last rows were left out
        n_rows = count_filled_rows(recording.values)
        kept = np.arange(len(frame)) < n_rows
    _check_times(n_rows, recording.stamps, content)
    return with_columns(like, positions, content.values, kept)


def _write_series(like: Any, content: Content) -> Any:
    recording = read_recording(like, "like")
    _find_channels(recording.labels, 1, content)
    _check_times(len(recording.values), recording.stamps, content)
    if index_of(like) is not None:
        table = with_columns(like.to_frame(), [0], content.values, recording.kept_rows)
        return table.iloc[:, 0].rename(like.name)
    table = nw.from_native(like, series_only=True).to_frame().to_native()
    return Frame(with_columns(table, [0], content.values, recording.kept_rows)).column(0)


def with_columns(
    like: Any, positions: list[int], values: NDArray[Any], kept: NDArray[np.bool_] | None
) -> Any:
    """Replace columns of a frame, and leave the rows blank that are not `kept`."""
    frame = Frame(like)
    table = np.full((len(positions), len(frame)), np.nan)
    table[:, slice(None) if kept is None else kept] = values.T
    columns = {
        position: column.astype(np.float32) if frame.is_single(position) else column
        for position, column in zip(positions, table, strict=True)
    }
    if frame.index is not None:
        return _with_pandas_columns(like, columns)
    old = nw.from_native(like, eager_only=True)
    series = {old.columns[k]: _as_series(column, old) for k, column in columns.items()}
    new = old.with_columns(**series).to_native()
    return _with_arrow_metadata(new, like) if old.implementation.is_pyarrow() else new


def _as_series(column: NDArray[Any], table: Any) -> Any:
    """Return a series of the table's package, with nulls in place of NaN."""
    series = nw.new_series("", column, backend=table.implementation)
    if not np.isnan(column).any():
        return series
    values = np.where(np.isnan(column), np.array(None), column).tolist()
    return nw.new_series("", values, series.dtype, backend=table.implementation)


def _with_pandas_columns(like: Any, columns: dict[int, NDArray[Any]]) -> Any:
    """A nullable column stays nullable, and one of pyarrow stays there."""
    pandas, result = nw.get_native_namespace(nw.from_native(like.iloc[:0, :0])), like.copy()
    kinds = list(like.dtypes)
    for position, column in columns.items():
        if hasattr(kinds[position], "pyarrow_dtype"):
            column = pandas.array(column, f"{column.dtype}[pyarrow]")
        elif getattr(kinds[position], "na_value", None) is pandas.NA:
            column = pandas.array(column, str(column.dtype).title())
        result.isetitem(position, column)
    return result.copy()  # which joins the columns into one block again


def _with_arrow_metadata(new: Any, old: Any) -> Any:
    """Give a table the metadata of another. pandas' note there must not call floats integers."""
    schema, notes = old.schema, dict(old.schema.metadata or {})
    changed = {field.name: field.type for field in new.schema if field.type != old[field.name].type}
    for name, kind in changed.items():
        schema = schema.set(schema.get_field_index(name), schema.field(name).with_type(kind))
    if changed and b"pandas" in notes:
        note = json.loads(notes[b"pandas"])
        for column in note["columns"]:
            if column["field_name"] in changed:
                column.update(pandas_type="float64", numpy_type="float64")
        schema = schema.with_metadata(notes | {b"pandas": json.dumps(note)})
    return type(new).from_arrays(new.columns, schema=schema)


def _write_xarray(like: Any, content: Content) -> Any:
    if like.ndim not in (1, 2):
        raise ValueError(f"like must have one or two dimensions; got {like.dims}. {_CURE}")
    recording = read_recording(like, "like", content.channels_first)
    data = _as_floats(recording.values).reshape(len(recording.values), -1)
    positions = _find_channels(recording.labels, data.shape[1], content)
    _check_times(len(data), recording.stamps, content)
    data[:, positions] = content.values
    return with_data(like, (data.T if recording.was_channels_first else data).reshape(like.shape))


def _write_dataset(like: Any, content: Content) -> Any:
    names, result = list(like.data_vars), like.copy(deep=True)
    for channel, position in enumerate(_find_channels(names, len(names), content)):
        one = Content(content.values[:, [channel]], False, times=content.times)
        result[names[position]] = _write_xarray(like[names[position]], one)
    return result


def _write_mne(like: Any, content: Content) -> Any:
    positions = _find_channels(like.ch_names, len(like.ch_names), content)
    _check_times(len(like.times), Stamps(like.times, 1.0), content)
    result = like.copy()
    if kind_of(like) != "evoked":
        result.load_data()
    if kind_of(like) == "epochs" and len(result) != 1:
        raise ValueError(f"like must be one recording, but holds {len(result)} epochs. {_CURE}")
    rows = np.array(content.values.T, np.float64)
    if kind_of(like) == "raw":
        result[positions, :] = rows
    elif kind_of(like) == "epochs":
        result.get_data(copy=False)[0, positions] = rows
    else:
        result.data = _as_floats(result.data)
        result.data[positions] = rows
    return result


def _write_traces(like: Any, content: Content) -> Any:
    """The values are counts, as they were read, so each trace keeps its `calib`."""
    result = copy.deepcopy(like)
    traces = list(result)
    for column, k in enumerate(_find_channels(trace_labels(traces), len(traces), content)):
        _check_times(len(traces[k]), trace_stamps(traces[k]), content)
        traces[k].data = np.array(content.values[:, column], output_dtype(traces[k].data))
    return result


def _as_floats(values: NDArray[Any]) -> NDArray[Any]:
    return np.array(values, output_dtype(values))
