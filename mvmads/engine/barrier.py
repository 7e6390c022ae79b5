"""The barriers, which decide whether an evaluation replaces an incumbent."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.violation import Violation
from mvmads.results.evaluation import Evaluation

Estimator: TypeAlias = Callable[[Evaluation], Evaluation]
"""The seam for values that one evaluation does not settle. It gives the same design with estimates in their place."""


class Scalarization(Protocol):
    """Makes one value from the losses of several goals, which are the last axis.

    Attributes
    ----------
    spread
        A typical difference between such values.
    is_end
        Whether it seeks the best design in one goal.
    """

    @property
    def spread(self) -> float: ...

    @property
    def is_end(self) -> bool: ...

    def __call__(self, losses: Floats) -> Floats: ...


class Gain(NamedTuple):
    """By how much an evaluation beat an incumbent: in value, or as a share of the violation."""

    value: float = 0.0
    violation: float = 0.0


class Barrier:
    """The seam that decides which evaluations are incumbents.

    As it stands it is the extreme barrier: it rejects infeasible designs, after a first phase that minimizes the
    violation (dynamic scaling, §2.1 and §4.2).

    Attributes
    ----------
    scales_constraints
        Whether each constraint is measured in its typical size.
    infeasible
        A second incumbent to poll around, if the barrier keeps one.
    aim
        With several goals, what `value` does to their losses, for the models that read many at once.
    estimator
        What stands for an evaluation in every comparison, if that is not the evaluation itself.
    """

    scales_constraints = False

    def __init__(
        self,
        violation: Violation,
        start: Evaluation,
        aim: Scalarization | None = None,
        estimator: Estimator | None = None,
    ) -> None:
        self.violation, self.aim, self.estimator = violation, aim, estimator
        self.incumbent = start
        self.infeasible: Evaluation | None = None
        self._scalarized: dict[tuple[float, ...], float] = {}

    def fork(self, start: Evaluation) -> Self:
        """The barrier of an extended poll from `start`."""
        return type(self)(self.violation, start, self.aim, self.estimator)

    def value(self, evaluation: Evaluation) -> float:
        """What the descent minimizes."""
        evaluation = self.estimator(evaluation) if self.estimator else evaluation
        if self.aim is None or evaluation.error:
            return evaluation._loss
        if (value := self._scalarized.get(evaluation._losses)) is None:
            value = self._scalarized[evaluation._losses] = float(self.aim(np.array(evaluation._losses)))
        return value

    def rank(self, evaluation: Evaluation) -> tuple[float, float, float]:
        """The violation of the hard constraints, that of the others, and the value: less is better."""
        rank = self.violation.rank(self.estimator(evaluation) if self.estimator else evaluation)
        return (rank[0], rank[1], self.value(evaluation)) if self.aim else rank

    def is_better(self, evaluation: Evaluation, other: Evaluation) -> bool:
        return self.rank(evaluation) < self.rank(other)

    def offer(self, evaluation: Evaluation) -> Gain | None:
        """Take `evaluation` as the incumbent if it is better."""
        new, old = self.rank(evaluation), self.rank(self.incumbent)
        if new >= old:
            return None
        self.incumbent = evaluation
        for before, after in zip(old[:2], new[:2], strict=True):
            if after < before:
                return Gain(violation=1 - after / before)
        return Gain(value=old[2] - new[2])

    def keeps(self, evaluation: Evaluation | None) -> bool:
        """Whether `evaluation` is infeasible, and may yet become a center."""
        return False

    def tighten(self) -> None:
        """End an iteration."""


class ProgressiveBarrier(Barrier):
    """Also keeps an infeasible incumbent: the lowest value under a threshold on the violation that only ever falls.

    A design that dominates the infeasible incumbent replaces it. Otherwise, at the end of an iteration, the threshold
    falls below that incumbent's violation, and the next design of the undominated front takes its place. Polling
    around it walks from low infeasible ground toward feasibility, which may end in another part of the feasible set.
    """

    scales_constraints = True

    def __init__(
        self,
        violation: Violation,
        start: Evaluation,
        aim: Scalarization | None = None,
        estimator: Estimator | None = None,
    ) -> None:
        super().__init__(violation, start, aim, estimator)
        self._front: list[Evaluation] = []
        self._threshold: Evaluation | None = None  # a design, because the scales of constraints change at first
        self._dominated = False

    def offer(self, evaluation: Evaluation) -> Gain | None:
        if gain := super().offer(evaluation):
            return gain
        hard, violation, value = self.rank(evaluation)
        if hard > 0 or not violation or value >= self.value(self.incumbent) or violation >= self._limit():
            return None
        front = [(other, *self.rank(other)[1:]) for other in self._front]
        if any(h <= violation and f <= value for _, h, f in front):
            return None
        self._front = [other for other, h, f in front if h < violation or f < value] + [evaluation]
        if self.infeasible is not None and all(other is not self.infeasible for other in self._front):
            self.infeasible, self._dominated = evaluation, True
        return None

    def keeps(self, evaluation: Evaluation | None) -> bool:
        return any(other is evaluation for other in self._front)

    def tighten(self) -> None:
        self._front = [other for other in self._front if self.value(other) < self.value(self.incumbent)]
        if self.infeasible is not None:
            less_violating = any(self.rank(other) < self.rank(self.infeasible) for other in self._front)
            if less_violating and not self._dominated:
                self._threshold = self.infeasible
                self._front = [other for other in self._front if self.rank(other)[1] < self._limit()]
        self.infeasible = min(self._front, key=self.value, default=None)
        self._dominated = False

    def _limit(self) -> float:
        return math.inf if self._threshold is None else self.rank(self._threshold)[1]
