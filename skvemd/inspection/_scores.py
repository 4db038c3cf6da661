"""Score one set of predictions on subsets of the samples, and against shuffled labels."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.metrics import get_scorer
from sklearn.utils import Tags, get_tags
from sklearn.utils.metaestimators import available_if

from skvemd._input.checks import as_scalar
from skvemd._types import Floats, Integers
from skvemd.inspection._pipelines import is_search

_MOST_BLOCKS = 32  # of the jackknife; more would narrow the error bars by under a tenth
_N_SHUFFLES = 16  # of the labels, which leaves a quarter of the noise of one
_LEVEL = 0.05  # the chance that any of the error bars misses


class Scores(NamedTuple):
    """The scores of a model on some versions of the same samples."""

    each: Floats  # (n_versions,)
    without_block: Floats  # (n_blocks,), of all versions together
    by_chance: float  # with shuffled labels, of all versions together
    n_samples: int


class Judge:
    """A scorer, with the labels, the blocks and the shuffles that all its scores share."""

    def __init__(
        self, model: Any, y: NDArray[Any], scoring: Any, generator: np.random.Generator
    ) -> None:
        self._model, self._y = model, y
        self._scorer, self.name = _read_scoring(model, scoring)
        rows = np.arange(len(y))
        self._shuffles = [generator.permutation(rows) for _ in range(_N_SHUFFLES)]
        self._subsets = _leave_blocks_out(y, _kind_of(model) == "classifier" and y.ndim == 1)

    def __call__(self, versions: Sequence[Callable[[], Any]]) -> Scores:
        """Score the batches that some functions make. The model sees each of them once."""
        n_samples, replay = len(self._y), _Replay(self._model, versions, len(self._y))
        firsts = n_samples * np.arange(len(versions))[:, np.newaxis]

        def score(rows: Integers, labels: Integers) -> float:
            value = self._scorer(replay, _Rows(rows.ravel()), self._y[labels.ravel() % n_samples])
            return _check_score(value, self.name)

        whole = firsts + np.arange(n_samples)
        shuffled = np.tile(self._shuffles, len(versions))
        return Scores(
            np.array([score(rows, rows) for rows in whole]),
            np.array([score(firsts + rows, firsts + rows) for rows in self._subsets]),
            score(np.tile(whole.ravel(), _N_SHUFFLES), shuffled),
            n_samples,
        )


def margin_of_error(before: Scores, after: Scores, n_compared: int) -> float:
    """Return the half-width of the error bar of a drop, which is one of `n_compared` drops.

    It has three parts:

    - The jackknife tells how the drop would vary with other samples. Bonferroni's rule divides the
      chance of a miss among all the bars.
    - If no prediction changes, the jackknife gives zero. But by the rule of three, up to 3 in
      `n_samples` predictions might change on other data. What that would cost is the least width.
    - Swapped samples can be unlike any real ones, and then change the score whatever their labels
      are. So the part of the drop that shuffled labels show too is added.
    """
    drops = before.without_block - after.without_block
    n_free = len(drops) - 1
    spread = np.sqrt(n_free) * drops.std()
    quantile = stats.t.isf(_LEVEL / 2 / n_compared, n_free)
    unseen = 3 * abs(before.each[0] - before.by_chance) / before.n_samples
    drop = before.each.mean() - after.each.mean()
    by_chance = np.clip(np.sign(drop) * (before.by_chance - after.by_chance), 0, abs(drop))
    return float(max(quantile * spread, unseen) + by_chance)


def _leave_blocks_out(y: NDArray[Any], has_classes: bool) -> list[Integers]:
    """Return the jackknife's subsets: for each block of neighbouring samples, all other rows.

    Whole blocks are left out because overlapping windows are not independent. Some scorers need all
    classes, so a class that lies within one block keeps one sample in every subset. That is not
    done if there are many such classes, since samples that are never left out hide their part of
    the error.
    """
    rows = np.arange(len(y))
    blocks = rows * min(len(y), _MOST_BLOCKS) // len(y)
    if has_classes:
        _, firsts, classes = np.unique(y, return_index=True, return_inverse=True)
        rare = [first for k, first in enumerate(firsts) if np.ptp(blocks[classes == k]) == 0]
        if 10 * len(rare) <= len(y):
            blocks[rare] = -1
    return [rows[blocks != block] for block in np.unique(blocks[blocks >= 0])]


def _kind_of(model: Any) -> str | None:
    if hasattr(model, "classes_"):
        return "classifier"
    return get_tags(model).estimator_type if isinstance(model, BaseEstimator) else None


def _read_scoring(model: Any, scoring: Any) -> tuple[Callable[..., Any], str]:
    """Return the scorer and its name."""
    if (scoring := as_scalar(scoring)) is None and is_search(model):
        scoring = getattr(model, "scoring", None)
        if not (scoring is None or isinstance(scoring, str) or callable(scoring)):
            name = model.refit if isinstance(model.refit, str) else None
            scoring = scoring.get(name) if isinstance(scoring, dict) else name
    if scoring is None:
        scoring = _default_scoring(model)
    if not (isinstance(scoring, str) or callable(scoring)):
        raise TypeError(
            f"scoring must be one name such as 'roc_auc', or one scorer; got {scoring!r}. Call "
            "band_importances once for each."
        )
    return get_scorer(scoring), scoring if isinstance(scoring, str) else "score"


def _default_scoring(model: Any) -> str:
    if (kind := _kind_of(model)) not in ("classifier", "regressor"):
        raise ValueError(
            f"{type(model).__name__} is not known as a classifier or a regressor. Pass the whole "
            "fitted model, or say how to score it, as with scoring='accuracy' or scoring='r2'."
        )
    return "accuracy" if kind == "classifier" else "r2"


def _check_score(value: Any, name: str) -> float:
    if np.ndim(value) != 0 or isinstance(value, dict) or not np.isfinite(value):
        raise ValueError(
            f"scoring ({name}) must give one finite number; got {value!r}. Check y, or choose "
            "another scoring."
        )
    return float(value)


class _Rows:
    """What a scorer gets in place of X: the numbers of some stored predictions."""

    def __init__(self, numbers: Integers) -> None:
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, key: Any) -> Any:
        raise TypeError(
            "scoring may only pass X on to predict, predict_proba, decision_function or score. "
            "Build it with sklearn.metrics.make_scorer."
        )


def _model_has(method: str) -> Callable[["_Replay"], bool]:
    return lambda replay: hasattr(replay.model, method)


class _Replay(BaseEstimator):
    """What a scorer gets in place of the model. It asks the model once, and keeps the answers."""

    def __init__(self, model: Any, versions: Sequence[Callable[[], Any]], n_samples: int) -> None:
        self.model, self.versions, self.n_samples = model, versions, n_samples
        self._kind = _kind_of(model)
        self._answers: dict[str, NDArray[Any]] = {}

    @property
    def classes_(self) -> Any:
        return self.model.classes_

    def predict(self, X: _Rows) -> NDArray[Any]:
        return self._answer("predict", X)

    @available_if(_model_has("predict_proba"))
    def predict_proba(self, X: _Rows) -> NDArray[Any]:
        return self._answer("predict_proba", X)

    @available_if(_model_has("decision_function"))
    def decision_function(self, X: _Rows) -> NDArray[Any]:
        return self._answer("decision_function", X)

    def score(self, X: _Rows, y: NDArray[Any]) -> Any:
        return get_scorer(_default_scoring(self.model))(self, X, y)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = self._kind
        return tags

    def _answer(self, method: str, rows: _Rows) -> NDArray[Any]:
        if method not in self._answers:
            answers = [np.asarray(getattr(self.model, method)(make())) for make in self.versions]
            if answers[0].shape[:1] != (self.n_samples,):
                raise ValueError(
                    f"The model's {method} must give a row for each of the {self.n_samples} "
                    f"samples of X; got shape {answers[0].shape}. Check the order of X's axes."
                )
            self._answers[method] = np.concatenate(answers)
        return self._answers[method][rows.numbers]
