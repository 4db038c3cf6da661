"""`n_directions="infinite"`: its twins, its laws, its ends, and how it meets the other options."""

import pickle
import warnings

import naive_limit
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.signal import lfilter, resample
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from support import assert_close, once_a_run, stack_of

from skvemd import IMFStream, MEMDTransformer, VEMDTransformer, local_mean, memd, vemd
from skvemd._sifting.masks.bank_sifter import BankSifter, make_bank
from skvemd._sifting.masks.limit import Response, make_taps
from skvemd._sifting.threads import Cancellation

pytestmark = pytest.mark.filterwarnings("ignore:.*scale_channels:UserWarning")
CUTOFFS = [0.09, 0.04, 0.02]
OPTIONS = st.fixed_dictionaries(
    {
        "derivative_order": st.sampled_from([None, 1, 2, 3, 4, 5]),
        "boundary": st.sampled_from(["forecast", "mirror", "periodic"]),
        "max_sifts": st.sampled_from([1, 4, 9]),
    }
)
SEEDS, CHANNELS = st.integers(0, 10**6), st.integers(1, 8)
INNER = np.s_[:, 700:-700]


def limit(signal, cutoffs=CUTOFFS, **options):
    return vemd(signal, cutoffs=cutoffs, n_directions="infinite", **options)


def red_noise(seed, n_times, n_channels):
    white = np.random.default_rng(seed).standard_normal((n_times, n_channels))
    return lfilter([1], [1, -0.95], white, axis=0)


def humming(seed, n_times, n_channels):
    """Red noise under a drift and a tone, both several times as large."""
    rng, t = np.random.default_rng(seed), np.arange(n_times)[:, None]
    tone = np.sin(rng.uniform(0.1, 3) * t + rng.uniform(0, 6, n_channels))
    return red_noise(seed, n_times, n_channels) + 10 * tone + t * rng.normal(0, 0.05, n_channels)


def worst_error(imfs, expected):
    norm = lambda stack: np.linalg.norm(stack.reshape(len(stack), -1), axis=1)  # noqa: E731
    return (norm(imfs - expected) / norm(expected)).max()


@pytest.mark.parametrize(
    ("n_channels", "order", "n_sifts"),
    [(1, 3, 4), (2, 1, 4), (3, None, 1), (3, 3, 4), (5, 4, 2), (8, 5, 6)],
)
def test_it_is_the_mean_of_real_splines_over_many_phases(rng, n_channels, order, n_sifts):
    signal, cutoffs = resample(rng.standard_normal((241, n_channels)), 401), [0.2, *CUTOFFS, 0.009]
    expected = once_a_run(naive_limit.periodic_imfs)(signal, cutoffs, order or 2, n_sifts)
    found = limit(signal, cutoffs, derivative_order=order, max_sifts=n_sifts, boundary="periodic")
    assert worst_error(found.imfs, expected) < 0.003


@pytest.mark.parametrize("n_times", [1, 2, 3, 9, 33, 64, 200, 700])
@pytest.mark.parametrize(("n_channels", "stride"), [(1, 1), (2, 3), (3, 2), (5, 8), (1, 12)])
def test_a_filter_with_its_forecast_equals_the_twin(n_times, n_channels, stride):
    response, stack = Response(3, n_channels, 4), np.empty((1, 2, n_times, n_channels))
    bank = make_bank([(0, 0.15 / stride, stride)], response, "forecast")
    sifter, taps = (
        BankSifter(bank, n_times, n_channels),
        make_taps(0.15 / stride * stride, response),
    )
    for slope in (0, 0.2):
        signal = red_noise(n_times, n_times, n_channels) + slope * np.arange(n_times)[:, None]
        sifter.sift(signal[None], stack, 1, Cancellation())
        assert_close(stack[0, 1], once_a_run(naive_limit.low_pass)(signal, taps, stride), 1e-8)


@pytest.mark.parametrize("method", [vemd, memd])
@pytest.mark.parametrize("n_channels", [1, 2, 3, 8])
def test_many_directions_come_close_on_a_long_signal(method, n_channels):
    signal = red_noise(n_channels, 1800, n_channels)
    many, found = (method(signal, cutoffs=CUTOFFS, n_directions=m) for m in (2048, "infinite"))
    assert worst_error(found.imfs[:, 300:-300], many.imfs[:, 300:-300]) < 0.02


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 400), CHANNELS, OPTIONS)
def test_turning_commutes_even_at_the_ends(seed, n_times, n_channels, options):
    signal = humming(seed, n_times, n_channels)
    turn = np.linalg.qr(np.random.default_rng(seed).standard_normal((n_channels,) * 2))[0]
    expected = stack_of(limit(signal, **options)) @ turn
    assert_close(stack_of(limit(signal @ turn, **options)), expected, 1e-8)


