"""A space-filling start, sized to the budget."""

from mvmads.engine.run import Run
from mvmads.hooks.search import Search
from mvmads.hooks.state import State
from mvmads.searches.base import Batches, descent_of, run_of
from mvmads.space import Design, Point
from mvmads.space.sampling import latin_hypercube

_PER_VARIABLE = 1.5
_PARTS = 5  # it takes at most one of so many parts of the budget


class SpaceFilling(Search):
    """A small Latin hypercube at the start of the run, and of each restart that begins afresh."""

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        run, center = descent.run, descent.mesh.center
        if descent.trail.iterations:
            return
        count = first_sample(run, center) - (len(run.cache.records) - descent.trail.since - 1)
        if count >= run.settings.batch_size:
            yield _sample(run, center, count - count % run.settings.batch_size)

    def opening(self, state: State, start: Design, count: int) -> list[Point]:
        run, center = run_of(state), state.space._point(start)
        return _sample(run, center, count) if first_sample(run, center) else []


def first_sample(run: Run, center: Point) -> int:
    """How many designs it wants a run to begin with."""
    axes = run.subspaces.at(center)
    size = len(center.labels) + int(axes.free.sum()) - len(axes.unbounded)
    return min(int(_PER_VARIABLE * size) + 2 if size > 0 else 0, (run.settings.max_evals or 1000) // _PARTS)


def _sample(run: Run, center: Point, count: int) -> list[Point]:
    return [run.subspaces.confined(point, center) for point in latin_hypercube(run.space, count, run.rng, center)]
