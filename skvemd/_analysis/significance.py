"""Which IMFs hold something that noise would not.

Sifting chooses each IMF's band by looking at the data, and tracked masks even seek out the peaks
of the noise. So the test is not made on the IMFs. It searches the signal, their sum, for a tile of
time and frequency with too much energy, and allows for every tile that it might have found. That
holds its level however the signal was sifted. Only then does it ask which IMFs fill such tiles.

A tile is a run of neighbouring cosine coefficients of a block of time. Those of white Gaussian
noise are independent, so a tile's share of the whole energy has a beta distribution.

Bridged steps are no evidence, and count as zero. A tile then holds at most the share that it would
of a signal as long as the known steps, so the level still holds.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft, special

from skvemd._analysis.numeric import peak_of, ratio
from skvemd._input.checks import check_choice, check_positive
from skvemd._types import Floats

DEFAULT_LEVEL = 0.05
_MIN_TIMES = 8  # in a shorter signal nothing is significant
_SHORTEST_BLOCK = 32  # in shorter ones a single outlier would count as a burst
_ROUNDING = 1e-6  # of the signal's spread: what is fainter is no evidence
_MEDIAN_EFFICIENCY = 0.3  # a median of n squares is as steady as a mean of this share of them
_TAPER = 0.15  # of the length at each end, which keeps a strong tone's spectrum narrow
_TOO_SLOW_FOR_TONES = 2  # coefficients, which hold up to one cycle
_PEAK = 9.0  # times the red spectrum; what is higher is no part of it


class Noise(NamedTuple):
    """What an IMF is tested against."""

    is_red: bool
    level: float


def check_noise(noise: object, level: object) -> Noise:
    """Check the arguments `noise` and `level`."""
    is_red = check_choice("noise", noise, ["white", "red"]) == "red"
    chance = check_positive("level", level)
    if not 1e-12 <= chance <= 0.5:
        raise ValueError(
            "level is the chance of a false alarm, such as 0.05, and must lie between 1e-12 and "
            f"0.5; got {level}."
        )
    return Noise(is_red, chance)


def significant_imfs(
    stack: NDArray[Any], noise: Noise, bridged: NDArray[np.bool_] | None = None
) -> NDArray[np.bool_]:
    """Test the IMFs of one finite (n_imfs + 1, n_times, n_channels) stack.

    `bridged` marks, as (n_times, n_channels), the values that were filled in.
    """
    found = np.zeros(len(stack), dtype=np.bool_)
    if stack.shape[1] < _MIN_TIMES:
        return found[:-1]
    peak = peak_of(stack, (0, 1))
    signal = np.zeros(stack.shape[:0:-1])
    for slot in stack:
        signal += ratio(slot, peak).T
    varies = np.ptp(signal, axis=1) > 1e-14
    if not varies.any():
        return found[:-1]
    signal = signal[varies]
    known = np.ones(signal.shape, np.bool_) if bridged is None else ~bridged.T[varies]
    is_joint = not noise.is_red and bool((known == known[0]).all())
    memory = None
    if noise.is_red:
        memory, known = (
            _lag_one_correlation(signal, _TOO_SLOW_FOR_TONES),
            known[:, 1:] & known[:, :-1],
        )
    whiten = _whitener(signal, known, memory, is_joint)
    sources = whiten(signal)

    scan = _Scan(known[: len(sources)], is_joint, noise.level)
    strongest = scan.strongest_tile(sources)
    if strongest is None:
        return found[:-1]
    # Peaks of red noise itself can be taken for tones, and make it look too white; bridges make it
    # look too red. So a fit that counts every peak and no bridge must find something too.
    if noise.is_red:
        if known.all():
            memory = _lag_one_correlation(signal, stack.shape[1])
        else:
            memory = _correlation_of_pairs(signal, known)
        if scan.strongest_tile(_whitener(signal, known, memory, False)(signal)) is None:
            return found[:-1]
    exceeds = scan.detector(sources)
    shares = np.empty(len(stack))
    for k, slot in enumerate(stack):
        part = whiten(ratio(slot, peak).T[varies])
        found[k], shares[k] = exceeds(part), strongest.energy(part * scan.known)
    found[shares.argmax()] = True  # also if it has to share that tile with its neighbours
    return found[:-1]


def _whitener(
    signal: Floats, known: NDArray[np.bool_], memory: Floats | None, is_joint: bool
) -> Callable[[Floats], Floats]:
    """Return a function that turns (n_channels, n_times) noise into white *sources*.

    `memory` is each channel's ρ for red noise, or None for white. Each source has an energy of 1
    over its `known` steps.

    With `is_joint` the sources are the principal components. That is valid for white noise, whose
    components point in uniformly random directions whatever the covariance of its channels. It is
    not for red noise, or for channels with different gaps; there each channel is a source.
    """

    def innovations(rows: Floats) -> Floats:
        return _centred(rows if memory is None else rows[:, 1:] - memory * rows[:, :-1], known)

    rows = innovations(signal) * known
    norms = np.linalg.norm(rows, axis=1, keepdims=True)
    if not is_joint or not norms.all():
        return lambda part: ratio(innovations(part), norms)
    rows /= norms
    variances, axes = np.linalg.eigh(rows @ rows.T)
    real = variances > _ROUNDING**2 * variances[-1]
    unmixing = (axes[:, real] / np.sqrt(variances[real]) / norms).T
    return lambda part: unmixing @ innovations(part)


def _centred(rows: Floats, known: NDArray[np.bool_]) -> Floats:
    """Take the mean of its known steps from each row."""
    return rows - ((rows * known).sum(axis=1) / np.maximum(known.sum(axis=1), 1))[:, None]


def _correlation_of_pairs(signal: Floats, known: NDArray[np.bool_]) -> Floats:
    """Fit each row's ρ by least squares to the neighbouring steps that are both known."""
    before, after = (_centred(rows, known) * known for rows in (signal[:, :-1], signal[:, 1:]))
    memory = ratio((before * after).sum(axis=1), np.square(before).sum(axis=1))
    return np.clip(memory + (1 + 3 * memory) / signal.shape[1], 0.0, 1.0)[:, None]  # less its bias


