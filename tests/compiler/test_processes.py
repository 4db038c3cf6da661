"""What needs a new interpreter, or a limit on the whole process."""

import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, run_python

from skvemd import VEMDTransformer, hammersley_directions, vemd


def test_importing_loads_no_optional_package_and_plotting_says_what_it_needs():
    code = """
import sys, numpy, skvemd
skvemd.VEMDTransformer().fit_transform(numpy.sin(numpy.arange(300.0)).reshape(1, 100, 3))
print(sorted({"cvxpy", "matplotlib"} & set(sys.modules)))
sys.modules["matplotlib"] = None
try:
    import skvemd.plotting
except ImportError as error:
    print(error)
"""
    loaded, error = run_python("-c", code).splitlines()
    assert loaded == "[]"
    assert "extra 'plot'" in error


def test_the_kernels_pass_with_bounds_checks_on():
    modules = [
        "sifting/test_laws.py",
        "kernels/test_fast_path.py",
        "kernels/test_one_channel.py",
        "sifting/test_guard.py",
        "sifting/test_ends.py",
        "sifting/test_ensembles.py::test_it_sums_to_the_input_and_scales_with_each_channel",
        "sifting/masks/test_laws.py",
        "sifting/masks/test_limit.py",
        "denoising/test_shrinkage.py",
        "features/test_periodogram.py",
        "features/test_table.py",
        "time/test_times.py",
        "input/test_values.py",  # last, to count the signatures that all the others left
    ]
    checked = {"NUMBA_BOUNDSCHECK": "1"}
    arguments = ["-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", "-k", "not a_long_signal"]
    assert (
        "passed" in run_python(*arguments, *modules, cwd=ROOT / "tests", **checked).splitlines()[-1]
    )


def test_the_kernels_mean_the_same_without_the_jit(capsys):
    """The vectors of `simd` then run as their NumPy definitions."""
    code = """
import numpy, skvemd
x = numpy.random.default_rng(0).standard_normal((90, 5))
x[30:60] = 0
for order, stop in [(None, "rehman"), (1, "fixed"), (2, "rilling"), (3, "rilling")]:
    result = skvemd.vemd(x, n_imfs=2, n_directions=6, derivative_order=order, stop=stop)
    print(*result.imfs[:, ::9].ravel())
for n_channels in [1, 3]:
    print(*skvemd.vemd(x[:, :n_channels], n_imfs=2, n_directions=6).imfs.ravel())
print(*skvemd.vemd(x[:40], cutoffs="track", n_directions=2, max_sifts=2).imfs.ravel())
print(*skvemd.vemd(x[:70, :2], cutoffs=[0.2, 0.03], n_directions="infinite").imfs.ravel())
for few, features in [(x[:41, :3], "default"), (x[:41, :1], "extended")]:
    emd = skvemd.VEMDTransformer(cutoffs=[0.2, 0.01], features=features, n_directions=2)
    print(*emd.fit_transform(few[None]).round(6).ravel())
print(*skvemd.denoise(x[:33, :2]).ravel(), *skvemd.denoise(x[:, 0]))
print(*skvemd.ceemdan(x[:, 0], n_imfs=2, n_trials=2, random_state=0).imfs.ravel())
"""
    plain = run_python("-c", code, NUMBA_DISABLE_JIT="1").split()
    exec(code, {})
    compiled = capsys.readouterr().out.split()
    assert list(map(float, plain)) == pytest.approx(list(map(float, compiled)), abs=1e-9)


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limit on address space")
def test_limits_refuse_before_allocating():
    import resource

    small, zeros = np.zeros((2, 10_000, 3)), lambda *shape: np.broadcast_to(np.float32(0), shape)
    calls = [
        lambda: hammersley_directions(10**10),
        lambda: hammersley_directions(10**5, 10**4),
        lambda: vemd(small[0], n_imfs=10**9),
        lambda: vemd(small[0], max_sifts=10**9),
        lambda: vemd(small[0], n_noise_channels=10**9),
        lambda: vemd(zeros(10**10, 3)),
        lambda: vemd(zeros(10**6, 3), solver="cvxpy"),
        lambda: vemd(zeros(10**6, 3), envelope="optimal"),
        lambda: VEMDTransformer().fit(zeros(1, 10**10, 3)),
        lambda: VEMDTransformer(output="imfs").fit(zeros(10**7, 10_000, 3)),
        lambda: VEMDTransformer().fit(small).decompose(zeros(10**7, 10_000, 3)),
        lambda: VEMDTransformer().fit(small).transform(zeros(10**9, 100, 3)),
    ]
    before = resource.getrlimit(resource.RLIMIT_AS)
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**28, before[1]))
    try:
        for call in calls:
            with pytest.raises(ValueError, match="over the limit"):
                call()
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
