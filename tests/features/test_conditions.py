"""The presets "any_orientation" and "any_speed": their twins, their laws, and what they find."""

import pickle

import naive_conditions
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from scipy.spatial.transform import Rotation
from sklearn.linear_model import RidgeClassifierCV
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skvemd import IMFFeatures, MEMDTransformer, VEMDTransformer
from skvemd.inspection import describe_features

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:X is read as")
BOTH = ["any_orientation", "any_speed"]
UP = np.array([0.0, 0.0, 1.0])


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def transformer(preset, kind=VEMDTransformer, **options):
    cutoffs = "learn" if preset == "any_orientation" else "half_octave"
    return kind(cutoffs=cutoffs, features=preset, n_directions="infinite", **options)


def classifier(*steps):
    return make_pipeline(*steps, StandardScaler(), RidgeClassifierCV(np.logspace(-3, 3, 13)))


def turn(X, seed=0):
    """Turn each sample of windows or stacks by a rotation of its own."""
    rotations = Rotation.random(len(X), random_state=seed).as_matrix()
    return (X.reshape(len(X), -1, 3) @ rotations).reshape(X.shape)


def as_stacks(signals):
    """One IMF, with the offset as the residue."""
    mean = signals.mean(axis=1, keepdims=True)
    return np.stack([signals - mean, mean + 0 * signals], axis=1)


def columns_of(stacks, preset, training=None):
    fitted = IMFFeatures(features=preset).fit(stacks if training is None else training)
    return dict(zip(fitted.get_feature_names_out(), fitted.transform(stacks).T, strict=True))


def motions(kind, n_samples, n_times, n_sensors, seed=0):
    x = noise(n_samples, n_times, n_sensors, 3, seed=seed)
    x = x / 4 + x.cumsum(axis=1) / np.sqrt(n_times)
    gravity = np.zeros((n_sensors, 3))
    gravity[0] = 3 * UP
    one_lost = x + gravity
    one_lost[:, :, -1] = 0
    return {
        "free": x + gravity,
        "no gravity": x - x.mean(axis=1, keepdims=True),
        "faint gravity": x - x.mean(axis=1, keepdims=True) + gravity / 20,
        "dead axis": x * [0, 1, 1] + gravity,
        "level plane": x * [1, 1, 0] + gravity,
        "upright line": x * UP + gravity,
        "still": 0 * x + gravity + 0.1,
        "zero sensor": one_lost,
    }[kind].reshape(n_samples, n_times, -1)


KINDS = ["free", "no gravity", "faint gravity", "dead axis", "level plane", "upright line"]
KINDS += ["still", "zero sensor"]


