"""The parameters that the transformers of windows share; `transformers` documents them."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from skvemd._input.arrays import check_nan_policy
from skvemd._input.checks import as_scalar, check_choice, check_n_jobs
from skvemd._sifting.options import Cutoffs, Interpolator, Options, Request, check_options
from skvemd._sifting.progress import check_verbose
from skvemd._sifting.randomness import RandomState

_OUTPUTS = ("features", "imfs", "flat", "channels")


class Parameters:
    """The parameters of a transformer, and their checks.

    They are read as attributes. `get_params` would miss those that a subclass fixes in its
    `__init__`, since it lists only that signature.
    """

    # Those that came after 0.1.0 have defaults here, for subclasses whose `__init__` is older.
    cutoffs: Cutoffs = None
    scale_channels: bool | None = None
    nan_policy: str = "raise"
    channel_names: str | Sequence[str] | None = None
    n_imfs: int | str
    n_directions: int | str
    prime_base: int
    derivative_order: int | None
    envelope: str | Interpolator
    solver: str
    directions: str | ArrayLike
    direction_weights: str
    boundary: str
    stop: str
    stop_thresholds: Sequence[float] | None
    max_sifts: int
    limit_overshoot: bool
    n_noise_channels: int
    noise_level: float
    random_state: RandomState
    output: str
    features: str | Sequence[str]
    sampling_rate: float | None
    channel_axis: int
    n_jobs: int | None
    verbose: bool | int

    def _sifting_options(self, n_channels: int, rate: float, in_hertz: float | None) -> Options:
        """Check how to sift. `in_hertz` is the sampling rate in steps a second, if known."""
        request = Request(
            cutoffs=self.cutoffs,
            sampling_rate=rate,
            steps_a_second=in_hertz,
            derivative_order=self.derivative_order,
            envelope=self.envelope,
            solver=self.solver,
            n_directions=self.n_directions,
            prime_base=self.prime_base,
            directions=self.directions,
            direction_weights=self.direction_weights,
            boundary=self.boundary,
            stop=self.stop,
            stop_thresholds=self.stop_thresholds,
            max_sifts=self.max_sifts,
            limit_overshoot=self.limit_overshoot,
            n_noise_channels=self.n_noise_channels,
            noise_level=self.noise_level,
            random_state=self.random_state,
        )
        return check_options(request, n_channels)

    def _check_live_parameters(self) -> None:
        """Check the parameters that take effect without a new fit."""
        check_choice("output", self.output, _OUTPUTS)
        check_nan_policy(self.nan_policy)
        check_n_jobs(self.n_jobs)
        check_verbose(self.verbose)

    @property
    def _bridges(self) -> bool:
        return isinstance(as_scalar(self.nan_policy), str) and self.nan_policy == "interpolate"
