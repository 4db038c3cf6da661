"""Print the tables of docs/hilbert.md and docs/selecting.md. It takes a few minutes."""

import numpy as np
from scipy import signal

from skvemd import VEMDTransformer, vemd
from skvemd.hilbert import instantaneous_amplitude
from skvemd.metrics import prd, significance

SIFTINGS = [None, "dyadic", "track"]


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def ends(rng, n_times=256, n_signals=200):
    """Hold a window's amplitude against that in the middle of a signal nine times as long."""
    t = np.arange(-4 * n_times, 5 * n_times)[:, None] / n_times

    def draw(low, high):
        return rng.uniform(low, high, n_signals)

    def wave(cycles):
        return np.exp(2j * np.pi * (cycles + draw(0, 1)))

    noise = np.hstack([vemd(rng.standard_normal(len(t)), n_imfs=4).imfs.T[0] for _ in range(50)])
    families = {
        "Tone of 3 to 5 cycles": wave(draw(3, 5) * t),
        "Sweep": wave(draw(4, 10) * t + draw(10, 30) * t**2),
        "Swelling tone": (1 + 0.5 * wave(draw(0.5, 2) * t).real) * wave(draw(8, 40) * t),
        "Burst": np.exp(-(((t - draw(0, 1)) / draw(0.05, 0.2)) ** 2)) * wave(draw(20, 50) * t),
        "Decay": np.exp(-draw(1, 5) * t) * wave(draw(8, 40) * t),
        "IMFs 1 to 4 of noise": signal.hilbert(noise, axis=0),
    }
    row("", "skvemd", "`scipy.signal.hilbert`")
    for name, long in families.items():
        z = long[4 * n_times : 5 * n_times]
        found = instantaneous_amplitude(z.real), abs(signal.hilbert(z.real, axis=0))
        row(name, *(f"{np.mean(list(map(prd, abs(z).T, a.T))):.1f}" for a in found))


def false_alarms(rng, n_signals=1000):
    """Count the samples of pure noise in which any IMF is significant at a level of 5 %."""
    row("Noise", "Steps × channels", *SIFTINGS)
    for noise, memory in [("white", 0.0), ("red", 0.9)]:
        for n_times, n_channels in [(256, 3), (1000, 1)]:
            white = rng.standard_normal((n_signals, n_times + 200, n_channels))
            X = signal.lfilter([1], [1, -memory], white, axis=1)[:, 200:]
            X = X @ rng.random((n_channels, n_channels))
            stacks = (VEMDTransformer(cutoffs=c, output="imfs").fit_transform(X) for c in SIFTINGS)
            shares = [significance(stack, noise=noise).any(axis=1).mean() for stack in stacks]
            row(noise, f"{n_times} × {n_channels}", *(f"{100 * share:.1f}" for share in shares))


if __name__ == "__main__":
    for table in (ends, false_alarms):
        print(f"\n{table.__doc__}\n")
        table(np.random.default_rng(0))
