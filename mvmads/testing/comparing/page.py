"""The page of a comparison: its table, and each variant's convergence beside that with all moves."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import style
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from mvmads.arrays import Floats
from mvmads.checks import expect
from mvmads.checks.files import File
from mvmads.report.document import PAGE, STYLE, document
from mvmads.report.drawing import BLUE, LITERAL, RED, drawable, name_legend, say, shortened
from mvmads.report.inputs import key_rows, problem_line
from mvmads.report.markup import Html, element, picture, section, table
from mvmads.results.goal import Goal
from mvmads.testing.comparing.curves import Curve

_POINTS = 300
_OPENING = 0.2  # of the budget, whose values may lie outside the plot
_BANDS = "Lines are medians, and bands hold the middle half of the seeds."
_ESTIMATES = "A line joins the final estimates of one seed. Runs with no feasible design are left out."


class Findings(NamedTuple):
    """What the page shows. `rows` begin with the headings, and `curves` with those of all moves."""

    caption: str
    rows: Sequence[Sequence[str]]
    legend: str
    notes: Sequence[str]
    curves: Mapping[str, Sequence[Curve]]
    goal: Goal
    budget: int
    noisy: bool


def check_path(path: File) -> Path:
    return PAGE.target(path)


def write_page(findings: Findings, key: object, path: File, title: str) -> Path:
    expect("title", title, str, "a string")
    target = check_path(path)
    (headings, *rows), (first, *others) = findings.rows, findings.curves
    grid = element(
        "table", element("thead", _row("th", headings)), element("tbody", *(_row("td", each) for each in rows))
    )
    notes = (element("p", each, class_="warning") for each in findings.notes)
    verdicts = [element("h2", "Verdicts"), element("p", findings.caption), element("div", grid, class_="scroll")]
    sections = [
        element("section", *verdicts, element("p", findings.legend, style="margin-top: 8px"), *notes, class_="wide")
    ]
    with style.context(["default", STYLE]):
        for variant, row in zip(others, rows[1:], strict=True):
            draw, caption = (_estimates, _ESTIMATES) if findings.noisy else (_bands, _BANDS)
            figure = picture(draw(findings, first, variant), f"The runs of {variant} and of {first}")
            about = f"Verdict: {row[-1]}. {caption}"
            sections.append(element("section", element("h2", variant), element("p", about), figure))
    if inputs := list(key_rows(key)):
        sections.append(section("Inputs", "", table(["Input", "Value"], inputs)))
    header = element("header", element("h1", title), problem_line(key))
    return PAGE.write(target, document(title, header, element("main", *sections)))


def _row(tag: str, cells: Sequence[str]) -> Html:
    """The verdict comes right after the name, so that a narrow screen shows both."""
    name, *numbers, verdict = cells
    texts = (element(tag, each, style="min-width: 7em", class_="text") for each in (name, verdict))
    return element("tr", *texts, *(element(tag, each, class_="number") for each in numbers))


def _bands(findings: Findings, first: str, variant: str) -> Figure:
    """Every plot of a page has the same axes."""
    figure = Figure(figsize=(5.4, 3.3), layout="constrained")
    ax, goal, budget = figure.subplots(), findings.goal, findings.budget
    counts = np.unique(np.linspace(1, budget, _POINTS).round())
    late = counts[counts >= _OPENING * budget]
    values = np.array([_quartiles(each, late, goal) for each in findings.curves.values()])
    if not len(values := values[np.isfinite(values)]):
        say(ax, "Too few runs found a feasible design")
        return figure
    for each, color, dashes in ((first, BLUE, "-"), (variant, RED, "--")):
        low, middle, high = _quartiles(findings.curves[each], counts, goal)
        ax.fill_between(counts, low, high, step="post", color=color, alpha=0.2, linewidth=0)
        ax.step(counts, middle, where="post", color=color, linestyle=dashes, label="variant")
    name_legend(ax.legend(fontsize="small"), [shortened(each, 32) for each in (first, variant)])
    bottom, top = values.min(), values.max()
    if bottom > 0 and top > 5 * bottom:
        ax.set(yscale="log", ylim=(bottom / 1.2, top * 1.2))
        if top < 100 * bottom:  # too few powers of ten to read off
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5)))
            ax.yaxis.set_major_formatter("{x:g}")
            ax.yaxis.set_minor_formatter("")
    else:
        margin = max(0.06 * (top - bottom), 1e-6 * abs(top)) or 1.0
        ax.set_ylim(bottom - margin, top + margin)
        ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="Evaluations", xlim=(0, budget))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.set_ylabel(shortened(goal._label, 40), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def _estimates(findings: Findings, first: str, variant: str) -> Figure:
    figure = Figure(figsize=(5.4, 3.3), layout="constrained")
    ax, losses = (
        figure.subplots(),
        np.array([[each.end for each in findings.curves[name]] for name in (first, variant)]),
    )
    values = np.where(np.isfinite(losses), findings.goal._signed(1.0) * drawable(losses), np.nan)
    ax.plot([0, 1], values, color="0.75", linewidth=1)
    for place, color in enumerate((BLUE, RED)):
        ax.plot(np.full(values.shape[1], place), values[place], "o", color=color)
    ax.set_xticks([0, 1], [shortened(each, 32) for each in (first, variant)], **LITERAL)
    ax.set_xlim(-0.5, 1.5)
    ax.set_ylabel(shortened(findings.goal._label, 40), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    return figure


def _quartiles(curves: Sequence[Curve], counts: Floats, goal: Goal) -> Floats:
    """Three rows, with NaN where so many runs have no feasible design yet."""
    losses = np.sort([each.at(counts) for each in curves], axis=0)
    places = (len(curves) - 1) * np.array([0.25, 0.5, 0.75])
    quartiles = (losses[np.floor(places).astype(int)] + losses[np.ceil(places).astype(int)]) / 2
    return np.where(np.isfinite(quartiles), goal._signed(1.0) * drawable(quartiles), np.nan)
