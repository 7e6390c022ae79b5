"""A whole run: the start, and then the descents that a schedule chooses."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from mvmads.engine.barrier import Barrier
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent, NewNeighborStep
from mvmads.engine.fit import Fit
from mvmads.engine.iteration import iterate
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate, first_designs, is_exhausted
from mvmads.engine.summary import Recommender
from mvmads.results.result import Stop
from mvmads.space import Point, Space
from mvmads.space.middle import first_labels

_TRIES_WHEN_INFEASIBLE = 100

Schedule: TypeAlias = Callable[[Run, NewNeighborStep], Step[Stop]]
"""The seam that decides which descent iterates next. It is called once the cache has a best evaluation."""


@dataclass(frozen=True, kw_only=True)
class Parts:
    """What a `Method` has picked for one run. Its searches and directions come through hooks.

    `whole` replaces all of `solve`, for a run whose evaluations are not one for each design.
    """

    barrier: type[Barrier]
    neighbors: NewNeighborStep
    schedule: Schedule
    recommender: Recommender | None = None
    middle: Callable[[Space], Point] = first_labels
    whole: Callable[[Run], Step[Stop]] | None = None


def solve(run: Run, parts: Parts) -> Step[Stop]:
    """Run until nothing is left to try. The driver applies the stop rules."""
    if parts.whole:
        return (yield from parts.whole(run))
    run.inherited = len(run.cache.records)
    fit = Fit(run)
    fit.check_before_evaluating()
    yield from first_designs(run, parts.middle(run.space))
    if run.cache.best is None and not (yield from _replaced_is_better(run)):
        return Stop.NO_START
    assert run.cache.best is not None
    fit.check_at(run.cache.best._point)
    stop = yield from parts.schedule(run, parts.neighbors)
    while stop is Stop.CONVERGED and (yield from _replaced_is_better(run)):
        stop = yield from parts.schedule(run, parts.neighbors)
    return Stop.EXHAUSTED if stop is Stop.CONVERGED and is_exhausted(run) else stop


def _replaced_is_better(run: Run) -> Step[bool]:
    """Before the run ends, ask again for the designs that ``tell(x=)`` has replaced since the last iteration began."""
    best = run.cache.best
    yield from evaluate(run, run.cache.reopen_replaced(), "poll", is_sample=False)
    return run.cache.best is not best


def first_descent(run: Run, neighbors: NewNeighborStep) -> Descent:
    """The descent from the best design, which takes up where earlier data leaves off."""
    assert run.cache.best is not None
    descent = Descent(run, run.cache.best, neighbors)
    if run.inherited:
        descent.take_up()
    return descent


def one_descent(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
    """Descend from the best design to convergence."""
    while True:
        descent = first_descent(run, neighbors)
        while not descent.converged:
            yield from iterate(descent)
            if descent.is_unbounded:
                return Stop.UNBOUNDED
            if descent.converged:
                yield from descent.neighbors.look_further()
        if not descent.incumbent.feasible:  # the first phase is stuck in a local minimum of the violation
            yield from evaluate(run, islice(elsewhere(run, descent.mesh.center), _TRIES_WHEN_INFEASIBLE))
        if not run.cache.is_better(run.cache.best or descent.incumbent, descent.incumbent):
            return Stop.CONVERGED
