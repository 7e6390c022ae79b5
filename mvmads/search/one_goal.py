"""The schedule for one goal: the model search, the leading descent and restarts compete for each evaluation."""

import math
from collections import Counter
from functools import partial

from mvmads.allocation import Arm, Bid, ImprovementRate, shared
from mvmads.arrays import Floats
from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.solve import first_descent
from mvmads.local.progress import has_joined, has_stalled, is_mostly_continuous
from mvmads.results.result import Stop
from mvmads.search.gains import Gains
from mvmads.search.infill import Infill
from mvmads.search.model_search import ModelSearch, Proposal
from mvmads.search.own_moves import OwnMoves, own_searches
from mvmads.search.repeats import evaluations_left
from mvmads.search.restarts import DESCENT, Restarts
from mvmads.search.space_filling import first_sample
from mvmads.space import Point
from mvmads.surrogate.improvement import ExpectedImprovement, expected_gain

# In evaluations for each variable:
_OPENING = 5.0  # that the model search has to itself
_LEADER_TRIAL = 2.5  # for which the leader has full weight after each notable gain
_MODEL_TRIAL = 2.0  # and the model search, less so the longer ago its own last one was
_MEMORY = 0.4  # over which a rate of improvement is judged
# The least weights, where the work that pays best has 1:
_LEAST = 0.1
_CONTINUOUS = 0.7  # of a leader whose variables are mostly continuous, where small steps may add up
_COMMITTED = 8.0  # and of one in a search's long turn, which cannot pay unless it gets through it

_OPENING_SHARE = 0.6  # of the budget, at most
_TRIAL_EVERY = 3  # one fit in so many goes to the labels that have been neglected, if there are any
_RESTART = 2e-4  # of the scale of gains: what a restart is taken to gain in n + 1 evaluations


