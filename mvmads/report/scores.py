"""What the plots compare evaluations by."""

import math
from collections import defaultdict
from typing import cast

import numpy as np

from mvmads.engine.settings import Settings
from mvmads.errors import UsageError, not_one_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS, Goal, each_value
from mvmads.results.result import Result
from mvmads.robust.simulations import merged
from mvmads.space import Point, Shape

_VIOLATION = Goal("Largest constraint value")


class Scores:
    """One goal of the feasible evaluations or, in a run that has none, the largest constraint value.

    Attributes
    ----------
    evaluations
        Those that were known before the run, and then the history.
    ids
        The place of each on an axis: its id, or -1 if it was known.
    values, losses
        The score of each, or NaN if it has none: with the user's sign, and signed so that less is better.
    """

    def __init__(self, result: Result, goal: str | None = None) -> None:
        names = [each.name for each in result.goals]
        if goal is not None and goal not in names:
            raise UsageError(f"goal is {goal!r}, which is {not_one_of(goal, names)}")
        self.place = place = 0 if goal is None else names.index(goal)
        self.goal = result.goals[place] if result.success else _VIOLATION
        self.is_noisy = is_noisy(result)
        self.name = label_of(self.goal) + ", raw" * self.is_noisy
        self.evaluations = evaluations_of(result)
        self.ids = np.array([max(each.id, -1) for each in self.evaluations], dtype=int)
        if result.success:
            self.losses = np.array([each._losses[place] if each.feasible else math.nan for each in self.evaluations])
        else:
            self.losses = np.array(list(map(_violation, self.evaluations)), dtype=float)
        self.values = -self.losses if self.goal.maximize else self.losses
        self.scored = np.flatnonzero(~np.isnan(self.losses))

    def gains(self) -> list[int]:
        """The places of the first score, and of each that beat all before it. Known designs count as one.

        Under noise there are none, since a record is mostly luck.
        """
        if self.is_noisy:
            return []
        best = np.minimum.accumulate(self.losses[self.scored])
        places: list[int] = [*self.scored[:1].tolist(), *self.scored[1:][best[1:] < best[:-1]].tolist()]
        return places[max(sum(self.ids[place] < 0 for place in places) - 1, 0) :]

    def by_structure(self) -> dict[tuple[Shape, tuple[int, ...]], list[int]]:
        """The places of each structure's evaluations. Both the structures and the places are ordered best first."""
        found: dict[tuple[Shape, tuple[int, ...]], list[int]] = {}
        for place in np.argsort(self.losses, kind="stable").tolist():  # NaN comes last
            found.setdefault(self.evaluations[place]._point.structure, []).append(place)
        return found

    def summary(self, places: list[int]) -> float:
        """The loss that stands for a group of evaluations: the least, or under noise the median."""
        losses = self.losses[places]
        losses = np.sort(losses[~np.isnan(losses)])
        return float(losses[len(losses) // 2 * self.is_noisy]) if losses.size else math.nan


def evaluations_of(result: Result) -> list[Evaluation]:
    """Those whose values can be compared with the answer's.

    With scenarios, that is one for each design that was simulated in all, or failed. Under tolerances, or with
    scenarios and noise, no single row says how good a design is.
    """
    every = [*result._known, *result.history]
    if not is_robust(result):
        return every
    given = result._findings and result._findings.robustness
    if not given or given.tolerances or not given.scenarios or is_noisy(result):
        return []
    seen = defaultdict[Point, set[str | None]](set)
    for each in (every := [each for each in every if each.scenario in given.scenarios and each._unit is None]):
        seen[each._point].add(each.scenario)
    rows = merged(every, cast(Settings, result))  # it reads only the goals
    whole = (each for each in rows if each.error or len(seen[each._point]) == len(given.scenarios))
    return sorted(whole, key=lambda each: each.id)


def is_robust(result: Result) -> bool:
    return bool(result._findings or result._inputs.get("robustness")) or any(
        each.scenario for each in result.history[-1:]
    )


def is_noisy(result: Result) -> bool:
    return bool(result._inputs.get("noisy"))


def role_of(result: Result) -> str:
    """The word for the design that the page is about."""
    if not result.success:
        return "closest"
    return "balanced" if len(result.goals) > 1 else "recommended" if is_noisy(result) else "best"


def standard_error(result: Result, place: int = 0) -> float:
    return each_value(result.standard_error)[place] if result.standard_error else 0.0


def step_of(evaluation: Evaluation) -> str:
    return "known" if evaluation.id < 0 else evaluation.step


def label_of(goal: Goal) -> str:
    """The goal's name and unit, for an axis or a column."""
    return "Objective" if goal == DEFAULT_GOALS[0] else goal._label


def _violation(evaluation: Evaluation) -> float:
    return math.nan if evaluation.error else max(evaluation._outcome._values(), default=0.0)
