"""Which bands of which channels a fitted model relies on."""

import functools
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import Bunch
from sklearn.utils.parallel import Parallel, delayed

from skvemd._estimators.base import BaseTransformer
from skvemd._estimators.parallel import yielding
from skvemd._estimators.rate_option import settle_rate, time_unit
from skvemd._estimators.transformers import VEMDTransformer
from skvemd._input.batch import Batch, BatchWriter, as_batch, check_channel_axis
from skvemd._input.checks import as_scalar, check_integer, check_n_jobs
from skvemd._input.frames import windows_of
from skvemd._input.names import as_names, channel_names
from skvemd._sifting.options import Cutoffs
from skvemd._sifting.progress import check_verbose
from skvemd._sifting.randomness import RandomState, check_source, draw_seed
from skvemd._time.clock import Clock
from skvemd._time.periods import are_periods, describe_band, read_periods
from skvemd._time.rates import read_rates
from skvemd._types import Floats, Integers
from skvemd.inspection._pipelines import first_sifter
from skvemd.inspection._scores import Judge, Scores, margin_of_error
from skvemd.inspection._swaps import Bands, Part, draw_donors, padded_values, split_into_bands

_FEWEST_SAMPLES = 10
_MOST_REPEATS = 1000
_PATIENCE = 2.0  # seconds before the progress bar shows


