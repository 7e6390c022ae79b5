"""What matters near the best design: how far each value may move, and a slice along it."""

import math
import textwrap
from collections.abc import Iterator
from itertools import islice
from statistics import median
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from mvmads.arrays import Floats
from mvmads.report.drawing import BLUE, LITERAL, RED, shortened
from mvmads.report.markup import MOST_ROWS, Html, element, left_out, picture, section, table
from mvmads.report.nearby.sample import Sample
from mvmads.report.nearby.slices import MOST_VARIABLES, End, Side, slices
from mvmads.report.scales import tick_text
from mvmads.report.scores import evaluations_of, is_noisy, label_of, role_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goal
from mvmads.results.result import Result
from mvmads.space import Numeric
from mvmads.space.labels import heading

_SHARE = 0.01
_ZERO = 1e-6
_FIRST = 20
_SLICES = (
    "Each curve comes from a model of the evaluations nearby, and ends where they stop supporting it. Its band is two "
    "standard deviations wide on each side. The dashed line is the allowed loss, the gray range is the one in the "
    "table, and a red bar is a bound, a rule or a constraint."
)


class Allowed(NamedTuple):
    """The loss that counts as 1%."""

    size: float
    is_of_best: bool


def allowed_loss(result: Result, best: Evaluation, goal: int) -> Allowed:
    """1% of the best value. If that is about 0, it is 1% of how much worse the first designs were, rounded."""
    value = best._losses[goal]
    gaps = (each._losses[goal] - value for each in evaluations_of(result) if each.feasible)
    typical = median(list(islice((gap for gap in gaps if 0 < gap < math.inf), _FIRST)) or [0])
    if abs(value) < _ZERO * min(typical, 1):
        return Allowed(10.0 ** round(math.log10(typical) + math.log10(_SHARE)), is_of_best=False)
    return Allowed(_SHARE * abs(value), is_of_best=True)


def tolerance_sections(result: Result, best: Evaluation) -> Iterator[Html]:
    shape, evaluations = best._point.shape, evaluations_of(result)
    columns = [column for column, variable in enumerate(shape.numerics) if variable.low < variable.high]
    for place, goal in enumerate(result.goals) if columns else ():
        if not 1e-100 < (allowed := allowed_loss(result, best, place)).size < 1e100:
            continue
        sample = Sample.around(best, evaluations, place, allowed.size)
        if len(result.goals) > 1 and not np.nan_to_num(sample.losses).any():  # the structure alone sets this goal
            continue
        found = slices(best, sample, columns[:MOST_ROWS], is_noisy=is_noisy(result))
        good = [each.feasible and loss <= 1 for each, loss in zip(sample.evaluations, sample.losses, strict=True)]
        rows: list[list[object]] = []
        plots: list[Html] = []
        for column, sides in found.items():
            name, value, variable = (
                heading(shape.numeric_paths[column]),
                best._point.values[column],
                shape.numerics[column],
            )
            seen = [] if is_noisy(result) else [_seen(value, variable, sample.raw[good, column])]
            rows.append([name, f"{value:.6g}", *(_room(side, variable) for side in sides), *seen])
            if any(side.distances[-1] for side in sides) and len(plots) < MOST_VARIABLES:
                figure = _slice(name, value, variable, sides, goal, best._losses[place], allowed.size)
                plots.append(picture(figure, f"Estimated slice along {name}"))
        headings = ["Variable", "Value", "May fall by (estimate)", "May rise by (estimate)"]
        parts = [table(headings + ["Seen within the loss"] * (not is_noisy(result)), rows)]
        if plots:
            parts += [
                element("h3", "Estimated slices"),
                element("p", _SLICES),
                element("div", *plots, class_="small-plots"),
            ]
        title = f"What matters near the {role_of(result)} design" + f": {goal.name}" * (len(result.goals) > 1)
        caption = _caption(result, best, goal, allowed) + left_out(len(columns), len(rows))
        yield section(title, caption, *parts, wide=True)


def _caption(result: Result, best: Evaluation, goal: Goal, allowed: Allowed) -> str:
    loss = f"1% ({goal._shown(allowed.size, 3)})" if allowed.is_of_best else goal._shown(allowed.size, 3)
    text = (
        f"How far one value may move, with the others kept, before {goal.name} gets worse by {loss} or a limit is met."
    )
    if not allowed.is_of_best:
        text += " The best value is about 0, so this loss is about 1% of how much worse the first designs were."
    if (region := best._point.shape.region) and any(row.low == row.high for row in region.rows):
        text += " In a fixed total, the other values share the difference."
    text += " “At least” and “not known” mean that the evaluations do not show where the range ends."
    if not is_noisy(result):
        text += " The last column is measured: it spans the feasible designs of this structure that lost no more,"
        text += " in which other values moved too."
    return text


def _room(side: Side, variable: Numeric) -> object:
    amount = tick_text(side.room if variable.step else _two_digits(side.room, down=side.end is not End.LOSS))
    if side.end is End.DATA:
        return element("span", f"at least {amount}" if side.room else "not known", class_="unsure")
    if side.end is End.LOSS:
        return amount if side.room else "0: one step costs more" if variable.step else "0: any change costs more"
    cause = f"constraint {side.cause}" if side.end is End.CONSTRAINT else side.cause
    return f"{amount}, to {cause}" if side.room else f"0: held by {cause}"


def _two_digits(value: float, *, down: bool) -> float:
    unit = 10.0 ** (math.floor(math.log10(value)) - 1) if value > 1e-300 else 1.0
    return float(f"{math.floor(value / unit + 1e-3) * unit if down else value:.2g}")


def _seen(value: float, variable: Numeric, offsets: Floats) -> str:
    ends = np.array([offsets.min(initial=0), offsets.max(initial=0)])
    low, high = np.abs(value * np.expm1(ends) if variable.log else ends)
    texts = (tick_text(round(end, 9) if variable.step else _two_digits(end, down=True)) for end in (low, high))
    return " to ".join(sign * (text != "0") + text for sign, text in zip("−+", texts, strict=True))


def _slice(
    name: str, value: float, variable: Numeric, sides: tuple[Side, Side], goal: Goal, loss: float, allowed: float
) -> Figure:
    figure = Figure((2.9, 2.0))
    lines = textwrap.wrap(shortened(label_of(goal), 40), 22)[:2]
    left = 0.09 + 0.05 * len(lines) + 0.023 * len(f"{goal._signed(loss):#.4g}")  # a layout engine would be slow
    ax = figure.add_axes((left, 0.23, 0.94 - left, 0.73))
    ax.spines[["top", "right"]].set_visible(False)
    ax.tick_params(labelsize=8)

    def shown(losses: float | Floats) -> Floats:
        return np.asarray((loss + allowed * losses) * goal._signed(1))

    for sign, side in zip((-1, 1), sides, strict=True):
        places, spread = value + sign * side.distances, 2 * side.deviations
        ax.plot(places, shown(side.losses), color=BLUE, marker="." if variable.step and len(places) < 20 else "")
        few = np.unique(np.searchsorted(side.distances, np.linspace(0, side.distances[-1], 12)))
        band = shown((side.losses - spread)[few]), shown((side.losses + spread)[few])
        ax.fill_between(places[few], *band, color=BLUE, alpha=0.2, linewidth=0)
        if side.end in (End.SPACE, End.CONSTRAINT):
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
    ax.set_xlabel(shortened(name, 28), size=9, **LITERAL)
    ax.set_ylabel("\n".join(lines), size=8, **LITERAL)
    return figure
