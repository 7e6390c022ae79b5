"""The iteration of MV-MADS (Abramson, Audet, Chrissis and Walston, Figure 1)."""

import numpy as np

from mvmads.engine.agenda import Agenda
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, Progress
from mvmads.engine.extended_poll import extended_poll
from mvmads.engine.poll import poll_frame, poll_neighbors
from mvmads.engine.search import search

_LEAP = 3


def iterate(descent: Descent) -> Step[bool]:
    """Run one iteration, and tell whether it shows that the descent has converged.

    The extended poll runs these iterations too, from a neighbor. There they move the numeric variables alone.
    """
    descent.run.active = descent
    descent.progress = progress = Progress(np.zeros(len(descent.mesh.index)))
    yield from search(descent)
    if not progress.success:
        yield from poll_frame(descent)
    if descent.parent is None and descent.run.method.extended_poll == "selective":
        agenda = descent.agenda = descent.agenda or Agenda(descent)
        success = progress.success
        if not success or agenda.is_due():
            neighbors = descent.run.neighborhood.of(descent.mesh.center)
            yield from agenda.poll(neighbors)
            if not progress.success:
                yield from agenda.extend(iterate)
            progress.success |= success
    elif descent.parent is None and not (progress.success and descent.run.method.opportunistic):
        neighbors = yield from poll_neighbors(descent)
        if not progress.success:
            yield from extended_poll(descent, neighbors, iterate)
    converged = not progress.moved and descent.mesh.is_finer_than(descent.run.method.min_frame_size)
    update(descent)
    descent.converged = converged
    return converged


def update(descent: Descent) -> None:
    """Coarsen the mesh after a success, and refine it otherwise."""
    mesh, progress = descent.mesh, descent.progress
    if progress.trusted is None:
        descent.mesh = mesh.coarsened(progress.direction) if progress.success else mesh.refined()
    elif not progress.success:
        descent.mesh = mesh.refined(int(np.clip(-mesh.level - np.log2(progress.trusted) - 1, 1, _LEAP)))
    elif (np.abs(progress.direction) / mesh.frame_size).max(initial=0) > 0.5:
        descent.mesh = mesh.coarsened(progress.direction)
    descent.iterations += 1
    if descent.iterations == 1 and progress.trusted is None:
        descent.total_gain *= 1
    descent.trail.append((descent.spent, descent.incumbent))
    descent.last_step = progress.direction if progress.success and progress.direction.any() else None
    if descent.last_step is not None:
        descent.last_success = descent.last_step
    descent.barrier.tighten()
