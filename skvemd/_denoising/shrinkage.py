"""Find the noise in each IMF, moment by moment.

The signal is sifted with infinitely many directions. That is linear, so the noise's power in each
IMF is known. Each IMF is turned to its principal axes, which gathers what the channels share. A
first pass keeps it where its power clearly exceeds the noise's. A second pass takes that result as
a *guide* to the signal's own power, and applies Wiener's gain.

Both passes sift twice, into broad IMFs and into narrow ones, and average the results. All steps
compute the noise and not the signal, so that their errors are only a share of the noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from skvemd._compiler.jit import same_types
from skvemd._compiler.kept import kept, kept_by_thread
from skvemd._compiler.memory import Scratch, aligned_empty
from skvemd._compiler.simd import LANES
from skvemd._kernels.masked import shrink
from skvemd._kernels.masked.shrink import BLOCK, Axes, Rule
from skvemd._sifting.masks.bank_sifter import BankSifter, lagrange_weights, whole_bank
from skvemd._sifting.masks.limit import Response, half_point
from skvemd._sifting.threads import Cancellation
from skvemd._types import Floats, Integers


class _Resolution(NamedTuple):
    """How finely a sifting divides the frequencies."""

    imfs_an_octave: int
    response: Response


# Straight envelopes and one sift hardly ring, which suits beats and jumps. Thirds of an octave with
# the default envelopes suit tones. The masks act as on many channels, however many there are.
_BROAD = _Resolution(1, Response(order=1, n_channels=10**6, n_sifts=1))
_NARROW = _Resolution(3, Response(order=3, n_channels=10**6, n_sifts=4))
_SLOWEST = 0.25  # cycles in the signal, at the last cut-off; the residue is then about its mean

# Power is smoothed over these times one over an IMF's bandwidth. In the first pass the short width
# follows bursts, and the long one silences the peaks that noise alone makes. The guide has little
# noise, and is smoothed just enough to hide its own cycles.
_WIDTHS, _GUIDE_WIDTH = (0.5, 16.0), 0.25
_GUIDE_POWER = 0.8  # over the signal's, since the first pass shrinks that too
# A resolution's weight falls with this power of the noise that it lets through. So one that is
# twice as good has nine tenths, but two that are alike are averaged, which is better than either.
_PREFERENCE = 3

# After so many octaves the residue is slow, and only every few of its steps are worked on.
_N_OCTAVES, _STRIDE, _FEWEST_TO_THIN = 3, 4, 512
# For each step between two of those, the weights of the nearest eight.
_BETWEEN = lagrange_weights(range(-3, 5), np.arange(1, _STRIDE) / _STRIDE).T.copy()
# Long signals go in chunks, which stay in the cache and have axes of their own. Where they overlap,
# one fades into the next, far enough from both ends that the filters do not feel those.
_CHUNK = 2**13 + 256
_RISE = np.clip((np.arange(256) - 95.5) / 64, 0, 1)
_MOST_KEPT = 2**19  # values in a signal whose IMFs, 16 times as many, are kept for the second pass
_FEW_CHANNELS = 8  # for which dot products are faster than a product of matrices

_Place: TypeAlias = tuple[int, int]  # a stage, and the start of a chunk

_sum_noise = same_types(shrink.sum_noise)


def find_noise(sources: Floats, spectrum: Callable[[Floats], Floats], absent: Floats) -> Floats:
    """Return the noise in (n_sources, n_times) rows, whose noises are independent of each other.

    `spectrum` gives their power at frequencies in cycles a step, as (n_sources, n_frequencies). It
    is 1 for white noise of variance 1. `absent` is empty, or 1 at the steps that have no noise, as
    in a long gap. The first pass counts them as if they had, or their silence would make a signal
    beside them look too faint.
    """
    shrinkers, scratch = [], Scratch()
    for resolution in _BROAD, _NARROW:
        layout = _lay_out(resolution, sources.shape[1])
        sizes = np.sqrt(layout.powers @ spectrum(layout.frequencies).T)
        shrinkers.append(_Shrinker(layout, sizes, scratch, sources.size <= _MOST_KEPT))
    first = _average(shrinkers, [sources], absent)
    return _average(shrinkers, [sources, np.subtract(sources, first, out=first)], absent[:0])


def _average(shrinkers: list["_Shrinker"], signals: list[Floats], absent: Floats) -> Floats:
    """Average the broad and the narrow result. One that lets less noise through counts for more."""
    (broad, a), (narrow, b) = (shrinker.find(signals, absent) for shrinker in shrinkers)
    least = 0.1 / broad.shape[1]
    narrow -= broad
    narrow /= 1 + ((b + least) / (a + least))[:, None] ** _PREFERENCE
    return np.add(broad, narrow, out=broad)


class _Stage(NamedTuple):
    """The IMFs that are worked on at one rate, whose steps are *points*."""

    imfs: slice
    masks: tuple[tuple[int, float], ...]  # each IMF's place and its mask, in cycles a point
    bandwidths: Floats  # in cycles a point; n points of an IMF hold 2 n bandwidth free values
    halvings: Integers
    guide_halvings: Integers
    bars: Floats


class _Layout(NamedTuple):
    """One resolution, for signals of one length."""

    response: Response
    stages: list[_Stage]
    frequencies: Floats  # each stands for some neighbouring cosines that fit the signal
    powers: Floats  # (n_imfs, n_frequencies): what each IMF gets of white noise's variance there
    shares: Floats  # of all frequencies, that each IMF covers


@kept
def _lay_out(resolution: _Resolution, n_times: int) -> _Layout:
    n_an_octave, response = resolution
    n_imfs = math.floor(n_an_octave * math.log2(0.5 * n_times / _SLOWEST))
    masks = 0.5 ** (1 + np.arange(1, n_imfs + 1) / n_an_octave) / half_point(response)
    edges = np.unique(np.geomspace(1, n_times, 16 * n_times.bit_length()).round())
    frequencies, counts = (edges[1:] + edges[:-1] - 1) / (4 * n_times), np.diff(edges) / n_times
    left = np.cumprod(response.left(frequencies / masks[:, None]), axis=0)
    gains = -np.diff(left, axis=0, prepend=1.0)
    powers = gains**2 * counts
    bandwidths = powers.sum(axis=1) ** 2 / (powers * gains**2).sum(axis=1) / 2

    stages, first, stride, n_points = [], 0, 1, n_times
    while first < n_imfs:
        stop = n_an_octave * (_N_OCTAVES + stride.bit_length() - 1)
        imfs = slice(first, stop if n_points > _FEWEST_TO_THIN else n_imfs)
        stages.append(_make_stage(imfs, masks[imfs] * stride, bandwidths[imfs] * stride, n_points))
        first, stride, n_points = imfs.stop, stride * _STRIDE, -(-n_points // _STRIDE)
    return _Layout(response, stages, frequencies, powers, gains @ counts)


def _make_stage(imfs: slice, masks: Floats, bandwidths: Floats, n_points: int) -> _Stage:
    """Choose the smoothing. Each bar lies a standard deviation above the noise's smoothed power."""
    widths = np.array([*_WIDTHS, _GUIDE_WIDTH]) / bandwidths[:, None]
    halvings = np.log2(widths / math.sqrt(0.5)).round().clip(1, n_points.bit_length())
    n_averaged = np.minimum(math.sqrt(2 * math.pi) * 2 ** halvings[:, :2], n_points)
    bars = 1 + 1 / np.sqrt(n_averaged * bandwidths[:, None])
    own, guide = (halvings[:, columns].astype(np.int64) for columns in (slice(2), slice(2, 3)))
    return _Stage(imfs, tuple(enumerate(masks.tolist())), bandwidths, own, guide, bars)


