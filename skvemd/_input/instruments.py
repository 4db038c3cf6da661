"""Read and write the objects of MNE and ObsPy."""

import copy
import datetime
import re
from typing import Any

import numpy as np

from skvemd._input.arrays import as_numbers, output_dtype
from skvemd._input.checks import warn
from skvemd._input.foreign import kind_of
from skvemd._input.recording import (
    LIKE_CURE,
    Content,
    Mark,
    Recording,
    as_floats,
    check_times,
    place_channels,
)
from skvemd._input.stamps import Stamps

_STIM = 3  # the kind of a stim channel in the FIF standard
# How the annotations of breaks start. MNE's filters stop at the first two. The others are from its
# `append`, from EEGLAB and from BrainVision, and their durations are not steps of the recording.
_SKIPS, _JOINTS = ("edge", "bad_acq_skip"), re.compile(r"(bad )?boundary|new segment(/.*)?")


def read_mne(data: Any, name: str) -> list[Recording]:
    """Read Raw or Evoked as one recording, and Epochs as one each."""
    is_lazy = kind_of(data) == "epochs" and not data.preload  # then reading drops the rejected
    values = as_numbers((data.copy() if is_lazy else data).get_data(), name)
    if is_lazy and 0 < len(values) < len(data.events):
        warn(
            f"{len(data.events) - len(values)} of the {len(data.events)} epochs of {name} are "
            "rejected as they are read, but still listed in its events. Call drop_bad() before you "
            "take the labels from those."
        )
    if bads := list(data.info["bads"]):
        warn(
            f"{name} has channels that are marked as bad, {bads}, but they are used like the "
            "others. Drop them with pick('all', exclude='bads'), or repair them with "
            "interpolate_bads()."
        )
    known = {
        "was_channels_first": True,
        "labels": tuple(data.ch_names),
        "stamps": Stamps(data.times, 1.0),
        "stated_rate": float(data.info["sfreq"]),
        "triggers": _find_triggers(data),
    }
    if kind_of(data) == "raw":
        known |= {"marks": _find_marks(data), "start_time": _find_start(data)}
    return [Recording(rows.T, **known) for rows in values.reshape(-1, *values.shape[-2:])]  # type: ignore[arg-type]


def read_one_mne(data: Any, name: str) -> Recording:
    """Read Raw, Evoked, or Epochs that hold one epoch."""
    if len(epochs := read_mne(data, name)) != 1:
        raise ValueError(
            f"{name} must be one recording, but holds {len(epochs)} epochs. Pass epochs[0], or "
            "give all of them to VEMDTransformer or MEMDTransformer."
        )
    return epochs[0]


def _find_triggers(data: Any) -> tuple[str, ...]:
    return tuple(channel["ch_name"] for channel in data.info["chs"] if channel["kind"] == _STIM)


def _find_marks(raw: Any) -> tuple[Mark, ...]:
    """Return the breaks, and the artefacts: MNE rejects all whose annotation starts with "bad"."""
    notes, rate, marks = raw.annotations, raw.info["sfreq"], []
    for text, onset, duration in zip(notes.description, notes.onset, notes.duration, strict=True):
        words = str(text).lower()
        is_joint = _JOINTS.fullmatch(words) is not None
        if not (is_joint or words.startswith((*_SKIPS, "bad"))):
            continue
        seconds = onset - raw.first_time + np.array([0, 0 if is_joint else np.nan_to_num(duration)])
        start, stop = np.clip(np.ceil(seconds * rate - 0.25), 0, raw.n_times).astype(int).tolist()
        if stop > 0 and start < raw.n_times:
            marks.append(Mark(str(text), start, stop, is_joint or words.startswith(_SKIPS)))
    return tuple(sorted(marks, key=lambda mark: mark.start))


def _find_start(raw: Any) -> np.datetime64 | None:
    """MNE's date is in UTC, and tells when the device started. A Raw may begin later."""
    if (date := raw.info["meas_date"]) is None:
        return None
    return np.datetime64(date.replace(tzinfo=None) + datetime.timedelta(seconds=raw.first_time))


