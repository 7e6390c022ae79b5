"""Solved shares as Markdown tables."""

from __future__ import annotations

import math
from collections.abc import Sequence
from statistics import fmean, median

from benchmarks.comparison import Comparison
from benchmarks.profiles import rounds_to_solve, solved_share


def summary(comparison: Comparison, budgets: Sequence[float]) -> str:
    """Tabulate each solver's shares, mean evaluations and rounds, own CPU time, and runs that broke off."""
    rows = [["solver", *map(_heading, budgets), "evaluations", "rounds", "ms/evaluation", "broke off"]]
    for solver, traces in comparison.traces.items():
        costs = comparison.costs(solver)
        evaluations = sum(trace.evaluations for trace in traces)
        rows.append(
            [
                solver,
                *(f"{solved_share(costs, budget):.1%}" for budget in budgets),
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
