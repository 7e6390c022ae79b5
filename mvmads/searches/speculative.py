"""The dynamic search (Audet and Dennis, §4.1)."""

import numpy as np

from mvmads.engine.frame import frame
from mvmads.hooks.search import Search
from mvmads.hooks.state import State
from mvmads.searches.base import Batches, descent_of


class Speculative(Search):
    """After a success, try s_k = x_(k-1) + 4(x_k - x_(k-1)).

    That is a mesh point because x_(k-1) is one. Seen from x_k, it lies on the mesh of the iteration before,
    to which it is rounded if the success was not a poll's.
    """

    def propose(self, state: State) -> Batches:
        descent = descent_of(state)
        if descent.trail.last_step is None:
            return
        mesh = descent.mesh
        offset = 3 * descent.trail.last_step / mesh.unit
        if mesh.rules.rounds:
            fineness = mesh.refined().fineness
            offset = np.where(mesh.axes.continuous, np.rint(offset / fineness) * fineness, offset)
        yield list(frame(descent, mesh, offset[np.newaxis]))
