"""The feature table as a whole: its twin, its names, and the laws that it obeys."""

import re
from concurrent.futures import ThreadPoolExecutor

import naive_features
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.preprocessing import StandardScaler

from skvemd._features import feature_names, feature_table, resolve_groups
from skvemd._features.catalogue import GROUPS, PRESETS
from skvemd._features.group import Group
from skvemd._sifting.slots import auto_n_imfs

ALL = tuple(name for name, group in GROUPS.items() if isinstance(group, Group))
DEFAULT = resolve_groups("default")
SHAPES = st.tuples(st.integers(2, 7), st.integers(2, 10), st.integers(1, 70), st.integers(1, 10))
seeded = settings(derandomize=True, deadline=None, max_examples=40, database=None)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def names_of(stacks, groups=ALL):
    channels = [f"ch{c}" for c in range(stacks.shape[-1])]
    return np.array(feature_names(groups, stacks.shape[1] - 1, channels, {}))


def awkward_stacks():
    """An absent IMF, a dead channel, a constant one, two equal ones and a flat end."""
    stacks = noise(12, 4, 60, 5)
    stacks[:, 2] = 0
    stacks[..., 1] = 0
    stacks[..., 2] = 1e-17 * stacks[..., 2]
    stacks[:, -1, :, 2] += 0.7
    stacks[..., 4] = stacks[..., 3]
    stacks[:, -1, 40:] -= stacks.sum(axis=1)[:, 40:]
    return stacks


@pytest.mark.parametrize(
    ("n_imfs", "n_times", "n_channels"), [(3, 128, 3), (1, 5, 2), (2, 101, 1), (2, 30, 9)]
)
def test_every_column_equals_its_slow_twin(n_imfs, n_times, n_channels):
    stacks = noise(2, n_imfs + 1, n_times, n_channels)
    stacks[:, 1:] = stacks[:, 1:].cumsum(axis=2)
    for stack, row in zip(stacks, feature_table(stacks, ALL, 50.0), strict=True):
        expected = naive_features.features(stack, 50.0)
        assert dict(zip(names_of(stacks), row, strict=True)) == pytest.approx(expected, abs=1e-8)


def test_groups_come_in_the_order_given_and_do_not_affect_each_other():
    stacks, groups = noise(3, 3, 40, 3), ALL[::-1]
    apart = np.hstack([feature_table(stacks, [group], 1.0) for group in groups])
    assert_array_equal(feature_table(stacks, groups, 1.0), apart)


@seeded
@given(SHAPES)
def test_a_row_does_not_depend_on_its_chunk_and_the_stacks_are_kept(shape):
    stacks = noise(*shape)
    table = feature_table(stacks, ALL, 1.0)
    assert_array_equal(stacks, noise(*shape))
    assert table.shape == (len(stacks), len(set(names_of(stacks))))
    for chunk in (slice(0, 1), slice(1, None), slice(-1, None)):
        assert_array_equal(feature_table(stacks[chunk], ALL, 1.0), table[chunk])


def test_threads_agree():
    stacks = noise(8, 4, 64, 3)
    with ThreadPoolExecutor(4) as pool:
        tables = list(pool.map(lambda _: feature_table(stacks, ALL, 1.0), range(8)))
    assert_array_equal(tables, [feature_table(stacks, ALL, 1.0)] * 8)


@settings(seeded, max_examples=150)
@given(
    arrays(
        np.float64,
        st.tuples(st.just(1), st.integers(2, 3), st.integers(1, 9), st.integers(1, 4)),
        elements=st.floats(allow_nan=False, allow_infinity=False),
    ),
    st.sampled_from([1e-300, 1.0, 1e300]),
)
def test_finite_for_any_finite_stack(stacks, sampling_rate):
    assert np.isfinite(feature_table(stacks, ALL, sampling_rate)).all()


@pytest.mark.parametrize("n_times", [1, 2, 3, 4, 7, 41])
@pytest.mark.parametrize("value", [0.0, 5e-324, -3.0, 1.7e308])
def test_finite_for_constants(n_times, value):
    stacks = np.zeros((2, 3, n_times, 3))
    stacks[0, -1] = stacks[1] = value
    assert np.isfinite(feature_table(stacks, ALL, 1.0)).all()


