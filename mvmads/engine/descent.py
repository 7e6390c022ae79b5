"""One sequence of incumbents with its mesh."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import TypeAlias

import numpy as np

from mvmads.arrays import Ints
from mvmads.engine.axes import Axes
from mvmads.engine.barrier import Barrier, Estimator, Gain, Scalarization
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.mesh import Mesh
from mvmads.engine.neighbor_step import NeighborStep
from mvmads.engine.run import Run
from mvmads.engine.trail import Progress, Trail
from mvmads.engine.view import View
from mvmads.hooks.search import Search
from mvmads.limits import MAX_SEARCH_DESIGNS
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point
from mvmads.space.matching import survivors

_FORCING = 1e-3  # ρ at the first poll size, as a share of the spread of values
_PENALTY = 1e4  # times the size and the spread of the values

NewNeighborStep: TypeAlias = Callable[["Descent"], NeighborStep]


class Descent:
    """Owns the incumbents and the mesh, and evaluates what the steps propose.

    Attributes
    ----------
    is_main
        Whether it is not an extended poll, and so counts its iterations and runs every search.
    keeps_labels
        Whether the built-in searches are to move only its numbers, and only near its center.
    searches
        Its own forks of the run's searches, by name.
    state
        What those searches see.
    share
        How many places of the next batch belong to the search that is proposing.
    progress
        That of the iteration under way, or of the last.
    """

    is_main = True
    keeps_labels = False

    def __init__(
        self,
        run: Run,
        start: Evaluation,
        neighbors: NewNeighborStep | None = None,
        since: int = 0,
        *,
        aim: Scalarization | None = None,
        estimator: Estimator | None = None,
    ) -> None:
        self.run = run
        self.barrier, self.mesh, self.searches = self._set_out(start)
        if aim or estimator:
            self.barrier = type(self.barrier)(run.cache.violation, start, aim, estimator)
        self.state = DescentView(self)
        self.trail = Trail(since)
        self.share = run.settings.batch_size
        self.progress = Progress(np.zeros(len(start._point.values)))
        self.neighbors = neighbors(self) if neighbors else NeighborStep()
        self._has_converged = False
        self._arrival: Candidate | None = None

    @property
    def incumbent(self) -> Evaluation:
        return self.barrier.incumbent

    @property
    def value(self) -> float:
        """f(x_k), signed so that less is better."""
        return self.barrier.value(self.incumbent)

    @property
    def size(self) -> int:
        """The number of variables at the center."""
        return len(self.mesh.center.values) + len(self.mesh.center.labels)

    @property
    def spread(self) -> float:
        """A typical difference between the values that it compares."""
        return self.barrier.aim.spread if self.barrier.aim else self.run.cache.spread

    @property
    def is_leading(self) -> bool:
        """Whether it has the best design of the run or, with several goals, seeks the best in one of them."""
        return self.barrier.aim.is_end if self.barrier.aim else self.incumbent is self.run.cache.best

    @property
    def converged(self) -> bool:
        """Whether an iteration has failed on the finest mesh, and nothing better has been found since."""
        return self._has_converged and not self.run.dispatch.has_news(self)

    @property
    def is_finest(self) -> bool:
        return self.mesh.is_finer_than(self.mesh.rules.min_frame_size)

    @property
    def is_unbounded(self) -> bool:
        return self.mesh.axes.at_horizon(self.mesh.center)

    @property
    def forcing(self) -> float:
        """ρ, the decrease that is sufficient at this poll size."""
        return _FORCING * min(4.0**-self.mesh.level, 1) * self.spread

    def has_gone_wrong(self, evaluation: Evaluation) -> bool:
        """Whether it has failed, or has a value so far above the incumbent's that it can only be a penalty."""
        return bool(evaluation.error) or self._is_penalty(self.barrier.value(evaluation) - self.value)

    def axes_at(self, point: Point) -> Axes:
        return self.run.subspaces.at(point)

    def begin(self) -> Progress:
        """Start an iteration."""
        self.run.activate(self)
        self.run.iteration += self.is_main
        self.share = self.run.settings.batch_size
        self.progress = Progress(np.zeros(len(self.mesh.index)))
        return self.progress

    def end(self, mesh: Mesh) -> None:
        """End the iteration, with the mesh for the next."""
        self._has_converged = self.is_finest and not (self.progress.moved or self.progress.is_incomplete)
        self.mesh = mesh
        self.barrier.tighten()
        self.trail.add(self.progress, self.incumbent)

    def attempt(self, candidates: Iterable[Candidate], *, opportunistic: bool, ranked: bool = False) -> Step[bool]:
        """Evaluate `candidates`, move to the best, and tell whether one was a success.

        If they are `ranked`, the first matter most, and an asynchronous run may go on without the others.
        """
        success = yield from self.run.dispatch.attempt(self, candidates, opportunistic=opportunistic, ranked=ranked)
        self._recenter()
        return success

    def take_up(self) -> None:
        """Start on the mesh to which earlier evaluations around the incumbent have already come down."""
        mesh = self.mesh
        near = [each._point for each in self.run.cache.records if each._point.discrete == mesh.center.discrete]
        if mesh.axes.continuous.any() and len(near) > (count := 2 * len(mesh.values) + 2):
            apart = mesh.axes.apart(np.array([each.values for each in near], dtype=float), mesh.values)
            reach = np.sort(np.linalg.norm(apart / mesh.axes.first_size, axis=1))[count // 2]
            self.mesh = mesh.refined(max(math.floor(-math.log2(max(reach, mesh.rules.min_frame_size))), 0))

    def move_to(self, evaluation: Evaluation) -> Step[None]:
        """Go on from a better design that other work has found, with a frame that suits the length of that step."""
        self.run.activate(self)
        self.progress = Progress(np.zeros(len(self.mesh.index)), advice=self.progress.advice)
        yield from self.attempt([Candidate(evaluation._point, evaluation.step)], opportunistic=True)
        mesh, step = self.mesh, np.abs(self.progress.direction) / self.mesh.axes.first_size
        if len(step) and (reach := min(float(step.max()) / 2, 1.0)):
            self.mesh = replace(mesh, index=np.maximum(mesh.index, math.floor(math.log2(reach))))

    def adopt(self, other: "Descent", arrival: Candidate) -> None:
        """Go on from the incumbent of `other`, which is at `arrival`, with its mesh and what its searches know."""
        self._judge(arrival, other.incumbent)
        self._recenter()
        self.mesh = other.mesh.moved(self.mesh.center, self.mesh.axes, np.arange(len(self.mesh.index)))
        self.searches = forked(other.searches)
        self.neighbors.moved()
        self.progress.direction = np.zeros(len(self.mesh.index))

    def spares(self) -> Iterator[Candidate]:
        """New designs that the searches would like to see, rather than leave workers idle. One that waits is first."""
        for name, search in sorted(self.searches.items(), key=lambda pair: pair[0] != self.progress.waiting):
            for design in islice(search.spares(self.state), MAX_SEARCH_DESIGNS):
                candidate = self.run.neighborhood.proposed(name, design, self.mesh.center)
                if candidate and self.run.is_new(candidate.point):
                    yield candidate

    def _set_out(self, start: Evaluation) -> tuple[Barrier, Mesh, dict[str, Search]]:
        run, point = self.run, start._point
        mesh = Mesh(run.rules, self.axes_at(point), point, np.zeros(len(point.values), dtype=int))
        return run.new_barrier(start), mesh, forked(run.searches)

    def _judge(self, candidate: Candidate, evaluation: Evaluation) -> bool:
        """Offer an evaluation to the barrier, and tell whether its gain makes the iteration a success."""
        if (gain := self.barrier.offer(evaluation)) is None:
            return False
        if evaluation._point != candidate.point:  # it was made differently, or is the same list in another order
            candidate = Candidate(evaluation._point, candidate.step, move=candidate.move)
        self._arrival, self._has_converged = candidate, False
        mesh, point = self.mesh, candidate.point
        polled = candidate.position is not None and mesh.rules.rounds
        success = polled or self._is_sufficient(gain._replace(value=gain.value + self.progress.gain))
        success = success or mesh.contains(point, survivors(mesh.center, point, candidate.origin))
        self.progress.moved = True
        self.progress.success |= success
        self.progress.gain += gain.value
        self.trail.gain(0.0 if self._is_penalty(gain.value) else gain.value, self.size)
        return success

    def _is_penalty(self, difference: float) -> bool:
        return difference > _PENALTY * (abs(self.value) + self.spread)

    def _is_sufficient(self, gain: Gain) -> bool:
        """Whether the gain exceeds ρ(t) = t² (equal angle, §6), in the objective's own units if there is a mesh."""
        square = 4.0**-self.mesh.level
        enough = self.forcing if self.mesh.rules.rounds else square
        return gain.value > enough or gain.violation > _FORCING * min(square, 1)

    def _recenter(self) -> None:
        """Carry the mesh to the incumbent."""
        old, arrival, self._arrival = self.mesh, self._arrival, None
        if arrival is None:
            return
        point = arrival.point
        origins = survivors(old.center, point, arrival.origin)
        mesh = self.mesh = old.moved(point, self.axes_at(point), origins, arrival.position)
        before, direction = old.values, self.progress.direction
        if point.shape != old.center.shape or arrival.origin:
            before = np.where(origins < 0, mesh.values, np.append(before, 0.0)[origins])
            direction = np.append(direction, 0.0)[origins]
        self.progress.direction = direction + mesh.axes.apart(mesh.values, before)
        if point.structure != old.center.structure or arrival.origin:
            self._tell_moved(old.center, origins)

    def _tell_moved(self, left: Point, origins: Ints) -> None:
        self.trail.leave(left)
        self.neighbors.moved()
        for search in self.searches.values():
            search.moved(self.state, origins.tolist())

    def _spend(self, candidate: Candidate) -> None:
        """Count a design that goes out to be evaluated."""
        self.trail.spend(1)


class DescentView(View):
    """The `State` of a search. The built-in searches read arrays from `_descent`, which is quicker than designs."""

    __slots__ = ("_descent",)

    def __init__(self, descent: Descent) -> None:
        super().__init__(descent.run)
        self._descent = descent

    @property
    def batch_size(self) -> int:
        return self._descent.share


def forked(searches: dict[str, Search]) -> dict[str, Search]:
    return {name: search.fork() for name, search in searches.items()}
