"""Data profiles as a figure."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path

from benchmarks.comparison import Comparison
from benchmarks.profiles import solved_share


def plot_profiles(comparisons: Sequence[Comparison], path: Path) -> None:
    """Save a figure with a panel for each comparison, in the format that the path's suffix names."""
    from matplotlib.figure import Figure

    columns = min(len(comparisons), 2)
    rows = math.ceil(len(comparisons) / columns)
    figure = Figure(figsize=(5.5 * columns, 3.8 * rows), layout="constrained")
    solvers = list(dict.fromkeys(solver for comparison in comparisons for solver in comparison.traces))
    for panel, comparison in enumerate(comparisons, start=1):
        axes = figure.add_subplot(rows, columns, panel)
        end = max(trace.budget / (trace.dimension + 1) for trace in comparison.runs)
        for solver in comparison.traces:
            costs, style = comparison.costs(solver), solvers.index(solver)
            budgets = sorted({0.0, end, *filter(math.isfinite, costs)})
            shares = [100 * solved_share(costs, budget) for budget in budgets]
            dashes = ("-", "--", ":")[style // 10 % 3]
            axes.step(budgets, shares, where="post", label=solver, color=f"C{style % 10}", linestyle=dashes)
        axes.set(title=comparison.title, xlabel="evaluations / (n + 1)", ylabel="runs solved (%)")
        axes.set(xlim=(0, end), ylim=(0, 100))
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)
