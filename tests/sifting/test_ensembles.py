"""EEMD and CEEMDAN: their twins, their laws, a peer, and long work."""

import pickle
import signal
import threading
import tracemalloc
import warnings
from functools import partial

import modewise
import naive_ensembles
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from sklearn.base import clone
from support import assert_close, assert_ctrl_c_stops, stack_of

from skvemd import CEEMDANTransformer, EEMDTransformer, ceemdan, eemd, vemd
from skvemd._sifting.ensembles import trials
from skvemd._sifting.ensembles.white_noise import draw_noise
from skvemd._sifting.randomness import draw_seed
from skvemd._sifting.threads import Team

METHODS = {
    "eemd": (eemd, EEMDTransformer, {}),
    "improved": (ceemdan, CEEMDANTransformer, {}),
    "original": (ceemdan, CEEMDANTransformer, {"variant": "original"}),
}
EACH = pytest.mark.parametrize("method", METHODS)


def function(method, **options):
    return partial(METHODS[method][0], n_trials=6, random_state=0, **METHODS[method][2] | options)


def transformer(method, **options):
    return METHODS[method][1](n_trials=6, random_state=0, **METHODS[method][2] | options)


def tones(n_times):
    t = np.arange(n_times)
    return np.sin(t / 3) + np.sin(t / 20) + t / n_times


@EACH
@pytest.mark.parametrize(
    ("stop", "max_sifts", "boundary", "is_uneven"),
    [
        ("fixed", 3, "mirror", False),
        ("rilling", 12, "mirror", True),
        ("rehman", 12, "mirror", False),
        ("rilling", 4, "periodic", False),
    ],
)
def test_each_variant_equals_its_twin(rng, method, stop, max_sifts, boundary, is_uneven):
    x = 50 + 7 * (tones(151)[:, None] + [0.3, 1] * rng.standard_normal((151, 2)))
    t = np.cumsum(rng.uniform(1, 2, 151)) if is_uneven else None
    options = {"stop": stop, "max_sifts": max_sifts}
    found = function(method, **options)(x, n_trials=3, n_imfs=7, boundary=boundary, times=t)
    twin = getattr(naive_ensembles, method if method == "eemd" else f"{method}_ceemdan")
    noise = draw_noise(draw_seed(0), 1, range(3), 151)
    imfs, residue = twin(x[:, 1], noise, 0.2, 7, t=t, periodic=boundary == "periodic", **options)
    if method == "eemd":
        imfs[0] -= 0.2 * x[:, 1].std() * noise.mean(axis=0)
    assert_close(found.imfs[: len(imfs), :, 1], imfs, 1e-8)
    assert_close(found.residue[:, 1], residue, 1e-8)


@EACH
@pytest.mark.parametrize("boundary", ["mirror", "periodic"])
def test_without_noise_it_is_plain_emd(rng, method, boundary):
    x = rng.standard_normal(300)
    found = function(method)(x, noise_level=0, boundary=boundary)
    plain = vemd(x, boundary=boundary, limit_overshoot=False)
    assert_close(stack_of(found), stack_of(plain), 1e-9)
    assert found.n_sifts.tolist() == plain.n_sifts.tolist()


@EACH
@pytest.mark.parametrize("x", [tones(300), np.sin(np.linspace(2, 12, 300) ** 2)], ids=[1, 2])
def test_a_forecast_is_kept_or_mirrored_as_in_plain_emd(method, x):
    found = function(method)(x, noise_level=0, n_imfs=1)
    assert_close(found.imfs, vemd(x, limit_overshoot=False, n_imfs=1).imfs, 1e-9)


def test_the_noise_is_white_and_gaussian_and_its_stream_is_frozen():
    noise = draw_noise(7, 0, range(40), 999)
    assert stats.kstest(noise.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(noise) - np.eye(40)).max() < 0.15
    for lag in (1, 2, 500):  # a pair of Box and Muller lies half the length apart
        assert abs(np.mean(noise[:, lag:] * noise[:, :-lag])) < 0.02
    np.testing.assert_array_equal(draw_noise(7, 0, range(13, 15), 999), noise[13:15])
    np.testing.assert_allclose(noise[0, :2], [-1.228534901082, 1.00464720033], rtol=1e-9)