def band_importances(
    model: Any,
    X: ArrayLike,
    y: ArrayLike,
    *,
    cutoffs: Cutoffs = "dyadic",
    sampling_rate: float | None = None,
    channel_axis: int | None = None,
    scoring: Any = None,
    n_repeats: int = 3,
    n_jobs: int | None = None,
    random_state: RandomState = None,
    verbose: bool | int = True,
) -> Bunch | dict[str, Bunch]:
    """Measure how much a fitted model's score drops without each band of each channel.

    Each channel of `X` is split into bands by masked sifting. One band at a time is swapped between
    the samples, and the model is scored on the signals that result. So this explains any model of
    windows, whether or not it uses IMFs.

    The model predicts all of `X` up to ``n_repeats * (n_bands + 1) * (n_channels + 1)`` times,
    where ``n_bands = n_imfs + 1``.

    Parameters
    ----------
    model : estimator
        A fitted classifier or regressor, or a pipeline, search or other wrapper around one.
    X : array-like of shape (n_samples, n_times, n_channels)
        At least ten samples that the model was not fitted on, in any form that `VEMDTransformer`
        takes, or a frame with one column of windows among others. The model gets copies in
        the same form. Keep overlapping windows in their order.
    y : array-like of shape (n_samples,) or (n_samples, n_outputs)
        Their labels or targets.
    cutoffs : {"dyadic", "half_octave", "learn"} or array-like, default="dyadic"
        The edges of the bands, as in `VEMDTransformer`: octaves, half octaves, edges chosen from
        the spectrum of `X`, or your own falling frequencies or rising periods. They need not be the
        model's.
    sampling_rate : float, optional
        Samples a second. None takes it from skvemd's transformer if the model starts with one that
        has a rate, also inside a wrapper, or else from `X`. Without either, frequencies are in
        cycles a step.
    channel_axis : {-1, 1}, optional
        1 for arrays of shape (n_samples, n_channels, n_times). None takes it from that transformer,
        and is otherwise -1.
    scoring : str, callable, list, tuple or dict, optional
        One score or several, as in scikit-learn's `permutation_importance`. None is a search's own
        `scoring`, or else a classifier's accuracy and a regressor's R². Several scores share the
        predictions. A callable ``scoring(model, X, y)`` takes about 50 times as many if it needs
        more than those and `y`, such as the values of `X` or a weight for each sample.
    n_repeats : int, default=3
        How often each band is swapped, between other samples each time.
    n_jobs : int or None, default=None
        Processes, or workers of the active joblib back end. The result does not depend on it.
    random_state : int, RandomState, Generator or None, default=None
        The source of the random choice of which samples swap with which.
    verbose : bool, default=True
        Show a progress bar if the work takes more than two seconds.

    Returns
    -------
    sklearn.utils.Bunch, or a dict of them
        With several scores, there is one Bunch under the name of each. The bands are in the order
        of the IMFs, fastest first, and the residue's is last. `skvemd.plotting.plot_importances`
        draws a Bunch.

        - ``importances``: the drops of the score, of shape (n_bands, n_channels, n_repeats).
        - ``importances_mean``, ``importances_std``: their mean and standard deviation over the
          repeats, of shape (n_bands, n_channels).
        - ``importances_error``: the half-width of the error bars, of the same shape. It allows for
          the finite number of samples, and for the drop that swapping causes even with shuffled
          labels. With a chance of about 95 %, the mean of every band that the model does not need
          lies within its error.
        - ``bands``, ``channels``: a Bunch each, with the same four arrays. ``bands`` swaps a band
          in all channels at once, so its means have shape (n_bands,). ``channels`` swaps a whole
          channel, so its means have shape (n_channels,). Both are measured, not summed from above.
        - ``baseline_score``, ``scoring``: the score on `X` as it is, and the scorer's name.
        - ``cutoffs``: the edges of the bands, of shape (n_imfs,), in the units of `sampling_rate`.
        - ``band_names``, ``channel_names``: lists of text for the rows and the columns.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.linear_model import RidgeClassifier
    >>> from sklearn.pipeline import make_pipeline
    >>> from skvemd import VEMDTransformer
    >>> from skvemd.inspection import band_importances
    >>> X, y = np.random.default_rng(0).standard_normal((80, 64, 2)), np.arange(80) % 2
    >>> X[y == 1, :, 1] += 2 * np.sin(2 * np.pi * 11 * np.arange(64) / 64)
    >>> emd = VEMDTransformer(cutoffs="dyadic", features="energy", sampling_rate=64)
    >>> model = make_pipeline(emd, RidgeClassifier()).fit(X[:40], y[:40])
    >>> found = band_importances(model, X[40:], y[40:], cutoffs=[16, 8], random_state=0)
    >>> for band, channel in np.argwhere(found.importances_mean > found.importances_error):
    ...     print(found.band_names[band], found.channel_names[channel])
    8–16 Hz ch1
    """
    n_repeats = check_integer("n_repeats", n_repeats, 1, _MOST_REPEATS)
    verbose, source = check_verbose(verbose), check_source(random_state)
    generator = np.random.default_rng(source if isinstance(source, int) else draw_seed(source))
    check_n_jobs(n_jobs := as_scalar(n_jobs))
    sifter = first_sifter(model)
    if as_scalar(channel_axis) is None:
        channels_first = sifter is not None and sifter._channels_first
    else:
        channels_first = check_channel_axis(channel_axis)
    batch = as_batch(windows_of(X), channels_first, sifter._labels if sifter else None)
    _check_labels(y, batch.shape[0])
    lengths, values = batch.lengths(bridges=True), padded_values(batch)
    clock = _read_clock(batch, sampling_rate, sifter)
    rate, edges = clock.rate or 1.0, _settle_cutoffs(cutoffs, values, clock, channels_first)

    judge = Judge(model, values, BatchWriter(X, batch, channels_first), y, scoring, generator)
    bands = split_into_bands(values, lengths, edges / rate, n_jobs, sifter)
    donors = [draw_donors(len(values), generator) for _ in range(n_repeats)]
    parts = _list_parts(len(edges) + 1, batch.shape[2])
    distinct = list(dict.fromkeys(parts))  # with one channel, a whole band is one of its cells
    task = functools.partial(_score_swapped, judge, bands, donors)
    scores = dict(zip(distinct, _run(task, distinct, n_jobs, verbose), strict=True))

    names = (sifter and sifter.channel_names_) or as_names(batch.labels)
    shape, found = (len(edges) + 2, batch.shape[2] + 1), {}  # the whole ones come last
    for name, baseline in judge.baseline.items():
        drops, errors = np.zeros((*shape, n_repeats)), np.zeros(shape)
        for cell, part in zip(np.ndindex(shape), parts, strict=False):
            drops[cell] = baseline.each - scores[part][name].each
            errors[cell] = margin_of_error(baseline, scores[part][name], len(distinct))
        found[name] = Bunch(
            **_describe(drops[:-1, :-1], errors[:-1, :-1]),
            bands=_describe(drops[:-1, -1], errors[:-1, -1]),
            channels=_describe(drops[-1, :-1], errors[-1, :-1]),
            baseline_score=float(baseline.each[0]),
            scoring=name,
            cutoffs=edges.copy(),
            band_names=[
                describe_band(low, high, clock) for high, low in pairwise([rate / 2, *edges, 0])
            ],
            channel_names=channel_names(names, batch.shape[2]),
        )
    return found if judge.is_several else next(iter(found.values()))


