"""The values that a forecast is to predict: a column, some steps after each window."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._input.arrays import output_dtype
from skvemd._input.checks import check_integer, warn
from skvemd._input.logs import Log
from skvemd._input.time_units import is_duration
from skvemd._time.resampling import is_on_grid, resample
from skvemd._time.stretches import Stretch
from skvemd._types import Integers

_NEAR = 0.9  # in steps, or in rows if those are longer; a target with no row so near is missing


def list_horizons(horizon: Any, target: Any, label: Any) -> list[Any]:
    """Return the option `horizon` as a list of steps and durations."""
    horizons = list(horizon) if np.array(horizon, object).ndim == 1 else [horizon]
    if not horizons:
        raise ValueError("horizon is empty. Give a number of steps, or a list of them.")
    also = "a duration such as '4s', a list of horizons"
    horizons = [
        h if is_duration(h) else check_integer("horizon", h, 0, also=also) for h in horizons
    ]
    if target is None and not is_present(horizons):
        raise ValueError(f"horizon={horizon!r} needs a column to forecast. Name it with target=.")
    if target is not None and label is not None:
        raise ValueError(
            "label and target would both be y. Give one of them. To keep windows and targets "
            "within one label, pass its column as group."
        )
    return horizons


def is_present(horizons: list[Any]) -> bool:
    """Tell whether no horizon lies in the future."""
    return all(isinstance(horizon, int) and horizon == 0 for horizon in horizons)


def find_targets(
    column: NDArray[Any], stretches: list[Stretch], starts: list[Integers], offsets: Integers
) -> tuple[list[Integers], NDArray[Any]]:
    """Find the targets of the windows, and drop the windows that lack one.

    `starts` holds, for each stretch, the first steps of its windows. The targets lie `offsets`
    steps after those. Return the starts that are kept, and the (n_windows, n_offsets) targets.
    """
    kept, targets = [], []
    for stretch, steps in zip(stretches, starts, strict=True):
        values = _read_steps(column, stretch, steps[:, np.newaxis] + offsets)
        is_known = ~np.isnan(values).any(axis=1)
        kept.append(steps[is_known])
        targets.append(values[is_known])
    if not any(map(len, kept)):
        raise ValueError(
            "No window has its target: the column is missing at that horizon after each of them. "
            "Pass step=1 to try every window, or choose another horizon."
        )
    return kept, np.concatenate(targets)


def _read_steps(column: NDArray[Any], stretch: Stretch, steps: Integers) -> NDArray[Any]:
    """Return a column at some steps of a stretch. A value that was not measured is NaN."""
    values, positions = column[stretch.rows], stretch.positions()
    if is_on_grid(positions):
        return values[steps].astype(output_dtype(column))
    targets = resample(values[np.newaxis].astype(np.float64), positions, stretch.changes)[0, steps]
    runs = np.searchsorted(positions[stretch.changes], steps, "right")
    near = _NEAR * np.maximum(stretch.paces(), 1.0)[runs]
    is_lost = np.searchsorted(positions, steps - near) == np.searchsorted(positions, steps + near)
    return np.where(is_lost, np.nan, targets).astype(output_dtype(column))


def warn_of_leaks(log: Log, target: Any, horizons: list[int], n_ahead: int) -> None:
    """Warn if windows hold their targets. `n_ahead` is how far the resampling looked."""
    nearest = min((horizon for horizon in horizons if horizon), default=math.inf)
    if 0 in horizons and target in log.channels:
        warn(
            f"With horizon=0, y is the last value of the channel {target!r} in each window. To "
            "forecast it, give horizons from 1 on; to estimate it, list only the other channels."
        )
    if nearest <= n_ahead:
        warn(
            f"The rows are resampled, which looks up to {n_ahead} steps ahead, so a window may "
            f"know some of its target at horizon={nearest}. First put the log on an even clock "
            "from earlier rows only, as with pandas' asfreq(step), or with "
            "resample(step, label='right').mean()."
        )