class _Shrinker:
    """Finds the noise at one resolution. The second pass uses the axes of the first."""

    def __init__(self, layout: _Layout, sizes: Floats, scratch: Scratch, keeps_imfs: bool) -> None:
        self._layout, self._sizes = layout, sizes  # the size of the noise in each IMF and source
        self._scratch, self._keeps_imfs = scratch, keeps_imfs
        self._chunks: dict[_Place, tuple[Axes, Floats | None]] = {}

    def find(self, signals: list[Floats], absent: Floats, depth: int = 0) -> tuple[Floats, Floats]:
        """Return the noise in the first signal, and about what share of each source's is missed.

        A second signal is the guide. `depth` counts the stages that are done.
        """
        n_sources, n_times = signals[0].shape
        noise, missed = np.zeros((n_sources, n_times)), np.zeros(n_sources)
        residues = np.zeros((len(signals), n_sources, -(-n_times // _STRIDE)))
        for chunk in _chunks(n_times):
            parts = [signal[:, chunk] for signal in signals]
            own, rests, own_missed = self._shrink(parts, absent[chunk], (depth, chunk.start))
            _add_faded(own, chunk, 1, noise)
            for rest, residue in zip(rests, residues, strict=True):
                _add_faded(rest[:, ::_STRIDE].copy(), chunk, _STRIDE, residue)
            missed += own_missed * (own.shape[1] / n_times)
        if depth + 1 == len(self._layout.stages):
            return noise, missed
        slow, missed_there = self.find(list(residues), absent[::_STRIDE].copy(), depth + 1)
        _add_interpolated(slow, noise)
        return noise, missed + missed_there

    def _shrink(
        self, parts: list[Floats], absent: Floats, place: _Place
    ) -> tuple[Floats, list[Floats], Floats]:
        """Return the noise in a chunk's IMFs, the residues, and the share that is missed."""
        stage, (n_sources, n_times) = self._layout.stages[place[0]], parts[0].shape
        # An odd number of vectors keeps the rows out of each other's places in the cache.
        shape = len(stage.masks) + 1, n_sources, -(-n_times // BLOCK) * BLOCK + LANES
        rows = self._scratch.take((2 * shape[0] + 3) * n_sources + 3, shape[2])
        work, (stack, guides) = (
            rows[: 3 * n_sources + 3],
            rows[3 * n_sources + 3 :].reshape(2, *shape),
        )
        if len(parts) == 1:
            stack = self._sift(
                parts[0], stage, aligned_empty(*shape) if self._keeps_imfs else stack
            )
            imfs, sizes = stack[:-1, :, :n_times], self._sizes[stage.imfs]
            axes, chance = _principal_axes(imfs, sizes, stage.bandwidths)
            self._chunks[place] = axes, stack if self._keeps_imfs else None
            rule, guides = Rule(chance, stage.halvings, stage.bars, absent), guides[:0]
        else:
            axes, earlier = self._chunks.pop(place)
            stack = self._sift(parts[0], stage, stack) if earlier is None else earlier
            self._sift(parts[1], stage, guides)
            level = np.full((len(stage.masks), n_sources), _GUIDE_POWER)
            rule = Rule(level, stage.guide_halvings, stage.bars[:0], absent)
        kept = np.empty(rule.noise.shape)
        _sum_noise(stack[:-1], guides, n_times, axes, rule, work, kept)
        shares = self._layout.shares[stage.imfs]
        missed = np.einsum("k,ksa,kas,ka->s", shares, axes.back, axes.into, kept)
        residues = [each[-1, :, :n_times] for each in (stack, guides) if len(each)]
        return work[:n_sources, :n_times], residues, missed

    def _sift(self, rows: Floats, stage: _Stage, stack: Floats) -> Floats:
        """Fill and return a padded (n_imfs + 1, n_sources, n_times) stack."""
        stack[..., rows.shape[1] :] = 0.0
        sifter = _sifter(stage.masks, self._layout.response, *rows.shape[::-1])
        sifter.sift(
            np.ascontiguousarray(rows.T)[None], stack.swapaxes(1, 2)[None], 1, Cancellation()
        )
        return stack


@kept_by_thread
def _sifter(
    masks: tuple[tuple[int, float], ...], response: Response, n_times: int, n_sources: int
) -> BankSifter:
    """Return a sifter that mirrors the ends. A forecast would continue the noise too."""
    return BankSifter(whole_bank(masks, response, "mirror"), n_times, n_sources)


def _principal_axes(imfs: Floats, sizes: Floats, bandwidths: Floats) -> tuple[Axes, Floats]:
    """Return the axes of (n_imfs, n_sources, n_times) IMFs, and the noise's power along each.

    That is over 1 on the first axes, which seek out the noise's chance peaks. In pure noise it
    reaches the edge of the Marchenko–Pastur law. An axis far above the edge follows a signal.
    """
    _, n_sources, n_times = imfs.shape
    sizes = sizes[:, :, None]
    if n_sources == 1:
        return Axes(1 / sizes, sizes.copy()), np.ones((len(imfs), 1))
    if n_sources <= _FEW_CHANNELS:
        products = (imfs[:, :, None, None] @ imfs[:, None, :, :, None])[..., 0, 0]
    else:
        products = imfs @ imfs.swapaxes(1, 2)
    powers, axes = np.linalg.eigh(products / (n_times * sizes * sizes.swapaxes(1, 2)))
    edge = (1 + np.sqrt((n_sources - 1) / (2 * n_times * bandwidths[:, None]))) ** 2
    chance = np.minimum(powers, edge**2 / np.maximum(powers, 1.0)).clip(min=1.0)
    return Axes((axes / sizes).swapaxes(1, 2).copy(), np.ascontiguousarray(axes * sizes)), chance


def _chunks(n_times: int) -> list[slice]:
    """Return overlapping chunks of about one length, which start at multiples of the stride."""
    n_chunks = -(-(n_times - len(_RISE)) // (_CHUNK - len(_RISE)))
    if n_chunks <= 1:
        return [slice(0, n_times)]
    hop = -(-(n_times - len(_RISE)) // (n_chunks * _STRIDE)) * _STRIDE
    starts = range(0, n_times - len(_RISE), hop)
    return [slice(start, min(start + hop + len(_RISE), n_times)) for start in starts]


def _add_faded(values: Floats, chunk: slice, stride: int, out: Floats) -> None:
    """Add a chunk's values, which are faded in place where it overlaps another."""
    first, rise = chunk.start // stride, _RISE[::stride]
    if first:
        values[:, : len(rise)] *= rise
    if first + values.shape[1] < out.shape[1]:
        values[:, -len(rise) :] *= 1 - rise
    out[:, first : first + values.shape[1]] += values


def _add_interpolated(points: Floats, out: Floats) -> None:
    """Add the curves through rows of points, which lie a stride apart and are mirrored."""
    padded = np.concatenate([points[:, 3:0:-1], points, points[:, -2:-6:-1]], axis=1)
    out[:, ::_STRIDE] += points
    for phase, weights in enumerate(_BETWEEN, start=1):
        steps, curves = out[:, phase::_STRIDE], np.correlate(padded.ravel(), weights, "same")
        steps += curves.reshape(padded.shape)[:, 4 : 4 + steps.shape[1]]
