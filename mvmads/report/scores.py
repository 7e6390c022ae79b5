"""What the plots compare evaluations by."""

import math

import numpy as np

from mvmads.results.evaluation import Evaluation
from mvmads.results.outcome import values_of
from mvmads.results.result import Result
from mvmads.space import Shape


class Scores:
    """The objective of the feasible evaluations or, in a run that has none, the largest constraint value.

    Attributes
    ----------
    evaluations
        The history, after the best design if that was known before the run.
    numbers
        How many evaluations had been made when each one ended.
    values
        The score of each, or NaN if it has none.
    """

    def __init__(self, result: Result) -> None:
        closest = result.best or result.least_infeasible
        known = [closest] if closest and closest.id < 0 else []
        self.evaluations = [*known, *result.history]
        self.numbers = np.arange(len(self.evaluations)) + 1 - len(known)
        self.name = "Objective" if result.success else "Largest constraint value"
        self.values = np.array(list(map(_objective if result.success else _violation, self.evaluations)), dtype=float)
        self.scored = np.flatnonzero(~np.isnan(self.values))

    def gains(self) -> list[int]:
        """The places of the first score, and of each that beat all before it."""
        best = np.minimum.accumulate(self.values[self.scored])
        places: list[int] = [*self.scored[:1].tolist(), *self.scored[1:][best[1:] < best[:-1]].tolist()]
        return places

    def by_structure(self) -> dict[tuple[Shape, tuple[int, ...]], list[int]]:
        """The places of each structure's evaluations. Both the structures and the places are ordered best first."""
        found: dict[tuple[Shape, tuple[int, ...]], list[int]] = {}
        for place in np.argsort(self.values, kind="stable").tolist():  # NaN comes last
            found.setdefault(self.evaluations[place]._point.structure, []).append(place)
        return found


def _objective(evaluation: Evaluation) -> float:
    return evaluation.fun if evaluation.feasible else math.nan


def _violation(evaluation: Evaluation) -> float:
    if evaluation.error:
        return math.nan
    return max((*values_of(evaluation.constraints), *values_of(evaluation.hard_constraints)), default=0.0)
