"""Decompose one recording."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from joblib import cpu_count, effective_n_jobs
from numpy.typing import ArrayLike, NDArray

from skvemd._arrays import output_dtype
from skvemd._checks import check_integer, check_n_jobs, warn
from skvemd._features import auto_n_imfs
from skvemd._frame import Frame
from skvemd._limits import MAX_IMFS
from skvemd._options import (
    DEFAULT_MAX_SIFTS,
    DEFAULT_NOISE_LEVEL,
    Interpolator,
    RandomState,
    check_options,
)
from skvemd._sifting import cast_result, extract_imfs, residue
from skvemd._signal import as_signal, check_signal
from skvemd._times import check_times


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Decomposition:
    """The IMFs of one recording; ``imfs.sum(axis=0) + residue`` gives it back.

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
        only one with ``stop="fixed"``.
    """

    imfs: NDArray[np.floating[Any]]
    residue: NDArray[np.floating[Any]]
    n_sifts: NDArray[np.int64]
    converged: NDArray[np.bool_]

    def __repr__(self) -> str:
        return "Decomposition(n_imfs={}, n_times={}, n_channels={})".format(*self.imfs.shape)


def vemd(
    signal: ArrayLike,
    *,
    times: ArrayLike | None = None,
    n_imfs: int | str | None = None,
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
    n_jobs: int | None = None,
) -> Decomposition:
    """Decompose a recording by Huang and Kunoth's vector-valued EMD.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Finite real values. float32 gives float32 results; all are computed in float64.
    times : array-like of shape (n_times,), optional
        Strictly increasing numbers or datetime64, if the samples are not evenly spaced.
    n_imfs : int, "auto" or None, default=None
        None goes on until the residue stops oscillating. A number gives exactly so many IMFs,
        those that the signal lacks being zero. "auto" is the number that the transformers choose.
    n_directions : int or "auto", default="auto"
        The paper's M. "auto" is 64, or twice the number of channels if that is more.
    prime_base : int, default=2
        The paper's b; see `hammersley_directions`.
    derivative_order : int or None, default=3
        The paper's n: back projection minimises the square of this derivative. 1 to 3 are
        compiled, 4 and 5 are not. None means MEMD.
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
        Extend both ends by autoregression, reflect the extrema, or let the first sample follow
        the last.
    stop : {"rilling", "fixed", "rehman"}, default="rilling"
        End the sifting when the mean is small beside the amplitude, after exactly `max_sifts`
        sifts, or by the rule of ``memd.m``.
    stop_thresholds : (low, high, share), optional
        Stop when mean over amplitude exceeds `low` on at most `share` of the samples and `high`
        on none. None means (0.05, 0.5, 0.05) for "rilling" and (0.075, 0.75, 0.075) for "rehman".
    max_sifts : int, default=4
        The paper's N.
    limit_overshoot : bool, default=True
        Keep envelopes from swinging across quiet stretches. False is the textbook algorithm.
    n_noise_channels : int, default=0
        Channels of white noise that are sifted along and then dropped. They counter mode mixing.
    noise_level : float, default=0.3
        The noise's standard deviation over the signal's.
    random_state : int, RandomState, Generator or None, default=None
        The source of that noise.
    n_jobs : int or None, default=None
        Threads that share a long recording; -1 is all cores. The result does not depend on it.

    Returns
    -------
    Decomposition
        The IMFs and the residue.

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
    return _decompose(locals())


def memd(
    signal: ArrayLike,
    *,
    times: ArrayLike | None = None,
    n_imfs: int | str | None = None,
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
    n_jobs: int | None = None,
) -> Decomposition:
    """Decompose a recording by Rehman and Mandic's multivariate EMD.

    Each envelope is a cubic spline through the signal's vectors at the extrema of a projection.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Finite real values.
    times, n_imfs, n_directions, prime_base, directions, direction_weights, boundary : optional
        As in `vemd`.
    stop, stop_thresholds, max_sifts, limit_overshoot : optional
        As in `vemd`.
    n_noise_channels, noise_level, random_state, n_jobs : optional
        As in `vemd`.

    Returns
    -------
    Decomposition
        The IMFs and the residue.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import memd
    >>> signal = np.random.default_rng(0).standard_normal((500, 4))
    >>> result = memd(signal)
    >>> np.allclose(result.imfs.sum(axis=0) + result.residue, signal)
    True
    """
    return _decompose(locals())


def count_threads(n_jobs: int | None) -> int:
    """Return how many threads share one recording."""
    check_n_jobs(n_jobs)
    n_threads = effective_n_jobs(n_jobs)
    return min(n_threads, cpu_count()) if n_threads > 2 else n_threads


def check_n_imfs(value: object, n_times: int, also: str = "'auto'") -> int:
    """Return the number of IMFs that an integer or "auto" stands for."""
    if isinstance(value, str) and value == "auto":
        return auto_n_imfs(n_times)
    return check_integer("n_imfs", value, 1, MAX_IMFS, also=also)


def _decompose(given: Mapping[str, Any]) -> Decomposition:
    signal = as_signal(given["signal"])
    n_times, n_channels = signal.shape
    n_imfs = (
        0 if given["n_imfs"] is None else check_n_imfs(given["n_imfs"], n_times, "None, 'auto'")
    )
    check_signal(signal, n_copies=1 + (n_imfs or n_times.bit_length()))
    options = check_options(given, n_channels)
    options.check_length(n_times)
    n_threads = count_threads(given["n_jobs"])
    frame = Frame(signal[np.newaxis], check_times(given["times"], n_times), options)

    imfs = np.zeros((n_imfs, n_times, n_channels))
    n_sifts, converged = np.zeros(MAX_IMFS, np.int64), np.ones(MAX_IMFS, bool)
    for index, imf in enumerate(extract_imfs(frame, options, n_imfs or MAX_IMFS, n_threads)):
        if index == len(imfs):  # in place, so that a long recording's IMFs never exist twice
            imfs.resize((index + 1, n_times, n_channels), refcheck=False)
        frame.oscillation(imf.values, out=imfs[index : index + 1])
        n_sifts[index], converged[index] = imf.n_sifts[0], imf.converged[0]
    if not n_imfs and len(imfs) == MAX_IMFS:
        warn(f"The residue still oscillates after {MAX_IMFS} IMFs. Set n_imfs or add directions.")
    dtype = output_dtype(signal)
    return Decomposition(
        cast_result(imfs, dtype),
        cast_result(residue(signal, imfs), dtype),
        n_sifts[: len(imfs)].copy(),
        converged[: len(imfs)].copy(),
    )
