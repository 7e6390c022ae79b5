"""Tables for what a share of solved runs does not measure: fronts, noise, a cheap model, and time on a clock."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean, geometric_mean, median

from benchmarks.comparison import Comparison
from benchmarks.profiles import Run, solved_share
from benchmarks.table import markdown, spread
from benchmarks.trace import Trace

_CHECKPOINTS = (100, 500)
_FLOOR = 1e-4  # Smaller regrets and missing shares count as this, so that ratios and geometric means stay finite.

Scores = dict[str, dict[str, list[float]]]
"""The score of each seed, by problem and then by solver."""


def _scores(comparison: Comparison, score: Callable[[Trace], float]) -> Scores:
    return {
        name: {solver: [score(t) for t in traces if t.problem == name] for solver, traces in comparison.traces.items()}
        for name in comparison.problems
    }


def _rows(heading: str, scores: Scores, form: str) -> list[list[str]]:
    """Lay out the median and the worst seed on each problem, below the number of seeds that each solver has."""
    solvers = next(iter(scores.values()))
    return [
        [heading, *solvers],
        ["Seeds", *(str(max(len(row[solver]) for row in scores.values())) for solver in solvers)],
        *([name, *(spread(each, form) for each in row.values())] for name, row in scores.items()),
    ]


def _against_peers(
    title: str, comparison: Comparison, rows: Sequence[dict[str, list[float]]], average: Callable[[list[float]], float]
) -> list[str]:
    """Average each solver's median over that of the best peer on each problem. With no peers, average the medians."""
    ratios: dict[str, list[float]] = {solver: [] for solver in comparison.traces}
    has_peers = bool(ratios.keys() & comparison.suite.peers)
    for row in rows:
        medians = {solver: max(median(values), _FLOOR) for solver, values in row.items() if values}
        best = min((value for solver, value in medians.items() if solver in comparison.suite.peers), default=1)
        for solver, value in medians.items():
            ratios[solver].append(value / best)
    cells = (f"{average(each):.3g}" if each else "" for each in ratios.values())
    return [title + " of the ratios to the best peer" * has_peers, *cells]


def hypervolume(comparison: Comparison) -> str:
    """Tabulate the percentage of the hypervolume that is missing at each checkpoint."""
    tables = []
    for count in (count for count in _CHECKPOINTS if count <= comparison.runs[0].budget):
        scores = _scores(comparison, lambda trace, count=count: 100 * min(trace.best_after(count), 1))
        rows = _rows(f"% missing after {count}: median (worst)", scores, ".2f")
        for title, average in (("Median", median), ("Geometric mean", geometric_mean)):
            rows.append(_against_peers(title, comparison, list(scores.values()), average))
        tables.append(markdown(rows))
    return "\n\n".join(tables)


def regret(comparison: Comparison) -> str:
    """Tabulate how far the recommended design's true value is above the optimum, and how honest its estimate is."""
    scores = _scores(comparison, lambda trace: trace.best - comparison.ranges[trace.problem][0])
    rows = _rows("True regret: median (worst)", scores, ".3f")
    is_mixed = {name: any(v.kind != "real" for v in comparison.suite.build(name).variables) for name in scores}
    for kind in ("Continuous", "Mixed"):
        chosen = [row for name, row in scores.items() if is_mixed[name] == (kind == "Mixed")]
        rows.append(_against_peers(f"{kind}: geometric mean", comparison, chosen, geometric_mean))
    bias, covered = ["Mean error of the reported value, in deviations"], ["Truth within two standard errors"]
    for traces in comparison.traces.values():
        runs = [(trace.estimate[0] - trace.best, *trace.estimate[1:]) for trace in traces if trace.estimate]
        bias.append(f"{fmean(miss / deviation for miss, _, deviation in runs):+.2f}")
        has_errors = any(error for _, error, _ in runs)
        covered.append(f"{fmean(abs(miss) <= 2 * error for miss, error, _ in runs):.0%}" if has_errors else "")
    return markdown([*rows, bias, covered])


def _by_run(comparison: Comparison, score: Callable[[Trace], float]) -> dict[str, dict[Run, float]]:
    return {solver: {(t.problem, t.seed): score(t) for t in traces} for solver, traces in comparison.traces.items()}


def _median_ratio(own: Mapping[Run, float], other: Mapping[Run, float]) -> str:
    """Show the median ratio of two solvers' costs, on the runs that both have and either solved."""
    ratios = [own[run] / other[run] for run in own.keys() & other if min(own[run], other[run]) < math.inf]
    return f"{median(ratios):.2f}" if ratios and median(ratios) < math.inf else "–"


def savings(comparison: Comparison) -> str:
    """Tabulate the evaluations that solve a run, and their ratio to those of plain ``auto``."""

    def cost(trace: Trace) -> float:
        return trace.evaluations_to(comparison.targets[trace.problem])

    costs = _by_run(comparison, cost)
    rows = _rows("Evaluations to solve: median (worst)", _scores(comparison, cost), ",.0f")
    rows += [["Runs solved", *(f"{solved_share([*each.values()], math.inf):.0%}" for each in costs.values())]]
    if "auto" in costs:
        rows += [["Median ratio to auto", *(_median_ratio(each, costs["auto"]) for each in costs.values())]]
    return markdown(rows)


def time(comparison: Comparison) -> str:
    """Tabulate the solvers that ran on the simulated clock, whose unit is the median time of an evaluation."""

    def time_to_solve(trace: Trace) -> float:
        timed = zip(trace.improvement_times, trace.improvements, strict=False)
        return next((when for when, (_, value) in timed if value <= comparison.targets[trace.problem]), math.inf)

    times = _by_run(comparison, time_to_solve)
    rows = [["Solver", "Runs", "Busy: mean (least)", "Solved (worst seed)", "Median time", "Ratio to batches"]]
    for solver, own in times.items():
        if any(busy := [trace.busy for trace in comparison.traces[solver]]):
            worst, middle = min(comparison.shares_by_seed(solver, math.inf)), median(own.values())
            in_batches = times.get("auto@batch" + solver.partition("@async")[2])
            cells = [
                f"{fmean(busy):.0%} ({min(busy):.0%})",
                f"{solved_share([*own.values()], math.inf):.0%} ({worst:.0%})",
                f"{middle:.1f}" if middle < math.inf else "–",
                _median_ratio(own, in_batches) if in_batches else "",
            ]
            rows.append([solver, str(len(own)), *cells])
    return markdown(rows)


SCORES = {score.__name__: score for score in (hypervolume, regret, savings, time)}
