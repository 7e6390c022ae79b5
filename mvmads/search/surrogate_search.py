"""The search by expected improvement, which changes several labels and numbers at once."""

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import partial
from typing import Self

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.descent import Descent
from mvmads.engine.run import Run
from mvmads.hooks.search import Search, Turn
from mvmads.hooks.state import State
from mvmads.local.effort import Effort
from mvmads.search.acquisition import Criterion
from mvmads.search.model_search import ModelSearch
from mvmads.searches.base import descent_of, points_of
from mvmads.space import Design, Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.improvement import ExpectedImprovement, expected_gain
from mvmads.surrogate.surrogate import Fit

_RADIUS = 0.25  # of each range, for a descent that keeps its labels
_TRIFLE = 1e-4  # of the spread of values: a design that is expected to gain less is left out
_HOPELESS = 0.01  # and likewise of the distance by which a descent is behind the best
_LEAST = 0.25  # tries in a turn, however badly they have paid


class SurrogateSearch(Search):
    """Evaluates the variation of a descent's best designs from which the model expects most."""

    shares_batches = True

    def __init__(self, dataset: Dataset, new_search: Callable[[Run, Dataset], ModelSearch] = ModelSearch) -> None:
        self._dataset, self._new_search = dataset, new_search
        self._shared: list[ModelSearch] = []  # by all its forks
        self._effort: Effort | None = None

    def model_search(self, run: Run) -> ModelSearch:
        if not self._shared:
            self._shared.append(self._new_search(run, self._dataset))
        return self._shared[0]

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        mesh = descent.mesh
        discrete = len(mesh.center.labels) + len(mesh.axes.stepped)
        most = min(discrete, 10) + 3
        effort = self._effort = self._effort or Effort(most if discrete else 1, _LEAST, most)
        is_first = descent.barrier.aim or model_search_of(descent.run) is self.model_search(descent.run)
        count = descent.share if descent.run.settings.batch_size > 1 else self.model_search(descent.run).per_fit
        if is_first and (mesh.center.labels or mesh.axes.free.any()) and not _sits_out(descent.run):
            yield from effort.spend(descent, lambda: self._best(descent, count, _worthwhile(descent)))
        return None

    @np.errstate(all="ignore")
    def rank(self, state: State, designs: Sequence[Design]) -> Floats | None:
        descent = descent_of(state)
        if (fit := self._fit(descent)) is None:
            return None
        return -_improvement(descent)(fit.predict(self._dataset.encoding.encode(points_of(designs)))).scores()

    def spares(self, state: State) -> list[Point]:
        descent = descent_of(state)
        discrete = descent.mesh.center.labels or descent.mesh.axes.stepped
        return self._best(descent, descent.run.settings.batch_size) if discrete and descent.is_main else []

    def fork(self) -> Self:
        return copy(self)

    def moved(self, state: State, survivors: Sequence[int]) -> None:
        if (effort := self._effort) and descent_of(state).mesh.center.shape.lengths:  # a list changes all the time
            self._effort = Effort(min(2 * effort.patience, effort.most), effort.least, effort.most)
        else:
            self._effort = None

    def _fit(self, descent: Descent, chosen: Collection[Point] = ()) -> Fit | None:
        search = self.model_search(descent.run)
        if not search.is_usable():
            return None
        return search.fit(descent.incumbent, descent.barrier.aim, since=descent.trail.since, chosen=chosen)

    def _best(self, descent: Descent, count: int, least_gain: float = 0.0) -> list[Point]:
        search, center, criterion = self.model_search(descent.run), descent.mesh.center, _improvement(descent)
        chosen: dict[Point, None] = {}
        while wanted := count - len(chosen):
            if (fit := self._fit(descent, chosen)) is None:
                return list(chosen) or (search.first_guess(center) if search.is_usable() else [])
            parents = search.parents(fit, center, alike=descent.keeps_labels)
            pool = search.pool(
                fit, criterion, parents, center, count=wanted, within=_RADIUS if descent.keeps_labels else None
            )
            proposals = search.choose(fit, criterion, pool, center, wanted)
            chosen |= dict.fromkeys(
                each.point for each in proposals if expected_gain(fit.model, each.score) >= least_gain
            )
            if count - len(chosen) == wanted:
                break
        return list(chosen)


def _sits_out(run: Run) -> bool:
    """A study that is made anew for every few evaluations must reach the local models too, so half begin with those.

    Only the number of earlier evaluations is sure to differ between such runs, so it seeds the draw.
    """
    return 0 < run.inherited == len(run.cache.records) and np.random.default_rng(run.inherited).random() < 1 / 2


def _worthwhile(descent: Descent) -> float:
    best = descent.run.cache.best
    if best is None or not descent.incumbent.feasible:
        return 0.0
    return max(
        _TRIFLE * descent.spread, _HOPELESS * (descent.value - descent.barrier.value(best)) * (not descent.barrier.aim)
    )


def _improvement(descent: Descent) -> Criterion:
    return partial(ExpectedImprovement, best=descent.value if descent.incumbent.feasible else math.inf)


def model_search_of(run: Run) -> ModelSearch | None:
    """The first of the method's model searches that can be used now."""
    searches = (each.model_search(run) for each in run.searches.values() if isinstance(each, SurrogateSearch))
    return next((each for each in searches if each.is_usable()), None)
