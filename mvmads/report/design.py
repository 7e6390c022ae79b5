"""The best design, as its plugins show it."""

from typing import Any

from matplotlib.figure import FigureBase

from mvmads.builtin import Builtin
from mvmads.checks import expect
from mvmads.hooks.manager import Plugins
from mvmads.result import Result


def plot_design(result: Result, figure: FigureBase) -> bool:
    """Have the run's plugins draw the best design, or else the least infeasible, on a figure or a subfigure.

    Returns whether one did.
    """
    expect("result", result, Result, "a Result")
    expect("figure", figure, FigureBase, "a matplotlib figure or subfigure")
    return bool(_ask(result, "mvmads_picture", figure=figure))


def description(result: Result) -> str:
    """The plugins' words for the same design, if they have any."""
    return str(_ask(result, "mvmads_describe") or "").rstrip()


def _ask(result: Result, hook: str, **arguments: object) -> Any:
    if (shown := result.best or result.least_infeasible) is None:
        return None
    answers = Plugins(result._plugins, Builtin()).answers(hook, lambda: {"x": shown.x, **arguments})
    return next((answer for _, answer in answers if answer), None)
