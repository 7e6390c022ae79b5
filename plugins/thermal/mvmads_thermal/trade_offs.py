"""The goals that a study can trade its power against."""

from collections.abc import Callable
from dataclasses import replace

import mvmads as mv
from mvmads_thermal.arguments import not_one_of
from mvmads_thermal.model import Design, Strut

_GOALS = {goal.name: goal for goal in (mv.Goal("intercepts"), mv.Goal("mass", unit="kg"))}


def second_goal(against: object, strut: Strut) -> mv.Goal:
    if not isinstance(against, str) or against not in _GOALS:
        raise mv.UsageError(f"thermal: against is {against!r}, which is {not_one_of(str(against), _GOALS)}")
    if against == "mass" and strut.load is None:
        raise mv.UsageError("thermal: only a strut with a load has a mass; for against=mass, give load (in N) too")
    return _GOALS[against]


def traded(evaluate: Callable[[Design], mv.Outcome], against: str, x: Design) -> mv.Outcome:
    """The outcome of the strut, with the second goal after its power."""
    outcome = evaluate(x)
    return replace(outcome, fun=(outcome.fun, outcome.info["mass"] if against == "mass" else len(x["intercepts"])))
