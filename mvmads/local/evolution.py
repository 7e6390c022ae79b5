"""A search for the places where local models fail: jumps, ripples, and the edge of a region where evaluations fail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

from mvmads.engine.descent import Descent
from mvmads.hooks.search import Advice, Search, Turn
from mvmads.hooks.state import State
from mvmads.local.genes import Genes
from mvmads.local.population import Population
from mvmads.local.progress import earlier, gain_on, is_mostly_continuous
from mvmads.local.smoothness import Smoothness, smoothness_near
from mvmads.searches.base import Steps, descent_of
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset, pass_or_fail

_MOST_VARIABLES = 60
_MANY = 15  # numbers, among which a restart is unlikely to find a better place
_FIRST = 3  # evaluations for each variable before it may start
_WINDOW = 4  # evaluations for each variable over which progress is judged
_WRONG = 0.15  # of those: if more have gone wrong, the ground is rough
_SLOW = 0.02  # of all that a descent has gained
_LATE = 30  # evaluations for each variable, before which a slow descent is left to the bundle search
_BACK_OFF = 1.5  # after a test that found smooth ground, it waits until the descent has spent this many times as much
_REST = 1.2  # likewise, after a population has ended
_STRETCH, _STRETCHES = 8, 6  # evaluations for each variable, and how many of those make the longest turn
_ON_TRUST = 2  # stretches, after which a turn goes on only if it has found a better design
_PATIENCE = 10  # evaluations for each variable without a new member
_SETTLED = 1e-4  # of all that a descent has gained: a population ends when its values are this close
_HOPELESS = 0.2  # or when they are this share of the distance by which it is behind


@dataclass
class _Memory:
    """The population of a descent, and when the next is due. `paused` has what was spent, and the value then."""

    population: Population | None = None
    paused: tuple[int, float] = (0, math.inf)
    due: float = 0.0
    has_bred: bool = False


class EvolutionSearch(Search):
    """Breeds a `Population` when the best descent is on rough ground, while that gains faster than the rest."""

    def __init__(self, dataset: Dataset, memory: _Memory | None = None) -> None:
        self._dataset, self._memory = dataset, memory

    def fork(self) -> Self:
        """A new descent gets a new memory. An extended poll only hands its parent's back."""
        return type(self)(self._dataset, self._memory or _Memory())

    def propose(self, state: State) -> Turn:
        descent, memory = descent_of(state), self._memory
        assert memory is not None
        trail, incumbent = descent.trail, descent.incumbent
        if not descent.is_leading or trail.spent < memory.due:
            return None
        if memory.population is None or memory.population.genes.shape != descent.mesh.center.shape:
            memory.population = yield from self._founded(descent, memory)
        if (population := memory.population) is None:
            return None
        stretch = _STRETCH * (population.genes.count + 1)
        rate_of_others = (memory.paused[1] - descent.value) / max(trail.spent - memory.paused[0], 1)
        trail.is_committed = True
        for done in range(1, _STRETCHES + 1):
            end, level = population.spent + stretch, population.level
            while population.spent < end:
                yield from population.generation()
                if _has_ended(population, descent):
                    memory.population, memory.due = None, _REST * trail.spent
                    return None
            is_slower = incumbent.feasible and level - population.level < rate_of_others * stretch
            if is_slower or (done >= _ON_TRUST and descent.incumbent is incumbent):
                break
        memory.paused = trail.spent, descent.value
        return Advice(unfinished=True, skip_poll=True)

    def spares(self, state: State) -> Iterator[Point]:
        """More offspring, during its own turn."""
        descent, population = descent_of(state), self._memory and self._memory.population
        if population and descent.searches.get(descent.progress.waiting or "") is self:
            yield from population.offspring(max(state.batch_size // 2, 2))
            yield from population.offspring(state.batch_size)

    def _founded(self, descent: Descent, memory: _Memory) -> Steps[Population | None]:
        """A new population, if evaluations often go wrong, or if the local searches are stuck on rough ground."""
        spent, mesh = descent.trail.spent, descent.mesh
        if spent < _FIRST * (descent.size + 1):
            return None
        before = earlier(descent, _WINDOW)
        is_rough = _often_goes_wrong(descent, self._dataset)
        if not is_rough:
            is_suited = is_mostly_continuous(descent) or len(mesh.values) >= _MANY
            if descent.progress.advice.unfinished or mesh.center.shape.lengths or not is_suited:
                return None
            is_rough = _bundle_has_given_up(descent)
            is_slow = before and before.feasible and gain_on(descent, before) <= _SLOW * descent.trail.total_gain
            if not (is_rough or (is_slow and spent > _LATE * (min(descent.size, _MANY) + 1))):
                return None
        genes = Genes(descent)
        if not (len(genes.gaps) and 2 <= genes.count <= _MOST_VARIABLES):
            return None
        radius = descent.progress.advice.radius or 2.0**-mesh.level
        is_in_doubt = not is_rough and is_mostly_continuous(descent)
        if is_in_doubt and (yield from smoothness_near(descent, self._dataset, radius)) is Smoothness.SMOOTH:
            memory.due = _BACK_OFF * descent.trail.spent
            return None
        if genes.shape != descent.mesh.center.shape:  # a spare or a late result has won meanwhile
            return None
        memory.paused = spent - _WINDOW * (descent.size + 1), descent.barrier.value(before) if before else math.inf
        afresh, memory.has_bred = memory.has_bred, True
        return Population(descent, self._dataset, genes, afresh=afresh)


def _has_ended(population: Population, descent: Descent) -> bool:
    values = population.values
    if population.idle > _PATIENCE * population.genes.count + 3 * descent.run.settings.batch_size:
        return True
    least = max(_SETTLED * descent.trail.total_gain, _HOPELESS * (values[0] - descent.value)) if len(values) else 0
    return bool(len(values) and values[-1] - values[0] <= least)


def _bundle_has_given_up(descent: Descent) -> bool:
    """Whether the latest evaluations are those of a turn of the bundle search, which has not asked for another."""
    return all(each.step == "bundle" for each in descent.run.cache.records[-(descent.size + 5) :])


def _often_goes_wrong(descent: Descent, dataset: Dataset) -> bool:
    """Whether many recent evaluations have failed, given a penalty, or broken a pass-or-fail constraint."""
    dataset.update(descent.run, descent.barrier.aim)
    rows = dataset.shaped_like(descent.incumbent)[-_WINDOW * (descent.size + 1) :]
    if not len(ran := rows[dataset.have_run(rows)]):
        return bool(len(rows))
    limits = dataset.outputs(ran)[:, 1:]
    wrong = len(rows) - len(ran) + (limits[:, pass_or_fail(limits)] > 0).any(axis=1).sum()
    return bool(wrong > _WRONG * len(rows))
