"""The dynamic search (Audet and Dennis, §4)."""

from mvmads.engine.descent import Descent
from mvmads.searches.base import Batches, BuiltinSearch, settled


class Speculative(BuiltinSearch):
    """After a success, try s_k = x_(k-1) + 4(x_k - x_(k-1))."""

    def propose(self, descent: Descent) -> Batches:
        if descent.last_step is not None:
            mesh = descent.mesh
            yield settled(descent, [mesh.snapped(mesh.axes.displaced(mesh.values, 3 * descent.last_step))])
