"""The poll of N(x_k) and the extended poll, as published."""

from collections import Counter
from collections.abc import Hashable, Iterator
from itertools import tee

from mvmads.engine.branch import Branch
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate
from mvmads.engine.neighbor_step import NeighborStep
from mvmads.results.evaluation import Evaluation

_VALUE_SHARE = 0.05  # ξ_k = max(ξ, 0.05|f|) (MV-MADS, §2)
_VIOLATION_SHARE = 0.05


class AllNeighbors(NeighborStep):
    """Polls the whole neighborhood, and descends from every neighbor within the trigger."""

    def __init__(self, descent: Descent) -> None:
        self._descent = descent
        self._ends: dict[Hashable, Evaluation] = {}

    def poll(self) -> Step[None]:
        descent, run = self._descent, self._descent.run
        if descent.progress.success and run.method.opportunistic:
            return
        first, again = tee(run.neighborhood.whole(descent.mesh.center))
        yield from descent.attempt(first, opportunistic=run.method.opportunistic)
        if not descent.progress.success and (neighbors := list(again)):
            yield from self._extended_poll(neighbors)

    def moved(self) -> None:
        self._ends = {}

    def _extended_poll(self, neighbors: list[Candidate]) -> Step[None]:
        """Descend from each neighbor y with f(y) < f(x_k) + ξ_k, until one descent beats the incumbent."""
        descent, run = self._descent, self._descent.run
        trigger = run.trigger(descent.value, lambda: _VALUE_SHARE * abs(descent.value), self.floor)
        for key, neighbor in keyed(neighbors) if trigger else ():
            evaluation = run.cache.get(neighbor.point)
            if evaluation is None or evaluation.error or not is_triggered(descent, evaluation, trigger):
                continue
            branch = Branch(descent, neighbor, evaluation, holds=self._has_changed)
            if end := self._ends.get(key):  # it is a mesh point too, and spares walking there again in shorter steps
                yield from branch.attempt([Candidate(end._point, "extended_poll")], opportunistic=True)
            yield from descend(branch, descent.mesh.level)
            self._ends[key] = branch.incumbent
            run.activate(descent)
            if branch.has_overtaken:
                branch.hand_over()
                return

    def _has_changed(self, column: int, value: float) -> bool:
        """An integer that the move has changed would only be polled back."""
        return value != self._descent.mesh.center.values[column]


def descend(branch: Branch, level: int) -> Step[None]:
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
    rank = descent.barrier.rank
    *violations, value = rank(evaluation)
    *allowed, best = rank(descent.incumbent)
    close = all(own <= (1 + _VIOLATION_SHARE) * limit for own, limit in zip(violations, allowed, strict=True))
    return close and (value < best + trigger or not descent.incumbent.feasible)
