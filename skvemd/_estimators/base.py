"""The scikit-learn protocol that the transformers of windows share."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skvemd._estimators import plan, tables
from skvemd._estimators.fitting import check_stack_size, fitted_state
from skvemd._estimators.layouts import Layout
from skvemd._estimators.migration import complete_transformer
from skvemd._estimators.parameters import Parameters
from skvemd._estimators.rate_option import warn_of_other_rate
from skvemd._features import Learnt, check_has_columns
from skvemd._input.arrays import as_real_array, cast_result, check_finite, output_dtype
from skvemd._input.batch import (
    ONE_WINDOW,
    Batch,
    as_batch,
    has_fixed_width,
    one_length,
    warn_of_short_samples,
    warn_of_time_first,
)
from skvemd._input.checks import check_array_size
from skvemd._input.frames import is_column_name, unwrap_column
from skvemd._input.names import Labels, channel_names
from skvemd._input.stacks import with_labels
from skvemd._sifting.options import Options
from skvemd._time.rates import read_rates
from skvemd._types import Floats


class BaseTransformer(Parameters, TransformerMixin, BaseEstimator):
    """The methods that all transformers of windows share. Subclasses add `__init__`."""

    n_imfs_: int
    n_channels_: int
    cutoffs_: Floats | None
    channel_names_: tuple[str, ...] | None
    _options: dict[str, Any]
    _scales: Floats | None  # what the channels are divided by for sifting
    _n_times: int  # the longest length without padding
    _shortest: int | None  # likewise; older releases did not store it
    _is_table: bool  # the samples at fit had no axis of channels
    _has_fixed_width: bool  # those 1-D samples came as one 2-D array
    _channels_first: bool
    _labels: Labels | None  # the channels' labels at fit, by which later input is matched
    _groups: tuple[str, ...]
    _sampling_rate: float
    _carried_rate: float | None  # the rate that the input at fit carried, if any
    _time_unit: float | None  # seconds in the unit that `_sampling_rate` counts in, if known
    _learnt: Learnt

    def fit(self, X: ArrayLike, y: object = None) -> Self:
        """Check the options, and fix the cut-offs, the channels' scales and the number of IMFs.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times, n_channels)
            The samples, each a whole signal or window. With ``channel_axis=1`` the last two axes
            are swapped. An array of shape (n_samples, n_times) has one channel. Give samples of
            unequal length as a list, or pad their ends with NaN. MNE's Epochs, a DataArray, and a
            list of the objects that `vemd` takes are read by their own axes and names.
        y : None
            Ignored.

        Returns
        -------
        self
            The fitted transformer. If `fit` raises an error, the transformer is left unchanged.
        """
        self._check_live_parameters()
        X = unwrap_column(X)
        state = fitted_state(self, X)
        tables.record_columns(self, X, state.pop("n_features_in_"))  # the last step that can fail
        self.__dict__.update(state)
        self._make_plan()
        return self

    def transform(self, X: ArrayLike) -> NDArray[Any]:
        """Decompose each sample and return what `output` asks for.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times, n_channels)
            Samples as in `fit`, and of the same length. With ``output="features"`` they may have
            any length, unless both this X and that of `fit` are 2-D arrays. Under half the shortest
            length at `fit` gives a warning. Channels with the names that `fit` saw may come in any
            order.

        Returns
        -------
        ndarray
            Its shape depends on `output`:

            - "features": (n_samples, n_features);
            - "imfs": (n_samples, n_imfs + 1, n_times, n_channels), with the residue last;
            - "flat": (n_samples, (n_imfs + 1) * n_times * n_channels);
            - "channels": (n_samples, n_times, (n_imfs + 1) * n_channels).

            With ``channel_axis=1`` the last two axes of "imfs" and "channels" are swapped.
        """
        self._check_is_ready()
        tables.check_container(self)
        return self._run(X, self.output, lock_length=True)

    def decompose(self, X: ArrayLike) -> NDArray[Any]:
        """Return each sample's IMFs and residue, whatever `output` is.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_times, n_channels)
            Samples as in `fit`, all of one length. That may differ from the length at `fit`, unless
            both this X and that of `fit` are 2-D arrays.

        Returns
        -------
        ndarray of shape (n_samples, n_imfs + 1, n_times, n_channels)
            The *stack* of each sample: its IMFs, fastest first, and then its residue. With
            ``channel_axis=1`` the last two axes are swapped.

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import VEMDTransformer
        >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
        >>> stack = VEMDTransformer(n_imfs=4).fit(X).decompose(X)
        >>> imfs, residue = stack[:, :-1], stack[:, -1]
        >>> imfs.shape, residue.shape
        ((10, 4, 128, 3), (10, 128, 3))
        """
        self._check_is_ready()
        return self._run(X, "imfs", lock_length=False)

    def inverse_transform(self, X: ArrayLike) -> NDArray[Any]:
        """Add up each sample's IMFs and residue, which gives the signals back.

        To filter the signals, set some IMFs to zero first.

        Parameters
        ----------
        X : array-like of shape (n_samples, n_imfs + 1, n_times, n_channels)
            A result of `decompose` or `transform`. With ``output="flat"`` it may also have shape
            (n_samples, (n_imfs + 1) * n_times * n_channels), and with ``output="channels"``
            (n_samples, n_times, (n_imfs + 1) * n_channels). Features cannot be turned back.

        Returns
        -------
        ndarray of shape (n_samples, n_times, n_channels)
            The signals. With ``channel_axis=1`` channels come before time, here and in X. If `fit`
            saw samples without an axis of channels, the shape is (n_samples, n_times).

        Examples
        --------
        >>> import numpy as np
        >>> from skvemd import VEMDTransformer
        >>> X = np.random.default_rng(0).standard_normal((10, 128, 3))
        >>> emd = VEMDTransformer(n_imfs=4).fit(X)
        >>> stack = emd.decompose(X)
        >>> np.allclose(emd.inverse_transform(stack), X)
        True

        Without IMF 1, the fastest, the signals are smoother:

        >>> stack[:, 0] = 0
        >>> emd.inverse_transform(stack).shape
        (10, 128, 3)
        """
        self._check_is_ready()
        array = as_real_array(X, "X")
        if array.ndim == 4:
            layout = self._layout("imfs", array.shape[3 if self._channels_first else 2])
        elif self.output == "features":
            raise ValueError(
                "Features cannot be turned back into signals. inverse_transform needs a result of "
                "decompose, or output='imfs', 'flat' or 'channels'."
            )
        else:
            layout = self._layout(self.output, self._n_times)
        if array.shape[1:] != layout.sample_shape or array.size == 0:
            raise ValueError(
                f"X must be a result of transform, with samples of shape {layout.sample_shape}; "
                f"got an array of shape {array.shape}."
            )
        stack = layout.as_stack(array)
        check_finite(stack, "X", ("sample", "slot", "time step", "channel"))
        with np.errstate(over="ignore"):
            signals = stack[:, ::-1].sum(axis=1, dtype=np.float64)
        if self._is_table:
            signals = signals[:, :, 0]
        elif self._channels_first:
            signals = signals.swapaxes(1, 2)
        return cast_result(signals, output_dtype(array))

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> NDArray[np.object_]:
        """Name the columns of the output, or its channels, or its IMFs.

        Parameters
        ----------
        input_features : array-like of str, of shape (n_channels,), optional
            Names for the channels, in place of `channel_names_` or ``ch0, ch1, ...``. There are two
            exceptions, for pipelines. After a fit on 2-D input these are the n_times names of its
            columns, which are only checked. And a single name for several channels is ignored: a
            ColumnTransformer passes it as the name of a column of windows.

        Returns
        -------
        ndarray of str, of shape (n_names,)
            The names depend on `output`:

            - "features": one for each column, such as ``imf2_ch0_log_energy``;
            - "imfs": one for each IMF, such as ``imf2``, and one for the residue;
            - "flat": one for each column, such as ``imf2_ch0_t5``;
            - "channels": one for each channel of the output, such as ``imf2_ch0``.
        """
        self._check_is_ready()
        if self._is_table and input_features is not None:
            tables.check_column_names(self, np.asarray(input_features, dtype=object))
            input_features = None
        elif input_features is not None and is_column_name(input_features, self.n_channels_):
            input_features = None
        given = self.channel_names_ if input_features is None else input_features
        if self.output == "features":
            return self._table.names_out(given)
        channels = channel_names(given, self.n_channels_)
        return np.array(self._layout(self.output, self._n_times).names(channels), dtype=object)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container of the 2-D outputs, "features" and "flat".

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            As in scikit-learn.

        Returns
        -------
        self
            The transformer.
        """
        if transform is not None:
            tables.check_container(self, transform)
        return super().set_output(transform=transform)

    def __getstate__(self) -> dict[str, Any]:
        """Store plain data only."""
        state = super().__getstate__()
        return {name: state[name] for name in state if name not in ("_sifter", "_table")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Open what any release stored."""
        super().__setstate__(complete_transformer(state, type(self)))
        if "_options" in state:
            self._make_plan()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._bridges
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def _make_plan(self) -> None:
        """Build from the stored state what each call would otherwise build again."""
        self._sifter = plan.Sifter(Options(**self._options), self.n_imfs_, self._scales)
        self._table = plan.Table(
            self._groups, self.n_imfs_, self.n_channels_, self._sampling_rate, self._learnt
        )

    def _check_is_ready(self) -> None:
        if not hasattr(self, "_sifter"):  # scikit-learn's own test takes as long as a short sift
            check_is_fitted(self, "n_imfs_")
        self._check_live_parameters()

    def _layout(self, output: str, n_times: int) -> Layout:
        return Layout(output, self._channels_first, self.n_imfs_ + 1, n_times, self.n_channels_)

    def _check_batch(self, X: ArrayLike) -> Batch:
        X = unwrap_column(X)
        batch = as_batch(X, self._channels_first, self._labels)
        if batch.shape[2] != self.n_channels_:
            fitted = (
                f"{self.n_channels_}, {list(self._labels)}" if self._labels else self.n_channels_
            )
            cure = (
                ONE_WINDOW if batch.is_table else "Pass the same channels, and check channel_axis."
            )
            raise ValueError(
                f"X has {batch.shape[2]} channel(s), but {type(self).__name__} was fitted on "
                f"{fitted}. {cure}"
            )
        if batch.is_table and self._has_fixed_width and has_fixed_width(X):
            tables.check_columns(self, X, batch)
        elif batch.is_table and batch.shape[1] == 1 < min(self._n_times, batch.shape[0]):
            raise ValueError(f"X is read as samples of one time step each. {ONE_WINDOW}")
        if batch.is_table:
            warn_of_time_first(X)
        if batch.recordings and (rates := read_rates(batch.recordings)) is not None:
            warn_of_other_rate(rates, self._sampling_rate, self._carried_rate)
        return batch

    def _run(self, X: ArrayLike, output: str, lock_length: bool) -> NDArray[Any]:
        batch, table = self._check_batch(X), self._table if output == "features" else None
        check_stack_size(batch, self.n_imfs_, output)
        if table:
            shape = batch.shape[0], table.n_columns
            if table.n_columns == 0:
                check_has_columns(self._groups, self.n_channels_)
            check_array_size(shape, "The feature table", "Transform fewer samples at a time.")
            lengths = batch.lengths(self._bridges)
            warn_of_short_samples(lengths, self._shortest)
            out = target = np.empty(shape, batch.dtype)
        else:
            lengths = batch.lengths(self._bridges)
            layout = self._layout(output, one_length(lengths))
            if lock_length and layout.n_times != self._n_times:
                raise ValueError(
                    f"X has {layout.n_times} time steps, but output={output!r} was fitted on "
                    f"{self._n_times}. Fit again, call decompose, or use output='features'."
                )
            out = np.empty((len(lengths), *layout.sample_shape), batch.dtype)
            target = layout.as_stack(out)
        self._sifter.options.check_length(max(lengths.tolist()))
        plan.run(
            target,
            batch,
            lengths,
            self._sifter,
            table,
            bridges=self._bridges,
            n_jobs=self.n_jobs,
            verbose=bool(self.verbose),
        )
        if output not in ("imfs", "channels"):
            return out
        names = self.channel_names_
        if names and output == "channels":
            names = tuple(layout.names(list(names)))
        passes_rate_on = self.sampling_rate is None and self._carried_rate is not None
        return with_labels(out, names, self._sampling_rate if passes_rate_on else None)
