"""The schedule of a noisy run: the ordinary search, then descents on estimates, then fresh repeats of the answer."""

import math
from dataclasses import replace
from itertools import cycle, islice
from statistics import fmean

import numpy as np

from mvmads.allocation import Arm, Bid, ImprovementRate, shared
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.solve import Schedule
from mvmads.method import PRESETS
from mvmads.pareto.archive import Archive
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.search.knowledge_gradient import Contenders, reach
from mvmads.search.model_search import ModelSearch
from mvmads.search.noisy_opening import Opening
from mvmads.search.repeats import (
    CONFIRM,
    ESTIMATE,
    REPEAT,
    awaited,
    confirmations,
    confirming,
    evaluations_left,
    reserve,
)
from mvmads.search.several_goals import fill_in, random_aim
from mvmads.search.space_filling import sample
from mvmads.search.surrogate_search import model_search_of
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.estimates import MARGIN, MOST_ROWS, Estimates

_GROWTH = 0.08  # of the evaluations so far, between two fits
_MOST_DESIGNS = 16  # from one fit, beyond which each is repeated
_DESCENTS = 0.15  # evaluations for polls, neighbors and searches, for each that sharpens the estimates
_FLAT_FITS = 3  # while the goal looks flat, only one fit in so many is trusted
_CHECKPOINTS = 1.4  # under max_time, the answer is measured whenever the run has grown by this factor
_CAUTIONS = (0.0, 0.5, 2.0, 5.0)  # margins with which the last optimum is sought, until one is feasible
_INTERPOLATING = {*PRESETS["auto"].searches, "cheap_model"}  # searches that would take each value as exact


