"""What an objective returns."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import expect, is_number
from mvmads.errors import UsageTypeError, show

Constraints: TypeAlias = tuple[float, ...] | dict[str, float]


@dataclass(frozen=True, init=False)
class Outcome:
    """The value of a design, with its constraints. A constraint holds when its value is at most 0.

    Parameters
    ----------
    fun
        The value to minimize. NaN, ``+inf`` and ``None`` mean that the evaluation failed.
    constraints
        A sequence or ``{name: value}``. The search may pass through designs that violate these.
    hard_constraints
        The same, but the search never moves to a design that violates them once it has one that does not.
    info
        Anything to keep with the evaluation.

    Examples
    --------
    >>> Outcome(3, constraints={"stress": -20})
    Outcome(fun=3.0, constraints={'stress': -20.0}, hard_constraints=(), info=None)
    """

    fun: float
    constraints: Constraints
    hard_constraints: Constraints
    info: Any

    def __init__(
        self,
        fun: float | None,
        *,
        constraints: Iterable[float] | Mapping[str, float] = (),
        hard_constraints: Iterable[float] | Mapping[str, float] = (),
        info: Any = None,
    ) -> None:
        object.__setattr__(self, "fun", _scalar("the objective's value", fun))
        object.__setattr__(self, "constraints", _constraints("constraints", constraints))
        object.__setattr__(self, "hard_constraints", _constraints("hard_constraints", hard_constraints))
        object.__setattr__(self, "info", info)

    def _values(self) -> tuple[float, ...]:
        """The values of the constraints of both kinds."""
        if not (self.constraints or self.hard_constraints):
            return ()
        return (*values_of(self.constraints), *values_of(self.hard_constraints))


def values_of(constraints: Constraints) -> Iterable[float]:
    return constraints.values() if isinstance(constraints, dict) else constraints


def items_of(constraints: Constraints) -> Iterable[tuple[str | int, float]]:
    """Each value with its name or its position."""
    return constraints.items() if isinstance(constraints, dict) else enumerate(constraints)


def interpret(answer: object) -> tuple[Outcome, str | None]:
    """What the objective returned or raised, as an outcome, with the cause if it is a failure."""
    if isinstance(answer, BaseException):
        return Outcome(math.nan), f"{type(answer).__name__}: {answer}".removesuffix(": ")
    if answer is None:
        return Outcome(math.nan), "the objective returned None"
    outcome = answer if isinstance(answer, Outcome) else Outcome(answer)  # type: ignore[arg-type]
    if not outcome.fun < math.inf:
        return outcome, f"the objective returned {outcome.fun}"
    if any(map(math.isnan, outcome._values())):
        return outcome, "a constraint is nan"
    return outcome, None


def _scalar(name: str, value: Any) -> float:
    if isinstance(value, float):
        return float(value)
    if value is None:
        return math.nan
    if hasattr(value, "item") and math.prod(getattr(value, "shape", [0])) == 1:  # NumPy's, and other tensors
        value = math.nan if np.ma.is_masked(value) else value.item()
    if is_number(value) or isinstance(value, Decimal):
        try:
            return float(value)
        except OverflowError:
            return math.inf if value > 0 else -math.inf
    advice = "; constraints go in Outcome(fun, constraints=...)" if isinstance(value, tuple | dict) else ""
    raise UsageTypeError(f"{name} must be one number, not {show(value)}{advice}")


def _constraints(name: str, given: Any) -> Constraints:
    if type(given) is tuple and not given:
        return ()
    if isinstance(given, Mapping):
        if not all(type(key) is str for key in given):
            expect(f"the names of {name}", list(given), list[str], "strings")
        return {key: _scalar(f"{name}[{key!r}]", value) for key, value in given.items()}
    if isinstance(given, np.ndarray):
        given = given.ravel().tolist()
    if isinstance(given, str | bytes | set | frozenset) or not isinstance(given, Iterable):
        raise UsageTypeError(f"{name} must be a sequence of numbers or a mapping of names to them, not {show(given)}")
    return tuple(_scalar(f"{name}[{position}]", value) for position, value in enumerate(given))
