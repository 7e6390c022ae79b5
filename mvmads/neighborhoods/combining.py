"""Making one move out of several."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias

from mvmads.hooks.move import Move
from mvmads.space import Design, Space, SpaceLike
from mvmads.space.space import as_space

Moves: TypeAlias = Callable[[Design, Space], Iterable[Move | Design]]


def combine(*moves: Moves) -> Callable[[Design, SpaceLike], Iterator[Move]]:
    """The neighborhood that has the neighbors of each of `moves`, in order."""

    def combined(x: Design, space: SpaceLike) -> Iterator[Move]:
        space = as_space(space)
        for each in moves:
            yield from map(_as_move, each(space.copy(x), space))

    return combined


def compose(first: Moves, second: Moves) -> Callable[[Design, SpaceLike], Iterator[Move]]:
    """The neighborhood that makes a move of `first` and then one of `second`, as a single step."""

    def composed(x: Design, space: SpaceLike) -> Iterator[Move]:
        space = as_space(space)
        for one in map(_as_move, first(space.copy(x), space)):
            for two in map(_as_move, second(space.copy(one.design), space)):
                origin = one.origin or two.origin
                if one.origin and two.origin:
                    origin = {new: one.origin.get(old, old) for new, old in two.origin.items()}
                yield Move(two.design, origin=origin, name="+".join(filter(None, (one.name, two.name))) or None)

    return composed


def _as_move(neighbor: Move | Design) -> Move:
    return neighbor if isinstance(neighbor, Move) else Move(neighbor)
