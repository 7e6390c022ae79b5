"""Choosing the values that a design leaves open, so that it keeps the declared structure.

Most values are repaired within a shape. Where a shape has no such design, a backtracking search changes the lengths
and the parents of conditions on which the rules in conflict depend.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from mvmads.space.paths import Path, family
from mvmads.space.point import Point
from mvmads.space.reading import Fill
from mvmads.space.repair import Conflict, around, essential, repaired
from mvmads.space.repeat import Repeat, Variable, as_number

_MOST_SHAPES = 3_000
_MOST_VARIABLES = 300_000  # over all the shapes that one search tries
_BRIEF = 0.04  # share of that effort after which a search falls back on a shape that is known to do
_FEW_VALUES = 100
_NEAR = 50
_MOST_EXPLAINED = 12

Choices: TypeAlias = dict[Path, Any]


class Fitting:
    """One search. `read` reads the design with a `Fill`, and `influences` is as `tree.influences` gives it."""

    def __init__(
        self,
        read: Callable[[Fill], Point],
        fill: Fill,
        influences: Mapping[Path, frozenset[Path]],
        rng: np.random.Generator | None = None,
    ) -> None:
        self._read, self._fill, self._influences, self._rng = read, fill, influences, rng
        self._wanted: Choices = {}
        self._conflicts: dict[object, tuple[Conflict, Point]] = {}
        self.is_complete = False
        self.is_proven = True

    def draft(self, choices: Choices) -> tuple[Point, Choices]:
        """The design before any repair, and the values in it that were filled."""
        filled: Choices = {}

        def fill(path: Path, variable: Variable) -> Any:
            if path not in choices and path not in self._wanted:
                self._wanted[path] = self._fill(path, variable)
            return filled.setdefault(path, choices[path] if path in choices else self._wanted[path])

        return self._read(fill), filled

    def search_or(self, known: Point, spread: Callable[[Point], Point] = lambda point: point) -> Point:
        """Search briefly. Failing that, take the shape of `known`, which keeps the rules, or in the end all of it."""
        if found := self.search(spread, _BRIEF):
            return found
        slots = known.slots()
        choices = known.shape.lengths | {known.shape.slot_paths[slot]: slots[slot] for slot in known.shape.parents}
        nearest = repaired(spread(self.draft(choices)[0]), (), self._rng)
        return nearest if isinstance(nearest, Point) else known

    def search(self, spread: Callable[[Point], Point] = lambda point: point, effort: float = 1) -> Point | None:
        """A design that keeps the rules, or None. Each draft goes through `spread` before it is repaired."""
        waiting: list[Iterator[Choices]] = [iter([{}])]
        shapes = variables = 0
        while waiting and shapes < effort * _MOST_SHAPES and variables < effort * _MOST_VARIABLES:
            if (choices := next(waiting[-1], None)) is None:
                waiting.pop()
                continue
            draft, filled = self.draft(choices)
            given = [slot for path, slot in draft.shape.slots.items() if path not in filled]
            found = repaired(spread(draft), given, self._rng)
            if isinstance(found, Point):
                return found
            self._conflicts.setdefault((found.sources, *(tuple(row.terms) for row in found.rows)), (found, draft))
            self.is_proven &= found.is_proven
            waiting.append(self._branches(found, draft, filled, choices))
            shapes, variables = shapes + 1, variables + len(draft.shape.variables)
        self.is_complete = not waiting
        return None

    def rules_in_conflict(self) -> list[str]:
        """Rules that no shape tried can keep together. Leaving out the innocent ones is slow, so it is limited."""
        names: dict[str, None] = {}
        explained = 0
        for conflict, draft in self._conflicts.values():
            if any(source.name not in names for source in conflict.sources):
                sources = essential(conflict, draft) if explained < _MOST_EXPLAINED else conflict.sources
                names |= dict.fromkeys(source.name for source in sources)
                explained += 1
        return list(names)

    def _branches(self, conflict: Conflict, draft: Point, filled: Choices, choices: Choices) -> Iterator[Choices]:
        """Each way to change one open choice that bears on the conflict. Those tried before it stay as they are."""
        shape = draft.shape
        about = [path for source in conflict.sources for path in source.paths]
        about = [*conflict.paths, *about[bool(conflict.paths) :]]
        deciding = {*shape.lengths, *(shape.slot_paths[slot] for slot in shape.parents)}
        open_paths = [path for path in reversed(filled) if path in deciding and path not in choices]
        kept = dict(choices)
        for path in sorted(open_paths, key=lambda path: (path not in conflict.paths, path not in shape.lengths)):
            if any(family(path) in self._influences[family(each)] and _meet(path, each) for each in about):
                for value in self._others(path, draft, filled[path], conflict):
                    yield kept | {path: value}
                kept[path] = filled[path]

    def _others(self, path: Path, draft: Point, value: Any, conflict: Conflict) -> Iterator[Any]:
        variable = draft.shape.variables[path]
        if isinstance(variable, Repeat):
            others: list[Any] = sorted(set(variable._lengths) - {value}, key=lambda each: (abs(each - value), each))
            if self._rng is not None:
                others = self._rng.permutation(others).tolist()
            # After the nearest lengths come strides over all of them, in case only far ones will do.
            yield from dict.fromkeys([*others[:_NEAR], *others[_NEAR::_NEAR], *others[-1:], *others])
            return
        number, slots, slot = as_number(variable), draft.slots(), draft.shape.slots[path]
        for block in draft.shape.declared.blocks:
            if slot in block.columns and block.repair(slots, ()) and slots[slot] != value:
                yield slots[slot]  # where the rules would put it, if no condition depended on it
        taken = conflict.taken if path in conflict.paths else ()
        if number._count() > _FEW_VALUES:
            yield from (each for each in around(number, value, self._rng) if each not in taken)
            return
        others = [each for each in around(number, value) if each != slots[slot]]
        others = others if self._rng is None else self._rng.permutation(others).tolist()
        yield from sorted(others, key=lambda each: each in taken)


def _meet(first: Path, second: Path) -> bool:
    """Whether two paths do not part ways at different positions of one list."""
    for one, other in zip(first, second, strict=False):
        if one != other:
            return not (isinstance(one, int) and isinstance(other, int) and other >= 0)
    return True
