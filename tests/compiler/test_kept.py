"""What stays in memory between calls."""

import gc
import tracemalloc
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from skvemd import MEMDTransformer, VEMDTransformer, hammersley_directions
from skvemd._compiler.kept import MOST_BYTES, kept, kept_by_thread


def masks_of_many_fits(rng):
    X = rng.standard_normal((1, 1000, 64))
    for _ in range(20):
        VEMDTransformer(cutoffs="dyadic", output="imfs", max_sifts=1).fit_transform(X)


def workspaces_of_many_lengths(rng):
    for n_times in range(3000, 3020):
        emd = MEMDTransformer(n_imfs=1, n_directions=48, max_sifts=1, output="imfs")
        emd.fit_transform(rng.standard_normal((1, n_times, 24)))


def many_large_sets_of_directions(_):
    for n_directions in range(90_000, 90_024):
        hammersley_directions(n_directions, 3)


@pytest.mark.parametrize(
    "work", [masks_of_many_fits, workspaces_of_many_lengths, many_large_sets_of_directions]
)
def test_discarded_work_leaves_at_most_40_mb(rng, work):
    X = rng.standard_normal((1, 50, 5))
    for emd in (VEMDTransformer(cutoffs="dyadic"), MEMDTransformer()):
        emd.set_params(output="imfs").fit_transform(X)  # loads the kernels
    tracemalloc.start()
    try:
        work(rng)
        gc.collect()
        left, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert 5e6 < left <= 40e6


def test_the_value_that_was_used_longest_ago_goes_first():
    make = kept(lambda name: np.empty(MOST_BYTES * 2 // 5, np.uint8))
    first, second = weakref.ref(make("first")), weakref.ref(make("second"))
    assert make("first") is first()
    make("third")
    assert first() is not None
    assert second() is None


def test_a_view_counts_with_all_that_it_holds_and_a_huge_value_is_not_kept():
    make = kept(lambda: (np.empty(MOST_BYTES, np.uint8)[:1],))
    assert make() is not make()


def test_threads_share_no_scratch():
    make = kept_by_thread(lambda: np.empty(3))
    with ThreadPoolExecutor(1) as pool:
        other = pool.submit(make).result()
    assert make() is make()
    assert make() is not other
