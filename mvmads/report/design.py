"""The best design, as its plugins show it."""

from matplotlib.figure import FigureBase

from mvmads.checks import expect
from mvmads.hooks.display import draw
from mvmads.results.result import Result


def plot_design(result: Result, figure: FigureBase) -> bool:
    """Have the run's plugins draw the best design, or else the least infeasible, on a figure or a subfigure.

    Returns whether one did.
    """
    expect("result", result, Result, "a Result")
    expect("figure", figure, FigureBase, "a matplotlib figure or subfigure")
    return draw(result, figure)
