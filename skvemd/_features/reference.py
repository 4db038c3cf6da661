"""What the surveyed groups learn at fit: the usual size and spatial shape of each IMF."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skvemd._features.scaled_stacks import FLOOR
from skvemd._features.stack_statistics import MOST_LOG_GAIN, take_survey
from skvemd._features.steps.increments import increments
from skvemd._types import Floats

# With more channels, the leading principal components stand in for them.
MOST_AXES = 16
MOST_ROUTE_AXES = 3
MOST_CHANNELS = 2048  # learning takes time in proportion to their cube

# The reference is learnt from one sample in so many, but from no fewer and no more than these.
_ONE_IN, _FEWEST, _MOST = 16, 4, 100
_GOLDEN = (5**0.5 - 1) / 2
# Whitening multiplies the power of a direction by at most this. A direction may be empty, as in EEG
# from which the mean of the channels was subtracted.
_MOST_BOOST = 1e3
# A channel's *balance* is its log energy in an IMF, less the mean over the channels. Its spread is
# taken as at least this, so that tiny differences between samples are not magnified.
_LEAST_BALANCE_SPREAD = 0.1


def choose_samples(n_samples: int) -> NDArray[np.intp]:
    """Pick one sample in 16, from equal stretches of the batch. More do not classify better.

    Their places in the stretches vary, since a fixed stride could meet only one of classes that
    take turns.
    """
    n_chosen = min(max(n_samples // _ONE_IN, _FEWEST), _MOST, n_samples)
    edges = np.arange(n_chosen + 1) * n_samples // n_chosen
    places = np.arange(1, n_chosen + 1) * _GOLDEN % 1
    return edges[:-1] + (places * np.diff(edges)).astype(np.intp)


def learn_reference(blocks: Iterable[Floats]) -> dict[str, Any]:
    """Learn from blocks of stacks. How they are cut into blocks changes nothing.

    Levels are in a unit of their own, the median spread of the samples' liveliest channel.
    """
    log_size, energy, mean, changes, shape = _summarise(blocks)
    log_unit = float(np.median(log_size))
    gain = np.exp(np.clip(log_size - log_unit, -MOST_LOG_GAIN, MOST_LOG_GAIN))[:, None]
    log_energy, mean = np.log(energy * gain[:, None] ** 2), mean * gain
    trace = np.exp(np.median(np.log(np.exp(log_energy).sum(axis=-1)), axis=0))
    # A constant channel's slope is at its floor, as is its deviation.
    is_flat = (energy[:, -1] == energy[:, -2]).all(axis=0)
    whitening = _whitening(shape * trace[:, None, None], is_flat)

    balance = log_energy[:, :-2] - log_energy[:, :-2].mean(axis=-1, keepdims=True)
    balance_spread = np.sqrt(balance.var(axis=0).mean(axis=-1))
    level = np.median(mean, axis=0)
    squares = np.exp(log_energy[:, -2:])
    squares[:, 0] += (mean - level) ** 2
    route_axes = np.eye(len(level))
    if len(level) > MOST_ROUTE_AXES:
        route_axes = np.ascontiguousarray(_eigenvectors(shape[-2])[1][:MOST_ROUTE_AXES])
    return {
        "log_unit": log_unit,
        "imf_whitening": whitening[:-2].copy(),
        "series_whitening": whitening[-2:].copy(),
        "imf_rms": np.exp(np.median(log_energy[:, :-2], axis=0) / 2),
        "balance": balance.mean(axis=0),
        "balance_spread": np.maximum(balance_spread, _LEAST_BALANCE_SPREAD),
        "level": level,
        "series_spread": np.sqrt(np.median(squares, axis=0)),
        "increment_rms": np.sqrt(np.median(changes * gain[:, None] ** 2, axis=0)),
        "route_axes": route_axes,
    }


def _summarise(blocks: Iterable[Floats]) -> tuple[Floats, ...]:
    """Measure the second moments of the IMFs, the centred signal and its slope.

    Returns each sample's log size; in units of that size its energies (n_imfs + 2, n_channels), its
    mean and its increments' energies; and the mean of the moment matrices, each scaled to a trace
    of 1.
    """
    samples, zeros = [], []
    shapes: Any = 0.0
    for block in blocks:
        if block.shape[-1] > MOST_CHANNELS:
            raise ValueError(
                f"X has {block.shape[-1]} channels, but feature groups that learn at fit take at "
                f"most {MOST_CHANNELS}. Check channel_axis, pass fewer channels, or use "
                "features='default' or 'evoked'."
            )
        survey = take_survey(block, {})
        for stack, series, _, mean, floor, factor in zip(*survey[:6], strict=True):
            size = floor.max() / FLOOR
            rows = np.concatenate([stack[:-1], series]) / size
            moments = rows @ rows.swapaxes(1, 2) / rows.shape[-1] + np.diag((floor / size) ** 2)
            energy = moments.diagonal(axis1=1, axis2=2).copy()
            shape = moments / energy.sum(axis=-1)[:, None, None]
            changes = np.square(increments(series[0, 0])[:, None] / size).mean(axis=-1) + FLOOR**2
            if factor == 0:  # zeros have no scale, and count only if there is nothing else
                zeros = [(0.0, energy, mean, changes)]
            else:
                samples.append((np.log(size) + np.log(factor), energy, mean / size, changes))
                shapes += shape
    # If all stacks are zero, they all have the same `shape`, and the last one stands for the mean.
    return *map(np.array, zip(*(samples or zeros), strict=True)), shapes / len(
        samples
    ) if samples else shape


def _whitening(moments: Floats, is_flat: NDArray[np.bool_]) -> Floats:
    """Return the matrices W with W M Wᵀ ≈ I whose rows stay nearest to the channels.

    The channels are scaled alike first, so they may have different units.
    """
    scale = np.sqrt(moments.diagonal(axis1=1, axis2=2))
    correlation = moments / (scale[:, :, None] * scale[:, None])
    if len(is_flat) > MOST_AXES:  # a flat channel must not take the place of a component
        correlation[:, is_flat, is_flat] = 0.0
    values, vectors = _eigenvectors(correlation)
    whitening = vectors / np.sqrt(np.maximum(values, 1 / _MOST_BOOST))[..., None]
    if len(is_flat) <= MOST_AXES:
        whitening = vectors.swapaxes(1, 2) @ whitening
    return whitening[:, :MOST_AXES] / scale[:, None]


def _eigenvectors(matrices: Floats) -> tuple[Floats, Floats]:
    """Return falling eigenvalues, and eigenvectors as rows whose largest entry is positive."""
    values, columns = np.linalg.eigh(matrices)
    vectors = columns.swapaxes(-1, -2)[..., ::-1, :]
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=-1)[..., None], axis=-1)
    return values[..., ::-1], vectors * np.sign(largest)
