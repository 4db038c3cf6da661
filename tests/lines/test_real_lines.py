"""`extract_line` on real recordings whose frequency was measured by other means."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from skvemd._lines.extraction import Wanted, extract_line


def follow(data, index, hertz, orders, channels=slice(None), reference=None):
    """Return one recording, its line, and its true frequency in cycles a step."""
    length, rate = data["length"][index], float(data["fs"])
    X = data["X"][index, :length].astype(float)
    wanted = Wanted((hertz[0] / rate, hertz[1] / rate), None, np.array(orders, float), None)
    line = extract_line(X[:, channels], wanted, None if reference is None else X[:, reference])
    assert line.stands_out.all()
    return X, line, data["frequency"][index, :length].astype(float) / rate


def true_wave(signal, frequency, n_cycles):
    """Average the amplitude along the true frequency, with a Gaussian of `n_cycles`."""
    cycles = np.cumsum(frequency)
    carrier, places = np.exp(2j * np.pi * cycles), cycles.astype(int)
    sums = np.zeros(places[-1] + 1, complex)
    np.add.at(sums, places, signal / carrier)
    amplitude = gaussian_filter1d(sums, n_cycles) / gaussian_filter1d(
        1.0 * np.bincount(places), n_cycles
    )
    return 2 * (np.interp(cycles, np.arange(len(sums)) + 0.5, amplitude) * carrier).real


def test_an_engines_speed_and_orders(load):
    X, line, truth = follow(load("CarCabin"), 0, (12, 100), (6, 4, 2))
    assert np.median(np.abs(line.fundamental / truth - 1)) < 0.002
    for wave, order in zip(line.waves[1:, :, 0], (4, 2), strict=True):
        expected = true_wave(X[:, 0], order * truth, 3 * order)
        assert np.linalg.norm(wave - expected) < 0.25 * np.linalg.norm(expected)


def test_the_pulse_of_a_runner(load):
    data, errors = load("WristPulse"), []
    for index, truth in enumerate(data["bpm"]):
        _, line, _ = follow(data, index, (0.8, 3.3), (1,), slice(2), slice(2, 5))
        truth = truth[np.isfinite(truth)]
        rates = 60 * 25 * np.convolve(line.fundamental, np.ones(200) / 200, "valid")[::50]
        errors.append(np.mean(np.abs(rates[: len(truth)] - truth[: len(rates)])))
    assert np.mean(errors) < 0.65


def test_the_pitch_of_a_voice(load):
    data, hits = load("Speech"), []
    for index in range(len(data["X"])):
        _, line, truth = follow(data, index, (60, 400), (3, 2, 1))
        hits.extend(np.abs(line.fundamental - truth)[truth > 0] <= 0.05 * truth[truth > 0])
    assert np.mean(hits) > 0.92


def test_the_motors_of_a_drone(load):
    data = load("DroneGyro")
    _, line, _ = follow(data, 0, (40, 450), (3, 1))
    motors = data["motor_frequency"][0] / data["fs"]
    assert np.mean((np.abs(line.fundamental[:, None] - motors) <= 0.05 * motors).any(axis=1)) > 0.8
