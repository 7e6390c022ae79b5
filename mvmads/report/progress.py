"""Plots of how a run went, evaluation by evaluation."""

from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mvmads.report.drawing import (
    ABOVE,
    BLUE,
    GRAY,
    LITERAL,
    RED,
    axes_for,
    count_evaluations,
    distinct,
    dots,
    drawable,
    name_legend,
    say,
    wrapped,
)
from mvmads.report.scales import stretch
from mvmads.report.scores import Scores, role_of, standard_error, step_of
from mvmads.results.goal import each_value
from mvmads.results.result import Result

# Okabe and Ito's colors, which stay distinct with color blindness. The shapes tell them apart in gray.
_STEPS = {"start": ("black", "s"), "poll": (BLUE, "o"), "neighbor": ("#d55e00", "D"), "extended_poll": ("#009e73", "^")}
_SEARCH_COLORS = ("#e69f00", "#cc79a7", "#56b4e9", "#7f3c8d", "#8c6d31")
_SEARCH_MARKERS = "vPX<>*"


def plot_convergence(result: Result, ax: Axes | None = None, *, goal: str | None = None) -> Axes:
    """Plot the best value so far, with each gain colored by the step that made it.

    Gray dots are the other feasible designs. With no feasible design, the value is the largest constraint. A noisy run
    shows its raw values and its final estimate. `goal` is the name of one of several goals, by default the first.
    """
    ax, scores = axes_for(result, ax), Scores(result, goal)
    if not scores.scored.size:
        return say(ax, "No values that can be compared" if result.success else "No evaluation gave a value")
    count_evaluations(ax, result)
    lines = _raw_values(ax, scores, result) if scores.is_noisy else _gains(ax, scores)
    legend = ax.legend(lines.values(), [""] * len(lines), **ABOVE, ncols=2 if scores.is_noisy else 3)
    name_legend(legend, list(lines))
    ax.set_ylabel(wrapped(scores.name, 34), **LITERAL)
    return ax


def _gains(ax: Axes, scores: Scores) -> dict[str, Artist]:
    gains, ids, values = scores.gains(), scores.ids, drawable(scores.values)
    shown = scores.scored
    if len(gains) > 1:
        shown = shown[scores.losses[shown] <= scores.losses[gains[0]]]
    dots(ax, ids[shown], values[shown], color=GRAY, markersize=2.5, markeredgewidth=0)
    ax.step(ids[[*gains, -1]], values[[*gains, gains[-1]]], where="post", color="0.25", linewidth=1)
    by_step: dict[str, list[int]] = {}
    for place in gains:
        by_step.setdefault(step_of(scores.evaluations[place]), []).append(place)
    spare = zip(cycle(_SEARCH_COLORS), cycle(_SEARCH_MARKERS))
    styles = {step: _STEPS.get(step) or next(spare) for step in sorted(by_step)}
    lines = {}
    for (step, places), short in zip(by_step.items(), distinct(list(by_step), 14), strict=True):
        style = {"color": styles[step][0], "marker": styles[step][1], "markersize": 5, "markeredgewidth": 0}
        rare_on_top = 3 + 1 / len(places)
        name = f"{short} ({len(places):,})"
        lines[name] = dots(ax, ids[places], values[places], zorder=rare_on_top, label=step, **style)
    stretch(ax.yaxis, values[gains if len(gains) > 1 else shown], values[gains[-1]], finest=1e-3, ticks=6)
    if ids[-1] > 1000 and ids[gains[-1]] < ids[-1] / 10:  # the gains would hug the left edge
        ax.set_xscale("symlog", linthresh=1, linscale=0.2)
        ax.set_xlim(ids[0] - 0.5, 1.2 * ids[-1])
    return lines


def _raw_values(ax: Axes, scores: Scores, result: Result) -> dict[str, Artist]:
    ids, values = scores.ids[scores.scored], drawable(scores.values[scores.scored])
    lines = {"raw values": dots(ax, ids, values, color=GRAY, markersize=3, markeredgewidth=0)}
    if result.best:
        estimate = float(drawable(each_value(result.fun)[scores.place]))
        repeats = [each for each in result.history if each._point == result.best._point and not each.error]
        own = drawable([each_value(each.fun)[scores.place] for each in repeats])
        lines[f"at the {role_of(result)} design"] = dots(
            ax, [each.id for each in repeats], own, color=BLUE, markersize=3, label="own"
        )
        lines["its estimated mean"] = ax.axhline(estimate, color=RED, linewidth=1, label="estimate")
        if 0 < (error := standard_error(result, scores.place)) < np.inf:
            band = drawable([estimate - 2 * error, estimate + 2 * error])
            lines["± 2 standard errors"] = ax.axhspan(*band, color=RED, alpha=0.2, linewidth=0)
        # The scatter of the repeats stays linear.
        scatter = 2 * float(np.median(np.abs((own if len(own) > 2 else values) - estimate)))
        stretch(ax.yaxis, np.concatenate([values, own, [estimate]]), estimate, finest=1e-3, ticks=6, least=scatter)
    return lines


def plot_dimension(result: Result, ax: Axes | None = None) -> Axes:
    """Plot how many real and integer variables each design had, and how many the best so far had."""
    ax, scores = axes_for(result, ax), Scores(result)
    if not scores.evaluations:
        return say(ax, "No evaluations")
    sizes = np.array([len(each._point.values) for each in scores.evaluations])
    dots(ax, scores.ids, sizes, color=GRAY, markersize=4, markeredgewidth=0, label="evaluated")
    if len(result.goals) == 1 and (gains := scores.gains()):
        ax.step(scores.ids[[*gains, -1]], sizes[[*gains, gains[-1]]], where="post", color=BLUE, label="best so far")
    ax.legend(**ABOVE, ncols=2)
    count_evaluations(ax, result)
    ax.set(ylabel="Numeric variables", ylim=(sizes.min() - 0.7, sizes.max() + 0.7))
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    return ax


def plot_poll_size(result: Result, ax: Axes | None = None) -> Axes:
    """Plot the largest poll size at each evaluation, as a share of its first value."""
    ax = axes_for(result, ax)
    if not result.history:
        return say(ax, "No evaluations")
    sizes = drawable([each.frame_size for each in result.history])
    ids = np.array([each.id for each in result.history])
    branch = np.array([each.step == "extended_poll" for each in result.history])
    ax.set(yscale="log", ylabel="Poll size / first size", ylim=(sizes.min() / 4, sizes.max() * 4))
    ax.yaxis.set_minor_formatter("")
    for chosen, color, label in ((branch, _STEPS["extended_poll"][0], "extended poll"), (~branch, BLUE, "other steps")):
        if chosen.any():
            dots(ax, ids[chosen], sizes[chosen], color=color, markersize=2, label=label)
    if branch.any():
        ax.legend(**ABOVE, ncols=2, markerscale=2)
    count_evaluations(ax, result)
    return ax
