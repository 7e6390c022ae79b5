"""What stood in the way: constraints and failures."""

import re
from collections import Counter
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mvmads.report.constraints import Key, constraint_names, excesses
from mvmads.report.drawing import BLUE, RED, axes_for, count_evaluations, dots, name_rows, say
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result

_MOST_CONSTRAINTS = 20
MOST_CAUSES = 10
_PATH = re.compile(r"(?<![\w/\\])([A-Za-z]:)?[/\\][^\s'\":]+")
_NUMBER = re.compile(r"(?<![\w.])(?<!status )(?<!code )(?<!signal )-?(0x[0-9a-f]+|\d+(\.\d+)?(e[+-]?\d+)?)")


class ConstraintRecord(NamedTuple):
    """One constraint: its excess at the best design, and how often it was violated and evaluated."""

    name: str
    at_best: float | None
    violated: int
    evaluated: int


def plot_constraints(result: Result, ax: Axes | None = None) -> Axes:
    """Plot how often each constraint was violated, for up to 20 of them, the most often first.

    With no feasible design, those that the closest one violates lead the list, in red.
    """
    ax = axes_for(result, ax)
    if not (records := constraint_records(result)[:_MOST_CONSTRAINTS]):
        return say(ax, "No constraints")
    shares = [each.violated / each.evaluated for each in records]
    ax.barh(
        range(len(records)), shares, height=0.6, color=[RED if (each.at_best or 0) > 0 else BLUE for each in records]
    )
    name_rows(ax, [each.name for each in records], [f"{share:.0%}" for share in shares])
    ax.set(xlabel="Evaluations that violate it", xlim=(0, 1), xticks=[0, 0.5, 1])
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    return ax


def plot_failures(result: Result, ax: Axes | None = None) -> Axes:
    """Plot when evaluations failed, for each of the 10 most common causes."""
    ax = axes_for(result, ax)
    if not (causes := failures_by_cause(result)[:MOST_CAUSES]):
        return say(ax, "No evaluation failed")
    for row, (_, failures) in enumerate(causes):
        dots(ax, [each.id for each in failures], [row] * len(failures), marker="|", markersize=10, color=RED)
    names = [cause.removeprefix("EvaluationFailed: ") for cause, _ in causes]
    name_rows(ax, names, [f"{len(failures):,}" for _, failures in causes])
    count_evaluations(ax, result)
    ax.locator_params(axis="x", nbins=2)
    return ax


def constraint_records(result: Result) -> list[ConstraintRecord]:
    """Every constraint: first those that the closest design violates, and then the most often violated."""
    evaluated, violated = Counter[Key](), Counter[Key]()
    for evaluation in result.history:
        for key, value in excesses(evaluation).items():
            evaluated[key] += 1
            violated[key] += value > 0
    closest = result.best or result.least_infeasible
    at_best = excesses(closest) if closest else {}
    names = constraint_names(evaluated)
    records = [ConstraintRecord(names[key], at_best.get(key), violated[key], evaluated[key]) for key in evaluated]
    return sorted(
        records, key=lambda each: ((each.at_best or 0) <= 0, each.at_best is None, -each.violated / each.evaluated)
    )


def failures_by_cause(result: Result) -> list[tuple[str, list[Evaluation]]]:
    """The causes, most common first, each with its evaluations.

    A cause is the first line of an error. Lines that differ only in numbers and paths are one cause, with # for those.
    """
    by_line: dict[str, list[Evaluation]] = {}
    for evaluation in result.history:
        if evaluation.error:
            by_line.setdefault(evaluation.error.strip().partition("\n")[0][:300], []).append(evaluation)
    alike: dict[str, list[str]] = {}
    for line in by_line:
        alike.setdefault(_NUMBER.sub("#", _PATH.sub("#", line)), []).append(line)
    causes = [
        (pattern if len(lines) > 1 else lines[0], [each for line in lines for each in by_line[line]])
        for pattern, lines in alike.items()
    ]
    return sorted(causes, key=lambda cause: -len(cause[1]))
