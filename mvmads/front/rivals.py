"""Restarts, which look for pieces of the front that no descent from it would reach."""

from itertools import islice

from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate
from mvmads.front.aim import Aim
from mvmads.front.archive import Archive
from mvmads.front.pool import Pool
from mvmads.front.pursuit import Pursuit
from mvmads.local.progress import earlier, gain_on, has_joined
from mvmads.results.evaluation import Evaluation
from mvmads.space.sampling import shaken, uniform

_WINDOW = 6  # evaluations for each variable over which progress is judged
_CATCH_UP = 0.2  # of its distance behind the front, which a rival must gain in that time
_END = 0.3  # the share of rivals that aim at an end of the front
_REACH = 0.3  # of the front, over which the others take their weights


def challenge(run: Run, neighbors: NewNeighborStep, archive: Archive, pool: Pool) -> Step[bool]:
    """Descend from a new design toward a random part of the front, and tell whether there was a design left.

    A descent that gets ahead of the front joins the pool.
    """
    rng, size = run.rng, run.settings.batch_size
    if rng.random() < _END:
        aim = Aim.at_end(archive, int(rng.integers(len(archive.span))))
    else:
        aim = Aim.around(archive, int((archive.room * rng.random(len(archive))).argmax()), _REACH)
    center, afresh = archive.best_for(aim)._point, rng.random() < 0.5
    drawn = (
        uniform(run.space, rng, center) if afresh else shaken(run.space, center, rng.uniform(0.1, 0.5), rng)
        for _ in range(100 * size)
    )
    starts = list(islice(filter(run.is_new, (run.subspaces.confined(point, center) for point in drawn)), size))
    if not (starts := starts or list(islice(elsewhere(run, center), size))):
        return False
    run.activate(None)
    yield from evaluate(run, starts, "restart")
    violation = run.cache.violation
    found = [each for each in map(run.cache.get, starts) if each and not violation.rank(each)[0]]
    if not found:  # hard constraints, once met, stay met
        return True
    rival = Pursuit(run, min(found, key=violation.rank), neighbors, aim)
    while not (rival.converged or _has_stalled(rival, leader := archive.best_for(aim))):
        if not rival.barrier.is_better(leader, rival.incumbent):
            pool.admit(rival)
            break
        if has_joined(rival, leader):
            break
        yield from rival.advance()
    return True


def _has_stalled(rival: Pursuit, leader: Evaluation) -> bool:
    if (before := earlier(rival, _WINDOW)) is None:
        return False
    if not before.feasible:
        rank = rival.barrier.rank
        return sum(rank(rival.incumbent)[:2]) > 0.9 * sum(rank(before)[:2])
    return gain_on(rival, before) <= _CATCH_UP * (rival.value - rival.barrier.value(leader))
