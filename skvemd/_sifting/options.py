"""The options of a decomposition, checked once and passed on as one frozen object."""

import dataclasses
import datetime
import itertools
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from skvemd._input.arrays import as_real_array, check_finite
from skvemd._input.checks import (
    MAX_CVXPY_TIMES,
    MAX_IMFS,
    MAX_NOISE_CHANNELS,
    MAX_SIFTS,
    as_scalar,
    check_array_size,
    check_choice,
    check_flag,
    check_integer,
    check_positive,
    warn,
)
from skvemd._sifting.directions import (
    check_n_directions,
    check_prime_base,
    hammersley_directions,
    rehman_directions,
    unit_rows,
)
from skvemd._sifting.editions import CURRENT, EDITIONS, Edition
from skvemd._sifting.given_curves import check_curves
from skvemd._sifting.randomness import RandomState, check_noise_level, check_source, draw_seed
from skvemd._time.periods import are_periods, describe_period, read_periods
from skvemd._types import Floats

Interpolator: TypeAlias = Callable[[Floats, Floats, Floats], ArrayLike]
Cutoffs: TypeAlias = str | ArrayLike | Sequence[datetime.timedelta] | None
CheckedCutoffs: TypeAlias = str | tuple[float, ...] | Floats | None  # a name, constants or curves

DEFAULT_MAX_SIFTS = 4
DEFAULT_NOISE_LEVEL = 0.3
_MOST_MASKED_SIFTS = 32  # more would let a spline's side lobes eat into the IMF
_MOST_MASKED_DIRECTIONS = 2048  # the knots of all are held at once
_DIRECTION_SETS = ["hammersley", "rehman"]
_NAMED_CUTOFFS = ["track", "learn", "dyadic", "half_octave"]
_THRESHOLDS = {
    "rilling": (0.05, 0.5, 0.05),
    "rehman": (0.075, 0.75, 0.075),
    "fixed": (0.0, 0.0, 0.0),
}


class AboveNyquistError(ValueError):
    """A constant cut-off is too high for the sampling rate.

    The transformers catch it, to add a hint if their input carries another rate.
    """


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """Options as the user gave them; `vemd` documents them. The defaults ask for a single sift."""

    derivative_order: int | None
    envelope: str | Interpolator
    solver: str
    directions: str | ArrayLike
    boundary: str
    limit_overshoot: bool
    n_directions: int | str = "auto"
    prime_base: int = 2
    direction_weights: str = "uniform"
    stop: str = "fixed"
    stop_thresholds: Sequence[float] | None = None
    max_sifts: int = 1
    n_noise_channels: int = 0
    noise_level: float = DEFAULT_NOISE_LEVEL
    random_state: RandomState = None
    cutoffs: Cutoffs = None
    sampling_rate: float = 1.0  # checked already
    steps_a_second: float | None = None  # if known; `sampling_rate` may count in another unit
    times: Floats | None = None  # the positions of a clock
    n_times: int | None = None  # of the one recording, if curves may be given for it

    def __post_init__(self) -> None:
        vars(self).update({name: as_scalar(value) for name, value in vars(self).items()})


