"""Asking the plugins of a finished run to show its best design, or else its least infeasible."""

from typing import Any

from mvmads.hooks.manager import Plugins
from mvmads.results.result import Result


def description(result: Result) -> str:
    """The plugins' words for the design, if they have any."""
    return str(_ask(result, "mvmads_describe") or "").rstrip()


def draw(result: Result, figure: Any) -> bool:
    """Have a plugin draw the design, and tell whether one did."""
    return bool(_ask(result, "mvmads_picture", figure=figure))


def _ask(result: Result, hook: str, **arguments: object) -> Any:
    if (shown := result.best or result.least_infeasible) is None:
        return None
    answers = Plugins(result._plugins).answers(hook, lambda: {"x": shown.x, **arguments})
    return next((answer for _, answer in answers if answer), None)
