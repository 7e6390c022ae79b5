"""One sequence of incumbents with its mesh: the main one, a restart, or the extended poll from a neighbor."""

import math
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
from mvmads.results.evaluation import Evaluation
from mvmads.space import Path, Point
from mvmads.space.matching import survivors

_SETTLED = 2  # evaluations for each variable after which gains count toward the total
_JOINED = 0.1  # of the first poll size
_NOTABLE = 1e-3  # of the total
_FORCING = 1e-3  # ρ at the first poll size, as a share of the spread of values


@dataclass
class Progress:
    """What one iteration has achieved so far.

    An incumbent off the mesh is a `success` only by sufficient decrease. It has `moved` all the same. `trust_radius`
    is how far a local model held, in first poll sizes, if a search made one. A search that `is_under_way` has paused
    before it could pay, so the descent has not stalled.
    """

    direction: Floats
    moved: bool = False
    success: bool = False
    gain: float = 0.0
    trust_radius: float | None = None
    is_under_way: bool = False


class Descent:
    """Owns the incumbents and the mesh, and evaluates what the steps propose.

    Attributes
    ----------
    parent
        For an extended poll, the descent whose neighbor it starts from.
    memory, steps
        What the searches and the steps keep between iterations. `memory` is cleared when the structure changes, but
        for an entry with a method ``carried(survivors)``, which also passes to an extended poll.
    since
        Models use the evaluations from this place in the cache on, so that a restart is not drawn to an old optimum.
    trail
        The evaluations spent and the incumbent, after each iteration.
    total_gain
        The decrease so far, but for the first steps, which mostly measure how poor the start was.
    has_stalled
        Whether the usual steps have come to an end, so that any lead is worth a try.
    """

    def __init__(self, run: Run, start: Evaluation, parent: "Descent | None" = None, move: Candidate | None = None):
        self.run, self.parent, self.move = run, parent, move
        barrier = ProgressiveBarrier if run.method.barrier == "progressive" else ExtremeBarrier
        self.barrier: ExtremeBarrier = barrier(run.cache.violation, start)
        self.memory: dict[object, Any] = {}
        self.steps: dict[object, Any] = {}
        self.since: int = parent.since if parent else 0
        self.last_success: Floats | None = None
        self.last_step: Floats | None = None
        self.spent, self.total_gain, self.converged = 0, 0.0, False
        self.has_stalled = False
        self.trail: list[tuple[int, Evaluation]] = []
        self._held: set[Path] = set()
        self._arrival: Candidate | None = None
        point = start._point
        self.progress = Progress(np.zeros(len(point.values)))
        if parent is None:
            self.mesh = Mesh(run.rules, self.axes_at(point), point, np.zeros(len(point.values), dtype=int))
            return
        origins = survivors(parent.mesh.center, point, move.origin if move else None)
        for column in (column for column in point.shape.stepped if origins[column] >= 0):
            # An integer that the move changed would only be polled back. A selective step leaves all single steps out.
            changed = point.values[column] != parent.mesh.center.values[origins[column]]
            if parent.mesh.at_step[origins[column]] if run.method.extended_poll == "selective" else changed:
                self._held.add(point.shape.numeric_paths[column])
        self.mesh = parent.mesh.moved(point, self.axes_at(point), origins)
        self.memory = _carried(parent.memory, origins)

    @property
    def incumbent(self) -> Evaluation:
        return self.barrier.incumbent

    @property
    def size(self) -> int:
        """The number of variables at the center."""
        return len(self.mesh.center.values) + len(self.mesh.center.labels)

    @property
    def iterations(self) -> int:
        return len(self.trail)

    @property
    def is_finest(self) -> bool:
        return self.mesh.is_finer_than(self.run.method.min_frame_size)

    @property
    def is_unbounded(self) -> bool:
        return self.mesh.axes.at_horizon(self.mesh.center)

    @property
    def has_overtaken(self) -> bool:
        """Whether this extended poll has beaten the incumbent that it set out to beat."""
        return self.parent is not None and self.run.cache.is_better(self.incumbent, self.parent.incumbent)

    @property
    def forcing(self) -> float:
        """ρ, the decrease that is sufficient at this poll size."""
        return _FORCING * min(4.0**-self.mesh.level, 1) * self.run.cache.spread

    @property
    def shortfall(self) -> float:
        """How far the value of this extended poll is behind the one that it set out to beat."""
        return max(self.incumbent.fun - self.parent.incumbent.fun, 0.0) if self.parent else 0.0

    def earlier(self, per_variable: float) -> Evaluation | None:
        """The incumbent of so many evaluations ago, for each variable. Batches need a longer look back."""
        window = per_variable * (self.size + 1) * math.sqrt(self.run.settings.batch_size)
        return next((best for spent, best in reversed(self.trail) if spent <= self.spent - window), None)

    def has_joined(self, other: Evaluation) -> bool:
        """Whether the incumbent has come so close to `other` that going on would only lead there."""
        center, point, axes = self.mesh.center, other._point, self.mesh.axes
        if point.discrete != center.discrete:
            return False
        apart = np.abs(axes.coordinates(point.values) - axes.coordinates(center.values))
        return bool((apart <= _JOINED * axes.first_size).all())

    def is_notable(self, before: Evaluation) -> bool:
        """Whether the incumbent has gained on `before` by more than a trifle."""
        if before is self.incumbent or not before.feasible:
            return before is not self.incumbent
        return before.fun - self.incumbent.fun > _NOTABLE * self.total_gain

    def begin(self) -> Progress:
        """Start an iteration."""
        self.run.active = self
        self.run.iteration += self.parent is None
        self.progress = Progress(np.zeros(len(self.mesh.index)))
        return self.progress

    def end(self, mesh: Mesh) -> None:
        """End the iteration, with the mesh for the next."""
        progress = self.progress
        self.converged = not progress.moved and self.is_finest
        self.mesh = mesh
        self.last_step = progress.direction if progress.success and progress.direction.any() else None
        if self.last_step is not None:
            self.last_success = self.last_step
        self.barrier.tighten()
        self.trail.append((self.spent, self.incumbent))

    def attempt(self, candidates: Iterable[Candidate], *, opportunistic: bool) -> Step[bool]:
        """Evaluate `candidates` in batches, move to the best, and tell whether one was a success."""
        run, batch, success = self.run, dict[Point, Candidate](), False
        for candidate in candidates:
            if (known := run.cache.get(candidate.point)) is not None:
                success |= self.judge(candidate, known)
            elif run.allows(candidate.point):
                batch.setdefault(candidate.point, candidate)
            if len(batch) == run.settings.batch_size:
                success |= yield from self._evaluate(batch)
            if opportunistic and success and not batch:
                break
        if batch:
            self._fill(batch)
            success |= yield from self._evaluate(batch)
        self.recenter()
        return success

    def judge(self, candidate: Candidate, evaluation: Evaluation) -> bool:
        """Offer an evaluation to the barrier, and tell whether its gain makes the iteration a success."""
        if (gain := self.barrier.offer(evaluation)) is None:
            return False
        self._arrival = candidate
        mesh, point = self.mesh, candidate.point
        polled = candidate.position is not None and mesh.rules.rounds
        success = polled or self._is_sufficient(gain._replace(value=gain.value + self.progress.gain))
        success = success or mesh.contains(point, survivors(mesh.center, point, candidate.origin))
        self.progress.moved = True
        self.progress.success |= success
        self.progress.gain += gain.value
        self.total_gain += gain.value if self.spent > _SETTLED * (self.size + 1) else 0.0
        return success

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
        square = 4.0**-self.mesh.level
        enough = self.forcing if self.mesh.rules.rounds else square
        return gain.value > enough or gain.violation > _FORCING * min(square, 1)

    def axes_at(self, point: Point) -> Axes:
        axes = self.run.subspaces.at(point)
        held = [point.shape.columns[path] for path in self._held if path in point.shape.columns]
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

    def _evaluate(self, batch: dict[Point, Candidate]) -> Step[bool]:
        candidates = list(batch.values())
        batch.clear()
        for candidate in candidates if self.parent else ():
            candidate.step, candidate.move = "extended_poll", self.move.move if self.move else None
        evaluations = yield candidates
        self.spent += len(candidates)
        verdicts = [self.judge(*pair) for pair in zip(candidates, evaluations, strict=True)]
        return any(verdicts)


def _carried(memory: dict[object, Any], origins: Ints) -> dict[object, Any]:
    return {key: entry.carried(origins) for key, entry in memory.items() if hasattr(entry, "carried")}
