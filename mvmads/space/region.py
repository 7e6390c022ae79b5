"""The linear rules that hold at one shape.

They act on slots, which index ``[*values, *reversed(labels)]``: k is the k-th number, and ~k the k-th label.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.space import projection
from mvmads.space.numeric import Numeric
from mvmads.space.paths import Path
from mvmads.space.projection import Polyhedron
from mvmads.space.uneven import Positions, Uneven

_TOLERANCE = 1e-9  # share of a real's range by which a rule may be missed
_ROUNDING = 1e-15
_MOST_NODES = 100


class Source(NamedTuple):
    """The declaration that a rule comes from, and the paths of the variables that it is about."""

    name: str
    paths: tuple[Path, ...]


class Row(NamedTuple):
    """``low <= sum(coefficient * value) <= high``. The rows of a sorted list are `rising`.

    A label counts as its position or, if its slot is among `grids`, as its number.
    """

    source: Source
    terms: dict[int, float]
    low: float
    high: float
    tolerance: float = 0
    rounding: float = 0
    rising: bool = False
    grids: Mapping[int, Uneven] = {}

    @classmethod
    def of(
        cls,
        source: Source,
        terms: dict[int, float],
        ends: tuple[float, float],
        variables: Sequence[Numeric] | Mapping[int, Numeric | Uneven],
        rising: bool = False,
    ) -> "Row":
        """A row with the tolerance that its variables call for. Integers, and an order with no gap, get none."""
        whole = all(type(variables[slot].step) is int and each == int(each) for slot, each in terms.items())
        if whole or (rising and not ends[0]):
            return cls(source, {slot: int(each) for slot, each in terms.items()}, *ends, rising=rising)
        reals = [(abs(each), variables[slot]) for slot, each in terms.items() if not variables[slot].step]
        widest = max((size * (variable.high - variable.low) for size, variable in reals), default=0)
        # Bounds such as 1e20 stand for no bound, and must not make the rule void.
        typical = max([abs(end) for end in ends if math.isfinite(end)] + [size for size, _ in reals])
        return cls(source, terms, *ends, _TOLERANCE * min(widest / 2, typical), _ROUNDING * len(terms), rising)

    @classmethod
    def of_rule(
        cls, source: Source, terms: dict[int, float], ends: tuple[float, float], variables: Sequence[Numeric]
    ) -> "Row":
        """A row in which labels count as their numbers."""
        grids = _grids(terms, variables)
        return cls.of(source, terms, ends, {slot: variables[slot] for slot in terms} | grids)._replace(grids=grids)

    def term(self, slot: int, value: float) -> float:
        """What `value` in `slot` adds to the sum."""
        return self.terms[slot] * (self.grids[slot].numbers[max(int(value), 0)] if slot in self.grids else value)

    def total(self, slots: Sequence[float]) -> float:
        if self.grids:
            return sum([self.term(slot, slots[slot]) for slot in self.terms])
        return sum([each * slots[slot] for slot, each in self.terms.items()])

    def on_values(self, slots: Sequence[float]) -> "Row":
        """The row that is left for the reals and integers, with the labels as in `slots`."""
        fixed = sum(self.term(slot, slots[slot]) for slot in self.grids)
        terms = {slot: each for slot, each in self.terms.items() if slot >= 0}
        return self._replace(terms=terms, low=self.low - fixed, high=self.high - fixed, grids={})

    def on_numbers(self, grids: Mapping[int, Uneven]) -> "Row":
        """A row on the numbers of labels. A least rise in places becomes one that it implies in numbers."""
        if self.grids or not (grid := grids.get(next(iter(self.terms)))):
            return self
        terms = {slot: -each if grid.falls else each for slot, each in self.terms.items()}
        return self._replace(terms=terms, low=self.low * grid.step)

    def miss(self, slots: Sequence[float]) -> float:
        """By how much the rule is broken, or 0."""
        total = self.total(slots)
        if self.low <= total <= self.high:
            return 0
        miss = max(self.low - total, total - self.high)
        size = sum([abs(self.term(slot, slots[slot])) for slot in self.terms])
        return 0 if miss <= self.tolerance + self.rounding * size else miss


class Region:
    """``low <= matrix @ values <= high``, where an equality has ``low == high``."""

    def __init__(self, rows: Sequence[Row], columns: Iterable[int]) -> None:
        self.rows = self._linear = rows
        self.columns = list(columns)
        self.low: Floats = np.array([row.low for row in rows], dtype=float)
        self.high: Floats = np.array([row.high for row in rows], dtype=float)

    @cached_property
    def matrix(self) -> Floats:
        places = {column: place for place, column in enumerate(self.columns)}
        matrix = np.zeros((len(self.rows), len(places)))
        for line, row in zip(matrix, self._linear, strict=True):
            line[[places[slot] for slot in row.terms]] = list(row.terms.values())
        return matrix


class Block(Region):
    """Rows that share variables with each other, and with no other row.

    If one of them adds up the numbers of labels, then its arrays hold those numbers in place of positions.
    """

    def __init__(self, rows: Sequence[Row], variables: Sequence[Numeric]) -> None:
        columns = dict.fromkeys(slot for row in rows for slot in row.terms)
        self.grids = _grids(columns, variables) if any(row.grids for row in rows) else {}
        super().__init__([row.on_numbers(self.grids) for row in rows] if self.grids else rows, columns)
        self.rows = rows
        self.variables = [self.grids.get(slot, variables[slot]) for slot in self.columns]
        self.is_chain = all(row.rising and row.source == rows[0].source for row in rows)
        self.floor: Floats = np.array([each.low for each in self.variables], dtype=float)
        self.ceiling: Floats = np.array([each._last() for each in self.variables], dtype=float)
        self.step: Floats = np.array([each.step or 0 for each in self.variables], dtype=float)
        self.anchors: Floats | None = None  # points from all over the block, which the sampler finds once

    def keeps(self, slots: Sequence[float]) -> bool:
        return not any(row.miss(slots) for row in self.rows)

    def read(self, slots: Sequence[float] | Mapping[int, float]) -> Floats:
        grids = self.grids
        return np.array([grids[at].numbers[int(slots[at])] if at in grids else slots[at] for at in self.columns], float)

    def spans(self, x: Floats) -> Floats:
        return np.array([each._span(value) for each, value in zip(self.variables, x.tolist(), strict=True)])

    def repair(self, slots: list[float], held: Collection[int]) -> bool | None:
        """Move `slots` to the nearest values that keep the rows, and return True.

        Otherwise leave them. Return False if there are no such values, and None if the search gave up.
        """
        if self.keeps(slots):
            return True
        aim, trial = self.read(slots), list(slots)
        fixed = np.array([slot in held for slot in self.columns], dtype=bool)
        floor, ceiling = np.where(fixed, aim, self.floor), np.where(fixed, aim, self.ceiling)
        span, step = self.spans(aim), np.where(floor < ceiling, self.step, 0)

        def settles(x: Floats | None) -> bool:
            """Put `x` on its steps, let the reals make up for that, and tell whether the rows are kept."""
            for _ in range(3):
                if x is None:
                    return False
                self._write(np.clip(x, floor, ceiling), trial, held)
                if self.keeps(trial):
                    slots[:] = trial
                    return True
                x, stepped = self.read(trial), step > 0
                if not (~stepped & (floor < ceiling)).any():
                    return False
                x = self.nearest(x, span, np.where(stepped, x, floor), np.where(stepped, x, ceiling))
            return False

        if not (floor < ceiling).any():
            return False
        relaxed = self.nearest(aim, span, floor, ceiling)
        if settles(relaxed):
            return True
        if (self.is_chain or len(self.rows) == 1) and not step.any():  # these projections are exact
            return False
        sides = self.sides(floor, ceiling)
        if self._is_out_of_reach(sides):
            return False
        if relaxed is not None and step.any():
            self._write(np.clip(relaxed, floor, ceiling), trial, held)
            if settles(projection.by_single_steps(self.read(trial), aim, span, step, sides, self._strides)):
                return True
            waiting = [(floor, ceiling)]  # branch and bound, depth first and the nearer side first
            for _ in range(_MOST_NODES):
                low, high = waiting.pop()
                x = self.nearest(np.clip(aim, low, high), span, low, high)
                if settles(x):
                    return True
                halves = [] if x is None else self._halves(np.clip(x, low, high), low, high)
                if self.grids and x is not None and not halves:  # it breaks a rise in places, which numbers only relax
                    break
                if not (waiting := waiting + halves):
                    return False
        x, is_empty = projection.by_linear_program(aim, span, step, sides, self._options(sides))
        return False if is_empty else settles(x) or None

    def sides(self, floor: Floats, ceiling: Floats) -> Polyhedron:
        return Polyhedron(self.matrix, self.low, self.high, floor, ceiling)

    def nearest(self, x: Floats, span: Floats, floor: Floats, ceiling: Floats) -> Floats | None:
        """The projection of `x`, which is within the bounds, with no regard for steps."""
        if self.is_chain:
            return projection.onto_chain(x, span, self.rows[0].low, floor, ceiling)
        onto = projection.onto_row if len(self.rows) == 1 else projection.onto_polyhedron
        return onto(x, span, self.sides(floor, ceiling))

    def _write(self, x: Floats, slots: list[float], held: Collection[int]) -> None:
        for slot, variable, value in zip(self.columns, self.variables, x.tolist(), strict=True):
            if slot not in held and (value != slots[slot] or slot in self.grids):
                slots[slot] = in_slot(variable, value)
        for row in self.rows:  # rounding must not make a sorted value fall
            if row.rising and row.total(slots) < 0:
                before, after = row.terms
                if after not in held:
                    slots[after] = slots[before]
                elif before not in held:
                    slots[before] = slots[after]

    def _halves(self, x: Floats, floor: Floats, ceiling: Floats) -> list[tuple[Floats, Floats]]:
        """The bounds on either side of the value that is farthest from a step, with the nearer side last."""
        rounded = np.array([each._nearest(value) for each, value in zip(self.variables, x.tolist(), strict=True)])
        up, down = self._strides(rounded)
        step = np.where(x < rounded, down, up)
        offsets = np.divide(x - rounded, step, out=np.zeros(len(x)), where=step > 0)
        if abs(offsets[place := abs(offsets).argmax()]) < 1e-6:
            return []
        below, above = ceiling.copy(), floor.copy()
        below[place] = rounded[place] - step[place] * (offsets[place] < 0)
        above[place] = below[place] + step[place]
        return [(floor, below), (above, ceiling)][:: -1 if offsets[place] > 0 else 1]

    def _strides(self, x: Floats) -> Floats:
        """The lengths of a step up from `x`, and of a step down, as two rows."""
        strides = np.tile(self.step, (2, 1))
        for place, variable in enumerate(self.variables if self.grids else ()):
            if isinstance(variable, Uneven):
                value = variable._nearest(x[place])
                strides[:, place] = [abs(variable._beside(value, sign) - value) for sign in (1, -1)]
        return strides

    def _options(self, sides: Polyhedron) -> projection.Options | None:
        """The numbers that each label may have, and what each adds to the rows as they were declared."""
        if not self.grids:
            return None
        numbers, effects = {}, {}
        for place, slot in enumerate(self.columns):
            if grid := self.grids.get(slot):
                codes = grid.between(sides.floor[place], sides.ceiling[place])
                numbers[place] = np.array([grid.numbers[code] for code in codes])
                in_places = np.array([not row.grids for row in self.rows])[:, None]
                terms = np.array([row.terms.get(slot, 0) for row in self.rows])[:, None]
                effects[place] = terms * np.where(in_places, codes, numbers[place])
        return projection.Options(numbers, effects, np.array([row.low for row in self.rows], dtype=float))

    def _is_out_of_reach(self, sides: Polyhedron) -> bool:
        """Whether some row cannot be kept even on its own."""
        ends = self.matrix * np.clip([sides.floor, sides.ceiling], -1e150, 1e150)[:, None]
        least, most = ends.min(axis=0).sum(axis=1), ends.max(axis=0).sum(axis=1)
        return bool(((least - 1e-9 * abs(least) > self.high) | (most + 1e-9 * abs(most) < self.low)).any())


def in_slot(variable: Numeric | Uneven, value: float) -> float:
    """What a slot holds for the allowed value that is nearest to `value`."""
    return variable.position(value) if isinstance(variable, Uneven) else variable._nearest(value)


def _grids(slots: Iterable[int], variables: Sequence[Numeric]) -> dict[int, Uneven]:
    return {slot: each.numbers for slot in slots if isinstance(each := variables[slot], Positions) and each.numbers}


def blocks_of(rows: Sequence[Row], variables: Sequence[Numeric]) -> list[Block]:
    leaders: dict[int, int] = {}

    def leader(slot: int) -> int:
        while leaders.setdefault(slot, slot) != slot:
            leaders[slot] = leaders[leaders[slot]]
            slot = leaders[slot]
        return slot

    for row in rows:
        for slot in row.terms:
            leaders[leader(slot)] = leader(next(iter(row.terms)))
    groups: dict[object, list[Row]] = {}
    for row in rows:
        groups.setdefault(leader(next(iter(row.terms))) if row.terms else row.source, []).append(row)
    return [Block(group, variables) for group in groups.values()]
