"""``cheap_model=``: the model search, with the user's rough model as the trend of the Gaussian process."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from scipy.stats import rankdata

from mvmads.arrays import Floats
from mvmads.engine.barrier import Scalarization
from mvmads.engine.run import Run
from mvmads.hooks.search import Search
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.front import Front
from mvmads.results.outcome import Outcome
from mvmads.search.acquisition import Criterion
from mvmads.search.model_search import ModelSearch
from mvmads.search.surrogate_problem import PartsOf, SurrogateProblem
from mvmads.search.surrogate_search import SurrogateSearch
from mvmads.space import Design, Point
from mvmads.surrogate.cheap_model import CheapModel, matched
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.encoding import Designs, joined
from mvmads.surrogate.selection import best_of_cells
from mvmads.surrogate.surrogate import Fit, Trend

_AGREEMENT = 0.4  # the least rank correlation
_CELLS, _MOST_COMPARED = 10, 60  # the designs that are compared lie in different cells of each range
_FAILURES, _VERDICT = 4, 20  # compared designs before a warning that the model always fails, or that it disagrees
_GLOBAL, _LOCAL, _LEAST = (
    80,
    15,
    4,
)  # calls for each variable: in the two surrogate problems, and in any search
_VARIATIONS = 100  # calls in each search
_KEPT = 100  # candidates, from one search to the next
_GROWTH = 3  # the factor by which the run must grow before each further search of the whole space


def cheap_search(function: Callable[[Design], object], parts_of: PartsOf, dataset: Dataset) -> Search:
    return SurrogateSearch(dataset, partial(CheapModelSearch, CheapModel(function), parts_of))


class CheapModelSearch(ModelSearch):
    """Each candidate costs a call of the cheap model. So there are fewer, and the good ones are kept."""

    step = "cheap_model"

    def __init__(self, model: CheapModel, parts_of: PartsOf, run: Run, dataset: Dataset) -> None:
        super().__init__(run, dataset)
        self._model = model
        self._problem = SurrogateProblem(run, parts_of, partial(model.working, run))
        self._kept: list[Point] = []
        self._agreement: tuple[int, bool] = -1, False
        self._searched_at = 0  # evaluations, when the whole space was last searched

    def is_usable(self) -> bool:
        """Whether the model ranks the true evaluations in about the right order, and the run can afford to call it."""
        run, best = self._run, self._run.cache.best
        if best is None or not self._model.affords(run, _LEAST * _size(best._point)):
            return False
        if self._agreement[0] != len(run.cache.records):
            self._agreement = len(run.cache.records), self._agrees(best)
        return self._agreement[1]

    def fit(self, center: Evaluation, aim: Scalarization | None = None, **options: Any) -> Fit | None:
        options["since"] = 0
        return None if aim else super().fit(center, **options)

    def first_guess(self, center: Point) -> list[Point]:
        if not self._searched_at:
            self._search_everywhere(partial(self._model.sample, self._run), center)
        return [point for point in self._kept[:1] if self._run.is_new(point)]

    def pool(
        self, fit: Fit, criterion: Criterion, parents: Designs, center: Point, **options: Any
    ) -> tuple[Designs, Floats]:
        run, encoding = self._run, self.dataset.encoding
        self.first_guess(center)
        if len(run.cache.records) >= _GROWTH * max(self._searched_at, _size(center)):
            self._search_everywhere(partial(self._corrected, fit), center)
        options.update(most=self._model.granted(run, _VARIATIONS * min(options.get("count", 1), 4)), more=self._kept)
        designs, scores = super().pool(fit, criterion, parents, center, **options)
        order = np.argsort(-scores, kind="stable")
        kept = list(self.points(designs, order[:_KEPT], center, run.allows))
        if kept and len(run.settings.goals) == 1:
            calls = self._model.granted(run, _LOCAL * _size(center))
            alike = [each for each in kept if each.structure == kept[0].structure][: 4 * _size(center)]
            path = self._problem.solve(partial(self._corrected, fit), alike, calls, everywhere=False).cache
            if points := [each._point for each in sorted(path.history, key=path.violation.rank)[:_KEPT]]:
                found = criterion(fit.predict(more := encoding.encode(points))).scores()
                designs, scores = joined([designs, more]), np.append(scores, found)
                kept = points[:10] + kept
        self._kept = self._apart(kept + self._kept)
        return designs, scores

    def _trend(self, like: Evaluation) -> Trend:
        def trend(designs: Designs) -> Floats:
            points = (self.candidates.point(designs, row, like._point) for row in range(len(designs.shapes)))
            samples = (each and self._run.allows(each) and self._model.sample(self._run, each) for each in points)
            return np.array([matched(each or None, like) for each in samples]).clip(-1e300, 1e300)

        return trend

    def _corrected(self, fit: Fit, point: Point) -> Evaluation | None:
        """What the objective should return. It fails where the cheap model does, or where the objective likely will."""
        goals = self._run.settings.goals
        if (sample := self._model.sample(self._run, point)) is None or sample.error:
            return sample
        designs = self.dataset.encoding.encode([point])
        values = np.nan_to_num(fit.values(designs)[0], nan=-1.0).tolist()
        if fit.model.failure and fit.model.failure.mean(fit.inputs(designs).features)[0, 0] > 0:
            return record(-1, point, None, goals=goals)
        fun = [goal._signed(loss) for goal, loss in zip(goals, values, strict=False)]
        return record(
            -1, point, Outcome(fun if len(fun) > 1 else fun[0], constraints=values[len(goals) :]), goals=goals
        )

    def _search_everywhere(self, predict: Callable[[Point], Evaluation | None], center: Point) -> None:
        calls = self._model.granted(self._run, 2 * _GLOBAL * _size(center)) // 2  # the later steps need some too
        self._searched_at = len(self._run.cache.records)
        cache = self._problem.solve(predict, [center, *self._kept[:1]], max(calls, 1), everywhere=True).cache
        ranked = sorted((each for each in cache.history if not each.error), key=cache.violation.rank)
        if len(self._run.settings.goals) > 1:
            front = list(Front(each for each in ranked if each.feasible))
            ranked = front[:: len(front) // _KEPT + 1] or ranked
        self._kept = self._apart([each._point for each in ranked] + self._kept)

    def _apart(self, points: Sequence[Point]) -> list[Point]:
        """The first few of `points`, and then the first in each small cell, so that other basins are not forgotten."""
        if not (points := list(dict.fromkeys(points))):
            return []
        features = self.surrogate.features(self.dataset.encoding.encode(points))
        places = np.union1d(best_of_cells(features, np.arange(len(points)), _CELLS), np.arange(_KEPT // 5))
        return [points[place] for place in places[places < len(points)][:_KEPT]]

    def _agrees(self, like: Evaluation) -> bool:
        """Near an optimum even a good model gets the order wrong, so it is judged on designs that lie well apart."""
        dataset = self.dataset.update(self._run)
        rows = np.flatnonzero(dataset.fun < np.inf)
        rows = rows[
            best_of_cells(self.surrogate.features(dataset.designs(rows)), np.arange(len(rows)), _CELLS)[:_MOST_COMPARED]
        ]
        samples = [self._model.sample(self._run, dataset.evaluations[row]._point) for row in rows]
        cheap, true = np.array([matched(each, like) for each in samples]), dataset.samples(rows, like)[0]
        if not (count := int((~np.isnan(cheap[:, 0])).sum())):
            if len(rows) >= _FAILURES and samples[-1]:
                self._model.warn_once(
                    "fails", f"has failed at every design so far. The last cause: {samples[-1].error}"
                )
            return False
        found = [_correlation(*pair) for pair in zip(true.T, cheap.T, strict=False)]
        goals, limits = ([each for each in part if each is not None] for part in (found[: len(like._losses)], found))
        agreement = float(np.mean(goals or limits or [count == 1]))  # one design cannot contradict it
        if count >= _VERDICT and agreement < _AGREEMENT:
            reason = f"its rank correlation with the objective is {agreement:.2f} on {count} designs"
            self._model.warn_once("misleads", f"is set aside while it disagrees: {reason}")
        return agreement >= _AGREEMENT


def _correlation(one: Floats, other: Floats) -> float | None:
    """Spearman's, or None if one side has no differences."""
    both = np.column_stack([one, other])[~np.isnan(one + other)]
    return float(np.corrcoef(rankdata(both, axis=0).T)[0, 1]) if len(both) and np.ptp(both, axis=0).all() else None


def _size(point: Point) -> int:
    return len(point.values) + len(point.labels) + 1
