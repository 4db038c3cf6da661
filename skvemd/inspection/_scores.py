"""Score one set of predictions on subsets of the samples, and against shuffled labels."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from sklearn.base import BaseEstimator
from sklearn.metrics import check_scoring, get_scorer
from sklearn.utils import Tags, _safe_indexing, get_tags
from sklearn.utils.metaestimators import available_if

from skvemd._input.checks import as_scalar
from skvemd._types import Floats, Integers
from skvemd.inspection._pipelines import is_search

Version: TypeAlias = Callable[[], NDArray[Any]]  # makes the values of all samples
# The scores, by their names: of each version, without each block, and with shuffled labels.
_AllScores: TypeAlias = tuple[list[dict[str, float]], ...]

_DEFAULTS: dict[str | None, str] = {"classifier": "accuracy", "regressor": "r2"}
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
    """A scorer, with the labels, the blocks and the shuffles that all its scores share.

    `write` turns values into what the model takes. `baseline` holds the scores of `values`
    themselves, by the name of each score.
    """

    def __init__(
        self,
        model: Any,
        values: NDArray[Any],
        write: Callable[[NDArray[Any]], Any],
        y: Any,
        scoring: Any,
        generator: np.random.Generator,
    ) -> None:
        self._model, self._values, self._write = model, values, write
        self._given_y, self._y = y, (labels := np.asarray(y))
        self._scorer, self._name, is_built_in = _read_scoring(model, scoring)
        self._shuffles = [generator.permutation(len(labels)) for _ in range(_N_SHUFFLES)]
        is_by_class = _kind_of(model) == "classifier" and labels.ndim == 1
        self._subsets = _leave_blocks_out(labels, is_by_class)
        self.is_several = False  # whether the scorer returns a dictionary
        self._replays = True
        self.baseline = self._score_baseline(is_built_in)

    def __call__(self, versions: Sequence[Version]) -> dict[str, Scores]:
        """Score some versions of the samples."""
        each, without_block, shuffled = (self._by_replay if self._replays else self._directly)(
            versions
        )
        return {
            name: Scores(
                np.array([scores[name] for scores in each]),
                np.array([scores[name] for scores in without_block]),
                float(np.mean([scores[name] for scores in shuffled])),
                len(self._y),
            )
            for name in each[0]
        }

    def _score_baseline(self, is_built_in: bool) -> dict[str, Scores]:
        """Settle the way of scoring: by replay if the scorer gets the same from that."""
        try:
            found = self([self._values.copy])
        except Exception:  # the stand-ins lack what it asks for, or it takes no subset of y
            found = {}
        if found and is_built_in:
            return found
        real = self._score(self._model, self._write(self._values.copy()), self._given_y)
        self._replays = found.keys() == real.keys() and all(
            np.isclose(found[name].each[0], real[name], rtol=1e-6, atol=0) for name in real
        )
        return found if self._replays else self([self._values.copy])

    def _by_replay(self, versions: Sequence[Version]) -> _AllScores:
        """Let the model predict each version once, and score rows of those predictions."""
        n_samples = len(self._y)
        replay = _Replay(self._model, lambda: (self._write(make()) for make in versions), n_samples)
        firsts = n_samples * np.arange(len(versions))[:, np.newaxis]

        def score(rows: Integers, labels: Integers) -> dict[str, float]:
            return self._score(replay, _Rows(rows.ravel()), self._y[labels.ravel() % n_samples])

        whole = firsts + np.arange(n_samples)
        return (
            [score(rows, rows) for rows in whole],
            [score(firsts + rows, firsts + rows) for rows in self._subsets],
            [score(np.tile(whole.ravel(), _N_SHUFFLES), np.tile(self._shuffles, len(versions)))],
        )

    def _directly(self, versions: Sequence[Version]) -> _AllScores:
        """Give the scorer the model itself, and always all samples, as it may weigh each.

        A block is then not left out, but given its own values back, so it adds nothing to the drop.
        The drop that remains is scaled up to the number of samples that caused it.
        """

        def score(values: NDArray[Any], y: Any = self._given_y) -> dict[str, float]:
            return self._score(self._model, self._write(values.copy()), y)

        before, made = score(self._values), [make() for make in versions]
        without_block = []
        for rows in self._subsets:
            mixed, after = self._values.copy(), []
            for values in made:
                mixed[rows] = values[rows]
                after.append(score(mixed))
            scale = len(self._y) / len(rows)
            without_block.append(
                {
                    name: base - scale * (base - float(np.mean([each[name] for each in after])))
                    for name, base in before.items()
                }
            )
        shuffled = [_safe_indexing(self._given_y, order) for order in self._shuffles]
        return [*map(score, made)], without_block, [score(v, y) for v in made for y in shuffled]

    def _score(self, model: Any, X: Any, y: Any) -> dict[str, float]:
        found = self._scorer(model, X, y)
        self.is_several = isinstance(found, dict)
        named = found if self.is_several else {self._name: found}
        return {name: _check_score(value, name) for name, value in named.items()}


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


def _read_scoring(model: Any, scoring: Any) -> tuple[Callable[..., Any], str, bool]:
    """Return the scorer, its name if it gives one score, and whether it was given by names."""
    if (scoring := as_scalar(scoring)) is None and is_search(model):
        scoring = getattr(model, "scoring", None)
        if not (scoring is None or isinstance(scoring, str) or callable(scoring)):
            name = model.refit if isinstance(model.refit, str) else None
            scoring = scoring.get(name) if isinstance(scoring, dict) else name
    if scoring is None and _kind_of(model) not in _DEFAULTS and hasattr(model, "score"):
        return _own_score, "score", False
    if scoring is None:
        scoring = _default_scoring(model)
    if isinstance(scoring, str):
        return get_scorer(scoring), scoring, True
    parts = scoring.values() if isinstance(scoring, dict) else scoring
    scorer = check_scoring(None, scoring)
    return scorer, "score", not callable(scoring) and all(isinstance(part, str) for part in parts)


def _own_score(model: Any, X: Any, y: Any) -> Any:
    return model.score(X, y)


def _default_scoring(model: Any) -> str:
    if (kind := _kind_of(model)) not in _DEFAULTS:
        raise ValueError(
            f"{type(model).__name__} is not known as a classifier or a regressor. Pass the whole "
            "fitted model, or say how to score it, as with scoring='accuracy' or scoring='r2'."
        )
    return _DEFAULTS[kind]


def _check_score(value: Any, name: str) -> float:
    if np.ndim(value) != 0 or not np.isfinite(value):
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


def _model_has(method: str) -> Callable[["_Replay"], bool]:
    return lambda replay: hasattr(replay.model, method)


class _Replay(BaseEstimator):
    """What a scorer gets in place of the model. It asks the model once, and keeps the answers."""

    def __init__(self, model: Any, batches: Callable[[], Iterator[Any]], n_samples: int) -> None:
        self.model, self.batches, self.n_samples = model, batches, n_samples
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
            answers = [np.asarray(getattr(self.model, method)(X)) for X in self.batches()]
            if answers[0].shape[:1] != (self.n_samples,):
                raise ValueError(f"The model's {method} gives no row for each sample.")
            self._answers[method] = np.concatenate(answers)
        return self._answers[method][rows.numbers]
