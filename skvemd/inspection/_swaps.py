"""Split held-out samples into bands, and give each sample some bands of another."""

import dataclasses
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from skvemd._estimators.base import BaseTransformer
from skvemd._estimators.transformers import VEMDTransformer
from skvemd._input.batch import Batch
from skvemd._input.checks import check_array_size
from skvemd._sifting.options import Options
from skvemd._time.missing import bridge_gaps
from skvemd._types import Floats, Integers

Part: TypeAlias = tuple[range, range]  # some bands of some channels

_N_SIFTS = 8  # fewer leave more of a tone in the next band, and more put some into slower ones


@dataclasses.dataclass(frozen=True, eq=False)
class Bands:
    """Samples and their bands. Both are padded to the longest sample."""

    values: NDArray[Any]  # (n_samples, n_times, n_channels), with their NaN
    stacks: NDArray[Any]  # (n_bands, n_channels, n_samples, n_times)
    lengths: Integers

    def swapped(self, part: Part, donors: Integers) -> NDArray[Any]:
        """Return the values with a part of each sample replaced by that of its donor.

        The part of a longer donor is cut off, and that of a shorter one is mirrored at its end.
        """
        lengths = self.lengths[donors, np.newaxis]
        steps = np.arange(self.values.shape[1]) % (2 * lengths)
        steps = np.minimum(steps, 2 * lengths - 1 - steps)
        values = self.values.copy()
        for channel in part[1]:
            own = self.stacks[part[0].start : part[0].stop, channel].sum(axis=0, dtype=np.float64)
            rest = values[:, :, channel] - own
            values[:, :, channel] = rest + own[donors[:, np.newaxis], steps]
        return values


def padded_values(batch: Batch) -> NDArray[Any]:
    """Copy a batch into one (n_samples, n_times, n_channels) array."""
    check_array_size(batch.shape, "X", "Pass fewer samples.")
    values = np.full(batch.shape, np.nan, batch.dtype)
    for row, sample in zip(values, batch.samples, strict=True):
        row[: len(sample)] = sample
    return values


def split_into_bands(
    values: NDArray[Any],
    lengths: Integers,
    cutoffs: Floats,
    n_jobs: int | None,
    first_step: BaseTransformer | None = None,
) -> Bands:
    """Decompose with constant cut-offs, in cycles a step.

    Each channel is sifted alone. Sifted together, they would each get a trace of the others' tones.
    Gaps are filled as by the model's `first_step`, which may be a stored transformer.
    """
    n_samples, n_times, n_channels = values.shape
    shape = len(cutoffs) + 1, n_channels, n_samples, n_times
    check_array_size(shape, "The bands of X", "Pass fewer samples, or fewer cutoffs.")
    stacks = np.zeros(shape, values.dtype)
    sifter = VEMDTransformer(cutoffs=cutoffs, max_sifts=_N_SIFTS, output="imfs", n_jobs=n_jobs)
    sifter.fit(np.zeros((1, n_times, 1)))
    keeps_range = Options(**(first_step or sifter)._options).rules.fills_within_range
    for length in np.unique(lengths):
        samples = np.flatnonzero(lengths == length)
        signals = bridge_gaps(values[samples, :length], keeps_range=keeps_range)
        for channel in range(n_channels):
            bands = sifter.decompose(signals[:, :, [channel]])[..., 0]
            stacks[:, channel][:, samples, :length] = bands.swapaxes(0, 1)
    return Bands(values, stacks, lengths)


def draw_donors(n_samples: int, generator: np.random.Generator) -> Integers:
    """Return a permutation in which no sample keeps its place: one cycle through all of them."""
    order, donors = generator.permutation(n_samples), np.empty(n_samples, np.intp)
    donors[order] = np.roll(order, 1)
    return donors
