"""Data profiles (Moré and Wild, 2009): the share of runs solved within a budget."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence

from benchmarks.trace import Trace

Run = tuple[str, int]
"""A problem's name and a seed."""


def target(f0: float, best: float, tau: float) -> float:
    """Return f* + τ(f0 - f*), at or below which a run is solved. If no run has beaten f0, that is f* itself."""
    return best + tau * max(f0 - best, 0.0) if math.isfinite(best) else -math.inf


def best_values(traces: Iterable[Trace]) -> dict[str, float]:
    """Return the best feasible value of each problem over all solvers and seeds."""
    best: dict[str, float] = {}
    for trace in traces:
        best[trace.problem] = min(best.get(trace.problem, math.inf), trace.best)
    return best


def cost_to_solve(trace: Trace, level: float) -> float:
    """Return the evaluations that a run took to reach a level, in units of n + 1, or infinity if it never did."""
    return trace.evaluations_to(level) / (trace.dimension + 1)


def rounds_to_solve(trace: Trace, level: float) -> float:
    """Return the batches that a run took to reach a level. Without batches, each evaluation is one."""
    rounds = trace.improvement_rounds or [count for count, _ in trace.improvements]
    return next((used for used, (_, value) in zip(rounds, trace.improvements, strict=True) if value <= level), math.inf)


def solved_share(costs: Sequence[float], budget: float) -> float:
    """Return the share of runs that were solved within a budget, which is in units of n + 1."""
    return sum(math.isfinite(cost) and cost <= budget for cost in costs) / len(costs)


def comparable_groups(runs: Mapping[str, Collection[Run]]) -> list[tuple[list[Run], list[str]]]:
    """List sets of runs, largest first, each with the solvers that have all of them.

    Shares compare only over the same runs, and a solver may lack some: TPE cannot run a problem without bounds.
    """
    coverages = [frozenset(covered) for covered in runs.values()]
    shared = [frozenset.intersection(*coverages)] if coverages else []
    return [
        (sorted(group), [solver for solver, covered in zip(runs, coverages, strict=True) if group <= covered])
        for group in sorted(dict.fromkeys(coverages + shared), key=len, reverse=True)
        if group
    ]
