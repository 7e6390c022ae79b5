"""The poll of the frame P_k(x_k)."""

from collections.abc import Iterable

import numpy as np

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.frame import frame, poll_offsets, sequence_index
from mvmads.engine.ordering import by_last_success, by_model
from mvmads.space.matching import survivors


def poll_frame(descent: Descent) -> Step[None]:
    """Poll the numeric variables around the incumbent, and then around the infeasible incumbent if there is one."""
    method, index = descent.run.method, sequence_index(descent)
    offsets = by_last_success(descent, poll_offsets(descent, descent.mesh, index))
    candidates: Iterable[Candidate] = frame(descent, descent.mesh, offsets)
    if method.ordering == "model":
        candidates = by_model(descent, list(candidates))
    success = yield from descent.attempt(candidates, opportunistic=method.opportunistic)
    if not success and (infeasible := descent.barrier.infeasible) is not None:
        # Two opposite directions are enough at this second center: over the iterations they too are dense.
        point = infeasible._point
        mesh = descent.mesh.moved(point, descent.axes_at(point), survivors(descent.mesh.center, point))
        offsets = poll_offsets(descent, mesh, index)
        chosen = offsets[descent.run.iteration % max(len(offsets), 1) :][:1]
        candidates = frame(descent, mesh, np.vstack([chosen, -chosen]))
        yield from descent.attempt(candidates, opportunistic=method.opportunistic)
