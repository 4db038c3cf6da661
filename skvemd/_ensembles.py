"""Decompose one recording by an ensemble of noisy trials."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from skvemd._result import Decomposition
from skvemd._sifting.ensembles.channels import sift_channels
from skvemd._sifting.ensembles.settings import (
    DEFAULT_N_TRIALS,
    DEFAULT_TRIAL_NOISE,
    check_ensemble,
    check_variant,
)
from skvemd._sifting.options import DEFAULT_MAX_SIFTS, Options
from skvemd._sifting.progress import check_verbose
from skvemd._sifting.randomness import RandomState
from skvemd._sifting.run import residue
from skvemd._sifting.slots import check_n_imfs
from skvemd._sifting.threads import Cancellation, count_threads
from skvemd._signal_input import Signal, read_signal
from skvemd._time.grids import sifting_grid


def eemd(
    signal: ArrayLike,
    *,
    n_trials: int = DEFAULT_N_TRIALS,
    noise_level: float = DEFAULT_TRIAL_NOISE,
    random_state: RandomState = None,
    n_imfs: int | str | None = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    verbose: bool | int = False,
    boundary: str = "forecast",
    stop: str = "rilling",
    max_sifts: int = DEFAULT_MAX_SIFTS,
) -> Decomposition:
    """Decompose each channel on its own by Wu and Huang's ensemble EMD.

    Each trial adds white noise to the channel and sifts it. IMF k is the mean of the trials' IMF k,
    and the residue is the mean of their residues. The mean of the noise is not quite zero:
    ``noise_level / sqrt(n_trials)`` of the channel's standard deviation is left over. It is
    subtracted from IMF 1, so that the IMFs and the residue sum to the signal.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        As in `vemd`.
    n_trials : int, default=100
        The number of noisy copies, at most 100,000.
    noise_level : float, default=0.2
        The standard deviation of the noise, as a share of the channel's.
    random_state : int, RandomState, Generator or None, default=None
        The source of the noise. Pass an integer to get the same IMFs again. Each channel gets
        noise of its own, which depends on its position.
    n_imfs : int, "auto" or None, default=None
        None gives up to ``floor(log2(n_times)) - 1``, as in the paper. An integer gives exactly so
        many, and "auto" the number that the transformers choose.
    sampling_rate, times, channel_axis, channel_names, nan_policy : optional
        As in `vemd`.
    n_jobs : int or None, default=None
        Threads that share the trials; -1 is all cores. The result does not depend on it.
    verbose : bool, default=False
        Show a progress bar.

    Returns
    -------
    Decomposition
        The IMFs and the residue. `n_sifts` is the most that any trial took.

    Other Parameters
    ----------------
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        As in `vemd`. The forecast is made before the noise is added. Other packages mirror.
    stop : {"rilling", "fixed", "rehman"}, default="rilling"
        When the sifting of a trial's IMF ends, as in `vemd`.
    max_sifts : int, default=4
        The most sifts for an IMF. Wu and Huang take ``stop="fixed", max_sifts=10``.

    See Also
    --------
    ceemdan : Leaves less noise in the IMFs.
    memd : Decomposes the channels together, so that IMF k is one band in all of them.
    EEMDTransformer : The same for batches.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import eemd
    >>> t = np.arange(500) / 100
    >>> signal = np.sin(2 * np.pi * 8 * t) + t
    >>> result = eemd(signal, random_state=0)
    >>> np.allclose(result.reconstruct(), signal)
    True
    """
    given = read_signal(signal, sampling_rate, times, channel_axis, channel_names, nan_policy)
    options = check_ensemble(
        "eemd",
        n_trials=n_trials,
        noise_level=noise_level,
        random_state=random_state,
        stop=stop,
        max_sifts=max_sifts,
        boundary=boundary,
    )
    return _decompose(given, options, n_imfs, count_threads(n_jobs), check_verbose(verbose))


def ceemdan(
    signal: ArrayLike,
    *,
    variant: str = "improved",
    n_trials: int = DEFAULT_N_TRIALS,
    noise_level: float = DEFAULT_TRIAL_NOISE,
    random_state: RandomState = None,
    n_imfs: int | str | None = None,
    sampling_rate: float | None = None,
    times: ArrayLike | None = None,
    channel_axis: int = -1,
    channel_names: str | Sequence[str] | None = None,
    nan_policy: str = "raise",
    n_jobs: int | None = None,
    verbose: bool | int = False,
    boundary: str = "forecast",
    stop: str = "rilling",
    max_sifts: int = DEFAULT_MAX_SIFTS,
) -> Decomposition:
    """Decompose each channel on its own by complete ensemble EMD with adaptive noise.

    The trials find one IMF at a time. Each adds one IMF of its own noise to what is left of the
    channel, and sifts that. Their mean is taken out before the next IMF is sought.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        As in `vemd`.
    variant : {"improved", "original"}, default="improved"
        "improved" is the method of Colominas et al. (2014). "original" is that of Torres et al.
        (2011), whose first IMFs hold more of the added noise.
    n_trials : int, default=100
        The number of noisy copies, at most 100,000. Each keeps its noise in memory.
    noise_level : float, default=0.2
        The papers' ε: the standard deviation of the noise, as a share of that of what is left of
        the channel. From IMF 2 on, "improved" scales the white noise to this level and adds only
        one IMF of it, which is weaker.
    random_state : int, RandomState, Generator or None, default=None
        As in `eemd`.
    n_imfs : int, "auto" or None, default=None
        None goes on while what is left of any channel has three extrema. An integer gives exactly
        so many, and "auto" the number that the transformers choose. Those that a channel lacks are
        zero.
    sampling_rate, times, channel_axis, channel_names, nan_policy : optional
        As in `vemd`.
    n_jobs, verbose : optional
        As in `eemd`.

    Returns
    -------
    Decomposition
        The IMFs and the residue. `n_sifts` is the most that any trial took.

    Other Parameters
    ----------------
    boundary, stop, max_sifts : optional
        As in `eemd`.

    See Also
    --------
    CEEMDANTransformer : The same for batches.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import ceemdan
    >>> signal = np.random.default_rng(0).standard_normal((500, 2))
    >>> ceemdan(signal, n_imfs=4, random_state=0)
    Decomposition(n_imfs=4, n_times=500, n_channels=2)
    """
    given = read_signal(signal, sampling_rate, times, channel_axis, channel_names, nan_policy)
    options = check_ensemble(
        check_variant(variant),
        n_trials=n_trials,
        noise_level=noise_level,
        random_state=random_state,
        stop=stop,
        max_sifts=max_sifts,
        boundary=boundary,
    )
    return _decompose(given, options, n_imfs, count_threads(n_jobs), check_verbose(verbose))


def _decompose(
    given: Signal, options: Options, n_imfs: int | str | None, n_threads: int, verbose: bool
) -> Decomposition:
    n_times = len(given.values)
    count = None if n_imfs is None else check_n_imfs(n_imfs, n_times, "None, 'auto'")
    missing = given.check(n_copies=1 + (count or n_times.bit_length()))
    options.check_length(n_times)
    values, times = given.bridged(missing), sifting_grid(given.positions)
    imfs, n_sifts = sift_channels(
        values[np.newaxis], times, options, count, n_threads, Cancellation(), verbose
    )
    return given.result(
        imfs[:, 0],
        residue(values, imfs[:, 0]),
        n_sifts=n_sifts,
        converged=n_sifts < options.max_sifts,
        _bridged=missing,
    )
