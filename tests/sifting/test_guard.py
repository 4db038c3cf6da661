import naive_extras
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import square
from support import assert_close, stack_of

from skvemd import VEMDTransformer, envelopes, local_mean, vemd
from skvemd._kernels.envelope_pins import Window
from skvemd._kernels.knots import KnotRules, allocate_knots, find_knots
from skvemd._kernels.mean import Modes
from skvemd._kernels.quiet import fade_quiet_stretches
from skvemd.datasets import make_am_fm, make_paper_signal


def with_quiet_stretch(x, kind):
    start, stop = len(x) // 4, 3 * len(x) // 4
    y = x.copy()
    if kind == "straight":
        y[start:stop] = np.linspace(x[start], x[stop], stop - start)
    else:
        y[0 if kind == "burst" else start : stop] = 0
    return y


@pytest.mark.parametrize("kind", ["zeroed", "straight", "burst"])
@pytest.mark.parametrize("order", [None, 2, 3])
@pytest.mark.parametrize("shape", [(256, 3), (256, 1), (9000, 3)])
def test_quiet_stretches_stay_quiet(rng, kind, order, shape):
    x = with_quiet_stretch(rng.standard_normal(shape), kind)
    imfs = vemd(x, derivative_order=order).imfs
    assert np.abs(imfs).max() <= 1.5 * np.abs(x).max()
    assert not imfs[0, 3 * len(x) // 8 : 5 * len(x) // 8].any()


def test_the_textbook_algorithm_does_overshoot(x):
    x = with_quiet_stretch(x, "zeroed")
    peak = np.abs(x).max()
    assert np.abs(vemd(x, limit_overshoot=False).imfs).max() > 10 * peak
    assert np.abs(local_mean(x, limit_overshoot=False)).max() > 10 * peak
    assert np.abs(envelopes(x, [1, 2, 3], limit_overshoot=False)).max() > 10 * peak
    assert max(np.abs(local_mean(x)).max(), np.abs(envelopes(x, [1, 2, 3])).max()) < 2 * peak


def test_one_channel_may_drop_out(rng):
    x = rng.standard_normal((3000, 3))
    x[500:2500, 2] = 0
    assert np.abs(vemd(x).imfs[0, 1000:2000, 2]).max() < 0.2


def test_padded_handwriting(load):
    X = load("Handwriting")["X_train"]
    stacks = VEMDTransformer(output="imfs").fit_transform(X)
    assert (np.abs(stacks[:, :-1]).max(axis=(1, 2, 3)) <= 3 * np.abs(X).max(axis=(1, 2))).all()


@pytest.mark.parametrize("seed", range(8))
def test_the_guard_is_idle_on_ordinary_oscillations(seed):
    noise = np.random.default_rng(seed).standard_normal((300, 3))
    for x in [make_am_fm(random_state=seed)[0], noise, make_paper_signal(500 + 100 * seed)[0]]:
        np.testing.assert_array_equal(
            vemd(x, n_imfs=2).imfs, vemd(x, n_imfs=2, limit_overshoot=False).imfs
        )


AWKWARD = {
    "quantised": lambda x, t: np.round(2 * np.sin(t / [7, 19, 33]) + 0.15 * x),
    "clipped": lambda x, t: np.clip(x.cumsum(axis=0), -3, 3),
    "square": lambda x, t: square(t / [3, 7.7, 16]),
    "staircase": lambda x, t: (x * (np.abs(x) > 2)).cumsum(axis=0),
    "spikes": lambda x, t: x * (np.abs(x) > 2.3),
    "dead channel": lambda x, t: x * [1, 1, 0],
    "equal channels": lambda x, t: x[:, [0, 0]],
    "alternating": lambda x, t: (-1.0) ** t * [1, 2, 3],
}


@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.parametrize("boundary", ["forecast", "mirror", "periodic"])
def test_awkward_signals_end_soon_and_bounded(kind, boundary):
    for seed in range(5):
        x = AWKWARD[kind](
            np.random.default_rng(seed).standard_normal((256, 3)), np.arange(256)[:, None]
        )
        result = vemd(x, boundary=boundary)
        assert 0 < len(result.imfs) <= 16
        assert np.abs(result.imfs).max() <= 3 * np.abs(x).max()
        assert_close(stack_of(result).sum(axis=0), x, 1e-12)


def test_a_dead_channel_stays_dead_and_equal_channels_equal(x):
    assert not vemd(x * [1, 1, 0], derivative_order=None).imfs[:, :, 2].any()
    imfs = vemd(x[:, [0, 0]]).imfs
    assert_close(imfs[:, :, 0], imfs[:, :, 1], 1e-9)


GAPS = st.lists(st.sampled_from([2, 2, 2, 3, 4, 9, 26, 37, 150]), min_size=3, max_size=40)


@given(gaps=GAPS, strict=st.booleans())
def test_gaps_are_filled_as_by_the_twin(gaps, strict):
    *maxima, last = np.cumsum(gaps).tolist()
    n_times = last + 1
    mode = np.zeros((1, n_times))
    mode[0, maxima] = 1
    knots, axes = allocate_knots(n_times, 1, periodic=True), np.array([[1.0, 0, 0, 0]])
    window, zones = Window(0, n_times, 0, n_times, 0, n_times), np.full(n_times, strict)
    rules = KnotRules(True, True, False, float(n_times))
    find_knots(knots, mode, np.arange(n_times, dtype=float), 0.0, zones, window, rules, axes)
    found = knots.slots[0, : knots.counts[0]]
    assert found[found < n_times].tolist() == naive_extras.fill_gaps(maxima, n_times, strict)


@given(seed=st.integers(0, 10**6), n_channels=st.integers(1, 4), anywhere=st.booleans())
def test_quiet_stretches_are_found_as_by_the_twin(seed, n_channels, anywhere):
    rng = np.random.default_rng(seed)
    x = rng.standard_normal((300, n_channels))
    for start in rng.integers(-20, 300, 3):
        x[max(start, 0) : start + rng.integers(21, 80)] = 0
    before = np.where(rng.uniform(size=300) < 0.5, 1, 0.5)
    gain, strict = before[None].copy(), np.ones((1, 1), bool)
    modes = Modes(x.T[None].copy(), before, np.ones(1, bool), np.zeros(1), strict, np.ones((1, 4)))
    fade_quiet_stretches(modes, (0, 300), anywhere, gain, np.empty(300, np.int64))
    assert_close(gain[0], naive_extras.quiet_gain(x, anywhere | (before < 1)), 1e-12)
    assert strict[0, 0] == (gain < 1).any()


def monthly(weekly):
    month = (np.arange(len(weekly)) * 12 / 52.18).astype(int)
    return np.bincount(month, weekly) / np.bincount(month)


def test_a_signal_that_never_rests_has_no_imf_faded_out(load):
    for x in [monthly(load("MaunaLoaCO2")["X"][0, :, 0]), load("SeattleHourly")["X"][0]]:
        assert vemd(x).imfs.all()


@pytest.mark.parametrize(
    "name",
    [
        *["Seismogram_RJOB", "P300_EEG", "MaunaLoaCO2", "SeattleDailyMax", "SeattleHourly"],
        *["ECGWander", "OceanFloat"],
    ],
)
def test_the_imfs_of_recordings_are_in_order_of_frequency(load, name):
    for x in load(name)["X"]:
        imfs = vemd(x, scale_channels=False).imfs
        crossings = (imfs[:, 1:] * imfs[:, :-1] < 0).sum(axis=(1, 2))
        assert (np.diff(crossings) < 0).all()


def test_a_rest_stays_quiet_in_the_slower_imfs(rng):
    x = with_quiet_stretch(rng.standard_normal((2000, 3)), "zeroed")
    assert not vemd(x).imfs[:3, 800:1200].any()
