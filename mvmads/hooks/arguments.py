"""The plugins that stand for the arguments ``neighbors=`` and ``trigger=``."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, TypeAlias

from mvmads.checks import accepts, expect, number
from mvmads.errors import UsageTypeError, show
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.space import Design

NeighborFunction: TypeAlias = Callable[..., Iterable[Design | Move] | None]
Neighbors: TypeAlias = NeighborFunction | Sequence[NeighborFunction | Literal["builtin"]] | None
Trigger: TypeAlias = float | Callable[[float], float] | None

ARGUMENT = "neighbors="  # the name of a plugin that stands for a function begins so

_WANTED = 'a function of a design, or a list of such functions and "builtin"'


class NeighborsArgument:
    """The plugin for one function in ``neighbors=``. After the design, it gets the hook's `arguments` that it needs."""

    def __init__(self, function: NeighborFunction) -> None:
        self.__name__ = f"{ARGUMENT}{getattr(function, '__name__', type(function).__name__)}"
        self.function = function
        named = [name for name in ("space", "state", "evaluation") if name in required(function)]
        options = (names for names in (named, [], ["space"]) if accepts(function, None, **dict.fromkeys(names)))
        if (arguments := next(options, None)) is None:
            raise UsageTypeError(f"neighbors must be {_WANTED}, not {show(function)}")
        self.arguments: Sequence[str] = arguments

    @hookimpl
    def mvmads_neighbors(self, x: Design, **available: object) -> Iterable[Design | Move] | None:
        return self.function(x, **{name: available[name] for name in self.arguments})


def required(function: Callable[..., Any]) -> list[str]:
    """The names of its parameters that have no default."""
    try:
        parameters = inspect.signature(function).parameters
    except ValueError:  # a compiled function may have no signature
        return []
    return [name for name, each in parameters.items() if each.default is each.empty]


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
    moves = [each if isinstance(each, str) else NeighborsArgument(each) for each in functions_of(neighbors)]
    return [*moves, *([] if trigger is None else [_TriggerArgument(trigger)])]


def functions_of(neighbors: Neighbors) -> list[Any]:
    """``neighbors=`` as a list. An empty one is an answer, and not the same as None."""
    functions: Any = (
        [] if neighbors is None else [neighbors] if callable(neighbors) or isinstance(neighbors, str) else neighbors
    )
    expect("neighbors", functions, Sequence[Callable[..., Any] | Literal["builtin"]], _WANTED)
    return [lambda x: ()] if neighbors is not None and not functions else list(functions)
