"""A descent toward one part of the front."""

import math

import numpy as np

from mvmads.engine.barrier import Barrier
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.mesh import Mesh
from mvmads.engine.run import Run
from mvmads.front.aim import Aim, AimedBarrier, AimedProgressiveBarrier
from mvmads.front.archive import Archive, losses_of
from mvmads.hooks.search import Search
from mvmads.results.evaluation import Evaluation

_NEARBY = 4  # members whose designs set the first poll size
_FINEST_START = 8  # halvings


class Pursuit(Descent):
    """An ordinary descent whose barrier has an `Aim`."""

    def __init__(self, run: Run, start: Evaluation, neighbors: NewNeighborStep, aim: Aim) -> None:
        self.aim = aim
        super().__init__(run, start, neighbors)

    def fit_mesh(self, archive: Archive) -> None:
        """Start with polls that reach about halfway to the designs beside it on the front, so that they fill gaps."""
        mesh, distances = self.mesh, archive.distances(losses_of(self.incumbent))
        count = min(_NEARBY, len(archive) - 1)
        nearby = (archive[place]._point for place in np.argpartition(distances, count)[: count + 1])
        alike = [point.values for point in nearby if point.structure == mesh.center.structure and point != mesh.center]
        if alike and len(mesh.values):
            apart = np.abs(mesh.axes.apart(np.array(alike, dtype=float), mesh.values) / mesh.axes.first_size)
            reach = max(float(np.median(apart.max(axis=1))) / 2, 2.0**-_FINEST_START)
            self.mesh = mesh.refined(max(round(-math.log2(reach)), 0))

    def move_to(self, evaluation: Evaluation) -> Step[None]:
        """Go on from a better design that something else has found."""
        self.run.activate(self)
        yield from self.attempt([Candidate(evaluation._point, evaluation.step)], opportunistic=True)

    def try_neighbors(self) -> Step[None]:
        """Poll the neighbors out of turn."""
        self.run.activate(self)
        yield from self.neighbors.poll()

    def advance(self) -> Step[None]:
        """Run one iteration and, before converging, what the neighbor step has put off."""
        yield from iterate(self)
        if self.converged:
            yield from self.neighbors.look_further()

    def _set_out(self, start: Evaluation) -> tuple[Barrier, Mesh, dict[str, Search]]:
        plain, mesh, searches = super()._set_out(start)
        kind = AimedProgressiveBarrier if self.run.method.barrier == "progressive" else AimedBarrier
        return kind(plain.violation, start, self.aim), mesh, searches
