"""The steps of a noisy run, and the evaluations that it keeps back to measure its answer."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile, takewhile
from operator import attrgetter

from mvmads.engine.candidate import Step
from mvmads.engine.run import Run
from mvmads.results.evaluation import Evaluation

REPEAT, ESTIMATE, CONFIRM = "repeat", "estimate", "confirm"


def spent(run: Run) -> int:
    """The evaluations that have begun."""
    return len(run.cache.history) + len(run.dispatch.running)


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
    """The evaluations at the end of ``max_evals`` that go to the answer. A whole front cannot be repeated so."""
    settings = run.settings
    return 0 if settings.max_evals is None or len(settings.goals) > 1 else confirmations(settings.max_evals)


def confirming(evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """The last unbroken series of repeats of an answer, without failures and designs that were made differently."""
    latest_first = dropwhile(lambda each: each.step != CONFIRM, sorted(evaluations, key=attrgetter("id"), reverse=True))
    series = [each for each in takewhile(lambda each: each.step == CONFIRM, latest_first) if not each.error][::-1]
    usual = [point for point, _ in Counter(each._point for each in series).most_common(1)]
    return [each for each in series if each._point in usual]
