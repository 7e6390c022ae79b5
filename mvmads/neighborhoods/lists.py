"""Moves that change the length or the order of a list."""

from collections.abc import Iterator, Mapping
from typing import Any

from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, replaced, select
from mvmads.space import Categorical, Design, Path, Repeat, Space, SpaceLike
from mvmads.space.paths import value_at
from mvmads.space.space import as_space


def remove_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Remove one item."""
    space = as_space(space)
    for path, variable, items in select(x, space, Repeat, only):
        for place in range(len(items) if len(items) > variable.min_count else 0):
            yield _rearranged(x, space, path, [*range(place), *range(place + 1, len(items))], "remove_item")


def duplicate_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Put a copy of one item next to it."""
    space = as_space(space)
    for path, variable, items in select(x, space, Repeat, only):
        for place in range(len(items) if len(items) < variable.max_count else 0):
            yield _rearranged(x, space, path, [*range(place + 1), *range(place, len(items))], "duplicate_item")


def swap_items(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Exchange two items that are next to each other."""
    space = as_space(space)
    for path, _, items in select(x, space, Repeat, only):
        for place in range(len(items) - 1):
            order = [*range(place), place + 1, place, *range(place + 2, len(items))]
            yield _rearranged(x, space, path, order, "swap_items")


def insert_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Move]:
    """Insert a new item at one place. Its values are left to `mvmads_transfer`, unless it is a lone variable."""
    space = as_space(space)
    for path, variable, items in select(x, space, Repeat, only):
        for place in range(len(items) + 1 if len(items) < variable.max_count else 0):
            for item in _new_items(variable, items[max(place - 1, 0) : place + 1]):
                design = space.copy(x)
                value_at(design, path).insert(place, item)
                origin: dict[Path, Path] = {(*path, old + (old >= place)): (*path, old) for old in range(len(items))}
                yield Move(design, origin=origin, name="insert_item")


def _new_items(variable: Repeat, beside: list[Any]) -> list[Any]:
    item = variable.item
    if isinstance(item, Mapping):
        return [{}]
    if isinstance(item, Categorical):
        return list(item.choices)
    if isinstance(item, Repeat):
        return [[_new_items(item, [])[0] for _ in range(item.min_count)]]
    return [item._nearest(sum(beside) / 2) if len(beside) == 2 else item._default()]


def _rearranged(x: Design, space: Space, path: Path, order: list[int], name: str) -> Move:
    items = value_at(x, path)
    design = space.copy(replaced(x, space, path, [items[old] for old in order]))
    return Move(design, origin={(*path, new): (*path, old) for new, old in enumerate(order)}, name=name)