def under_noise(ordinary: Schedule, run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """The `ordinary` schedule alone, unless a repeat shows that there is noise."""
    search = model_search_of(run) or ModelSearch(run, Dataset())
    stop = yield from Opening(run, search.surrogate, ordinary(run, neighbors)).steps()
    return stop or (yield from _OnEstimates(run, neighbors, search).steps())


class _OnEstimates:
    """Iterations whose barrier compares estimates, beside the samples that best decide the comparisons left open."""

    def __init__(self, run: Run, neighbors: NewNeighborStep, search: ModelSearch) -> None:
        self._run, self._neighbors, self._fallback = run, neighbors, search
        self._checkpoint = len(run.cache.history) if run.settings.max_time is not None else math.inf
        self._next_try = 0.0  # at the target
        self._anchors: list[Point] = []
        self._gained_at, self._fits = len(run.cache.history), 0
        self._descent: Descent | None = None
        self._stop: Stop | None = None
        self._is_confirming = False

    def steps(self) -> Step[Stop]:
        """Go on until the budget is all but spent, the target is met, or the patience is gone."""
        run = self._run
        if not self._refit():
            return Stop.FAILING
        arms = {
            name: Arm(turn, ImprovementRate(run, lambda _: 0.0))
            for name, turn in (("samples", self._sample), ("descent", self._iterate))
        }
        yield from shared(run, arms, self._bids, needed=["samples"])
        if self._stop is None and len(run.settings.goals) == 1:
            yield from self._finish()
        return self._stop or Stop.MAX_EVALS

    def _bids(self) -> dict[str, Bid]:
        if self._stop or self._room <= 0:
            return {}
        return {"samples": Bid(1, 1)} | ({} if self._is_confirming else {"descent": Bid(0, _DESCENTS)})

    @property
    def _room(self) -> float:
        kept = reserve(self._run)
        return evaluations_left(self._run) - kept - self._run.settings.batch_size * bool(kept)

    def _refit(self) -> bool:
        run, best = self._run, self._run.cache.best
        assert best is not None
        search = model_search_of(run) or self._fallback
        if (fit := search.fit(best, most_rows=MOST_ROWS)) is None:
            return hasattr(self, "_estimates")
        self._search, self._estimates = search, Estimates(search.surrogate, fit, best, run.settings.goals)
        self._place = self._estimates.best(MARGIN)
        run.cache.choose(self._estimates.last[self._place])
        self._archive = Archive([], len(run.settings.goals))
        if len(run.settings.goals) > 1:
            order = np.argsort(self._estimates.means[:, 0], kind="stable").tolist()
            self._archive = Archive([self._estimates.at(place, MARGIN) for place in order], len(run.settings.goals))
            self._archive.update()
        return True

    def _iterate(self) -> Step[bool]:
        """One iteration from the best estimate. Its frame spans what the noise can blur, so it cannot collapse."""
        run, descent, start = self._run, self._descent, self._estimates.last[self._place]
        if descent is None or len(self._archive):
            aim = random_aim(run, self._archive) if len(self._archive) else None
            start = run.cache.get(self._archive.best_for(aim)._point) or start if aim else start
            descent = self._descent = Descent(run, start, self._neighbors, aim=aim, estimator=self._estimate)
            descent.searches = {name: each for name, each in descent.searches.items() if name not in _INTERPOLATING}
        elif descent.barrier.is_better(start, descent.incumbent):
            yield from descent.move_to(start)
        index = round(math.log2(2.0 * reach(self._search, self._estimates)))
        descent.mesh, spent = replace(descent.mesh, index=np.full(len(descent.mesh.index), index)), descent.trail.spent
        yield from iterate(descent)
        return descent.trail.spent > spent

    def _estimate(self, evaluation: Evaluation) -> Evaluation:
        return self._estimates(evaluation)

    def _sample(self) -> Step[bool]:
        run, history = self._run, self._run.cache.history
        self._refit()
        point, count, is_one = (
            self._estimates.last[self._place]._point,
            confirmations(len(history)),
            len(run.settings.goals) == 1,
        )
        if self._has_stalled():
            yield from self._confirm(point, count * is_one)
            self._stop = Stop.STALLED
        elif len(history) >= self._next_try and self._meets_target():
            yield from self._confirm(point, count)
            self._stop, self._next_try = Stop.TARGET if self._is_target_confirmed() else None, len(history) + 4 * count
        elif is_one and len(history) >= self._checkpoint and self._room > 2 * count:
            yield from self._confirm(point, count, waits=False)
            self._checkpoint = _CHECKPOINTS * len(history)
        if not self._stop and self._room > 0:
            yield from self._evaluate(self._picks(point), ESTIMATE)
        return True

    def _picks(self, center: Point) -> list[Point]:
        run, size, archive = self._run, self._run.settings.batch_size, self._archive
        total = max(_GROWTH * len(run.cache.history), 4)
        total = int(min(size * math.ceil(min(total, run.settings.patience or total) / size), self._room))
        repeats = math.ceil(total / max(_MOST_DESIGNS, 2 * len(center.values)))
        count, self._fits = math.ceil(total / repeats), self._fits + 1
        run.activate(Descent(run, self._estimates.last[self._place]))  # plugins see it as the center
        if len(archive):
            place, fit = int((archive.room * run.rng.exponential(size=len(archive))).argmax()), self._estimates.fit
            proposals = fill_in(
                run, self._search, fit, archive, place, count, is_bold=self._fits % 2 == 0, repeats=True
            )
            picks = [each.point for each in proposals] or [archive[place]._point]
        elif self._estimates.show_no_effect() and (spread := self._anywhere(center, total)):
            picks = spread
        else:
            picks = Contenders(run, self._search, self._estimates).picks(count, repeats)
            if suspect := self._estimates.suspect(self._place):
                picks[min(1, count - 1)] = suspect
        return list(islice(cycle(picks), total))

    def _anywhere(self, center: Point, count: int) -> list[Point]:
        """A model that has seen no effect takes the goal for a plane, and would only ask for the corners."""
        is_due = self._fits % _FLAT_FITS != 0
        return list(filter(self._run.is_new, sample(self._run, center, count))) if is_due else []

    def _finish(self) -> Step[None]:
        """Choose the answer for good, and spend what is left on it."""
        run, begun = self._run, confirming(self._run.cache.history)
        if begun and begun[-1].id == max(each.id for each in run.cache.history):  # a resumed run has come this far
            yield from self._confirm(begun[-1]._point, int(evaluations_left(run)))
        self._refit()
        for caution in _CAUTIONS:
            if evaluations_left(run) <= max(0.7 * reserve(run), 2):
                break
            yield from self._evaluate([Contenders(run, self._search, self._estimates, caution).optimum], ESTIMATE)
            if run.dispatch.running:  # workers are kept busy, rather than wait for it
                break
            self._refit()
            place, is_exact = self._estimates.place(run.cache.history[-1]._point), self._estimates.deviations[1:] == 0
            if place is not None and not (self._estimates.means[place, 1:][is_exact] > 0).any():
                break
        yield from self._confirm(self._estimates.last[self._place]._point, int(evaluations_left(run)))

    def _confirm(self, point: Point, count: int, *, waits: bool = True) -> Step[None]:
        size, self._is_confirming = self._run.settings.batch_size, True
        yield from self._evaluate([point] * (size * math.ceil(count / size)), CONFIRM)
        yield from awaited(self._run) if waits else ()
        self._is_confirming = False

    def _evaluate(self, points: list[Point], step: str) -> Step[None]:
        run, size = self._run, self._run.settings.batch_size
        for first in range(0, len(points), size):
            steps = (
                (each, step if step == CONFIRM or run.is_new(each) else REPEAT) for each in points[first : first + size]
            )
            yield from run.dispatch.launch([Candidate(*pair) for pair in steps])

    def _meets_target(self) -> bool:
        settings, estimates, place = self._run.settings, self._estimates, self._place
        if settings.target is None or estimates.excess(MARGIN)[place]:
            return False
        bound = estimates.means[place, 0] + 2 * estimates.errors[place, 0]
        return bool(bound <= settings.goals[0]._signed(settings.target))

    def _is_target_confirmed(self) -> bool:
        settings, repeats = self._run.settings, confirming(self._run.cache.history)
        assert settings.target is not None
        return bool(repeats) and fmean(each._loss for each in repeats) <= settings.goals[0]._signed(settings.target)

    def _has_stalled(self) -> bool:
        """A gain is an answer that beats those of the last gain by a standard error, as all of them now look."""
        run, estimates, goals = self._run, self._estimates, len(self._run.settings.goals)
        if run.settings.patience is None:
            return False
        answers = [each._point for each in self._archive] or [estimates.last[self._place]._point]
        new, old = (
            [at for at in map(estimates.place, points) if at is not None] for points in (answers, self._anchors)
        )
        upper, excess = (estimates.means + estimates.errors)[new, None, :goals], estimates.excess(0)
        if (
            not old
            or (upper < estimates.means[old, :goals]).any(axis=2).all(axis=1).any()
            or excess[new].min() < excess[old].min()
        ):
            self._anchors, self._gained_at = answers, len(run.cache.history)
        return len(run.cache.history) - self._gained_at >= run.settings.patience
