"""Remove the noise from one recording."""

import re
from collections.abc import Sequence
from functools import partial
from itertools import compress
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import welch

from skvemd._analysis.numeric import ratio
from skvemd._denoising.background import FEWEST_STEPS, Colour, fit_backgrounds
from skvemd._denoising.shrinkage import find_noise
from skvemd._input.checks import check_choice, warn
from skvemd._input.foreign import Frame, kind_of
from skvemd._input.instruments import are_traces
from skvemd._signal_input import Signal, read_signal
from skvemd._time.grids import EvenGrid
from skvemd._time.missing import bridge_gaps
from skvemd._time.resampling import spline_near_chords
from skvemd._types import Floats, Integers

_PROBED_VALUES = 2**15  # of noise that is sent through a grid, which tell its spectrum to 3 %
_MOST_PROBES = 32
_LOWEST_FLOOR = 0.05  # about that of rows at wholly random times
_NUMBER = re.compile(r"[\s+.-]*(\d|nan$|inf$)", re.IGNORECASE)  # how one starts, in text


def denoise(
    signal: ArrayLike,
    *,
    noise: str = "white",
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    nan_policy: str = "raise",
) -> Any:
    """Remove the noise from a recording.

    The noise's size is measured from the recording. Each IMF is then shrunk, moment by moment, by
    how far it stands out from that noise. Channels that share a source help each other, and the
    result does not depend on their units.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        At least 32 steps, in any form that `vemd` takes. A few hundred do far better.
    noise : {"white", "red"}, default="white"
        The kind of noise, whose size must be steady. It may differ between channels, or be shared
        by them. "red" is a first-order autoregression, which is stronger at low frequencies. It
        takes for noise whatever is steady and falls smoothly with frequency, such as resting EEG.
    sampling_rate, times, channel_axis, channel_names, nan_policy : optional
        As in `vemd`. Pauses and uneven steps are followed. The rate and the names are checked
        against the signal's own, and do not change the values.

    Returns
    -------
    ndarray of the signal's shape, or the type of `signal`
        The signal without its noise, with missing values filled in. A frame, series, DataArray,
        Raw, Evoked, Stream or Trace comes back as a copy. Its times, triggers, words and
        categories stay as they are, and so does a channel that is constant between jumps.

    See Also
    --------
    Decomposition.reconstruct : Keep or drop whole IMFs, as to remove a trend.
    follow : Take out hum, or another line.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import denoise
    >>> t = np.arange(2000)
    >>> burst = np.exp(-(((t - 1000) / 100) ** 2)) * np.sin(t / 3)
    >>> noisy = burst + 0.2 * np.random.default_rng(0).standard_normal(2000)
    >>> print(f"{np.std(noisy - burst):.2f}, {np.std(denoise(noisy) - burst):.2f}")
    0.20, 0.03
    """
    is_red = check_choice("noise", noise, ["white", "red"]) == "red"
    channels = _without_labels(signal)
    given = read_signal(channels, sampling_rate, times, channel_axis, channel_names, nan_policy)
    missing = given.check(n_copies=1)
    _check_length(given, missing)
    values = given.bridged(missing)
    known = None if missing is None else ~missing.T

    # Each channel gets a peak of 1, so that nothing depends on its unit, and no square overflows.
    rows = np.array(values.T, np.float64, order="C")
    low, high = rows.min(axis=1, keepdims=True) / 2, rows.max(axis=1, keepdims=True) / 2
    units = np.where(high > low, high - low, 1.0)
    rows -= low + high
    rows /= units
    triggers = given.recording.triggers  # which are left alone, like any constant
    rows[[k for k, name in enumerate(given.own_names or ()) if name in triggers]] = 0.0
    if (positions := given.positions) is None:
        removed = _even_noise(rows, known, is_red)[0]
    else:
        removed = np.zeros(rows.shape)
        for run in _steady_runs(given):
            own = None if known is None else known[:, run]
            removed[:, run] = _uneven_noise(rows[:, run], positions[run], own, is_red)
    is_changed = np.asarray(removed.any(axis=1) | (missing is not None and missing.any(axis=0)))
    removed *= units
    return _in_form_of(signal, given, np.subtract(values.T, removed, out=removed).T, is_changed)


