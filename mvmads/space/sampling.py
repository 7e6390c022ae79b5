"""Drawing designs from a space, and listing those of a finite one."""

import math
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any

import numpy as np

from mvmads.space.categorical import Categorical
from mvmads.space.extent import extent
from mvmads.space.graph import Graph
from mvmads.space.listing import Listing
from mvmads.space.paths import Path, family
from mvmads.space.point import Point
from mvmads.space.reading import Fill
from mvmads.space.repeat import Repeat, Variable
from mvmads.space.space import Space
from mvmads.space.spreading import spread
from mvmads.space.tree import Group, Node, declared, options

_MOST_EDGE_SETS = 60_000  # a graph is listed by testing them all
_MOST_SHAPES = 32  # whose bounds are worked out from the rules


def _at_shares(space: Space, share: Callable[[Path], float], rng: np.random.Generator, around: Point | None) -> Point:
    """The design that has each variable at `share(path)` of its range. Unbounded ones stay near `around`."""

    def fill(path: Path, variable: Variable) -> Any:
        if isinstance(variable, Categorical | Repeat):
            nth = int(_nth(variable, int(share(path) * _count(variable))))
            return variable._by_likeness[nth] if isinstance(variable, Categorical) else nth
        known = around is not None and path in around.shape.columns
        return variable._quantile(share(path), around.values[around.shape.columns[path]] if around and known else None)

    return drawn(space, fill, rng)


def drawn(space: Space, fill: Fill, rng: np.random.Generator) -> Point:
    """The design that the random `fill` gives, drawn anew inside the region wherever it breaks the structure."""
    if not space._has_rules:
        return space._read({}, fill=fill)
    return space._fitting({}, fill, rng=rng).search_or(space._witness, lambda draft: spread(draft, rng))


def uniform(space: Space, rng: np.random.Generator, around: Point | None = None) -> Point:
    return _at_shares(space, lambda _: rng.random(), rng, around)


def latin_hypercube(space: Space, count: int, rng: np.random.Generator, around: Point | None = None) -> list[Point]:
    """`count` designs that are stratified in each variable, over the designs in which it exists."""
    strata: dict[Path, list[float]] = {}

    def share(path: Path) -> float:
        if path not in strata:
            strata[path] = ((rng.permutation(count) + rng.random(count)) / count).tolist()
        return strata[path].pop()

    return [_at_shares(space, share, rng, around) for _ in range(count)]


def shaken(space: Space, point: Point, share: float, rng: np.random.Generator, *, ordered: bool = False) -> Point:
    """A design near `point`: numbers go `share` of the way to a random value; labels and lengths change that often.

    With `ordered`, ordered labels move as numbers do.
    """
    kept = point.options()

    def fill(path: Path, variable: Variable) -> Any:
        if ordered and isinstance(variable, Categorical) and variable.ordered and path in kept:
            goal = variable._positions._quantile(rng.random())
            return variable._positions._nearest(kept[path] + share * (goal - kept[path]) + rng.random() - 0.5)
        if isinstance(variable, Categorical | Repeat):
            keep = path in kept and rng.random() >= share
            return kept[path] if keep else _nth(variable, int(rng.integers(int(_count(variable)))))
        if path not in point.shape.columns:
            return variable._quantile(rng.random())
        value = point.values[point.shape.columns[path]]
        goal = variable._quantile(rng.random(), value)
        moved = value * (goal / value) ** share if variable.log else value + share * (goal - value)
        return variable._nearest(moved + (variable.step or 0) * (rng.random() - 0.5))

    if not space._has_rules:
        return space._read({}, fill=fill)
    fitting = space._fitting({}, fill, rng=rng)
    draft, _ = fitting.draft({})
    if space._keeps(draft):
        return draft
    near = fitting.search_or(point)
    # The repair ends on the boundary, so the numbers that rules tie together go toward a design inside instead.
    anywhere = _at_shape(near, rng)
    base, slots = point if near.shape == point.shape else near, near.slots()
    for slot in near.shape.declared.tied - near.shape.parents:
        if slot >= 0:
            variable, value = near.shape.numerics[slot], base.values[slot]
            moved = value + share * (anywhere.values[slot] - value) + (variable.step or 0) * (rng.random() - 0.5)
            slots[slot] = variable._nearest(min(max(moved, variable.low), variable._last()))
    return space._repaired(near.with_slots(slots)) or near


