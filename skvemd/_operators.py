"""The paper's operators on one recording: the local mean and the envelopes."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skvemd._input.arrays import as_real_array, cast_result, output_dtype
from skvemd._sifting.ends import Ends, Part
from skvemd._sifting.guard import make_guard, renew_guard
from skvemd._sifting.loop import extract_imfs
from skvemd._sifting.means.explicit_mean import EnvelopePair, ExplicitMean
from skvemd._sifting.options import Interpolator, Options, Request, check_options, check_vectors
from skvemd._sifting.threads import Cancellation
from skvemd._sifting.working_form import WorkingForm
from skvemd._signal_input import as_signal, check_signal
from skvemd._time.grids import sifting_grid
from skvemd._time.rates import clock_of_times
from skvemd._types import Floats


def local_mean(
    signal: ArrayLike,
    *,
    times: ArrayLike | None = None,
    n_directions: int | str = "auto",
    prime_base: int = 2,
    derivative_order: int | None = 3,
    envelope: str | Interpolator = "cubic",
    solver: str = "spline",
    directions: str | ArrayLike = "hammersley",
    direction_weights: str = "uniform",
    boundary: str = "forecast",
    limit_overshoot: bool = True,
) -> NDArray[Any]:
    """Return the local mean, which one sift subtracts from the signal.

    It is the mean of the upper and the lower envelope, averaged over all directions.

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Finite real values.
    times, n_directions, prime_base, derivative_order, envelope, solver : optional
        As in `vemd`. ``derivative_order=None`` means MEMD.
    directions, direction_weights, boundary, limit_overshoot : optional
        As in `vemd`.

    Returns
    -------
    ndarray of shape (n_times, n_channels) or (n_times,)
        The local mean. A signal that does not oscillate is its own mean.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import local_mean
    >>> np.allclose(local_mean(5 + np.sin(np.arange(200) * np.pi / 10)), 5, atol=1e-3)
    True
    """
    request = Request(
        derivative_order=derivative_order,
        envelope=envelope,
        solver=solver,
        n_directions=n_directions,
        prime_base=prime_base,
        directions=directions,
        direction_weights=direction_weights,
        boundary=boundary,
        limit_overshoot=limit_overshoot,
    )
    columns = as_signal(signal)
    options, form = _prepare(columns, times, request)
    before = form.modes.values + (0.0 if form.rounding is None else form.rounding)
    sifted = next(extract_imfs(form, options, 1, 1, Cancellation()), None)
    return _like(signal, columns, form.level(before - sifted.values) if sifted else None)


def envelopes(
    signal: ArrayLike,
    direction: ArrayLike,
    *,
    times: ArrayLike | None = None,
    derivative_order: int | None = 3,
    envelope: str | Interpolator = "cubic",
    solver: str = "spline",
    boundary: str = "forecast",
    limit_overshoot: bool = True,
) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return the upper and the lower envelope of a signal along one direction.

    Both are curves in all channels. They are U and V in Huang and Kunoth's paper, where they solve
    the problems (P1) and (P2).

    Parameters
    ----------
    signal : array-like of shape (n_times, n_channels) or (n_times,)
        Finite real values.
    direction : array-like of shape (n_channels,)
        The vector p on which the signal is projected. Its length does not matter, but must not be
        zero.
    times, derivative_order, envelope, solver, boundary, limit_overshoot : optional
        As in `vemd`. ``derivative_order=None`` means MEMD.

    Returns
    -------
    upper, lower : ndarray of shape (n_times, n_channels) or (n_times,)
        They pass through the signal where its projection has a maximum and a minimum. With fewer
        than three extrema there is nothing to enclose, and both equal the signal.

    Examples
    --------
    >>> from skvemd import envelopes
    >>> from skvemd.datasets import make_paper_signal
    >>> upper, lower = envelopes(make_paper_signal()[0], [0.5, 0.5, 0.5**0.5])
    >>> upper.shape
    (1001, 3)
    """
    columns = as_signal(signal)
    vector = as_real_array(direction, "direction").reshape(1, -1)
    check_vectors("direction", vector, columns.shape[1])
    request = Request(
        directions=vector,
        derivative_order=derivative_order,
        envelope=envelope,
        solver=solver,
        boundary=boundary,
        limit_overshoot=limit_overshoot,
    )
    options, form = _prepare(columns, times, request)
    guard = make_guard(form.modes, form.grid, options.limit_overshoot)
    part = next(Ends(form.modes, form.grid, options).split(guard, is_first=True), None)
    pair = _envelope_pair(part, options) if part and part.modes.active[0] else None
    if part is None or pair is None:
        return _like(signal, columns, None), _like(signal, columns, None)
    sides = np.zeros((2, *form.modes.values.shape))
    sides[:, 0, :, part.span] = pair.upper.T, pair.lower.T
    upper, lower = (_like(signal, columns, form.level(side)) for side in sides)
    return upper, lower


def _envelope_pair(part: Part, options: Options) -> EnvelopePair | None:
    modes, operator = part.modes, ExplicitMean(options, part.grid)
    if options.limit_overshoot:
        renew_guard(part.guard, modes, part.grid)
    pair = next(operator.envelopes(modes, 0), None)
    if pair is None:
        return None
    # `longest` is how far from zero a mode may reach. An envelope that is over twice as far from
    # the signal overshoots, and is drawn again with the added knots of a strict zone.
    distance = np.linalg.norm(np.stack([pair.upper, pair.lower]) - modes.values[0].T, axis=2)
    if distance.max() <= 2 * part.guard.longest[0]:
        return pair
    modes.strict.fill(True)
    return next(operator.envelopes(modes, 0))


def _prepare(
    signal: NDArray[Any], times: ArrayLike | None, request: Request
) -> tuple[Options, WorkingForm]:
    check_signal(signal, n_copies=2)
    options = check_options(request, signal.shape[1])
    options.check_length(len(signal))
    grid = sifting_grid(clock_of_times(times, len(signal)).positions, shortens=False)
    return options, WorkingForm(signal[np.newaxis], grid, options)


def _like(signal: ArrayLike, columns: NDArray[Any], values: Floats | None) -> NDArray[Any]:
    """Give `values`, or else a copy of the signal, the signal's shape and precision."""
    values = columns.astype(np.float64) if values is None else values
    return cast_result(values, output_dtype(columns)).reshape(np.shape(signal))