def _without_labels(signal: Any) -> Any:
    """Leave out a frame's categories and words. Text that may be numbers or times is read."""
    if kind_of(signal) != "frame":
        return signal
    frame = Frame(signal)
    kinds, labels = frame.table.schema.dtypes(), set()
    for position in (k for k, kind in enumerate(kinds) if not kind.is_numeric()):
        first = frame.first(position)
        is_word = isinstance(first, str) and not _NUMBER.match(first)
        if is_word or kinds[position] in (nw.Categorical, nw.Enum):
            labels.add(position)
    others = sorted({*range(len(kinds))} - labels | {*frame.time_columns(or_text=True)})
    if len(others) in (0, len(kinds)) or len(set(frame.names)) < len(kinds):
        return signal
    return signal.iloc[:, others] if frame.index is not None else frame.columns(others)


def _check_length(given: Signal, missing: NDArray[np.bool_] | None) -> None:
    copies, n_times = given.clock.copies, len(given.values)
    n_steps = n_times - (0 if copies is None or given.positions is None else len(copies))
    what = f"it has {n_steps} time steps"
    if missing is not None and n_steps >= FEWEST_STEPS:
        channel = int(missing.sum(axis=0).argmax())
        n_steps = n_times - int(missing[:, channel].sum())
        name = repr(given.names[channel]) if given.names else channel
        what = f"channel {name} has {n_steps} known values"
    if n_steps < FEWEST_STEPS:
        cure = "Denoise the whole recording before you cut it into windows."
        if n_times < given.values.shape[1]:
            cure = "If its channels are on the first axis, pass channel_axis=1."
        raise ValueError(
            f"signal is too short to tell noise from signal: {what}, and denoise needs at least "
            f"{FEWEST_STEPS}. {cure}"
        )


def _in_form_of(signal: Any, given: Signal, cleaned: Floats, is_changed: NDArray[np.bool_]) -> Any:
    """Give the values the input's shape and kind, as the residue of a result without IMFs."""
    if kind_of(signal) == "frame" and given.own_names and given.names and is_changed.any():
        # The other columns are not written, so that labels stay integers.
        names, own = (tuple(compress(each, is_changed)) for each in (given.names, given.own_names))
        given, cleaned = given._replace(names=names, own_names=own), cleaned[:, is_changed]
    no_imfs = {"n_sifts": np.zeros(0, np.int64), "converged": np.zeros(0, np.bool_)}
    result = given.result(np.empty((0, *cleaned.shape)), cleaned, **no_imfs)
    return result.reconstruct(like=signal if kind_of(signal) or are_traces(signal) else None)


def _even_noise(
    rows: Floats,
    known: NDArray[np.bool_] | None,
    is_red: bool,
    colour: Colour = np.ones_like,
    floor: float = 1.0,
) -> tuple[Floats, Floats]:
    """Return the noise in evenly sampled rows, and each row's noise power at half the rate.

    `colour` is a known factor on the noise's spectrum, and `floor` the share of its power that the
    quietest tiles show.
    """
    noise, powers = np.zeros(rows.shape), np.zeros(len(rows))
    for background in fit_backgrounds(rows, known, is_red, colour):
        channels = background.channels
        unmixing, mixing = background.unmixing * floor**0.5, background.mixing / floor**0.5
        sources = _mix(unmixing, rows[channels])
        noise[channels] = _mix(mixing, find_noise(sources, background.spectrum, background.absent))
        powers[channels] = mixing**2 @ (1 + background.memory) ** -2.0
    return noise, powers


def _mix(matrix: Floats, rows: Floats) -> Floats:
    """Return ``matrix @ rows``, in their place if the matrix only scales them."""
    if np.count_nonzero(matrix) > len(matrix) or not np.diag(matrix).all():
        return matrix @ rows
    return np.multiply(rows, np.diag(matrix)[:, None], out=rows)


def _steady_runs(given: Signal) -> list[Integers]:
    """Return the rows between changes of rate, without copies. Each rate's noise is its own."""
    rows, cuts = np.arange(len(given.values)), [0]
    if given.clock.copies is not None:
        rows = np.delete(rows, given.clock.copies)
    for change in np.searchsorted(rows, given.clock.changes).tolist():
        if min(change - cuts[-1], len(rows) - change) >= FEWEST_STEPS:
            cuts.append(change)
    return np.split(rows, cuts[1:])


