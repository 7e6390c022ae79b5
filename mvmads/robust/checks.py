"""When the engine's best designs are simulated in full, and whether that shows it to have been misled."""

import math

import numpy as np

from mvmads.results.evaluation import Evaluation
from mvmads.robust.designs import DesignSearch
from mvmads.robust.simulations import Simulations

GROWTH = 0.15  # of the run, between two checks or two reviews
_GAP, _LATEST = 6, 0.4  # times the number of scenarios, and share of the run: after both, a check is overdue
_CALM = 0.015  # of the gain since the last check: a smaller step shows that the search is closing in
_SMALL = 1e-3  # of the values: a gain that can wait
_SLACK = 0.25  # of what the first and the last check leave of the budget: for another, should the last one fail
_FRONT_SHARE = 0.4  # of the budget, which may go to checking a front at the end
_MATERIAL = 0.25  # of the gain since the last check: an estimate that was off by more has misled the search


class Checks:
    """Times are counts of simulations.

    Attributes
    ----------
    last
        When the last check ended.
    """

    def __init__(self, simulations: Simulations, now: int) -> None:
        self._simulations, self.last, self._loss = simulations, now, math.inf

    def is_due(self, engine: DesignSearch, now: int) -> bool:
        """A check waits until the search has calmed down, since a design that is soon beaten needs none."""
        cache, count = engine.run.cache, len(self._simulations)
        if (best := cache.best) is None or not best.feasible or (gap := now - self.last) < count:
            return False
        if engine.gains.front or gap >= max(_GAP * count, _LATEST * now):
            return gap >= _LATEST * now
        gain = min(self._loss - best._loss, cache.spread)
        is_calm = engine.last_gain < _CALM * gain or engine.gains.idle > 2 * (len(best._point.slots()) + 1)
        return is_calm and gain > _SMALL * min(cache.spread, abs(best._loss)) and gap >= GROWTH * now

    def is_ending(self, engine: DesignSearch, now: int, budget: float) -> bool:
        """Whether what is left of the budget is needed to check the answers."""
        simulations, count, left = self._simulations, len(self._simulations), budget - now
        reserve = count + min(count, _SLACK * max(budget - 2 * count, 0))
        if left > reserve + _FRONT_SHARE * budget * bool(engine.gains.front) or left == math.inf:
            return False
        return left <= reserve + sum(count - len(simulations.of(each._point).samples) for each in engine.gains.front)

    def has_misled(self, engine: DesignSearch, estimate: Evaluation, exact: Evaluation) -> bool:
        rank, target = engine.run.cache.violation.rank, self._simulations.settings.target
        if not (estimate.feasible and exact.feasible):
            return rank(exact)[:2] != rank(estimate)[:2]
        if front := [each._losses for each in engine.gains.front]:
            scales = np.ptp(front, axis=0) / len(front)
        else:
            gain, self._loss = self._loss - exact._loss, exact._loss
            scales = gain if 0 < gain < math.inf else 0.0
        if target is not None and estimate._loss <= exact._goals[0]._signed(target) < exact._loss:
            return True
        return bool((np.subtract(exact._losses, estimate._losses) > _MATERIAL * scales).any())


def was_lucky(engine: DesignSearch, best: Evaluation, fresh: Evaluation) -> bool:
    """Whether other designs beat the `best` by its `fresh` estimate. The old one then bars the way to better ones."""
    cache = engine.run.cache
    rivals = sum(cache.is_better(each, fresh) for each in cache.records if each is not best)
    return rivals > 1 and (fresh.feasible != best.feasible or fresh._loss - best._loss > _SMALL * cache.spread)