@dataclasses.dataclass(frozen=True, eq=False)
class Options:
    """Options that have been checked.

    Pickles hold the fields by name, so a new field needs a default that keeps the old behaviour.
    """

    directions: Floats  # unit rows over the signal's and the noise's channels; see `is_limit`
    boundary: str
    limit_overshoot: bool
    derivative_order: int | None
    envelope: str | Interpolator
    solver: str
    direction_weights: str
    stop: str
    stop_thresholds: tuple[float, ...]
    max_sifts: int
    n_noise_channels: int
    noise_level: float
    noise_seed: int
    cutoffs: CheckedCutoffs = None  # in cycles a step; see `settle_slots`
    edition: int = 1  # a key of `EDITIONS`; 0.1.0 stored none
    ensemble: str | None = None  # "eemd", or a variant of CEEMDAN
    n_trials: int = 0

    @property
    def rules(self) -> Edition:
        """The rules of sifting in the release that made these options; see `editions`."""
        return EDITIONS[self.edition]

    @property
    def is_limit(self) -> bool:
        """Whether there are infinitely many directions. `directions` then has no rows."""
        return not len(self.directions)

    @property
    def is_explicit(self) -> bool:
        """Whether each envelope has to be built on the grid."""
        return not self.is_limit and (
            self.envelope != "cubic" or self.solver != "spline" or (self.derivative_order or 0) > 3
        )

    def as_data(self) -> dict[str, Any]:
        """Return the fields by name, for storing. ``Options(**data)`` is the way back."""
        return dict(vars(self))

    def check_length(self, n_times: int) -> None:
        """Refuse a signal that is too long for the quadratic programs, or for CEEMDAN's noise."""
        if self.ensemble not in (None, "eemd"):
            cure = "Use fewer trials, cut the signal into windows, or use eemd, which keeps none."
            check_array_size((self.n_trials, n_times), "CEEMDAN's noise", cure)
        if n_times > MAX_CVXPY_TIMES and (self.solver == "cvxpy" or self.envelope == "optimal"):
            raise ValueError(
                f"{n_times:,} time steps are over the limit of {MAX_CVXPY_TIMES:,} for cvxpy. Cut "
                "the signal into windows, or use solver='spline' without envelope='optimal'."
            )


def check_options(request: Request, n_channels: int) -> Options:
    """Check what a public function or an estimator was asked for."""
    order = _check_back_projection(request)
    thresholds = _check_stopping(request)
    n_noise_channels, noise_level, noise_seed = _check_noise(request)
    cutoffs = _check_cutoffs(request)
    options = Options(
        directions=_check_directions(request, cutoffs, n_channels + n_noise_channels),
        boundary=check_choice("boundary", request.boundary, ["forecast", "mirror", "periodic"]),
        limit_overshoot=check_flag("limit_overshoot", request.limit_overshoot),
        derivative_order=order,
        envelope=request.envelope,
        solver=request.solver,
        direction_weights=check_choice(
            "direction_weights", request.direction_weights, ["uniform", "energy"]
        ),
        stop=request.stop,
        stop_thresholds=thresholds,
        max_sifts=check_integer("max_sifts", request.max_sifts, 1, MAX_SIFTS),
        n_noise_channels=n_noise_channels,
        noise_level=noise_level,
        noise_seed=noise_seed,
        cutoffs=cutoffs,
        edition=CURRENT,
    )
    if options.cutoffs is not None:
        _check_with_masks(request, options)
    return options


def _check_with_masks(request: Request, options: Options) -> None:
    """Refuse what masks cannot do, and warn of what they make needless."""
    if options.envelope == "optimal":
        raise ValueError(
            "envelope='optimal' never cuts the signal, but a mask's knots are not the signal's own "
            "extrema. Choose another envelope, or leave cutoffs at None."
        )
    for name, value, most in [
        ("max_sifts", options.max_sifts, _MOST_MASKED_SIFTS),
        ("n_directions", len(options.directions), _MOST_MASKED_DIRECTIONS),
    ]:
        if value > most:
            raise ValueError(
                f"{name}={value} is over the limit of {most:,} with cutoffs. Choose fewer."
            )
    needless = {
        "stop": request.stop == "rehman",
        "stop_thresholds": request.stop_thresholds is not None and request.stop != "fixed",
        "direction_weights": request.direction_weights != "uniform",
        "limit_overshoot": not request.limit_overshoot,
        "n_noise_channels": request.n_noise_channels > 0,
    }
    for name in itertools.compress(needless, needless.values()):
        warn(
            f"{name} has no effect with cutoffs: masks space the knots evenly, and sift exactly "
            "max_sifts times. Leave it at its default."
        )


