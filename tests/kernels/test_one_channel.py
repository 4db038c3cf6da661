"""The kernel for one channel against the slow twin, and against the kernel for many."""

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TEXTBOOK, assert_close

from skvemd import MEMDTransformer, local_mean, memd
from skvemd._sifting.means import channel_mean
from skvemd._sifting.threads import Cancellation


def signal(kind, n_times, rng):
    t, noise = np.arange(n_times), rng.standard_normal(n_times)
    return {
        "noise": noise,
        "rounded": np.round(noise),
        "smooth": noise.cumsum().cumsum(),
        "bursts": np.sin(t) * (t % 200 < 60) + np.sin(t / 90),
        "spikes": 1e-3 * noise + (t % 70 == 33),
    }[kind]


@given(
    seed=st.integers(0, 10**6),
    n_times=st.integers(5, 20) | st.sampled_from([63, 64, 65, 66, 129, 700]),
    kind=st.sampled_from(["noise", "rounded", "smooth"]),
    order=st.sampled_from([None, 1, 2, 3]),
    periodic=st.booleans(),
    unevenness=st.sampled_from([0, 1, 5]),
)
def test_any_local_mean_equals_the_twins(seed, n_times, kind, order, periodic, unevenness):
    rng = np.random.default_rng(seed)
    x = signal(kind, n_times, rng)[:, None]
    x[1:3, 0] = x[0, 0] + np.array([1, -1])  # never monotonic
    t = np.cumsum(np.exp(rng.uniform(0, unevenness, n_times))) if unevenness else None
    boundary = "periodic" if periodic else "mirror"
    found = local_mean(x, times=t, derivative_order=order, boundary=boundary, limit_overshoot=False)
    expected = naive.local_mean(x, np.ones((1, 1)), None, t, periodic)
    assert_close(found, x if expected is None else expected[0], 1e-9, np.abs(x).max())


@pytest.mark.parametrize("stop", ["fixed", "rilling", "rehman"])
def test_stopping_rules_count_as_the_twins(rng, stop):
    x = rng.standard_normal((400, 1))
    found = memd(x, n_imfs=3, stop=stop, max_sifts=30, **TEXTBOOK)
    expected, n_sifts = naive.decompose(x, np.ones((1, 1)), 3, 30, stop)
    assert found.n_sifts.tolist() == n_sifts
    assert_close(found.imfs, expected, 1e-10)


@pytest.mark.parametrize("kind", ["noise", "rounded", "bursts", "spikes"])
@pytest.mark.parametrize("boundary", ["forecast", "mirror", "periodic"])
@pytest.mark.parametrize("axis", [1.0, -1.0])
def test_the_guard_acts_as_with_many_directions(rng, kind, boundary, axis):
    """One direction given twice takes the general kernel."""
    x, options = signal(kind, 900, rng), {"n_imfs": 3, "boundary": boundary}
    found, expected = (memd(x, directions=[[axis]] * n, **options) for n in (1, 2))
    assert found.n_sifts.tolist() == expected.n_sifts.tolist()
    assert_close(found.imfs, expected.imfs, 1e-7)


def test_a_row_depends_neither_on_its_batch_nor_on_the_length_of_calls(rng, monkeypatch):
    X = np.stack([signal(kind, 600, rng) for kind in ["noise", "bursts", "smooth", "spikes"]])
    transformer = MEMDTransformer(output="imfs", max_sifts=20).fit(X)
    together = transformer.transform(X)
    monkeypatch.setattr(channel_mean, "_VALUES_A_CALL", 1)
    for row, expected in zip(X, together, strict=True):
        np.testing.assert_array_equal(transformer.transform(row[None])[0], expected)


@pytest.mark.parametrize("kind", ["noise", "bursts"])
def test_segments_give_the_whole_signals_imfs_on_any_threads(rng, monkeypatch, kind):
    x = signal(kind, 30_000, rng)
    whole = memd(x, n_imfs=4).imfs
    monkeypatch.setattr(channel_mean.ChannelMean, "segment", 2000)
    in_segments = memd(x, n_imfs=4).imfs
    assert_close(in_segments, whole, 1e-11)
    np.testing.assert_array_equal(memd(x, n_imfs=4, n_jobs=2).imfs, in_segments)


def test_cancelling_is_heard_between_calls(rng, monkeypatch):
    def interrupt(cancellation):
        checks.append(cancellation)
        if len(checks) == 3:
            raise KeyboardInterrupt

    checks = []
    monkeypatch.setattr(Cancellation, "check", interrupt)
    with pytest.raises(KeyboardInterrupt):
        memd(rng.standard_normal(20_000), n_imfs=1, stop="fixed", max_sifts=100_000)
