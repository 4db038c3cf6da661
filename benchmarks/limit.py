"""Hold `n_directions="infinite"` against finitely many directions, inside and at the ends.

    python benchmarks/limit.py

It reads the recordings in the folder SKVEMD_DATA, and takes about a minute.
"""

import numpy as np
from scipy.signal import lfilter
from streaming import series
from timing import noise, print_table

from skvemd import VEMDTransformer, hammersley_directions, vemd
from skvemd.metrics import prd

CUTOFFS = [0.09, 0.04, 0.02, 0.01]
N_STEPS, N_END = 6000, 600  # of each signal, and of those at each end that are not scored
RECORDINGS = ["Muse", "OpenBCI", "RatTheta", "ECGWander", "Seismogram_RJOB", "DroneGyro"]


def signals():
    found = {name: series(name)[-N_STEPS:] for name in RECORDINGS}
    for n_channels in (1, 2, 3, 8):
        white = noise(N_STEPS, n_channels)
        found[f"red noise × {n_channels}"] = lfilter([1], [1, -0.95], white, axis=0)
        found[f"white noise × {n_channels}"] = white
    return found


def worst_error(x, order, **options):
    limit, other = (
        vemd(x, cutoffs=CUTOFFS, derivative_order=order, scale_channels=False, **each).imfs
        for each in ({"n_directions": "infinite"}, options)
    )
    return f"{max(map(prd, other[:, N_END:-N_END], limit[:, N_END:-N_END])):.1f}"


def untied(n_channels, count=2048):
    """The same directions, in an order and with signs that do not follow the mask's phases."""
    steps = np.arange(count)
    directions = (
        np.ones((count, 1)) if n_channels == 1 else hammersley_directions(count, n_channels)
    )
    return directions[steps * 1265 % count] * (-1.0) ** steps[:, np.newaxis]


def inside():
    rows = (
        [
            name,
            *(worst_error(x, 3, n_directions=count) for count in (12, 32, 2048)),
            *(worst_error(x, order, n_directions=2048) for order in (None, 1)),
            *(worst_error(x, order, directions=untied(x.shape[1])) for order in (3, 1)),
        ]
        for name, x in signals().items()
    )
    header = ["12", "32", "2,048", "MEMD", "order 1", "untied", "untied, order 1"]
    print_table(["PRD of the worst IMF from the limit's", *header], rows)


def window_error(x, n_directions, n_times=256):
    """Return the mean PRD of the IMFs of windows, from those of the recording at their steps."""
    steps = np.arange(N_END, len(x) - N_END - n_times, 50)[:, np.newaxis] + np.arange(n_times)
    emd = VEMDTransformer(cutoffs=CUTOFFS, n_directions=n_directions, scale_channels=False)
    whole = emd.fit(x[np.newaxis]).decompose(x[np.newaxis])[0, :-1, steps].transpose(2, 0, 1, 3)
    windows = emd.decompose(x[steps])[:, :-1].swapaxes(0, 1)
    return np.mean(
        [prd(one.ravel(), other.ravel()) for one, other in zip(whole, windows, strict=True)]
    )


def ends():
    errors = {name: [window_error(x, m) for m in (32, "infinite")] for name, x in signals().items()}
    errors["Geometric mean"] = np.exp(np.log(list(errors.values())).mean(axis=0))
    rows = ([name, *(f"{error:.1f}" for error in pair)] for name, pair in errors.items())
    print_table(["PRD in windows of 256 steps", "32 directions", "The limit"], rows)


if __name__ == "__main__":
    inside()
    ends()
