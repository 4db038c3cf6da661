"""IMF stacks between the steps of a pipeline, and the names and the rate that they may carry."""

import copyreg
import functools
from typing import Any

import numpy as np
from numpy.typing import NDArray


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