@settings(max_examples=25)
@given(
    method=st.sampled_from(list(METHODS)),
    seed=st.integers(0, 10**6),
    n_times=st.integers(1, 12) | st.just(130),
    boundary=st.sampled_from(["forecast", "mirror", "periodic"]),
    exponent=st.sampled_from([-900, -20, 900]),
)
def test_it_sums_to_the_input_and_scales_with_each_channel(
    method, seed, n_times, boundary, exponent
):
    x = np.random.default_rng(seed).standard_normal((n_times, 2)).cumsum(axis=0)
    decompose, scales = function(method, boundary=boundary), 2.0 ** np.r_[exponent, 0]
    before = x.copy()
    stack = stack_of(decompose(x))
    assert_close(stack.sum(axis=0), x, 1e-12)
    assert_close(stack_of(decompose(x * scales)) / scales, stack, 1e-12)
    np.testing.assert_array_equal(x, before)


@EACH
def test_a_channel_is_on_its_own_and_has_its_own_noise(rng, method):
    x, decompose = tones(400), function(method, n_imfs=4)
    twice = decompose(np.column_stack([x, x, np.full(400, 3.0)]))
    np.testing.assert_array_equal(twice.imfs[..., :1], decompose(x).imfs)
    assert abs(np.corrcoef(twice.imfs[0, :, :2].T)[0, 1]) < 0.5
    assert not twice.imfs[..., 2].any()
    assert decompose(np.full(400, 3.0), n_imfs=None).imfs.shape == (0, 400, 1)


def test_the_noise_that_eemd_leaves_is_in_imf_1_and_falls_with_the_trials():
    x = tones(1000) - np.sin(np.arange(1000) / 3)
    for n_trials in (25, 400):
        result = eemd(x, n_trials=n_trials, random_state=0)
        assert 0.5 < result.imfs[0].std() / (0.2 * x.std() / n_trials**0.5) < 1.5
        assert np.abs(np.diff(result.residue[:, 0], 2)).max() < 1e-3


@pytest.mark.parametrize("name", ["eemd", "ceemdan"])
@pytest.mark.parametrize("recording", [None, "Seismogram_RJOB"])
def test_it_lies_as_near_to_modewise_as_two_of_its_seeds(load, name, recording):
    x = load(recording)["X"][0, 300:900, 0].astype(float) if recording else tones(600)
    peer = partial(getattr(modewise, name), x[None], 1.0, trials=50, stop="fixed", max_imfs=4)
    first, second = (peer(seed=seed).modes[:0:-1, 0] for seed in (0, 1))
    options = {"n_imfs": 4, "stop": "fixed", "max_sifts": 10, "boundary": "mirror"}
    ours = {"eemd": eemd, "ceemdan": ceemdan}[name](x, n_trials=50, random_state=0, **options)
    distance = partial(np.linalg.norm, axis=1)
    assert (distance(ours.imfs[..., 0] - first) < 2 * distance(second - first)).all()


def test_a_team_passes_results_on_in_order_though_they_come_out_of_it():
    overtaken, consumed = threading.Event(), []

    def slow_first(item):
        assert item or overtaken.wait(30)
        if item == 3:
            overtaken.set()
        return item

    with Team(2) as team:
        team.feed(slow_first, range(40), consumed.append)
    assert consumed == list(range(40))


@EACH
def test_a_seed_gives_one_result_on_any_threads_and_in_calls_of_any_length(x, method, monkeypatch):
    monkeypatch.setattr(trials, "_VALUES_A_GROUP", 700)
    monkeypatch.setattr(trials, "_FEWEST_SHARED", 1)
    decompose = function(method, n_imfs=3)
    expected = decompose(x).imfs
    monkeypatch.setattr(trials, "_VALUES_A_CALL", 1)
    for n_jobs in (1, 2):
        np.testing.assert_array_equal(decompose(x, n_jobs=n_jobs).imfs, expected)
    assert not np.allclose(decompose(x, random_state=1).imfs, expected)


