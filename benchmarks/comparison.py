"""Stored traces, gathered and scored for a table or a plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from benchmarks.baseline import baselines
from benchmarks.profiles import best_values, comparable_groups, cost_to_solve, solved_share, target
from benchmarks.suites import Suite
from benchmarks.trace import Trace, stored_traces


@dataclass(frozen=True)
class Comparison:
    """Solvers on the same runs of one suite, with the value at which each problem counts as solved."""

    suite: Suite
    tau: float
    traces: Mapping[str, Sequence[Trace]]
    targets: Mapping[str, float]
    ranges: Mapping[str, tuple[float, float]]  # f* and f0 of each problem

    @property
    def runs(self) -> Sequence[Trace]:
        """The traces of one solver, whose problems, seeds and budgets all the others share."""
        return next(iter(self.traces.values()))

    @property
    def problems(self) -> list[str]:
        """The problems that were run, in the suite's order."""
        present = {trace.problem for traces in self.traces.values() for trace in traces}
        return [name for name in self.suite.names if name in present]

    @property
    def title(self) -> str:
        """What is compared."""
        return f"{self.suite.name}: {len(self.runs)} runs on {len(self.problems)} problems, τ = {self.tau:g}"

    def costs(self, solver: str, problem: str | None = None) -> list[float]:
        """List what each run of a solver took to be solved, in units of n + 1 evaluations."""
        traces = (trace for trace in self.traces[solver] if problem in (None, trace.problem))
        return [cost_to_solve(trace, self.targets[trace.problem]) for trace in traces]

    def shares_by_seed(self, solver: str, budget: float) -> list[float]:
        """List the share of problems that each seed solved within a budget."""
        runs = list(zip(self.traces[solver], self.costs(solver), strict=True))
        seeds = {trace.seed for trace, _ in runs}
        return [solved_share([cost for trace, cost in runs if trace.seed == seed], budget) for seed in seeds]

    def distances(self, solver: str, problem: str) -> list[float]:
        """List how far above f* each run ended, as a share of |f*|."""
        least = self.ranges[problem][0]
        return [(trace.best - least) / (abs(least) or 1) for trace in self.traces[solver] if trace.problem == problem]


def compare(
    suite: Suite,
    tau: float,
    tags: Sequence[str],
    solvers: Sequence[str] | None,
    keep: Callable[[str, int], bool],
    *,
    together: bool = False,
) -> list[Comparison]:
    """Score the peers and our runs under the given tags, on the problems and seeds to keep.

    f* is the committed one. A problem that has none yet is scored by the best of these runs. Unless ``together``,
    solvers are grouped by the runs that they share.
    """
    stored = {
        (tag, solver): {run: trace for run, trace in traces.items() if not trace.cap}
        for tag in (None, *tags)
        for solver, traces in stored_traces(suite.name, tag).items()
    }
    best = best_values(trace for traces in stored.values() for trace in traces.values())
    ranges = {
        name: (best[name] if base.least is None else base.least, base.f0)
        for name, base in baselines(suite).items()
        if name in best and name in suite.names
    }
    targets = {name: target(f0, least, tau) for name, (least, f0) in ranges.items()}
    shown = {
        f"{tag}/{solver}" if tag and len(tags) > 1 else solver: {
            run: trace for run, trace in traces.items() if run[0] in targets and keep(*run)
        }
        for (tag, solver), traces in stored.items()
        if solvers is None or solver in solvers
    }
    shown = {label: traces for label, traces in shown.items() if traces}
    if shown and together:
        return [Comparison(suite, tau, {label: list(runs.values()) for label, runs in shown.items()}, targets, ranges)]
    return [
        Comparison(suite, tau, {label: [shown[label][run] for run in runs] for label in labels}, targets, ranges)
        for runs, labels in comparable_groups(shown)
    ]
