"""`denoise` as its users meet it."""

import mne
import numpy as np
import obspy
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.linalg import norm
from scipy.signal import lfilter, sawtooth, square
from support import assert_close

from skvemd import denoise

T = np.arange(3000)


def wave(t):
    return np.sin(t / 4) * np.exp(-(((t - 1500) / 900) ** 2)) + np.sin(t / 90)


def gain(cleaned, noisy, clean):
    """By how many dB the error fell."""
    return 20 * np.log10(norm(noisy - clean) / norm(cleaned - clean))


@pytest.fixture
def noisy(rng):
    return wave(T)[:, None] * [1, -0.5, 0.8] + 0.4 * rng.standard_normal((3000, 3))


# The last two columns are what six stationary levels of sym4 reach, cut hard at 3σ, in dB.
@pytest.mark.parametrize(
    ("name", "sample", "steps", "from_5", "from_15"),
    [
        ("ECGWander", 0, slice(4096), 16.1, 24.2),
        ("Seismogram_RJOB", 0, slice(200, 2248), 12.4, 20.3),
        ("Speech", 3, slice(300, 2348), 7.5, 14.7),
        ("CarCabin", 0, slice(10000, 14096), 11.2, 17.9),
        ("DroneGyro", 0, slice(10000, 12048), 19.4, 28.2),
    ],
)
def test_real_recordings_come_out_cleaner_than_from_wavelets(
    load, rng, name, sample, steps, from_5, from_15
):
    clean = load(name)["X"][sample, steps].astype(float)
    clean -= clean.mean(axis=0)
    for before, wavelets in (5, from_5), (15, from_15):
        noisy = clean + 10 ** (-before / 20) * clean.std() * rng.standard_normal(clean.shape)
        assert before + gain(denoise(noisy), noisy, clean) > wavelets


CLEAN = {
    "a tone": np.sin(0.3 * T),
    "a fast tone": np.sin(2.9 * T),
    "a trend": T / 600 + (T / 3000) ** 2,
    "a jump on a trend": np.sin(0.1 * T) + 3 * (T > 123) + T / 1000,
    "a sawtooth": sawtooth(T / 3.77),
    "a square wave": square(T / 2.1),
    "a sweep": np.sin(T * T / 2000),
    "twenty lines": sum(np.sin(w * T + w * w) for w in np.linspace(0.1, 3, 20)),
    "spikes on a tone": (T % 41 == 0) + np.sin(0.4 * T),
}


@pytest.mark.parametrize("noise", ["white", "red"])
@pytest.mark.parametrize("n_times", [500, 3000])
def test_signals_without_noise_come_back_alone_and_together(noise, n_times):
    clean = np.transpose(list(CLEAN.values()))[:n_times]
    alone = np.transpose([denoise(channel, noise=noise) for channel in clean.T])
    for cleaned in alone, denoise(clean, noise=noise):
        assert (norm(cleaned - clean, axis=0) < 0.01 * norm(clean, axis=0)).all()


@pytest.mark.parametrize("shape", [(500, 1), (1025, 1), (20000, 1), (300, 3), (1000, 48)])
def test_little_is_left_of_pure_noise(rng, shape):
    for noise in rng.standard_normal((5, *shape)):
        assert norm(denoise(noise)) < 0.15 * norm(noise)


@pytest.mark.parametrize(("n_channels", "least"), [(3, 3), (8, 5)])
def test_channels_that_share_a_source_help_each_other(rng, n_channels, least):
    clean = wave(T)[:, None] * rng.uniform(0.6, 1.4, n_channels)
    noisy = clean + 0.5 * rng.standard_normal(clean.shape)
    alone = np.transpose([denoise(channel) for channel in noisy.T])
    assert gain(denoise(noisy), alone, clean) > least


@pytest.mark.parametrize(
    "mixing", [np.diag([0.05, 0.5, 3]), 0.1 * np.eye(3) + 0.3, np.full((3, 3), 0.3)]
)
def test_noise_may_differ_between_channels_or_be_shared(rng, mixing):
    clean = wave(T)[:, None] * [1, -0.5, 0.8]
    noisy = clean + rng.standard_normal(clean.shape) @ mixing
    assert gain(denoise(noisy), noisy, clean) > 15


