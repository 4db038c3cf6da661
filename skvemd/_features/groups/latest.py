"""Where each slot stands at the window's last step, from which a forecast goes on."""

import numpy as np

from skvemd._features import units
from skvemd._features.group import Group
from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._types import Floats


def _latest(batch: ScaledStacks) -> list[Floats]:
    """Return the last value and its backward differences; 0 if the window is too short for one."""
    last = np.concatenate([batch.imfs[..., -3:], batch.residue[:, np.newaxis, :, -3:]], axis=1)
    return [np.diff(last, order)[..., -1:].sum(axis=-1) for order in range(3)]


# Slope and bend are per step, like a horizon. Per second, those of a weekly series would be too
# small for a tree to split.
LATEST = Group(
    {
        "{slot}_{ch}_latest_value": units.LEVEL,
        "{slot}_{ch}_latest_slope": units.LEVEL,
        "{slot}_{ch}_latest_bend": units.LEVEL,
    },
    _latest,
)
