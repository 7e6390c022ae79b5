"""The trade-off between several goals, colored by the structure that wins at each point."""

import json
from collections.abc import Callable, Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from mvmads.arrays import Floats
from mvmads.errors import UsageError, not_one_of, show
from mvmads.report.design import goals_text
from mvmads.report.drawing import (
    ABOVE,
    GRAY,
    LITERAL,
    WIDTH,
    axes_for,
    distinct,
    dots,
    drawable,
    name_legend,
    say,
    wrapped,
)
from mvmads.report.markup import Html, element, missing_glyphs_ignored, picture, section, table
from mvmads.report.rankings import spelled
from mvmads.report.scales import tick_text
from mvmads.report.scores import evaluations_of, is_noisy, is_robust, label_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.reading import readings
from mvmads.results.result import Result
from mvmads.space import Point
from mvmads.space.labels import Names, heading

# A color, a marker, and the same marker as a character for the table that serves as the page's legend.
_LOOKS = [
    (color, *shape)
    for color, shape in zip(
        (
            "#0072b2",
            "#d55e00",
            "#009e73",
            "#cc79a7",
            "#e69f00",
            "#56b4e9",
            "#7f3c8d",
            "#8c6d31",
            "#b2182b",
            "#5c8001",
            "#253494",
            "#00a0b0",
        ),
        [("o", "●"), ("s", "■"), ("^", "▲"), ("D", "◆"), ("v", "▼")] * 3,
        strict=False,
    )
]
_OTHERS = ("#555555", "x", "×")
_MOST_NAMED = 15


class Group(NamedTuple):
    """Designs on the front that are drawn alike."""

    name: str
    members: list[Evaluation]
    look: tuple[str, str, str]


def plot_front(result: Result, ax: Axes | None = None, *, goals: Sequence[str] | None = None) -> Axes:
    """Plot the front in two goals, with the points colored by structure and a ring around the balanced design.

    `goals` names those on the x and the y axis, by default the first two. Gray dots are the other feasible designs.
    """
    ax, names = axes_for(result, ax), [goal.name for goal in result.goals]
    if goals is not None and (not isinstance(goals, list | tuple) or len(goals) != 2):
        raise UsageError(f"goals must be the names of two of the goals {names}, not {show(goals)}")
    for name in goals or ():
        if name not in names:
            raise UsageError(f"goals has {name!r}, which is {not_one_of(name, names)}")
    if len(names) < 2 or not result.front:
        return say(ax, "No front: the run has one goal" if len(names) < 2 else "No feasible design")
    groups = groups_of(result, named=False)
    _draw(ax, result, groups, _feasible_values(result), [names.index(name) for name in goals or names[:2]])
    legend = ax.legend(ax.lines[1:], [""] * (len(groups) + 1), **ABOVE, ncols=2)
    name_legend(legend, [*distinct([group.name for group in groups], 30), "balanced"])
    return ax


def front_section(result: Result, *doubts: Html) -> Html:
    """The plots of the front, from which a reader picks a design."""
    groups, others, plots = groups_of(result, named=True), _feasible_values(result), []
    for pair in combinations(range(len(result.goals)), 2):
        figure = Figure((WIDTH, 3.9) if len(result.goals) == 2 else (3.4, 2.9), layout="constrained")
        _draw(ax := axes_for(result, figure.add_subplot()), result, groups, others, pair)
        ring, title = (
            element("span", class_="ring", hidden="", data_scripted=""),
            [result.goals[at].name for at in pair],
        )
        plots.append(picture(figure, " and ".join(title), ring, data_points=_places(ax, result.front, pair)))
    caption = (
        "The designs in which no goal can get better unless another gets worse. The black ring marks the balanced "
    )
    caption += "one, and gray dots are other feasible designs."
    if len(plots) > 1:
        caption += " Each plot shows the whole front, so a point that looks beaten wins in another goal."
    if any(each.standard_error is not None for each in result.front):
        caption += " The values are estimates, and a bar is one standard error on each side."
    options = (_option(result, each) for each in result.front)
    prompt = element("option", "Point at a design and click, or choose it here", value="")
    menu = element("select", prompt, *options, aria_label="A design of the front")
    picker = element("div", menu, element("div", class_="chosen", data_scripted=""))
    halves = element("div", element("div", *plots, class_="pairs"), picker, class_="halves", id="front")
    return section("Front", caption, *doubts, halves, _legend(result, groups))


def _option(result: Result, member: Evaluation) -> Html:
    """It carries the values that the table of evaluations lacks: estimates, and the worst over scenarios."""
    text, limits = goals_text(result, member), readings(member) if is_noisy(result) or is_robust(result) else []
    values = "; ".join([text, *map(str, limits[:_MOST_NAMED])])
    return element("option", f"{member.id}: {text}", value=str(member.id), data_goals=values)


def ends_of(result: Result) -> dict[Evaluation, str]:
    """The designs that are the best in a goal, each with its title."""
    roles: dict[Evaluation, list[str]] = {}
    for place, goal in enumerate(result.goals):
        candidates = [result.best or result.front[0], *result.front]
        end = min(candidates, key=lambda each: (each._losses[place], each._losses))
        roles.setdefault(end, []).append(f"{'Highest' if goal.maximize else 'Lowest'} {goal.name}")
    return {end: " · ".join(titles) for end, titles in roles.items()}