@pytest.mark.parametrize("memory", [0.5, 0.9, 0.95])
def test_a_burst_in_red_noise(rng, memory):
    noise = lfilter([1], [1, -memory], rng.standard_normal(3000))
    burst = 3 * noise.std() * np.exp(-(((T - 1500) / 150) ** 2)) * np.sin(0.5 * T)
    assert gain(denoise(burst + noise, noise="red"), burst + noise, burst) > 10


@settings(max_examples=20)
@given(
    st.integers(32, 1500),
    st.lists(st.integers(-250, 250), min_size=1, max_size=4),
    st.sampled_from(["white", "red"]),
    st.sampled_from([0, 1]),
)
def test_units_offsets_signs_and_order_do_not_matter(n_times, exponents, noise, shared):
    rng = np.random.default_rng(n_times)
    signal = np.sin(T[:n_times, None] / 5) + 0.3 * rng.standard_normal((n_times, len(exponents)))
    signal += shared * rng.standard_normal((n_times, 1))
    units = (-10.0) ** np.array(exponents)
    changed = denoise(((signal + 40) * units)[:, ::-1], noise=noise)[:, ::-1] / units - 40
    assert_close(changed, denoise(signal, noise=noise), 1e-6)


def test_a_channel_without_noise_comes_back_exactly_and_changes_no_other(noisy):
    signal = np.column_stack([noisy, np.full(3000, 0.1), T // 400 * 0.7, T % 500 == 0])
    before = signal.copy()
    cleaned = denoise(signal)
    assert np.array_equal(signal, before)
    assert np.array_equal(cleaned[:, 3:], signal[:, 3:])
    assert_close(cleaned[:, :3], denoise(noisy), 1e-9)


@pytest.mark.parametrize("size", [1e2, 1e9])
def test_a_wild_sample_stays_and_spoils_little_else(rng, size):
    noisy, far = wave(T) + 0.4 * rng.standard_normal(3000), np.abs(T - 700) > 150
    noisy[700] = size
    cleaned = denoise(noisy)
    assert cleaned[700] == pytest.approx(size, rel=0.02)
    assert gain(cleaned[far], noisy[far], wave(T)[far]) > 8


@pytest.mark.parametrize(
    "is_known", [np.abs(T - 1500) > 700, T > 800, np.random.default_rng(1).random(3000) > 0.15]
)
def test_gaps_and_pauses_cost_little(rng, is_known):
    clean = wave(T)
    noisy = clean + 0.4 * rng.standard_normal(3000)
    known = noisy[is_known], clean[is_known]
    filled = denoise(np.where(is_known, noisy, np.nan), nan_policy="interpolate")
    assert np.isfinite(filled).all()
    for cleaned in filled[is_known], denoise(noisy[is_known], times=T[is_known] / 100):
        assert gain(cleaned, *known) > gain(denoise(noisy)[is_known], *known) - 1.5


def test_beats_beside_a_long_gap_survive(rng):
    """The gap's silence must not make them look faint."""
    beats, is_known = 4 * np.exp(-(((T % 200 - 100) / 4) ** 2)), np.abs(T - 1500) > 1100
    noisy = np.where(is_known, beats + rng.standard_normal(3000), np.nan)
    assert denoise(noisy, nan_policy="interpolate")[[100, 300, 2700, 2900]].mean() > 2


@pytest.mark.parametrize(
    ("times", "least"),
    [
        (T + np.random.default_rng(1).uniform(-0.3, 0.3, 3000), 10),
        (np.append(T[:1500], T[1500::2]), 10),
        (np.sort(np.random.default_rng(1).uniform(0, 3000, 3000)), 6),
    ],
    ids=["jitter", "half the rate", "random times"],
)
def test_uneven_times(rng, times, least):
    clean = wave(times)
    noisy = clean + 0.4 * rng.standard_normal(len(times))
    assert gain(denoise(noisy, times=times / 100), noisy, clean) > least
    assert norm(denoise(clean, times=times / 100) - clean) < 0.01 * norm(clean)


def test_times_in_tight_clusters_get_a_warning_and_no_wild_values(rng):
    times = np.cumsum(rng.exponential(1, 1000) ** 4 + 1e-6) / 100
    noisy = rng.standard_normal((1000, 3))
    with pytest.warns(UserWarning, match="too uneven to measure its noise"):
        cleaned = denoise(noisy, times=times)
    assert np.abs(cleaned).max() <= np.abs(noisy).max() + 1e-12


def test_a_copy_of_a_row_gets_the_value_of_its_original(noisy):
    rows = np.sort([*T, 40, 900])
    with pytest.warns(UserWarning, match="copies"):
        cleaned = denoise(noisy[rows], times=rows / 100)
    assert_close(cleaned, denoise(noisy)[rows], 1e-9)


def test_arrays_keep_their_shape_and_precision(noisy):
    assert denoise(noisy[:, 0].tolist()).shape == (3000,)
    assert np.array_equal(denoise(noisy.T, channel_axis=1), denoise(noisy).T)
    assert denoise(noisy.astype(np.float32)).dtype == np.float32
    assert denoise((100 * noisy).astype(np.int16)).dtype == np.float64


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, pa.table])
def test_a_frame_keeps_its_other_columns(noisy, convert):
    frame = pd.DataFrame(noisy, columns=[*"xyz"]).assign(
        time=pd.date_range("2025", periods=3000, freq="10ms"),
        trigger=T // 700,
        activity=np.where(T < 99, "sit", "walk"),
        kind=pd.Categorical(np.where(T % 2, "1", "2")),
    )
    cleaned = denoise(table := convert(frame))
    assert type(cleaned) is type(table)
    cleaned, table = (
        each if convert is pd.DataFrame else each.to_pandas() for each in (cleaned, table)
    )
    pd.testing.assert_frame_equal(cleaned.iloc[:, 3:], table.iloc[:, 3:])
    assert_close(cleaned[[*"xyz"]], denoise(noisy), 1e-9)


