"""Choose how wide a band to take around a line, from the spectrum of its complex amplitude.

A wider band follows more of the line's changes, and lets in more of everything else. To weigh the
two, the power at each offset from the line is split into the line's own and noise:

- Within a few bins of the search's window, all that rises above the floor is the line's. But a
  peak on one side only is another line, since modulation shows on both.
- Further out may lie other lines. A change of amplitude is in phase with the carrier, while noise
  and other lines put as much power in quadrature. So the noise is twice the power in quadrature.
- A slight regular wobble of the frequency is in quadrature too. It shows as a pair of peaks at the
  same small offset on both sides, and these are the line's.
"""

import numpy as np
from scipy import fft

from skvemd._lines.baseband import carrier_of
from skvemd._lines.clarity import ENOUGH_CYCLES
from skvemd._lines.smoothing import least_error_bandwidth
from skvemd._lines.spectrogram import SILENCE, Complexes, faded_ends, squared
from skvemd._types import Floats

NEAR_BINS = 4  # on each side: twice as far as the search's window spreads a steady line
FLOOR_REACH = 3  # a floor is a median over so many times the offsets that the line may fill
MEAN_OVER_MEDIAN = 1.19  # of the summed power of two bins of noise
PEAK = 10  # times the floor. Noise does not reach it on both sides at once.
FADED = 0.05  # of the signal at each end, against the leakage of strong lines far away


def choose_bandwidths(signal: Floats, fundamental: Floats, orders: Floats, window: int) -> Floats:
    """Return a full width for each of the falling orders, found with this `window`.

    A band reaches at most halfway to the next order, to zero, or to the next whole multiple of the
    fundamental, which may hold a line that was not asked for.
    """
    steps = -np.diff(np.r_[np.inf, orders, 0.0])
    rooms = np.minimum(steps[:-1], steps[1:]).clip(max=1.0) * fundamental.mean()
    pairs = zip(orders, rooms, strict=True)
    return np.array([_choose(signal, order * fundamental, window, room) for order, room in pairs])


def _choose(signal: Floats, frequency: Floats, window: int, widest: float) -> float:
    """Return the full width, up to `widest`, that leaves the least error in the line's wave."""
    n_fft = fft.next_fast_len(signal.shape[1])
    n_near = int(NEAR_BINS * n_fft / window) + 1
    n_wobble = int(frequency.mean() * n_fft / ENOUGH_CYCLES) + 1
    n_offsets = min(max(int(widest * n_fft), FLOOR_REACH * n_near), n_fft // 2) + 1
    turn = carrier_of(frequency).conj() * (frequency < 0.5)
    taper = faded_ends(len(turn), FADED * len(turn))

    power, noise = np.zeros((2, n_offsets))
    for channel in signal:
        upper, lower = _sidebands(channel * turn, taper, n_fft, n_offsets)
        both = squared(upper) + squared(lower)
        level = both[:n_near].sum() + SILENCE  # so that no channel counts more for being loud
        power += both / level
        noise += _noise(upper, lower, n_near, n_wobble) / level
    outside = slice(int(widest * n_fft / 2) + 1, None)
    noise[outside] = power[outside]
    return least_error_bandwidth(power, noise, n_fft, widest)


def _sidebands(
    baseband: Complexes, taper: Floats, n_fft: int, n_offsets: int
) -> tuple[Complexes, Complexes]:
    """Return the spectrum above a line, and the conjugate of that below, without its steady part.

    Both are turned so that they are equal where only the amplitude changes.
    """
    steady = baseband @ taper / taper.sum()
    spectrum = fft.fft((baseband - steady) * taper, n_fft) * np.exp(-1j * np.angle(steady))
    return spectrum[:n_offsets], spectrum[-np.arange(n_offsets)].conj()


def _noise(upper: Complexes, lower: Complexes, n_near: int, n_wobble: int) -> Floats:
    """Return the part of |upper|² + |lower|² that is not the line's, by the three rules above."""
    above, below = squared(upper), squared(lower)

    def floor(n_offsets: int) -> float:
        return MEAN_OVER_MEDIAN * float(np.median((above + below)[: FLOOR_REACH * n_offsets]))

    noise = squared(upper - lower)
    pairs = np.flatnonzero(np.minimum(above, below)[:n_wobble] > PEAK * floor(n_wobble))
    noise[pairs] = np.minimum(noise, np.abs(above - below))[pairs]
    noise[:n_near] = floor(n_near)
    weaker, stronger = np.sort([above[:n_near], below[:n_near]], axis=0)
    lone = np.flatnonzero(stronger > PEAK * (weaker + floor(n_near)))
    noise[lone] = stronger[lone]
    return noise
