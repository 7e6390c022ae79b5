"""Descents from new designs, which look for optima that the leading descent would never reach."""

from collections.abc import Callable
from itertools import islice

from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate
from mvmads.local.progress import has_joined, has_stalled
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point
from mvmads.space.sampling import shaken, uniform


def new_start(run: Run, center: Point, *, afresh: bool) -> Step[list[Evaluation] | None]:
    """Evaluate a batch of designs anywhere, or a shake away from `center`. It is None if the space has no more.

    It returns those from which a descent may begin, the best first. Hard constraints, once met, stay met.
    """
    size, rng, rank = run.settings.batch_size, run.rng, run.cache.violation.rank
    drawn = (
        uniform(run.space, rng, center) if afresh else shaken(run.space, center, rng.uniform(0.1, 0.5), rng)
        for _ in range(100 * size)
    )
    starts = list(islice(filter(run.is_new, (run.subspaces.confined(point, center) for point in drawn)), size))
    if not (starts := starts or list(islice(elsewhere(run, center), size))):
        return None
    run.activate(None)
    yield from evaluate(run, starts, "restart")
    assert run.cache.best is not None
    found = (each for each in map(run.cache.get, starts) if each and not each.error)
    return sorted((each for each in found if rank(run.cache.best)[0] or not rank(each)[0]), key=rank)


def catch_up(descent: Descent, leader: Callable[[], Evaluation]) -> Step[bool]:
    """Iterate while `descent` is closing in on the `leader`, and tell whether it has got ahead."""
    while descent.barrier.is_better(leader(), descent.incumbent):
        if descent.converged or has_stalled(descent, leader()) or has_joined(descent, leader()):
            return False
        yield from iterate(descent)
    return True
