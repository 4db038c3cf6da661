"""What the functions return."""

import dataclasses
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._analysis.selection import Keep, add_slots, check_keep, significant_slots
from skvemd._analysis.significance import DEFAULT_LEVEL, Noise
from skvemd._input.arrays import cast_result, output_dtype
from skvemd._input.names import channel_names
from skvemd._notebook import as_html, caption
from skvemd._time.arguments import stored_clock
from skvemd._time.clock import Clock
from skvemd._types import Floats


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The IMFs of one recording; ``imfs.sum(axis=0) + residue`` gives it back.

    The functions of `skvemd.hilbert` and `skvemd.plotting` take it, and read its rate, times, names
    and layout. A notebook shows it as a table of the IMFs' frequencies and shares of the energy.

    Attributes
    ----------
    imfs : ndarray of shape (n_imfs, n_times, n_channels)
        The intrinsic mode functions, fastest first. A 1-D signal counts as one channel.
    residue : ndarray of shape (n_times, n_channels)
        What is left, with the signal's offset.
    n_sifts : ndarray of shape (n_imfs,)
        How often the local mean was subtracted from each IMF.
    converged : ndarray of shape (n_imfs,)
        False where sifting ended because it reached `max_sifts`. That is a normal stop, and the
        only one with ``stop="fixed"`` or with `cutoffs`. True says that the stopping rule was met,
        not that the IMF is one oscillation. After `follow` it tells whether each order stands out
        from the noise.
    cutoffs : ndarray of shape (n_imfs,) or (n_imfs, n_times), or None
        The frequency below each IMF, in the units of `sampling_rate`. Tracked ones are curves,
        which `vemd` takes back as `cutoffs`.
    fundamental : ndarray of shape (n_times,), or None
        After `follow`, the line's frequency at each step, in the units of `sampling_rate`.
    sampling_rate : float or None
        Samples a second, as given, or as the input or its times tell. Pauses do not lower it.
    times : ndarray of shape (n_times,), or None
        The numbers, datetime64 or timedelta64 that were given, or that the input had.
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
    _knows_seconds: bool | None = None  # plain numbers as times may have any unit; None: not stored
    fundamental: Floats | None = None
    _orders: tuple[float, ...] = ()  # the multiple of it that each IMF is
    _window: int = 0  # the steps in a spectrogram's frame that show the line best

    def reconstruct(
        self, keep: Keep = None, *, noise: str = "white", level: float = DEFAULT_LEVEL
    ) -> NDArray[np.floating[Any]]:
        """Add up some of the IMFs and the residue.

        Parameters
        ----------
        keep : int, str, list of these, or None, default=None
            IMF numbers from 1 and "residue". "significant" keeps the IMFs that
            `skvemd.metrics.significance` finds, and the residue. None keeps everything.
        noise : {"white", "red"}, default="white"
            What "significant" tests against.
        level : float, default=0.05
            Its chance of a false alarm in pure noise.

        Returns
        -------
        ndarray
            A new array in the shape of the signal that was decomposed.
        """
        slots = [self._time_first(slot) for slot in (*self.imfs, self.residue)]
        kept = check_keep(keep, len(self.imfs), noise, level)
        if isinstance(kept, Noise):
            kept = np.flatnonzero(significant_slots(np.array(slots), kept, self._bridged)).tolist()
        total = add_slots([slots[slot] for slot in kept])
        shaped = {"t": total[:, 0], "tc": total, "ct": total.T}[self._signal_axes]
        return cast_result(shaped, output_dtype(self.residue))

    def to_xarray(self) -> Any:
        """Return the arrays with labelled axes. This needs xarray.

        Returns
        -------
        xarray.Dataset
            ``imfs``, ``residue``, ``n_sifts``, ``converged`` and, if there are any, ``cutoffs``
            and ``fundamental``, over ``imf`` (from 1), ``time`` and ``channel``. Time is `times`,
            else seconds, else steps. A known `sampling_rate` is an attribute. Nothing is copied.
        """
        try:
            import xarray
        except ImportError as error:
            raise ImportError("to_xarray needs xarray. Run 'pip install xarray'.") from error

        n_times, n_channels = self._time_first(self.residue).shape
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
        steps, rate = np.arange(n_times), self.sampling_rate
        coordinates = {
            "imf": np.arange(1, len(self.imfs) + 1),
            "time": self.times if self.times is not None else steps / rate if rate else steps,
            "channel": channel_names(self.channel_names, n_channels),
        }
        return xarray.Dataset(variables, coordinates, {"sampling_rate": rate} if rate else {})

    def __repr__(self) -> str:
        shape = self._time_first(self.imfs).shape
        return "Decomposition(n_imfs={}, n_times={}, n_channels={})".format(*shape)

    def _repr_html_(self) -> str:
        title = caption(repr(self), self._clock, self.channel_names)
        imfs, residue = self._time_first(self.imfs), self._time_first(self.residue)
        details = {"Sifts": [*map(str, self.n_sifts)]}
        if self._orders:
            details = {
                "Order": [f"{order:g}" for order in self._orders],
                "Stands out": ["yes" if verdict else "no" for verdict in self.converged],
            }
        return as_html(title, imfs, residue, self._clock, details, self.cutoffs)

    def __getstate__(self) -> dict[str, Any]:
        """Store plain data only."""
        return {name: value for name, value in vars(self).items() if name != "_clock"}

    @functools.cached_property
    def _clock(self) -> Clock:
        """The clock of the call that made it. Only a stored or hand-made result fits it again."""
        n_times = len(self._time_first(self.residue))
        return stored_clock(n_times, self.times, self.sampling_rate, self._knows_seconds)

    def _time_first(self, array: NDArray[Any]) -> NDArray[Any]:
        return array if self.channel_axis == -1 else array.swapaxes(-1, -2)
