"""`follow` as users call it: its input, its result, and what reads that."""

import pickle

import mne
import numpy as np
import pandas as pd
import pytest
from scipy.signal import welch
from support import assert_close, stack_of

from skvemd import follow, hilbert, plotting, vemd
from skvemd.metrics import prd

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
RATE = 250
T = np.arange(3000) / RATE
HERTZ = 20 + T
OPTIONS = {"band": (10, 50), "orders": (1, 3), "sampling_rate": RATE}


def orders_at(t):
    """The third and the first order of a sweep, in two channels."""
    phase = 2 * np.pi * (20 * t + t**2 / 2)[:, None]
    return np.array([0.5 * np.sin(3 * phase + np.arange(2)), np.sin(phase + np.arange(2, 4))])


@pytest.fixture
def signal(rng):
    return orders_at(T).sum(axis=0) + 0.2 * rng.standard_normal((len(T), 2)) + 7


def test_the_result_is_an_ordinary_decomposition(signal):
    before = signal.copy()
    result = follow(signal, **OPTIONS)
    np.testing.assert_array_equal(signal, before)
    assert_close(stack_of(result).sum(axis=0), signal, 1e-14)
    assert prd(orders_at(T), result.imfs) < 4
    np.testing.assert_allclose(result.fundamental, HERTZ, rtol=1e-3)
    assert (result.converged.tolist(), result.n_sifts.tolist()) == ([True, True], [0, 0])
    np.testing.assert_allclose(hilbert.mean_frequency(result), [[78, 78], [26, 26]], rtol=0.01)
    assert_close(result.reconstruct("residue"), result.residue, 0)
    assert_close(result.to_xarray().fundamental, result.fundamental, 0)
    assert "<td>3</td><td>yes</td>" in result._repr_html_()
    assert plotting.plot_imfs(result).shape == (4, 2)
    assert vemd(signal, n_imfs=1).fundamental is None


