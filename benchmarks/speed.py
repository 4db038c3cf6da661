"""Time skvemd against its peers and against itself, and print Markdown tables of ratios.

    python benchmarks/speed.py

It needs the extra "benchmarks" and an idle machine, and takes about five minutes.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from statistics import geometric_mean

import modewise
import numpy as np
import obspy
import pysdkit
from timing import (
    AS_PEERS,
    MEMD_M,
    WORK,
    compare_threads,
    duration,
    interleaved,
    noise,
    print_machine,
    print_table,
)

from skvemd import (
    MEMDTransformer,
    VEMDTransformer,
    hammersley_directions,
    local_mean,
    memd,
    vemd,
)
from skvemd._compiler.jit import kernel
from skvemd._kernels.extrema import project_signs, take_steps
from skvemd._kernels.knots import allocate_knots
from skvemd._kernels.workspace import describe_method
from skvemd.datasets import make_paper_signal


def as_stack(modes):
    return np.transpose(modes.modes, (0, 2, 1))[::-1]


def modewise_fixed(X):
    options = {"num_directions": 64, "stop": "fixed", "siftings": 10, "max_imfs": 4}
    return np.stack([as_stack(modewise.memd(x.T.copy(), 1.0, **options)) for x in X])


def memd_m(x):
    result = memd(x, **MEMD_M)
    return np.concatenate([result.imfs, result.residue[None]])


def check_same(ours, theirs):
    difference = (
        np.abs(ours - theirs).max() / np.abs(theirs).max() if ours.shape == theirs.shape else np.inf
    )
    if not difference < 1e-8:
        sys.exit(f"The IMFs differ by {difference:.0e}, so the times cannot be compared.")
    return f"{difference:.0e}"


@kernel
def only_signs(modes, axes, knots):
    """The floor: 40 sifts that project and compare signs, and do nothing else."""
    for sample in range(len(modes)):
        mode = modes[sample]
        for _ in range(40):
            take_steps(mode, 0, mode.shape[1], False, 0.0, knots.steps)
            for group in range(len(axes)):
                project_signs(
                    knots.steps, mode.shape[1] - 1, axes[group], knots.rising, knots.falling
                )


def against_modewise():
    cases = {
        "1000 × 3": noise(1, 1000, 3),
        "10,000 × 3": noise(1, 10_000, 3),
        "30 windows of 128 × 3": noise(30, 128, 3),
        "1000 × 16": noise(1, 1000, 16),
        "Seismogram, 3000 × 3": np.column_stack([trace.data for trace in obspy.read()])[None],
    }
    rows, ratios = [], {}
    for name, X in cases.items():
        ours, vector = (
            partial(cls(output="imfs", **WORK | AS_PEERS).fit_transform, X)
            for cls in (MEMDTransformer, VEMDTransformer)
        )
        axes = describe_method(hammersley_directions(64, X.shape[2])).axes
        floor = partial(
            only_signs, X.swapaxes(1, 2).copy(), axes, allocate_knots(*X.shape[1:], False)
        )
        difference = check_same(ours(), modewise_fixed(X))
        floor()
        theirs, own, third, least = interleaved(
            [partial(modewise_fixed, X), ours, vector, floor], 5
        )
        ratios[name] = theirs / own
        times = [duration(theirs), duration(own), f"**{theirs / own:.0f}×**"]
        rows.append([name, *times, difference, f"{least / own:.0%}", f"{third / own:.1f}×"])
    mean = geometric_mean(ratios.values())
    header = [
        "Input",
        "modewise",
        "MEMD",
        "Speed-up",
        "IMFs differ by",
        "Share of the floor",
        "VEMD / MEMD",
    ]
    print_table(header, [*rows, ["Geometric mean", "", "", f"**{mean:.0f}×**", "", "", ""]])


def one_channel():
    work = {name: WORK[name] for name in ["n_imfs", "stop", "max_sifts"]}
    textbook = work | {"boundary": "mirror", "limit_overshoot": False}

    def peer(X):
        options = {"stop": "fixed", "siftings": 10, "max_imfs": 4}
        return np.stack([modewise.emd(x[None], 1.0, **options).modes for x in X])

    def ours(X, options):
        if len(X) == 1:
            return memd(X[0], **options).imfs
        return MEMDTransformer(output="imfs", **options).fit_transform(X)[:, :4]

    rows = []
    for name, X in {
        "256 steps": noise(1, 256),
        "1,000 steps": noise(1, 1000),
        "100,000 steps": noise(1, 100_000),
        "a batch of 200 × 1,000": noise(200, 1000),
    }.items():
        calls = [partial(peer, X), partial(ours, X, textbook), partial(ours, X, work)]
        expected, found, _ = (call().reshape(len(X), -1, X.shape[1]) for call in calls)
        difference = check_same(found, expected[:, :0:-1])
        theirs, own, default = interleaved(calls, 200 if X.size <= 1000 else 7)
        ratios = [f"**{theirs / own:.1f}×**", difference, f"{theirs / default:.1f}×"]
        rows.append([name, duration(theirs), duration(own), *ratios])
    header = ["One channel", "modewise", "MEMD", "Speed-up", "IMFs differ by"]
    print_table([*header, "With the default ends and guard"], rows)


def against_default_rules():
    """The number of sifts depends on the signal, and so does the speed-up. So take several."""
    peers = {
        "modewise": (lambda x: as_stack(modewise.memd(x.T.copy(), 1.0)), 8, 5),
        "PySDKit": (lambda x: pysdkit.MEMD().fit_transform(x.T.copy()), 2, 1),
    }
    rows = []
    for name, (peer, n_signals, n_rounds) in peers.items():
        seconds, differences = [], []
        for x in noise(n_signals, 500, 3):
            differences.append(check_same(memd_m(x)[:6], peer(x)[:6]))  # PySDKit's slowest differ
            seconds.append(interleaved([partial(peer, x), partial(memd_m, x)], n_rounds))
        theirs, own = np.array(seconds).T
        ratios = theirs / own
        speed_up = f"**{geometric_mean(ratios):.0f}×** ({ratios.min():.0f} to {ratios.max():.0f})"
        times = duration(theirs.mean()), duration(own.mean())
        rows.append([f"{name}, {n_signals} signals", *times, speed_up, max(differences, key=float)])
    print_table(["500 × 3, default rule", "Peer", "MEMD", "Speed-up", "IMFs differ by"], rows)


def two_threads():
    windows, recording = noise(400, 128, 3), noise(50_000, 3)
    calls = {
        "400 windows of 128 × 3, all defaults": lambda n: VEMDTransformer(n_jobs=n).fit_transform(
            windows
        ),
        "50,000 × 3, MEMD": lambda n: memd(recording, n_jobs=n, **WORK).imfs,
        "50,000 × 3, VEMD": lambda n: vemd(recording, n_jobs=n, **WORK).imfs,
        "50,000 × 3, all defaults": lambda n: vemd(recording, n_jobs=n).imfs,
    }
    compare_threads(calls, 21)


def explicit_options():
    default = partial(local_mean, make_paper_signal()[0])
    options = [{"envelope": kind} for kind in ["pchip", "akima", "optimal"]]
    options += [{"derivative_order": 4}, {"derivative_order": 5}, {"solver": "cvxpy"}]
    for option in [{}, *options]:
        default(n_directions=4, **option)
    slow = interleaved([partial(default, **option) for option in options], 1)
    (fast,) = interleaved([default], 200)
    names = [
        "`{}={!r}`".format(*each).replace("'", '"') for option in options for each in option.items()
    ]
    print_table(
        ["One local mean of the paper's signal", "Time", "Against the default"],
        [
            [name, duration(seconds), f"{float(f'{seconds / fast:.2g}'):,.0f}×"]
            for name, seconds in zip(["default", *names], [fast, *slow], strict=True)
        ],
    )


def start_up():
    imports = "import numba, scipy, sklearn.base"
    result = (
        "import numpy, skvemd; X = numpy.random.default_rng(0).random((4, 128, 3));"
        "skvemd.VEMDTransformer().fit_transform(X);"
    )
    with tempfile.TemporaryDirectory() as cache:

        def python(code):
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}
            return subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)

        (first,) = interleaved([partial(python, result)], 1)
        base, later = interleaved([partial(python, imports), partial(python, result)], 5)
    rows = [
        ["the first ever, which compiles", duration(first - base)],
        ["any later one", duration(later - base)],
    ]
    print_table(
        ["A new process, to its first result", "Beyond importing scikit-learn, SciPy and numba"],
        rows,
    )


if __name__ == "__main__":
    print_machine("modewise", "pysdkit")
    for section in [
        against_modewise,
        one_channel,
        against_default_rules,
        two_threads,
        explicit_options,
        start_up,
    ]:
        section()
