"""The schedule of a noisy run: the ordinary search, then a search by estimates, then fresh repeats of the answer."""

import math
from itertools import cycle, islice
from statistics import fmean

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.run import Run
from mvmads.engine.solve import Schedule
from mvmads.noise.budget import CONFIRM, REPEAT, awaited, confirmations, evaluations_left, reserve
from mvmads.noise.estimates import Estimates, Memories
from mvmads.noise.opening import Opening
from mvmads.noise.plan import MARGIN, Plan
from mvmads.noise.sites import sites_of
from mvmads.noise.verdict import confirming
from mvmads.results.result import Stop
from mvmads.space import Point

_GROWTH = 0.08  # of the evaluations so far, in each iteration
_MOST_DESIGNS = 16  # in an iteration, beyond which each is repeated
_CHECKPOINTS = 1.4  # under max_time, the answer is measured whenever the run has grown by this factor
_CAUTIONS = (0.0, 0.5, 2.0, 5.0)  # margins with which the last optimum is sought, until one is feasible


def under_noise(ordinary: Schedule, run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """The `ordinary` schedule alone, unless a repeat shows that there is noise."""
    stop = yield from Opening(run, ordinary(run, neighbors)).steps()
    return stop or (yield from _Refinement(run).steps())


class _Refinement:
    """Iterates on estimates until the budget is all but spent, the target is met, or the patience is gone."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._memories: Memories = {}
        self._checkpoint = len(run.cache.history) if run.settings.max_time is not None else math.inf
        self._next_try = 0.0  # at the target
        self._anchor: Point | None = None
        self._gained_at = len(run.cache.history)

    def steps(self) -> Step[Stop]:
        run, history = self._run, self._run.cache.history
        while (room := evaluations_left(run) - reserve(run) - run.settings.batch_size) > 0:
            estimates = self._estimates()
            with np.errstate(all="ignore"):
                plan = Plan(run, estimates)
            run.cache.choose(plan.incumbent)
            count = confirmations(len(history))
            if self._has_stalled(estimates, plan):
                yield from self._confirm(plan.incumbent._point, count)
                return Stop.STALLED
            if len(history) >= self._next_try and self._meets_target(estimates, plan):
                yield from self._confirm(plan.incumbent._point, count)
                if self._is_target_confirmed():
                    return Stop.TARGET
                self._next_try = len(history) + 4 * count
            elif len(history) >= self._checkpoint and room > 2 * count:
                yield from self._confirm(plan.incumbent._point, count, waits=False)
                self._checkpoint = _CHECKPOINTS * len(history)
            if (room := evaluations_left(run) - reserve(run) - run.settings.batch_size) > 0:
                yield from self._evaluate(self._picks(plan, room))
        yield from self._finish()
        return Stop.MAX_EVALS

    def _estimates(self) -> Estimates:
        with np.errstate(all="ignore"):
            return Estimates(sites_of(self._run.space, self._run.cache.records), self._memories)

    def _picks(self, plan: Plan, room: float) -> list[Candidate]:
        run, size = self._run, self._run.settings.batch_size
        total = max(_GROWTH * len(run.cache.history), 4)
        total = int(min(size * math.ceil(min(total, run.settings.patience or total) / size), room))
        repeats = math.ceil(total / max(_MOST_DESIGNS, 2 * len(plan.mesh.index)))
        with np.errstate(all="ignore"):
            picks = plan.picks(math.ceil(total / repeats), repeats)
        return list(islice(cycle(picks), total))

    def _finish(self) -> Step[None]:
        """Choose the answer for good, and spend what is left on it."""
        run = self._run
        begun = confirming(run.space, run.cache.history)
        if begun and begun[-1].id == max(each.id for each in run.cache.history):  # a resumed run has come this far
            yield from self._confirm(begun[-1]._point, int(evaluations_left(run)))
        estimates = self._estimates()
        for caution in _CAUTIONS:
            if evaluations_left(run) <= max(0.7 * reserve(run), 2):
                break
            with np.errstate(all="ignore"):
                optimum = Plan(run, estimates, caution).optimum
            yield from self._evaluate([optimum])
            if run.dispatch.running:  # workers are kept busy, rather than wait for it
                break
            estimates, made = self._estimates(), run.cache.history[-1]
            if not made.error and not any(limit.is_broken_by(made) for limit in estimates.limits):
                break
        site = estimates.sites[estimates.best(MARGIN)]
        assert site.last is not None
        run.cache.choose(site.last)
        yield from self._confirm(site.point, int(evaluations_left(run)))

    def _confirm(self, point: Point, count: int, *, waits: bool = True) -> Step[None]:
        size = self._run.settings.batch_size
        yield from self._evaluate([Candidate(point, CONFIRM)] * (size * math.ceil(count / size)))
        yield from awaited(self._run) if waits else ()

    def _evaluate(self, candidates: list[Candidate]) -> Step[None]:
        run, size = self._run, self._run.settings.batch_size
        for first in range(0, len(candidates), size):
            batch = candidates[first : first + size]
            yield from run.dispatch.launch(
                [
                    each if each.step == CONFIRM or run.is_new(each.point) else Candidate(each.point, REPEAT)
                    for each in batch
                ]
            )

    def _meets_target(self, estimates: Estimates, plan: Plan) -> bool:
        settings = self._run.settings
        if settings.target is None or estimates.excess(plan.place, MARGIN):
            return False
        bound = estimates.means[plan.place] + 2 * estimates.errors[plan.place]
        return bool(bound <= settings.goals[0]._signed(settings.target))

    def _is_target_confirmed(self) -> bool:
        run = self._run
        assert run.settings.target is not None
        repeats = confirming(run.space, run.cache.history)
        return bool(repeats) and fmean(each._loss for each in repeats) <= run.settings.goals[0]._signed(
            run.settings.target
        )

    def _has_stalled(self, estimates: Estimates, plan: Plan) -> bool:
        """A gain is an incumbent that is better than that of the last gain by a standard error, as both now look."""
        run, best = self._run, plan.place
        if run.settings.patience is None:
            return False
        old = next((place for place, site in enumerate(estimates.sites) if site.point == self._anchor), None)
        if (
            old is None
            or estimates.means[best] + estimates.errors[best] < estimates.means[old]
            or estimates.excess(best, 0) < estimates.excess(old, 0)
        ):
            self._anchor, self._gained_at = estimates.sites[best].point, len(run.cache.history)
        return len(run.cache.history) - self._gained_at >= run.settings.patience
