"""The compiled local mean and sifting against their slow twin."""

from concurrent.futures import ThreadPoolExecutor

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import TEXTBOOK, assert_close, once_a_run

from skvemd import MEMDTransformer, hammersley_directions, local_mean, memd, vemd
from skvemd._compiler.jit import kernel
from skvemd._kernels import workspace
from skvemd._kernels.extrema import take_steps
from skvemd._kernels.knots import allocate_knots
from skvemd._sifting.grid import make_grid
from skvemd._sifting.means import fast_mean, open_local_mean
from skvemd._sifting.means.local_mean import empty_sums
from skvemd._sifting.options import Options
from skvemd._sifting.working_form import WorkingForm

_take_steps = kernel(take_steps.definition.function)
twin_decompose, twin_local_mean = once_a_run(naive.decompose), once_a_run(naive.local_mean)

ORDERS = [None, 1, 2, 3]


def unit_vectors(rng, count, n_channels):
    vectors = rng.standard_normal((count, n_channels))
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("n_channels", [1, 2, 3, 6])
def test_imfs_equal_the_twins(rng, order, n_channels):
    x = rng.standard_normal((300, n_channels))
    directions = hammersley_directions(14, n_channels)
    found = vemd(
        x, n_imfs=3, n_directions=14, derivative_order=order, stop="fixed", max_sifts=3, **TEXTBOOK
    )
    expected, _ = twin_decompose(x, directions, 3, 3, order=order)
    assert_close(found.imfs, expected, 1e-8, np.abs(x).max())


@given(
    seed=st.integers(0, 10**6),
    n_times=st.sampled_from([5, 6, 7, 8, 9, 12, 30, 63, 64, 65, 66, 128, 129, 200]),
    n_channels=st.integers(1, 9),
    order=st.sampled_from(ORDERS),
    kind=st.sampled_from(["noise", "rounded", "smooth"]),
    periodic=st.booleans(),
    uneven=st.booleans(),
    energy=st.booleans(),
)
def test_any_local_mean_equals_the_twins(
    seed, n_times, n_channels, order, kind, periodic, uneven, energy
):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n_times, n_channels))
    x = {"noise": x, "rounded": np.round(x), "smooth": x.cumsum(0).cumsum(0)}[kind]
    x[1:3, 0] = x[0, 0] + np.array([1, -1])  # never monotonic
    directions = unit_vectors(rng, rng.integers(1, 10), n_channels)
    t = np.cumsum(rng.uniform(0.3, 2, n_times)) if uneven else None
    found = local_mean(
        x,
        times=t,
        directions=directions,
        derivative_order=order,
        direction_weights="energy" if energy else "uniform",
        boundary="periodic" if periodic else "mirror",
        limit_overshoot=False,
    )
    expected = twin_local_mean(x, directions, order, t, periodic, energy)
    assert_close(found, x if expected is None else expected[0], 1e-8, np.abs(x).max())


@given(
    seed=st.integers(0, 10**6),
    n_times=st.sampled_from([5, 6, 7, 9, 16, 17, 65, 150]),
    n_channels=st.integers(2, 9),
    smooth=st.booleans(),
    periodic=st.booleans(),
    uneven=st.booleans(),
    energy=st.booleans(),
)
def test_traced_amplitudes_equal_the_twins(
    seed, n_times, n_channels, smooth, periodic, uneven, energy
):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((n_times, n_channels))
    x, directions = x.cumsum(0) if smooth else x, unit_vectors(rng, 6, n_channels)
    x[1:3, 0] = x[0, 0] + np.array([1, -1])  # never monotonic
    t = np.cumsum(rng.uniform(0.3, 2, n_times)) if uneven else np.arange(float(n_times))
    t = (t - t[0]) / np.diff(t).mean()
    asked = MEMDTransformer(
        directions=directions,
        direction_weights="energy" if energy else "uniform",
        boundary="periodic" if periodic else "mirror",
        limit_overshoot=False,
        stop="rehman",
    )
    options = Options(**asked.fit(rng.standard_normal((1, 20, n_channels)))._options)
    form = WorkingForm(x[None], t if uneven else None, options)
    sums = empty_sums(form.modes)
    fast_mean.FastMean(options, form.grid).compute(form.modes, sums)
    expected = twin_local_mean(x, directions, None, t, periodic, energy)
    assert (expected is None) == (sums.weight[0] == 0)
    if expected is not None:
        found = sums.values[0, -1] / sums.weight[0] * form.unit.item()
        assert_close(found, expected[2], 1e-8, np.abs(x).max())


