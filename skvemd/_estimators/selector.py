"""Choosing IMFs as a step of a pipeline."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvemd._analysis.selection import Keep, add_slots, check_keep, significant_slots
from skvemd._analysis.significance import DEFAULT_LEVEL, Noise
from skvemd._estimators.layouts import Layout
from skvemd._input.arrays import cast_result
from skvemd._input.batch import check_channel_axis, warn_of_swap
from skvemd._input.checks import check_choice
from skvemd._input.names import channel_names, slot_names
from skvemd._input.stack_lists import names_channels, read_stacks
from skvemd._input.stacks import with_labels


class IMFSelector(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Keep some slots of IMF stacks, to denoise, detrend or choose bands within a pipeline.

    It follows a transformer with ``output="imfs"``, or takes a list of stacks from any other tool.

    Parameters
    ----------
    keep : int, str, list of these, or None, default="significant"
        IMF numbers from 1 and "residue"; they come out in the stack's order. "significant" keeps
        the IMFs that `skvemd.metrics.significance` finds in each sample, and the residue. None
        keeps everything.
    output : {"signal", "imfs", "channels"}, default="signal"
        The sum of the kept slots, a stack of them, or each of their channels as a channel. With
        "significant" the last two have all slots, and those not kept are zero.
    noise : {"white", "red"}, default="white"
        What "significant" tests against.
    level : float, default=0.05
        Its chance of a false alarm in a sample of pure noise.
    channel_axis : {-1, 1}, default=-1
        That of the transformer that made the stacks. The output has the same.

    Attributes
    ----------
    n_imfs_ : int
        The number of IMFs in the input: the most in a list, as in `IMFFeatures`.
    n_channels_ : int
        The number of channels in the input.
    channel_names_ : tuple of str, or None
        The names that the stacks brought from a transformer with `channel_names`. They are passed
        on, and later stacks are matched by them.

    See Also
    --------
    Decomposition.reconstruct : The same for one recording.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.pipeline import make_pipeline
    >>> from skvemd import IMFSelector, VEMDTransformer
    >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
    >>> bands = make_pipeline(VEMDTransformer(output="imfs"), IMFSelector([2, 3], "channels"))
    >>> bands.fit_transform(X).shape
    (10, 128, 6)
    """

    def __init__(
        self,
        keep: Keep = "significant",
        output: str = "signal",
        *,
        noise: str = "white",
        level: float = DEFAULT_LEVEL,
        channel_axis: int = -1,
    ) -> None:
        self.keep = keep
        self.output = output
        self.noise = noise
        self.level = level
        self.channel_axis = channel_axis

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the options, and record the numbers of IMFs and channels.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            Stacks with the residue last, or a list of them as in `IMFFeatures`.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer.
        """
        output = check_choice("output", self.output, ["signal", "imfs", "channels"])
        channels_first = check_channel_axis(self.channel_axis)
        stacks = read_stacks(X, channels_first)
        n_slots, n_channels = stacks.n_slots, stacks.n_channels
        kept = check_keep(self.keep, n_slots - 1, self.noise, self.level)
        warn_of_swap(stacks.samples[0], channels_first)
        self.n_imfs_, self.n_channels_ = n_slots - 1, n_channels
        self.n_features_in_, self.channel_names_ = n_slots, stacks.names
        self._slots = list(range(n_slots)) if isinstance(kept, Noise) else kept
        self._noise = kept._asdict() if isinstance(kept, Noise) else None
        self._output, self._channels_first = output, channels_first
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        """Select the slots.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            Stacks of any one length, or a list of them.

        Returns
        -------
        ndarray
            For "signal", (n_samples, n_times, n_channels); for "imfs",
            (n_samples, n_kept, n_times, n_channels); for "channels",
            (n_samples, n_times, n_kept * n_channels). ``channel_axis=1`` swaps the last two axes.
        """
        check_is_fitted(self)
        stacks = read_stacks(X, self._channels_first)
        stacks = stacks.like_fit(self.n_imfs_, self.n_channels_, "IMFSelector")
        if len(lengths := np.unique(stacks.lengths)) > 1:
            raise ValueError(
                f"IMFSelector returns one array, but the stacks have {lengths[0]} to {lengths[-1]} "
                "time steps. Cut them to one length."
            )
        stacks = stacks.matched(self.channel_names_)
        kept = stacks.take(slice(None))[:, self._slots]
        n_samples, _, n_times, n_channels = kept.shape
        if self._noise is not None:
            for index, stack in enumerate(kept):
                stack[~significant_slots(stack, Noise(**self._noise), stacks.gaps.get(index))] = 0
        names, rate = self.channel_names_, stacks.rate
        if self._output == "signal":
            signals = add_slots(kept.swapaxes(0, 1))
            signals = signals.swapaxes(1, 2) if self._channels_first else signals
            return with_labels(cast_result(signals, stacks.dtype), names, rate)
        layout = Layout(self._output, self._channels_first, len(self._slots), n_times, n_channels)
        result = np.empty((n_samples, *layout.sample_shape), stacks.dtype)
        layout.as_stack(result)[:] = kept
        if names and self._output == "channels":
            names = tuple(self.get_feature_names_out())
        return with_labels(result, names, rate)

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the channels of the output, or for "imfs" its slots.

        Parameters
        ----------
        input_features : array-like of str, optional
            Names for the channels, or the names of the slots that a Pipeline passes on.

        Returns
        -------
        ndarray of str
            Names such as ``ch0``, ``imf2`` or ``imf2_ch0``.
        """
        check_is_fitted(self)
        slots = slot_names(self.n_imfs_)
        if not names_channels(input_features, self.n_channels_):
            input_features = self.channel_names_
        names = channel_names(input_features, self.n_channels_)
        kept = [slots[slot] for slot in self._slots]
        if self._output == "channels":
            names = [f"{slot}_{channel}" for slot in kept for channel in names]
        return np.array(kept if self._output == "imfs" else names, dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Refuse tables, since every output has more than two axes.

        Parameters
        ----------
        transform : {"default"}, optional
            As in scikit-learn.

        Returns
        -------
        self
            The transformer.
        """
        if transform not in (None, "default"):
            raise ValueError(
                f"IMFSelector's output has more than two axes and fits no {transform} table. Call "
                "set_output on the later steps only."
            )
        return self

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
