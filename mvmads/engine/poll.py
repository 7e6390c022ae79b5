"""The poll of the frame P_k(x_k)."""

from collections.abc import Iterable

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.frame import frame, poll_offsets
from mvmads.engine.ordering import by_last_success, by_searches
from mvmads.results.evaluation import Evaluation
from mvmads.space.matching import survivors

_DOUBLINGS = 5
_SKIPS = 4  # one iteration in so many polls whatever the searches advise, as the convergence theory needs


def poll_frame(descent: Descent) -> Step[None]:
    """Poll the numeric variables around the incumbent, and then around the infeasible incumbent if there is one."""
    is_owed = descent.is_main and (descent.is_finest or descent.trail.iterations % _SKIPS == _SKIPS - 1)
    if descent.progress.advice.skip_poll and not is_owed:
        return
    method, index = descent.run.method, descent.trail.next_index(descent.mesh.level)
    offsets = by_last_success(descent, poll_offsets(descent, descent.mesh, index))
    candidates: Iterable[Candidate] = frame(descent, descent.mesh, offsets)
    if method.ordering == "model":
        candidates = by_searches(descent, list(candidates))
    success = yield from descent.attempt(candidates, opportunistic=method.opportunistic)
    if not success and descent.barrier.infeasible is not None:
        yield from _poll_infeasible(descent, descent.barrier.infeasible, index)


def _poll_infeasible(descent: Descent, center: Evaluation, index: int) -> Step[None]:
    """Poll two opposite directions, which is enough at this second center: over the iterations they too are dense.

    The mesh is about to be refined, so single steps would never get across a wide stretch of infeasible ground. A step
    that the barrier keeps is therefore doubled, for as long as the barrier keeps it.
    """
    point = center._point
    mesh = descent.mesh.moved(point, descent.axes_at(point), survivors(descent.mesh.center, point))
    offsets = poll_offsets(descent, mesh, index)
    for offset in offsets[descent.run.iteration % max(len(offsets), 1) :][:1]:
        steps = [offset, -offset]
        for _ in range(_DOUBLINGS):
            ends = [(step, candidate) for step in steps for candidate in frame(descent, mesh, step[None])]
            spent, candidates = descent.trail.spent, [candidate for _, candidate in ends]
            success = yield from descent.attempt(candidates, opportunistic=descent.run.method.opportunistic)
            steps = [2 * step for step, end in ends if descent.barrier.keeps(descent.run.cache.get(end.point))]
            if success or descent.trail.spent == spent:
                return
