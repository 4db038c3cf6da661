"""The options `noise_level` and `random_state`."""

from typing import Any, TypeAlias

import numpy as np
from sklearn.utils import check_random_state

from skvemd._input.checks import as_scalar, check_integer, check_positive

RandomState: TypeAlias = int | np.random.RandomState | np.random.Generator | None


def check_noise_level(value: Any) -> float:
    """Return the noise's standard deviation over the signal's."""
    level = check_positive("noise_level", value, or_zero=True)
    if level > 1000:
        raise ValueError(f"noise_level={level} is over the limit of 1000 times the signal's level.")
    return level


def check_source(value: Any) -> RandomState:
    """Return a valid `random_state`, without drawing from it."""
    if isinstance(value := as_scalar(value), np.random.Generator | np.random.RandomState | None):
        return value
    return check_integer("random_state", value, 0, 2**32 - 1, also="None, a generator")


def draw_seed(source: RandomState) -> int:
    """Return the seed from which all noise of a call, or of a fitted transformer, is drawn."""
    generator = source if isinstance(source, np.random.Generator) else check_random_state(source)
    return int.from_bytes(generator.bytes(4), "little")