@settings(max_examples=25)
@given(SEEDS, st.integers(1, 99), CHANNELS, OPTIONS)
def test_shifting_commutes_away_from_the_ends(seed, shift, n_channels, options):
    signal = humming(seed, 2200, n_channels)
    expected = limit(signal, **options).imfs[:, shift:]
    assert worst_error(limit(signal[shift:], **options).imfs[INNER], expected[INNER]) < 1e-3


@settings(max_examples=25)
@given(SEEDS, CHANNELS, OPTIONS)
def test_adding_commutes_away_from_the_ends(seed, n_channels, options):
    one, other = humming(seed, 2000, n_channels), red_noise(seed + 1, 2000, n_channels)
    expected = limit(one, **options).imfs + limit(other, **options).imfs
    assert worst_error(limit(one + other, **options).imfs[INNER], expected[INNER]) < 1e-3


@given(
    st.one_of(
        arrays(
            st.sampled_from([np.int8, np.bool_]), shapes := st.tuples(st.integers(1, 300), CHANNELS)
        ),
        arrays(np.float64, shapes, elements=st.floats(-1e300, 1e300)),
    ),
    st.sampled_from(["dyadic", "learn", "half_octave", [0.49, 0.2, 0.01, 1e-5, 1e-6]]),
    OPTIONS,
    st.sampled_from([None, 0.9, 1e4]),
)
def test_the_parts_sum_to_any_input_and_stay_bounded(x, cutoffs, options, unevenness):
    steps = 1 + (unevenness or 0) * np.random.default_rng(0).random(len(x)) ** 9
    before, columns = x.copy(), x.astype(float)
    result = limit(
        x, cutoffs, times=steps.cumsum() / steps.max() if unevenness else None, **options
    )
    assert_close(stack_of(result).sum(axis=0), columns, 1e-12)
    assert np.abs(result.imfs).max(initial=0) <= 8 * np.abs(columns).max()
    np.testing.assert_array_equal(x, before)


@pytest.mark.parametrize("factor", [1e-300, 1e300])
def test_units_and_offset_change_nothing_and_a_constant_channel_has_no_imfs(factor):
    signal = red_noise(0, 300, 3) * [1, 1, 0]
    imfs = limit((signal + np.array([1e3, 0, 0.1])) * factor).imfs / factor
    assert_close(imfs, limit(signal).imfs, 1e-9)
    assert not imfs[..., 2].any()


def test_a_line_is_all_residue_and_a_wild_sample_reaches_only_so_far():
    assert_close(limit(np.arange(500.0)).imfs, np.zeros((3, 500, 1)), 1e-12, scale=500)
    signal = red_noise(0, 6000, 2)
    spiked = signal.copy()
    spiked[3000] = 1e15
    assert_close(limit(spiked).imfs[:, :1000], limit(signal).imfs[:, :1000], 1e-9)


@pytest.mark.parametrize("cutoff", [0.0004, 0.03, 0.12, 0.26, 0.39, 0.45])
@pytest.mark.parametrize("n_channels", [1, 3])
def test_a_tone_at_the_cutoff_is_split_equally(cutoff, n_channels):
    t = np.arange(round(60 / cutoff) + 400)[:, None]
    tone, middle = np.sin(2 * np.pi * cutoff * t + np.arange(n_channels)), len(t) // 3
    assert_close(limit(tone, [cutoff]).imfs[0, middle:-middle], tone[middle:-middle] / 2, 0.02)


