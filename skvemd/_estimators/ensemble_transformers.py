"""The EEMD and CEEMDAN transformers: their parameters and documentation."""

import abc
from collections.abc import Sequence

from skvemd._estimators.base import BaseTransformer
from skvemd._sifting.ensembles.settings import (
    DEFAULT_N_TRIALS,
    DEFAULT_TRIAL_NOISE,
    check_ensemble,
    check_variant,
)
from skvemd._sifting.options import DEFAULT_MAX_SIFTS, Options
from skvemd._sifting.randomness import RandomState


class _EnsembleTransformer(BaseTransformer, abc.ABC):
    """The base of `EEMDTransformer` and `CEEMDANTransformer`."""

    n_trials: int
    scale_channels = False  # each channel is sifted alone, so its unit does not matter

    @abc.abstractmethod
    def _ensemble(self) -> str:
        """Name the method."""

    def _sifting_options(self, n_channels: int, rate: float, in_hertz: float | None) -> Options:
        return check_ensemble(
            self._ensemble(),
            n_trials=self.n_trials,
            noise_level=self.noise_level,
            random_state=self.random_state,
            stop=self.stop,
            max_sifts=self.max_sifts,
            boundary=self.boundary,
        )


class EEMDTransformer(_EnsembleTransformer):
    """Turn windows into IMFs or their features by ensemble EMD, one channel at a time.

    It gives each sample the IMFs of `eemd`. Its methods and attributes are those of
    `VEMDTransformer`, except that there are no `directions_`.

    Parameters
    ----------
    n_trials, noise_level : optional
        As in `eemd`.
    random_state : int, RandomState, Generator or None, default=None
        The source of the noise. It is fixed at `fit`, so no result depends on the batch.
    n_imfs : int or "auto", default="auto"
        The number of IMFs. "auto" depends on the length alone, as in `VEMDTransformer`.
    features, output : optional
        As in `VEMDTransformer`.
    sampling_rate, channel_axis, channel_names, nan_policy : optional
        As in `VEMDTransformer`.
    n_jobs, verbose : optional
        As in `VEMDTransformer`.

    Other Parameters
    ----------------
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        How each sample goes on beyond its ends, as in `eemd`. For "periodic" a sample must hold
        whole cycles, and its last step must not repeat the first.
    stop, max_sifts : optional
        As in `eemd`.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import EEMDTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
    >>> EEMDTransformer(n_imfs=4, output="imfs", random_state=0).fit_transform(X).shape
    (10, 5, 128, 3)
    """

    def __init__(
        self,
        *,
        n_trials: int = DEFAULT_N_TRIALS,
        noise_level: float = DEFAULT_TRIAL_NOISE,
        random_state: RandomState = None,
        n_imfs: int | str = "auto",
        features: str | Sequence[str] = "default",
        output: str = "features",
        sampling_rate: float | None = 1.0,
        channel_axis: int = -1,
        channel_names: str | Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: bool | int = False,
        boundary: str = "forecast",
        stop: str = "rilling",
        max_sifts: int = DEFAULT_MAX_SIFTS,
    ) -> None:
        self.n_trials = n_trials
        self.noise_level = noise_level
        self.random_state = random_state
        self.n_imfs = n_imfs
        self.features = features
        self.output = output
        self.sampling_rate = sampling_rate
        self.channel_axis = channel_axis
        self.channel_names = channel_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.boundary = boundary
        self.stop = stop
        self.max_sifts = max_sifts

    def _ensemble(self) -> str:
        return "eemd"


class CEEMDANTransformer(_EnsembleTransformer):
    """Turn windows into IMFs or their features by CEEMDAN, one channel at a time.

    It is `EEMDTransformer` with the IMFs of `ceemdan`.

    Parameters
    ----------
    variant, n_trials, noise_level : optional
        As in `ceemdan`.
    random_state, n_imfs : optional
        As in `EEMDTransformer`.
    features, output : optional
        As in `VEMDTransformer`.
    sampling_rate, channel_axis, channel_names, nan_policy : optional
        As in `VEMDTransformer`.
    n_jobs, verbose : optional
        As in `VEMDTransformer`.

    Other Parameters
    ----------------
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        How each sample goes on beyond its ends, as in `eemd`. For "periodic" a sample must hold
        whole cycles, and its last step must not repeat the first.
    stop, max_sifts : optional
        As in `eemd`.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import CEEMDANTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
    >>> CEEMDANTransformer(n_imfs=2, output="channels", random_state=0).fit_transform(X).shape
    (10, 128, 9)
    """

    def __init__(
        self,
        *,
        variant: str = "improved",
        n_trials: int = DEFAULT_N_TRIALS,
        noise_level: float = DEFAULT_TRIAL_NOISE,
        random_state: RandomState = None,
        n_imfs: int | str = "auto",
        features: str | Sequence[str] = "default",
        output: str = "features",
        sampling_rate: float | None = 1.0,
        channel_axis: int = -1,
        channel_names: str | Sequence[str] | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: bool | int = False,
        boundary: str = "forecast",
        stop: str = "rilling",
        max_sifts: int = DEFAULT_MAX_SIFTS,
    ) -> None:
        self.variant = variant
        self.n_trials = n_trials
        self.noise_level = noise_level
        self.random_state = random_state
        self.n_imfs = n_imfs
        self.features = features
        self.output = output
        self.sampling_rate = sampling_rate
        self.channel_axis = channel_axis
        self.channel_names = channel_names
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.boundary = boundary
        self.stop = stop
        self.max_sifts = max_sifts

    def _ensemble(self) -> str:
        return check_variant(self.variant)
