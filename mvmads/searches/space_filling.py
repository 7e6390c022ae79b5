"""A space-filling start, sized to the budget."""

from mvmads.engine.descent import Descent
from mvmads.searches.base import Batches, BuiltinSearch
from mvmads.space.sampling import latin_hypercube

_PER_VARIABLE = 1.5


class SpaceFilling(BuiltinSearch):
    """A small Latin hypercube at the start of the run, and of each restart that begins afresh."""

    def propose(self, descent: Descent) -> Batches:
        run, center = descent.run, descent.mesh.center
        if descent.iterations:
            return
        axes = descent.mesh.axes
        size = len(center.labels) + int(axes.free.sum()) - len(axes.unbounded)
        count = min(int(_PER_VARIABLE * size) + 2 if size > 0 else 0, (run.settings.max_evals or 1000) // 8)
        count -= len(run.cache.records) - descent.since - 1
        if count > 0:
            count += -count % run.settings.batch_size
            points = latin_hypercube(run.space, count, run.rng, center)
            yield [run.subspaces.confined(point, center) for point in points]
