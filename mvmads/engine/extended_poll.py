"""The extended poll step: descents from the neighbors that are nearly as good as the incumbent."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator
from typing import TypeAlias

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.record import Evaluation

Iterate: TypeAlias = Callable[[Descent], Step[bool]]

_VIOLATION_SHARE = 0.05


def extended_poll(descent: Descent, neighbors: list[Candidate], iterate: Iterate) -> Step[None]:
    """Descend from each neighbor y with f(y) < f(x_k) + ξ_k, until one descent beats the incumbent."""
    if not neighbors or not (trigger := descent.run.trigger(descent.incumbent.fun)):
        return
    ends: dict[Hashable, Evaluation] = descent.memory.setdefault("extended poll", {})
    for key, neighbor in keyed(neighbors):
        evaluation = descent.run.cache.get(neighbor.point)
        if evaluation is None or evaluation.error or not is_triggered(descent, evaluation, trigger):
            continue
        branch = Descent(descent.run, evaluation, descent, neighbor)
        if key in ends:  # an earlier end is a mesh point too, and spares walking there again in shorter steps
            yield from branch.attempt([Candidate(ends[key]._point, "extended_poll")], opportunistic=True)
        yield from descend(branch, descent.mesh.level, iterate)
        ends[key] = branch.incumbent
        descent.run.active = descent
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
        converged = yield from iterate(branch)
        if converged or (fine_enough and not branch.progress.success):
            return


def keyed(neighbors: list[Candidate]) -> Iterator[tuple[Hashable, Candidate]]:
    """Each neighbor with a key that names the same move in later iterations, when the continuous values differ."""
    seen = Counter[Hashable]()
    for neighbor in neighbors:
        point = neighbor.point
        discrete = point.structure, tuple(point.values[column] for column in point.shape.stepped), neighbor.move
        seen[discrete] += 1
        yield (discrete, seen[discrete]), neighbor


def is_triggered(descent: Descent, evaluation: Evaluation, trigger: float) -> bool:
    """Whether a neighbor is close enough. Before a feasible design is known, its violation must be."""
    rank = descent.run.cache.violation.rank
    *violations, value = rank(evaluation)
    *allowed, best = rank(descent.incumbent)
    close = all(own <= (1 + _VIOLATION_SHARE) * limit for own, limit in zip(violations, allowed, strict=True))
    return close and (value < best + trigger or not descent.incumbent.feasible)
