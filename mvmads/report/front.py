"""The trade-off between several goals, colored by the structure that wins at each point."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator

from mvmads.arrays import Floats
from mvmads.errors import UsageError, not_one_of, show
from mvmads.report.design import design_section, values_table
from mvmads.report.drawing import ABOVE, GRAY, LITERAL, WIDTH, axes_for, dots, drawable, name_legend, say, shortened
from mvmads.report.markup import Html, element, picture, section, table
from mvmads.report.rankings import spelled
from mvmads.report.scales import tick_text
from mvmads.report.scores import evaluations_of, label_of
from mvmads.results.evaluation import Evaluation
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
    name_legend(legend, [*(shortened(group.name, 30) for group in groups), "balanced"])
    return ax


def front_sections(result: Result, pictured: Result) -> Iterator[Html]:
    """The front, its balanced design, and the best design in each goal."""
    groups, others, plots = groups_of(result, named=True), _feasible_values(result), []
    for pair in combinations(range(len(result.goals)), 2):
        figure = Figure((WIDTH, 3.9) if len(result.goals) == 2 else (3.8, 3.1), layout="constrained")
        _draw(axes_for(result, figure.add_subplot()), result, groups, others, pair)
        plots.append(picture(figure, " and ".join(result.goals[each].name for each in pair)))
    caption = "The designs in which no goal can get better unless another gets worse. The ring marks the balanced one, "
    caption += "and gray dots are other feasible designs. Open a structure to see one of its designs."
    legend = _legend(result, groups)
    if len(plots) > 1:
        caption += " Each plot shows the whole front, so a point that looks beaten wins in another goal."
        yield section("Front", caption, element("div", *plots, class_="pairs"), legend, wide=True)
    else:
        yield section("Front", caption, element("div", *plots, element("div", legend), class_="halves even"), wide=True)
    roles = {result.best: ["Balanced design"]}
    for place, goal in enumerate(result.goals):
        extreme = min(
            [result.best or result.front[0], *result.front], key=lambda each: (each._losses[place], each._losses)
        )
        roles.setdefault(extreme, []).append(f"{'Highest' if goal.maximize else 'Lowest'} {goal.name}")
    twins = {each.id: each for each in pictured.front}
    for shown, titles in roles.items():
        if shown:
            yield design_section(" · ".join(titles), result, shown, replace(pictured, best=twins.get(shown.id, shown)))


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
        axis.set_label_text(shortened(label_of(goal), 28) + ", maximized" * goal.maximize, **LITERAL)


def _legend(result: Result, groups: Sequence[Group]) -> Html:
    names, rows = Names(result.space), []
    for name, members, (color, _, character) in groups:
        ends = ((min(values), max(values)) for values in zip(*(each.fun for each in members), strict=True))
        ranges = [" to ".join(dict.fromkeys(f"{end:.5g}" for end in pair)) for pair in ends]
        example = members[len(members) // 2]
        details = element("summary", name), element("p", f"Evaluation {example.id:,}"), values_table(example, names)
        rows.append(
            [element("span", character, style=f"color: {color}"), element("details", *details), len(members), *ranges]
        )
    return table(["", "Structure", "Designs", *map(label_of, result.goals)], rows)
