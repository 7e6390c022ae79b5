"""Checking a point against the declared structure, and finding the nearest one of its shape that keeps it."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import count, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

from mvmads.errors import show
from mvmads.space.numeric import Numeric
from mvmads.space.paths import Path, spell, value_at
from mvmads.space.point import Point, Shape
from mvmads.space.region import Row, Source, blocks_of
from mvmads.space.structure import Distinct, Structure, slots_in

_APART = 1e-3  # share of its range by which a real is moved off an equal one
_MOST_CHANGES = 10_000


class Conflict(NamedTuple):
    """Why no point of a shape keeps the rules: `rows`, or else the equal values at `paths`.

    Unless it `is_proven`, there may be such a point, which the search has not found.
    """

    sources: tuple[Source, ...]
    rows: Sequence[Row] = ()
    paths: tuple[Path, ...] = ()
    taken: Collection[Any] = ()
    is_proven: bool = True


def fault(point: Point, name: str) -> str | None:
    """The first rule that `point` breaks, where, and by how much."""
    structure, slots = point.shape.declared, point.slots()

    def stated(path: Path) -> str:
        return f"{spell(path, name)} is {show(value_at(point.design(), path))}"

    for joint in structure.joint:
        if found := joint.fault(slots):
            return f"{spell(joint.path, name)} {found}"
    for distinct in structure.distinct:
        for earlier, later in structure.clashes(distinct, slots):
            twin = spell(distinct.paths[earlier], name)
            return f"{stated(distinct.paths[later])}, and so is {twin}, which breaks {distinct.source.name}"
    for row in structure.rows:
        if not (miss := row.miss(slots)):
            continue
        paths = [point.shape.slot_paths[slot] for slot in row.terms]
        if row.rising:
            found = f"{stated(paths[1])} and {stated(paths[0])}"
        else:
            listed = ", ".join([spell(path, name) for path in paths[:3]] + ["..."] * (len(paths) > 3))
            found = f"the sum over {listed or 'no active variable'} is {row.total(slots):.12g}"
        return f"{name} breaks {row.source.name} by {miss:.6g}: {found}"
    return None


def repaired(point: Point, held: Collection[int] = (), rng: np.random.Generator | None = None) -> Point | Conflict:
    """The nearest point of this shape that keeps the rules. With `rng`, a repeated value is replaced at random.

    The slots in `held` stay as they are, and so do those that conditions depend on.
    """
    shape, slots = point.shape, point.slots()
    structure, held = shape.declared, {*held, *shape.parents}
    if broken := tuple(each.source for each in structure.joint if each.fault(slots)):
        return Conflict(broken)
    held.update(slot for each in structure.joint for slot in each.slots)
    for distinct in reversed(structure.distinct):  # first those that no row bears on, since they are quickly settled
        if structure.tied.isdisjoint(slots_in(distinct.parts)) and not _replace_repeats(
            shape, distinct, slots, held, rng
        ):
            return _clash(structure, distinct, slots)
    for block in structure.blocks:
        if not (is_kept := block.repair(slots, held)):
            return _conflict(block.rows)._replace(is_proven=is_kept is False)
    rows = list(structure.rows)
    for _ in range(1 + len(slots)):
        stuck = [each for each in reversed(structure.distinct) if not _replace_repeats(shape, each, slots, held, rng)]
        if structure.keeps(slots):
            return point.with_slots(slots)
        if stuck and not _pull_apart(structure, stuck[0], slots, held, rows):
            return _clash(structure, stuck[0], slots)
    return Conflict(tuple(each.source for each in structure.distinct), is_proven=False)


def _clash(structure: Structure, distinct: Distinct, slots: list[float]) -> Conflict:
    earlier, later = next(structure.clashes(distinct, slots), (0, 1))
    own = slots_in(distinct.parts[later])
    near = [row for block in structure.blocks if not set(own).isdisjoint(block.columns) for row in block.rows]
    taken = {slots[part] for part in distinct.parts if isinstance(part, int)}
    sources = (distinct.source, *_conflict(near).sources)
    return Conflict(sources, paths=(distinct.paths[later], distinct.paths[earlier]), taken=taken)


def essential(conflict: Conflict, point: Point) -> Sequence[Source]:
    """The sources of a conflict, without those that it would arise without, whatever the values in `point`."""
    rows = conflict.rows
    for source in conflict.sources if rows and conflict.is_proven else ():
        others = [row for row in rows if row.source != source]
        blocks = blocks_of(others, point.shape.declared.numbers)
        if any(block.repair(point.slots(), ()) is False for block in blocks):
            rows = others
    return _conflict(rows).sources or conflict.sources


def around(variable: Numeric, value: float, rng: np.random.Generator | None = None) -> Iterator[float]:
    """The other values of a variable, nearest first. With `rng`, random ones come before them."""
    for share in () if rng is None else rng.random(32).tolist():
        yield variable._quantile(share, value)
    step = variable.step or _APART * variable._span(value) / 4
    for distance in count(1):
        both = (value + distance * step, value - distance * step)
        if not (inside := [each for each in both if variable.low - step / 2 < each < variable._last() + step / 2]):
            return
        yield from map(variable._nearest, inside)


def _conflict(rows: Sequence[Row]) -> Conflict:
    return Conflict(tuple(dict.fromkeys(row.source for row in rows)), rows)


def _replace_repeats(
    shape: Shape, distinct: Distinct, slots: list[float], held: set[int], rng: np.random.Generator | None
) -> bool:
    """Give each repeated part another value that no row is about, and tell whether all now differ."""
    structure = shape.declared
    if next(structure.clashes(distinct, slots), None) is None:
        return True
    loose = [
        [slot for slot in slots_in(part) if slot not in held and slot not in structure.tied] for part in distinct.parts
    ]
    taken, repeats = set(), []
    for own, part in sorted(zip(loose, distinct.parts, strict=True), key=lambda pair: bool(pair[0])):
        if (key := structure.key(part, slots)) in taken:
            repeats.append((own, part))
        taken.add(key)

    def changes(own: list[int]) -> Iterator[None]:
        """Put each combination of values in the slots, and then the first again."""
        if not own:
            yield
            return
        start = slots[own[-1]]
        yield from changes(own[:-1])
        for value in around(structure.numbers[own[-1]], start, rng):
            slots[own[-1]] = value
            yield from changes(own[:-1])
        slots[own[-1]] = start

    def can_change(own: list[int], part: Any) -> bool:
        """Leave `part` with values that no other has, and that keep the unique lists within it."""
        inside = set(slots_in(part))
        inner = [each for each in structure.distinct if len(inside) > 1 and inside >= set(slots_in(each.parts))]
        return any(
            structure.key(part, slots) not in taken and not any(any(structure.clashes(each, slots)) for each in inner)
            for _ in islice(changes(own[:32]), _MOST_CHANGES)
        )

    unused: list[int] = []
    for own, part in repeats:
        if own == [part] and part < 0 and not shape.categoricals[~part].ordered:  # no label is nearer than another
            if not unused:
                unused = [label for label in range(int(structure.numbers[part].high), -1, -1) if label not in taken]
                unused = unused if rng is None else rng.permutation(unused).tolist()
            if not unused:
                return False
            slots[part] = unused.pop()
        elif not can_change(own, part):
            return False
        taken.add(structure.key(part, slots))
    return True


def _pull_apart(structure: Structure, distinct: Distinct, slots: list[float], held: set[int], rows: list[Row]) -> bool:
    """Separate equal parts whose values are tied by rows: add rows that put them in an order, and repair again."""
    if (clash := next(structure.clashes(distinct, slots), None)) is None:
        return True
    pairs = [list(pair) for pair in zip(*(slots_in(distinct.parts[place]) for place in clash), strict=True)]
    if len(pairs) == 1:
        pairs = [[slot for part in distinct.parts if len(own := slots_in(part)) == 1 for slot in own]]
    for group in pairs:
        variable = structure.numbers[group[0]]
        gap = variable.step or _APART * variable._span(slots[group[0]]) / len(group)
        for way in (group, group[::-1]):
            steps = pairwise(sorted(way, key=slots.__getitem__))
            more = [Row.of(distinct.source, {a: -1, b: 1}, (gap, math.inf), structure.numbers) for a, b in steps]
            if gap and all(block.repair(slots, held) for block in blocks_of(rows + more, structure.numbers)):
                rows += more
                return True
    return False
