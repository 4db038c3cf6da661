import multiprocessing
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from support import assert_ctrl_c_stops, stack_of

from skvemd import VEMDTransformer, vemd
from skvemd._sifting.threads import Team, count_threads

BACKENDS = pytest.mark.parametrize("backend", ["loky", "threading", "multiprocessing"])
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


@pytest.mark.parametrize(
    "options", [{}, {"n_noise_channels": 2, "random_state": 0, "direction_weights": "energy"}]
)
def test_any_n_jobs_gives_the_same_batch(rng, options):
    X = rng.standard_normal((150, 41, 3))
    expected = VEMDTransformer(**options).fit_transform(X)
    for n_jobs in [2, 7, -1]:
        np.testing.assert_array_equal(
            VEMDTransformer(n_jobs=n_jobs, **options).fit_transform(X), expected
        )


def test_any_n_jobs_gives_the_same_long_recording(rng):
    x = rng.standard_normal((30_000, 3))
    expected = stack_of(vemd(x, n_imfs=9, n_directions=16))
    np.testing.assert_array_equal(stack_of(vemd(x, n_imfs=9, n_directions=16, n_jobs=2)), expected)
    emd = VEMDTransformer(n_imfs=9, n_directions=16, n_jobs=3, output="imfs")
    np.testing.assert_array_equal(emd.fit_transform(x[None])[0], expected)


@BACKENDS
def test_back_ends_agree_alone_and_in_a_grid_search(X, backend):
    def scores(n_jobs):
        pipeline = make_pipeline(VEMDTransformer(n_jobs=n_jobs), RidgeClassifier())
        grid = {"vemdtransformer__derivative_order": [2, 3]}
        search = GridSearchCV(
            pipeline, grid, cv=3, n_jobs=n_jobs, scoring=margin, error_score="raise"
        )
        return search.fit(X, np.arange(6) % 2).cv_results_["mean_test_score"]

    table, expected = VEMDTransformer().fit_transform(X), scores(1)
    with joblib.parallel_config(backend):
        np.testing.assert_array_equal(VEMDTransformer(n_jobs=2).fit_transform(X), table)
        np.testing.assert_allclose(scores(2), expected, rtol=1e-10)


def margin(pipeline, X, y):
    return np.mean(pipeline.decision_function(X) * (2 * y - 1))


def test_threads_share_one_fitted_estimator(X):
    emd = VEMDTransformer().fit(X)
    batches = [X[: 1 + i % 6, : 64 - i] for i in range(24)]
    with ThreadPoolExecutor(6) as pool:
        for found, batch in zip(pool.map(emd.transform, batches), batches, strict=True):
            np.testing.assert_array_equal(found, emd.transform(batch))


def test_a_team_works_side_by_side_and_passes_errors_on():
    team, both_there = Team(2), threading.Barrier(2, timeout=60)
    assert sorted(team.map(lambda _: both_there.wait(), [0, 1])) == [0, 1]
    with pytest.raises(ZeroDivisionError):
        team.map(lambda n: 1 / n, [1, 0, 2])
    team.dismiss()


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_verbose_shows_a_bar_over_samples(X, capsys, n_jobs):
    VEMDTransformer(n_jobs=n_jobs).fit_transform(X)
    assert capsys.readouterr() == ("", "")
    VEMDTransformer(n_jobs=n_jobs, verbose=True).fit_transform(X)
    assert "6/6" in capsys.readouterr().err


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("shape", [(1, 500, 3), (1, 50_000, 3), (200, 128, 3)])
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_ends_hours_of_work_and_its_threads(rng, shape, n_jobs):
    X = rng.standard_normal(shape)
    VEMDTransformer().fit_transform(X[:1, :99])  # compile
    emd = VEMDTransformer(n_directions=1000, stop="fixed", max_sifts=100_000, n_jobs=n_jobs).fit(X)
    assert_ctrl_c_stops(lambda: emd.transform(X), patience=60)


def count_threads_at_work(n_jobs, n_threads=2):
    """Transform with an envelope that lets no thread pass until so many have come."""
    seen, all_there = set(), threading.Barrier(n_threads, timeout=30)

    def envelope(knot_times, knot_values, times):
        if threading.get_ident() not in seen:
            seen.add(threading.get_ident())
            all_there.wait()
        return np.interp(times, knot_times, knot_values)

    emd = VEMDTransformer(
        envelope=envelope, n_imfs=1, n_directions=2, max_sifts=1, output="imfs", n_jobs=n_jobs
    )
    with warnings.catch_warnings(action="error", category=UserWarning):
        emd.fit_transform(np.random.default_rng(0).standard_normal((4, 32, 1)))
    return len(seen), count_threads(n_jobs)


def test_the_n_jobs_of_parallel_config_takes_effect():
    assert count_threads_at_work(None, 1) == (1, 1)
    with joblib.parallel_config(n_jobs=2):
        assert count_threads_at_work(None) == (2, 2)
        assert count_threads_at_work(1, 1) == (1, 1)
    with joblib.parallel_config("threading", n_jobs=2):
        assert count_threads_at_work(None) == (2, 2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_worker_of_a_pool_gets_its_threads_without_a_warning():
    count_threads_at_work(2)  # compile
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(count_threads_at_work, [2]) == (2, 2)
