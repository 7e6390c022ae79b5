"""Moves that make two items of one, or one of two, and change the design as little as they can.

Values with a declared total are shared, and a sorted value is interpolated. Where no total is declared, each number in
turn is taken for an amount that the two items share, such as a thickness, a weight or a dose.
"""

import math
from collections.abc import Iterator, Mapping
from itertools import combinations, pairwise
from typing import Any, NamedTuple, TypeAlias

from mvmads.hooks.lazy import Deferred, builtin
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, rearranged, select
from mvmads.neighborhoods.keeping import kept
from mvmads.neighborhoods.transfer import between, past
from mvmads.space import Design, Numeric, Path, Real, Repeat, Space, SpaceLike
from mvmads.space.paths import value_at
from mvmads.space.repeat import Field
from mvmads.space.space import as_space

_APART = 0.03  # share of its range by which a split moves each value, one item down and the other up
_MOST_AMOUNTS = 3
_MOST_COMPARED = 100  # items of a list, in a search for the closest ones

Numbers: TypeAlias = dict[Field, float]


class _Sharing(NamedTuple):
    """Which values two items share: as a sum or, like the ratios of gears, as a product."""

    names: tuple[Field, ...]
    is_product: bool = False


class _Items:
    """One list of a design, seen through the numbers of its items."""

    def __init__(self, x: Design, space: Space, path: Path, variable: Repeat) -> None:
        self.x, self.space, self.path, self.variable = x, space, path, variable
        parts: Mapping[Any, Any] = variable.item if isinstance(variable.item, Mapping) else {True: variable.item}
        self.parts: dict[Field, Numeric] = {name: part for name, part in parts.items() if isinstance(part, Numeric)}
        items: Iterator[Any] = (
            item if isinstance(variable.item, Mapping) else {True: item} for item in value_at(x, path)
        )
        self.numbers: list[Numbers] = [{name: item[name] for name in self.parts if name in item} for item in items]
        self.order = variable.sorted_by if variable.sorted_by in self.parts else None

    def sharings(self) -> list[_Sharing]:
        if self.variable._totals:
            return [_Sharing(tuple(self.variable._totals))]
        free = {name: part for name, part in self.parts.items() if name != self.order and not part.periodic}
        sums = [
            _Sharing((name,)) for name, part in free.items() if 2 * part.low < part.high and part.low < 2 * part.high
        ]
        products = [
            _Sharing((name,), True) for name, part in free.items() if isinstance(part, Real) and 1 <= part.low < 2
        ]
        return [*sums[:_MOST_AMOUNTS], *products[:1], _Sharing(())] if self.parts else []

    def splits(self, place: int) -> Iterator[Move]:
        own, order = self.numbers[place], [*range(place + 1), *range(place, len(self.numbers))]
        for sharing in self.sharings():
            first, second = dict(own), dict(own)
            for name, value in own.items():
                part = self.parts[name]
                if name in sharing.names:
                    first[name] = part._nearest(math.sqrt(value) if sharing.is_product else value / 2)
                    second[name] = part._nearest(value / first[name] if sharing.is_product else value - first[name])
            apart = {name: self._around(place, name) for name in own if name not in sharing.names}
            pair = [
                half | {name: ends[side] for name, ends in apart.items()} for side, half in enumerate([first, second])
            ]
            yield from self._move(order, place, pair, "split_item")
            if self.order is not None and self.order in own:  # the value may mark where an item ends, or begins
                below, above = (self._toward(place, self.order, side, 0.5) for side in (-1, 1))
                yield from self._move(order, place, [first | {self.order: below}, second], "split_below")
                yield from self._move(order, place, [first, second | {self.order: above}], "split_above")

    def merges(self, one: int, other: int) -> Iterator[Move]:
        first, second = self.numbers[one], self.numbers[other]
        for sharing in self.sharings():
            weights = [sum(abs(each.get(name, 0)) for name in sharing.names[:1]) for each in (first, second)]
            share = weights[1] / sum(weights) if sum(weights) else 0.5
            stays = other if share > 0.5 else one  # its labels are kept
            order = [stays if old == one else old for old in range(len(self.numbers)) if old != other]
            merged = dict(self.numbers[stays])
            for name in (name for name in first if name in second):
                part, values = self.parts[name], [first[name], second[name]]
                if name in sharing.names:
                    merged[name] = part._nearest(math.prod(values) if sharing.is_product else sum(values))
                else:
                    merged[name] = between(part, [values[0], values[0] + self._offset(name, *values)], share)
            yield from self._move(order, one, [merged], "merge_items")
            if self.order is not None and self.order in first and self.order in second and len(self.parts) > 1:
                yield from self._move(order, one, [merged | {self.order: first[self.order]}], "merge_below")
                yield from self._move(order, one, [merged | {self.order: second[self.order]}], "merge_above")

    def pairs(self) -> list[tuple[int, int]]:
        """The items to merge, closest first: those next to each other, or nearest where the order means nothing."""
        places = range(len(self.numbers))
        pairs = list(pairwise(places))
        if not self.variable.sorted_by and len(places) <= _MOST_COMPARED:
            every = sorted(combinations(places, 2), key=self._distance)
            pairs = every[: len(pairs)] if self.variable.unordered else list(dict.fromkeys([*every[:1], *pairs]))
        return sorted(pairs, key=self._distance)

    def _distance(self, pair: tuple[int, int]) -> float:
        first, second = (self.numbers[place] for place in pair)
        names = [self.order] if self.order else [name for name in self.parts if name not in self.variable._totals]
        return sum(
            abs(self._offset(name, first[name], second[name])) / self.parts[name]._span(min(first[name], second[name]))
            if name in first and name in second
            else (name in first) != (name in second)
            for name in names or self.parts
        )

    def _offset(self, name: Field, start: float, end: float) -> float:
        part = self.parts[name]
        return (
            math.remainder(end - start, part.high - part.low) if part.periodic and name != self.order else end - start
        )

    def _around(self, place: int, name: Field) -> list[float]:
        if name == self.order:
            return [self._toward(place, name, side, 0.25) for side in (-1, 1)]
        part, value = self.parts[name], self.numbers[place][name]
        change = _APART * min(part._span(value), 1e3 * max(abs(value), 1))
        return [part._nearest(value - change), part._nearest(value + change)]

    def _toward(self, place: int, name: Field, side: int, share: float) -> float:
        """The sorted value at `share` of the way to that of the item before or after."""
        part, value = self.parts[name], self.numbers[place][name]
        beside = self.numbers[place + side] if 0 <= place + side < len(self.numbers) else {}
        return between(part, [value, beside.get(name, past(part, value, rising=side > 0))], share)

    def _move(self, order: list[int], first: int, items: list[Numbers], name: str) -> Iterator[Move]:
        """The list in `order`, with the numbers of `items` from the place `first` on."""
        move = rearranged(self.x, self.space, self.path, order, name)
        changed = value_at(move.design, self.path)
        for place, numbers in enumerate(items, first):
            changed[place] = numbers[True] if True in numbers else {**changed[place], **numbers}
        return kept(move, self.space)


@builtin
def split_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Make two items of one."""
    for items in _lists(x, as_space(space), only, 1):
        for place in range(len(items.numbers)):
            yield items.splits(place)


@builtin
def merge_items(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Make one item of two that are next to each other or, in an unordered list, close."""
    for items in _lists(x, as_space(space), only, -1):
        for pair in items.pairs():
            yield items.merges(*pair)


def _lists(x: Design, space: Space, only: Only, growth: int) -> Iterator[_Items]:
    for path, variable, items in select(x, space, Repeat, only):
        if len(items) + growth in variable._lengths and (found := _Items(x, space, path, variable)).parts:
            yield found
