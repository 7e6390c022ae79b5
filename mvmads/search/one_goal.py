"""The schedule for one goal: the model search, the leading descent and restarts compete for each evaluation."""

import math
from functools import partial
from itertools import count

from mvmads.allocation import Arm, Bid, ImprovementRate, shared
from mvmads.arrays import Floats
from mvmads.engine.cache import Cache, without_penalties
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.solve import first_descent
from mvmads.local.progress import has_joined, has_stalled
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.search.infill import Infill
from mvmads.search.model_search import ModelSearch, Proposal
from mvmads.search.restarts import catch_up, new_start
from mvmads.search.space_filling import first_sample
from mvmads.space import Point
from mvmads.surrogate.improvement import ExpectedImprovement

_OPENING = 3.0  # evaluations for each variable, which the model search has to itself
_OPENING_SHARE = 0.6  # of the budget, at most
_LEAST = {"leader": 0.25, "surrogate": 0.1}
_LEAST_AT_THE_END = 0.5  # for the leader, when too little is left for another descent
_MEMORY = 0.7  # evaluations for each variable, over which a rate of improvement is judged
_RESTART = 2e-4  # of all that the run has gained: what a restart is taken to gain in n + 1 evaluations
_DESCENT = 6.0  # evaluations for each variable that a descent needs


