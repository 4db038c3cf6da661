"""Each feature group on signals whose true values are known."""

import numpy as np
import pytest

from skvemd._features import feature_names, feature_table

FS = 200.0
T = np.arange(2000) / FS
ZERO = np.zeros_like(T)


def tone(frequency, amplitude=1.0, delay=0.0):
    return amplitude * np.cos(2 * np.pi * frequency * T - delay)


def measure(group, *imfs, residue=0.0):
    """Each IMF is a list of channels."""
    stack = np.array([*imfs, np.zeros_like(imfs[0]) + residue]).transpose(0, 2, 1)
    names = feature_names([group], len(imfs), [f"ch{c}" for c in range(stack.shape[2])], {})
    return dict(zip(names, feature_table(stack[None].copy(), [group], FS)[0], strict=True))


def check(row, atol=1e-9, **expected):
    assert {name: row[name] for name in expected} == pytest.approx(expected, abs=atol)


def test_energy_of_tones():
    row = measure("energy", [tone(40, 3), tone(40)], [tone(5, 4), tone(5)])
    check(
        row,
        imf1_ch0_log_energy=np.log(4.5),
        imf2_ch0_log_energy=np.log(8),
        imf1_ch0_relative_energy=9 / 25,
        imf2_ch1_relative_energy=0.5,
    )


def test_absent_imf_sits_60_decibels_below_the_spread():
    square = np.resize([2.0, -2.0], len(T))
    row = measure("energy", [square], [ZERO])
    check(row, imf2_ch0_log_energy=np.log(4e-6), imf2_ch0_relative_energy=0)


def test_frequency_of_tones():
    row = measure("frequency", [tone(90, 2), tone(40)], [ZERO, ZERO])
    check(
        row,
        imf1_ch0_mean_frequency=90,
        imf1_ch1_mean_frequency=40,
        imf1_ch0_bandwidth=0,
        imf1_joint_frequency=80,
        imf2_ch0_mean_frequency=0,
        imf2_joint_frequency=0,
    )


def test_bandwidth_of_frequency_modulation_is_its_rms_deviation():
    row = measure("frequency", [tone(40, delay=6 * np.sin(2 * np.pi * T))])
    check(row, atol=0.01, imf1_ch0_mean_frequency=40, imf1_ch0_bandwidth=6 / np.sqrt(2))


@pytest.mark.parametrize("second_amplitude", [0.9, 1.0])
def test_mean_frequency_of_a_beat_is_the_centre_of_its_energy(second_amplitude):
    row = measure("frequency", [tone(20) + tone(21, second_amplitude)])
    expected = np.average([20, 21], weights=[1, second_amplitude**2])
    check(row, atol=0.01, imf1_ch0_mean_frequency=expected)


def test_spectrum_finds_a_tone_in_whichever_imf_it_is():
    fast, slow = [tone(50, 3), tone(50, 4)], [tone(12.5, 2), ZERO]
    row = measure("spectrum", fast, slow)
    check(
        row,
        band2_ch0_log_energy=np.log(4.5),
        band6_ch0_log_energy=np.log(2),
        band2_ch0_relative_rms=0.6,
        band2_ch1_relative_rms=0.8,
        band6_ch1_relative_rms=0,
    )
    assert measure("spectrum", slow, fast) == pytest.approx(row)


def test_neighbouring_bands_share_a_tone_by_its_log_frequency():
    row = measure("spectrum", [tone(30, np.sqrt(2))])
    share = 2 * np.log2(30 / 25)
    check(row, band3_ch0_log_energy=np.log(share), band4_ch0_log_energy=np.log(1 - share))


def test_coupling_and_coherence_of_delayed_and_unrelated_tones():
    imf = [tone(10), tone(10, 5, delay=0.7), tone(10) + tone(23), -tone(10)]
    check(
        measure("coupling", imf),
        imf1_ch0_ch1_in_phase=np.cos(0.7),
        imf1_ch0_ch1_quadrature=np.sin(0.7),
        imf1_ch0_ch3_in_phase=-1,
    )
    check(
        measure("coherence", imf),
        imf1_ch0_ch1_coherence=1,
        imf1_ch0_ch1_phase=0.7,
        imf1_ch0_ch2_coherence=np.sqrt(0.5),
        imf1_ch0_ch3_phase=np.pi,
    )


def test_shape_of_a_tone_a_square_wave_and_a_spike():
    spike = np.where(T == 1, -3.0, 0.0)
    check(
        measure("shape", [tone(7, 3), np.resize([2.0, -2.0], len(T)), spike]),
        imf1_ch0_skewness=0,
        imf1_ch0_kurtosis=1.5,
        imf1_ch1_kurtosis=1,
        imf1_ch1_entropy=1,
        imf1_ch2_skewness=-np.sqrt(len(T)),
        imf1_ch2_kurtosis=len(T),
        imf1_ch2_entropy=0,
    )


