"""What a feature group consists of."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from skvemd._features.scaled_stacks import ScaledStacks
from skvemd._features.stack_statistics import Survey
from skvemd._types import Floats


class Group(NamedTuple):
    """Features that users pick by one name.

    Attributes
    ----------
    columns : mapping of str to int
        A name pattern such as ``"{imf}_{ch}_log_energy"`` and those columns' code in `units`.
    measure : callable
        Gives one array for each pattern. Its first axis is the samples, and the others are the
        pattern's fields, in order.
    source : callable, optional
        Gives the argument of `measure`, by default the batch. It runs once for all the groups
        that share it.
    """

    columns: Mapping[str, int]
    measure: Callable[[Any], Sequence[Floats]]
    source: Callable[[ScaledStacks], Any] | None = None


class SurveyedGroup(NamedTuple):
    """A group that starts from a `Survey`, the statistics of each stack that many groups need.

    Its kernels give finished columns, which need no conversion of units. That keeps a call cheap.

    Attributes
    ----------
    columns : sequence of str
        The name patterns.
    measure : callable
        Gives arrays whose first axis is the samples. Laid end to end, they follow the patterns.
    source : callable, optional
        As in `Group`.
    learns : bool
        Whether it needs the reference that is learnt from training samples.
    """

    columns: Sequence[str]
    measure: Callable[[Any], Sequence[Floats]]
    source: Callable[[Survey], Any] | None = None
    learns: bool = False