def write_mne(like: Any, content: Content) -> Any:
    """Return a copy of Raw, Evoked or one epoch with new values. Triggers stay as they are."""
    positions = place_channels(like.ch_names, len(like.ch_names), content)
    check_times(len(like.times), Stamps(like.times, 1.0), content)
    result = like.copy()
    if kind_of(like) != "evoked":
        result.load_data()
    if kind_of(like) == "epochs" and len(result) != 1:
        raise ValueError(f"like must be one recording, but holds {len(result)} epochs. {LIKE_CURE}")
    kept = _find_triggers(like) if content.keeps_triggers else ()
    columns = [k for k, position in enumerate(positions) if like.ch_names[position] not in kept]
    positions, rows = [positions[k] for k in columns], content.values.T[columns].astype(np.float64)
    if not positions:
        return result
    if kind_of(like) == "raw":
        result[positions, :] = rows
    elif kind_of(like) == "epochs":
        result.get_data(copy=False)[0, positions] = rows
    else:
        result.data = as_floats(result.data)
        result.data[positions] = rows
    return result


def are_traces(items: Any) -> bool:
    """Tell whether items are a list of ObsPy's traces."""
    is_list = isinstance(items, list | tuple) and len(items) > 0
    return is_list and all(kind_of(item) == "trace" for item in items)


def read_trace(trace: Any, name: str) -> Recording:
    """Read a Trace."""
    values, rate = as_numbers(trace.data, name), float(trace.stats.sampling_rate)
    if not rate > 0:
        raise ValueError(
            f"The trace {trace.id} of {name} has no rate. Set its stats.sampling_rate."
        )
    labels, stamps = _trace_labels([trace]), _trace_stamps(trace)
    start, gains = np.datetime64(trace.stats.starttime.datetime, "us"), (float(trace.stats.calib),)
    return Recording(values, False, labels, stamps, rate, start_time=start, gains=gains)


def read_stream(stream: Any, name: str) -> Recording:
    """Read the traces of a Stream as channels."""
    traces = list(stream)
    if not traces:
        raise ValueError(f"{name} is a Stream without traces.")
    _check_traces_agree(traces, name)
    values = np.stack([as_numbers(trace.data, name) for trace in traces], axis=1)
    return read_trace(traces[0], name)._replace(
        values=values,
        was_channels_first=True,
        labels=_trace_labels(traces),
        gains=tuple(float(trace.stats.calib) for trace in traces),
    )


def _trace_labels(traces: list[Any]) -> tuple[str, ...] | None:
    """Return the traces' channel codes, or their full names where those repeat."""
    labels = tuple(trace.stats.channel for trace in traces)
    if len(set(labels)) < len(labels):
        labels = tuple(trace.id for trace in traces)
    return labels if all(labels) else None


def _trace_stamps(trace: Any) -> Stamps:
    """Return the seconds since a trace's start."""
    return Stamps(np.arange(len(trace)) / float(trace.stats.sampling_rate), 1.0)


def _check_traces_agree(traces: list[Any], name: str) -> None:
    first = traces[0]
    starts: dict[str, Any] = {}
    for trace in traces:
        if starts.setdefault(trace.id, trace.stats.starttime) != trace.stats.starttime:
            raise ValueError(
                f"{name} has {trace.id} in several pieces. Join them with stream.merge(), and "
                "bridge the gaps with nan_policy='interpolate'."
            )
    trim = "Cut them to one span with stream.trim(start, end)."
    for trace in traces[1:]:
        pair = f"The traces {first.id} and {trace.id} of {name}"
        if not np.isclose(trace.stats.delta, first.stats.delta, rtol=1e-6, atol=0):
            raise ValueError(f"{pair} differ in sampling rate. Use stream.resample(rate).")
        if len(trace) != len(first):
            raise ValueError(f"{pair} have {len(first)} and {len(trace)} time steps. {trim}")
        if (lag := abs(trace.stats.starttime - first.stats.starttime)) > first.stats.delta / 2:
            warn(f"{pair} start {lag:g} s apart, but are sifted as simultaneous. {trim}")


def write_traces(like: Any, content: Content) -> Any:
    """Return copies of traces with new values. These are counts, so each keeps its `calib`."""
    result = copy.deepcopy(like)
    traces = list(result)
    for column, k in enumerate(place_channels(_trace_labels(traces), len(traces), content)):
        check_times(len(traces[k]), _trace_stamps(traces[k]), content)
        if traces[k].data.dtype.kind != "f":  # its file's way to pack integers no longer fits
            traces[k].stats.get("mseed", {}).pop("encoding", None)
        traces[k].data = np.array(content.values[:, column], output_dtype(traces[k].data))
    return result
