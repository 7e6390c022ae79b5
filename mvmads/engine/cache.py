"""Everything that has been evaluated."""

import math
from collections.abc import Callable, Hashable
from statistics import median_low

from mvmads.engine.violation import Violation
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_SPREAD_SAMPLES = 64
_PENALTY = 1e4  # times the span of all lower values
_ROUNDING = 0.01  # share of its range by which a real may differ from the one asked for, and still stand for it


class Cache:
    """The evaluations of a run by design, so that none is made twice unless a step means to, and the best of them.

    Attributes
    ----------
    key
        A function of a point, which is equal for points that are one design.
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
        self.key = key
        self.violation = violation
        self.history: list[Evaluation] = []
        self.known: list[Evaluation] = []
        self.records: list[Evaluation] = []
        self.best: Evaluation | None = None
        self.spread = 0.0
        self._by_point: dict[Hashable, Evaluation] = {}
        self._replacements: dict[Hashable, Evaluation] = {}
        self._replaced: set[Hashable] = set()
        self._first_values: set[float] = set()
        self._is_chosen = False

    def get(self, point: Point) -> Evaluation | None:
        return self._by_point.get(self.key(point))

    def choose(self, best: Evaluation) -> None:
        """Set `best` from now on. Under noise the lowest value is only the luckiest."""
        self.best, self._is_chosen = best, True

    def add(self, evaluation: Evaluation) -> None:
        (self.history if evaluation.id >= 0 else self.known).append(evaluation)
        self.records.append(evaluation)
        earlier = self.get(evaluation._point)
        if earlier is not None and self.key(earlier._point) != self.key(evaluation._point):
            earlier = None  # it only stood in for this design
        self.violation.observe(evaluation)
        if earlier is None or self.is_better(evaluation, earlier):
            self._by_point[self.key(evaluation._point)] = evaluation
        if evaluation._asked is not None:
            self._stand_in(evaluation, evaluation._asked)
        if not self._is_chosen and self.is_better(evaluation, self.best):
            self.best = evaluation
        if len(self._first_values) < _SPREAD_SAMPLES and math.isfinite(evaluation._loss):
            self._first_values.add(evaluation._loss)
            lowest, *others = without_penalties(sorted(self._first_values))
            self.spread = min(median_low(others) - lowest, 1e300) if others else 0.0

    def reopen_replaced(self) -> list[Point]:
        """Make new again the designs in whose place ``tell(x=)`` has put another since the last call, and give them."""
        reopened = {key: each for key, each in self._replacements.items() if self._by_point[key] is each}
        self._replacements.clear()
        for key in reopened:
            del self._by_point[key]
        return [each._asked for each in reopened.values() if each._asked]

    def is_better(self, evaluation: Evaluation, other: Evaluation | None) -> bool:
        if evaluation.error:
            return False
        return other is None or self.violation.rank(evaluation) < self.violation.rank(other)

    def _stand_in(self, evaluation: Evaluation, asked: Point) -> None:
        """Answer for `asked` with the design that was made: for good if it is a rounding, or the second replacement."""
        key = self.key(asked)
        self._by_point.setdefault(key, evaluation)
        if key not in self._replaced and not _is_rounding(evaluation._point, asked):
            self._replaced.add(key)
            self._replacements[key] = evaluation


def _is_rounding(made: Point, asked: Point) -> bool:
    return made.discrete == asked.discrete and all(
        abs(value - wanted) <= _ROUNDING * variable._span(wanted)
        for variable, value, wanted in zip(asked.shape.numerics, made.values, asked.values, strict=True)
    )


def without_penalties(values: list[float]) -> list[float]:
    """Sorted `values` without those that only mark a bad design: far above the others, and bunched by comparison."""
    for place in range(1, len(values)):
        leap, below = values[place] - values[place - 1], values[place - 1] - values[0] or abs(values[0]) or 1.0
        if leap > _PENALTY * below and values[-1] - values[place] < leap / 10 and values[place] > 1e2 * abs(values[0]):
            return values[:place]
    return values
