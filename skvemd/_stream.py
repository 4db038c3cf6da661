"""Decompose a signal while it arrives."""

import datetime
import math
import threading
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from skvemd._input.arrays import check_finite, output_dtype
from skvemd._input.checks import (
    check_array_size,
    check_integer,
    check_positive,
    is_channels_first,
    warn,
)
from skvemd._input.containers import read_recording, read_row
from skvemd._input.foreign import index_of, kind_of
from skvemd._input.names import as_names, as_text, check_channel_names, positions_of
from skvemd._input.recording import Recording, warn_of_gains, warn_of_marks, warn_of_triggers
from skvemd._input.time_words import is_duration, is_time_text, seconds_in
from skvemd._sifting.options import DEFAULT_MAX_SIFTS, Options, Request, check_options
from skvemd._sifting.streaming.cascade import Cascade, Progress
from skvemd._sifting.streaming.schedule import Schedule, make_schedule, make_stages
from skvemd._time.fit import is_falling

_FORMAT = 2  # of pickles; 1 differs only in that it has no "infinite"
_SLOWEST = 1e-7  # cycles a step; the kernels count the steps of a few dozen cycles in 32 bits
_WHY_NOT = {
    "track": "the tracker draws its curves through the whole recording, and so needs the future",
    "learn": "it reads the spectrum of the whole recording",
    "dyadic": "its number of octaves follows from the length of the whole recording",
    "half_octave": "its number of cut-offs follows from the length of the whole recording",
    None: "plain sifting may wait for the next extremum for any length of time",
}
# IMFs can be larger than the signal. An overflow would show only when its step is returned, and
# then no later chunk could be taken. So values must leave this much room.
_HEADROOM = 2.0**10
_LARGEST = {name: float(np.finfo(name).max) / _HEADROOM for name in ("float32", "float64")}
_ROW_CURE = (
    "Start the stream with channel_names: one for each value of a row, or a single one if the "
    "values are steps."
)
_NAN_CURE = "Fill it in, and push the chunk again; the stream is as it was."


class Form(NamedTuple):
    """What all chunks of a stream share. None stands for what is not known yet."""

    n_channels: int | None = None
    names: tuple[str, ...] | None = None
    dtype: str | None = None  # of the results
    first_series: tuple[str, str] | None = None  # its labels and name, if it may have been a row