def _places(ax: Axes, front: Sequence[Evaluation], pair: Sequence[int]) -> str:
    """As JSON, the id of each design and where it is drawn, in shares of the figure from its top left."""
    figure = ax.get_figure()
    assert isinstance(figure, Figure)
    with missing_glyphs_ignored():
        figure.draw_without_rendering()
    figure.set_layout_engine("none")
    values = drawable([each.fun for each in front])[:, list(pair)]
    places = (ax.transData + figure.transFigure.inverted()).transform(values).tolist()
    return json.dumps([[each.id, round(x, 4), round(1 - y, 4)] for each, (x, y) in zip(front, places, strict=True)])


def groups_of(result: Result, *, named: bool) -> list[Group]:
    """The front by structure or, if there are more structures than colors, by the lengths of the lists."""
    names = Names(result.space)
    found = _grouped(result.front, lambda point: point.structure)
    texts = [spelled(members[0]._point, names, named=named) for members in found]
    if len(found) > len(_LOOKS) and 1 < len(by_length := _grouped(result.front, _lengths)) < len(found):
        found, texts = by_length, [_lengths(members[0]._point) for members in by_length]
    kept = sorted(sorted(range(len(found)), key=lambda place: -len(found[place]))[: len(_LOOKS)])
    groups = [Group(texts[place], found[place], look) for place, look in zip(kept, _LOOKS, strict=False)]
    if rest := [each for place, members in enumerate(found) if place not in kept for each in members]:
        groups.append(Group(f"{len(found) - len(kept):,} more", rest, _OTHERS))
    return groups


def _grouped(front: Sequence[Evaluation], key: Callable[[Point], Hashable]) -> list[list[Evaluation]]:
    groups: dict[Hashable, list[Evaluation]] = {}
    for each in front:
        groups.setdefault(key(each._point), []).append(each)
    return list(groups.values())


def _lengths(point: Point) -> str:
    lengths = ((heading(path), length) for path, length in point.shape.lengths.items() if len(path) == 1)
    return "; ".join(f"{name}: {length} item{'s' * (length != 1)}" for name, length in lengths) or "no lists"


def _feasible_values(result: Result) -> Floats:
    return drawable([each.fun for each in evaluations_of(result) if each.feasible]).reshape(-1, len(result.goals))


def _draw(ax: Axes, result: Result, groups: Sequence[Group], others: Floats, pair: Sequence[int]) -> None:
    dots(ax, *others[:, list(pair)].T, color=GRAY, markersize=2, markeredgewidth=0, alpha=0.7)
    for group in groups:
        color, marker, _ = group.look
        values = drawable([each.fun for each in group.members])[:, list(pair)]
        size = 6 if len(result.front) < 100 else 3.5
        dots(
            ax, *values.T, color=color, marker=marker, markersize=size, markeredgewidth=marker == "x", label=group.name
        )
    ring = {"markersize": 13, "color": "black", "markerfacecolor": "none", "label": "balanced"}
    dots(ax, *drawable([result.fun])[:, list(pair)].T, **ring)
    front = drawable([each.fun for each in result.front])
    if uncertain := [each for each in result.front if each.standard_error is not None]:
        errors = np.nan_to_num(np.array([each.standard_error for each in uncertain], dtype=float), posinf=0)
        x, y = drawable([each.fun for each in uncertain])[:, list(pair)].T
        ax.errorbar(x, y, errors[:, pair[1]], errors[:, pair[0]], fmt="none", ecolor="0.55", linewidth=0.8, zorder=1)
    for each, place in zip(result.front, front[:, list(pair)], strict=True) if len(front) <= _MOST_NAMED else ():
        ax.annotate(str(each.id), place, (5, 5), textcoords="offset points", size="x-small", color="0.3")
    for name, axis, place in zip("xy", (ax.xaxis, ax.yaxis), pair, strict=True):
        values = front[:, place]
        low, high = values.min(), values.max()
        is_whole = bool(np.all(values == np.round(values)))
        # A few extreme designs would push the knee of the front into a corner.
        if low > 1e-6 * high > 0 and high > 8 * low and np.median(values) < low + (high - low) / 5:
            ax.set(**{f"{name}scale": "log", f"{name}lim": (low / (high / low) ** 0.07, high * (high / low) ** 0.07)})
            if high < 300 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter("")
        else:
            margin = max(0.07 * (high - low), 1e-9 * abs(high)) if high > low else 0.05 * abs(high) or 1
            ax.set(**{f"{name}lim": (low - margin, high + margin)})
            axis.set_major_locator(MaxNLocator(5, integer=is_whole, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(tick_text))
        goal = result.goals[place]
        axis.set_label_text(wrapped(label_of(goal) + ", maximized" * goal.maximize, 30), **LITERAL)


def _legend(result: Result, groups: Sequence[Group]) -> Html:
    rows = []
    for name, members, (color, _, character) in groups:
        ends = ((min(values), max(values)) for values in zip(*(each.fun for each in members), strict=True))
        ranges = [" to ".join(dict.fromkeys(f"{end:.5g}" for end in pair)) for pair in ends]
        marked = element("span", element("span", character, style=f"color: {color}"), " ", name)
        rows.append([marked, len(members), *ranges])
    return table(["Structure", "Designs", *map(label_of, result.goals)], rows)
