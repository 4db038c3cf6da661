"""IMF stacks between the steps of a pipeline: the labels that they carry, and how they are read."""

import copyreg
import functools
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skvemd._input.arrays import as_real_array, check_finite, common_output_dtype, output_dtype
from skvemd._input.checks import MAX_IMFS, warn
from skvemd._input.foreign import is_object_vector
from skvemd._input.frames import is_column_name, unwrap_column
from skvemd._input.names import are_slot_names, positions_of

_AXES = ("sample", "slot", "time step", "channel")


class LabelledStack(np.ndarray):
    """An array that carries channel names and a rate to the next step of a pipeline.

    Slices and results of arithmetic lose these labels, which might no longer be true. That is why
    only the steps of a pipeline read them: in other functions, slicing the input would change the
    unit of the result.
    """

    channel_names: tuple[str, ...] | None = None
    sampling_rate: float | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if array is self:  # changed in place
            return self
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        return with_labels, (np.asarray(self), *labels_of(self))


def labels_of(stack: object) -> tuple[tuple[str, ...] | None, float | None]:
    """Return the channel names and the sampling rate that a stack carries."""
    if isinstance(stack, LabelledStack):
        return stack.channel_names, stack.sampling_rate
    return None, None


def with_labels(
    stack: NDArray[Any], channel_names: tuple[str, ...] | None, sampling_rate: float | None
) -> NDArray[Any]:
    """Return a view that carries labels, or the stack itself if there are none."""
    if channel_names is None and sampling_rate is None:
        return stack
    labelled = stack.view(_class_for(channel_names, sampling_rate))
    labelled.channel_names, labelled.sampling_rate = channel_names, sampling_rate
    return labelled


class _ClassForLabels(type):
    """A metaclass, which gives each set of labels a subclass of `LabelledStack` of its own.

    `Pipeline(memory=...)` must not take a stack for one with another rate or other names. joblib
    hashes an array's class but not its attributes. So the labels are put in the class, which is
    pickled as its labels.
    """

    labels: tuple[tuple[str, ...] | None, float | None]


@functools.lru_cache(maxsize=64)
def _class_for(channel_names: tuple[str, ...] | None, sampling_rate: float | None) -> Any:
    return _ClassForLabels(
        "LabelledStack", (LabelledStack,), {"labels": (channel_names, sampling_rate)}
    )


copyreg.pickle(_ClassForLabels, lambda kind: (_class_for, kind.labels))


class Stacks(NamedTuple):
    """Finite stacks as (n_slots, n_times, n_channels), still in the caller's memory and dtype."""

    samples: NDArray[Any] | list[NDArray[Any]]
    n_slots: int  # that `take` gives
    dtype: type[np.floating[Any]]
    names: tuple[str, ...] | None  # of the channels, if the stacks brought any
    rate: float | None
    gaps: dict[int, NDArray[np.bool_]]  # what was missing from a sample, as (n_times, n_channels)
    triggers: tuple[str, ...] = ()  # MNE's stim channels, if a Decomposition holds any

    @property
    def n_channels(self) -> int:
        """The channels of each stack."""
        return int(self.samples[0].shape[2])

    @property
    def lengths(self) -> NDArray[np.int64]:
        """The time steps of each stack."""
        if isinstance(self.samples, list):
            return np.array([stack.shape[1] for stack in self.samples], np.int64)
        return np.full(len(self.samples), self.samples.shape[2], np.int64)

    def take(self, indices: NDArray[np.intp] | slice) -> NDArray[Any]:
        """Return some stacks of one length as an array.

        IMFs count from the first. Those that a stack lacks are zero, and those for which there is
        no slot are added to its residue, as in the transformers.
        """
        if not isinstance(self.samples, list):
            return self.samples[indices]
        chosen = [self.samples[index] for index in np.arange(len(self.samples))[indices]]
        out = np.zeros((len(chosen), self.n_slots, *chosen[0].shape[1:]), self.dtype)
        for slots, stack in zip(out, chosen, strict=True):
            n_imfs = min(len(stack), self.n_slots) - 1
            slots[:n_imfs], slots[-1] = stack[:n_imfs], stack[n_imfs:].sum(axis=0, dtype=np.float64)
        return out

    def like_fit(self, n_imfs: int, n_channels: int, step: str) -> "Stacks":
        """Check the stacks against a step's fit. Those of a list are given its number of slots."""
        stacks = self._replace(n_slots=n_imfs + 1) if isinstance(self.samples, list) else self
        if (stacks.n_slots - 1, self.n_channels) != (n_imfs, n_channels):
            raise ValueError(
                f"X has {self.n_slots - 1} IMFs of {self.n_channels} channels, but {step} was "
                f"fitted on {n_imfs} of {n_channels}. Use the same decomposition. In a list of "
                "stacks the numbers of IMFs may differ."
            )
        return stacks

    def matched(self, wanted: tuple[str, ...] | None) -> "Stacks":
        """Put the channels in the order of the names that a fit saw."""
        order = _match(self.names, wanted, "X has", "the fit saw")
        if order is None:
            return self
        gaps = {index: gaps[:, order] for index, gaps in self.gaps.items()}
        if isinstance(self.samples, list):
            return self._replace(samples=[stack[..., order] for stack in self.samples], gaps=gaps)
        return self._replace(samples=self.samples[..., order])


