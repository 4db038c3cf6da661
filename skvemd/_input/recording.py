"""One recording on its way out of a container, and new values on their way back into one."""

from collections.abc import Hashable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import as_real_array, output_dtype
from skvemd._input.checks import warn
from skvemd._input.names import Labels, as_text
from skvemd._input.stamps import Stamps, seconds_between

LIKE_CURE = "Pass the object that was decomposed."
_MOST_NAMES = 8  # in a message


class Mark(NamedTuple):
    """An annotation of MNE that says that some steps are no signal, or that the signal breaks."""

    text: str
    start: int
    stop: int  # equal to `start` where recordings were joined
    is_break: bool  # False for an artefact, during which the recording went on


class Recording(NamedTuple):
    """Values with time first, and what their container knew about them."""

    values: NDArray[Any]  # (n_times, n_channels) or (n_times,), if the input had a valid shape
    was_channels_first: bool = False
    labels: Labels | None = None
    stamps: Stamps | None = None
    stated_rate: float | None = None  # MNE and ObsPy state one; stamps only imply one
    time_columns: Labels = ()  # a frame's columns of times, if the first of them gave the stamps
    has_frequency: bool = False  # pandas made the stamps by a rule, such as business hours
    start_time: np.datetime64 | None = None  # of the first step, if the stamps are no dates
    marks: tuple[Mark, ...] = ()  # in the order of their starts
    triggers: tuple[str, ...] = ()  # the channels that hold codes of events
    scalars: tuple[tuple[Hashable, Any], ...] = ()  # a Dataset's variables without a dimension
    gains: tuple[float, ...] = ()  # what a count of each of ObsPy's traces is worth
    row_labels: Any = None  # the index, the coordinate or the column of times, with all its rows
    kept_rows: NDArray[np.bool_] | None = None  # a mask of those rows, if blank ones were dropped
    may_end_in_blanks: bool = False  # a frame without stamps, whose file may end in empty lines

    @property
    def axes(self) -> str:
        """The input's own order of time and channels: "t", "tc" or "ct"."""
        return "t" if self.values.ndim == 1 else "ct" if self.was_channels_first else "tc"

    def unbroken(self) -> list[NDArray[Any]]:
        """Return the stretches of the values that lie between the breaks."""
        pieces, first = [], 0
        for mark in (mark for mark in self.marks if mark.is_break):
            pieces.append(self.values[first : mark.start])
            first = max(first, mark.stop)
        return [*pieces, self.values[first:]]


def warn_of_marks(marks: Sequence[Mark], name: str) -> None:
    """Warn that a recording is used as a whole, in spite of its breaks and artefacts."""
    if not marks:
        return
    text, start, stop, is_break = max(marks, key=lambda mark: mark.is_break)
    place = f"at step {start}" if stop - start < 2 else f"in steps {start} to {stop - 1}"
    if is_break:
        fault = "is joined from several recordings" if start == stop else "has unrecorded stretches"
        warn(
            f"{name} {fault}, as {place} ({text!r}), but is sifted as one. Crop it to each "
            "recorded part, or cut it with sliding_windows."
        )
    else:
        warn(
            f"{name} has stretches that are marked as bad, as {place} ({text!r}), but they are "
            "used like the rest. mne.make_fixed_length_epochs leaves them out. To keep them "
            "without this warning, delete their annotations."
        )


def warn_of_triggers(triggers: Iterable[str], name: str) -> None:
    """Warn that channels with the codes of events are taken as signals."""
    if names := list(dict.fromkeys(triggers)):
        warn(
            f"{name} holds MNE's stim channel{'s' * (len(names) > 1)} {str(names)[1:-1]}, whose "
            "triggers are taken as a signal. They leak into the IMFs, and a model can read the "
            f"labels from them. Use pick('data') or drop_channels({names}) first."
        )