def descend_with_restarts(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """The leader keeps a share of the evaluations until it has converged, so the convergence results apply to it."""
    schedule = _Schedule(run, neighbors)
    yield from shared(run, schedule.arms, schedule.bids, needed=["leader", "restarts"])
    return Stop.UNBOUNDED if schedule.leader.is_unbounded else Stop.CONVERGED


class _Schedule:
    def __init__(self, run: Run, neighbors: NewNeighborStep) -> None:
        self._run, self._neighbors = run, neighbors
        self.leader = leader = first_descent(run, neighbors)
        self._gains, self._infill = Gains(run.cache, leader.size), _Infill(run)
        self._restarts = Restarts(run, neighbors, leader.size)
        self._sample = first_sample(run, leader.mesh.center) if "space_filling" in run.searches else 0
        self._anchor = self._gains.anchor
        self._counts, self._paid_at = Counter[str](), 0  # at the last notable gain, and at the model search's own
        rate = partial(ImprovementRate, run, self._gains, _MEMORY * self._span)
        self.arms = {"leader": Arm(self._lead, rate(), follows_best=True), "restarts": Arm(self._restart, rate())}
        if self._infill.search:
            self.arms["surrogate"] = Arm(self._explore, rate())
        self._own = OwnMoves(run, rate, self._gains.is_notable) if run.neighborhood.has_own else None
        self._own_searches = own_searches(run)
        if self._own:
            self.arms["own moves"] = Arm(self._move, self._own.rate)

    def bids(self) -> dict[str, Bid]:
        if self.leader.is_unbounded:
            return {}
        if first := self._alone():
            return {first: Bid(1, 1)}
        if self._anchor is not self._gains.anchor:
            self._anchor = self._gains.anchor
            self._counts = Counter({name: arm.rate.count for name, arm in self.arms.items()})
            if "surrogate" in self.arms and any(each is self._anchor for each in self.arms["surrogate"].answers):
                self._paid_at = self._counts["surrogate"]
        leader, restart_rate = self.leader, _RESTART * self._gains.scale / (self.leader.size + 1)
        is_gaining = self._since_gain("leader") < _LEADER_TRIAL and not leader.converged
        is_ending = evaluations_left(self._run) < DESCENT * self._span and not leader.converged  # too late to restart
        least = {
            "leader": max(
                _LEAST,
                is_gaining or is_ending,
                _CONTINUOUS * is_mostly_continuous(leader),
                _COMMITTED * leader.trail.is_committed,
            )
        }
        if "surrogate" in self.arms:
            is_hopeful = self._since_gain("surrogate") < _MODEL_TRIAL and self._infill.expected > restart_rate
            idle = max((self.arms["surrogate"].rate.count - self._paid_at) / self._span, _MODEL_TRIAL)
            least["surrogate"] = max(_LEAST, is_ending, is_hopeful * (_MODEL_TRIAL / idle) ** 2)
        rates = {name: self.arms[name].rate() for name in least}
        bids = {name: Bid(rate * (rate > restart_rate), least[name]) for name, rate in rates.items()}
        bids |= {"own moves": self._own.bid()} if self._own else {}
        return bids if is_gaining or is_ending else bids | {"restarts": Bid(restart_rate, 0)}

    @property
    def _span(self) -> float:
        """One evaluation for each variable. Batches need more."""
        return (self.leader.size + 1) * math.sqrt(self._run.settings.batch_size)

    def _since_gain(self, name: str) -> float:
        return (self.arms[name].rate.count - self._counts[name]) / self._span

    def _alone(self) -> str | None:
        """The work that has the run to itself just now, if any has."""
        run, best, rival = self._run, self._gains.update(), self._restarts.descent
        known = len(run.cache.records) + len(run.dispatch.running)
        run.activate(self.leader)
        if self._own and self._own.go_first():
            return "own moves"
        is_first = not self.leader.trail.iterations and self._own_searches  # a plugin's search goes before the model's
        if is_first and (not self.arms["leader"].rate.count or self.leader.progress.waiting in self._own_searches):
            return "leader"
        if known < self._sample:
            return "leader"
        if rival and any(each is best for each in (*self.arms["restarts"].answers, rival.incumbent)):
            return "restarts"  # it is about to take the lead
        opening = min(_OPENING * (self.leader.size + 1), _OPENING_SHARE * (known + evaluations_left(run)))
        return "surrogate" if "surrogate" in self.arms and self._sample and known < opening else None

    def _lead(self) -> Step[bool]:
        """One iteration from the best design."""
        leader, best = self.leader, self._gains.update()
        if leader.barrier.is_better(best, leader.incumbent):
            yield from leader.move_to(best)
        if leader.converged:
            return (yield from leader.neighbors.look_further())
        yield from iterate(leader)
        if has_stalled(leader):
            leader.trail.learn_from_all()
            yield from leader.neighbors.look_further()
        return True

    def _restart(self) -> Step[bool]:
        """A restart that gets ahead takes the lead, unless it has only found the same optimum."""
        leader = self.leader
        if (rivals := (yield from self._restarts.turn(leader, self._infill.search))) is None:
            return False
        for rival in rivals:
            is_the_same = (
                has_joined(rival, leader.incumbent) or rival.mesh.center.shape.lengths
            )  # a list has many forms
            if not is_the_same or self._gains.is_notable(rival.incumbent):
                self.leader = rival
                self.arms["leader"].give_up()
        return True

    def _explore(self) -> Step[bool]:
        """It is the leader's search step in all but its timing, so it counts toward what that has spent."""
        self._run.activate(self.leader)
        self.leader.trail.spend(1 if self._run.settings.asynchronous else self._run.settings.batch_size)
        return (yield from self._infill.turn())

    def _move(self) -> Step[bool]:
        assert self._own is not None
        self._run.activate(self.leader)
        return (yield from self._own.turn())


class _Infill(Infill):
    """By expected improvement, in the whole space. `expected` is what the model expected of its last design."""

    expected, _fits = math.inf, 0

    def _propose(self, search: ModelSearch, count: int, pending: dict[Point, Floats]) -> list[Proposal]:
        best = self._run.cache.best
        assert best is not None
        if (fit := search.fit(best, everywhere=True, chosen=pending)) is None:
            return []
        center, criterion = best._point, partial(ExpectedImprovement, best=best._loss if best.feasible else math.inf)
        pool = search.pool(fit, criterion, search.parents(fit, center), center, count=count, everywhere=True)
        self._fits += 1
        if self._fits % _TRIAL_EVERY == 0 and (is_new := search.has_neglected_label(pool[0])).any():
            pool = pool[0].at(is_new), pool[1][is_new]
        proposals = search.choose(fit, criterion, pool, center, count)
        self.expected = expected_gain(fit.model, proposals[0].score) if proposals and best.feasible else math.inf
        return proposals
