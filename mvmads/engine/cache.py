"""Everything that has been evaluated."""

import math
from collections.abc import Callable, Hashable
from statistics import median_low

from mvmads.engine.violation import Violation
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_SPREAD_SAMPLES = 64
_PENALTY = 1e4  # times the span of all lower values


class Cache:
    """The evaluations of a run by design, so that none is made twice unless a step means to, and the best of them.

    Attributes
    ----------
    history
        The evaluations that count toward the budget.
    known
        Those that were given beforehand.
    records
        Both kinds, in the order in which they came.
    spread
        A typical difference between values, which shifting the objective leaves alone. It settles early in the run.
    """

    def __init__(self, violation: Violation, key: Callable[[Point], Hashable]) -> None:
        self._key = key
        self.violation = violation
        self.history: list[Evaluation] = []
        self.known: list[Evaluation] = []
        self.records: list[Evaluation] = []
        self.best: Evaluation | None = None
        self.spread = 0.0
        self._by_point: dict[Hashable, Evaluation] = {}
        self._first_values: set[float] = set()
        self._is_chosen = False

    def get(self, point: Point) -> Evaluation | None:
        return self._by_point.get(self._key(point))

    def choose(self, best: Evaluation) -> None:
        """Set `best` from now on. Under noise the lowest value is only the luckiest."""
        self.best, self._is_chosen = best, True

    def add(self, evaluation: Evaluation) -> None:
        (self.history if evaluation.id >= 0 else self.known).append(evaluation)
        self.records.append(evaluation)
        earlier = self.get(evaluation._point)
        self.violation.observe(evaluation)
        if earlier is None or self.is_better(evaluation, earlier):
            self._by_point[self._key(evaluation._point)] = evaluation
        if evaluation._asked is not None:  # another design was made in its place, so it is not worth asking again
            self._by_point.setdefault(self._key(evaluation._asked), evaluation)
        if not self._is_chosen and self.is_better(evaluation, self.best):
            self.best = evaluation
        if len(self._first_values) < _SPREAD_SAMPLES and math.isfinite(evaluation._loss):
            self._first_values.add(evaluation._loss)
            lowest, *others = without_penalties(sorted(self._first_values))
            self.spread = min(median_low(others) - lowest, 1e300) if others else 0.0

    def is_better(self, evaluation: Evaluation, other: Evaluation | None) -> bool:
        if evaluation.error:
            return False
        return other is None or self.violation.rank(evaluation) < self.violation.rank(other)


def without_penalties(values: list[float]) -> list[float]:
    """Sorted `values` without those that only mark a bad design: far above the others, and bunched by comparison."""
    for place in range(1, len(values)):
        leap, below = values[place] - values[place - 1], values[place - 1] - values[0] or abs(values[0]) or 1.0
        if leap > _PENALTY * below and values[-1] - values[place] < leap / 10 and values[place] > 1e2 * abs(values[0]):
            return values[:place]
    return values