def warn_of_gains(recordings: Iterable[Recording], name: str) -> None:
    """Warn if ObsPy's traces differ in `calib`, so that their counts are in different units."""
    gains = sorted({gain for recording in recordings for gain in recording.gains})
    if gains and not np.isclose(gains[0], gains[-1], rtol=1e-6, atol=0):
        warn(
            f"The traces of {name} differ in calib, from {gains[0]:g} to {gains[-1]:g}, but their "
            "counts are used as they are. Put them in one unit first: for each trace, set "
            "trace.data = trace.data * trace.stats.calib and then trace.stats.calib = 1."
        )


class Content(NamedTuple):
    """New values, and what is known of the recording that they were made from."""

    values: NDArray[Any]  # (n_times, n_channels)
    channels_first: bool  # the call's `channel_axis`, for containers that do not know their own
    own_names: tuple[str, ...] | None = None  # what that recording called these channels
    names: tuple[str, ...] | None = None  # what the result calls them
    times: NDArray[Any] | None = None  # that recording's own stamps
    keys: tuple[NDArray[Any], ...] = ()  # any times or labels that its steps are known by
    keeps_triggers: bool = True  # a filter would destroy their events


def place_channels(labels: Sequence[Hashable] | None, n_found: int, content: Content) -> list[int]:
    """Return where each channel belongs: by name if both sides have names, else by position."""
    n_channels, texts = content.values.shape[1], as_text(labels or ())
    for wanted in (content.own_names, content.names):
        if wanted and all(texts.count(name) == 1 for name in wanted):
            return [texts.index(name) for name in wanted]
    if content.own_names and texts:
        lacking = [name for name in content.own_names if texts.count(name) != 1]
        raise ValueError(
            f"like must have each channel once, but lacks or repeats {lacking[:_MOST_NAMES]}. It "
            f"has {list(texts[:_MOST_NAMES])}{', ...' * (len(texts) > _MOST_NAMES)}. {LIKE_CURE}"
        )
    if n_found != n_channels:
        raise ValueError(
            f"like has {n_found} channel(s), but the signal had {n_channels}, and no names tell "
            f"which these are. {LIKE_CURE}"
        )
    return list(range(n_channels))


def check_order(found: NDArray[Any], content: Content) -> None:
    """Refuse times or labels of rows that are the signal's own, but in another order."""
    for keys in content.keys:
        is_alike = keys.shape == found.shape and keys.dtype.kind == found.dtype.kind
        if is_alike and (keys != found).any() and np.array_equal(np.sort(keys), np.sort(found)):
            raise ValueError(f"like has the signal's time steps in another order. {LIKE_CURE}")


def check_times(n_found: int, stamps: Stamps | None, content: Content) -> None:
    """Refuse time steps that differ from the signal's in their number, order or stamps."""
    if n_found != len(content.values):
        raise ValueError(
            f"like has {n_found} time steps, but the signal had {len(content.values)}. {LIKE_CURE}"
        )
    if stamps is not None:
        check_order(stamps.values, content)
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
            f"{wanted[step]}. {LIKE_CURE}"
        )


def read_array(data: Any, name: str, channels_first: bool) -> Recording:
    """Read plain numbers."""
    values = as_real_array(data, name)
    return Recording(values.T, True) if channels_first and values.ndim == 2 else Recording(values)


def write_array(like: Any, content: Content) -> NDArray[Any]:
    """Return the values in the shape of some plain numbers."""
    if not isinstance(like, np.ndarray | list | tuple):
        raise TypeError(
            "like must be a frame, a series, a DataArray, MNE's Raw or Evoked, ObsPy's Stream or "
            f"Trace, or an array; got {type(like).__name__}. {LIKE_CURE}"
        )
    shape = as_real_array(like, "like").shape
    values = content.values.T if content.channels_first else content.values
    if shape != values.shape and (shape, 1) != ((values.size,), content.values.shape[1]):
        raise ValueError(f"like has shape {shape}, but the values have {values.shape}. {LIKE_CURE}")
    return values.reshape(shape).copy()


def as_floats(values: NDArray[Any]) -> NDArray[Any]:
    """Return a copy that can hold a result."""
    return np.array(values, output_dtype(values))
