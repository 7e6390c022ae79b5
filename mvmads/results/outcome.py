"""What an objective returns."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import expect, is_number, number
from mvmads.errors import UsageError, UsageTypeError, not_one_of, show
from mvmads.results.goal import DEFAULT_GOALS, Goals, each_value
from mvmads.results.limit import Limits, needed

Constraints: TypeAlias = tuple[float, ...] | dict[str, float]
Numbers: TypeAlias = Iterable[float] | Mapping[str, float]

TOLERANCE = 1e-6
NO_VALUE = "the objective returned no value"


@dataclass(frozen=True, init=False, repr=False)
class Outcome:
    """The value of a design, with its constraints. A constraint holds when its value is at most 0.

    Parameters
    ----------
    fun
        The value, a sequence in the order of the goals, or all that was measured as ``{name: value}``. NaN, ``None``
        and the worst infinity mean that the evaluation failed.
    constraints
        A sequence or ``{name: value}``. The search may pass through designs that violate these.
    hard_constraints
        The same, but the search never moves to a design that violates them once it has one that does not.
    equalities, tolerance
        A sequence or ``{name: value}`` of results that must be within `tolerance` of 0.
    info
        Anything to keep with the evaluation.
    standard_error
        How uncertain the values are: a number for the goals, or ``{name: value}`` for measurements and constraints.

    Examples
    --------
    >>> Outcome(3, constraints={"stress": -20})
    Outcome(fun=3.0, constraints={'stress': -20.0}, hard_constraints=(), info=None)
    """

    fun: Any
    constraints: Constraints
    hard_constraints: Constraints
    info: Any
    equalities: Constraints
    tolerance: float
    standard_error: float | Constraints | None

    def __init__(
        self,
        fun: float | Numbers | None,
        *,
        constraints: Numbers = (),
        hard_constraints: Numbers = (),
        equalities: Numbers = (),
        tolerance: float = TOLERANCE,
        info: Any = None,
        standard_error: float | Numbers | None = None,
    ) -> None:
        object.__setattr__(self, "fun", _fun(fun))
        object.__setattr__(self, "constraints", _numbers("constraints", constraints))
        object.__setattr__(self, "hard_constraints", _numbers("hard_constraints", hard_constraints))
        object.__setattr__(self, "equalities", _numbers("equalities", equalities))
        object.__setattr__(self, "tolerance", number("tolerance", tolerance, minimum=0))
        object.__setattr__(self, "info", info)
        object.__setattr__(self, "standard_error", None if standard_error is None else _errors(standard_error))

    def __repr__(self) -> str:
        names = ["fun", "constraints", "hard_constraints", *["equalities", "tolerance"] * bool(self.equalities), "info"]
        names += ["standard_error"] * (self.standard_error is not None)
        return f"Outcome({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def _values(self) -> tuple[float, ...]:
        """A number for each constraint of every kind, which is at most 0 where it holds."""
        if not (self.constraints or self.hard_constraints or self.equalities):
            return ()
        misses = (abs(value) - self.tolerance for value in values_of(self.equalities))
        return (*values_of(self.constraints), *values_of(self.hard_constraints), *misses)


def values_of(constraints: Constraints) -> Iterable[float]:
    return constraints.values() if isinstance(constraints, dict) else constraints


def items_of(constraints: Constraints) -> Iterable[tuple[str | int, float]]:
    """Each value with its name or its position."""
    return constraints.items() if isinstance(constraints, dict) else enumerate(constraints)


def interpret(answer: object, goals: Goals = DEFAULT_GOALS, limits: Limits = ()) -> tuple[Outcome, str | None]:
    """What the objective returned or raised, as an outcome, with the cause if it is a failure.

    The outcome's `fun` is the measurements, a number for one goal, or a tuple in their order for several. Its
    `standard_error` is by name.
    """
    if isinstance(answer, BaseException):
        measured = getattr(answer, "_mvmads_outcome", None)  # what a program printed, though a needed value is lacking
        return measured or Outcome(math.nan), f"{type(answer).__name__}: {answer}".removesuffix(": ")
    if answer is None:
        return Outcome(math.nan), "the objective returned None"
    outcome = answer if isinstance(answer, Outcome) else _bare(answer, goals)
    if type(outcome.fun) is float and not math.isfinite(outcome.fun) and len(goals) > 1:
        return replace(outcome, standard_error=None), f"the objective returned {outcome.fun}"
    if type(outcome.fun) is not float or len(goals) > 1:
        fun = _arranged(outcome.fun, goals, outcome.fun if outcome is answer else answer)
        outcome = outcome if fun is outcome.fun else replace(outcome, fun=fun)
    values = by_name(outcome.fun, goals)
    if outcome.standard_error is not None:
        outcome = replace(outcome, standard_error=_errors_by_name(outcome, values, goals) or None)
    if lacking := missing(values, goals, limits):
        name = lacking[0]
        if name not in values:
            return outcome, f"{NO_VALUE} for {name!r}, which is {not_one_of(name, values)}"
        return outcome, f"the objective returned {values[name]}" + f" for {name}" * (len(values) > 1)
    if any(map(math.isnan, outcome._values())):
        return outcome, "a constraint is nan"
    return outcome, None


def by_name(fun: float | Constraints, goals: Goals) -> dict[str, float]:
    """The values in the `fun` of an interpreted outcome. It has none if it is one number in place of several."""
    if isinstance(fun, dict):
        return fun
    values = each_value(fun)
    return {goal.name: value for goal, value in zip(goals, values, strict=True)} if len(values) == len(goals) else {}


def missing(values: Mapping[str, float], goals: Goals, limits: Limits) -> list[str]:
    """The needed names that have no value, or NaN, or the worst infinity of a goal."""
    names = [goal.name for goal in goals if not goal._signed(values.get(goal.name, math.nan)) < math.inf]
    limited = needed((), limits, values) if limits else ()
    return names + [name for name in limited if math.isnan(values.get(name, math.nan)) and name not in names]


def _bare(answer: Any, goals: Goals) -> Outcome:
    try:
        return Outcome(answer)
    except UsageError:
        if _is_several(answer):
            raise _mismatch(answer, goals) from None
        raise


def _arranged(fun: float | Constraints, goals: Goals, returned: object) -> float | Constraints:
    names = [goal.name for goal in goals]
    if isinstance(fun, _Labeled) and fun.keys().isdisjoint(names):
        fun = tuple(fun.values())
    if isinstance(fun, dict):
        if names == [DEFAULT_GOALS[0].name] and names[0] not in fun:
            raise UsageTypeError(
                f"the objective's value must be one number for the goal {names[0]!r}, not {show(returned)}; say which "
                "of these measurements to optimize, with goals=Goal(name)"
            )
        return fun
    if len(values := each_value(fun)) != len(goals):
        raise _mismatch(returned, goals)
    return values if len(values) > 1 else values[0]


def _errors_by_name(outcome: Outcome, values: Mapping[str, float], goals: Goals) -> dict[str, float]:
    errors, names = outcome.standard_error, [goal.name for goal in goals]
    if isinstance(errors, tuple) and len(errors) != len(goals):
        raise UsageError(f"standard_error must have a number for each of the goals {names}, not {show(errors)}")
    if not isinstance(errors, dict):
        errors = dict(zip(names, errors if isinstance(errors, tuple) else [errors or 0.0] * len(names), strict=True))
    kinds = (outcome.constraints, outcome.hard_constraints, outcome.equalities)
    valid = {*names, *values, *(str(name) for kind in kinds for name, _ in items_of(kind))}
    errors = {name: error for name, error in errors.items() if not math.isnan(error)}
    for name in errors.keys() - valid:
        raise UsageError(f"standard_error names {name!r}, which is {not_one_of(name, sorted(valid))}")
    return errors


def _mismatch(returned: object, goals: Goals) -> UsageError:
    if len(goals) > 1:
        names = [goal.name for goal in goals]
        return UsageTypeError(f"the objective must return a number for each of the goals {names}, not {show(returned)}")
    return UsageTypeError(
        f"the objective's value must be one number for the goal {goals[0].name!r}, not {show(returned)}; constraints "
        "go in Outcome(fun, constraints=...), several goals in goals=, and repeated measurements in "
        "Outcome(mean, standard_error=...)"
    )


class _Labeled(dict[str, float]):
    """The values of a named tuple or of a table's row. They go by their labels if those name goals, else in order."""


