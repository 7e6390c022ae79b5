"""What the declarations of a space ask of the designs of one shape."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from mvmads.space.numeric import Numeric
from mvmads.space.paths import Path, family, spell, value_at
from mvmads.space.region import Block, Row, Source, blocks_of
from mvmads.space.repeat import Field, Permutation, Repeat, Subset, Variable
from mvmads.space.rules import Rule


class Distinct(NamedTuple):
    """Parts of a design, as templates of slots, no two of which may be equal."""

    source: Source
    parts: list[Any]
    paths: list[Path]


class Joint(NamedTuple):
    """The slots of a list's labels that have a rule in common."""

    source: Source
    path: Path
    variable: Repeat
    slots: list[int]

    @property
    def counts(self) -> Counter[float]:
        """How often an order has each label."""
        return Counter(self.variable._codes if isinstance(self.variable, Permutation) else ())

    def rows(self) -> list[Row]:
        """That the edges of a graph rise."""
        pairs = pairwise(self.slots if self.variable.unordered else ())
        return [Row(self.source, {before: -1, after: 1}, 1, math.inf, rising=True) for before, after in pairs]

    def fault(self, slots: Sequence[Any]) -> str | None:
        codes = [slots[slot] for slot in self.slots]
        is_misplaced = self.variable.unordered and codes != sorted(codes)
        return "is not in the declared order" if is_misplaced else self.variable._fault(codes)


class Structure:
    """The rows, the unique values and the unordered lists of one shape. `numbers` has a variable for each slot."""

    def __init__(
        self, template: Any, variables: Mapping[Path, Variable], numbers: Sequence[Numeric], rules: Sequence[Rule]
    ) -> None:
        self.numbers = numbers
        self.rows: list[Row] = []
        self.distinct: list[Distinct] = []
        self.unordered: list[list[Any]] = []
        self.joint: list[Joint] = []
        for path, variable in variables.items():
            if isinstance(variable, Repeat):
                self._add_list(path, variable, value_at(template, path))
        self._unordered_ids = set(map(id, self.unordered))
        for rule in rules:
            source = Source(rule.name, tuple(path for path, _ in rule.terms))
            self.rows.append(Row.of_rule(source, rule.row(template), (rule.low, rule.high), numbers))

    def _add_list(self, path: Path, variable: Repeat, items: list[Any]) -> None:
        def parts(name: Field) -> dict[Path, Any]:
            if isinstance(name, str):
                return {(*path, place, name): item[name] for place, item in enumerate(items) if name in item}
            return {(*path, place): item for place, item in enumerate(items)}

        def source(declared: str, name: Field) -> Source:
            where = spell(family(path), "space")
            return Source(f"{declared} of {where}", ((*path, name) if isinstance(name, str) else path,))

        if variable._joint:
            slots = [next(iter(item.values())) if isinstance(item, dict) else item for item in items]
            self.joint.append(Joint(source(f"the {type(variable).__name__}", True), path, variable, slots))
            return
        if variable.unique and len(found := parts(variable.unique)) > 1:
            unique = source(f"unique={variable.unique!r}", variable.unique)
            self.distinct.append(Distinct(unique, list(found.values()), list(found)))
        if order := variable.sorted_by or isinstance(variable, Subset):
            gap = variable._gap if variable.sorted_by else 1
            rises = source(f"sorted_by={order!r}" + f", min_gap={variable.min_gap}" * bool(variable.min_gap), order)
            for before, after in pairwise(parts(order).values()):
                self.rows.append(Row.of(rises, {before: -1, after: 1}, (gap, math.inf), self.numbers, rising=True))
        for name, ends in variable._totals.items():
            total = {name: variable.total[name]} if isinstance(variable.total, dict) else variable.total
            terms = dict.fromkeys(parts(name).values(), 1.0)
            self.rows.append(Row.of(source(f"total={total}", name), terms, ends, self.numbers))
        if variable.unordered and not isinstance(variable, Subset) and len(items) > 1:
            self.unordered.append(items)

    @cached_property
    def blocks(self) -> list[Block]:
        return blocks_of(self.rows, self.numbers)

    @cached_property
    def tied(self) -> set[int]:
        """The slots that some row is about."""
        return {slot for row in self.rows for slot in row.terms}

    def keeps(self, slots: Sequence[float]) -> bool:
        if any(row.miss(slots) for row in self.rows) or any(each.fault(slots) for each in self.joint):
            return False
        return all(len({self.key(part, slots) for part in each.parts}) == len(each.parts) for each in self.distinct)

    def key(self, part: Any, slots: Sequence[float]) -> Any:
        """The values in a template as nested tuples, which are equal for equal parts, and can be sorted."""
        if type(part) is int:
            return slots[part]
        if type(part) is dict:
            return tuple([(name, self.key(each, slots)) for name, each in part.items()])
        keys = [self.key(each, slots) for each in part]
        return tuple(sorted(keys) if id(part) in self._unordered_ids else keys)

    def clashes(self, distinct: Distinct, slots: Sequence[float]) -> Iterator[tuple[int, int]]:
        """The place of each part that repeats an earlier one, after the place of that one."""
        first: dict[Any, int] = {}
        for place, part in enumerate(distinct.parts):
            if (earlier := first.setdefault(self.key(part, slots), place)) != place:
                yield earlier, place


def slots_in(part: Any) -> list[int]:
    if isinstance(part, int):
        return [part]
    return [slot for each in (part.values() if isinstance(part, dict) else part) for slot in slots_in(each)]