class IMFStream:
    """Decompose a signal chunk by chunk, with a fixed delay and in constant memory.

    It sifts as `vemd` does with constant `cutoffs`. What it returns is final, sums to the input,
    and is the same to the last bit however the signal was cut into chunks.

    Parameters
    ----------
    cutoffs : array-like of shape (n_imfs,)
        Falling frequencies in the units of `sampling_rate`, or rising periods such as
        ``["200D", "700D"]``, as in `vemd`. You may pass a fitted transformer's `cutoffs_`.
    sampling_rate : float
        Samples a second. The steps are taken as even, whatever time stamps a chunk has.
    delay : "auto", int, str or timedelta, default="auto"
        The longest that a step may wait for its IMFs: a number of steps, or a duration such as
        "500ms". "auto" is 3.5 cycles of the lowest cut-off. A shorter delay, down to 0, is less
        accurate and takes more work. A longer one is faster, which suits a recording on disk.
    channel_axis : {-1, 1}, default=-1
        1, or 0, for chunks of shape (n_channels, n_steps). The results then have channels before
        time too.
    channel_names : list of str, optional
        The channels, in the order of the results. Without it, the first chunk settles them.
    n_directions : int, "auto" or "infinite", default="auto"
        As in `vemd`, where "auto" is 12. "infinite" is the better choice: it is faster, and its
        IMFs are closer to those of the whole recording, above all beside a loud hum.
    derivative_order : int or None, default=3
        As in `vemd`. None means MEMD. 4 and 5 need ``n_directions="infinite"``.
    max_sifts : int, default=4
        As in `vemd`: exactly so many sifts are made.

    See Also
    --------
    vemd : The same for a whole recording.

    Notes
    -----
    A stream can be pickled or copied at any time, and goes on with the same numbers. After a
    failed or interrupted call it is as it was before.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import IMFStream
    >>> signal = np.random.default_rng(0).standard_normal((1000, 3))
    >>> stream = IMFStream([30, 13, 8], sampling_rate=250)
    >>> stream.delay
    109
    >>> parts = [stream.push(chunk) for chunk in np.split(signal, 4)] + [stream.flush()]
    >>> stack = np.concatenate(parts, axis=1)
    >>> stack.shape, np.allclose(stack.sum(axis=0), signal)
    ((4, 1000, 3), True)
    """

    def __init__(
        self,
        cutoffs: ArrayLike | Sequence[datetime.timedelta],
        sampling_rate: float,
        *,
        delay: int | str | datetime.timedelta | np.timedelta64 = "auto",
        channel_axis: int = -1,
        channel_names: Sequence[str] | None = None,
        n_directions: int | str = "auto",
        derivative_order: int | None = 3,
        max_sifts: int = DEFAULT_MAX_SIFTS,
    ) -> None:
        self._rate = check_positive("sampling_rate", sampling_rate)
        self._channels_first = is_channels_first(channel_axis)
        _refuse_whole_recordings(cutoffs)
        options = _check_options(
            1,
            self._rate,
            cutoffs=cutoffs,
            n_directions=n_directions,
            derivative_order=derivative_order,
            max_sifts=max_sifts,
        )
        assert isinstance(options.cutoffs, tuple)
        self._sifting: dict[str, Any] = {  # the first chunk tells the channels; see `_start`
            "cutoffs": options.cutoffs,
            "n_directions": "infinite" if options.is_limit else len(options.directions),
            "derivative_order": options.derivative_order,
            "max_sifts": options.max_sifts,
        }
        self._schedule = make_schedule(_read_delay(delay, self._rate), options.cutoffs[-1])
        names = check_channel_names(channel_names)
        # The form of the chunks, the running cascade, and whether the stream has ended. They share
        # one attribute, so that an interrupted call changes all of them or none.
        self._state: tuple[Form, tuple[Cascade, Progress] | None, bool]
        self._state = Form(len(names) if names else None, names), None, False
        self._lock = threading.Lock()  # the kernels' work arrays serve one call at a time

    @property
    def delay(self) -> int:
        """The most steps that a step waits for its IMFs.

        Step t is returned at the latest by the `push` that brings step t + `delay`. The number is
        smaller than the `delay` that was asked for if waiting longer would gain nothing.
        """
        return self._schedule.delay

    def push(self, chunk: ArrayLike) -> NDArray[Any]:
        """Take the next steps of the signal, and return those that have become final.

        Parameters
        ----------
        chunk : array-like of shape (n_steps, n_channels) or (n_steps,)
            Any number of steps, also none, in any container that `vemd` takes. Channels that have
            names are matched by name. A row whose values have names, as from pandas' `iterrows`,
            is one step. Any other 1-D chunk is read as steps of one channel. But once the stream is
            known to have several channels, it is read as one step of them all. A memory-mapped
            array is read block by block.

        Returns
        -------
        ndarray of shape (n_imfs + 1, n_final, n_channels)
            The IMFs and the residue of the steps after those returned so far. They come in blocks,
            so there may be none. The dtype is float32 if the first chunk's was, and else float64.

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import IMFStream
        >>> signal = np.random.default_rng(0).standard_normal((200, 3))
        >>> stream = IMFStream([30, 13, 8], sampling_rate=250)
        >>> stream.push(signal[:100]).shape  # no step is final yet
        (4, 0, 3)
        >>> stream.push(signal[100:]).shape
        (4, 112, 3)
        """
        with self._lock:
            form, running, has_ended = self._state
            if has_ended:
                raise ValueError(
                    "flush has ended this stream. Start a new IMFStream. To see the open steps "
                    "without ending a stream, flush a copy: copy.copy(stream).flush()."
                )
            values, form = _read_chunk(chunk, form, self._channels_first, self._rate)
            if not len(values):
                return self._allocate(0, values.shape[1], form.dtype or output_dtype(values))[0]
            cascade, progress = running or self._start(values.shape[1])
            n_final = cascade.count_final(progress, len(values))
            result, stack = self._allocate(n_final, cascade.n_channels, form.dtype)
            self._state = form, (cascade, cascade.advance(progress, values, stack)), False
            return result

    def flush(self) -> NDArray[Any]:
        """End the stream, and return the steps that are still waiting.

        Their future is forecast, as at the end of a recording. After this `push` raises a
        ValueError, and `flush` returns no more steps.

        Returns
        -------
        ndarray of shape (n_imfs + 1, n_open, n_channels)
            The IMFs and the residue of the steps that `push` has not returned: at most `delay`.

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import IMFStream
        >>> signal = np.random.default_rng(0).standard_normal((200, 3))
        >>> stream = IMFStream([30, 13, 8], sampling_rate=250)
        >>> stream.push(signal).shape, stream.flush().shape
        ((4, 112, 3), (4, 88, 3))
        """
        with self._lock:
            form, running, _ = self._state
            n_open = running[0].count_open(running[1]) if running else 0
            result, stack = self._allocate(n_open, form.n_channels or 1, form.dtype)
            if running and n_open:
                running[0].finish(running[1], stack)
            self._state = form, None, True
            return result

    def _start(self, n_channels: int) -> tuple[Cascade, Progress]:
        options = _check_options(n_channels, 1.0, **self._sifting)
        cascade = Cascade(options, self._schedule, make_stages(self._sifting["cutoffs"], options))
        return cascade, cascade.start()

    def _allocate(
        self, n_steps: int, n_channels: int, dtype: DTypeLike | None
    ) -> tuple[NDArray[Any], NDArray[Any]]:
        """Return a result in the caller's layout, and a view of it with time before channels."""
        axes = (n_channels, n_steps) if self._channels_first else (n_steps, n_channels)
        shape = len(self._sifting["cutoffs"]) + 1, *axes
        check_array_size(shape, "The result", "Push shorter chunks, and store what each returns.")
        result = np.empty(shape, dtype)
        return result, result.swapaxes(1, 2) if self._channels_first else result

    def __repr__(self) -> str:
        cutoffs = ", ".join(f"{cutoff * self._rate:g}" for cutoff in self._sifting["cutoffs"])
        return f"IMFStream([{cutoffs}], sampling_rate={self._rate:g}, delay={self.delay})"

    def __getstate__(self) -> dict[str, Any]:
        """Store plain data only. The schedule and the masks are stored, and not derived again."""
        form, running, has_ended = self._state
        return {
            "format": _FORMAT,
            "sampling_rate": self._rate,
            "channels_first": self._channels_first,
            "sifting": self._sifting,
            "schedule": self._schedule._asdict(),
            "form": form._asdict(),
            "cascade": running[0].as_data(running[1]) if running else None,
            "has_ended": has_ended,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open what any release up to this one stored."""
        if state["format"] > _FORMAT:
            raise ValueError("This IMFStream was stored by a later release. Upgrade skvemd.")
        self._rate, self._channels_first = state["sampling_rate"], state["channels_first"]
        self._sifting, self._schedule = state["sifting"], Schedule(**state["schedule"])
        running = Cascade.from_data(state["cascade"], self._schedule) if state["cascade"] else None
        self._state = Form(**state["form"]), running, state["has_ended"]
        self._lock = threading.Lock()


def _read_chunk(
    chunk: Any, form: Form, channels_first: bool, sampling_rate: float
) -> tuple[NDArray[Any], Form]:
    """Return a chunk's (n_steps, n_channels) values, and the `form` completed by what it shows.

    The values may be a view of the caller's memory.
    """
    row = None if type(chunk) is np.ndarray else _read_row(chunk, form)
    recording = row or read_recording(chunk, "chunk", channels_first)
    values, names = _as_table(chunk, recording, form)
    if row is None and len(values) > 1 and recording.values.ndim == 1:
        form = _watch_for_rows(chunk, form)
    if form.n_channels not in (None, values.shape[1]):
        shape = "(n_channels, n_steps)" if channels_first else "(n_steps, n_channels)"
        raise ValueError(
            f"chunk has {values.shape[1]} channel{'s' * (values.shape[1] != 1)}, but the stream "
            f"has {form.n_channels}. Give it the shape {shape}, or start a new stream."
        )
    if not len(values):
        return values, form
    if names and form.names and names != form.names:
        if (order := positions_of(form.names, names)) is None:
            raise ValueError(
                f"chunk has the channels {list(names)}, but the stream has {list(form.names)}. "
                "Rename them, or start a new stream."
            )
        values = values[:, order]
    dtype = form.dtype or output_dtype(values).__name__
    _check_values(values, dtype)
    if recording.stamps is not None and is_falling(recording.stamps.values):
        warn("chunk has its newest step first, and is taken in that order. Sort it by time.")
    warn_of_marks(recording.marks, "chunk")
    if form.dtype is None:
        _warn_of_first_chunk(recording, sampling_rate)
    return values, Form(values.shape[1], form.names or names, dtype, form.first_series)


def _read_row(chunk: Any, form: Form) -> Recording | None:
    """Read a chunk as one step if its labels show that it is, and if the stream allows for that."""
    name = chunk.name if kind_of(chunk) == "series" and index_of(chunk) is not None else None
    if isinstance(name, str) and not is_time_text(name):
        known = form.names or ()  # it may also be a column whose rows are labelled by words
        if form.n_channels in (None, 1) and not set(known) & set(as_text(chunk.index[:9])):
            return None
    if (row := read_row(chunk, "chunk")) is None:
        return None
    labels = set(as_text(row.labels or ()))
    if form.n_channels == 1 < row.values.size and not labels & set(form.names or ()):
        return None
    # The fields of a tuple must be identifiers, and so need not be what the channels are called.
    is_renamed = labels != set(form.names) if form.names else any(s[:1] == "_" for s in labels)
    return row._replace(labels=None) if is_renamed and isinstance(chunk, tuple) else row


def _watch_for_rows(chunk: Any, form: Form) -> Form:
    """Object to 1-D chunks that are read as steps of one channel, but are probably rows.

    A row of pandas whose labels are numbers looks like a piece of a column. But the next row has
    the same labels and another name, and the next piece has the same name.
    """
    if isinstance(chunk, tuple) and form.n_channels is None:
        warn(f"chunk is read as {len(chunk)} steps of one channel. {_ROW_CURE}")
    if (index := index_of(chunk)) is None or chunk.name is None:
        return form
    series = repr((index[0], index[-1], len(index))), repr(chunk.name)
    if form.n_channels is None:
        return form._replace(first_series=series)
    if (first := form.first_series) and first[0] == series[0] and first[1] != series[1]:
        raise ValueError(
            f"The chunks seem to be rows of a frame, but the first was read as {len(index)} steps "
            f"of one channel. {_ROW_CURE}"
        )
    return form


def _as_table(
    chunk: Any, recording: Recording, form: Form
) -> tuple[NDArray[Any], tuple[str, ...] | None]:
    """Return 2-D values and their names. A 1-D chunk is one channel, or one step of them all."""
    values, labels, n_channels = recording.values, recording.labels, form.n_channels or 1
    if values.shape in [(0,), (0, 0)]:
        return np.empty((0, n_channels), values.dtype), None
    if values.ndim > 2 or values.shape[1:] == (0,):
        raise ValueError(
            "chunk must have shape (n_steps, n_channels) or (n_steps,), with at least one channel; "
            f"got shape {values.shape}."
        )
    if values.shape == (n_channels,) and n_channels > 1:
        index = index_of(chunk)  # a row of pandas has the channels' names there
        if recording.stamps is None or (index is not None and as_text(index) == form.names):
            return values[np.newaxis], as_names(None if index is None else tuple(index))
    return values if values.ndim == 2 else values.reshape(-1, 1), as_names(labels)


def _check_values(values: NDArray[Any], dtype: str) -> None:
    """Refuse NaN, infinity and what is near it, without a copy of the values."""
    low, high, largest = float(values.min()), float(values.max()), _LARGEST[dtype]
    if not -largest <= low <= high <= largest:
        check_finite(values, "chunk", ("time step", "channel"), nan_cure=_NAN_CURE)
        raise ValueError(
            f"chunk holds {max(low, high, key=abs):g}, so its IMFs might overflow {dtype}. Scale "
            f"the signal down to within {largest:.1g}."
        )


def _warn_of_first_chunk(recording: Recording, sampling_rate: float) -> None:
    warn_of_gains([recording], "chunk")
    warn_of_triggers(recording.triggers, "chunk")
    if recording.stated_rate and abs(sampling_rate / recording.stated_rate - 1) > 0.01:
        warn(
            f"sampling_rate={sampling_rate:g} is used, but the chunk's own rate is "
            f"{recording.stated_rate:g} Hz. Start the stream with that."
        )


def _refuse_whole_recordings(cutoffs: Any) -> None:
    """Refuse the kinds of cut-offs that `vemd` takes, but that need all of a recording."""
    if cutoffs is None or isinstance(cutoffs, str):
        reason = _WHY_NOT.get(cutoffs, "it is no list")
        fault = f"A stream cannot sift with cutoffs={cutoffs!r}: {reason}."
    elif (given := np.array(cutoffs, object)).ndim != 1 or not given.size:
        fault = (
            "The cutoffs of a stream must be one flat list of numbers or periods, and no curves."
        )
    else:
        return
    raise ValueError(
        f"{fault} Give constants such as [30, 8] or ['2D', '30D'], or the cutoffs_ of a "
        "transformer that was fitted with cutoffs='learn', 'dyadic' or 'half_octave'."
    )


def _check_options(n_channels: int, sampling_rate: float, **sifting: Any) -> Options:
    request = Request(
        sampling_rate=sampling_rate,
        steps_a_second=sampling_rate,
        envelope="cubic",
        solver="spline",
        directions="hammersley",
        boundary="forecast",
        limit_overshoot=True,
        **sifting,
    )
    options = check_options(request, n_channels)
    if options.is_explicit:
        raise ValueError(
            f"derivative_order={options.derivative_order} is not compiled, and so too slow for a "
            "stream. Choose 1, 2, 3 or None, or set n_directions='infinite'."
        )
    if isinstance(options.cutoffs, tuple) and options.cutoffs[-1] < _SLOWEST:
        raise ValueError(
            f"A cycle of the lowest cut-off is over the limit of {1 / _SLOWEST:,.0f} steps. Raise "
            "it, and check that sampling_rate is in Hz."
        )
    return options


def _read_delay(delay: Any, sampling_rate: float) -> int | None:
    """Return the whole steps in a delay, or None for "auto"."""
    if not is_duration(delay):
        return check_integer("delay", delay, 0, also="'auto', a duration such as '0.5s'")
    if isinstance(delay, str) and delay == "auto":
        return None
    steps = sampling_rate * seconds_in(
        delay, "delay must be 'auto', a number of steps, or a duration"
    )
    if not 0 <= steps < math.inf:
        raise ValueError(f"delay must be a finite duration of at least 0; got {delay!r}.")
    return math.floor(steps + 1e-6)  # 0.29 s at 100 Hz are 29 steps
