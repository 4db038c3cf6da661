"""What a released version stored opens whole, and gives the results that it gave then."""

import pickle
from pathlib import Path

import numpy as np
import pytest

from skvemd import Decomposition


@pytest.fixture(scope="module")
def stored():
    return pickle.loads((Path(__file__).parent / "stored" / "format_1.pickle").read_bytes())


def test_fitted_transformers(stored):
    assert len(stored["transformers"]) == 4
    for transformer, X, result, names in stored["transformers"]:
        np.testing.assert_allclose(transformer.transform(X), result, rtol=1e-6, atol=1e-8)
        assert list(transformer.get_feature_names_out()) == names


def test_a_decomposition(stored):
    signal, result = stored["decomposition"]
    assert isinstance(result, Decomposition)
    np.testing.assert_allclose(result.imfs.sum(axis=0) + result.residue, signal, atol=1e-12)
    assert result.n_sifts.shape == result.converged.shape == result.imfs.shape[:1]
