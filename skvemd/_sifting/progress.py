"""The option `verbose`."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from skvemd._input.checks import as_scalar, check_integer


def check_verbose(value: object) -> bool:
    """Tell whether to show progress. scikit-learn's users pass integers too."""
    if isinstance(value := as_scalar(value), bool | np.bool_):
        return bool(value)
    return check_integer("verbose", value, 0, also="a boolean") > 0


@contextmanager
def progress_bar(expected: int, unit: str, verbose: bool) -> Iterator[Callable[[int], object]]:
    """Yield a function that any thread may call to count units as done.

    The bar ends full, even if the work took more or fewer units than were expected.
    """
    if not verbose:
        yield lambda _: None
        return
    from tqdm import tqdm

    with tqdm(total=expected, unit=unit) as bar:

        def advance(count: int) -> None:
            with bar.get_lock():
                bar.total = max(bar.total, bar.n + count)
                bar.update(count)

        yield advance
        bar.total = bar.n