def test_layouts_objects_and_precision(signal, rng):
    reference = rng.standard_normal((len(T), 3))
    expected = follow(signal, reference=reference, **OPTIONS)
    first = follow(signal.T, reference=reference.T, channel_axis=1, **OPTIONS)
    assert_close(first.imfs, expected.imfs.swapaxes(1, 2), 1e-12)

    options = OPTIONS | {"sampling_rate": None, "reference": pd.DataFrame(reference)}
    frame = pd.DataFrame(signal, pd.to_timedelta(np.arange(len(T)) // 5 * 20, "ms"), ["a", "b"])
    raw = mne.io.RawArray(signal.T, mne.create_info(["a", "b"], RATE), verbose=False)
    for recording in (frame, raw):
        result = follow(recording, scale_channels=True, **options)
        assert (result.sampling_rate, result.channel_names) == (RATE, ("a", "b"))
        assert_close(result.imfs, expected.imfs, 1e-12)

    single = follow(signal[:, 0].astype(np.float32), band=(0.04, 0.2), orders=1)
    assert (single.imfs.dtype, single.reconstruct().shape) == (np.float32, (len(T),))
    np.testing.assert_allclose(single.fundamental, HERTZ / RATE, rtol=2e-3)


@pytest.mark.parametrize("known", [HERTZ, list(HERTZ), pd.Series(HERTZ), HERTZ[:, None]], ids=type)
def test_a_right_frequency_comes_back_as_it_is(signal, known):
    result = follow(signal, frequency=known, orders=(3, 1), sampling_rate=RATE)
    np.testing.assert_array_equal(result.fundamental, HERTZ)
    assert prd(orders_at(T), result.imfs) < 3


def test_a_number_and_a_bandwidth_are_in_hertz():
    near, far = np.sin(2 * np.pi * 50.5 * T), np.sin(2 * np.pi * 56 * T)
    tone = np.sin(2 * np.pi * 50 * T)
    result = follow(tone + near + far, frequency=50, bandwidth=3, sampling_rate=RATE)
    assert prd((tone + near)[300:-300], result.reconstruct(1)[300:-300]) < 1


@pytest.mark.parametrize("n_cycles", [80, 100, 200])
@pytest.mark.parametrize("bands", [[(0.7, 1.5)] * 2, [(0.95, 1.05), (1.05, 1.15)]], ids=str)
def test_close_tones_come_apart_in_a_short_recording(rng, n_cycles, bands):
    tones = np.sin(2 * np.pi * n_cycles * np.outer([1, 1.1], np.arange(1000) / 1000) + [[0], [1]])
    rest, found = tones.sum(axis=0) + 0.1 * rng.standard_normal(1000), []
    for band in bands:
        result = follow(rest, band=n_cycles * np.array(band), sampling_rate=1000)
        rest, found = result.reconstruct("residue"), [*found, result.reconstruct(1)]
    assert max(min(prd(tone, wave) for wave in found) for tone in tones) < 15


def test_an_order_that_is_always_beyond_the_nyquist_frequency_is_zero(signal):
    result = follow(signal, **OPTIONS | {"orders": (1, 10**6)})
    assert (result.imfs[0].any(), result.converged.tolist()) == (False, [False, True])


def test_a_machine_may_stand_still_and_its_orders_may_pass_the_nyquist_frequency():
    hertz = np.maximum(10 * (T - 2), 0)
    phase = 2 * np.pi * np.cumsum(hertz) / RATE
    result = follow(np.sin(phase), frequency=hertz, orders=(1, 2), sampling_rate=RATE)
    assert not result.imfs[0, hertz >= 62.5].any()
    assert prd(np.sin(phase)[1000:], result.imfs[1, 1000:, 0]) < 5


@pytest.mark.parametrize("clock", ["jitter", "pauses"])
@pytest.mark.parametrize("is_known", [False, True])
def test_uneven_times_are_followed(rng, clock, is_known):
    jittered = T + rng.uniform(-0.25, 0.25, len(T)) / RATE
    t = jittered if clock == "jitter" else T + 0.1 * (T > 3) + 1.501 * (T > 7)
    line = {"frequency": 20 + t} if is_known else {"band": (10, 50)}
    wave, reference = orders_at(t)[1], rng.standard_normal(len(T))
    result = follow(
        wave + 0.1 * rng.standard_normal(wave.shape), times=t, reference=reference, **line
    )
    assert np.median(np.abs(result.fundamental / (20 + t) - 1)) < 1e-3
    assert prd(wave, result.imfs[0]) < 5


def test_missing_values_are_bridged_on_request(signal, rng):
    signal[1000:1030], reference = np.nan, rng.standard_normal(len(T))
    with pytest.raises(ValueError, match=r"signal contains NaN.*nan_policy"):
        follow(signal, **OPTIONS)
    reference[5] = np.nan
    with pytest.raises(ValueError, match="reference contains NaN"):
        follow(signal[:900], reference=reference[:900], **OPTIONS)
    result = follow(signal, reference=reference, nan_policy="interpolate", **OPTIONS)
    assert prd(orders_at(T), result.imfs) < 6


@pytest.mark.parametrize("line", [{"band": (10, 50)}, {"frequency": 30}])
def test_noise_gets_a_warning(rng, line):
    with pytest.warns(UserWarning, match="No line stands out"):
        result = follow(rng.standard_normal((3000, 2)).cumsum(axis=0), sampling_rate=RATE, **line)
    assert not result.converged.any()


def test_an_absent_order_is_only_marked(signal):
    assert follow(signal, **OPTIONS | {"orders": (1, 2)}).converged.tolist() == [False, True]


def test_channels_cannot_be_left_unscaled(signal):
    with pytest.warns(UserWarning, match="scale_channels=False has no effect"):
        follow(signal, scale_channels=False, **OPTIONS)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"band": None}, "either band or frequency; got neither"),
        ({"frequency": 20}, "got both"),
        ({"band": (10, 130)}, "Nyquist frequency, which is 125.*lower its upper edge"),
        ({"sampling_rate": None}, "If it is in Hz, give sampling_rate"),
        *[
            ({"band": band}, "0 < low < high")
            for band in (20, (0, 9), (9, 8), (1, np.nan), (1, 2, 3))
        ],
        *[({"orders": orders}, "different positive") for orders in ((), 0, (1, 1), [[1]], np.inf)],
        ({"orders": True}, "must hold numbers"),
        ({"orders": (13, 14)}, "13 times 10, is never below the Nyquist"),
        ({"band": None, "frequency": 125}, "never below the Nyquist"),
        ({"band": None, "frequency": HERTZ[1:]}, r"shape \(3000,\).*Interpolate"),
        ({"band": None, "frequency": np.where(T > 1, np.nan, 9)}, "NaN .* time step 251"),
        *[({"band": None, "frequency": value}, "must be positive") for value in (0, 1 - T)],
        ({"reference": T[1:]}, r"signal's length.*got shape \(2999,\).*resample"),
        ({"reference": np.ones((3, 3000))}, "check its axes"),
        *[({"bandwidth": width}, "bandwidth") for width in ("narrow", 0, None, 200)],
        ({"reference": np.ones((3000, 65))}, "limit of 64"),
        ({"scale_channels": "yes"}, "True or False"),
    ],
)
def test_bad_arguments_name_their_cure(signal, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        follow(signal, **OPTIONS | options)


@pytest.mark.parametrize("pause", [0, 4])
def test_the_picture_resolves_the_line(pause):
    t = T + pause * (T > 6)
    tones = np.sin(2 * np.pi * 40 * t) + 0.5 * np.sin(2 * np.pi * 43 * t)
    result = pickle.loads(pickle.dumps(follow(tones, band=(39, 41), times=t)))
    ax = plotting.plot_scalogram(result)
    edges, power = ax.collections[0].get_coordinates()[:, 0, 1], ax.collections[0].get_array()
    line, between, other = power[np.searchsorted(edges, [40, 41.5, 43]) - 1, len(power.T) // 5]
    assert between < other / 100 < line / 200
    assert [curve.get_label() for curve in ax.lines] == ["Order 1"]
    np.testing.assert_allclose(ax.lines[0].get_ydata(), 40, atol=0.2)


@pytest.mark.parametrize("n_times", [1, 2, 4, 9])
def test_a_few_steps_hold_no_line(x, n_times):
    with pytest.warns(UserWarning, match="No line"):
        result = follow(x[:n_times], band=(0.1, 0.4), orders=(1, 2))
    assert_close(result.reconstruct(), x[:n_times], 1e-12)
    if n_times > 3:
        plotting.plot_scalogram(result).figure.draw_without_rendering()


def test_the_hum_of_a_real_board_goes_and_the_rest_stays(load):
    data = load("OpenBCI")
    result = follow(data["X"][0], band=(58, 62), times=data["stamps_ms"] / 1000)
    assert np.median(result.fundamental) == pytest.approx(60, abs=0.05)
    hertz, before = welch(data["X"][0], result.sampling_rate, nperseg=1000, axis=0)
    left = welch(result.residue, result.sampling_rate, nperseg=1000, axis=0)[1] / before
    assert left[np.abs(hertz - 60).argmin()].max() < 1e-3
    np.testing.assert_allclose(left[np.abs(hertz - 60) > 3], 1, atol=0.02)
