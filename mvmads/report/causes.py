"""What stood in the way: constraints and failures."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from mvmads.command.lines import is_error
from mvmads.report.drawing import BLUE, RED, axes_for, count_evaluations, dots, name_rows, say
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.sensitivity.constraints import Key, constraint_names, excesses

_MOST_CONSTRAINTS = 20
_MOST_CAUSES = 10
_LAST_LINES, _MOST_KINDS = 20, 8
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
    if not (causes := failures_by_cause(result)[:_MOST_CAUSES]):
        return say(ax, "No evaluation failed")
    for row, (_, failures) in enumerate(causes):
        dots(ax, [each.id for each in failures], [row] * len(failures), marker="|", markersize=10, color=RED)
    name_rows(ax, [cause for cause, _ in causes], [f"{len(failures):,}" for _, failures in causes])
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

    A cause is the first line of an error and, if a program's output follows, the lines of it that tell failures apart.
    Lines that differ only in numbers and paths are one cause, with # for those.
    """
    by_text: dict[str, list[Evaluation]] = {}
    for evaluation in result.history:
        if evaluation.error:
            by_text.setdefault(evaluation.error, []).append(evaluation)
    causes = []
    for alike in _grouped(list(map(_Message.of, by_text)), 0):
        for group, places in _told_apart(alike):
            texts = ({each.lines[place] for each in group} for place in places)
            words = [lines.pop() if len(lines) == 1 else _pattern(lines.pop()) for lines in texts]
            failures = sorted((each for message in group for each in by_text[message.text]), key=lambda each: each.id)
            causes.append((" ".join(words).removeprefix("EvaluationFailed: "), failures))
    return sorted(causes, key=lambda cause: (-len(cause[1]), cause[1][0].id))


class _Message(NamedTuple):
    """An error, with its first line and its last few."""

    text: str
    lines: list[str]

    @classmethod
    def of(cls, text: str) -> "_Message":
        first, *rest = [line.strip()[:300] for line in text.splitlines() if line.strip()] or [""]
        return cls(text, [first, *rest[-_LAST_LINES:]])


@lru_cache(maxsize=1024)
def _pattern(line: str) -> str:
    return _NUMBER.sub("#", _PATH.sub("#", line))


def _grouped(messages: list[_Message], place: int) -> list[list[_Message]]:
    groups: dict[str, list[_Message]] = {}
    for each in messages:
        groups.setdefault(_pattern(each.lines[place]), []).append(each)
    return list(groups.values())


def _told_apart(alike: list[_Message]) -> Iterator[tuple[list[_Message], list[int]]]:
    """Messages with one first line, by their last, or by the one before a common ending such as "Aborting"."""
    if min(len(each.lines) for each in alike) == 1:
        yield alike, [0]
        return
    for group in _grouped(alike, -1):
        above = range(-2, -min(len(each.lines) for each in group), -1)
        differing = next((place for place in above if len(_grouped(group, place)) > 1), None)
        if differing and len(kinds := _grouped(group, differing)) <= _MOST_KINDS:  # or else it is a log
            yield from ((each, [0, differing, -1]) for each in kinds)
        else:
            alarms = (place for place in above if place > (differing or -math.inf) and is_error(group[0].lines[place]))
            yield group, [0, *islice(alarms, 1), -1]