def test_a_signal_that_is_too_long_to_trace_stops_at_the_same_sifts(rng, monkeypatch):
    x = rng.standard_normal((200, 3))
    traced = memd(x, stop="rehman", n_directions=8, max_sifts=100)
    monkeypatch.setattr(workspace, "_MOST_TRACED", 0)
    monkeypatch.setattr(fast_mean, "_workspace", workspace.allocate_workspace)
    summed = memd(x, stop="rehman", n_directions=8, max_sifts=100)
    assert len(set(traced.n_sifts)) > 1
    assert summed.n_sifts.tolist() == traced.n_sifts.tolist()


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("stop", ["rilling", "rehman"])
@pytest.mark.parametrize("n_channels", [3, 4])
def test_stopping_rules_count_as_the_twins(rng, order, stop, n_channels):
    x = rng.standard_normal((120, n_channels))
    directions = unit_vectors(rng, 7, n_channels)
    found = vemd(
        x,
        n_imfs=2,
        directions=directions,
        derivative_order=order,
        stop=stop,
        max_sifts=40,
        **TEXTBOOK,
    )
    expected, n_sifts = twin_decompose(x, directions, 2, 40, stop, order=order)
    assert found.n_sifts.tolist() == n_sifts
    assert found.converged.tolist() == [n < 40 for n in n_sifts]
    assert_close(found.imfs, expected, 1e-8, np.abs(x).max())


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("kind", ["noise", "slow", "noise then slow"])
def test_a_long_signal_equals_the_twins(rng, order, kind):
    t = np.arange(40_000)[:, None]
    slow, noise = (
        np.sin(t / [700, 1100, 1900]) + np.cos(t / [310, 290, 450]),
        rng.standard_normal((len(t), 3)),
    )
    x = {
        "noise": noise,
        "slow": slow,
        "noise then slow": slow + 0.01 * noise * np.exp(-t / 8000),
    }[kind]
    directions = unit_vectors(rng, 5, 3)
    found = local_mean(x, directions=directions, derivative_order=order, **TEXTBOOK)
    assert_close(found, twin_local_mean(x, directions, order)[0], 1e-8, np.abs(x).max())


@pytest.mark.parametrize(
    "options", [{}, {"stop": "rehman"}, {"boundary": "periodic"}, {"direction_weights": "energy"}]
)
@pytest.mark.parametrize("flaw", ["none", "dead channel", "pause"])
def test_segments_give_the_whole_signals_imfs(rng, monkeypatch, options, flaw):
    x = rng.standard_normal((20_000, 3))
    if flaw == "dead channel":
        x[:, 2] = 0
    elif flaw == "pause":
        x[4000:4040] = 0
    options = {"n_imfs": 3, "n_directions": 10, "max_sifts": 2} | options
    in_segments = vemd(x, **options)
    monkeypatch.setattr(fast_mean.FastMean, "segment", len(x))
    assert_close(in_segments.imfs, vemd(x, **options).imfs, 1e-9)


def test_short_calls_add_up_to_one_long_call(x, monkeypatch):
    expected = vemd(x, n_imfs=2).imfs
    monkeypatch.setattr(fast_mean, "_VALUES_A_CALL", 1)
    assert_close(vemd(x, n_imfs=2).imfs, expected, 1e-9)


