"""Decompose one recording."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from skvemd._input.scales import scale_down, scale_up
from skvemd._result import Decomposition  # pickles of 0.1.0 look for it in this module
from skvemd._sifting.options import (
    DEFAULT_MAX_SIFTS,
    DEFAULT_NOISE_LEVEL,
    Cutoffs,
    Interpolator,
    Request,
    check_options,
)
from skvemd._sifting.randomness import RandomState
from skvemd._sifting.run import decompose_recording, residue
from skvemd._sifting.slots import check_n_imfs, settle_slots
from skvemd._sifting.threads import count_threads
from skvemd._signal_input import read_signal
from skvemd._time.periods import warn_of_endless_periods


def vemd(
    signal: ArrayLike,
    *,
    cutoffs: Cutoffs = None,
    n_imfs: int | str | None = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    scale_channels: bool | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    n_directions: int | str = "auto",
    prime_base: int = 2,
    derivative_order: int | None = 3,
    envelope: str | Interpolator = "cubic",
    solver: str = "spline",
    directions: str | ArrayLike = "hammersley",
    direction_weights: str = "uniform",
    boundary: str = "forecast",
    stop: str = "rilling",
    stop_thresholds: Sequence[float] | None = None,
    max_sifts: int = DEFAULT_MAX_SIFTS,
    limit_overshoot: bool = True,
    n_noise_channels: int = 0,
    noise_level: float = DEFAULT_NOISE_LEVEL,
    random_state: RandomState = None,
) -> Decomposition:
    """Decompose a recording by Huang and Kunoth's vector-valued EMD.

    To look at a recording, start with ``vemd(signal, cutoffs="track")``.

    The defaults add two things to the paper's algorithm: a forecast beyond the signal's ends, and
    guards on the envelopes. ``boundary="mirror", limit_overshoot=False`` turns both off.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Real values. float32 gives float32 results; all are computed in float64. A frame or series
        of pandas, polars or pyarrow, an xarray DataArray, MNE's Raw or Evoked, and ObsPy's Stream
        or Trace bring their own time axis, rate, times and names. A column of dates is no channel.
    cutoffs : {"track", "learn", "dyadic", "half_octave"}, array-like or None, default=None
        None is plain sifting, without masks. The others sift with masks, which keep an oscillation
        in one IMF also in noise. Cut-off k is the frequency that parts IMF k from IMF k + 1, or
        the last IMF from the residue. "track" draws curves that follow the signal's oscillations
        in time, "learn" chooses constants from its spectrum, "dyadic" takes octaves from a quarter
        of the sampling rate down, and "half_octave" steps of √2 from 0.35 of it. Give your own in
        falling order, in the units of `sampling_rate`, or as rising periods such as
        ``["200D", "700D"]`` or timedeltas. Your own curves have shape (n_imfs, n_times), and must
        not cross: for instance multiples of a machine's speed, or the `cutoffs` of an earlier
        result.
    n_imfs : int, "auto" or None, default=None
        The number of IMFs. None gives as many as the signal has. An integer gives exactly so many;
        if the signal has fewer, the last ones are zero. "auto" is the number that the transformers
        choose from the length: with masks it reaches down to the slowest oscillation that fits. If
        you list the `cutoffs`, there is one IMF for each, and another integer is refused.
    sampling_rate : float, optional
        Samples a second. None takes it from the signal or from `times`, as the rate between the
        pauses. Without either, frequencies are in cycles a step. Numbers given as `cutoffs` are
        read in its units, so another rate moves them and changes the IMFs.
    times : array-like of shape (n_times,), optional
        Seconds, dates or durations in the order of time, read as `make_windows` reads a log's. The
        sifting follows their pauses and uneven steps, and likewise a frame's time column. An index
        or a coordinate gives the rate, but the sifting takes it as even unless you pass it here.
    channel_axis : {-1, 1}, default=-1
        1, or 0, for an array of shape (n_channels, n_times). The result then has channels before
        time too.
    channel_names : "auto", list of str or None, default=None
        None and "auto" keep the names that the signal has. A list of new names renames the
        channels. A list of the signal's own names puts the channels in that order.
    scale_channels : bool or None, default=None
        True scales each channel to a standard deviation of 1 for the sifting, so that all count
        alike. The IMFs are still in the signal's units. None acts as False, but warns if one
        channel's standard deviation is over 30 times another's.
    nan_policy : {"raise", "interpolate"}, default="raise"
        "interpolate" fills in missing values, also at the ends, by an autoregression that continues
        each channel's oscillations. The result adds up to the filled signal. At least a quarter of
        each channel's values must be known.
    n_jobs : int or None, default=None
        Threads that share a long recording; -1 is all cores. The result does not depend on it.

    Returns
    -------
    Decomposition
        The IMFs and the residue, with the signal's rate, times and names.

    Other Parameters
    ----------------
    n_directions : int, "auto" or "infinite", default="auto"
        The paper's M, the number of projections. In plain sifting "auto" is 64, or twice the number
        of channels if that is more. With masks it is 12, or 32 for "track" and for curves,
        whatever the channels. "infinite" is the exact limit of many directions, a fixed bank of
        filters. It needs constant `cutoffs` and the default `envelope` and `solver`. With those it
        is the better choice: it is faster than 12 directions, and does not depend on how the
        sensor was turned or where the recording starts.
    prime_base : int, default=2
        The paper's b, which spreads the directions; see `hammersley_directions`. With one or two
        channels, counting noise channels, and with "infinite" directions, it has no effect and
        gives no warning.
    derivative_order : int or None, default=3
        The paper's n. Back projection turns the envelope of a projection into a curve in all
        channels, by minimising the square of this derivative. 1 to 3 are compiled, 4 and 5 only
        with "infinite" directions. None means MEMD.
    envelope : {"cubic", "pchip", "akima", "optimal"} or callable, default="cubic"
        The envelope of each projection. Only "cubic" is compiled. "optimal" is the smoothest curve
        through the extrema that never cuts the signal, found by cvxpy. A callable
        ``envelope(knot_times, knot_values, times)`` gets three 1-D arrays and returns a curve
        through the knots, evaluated at `times`, which the knots enclose. Times are in mean steps,
        and values are shifted and scaled to a peak near 1.
    solver : {"spline", "cvxpy"}, default="spline"
        Back projection in closed form, or by the paper's discretised quadratic programs.
    directions : {"hammersley", "rehman"} or array-like, default="hammersley"
        The paper's set, that of ``memd.m``, or your own of shape
        (n_directions, n_channels + n_noise_channels), which is scaled to unit rows.
    direction_weights : {"uniform", "energy"}, default="uniform"
        "energy" weighs a direction by the summed squared steps of its projection, which silences
        the directions that lie across the oscillation.
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        How the signal goes on beyond its ends, where the envelopes need more extrema. "forecast"
        predicts it, and mirrors an end whose forecast fails a test. "mirror" always mirrors.
        "periodic" repeats the signal, so that its first step follows its last. The signal must hold
        whole cycles, and its last step must not repeat the first.
    stop : {"rilling", "fixed", "rehman"}, default="rilling"
        When the sifting of an IMF ends. "rilling": once the local mean is small compared with the
        amplitude. "fixed": after exactly `max_sifts` sifts. "rehman": by the rule of Rehman and
        Mandic's ``memd.m``.
    stop_thresholds : (low, high, share), optional
        Limits for the ratio of the local mean to the amplitude. Sifting stops when that exceeds
        `low` on at most `share` of the samples, and `high` on none. None means (0.05, 0.5, 0.05)
        for "rilling" and (0.075, 0.75, 0.075) for "rehman".
    max_sifts : int, default=4
        The paper's N. With masks exactly so many sifts are made.
    limit_overshoot : bool, default=True
        Keep envelopes from swinging across quiet stretches, and the steps of rounded values from
        counting as extrema. These guards are not part of the paper's algorithm.
    n_noise_channels : int, default=0
        Channels of white noise that are sifted along and then dropped. They counter mode mixing.
    noise_level : float, default=0.3
        The standard deviation of that noise, as a share of the signal's.
    random_state : int, RandomState, Generator or None, default=None
        The source of that noise.

    See Also
    --------
    memd : The same with envelopes interpolated channel by channel.
    VEMDTransformer : The same for batches.

    Examples
    --------
    >>> from skvemd import vemd
    >>> from skvemd.datasets import make_paper_signal
    >>> signal, components = make_paper_signal()
    >>> vemd(signal, n_imfs=2)
    Decomposition(n_imfs=2, n_times=1001, n_channels=3)
    """
    given = read_signal(signal, sampling_rate, times, channel_axis, channel_names, nan_policy)
    request = Request(
        cutoffs=cutoffs,
        sampling_rate=given.rate,
        steps_a_second=given.steps_a_second,
        times=given.positions,
        n_times=len(given.values),
        derivative_order=derivative_order,
        envelope=envelope,
        solver=solver,
        n_directions=n_directions,
        prime_base=prime_base,
        directions=directions,
        direction_weights=direction_weights,
        boundary=boundary,
        stop=stop,
        stop_thresholds=stop_thresholds,
        max_sifts=max_sifts,
        limit_overshoot=limit_overshoot,
        n_noise_channels=n_noise_channels,
        noise_level=noise_level,
        random_state=random_state,
    )
    n_times, n_channels = given.values.shape
    count = None if n_imfs is None else check_n_imfs(n_imfs, n_times, "None, 'auto'")
    missing = given.check(n_copies=1 + (count or n_times.bit_length()))
    options = check_options(request, n_channels)
    options.check_length(n_times)
    warn_of_endless_periods(cutoffs, given.clock)
    n_threads, scales = count_threads(n_jobs), given.scales(scale_channels)

    values = given.bridged(missing)
    scaled = scale_down(values, scales)
    settled, count = settle_slots(options, n_imfs, n_times, [scaled[np.newaxis]], given.positions)
    sifted = decompose_recording(scaled, given.positions, settled, count, n_threads)
    if scales is not None:
        scale_up(sifted.values, scales)
    return given.result(
        sifted.values,
        residue(values, sifted.values),
        n_sifts=sifted.n_sifts,
        converged=sifted.converged,
        cutoffs=None if sifted.cutoffs is None else sifted.cutoffs * given.rate,
        _bridged=missing,
    )


def memd(
    signal: ArrayLike,
    *,
    cutoffs: Cutoffs = None,
    n_imfs: int | str | None = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    scale_channels: bool | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    n_directions: int | str = "auto",
    prime_base: int = 2,
    directions: str | ArrayLike = "hammersley",
    direction_weights: str = "uniform",
    boundary: str = "forecast",
    stop: str = "rilling",
    stop_thresholds: Sequence[float] | None = None,
    max_sifts: int = DEFAULT_MAX_SIFTS,
    limit_overshoot: bool = True,
    n_noise_channels: int = 0,
    noise_level: float = DEFAULT_NOISE_LEVEL,
    random_state: RandomState = None,
) -> Decomposition:
    """Decompose a recording by Rehman and Mandic's multivariate EMD.

    Each envelope is a cubic spline through the signal's vectors at the extrema of a projection.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        As in `vemd`.
    cutoffs, n_imfs, sampling_rate, times : optional
        As in `vemd`.
    channel_axis, channel_names, scale_channels, nan_policy, n_jobs : optional
        As in `vemd`.

    Returns
    -------
    Decomposition
        The IMFs and the residue, with the signal's rate, times and names.

    Other Parameters
    ----------------
    n_directions, prime_base, directions, direction_weights : optional
        As in `vemd`.
    max_sifts, stop, stop_thresholds, boundary, limit_overshoot : optional
        As in `vemd`.
    n_noise_channels, noise_level, random_state : optional
        As in `vemd`.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import memd
    >>> signal = np.random.default_rng(0).standard_normal((500, 4))
    >>> result = memd(signal)
    >>> np.allclose(result.imfs.sum(axis=0) + result.residue, signal)
    True
    """
    return vemd(
        signal,
        derivative_order=None,
        cutoffs=cutoffs,
        n_imfs=n_imfs,
        sampling_rate=sampling_rate,
        times=times,
        channel_axis=channel_axis,
        channel_names=channel_names,
        scale_channels=scale_channels,
        nan_policy=nan_policy,
        n_jobs=n_jobs,
        n_directions=n_directions,
        prime_base=prime_base,
        directions=directions,
        direction_weights=direction_weights,
        boundary=boundary,
        stop=stop,
        stop_thresholds=stop_thresholds,
        max_sifts=max_sifts,
        limit_overshoot=limit_overshoot,
        n_noise_channels=n_noise_channels,
        noise_level=noise_level,
        random_state=random_state,
    )
