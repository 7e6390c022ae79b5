"""Moves that put the items of a list in another order. They leave unordered and sorted lists alone."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import chain
from typing import TypeAlias

from mvmads.hooks.lazy import Deferred, builtin
from mvmads.hooks.move import Move
from mvmads.neighborhoods.editing import Only, rearranged, select
from mvmads.neighborhoods.keeping import kept
from mvmads.neighborhoods.thinning import room, thinned
from mvmads.space import Categorical, Design, Path, Repeat, Space, SpaceLike
from mvmads.space.space import as_space

_WORK, _MOST = 20_000, 1_000

Order: TypeAlias = list[Iterable[int]]
"""The old places of the items, in pieces, which take no room until they are joined."""


@builtin
def swap_items(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Exchange two items that are next to each other."""
    space = as_space(space)
    for path, _, length in _orders(x, space, only):
        for place in range(length - 1):
            yield _reordered(x, space, path, _swapped(length, place, place + 1), "swap_items")


@builtin
def move_item(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Take one item out, and put it back two or more places away."""

    def both_ways(length: int, first: int, last: int) -> list[Order]:
        before, inner, after = range(first), range(first + 1, last), range(last + 1, length)
        return [[before, inner, (last, first), after], [before, (last, first), inner, after]]

    return _stretches(x, as_space(space), only, "move_item", both_ways)


@builtin
def reverse_items(x: Design, space: SpaceLike, *, only: Only = None) -> Iterator[Deferred]:
    """Reverse a stretch of three or more items."""

    def reverse(length: int, first: int, last: int) -> list[Order]:
        return [[range(first), range(last, first - 1, -1), range(last + 1, length)]]

    return _stretches(x, as_space(space), only, "reverse_items", reverse)


@builtin
def swap_distant_items(x: Design, space: Space) -> Iterator[Deferred]:
    """Exchange two items that are not next to each other, where `change_label` does not do that already."""
    return _stretches(
        x,
        space,
        None,
        "swap_distant_items",
        lambda length, first, last: [_swapped(length, first, last)] * (last - first > 2),  # else it is a reversal
        lambda variable: not (variable.unique and isinstance(variable.item, Categorical)),
    )


def _orders(x: Design, space: Space, only: Only) -> Iterator[tuple[Path, Repeat, int]]:
    for path, variable, items in select(x, space, Repeat, only):
        if not variable.unordered and not variable.sorted_by:
            yield path, variable, len(items)


def _stretches(
    x: Design,
    space: Space,
    only: Only,
    name: str,
    orders: Callable[[int, int, int], list[Order]],
    applies: Callable[[Repeat], bool] = lambda variable: True,
) -> Iterator[Deferred]:
    """The `orders` that each stretch of three or more items gives, from the length and its first and last place."""
    lists = [each for each in _orders(x, space, only) if each[2] > 2 and applies(each[1])]
    # A neighbor with numbers may be followed by a search over them, so lists of those get far fewer.
    most = sum(room(space, _WORK, _MOST) / len(lists) if _is_order(each) else length for _, each, length in lists)
    counts = [math.comb(length - 1, 2) for _, _, length in lists]
    for (path, _, length), chosen in zip(lists, thinned(counts, most, x, space), strict=True):
        for index in chosen:
            row = (math.isqrt(8 * index + 1) - 1) // 2
            for order in orders(length, index - row * (row + 1) // 2, row + 2):
                yield _reordered(x, space, path, order, name)


def _is_order(variable: Repeat) -> bool:
    """Whether the order is the main thing about a list: its items are labels, or have names of their own."""
    parts = variable.item.values() if isinstance(variable.item, Mapping) else [variable.item]
    return bool(variable.unique) or all(isinstance(part, Categorical) for part in parts)


def _swapped(length: int, first: int, last: int) -> Order:
    return [range(first), (last,), range(first + 1, last), (first,), range(last + 1, length)]


def _reordered(x: Design, space: Space, path: Path, order: Order, name: str) -> Iterator[Move]:
    move = rearranged(x, space, path, list(chain(*order)), name)
    is_safe = not space._rules and len(path) == 1  # no declaration of the list itself minds the order
    yield from [move] if is_safe else kept(move, space)