@pytest.mark.parametrize("scale", [1e-300, 1e-13, 1e12, 1e300])
def test_units_only_shift_logarithms_and_scale_levels(scale):
    stacks = awkward_stacks()
    names, table = names_of(stacks), feature_table(stacks, ALL, 1.0)
    scaled = feature_table(stacks * scale, ALL, 1.0)
    for index, name in enumerate(names):
        if "_log_" in name:
            scaled[:, index] -= (2 if name.endswith("energy") else 1) * np.log(scale)
        elif re.search("_(level|deviation|slope|value|bend)$", name) and "relative" not in name:
            scaled[:, index] /= scale
    assert_allclose(scaled, table, atol=1e-9)


@pytest.mark.parametrize("standardise", [False, True])
def test_a_scaler_finds_no_rounding_error_to_blow_up(standardise):
    stacks = awkward_stacks()
    if standardise:
        signal = stacks.sum(axis=1)[..., [0, 3, 4]]
        stacks[:, -1][..., [0, 3, 4]] -= signal.mean(axis=1, keepdims=True)
        stacks[..., [0, 3, 4]] /= signal.std(axis=1)[:, None, None]
    volts, tesla = (
        StandardScaler().fit_transform(feature_table(stacks * unit, ALL, 1.0))
        for unit in (1.0, 1e-13)
    )
    assert_allclose(tesla, volts, atol=1e-6)


def test_an_offset_moves_only_the_levels():
    stacks = awkward_stacks()
    table = feature_table(stacks, ALL, 1.0)
    stacks[:, -1] -= 1000
    is_level = np.array(
        [bool(re.fullmatch(".*_level|residue_.*_latest_value", name)) for name in names_of(stacks)]
    )
    assert_allclose(feature_table(stacks, ALL, 1.0), table - 1000 * is_level, atol=1e-8)


def test_the_sampling_rate_scales_only_frequencies_and_the_trend():
    stacks = noise(2, 3, 50, 2)
    per_second = [
        name.endswith(("frequency", "bandwidth", "ch0_slope", "ch1_slope"))
        for name in names_of(stacks)
    ]
    expected = feature_table(stacks, ALL, 1.0) * np.where(per_second, 250, 1)
    assert_allclose(feature_table(stacks, ALL, 250.0), expected)


@pytest.mark.parametrize(("n_times", "n_channels"), [(100_003, 2), (20, 306)])
def test_long_and_wide_stacks(n_times, n_channels):
    stacks = noise(1, 3, n_times, n_channels)
    table = feature_table(stacks, ALL, 1.0)
    assert table.shape == (1, len(names_of(stacks)))
    assert np.isfinite(table).all()


def test_the_default_table_is_small_and_linear_in_channels():
    def width(n_times, n_channels):
        channels = list(map(str, range(n_channels)))
        return len(feature_names(DEFAULT, auto_n_imfs(n_times), channels, {}))

    assert max(width(10**power, 3) for power in range(13)) <= 1000
    assert width(128, 240) - width(128, 140) == 10 * (width(128, 20) - width(128, 10))


def test_auto_n_imfs_starts_at_one_and_never_falls():
    counts = [auto_n_imfs(n_times) for n_times in range(1, 5000)]
    assert counts[0] == 1
    assert counts == sorted(counts)


def test_resolve_groups():
    assert resolve_groups("shape") == ("shape",)
    assert resolve_groups(["trend", "energy"]) == ("trend", "energy")
    assert resolve_groups(("default", "polarisation")) == (*DEFAULT, "polarisation")
    assert resolve_groups(["signal", "default"]) == (*DEFAULT[5:], *DEFAULT[:5])
    assert not GROUPS.keys() & PRESETS.keys()


@pytest.mark.parametrize(
    ("features", "error", "message"),
    [
        ("enrgy", ValueError, "unknown group 'enrgy'.*'energy'"),
        ([], ValueError, "empty"),
        (["trend", "trend"], ValueError, "'trend' more than once"),
        (["default", "energy"], ValueError, "'energy' more than once"),
        (["evoked", "evoked"], ValueError, "preset 'evoked' more than once"),
        (None, TypeError, "list of group names"),
        ({"energy"}, TypeError, "list of group names"),
        ([["energy"]], TypeError, "list of group names"),
    ],
)
def test_bad_groups_are_refused(features, error, message):
    with pytest.raises(error, match=message):
        resolve_groups(features)