@pytest.mark.parametrize(
    ("imf", "linearity", "planarity"),
    [
        ([tone(10), tone(10, 2), ZERO], 1, 1),
        ([tone(10), tone(10, delay=np.pi / 2), ZERO], 0, 1),
        ([tone(10, 2), tone(10, delay=np.pi / 2), ZERO], 0.75, 1),
        ([tone(10), tone(11), tone(12)], 0, 0),
    ],
    ids=["line", "circle", "ellipse", "ball"],
)
def test_polarisation_however_the_sensor_is_turned(imf, linearity, planarity):
    turn, _ = np.linalg.qr(np.random.default_rng(0).standard_normal((3, 3)))
    for channels in (imf, turn @ imf):
        check(measure("polarisation", channels), imf1_linearity=linearity, imf1_planarity=planarity)


def test_segments_follow_a_step_in_amplitude():
    square = np.resize([1.0, -1.0], len(T)) * np.where(T < 5, 1, 3)
    # The second triangle, centred on a third of the recording, has an eighth of its area beyond
    # the middle.
    check(
        measure("segments", [square]),
        atol=1e-3,
        imf1_ch0_segment1_log_energy=0,
        imf1_ch0_segment2_log_energy=np.log(7 / 8 + 9 / 8),
        imf1_ch0_segment4_log_energy=np.log(9),
    )


def test_trend_of_a_line():
    row = measure("trend", [tone(10)], residue=5 - 0.3 * (T - T.mean()))
    check(row, residue_ch0_level=5, residue_ch0_slope=-0.3)


def test_distribution_of_a_ramp_and_a_tone():
    row = measure("distribution", [ZERO, tone(0.1)], residue=[np.linspace(0, 100, len(T)), ZERO])
    check(row, p0_ch0_level=0, p25_ch0_level=25, p90_ch0_level=90, p100_ch0_level=100)
    check(
        row,
        atol=5e-3,
        p50_ch0_relative_slope=1,
        p100_ch1_relative_slope=np.sqrt(2),
        p25_ch1_relative_slope=-1,
    )


def test_lags_of_a_circle():
    row = measure("lags", [tone(3.1, 2), tone(3.1, 2, delay=np.pi / 2)])
    angle = 2 * np.pi * 3.1 * 4 / FS
    chord = 2 * np.sin(angle / 2)
    check(
        row,
        atol=0.01,
        lag4_ch0_log_change=np.log(2 * chord * 2 / np.pi),
        lag4_ch0_log_bend=np.log(2 * chord**2 * 2 / np.pi),
        lag4_ch0_ch1_rotation=np.sin(angle),
    )


def test_course_of_a_straight_line():
    row = measure("course", [ZERO, ZERO], residue=[3 * T, -4 * T])
    check(
        row,
        time2_ch0_bearing=-0.6,
        time7_ch1_bearing=-0.8,
        time2_ch0_abs_bearing=0.6,
        time4_ch1_heading=-0.8,
    )
    check(row, atol=0.01, time3_ch0_deviation=30 * 2 / 7 - 15)


def test_path_of_a_straight_line_ignores_the_pace():
    for distance in (T / 10, (T / 10) ** 2, np.minimum(T / 6, 1)):
        row = measure("path", [ZERO, ZERO], residue=[3 * distance, 4 * distance])
        check(
            row,
            atol=0.05,  # 1 % of the path: strides are cut short at its ends
            path3_ch0_level=3 * 2 / 7,
            path5_ch1_level=4 * 4 / 7,
            path8_ch1_bearing=0.8,
            path1_ch0_ch1_bearing_product=0.48,
            path4_ch0_ch1_heading_product=0.48,
            path4_ch0_ch1_rotation=0,
        )


@pytest.mark.parametrize("sense", [1, -1])
def test_path_of_a_circle(sense):
    row = measure("path", [tone(0.7), tone(0.7, sense, delay=np.pi / 2)])
    chord = 2 * np.sin(2 * np.pi * 7 / 40)
    check(row, path4_ch0_ch1_rotation=sense)
    check(row, atol=0.01, path4_ch0_log_stride=np.log(chord * 2 / np.pi))


def test_asymmetry_of_a_figure_that_is_wide_on_one_side():
    corners = np.array([[3.0, 4.0], [3.0, -4.0], [-6.0, 0.0]])
    row = measure("asymmetry", np.tile(corners, (600, 1)).T)
    check(row, ch0_ch1_bearing_by_abs_bearing=2 / 3 * 0.48, ch1_ch0_bearing_by_abs_bearing=0)


def test_asymmetry_of_a_straight_line():
    row = measure("asymmetry", [ZERO, ZERO], residue=[3 * T, -4 * T])
    check(
        row,
        ch0_ch1_heading_by_abs_heading=0.48,
        ch1_ch0_heading_by_abs_heading=-0.48,
        ch0_ch1_bearing_by_abs_heading=0,
    )
