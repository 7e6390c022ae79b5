"""Searches that sample the space (Audet and Dennis, §5.1 and §5.3)."""

from mvmads.hooks.search import Search
from mvmads.hooks.state import State
from mvmads.searches.base import Batches, descent_of, settled
from mvmads.space.sampling import latin_hypercube


class LatinHypercube(Search):
    """A Latin hypercube of 5n designs in the first iteration. They are not rounded, which would undo their strata."""

    def __init__(self) -> None:
        self.done = False

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        if self.done:
            return
        self.done = True
        run, center = descent.run, descent.mesh.center
        count = 5 * max(len(center.values) + len(center.labels), 1)
        yield [run.subspaces.confined(point, center) for point in latin_hypercube(run.space, count, run.rng, center)]


class RandomMeshPoints(Search):
    """In each iteration, 2n random mesh points within a few poll sizes of the incumbent."""

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        mesh = descent.mesh
        steps = descent.run.rng.uniform(-4, 4, (2 * int(mesh.axes.free.sum()), len(mesh.values))) * mesh.frame_size
        yield settled(descent, map(mesh.snapped, mesh.axes.displaced(mesh.values, steps)))
