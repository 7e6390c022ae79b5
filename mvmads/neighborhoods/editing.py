"""Finding and replacing the variables that a move acts on."""

from collections.abc import Collection, Iterator
from typing import Any, TypeAlias, TypeVar

from mvmads.errors import SpaceError, not_one_of
from mvmads.hooks.move import Move
from mvmads.space import Design, Graph, Path, Space
from mvmads.space.paths import family, value_at
from mvmads.space.repeat import JointLabel
from mvmads.space.tree import declared

Only: TypeAlias = str | Collection[str] | None
Kind = TypeVar("Kind")


def select(x: Design, space: Space, kind: type[Kind], only: Only) -> Iterator[tuple[Path, Kind, Any]]:
    """The path, variable and value of each active variable of one kind. A graph has moves of its own."""
    names = [only] if isinstance(only, str) else only
    for name in names or ():
        if name not in (valid := dict.fromkeys(path[-1] for path, _ in declared(space))):
            raise SpaceError(f"only names {name!r}, which is {not_one_of(name, valid)}")
    for path, variable in space.variables(x).items() if any(issubclass(each, kind) for each in space._kinds) else ():
        if isinstance(variable, JointLabel) or (isinstance(variable, Graph) and kind is not Graph):
            continue
        if isinstance(variable, kind) and (names is None or family(path)[-1] in names):
            try:
                yield path, variable, value_at(x, path)
            except KeyError:  # activated by the first half of a composed move, and not filled yet
                continue


def replaced(x: Design, space: Space, path: Path, value: Any) -> Design:
    """A copy of `x` with a copy of `value` at `path`."""

    def changed(part: Any, rest: Path) -> Any:
        copy: Any = dict(part) if isinstance(rest[0], str) else list(part)
        copy[rest[0]] = changed(part[rest[0]], rest[1:]) if rest[1:] else value
        return copy

    return space.copy(changed(x, path))


def rearranged(x: Design, space: Space, path: Path, order: list[int], name: str) -> Move:
    """The move that gives the list at `path` its old items in `order`."""
    items = value_at(x, path)
    design = replaced(x, space, path, [items[old] for old in order])
    return Move(design, origin={(*path, new): (*path, old) for new, old in enumerate(order)}, name=name)