def descend_with_restarts(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """The leader keeps a share of the evaluations until it has converged, so the convergence results apply to it."""
    schedule = _Schedule(run, neighbors)
    yield from shared(run, schedule.arms, schedule.bids, needed=["leader", "restarts"])
    return Stop.UNBOUNDED if schedule.leader.is_unbounded else Stop.CONVERGED


class Gains:
    """By how much each evaluation improved on the best before it.

    Attributes
    ----------
    scale
        How far the best value is below the good ones among the first. It is 0 while no design is feasible.
    """

    def __init__(self, cache: Cache, size: int) -> None:
        self._cache, self._seen, self._wanted = cache, 0, 2 * size + 6
        self._best: Evaluation | None = None
        self._gains: dict[int, float] = {}
        self._first: list[float] = []
        self.scale = 0.0

    def __call__(self, evaluation: Evaluation) -> float:
        self.update()
        return self._gains.get(evaluation.id, 0.0)

    def update(self) -> None:
        cache, rank = self._cache, self._cache.violation.rank
        for each in cache.records[self._seen :]:
            if each.feasible and len(self._first) < self._wanted:
                self._first = without_penalties(sorted([*self._first, each._loss]))
            if cache.is_better(each, best := self._best):
                self._best = each
                if best and best.feasible:
                    self._gains[each.id] = min(best._loss - each._loss, 1e300)
                elif best:
                    self._gains[each.id] = (cache.spread or 1.0) * max(1 - sum(rank(each)[:2]) / sum(rank(best)[:2]), 0)
        self._seen = len(cache.records)
        if self._best and self._first:
            self.scale = min(self._first[len(self._first) // 4] - self._best._loss, 1e300)


class _Schedule:
    def __init__(self, run: Run, neighbors: NewNeighborStep) -> None:
        self._run, self._neighbors = run, neighbors
        self.leader = first_descent(run, neighbors)
        self._rival: Descent | None = None
        self._gains = Gains(run.cache, self.leader.size)
        self._sample = first_sample(run, self.leader.mesh.center) if "space_filling" in run.searches else 0
        self._restarts, self._infill = count(), _Infill(run)
        rate = partial(
            ImprovementRate, run, self._gains, _MEMORY * (self.leader.size + 1) * run.settings.batch_size**0.5
        )
        self.arms = {"leader": Arm(self._lead, rate(), follows_best=True), "restarts": Arm(self._restart, rate())}
        if self._infill.search:
            self.arms["surrogate"] = Arm(self._explore, rate())

    def bids(self) -> dict[str, Bid]:
        run, size, arms = self._run, self.leader.size + 1, self.arms
        if self.leader.is_unbounded:
            return {}
        self._gains.update()
        rates = {name: arm.rate() for name, arm in arms.items()}
        known = len(run.cache.records) + len(run.dispatch.running)
        left = (run.settings.max_evals or math.inf) - len(run.cache.history) - len(run.dispatch.running)
        scale = self._gains.scale or run.cache.spread or 1.0
        if known < self._sample:
            return {"leader": Bid(1, 1)}
        if self._rival and (
            self._rival.incumbent is run.cache.best or (rates["restarts"] and not arms["restarts"].rate.idle)
        ):
            return {"restarts": Bid(1, 1)}
        is_ending = left < _DESCENT * size * run.settings.batch_size**0.5
        bids = {"leader": Bid(rates["leader"], _LEAST_AT_THE_END if is_ending else _LEAST["leader"])}
        if "surrogate" in arms:
            if self._sample and known < min(_OPENING * size, _OPENING_SHARE * (known + left)):
                return {"surrogate": Bid(1, 1)}
            doubt = (1 + arms["surrogate"].rate.idle / size) ** 2
            expected = min(self._infill.expected, scale) / doubt
            bids["surrogate"] = Bid(max(rates["surrogate"], expected), _LEAST["surrogate"])
        if not is_ending or self.leader.converged:
            is_waiting = self.leader.progress.advice.unfinished or not self.leader.trail.iterations
            bids["restarts"] = Bid(0 if is_waiting else _RESTART * scale / size, 0)
        return bids

    def _lead(self) -> Step[bool]:
        """One iteration from the best design."""
        leader, best = self.leader, self._run.cache.best
        assert best is not None
        if leader.barrier.is_better(best, leader.incumbent):
            yield from leader.move_to(best)
        if leader.converged:
            return (yield from leader.neighbors.look_further())
        yield from iterate(leader)
        if has_stalled(leader, leader.incumbent):
            leader.trail.learn_from_all()
            yield from leader.neighbors.look_further()
        return True

    def _restart(self) -> Step[bool]:
        """By turns near the leader, and anywhere with no regard to what is known."""
        run, afresh = self._run, next(self._restarts) % 2 == 1
        since = len(run.cache.records) if afresh else 0
        if (starts := (yield from new_start(run, self.leader.mesh.center, afresh=afresh))) is None:
            return False
        if starts:
            rival = self._rival = Descent(run, starts[0], self._neighbors, since)
            if (yield from catch_up(rival, lambda: run.cache.best or rival.incumbent)) and self._is_news(rival):
                self.leader = rival
                self.arms["leader"].give_up()
            self._rival = None
        return True

    def _is_news(self, rival: Descent) -> bool:
        """If it has only found the same optimum, the leader goes on, with all that it has tried."""
        is_the_same = has_joined(rival, self.leader.incumbent) or bool(rival.mesh.center.shape.lengths)
        return not (is_the_same and self.leader.value - rival.value < 1e-3 * self._gains.scale)

    def _explore(self) -> Step[bool]:
        self._run.activate(self.leader)
        return (yield from self._infill.turn())


class _Infill(Infill):
    """By expected improvement, in the whole space.

    Attributes
    ----------
    expected
        The gain that the model expected of its last design.
    """

    expected = math.inf

    def _propose(self, search: ModelSearch, count: int, pending: dict[Point, Floats]) -> list[Proposal]:
        best = self._run.cache.best
        assert best is not None
        if (fit := search.fit(best, everywhere=True, chosen=pending)) is None:
            return []
        center, criterion = best._point, partial(ExpectedImprovement, best=best._loss if best.feasible else math.inf)
        pool = search.pool(fit, criterion, search.parents(fit, center), center, count=count, everywhere=True)
        proposals = search.choose(fit, criterion, pool, center, count)
        self.expected = float(fit.model.goal().units[0]) * math.exp(min(proposals[0].score, 50)) if proposals else 0.0
        return proposals