def _check_cutoffs(request: Request) -> CheckedCutoffs:
    """Return the name of a way to find the cut-offs, or their values in cycles a step."""
    given, nyquist = request.cutoffs, request.sampling_rate / 2
    if request.times is not None:  # the closer samples resolve more than the mean rate says
        nyquist /= min(float(np.median(np.diff(request.times))), 1.0)
    if given is None:
        return None
    if isinstance(given, str):
        return check_choice("cutoffs", given, _NAMED_CUTOFFS, also="frequencies")
    if are_periods(given):
        given = read_periods(given, request.steps_a_second) * request.sampling_rate
        if given[0] >= nyquist:
            shortest = request.sampling_rate / nyquist / (request.steps_a_second or 1.0)
            raise ValueError(
                "Periods as cutoffs must be longer than two time steps, which are "
                f"{describe_period(shortest)}. IMF 1 holds all that is faster than the first."
            )
    values = as_real_array(given, "cutoffs")
    if values.ndim == 2 and values.dtype.kind != "b":
        return check_curves(values, request.n_times, request.sampling_rate, nyquist)
    if values.shape == (request.n_times,) and len(values) > MAX_IMFS:
        raise ValueError(
            "cutoffs has one value for each time step. Curves have shape (n_imfs, n_times), so "
            "give a single one as [curve]."
        )
    if values.ndim != 1 or not 0 < len(values) <= MAX_IMFS or values.dtype.kind == "b":
        raise ValueError(
            f"cutoffs must be None, {', '.join(map(repr, _NAMED_CUTOFFS))} or a list of 1 to "
            f"{MAX_IMFS} falling frequencies or rising periods, such as [30, 8] or ['2D', '30D']; "
            f"got {given!r}."
        )
    values = values.astype(np.float64)
    if not (values > 0).all():
        raise ValueError(
            f"cutoffs must be positive; got {values.tolist()}. The residue holds all that is below "
            "the last, so leave 0 out."
        )
    if values.max() >= nyquist:
        raise AboveNyquistError(
            f"cutoffs must lie below the Nyquist frequency, which is {nyquist:g} with "
            f"sampling_rate={request.sampling_rate:g}; got {values.max():g}. IMF 1 holds all that "
            "is above the first. If they are in Hz, give sampling_rate."
        )
    if not (np.diff(values) < 0).all():
        raise ValueError(
            f"cutoffs must fall strictly, as the fastest IMF comes first; got {values.tolist()}. "
            "Sort them from high to low, and drop repeats."
        )
    return tuple((values / request.sampling_rate).tolist())


def _check_back_projection(request: Request) -> int | None:
    """Check the envelope and the solver, and return the derivative order."""
    order, envelope = request.derivative_order, request.envelope
    if not callable(envelope):
        kinds = ["cubic", "pchip", "akima", "optimal"]
        check_choice("envelope", envelope, kinds, also="a callable")
    solver = check_choice("solver", request.solver, ["spline", "cvxpy"])
    if order is not None:
        order = check_integer("derivative_order", order, 1, 5)
    elif envelope != "cubic" or solver != "spline":
        raise ValueError(
            "derivative_order=None means MEMD, which has cubic envelopes and no back projection. "
            "Give an order from 1 to 5 to choose the envelope or the solver."
        )
    return order


def _check_stopping(request: Request) -> tuple[float, ...]:
    """Check the stopping rule, and return its thresholds."""
    stop = check_choice("stop", request.stop, list(_THRESHOLDS))
    thresholds = request.stop_thresholds
    if thresholds is None:
        thresholds = _THRESHOLDS[stop]
    else:
        expected = (
            "stop_thresholds must be None or (low, high, share) with low <= high and share <= 1"
        )
        if not isinstance(thresholds, tuple | list | np.ndarray) or np.shape(thresholds) != (3,):
            raise ValueError(f"{expected}; got {thresholds!r}.")
        thresholds = tuple(
            check_positive("Each of stop_thresholds", value, or_zero=True) for value in thresholds
        )
        if thresholds[0] > thresholds[1] or thresholds[2] > 1:
            raise ValueError(f"{expected}; got {thresholds}.")
        if stop == "fixed":
            warn("stop_thresholds has no effect with stop='fixed'. Leave it at None.")
    return thresholds


def _check_noise(request: Request) -> tuple[int, float, int]:
    """Return the number of noise channels, their level and their seed."""
    count = check_integer("n_noise_channels", request.n_noise_channels, 0, MAX_NOISE_CHANNELS)
    level, source = check_noise_level(request.noise_level), check_source(request.random_state)
    if not count and level != DEFAULT_NOISE_LEVEL:
        warn("noise_level has no effect without noise channels. Set n_noise_channels too.")
    count = count if request.cutoffs is None else 0
    # Without noise no seed is drawn, so that the caller's generator is not advanced.
    return count, level, draw_seed(source) if count else 0


