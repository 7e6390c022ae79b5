"""Moves that add an item to a list, or take one away."""

import math
from bisect import bisect
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from mvmads.hooks.lazy import Deferred, builtin
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, rearranged, select
from mvmads.neighborhoods.keeping import kept
from mvmads.neighborhoods.thinning import room, thinned
from mvmads.neighborhoods.transfer import between, past
from mvmads.space import Categorical, Design, Path, Repeat, Space, SpaceLike, Subset
from mvmads.space.graph import EDGE
from mvmads.space.paths import value_at
from mvmads.space.space import as_space
from mvmads.space.tree import options

_WORK, _MOST = 100_000, 10_000


@builtin
def remove_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Remove one item."""
    space = as_space(space)
    for path, variable, items in select(x, space, Repeat, only):
        for place in range(len(items) if len(items) - 1 in variable._lengths else 0):
            yield _spliced(x, space, path, (range(place), range(place + 1, len(items))), "remove_item")


@builtin
def duplicate_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Put a copy of one item next to it."""
    space = as_space(space)
    for path, variable, items in select(x, space, Repeat, only):
        if len(items) + 1 in variable._lengths and not (variable.unique and isinstance(variable.item, Categorical)):
            for place in range(len(items)):
                yield _spliced(x, space, path, (range(place + 1), range(place, len(items))), "duplicate_item")


@builtin
def insert_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Insert a new item at one place. Its values are left to `mvmads_transfer`, unless it is a lone variable."""
    return _insertions(x, as_space(space), only, math.inf)


@builtin
def moderate_insertions(x: Design, space: Space) -> Iterator[Deferred]:
    return _insertions(x, space, None, room(space, _WORK, _MOST))


def _spliced(x: Design, space: Space, path: Path, parts: tuple[range, range], name: str) -> Iterator[Move]:
    yield from kept(rearranged(x, space, path, [*parts[0], *parts[1]], name), space)


def _insertions(x: Design, space: Space, only: Only, most: float) -> Iterator[Deferred]:
    lists = [each for each in select(x, space, Repeat, only) if len(each[2]) + 1 in each[1]._lengths]
    counts = [_count(variable, items) for _, variable, items in lists]
    for (path, variable, items), chosen in zip(lists, thinned(counts, most, x, space), strict=True):
        for place, item in _new_items(variable, items, chosen):
            yield _inserted(x, space, path, variable, place, item)


def _inserted(x: Design, space: Space, path: Path, variable: Repeat, place: int, item: Any) -> Iterator[Move]:
    items = value_at(design := space.copy(x), path)
    origin: dict[Path, Path] = {(*path, old + (old >= place)): (*path, old) for old in range(len(items))}
    items.insert(place, item)
    shares = [(*path, place, name) if isinstance(name, str) else (*path, place) for name in variable._totals]
    yield from kept(Move(design, origin=origin, name="insert_item"), space, shares)


def _count(variable: Repeat, items: list[Any]) -> int:
    if not isinstance(variable.item, Categorical):
        return len(items) + 1
    return len(variable.item.choices) * (1 if variable.unordered or variable.sorted_by else len(items) + 1)


def _new_items(variable: Repeat, items: list[Any], chosen: Sequence[int]) -> Iterator[tuple[int, Any]]:
    """The place and the item of each chosen insertion."""
    if not isinstance(item := variable.item, Categorical):
        yield from ((place, _new_item(variable, items, place)) for place in chosen)
        return
    codes = [item._read(each) for each in items]
    taken = set(codes) if variable.unique else ()
    for place, code in (divmod(each, len(item.choices)) for each in chosen):
        if variable.sorted_by or isinstance(variable, Subset):
            place = bisect(codes, code)
        elif variable.unordered:
            place = len(items)
        if code not in taken:
            yield place, item.choices[code]


def _new_item(variable: Repeat, items: list[Any], place: int) -> Any:
    item, beside = variable.item, list(items[max(place - 1, 0) : place + 1])
    if isinstance(item, Mapping):
        return {}
    if isinstance(item, Categorical):
        return item.choices[place % len(item.choices) if variable.unique else 0]
    if isinstance(item, Repeat) and item._joint:
        labels = (item._joint.choices[code] for code in item._near([0]) if code >= 0)
        return [{EDGE: label} if isinstance(item.item, Mapping) else label for label in labels]
    if isinstance(item, Repeat):
        return [_new_item(item, [], at) for at in range(options(item)[0])]
    if variable.sorted_by and len(beside) == 1:
        return between(item, [*beside, past(item, beside[0], rising=place > 0)])
    if variable._totals and beside and not variable.sorted_by:
        return item._nearest(sum(items) / (len(items) + 1))
    return item._nearest(sum(beside) / 2) if len(beside) == 2 else item._default()
