"""A space-filling start, sized to the budget."""

from mvmads.engine.axes import Axes
from mvmads.engine.run import Run
from mvmads.hooks.search import Search
from mvmads.hooks.state import State
from mvmads.searches.base import Batches, descent_of, run_of
from mvmads.space import Design, Point
from mvmads.space.sampling import latin_hypercube

_PER_VARIABLE = 1.5


class SpaceFilling(Search):
    """A small Latin hypercube at the start of the run, and of each restart that begins afresh."""

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        run, center = descent.run, descent.mesh.center
        if descent.trail.iterations:
            return
        count = _wanted(run, center, descent.mesh.axes) - (len(run.cache.records) - descent.trail.since - 1)
        if count >= run.settings.batch_size:
            yield _sample(run, center, count - count % run.settings.batch_size)

    def opening(self, state: State, start: Design, count: int) -> list[Point]:
        run, center = run_of(state), state.space._point(start)
        return _sample(run, center, count) if _wanted(run, center, run.subspaces.at(center)) else []


def _wanted(run: Run, center: Point, axes: Axes) -> int:
    size = len(center.labels) + int(axes.free.sum()) - len(axes.unbounded)
    return min(int(_PER_VARIABLE * size) + 2 if size > 0 else 0, (run.settings.max_evals or 1000) // 8)


def _sample(run: Run, center: Point, count: int) -> list[Point]:
    return [run.subspaces.confined(point, center) for point in latin_hypercube(run.space, count, run.rng, center)]
