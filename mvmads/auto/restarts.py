"""Spending the rest of the budget: on the best descent while it gains, and on new ones when it does not."""

import math
from itertools import count, islice

from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.solve import first_descent
from mvmads.engine.start import elsewhere, evaluate
from mvmads.local.progress import earlier, gain_on, has_joined
from mvmads.results.result import Stop
from mvmads.space import Point
from mvmads.space.sampling import shaken, uniform

_WINDOW = 6  # evaluations for each variable over which progress is judged
_STALL = 1e-3  # of all that a descent has gained
_STALL_IN_A_VALLEY = 1e-5  # the same for a leader that is still covering ground
_CATCH_UP = 0.2  # of its distance behind the leader
_POLISH = 0.15  # evaluations for a stalled leader, for each that its rivals get
_FRESH_EVERY = 2  # restarts; the others begin near the leader
_FINISH = 0.92  # of the budget, after which the leader gets all


def descend_with_restarts(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """Alternate between the leader, which is the descent with the best design, and new rivals.

    The leader keeps a share of the evaluations until it has converged, so the convergence results still apply to it.
    """
    leader, owed = first_descent(run, neighbors), 0.0
    for turn in count():
        while not leader.converged and (owed > 0 or _is_finishing(run) or not _has_stalled(leader, leader)):
            spent = leader.trail.spent
            yield from iterate(leader)
            owed = min(owed, 0.0) if owed <= 0 else owed - (leader.trail.spent - spent)
            if leader.is_unbounded:
                return Stop.UNBOUNDED
        leader.trail.learn_from_all()
        if not _is_finishing(run) and (yield from leader.neighbors.look_further()):
            continue
        since, afresh = len(run.cache.records), turn % _FRESH_EVERY == _FRESH_EVERY - 1
        if not (starts := _starts(run, leader, afresh)):
            if leader.converged:
                break
            owed = math.inf
            continue
        rival = yield from _challenge(leader, starts, neighbors, since if afresh else 0)
        owed += min(_POLISH * (turn + 1), 1) * (len(run.cache.records) - since)
        if rival and leader.barrier.is_better(rival.incumbent, leader.incumbent):
            leader = yield from _successor(leader, rival)
    return Stop.CONVERGED


def _challenge(leader: Descent, starts: list[Point], neighbors: NewNeighborStep, since: int) -> Step[Descent | None]:
    """Descend from the best of `starts` until that overtakes the leader or stalls."""
    run, rank = leader.run, leader.barrier.rank
    run.activate(None)
    yield from evaluate(run, starts, "restart")
    start = min(filter(None, map(run.cache.get, starts)), key=rank)
    if start.error or (rank(start)[0] and not rank(leader.incumbent)[0]):  # hard constraints, once met, stay met
        return None
    rival = Descent(run, start, neighbors, since)
    while not (rival.converged or _has_stalled(rival, leader) or (_is_finishing(run) and not leader.converged)):
        if leader.barrier.is_better(rival.incumbent, leader.incumbent) or has_joined(rival, leader.incumbent):
            break
        yield from iterate(rival)
    return rival


def _successor(leader: Descent, rival: Descent) -> Step[Descent]:
    """The rival that has won. If it has only found the same optimum, the leader goes on, with all it has tried."""
    gain = leader.value - rival.value
    is_the_same = has_joined(rival, leader.incumbent) or bool(rival.mesh.center.shape.lengths)  # a list has many forms
    if not (is_the_same and 0 < gain < _STALL * max(rival.trail.total_gain, leader.trail.total_gain)):
        return rival
    yield from leader.attempt([Candidate(rival.incumbent._point, "restart")], opportunistic=True)
    return leader


def _is_finishing(run: Run) -> bool:
    budget = run.settings.max_evals
    return budget is not None and len(run.cache.history) > _FINISH * budget


def _has_stalled(descent: Descent, leader: Descent) -> bool:
    """Whether the last few evaluations for each variable have gained too little."""
    if descent.progress.advice.unfinished or (before := earlier(descent, _WINDOW)) is None:
        return False
    if not before.feasible:
        rank = descent.barrier.rank
        return sum(rank(descent.incumbent)[:2]) > 0.9 * sum(rank(before)[:2])
    behind = descent.value - leader.value
    is_travelling = before._point.discrete == descent.mesh.center.discrete and not has_joined(descent, before)
    least = _STALL_IN_A_VALLEY if is_travelling and descent is leader else _STALL
    return gain_on(descent, before) <= max(least * descent.trail.total_gain, _CATCH_UP * behind)


def _starts(run: Run, leader: Descent, afresh: bool) -> list[Point]:
    """One batch of new designs: anywhere, or a shake away from the leader. It is empty if there are none."""
    center, size = leader.mesh.center, run.settings.batch_size
    drawn = (
        uniform(run.space, run.rng, center) if afresh else shaken(run.space, center, run.rng.uniform(0.1, 0.5), run.rng)
        for _ in range(100 * size)
    )
    points = list(islice(filter(run.is_new, (run.subspaces.confined(point, center) for point in drawn)), size))
    return points or list(islice(elsewhere(run, center), size))
