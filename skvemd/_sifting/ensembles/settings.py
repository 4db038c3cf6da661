"""The options of an ensemble."""

import dataclasses

from skvemd._input.checks import MAX_TRIALS, check_choice, check_integer
from skvemd._sifting.options import Options, Request, check_options
from skvemd._sifting.randomness import RandomState, check_noise_level, check_source, draw_seed

DEFAULT_N_TRIALS = 100
DEFAULT_TRIAL_NOISE = 0.2


def check_variant(variant: object) -> str:
    """Return a variant of CEEMDAN."""
    return check_choice("variant", variant, ["improved", "original"])


def check_ensemble(
    ensemble: str,
    *,
    n_trials: int,
    noise_level: float,
    random_state: RandomState,
    stop: str,
    max_sifts: int,
    boundary: str,
) -> Options:
    """Check what `eemd`, `ceemdan` or their transformers were asked for.

    Each trial is sifted by the textbook algorithm, as in the papers: its noise leaves no quiet
    stretch and no plateau for `limit_overshoot` to guard.
    """
    request = Request(
        derivative_order=None,
        envelope="cubic",
        solver="spline",
        directions="hammersley",
        boundary=boundary,
        limit_overshoot=False,
        stop=stop,
        max_sifts=max_sifts,
    )
    return dataclasses.replace(
        check_options(request, n_channels=1),
        ensemble=ensemble,
        n_trials=check_integer("n_trials", n_trials, 1, MAX_TRIALS),
        noise_level=check_noise_level(noise_level),
        noise_seed=draw_seed(check_source(random_state)),
    )
