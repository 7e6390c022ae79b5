"""Making one move out of several."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias

from mvmads.hooks.lazy import Deferred, LazyMoves
from mvmads.hooks.move import Move
from mvmads.space import Design, Path, Space, SpaceLike
from mvmads.space.space import as_space

Moves: TypeAlias = Callable[[Design, Space], Iterable[Move | Design]]


def combine(*moves: Moves) -> Callable[[Design, SpaceLike], Iterator[Move]]:
    """The neighborhood that has the neighbors of each of `moves`, in order."""

    def kinds(x: Design, space: Space) -> Iterator[Iterable[Deferred]]:
        for each in moves:
            answer = each(space.copy(x), space)
            yield from answer.kinds if isinstance(answer, LazyMoves) else [[map(_as_move, answer)]]

    def combined(x: Design, space: SpaceLike) -> Iterator[Move]:
        return LazyMoves(kinds(x, as_space(space)))

    return combined


def compose(first: Moves, second: Moves) -> Callable[[Design, SpaceLike], Iterator[Move]]:
    """The neighborhood that makes a move of `first` and then one of `second`, as a single step."""

    def composed(x: Design, space: SpaceLike) -> Iterator[Move]:
        space = as_space(space)
        for one in map(_as_move, first(space.copy(x), space)):
            for two in map(_as_move, second(space.copy(one.design), space)):
                origin = _chained(one.origin or {}, two.origin or {}) or None
                move = Move(two.design, origin=origin, name="+".join(filter(None, (one.name, two.name))) or None)
                object.__setattr__(move, "_is_builtin", one._is_builtin and two._is_builtin)
                yield move

    return composed


def _chained(first: Mapping[Path, Path], second: Mapping[Path, Path]) -> dict[Path, Path]:
    """The origins after two moves. In a list that a move rearranged, an item that it does not name is new."""
    lists = [{new[:-1] for new in each if isinstance(new[-1], int)} for each in (first, second)]
    origin = {new: old for new, old in first.items() if not any(new[:end] in lists[1] for end in range(len(new)))}
    for new, middle in second.items():
        named = next((middle[:end] for end in range(len(middle), 0, -1) if middle[:end] in first), None)
        if middle in first or middle[:-1] not in lists[0]:
            origin[new] = middle if named is None else first[named] + middle[len(named) :]
        origin |= {new + part[len(middle) :]: old for part, old in first.items() if part[: len(middle)] == middle}
    return origin


def _as_move(neighbor: Move | Design) -> Move:
    return neighbor if isinstance(neighbor, Move) else Move(neighbor)