@pytest.mark.parametrize(
    ("n_imfs", "n_times", "n_sensors", "offset"),
    [(3, 150, 1, 5.0), (2, 41, 3, 0.19), (1, 3, 2, 1.0), (2, 64, 2, 0.0)],
)
def test_any_orientation_equals_its_slow_twin(n_imfs, n_times, n_sensors, offset):
    stacks = noise(5, n_imfs + 1, n_times, 3 * n_sensors) @ noise(*[3 * n_sensors] * 2, seed=1)
    stacks[:, 1:] = stacks[:, 1:].cumsum(axis=2) / 4
    signals = stacks.sum(axis=1, keepdims=True)
    stacks[:, -1:] += offset * signals.std(2, keepdims=True) - signals.mean(2, keepdims=True)
    training = stacks[:3]
    for stack in (stacks[4], 3 * stacks[3, :, : n_times - n_times // 5]):
        found = columns_of(stack[None], "any_orientation", training)
        expected = naive_conditions.any_orientation(stack, training)
        assert {name: value for name, (value,) in found.items()} == pytest.approx(
            expected, abs=1e-8
        )


@pytest.mark.parametrize(
    ("n_imfs", "n_times", "n_channels"), [(10, 643, 1), (3, 256, 2), (2, 50, 8), (1, 3, 1)]
)
def test_any_speed_equals_its_slow_twin(n_imfs, n_times, n_channels):
    stacks = noise(1, n_imfs + 1, n_times, n_channels) @ noise(n_channels, n_channels, seed=1)
    stacks *= 1.2 + np.sin(0.3 * np.arange(n_times))[:, None]
    found = {name: value for name, (value,) in columns_of(stacks, "any_speed").items()}
    assert found == pytest.approx(naive_conditions.any_speed(stacks[0]), abs=1e-8)


@settings(max_examples=50)
@given(
    st.sampled_from(KINDS),
    st.sampled_from([30, 31, 47, 128, 300]) | st.integers(2, 29),
    st.integers(1, 8),
    st.sampled_from([VEMDTransformer, MEMDTransformer]),
    st.booleans(),
    st.integers(0, 99),
)
def test_turning_changes_no_column(kind, n_times, n_sensors, method, scales, seed):
    units = np.exp(noise(n_sensors, seed=seed)).repeat(3)
    training = motions("free", 4, n_times, n_sensors) * np.tile([1, 0.2, 4], n_sensors) * units
    emd = transformer("any_orientation", method, scale_channels=scales).fit(training)
    X = motions(kind, 3, n_times, n_sensors, seed) * units
    assert_allclose(emd.transform(turn(X, seed)), emd.transform(X), rtol=0, atol=1e-6)


@pytest.mark.parametrize("scales", [False, True])
def test_turning_the_training_windows_changes_nothing_either(scales):
    X = motions("free", 8, 100, 2) * [1, 2, 3, 50, 10, 5]
    emd = transformer("any_orientation", scale_channels=scales)
    assert_allclose(emd.fit_transform(turn(X)), emd.fit_transform(X), rtol=0, atol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_a_scaler_finds_no_rounding_error_in_turned_stacks(kind):
    """Even if all training samples are alike in being flat, straight or still."""
    signals = motions(kind, 10, 60, 2)
    stacks = transformer("any_orientation", output="imfs").fit_transform(signals)
    model = make_pipeline(IMFFeatures(features="any_orientation"), StandardScaler()).fit(stacks)
    assert_allclose(model.transform(turn(stacks)), model.transform(stacks), rtol=0, atol=0.01)


@pytest.mark.parametrize("kind", KINDS)
def test_turning_in_single_precision(kind):
    X, emd = motions(kind, 4, 80, 2), transformer("any_orientation")
    emd.fit(motions("free", 4, 80, 2))
    found = emd.transform(turn(X).astype(np.float32))
    assert found.dtype == np.float32
    assert_allclose(found, emd.transform(X), rtol=0, atol=1e-3)


@pytest.mark.parametrize("preset", BOTH)
@pytest.mark.parametrize("kind", KINDS)
def test_a_faint_disturbance_changes_the_columns_little(preset, kind):
    stacks = as_stacks(motions(kind, 4, 200, 2))
    fitted = IMFFeatures(features=preset).fit(stacks)
    disturbed = fitted.transform(stacks + 1e-16 * noise(*stacks.shape))
    assert_allclose(disturbed, fitted.transform(stacks), rtol=0, atol=1e-5)


def test_gravity_fades_in_without_a_jump():
    signals = motions("no gravity", 1, 100, 1)
    shares = np.append(np.add.outer([0.125, 0.25], [-1e-8, 1e-8]), 0.1875)  # of the RMS
    offsets = shares / np.sqrt(1 - shares**2) * np.sqrt(3 * signals.var())
    row = columns_of(as_stacks(signals + offsets[:, None, None] * UP), "any_orientation")
    full = signals[..., 2].var() / (3 * signals.var())
    assert_allclose(row["signal_sensor0_vertical_share"], [0, 0, full, full, full / 4], atol=1e-5)
    table = np.array(list(row.values()))
    assert_allclose(table[:, [0, 2]], table[:, [1, 3]], rtol=0, atol=1e-3)


@pytest.mark.parametrize("unit", [1e-290, 1 / 9.81, 1.1, 1e300])
def test_a_fitted_transformer_ignores_a_gain(unit):
    X = motions("free", 4, 200, 2) + np.array([0, 0, 3, 0, 0, 0])
    for preset in BOTH:
        emd = transformer(preset).fit(X)
        assert_allclose(emd.transform(unit * X), emd.transform(X), rtol=0, atol=1e-7)


def test_each_sensor_may_change_its_unit_if_there_is_gravity():
    stacks = as_stacks(motions("free", 4, 50, 2))
    fitted = IMFFeatures(features="any_orientation").fit(stacks)
    changed = fitted.transform(stacks * np.repeat([1 / 9.81, 57.3], 3))
    assert_allclose(changed, fitted.transform(stacks), rtol=0, atol=1e-7)


@pytest.mark.parametrize("unit", [1e-290, 9.81, 1e300])
def test_without_gravity_size_counts_but_not_the_unit(unit):
    stacks = as_stacks(motions("no gravity", 1, 50, 1) * np.array([1, 2, 0])[:, None, None])
    usual, scaled = (columns_of(stacks * each, "any_orientation") for each in (1, unit))
    assert_allclose(list(scaled.values()), list(usual.values()), rtol=0, atol=1e-7)
    quiet, loud, silent = usual["signal_sensor0_horizontal_log_energy"]
    assert (loud - quiet, silent) == pytest.approx((np.log(4), np.log(1e-8)), abs=1e-6)


def test_errors_of_calibration_do_not_tell_how_a_still_sensor_lies():
    y = np.arange(200) % 2
    X = np.where(y[:, None, None], [0.96, 0, 0.02], [0, 0.03, 1.05])
    X = X + 0.01 * np.exp(noise(200, 1, 1, seed=1) / 2) * noise(200, 64, 3)
    length = np.linalg.norm(X, axis=2).mean(axis=1, keepdims=True)
    assert cross_val_score(classifier(), length, y).mean() == 1
    table = transformer("any_orientation").fit_transform(X)
    assert cross_val_score(classifier(), table, y).mean() < 0.6


def test_a_line_a_circle_and_a_ball():
    phase = 2 * np.pi * np.arange(4000) / 40
    line = np.outer(np.sin(phase), [1, 0, 1])
    circle = np.column_stack([np.sin(phase), np.cos(phase), 0 * phase])
    row = columns_of(
        as_stacks(np.stack([line, circle, noise(4000, 3)]) + 9 * UP), "any_orientation"
    )
    for measure, expected in {
        "breadth": [0, np.sqrt(3) / 2, 1],
        "volume": [0, 0, 1],
        "spin": [0, 1, 0],
        "vertical_share": [1 / 2, 0, 1 / 3],
        "slant": [1 / 2, 0, 0],
        "log_frequency": np.log([phase[1], phase[1], np.sqrt(2)]),
    }.items():
        assert_allclose(row[f"imf1_sensor0_{measure}"], expected, atol=0.03, err_msg=measure)


def rig(speed, fault, seed, n_times=4096):
    """Impacts 4.3 times a turn excite a resonance. With `fault` they swell once a turn."""
    rng = np.random.default_rng(seed)
    turns = speed * np.arange(n_times) + rng.random()
    impacts = np.diff(np.floor(4.3 * turns + rng.random()), prepend=np.nan) == 1
    impacts = impacts * (1 + 0.9 * fault * np.cos(2 * np.pi * turns))
    impacts *= rng.lognormal(0, 0.2, n_times)
    ringing = lfilter([1], [1, -1.7 * np.cos(1.4), 0.85**2], impacts)
    return (ringing + 0.1 * rng.standard_normal(n_times))[:, None]


def test_the_ratios_of_lines_and_the_resonance_stay_when_the_speed_changes():
    X = np.stack([rig(speed, False, 0) for speed in (0.002, 0.0031, 0.0047)])
    emd = transformer("any_speed").fit(X)
    table, columns = emd.transform(X), describe_features(emd)
    assert list(table[:, columns.measure == "line_pairs"][:, 2:].argmax(axis=1) + 3) == [24] * 3
    background = columns.measure == "background"
    peaks = (columns.low + columns.high)[background][table[:, background].argmax(axis=1)] / 2
    assert_allclose(peaks, 1.4 / (2 * np.pi), atol=0.015)


def test_a_fault_is_known_at_a_speed_that_training_lacked():
    y = np.arange(24) % 2
    slow, fast = (
        np.stack([rig(speed, fault, seed) for seed, fault in enumerate(y)])
        for speed in (0.002, 0.0035)
    )
    assert classifier(transformer("any_speed")).fit(slow, y).score(fast, y) == 1


def test_the_phase_between_channels_is_that_of_their_delay():
    series = noise(4003)
    stacks = as_stacks(np.column_stack([series[3:], series[:-3]])[None])
    fitted = IMFFeatures(features="resonances").fit(stacks)
    row, columns = fitted.transform(stacks)[0], describe_features(fitted)
    for measure, wave in {"phase_cosine": np.cos, "phase_sine": np.sin}.items():
        own = columns.measure == measure
        assert_allclose(row[own], wave(3 * np.pi * (columns.low + columns.high)[own]), atol=0.05)


@settings(max_examples=100)
@given(
    arrays(
        np.float64,
        st.tuples(st.just(3), st.integers(2, 3), st.integers(1, 9), st.sampled_from([3, 6])),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    )
)
def test_finite_for_any_finite_stacks(stacks):
    assert np.isfinite(IMFFeatures(features=BOTH).fit(stacks[:2]).transform(stacks)).all()


@pytest.mark.parametrize("value", [0.0, 5e-324, -3.0, 1.7e308])
def test_finite_when_either_side_is_constant(value):
    constant, lively = np.full((2, 3, 41, 3), value), noise(2, 3, 41, 3)
    for stacks, training in ((constant, constant), (constant, lively), (lively, constant)):
        assert np.isfinite(IMFFeatures(features=BOTH).fit(training).transform(stacks)).all()


@pytest.mark.parametrize("preset", BOTH)
def test_every_short_length_is_finite_and_independent_of_its_batch(preset):
    X = [noise(n_times, 3, seed=n_times) + UP for n_times in [*range(1, 50), *[700] * 5]]
    emd = transformer(preset).fit(X)
    table = emd.transform(X)
    assert np.isfinite(table).all()
    assert_array_equal([emd.transform([x])[0] for x in X[::4]], table[::4])


@pytest.mark.parametrize("preset", BOTH)
def test_stacks_give_the_same_table_from_plain_data_and_are_kept(preset):
    X = motions("faint gravity", 40, 64, 2)
    emd = transformer(preset, scale_channels=True).fit(X)
    stacks = emd.decompose(X)
    time_last = np.ascontiguousarray(stacks.swapaxes(2, 3))
    apart = IMFFeatures(features=preset, channel_axis=1).fit_transform(time_last)
    assert_array_equal(pickle.loads(pickle.dumps(emd)).transform(X), apart)
    assert_array_equal(time_last.swapaxes(2, 3), stacks)
    assert {type(value) for value in emd._learnt.values()} <= {int, np.ndarray}


@pytest.mark.parametrize("n_channels", [1, 2, 4, 7])
@pytest.mark.parametrize("features", ["any_orientation", "motion", ["energy", "signal_motion"]])
def test_channels_that_are_no_sensors_are_refused(n_channels, features):
    for step, good, bad in [
        (VEMDTransformer(features=features), noise(2, 40, 3), noise(2, 40, n_channels)),
        (IMFFeatures(features=features), noise(2, 2, 40, 3), noise(2, 2, 40, n_channels)),
    ]:
        before = step.fit_transform(good)
        with pytest.raises(ValueError, match=rf"{n_channels} channel.*three axes.*Drop.*zeros"):
            step.fit(bad)
        assert_array_equal(step.transform(good), before)


def test_the_columns_are_described():
    options = {"cutoffs": [20, 5], "sampling_rate": 100, "channel_names": list("abcdef")}
    emd = VEMDTransformer(features=BOTH, **options).fit(noise(2, 100, 6))
    columns = pd.DataFrame(describe_features(emd)).set_index("name")
    assert list(columns.index) == list(emd.get_feature_names_out())
    assert columns.index.is_unique
    nan = np.nan
    for name, facts in {
        "imf2_sensor1_spin": ["motion", "spin", 2, "sensor1", "", 5, 20],
        "residue_sensor0_sensor1_in_phase": ["motion", "in_phase", 0, "sensor0", "sensor1", 0, 5],
        "signal_sensor0_slant": ["signal_motion", "slant", 0, "sensor0", "", nan, nan],
        "sensor1_band4_pace_rms": ["signal_motion", "pace_rms", 0, "sensor1", "", 22.6, 27.4],
        "imf1_c_log_depth": ["impacts", "log_depth", 1, "c", "", 20, 50],
        "a_d_band1_phase_sine": ["resonances", "phase_sine", 0, "a", "d", 47.7, 49.2],
    }.items():
        assert list(columns.loc[name]) == pytest.approx(facts, abs=0.05, nan_ok=True)


def test_real_exercises_are_known_on_a_turned_watch(load):
    """By cross-validation, so that no change is tuned to a test split."""
    data = load("WatchExercise")
    table = transformer("any_orientation").fit_transform(turn(data["X_train"]))
    folds = {"cv": GroupKFold(7), "groups": data["groups_train"]}
    assert cross_val_score(classifier(), table, data["y_train"], **folds).mean() > 0.83


def test_real_bearings_are_known_at_another_speed(load):
    data = load("UESTCBearing")
    table = transformer("any_speed").fit_transform(data["X_train"])
    folds = {"cv": GroupKFold(2), "groups": data["groups_train"]}
    assert cross_val_score(classifier(), table, data["y_train"], **folds).mean() > 0.98
