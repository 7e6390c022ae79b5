"""Solved shares as Markdown tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, median

from benchmarks.comparison import Comparison
from benchmarks.profiles import rounds_to_solve, solved_share


def summary(comparison: Comparison, budgets: Sequence[float]) -> str:
    """Tabulate each solver's shares (and its worst seed's), evaluations, rounds, own CPU time and broken runs."""
    rows = [["solver", *map(_heading, budgets), "evaluations", "rounds", "ms/evaluation", "broke off"]]
    for solver, traces in comparison.traces.items():
        costs = comparison.costs(solver)
        evaluations = sum(trace.evaluations for trace in traces)
        rows.append(
            [
                solver,
                *(
                    f"{solved_share(costs, at):.1%} ({min(comparison.shares_by_seed(solver, at)):.0%})"
                    for at in budgets
                ),
                f"{evaluations / len(traces):.0f}",
                f"{fmean(trace.rounds or trace.evaluations for trace in traces):.0f}",
                f"{1000 * sum(trace.seconds for trace in traces) / max(evaluations, 1):.2f}",
                str(sum(trace.status != "ok" for trace in traces)),
            ]
        )
    return markdown(rows)


def by_problem(comparison: Comparison, budgets: Sequence[float]) -> str:
    """Tabulate how many seeds each solver solved within each budget, as in ``1/3`` for two budgets."""
    rows = [["problem", "n", "seeds", *comparison.traces]]
    for problem, dimension in {trace.problem: trace.dimension for trace in comparison.runs}.items():
        columns = [comparison.costs(solver, problem) for solver in comparison.traces]
        counts = ["/".join(f"{solved_share(costs, at) * len(costs):.0f}" for at in budgets) for costs in columns]
        rows.append([problem, str(dimension), str(len(columns[0])), *counts])
    return markdown(rows)


def distances(comparison: Comparison) -> str:
    """Tabulate the percentage by which the median run, and the worst, ended above f*."""
    found = {name: [comparison.distances(solver, name) for solver in comparison.traces] for name in comparison.problems}
    rows = [["% above f*: median (worst)", "f*", *comparison.traces]]
    for name, columns in found.items():
        cells = (spread([100 * distance for distance in each], ".2f") for each in columns)
        rows.append([name, f"{comparison.ranges[name][0]:.6g}", *cells])
    near = (sum(median(each or [1]) <= 0.01 for each in solver) for solver in zip(*found.values(), strict=True))
    return markdown([*rows, ["Medians within 1%", "", *(f"{count} of {len(found)}" for count in near)]])


def evaluations(comparison: Comparison, share: float = 1e-3) -> str:
    """Tabulate the evaluations that the median run, and the worst, took to come within a share of |f*|."""
    rows = [[f"Evaluations to {share:.1%}: median (worst)", *comparison.traces]]
    for name in comparison.problems:
        level = comparison.ranges[name][0] + share * abs(comparison.ranges[name][0])
        columns = (
            [trace.evaluations_to(level) for trace in traces if trace.problem == name]
            for traces in comparison.traces.values()
        )
        rows.append([name, *(spread(counts, ",.0f") for counts in columns)])
    return markdown(rows)


def spread(values: Sequence[float], form: str) -> str:
    """Show the median and, in parentheses, the largest value. A dash stands for infinity."""
    if not values:
        return ""
    return "{} ({})".format(
        *(f"{value:z{form}}" if value < math.inf else "–" for value in (median(values), max(values)))
    )


def batching(comparison: Comparison) -> list[str]:
    """Compare the rounds that a solver takes to solve a run in batches with the evaluations that it takes singly."""
    lines = []
    for solver, traces in comparison.traces.items():
        singly = comparison.traces.get(solver.partition("@")[0], ())
        ratios = [
            rounds_to_solve(own, level) / rounds_to_solve(other, level)
            for own, other in zip(traces, singly, strict=False)
            if own.rounds and max(own.best, other.best) <= (level := comparison.targets[own.problem])
        ]
        if ratios:
            lines.append(
                f"{solver}: a median {median(ratios):.2f} of the rounds, on {len(ratios)} runs solved both ways."
            )
    return lines


def _heading(budget: float) -> str:
    return f"{budget:g}(n+1)" if math.isfinite(budget) else "at the end"


def markdown(rows: list[list[str]]) -> str:
    """Lay out rows, of which the first holds the headings."""
    widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
    rule = ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])]
    return "\n".join(
        "| " + " | ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) + " |"
        for row in (rows[0], rule, *rows[1:])
    )
