"""The steps of a noisy run, and the evaluations that it keeps back to measure its answer."""

import math

from mvmads.engine.candidate import Step
from mvmads.engine.run import Run

REPEAT, ESTIMATE, CONFIRM = "repeat", "estimate", "confirm"


def spent(run: Run) -> int:
    """The evaluations that have begun."""
    return len(run.cache.history) + run.dispatch.running


def awaited(run: Run) -> Step[None]:
    """Wait for the evaluations that are running, of which there are none between batches."""
    while run.dispatch.running:
        yield from run.dispatch.launch([])


def evaluations_left(run: Run) -> float:
    budget = run.settings.max_evals
    return math.inf if budget is None else budget - spent(run)


def confirmations(evaluations: int) -> int:
    """How many repeats measure the answer of a run of this length: 12 of 100, and 25 of 400."""
    return max(min(round(1.25 * math.sqrt(evaluations)), evaluations // 3), 2)


def reserve(run: Run) -> int:
    """The evaluations at the end of ``max_evals`` that go to the answer."""
    return 0 if run.settings.max_evals is None else confirmations(run.settings.max_evals)
