"""What a Decomposition does itself: reconstruct, label its axes, and sum itself up."""

import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import butter, sosfiltfilt
from support import assert_close

from skvemd import hilbert, metrics, vemd

T = np.arange(1000) / 100
TONES = np.sin(2 * np.pi * np.outer([20, 5, 1], T))


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("view", "channel_axis"), [(0, -1), (..., -1), ([0], -1), (..., 1), (0, 1)]
)
def test_reconstruct_has_the_shape_of_the_signal(x, dtype, view, channel_axis):
    signal = x[:, view].astype(dtype)
    signal = signal.T if channel_axis == 1 else signal
    result = vemd(signal, n_imfs=3, channel_axis=channel_axis)
    assert_close(result.reconstruct(), signal, 1e-6)
    assert_close(result.reconstruct(1) + result.reconstruct([2, 3, "residue"]), signal, 1e-6)
    assert_close(result.reconstruct("significant"), result.residue.reshape(signal.shape), 0)
    assert result.reconstruct(2).dtype == dtype
    assert not np.shares_memory(result.reconstruct(2), result.imfs)
    assert repr(result).endswith(f"n_times=256, n_channels={signal.size // 256})")


@pytest.fixture(scope="module")
def tones():
    return vemd(TONES.sum(axis=0) + T + 7, cutoffs=[10, 2.2, 0.4], sampling_rate=100)


