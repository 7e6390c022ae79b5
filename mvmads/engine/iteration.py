"""The iteration of MV-MADS (Abramson, Audet, Chrissis and Walston, Figure 1)."""

from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.poll import poll_frame
from mvmads.engine.search import search
from mvmads.engine.update import updated_mesh


def iterate(descent: Descent) -> Step[None]:
    """Run one iteration: search, poll the frame, poll the neighbors with their extended polls, and update the mesh.

    An extended poll runs these iterations too, from a neighbor. There they move the numeric variables alone.
    """
    if descent.is_main:
        descent.run.cache.reopen_replaced()
    progress = descent.begin()
    yield from search(descent)
    if not progress.success:
        yield from poll_frame(descent)
    yield from descent.neighbors.poll()
    descent.end(updated_mesh(descent.mesh, progress))
