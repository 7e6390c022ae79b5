"""The plugins that stand for the arguments ``neighbors=`` and ``trigger=``."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from mvmads.checks import expect, number
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.space import Design

NeighborFunction: TypeAlias = Callable[[Design], Iterable[Design | Move] | None]
Neighbors: TypeAlias = NeighborFunction | Sequence[NeighborFunction] | None
Trigger: TypeAlias = float | Callable[[float], float] | None


class _NeighborsArgument:
    def __init__(self, function: NeighborFunction) -> None:
        self.__name__ = f"neighbors={getattr(function, '__name__', type(function).__name__)}"
        self.function = function

    @hookimpl
    def mvmads_neighbors(self, x: Design) -> Iterable[Design | Move] | None:
        return self.function(x)


class _TriggerArgument:
    def __init__(self, trigger: float | Callable[[float], float]) -> None:
        self.__name__ = "trigger="
        self.trigger = trigger if callable(trigger) else number("trigger", trigger, minimum=0)

    @hookimpl
    def mvmads_extended_poll_trigger(self, best: float) -> float:
        if callable(self.trigger):
            return self.trigger(best)
        return self.trigger * max(abs(best), 1e-200)  # a best value of 0 must not turn the step off


def as_plugins(neighbors: Neighbors, trigger: Trigger) -> list[object]:
    functions: Any = [] if neighbors is None else [neighbors] if callable(neighbors) else neighbors
    expect("neighbors", functions, Sequence[Callable[[Any], Any]], "a function of a design, or a list of them")
    if neighbors is not None and not functions:
        functions = [lambda x: ()]
    return [*map(_NeighborsArgument, functions), *([] if trigger is None else [_TriggerArgument(trigger)])]
