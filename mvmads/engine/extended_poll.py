"""The poll of N(x_k) and the extended poll, as published."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import TypeAlias

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.results.evaluation import Evaluation

Iterate: TypeAlias = Callable[[Descent], Step[None]]

_VIOLATION_SHARE = 0.05


class AllNeighbors:
    """Polls the whole neighborhood, and descends from every neighbor within the trigger."""

    def __init__(self, descent: Descent) -> None:
        self.descent = descent
        self.neighbors: list[Candidate] = []

    def are_due(self) -> bool:
        return not (self.descent.progress.success and self.descent.run.method.opportunistic)

    def poll(self) -> Step[bool]:
        """Poll N(x_k), and tell whether the iteration is a success."""
        descent, run = self.descent, self.descent.run
        self.neighbors = run.neighborhood.of(descent.mesh.center)
        yield from descent.attempt(self.neighbors, opportunistic=run.method.opportunistic)
        return descent.progress.success

    def extended_poll(self, iterate: Iterate) -> Step[None]:
        """Descend from each neighbor y with f(y) < f(x_k) + ξ_k, until one descent beats the incumbent."""
        descent, run = self.descent, self.descent.run
        if not self.neighbors or not (trigger := run.trigger(descent.incumbent.fun)):
            return
        ends: dict[Hashable, Evaluation] = descent.memory.setdefault(AllNeighbors, {})
        for key, neighbor in keyed(self.neighbors):
            evaluation = run.cache.get(neighbor.point)
            if evaluation is None or evaluation.error or not is_triggered(descent, evaluation, trigger):
                continue
            branch = Descent(run, evaluation, descent, neighbor)
            if key in ends:  # an earlier end is a mesh point too, and spares walking there again in shorter steps
                yield from branch.attempt([Candidate(ends[key]._point, "extended_poll")], opportunistic=True)
            yield from descend(branch, descent.mesh.level, iterate)
            ends[key], run.active = branch.incumbent, descent
            if branch.has_overtaken:
                descent.adopt(branch)
                return


def descend(branch: Descent, level: int, iterate: Iterate) -> Step[None]:
    """Poll until the incumbent is beaten, or a whole frame fails at `level`.

    Successes coarsen the branch's mesh, whose points stay on the mesh of the iteration. At a fixed poll size, a descent
    late in the run would need billions of steps.
    """
    while not branch.has_overtaken:
        fine_enough = branch.mesh.level >= level
        yield from iterate(branch)
        if branch.converged or (fine_enough and not branch.progress.success):
            return


def keyed(neighbors: list[Candidate]) -> Iterator[tuple[Hashable, Candidate]]:
    """Each neighbor with a key that names the same move in later iterations, when the continuous values differ."""
    seen = Counter[Hashable]()
    for neighbor in neighbors:
        discrete = neighbor.point.discrete, neighbor.move
        seen[discrete] += 1
        yield (discrete, seen[discrete]), neighbor


def is_triggered(descent: Descent, evaluation: Evaluation, trigger: float) -> bool:
    """Whether a neighbor is close enough. Before a feasible design is known, its violation must be."""
    rank = descent.run.cache.violation.rank
    *violations, value = rank(evaluation)
    *allowed, best = rank(descent.incumbent)
    close = all(own <= (1 + _VIOLATION_SHARE) * limit for own, limit in zip(violations, allowed, strict=True))
    return close and (value < best + trigger or not descent.incumbent.feasible)
