"""Which of the cheap model's outputs stands for which of the objective's."""

from typing import TypeAlias

from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goal
from mvmads.results.outcome import Outcome, items_of

Key: TypeAlias = tuple[str, str | int]
"""The kind of an output, and its name or position."""

Outputs: TypeAlias = dict[Key, float]

VALUE: Key = ("fun", 0)
EQUALITIES = "equalities"
_KINDS = ("constraints", "hard_constraints", EQUALITIES)
_LARGEST = 1e100


def shared_names(true: Evaluation, cheap: Evaluation) -> frozenset[str]:
    """The kinds of constraint that are matched by name. If only one side has names, they are matched by position."""
    listed = {
        kind for kind in _KINDS for each in (true, cheap) if isinstance(part := getattr(each, kind), tuple) and part
    }
    return frozenset(_KINDS) - listed


def outputs_of(evaluation: Evaluation, named: frozenset[str]) -> Outputs:
    """The value, signed so that less is better, and the constraints, all kept far from overflow."""
    outputs = {VALUE: evaluation._loss}
    for kind in _KINDS:
        for place, (name, value) in enumerate(items_of(getattr(evaluation, kind))):
            outputs[kind, name if kind in named else place] = value
    return {key: min(max(value, -_LARGEST), _LARGEST) for key, value in outputs.items()}


def outcome_of(outputs: Outputs, tolerance: float, goal: Goal) -> Outcome:
    fun = goal._signed(outputs[VALUE])
    if len(outputs) == 1:
        return Outcome(fun)
    parts = {kind: {str(name): value for (own, name), value in outputs.items() if own == kind} for kind in _KINDS}
    return Outcome(fun, tolerance=tolerance, **parts)
