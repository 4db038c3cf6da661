"""Signals whose true components are known."""

import numpy as np

from skvemd._input.checks import as_scalar, check_integer
from skvemd._types import Floats

__all__ = ["make_am_fm", "make_paper_signal"]


def make_paper_signal(n_times: int = 1001) -> tuple[Floats, Floats]:
    """Sample Huang and Kunoth's test signal F = X + Y on [0, 1], both ends included.

    Channel c = 1, 2, 3 is ``X = (c + cos 2πct) sin 20πt`` plus ``Y = c sin 4πt``.

    Parameters
    ----------
    n_times : int, default=1001
        The number of samples. The paper does not state its own.

    Returns
    -------
    signal : ndarray of shape (n_times, 3)
        The signal F.
    components : ndarray of shape (2, n_times, 3)
        X, which should come out as the first IMF, and Y.

    Examples
    --------
    >>> from skvemd.datasets import make_paper_signal
    >>> signal, (fast, slow) = make_paper_signal()
    >>> signal.shape
    (1001, 3)
    """
    t = np.linspace(0, 1, check_integer("n_times", n_times, 1))[:, np.newaxis]
    channel = np.array([1.0, 2.0, 3.0])
    fast = (channel + np.cos(2 * np.pi * channel * t)) * np.sin(20 * np.pi * t)
    components = np.stack([fast, channel * np.sin(4 * np.pi * t)])
    return components.sum(axis=0), components


def make_am_fm(
    n_times: int = 1000,
    n_channels: int = 3,
    n_components: int = 2,
    *,
    random_state: int | np.random.Generator | None = None,
) -> tuple[Floats, Floats]:
    """Draw a sum of amplitude- and frequency-modulated oscillations.

    The first component has a period of 15 to 40 samples, and each further one is 3 to 6 times
    slower. In each channel a component has its own phase, and an amplitude of 0.5 to 1.5 that
    swings by up to 40 %. Its frequency is the same in all channels and swings by up to 15 %.
    Both swings take 10 to 30 of its periods.

    Parameters
    ----------
    n_times : int, default=1000
        The number of samples.
    n_channels : int, default=3
        The number of channels.
    n_components : int, default=2
        The number of oscillations.
    random_state : int, Generator or None, default=None
        The seed.

    Returns
    -------
    signal : ndarray of shape (n_times, n_channels)
        The sum.
    components : ndarray of shape (n_components, n_times, n_channels)
        The oscillations, fastest first.

    Examples
    --------
    >>> from skvemd.datasets import make_am_fm
    >>> signal, components = make_am_fm(500, n_channels=6, random_state=0)
    >>> components.shape
    (2, 500, 6)
    """
    t = np.arange(check_integer("n_times", n_times, 1))[:, np.newaxis]
    check_integer("n_channels", n_channels, 1)
    uniform = np.random.default_rng(as_scalar(random_state)).uniform
    carrier, components = 2 * np.pi / uniform(15, 40), []
    for _ in range(check_integer("n_components", n_components, 1, 32)):
        am_phase, phase = uniform(0, 2 * np.pi, (2, n_channels))
        am_slowness, fm_slowness = uniform(10, 30, 2)
        swing = uniform(0, 0.4, n_channels) * np.sin(carrier / am_slowness * t + am_phase)
        drift = np.sin(carrier / fm_slowness * t + uniform(0, 2 * np.pi))
        angle = carrier * t + uniform(0, 0.15) * fm_slowness * drift + phase
        components.append(uniform(0.5, 1.5, n_channels) * (1 + swing) * np.cos(angle))
        carrier /= uniform(3, 6)
    return np.sum(components, axis=0), np.stack(components)
