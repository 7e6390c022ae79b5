"""Plots of how a run went, evaluation by evaluation."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, MaxNLocator

from mvmads.report.drawing import (
    BLUE,
    GRAY,
    LITERAL,
    axes_for,
    count_evaluations,
    dots,
    drawable,
    say,
    scale_for,
    shortened,
)
from mvmads.report.scores import Scores
from mvmads.results.result import Result

# Okabe and Ito's colors, which stay distinct with color blindness. The shapes tell them apart in gray.
_STEPS = {"start": ("black", "s"), "poll": (BLUE, "o"), "neighbor": ("#d55e00", "D"), "extended_poll": ("#009e73", "^")}
_SEARCH_COLORS = ("#e69f00", "#cc79a7", "#56b4e9", "#7f3c8d", "#8c6d31")
_SEARCH_MARKERS = "vPX<>*"


def plot_convergence(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the best value so far, with each gain colored by the step that made it.

    Gray dots are the other feasible designs. With no feasible design, the value is the largest constraint.
    """
    ax, scores = axes_for(result, ax), Scores(result)
    if not (gains := scores.gains()):
        return say(ax, "No evaluation gave a value")
    numbers, values = scores.numbers, drawable(scores.values)
    ax.set_yscale(**scale_for(values[gains], ratio=5))
    shown = scores.scored[values[scores.scored] <= values[gains[0]]] if len(gains) > 1 else scores.scored
    dots(ax, numbers[shown], values[shown], color=GRAY, markersize=2.5, markeredgewidth=0)
    ax.step(numbers[[*gains, -1]], values[[*gains, gains[-1]]], where="post", color="0.25", linewidth=1)
    by_step: dict[str, list[int]] = {}
    for place in gains:
        evaluation = scores.evaluations[place]
        by_step.setdefault("known" if evaluation.id < 0 else evaluation.step, []).append(place)
    spare = zip(cycle(_SEARCH_COLORS), cycle(_SEARCH_MARKERS))
    lines = {}
    for step, places in sorted(by_step.items()):
        color, marker = _STEPS.get(step) or next(spare)
        style = {"color": color, "marker": marker, "markersize": 5, "markeredgewidth": 0}
        rare_on_top = 3 + 1 / len(places)
        lines[step] = dots(ax, numbers[places], values[places], zorder=rare_on_top, label=step, **style)
    names = [f"{shortened(step, 24)} ({len(places):,})" for step, places in by_step.items()]
    legend = ax.legend([lines[step] for step in by_step], [""] * len(names), loc="upper right", fontsize="small")
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)
    count_evaluations(ax, result.nfev)
    if result.nfev > 1000 and np.median(numbers[gains]) < result.nfev / 10:  # most gains would hug the left edge
        ax.set_xscale("symlog", linthresh=1, linscale=0.2)
        ax.set_xlim(numbers[0] - 0.5, 1.2 * result.nfev)
    if ax.get_yscale() == "log" and values[gains[0]] < 100 * values[gains[-1]]:  # too few powers of ten to read off
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
        ax.yaxis.set_major_formatter("{x:g}")
        ax.yaxis.set_minor_formatter("")
    ax.set_ylabel(scores.name)
    return ax


def plot_dimension(result: Result, ax: Axes | None = None) -> Axes:
    """Plot how many real and integer variables each design had, and how many the best so far had."""
    ax, scores = axes_for(result, ax), Scores(result)
    if not scores.evaluations:
        return say(ax, "No evaluations")
    sizes = np.array([len(each._point.values) for each in scores.evaluations])
    dots(ax, scores.numbers, sizes, color=GRAY, markersize=4, markeredgewidth=0, label="evaluated")
    if gains := scores.gains():
        ax.step(scores.numbers[[*gains, -1]], sizes[[*gains, gains[-1]]], where="post", color=BLUE, label="best so far")
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="small", borderaxespad=0)
    count_evaluations(ax, result.nfev)
    ax.set(ylabel="Numeric variables", ylim=(sizes.min() - 0.7, sizes.max() + 0.7))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return ax


def plot_poll_size(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the largest poll size at each evaluation, as a share of its first value."""
    ax = axes_for(result, ax)
    if not result.history:
        return say(ax, "No evaluations")
    sizes = drawable([each.frame_size for each in result.history])
    branch = np.array([each.step == "extended_poll" for each in result.history])
    ax.set(yscale="log", ylabel="Poll size / first size", ylim=(sizes.min() / 4, sizes.max() * 4))
    for chosen, color, label in ((branch, _STEPS["extended_poll"][0], "extended poll"), (~branch, BLUE, "other steps")):
        if chosen.any():
            dots(ax, np.flatnonzero(chosen) + 1, sizes[chosen], color=color, markersize=2, label=label)
    if branch.any():
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, fontsize="small", markerscale=2)
    count_evaluations(ax, result.nfev)
    return ax