def _check_labels(y: ArrayLike, n_samples: int) -> None:
    labels = np.asarray(y)
    if labels.shape[:1] != (n_samples,):
        raise ValueError(
            f"y must have a label for each of the {n_samples} samples of X; got shape "
            f"{labels.shape}."
        )
    if n_samples < _FEWEST_SAMPLES:
        raise ValueError(
            f"X has {n_samples} samples, but error bars need at least {_FEWEST_SAMPLES}. Hold out "
            "more; a hundred or more tell much more."
        )


def _read_clock(batch: Batch, sampling_rate: object, sifter: BaseTransformer | None) -> Clock:
    """Return the rate and its unit of time: from the argument, the model or the samples."""
    sampling_rate = as_scalar(sampling_rate)
    if sampling_rate is None and sifter is not None and sifter._sampling_rate != 1:
        return Clock(0, sifter._sampling_rate, sifter._time_unit)
    rates = read_rates(batch.recordings)
    rate, _ = settle_rate(sampling_rate, rates)
    is_given = sampling_rate is not None
    return Clock(0, rate if is_given or rates else None, time_unit(rate, rates, is_given))


def _settle_cutoffs(
    cutoffs: Cutoffs, values: NDArray[Any], clock: Clock, channels_first: bool
) -> Floats:
    """Return constants in the units of the rate, as a transformer would choose and check them."""
    cutoffs, rate = as_scalar(cutoffs), clock.rate or 1.0
    named = "dyadic", "half_octave", "learn"
    if cutoffs is None or (isinstance(cutoffs, str) and cutoffs not in named):
        raise ValueError(
            "cutoffs must be 'dyadic', 'half_octave', 'learn' or a list of frequencies or periods, "
            f"so that a band is the same in every sample; got {cutoffs!r}."
        )
    if are_periods(cutoffs):
        cutoffs = read_periods(cutoffs, clock.rate and rate / (clock.unit or 1.0)) * rate
    chooser = VEMDTransformer(
        cutoffs=cutoffs,
        features="energy",
        sampling_rate=rate,
        channel_axis=1 if channels_first else -1,
        scale_channels=False,
        nan_policy="interpolate",
    )
    return np.array(chooser.fit(values.swapaxes(1, 2) if channels_first else values).cutoffs_)


def _list_parts(n_bands: int, n_channels: int) -> list[Part]:
    """List what is swapped, as the cells of a table of bands by channels, row by row.

    The table has an extra row for all bands, and an extra column for all channels. The cell where
    these meet would swap whole samples, and is left out.
    """
    bands, channels = (
        [*(range(k, k + 1) for k in range(n)), range(n)] for n in (n_bands, n_channels)
    )
    return [(band, channel) for band in bands for channel in channels][:-1]


def _score_swapped(
    judge: Judge, bands: Bands, donors: list[Integers], part: Part
) -> dict[str, Scores]:
    return judge([functools.partial(bands.swapped, part, partners) for partners in donors])


def _run(task: Any, parts: list[Part], n_jobs: int | None, verbose: bool) -> Iterator[Any]:
    """Score each part. Processes are the default, as not every model can predict in threads."""
    from tqdm import tqdm

    parallel = yielding(functools.partial(Parallel, n_jobs))
    results = parallel(delayed(task)(part) for part in parts)
    return iter(tqdm(results, total=len(parts), unit="band", delay=_PATIENCE, disable=not verbose))


def _describe(drops: Floats, errors: Floats) -> Bunch:
    return Bunch(
        importances=drops.copy(),
        importances_mean=drops.mean(axis=-1),
        importances_std=drops.std(axis=-1),
        importances_error=errors.copy(),
    )