@pytest.mark.parametrize("n_times", [2, 7, 150])
def test_mirroring_is_repeating_the_mirrored_signal(n_times):
    signal, cutoffs = red_noise(0, n_times, 2), [0.3, 0.26, 0.1, 0.02][: n_times // 7 + 2]
    expected = limit(np.vstack([signal, signal[-2:0:-1]]), cutoffs, boundary="periodic").imfs
    assert_close(limit(signal, cutoffs, boundary="mirror").imfs, expected[:, :n_times], 1e-4)


def end_errors(signal, n_directions):
    """Each IMF's error in short windows, against the long recording's."""
    emd = VEMDTransformer(cutoffs=CUTOFFS, n_directions=n_directions, output="imfs")
    steps = np.arange(400, len(signal) - 600, 70)[:, None] + np.arange(200)
    whole = emd.fit_transform(signal[None])[0, :-1]
    return np.sqrt(
        np.mean(
            (emd.decompose(signal[steps])[:, :-1] - whole[:, steps].swapaxes(0, 1)) ** 2,
            axis=(0, 2, 3),
        )
    )


@pytest.mark.parametrize("name", ["humming", "Muse", "OpenBCI", "RatTheta", "ECGWander"])
def test_the_ends_are_no_worse_than_with_32_directions_on_a_long_signal(name, load):
    X = humming(0, 7000, 3) if name == "humming" else load(name)["X"].astype(float)
    signal = X.reshape(X.shape[-2:])[-7000:]
    assert np.mean(end_errors(signal, "infinite") / end_errors(signal, 32)) <= 1


@pytest.mark.parametrize("shape", [(70_001, 1), (30_011, 3)])
def test_a_long_signal_is_the_same_on_two_threads_in_a_batch_and_in_parts(shape):
    signal, cutoffs = red_noise(0, *shape), [*CUTOFFS, 0.002]
    expected = stack_of(limit(signal, cutoffs))
    np.testing.assert_array_equal(stack_of(limit(signal, cutoffs, n_jobs=2)), expected)
    emd = VEMDTransformer(cutoffs=cutoffs, n_directions="infinite", output="imfs")
    assert_close(emd.fit_transform(signal[None])[0], expected, 1e-13)
    part = limit(signal[1000:25_000], cutoffs).imfs
    assert worst_error(part[:, 8000:-8000], expected[:-1, 9000:17_000]) < 1e-4


@pytest.mark.parametrize("n_times", [10_007, 70_001])
def test_a_long_signal_of_prime_length_learns_nearly_the_cutoffs_of_few_directions(n_times):
    signal = red_noise(0, n_times, 2) + 5 * np.sin(0.3 * np.arange(n_times))[:, None]
    expected = vemd(signal, cutoffs="learn", n_imfs=4, n_directions=1, max_sifts=1).cutoffs
    assert expected[0] > 0.3 / (2 * np.pi) > expected[-1]
    np.testing.assert_allclose(limit(signal, "learn", n_imfs=4).cutoffs, expected, rtol=0.01)


def test_gaps_pauses_and_uneven_times_keep_two_tones_apart(rng):
    t = np.delete(np.arange(3000.0), np.s_[1500:1700]) + rng.uniform(-0.3, 0.3, 2800)
    fast, slow = (np.sin(pace * t[:, None] + [0, 1]) for pace in (0.5, 0.06))
    signal = fast + slow
    signal[600:620] = np.nan
    result = limit(signal, [0.03], times=t, nan_policy="interpolate")
    assert worst_error(stack_of(result), np.array([fast, slow])) < 0.1


@pytest.mark.parametrize("kind", [VEMDTransformer, MEMDTransformer])
def test_a_transformer_takes_unequal_lengths_and_float32_and_can_be_stored(kind):
    samples = [red_noise(n, n, 3).astype(np.float32) for n in (90, 200, 5, 200, 131)]
    emd = kind(cutoffs="half_octave", features="extended", n_directions="infinite", n_jobs=2)
    table = emd.fit_transform(samples)
    assert table.dtype == np.float32
    assert emd.directions_.shape == (0, 3)
    stored = pickle.loads(pickle.dumps(emd))
    np.testing.assert_array_equal(np.vstack([stored.transform([x]) for x in samples]), table)
    result = (vemd if kind is VEMDTransformer else memd)(
        samples[1], cutoffs=emd.cutoffs_, n_directions="infinite"
    )
    assert result.imfs.dtype == np.float32
    assert_close(emd.decompose(samples[1][None])[0], stack_of(result), 1e-6)


def test_imfs_below_half_a_cycle_are_zero_in_a_batch():
    X = red_noise(0, 40 * 6, 2).reshape(6, 40, 2)
    emd = VEMDTransformer(cutoffs=[0.2, 0.01, 0.005, 0.001], n_directions="infinite").fit(X)
    stack = emd.decompose(X)
    assert stack[:, :2].all()
    assert not stack[:, 2:4].any()
    assert_close(stack.sum(axis=1), X, 1e-14)


@pytest.mark.parametrize(
    ("n_times", "n_imfs", "expected"),
    [(3, None, 1), (128, None, 9), (8192, "auto", 12), (99, 15, 15)],
)
@pytest.mark.parametrize("n_directions", ["auto", "infinite"])
def test_half_octaves_reach_down_to_two_cycles(n_times, n_imfs, expected, n_directions):
    options = {"cutoffs": "half_octave", "n_imfs": n_imfs, "n_directions": n_directions}
    cutoffs = vemd(red_noise(0, n_times, 1), sampling_rate=100, **options).cutoffs
    np.testing.assert_allclose(cutoffs, 35 / np.sqrt(2) ** np.arange(expected))


def test_a_search_over_the_prime_base_does_not_warn(X):
    emd = VEMDTransformer(cutoffs="learn", features="energy")
    grid = {"emd__n_directions": [12, "infinite"], "emd__prime_base": [2, 5]}
    search = GridSearchCV(Pipeline([("emd", emd), ("ridge", RidgeClassifier())]), grid, cv=2)
    with warnings.catch_warnings(action="error"):
        search.set_params(error_score="raise").fit(X, np.arange(6) % 2)
    np.testing.assert_array_equal(limit(X[0], prime_base=5).imfs, limit(X[0]).imfs)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cutoffs": None}, "without masks.*Set cutoffs to 'learn'"),
        ({"cutoffs": "track"}, "fixed bank of filters.*give n_directions a number"),
        ({"cutoffs": np.full((1, 256), 0.1)}, "cannot follow curves"),
        ({"envelope": "pchip"}, "does not hold for envelope='pchip'. Leave envelope at 'cubic'"),
        ({"envelope": "optimal"}, "does not hold for envelope='optimal'"),
        ({"envelope": np.interp}, "does not hold for envelope="),
        ({"solver": "cvxpy"}, "does not hold for solver='cvxpy'"),
        ({"directions": np.eye(3)}, "directions lists some"),
        ({"directions": "halton"}, "directions must be"),
        ({"prime_base": 4}, "prime_base"),
        ({"max_sifts": 33}, "over the limit"),
    ],
)
def test_what_has_no_limit_is_refused(x, options, message):
    with pytest.raises(ValueError, match=message):
        limit(x, **options)


