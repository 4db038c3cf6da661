"""Measures of a decomposition's quality, and of which IMFs are more than noise."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from skvemd._analysis.significance import DEFAULT_LEVEL, check_noise, significant_imfs
from skvemd._imf_input import read_stack
from skvemd._input.arrays import as_real_array, check_finite
from skvemd._result import Decomposition
from skvemd._types import Floats

__all__ = ["orthogonality_index", "prd", "significance"]


def prd(reference: ArrayLike, estimate: ArrayLike) -> float:
    """Return the percent root-mean-square difference, ``100 |estimate - reference| / |reference|``.

    Parameters
    ----------
    reference : array-like of any shape
        The true values. As in scikit-learn's metrics, they come first.
    estimate : array-like of the same shape
        The values to judge. The Euclidean norm runs over all entries.

    Returns
    -------
    float
        The error in percent.

    Examples
    --------
    >>> from skvemd.metrics import prd
    >>> prd([4.0, 0.0], [4.0, 1.0])
    25.0
    """
    truth, guess = _checked(reference, "reference"), _checked(estimate, "estimate")
    if truth.shape != guess.shape:
        raise ValueError(
            f"reference and estimate differ in shape: {truth.shape} and {guess.shape}."
        )
    if not truth.any():
        raise ValueError("reference is all zero, so no error relative to it exists.")
    peak = np.abs(truth).max()  # squares of the values themselves could overflow or vanish
    return float(100 * np.linalg.norm(guess / peak - truth / peak) / np.linalg.norm(truth / peak))


def orthogonality_index(components: Decomposition | ArrayLike) -> float:
    """Return Huang's index of orthogonality, ``Σ_{j≠k} <c_j, c_k> / |Σ_j c_j|²``.

    It is the share of the signal's energy that the components' own energies do not account for:
    0 for orthogonal components, and negative where they cancel each other.

    Parameters
    ----------
    components : Decomposition or array-like of shape (n_components, n_times, ...)
        The IMFs, with or without the residue. Of a Decomposition, only the IMFs are used.

    Returns
    -------
    float
        The index.

    Examples
    --------
    >>> from skvemd.metrics import orthogonality_index
    >>> orthogonality_index([[1, 0], [0, 1]]), orthogonality_index([[1, 0], [1, 0]])
    (0.0, 0.5)
    """
    components = components.imfs if isinstance(components, Decomposition) else components
    parts = _checked(components, "components")
    if parts.ndim < 2:
        raise ValueError(
            f"components must have shape (n_components, n_times, ...); got {parts.shape}."
        )
    if not parts.any():
        return 0.0
    parts /= np.abs(parts).max()
    energy = np.sum(parts.sum(axis=0) ** 2)
    if energy == 0:
        raise ValueError("The components sum to zero, so no index relative to their sum exists.")
    return float(1 - np.sum(parts**2) / energy)


def significance(
    decomposition: Decomposition | ArrayLike,
    *,
    noise: str = "white",
    level: float = DEFAULT_LEVEL,
    channel_axis: int = -1,
) -> NDArray[np.bool_]:
    """Tell for each IMF whether it stands out from noise.

    As in Wu and Huang's test (2004), energy is compared with what noise would have. Here the whole
    signal is first searched for patches of time and frequency with too much energy. An IMF is
    significant if it carries that energy. The search does not depend on how the signal was sifted,
    so `level` holds with and without masks.

    Parameters
    ----------
    decomposition : Decomposition or array-like of shape (..., n_imfs + 1, n_times, n_channels)
        A result of `vemd` or `memd`, or one or more stacks: arrays of the IMFs with the residue
        last. Each stack is tested by itself. If missing values were filled in, pass the
        Decomposition. An array does not say which they were, and `level` does not hold for it.
    noise : {"white", "red"}, default="white"
        Stationary Gaussian noise of unknown strength, which the channels may share. "red" is
        x(t) = ρ x(t − 1) + e(t), with ρ from 0 to 1 fitted to each channel.
    level : float, default=0.05
        The highest accepted chance that any IMF of pure noise is called significant. At most 0.5.
    channel_axis : int, default=-1
        1 if the channels of an array come before time.

    Returns
    -------
    ndarray of bool, of shape (..., n_imfs)
        True for the IMFs that stand out. The residue has no entry.

    See Also
    --------
    skvemd.Decomposition.reconstruct : Keeps those IMFs with ``keep="significant"``.

    Examples
    --------
    >>> import numpy as np
    >>> from skvemd.metrics import significance
    >>> stack = np.random.default_rng(0).standard_normal((4, 1000, 1))
    >>> significance(stack)
    array([False, False, False])
    >>> stack[1, :, 0] += np.sin(np.arange(1000) / 10)
    >>> significance(stack)
    array([False,  True, False])
    """
    against = check_noise(noise, level)
    if not isinstance(decomposition, Decomposition):
        decomposition = as_real_array(decomposition, "decomposition")
        if decomposition.ndim < 3 or decomposition.shape[-3] == 0:
            raise ValueError(
                "decomposition must be a Decomposition, or a stack of shape (n_imfs + 1, n_times, "
                f"n_channels) with the residue last; got shape {decomposition.shape}. If each row "
                "is an IMF, pass rows[:, :, np.newaxis]."
            )
    stacks = read_stack(decomposition, "decomposition", channel_axis, with_residue=True).values
    bridged = decomposition._bridged if isinstance(decomposition, Decomposition) else None
    found = np.empty((*stacks.shape[:-3], stacks.shape[-3] - 1), dtype=np.bool_)
    for sample in np.ndindex(stacks.shape[:-3]):
        found[sample] = significant_imfs(stacks[sample], against, bridged)
    return found


def _checked(values: ArrayLike, name: str) -> Floats:
    array = as_real_array(values, name).astype(np.float64)
    check_finite(array.ravel(), name, ("flat index",))
    return array
