"""Spending the rest of the budget: on the best descent while it gains, and on new ones when it does not."""

from itertools import count, islice

from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate
from mvmads.result import Stop
from mvmads.space import Point
from mvmads.space.sampling import shaken, uniform

_WINDOW = 6
_STALL = 1e-3
_CATCH_UP = 0.2
_POLISH = 0.15
_FRESH_EVERY = 2


def descend_with_restarts(run: Run) -> Step[Stop]:
    """The leader, the descent with the best design, keeps a share of the evaluations until it has converged."""
    assert run.cache.best is not None
    leader = Descent(run, run.cache.best)
    for turn in count(1):
        while not (leader.converged or (has_stalled(leader, leader) and not is_owed(run, leader))):
            yield from advance(leader)
            if leader.mesh.axes.at_horizon(leader.mesh.center):
                return Stop.UNBOUNDED
        fresh = turn % _FRESH_EVERY == 1 % _FRESH_EVERY
        since = len(run.cache.records)
        starts = _starts(run, leader, fresh)
        if not starts:
            while not leader.converged:
                yield from advance(leader)
            return Stop.CONVERGED
        run.active = None
        yield from evaluate(run, starts, "restart")
        start = min(run.cache.records[since:], key=run.cache.violation.rank)
        hard, allowed = (run.cache.violation.rank(each)[0] for each in (start, leader.incumbent))
        if start.error or (hard and not allowed):  # once hard constraints are met, no center may violate them
            continue
        rival = Descent(run, start)
        rival.since = since if fresh else -1
        while not (rival.converged or has_stalled(rival, leader) or _is_over(run)):
            yield from advance(rival)
            if run.cache.is_better(rival.incumbent, leader.incumbent):
                break
        leader.owed += _POLISH * rival.spent
        if run.cache.is_better(rival.incumbent, leader.incumbent):
            leader = rival
    raise AssertionError


def advance(descent: Descent) -> Step[None]:
    descent.run.iteration += 1
    spent = descent.spent
    yield from iterate(descent)
    descent.owed = min(descent.owed, max(descent.owed - (descent.spent - spent), -descent.spent))


def _is_over(run: Run) -> bool:
    budget = run.settings.max_evals
    return budget is not None and len(run.cache.history) > 0.95 * budget


def is_owed(run: Run, leader: Descent) -> bool:
    return leader.owed > 0 or _is_over(run)


def has_stalled(descent: Descent, leader: Descent) -> bool:
    """Whether the last few evaluations for each variable have gained too little."""
    center = descent.mesh.center
    window = _WINDOW * (len(center.values) + len(center.labels) + 1) * descent.run.settings.batch_size**0.5
    earlier = next((best for spent, best in reversed(descent.trail) if spent <= descent.spent - window), None)
    if earlier is None:
        return False
    if not earlier.feasible:
        rank = descent.run.cache.violation.rank
        return sum(rank(descent.incumbent)[:2]) > 0.9 * sum(rank(earlier)[:2])
    gain = earlier.fun - descent.incumbent.fun
    behind = descent.incumbent.fun - leader.incumbent.fun
    return gain <= max(_STALL * descent.total_gain, _CATCH_UP * behind)


def _starts(run: Run, leader: Descent, fresh: bool) -> list[Point]:
    center, size = leader.mesh.center, run.settings.batch_size
    drawn = (
        uniform(run.space, run.rng, center) if fresh else shaken(run.space, center, run.rng.uniform(0.1, 0.5), run.rng)
        for _ in range(100 * size)
    )
    points = list(islice(filter(run.is_new, (run.subspaces.confined(point, center) for point in drawn)), size))
    return points or list(islice(elsewhere(run, center), size))