def test_a_series_and_a_data_array_keep_their_labels(noisy):
    series = pd.Series(noisy[:, 0], pd.date_range("2025", periods=3000), name="level")
    pd.testing.assert_series_equal(denoise(series), series * 0 + denoise(noisy[:, 0]))
    array = xr.DataArray(noisy.T, {"axis": [*"xyz"], "time": T / 50}, attrs={"units": "g"})
    xr.testing.assert_identical(denoise(array), array.copy(data=denoise(noisy).T))


def test_a_raw_keeps_its_triggers_and_a_stream_its_header(noisy, rng):
    codes = rng.integers(0, 255, 3000)  # which look like noise
    info = mne.create_info([*"xyz", "STI"], 100, ["eeg"] * 3 + ["stim"])
    raw = denoise(mne.io.RawArray(np.vstack([noisy.T, codes]), info, verbose=False))
    assert np.array_equal(raw.get_data("stim")[0], codes)
    assert_close(raw.get_data("eeg").T, denoise(noisy), 1e-9)

    stream = obspy.read()
    cleaned = denoise(stream)
    assert [trace.id for trace in cleaned] == [trace.id for trace in stream]
    assert cleaned[0].stats.starttime == stream[0].stats.starttime
    assert_close(np.array(cleaned.traces).T, denoise(np.array(stream.traces).T), 1e-9)


@pytest.mark.parametrize(
    ("signal", "options", "message"),
    [
        (np.sin(T[:31]), {}, "too short .* 31 time steps, .* at least 32"),
        (
            np.where(T[:60] < 25, np.sin(T[:60]), np.nan),
            {"nan_policy": "interpolate", "channel_names": ["ecg"]},
            "too short .* channel 'ecg' has 25 known",
        ),
        (np.where(T == 5, np.nan, T), {}, "nan_policy='interpolate'"),
        (np.sin(T), {"noise": "pink"}, "noise must be one of 'white', 'red'"),
        (np.sin(T), {"sampling_rate": -1}, "sampling_rate"),
        (pd.DataFrame({"a": ["1,5"] * 50, "b": 1.0}), {}, "decimal"),
    ],
)
def test_bad_input_is_refused(signal, options, message):
    with pytest.raises(ValueError, match=message):
        denoise(signal, **options)