@EACH
@pytest.mark.parametrize("output", ["features", "imfs", "flat", "channels"])
def test_a_sample_depends_neither_on_its_batch_nor_on_the_threads(X, method, output):
    X[1], X[2, :, 0], X[3, :, 1] = 4.0, np.arange(64), np.sin(np.linspace(2, 7, 64) ** 2)
    emd = transformer(method, output=output).set_params(random_state=None).fit(X)
    expected = emd.transform(X)
    emd = pickle.loads(pickle.dumps(emd)).set_params(n_jobs=2)
    np.testing.assert_array_equal(emd.transform(X[::-1]), expected[::-1])
    np.testing.assert_array_equal(np.concatenate([emd.transform(x[None]) for x in X]), expected)
    assert len(emd.get_feature_names_out()) in expected.shape[1:]
    if output != "features":
        assert_close(emd.inverse_transform(expected), X, 1e-13)


@EACH
def test_a_transformer_gives_the_functions_imfs_and_minds_no_units(X, method):
    X = X * [1, 1e6, 1]
    emd = pickle.loads(pickle.dumps(transformer(method, output="imfs", channel_axis=1)))
    with warnings.catch_warnings(action="error"):
        stacks = emd.fit_transform(X.swapaxes(1, 2))
        expected = function(method, n_imfs="auto", channel_axis=1)(X[2].T)
    np.testing.assert_array_equal(stacks[2], stack_of(expected))
    assert clone(emd).get_params() == emd.get_params()


@EACH
def test_the_input_is_read_as_by_vemd(x, method):
    index = pd.date_range("2026-01-01", periods=len(x), freq="20ms")
    frame = pd.DataFrame(x.astype(np.float32), index, list("xyz"))
    frame.iloc[5, 1] = np.nan
    with pytest.raises(ValueError, match="nan_policy"):
        function(method)(frame)
    result = function(method)(frame, nan_policy="interpolate")
    assert (result.channel_names, result.imfs.dtype) == (tuple("xyz"), np.float32)
    assert result.sampling_rate == pytest.approx(50)
    assert_close(result.reconstruct()[6:], x[6:], 1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_trials": 0}, "n_trials must be"),
        ({"n_trials": 2.5}, "n_trials must be"),
        ({"n_trials": 100_001}, "over the limit of 100,000"),
        ({"noise_level": -1}, "noise_level must be"),
        ({"random_state": "a"}, "random_state must be"),
        ({"variant": "eemd"}, "variant must be"),
        ({"stop": "sd"}, "stop must be"),
        ({"boundary": "zero"}, "boundary must be"),
        ({"verbose": "yes"}, "verbose must be"),
        ({"n_imfs": 0}, "n_imfs must be"),
    ],
)
def test_bad_options_are_named(X, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ceemdan(X[0], **options)
    with pytest.raises((TypeError, ValueError), match=message):
        CEEMDANTransformer(**options).fit(X)


def test_noise_that_cannot_be_held_is_refused():
    with pytest.raises(ValueError, match=r"CEEMDAN's noise .* fewer trials"):
        ceemdan(np.zeros(10**5), n_trials=10**5)


@EACH
def test_memory_grows_with_the_trials_only_by_the_noise_that_ceemdan_holds(method, monkeypatch):
    monkeypatch.setattr(trials, "_VALUES_A_GROUP", 20_000)
    x, peaks = tones(20_000), []
    for n_trials in (6, 6, 48):
        tracemalloc.start()
        function(method)(x, n_trials=n_trials, n_imfs=2, boundary="mirror")
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] - peaks[1] < x.nbytes * (2 + 42 * (method != "eemd"))


@EACH
def test_the_bar_ends_full(x, method, capsys):
    function(method)(x, verbose=True)
    assert "100%" in capsys.readouterr().err.split("\r")[-1]
    function(method)(x)
    assert not capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("n_samples", [1, 4])
def test_ctrl_c_stops_all_threads(rng, n_samples):
    X = rng.standard_normal((n_samples, 5000))
    eemd(X[0], n_trials=1)
    emd = CEEMDANTransformer(stop="fixed", max_sifts=100_000, n_jobs=2).fit(X)
    assert_ctrl_c_stops(lambda: emd.transform(X), patience=20)
