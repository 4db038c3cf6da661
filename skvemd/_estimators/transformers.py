"""The VEMD and MEMD transformers: their parameters and documentation."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from skvemd._estimators.base import BaseTransformer
from skvemd._sifting.options import (
    DEFAULT_MAX_SIFTS,
    DEFAULT_NOISE_LEVEL,
    Cutoffs,
    Interpolator,
)
from skvemd._sifting.randomness import RandomState


class VEMDTransformer(BaseTransformer):
    """Turn multichannel windows into IMFs or their features by vector-valued EMD.

    To classify, start with
    ``VEMDTransformer(cutoffs="learn", features="extended", n_directions="infinite")``.

    Parameters
    ----------
    cutoffs : {"learn", "dyadic", "half_octave", "track"}, array-like or None, default=None
        A cut-off is the frequency that parts IMF k from IMF k + 1, or the last IMF from the
        residue. None is plain sifting, which has no cut-offs. The others sift with masks, as in
        `vemd`.

        With constant cut-offs, IMF k is the same band in every sample. "learn" chooses them at
        `fit` from the spectrum of all samples, "dyadic" takes octaves, and "half_octave" steps of
        √2. Give your own, of shape (n_imfs,), in falling order and in the units of `sampling_rate`,
        or as rising periods such as ``["2D", "30D"]``. "track" instead follows each sample's own
        oscillations.
    n_imfs : int or "auto", default="auto"
        The number of IMFs, fixed at `fit`. An integer gives exactly so many. In plain sifting,
        "auto" depends on the length alone; IMFs that a sample lacks are zero, and slower ones stay
        in the residue. With named `cutoffs`, "auto" reaches down to the slowest oscillation that a
        window holds, with at most 12 IMFs. If you list the `cutoffs`, there is one IMF for each,
        and another integer is refused.
    features : str or list of str, default="default"
        The groups of columns in the table: a preset, a group, or a list of them, such as
        ``["default", "polarisation"]``. Compare the presets by cross-validation. Besides "default"
        they are:

        - "extended": a broad set for constant `cutoffs`;
        - "oscillations": spectra and modulation, pooled over the channels;
        - "covariance": how the channels vary together in each IMF;
        - "evoked": the course of each channel in time;
        - "signal": measures of the signal itself, and not of its IMFs;
        - "any_orientation": columns that stay the same when the device is turned. The channels are
          sensors of three axes each, with the accelerometer first. Use ``n_directions="infinite"``;
        - "any_speed": columns that change little with a machine's speed, and not with the signal's
          size. Use ``cutoffs="half_octave"``.
    output : {"features", "imfs", "flat", "channels"}, default="features"
        What `transform` returns:

        - "features": a table, of shape (n_samples, n_features);
        - "imfs": the *stack*, which holds each sample's IMFs and then its residue, of shape
          (n_samples, n_imfs + 1, n_times, n_channels);
        - "flat": the stack with one row for each sample, of shape
          (n_samples, (n_imfs + 1) * n_times * n_channels);
        - "channels": each channel of each IMF and of the residue as a channel of its own, of shape
          (n_samples, n_times, (n_imfs + 1) * n_channels).
    sampling_rate : float or None, default=1.0
        Time steps a second. It puts `cutoffs`, `cutoffs_` and the frequencies among the features
        in Hz. Another rate thus moves the cut-offs that you give as numbers, and changes the IMFs.
        None takes the rate from the input at `fit`, or uses 1 if that is a plain array.
    channel_axis : {-1, 1}, default=-1
        1 for arrays of shape (n_samples, n_channels, n_times), as in MNE, aeon and sktime. Outputs
        then have channels before time too. Objects that know their time axis are read by it.
    channel_names : "auto", list of str or None, default=None
        The names in `get_feature_names_out`, also in those of a later `IMFFeatures`. None gives
        ``ch0, ch1, ...``, and "auto" the input's own, with a warning if several channels have none.
        A list of new names renames the channels. A list of the input's own names puts the channels
        in that order. Names that would give two columns the same name are refused.
    scale_channels : bool or None, default=None
        True divides each channel by its standard deviation, learnt at `fit`, for the sifting. The
        IMFs are still in the input's units. None acts as False, but warns if one channel's
        standard deviation is over 30 times another's. With "any_orientation", the three axes of a
        sensor share one scale.
    nan_policy : {"raise", "interpolate"}, default="raise"
        "interpolate" fills in each sample's missing values, as `vemd` does. Steps at a sample's end
        that are NaN in all channels count as padding under either policy, and are never filled.
    n_jobs : int or None, default=None
        The number of threads, or of workers of the active joblib back end; -1 is all cores. The
        result does not depend on it.
    verbose : bool, default=False
        Show a progress bar over the samples.

    Other Parameters
    ----------------
    n_directions, prime_base, directions, direction_weights : optional
        The directions of the projections, as in `vemd`. With constant `cutoffs`,
        ``n_directions="infinite"`` is several times as fast as the default.
    derivative_order, envelope, solver : optional
        The envelopes and their back projection, as in `vemd`.
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        How each sample goes on beyond its ends, as in `vemd`. For "periodic" a sample must hold
        whole cycles, and its last step must not repeat the first.
    max_sifts, stop, stop_thresholds, limit_overshoot : optional
        The sifting, as in `vemd`.
    n_noise_channels, noise_level, random_state : optional
        Added noise, as in `vemd`. It is fixed at `fit`, so no result depends on the batch.

    Attributes
    ----------
    n_imfs_ : int
        The number of IMFs.
    cutoffs_ : ndarray of shape (n_imfs,) or None
        The constant cut-offs in use, falling, in the units of `sampling_rate`. None in plain
        sifting and with "track".
    n_channels_ : int
        The number of channels.
    channel_names_ : tuple of str or None
        Their names, if `channel_names` gave or found any.
    directions_ : ndarray of shape (n_directions, n_channels + n_noise_channels)
        The unit vectors on which the signals are projected. With "infinite" it has no rows.
    n_features_in_ : int
        The number of time steps in the array given to `fit`.
    feature_names_in_ : ndarray of str, of shape (`n_features_in_`,)
        The names of the columns, if `fit` was given a DataFrame.

    See Also
    --------
    vemd : One recording, and all options in full.
    IMFFeatures : The same table from a stack.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import VEMDTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
    >>> VEMDTransformer(n_imfs=4, output="imfs").fit_transform(X).shape
    (10, 5, 128, 3)
    """

    def __init__(
        self,
        *,
        cutoffs: Cutoffs = None,
        n_imfs: int | str = "auto",
        features: str | Sequence[str] = "default",
        output: str = "features",
        sampling_rate: float | None = 1.0,
        channel_axis: int = -1,
        channel_names: str | Sequence[str] | None = None,
        scale_channels: bool | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: bool | int = False,
        n_directions: int | str = "auto",
        prime_base: int = 2,
        derivative_order: int = 3,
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
    ) -> None:
        self.cutoffs = cutoffs
        self.n_imfs = n_imfs
        self.features = features
        self.output = output
        self.sampling_rate = sampling_rate
        self.channel_axis = channel_axis
        self.channel_names = channel_names
        self.scale_channels = scale_channels
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.n_directions = n_directions
        self.prime_base = prime_base
        self.derivative_order = derivative_order
        self.envelope = envelope
        self.solver = solver
        self.directions = directions
        self.direction_weights = direction_weights
        self.boundary = boundary
        self.stop = stop
        self.stop_thresholds = stop_thresholds
        self.max_sifts = max_sifts
        self.limit_overshoot = limit_overshoot
        self.n_noise_channels = n_noise_channels
        self.noise_level = noise_level
        self.random_state = random_state


class MEMDTransformer(BaseTransformer):
    """Turn multichannel windows into IMFs or their features by multivariate EMD.

    It is `VEMDTransformer` with cubic envelopes in every channel in place of back projection. It
    has the same attributes and methods, and is faster.

    Parameters
    ----------
    cutoffs, n_imfs, features, output : optional
        As in `VEMDTransformer`.
    sampling_rate, channel_axis, channel_names, scale_channels, nan_policy : optional
        As in `VEMDTransformer`.
    n_jobs, verbose : optional
        As in `VEMDTransformer`.

    Other Parameters
    ----------------
    n_directions, prime_base, directions, direction_weights : optional
        As in `vemd`.
    boundary : {"forecast", "mirror", "periodic"}, default="forecast"
        How each sample goes on beyond its ends, as in `vemd`. For "periodic" a sample must hold
        whole cycles, and its last step must not repeat the first.
    max_sifts, stop, stop_thresholds, limit_overshoot : optional
        As in `vemd`.
    n_noise_channels, noise_level, random_state : optional
        As in `VEMDTransformer`.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import MEMDTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 6, 128))
    >>> MEMDTransformer(n_imfs=3, output="channels", channel_axis=1).fit_transform(X).shape
    (10, 24, 128)
    """

    derivative_order, envelope, solver = None, "cubic", "spline"  # no back projection

    def __init__(
        self,
        *,
        cutoffs: Cutoffs = None,
        n_imfs: int | str = "auto",
        features: str | Sequence[str] = "default",
        output: str = "features",
        sampling_rate: float | None = 1.0,
        channel_axis: int = -1,
        channel_names: str | Sequence[str] | None = None,
        scale_channels: bool | None = None,
        nan_policy: str = "raise",
        n_jobs: int | None = None,
        verbose: bool | int = False,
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
    ) -> None:
        self.cutoffs = cutoffs
        self.n_imfs = n_imfs
        self.features = features
        self.output = output
        self.sampling_rate = sampling_rate
        self.channel_axis = channel_axis
        self.channel_names = channel_names
        self.scale_channels = scale_channels
        self.nan_policy = nan_policy
        self.n_jobs = n_jobs
        self.verbose = verbose
        self.n_directions = n_directions
        self.prime_base = prime_base
        self.directions = directions
        self.direction_weights = direction_weights
        self.boundary = boundary
        self.stop = stop
        self.stop_thresholds = stop_thresholds
        self.max_sifts = max_sifts
        self.limit_overshoot = limit_overshoot
        self.n_noise_channels = n_noise_channels
        self.noise_level = noise_level
        self.random_state = random_state