def _at_shape(point: Point, rng: np.random.Generator) -> Point:
    pairs = zip(point.shape.numerics, point.values, strict=True)
    return spread(point._replace(values=tuple(each._quantile(rng.random(), value) for each, value in pairs)), rng)


def is_finite(space: Space) -> bool:
    """Whether the designs can be listed. Rules may bound a variable that has no bounds of its own."""
    for graph in (each for _, each in declared(space) if isinstance(each, Graph)) if space._has_joint else ():
        sets = accumulate(math.comb(len(graph.edges), count) for count in graph._lengths)
        if any(count > _MOST_EDGE_SETS for count in sets):
            return False
    endless = [variable for variable, copies in space._leaves if copies and _count(variable) == math.inf]
    if not endless or not space._has_rules or not all(getattr(each, "step", None) for each in endless):
        return not endless
    return all(place < _MOST_SHAPES and extent(each) is not None for place, each in enumerate(_shapes(space)))


def every_point(space: Space) -> Iterator[Point]:
    """Each design of a finite space, once."""
    if not space._has_rules and not space._has_unordered:
        return _counted_off(space, lambda path, variable: True)
    return _once(space, (point for each in _shapes(space) for point in Listing(each)))


def _shapes(space: Space) -> Iterator[Point]:
    """One point for each choice of the lengths, and of the values on which conditions depend."""
    parents = set(_parents(space._root, ()))
    return _counted_off(space, lambda path, variable: isinstance(variable, Repeat) or family(path) in parents)


def _once(space: Space, points: Iterator[Point]) -> Iterator[Point]:
    seen = set()
    for point in points:
        if (key := space._key(point)) not in seen:
            seen.add(key)
            yield point


def _parents(node: Node | Group | None, path: Path) -> Iterator[Path]:
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _parents(child, (*path, name))
    elif node is not None:
        yield from [path] if node.is_parent else _parents(node.item, path)


def _counted_off(space: Space, turns: Callable[[Path, Variable], bool]) -> Iterator[Point]:
    """An odometer whose wheels depend on the earlier ones. It has a wheel for each variable that `turns`."""
    digits: list[int] = []
    counts: list[float] = []
    taken: dict[tuple[Path, str | int], list[int]] = {}  # the positions that a list's unique variable has used

    def fill(path: Path, variable: Variable) -> Any:
        if not turns(path, variable):
            return _nth(variable, 0)
        used = taken.get((path[:-2], path[-1]), [])
        counts.append(max(_count(variable) - len(used), 1))
        if len(digits) < len(counts):
            digits.append(0)
        position = digits[len(counts) - 1]
        for each in sorted(used):
            position += each <= position
        if (path[:-2], path[-1]) in taken:
            used.append(position)
        unique = variable.unique if isinstance(variable, Repeat) else None
        if isinstance(variable, Repeat) and isinstance(unique, str) and not isinstance(variable._part(unique), Repeat):
            taken[path, unique] = []
        return _nth(variable, position)

    while True:
        counts.clear()
        yield space._read({}, fill=fill)
        while digits and digits[-1] + 1 == counts[len(digits) - 1]:
            digits.pop()
        if not digits:
            return
        digits[-1] += 1


def _count(variable: Variable) -> float:
    return len(options(variable)) if isinstance(variable, Categorical | Repeat) else variable._count()


def _nth(variable: Variable, position: int) -> float:
    if isinstance(variable, Categorical | Repeat):
        return options(variable)[: position + 1][-1]
    origin = variable.low if math.isfinite(variable.low) else 0
    return variable._nearest(origin + position * (variable.step or 0))
