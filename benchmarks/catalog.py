"""The measured tables of the manual: the runs that each needs, and how it is laid out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from benchmarks import asynchronous, cli, front_time, long_runs, overhead, table
from benchmarks.comparison import Comparison, compare
from benchmarks.plot import plot_profiles
from benchmarks.profiles import solved_share
from benchmarks.scores import SCORES
from benchmarks.suites import SUITES

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS / name for name in ("benchmarks.md", "thermal.md", "coating.md")]


@dataclass(frozen=True)
class Runs:
    """The runs of mvmads behind a table: the folder that they are kept in, and how many seeds they have."""

    tag: str
    seeds: int
    broken: dict[str, int] = field(default_factory=dict)

    def compare(self, suite: str, solvers: Sequence[str], tau: float = 1e-3, *, peers: bool = True) -> Comparison:
        """Record what is missing, and gather it beside the peers' runs with all the seeds that those have."""
        seeds = map(str, range(self.seeds))
        cli.main(["run", suite, "--solvers", *solvers, "--seeds", *seeds, "--tag", self.tag, "--processes", "1"])
        names = [*solvers, *(SUITES[suite].peers if peers else ())]
        (found,) = compare(SUITES[suite], tau, [self.tag], names, lambda problem, seed: True, together=True)
        kept = {
            name: [trace for trace in found.traces[name] if name not in solvers or trace.seed < self.seeds]
            for name in names
            if name in found.traces
        }
        for name, traces in kept.items():
            self.broken[f"`{name}` on {suite}"] = sum(trace.status != "ok" for trace in traces)
        return replace(found, traces=kept)

    def note(self) -> str:
        """Say how many seeds there were, and which runs ended in an error or a crash."""
        broken = ", ".join(f"{count} of {name}" for name, count in self.broken.items() if count)
        caveat = f" Runs that broke off count with what they had evaluated: {broken}."
        return f"mvmads ran with {self.seeds} seed{'s' * (self.seeds > 1)}.{caveat * bool(broken)}"


def _share_rows(title: str, comparison: Comparison) -> list[list[str]]:
    """Return a row for each solver. One that lacks some problems is followed by ``auto`` on those that it has."""

    def row(label: str, solver: str, problems: set[str]) -> list[str]:
        part = replace(comparison, traces={solver: [t for t in comparison.traces[solver] if t.problem in problems]})
        shares = (
            f"{100 * solved_share(part.costs(solver), mark):.0f} ({100 * min(part.shares_by_seed(solver, mark)):.0f})"
            for mark in comparison.suite.marks
        )
        return [f"{title}: {label}", str(len(problems)), str(len({trace.seed for trace in part.runs})), *shares]

    rows = []
    for solver, traces in comparison.traces.items():
        problems = {trace.problem for trace in traces}
        rows.append(row(solver, solver, problems))
        if len(problems) < len(comparison.problems):
            rows.append(row("auto on the same", "auto", problems))
    return rows


def _peer_wins(comparison: Comparison) -> str:
    """Name the problems on which some peer has solved a larger share of its runs than ``auto`` by the end."""

    def share(solver: str, problem: str) -> float:
        return solved_share(comparison.costs(solver, problem) or [math.inf], math.inf)

    peers = comparison.traces.keys() & comparison.suite.peers
    lost = [
        f"`{name}`" for name in comparison.problems if any(share(peer, name) > share("auto", name) for peer in peers)
    ]
    return f"- Problems of {comparison.suite.name} that a peer solves more often: {', '.join(lost) or 'none'}."


def _shares(comparisons: Sequence[Comparison], *, with_tau: bool = False) -> str:
    rows = [["% solved: all runs (worst seed)", "Problems", "Seeds", "After 25(n+1)", "At the end"]]
    for each in comparisons:
        rows += _share_rows(each.suite.name + f", τ = {each.tau:g}" * with_tau, each)
    return table.markdown(rows) + "\n\n" + "\n".join(_peer_wins(each) for each in comparisons if each.tau == 1e-3)


def _standard(runs: Runs) -> str:
    comparisons = [runs.compare(suite, ["auto"]) for suite in "ABCD"]
    whole = [
        replace(each, traces={name: ts for name, ts in each.traces.items() if (each.suite.name, name) != ("D", "tpe")})
        for each in comparisons
    ]
    plot_profiles(whole, DOCS / "images" / "profiles.png")
    return _shares(comparisons)


def _large(runs: Runs) -> str:
    return _shares([runs.compare(s, ["auto"], tau) for s in ("A20", "A40") for tau in (1e-1, 1e-3)], with_tau=True)


