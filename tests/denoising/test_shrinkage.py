"""The kernel equals its twin, and the short cuts for long signals change next to nothing."""

import naive_denoising as naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import assert_close

from skvemd._compiler import kept
from skvemd._denoising import shrinkage
from skvemd._kernels.masked.shrink import BLOCK, Axes, Rule, sum_noise


@given(st.integers(1, 200), st.integers(1, 5), st.booleans(), st.booleans(), st.integers(0, 99))
def test_the_kernel_equals_its_twin(n_times, n_channels, is_guided, has_gap, seed):
    rng, n_padded = np.random.default_rng(seed), -(-n_times // BLOCK) * BLOCK
    imfs, guides = rng.standard_normal((2, 3, n_channels, n_padded))
    axes = Axes(*rng.standard_normal((2, 3, n_channels, n_channels)))
    noise, bars = rng.uniform(0.1, 1, (3, n_channels)), rng.uniform(1, 2, (3, 2))
    halvings = np.sort(rng.integers(1, 10, (3, 1 if is_guided else 2)))
    absent = rng.random(n_times * has_gap)
    rule = Rule(noise, halvings, bars[:0] if is_guided else bars, absent)
    work, squares = np.full((3 * n_channels + 3, n_padded), np.nan), np.empty(noise.shape)
    sum_noise(imfs, guides if is_guided else guides[:0], n_times, axes, rule, work, squares)

    rows = imfs[..., :n_times], (guides if is_guided else imfs)[..., :n_times]
    expected = naive.sum_noise(
        *rows, *axes, noise, halvings, None if is_guided else bars, absent if has_gap else 0.0
    )
    assert_close(work[:n_channels, :n_times], expected[0], 1e-9, scale=10)
    assert_close(squares, expected[1], 1e-9, scale=1)


@pytest.fixture
def find(monkeypatch):
    """Find the noise of variance 1, with some constants changed."""

    def call(rows, **constants):
        with monkeypatch.context() as patch:
            patch.setattr(kept, "_store", kept._Store())
            for name, value in constants.items():
                patch.setattr(shrinkage, name, value)
            return shrinkage.find_noise(rows, lambda f: np.ones((len(rows), len(f))), np.zeros(0))

    return call


@pytest.mark.parametrize("n_times", [8449, 16641, 20002])
def test_chunks_leave_no_seam(find, rng, n_times):
    t = np.arange(n_times)
    rows = (50 * np.sin(t / 700) + 5 * np.sin(t / 20) + rng.standard_normal(n_times))[None]
    change = (find(rows) - find(rows, _CHUNK=10**6))[0]
    assert change.std() < 0.02
    for chunk in shrinkage._chunks(n_times)[1:]:
        assert change[chunk][:256].std() < 0.02


@pytest.mark.parametrize("n_times", [513, 2050, 3003])
def test_thinning_the_slow_imfs_changes_little(find, rng, n_times):
    rows = (3 * np.sin(np.arange(n_times) / 30) + rng.standard_normal(n_times))[None]
    assert np.std(find(rows) - find(rows, _FEWEST_TO_THIN=10**6)) < 0.04


def test_sifting_again_equals_keeping_the_imfs(find, rng):
    rows = np.sin(np.arange(9000) / 5) + rng.standard_normal((2, 9000))
    assert np.array_equal(find(rows), find(rows, _MOST_KEPT=0))


@pytest.mark.parametrize("resolution", [shrinkage._BROAD, shrinkage._NARROW])
def test_the_stated_power_of_each_imf_is_that_of_sifted_noise(rng, resolution):
    layout, noise = shrinkage._lay_out(resolution, 512), rng.standard_normal((1, 512, 400))
    (stage,) = layout.stages
    stacks = np.empty((1, len(stage.masks) + 1, 512, 400))
    sifter = shrinkage._sifter(stage.masks, layout.response, 512, 400)
    sifter.sift(noise, stacks, 1, shrinkage.Cancellation())
    found, stated = np.mean(stacks[0, :-1] ** 2, axis=(1, 2)), layout.powers.sum(axis=1)
    counts = stated > 1e-5  # the very last hold next to nothing
    assert counts.mean() > 0.8
    np.testing.assert_allclose(found[counts], stated[counts], rtol=0.2)
