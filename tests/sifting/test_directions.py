import warnings

import numpy as np
import pytest
from support import assert_close

from skvemd import MEMDTransformer, hammersley_directions, memd


@pytest.mark.parametrize("base", [2, 3, 7])
def test_three_channels_follow_the_papers_formula(base):
    expected = []
    for m in range(50):
        z = (
            2
            * sum(
                int(digit) / base ** (j + 1) for j, digit in enumerate(np.base_repr(m, base)[::-1])
            )
            - 1
        )
        phi = 2 * np.pi * m / 50
        expected.append([np.sqrt(1 - z * z) * np.cos(phi), np.sqrt(1 - z * z) * np.sin(phi), z])
    assert_close(hammersley_directions(50, prime_base=base), expected, 1e-14)


def test_one_and_two_channels():
    assert hammersley_directions(64, 1).tolist() == [[1]]
    cosine, sine = hammersley_directions(4, 2).T
    assert_close(np.degrees(np.arctan2(sine, cosine)), [0, 45, 90, 135], 1e-14)


@pytest.mark.parametrize("n_channels", [4, 5, 6, 16, 32, 306])
def test_many_channels_are_isotropic(n_channels):
    for count in [2 * n_channels, 3 * n_channels + 1]:
        sets = [hammersley_directions(count, n_channels, base) for base in (2, 5)]
        assert np.abs(np.subtract(*sets)).max() > 0.1
        for P in sets:
            assert_close(np.linalg.norm(P, axis=1), np.ones(count), 1e-14)
            assert_close(np.linalg.eigvalsh(n_channels * P.T @ P / count), np.ones(n_channels), 0.1)


def test_a_tone_is_found_among_306_channels(rng):
    t = np.arange(200)[:, None]
    tone = np.sin(t) * rng.standard_normal(306)
    result = memd(tone + np.sin(t / 9) * rng.standard_normal(306), n_imfs=1)
    assert np.linalg.norm(result.imfs[0] - tone) < 0.15 * np.linalg.norm(tone)


def test_a_base_near_the_count_warns():
    with pytest.warns(UserWarning, match="prime_base=61"):
        hammersley_directions(64, prime_base=61)
    with warnings.catch_warnings(action="error"):
        hammersley_directions(512, prime_base=79)


def test_callers_cannot_spoil_each_others_directions(X):
    hammersley_directions(8)[:] = 0
    assert hammersley_directions(8).any()
    mine = np.array([[2.0, 0, 0], [0, 1e-200, 0]])
    assert MEMDTransformer(directions=mine).fit(X).directions_.tolist() == [[1, 0, 0], [0, 1, 0]]
    assert mine[0, 0] == 2


@pytest.mark.filterwarnings("ignore:.*cannot see every oscillation")
@pytest.mark.parametrize("n_channels", [1, 2, 3, 4])
def test_rehmans_directions_are_unit_vectors_for_any_count(rng, n_channels):
    X = rng.standard_normal((1, 30, n_channels))
    for count in range(1, 12):
        P = MEMDTransformer(directions="rehman", n_directions=count).fit(X).directions_
        assert_close(np.linalg.norm(P, axis=1), np.ones(len(P)), 1e-14)


def test_very_many_channels_get_their_directions_without_an_svd(monkeypatch):
    monkeypatch.setattr(np.linalg, "svd", None)  # which would take seconds, again and again
    directions = hammersley_directions(2600, 1300)
    np.testing.assert_allclose(np.linalg.norm(directions, axis=1), 1)
    assert np.linalg.eigvalsh(directions.T @ directions).min() > 0.01
