"""Measure the noise under a signal.

A spectrogram is cut into *tiles*, each some neighbouring bins of one frame. Noise gives all about
the same power, and a signal can only add to that. So the quietest tiles show the noise, as long as
the signal leaves some room: between its bursts, beside its band or between its lines. Frames of
three lengths look for that room.

If the channels share noise, they are mixed into *sources* whose noises are independent.
"""

import functools
import math
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft, special

from skvemd._types import Floats, Integers

FEWEST_STEPS = 32  # the shortest frame; from fewer, the noise's power is uncertain by over a half
_LENGTHS = FEWEST_STEPS, 256, 2048
_STEPS_READ = 2**13  # in the frames of one length, which tell the power to about 3 %
_FIRST_BIN = 2  # the slower ones hold a frame's mean and slope
_WIDEST_TILE = 16  # bins
_FEWEST_TILES = 10  # narrower tiles are taken to get so many
_LEAST_SHARE = 0.15  # of the tiles count as noise, which is more than most filters' stop band
_LIKELY = 0.95  # a tile counts as noise up to this quantile of the noise's own
_CAUTION = 12.0  # that quantile is raised by a factor of exp(this / the free bins so far)
_PASS_BAND = 0.375  # cycles a step, below which a recorder's filter leaves the noise as it is
_EVEN_SHARE = 0.6  # of the tiles in that band must then be noise
_QUIET_SHARE = 0.4  # of the tiles, from which the correlation of the channels' noises is taken
_FLAT_RUN = 8  # so many equal values are padding, clipping or a dropout, and have no noise
_ROUNDING = 1e-7  # of a channel's usual change; fainter noise counts as this much
_MEMORIES = 1 - np.geomspace(1, 1e-4, 120)  # the values of ρ that are tried

Colour: TypeAlias = Callable[[Floats], Floats]
_Mask: TypeAlias = NDArray[np.bool_]


class Background(NamedTuple):
    """Noise that is x(t) = ρ x(t − 1) + e(t) in each source, where e is white with variance 1."""

    channels: Integers  # that are mixed into the sources
    unmixing: Floats  # (n_sources, n_channels)
    mixing: Floats  # its inverse
    memory: Floats  # each source's ρ, which is 0 for white noise
    colour: Colour  # a known factor on the spectrum of all sources
    absent: Floats  # at each step, the share of the channels that lack noise; empty if none does

    def spectrum(self, frequencies: Floats) -> Floats:
        """Return the power as (n_sources, n_frequencies), for frequencies in cycles a step."""
        return self.colour(frequencies) * _red_spectrum(self.memory, frequencies)


def _red_spectrum(memory: Floats, frequencies: Floats) -> Floats:
    memory = memory[:, None]
    return 1 / ((1 - memory) ** 2 + 4 * memory * np.sin(np.pi * frequencies) ** 2)


def fit_backgrounds(
    rows: Floats, known: _Mask | None, is_red: bool, colour: Colour = np.ones_like
) -> Iterator[Background]:
    """Measure the noise in (n_channels, n_times) rows, which peak near 1.

    Only the `known` values are evidence; None stands for all. The channels are measured together,
    except those that show their noise at other times than the rest. One without any is left out.
    """
    evidence = _Evidence(rows, known, colour)
    for channels in evidence.group_channels():
        fitted = _fit(evidence, channels, is_red)
        yield Background(channels, *fitted, colour, evidence.absence(channels))