def _lag_one_correlation(signal: Floats, n_counted: int) -> Floats:
    """Return each row's ρ, by fitting its spectrum with that of x(t) = ρ x(t − 1) + e(t).

    Peaks are taken for tones and left out, except among the `n_counted` slowest coefficients, where
    they are only capped. The fit starts from a white spectrum, so that a slow tone is not taken for
    red noise.
    """
    n_times = signal.shape[1]
    inwards = np.minimum(np.arange(n_times), np.arange(n_times)[::-1]) + 0.5
    taper = np.sin(0.5 * np.pi * np.minimum(inwards / (_TAPER * n_times), 1.0)) ** 2
    power = fft.dct((signal - signal.mean(axis=1, keepdims=True)) * taper)[:, 1:] ** 2
    cosine = np.cos(np.pi * np.arange(1, n_times) / n_times)
    model = np.median(power, axis=1, keepdims=True)
    stand_in = np.where(np.arange(n_times - 1) < n_counted, _PEAK, 1.0)
    for _ in range(24):
        capped = np.where(power > _PEAK * model, stand_in * model, power)
        memory = ratio(capped @ cosine, capped.sum(axis=1))[:, None]
        memory = np.clip(memory + (1 + 2 * memory) / n_times, 0.0, 1.0)  # less the fit's bias
        shape = 1 / (1 + memory**2 - 2 * memory * cosine)
        model = shape * (capped / shape).mean(axis=1, keepdims=True)
    return memory


class _Tile(NamedTuple):
    """One tile, in one source or in all."""

    sources: slice
    times: slice
    coefficients: slice

    def energy(self, sources: Floats) -> float:
        block = fft.dct(sources[self.sources, self.times], norm="ortho")
        return float(np.square(block[:, self.coefficients]).sum())