def _check_directions(request: Request, cutoffs: CheckedCutoffs, n_channels: int) -> Floats:
    kind, count = request.directions, request.n_directions
    base = check_prime_base(request.prime_base)
    is_auto = isinstance(count, str) and count == "auto"
    is_masked = cutoffs is not None
    has_curves = isinstance(cutoffs, np.ndarray) or cutoffs == "track"
    if isinstance(count, str) and count == "infinite":
        _check_limit(request, is_masked, has_curves)
        return np.empty((0, n_channels))  # no warning for prime_base, which searches vary beside M
    if is_auto:
        count = 32 if has_curves else 12 if is_masked else max(64, 2 * n_channels)
    count = check_integer("n_directions", count, 1, also="'auto', 'infinite'")
    if isinstance(kind, str):
        check_choice("directions", kind, _DIRECTION_SETS, also="an array")
        if count < n_channels and not is_masked:
            warn(
                f"n_directions={count} cannot see every oscillation in {n_channels} channels. Use "
                "at least twice as many directions as channels."
            )
        if kind == "hammersley":
            directions = hammersley_directions(count, n_channels, base)
        else:
            directions = rehman_directions(count, n_channels)
        if is_masked and n_channels == 1:  # the one direction, with as many phases of the mask
            directions = np.ones((count, 1))
    else:
        directions = check_vectors("directions", as_real_array(kind, "directions"), n_channels)
        if not is_auto and count != len(directions):
            raise ValueError(
                f"n_directions={count}, but directions has {len(directions)} rows. "
                "Leave n_directions at 'auto'."
            )
    if base != 2 and not (isinstance(kind, str) and kind == "hammersley"):
        warn("prime_base has no effect unless directions='hammersley'. Leave it at 2.")
    return directions


def _check_limit(request: Request, is_masked: bool, has_curves: bool) -> None:
    """Refuse what has no closed form for infinitely many directions."""
    constants = "Set cutoffs to 'learn', 'dyadic', 'half_octave' or a list of frequencies"
    if not is_masked:
        raise ValueError(
            "n_directions='infinite' needs constant cutoffs: without masks the knots depend on the "
            f"signal, so the limit has no closed form. {constants} where that is an option, or "
            "give n_directions a number."
        )
    if has_curves:
        raise ValueError(
            "n_directions='infinite' needs constant cutoffs: the limit is a fixed bank of filters, "
            f"which cannot follow curves or 'track'. {constants}, or give n_directions a number."
        )
    for name, value, exact in [
        ("envelope", request.envelope, "cubic"),
        ("solver", request.solver, "spline"),
    ]:
        if value != exact:
            raise ValueError(
                "n_directions='infinite' is the limit of exact splines, and its formula does not "
                f"hold for {name}={value!r}. Leave {name} at {exact!r}, or give n_directions a "
                "number."
            )
    if not isinstance(request.directions, str):
        raise ValueError(
            "n_directions='infinite' averages over all directions, but directions lists some. "
            "Leave one of the two at its default."
        )
    if check_choice("directions", request.directions, _DIRECTION_SETS, also="an array") == "rehman":
        warn(
            "directions has no effect with n_directions='infinite', which averages evenly over all "
            "directions. Leave it at its default."
        )


def check_vectors(name: str, vectors: Floats, n_channels: int) -> Floats:
    """Return the rows of `vectors` as unit directions."""
    if vectors.ndim != 2 or vectors.shape[1] != n_channels or len(vectors) == 0:
        raise ValueError(
            f"{name} must give each direction {n_channels} coordinates, one for each channel and "
            f"noise channel; got shape {vectors.shape}."
        )
    check_n_directions(len(vectors), n_channels)
    check_finite(vectors, name, ("row", "column"))
    if not (non_zero := vectors.any(axis=1)).all():
        raise ValueError(f"Row {np.argmin(non_zero)} of {name} is zero and points nowhere.")
    return unit_rows(vectors.astype(np.float64))
