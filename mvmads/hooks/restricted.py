"""A plugin with some or all of its moves left out. Its other hooks stay as they are."""

import warnings
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from mvmads.errors import MvmadsWarning, not_one_of
from mvmads.hooks.arguments import ARGUMENT, NeighborFunction, NeighborsArgument
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.space import Design, Space


class Sieve:
    """Takes the moves called `names` out of a neighborhood. As a plugin, it warns of a name that no move had.

    Attributes
    ----------
    offered
        The names of all the moves that it has met, in order, with None for those that have no name.
    """

    def __init__(self, names: Collection[str] = ()) -> None:
        self.names = names
        self.offered: dict[str | None, None] = {}

    def sifted(self, answer: Any) -> Any:
        """An answer to `mvmads_neighbors` without those moves. A malformed one is left for the engine to refuse."""
        return self._kept(answer) if isinstance(answer, Iterable) and not isinstance(answer, Mapping | str) else answer

    def around(self, function: Any) -> Any:
        """An entry of ``neighbors=``, without those moves."""
        if isinstance(function, str):
            return function
        argument = NeighborsArgument(function)

        def sifted(x: Design, space: Space, state: object) -> Any:
            return self.sifted(argument.mvmads_neighbors(x, space=space, state=state))

        def reading(x: Design, space: Space, state: object, evaluation: object) -> Any:
            return self.sifted(argument.mvmads_neighbors(x, space=space, state=state, evaluation=evaluation))

        wrapper: NeighborFunction = reading if "evaluation" in argument.arguments else sifted
        wrapper.__name__ = argument.__name__.removeprefix(ARGUMENT)
        return wrapper

    @hookimpl
    def mvmads_finished(self) -> None:
        for name in self.names if self.offered else ():
            if name not in self.offered:
                others = not_one_of(name, filter(None, self.offered))
                message = f"leaving out {name!r} changed nothing: among the moves of this run, it is {others}"
                warnings.warn(message, MvmadsWarning, stacklevel=2)

    def _kept(self, neighbors: Iterable[Any]) -> Iterator[Any]:
        for neighbor in neighbors:
            name = neighbor.name if isinstance(neighbor, Move) and isinstance(neighbor.name, str) else None
            self.offered[name] = None
            if name not in self.names:
                yield neighbor


@dataclass(frozen=True)
class Restricted:
    """Stands in ``plugins=`` for `plugin`, whose moves pass through `sieve`. With no sieve, it gives no moves."""

    plugin: object
    sieve: Sieve | None


def unwrapped(given: object) -> tuple[object, list[Sieve | None]]:
    """An entry of ``plugins=`` as the plugin itself and its restrictions, innermost first."""
    if not isinstance(given, Restricted):
        return given, []
    plugin, sieves = unwrapped(given.plugin)
    return plugin, [*sieves, given.sieve]