class _Scan:
    """The search through all tiles. The chance of a false alarm is divided among them.

    A *series* is the squared coefficients of one source. If the sources are independent, their sum
    is one more series, which finds what is too faint in each.
    """

    def __init__(self, known: NDArray[np.bool_], is_joint: bool, level: float) -> None:
        n_sources, n_times = known.shape
        self.known, self.n_times = known, n_times
        self.lengths = [n_times, *_ladder(_SHORTEST_BLOCK, n_times // 2, 4)]
        self.has_sum = n_sources > 1 and is_joint
        self.sizes = np.array([1] * n_sources + [n_sources] * self.has_sum)  # sources in a series
        self.rows = np.arange(len(self.sizes)) % n_sources  # of `known`, for each series
        self.n_known = known.sum(axis=1)[self.rows]
        n_shapes = sum(len(_ladder(2, length // 2, 2)) for length in self.lengths)
        self.levels = level / n_shapes * self.sizes / self.sizes.sum()

    def strongest_tile(self, sources: Floats) -> _Tile | None:
        """Return the tile that is least like noise, unless noise could have made them all."""
        best, strongest = 0.0, None
        for length, width, energy in self._energies(sources, np.ones(len(sources))):
            inside, outside = self.sizes * width / 2, self.sizes * (self.n_known - 1 - width) / 2
            share = np.minimum(energy.max(axis=(1, 2)) / self.sizes, 1.0)
            is_high = special.betainc(outside, inside, 1 - share) < self.levels / energy[0].size
            excess = np.where(is_high & (outside > 0), share * (self.n_known - 1) / width, 1.0)
            evidence = inside * (excess - 1 - np.log(excess))  # a chance could underflow
            if evidence.max() > best:
                best, series = evidence.max(), int(evidence.argmax())
                block, run = np.unravel_index(energy[series].argmax(), energy.shape[1:])
                start, first = _starts(self.n_times, length)[block], _starts(length, width)[run]
                strongest = _Tile(
                    slice(series, series + 1) if series < len(sources) else slice(None),
                    slice(start, start + length),
                    slice(first, first + width),
                )
        return strongest

    def detector(self, sources: Floats) -> Callable[[Floats], bool]:
        """Return a function that tests one slot, given as its part of the sources.

        The slot passes if it alone has too much energy in a tile in which the whole signal has. The
        noise is measured by medians here, so that a strong oscillation hides no weak one.
        """
        weights = 1 / self._floors(sources, np.ones(len(sources)))[: len(sources)]
        floors = self._floors(sources, weights)
        known = _MEDIAN_EFFICIENCY * np.maximum(self.n_known, _MIN_TIMES - 1) * self.sizes / 2
        bars = []
        for _, width, energy in self._energies(sources, weights):
            rest = special.betaincinv(known, self.sizes * width / 2, self.levels / energy[0].size)
            bar = 2 * known * (1 - rest) / rest * floors
            high = np.nonzero(energy > bar[:, None, None])
            bars.append((high, bar[high[0]]))

        def exceeds(part: Floats) -> bool:
            tiles = zip(self._energies(part, weights), bars, strict=True)
            return any((energy[high] > bar).any() for (_, _, energy), (high, bar) in tiles)

        return exceeds

    def _floors(self, sources: Floats, weights: Floats) -> Floats:
        """Return each series' noise power in one coefficient: the least over the block lengths."""
        medians = [self._medians(self._power(sources, weights, n)) for n in self.lengths]
        floors = np.min(medians, axis=0) / special.chdtri(self.sizes, 0.5)
        return np.maximum(floors, _ROUNDING**2 / self.n_times)

    def _medians(self, power: Floats) -> Floats:
        """Return each series' median power.

        With gaps, only the blocks with the most known steps count, scaled up as if all were known.
        The filled-in values stay in, since holes would spread a strong oscillation over all
        frequencies.
        """
        if self.known.all():
            return np.median(power, axis=(1, 2))
        shares = self._blocks(self.known, power.shape[2]).mean(axis=2)[self.rows]
        fuller = shares >= np.minimum(shares.mean(axis=1), shares.max(axis=1))[:, None]
        series = zip(ratio(power, shares[:, :, None]), fuller, strict=True)
        return np.array([np.median(blocks[chosen]) for blocks, chosen in series])

    def _blocks(self, rows: NDArray[Any], length: int) -> NDArray[Any]:
        blocks = np.lib.stride_tricks.sliding_window_view(rows, length, axis=1)
        return blocks[:, _starts(self.n_times, length)]

    def _power(self, sources: Floats, weights: Floats, length: int) -> Floats:
        """Return the squared coefficients as (n_series, n_blocks, length)."""
        power = fft.dct(self._blocks(sources, length), norm="ortho") ** 2
        power *= weights[:, None, None]
        return np.concatenate([power, power.sum(axis=0)[None]]) if self.has_sum else power

    def _energies(self, sources: Floats, weights: Floats) -> Iterator[tuple[int, int, Floats]]:
        """Yield each shape's length and width, and its tiles as (n_series, n_blocks, n_runs)."""
        sources = sources * self.known
        for length in self.lengths:
            power = self._power(sources, weights, length)
            sums = np.zeros((*power.shape[:2], length + 1))
            np.cumsum(power, axis=2, out=sums[:, :, 1:])
            for width in _ladder(2, length // 2, 2):
                starts = _starts(length, width)
                yield length, width, sums[:, :, starts + width] - sums[:, :, starts]


def _ladder(first: int, most: int, factor: int) -> list[int]:
    return [first, *_ladder(first * factor, most, factor)] if first <= most else []


def _starts(total: int, size: int) -> NDArray[np.intp]:
    """Return where pieces begin that overlap by half and cover everything."""
    return np.append(np.arange(0, total - size, size // 2), total - size)
