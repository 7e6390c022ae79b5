"""The rules that end a run from outside the algorithm: its budget, its target, its patience and an outage."""

from collections.abc import Sequence
from itertools import takewhile

from mvmads.engine.cache import Cache
from mvmads.engine.settings import Settings
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.results.result import Stop

_UNBOUNDED = -1e290
_FEWEST_FAILURES = 3
_LONG_OUTAGE = 10


class OutOfTime(BaseException):
    """Ends a step that is still looking for a design at ``max_time``. No ``except Exception`` may swallow it."""


class Gains:
    """What a run has gained, and when.

    Attributes
    ----------
    front
        With several goals, the feasible evaluations that no other dominates.
    idle
        How many evaluations have followed the last that improved the best design or the front.
    """

    def __init__(self) -> None:
        self.front = Front()
        self.idle = 0

    def observe(self, evaluation: Evaluation, *, is_best: bool) -> None:
        is_gain = self.front.add(evaluation) if evaluation.feasible and len(evaluation._losses) > 1 else is_best
        self.idle = 0 if is_gain or evaluation.id < 0 else self.idle + 1


def stop_rule(settings: Settings, cache: Cache, gains: Gains) -> Stop | None:
    """Where a single value proves nothing, the schedule judges the target and the patience."""
    is_sample = settings.noisy or settings.robustness
    target, patience = (None, None) if is_sample else (settings.target, settings.patience)
    if (best := cache.best) and best.feasible:
        if target is not None and best._loss <= settings.goals[0]._signed(target):
            return Stop.TARGET
        if best._loss < _UNBOUNDED:
            return Stop.UNBOUNDED
    if settings.max_evals is not None and len(cache.history) >= settings.max_evals:
        return Stop.MAX_EVALS
    if patience is not None and gains.idle >= patience:
        return Stop.STALLED
    return None


def judged(stop: Stop, cache: Cache, gains: Gains) -> Stop:
    """`stop`, unless it claims that nothing better was found where in truth nothing could be evaluated."""
    failures = last_failures(cache.records)
    saw_no_value_since_the_best = failures >= max(gains.idle, _FEWEST_FAILURES if cache.best else 1)
    if stop in (Stop.CONVERGED, Stop.STALLED) and saw_no_value_since_the_best:
        return Stop.FAILING
    if stop in (Stop.CONVERGED, Stop.STALLED, Stop.EXHAUSTED) and is_outage(cache.records):
        return Stop.FAILING
    return stop


def last_failures(evaluations: Sequence[Evaluation]) -> int:
    """How many of the run's own evaluations at the end have all failed."""
    return sum(1 for _ in takewhile(lambda each: each.error and each.id >= 0, reversed(evaluations)))


def is_outage(evaluations: Sequence[Evaluation]) -> bool:
    """Whether more have failed in a row than a poll holds, which seldom happens at the edge of a region that fails."""
    failures = last_failures(evaluations)
    return failures >= _LONG_OUTAGE and failures > 2 * len(evaluations[-1]._point.values)
