"""One sequence of incumbents with its mesh: the main one, a restart, or the extended poll from a neighbor."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.axes import Axes
from mvmads.engine.barrier import ExtremeBarrier, Gain, ProgressiveBarrier
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.mesh import Mesh
from mvmads.engine.run import Run
from mvmads.record import Evaluation
from mvmads.space import Path, Point
from mvmads.space.matching import survivors

_NOTABLE = 1e-3
_FORCING = 1e-3  # ρ at the first poll size, as a share of the spread of values


@dataclass
class Progress:
    """What one iteration has achieved so far.

    An incumbent off the mesh is a `success` only by sufficient decrease. It has `moved` all the same.
    """

    direction: Floats
    moved: bool = False
    success: bool = False
    gain: float = 0.0
    trusted: float | None = None


class Descent:
    """Owns the incumbents and the mesh, and evaluates what the steps propose.

    Attributes
    ----------
    parent
        For an extended poll, the descent whose neighbor it starts from.
    held
        Stepped variables that stay where the move to that neighbor put them.
    memory
        What the steps keep between iterations. An entry with a method ``carried(survivors)`` passes to an extended poll
        and across a change of dimension.
    """

    def __init__(self, run: Run, start: Evaluation, parent: "Descent | None" = None, move: Candidate | None = None):
        self.run, self.parent = run, parent
        barrier = ProgressiveBarrier if run.method.barrier == "progressive" else ExtremeBarrier
        self.barrier: ExtremeBarrier = barrier(run.cache.violation, start)
        self.move = move
        self.held: set[Path] = set()
        self.memory: dict[object, Any] = {}
        self.last_success: Floats | None = None
        self.last_step: Floats | None = None
        self.finest_level: int | None = None
        self.last_index = 0
        self.since = 0
        self.iterations = self.spent = 0
        self.total_gain = self.owed = 0.0
        self.converged = False
        self.trail: list[tuple[int, Evaluation]] = []
        self.agenda: Any = None
        self._arrival: Candidate | None = None
        point = start._point
        if parent is None:
            self.mesh = Mesh(run.rules, self.axes_at(point), point, np.zeros(len(point.values), dtype=int))
        else:
            origins = survivors(parent.mesh.center, point, move.origin if move else None)
            before = parent.mesh.center.values
            changed = [k for k in point.shape.stepped if origins[k] >= 0 and point.values[k] != before[origins[k]]]
            self.held = {point.shape.numeric_paths[column] for column in changed}
            self.mesh = parent.mesh.moved(point, self.axes_at(point), origins)
            self.memory = _carried(parent.memory, origins)
            self.since = parent.since
        self.progress = Progress(np.zeros(len(point.values)))

    @property
    def incumbent(self) -> Evaluation:
        return self.barrier.incumbent

    @property
    def has_overtaken(self) -> bool:
        """Whether this extended poll has beaten the incumbent that it set out to beat."""
        return self.parent is not None and self.run.cache.is_better(self.incumbent, self.parent.incumbent)

    @property
    def forcing(self) -> float:
        """ρ, the decrease that is sufficient at this poll size."""
        return _FORCING * min(4.0**-self.mesh.level, 1) * self.run.cache.spread

    def is_notable(self, before: Evaluation) -> bool:
        """Whether the incumbent has gained on `before` by more than a trifle."""
        if before is self.incumbent or not before.feasible:
            return before is not self.incumbent
        return before.fun - self.incumbent.fun > _NOTABLE * self.total_gain

    def attempt(self, candidates: Iterable[Candidate], *, opportunistic: bool) -> Step[bool]:
        """Evaluate `candidates` in batches, move to the best, and tell whether the iteration is now a success."""
        run, batch = self.run, dict[Point, Candidate]()
        for candidate in candidates:
            if (known := run.cache.get(candidate.point)) is not None:
                self.judge(candidate, known)
            elif run.allows(candidate.point):
                batch.setdefault(candidate.point, candidate)
            if len(batch) == run.settings.batch_size:
                yield from self._evaluate(batch)
            if opportunistic and self.progress.success and not batch:
                break
        if batch:
            self._fill(batch)
            yield from self._evaluate(batch)
        self.recenter()
        return self.progress.success

    def judge(self, candidate: Candidate, evaluation: Evaluation) -> None:
        """Offer an evaluation to the barrier, and decide whether its gain makes the iteration a success."""
        if (gain := self.barrier.offer(evaluation)) is None:
            return
        self._arrival = candidate
        mesh, point = self.mesh, candidate.point
        polled = candidate.position is not None and mesh.rules.rounds
        on_mesh = polled or mesh.contains(point, survivors(mesh.center, point, candidate.origin))
        self.progress.moved = True
        self.progress.gain += gain.value
        self.total_gain += gain.value
        self.progress.success |= on_mesh or self._is_sufficient(gain)

    def recenter(self) -> None:
        """Carry the mesh to the incumbent."""
        old, arrival, self._arrival = self.mesh, self._arrival, None
        if arrival is None:
            return
        point = arrival.point
        origins = survivors(old.center, point, arrival.origin)
        mesh = self.mesh = old.moved(point, self.axes_at(point), origins, arrival.position)
        before = np.append(old.values, 0.0)[origins]
        step = mesh.axes.coordinates(mesh.values) - mesh.axes.coordinates(np.where(origins < 0, mesh.values, before))
        self.progress.direction = np.append(self.progress.direction, 0.0)[origins] + step
        if point.structure != old.center.structure or arrival.origin:
            self.last_success = self.last_step = None
            self.memory = _carried(self.memory, origins)

    def adopt(self, other: "Descent") -> None:
        """Go on from the end of an extended poll that has overtaken the incumbent, with what it has learned."""
        origin = other.move.origin if other.move else None
        self.judge(Candidate(other.incumbent._point, "extended_poll", origin=origin), other.incumbent)
        self.recenter()
        self.mesh = other.mesh.moved(self.mesh.center, self.mesh.axes, np.arange(len(self.mesh.index)))
        self.memory = other.memory
        self.progress.direction = np.zeros(len(self.mesh.index))

    def _is_sufficient(self, gain: Gain) -> bool:
        """Whether the gain exceeds ρ(t) = t² (equal angle, §6), in the objective's own units if there is a mesh."""
        forcing = 4.0**-self.mesh.level
        if not self.mesh.rules.rounds:
            return gain.value > forcing or gain.violation > _FORCING * min(forcing, 1)
        forcing = _FORCING * min(forcing, 1)
        return gain.value > forcing * self.run.cache.spread or gain.violation > forcing

    def axes_at(self, point: Point) -> Axes:
        axes = self.run.subspaces.at(point)
        held = [point.shape.columns[path] for path in self.held if path in point.shape.columns]
        return axes.holding(held) if held else axes

    def _fill(self, batch: dict[Point, Candidate]) -> None:
        """Rather than leave workers idle, let the searches that can do so add designs."""
        size = self.run.settings.batch_size
        for name, search in self.run.searches.items():
            for point in search._spares(self) if hasattr(search, "_spares") and len(batch) < size else ():
                if self.run.is_new(point):
                    batch.setdefault(point, Candidate(point, name))
                if len(batch) == size:
                    return

    def _evaluate(self, batch: dict[Point, Candidate]) -> Step[None]:
        candidates = list(batch.values())
        batch.clear()
        for candidate in candidates if self.parent else ():
            candidate.step, candidate.move = "extended_poll", self.move.move if self.move else None
        evaluations = yield candidates
        self.spent += len(candidates)
        for candidate, evaluation in zip(candidates, evaluations, strict=True):
            self.judge(candidate, evaluation)


def _carried(memory: dict[object, Any], origins: Ints) -> dict[object, Any]:
    return {key: entry.carried(origins) for key, entry in memory.items() if hasattr(entry, "carried")}
