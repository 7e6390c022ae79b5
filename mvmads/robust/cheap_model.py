"""A cheap model of one scenario, as one of the design as a whole."""

import math
from collections.abc import Callable

import numpy as np

from mvmads.engine.settings import Settings
from mvmads.results.outcome import Outcome, by_name, interpret, items_of
from mvmads.space import Design

_MOST = 12  # scenarios for each design. The run's model corrects for the others


def over_scenarios(model: Callable[[Design, str | None], object], settings: Settings) -> Callable[[Design], object]:
    assert settings.robustness is not None
    names, goals = settings.robustness._names, {goal.name: goal for goal in settings.goals}
    names = [names[place] for place in np.unique(np.linspace(0, len(names) - 1, _MOST).round().astype(int))]

    def reduced(name: str, values: list[float]) -> float:
        if goal := goals.get(name):
            return max(values, key=goal._signed) if goal.worst_case else math.fsum(values) / len(values)
        limits = [each for each in settings.limits if name in each._names({name: 0.0})]
        return max(
            values, key=lambda value: max((max(each.low - value, value - each.high) for each in limits), default=0)
        )

    def call(x: Design) -> object:
        outcomes = []
        for name in names:
            outcome, cause = interpret(answer := model(settings.space.copy(x), name), settings.goals)
            if cause:
                return answer
            outcomes.append(outcome)
        rows = [by_name(each.fun, settings.goals) for each in outcomes]
        values = {name: reduced(name, [row[name] for row in rows if name in row]) for name in rows[0]}
        kinds = {}
        for kind, badness in (("constraints", float), ("hard_constraints", float), ("equalities", abs)):
            given = [dict(items_of(getattr(each, kind))) for each in outcomes]
            worst = {key: max((row[key] for row in given if key in row), key=badness) for row in given for key in row}
            kinds[kind] = worst if isinstance(getattr(outcomes[0], kind), dict) else tuple(worst.values())
        return Outcome(values, **kinds, tolerance=outcomes[0].tolerance)  # type: ignore[arg-type]

    return call
