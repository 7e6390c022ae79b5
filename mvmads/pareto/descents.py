"""The descents along the front, and the choice of the one that iterates next (after DMulti-MADS)."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from mvmads.allocation import Allocator, Bid, ImprovementRate, watched
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.pareto.archive import Archive, losses_of
from mvmads.pareto.scalarization import BentSum
from mvmads.results.evaluation import Evaluation

_MOST_LIVE = 32
_MEMORY = 3  # evaluations for each variable, over which a descent's gains are judged
_REMEMBERED = 128  # ends of earlier descents, from which a new one keeps away
_SHORTLIST = 48  # members with the most room, among which a new center is chosen
_MOST_TRIES = 3  # descents that may begin at one member
_END_BONUS = 20.0  # a gain at an end adds little hypervolume, but opens up more of the front
_RESOLUTION = 0.1  # without a budget, the spacing of the descents along a front of two goals
_DISCRETE = 0.1  # of that spacing, between designs that differ in more than continuous values
_NEARBY = 4  # members whose designs set a new descent's poll size
_FINEST_START = 8  # halvings


@dataclass(eq=False)
class _Subproblem:
    """A descent on one scalarization or, with none, the next to be begun."""

    descent: Descent | None
    rate: ImprovementRate

    @property
    def is_end(self) -> bool:
        return bool(self.descent and self.descent.is_leading)


class Descents:
    """Shares the turns among descents by the hypervolume that each has lately added, and begins new ones.

    There is one for the best design in each goal. The others begin where the front is farthest from all so far.
    """

    def __init__(self, run: Run, neighbors: NewNeighborStep, archive: Archive, size: int) -> None:
        self._run, self._neighbors, self._archive, self._size = run, neighbors, archive, size
        self._unopened: list[int] = run.rng.permutation(len(run.settings.goals)).tolist()
        self._live: list[_Subproblem] = []
        self._newcomer = _Subproblem(None, ImprovementRate(run, archive.gain_of, _MEMORY * (size + 1)))
        self._allocator = Allocator[_Subproblem]()
        self._running: _Subproblem | None = None
        self._ends: deque[Evaluation] = deque(maxlen=_REMEMBERED if run.settings.has_budget else None)
        self._has_tried_neighbors = self.is_unbounded = False

    def turn(self) -> Step[bool]:
        """Run one iteration of one descent, and tell whether there was any."""
        if (chosen := self._next()) is None:
            return False
        self._running = chosen
        if (yield from self._catch_up(chosen)):
            yield from self._iterate(chosen)
        return True

    def admit(self, descent: Descent) -> _Subproblem:
        """Take in a descent, if need be in place of the one that pays least."""
        idle = [each for each in self._live if not (each is self._running or each.is_end)]
        if len(idle) >= _MOST_LIVE:
            self._retire(min(idle, key=lambda each: each.rate()))
        self._live.append(
            _Subproblem(descent, ImprovementRate(self._run, self._archive.gain_of, _MEMORY * (self._size + 1)))
        )
        return self._live[-1]

    def _next(self) -> _Subproblem | None:
        if self._unopened:
            aim = BentSum.at_end(self._archive, self._unopened.pop())
            return self.admit(Descent(self._run, self._archive.best_for(aim), self._neighbors, aim=aim))
        ends, count = len(self._run.settings.goals), len(self._live) + 1
        bids = {
            each: Bid(each.rate() * (_END_BONUS if each.is_end else 1), 0.5 / (ends if each.is_end else count))
            for each in (self._newcomer, *self._live)
        }
        while bids:
            chosen = self._allocator.choose(bids)
            self._allocator.charge(chosen, 1)
            if chosen.descent:
                return chosen
            if descent := self._begin():
                return self.admit(descent)
            del bids[chosen]
        return None

    def _begin(self) -> Descent | None:
        """A descent from the member that is farthest from the others' incumbents, among those with much room."""
        archive = self._archive
        taken = [*self._ends, *(each.descent.incumbent for each in self._live if each.descent)]
        there = archive.scaled(np.array([losses_of(each) for each in taken]))
        is_open = archive.tries < _MOST_TRIES
        while len(places := np.flatnonzero(is_open)):
            if len(places) > _SHORTLIST:
                places = places[np.argpartition(-archive.room[places], _SHORTLIST)[:_SHORTLIST]]
            distances = np.abs(archive.scaled(archive.losses[:, places].T)[:, None] - there).max(axis=2)
            for row in np.argsort(-distances.min(axis=1) / 2 ** archive.tries[places], kind="stable"):
                place, nearest = int(places[row]), int(distances[row].argmin())
                if distances[row, nearest] > self._spacing(archive[place], taken[nearest]):
                    aim = BentSum.around(archive, place, distances[row, nearest])
                    archive.tries[place] += 1
                    descent = Descent(self._run, archive[place], self._neighbors, aim=aim)
                    _fit_mesh(descent, archive)
                    return descent
            is_open[places] = False
        return None

    def _spacing(self, one: Evaluation, other: Evaluation) -> float:
        """How far apart two descents must be. A continuous front has no end, so a run with no budget needs a limit."""
        if self._run.settings.has_budget:
            return 0.0
        spacing: float = _RESOLUTION ** (1 / (len(one._losses) - 1))
        return spacing if one._point.discrete == other._point.discrete else _DISCRETE * spacing

    def _catch_up(self, chosen: _Subproblem) -> Step[bool]:
        """Move a descent to the member that suits its aim best, and tell whether it is still of use."""
        descent = chosen.descent
        assert descent is not None and descent.barrier.aim is not None
        best = self._archive.best_for(descent.barrier.aim)
        if not (descent.trail.iterations and descent.barrier.is_better(best, descent.incumbent)):
            return True
        if not chosen.is_end and any(other.descent and other.descent.incumbent is best for other in self._live):
            self._retire(chosen)
            return False
        if best._point.structure == descent.mesh.center.structure:
            yield from descent.move_to(best)
        else:
            chosen.descent = Descent(self._run, best, self._neighbors, aim=descent.barrier.aim)
        return True

    def _iterate(self, chosen: _Subproblem) -> Step[None]:
        archive, descent = self._archive, chosen.descent
        assert descent is not None
        rates = [chosen.rate] if descent.trail.iterations or chosen.is_end else [chosen.rate, self._newcomer.rate]
        if not self._has_tried_neighbors:  # descents may get few evaluations, and nothing else tries a user's moves
            self._has_tried_neighbors = True
            self._run.activate(descent)
            yield from watched(descent.neighbors.poll(), chosen.rate)
        yield from watched(iterate(descent), *rates)
        if descent.converged:
            yield from watched(descent.neighbors.look_further(), *rates)
        self.is_unbounded |= descent.is_unbounded
        if descent.converged:
            archive.tries[archive.place_of(descent.incumbent)] = math.inf
            self._retire(chosen)

    def _retire(self, subproblem: _Subproblem) -> None:
        assert subproblem.descent is not None
        self._live.remove(subproblem)
        self._allocator.forget(subproblem)
        self._ends.append(subproblem.descent.incumbent)


def _fit_mesh(descent: Descent, archive: Archive) -> None:
    """Start with polls that reach about halfway to the designs beside it on the front, so that they fill gaps."""
    mesh, distances = descent.mesh, archive.distances(losses_of(descent.incumbent))
    count = min(_NEARBY, len(archive) - 1)
    nearby = (archive[place]._point for place in np.argpartition(distances, count)[: count + 1])
    alike = [point.values for point in nearby if point.structure == mesh.center.structure and point != mesh.center]
    if alike and len(mesh.values):
        apart = np.abs(mesh.axes.apart(np.array(alike, dtype=float), mesh.values) / mesh.axes.first_size)
        reach = max(float(np.median(apart.max(axis=1))) / 2, 2.0**-_FINEST_START)
        descent.mesh = mesh.refined(max(round(-math.log2(reach)), 0))
