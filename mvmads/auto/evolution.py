"""A search for the places where models fail: kinks, noise, and the edge of a region where evaluations fail."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from mvmads.auto.pace import earlier, gain_on, is_notable
from mvmads.auto.roughness import Ground, ground_near
from mvmads.auto.strategy import Strategy
from mvmads.auto.table import Table
from mvmads.engine.descent import Descent
from mvmads.hooks.search import Advice, Search, Turn
from mvmads.hooks.state import State
from mvmads.searches.base import descent_of

_MOST_VARIABLES = 200
_NEEDED = 4  # evaluations for each squared variable before it starts, since a strategy is slow to learn
_WINDOW = 4  # evaluations for each variable over which progress is judged
_SLOW = 0.01  # of all that a descent has gained
_BACK_OFF = 1.5  # a descent is probed again once it has spent this many times as much
_TURN = 15  # evaluations for each variable, after which the other steps get a go
_YOUNG = 25  # evaluations for each variable, after which a strategy must pay in each turn or wait
_SETTLED = 1e-3  # of all that a descent has gained: a turn ends early when the values of a generation are this close
_SIGMA = 0.6  # of the way that each variable has lately come
_LEAST_SIGMA = 0.05  # too large a step size soon shrinks, but at a kink too small a one does not grow


@dataclass
class _Memory:
    """The strategy of a descent with the value at which it last paused, and when the next probe is due."""

    strategy: Strategy | None = None
    value: float = math.inf
    due: float = 0.0


class EvolutionSearch(Search):
    """Hands the continuous variables to an evolution strategy, when the best descent slows where it is not smooth."""

    def __init__(self, table: Table, memory: _Memory | None = None) -> None:
        self._table, self._memory = table, memory

    def fork(self) -> Self:
        """A new descent gets a new memory. An extended poll only hands its parent's back."""
        return type(self)(self._table, self._memory or _Memory())

    def propose(self, state: State) -> Turn:
        descent = descent_of(state)
        count = int(descent.mesh.axes.continuous.sum())
        if not 2 <= count <= _MOST_VARIABLES or descent.incumbent is not descent.run.cache.best:
            return None
        if descent.progress.advice.unfinished:
            return None
        memory = self._memory
        assert memory is not None
        strategy = memory.strategy
        if descent.trail.spent < memory.due:
            return None
        if strategy is None or _is_outrun(strategy, memory.value, descent):
            memory.strategy = None
            if descent.trail.spent < _NEEDED * count * max(count, 10) or not _is_slow(descent):
                return None
            if (yield from ground_near(descent, self._table, 2.0**-descent.mesh.level)) is Ground.SMOOTH:
                memory.due = _BACK_OFF * descent.trail.spent
                return None
            strategy = memory.strategy = Strategy(descent, _first_sigma(descent))
        goal, end = (
            min(_SETTLED * descent.trail.total_gain, strategy.width / 10),
            descent.trail.spent + _TURN * (count + 1),
        )
        before = descent.incumbent
        while strategy.width > goal and not strategy.is_spent and descent.trail.spent < end:
            yield from strategy.generation(descent)
        has_paid, is_young = is_notable(descent, before), strategy.spent < _YOUNG * (count + 1)
        memory.value = descent.value
        if strategy.is_spent:
            memory.strategy, memory.due = None, _BACK_OFF * descent.trail.spent
            return None
        if not (has_paid or is_young):
            memory.due = _BACK_OFF * descent.trail.spent
            return None
        return Advice(unfinished=strategy.width > _SETTLED * descent.trail.total_gain)


def _is_outrun(strategy: Strategy, value: float, descent: Descent) -> bool:
    """Whether other steps have changed the discrete values, or gained much more than the population spans."""
    then, now = strategy.mesh.center, descent.mesh.center
    return then.discrete != now.discrete or value - descent.value > 5 * strategy.width


def _is_slow(descent: Descent) -> bool:
    before = earlier(descent, _WINDOW)
    return bool(before and before.feasible and gain_on(descent, before) <= _SLOW * descent.trail.total_gain)


def _first_sigma(descent: Descent) -> float:
    """A guess at the distance that is left, from the way that the second half of the descent has come."""
    mesh, axes, moved = descent.mesh, descent.mesh.axes, 0.0
    halfway = next((best for spent, best in descent.trail.stops if spent >= descent.trail.spent / 2), descent.incumbent)
    if halfway._point.shape == mesh.center.shape:
        change = axes.apart(halfway._point.values, mesh.values) / axes.first_size
        moved = math.sqrt(np.mean(change[axes.continuous] ** 2))
    return max(_SIGMA * min(max(moved, 2.0**-mesh.level), 1.0), _LEAST_SIGMA)
