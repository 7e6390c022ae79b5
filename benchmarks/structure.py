"""Problems with lists, orders, subsets and rules, and the usual encoding of each for a solver that has none of them."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations, combinations_with_replacement, permutations, product
from typing import Any

import numpy as np

from benchmarks.problem import Point, Problem, Values, Variable, integer, real

TOLERANCE = 1e-4
"""How far an equality may be from 0. It is pymoo's default."""

Arguments = dict[str, Any]
"""What a model is called with: a number for each lone variable, and an array for each order, subset or list field."""

Layout = tuple[float | None, ...]
"""A choice for all that is discrete in an encoding, with None for each real that it leaves free."""


@dataclass(frozen=True)
class Items:
    """A list, encoded as a count and the fields of each item that it may have. The options are those of ``Repeat``."""

    fields: Mapping[str, Variable]
    min_count: int
    max_count: int
    unordered: bool = False
    sorted_by: str | None = None
    min_gap: float = 0.0
    total: Mapping[str, float] | None = None

    @property
    def counts(self) -> range:
        return range(self.min_count, self.max_count + 1)

    def encoding(self, offset: int) -> list[Variable]:
        return [integer(self.min_count, self.max_count)] * (len(self.counts) > 1) + [
            replace(
                variable,
                when=[{offset: range(place + 1, self.max_count + 1)}] if place >= self.min_count else None,
                is_share=variable.kind == "real" and name in (self.total or ()),
            )
            for place in range(self.max_count)
            for name, variable in self.fields.items()
        ]

    def decode(self, name: str, values: Point) -> Arguments:
        count, values = (int(values[0]), values[1:]) if len(self.counts) > 1 else (self.max_count, values)
        return self._tidy(np.array(values, dtype=float).reshape(self.max_count, -1)[:count])

    def read(self, name: str, items: Sequence[Mapping[str, float]]) -> Arguments:
        return self._tidy(np.array([[item[key] for key in self.fields] for item in items], dtype=float))

    def write(self, name: str, arguments: Arguments) -> list[dict[str, float]]:
        columns = [arguments[key].tolist() for key in self.fields]
        return [dict(zip(self.fields, row, strict=True)) for row in zip(*columns, strict=True)]

    def _tidy(self, rows: np.ndarray) -> Arguments:
        """Sort, spread and rescale the items, as the objective of a user who cannot declare those rules would."""
        if self.sorted_by:
            rows = rows[rows[:, list(self.fields).index(self.sorted_by)].argsort()]
        columns = dict(zip(self.fields, rows.T, strict=True))
        if self.sorted_by and self.min_gap:
            gaps, high = self.min_gap * np.arange(len(rows)), self.fields[self.sorted_by].high
            packed = np.maximum.accumulate(columns[self.sorted_by] - gaps)
            columns[self.sorted_by] = np.minimum(packed, high - gaps[-1]) + gaps
        for key, total in (self.total or {}).items():
            low = self.fields[key].low
            weights = columns[key] - low if columns[key].max() > low else np.ones(len(rows))
            spare = weights * (total - low * len(rows)) / weights.sum()
            is_whole = self.fields[key].kind == "integer"
            columns[key] = low + (np.diff(spare.cumsum().round(), prepend=0) if is_whole else spare)
        return {key: each if self.fields[key].kind == "real" else each.astype(int) for key, each in columns.items()}

    def layouts(self) -> Iterator[Layout]:
        choices = list(product(*([None] if each.kind == "real" else each.levels for each in self.fields.values())))
        unused = [each.low for each in self.fields.values()]
        for count in self.counts:
            lists = product(choices, repeat=count)
            if self.total and [each.kind for each in self.fields.values()] == ["integer"]:
                draws = combinations_with_replacement(range(count), int(*self.total.values()))
                lists = ([(draw.count(place),) for place in range(count)] for draw in draws)
            for items in lists:
                values = [value for item in items for value in item] + unused * (self.max_count - count)
                yield (*[count] * (len(self.counts) > 1), *values)


@dataclass(frozen=True)
class Order:
    """The numbers below ``size`` in some order, or a subset of ``chosen`` of them. Each has a key to sort it by."""

    size: int
    chosen: int | None = None

    def encoding(self, offset: int) -> list[Variable]:
        return [real(0, 1)] * self.size

    def decode(self, name: str, values: Point) -> Arguments:
        order = np.argsort(values, kind="stable")
        return {name: np.sort(order[: self.chosen]) if self.chosen else order}

    def read(self, name: str, value: Sequence[int]) -> Arguments:
        if not len(set(value)) == len(value) == (self.chosen or self.size):
            raise AssertionError(f"{name} is {value}, which breaks its declaration.")
        return {name: np.array(value)}

    def write(self, name: str, arguments: Arguments) -> list[int]:
        return arguments[name].tolist()

    def layouts(self) -> Iterator[Layout]:
        if not self.chosen:
            return permutations(range(self.size))
        picks = combinations(range(self.size), self.chosen)
        return (tuple(int(number not in pick) for number in range(self.size)) for pick in picks)


