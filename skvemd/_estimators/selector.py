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
from skvemd._input.recording import warn_of_triggers
from skvemd._input.stacks import names_channels, read_stacks, with_labels


class IMFSelector(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Keep some of each sample's IMFs, to denoise, detrend or choose bands within a pipeline.

    Its input is a *stack* for each sample: the sample's IMFs and then its residue. The stacks come
    from a transformer with ``output="imfs"``, or as a list from any other tool.

    Parameters
    ----------
    keep : int, str, list of these, or None, default="significant"
        The parts to keep: IMFs by their numbers, counted from 1, and "residue". They come out in
        the stack's order. "significant" keeps the residue, and the IMFs that
        `skvemd.metrics.significance` finds in each sample. None keeps everything.
    output : {"signal", "imfs", "channels"}, default="signal"
        What `transform` returns:

        - "signal": the sum of the kept parts, of shape (n_samples, n_times, n_channels);
        - "imfs": a stack of them, of shape (n_samples, n_kept, n_times, n_channels);
        - "channels": each channel of each kept part as a channel of its own, of shape
          (n_samples, n_times, n_kept * n_channels).

        With ``keep="significant"``, n_kept is n_imfs + 1, and the IMFs that are not kept are zero.
    noise : {"white", "red"}, default="white"
        The kind of noise from which a "significant" IMF must stand out.
    level : float, default=0.05
        The highest accepted chance that "significant" keeps any IMF of a sample of pure noise.
    channel_axis : {-1, 1}, default=-1
        1 for stacks of shape (n_samples, n_imfs + 1, n_channels, n_times). Give the same value as
        to the transformer that made them. The output then has channels before time too.

    Attributes
    ----------
    n_imfs_ : int
        The number of IMFs in the input. If `fit` got a list, it is the largest number in that, as
        in `IMFFeatures`.
    n_channels_ : int
        The number of channels in the input.
    channel_names_ : tuple of str, or None
        The names of the channels, if the stacks came from a transformer with `channel_names`. They
        are passed on with the output, and the channels of later stacks are matched to them.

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
        warn_of_triggers(stacks.triggers, "X")
        self.n_imfs_, self.n_channels_ = n_slots - 1, n_channels
        self.n_features_in_, self.channel_names_ = n_slots, stacks.names
        self._slots = list(range(n_slots)) if isinstance(kept, Noise) else kept
        self._noise = kept._asdict() if isinstance(kept, Noise) else None
        self._output, self._channels_first = output, channels_first
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        """Keep the parts of each stack that `keep` asks for.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            Stacks, or a list of them. All have one length, which may differ from that at `fit`.

        Returns
        -------
        ndarray
            Its shape depends on `output`:

            - "signal": (n_samples, n_times, n_channels);
            - "imfs": (n_samples, n_kept, n_times, n_channels);
            - "channels": (n_samples, n_times, n_kept * n_channels).

            With ``channel_axis=1`` the last two axes are swapped.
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
        """Name the channels of the output, or for "imfs" its IMFs and residue.

        Parameters
        ----------
        input_features : array-like of str, of shape (n_channels,), optional
            Names for the channels, in place of `channel_names_` or ``ch0, ch1, ...``. The names of
            the IMFs and the residue, which a Pipeline passes on, are accepted and ignored.

        Returns
        -------
        ndarray of str, of shape (n_names,)
            Names such as ``ch0`` for "signal", ``imf2`` for "imfs" and ``imf2_ch0`` for "channels".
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
        """Accept only "default": every output has more than two axes, and so fits no DataFrame.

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
