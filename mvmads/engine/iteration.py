"""The iteration of MV-MADS (Abramson, Audet, Chrissis and Walston, Figure 1)."""

import math

from mvmads.auto.selective import PromisingNeighbors
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.extended_poll import AllNeighbors
from mvmads.engine.mesh import Mesh
from mvmads.engine.poll import poll_frame
from mvmads.engine.search import search

_LEAP = 3  # the most halvings after one failure; (5) allows any fixed number
_LAST_CHANCES = 3


def iterate(descent: Descent) -> Step[None]:
    """Run one iteration: search, poll, extended poll, update.

    An extended poll runs these iterations too, from a neighbor. There they move the numeric variables alone.
    """
    progress = descent.begin()
    yield from search(descent)
    if not progress.success and not _is_hopeless(descent):
        yield from poll_frame(descent)
    if descent.parent is None and (neighbors := _neighbors(descent)).are_due():
        success = yield from neighbors.poll()
        if not success:
            yield from neighbors.extended_poll(iterate)
    descent.end(_updated(descent))


def look_further(descent: Descent) -> Step[bool]:
    """Before a descent is left, give selective extended polls a last chance, and tell whether one found a gain."""
    run, before = descent.run, descent.incumbent
    if run.method.extended_poll == "selective" and len(descent.mesh.dense):
        run.active, descent.has_stalled = descent, True
        for _ in range(_LAST_CHANCES):
            if descent.incumbent is before:
                yield from _neighbors(descent).extended_poll(iterate)
        descent.has_stalled = False
        descent.converged &= descent.incumbent is before
    return descent.incumbent is not before


def _updated(descent: Descent) -> Mesh:
    """Coarsen the mesh after a success, and refine it otherwise. A model's trust radius tempers both."""
    mesh, progress = descent.mesh, descent.progress
    if progress.trust_radius is None:
        return mesh.coarsened(progress.direction) if progress.success else mesh.refined()
    if not progress.success:
        excess = int(-mesh.level - math.log2(progress.trust_radius)) - 1
        return mesh.refined(min(max(excess, 1), _LEAP))
    reached_frame = (abs(progress.direction) > mesh.frame_size / 2).any()
    return mesh.coarsened(progress.direction) if reached_frame else mesh


def _is_hopeless(descent: Descent) -> bool:
    """Whether this is an extended poll that is well behind, and where a model has just found nothing."""
    return descent.progress.trust_radius is not None and descent.shortfall > descent.run.trigger_floor


def _neighbors(descent: Descent) -> AllNeighbors | PromisingNeighbors:
    kind = PromisingNeighbors if descent.run.method.extended_poll == "selective" else AllNeighbors
    if kind not in descent.steps:
        descent.steps[kind] = kind(descent)
    neighbors: AllNeighbors | PromisingNeighbors = descent.steps[kind]
    return neighbors