@pytest.mark.parametrize(
    ("keep", "band", "expected"),
    [
        (None, (3, 8), [2]),
        (None, np.array([0.5, 8]), [2, 3]),
        (None, (3, None), [1, 2]),
        (None, (3, np.inf), [1, 2]),
        (None, (0, 3), [3, "residue"]),
        (None, (None, 0.1), ["residue"]),
        (None, ("100ms", "0.5s"), [2]),
        (None, (None, pd.Timedelta("0.5s")), [1, 2]),
        (None, (np.timedelta64(500, "ms"), None), [3, "residue"]),
        ([1, 3], (0, 8), [3]),
        ("significant", (3, 8), [2]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_a_band_picks_imfs(tones, keep, band, expected):
    assert_close(tones.reconstruct(keep, band=band), tones.reconstruct(expected), 0)


@settings(max_examples=15)
@given(st.integers(0, 99), st.floats(1e-3, 0.5), st.sampled_from([None, "dyadic"]))
@pytest.mark.filterwarnings("ignore:No IMF lies", "ignore:The residue counts")
def test_the_two_sides_of_an_edge_add_up_to_the_signal(seed, edge, cutoffs):
    signal = np.random.default_rng(seed).standard_normal((100, 2)).cumsum(axis=0)
    result = vemd(signal, cutoffs=cutoffs)
    sides = result.reconstruct(band=(0, edge)), result.reconstruct(band=(edge, None))
    assert_close(sum(sides), signal, 1e-12)


def test_periods_hold_in_any_unit_of_the_rate():
    weeks = pd.Series(TONES[2] + TONES[0], pd.date_range("2000", periods=1000, freq="7D"))
    for rate in (None, 1, 365.25 / 7):
        result = vemd(weeks, n_imfs=2, sampling_rate=rate)
        assert_close(result.reconstruct(band=("1Y", "3Y")), result.reconstruct(2), 0)


def test_a_band_that_cannot_be_met_gets_a_warning(tones):
    with pytest.warns(UserWarning, match=r"result is zero. They are at 20 Hz, 5.*Hz"):
        assert not tones.reconstruct(band=(8, 13)).any()
    one = vemd(TONES[0] + TONES[1] + 7, cutoffs=[10], sampling_rate=100)
    for band, fate in [((1, None), "left out"), ((0, 1), "kept")]:
        with pytest.warns(UserWarning, match=f"is {fate}, but it still oscillates, at about 5"):
            one.reconstruct(band=band)


@pytest.mark.parametrize(
    ("band", "message"),
    [
        *(
            (band, "two rising")
            for band in [0.1, "2s", (0.1,), (0.2, 0.1), (0.1, "2s"), ("2s", "1s")]
        ),
        *((band, "at least 0") for band in [(-1, 0.1), (np.nan, 0.1), (False, True)]),
        (("1s", "2s"), "length of a time step is not known"),
        (("1s", "long"), "such as '4s'"),
        ((0.6, None), "decompose with sampling_rate"),
        ((0, 8), "decompose with sampling_rate"),
    ],
)
def test_a_bad_band(x, band, message):
    with pytest.raises((ValueError, TypeError), match=message):
        vemd(x, n_imfs=1).reconstruct(band=band)


@pytest.mark.parametrize("cutoffs", [None, "track"])
def test_a_band_takes_the_wander_out_of_an_ecg(load, cutoffs):
    data = load("ECGWander")
    steady = vemd(data["X"][0], cutoffs=cutoffs, sampling_rate=data["fs"]).reconstruct(
        band=(0.6, None)
    )
    slow = sosfiltfilt(butter(4, 0.6, fs=360, output="sos"), [data["X"][0], steady], axis=1)
    assert slow[1].std() < 0.1 * slow[0].std(axis=0).mean()


def test_the_summary_has_numbers_and_prints_as_a_table():
    signal = (TONES[0] + 2 * TONES[1])[:, None] * [1, 3] + 7
    summary = vemd(signal, cutoffs=[10, 1, 1e-3, 1e-4], sampling_rate=100).summary()
    table = pd.DataFrame(summary).set_index("name")
    assert_close(table.loc[["imf1", "imf2"]], [[20, 0.05, 0.2], [5, 0.2, 0.8]], 0.03, scale=1)
    assert table.frequency.isna().tolist() == [False, False, False, True, True]
    title, head, first, *_, empty, residue = str(summary).splitlines()
    assert (title[-9:], empty.split()[2], residue.split()) == (
        "at 100 Hz",
        "-",
        ["Residue", "0.0", "%"],
    )
    assert first.index("%") + 1 == head.index("Variance") + len("Variance")
    assert str(summary).isascii()  # as some terminals are
    again = pickle.loads(pickle.dumps(summary))
    assert (repr(again), list(again)) == (repr(summary), list(summary))


def test_a_result_without_imfs():
    result = vemd(np.arange(50.0))
    assert_close(result.reconstruct("significant"), np.arange(50.0), 0)
    assert result.to_xarray().imfs.shape == (0, 50, 1)
    assert list(result.to_frame()) == ["residue"]
    assert_close(result.reconstruct(band=(0, 0.1)), np.arange(50.0), 0)
    assert "100.0 %" in result._repr_html_()
    with pytest.raises(ValueError, match="there are 0 IMFs"):
        result.reconstruct(1)


@pytest.mark.parametrize("cutoffs", [None, [20, 5], "track"])
def test_to_xarray(x, cutoffs):
    options = {"sampling_rate": 64, "channel_names": list("xyz"), "channel_axis": 1}
    result = vemd(x.T, n_imfs=2, cutoffs=cutoffs, **options)
    data = result.to_xarray()
    assert data.imfs.sel(imf=2, channel="z", time=0.5) == result.imfs[1, 2, 32]
    assert_close((data.imfs.sum("imf") + data.residue).transpose("time", "channel"), x, 1e-12)
    assert data.attrs == {"sampling_rate": 64}
    np.testing.assert_array_equal(data.get("cutoffs"), result.cutoffs)


def test_to_xarray_keeps_dates(x):
    dates = np.datetime64("2024-01-01") + np.arange(256)
    np.testing.assert_array_equal(vemd(x, times=dates, n_imfs=1).to_xarray().time, dates)


@pytest.mark.parametrize("scale", [1e-200, 1.0, 1e200])
def test_the_notebook_view(scale):
    t = np.arange(1000) / 100
    signal = scale * (50 + np.sin(2 * np.pi * 12 * t) + 2 * np.sin(2 * np.pi * t))
    result = vemd(signal, n_imfs=2, sampling_rate=100, channel_names=["<b>&"])
    page = result._repr_html_()
    assert "&lt;b&gt;&amp;" in page
    assert "<b>" not in page
    rows = re.findall(r"IMF \d</td><td>(.*?)</td><td>(.*?) %", page)
    np.testing.assert_allclose(np.array(rows, float), [[12, 20], [1, 80]], rtol=0.02)


def test_a_result_stored_by_the_first_release_does_it_all():
    stored = pickle.loads((Path(__file__).parent / "stored" / "format_1.pickle").read_bytes())
    signal, result = stored["decomposition"]
    assert_close(result.reconstruct(), signal, 1e-12)
    assert result.to_xarray().imfs.dims == ("imf", "time", "channel")
    assert "cycles a step" in result._repr_html_()
    assert_close(hilbert.mean_frequency(result), hilbert.mean_frequency(result.imfs), 0)
    assert metrics.significance(result).shape == result.n_sifts.shape
