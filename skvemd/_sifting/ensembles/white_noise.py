"""The noise of the trials. A stored transformer draws it again, so the way must never change."""

import numpy as np

from skvemd._types import Floats


def draw_noise(seed: int, channel: int, trials: range, n_times: int) -> Floats:
    """Return Gaussian white noise, (n_trials, n_times). A trial's does not depend on the others.

    Each channel has its own, or what is left of the noise would correlate the channels.

    NumPy promises the stream of PCG64, but not that of `Generator.standard_normal`. So this is Box
    and Muller's transform, with cosine and sine from the tangent of the half angle, which is fast.
    """
    n_pairs = -(-n_times // 2)
    stream = np.random.PCG64([seed, channel]).advance(trials.start * 2 * n_pairs)
    uniform = np.random.Generator(stream).random((len(trials), 2, n_pairs))
    radius, tangent = np.sqrt(-2 * np.log(1 - uniform[:, 0])), np.tan(np.pi * uniform[:, 1])
    shrunk = 2 * radius / (1 + tangent * tangent)
    np.subtract(shrunk, radius, out=uniform[:, 0])
    np.multiply(shrunk, tangent, out=uniform[:, 1])
    return np.ascontiguousarray(uniform.reshape(len(trials), -1)[:, :n_times])