def _uneven_noise(
    rows: Floats, positions: Floats, known: NDArray[np.bool_] | None, is_red: bool
) -> Floats:
    """Return the noise in rows with pauses or uneven steps, by way of an even grid.

    If the rows lie on it, its other points are gaps. Where many are scattered, filling them would
    colour the noise in an unknown way, so those rows are interpolated like uneven ones.
    """
    steps = np.diff(positions)
    usual = np.median(steps)
    step = min(usual, steps.sum() / FEWEST_STEPS)
    is_sparse = steps[steps <= 8 * usual].mean() > 1.4 * step
    grid = EvenGrid((positions - positions[0]) / step, is_roomy=True)
    points = grid.places.round().astype(np.intp)
    if is_sparse or np.abs(grid.places - points).max() > 1e-6 or not np.diff(points).all():
        return _interpolated_noise(rows, grid, known, is_red)
    even = np.full((grid.n_times, len(rows)), np.nan)
    is_known = np.zeros(even.T.shape, np.bool_)
    even[points], is_known[:, points] = rows.T, True if known is None else known
    return _even_noise(np.ascontiguousarray(bridge_gaps(even).T), is_known, is_red)[0][:, points]


def _interpolated_noise(
    rows: Floats, grid: EvenGrid, known: NDArray[np.bool_] | None, is_red: bool
) -> Floats:
    """Return the noise in rows that lie between the points of a grid.

    Interpolation changes the noise's spectrum, and leaves a rest that the grid cannot hold.
    *Probes* of white noise go the same way, and show what to expect of both.
    """
    n_rows, n_times = rows.shape
    points = np.arange(grid.n_times, dtype=np.float64)
    nearest = grid.nearest_rows()
    is_near = np.abs(grid.places[nearest] - points) < 1.5
    is_known = np.tile(is_near, (n_rows, 1)) if known is None else known[:, nearest] & is_near

    n_probes = min(1 + _PROBED_VALUES // n_times, _MOST_PROBES)
    both = np.vstack([rows, np.random.default_rng(0).standard_normal((n_probes, n_times))])
    # Rows that lie close together are averaged, since a spline through both would swing.
    is_apart = (np.diff(grid.places) >= 0.5) | (np.diff(grid.places // 2) > 0)
    firsts = np.flatnonzero(np.append(True, is_apart))
    counts = np.diff(firsts, append=n_times)
    knots, means = (np.add.reduceat(each, firsts, -1) / counts for each in (grid.places, both))
    even = np.vstack([spline_near_chords(row[None], knots, points, degree=3) for row in means])
    near = even[n_rows:, is_near][:, :_PROBED_VALUES]
    frequencies, spectra = welch(near, nperseg=min(near.shape[1], FEWEST_STEPS), detrend=False)
    colour: Any = partial(np.interp, xp=frequencies[1:-1], fp=spectra[:, 1:-1].mean(axis=0) / 2)
    # Where rows are sparse, the grid has little fast noise. That lowers the probes' floor too.
    probed = fit_backgrounds(even[n_rows:], np.tile(is_near, (n_probes, 1)), False, colour)
    floor = min([1.0, *(np.mean((each.mixing**2).sum(axis=1)) for each in probed)])
    if floor < _LOWEST_FLOOR / 2:
        warn(
            "The times of signal are too uneven to measure its noise, so little of it is removed. "
            "Average the rows onto an even clock first, or denoise each dense part by itself."
        )
    noise, powers = _even_noise(even[:n_rows], is_known, is_red, colour, max(floor, _LOWEST_FLOOR))

    rests = both - grid.read_off(even.T).T
    found = uniform_filter1d(rests**2, 2 * FEWEST_STEPS)
    expected = powers[:, None] * found[n_rows:].mean(axis=0)
    shares = ratio(2 * expected, found[:n_rows]).clip(0.0, 1.0)  # all, unless far above the noise
    cleaned = rows - grid.read_off(noise.T).T - rests[:n_rows] * shares
    ends = rows.min(axis=1, keepdims=True), rows.max(axis=1, keepdims=True)
    return rows - cleaned.clip(*ends)  # since a spline may swing out beside a wild value