def _errors(given: Any) -> float | Constraints:
    errors = _fun(given, "standard_error")
    if any(each < 0 or each == math.inf for each in ([errors] if isinstance(errors, float) else values_of(errors))):
        raise UsageError(f"standard_error must be finite and at least 0, not {show(given)}")
    return errors


def _fun(given: Any, name: str = "the objective's value") -> float | Constraints:
    if type(given) is float or not _is_several(given):
        return _scalar(name, given)
    values = _numbers(name, given)
    for attribute in ("_fields", "columns", "index"):
        labels = getattr(given, attribute, None)
        if isinstance(labels, Iterable) and len(set(labels)) == len(list(labels)) == len(values):
            is_named = all(isinstance(label, str) for label in labels)
            return _Labeled(zip(labels, values_of(values), strict=True)) if is_named else values
    return values


def _is_several(value: object) -> bool:
    if isinstance(value, list | tuple | Mapping):
        return True
    return hasattr(value, "shape") and (math.prod(value.shape) != 1 or hasattr(value, "columns"))


def _scalar(name: str, value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None or type(value).__name__ == "NAType":  # pandas' mark for a missing value
        return math.nan
    if hasattr(value, "columns"):
        value = np.asarray(value)
    if hasattr(value, "item") and math.prod(getattr(value, "shape", [0])) == 1:  # NumPy's, and other tensors
        value = math.nan if np.ma.is_masked(value) else value.item()
    if is_number(value) or isinstance(value, Decimal):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    raise UsageTypeError(f"{name} must be one number, not {show(value)}")


def _numbers(name: str, given: Any) -> Constraints:
    """A table or an array is read by its values, row by row. Under a name, its values are ``name[0]`` and so on."""
    if type(given) is tuple and not given:
        return ()
    if isinstance(given, Mapping):
        if not all(type(key) is str for key in given):
            expect(f"the names of {name}", list(given), list[str], "strings")
        named = [pair for key, value in given.items() for pair in _under(name, str(key), value)]
        if len(numbers := dict(named)) < len(named):
            raise UsageError(f"{name} has a name twice, once its arrays are numbered: {show(list(given))}")
        return numbers
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise UsageTypeError(f"{name} must be a sequence of numbers or a mapping of names to them, not {show(given)}")
    items = _flat(given)
    if not all(type(item) is float for item in items):
        items = [each for item in items for each in (_flat(item) if getattr(item, "ndim", 0) else [item])]
    return tuple(_scalar(f"{name}[{position}]", value) for position, value in enumerate(items))


def _under(name: str, key: str, value: Any) -> list[tuple[str, float]]:
    if isinstance(value, Mapping) or not _is_several(value):
        return [(key, _scalar(f"{name}[{key!r}]", value))]
    return [(f"{key}[{place}]", _scalar(f"{name}[{key!r}][{place}]", each)) for place, each in enumerate(_flat(value))]


def _flat(given: Any) -> list[Any]:
    if hasattr(given, "to_numpy"):  # iterating over a table would give the names of its columns
        given = given.to_numpy()
    if isinstance(given, np.matrix):  # which stays two-dimensional
        given = np.asarray(given)
    return list(given.reshape(-1).tolist() if hasattr(given, "reshape") else given)
