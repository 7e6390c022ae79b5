"""A benchmark problem, described without reference to any solver."""

from __future__ import annotations

import math
import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from benchmarks.front import Front

Point = Sequence[float]
"""One number for each variable, active or not. A categorical variable holds the index of its label."""

Values = tuple[float, Sequence[float]]
"""The objective, and the constraints, which hold where they are at most 0."""

Condition = Sequence[Mapping[int, Sequence[int]]]
"""Alternatives, of which one must hold: every earlier variable it indexes is active and has one of the values."""


@dataclass(frozen=True)
class Variable:
    """One variable, with inclusive bounds.

    A variable with a condition must have no effect on the problem where the condition does not hold.
    """

    kind: Literal["real", "integer", "categorical"]
    low: float
    high: float
    when: Condition | None = None
    scale: float | None = None  # The first poll size of mvmads, where a paper sets it.
    is_share: bool = False  # It is rescaled with others to a total.
    labels: Sequence[object] | None = None  # The ordered labels that mvmads is given in place of an integer.

    @property
    def levels(self) -> range:
        """The values of a discrete variable."""
        return range(int(self.low), int(self.high) + 1)

    def is_active(self, earlier: Mapping[int, float]) -> bool:
        """Tell whether the variable counts, given the values of the active variables before it."""
        return self.when is None or any(
            all(earlier.get(index) in values for index, values in alternative.items()) for alternative in self.when
        )

    def sample(self, rng: np.random.Generator) -> float:
        """Draw a value uniformly."""
        if self.kind == "real":
            return float(rng.uniform(self.low, self.high))
        return int(rng.integers(int(self.low), int(self.high) + 1))


def real(low: float = -math.inf, high: float = math.inf, when: Condition | None = None) -> Variable:
    """Declare a continuous variable."""
    return Variable("real", float(low), float(high), when)


def integer(low: int, high: int, when: Condition | None = None) -> Variable:
    """Declare an ordered discrete variable."""
    return Variable("integer", int(low), int(high), when)


def categorical(count: int, when: Condition | None = None) -> Variable:
    """Declare an unordered variable with the labels 0 to ``count - 1``."""
    return Variable("categorical", 0, int(count) - 1, when)


def generator(*key: object) -> np.random.Generator:
    """Return a random generator that depends on the key alone, in every process."""
    return np.random.default_rng(zlib.crc32(repr(key).encode()))


@dataclass(frozen=True)
class Problem:
    """A function to minimize.

    Attributes
    ----------
    name
        Seeds the random starts, so problems that share a name and bounds share their starts.
    variables
        The variables, each after those that its condition names.
    function
        Gives the values at a point. An arithmetic error or a value that is not finite is a failed evaluation.
    constraint_count
        How many constraints ``function`` returns.
    standard_start
        The start for every seed. Without it, each seed draws its own.
    optimum
        The least feasible value, where it is known.
    structure
        The ``Structure`` that the variables encode, if any. mvmads is given that in their place.
    front
        With several goals, the reference front. The objective is then a sequence.
    draw
        With noise, gives the values of one noisy evaluation, and ``function`` gives their means.
    coarse
        A cheap model of the problem, with the same variables.
    allows
        A test that costs nothing, which mvmads is given as ``feasible=``. A point that it rejects is a failure.
    """

    name: str
    variables: Sequence[Variable]
    function: Callable[[Point], Values]
    constraint_count: int = 0
    standard_start: Point | None = None
    optimum: float | None = None
    structure: Any = None
    front: Front | None = None
    draw: Callable[[Point, np.random.Generator], Values | None] | None = None
    coarse: Problem | None = None
    allows: Callable[[Point], bool] | None = None

    @property
    def goal_count(self) -> int:
        """The number of objectives."""
        return len(self.front.ideal) if self.front else 1

    @property
    def dimension(self) -> int:
        """The number of variables, active or not."""
        return len(self.variables)

    @property
    def is_bounded(self) -> bool:
        """Whether every variable has two finite bounds."""
        return all(math.isfinite(variable.high - variable.low) for variable in self.variables)

    def evaluate(self, point: Point) -> Values | None:
        """Return the values at a point, or None if the evaluation fails."""
        if self.allows and not self.allows(point):
            return None
        try:
            fun, constraints = self.function(point)
        except (ArithmeticError, ValueError):  # ValueError is how `math` reports a domain error.
            return None
        if not all(map(math.isfinite, [*(fun if self.front else [fun]), *constraints])):
            return None
        return tuple(map(float, fun)) if self.front else float(fun), [float(value) for value in constraints]

    def sample(self, rng: np.random.Generator) -> list[float]:
        """Draw a point uniformly within the bounds."""
        return [variable.sample(rng) for variable in self.variables]

    def start(self, seed: int) -> list[float]:
        """Return the start that all solvers share. It may be infeasible.

        It never fails, because NOMAD gives up on a start that does.
        """
        if self.standard_start is not None:
            return list(self.standard_start)
        rng = generator("start", self.name, seed)
        for _ in range(10_000):
            point = self.sample(rng)
            if self.evaluate(point) is not None:
                return point
        raise RuntimeError(f"Every random point of {self.name} fails.")


def is_feasible(values: Values | None) -> bool:
    """Tell whether an evaluation succeeded and meets every constraint, with no tolerance."""
    return values is not None and all(value <= 0 for value in values[1])
