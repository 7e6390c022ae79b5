"""A design's outputs in every scenario, and the one evaluation to which they reduce."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals, value_of
from mvmads.results.outcome import items_of

Key: TypeAlias = tuple[str, str]
"""The kind of an output, and its name. An equality has two, one for each side."""

GOAL, SOFT, HARD, ABOVE, BELOW = "goal", "constraints", "hard_constraints", "equalities", "below"


def outputs_of(evaluation: Evaluation) -> dict[Key, float]:
    """The losses, and then each number that must be at most 0."""
    found = {(GOAL, goal.name): loss for goal, loss in zip(evaluation._goals, evaluation._losses, strict=True)}
    for kind in (SOFT, HARD):
        found |= {(kind, str(name)): value for name, value in items_of(getattr(evaluation, kind))}
    for name, value in items_of(evaluation.equalities):
        found[ABOVE, str(name)], found[BELOW, str(name)] = value - evaluation._tolerance, -value - evaluation._tolerance
    return found


def with_outputs(template: Evaluation, outputs: Mapping[Key, float]) -> Evaluation:
    """`template` as the evaluation of its nominal design as a whole."""
    kinds: dict[str, Any] = {}
    for kind in (SOFT, HARD, ABOVE):
        named = {name: value for (each, name), value in outputs.items() if each == kind}
        if kind == ABOVE:  # the value that is farthest from 0
            sides = {name: (value, outputs[BELOW, name]) for name, value in named.items()}
            tolerance = template._tolerance
            named = {name: up + tolerance if up >= down else -down - tolerance for name, (up, down) in sides.items()}
        is_sequence = not isinstance(getattr(template, kind), dict) and list(named) == list(map(str, range(len(named))))
        kinds[kind] = tuple(named.values()) if is_sequence else named
    losses = tuple(outputs[GOAL, goal.name] for goal in template._goals)
    return replace(
        template,
        **kinds,
        fun=value_of(losses, template._goals),
        feasible=all(value <= 0 for (kind, _), value in outputs.items() if kind != GOAL),
        scenario=None,
        standard_error=None,
        _losses=losses,
        _loss=losses[0],
        _errors=None,
    )


class Table(NamedTuple):
    """A row for each scenario and a column for each key, the goals first. NaN marks an output that is not there.

    `errors` are standard deviations, which are 0 where a value has been simulated.
    """

    keys: list[Key]
    values: Floats
    errors: Floats

    @classmethod
    def of(cls, rows: Sequence[Mapping[Key, float]]) -> Self:
        keys = list(dict.fromkeys(key for row in rows for key in row))
        values = np.array([[row.get(key, np.nan) for key in keys] for row in rows])
        return cls(keys, values, np.zeros(values.shape))

    def are_means(self, goals: Goals) -> Mask:
        """The columns that reduce to their mean. The others reduce to their largest value."""
        means = np.zeros(len(self.keys), dtype=bool)
        means[: len(goals)] = [not goal.worst_case for goal in goals]
        return means

    @np.errstate(all="ignore")
    def reduced(self, goals: Goals, sigmas: float = 0.0) -> dict[Key, float]:
        """One value for each output, after so many `sigmas` have been added to the estimates."""
        values = self.values + sigmas * self.errors if sigmas else self.values
        found = np.fmax.reduce(values, axis=0)
        for column in np.flatnonzero(self.are_means(goals)):
            if values[:, column].min() < found[column]:  # a mean of equal values need not equal them
                found[column] = (values[:, column] / len(values)).sum()
        return {key: value for key, value in zip(self.keys, found.tolist(), strict=True) if value == value}

    def apart(self, goals: Goals, worst: Sequence[int]) -> dict[Key, float]:
        """For noisy values, whose largest would be biased: each scenario has constraints of its own.

        `worst` has the scenario in which each goal is at its worst.
        """
        found = dict(list(self.reduced(goals).items())[: len(goals)])
        for column, goal in enumerate(goals):
            if goal.worst_case:
                found[self.keys[column]] = float(self.values[worst[column], column])
        for place, row in enumerate(self.values.tolist()):
            pairs = list(zip(self.keys, row, strict=True))[len(goals) :]
            found |= {(kind, f"{name}@{place}"): value for (kind, name), value in pairs if value == value}
        return found


def together(outputs: Mapping[Key, float]) -> dict[Key, float]:
    """The largest of each constraint that `Table.apart` has split."""
    found: dict[Key, float] = {}
    for (kind, name), value in outputs.items():
        key = kind, name if kind == GOAL else name.rpartition("@")[0]
        found[key] = max(value, found.get(key, value))
    return found
