"""A plot of the goal while one number of a design moves."""

import textwrap

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mvmads.arrays import Floats
from mvmads.report.drawing import BLUE, LITERAL, RED, shortened, wrapped
from mvmads.report.scales import tick_text
from mvmads.report.scores import label_of
from mvmads.results.goal import Goal
from mvmads.sensitivity.bracket import End, Side
from mvmads.space import Numeric


def slice_figure(
    name: str, value: float, variable: Numeric, sides: tuple[Side, Side], goal: Goal, loss: float, allowed: float
) -> Figure:
    """`loss` is that of the design, and `allowed` the further loss that ends a range."""
    title = wrapped(name + f" ({variable.unit})" * bool(variable.unit), 34)
    bottom = 0.31 + 0.15 * (title.count("\n") + 1)  # inches
    figure = Figure((2.9, height := 1.54 + bottom))
    lines = textwrap.wrap(shortened(label_of(goal), 40), 22)[:2]
    left = 0.09 + 0.05 * len(lines) + 0.023 * len(f"{goal._signed(loss):#.4g}")  # a layout engine would be slow
    ax = figure.add_axes((left, bottom / height, 0.94 - left, 1.46 / height))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)

    def shown(losses: float | Floats) -> Floats:
        return np.asarray((loss + allowed * losses) * goal._signed(1))

    for sign, side in zip((-1, 1), sides, strict=True):
        places, spread = value + sign * side.distances, 2 * side.deviations
        ax.plot(places, shown(side.losses), color=BLUE, marker="." if side.is_measured else "")
        few = np.unique(np.searchsorted(side.distances, np.linspace(0, side.distances[-1], 12)))
        band = shown((side.losses - spread)[few]), shown((side.losses + spread)[few])
        ax.fill_between(places[few], *band, color=BLUE, alpha=0.2, linewidth=0)
        if side.end in (End.SPACE, End.CONSTRAINT, End.FAILURE):
            ax.axvline(value + sign * side.room, color=RED, linewidth=2)
    ax.axvspan(value - sides[0].room, value + sides[1].room, color="0.92", linewidth=0, zorder=0)
    ax.axhline(float(shown(1)), color="0.4", linewidth=0.8, linestyle="--")
    ax.plot(value, shown(0), "o", color="black", markersize=4, zorder=3)
    losses = np.concatenate([side.losses for side in sides])
    ax.set_ylim(*sorted(shown(np.array([max(losses.min(), -3) - 0.25, min(max(losses.max(), 1), 3) + 0.25]))))
    if variable.log and (value + sides[1].distances[-1]) > 100 * (value - sides[0].distances[-1]):
        ax.set_xscale("log")
    else:
        ax.xaxis.set_major_locator(MaxNLocator(3, integer=type(variable.step) is int, steps=[1, 2, 5, 10]))
        ax.xaxis.set_major_formatter(FuncFormatter(tick_text))
    ax.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_formatter("{x:.4g}")
    ax.set_xlabel(title, size=9, **LITERAL)
    ax.set_ylabel("\n".join(lines), size=8, **LITERAL)
    return figure
