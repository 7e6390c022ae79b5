"""Listing the designs of one shape that keep the declared structure."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from mvmads.space.extent import extent
from mvmads.space.point import Point
from mvmads.space.region import Row
from mvmads.space.structure import slots_in


class Listing:
    """Sets the slots one by one, each to the values that the earlier ones leave possible. Parents keep their values."""

    def __init__(self, point: Point) -> None:
        self._point, self._slots = point, point.slots()
        self._structure = structure = point.shape.declared
        parents = point.shape.parents
        self._order = [slot for slot in slots_in(point.shape.template) if slot not in parents]
        self._turn = dict.fromkeys(parents, -1) | {slot: turn for turn, slot in enumerate(self._order)}
        bounds = extent(point)
        assert bounds is not None
        self._floor = {slot: bounds[slot][0] for slot in self._order}
        self._ceiling = {slot: bounds[slot][1] for slot in self._order}
        self._rows: dict[int, list[Row]] = defaultdict(list)
        for row in reversed([*structure.rows, *(row for each in structure.joint for row in each.rows())]):
            for slot in row.terms:
                self._rows[slot].append(row)
            if row.rising and parents.isdisjoint(row.terms):
                before, after = row.terms
                self._ceiling[before] = min(self._ceiling[before], self._ceiling[after] - row.low)
        # Each part is compared with earlier ones in the turn that sets its last slot.
        self._differ: dict[int, list[tuple[list[Any], int]]] = defaultdict(list)
        self._ascend: dict[int, list[list[Any]]] = defaultdict(list)
        for distinct in structure.distinct:
            parts = sorted(distinct.parts, key=self._last_turn)
            for place, part in enumerate(parts):
                self._differ[self._last_turn(part)].append((parts, place))
        self._counted = {slot: each for each in structure.joint if each.counts for slot in each.slots}
        for items in structure.unordered:
            if not any(row.rising for slot in slots_in(items) for row in self._rows[slot]):
                for pair in pairwise(items):
                    self._ascend[self._last_turn(list(pair))].append(list(pair))

    def __iter__(self) -> Iterator[Point]:
        wheels = [iter([True] * self._fits(-1))]
        while wheels:
            if not next(wheels[-1], False):
                wheels.pop()
            elif len(wheels) <= len(self._order):
                wheels.append(self._wheel(len(wheels) - 1))
            elif self._structure.keeps(self._slots):
                yield self._point.with_slots(self._slots)

    def _last_turn(self, part: Any) -> int:
        return max((self._turn[slot] for slot in slots_in(part)), default=-1)

    def _wheel(self, turn: int) -> Iterator[bool]:
        slot = self._order[turn]
        variable, low, high = self._structure.numbers[slot], self._floor[slot], self._ceiling[slot]
        for row in self._rows[slot]:
            least = most = 0.0
            for other in row.terms:
                if other != slot:
                    is_set = self._turn[other] < turn
                    ends = [self._slots[other]] if is_set else [self._floor[other], self._ceiling[other]]
                    terms = [row.term(other, end) for end in ends]
                    least, most = least + min(terms), most + max(terms)
            ends = [(row.low - most) / row.terms[slot], (row.high - least) / row.terms[slot]]
            if slot in row.grids:
                if not (places := row.grids[slot].between(min(ends), max(ends))):
                    return
                ends = [places[0], places[-1]]
            low, high = max(low, min(ends)), min(high, max(ends))
        origin, step = self._floor[slot], variable.step or 1
        first, last = math.ceil((low - origin) / step - 1e-6), math.floor((high - origin) / step + 1e-6)
        for position in range(first, last + 1):
            self._slots[slot] = variable._nearest(origin + position * step)
            if self._fits(turn):
                yield True

    def _fits(self, turn: int) -> bool:
        def key(part: Any) -> Any:
            return self._structure.key(part, self._slots)

        if turn >= 0 and (joint := self._counted.get(slot := self._order[turn])):
            earlier = [self._slots[each] for each in joint.slots[: joint.slots.index(slot)]]
            if earlier.count(label := self._slots[slot]) >= joint.counts[label]:
                return False
        differ = all(key(parts[place]) not in map(key, parts[:place]) for parts, place in self._differ[turn])
        return differ and all(key(before) <= key(after) for before, after in self._ascend[turn])
