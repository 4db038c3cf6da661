"""The feature table as a step of its own."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvemd._estimators import parallel
from skvemd._estimators.migration import complete_imf_features
from skvemd._estimators.plan import Table
from skvemd._estimators.rate_option import warn_of_rate
from skvemd._features import check_has_columns, learn_features, resolve_groups
from skvemd._input.arrays import cast_result
from skvemd._input.batch import check_channel_axis, warn_of_short_samples, warn_of_swap
from skvemd._input.checks import check_array_size, check_positive, warn
from skvemd._input.names import check_channel_names, positions_of
from skvemd._input.recording import warn_of_triggers
from skvemd._input.stacks import Stacks, names_channels, read_stacks
from skvemd._types import Floats

_VALUES_A_CHUNK = 2**17
_NO_NAMES = (
    "channel_names='auto' found no names. Give IMFFeatures a list of them. Names are passed on "
    "only by a transformer with a list of channel_names, or with 'auto' and an input that has "
    "names. They are lost if the stacks are sliced."
)
_NO_RATE = (
    "sampling_rate=None found no rate, so 1 is used. Give IMFFeatures the rate as a number. A rate "
    "is passed on only by a transformer with sampling_rate=None whose input has one, as MNE's "
    "Epochs do. It is lost if the stacks are sliced."
)


class IMFFeatures(TransformerMixin, BaseEstimator):
    """Turn IMFs into the table that the transformers give with ``output="features"``.

    Its input is a *stack* for each sample: the sample's IMFs and then its residue. The stacks come
    from a transformer with ``output="imfs"``, or as a list from any other tool. In a
    ``Pipeline(memory=...)``, a search over features can then reuse the decomposition.

    IMFs are numbered by their position in the stack. After an `IMFSelector`, the first one kept is
    called ``imf1``, and the last is taken as the residue.

    Parameters
    ----------
    features : str or list of str, default="default"
        The groups of columns in the table, as in `VEMDTransformer`: presets such as "extended",
        "oscillations", "covariance", "evoked", "signal", "any_orientation" and "any_speed", groups,
        or a list of them. If the transformer that makes the stacks has ``scale_channels=True``,
        give it "any_orientation" too, so that it scales the three axes of a sensor alike.
    sampling_rate : float or None, default=1.0
        Time steps a second, which puts frequencies in Hz. None takes the rate that the transformer
        before it found in its input, with ``sampling_rate=None``. If that transformer was given a
        number, give it here too.
    channel_axis : {-1, 1}, default=-1
        1 for stacks of shape (n_samples, n_imfs + 1, n_channels, n_times). Give the same value as
        to the transformer that made them.
    channel_names : "auto", list of str or None, default=None
        The names in `get_feature_names_out`. None and "auto" take the `channel_names_` of the
        transformer that made the stacks. If it has none, the names are ``ch0, ch1, ...``, and
        "auto" gives a warning.

    Attributes
    ----------
    n_imfs_ : int
        The number of IMFs. If `fit` got a list, it is the largest number in that. In any list, a
        stack with fewer IMFs is padded with zeros, and in one with more, the extra IMFs are added
        to the residue.
    n_channels_ : int
        The number of channels.
    channel_names_ : tuple of str or None
        Their names, if any were given or found.
    n_features_in_ : int
        The number of IMFs plus one for the residue, ``n_imfs_ + 1``.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd import IMFFeatures, VEMDTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
    >>> stack = VEMDTransformer(output="imfs").fit_transform(X)
    >>> np.array_equal(IMFFeatures().fit_transform(stack), VEMDTransformer().fit_transform(X))
    True
    """

    channel_names: str | Sequence[str] | None = None  # for subclasses whose `__init__` is older

    def __init__(
        self,
        *,
        features: str | Sequence[str] = "default",
        sampling_rate: float | None = 1.0,
        channel_axis: int = -1,
        channel_names: str | Sequence[str] | None = None,
    ) -> None:
        self.features = features
        self.sampling_rate = sampling_rate
        self.channel_axis = channel_axis
        self.channel_names = channel_names

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the options, and record the numbers of IMFs and channels.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            The stacks, with the residue last. In a list they may differ in length and in their
            number of IMFs. An entry of a list may also have shape (n_imfs + 1, n_times) for one
            channel, or be a `Decomposition`, which brings its names and its rate.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        groups = resolve_groups(self.features)
        channels_first = check_channel_axis(self.channel_axis)
        stacks = read_stacks(X, channels_first)
        n_slots, n_channels = stacks.n_slots, stacks.n_channels
        warn_of_swap(stacks.samples[0], channels_first)
        warn_of_triggers(stacks.triggers, "X")
        check_has_columns(groups, n_channels)
        labels, carried_rate = stacks.names, stacks.rate
        names = check_channel_names(self.channel_names, n_channels) or labels
        if names is None and self.channel_names is not None:
            warn(_NO_NAMES)
        rate = carried_rate
        if self.sampling_rate is not None:
            rate = check_positive("sampling_rate", self.sampling_rate)
        elif rate is None:
            warn(_NO_RATE)
        labels = names if names and (labels is None or positions_of(names, labels)) else labels
        stacks = stacks.matched(labels)
        learnt = learn_features(
            groups,
            stacks.lengths,
            lambda indices: (_block(stacks, index) for index in indices[:, np.newaxis]),
        )
        table = Table(groups, n_slots - 1, n_channels, rate or 1.0, learnt)
        table.check_names(names)
        warn_of_rate(self.sampling_rate, carried_rate, False, table)

        self.n_imfs_, self.n_channels_, self.n_features_in_ = n_slots - 1, n_channels, n_slots
        self.channel_names_, self._labels, self._channels_first = names, labels, channels_first
        self._groups, self._sampling_rate, self._learnt = groups, table.sampling_rate, learnt
        self._table, self._shortest = table, int(stacks.lengths.min())
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        """Compute the features.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            Stacks of any length, or a list as in `fit`.

        Returns
        -------
        ndarray of shape (n_samples, n_features)
            The table, with one row for each sample. `get_feature_names_out` names its columns.
        """
        check_is_fitted(self)
        stacks = read_stacks(X, self._channels_first)
        stacks = stacks.like_fit(self.n_imfs_, self.n_channels_, "IMFFeatures")
        stacks = stacks.matched(self._labels)
        warn_of_short_samples(stacks.lengths, self._shortest)
        most = _VALUES_A_CHUNK // (stacks.n_slots * stacks.n_channels)
        shape = len(stacks.samples), self._table.n_columns
        check_array_size(shape, "The feature table", "Transform fewer samples at a time.")
        table = np.empty(shape, stacks.dtype)
        for chunk in parallel.split(stacks.lengths, lambda n_times: max(most // n_times, 1), 1):
            table[chunk] = cast_result(self._table(_block(stacks, chunk)), stacks.dtype)
        return table

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the columns.

        Parameters
        ----------
        input_features : array-like of str, of shape (n_channels,), optional
            Names for the channels, in place of `channel_names_` or ``ch0, ch1, ...``. The names of
            the IMFs and the residue, which a Pipeline passes on, are accepted and ignored.

        Returns
        -------
        ndarray of str, of shape (n_features,)
            Names such as ``imf2_ch0_log_energy``.
        """
        check_is_fitted(self)
        if not names_channels(input_features, self.n_channels_):
            input_features = self.channel_names_
        return self._table.names_out(input_features)

    def __getstate__(self) -> dict[str, Any]:
        """Store plain data only."""
        return {name: value for name, value in super().__getstate__().items() if name != "_table"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open what any release stored."""
        super().__setstate__(complete_imf_features(state))
        if "_groups" in state:
            self._table = Table(
                self._groups, self.n_imfs_, self.n_channels_, self._sampling_rate, self._learnt
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _block(stacks: Stacks, indices: NDArray[np.intp]) -> Floats:
    return np.asarray(stacks.take(indices), np.float64, order="C")
