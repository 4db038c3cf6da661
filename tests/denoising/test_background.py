"""The noise is measured right, whatever lies on it or is missing from it."""

import numpy as np
import pytest
from scipy.signal import butter, lfilter, sosfilt

from skvemd._denoising.background import fit_backgrounds

T = np.arange(6000)
SIGNALS = {
    "nothing": 0 * T,
    "a strong tone": 1e4 * np.sin(0.7 * T),
    "a tone at the top": 30 * np.sin(2.9 * T),
    "twenty lines": 10 * sum(np.sin(w * T + w * w) for w in np.linspace(0.1, 3, 20)),
    "a sweep": 30 * np.sin(T * T / 4000),
    "jumps": 30.0 * (T // 150 % 2),
    "a steep trend": 1e3 * T,
    "broad bursts": 10 * np.random.default_rng(1).standard_normal(6000) * (T // 500 % 2),
    "a wild sample": 1e9 * (T == 3000),
}


def covariance(rows, known=None, is_red=False):
    (background,) = fit_backgrounds(np.atleast_2d(rows), known, is_red)
    np.testing.assert_allclose(
        background.unmixing @ background.mixing, np.eye(len(background.memory)), atol=1e-6
    )
    return background.mixing @ background.mixing.T


@pytest.mark.parametrize("name", SIGNALS)
def test_a_signal_does_not_raise_the_floor(rng, name):
    assert covariance(SIGNALS[name] + rng.standard_normal(6000)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("edge", [0.8, 0.9])
@pytest.mark.parametrize("name", ["nothing", "a strong tone", "a sweep"])
def test_a_recorders_filter_does_not_lower_it(rng, name, edge):
    noise = sosfilt(butter(8, edge, output="sos"), rng.standard_normal(6000))
    assert covariance(SIGNALS[name] + noise) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("is_known", [T < 1500, T // 300 % 2 == 0, T % 7 > 0])
def test_filled_values_do_not_lower_it(rng, is_known):
    filled = np.where(is_known, 1, 1e-3) * rng.standard_normal(6000)
    assert covariance(filled, is_known[None]) == pytest.approx(1, abs=0.15)


def test_padding_does_not_lower_it(rng):
    assert covariance(rng.standard_normal(6000) * (T < 1500)) == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    "mixing", [np.diag([1, 0.01, 50]), [[1, 0.3, 0], [1, 0, 0.3], [-1, 0, 0]], np.ones((3, 3))]
)
def test_the_covariance_of_the_channels_noises(rng, mixing):
    expected = np.array(mixing) @ np.transpose(mixing)
    found = covariance(mixing @ rng.standard_normal((3, 6000)) + SIGNALS["a sweep"])
    sizes = np.sqrt(np.diag(expected))
    assert np.abs((found - expected) / sizes / sizes[:, None]).max() < 0.15


def test_each_channel_has_its_own_memory(rng):
    memories = [0.0, 0.5, 0.9, 0.98]
    rows = np.array([lfilter([1], [1, -each], rng.standard_normal(6000)) for each in memories])
    (background,) = fit_backgrounds(rows + 10 * np.sin(0.3 * T), None, True)
    np.testing.assert_allclose(1 - background.memory, 1 - np.array(memories), rtol=0.35)


def test_channels_that_are_known_at_other_times_are_measured_apart(rng):
    known = np.array([T < 2500, T > 3500, T < 2600, T >= 0])
    rows = rng.standard_normal((4, 6000)) * [[1], [1], [1], [0]]
    assert [each.channels.tolist() for each in fit_backgrounds(rows, known, False)] == [[0, 2], [1]]
