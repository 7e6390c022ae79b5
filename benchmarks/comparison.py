"""Stored traces, gathered and scored for a table or a plot."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from benchmarks.baseline import baselines
from benchmarks.profiles import best_values, comparable_groups, cost_to_solve, target
from benchmarks.suites import Suite
from benchmarks.trace import PEER_TRACES, RESULTS, Trace, read_traces


@dataclass(frozen=True)
class Comparison:
    """Solvers on the same runs of one suite, with the value at which each problem counts as solved."""

    suite: Suite
    tau: float
    traces: Mapping[str, Sequence[Trace]]
    targets: Mapping[str, float]

    @property
    def runs(self) -> Sequence[Trace]:
        """The traces of one solver, whose problems, seeds and budgets all the others share."""
        return next(iter(self.traces.values()))

    @property
    def title(self) -> str:
        """What is compared."""
        problems = len({trace.problem for trace in self.runs})
        return f"{self.suite.name}: {len(self.runs)} runs on {problems} problems, τ = {self.tau:g}"

    def costs(self, solver: str, problem: str | None = None) -> list[float]:
        """List what each run of a solver took to be solved, in units of n + 1 evaluations."""
        traces = (trace for trace in self.traces[solver] if problem in (None, trace.problem))
        return [cost_to_solve(trace, self.targets[trace.problem]) for trace in traces]


def compare(
    suite: Suite, tau: float, tags: Sequence[str], solvers: Sequence[str] | None, keep: Callable[[str, int], bool]
) -> list[Comparison]:
    """Score the peers and our runs under the given tags, on the problems and seeds to keep.

    f* is the best value in any stored run, shown or not, so that all tables of a suite share it. On a tuning suite,
    a known optimum takes its place.
    """
    files = [(None, path) for path in sorted(PEER_TRACES.glob(f"{suite.name}/*.jsonl"))]
    files += [(path.parts[-3], path) for path in sorted(RESULTS.glob(f"*/{suite.name}/*.jsonl"))]
    stored = {(tag, path.stem): read_traces(path) for tag, path in files}
    best = best_values(trace for traces in stored.values() for trace in traces.values())
    targets = {
        name: target(base.f0, base.optimum if suite.is_for_tuning and base.optimum is not None else best[name], tau)
        for name, base in baselines(suite).items()
        if name in best and name in suite.names
    }
    shown = {
        f"{tag}/{solver}" if tag and len(tags) > 1 else solver: {
            run: trace for run, trace in traces.items() if run[0] in targets and keep(*run)
        }
        for (tag, solver), traces in stored.items()
        if tag in (None, *tags) and (solvers is None or solver in solvers)
    }
    return [
        Comparison(suite, tau, {label: [shown[label][run] for run in runs] for label in labels}, targets)
        for runs, labels in comparable_groups({label: traces for label, traces in shown.items() if traces})
    ]