@dataclass(frozen=True)
class Lone:
    """A variable by itself."""

    variable: Variable
    periodic: bool = False

    def encoding(self, offset: int) -> list[Variable]:
        return [self.variable]

    def decode(self, name: str, values: Point) -> Arguments:
        return self.read(name, values[0])

    def read(self, name: str, value: float) -> Arguments:
        return {name: float(value) if self.variable.kind == "real" else int(value)}

    def write(self, name: str, arguments: Arguments) -> float:
        return arguments[name]

    def layouts(self) -> Iterator[Layout]:
        return product([None] if self.variable.kind == "real" else self.variable.levels)


@dataclass(frozen=True)
class Structure:
    """A model with the form of its designs.

    Attributes
    ----------
    parts
        The parts of a design, by name.
    model
        Takes the ``Arguments`` as keywords. It returns the objective, or that and the constraints.
    rules
        Pairs of coefficients by name and the most that their sum may be, on lone reals.
    equality_count
        How many of the constraints, the last ones, are equalities.
    """

    parts: Mapping[str, Items | Order | Lone]
    model: Callable[..., Any]
    rules: Sequence[tuple[Mapping[str, float], float]] = ()
    equality_count: int = 0

    @cached_property
    def encodings(self) -> list[list[Variable]]:
        """The variables that stand for each part."""
        found: list[list[Variable]] = []
        for part in self.parts.values():
            found.append(part.encoding(sum(map(len, found))))
        return found

    def problem(self, name: str) -> Problem:
        """Pose the problem. Its function takes an encoded point, or a design in the form that mvmads gives it."""
        variables = [variable for encoding in self.encodings for variable in encoding]
        count = len(self.values(self.decode([variable.high for variable in variables]))[1])
        return Problem(name, variables, lambda x: self.values(self.repair(self.decode(x))), count, structure=self)

    def decode(self, x: Point | Mapping[str, Any]) -> Arguments:
        """Return the model's arguments at a point or a design."""
        arguments, offset = {}, 0
        for (name, part), encoding in zip(self.parts.items(), self.encodings, strict=True):
            end = offset + len(encoding)
            arguments |= part.read(name, x[name]) if isinstance(x, Mapping) else part.decode(name, x[offset:end])
            offset = end
        return arguments

    def design(self, point: Point) -> dict[str, Any]:
        """Return the design that a point stands for."""
        arguments = self.repair(self.decode(point))
        return {name: part.write(name, arguments) for name, part in self.parts.items()}

    def values(self, arguments: Arguments) -> Values:
        """Evaluate the model. Each equality becomes two inequalities: all the upper ones, then all the lower ones."""
        outputs = self.model(**arguments)
        fun, constraints = outputs if isinstance(outputs, tuple) else (outputs, [])
        split = len(constraints) - self.equality_count
        sides = [sign * miss - TOLERANCE for sign in (1, -1) for miss in constraints[split:]]
        return fun, [*constraints[:split], *sides]

    def excess(self, arguments: Arguments) -> list[float]:
        """Return how far each rule is exceeded."""
        return [sum(weight * arguments[name] for name, weight in rule.items()) - most for rule, most in self.rules]

    def repair(self, arguments: Arguments) -> Arguments:
        """Move to the nearest point that keeps the rules, by Lawson and Hanson's least distance program."""
        excess = self.excess(arguments)
        if max(excess, default=-math.inf) <= 0:
            return arguments
        from scipy.optimize import nnls

        names = sorted({name for rule, _ in self.rules for name in rule})
        x, low, high = np.array(
            [(arguments[n], self.parts[n].variable.low, self.parts[n].variable.high) for n in names]
        ).T
        rows = [[rule.get(name, 0.0) for name in names] for rule, _ in self.rules]
        normals = np.vstack([rows, np.eye(len(x)), -np.eye(len(x))])
        system, unit = np.vstack([-normals.T, [*excess, *x - high, *low - x]]), np.eye(len(x) + 1)[-1]
        residual = system @ nnls(system, unit)[0] - unit
        return arguments | dict(zip(names, (x - residual[:-1] / residual[-1]).clip(low, high).tolist(), strict=True))