class _Frames(NamedTuple):
    """Frames of one length."""

    values: Floats  # (n_rows, n_frames, length), scaled up as if all steps were known
    colour: Colour
    share: float  # of the steps that are known

    def mixed(self, matrix: Floats) -> "_Frames":
        """Return the frames of ``matrix @ rows``."""
        flat = self.values.reshape(len(self.values), -1)
        return self._replace(values=(matrix @ flat).reshape(self.values.shape))

    def innovations(self, memory: Floats) -> "_Frames":
        """Return the frames of each row's e."""
        if not memory.any():
            return self
        values = self.values[..., 1:] - memory[:, None, None] * self.values[..., :-1]
        return self._replace(values=np.concatenate([values[..., :1], values], axis=2))

    def spectra(self) -> tuple[Floats, NDArray[np.complex128]]:
        """Return the frequencies, and spectra whose power is the variance of white noise."""
        length = self.values.shape[2]
        bins = slice(_FIRST_BIN, (length + 1) // 2)
        frames = self.values - self.values.sum(axis=2, keepdims=True) / length
        frames *= _window(length)
        frequencies = np.arange(bins.start, bins.stop) / length
        return frequencies, fft.rfft(frames)[..., bins] * self.colour(frequencies) ** -0.5

    def tiles(self) -> Floats:
        """Return the real and imaginary parts, as (n_rows, n_frames, n_bands, 2 * width)."""
        spectra = self.spectra()[1]
        n_rows, n_frames, n_bins = spectra.shape
        width = max(min(n_frames * n_bins // _FEWEST_TILES, n_bins // 2, _WIDEST_TILE), 3)
        tiles = np.ascontiguousarray(spectra[..., n_bins % width :]).view(np.float64)
        return tiles.reshape(n_rows, n_frames, -1, 2 * width)


@functools.lru_cache(maxsize=8)
def _window(length: int) -> Floats:
    """Return Hann's window, whose squares add up to 1."""
    return np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 2 / math.sqrt(3 * length / 8)


class _Evidence:
    """The frames in which rows show their noise: with few filled values, and no flat run."""

    def __init__(self, rows: Floats, known: _Mask | None, colour: Colour) -> None:
        self.n_times = rows.shape[1]
        self._rows, self._known, self._colour = rows, known, colour
        self._flat = _mark_runs(rows[:, 1:] == rows[:, :-1], _FLAT_RUN - 1)
        self._gaps = {} if known is None else _mark_runs(~known, _FLAT_RUN)
        if known is not None:  # the share of known steps near a known step: 1 if all gaps are long
            firsts = np.arange(0, self.n_times - FEWEST_STEPS + 1, FEWEST_STEPS)
            counts = np.add.reduceat(known[:, : firsts[-1] + FEWEST_STEPS], firsts, 1, np.intp)
            self._densities = (counts**2).sum(axis=1) / FEWEST_STEPS / counts.sum(axis=1).clip(1)

    def group_channels(self) -> list[Integers]:
        """Return groups of channels that have enough usable frames in common."""
        if self._known is None and not self._flat:
            return [np.arange(len(self._rows))]
        usable = np.array([self._are_usable(c, FEWEST_STEPS) for c in range(len(self._rows))])
        groups: list[tuple[list[int], _Mask]] = []
        for c in np.argsort(-usable.sum(axis=1), kind="stable")[: usable.any(axis=1).sum()]:
            for channels, common in groups:
                if (common & usable[c]).sum() >= usable[channels[0]].sum() / 4:
                    channels.append(c)
                    common &= usable[c]
                    break
            else:
                groups.append(([c], usable[c].copy()))
        return [np.sort(channels) for channels, _ in groups]

    def absence(self, channels: Integers) -> Floats:
        """Return the share of the channels that are in a flat run or a long gap, if any ever is."""
        quiet = [c for c in channels.tolist() if c in self._flat or c in self._gaps]
        absent = np.zeros(self.n_times if quiet else 0)
        for c in quiet:
            absent += self._flat.get(c, False) | self._gaps.get(c, False)
        return absent / len(channels)

    def read(self, channels: Integers, length: int, n_steps: int = _STEPS_READ) -> _Frames | None:
        """Read up to so many steps, spread over the frames that all channels can use, if any."""
        starts = self._starts(length)
        if self._known is not None or self._flat:
            starts = starts[np.all([self._are_usable(c, length) for c in channels], axis=0)]
        if not len(starts):
            return None
        if len(starts) > (most := n_steps // length):
            starts = starts[(2 * np.arange(most) + 1) * len(starts) // (2 * most)]
        places = channels[:, None], starts
        values = sliding_window_view(self._rows, length, axis=1)[places]
        if self._known is None:
            return _Frames(values, self._colour, 1.0)
        known = sliding_window_view(self._known, length, axis=1)[places]
        shares = np.maximum(known @ _window(length) ** 2, 1 / 8)[:, :, None]
        return _Frames(values / np.sqrt(shares), self._colour, float(shares.mean()))

    def _starts(self, length: int) -> Integers:
        """Return where the frames start, which overlap by about a half."""
        n_hops = round(2 * (self.n_times - length) / length)
        return np.arange(n_hops + 1) * (self.n_times - length) // max(n_hops, 1)

    def _are_usable(self, channel: int, length: int) -> _Mask:
        starts = self._starts(length)

        def count(marks: _Mask) -> Integers:
            sums = np.append(0, np.cumsum(marks))
            return sums[starts + length] - sums[starts]

        usable = np.ones(len(starts), np.bool_)
        if channel in self._flat:
            usable = count(self._flat[channel]) == 0
        if self._known is not None:
            n_known = count(self._known[channel])
            usable &= n_known >= 0.7 * length * self._densities[channel]
        return usable


def _mark_runs(marks: _Mask, n_in_a_row: int) -> dict[int, _Mask]:
    """Mark `_FLAT_RUN` steps wherever so many marks in a row start, for each row that has some."""
    starts = marks
    for _ in range(n_in_a_row - 1):
        starts = starts[:, 1:] & starts[:, :-1]
    run = np.ones(_FLAT_RUN, np.bool_)
    return {c: np.convolve(starts[c], run) for c in np.flatnonzero(starts.any(axis=1)).tolist()}


def _fit(evidence: _Evidence, channels: Integers, is_red: bool) -> tuple[Floats, Floats, Floats]:
    """Return the unmixing, the mixing and each ρ. Channels that share no noise are the sources."""
    lengths = sorted({min(length, evidence.n_times) for length in _LENGTHS})
    frames = [found for length in lengths if (found := evidence.read(channels, length))]
    memory = np.zeros(len(channels))
    if is_red:
        lengths = sorted({min(n, max(evidence.n_times // 2, FEWEST_STEPS)) for n in _LENGTHS[1:]})
        read = (evidence.read(channels, length, 16 * _STEPS_READ) for length in lengths)
        long = [found for found in read if found] or frames[:1]
        memory = _fit_memory(long)
    innovations = [each.innovations(memory) for each in frames]
    tiles = [each.tiles() for each in innovations]
    changes = np.abs(np.diff(frames[0].values[:, :: 1 + frames[0].values.shape[1] // 8]))
    least = np.maximum(_ROUNDING * changes.mean(axis=2).min(axis=1), 1e-15)
    sizes = np.maximum(np.sqrt(_measure(innovations[0], tiles)), least)
    if (shared := _shared_noise(tiles[len(tiles) // 2] / sizes[:, None, None, None])) is None:
        return np.diag(1 / sizes), np.diag(sizes), memory

    expected, axes, alike = shared
    unmixing = axes.T / sizes
    if is_red:
        memory = _fit_memory([each.mixed(unmixing) for each in long])
    innovations = [each.mixed(unmixing).innovations(memory) for each in frames]
    powers = _measure(innovations[0], [each.tiles() for each in innovations])
    # A source has the signals of all channels, which may leave no room where each alone did.
    powers = np.minimum(powers, 1.25 * expected.clip(1.0, len(channels)))
    powers[alike] = powers[alike].sum() / max(alike.sum(), 1)
    own = np.sqrt(powers + np.square(unmixing * least).sum(axis=1))
    return unmixing / own[:, None], sizes[:, None] * axes * own, memory


def _shared_noise(tiles: Floats) -> tuple[Floats, Floats, _Mask] | None:
    """Return the eigenvalues and axes of the noises' correlation, or None if chance explains them.

    Also mark the eigenvalues that differ no more than the Marchenko–Pastur law lets equal ones do.
    Its edges are widened by three standard errors, for few channels.
    """
    if len(tiles) == 1:
        return None
    tiles = tiles.reshape(len(tiles), -1, tiles.shape[3])
    order = np.einsum("ctv,ctv->t", tiles, tiles).argsort()
    quiet = tiles[:, order[: math.ceil(_QUIET_SHARE * len(order))]].reshape(len(tiles), -1)
    products = quiet @ quiet.T
    own = np.sqrt(np.diag(products)) + 1e-100
    correlated = np.linalg.eigvalsh(products / own / own[:, None])
    chance = (math.sqrt(len(tiles)) + 3) / math.sqrt(quiet.shape[1] / 2)
    low, high = max(1 - chance, 0) ** 2, (1 + chance) ** 2
    if correlated[-1] < high and correlated[0] > low - 1e-9:
        return None
    powers, axes = np.linalg.eigh(products / np.median(own) ** 2)
    usual = powers[(len(powers) - 1) // 2]
    return powers, axes, (powers > usual * low) & (powers < usual * high)


def _measure(shortest: _Frames, tiles: list[Floats]) -> Floats:
    """Return the noise's power in each row, from the lengths of frame that agree with the lowest.

    Jumps and corners fill all tiles if they come often, but few second differences. So the power
    is also at most ten times what the median of those says.
    """
    powers, errors = _floors(tiles)
    weights = (powers * (1 - 2 * errors) <= (powers * (1 + 2 * errors)).min(axis=0)) / errors**2
    some = shortest.values[:, :: 1 + shortest.values.shape[1] // 16]
    bends = np.diff(some, 2).reshape(len(some), -1) ** 2
    rank = int(bends.shape[1] * (1 - shortest.share / 2))
    most = 10 * np.partition(bends, rank)[:, rank] / (6 * 0.455)  # the median for a variance of 1
    return np.minimum((powers * weights).sum(axis=0) / weights.sum(axis=0), most)


def _floors(tiles: list[Floats]) -> Floats:
    """Return the power and its relative error, as (2, n_lengths, n_rows).

    Most recorders damp the top of their band, and the noise with it. That shows in top bins far
    under the floor. Then only the pass band counts, if many of its tiles are as even as noise.
    """
    powers = [np.einsum("cfbv,cfbv->cfb", each, each) * (2 / each.shape[3]) for each in tiles]

    def measure(highest: float) -> _Floor:
        floors = []
        for own, each in zip(powers, tiles, strict=True):
            below = own[:, :, : int(2 * highest * own.shape[2])]
            floors.append(_floor(below.reshape(len(own), -1), each.shape[3] // 2))
        return _Floor(*np.array(floors).swapaxes(0, 1))

    whole, middle = measure(0.5), len(tiles) // 2
    top = tiles[middle][:, :, -1, -12:]  # six bins
    is_damped = 2 * np.median(np.square(top).mean(axis=2), axis=1) < whole.power[middle] / 3
    if not is_damped.any():
        return np.array(whole[:2])
    below = measure(_PASS_BAND)
    is_damped &= ((below.share >= _EVEN_SHARE) & (below.error < 0.11)).any(axis=0)
    return np.where(is_damped, below[:2], whole[:2])


class _Floor(NamedTuple):
    """What the quiet tiles of each row say of its noise."""

    power: Floats
    error: Floats  # relative to the power
    share: Floats  # of the tiles that were counted


def _floor(powers: Floats, width: int) -> _Floor:
    """Measure the noise in (n_rows, n_tiles) powers, each a mean of so many bins.

    Tiles are counted from the quietest on, until the next is too loud for the noise so far. The
    first few tell that only roughly, so after them the next must be louder still.
    """
    powers, counts = np.sort(powers), np.arange(1, powers.shape[1] + 1)
    shape, quantile, bias = _tile_law(width)
    floors = powers.cumsum(axis=1) / (counts * bias)
    bars = quantile / shape * np.exp(_CAUTION / (shape * counts[:-1]))
    is_last = np.ones(powers.shape, np.bool_)
    is_last[:, :-1] = powers[:, 1:] > floors[:, :-1] * bars
    is_last[:, : int(_LEAST_SHARE * len(counts))] = False
    last = is_last.argmax(axis=1)
    n_counted = last + 1
    return _Floor(
        floors[np.arange(len(last)), last], (shape * n_counted) ** -0.5, n_counted / len(counts)
    )


@functools.lru_cache(maxsize=64)
def _tile_law(width: int) -> tuple[float, float, float]:
    """Return the shape of the gamma law of a tile of noise, its quantile, and the mean below that.

    The shape is about half the width, since Hann's window makes neighbouring bins alike.
    """
    shape = width / (1.94 - 1 / width)
    quantile = special.gammaincinv(shape, _LIKELY)
    return shape, quantile, special.gammainc(shape + 1, quantile) / _LIKELY


def _fit_memory(frames: list[_Frames]) -> Floats:
    """Return the ρ whose spectrum best fits each row's floors, in bands about a third of an octave.

    A band is measured with the shortest frames that resolve it, which leave most room between
    bursts. One that is too loud may hold signal, and counts against a fit only up to a limit. One
    that is too quiet refutes it.
    """
    bands, highest = [], _PASS_BAND
    for each in frames:
        frequencies, spectra = each.spectra()
        first, stop = 0 if each is frames[-1] else 3, int(np.searchsorted(frequencies, highest))
        while first < stop:
            width = min(max(first // 3, 2), stop - first)
            bins, first = slice(first, first + width), first + width
            floors, errors, _ = _floor((np.abs(spectra[..., bins]) ** 2).mean(axis=2), width)
            models = _red_spectrum(_MEMORIES, frequencies[bins]).mean(axis=1)
            bands.append((np.log(np.maximum(floors, 1e-300)[:, None] / models), errors**-2))
        highest = min(highest, frequencies[3])
    ratios, weights = (np.stack(each, axis=-1) for each in zip(*bands, strict=True))
    memory = np.empty(len(ratios))
    for row, own in enumerate(np.minimum(weights, 100)):  # real noise follows no model more closely
        # The axes are ρ, the band that sets the level, and the band that is judged.
        excess = (ratios[row, :, None, :] - ratios[row, :, :, None]).clip(-50, 50)
        misfit = own * (np.expm1(excess) - excess)
        misfit = np.minimum(misfit, np.where(excess > 0, 3 + own / 20, np.inf))
        memory[row] = _MEMORIES[misfit.sum(axis=2).min(axis=1).argmin()]
    return memory
