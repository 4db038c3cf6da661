"""What a released version stored opens whole, and gives the results that it gave then."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from sklearn.base import clone
from support import assert_close

from skvemd import Decomposition
from skvemd._time.missing import bridge_gaps
from skvemd.inspection._swaps import split_into_bands

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


def stored(name):
    return pickle.loads((Path(__file__).parent / "stored" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("format_1", 4),
        ("format_1_ends", 3),
        ("format_2", 6),
        ("format_2_track", 2),
        ("format_3", 7),
    ],
)
def test_fitted_transformers(name, count):
    transformers = stored(name)["transformers"]
    assert len(transformers) == count
    for transformer, X, result, names in transformers:
        for copy in (transformer, pickle.loads(pickle.dumps(transformer))):
            np.testing.assert_allclose(copy.transform(X), result, rtol=1e-6, atol=1e-8)
            assert list(copy.get_feature_names_out()) == names


def test_writing_into_the_directions_of_a_stored_transformer_changes_nothing():
    transformer, X, result, _ = stored("format_1_ends")["transformers"][0]
    transformer.directions_[:] = 0.5
    np.testing.assert_allclose(transformer.transform(X), result, rtol=1e-6, atol=1e-8)


def test_a_new_fit_of_an_old_transformer_gets_the_corrections():
    """Its samples are a sweep, rounded values, a rest and a walk."""
    for transformer, X, result, names in stored("format_1_ends")["transformers"]:
        fresh = clone(transformer).fit(X)
        assert list(fresh.get_feature_names_out()) == names
        assert not np.allclose(fresh.transform(X), result, rtol=1e-2)


@pytest.mark.parametrize("name", ["format_1", "format_2", "format_3"])
def test_a_stored_transformer_fills_gaps_as_it_did(name):
    transformer, X, _, _ = stored(name)["transformers"][0]
    transformer.set_params(nan_policy="interpolate")
    hump = np.sin(np.linspace(0, np.pi, X.shape[1]))[:, np.newaxis] + np.zeros(X[:1].shape)
    holed = np.where(hump > 0.95, np.nan, hump)
    as_stored = transformer.decompose(holed).sum(axis=1)
    assert_close(as_stored, bridge_gaps(holed, keeps_range=False), 1e-12)
    assert as_stored.max() > 0.99
    assert clone(transformer).fit(X).decompose(holed).sum(axis=1).max() <= 0.95
    bands = split_into_bands(holed, np.array([X.shape[1]]), np.array([0.1]), None, transformer)
    assert_close(bands.stacks.sum(axis=0).T[:, 0], as_stored[0], 1e-12)


def test_a_new_fit_of_a_stored_tracker_gets_the_new_one():
    """Its samples are a sweep, three notes, a tone in a quiet channel and a skewed wave."""
    for transformer, X, result, names in stored("format_2_track")["transformers"]:
        fresh = clone(transformer).fit(X)
        assert list(fresh.get_feature_names_out()) == names
        assert not np.allclose(fresh.transform(X), result, rtol=1e-2)


@pytest.mark.parametrize(("name", "rate"), [("format_1", None), ("format_2", 50), ("format_3", 50)])
def test_a_decomposition(name, rate):
    signal, result = stored(name)["decomposition"]
    assert isinstance(result, Decomposition)
    np.testing.assert_allclose(result.imfs.sum(axis=0) + result.residue, signal, atol=1e-12)
    assert result.n_sifts.shape == result.converged.shape == result.imfs.shape[:1]
    assert_close(result.reconstruct(), signal, 1e-12)
    assert result.sampling_rate == pytest.approx(rate)


def test_a_followed_line_keeps_its_fundamental():
    _, result = stored("format_3")["decomposition"]
    np.testing.assert_allclose(result.fundamental, 7, atol=0.05)


def test_a_dated_result_keeps_its_index_and_zone():
    values, result = stored("format_3")["dated"]
    index = result.to_frame().index
    assert (index.name, str(index[-1])) == ("when", "2024-04-03 00:00:00+02:00")
    assert result.channel_names == ("x", "y", "z")
    assert_close(result.reconstruct(), values, 1e-12)