def test_the_local_mean_has_no_limit_and_a_set_of_directions_no_effect(x):
    with pytest.raises(ValueError, match="without masks"):
        local_mean(x, n_directions="infinite")
    with pytest.warns(UserWarning, match="directions has no effect"):
        limit(x, directions="rehman")


def streamed(chunks, cutoffs=(30, 13, 8, 4), **options):
    stream, parts = IMFStream(cutoffs, 250, n_directions="infinite", **options), []
    for chunk in chunks:
        parts.append(stream.push(chunk))
        stream = pickle.loads(pickle.dumps(stream))
    return np.concatenate([*parts, stream.flush()], axis=1)


@pytest.mark.parametrize(
    ("name", "order"),
    [("humming", 3), ("humming", 1), ("humming", 5), ("OpenBCI", 3), ("Muse", None)],
)
def test_a_stream_is_close_to_the_whole_recording(name, order, load):
    X = humming(0, 5000, 3) if name == "humming" else load(name)["X"].astype(float)
    signal = X.reshape(X.shape[-2:])[-5000:]
    expected = limit(signal, [30, 13, 8, 4], sampling_rate=250, derivative_order=order).imfs
    stack = streamed([signal], derivative_order=order)
    assert worst_error(stack[:-1, 250:-250], expected[:, 250:-250]) < 0.03
    assert_close(stack.sum(axis=0), signal, 1e-13)


@pytest.mark.parametrize(("delay", "n_times"), [(0, 90), (7, 300), ("auto", 2500), (3000, 7000)])
def test_a_stream_does_not_depend_on_its_chunks_or_on_being_stored(rng, delay, n_times):
    signal = red_noise(0, n_times, 2)
    chunks = np.split(signal, np.sort(rng.integers(0, n_times, 5)))
    stack = streamed(chunks, delay=delay)
    np.testing.assert_array_equal(stack, streamed([signal], delay=delay))
    assert_close(stack.sum(axis=0), signal, 1e-13)
