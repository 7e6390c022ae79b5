"""The plugins that stand for the arguments ``neighbors=`` and ``trigger=``."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

from mvmads.checks import accepts, expect, number
from mvmads.errors import UsageTypeError, show
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.space import Design, Space

NeighborFunction: TypeAlias = Callable[..., Iterable[Design | Move] | None]
Neighbors: TypeAlias = NeighborFunction | Sequence[NeighborFunction] | None
Trigger: TypeAlias = float | Callable[[float], float] | None

ARGUMENT = "neighbors="  # the name of a plugin that stands for a function begins so

_WANTED = "a function of a design, or a list of them"


class NeighborsArgument:
    """The plugin for one function in ``neighbors=``."""

    def __init__(self, function: NeighborFunction) -> None:
        self.__name__ = f"{ARGUMENT}{getattr(function, '__name__', type(function).__name__)}"
        self.function = function
        self.takes_space = accepts(function, None, space=None) and (
            not accepts(function, None) or _requires_space(function)
        )
        if not (self.takes_space or accepts(function, None)):
            raise UsageTypeError(f"neighbors must be {_WANTED}, not {show(function)}")

    @hookimpl
    def mvmads_neighbors(self, x: Design, space: Space) -> Iterable[Design | Move] | None:
        return self.function(x, space=space) if self.takes_space else self.function(x)


def _requires_space(function: NeighborFunction) -> bool:
    """Whether it is called like the moves in `mvmads.neighborhoods`."""
    try:
        space = inspect.signature(function).parameters.get("space")
    except ValueError:  # a compiled function may have no signature
        return False
    return space is not None and space.default is space.empty


class _TriggerArgument:
    def __init__(self, trigger: float | Callable[[float], float]) -> None:
        self.__name__ = "trigger="
        if callable(trigger) and not accepts(trigger, None):
            raise UsageTypeError(f"trigger must be a share, or a function of the best value, not {show(trigger)}")
        self.trigger = trigger if callable(trigger) else number("trigger", trigger, minimum=0)

    @hookimpl
    def mvmads_extended_poll_trigger(self, best: float) -> float:
        if callable(self.trigger):
            return self.trigger(best)
        return self.trigger * max(abs(best), 1e-200)  # a best value of 0 must not turn the step off


def as_plugins(neighbors: Neighbors, trigger: Trigger) -> list[object]:
    return [*map(NeighborsArgument, functions_of(neighbors)), *([] if trigger is None else [_TriggerArgument(trigger)])]


def functions_of(neighbors: Neighbors) -> list[NeighborFunction]:
    """``neighbors=`` as a list. An empty one is an answer, and not the same as None."""
    functions: Any = [] if neighbors is None else [neighbors] if callable(neighbors) else neighbors
    expect("neighbors", functions, Sequence[Callable[..., Any]], _WANTED)
    return [lambda x: ()] if neighbors is not None and not functions else list(functions)