def names_channels(input_features: ArrayLike | None, n_channels: int) -> bool:
    """Tell whether names are the channels', and not those that a pipeline passes on."""
    return input_features is not None and not (
        are_slot_names(input_features) or is_column_name(input_features, n_channels)
    )


def read_stacks(X: Any, channels_first: bool) -> Stacks:
    """Check the form and the values of stacks. A list gets as many slots as its longest stack."""
    if _is_decomposition(X := unwrap_column(X)):
        raise TypeError("X must be a batch of stacks. For one Decomposition, pass [result].")
    if (isinstance(X, list | tuple) or is_object_vector(X)) and len(X):
        return _read_list(list(X), channels_first)
    stacks = as_real_array(X, "X")
    if stacks.ndim != 4 or stacks.size == 0 or stacks.shape[1] < 2:
        raise ValueError(
            "X must be a 4-D stack of at least one IMF and the residue, as a transformer gives "
            f"with output='imfs', or a list with a stack for each sample; got shape {stacks.shape}."
        )
    stacks = stacks.swapaxes(2, 3) if channels_first else stacks
    check_finite(stacks, "X", _AXES)
    return Stacks(stacks, stacks.shape[1], output_dtype(stacks), *labels_of(X), {})


def _read_list(items: list[Any], channels_first: bool) -> Stacks:
    stacks = [_read_stack(item, index, channels_first) for index, item in enumerate(items)]
    for index, stack in enumerate(stacks):
        if stack.shape[2] != stacks[0].shape[2]:
            raise ValueError(
                f"Stack {index} of X has {stack.shape[2]} channels, but stack 0 has "
                f"{stacks[0].shape[2]}. Only the IMFs and the lengths may differ; check "
                "channel_axis."
            )
    results = {index: item for index, item in enumerate(items) if _is_decomposition(item)}
    named = (result.channel_names for result in results.values() if result.channel_names)
    # The name of a single channel is ignored, since a series is often named for its sample.
    names, gaps = next(named, None) if stacks[0].shape[2] > 1 else None, {}
    for index, result in results.items():
        order = _match(result.channel_names, names, "A stack of X has", "the first has") or np.s_[:]
        stacks[index] = stacks[index][..., order]
        if result._bridged is not None:
            gaps[index] = result._bridged[:, order]
    dtype, rate = common_output_dtype(stacks), _common_rate(list(results.values()))
    triggers = tuple(name for result in results.values() for name in result._triggers)
    return Stacks(stacks, max(*map(len, stacks), 2), dtype, names, rate, gaps, triggers)


def _is_decomposition(item: Any) -> bool:
    return hasattr(item, "residue") and hasattr(item, "_bridged")


def _read_stack(item: Any, index: int, channels_first: bool) -> NDArray[Any]:
    if _is_decomposition(item):
        item, channels_first = np.concatenate([item.imfs, [item.residue]]), item.channel_axis == 1
    stack = as_real_array(item, f"Stack {index} of X")
    # A 2-D item with more rows than columns is a signal, or a stack with time first.
    is_turned = stack.ndim == 2 and len(stack) > min(stack.shape[1], MAX_IMFS + 1)
    if stack.ndim not in (2, 3) or stack.size == 0 or is_turned:
        axes = "n_channels, n_times" if channels_first else "n_times, n_channels"
        raise ValueError(
            f"Stack {index} of X must have shape (n_imfs + 1, {axes}), or (n_imfs + 1, n_times) "
            f"for one channel, with the residue last; got {stack.shape}. Transpose it if time "
            "comes first."
        )
    if stack.ndim == 2:
        stack = stack[:, :, np.newaxis]
    elif channels_first:
        stack = stack.swapaxes(1, 2)
    check_finite(stack[np.newaxis], "X", _AXES, first=index)
    return stack


def _match(
    names: tuple[str, ...] | None, wanted: tuple[str, ...] | None, these: str, those: str
) -> list[int] | None:
    """Return where the wanted channels stand, or None to leave them in their order."""
    if wanted is None or names is None or names == wanted:
        return None
    if (order := positions_of(wanted, names)) is None:
        warn(
            f"{these} the channel names {list(names)}, but {those} {list(wanted)}. They are "
            "matched by position."
        )
    return order


def _common_rate(results: list[Any]) -> float | None:
    """Return the sampling rate of some Decompositions, and warn if they are not sampled alike."""
    if any(result.times is not None and result.times[-1] < result.times[0] for result in results):
        warn("A stack of X has its newest step first. Sort each signal by time, then decompose it.")
    rates = [result.sampling_rate for result in results if result.sampling_rate]
    if rates and max(rates) > 1.01 * min(rates):
        warn(
            f"The stacks of X have sampling rates from {min(rates):g} to {max(rates):g}, but are "
            "treated alike. Resample the signals to one rate."
        )
    return float(np.median(rates)) if rates else None
