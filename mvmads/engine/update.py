"""The update of the mesh at the end of an iteration."""

import math

from mvmads.engine.mesh import Mesh
from mvmads.engine.trail import Progress

_LEAP = 3  # the most halvings after one failure; MV-MADS, (5), allows any fixed number


def updated_mesh(mesh: Mesh, progress: Progress) -> Mesh:
    """Coarsen the mesh after a success, and refine it otherwise. A radius that a search has advised tempers both."""
    radius = progress.advice.radius
    if progress.poll_is_open and not progress.success:  # it has not failed yet
        return mesh
    if not progress.success:
        excess = 1 if radius is None else int(-mesh.level - math.log2(radius)) - 1
        return mesh.refined(min(max(excess, 1), _LEAP))
    frame_is_wide_enough = radius is not None and not (abs(progress.direction) > mesh.frame_size / 2).any()
    return mesh if frame_is_wide_enough else mesh.coarsened(progress.direction)
