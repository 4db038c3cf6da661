"""The groups of "extended" and `means`: their twin, their laws, and signals of known value."""

import pickle

import naive_surveyed
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import StandardScaler

from skvemd import IMFFeatures, VEMDTransformer
from skvemd._features import feature_names, feature_table, learn_features, resolve_groups
from skvemd._features.catalogue import GROUPS, PRESETS
from skvemd._features.reference import choose_samples

EXTENDED = resolve_groups("extended")
ALL = (*EXTENDED, "means")


def noise(*shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def learn(stacks, groups=ALL):
    return learn_features(groups, np.full(len(stacks), stacks.shape[2]), lambda i: [stacks[i]])


def table_of(stacks, groups=ALL, training=None):
    return feature_table(stacks, groups, 1.0, learn(stacks if training is None else training))


def columns_of(stacks, groups=ALL, training=None):
    learnt = learn(stacks if training is None else training, groups)
    channels = [f"ch{c}" for c in range(stacks.shape[3])]
    names = feature_names(groups, stacks.shape[1] - 1, channels, learnt)
    assert len(set(names)) == len(names)
    return dict(zip(names, feature_table(stacks, groups, 1.0, learnt).T, strict=True))


def one_imf(signals):
    return np.stack([signals, 0 * signals], axis=1)


def awkward_stacks(n_channels=6):
    """An absent IMF, a dead channel, a constant one, an average reference and a silent sample."""
    stacks = noise(12, 4, 60, n_channels)
    stacks[..., 2:] -= stacks[..., 2:].mean(axis=-1, keepdims=True)
    stacks[:, 2] = stacks[..., 0] = 0
    stacks[..., 1] *= 1e-17
    stacks[:, -1, :, 1] += 0.7
    stacks[choose_samples(12)[0]] = 0
    return stacks


@pytest.mark.parametrize(
    ("n_imfs", "n_times", "n_channels"),
    [(3, 128, 3), (1, 7, 2), (2, 301, 1), (2, 45, 5), (1, 70, 18)],
)
def test_every_column_equals_its_slow_twin(n_imfs, n_times, n_channels):
    stacks = noise(5, n_imfs + 1, n_times, n_channels) @ noise(n_channels, n_channels, seed=1)
    stacks[:, 1:] = stacks[:, 1:].cumsum(axis=2)
    stacks *= np.exp(noise(5, 1, 1, n_channels) / 3)
    training, other = stacks[:3], stacks[3:, :, : n_times - n_times // 5]
    reference = naive_surveyed.Reference(training)
    for stack in (stacks[4], other[0]):
        row = {name: column[0] for name, column in columns_of(stack[None], ALL, training).items()}
        assert row == pytest.approx(naive_surveyed.features(stack, reference), abs=1e-7)


@settings(max_examples=30)
@given(st.tuples(st.integers(2, 7), st.integers(2, 10), st.integers(1, 70), st.integers(1, 20)))
def test_a_row_depends_on_neither_its_chunk_nor_the_layout(shape):
    stacks = noise(*shape)
    stacks[0] *= 1e200
    kept, learnt = stacks.copy(), learn(stacks)
    table = feature_table(stacks, ALL, 1.0, learnt)
    time_last = np.ascontiguousarray(stacks.swapaxes(2, 3)).swapaxes(2, 3)
    for chunk in (slice(0, 1), slice(1, None), slice(-1, None), slice(None)):
        assert_array_equal(feature_table(time_last[chunk], ALL, 1.0, learnt), table[chunk])
    assert_array_equal([stacks, time_last], [kept, kept])


def test_groups_do_not_affect_each_other():
    stacks, groups = noise(3, 3, 40, 3), tuple(GROUPS)[::-1]
    apart = [feature_table(stacks, [group], 1.0, learn(stacks, [group])) for group in groups]
    assert_array_equal(feature_table(stacks, groups, 1.0, learn(stacks, groups)), np.hstack(apart))


@settings(max_examples=150)
@given(
    arrays(
        np.float64,
        st.tuples(st.just(3), st.integers(2, 3), st.integers(1, 9), st.integers(1, 4)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    )
)
def test_finite_for_any_finite_stacks(stacks):
    assert np.isfinite(table_of(stacks, training=stacks[:2])).all()


@pytest.mark.parametrize("value", [0.0, 5e-324, -3.0, 1.7e308])
@pytest.mark.parametrize("n_times", [1, 2, 41])
def test_finite_when_either_side_is_constant(value, n_times):
    constant, lively = np.full((2, 3, n_times, 3), value), noise(2, 3, n_times, 3)
    for stacks, training in ((constant, constant), (constant, lively), (lively, constant)):
        assert np.isfinite(table_of(stacks, training=training)).all()


@pytest.mark.parametrize("n_channels", [6, 17])
@pytest.mark.parametrize("scale", [1e-290, 1e-13, 1e12, 1e300])
def test_units_change_nothing_that_a_scaler_leaves(scale, n_channels):
    stacks = awkward_stacks(n_channels)
    groups = EXTENDED if n_channels <= 16 else PRESETS["oscillations"]
    usual, scaled = (table_of(stacks * unit, groups) for unit in (1.0, scale))
    assert_allclose(*map(StandardScaler().fit_transform, (usual, scaled)), atol=1e-4)
    assert_allclose(table_of(stacks * scale, ["means"]) / scale, table_of(stacks, ["means"]))


def test_flat_channels_take_no_place_among_the_components():
    stacks = noise(4, 3, 200, 20) @ noise(20, 20, seed=1)
    padded = np.concatenate([stacks, np.zeros((4, 3, 200, 10))], axis=-1)
    assert_allclose(table_of(padded, ["tangent"]), table_of(stacks, ["tangent"]), atol=1e-3)


def test_channels_may_have_different_units():
    stacks = noise(3, 3, 80, 4)
    groups = [group for group in EXTENDED if group != "route"]
    mixed = table_of(stacks * [1, 1e-6, 1e2, 1], groups, stacks[:1] * [1, 1e-6, 1e2, 1])
    assert_allclose(mixed, table_of(stacks, groups, stacks[:1]), atol=1e-7)


def test_the_tangent_of_the_reference_is_zero_and_a_gain_is_its_logarithm():
    stack = noise(1, 2, 500, 3) @ noise(3, 3, seed=2)
    for name, (same, doubled) in columns_of(
        np.vstack([stack, 2 * stack]), ["tangent"], stack
    ).items():
        on_diagonal = name.endswith("_variance")
        assert same == pytest.approx(np.log(1.01) * on_diagonal, abs=1e-3)
        assert doubled - same == pytest.approx(np.log(4) * on_diagonal, abs=1e-8)


def test_the_amplitude_of_a_modulated_tone():
    t = np.arange(1024)
    signal = (1 + 0.5 * np.cos(2 * np.pi * t / 47)) * np.sin(1.3 * t)
    row = columns_of(one_imf(np.stack([signal, np.sin(1.3 * t)])[..., None]), ALL)
    depth = np.array([row[f"imf1_rate{r}_modulation"] for r in range(1, 7)])
    assert depth[:, 0].argmax() == 2  # rate 3 is 1/47 of a cycle a step
    assert depth[:, 1].max() < depth[:, 0].max() / 50
    assert_allclose([row[f"imf1_window{s}_amplitude"][1] for s in range(1, 11)], 1, atol=0.03)
    assert row["imf1_pooled_kurtosis"][1] == pytest.approx(np.log(2.5), abs=1e-2)


def test_the_fine_spectrum_finds_a_rhythm_that_common_noise_covers():
    signals = 30 * noise(1, 512, 1) + noise(1, 512, 4, seed=1)
    signals[0] += np.outer(np.sin(2 * np.pi * 0.1 * np.arange(512)), [1, -1, 0, 0])
    stacks = one_imf(signals)
    centres = learn(stacks)["bins"][:, 0]
    prominence = table_of(stacks, ["fine_spectrum"])[0, len(centres) :]
    assert centres[prominence.argmax()] == pytest.approx(0.1, rel=0.02)


def test_ordinal_patterns_of_a_ramp_of_noise_and_of_tied_counts():
    ramp, counts = np.arange(3000.0), np.round(noise(3000))
    stacks = one_imf(np.stack([ramp, noise(3000), counts, counts])[..., None])
    stacks[3] += np.float32(0.1 * noise(3000, 1, seed=1)) * np.array([1, -1])[:, None, None]
    row = columns_of(stacks.astype(np.float32).astype(float), ["ordinal"])
    assert_allclose(row["lag4_rising_share"][:2], [1, 1 / 6], atol=0.02)
    assert_allclose(row["lag4_permutation_entropy"][:2], [0, 1], atol=0.01)
    assert all(column[2] == column[3] for column in row.values())


@pytest.mark.parametrize("n_samples", [1, 3, 39, 200, 10**6])
def test_fit_reads_a_small_even_share(n_samples):
    chosen = choose_samples(n_samples)
    assert len(set(chosen)) == min(max(n_samples // 16, 4), 100, n_samples)
    assert np.diff([0, *chosen, n_samples]).min() >= 0
    assert np.diff([0, *chosen, n_samples]).max() <= 2 * np.ceil(n_samples / len(chosen))
    if n_samples >= 200:
        assert len(set(chosen % 4)) == 4  # classes that take turns are all met


def test_too_many_channels_to_learn_from_are_refused():
    stacks = np.zeros((1, 2, 3, 2049))
    with pytest.raises(ValueError, match=r"2049 channels.*at most 2048.*'evoked'"):
        learn(stacks)
    assert learn(stacks, PRESETS["evoked"])


def test_only_groups_that_learn_decompose():
    idle = [name for name, group in GROUPS.items() if not getattr(group, "learns", False)]
    idle = [name for name in idle if name not in PRESETS["any_orientation"]]
    assert learn_features(idle, np.array([50]), stacks=None).keys() == {"edition", "rates"}


@pytest.mark.parametrize("n_times", [1, 2, 16, 1000, 10**4, 10**9])
def test_extended_is_small_for_three_channels(n_times):
    learnt = learn_features(EXTENDED, np.array([n_times]), lambda _: [noise(1, 13, 8, 3)])
    assert len(feature_names(EXTENDED, 12, "xyz", learnt)) <= 1000
    assert learnt["bins"][-1, 0] <= max(2.5 / n_times, 0.5 * (n_times < 5)) * 1.2


@pytest.mark.parametrize("cutoffs", ["learn", "track", None])
def test_imf_features_learn_the_same_plain_data(cutoffs):
    X = noise(50, 64, 3)
    emd = VEMDTransformer(cutoffs=cutoffs, features="extended").fit(X)
    apart = IMFFeatures(features="extended").fit(emd.decompose(X))
    other = noise(3, 90, 3, seed=1)
    stored = pickle.loads(pickle.dumps(emd))
    assert_array_equal(stored.transform(other), apart.transform(emd.decompose(other)))
    assert {type(value) for value in emd._learnt.values()} == {int, float, np.ndarray}


def test_new_fits_continue_the_imfs_and_stored_ones_do_not():
    tone = np.cos(2 * np.pi * 3.5 * np.arange(200) / 200 + 0.7)
    stacks = one_imf(tone[None, :, None])
    new, stored = (
        feature_table(stacks, ["frequency"], 200.0, learnt)[0, :2]
        for learnt in (learn(stacks, ["frequency"]), {})
    )
    assert_allclose(new, [3.5, 0], atol=0.03)
    assert stored[1] > 1


@pytest.mark.parametrize("preset", list(PRESETS))
def test_unequal_lengths_give_one_width(preset):
    X = [noise(n_times, 3, seed=n_times) for n_times in (9, 200, 40, 41, 77)]
    emd = VEMDTransformer(cutoffs="learn", features=preset).fit(X)
    table = emd.transform(X)
    assert table.shape == (5, len(emd.get_feature_names_out()))
    assert np.isfinite(table).all()
    assert_array_equal(emd.transform(X[2:3]), table[2:3])


def test_the_logarithm_is_exact_at_the_widest_spread_of_eigenvalues():
    """Sixteen channels that move as one, against a reference in which they do not."""
    training = noise(1, 2, 200, 16)
    stack = noise(1, 2, 200, 1, seed=1) * noise(16, seed=2)
    expected = naive_surveyed.features(stack[0], naive_surveyed.Reference(training))
    for name, (value,) in columns_of(stack, ["tangent"], training).items():
        assert value == pytest.approx(expected[name], abs=2e-9)