def _detailed(suite: str, solvers: Sequence[str], runs: Runs) -> str:
    comparison = runs.compare(suite, solvers)
    return f"{_shares([comparison])}\n\n{table.distances(comparison)}"


def _scored(suite: str, solvers: Sequence[str], runs: Runs) -> str:
    return SCORES[SUITES[suite].score](runs.compare(suite, solvers))


def _variants(suites: str, solvers: Sequence[str], runs: Runs) -> str:
    comparisons = [runs.compare(suite, ["auto", *solvers], peers=False) for suite in suites]
    rows = [
        ["% solved after 25(n+1) / 100(n+1)", *(f"{each.suite.name}, {len(each.runs)} runs" for each in comparisons)]
    ]
    for solver in ["auto", *solvers]:
        shares = ([100 * solved_share(each.costs(solver), at) for at in each.suite.marks] for each in comparisons)
        rows.append([solver, *("{:.0f} / {:.0f}".format(*pair) for pair in shares)])
    return table.markdown(rows)


def _pieces(runs: Runs) -> str:
    import mvmads as mv

    searches = [f"no-{name}" for name in mv.Method.named("auto").searches]
    others = ["no-restarts", "no-extended-poll", "extreme-barrier", "model-ordering"]
    return _variants("ACG", [*searches, *others], runs)


def _thermal(rows: Sequence[str], runs: Runs) -> str:
    from benchmarks import thermal

    return thermal.table(rows, runs.seeds, runs.tag) if rows else thermal.trade_off(runs.seeds, runs.tag)


def _coating(runs: Runs) -> str:
    from benchmarks import coating

    return coating.table(coating.ROWS, runs.seeds, runs.tag)


def _moves(name: str, runs: Runs) -> str:
    from benchmarks import moves

    return moves.table(name, runs.seeds, runs.tag)


_BESIDE_NOMAD = [("auto", function, n, 300, True) for function in overhead.FUNCTIONS for n in (5, 10)]
_LONG_RUNS = [
    *(("auto", "rosenbrock", *size, False) for size in ((10, 2000), (10, 20_000), (100, 1000))),
    *(("mvmads", "rosenbrock", *size) for size in ((10, 500, True), (20, 10_000, False), (20, 100_000, False))),
]
_CLOCKED = [f"auto@{mode}{workers}" for workers in (8, 64) for mode in ("batch", "async")]

TABLES: dict[str, tuple[Callable[[Runs], str], int]] = {
    # Each has its usual number of seeds.
    "standard": (_standard, 3),
    "large": (_large, 3),
    "lists": (partial(_detailed, "E", ["auto", "auto@undeclared"]), 3),
    "rules": (partial(_detailed, "F", ["auto"]), 3),
    "smooth": (lambda runs: table.evaluations(runs.compare("smooth", ["auto"])), 3),
    "simulators": (partial(_detailed, "G", ["auto"]), 3),
    "goals": (partial(_scored, "H", ["auto"]), 3),
    "goals-time": (lambda runs: front_time.table(), 1),
    "noise": (partial(_scored, "I", ["noisy", "auto"]), 3),
    "cheap-model": (partial(_scored, "pairs", ["auto", "auto@cheap", "auto@negated", "auto@random", "noisy"]), 2),
    "clock": (partial(_scored, "clock", _CLOCKED), 2),
    "workers": (lambda runs: long_runs.workers(), 1),
    "journal": (lambda runs: long_runs.journal(), 1),
    "dask": (lambda runs: asynchronous.dask(), 1),
    "kills": (lambda runs: asynchronous.kills(), 1),
    "thermal": (partial(_thermal, ["auto", "auto-builtin-moves", "tpe", "auto-load-light"]), 10),
    "thermal-others": (partial(_thermal, ["mvmads", "auto-3-intercepts", "auto-load"]), 3),
    "thermal-front": (partial(_thermal, []), 3),
    "thermal-moves": (partial(_moves, "thermal"), 10),
    "coating": (_coating, 10),
    "coating-moves": (partial(_moves, "coating"), 10),
    "pieces": (_pieces, 3),
    "units": (
        partial(_variants, "CG", [f"auto@{each}" for each in ("shifted", "scaled", "uneven", "relabeled", "batch8")]),
        3,
    ),
    "overhead": (lambda runs: overhead.table(_BESIDE_NOMAD), 1),
    "long-runs": (lambda runs: overhead.table(_LONG_RUNS), 1),
}