@pytest.mark.parametrize("order", [None, 3])
@pytest.mark.parametrize("period", [12, 40, 250, 900])
@pytest.mark.parametrize("ripple", [0, 1e-4, 1e-2])
def test_longer_blocks_of_slow_modes_lose_no_digits(rng, order, period, ripple):
    t = np.arange(5000)[:, None]
    x = np.sin(2 * np.pi * t / (period * np.array([1, 1.3, 1.7])))
    x += ripple * rng.standard_normal(x.shape)
    directions = unit_vectors(rng, 6, 3)
    found = local_mean(x, directions=directions, derivative_order=order, **TEXTBOOK)
    assert_close(found, twin_local_mean(x, directions, order)[0], 1e-9, 1.0)


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize("n_times", [700, 7000], ids=["whole", "in segments"])
@pytest.mark.parametrize("flaw", ["pauses", "two rates", "random times"])
def test_blocks_end_at_pauses_and_lose_no_digits(rng, order, n_times, flaw):
    steps = {
        "pauses": np.where(rng.random(n_times) < 0.01, rng.uniform(5, 2000, n_times), 1),
        "two rates": np.where(np.arange(n_times) // 150 % 2, 30.0, 1),
        "random times": rng.exponential(size=n_times),
    }[flaw]
    x, directions, t = rng.standard_normal((n_times, 3)), unit_vectors(rng, 5, 3), steps.cumsum()
    found = local_mean(x, times=t, directions=directions, derivative_order=order, **TEXTBOOK)
    assert_close(found, twin_local_mean(x, directions, order, t)[0], 1e-8)


@pytest.mark.parametrize("pause", [100, 1000, 10**5])
def test_a_pause_adds_one_anchor_and_keeps_the_fast_path(rng, pause):
    n = np.arange(4000.0)
    options = Options(**MEMDTransformer().fit(rng.standard_normal((1, 20, 3)))._options)
    grid = make_grid(n + pause * (n >= 1234), len(n), 0)
    assert grid.breaks().tolist() == [1234]
    with open_local_mean(options, grid, 1) as found:
        assert isinstance(found, fast_mean.FastMean)


@given(seed=st.integers(0, 10**6), n_times=st.integers(3, 140), n_channels=st.integers(1, 3))
def test_two_tiny_steps_in_all_channels_are_flat(seed, n_times, n_channels):
    rng = np.random.default_rng(seed)
    moves = rng.choice([1, -1, 9, -9], (n_channels, n_times), p=[0.4, 0.4, 0.1, 0.1])
    mode = moves.cumsum(axis=1).astype(float)
    expected = np.diff(mode)
    small = (np.abs(expected) <= 2).all(axis=0)
    for t in np.flatnonzero(small[:-1] & small[1:]):
        expected[:, t : t + 2] = 0
    steps = allocate_knots(n_times, n_channels, True).steps
    _take_steps(mode, 0, n_times, True, 2.0, steps)
    assert steps[:, :n_times].tolist() == np.c_[expected, mode[:, 0] - mode[:, -1]].tolist()


def test_a_workspace_that_was_too_small_spoils_no_later_call(rng):
    """The first four directions fit, and the fifth has more knots than there is room for."""
    x = np.column_stack([np.sin(np.arange(15_000) / 20), rng.standard_normal(15_000)])
    directions = np.array([[1.0, 0.0]] * 4 + [[0.0, 1.0]])
    options = {"directions": directions, "boundary": "periodic", "limit_overshoot": False}
    expected = twin_local_mean(x, directions, 3, periodic=True)[0]
    assert_close(local_mean(x, **options), expected, 1e-8)
    x[:, 1] = np.cos(np.arange(15_000) / 30)
    expected = twin_local_mean(x, directions, 3, periodic=True)[0]
    assert_close(local_mean(x, **options), expected, 1e-8)


def test_kept_workspaces_carry_nothing_from_call_to_call_or_between_threads(rng):
    signals = [np.sin(rng.standard_normal((200, 3)).cumsum(0) / slow) for slow in (1, 3, 9)]
    signals += [signal[:, :1] for signal in signals]
    expected = []
    for signal in signals:
        with ThreadPoolExecutor(1) as new_thread:
            expected.append(new_thread.submit(vemd, signal).result().imfs)
    with ThreadPoolExecutor(3) as pool:
        for found, imfs in zip(pool.map(vemd, signals * 5), expected * 5, strict=True):
            np.testing.assert_array_equal(found.imfs, imfs)
