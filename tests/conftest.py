import gc
import os
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from hypothesis import settings

pytest.register_assert_rewrite("support")
matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_configure(config):
    """Set what the workers of xdist, and other new processes, inherit."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):  # they share the cores
        os.environ.setdefault(name, "1")
    if "SKVEMD_TWIN_RESULTS" not in os.environ:  # see `support.once_a_run`
        folder = tempfile.TemporaryDirectory()
        os.environ["SKVEMD_TWIN_RESULTS"] = folder.name
        config.add_cleanup(folder.cleanup)
        config.add_cleanup(lambda: os.environ.pop("SKVEMD_TWIN_RESULTS"))


def pytest_collection_finish():
    """Spare the garbage collector from walking through all imported modules again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def load():
    """Read a file of the real data, or skip the test."""

    def read(name):
        if not os.environ.get("SKVEMD_DATA"):
            pytest.skip("SKVEMD_DATA names no data folder")
        with np.load(Path(os.environ["SKVEMD_DATA"]) / f"{name}.npz") as file:
            return dict(file)

    return read


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def allow_old_matplotlib():
    """Its older releases use names that pyparsing has deprecated, which must fail no test."""
    warnings.filterwarnings("ignore", category=DeprecationWarning, module="matplotlib|pyparsing")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def x(rng):
    return rng.standard_normal((256, 3))


@pytest.fixture
def X():
    return np.random.default_rng(1).standard_normal((6, 64, 3))
