"""A whole run: the start, the descent to convergence, and what follows it."""

from itertools import islice

from mvmads.auto.restarts import descend_with_restarts
from mvmads.engine.candidate import Step
from mvmads.engine.descent import Descent
from mvmads.engine.iteration import iterate, look_further
from mvmads.engine.run import Run
from mvmads.engine.start import elsewhere, evaluate, first_designs, is_exhausted
from mvmads.results.result import Stop

_TRIES_WHEN_INFEASIBLE = 100


def solve(run: Run) -> Step[Stop]:
    """Run until nothing is left to try. The driver applies the stop rules."""
    yield from first_designs(run)
    if run.cache.best is None:
        return Stop.NO_START
    if run.method.restarts and run.settings.has_budget:
        stop = yield from descend_with_restarts(run)
        return Stop.EXHAUSTED if stop is Stop.CONVERGED and is_exhausted(run) else stop
    while True:
        descent = Descent(run, run.cache.best)
        while not descent.converged:
            yield from iterate(descent)
            if descent.is_unbounded:
                return Stop.UNBOUNDED
            if descent.converged:
                yield from look_further(descent)
        if not descent.incumbent.feasible:  # the first phase is stuck in a local minimum of the violation
            yield from evaluate(run, islice(elsewhere(run, descent.mesh.center), _TRIES_WHEN_INFEASIBLE))
        if not run.cache.is_better(run.cache.best, descent.incumbent):
            return Stop.EXHAUSTED if is_exhausted(run) else Stop.CONVERGED
