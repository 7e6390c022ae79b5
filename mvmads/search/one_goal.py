"""The schedule for one goal: the model search, the leading descent and restarts compete for each evaluation."""

import math
from collections import Counter
from functools import partial

from mvmads.allocation import Allocator, Arm, Bid, ImprovementRate, shared
from mvmads.arrays import Floats
from mvmads.engine.cache import Cache, without_penalties
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.solve import first_descent
from mvmads.local.progress import has_joined, has_stalled, is_mostly_continuous
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.search.infill import Infill
from mvmads.search.model_search import ModelSearch, Proposal
from mvmads.search.own_moves import OwnMoves
from mvmads.search.restarts import catch_up, new_start, other_basin
from mvmads.search.space_filling import first_sample
from mvmads.space import Point
from mvmads.surrogate.improvement import ExpectedImprovement, expected_gain

_OPENING = 3.0  # evaluations for each variable, which the model search has to itself
_OPENING_SHARE = 0.6  # of the budget, at most
_LEAST = 0.1  # the weight of work that has stopped gaining, where restarts have 1
_CONTINUOUS, _COMMITTED = (
    0.7,
    2.5,
)  # that of a leader with mostly continuous variables, and of one in a search's long turn
_TRIAL = {"leader": 2.5, "surrogate": 1.5}  # evaluations for each variable at full weight, after each notable gain
_NOTABLE = 1e-3  # of all that the run has gained
_MEMORY = 0.4  # evaluations for each variable, over which a rate of improvement is judged
_RESTART = 2e-4  # of all that the run has gained: what a restart is taken to gain in n + 1 evaluations
_DESCENT = 6.0  # evaluations for each variable that a descent needs
_MOST_DESCENDED = 200
_FRESH = 0.3  # the share of the restarts' evaluations that go to those from scratch
_KINDS = {False: Bid(0, 1 - _FRESH), True: Bid(0, _FRESH)}
_WINDOWS = 1.2, 4.0  # evaluations for each variable over which a restart must gain: in another basin, and from scratch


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

    @property
    def best(self) -> Evaluation:
        self.update()
        assert self._cache.best is not None
        return self._cache.best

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
        self._infill, self._kinds = _Infill(run), Allocator[bool]()
        self._kinds.choose(_KINDS)
        self._kinds.charge(
            True, int(_DESCENT * (self.leader.size + 1))
        )  # one from scratch is long, so it pays in advance
        self._descended: list[Point] = []
        self._anchor, self._counts = self.leader.incumbent, Counter[str]()  # as of the last notable gain
        rate = partial(
            ImprovementRate, run, self._gains, _MEMORY * (self.leader.size + 1) * run.settings.batch_size**0.5
        )
        self.arms = {"leader": Arm(self._lead, rate(), follows_best=True), "restarts": Arm(self._restart, rate())}
        if self._infill.search:
            self.arms["surrogate"] = Arm(self._explore, rate())
        self._own = OwnMoves(run, rate, self._is_notable) if run.neighborhood.has_own else None
        if self._own:
            self.arms["own moves"] = Arm(self._move, self._own.rate)

    def bids(self) -> dict[str, Bid]:
        if self.leader.is_unbounded:
            return {}
        if self._own is None:
            return self._usual_bids()
        self._run.activate(self.leader)
        if self._own.go_first():
            return {"own moves": Bid(1, 1)}
        bids = self._usual_bids()
        return bids | {"own moves": self._own.bid()} if len(bids) > 1 else bids

    def _is_notable(self, evaluation: Evaluation) -> bool:
        return self._gains(evaluation) > _NOTABLE * self._gains.scale

    def _move(self) -> Step[bool]:
        assert self._own is not None
        self._run.activate(self.leader)
        return (yield from self._own.turn())

    def _usual_bids(self) -> dict[str, Bid]:
        run, size, arms = self._run, self.leader.size + 1, self.arms
        known = len(run.cache.records) + len(run.dispatch.running)
        left = (run.settings.max_evals or math.inf) - len(run.cache.history) - len(run.dispatch.running)
        if known < self._sample:
            return {"leader": Bid(1, 1)}
        if self._rival and any(each is self._gains.best for each in (*arms["restarts"].answers, self._rival.incumbent)):
            return {"restarts": Bid(1, 1)}
        if "surrogate" in arms and self._sample and known < min(_OPENING * size, _OPENING_SHARE * (known + left)):
            return {"surrogate": Bid(1, 1)}
        self._note_gains()
        scale, span = self._gains.scale or run.cache.spread or 1.0, size * run.settings.batch_size**0.5
        least_rate, leader = _RESTART * scale / size, self.leader
        bids = {
            name: Bid(arms[name].rate(), 1.0 if arms[name].rate.count - self._counts[name] < trial * span else _LEAST)
            for name, trial in _TRIAL.items()
            if name in arms
        }
        if left < _DESCENT * span and not leader.converged:
            return {name: bid._replace(least=1.0) for name, bid in bids.items()}
        if self._infill.expected < least_rate:
            bids["surrogate"] = bids["surrogate"]._replace(least=_LEAST)
        if bids["leader"].least == 1 and not leader.converged:
            return bids
        if leader.trail.is_committed:
            bids["leader"] = bids["leader"]._replace(least=_COMMITTED)
        elif is_mostly_continuous(leader):
            bids["leader"] = bids["leader"]._replace(least=_CONTINUOUS)
        return bids | {"restarts": Bid(least_rate, 0)}

    def _note_gains(self) -> None:
        best, anchor, rank = self._gains.best, self._anchor, self._run.cache.violation.rank
        if (
            anchor._loss - best._loss > _NOTABLE * self._gains.scale
            if anchor.feasible
            else sum(rank(best)[:2]) < 0.9 * sum(rank(anchor)[:2])
        ):
            self._anchor, self._counts = best, Counter({name: arm.rate.count for name, arm in self.arms.items()})

    def _lead(self) -> Step[bool]:
        """One iteration from the best design."""
        leader, best = self.leader, self._gains.best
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
        """From the best design of a basin that has had no descent, or from scratch with no regard to what is known."""
        run, since, search = self._run, len(self._run.cache.records), self._infill.search
        afresh, count = self._kinds.choose(_KINDS), self.arms["restarts"].rate.count
        start = search and not afresh and other_basin(search, self.leader, [self._gains.best._point, *self._descended])
        if start:
            rival = Descent(run, start)
            rival.keeps_labels, window = True, _WINDOWS[0] * (len(start._point.values) + 1) + 2
            self._descended.append(start._point)
        elif starts := (yield from new_start(run, self.leader.mesh.center, afresh=afresh)):
            rival = Descent(run, starts[0], self._neighbors, since if afresh else 0)
            window = _WINDOWS[1] * (rival.size + 1)
        else:
            return starts is not None
        self._rival = rival
        self._descended.append(self._gains.best._point)
        if (yield from catch_up(rival, lambda: self._gains.best, window)) and self._is_news(rival):
            rival.keeps_labels, rival.neighbors = False, self._neighbors(rival) if start else rival.neighbors
            self.leader = rival
            self.arms["leader"].give_up()
        self._descended = list(dict.fromkeys([*self._descended, rival.incumbent._point]))[-_MOST_DESCENDED:]
        self._kinds.charge(afresh, max(self.arms["restarts"].rate.count - count, 1))
        self._rival = None
        return True

    def _is_news(self, rival: Descent) -> bool:
        """If it has only found the same optimum, the leader goes on, with all that it has tried."""
        is_the_same = has_joined(rival, self.leader.incumbent) or bool(rival.mesh.center.shape.lengths)
        return not (is_the_same and self.leader.value - rival.value < 1e-3 * self._gains.scale)

    def _explore(self) -> Step[bool]:
        """It is the leader's search step in all but its timing."""
        self._run.activate(self.leader)
        self.leader.trail.spend(1 if self._run.settings.asynchronous else self._run.settings.batch_size)
        return (yield from self._infill.turn())


class _Infill(Infill):
    """By expected improvement, in the whole space. `expected` is what the model expected of its last design."""

    expected = math.inf

    def _propose(self, search: ModelSearch, count: int, pending: dict[Point, Floats]) -> list[Proposal]:
        best = self._run.cache.best
        assert best is not None
        if (fit := search.fit(best, everywhere=True, chosen=pending)) is None:
            return []
        center, criterion = best._point, partial(ExpectedImprovement, best=best._loss if best.feasible else math.inf)
        pool = search.pool(fit, criterion, search.parents(fit, center), center, count=count, everywhere=True)
        proposals = search.choose(fit, criterion, pool, center, count)
        self.expected = expected_gain(fit.model, proposals[0].score) if proposals and best.feasible else math.inf
        return proposals
