"""A space-filling start, sized to the budget."""

from mvmads.engine.axes import Axes
from mvmads.engine.descent import Descent
from mvmads.engine.run import Run
from mvmads.searches.base import Batches, BuiltinSearch
from mvmads.space import Point
from mvmads.space.sampling import latin_hypercube

_PER_VARIABLE = 1.5


class SpaceFilling(BuiltinSearch):
    """A small Latin hypercube at the start of the run, and of each restart that begins afresh."""

    def propose(self, descent: Descent) -> Batches:
        run, center = descent.run, descent.mesh.center
        if descent.iterations:
            return
        count = _wanted(run, center, descent.mesh.axes) - (len(run.cache.records) - descent.since - 1)
        if count >= run.settings.batch_size:
            yield _sample(run, center, count - count % run.settings.batch_size)

    def _openers(self, run: Run, start: Point, count: int) -> list[Point]:
        return _sample(run, start, count) if _wanted(run, start, run.subspaces.at(start)) else []


def _wanted(run: Run, center: Point, axes: Axes) -> int:
    size = len(center.labels) + int(axes.free.sum()) - len(axes.unbounded)
    return min(int(_PER_VARIABLE * size) + 2 if size > 0 else 0, (run.settings.max_evals or 1000) // 8)


def _sample(run: Run, center: Point, count: int) -> list[Point]:
    return [run.subspaces.confined(point, center) for point in latin_hypercube(run.space, count, run.rng, center)]
