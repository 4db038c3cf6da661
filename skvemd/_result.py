"""What the functions return."""

import dataclasses
import functools
import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._analysis.selection import Keep, add_slots, check_keep, significant_slots, slots_in_band
from skvemd._analysis.significance import DEFAULT_LEVEL, Noise
from skvemd._input.arrays import cast_result, output_dtype
from skvemd._input.containers import write_recording
from skvemd._input.names import channel_names, slot_names
from skvemd._input.recording import Content
from skvemd._input.stamps import StoredIndex, Zone, restore_index
from skvemd._summary import Summary, caption, summarise
from skvemd._time.clock import Clock
from skvemd._time.periods import read_band
from skvemd._time.rates import stored_clock
from skvemd._types import Floats, Integers


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The IMFs and the residue of one recording, with its rate, times and names.

    `vemd`, `memd`, `eemd`, `ceemdan` and `follow` return it. ``imfs.sum(axis=0) + residue`` gives
    the recording back. The functions of `skvemd.hilbert` and `skvemd.plotting` take it in place of
    an array. A notebook shows it as the table of `summary`.

    Attributes
    ----------
    imfs : ndarray of shape (n_imfs, n_times, n_channels)
        The intrinsic mode functions, fastest first. A 1-D signal counts as one channel.
    residue : ndarray of shape (n_times, n_channels)
        What is left of the signal after the IMFs. It holds the offset and the trend.
    n_sifts : ndarray of shape (n_imfs,)
        How often the local mean was subtracted from each IMF.
    converged : ndarray of shape (n_imfs,)
        False where sifting ended because it reached `max_sifts`. That is a normal stop, and the
        only one with ``stop="fixed"`` or with `cutoffs`. True says that the stopping rule was met,
        not that the IMF is one oscillation. After `follow` it tells whether each order stands out
        from the noise.
    cutoffs : ndarray of shape (n_imfs,) or (n_imfs, n_times), or None
        The frequency that parts each IMF from the next slower one, in the units of
        `sampling_rate`. With ``cutoffs="track"`` they are curves, which can be passed to `vemd`
        again. None if the sifting used no cut-offs.
    fundamental : ndarray of shape (n_times,), or None
        After `follow`, the line's frequency at each step, in the units of `sampling_rate`.
    sampling_rate : float or None
        Samples a second, as given, or as the input or its times tell. Pauses do not lower it.
    times : ndarray of shape (n_times,), or None
        The numbers, datetime64 or timedelta64 that were given, or that the input had. Dates with a
        time zone are converted to UTC; `to_frame` and the plots show them in their zone.
    start_time : numpy.datetime64 or None
        The date of the first step: the first of `times` if those are dates. ObsPy's traces and
        MNE's Raw have `times` in seconds, which count from this date in UTC.
    channel_names : tuple of str, or None
        The names that were given, or that the input had.
    channel_axis : {-1, 1}
        With 1, the last two axes of `imfs` and `residue` are (n_channels, n_times).

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import vemd
    >>> t = np.arange(500) / 100
    >>> result = vemd(np.sin(2 * np.pi * 8 * t) + t, n_imfs=1)
    >>> result.imfs.shape
    (1, 500, 1)
    >>> trend = result.reconstruct("residue")
    >>> trend.shape, bool(np.abs(trend - t).max() < 0.1)
    ((500,), True)
    """

    imfs: NDArray[np.floating[Any]]
    residue: NDArray[np.floating[Any]]
    n_sifts: NDArray[np.int64]
    converged: NDArray[np.bool_]
    # Pickles of 0.1.0 lack the rest, and find these defaults in the class.
    cutoffs: Floats | None = None
    sampling_rate: float | None = None
    times: NDArray[Any] | None = None
    channel_names: tuple[str, ...] | None = None
    channel_axis: int = -1
    _signal_axes: str = "tc"  # the input's own: "t" for 1-D, "tc", or "ct" with channels first
    _bridged: NDArray[np.bool_] | None = None  # what was missing, as (n_times, n_channels)
    _knows_seconds: bool | None = None  # whether the unit of time is known; None in old pickles
    fundamental: Floats | None = None
    _orders: tuple[float, ...] = ()  # for each IMF, its multiple of the fundamental
    _window: int = 0  # the steps in a spectrogram's frame that show the line best
    _own_names: tuple[str, ...] | None = None  # what the input called the channels
    _has_own_times: bool | None = None  # False if `times` were an argument; None in old pickles
    _index: StoredIndex | None = None  # the labels of the input's rows
    _zone: Zone | None = None  # in which `times` were given; they are held in UTC
    _copies: Integers | None = None  # the rows that repeated a stamp and its values
    _start_time: np.datetime64 | None = None  # what an input said whose stamps are no dates
    _triggers: tuple[str, ...] = ()  # MNE's stim channels among those that were decomposed

    @property
    def start_time(self) -> np.datetime64 | None:
        """The date and time of the first step, or None if the input does not tell it."""
        has_dates = self.times is not None and np.asarray(self.times).dtype.kind == "M"
        return np.asarray(self.times)[0] if has_dates else self._start_time

    def reconstruct(
        self,
        keep: Keep = None,
        *,
        band: Sequence[Any] | None = None,
        like: Any = None,
        noise: str = "white",
        level: float = DEFAULT_LEVEL,
    ) -> Any:
        """Add up some of the IMFs and the residue.

        Parameters
        ----------
        keep : int, str, list of these, or None, default=None
            What to add up: the numbers of IMFs, counted from 1, and "residue", as in
            ``[2, 3, "residue"]``. "significant" keeps the IMFs that `skvemd.metrics.significance`
            finds, and the residue. None keeps everything.
        band : (low, high), optional
            Of those, keep only the IMFs whose frequency in `summary` is at least `low` and below
            `high`, in the units of `sampling_rate`. Or give two rising periods, such as
            ``("200D", "700D")``. None leaves an end open. The residue counts as frequency 0, so
            ``(0.5, None)`` detrends. Each IMF is kept or dropped whole: for a sharper edge,
            decompose with that frequency among the `cutoffs`.
        like : object, optional
            The frame, series, DataArray, Raw, Evoked, Stream or Trace that was decomposed, to get
            a copy of it with the new values. Channels are found by name, and any that were not
            decomposed stay as they are, as do MNE's stim channels. Integers become floats, and
            blank rows stay blank.
        noise : {"white", "red"}, default="white"
            The kind of noise from which a "significant" IMF must stand out.
        level : float, default=0.05
            The highest accepted chance that "significant" keeps any IMF of pure noise.

        Returns
        -------
        ndarray of shape (n_times, n_channels) or (n_times,), or the type of `like`
            Without `like`, a new array in the shape of the signal that was decomposed. So it is
            (n_channels, n_times) if the signal had its channels first.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from skvemd import vemd
        >>> days = np.arange(1500)
        >>> yearly = np.sin(2 * np.pi * days / 365.25)
        >>> sales = pd.Series(yearly + np.sin(days) + 9, pd.date_range("2020", periods=1500))
        >>> season = vemd(sales).reconstruct(band=("200D", "700D"), like=sales)
        >>> print(season["2021-04-01"].round(1))
        1.0
        """
        slots = [self._time_first(slot) for slot in (*self.imfs, self.residue)]
        kept = check_keep(keep, len(self.imfs), noise, level)
        if isinstance(kept, Noise):
            kept = np.flatnonzero(significant_slots(np.array(slots), kept, self._bridged)).tolist()
        if band is not None:
            kept = slots_in_band(slots, kept, read_band(band, self._clock), self._clock)
        total = add_slots([slots[slot] for slot in kept] or [np.zeros(slots[0].shape)])
        if like is None:
            shaped = {"t": total[:, 0], "tc": total, "ct": total.T}[self._signal_axes]
            return cast_result(shaped, output_dtype(self.residue))
        return write_recording(like, self._content(cast_result(total, output_dtype(self.residue))))

    def summary(self) -> Summary:
        """Return each IMF's frequency or period, and its share of the variance.

        Returns
        -------
        sklearn.utils.Bunch
            It prints as a table. Its arrays, of shape (n_imfs + 1,) with the residue last, are
            ready for `pandas.DataFrame`:

            - ``name``: "imf1", "imf2", ..., "residue".
            - ``frequency``: the instantaneous frequency in the units of `sampling_rate`, averaged
              over time and channels, and weighted by power. NaN for the residue and empty IMFs.
            - ``period``: one over the frequency.
            - ``share``: the variance, summed over the channels, as a share of that of all rows.

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import vemd
        >>> t = np.arange(1000) / 100
        >>> signal = np.sin(2 * np.pi * 12 * t) + 2 * np.sin(2 * np.pi * 1.5 * t)
        >>> vemd(signal, cutoffs=[4, 0.3], sampling_rate=100).summary()
        Decomposition(n_imfs=2, n_times=1000, n_channels=1), at 100 Hz
                  Mean frequency (Hz)   Variance   Cut-off below
        IMF 1                      12     20.0 %               4
        IMF 2                     1.5     80.0 %             0.3
        Residue                            0.0 %
        """
        details = {} if self.cutoffs is not None else {"Sifts": [*map(str, self.n_sifts)]}
        if self._orders:
            details = {
                "Order": [f"{order:g}" for order in self._orders],
                "Stands out": ["yes" if verdict else "no" for verdict in self.converged],
            }
        title = caption(repr(self), self._clock, self.channel_names)
        imfs, residue = self._time_first(self.imfs), self._time_first(self.residue)
        return summarise(title, imfs, residue, self._clock, details, self.cutoffs)

    def to_frame(self) -> Any:
        """Return the IMFs and the residue as one table, with a row for each time step.

        This needs pandas.

        Returns
        -------
        pandas.DataFrame of shape (n_times, (n_imfs + 1) * n_channels)
            A copy, with columns such as ``imf1_x``, ``imf1_y``, ..., ``residue_y``, or ``imf1``,
            ..., ``residue`` for a 1-D signal. The index is the `times` that were given, or the
            input's column of times, or its index, with their name and time zone. An array without
            `times` gets seconds, or else steps.

        Examples
        --------
        >>> import numpy as np
        >>> import pandas as pd
        >>> from skvemd import vemd
        >>> days = pd.date_range("2025-01-01", periods=100, name="day")
        >>> frame = pd.DataFrame({"x": np.sin(np.arange(100)), "y": np.cos(np.arange(100))}, days)
        >>> vemd(frame, n_imfs=1).to_frame().to_csv().splitlines()[0]
        'day,imf1_x,imf1_y,residue_x,residue_y'
        """
        pandas = _import_for("to_frame", "pandas")
        n_times, n_channels = self._time_first(self.residue).shape
        if self._index is not None and len(self._index[0]["values"]) == n_times:
            index = restore_index(pandas, self._index)
        else:
            index = pandas.Index(self._time_coordinate(), name="time", copy=True)
        columns = slot_names(len(self.imfs))
        if self._signal_axes != "t":
            channels = channel_names(self.channel_names, n_channels)
            columns = [f"{slot}_{channel}" for slot in columns for channel in channels]
        values = np.hstack([self._time_first(slot) for slot in (*self.imfs, self.residue)])
        return pandas.DataFrame(values, index, columns, copy=False)

    def to_xarray(self) -> Any:
        """Return the arrays with labelled axes. This needs xarray.

        Returns
        -------
        xarray.Dataset
            Its variables are ``imfs``, ``residue``, ``n_sifts`` and ``converged``, and also
            ``cutoffs`` and ``fundamental`` unless they are None. Its dimensions are ``imf``,
            counted from 1, ``time`` and ``channel``. The coordinate ``time`` holds `times`; without
            them seconds, and without a rate the numbers of the steps. A known `sampling_rate` is an
            attribute. The arrays are not copied.

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import vemd
        >>> signal = np.random.default_rng(0).standard_normal((200, 2))
        >>> result = vemd(signal, n_imfs=3, sampling_rate=100, channel_names=["x", "y"])
        >>> result.to_xarray().imfs.sel(imf=1, channel="y", time=slice(0, 0.5)).shape
        (51,)
        """
        xarray = _import_for("to_xarray", "xarray")
        n_channels, rate = self._time_first(self.residue).shape[1], self.sampling_rate
        axes = ("time", "channel") if self.channel_axis == -1 else ("channel", "time")
        variables: dict[str, Any] = {
            "imfs": (("imf", *axes), self.imfs),
            "residue": (axes, self.residue),
            "n_sifts": ("imf", self.n_sifts),
            "converged": ("imf", self.converged),
        }
        if self.cutoffs is not None:
            variables["cutoffs"] = (("imf", "time")[: self.cutoffs.ndim], self.cutoffs)
        if self.fundamental is not None:
            variables["fundamental"] = ("time", self.fundamental)
        coordinates = {
            "imf": np.arange(1, len(self.imfs) + 1),
            "time": self._time_coordinate(),
            "channel": channel_names(self.channel_names, n_channels),
        }
        return xarray.Dataset(variables, coordinates, {"sampling_rate": rate} if rate else {})

    def __repr__(self) -> str:
        shape = self._time_first(self.imfs).shape
        return "Decomposition(n_imfs={}, n_times={}, n_channels={})".format(*shape)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __getstate__(self) -> dict[str, Any]:
        """Store plain data only."""
        return {name: value for name, value in vars(self).items() if name != "_clock"}

    @functools.cached_property
    def _clock(self) -> Clock:
        """The clock. The functions set it; a result that was unpickled or built fits it here."""
        n_times = len(self._time_first(self.residue))
        return stored_clock(
            n_times, self.times, self._zone, self.sampling_rate, self._knows_seconds, self._copies
        )

    def _time_first(self, array: NDArray[Any]) -> NDArray[Any]:
        return array if self.channel_axis == -1 else array.swapaxes(-1, -2)

    def _time_coordinate(self) -> NDArray[Any]:
        if self.times is not None:
            return self.times
        steps = np.arange(len(self._time_first(self.residue)))
        return steps / self.sampling_rate if self.sampling_rate else steps

    def _content(self, values: NDArray[Any]) -> Content:
        """Pack new values with what `like` is checked against: the input's names and times.

        Times that were an argument need not be the object's own, and are not compared. A result of
        an older release, or one built by hand, does not say which they were; then only dates are.
        """
        is_own = self._has_own_times
        if is_own is None:
            is_own = self.times is not None and np.asarray(self.times).dtype.kind == "M"
        times = np.asarray(self.times) if is_own and self.times is not None else None
        keys = [self.times, self._index[0]["values"] if self._index else None]
        return Content(
            values,
            self.channel_axis != -1,
            self._own_names,
            self.channel_names,
            times,
            tuple(np.asarray(each) for each in keys if each is not None),
        )


def _import_for(method: str, package: str) -> Any:
    try:
        return importlib.import_module(package)
    except ImportError as error:
        raise ImportError(f"{method} needs {package}. Run 'pip install {package}'.") from error
