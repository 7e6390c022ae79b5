"""The measured tables of the manual: the runs that each needs, and how it is laid out."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import asynchronous, cli, long_lists, long_runs, means, overhead
from benchmarks.comparison import Comparison, compare
from benchmarks.plot import plot_profiles
from benchmarks.scores import SCORES
from benchmarks.suites import SUITES
from benchmarks.trace import BASELINE, Trace, read_traces, trace_path

DOCS = Path(__file__).parents[1] / "docs"
PAGES = [DOCS / name for name in ("benchmarks.md", "thermal.md", "coating.md")]


@dataclass(frozen=True)
class Runs:
    """The runs of mvmads behind a table: the folder that they are kept in, and how many seeds they have."""

    tag: str
    seeds: int
    broken: dict[str, int] = field(default_factory=dict)

    def compare(self, name: str, solvers: Sequence[str] = ()) -> Comparison:
        """Record what is missing. Set the baseline and the peers beside it, with all the seeds that those have."""
        suite = SUITES[name]
        solvers, own = solvers or suite.solvers, {}
        if self.tag != BASELINE:
            seeds = map(str, range(self.seeds))
            cli.main(["run", name, "--solvers", *solvers, "--seeds", *seeds, "--tag", self.tag, "--processes", "1"])
            own = {solver: self._traces(name, solver, self.tag, self.seeds) for solver in solvers}
        released = {BASELINE: self._traces(name, solvers[0], BASELINE)}
        peers = {peer: self._traces(name, peer, None) for peer in suite.peers}
        (found,) = compare(suite, suite.tau, [self.tag], None, lambda problem, seed: True, together=True)
        return replace(found, traces={label: traces for label, traces in (own | released | peers).items() if traces})

    def _traces(self, suite: str, solver: str, tag: str | None, seeds: float = math.inf) -> list[Trace]:
        stored = read_traces(trace_path(suite, solver, tag)).values()
        traces = [t for t in stored if t.problem in SUITES[suite].names and t.seed < seeds and not t.cap]
        self.broken[f"`{tag if tag == BASELINE else solver}` on {suite}"] = sum(t.status != "ok" for t in traces)
        return traces

    def counted(self, table: str) -> str:
        """Add the number of seeds to a table that does not show it."""
        return f"{table}\n\nSeeds: {self.seeds}."

    def note(self) -> str:
        """Say which runs ended in an error or a crash."""
        broken = ", ".join(f"{count} of {name}" for name, count in self.broken.items() if count)
        return f"Runs that broke off count with what they had evaluated: {broken}." * bool(broken)


def _means(suites: str, chosen: Sequence[str], runs: Runs, solvers: Sequence[str] = ()) -> str:
    return means.table([runs.compare(suite, solvers) for suite in suites.split()], chosen)


def _standard(runs: Runs) -> str:
    comparisons = [runs.compare(suite) for suite in "ABCDG"]
    profiled = [
        replace(each, traces={name: ts for name, ts in each.traces.items() if _is_profiled(each, name)})
        for each in comparisons[:4]
    ]
    if runs.tag != BASELINE:
        plot_profiles(profiled, DOCS / "images" / "profiles.png")
    return means.table(comparisons, _SOLVED)


def _is_profiled(comparison: Comparison, solver: str) -> bool:
    """Leave out a solver that lacks problems, and the baseline, whose traces have too few steps for a curve."""
    return solver != BASELINE and {trace.problem for trace in comparison.traces[solver]} == {*comparison.problems}


def _structure(runs: Runs) -> str:
    comparisons = [runs.compare(suite) for suite in "EF"]
    excess = {
        name: median(each.distances(next(iter(each.traces)), name)) for each in comparisons for name in each.problems
    }
    short = ", ".join(f"`{name}` ({share:.0%})" for name, share in excess.items() if share > 0.01)
    return f"{means.table(comparisons, _SOLVED)} The median run ends over 1% above f\\* on: {short or 'none'}."


def _clock(runs: Runs) -> str:
    return SCORES["time"](runs.compare("clock", ["auto@batch8", "auto@async8", "auto@batch64", "auto@async64"]))


def _thermal(rows: Sequence[str], runs: Runs) -> str:
    from benchmarks import thermal

    return runs.counted(thermal.table(rows, runs.seeds, runs.tag) if rows else thermal.trade_off(runs.seeds, runs.tag))


def _graphs(runs: Runs) -> str:
    from benchmarks import graphs

    return graphs.table(graphs.ROWS, runs.seeds, runs.tag)


def _coating(runs: Runs) -> str:
    from benchmarks import coating

    return runs.counted(coating.table(coating.ROWS, runs.seeds, runs.tag))


def _moves(name: str, runs: Runs) -> str:
    from benchmarks import moves

    return runs.counted(moves.table(name, runs.seeds, runs.tag))


_SOLVED = ("solved at the end", "solved at 25(n+1)")
_THERMAL = ("auto-measured-moves", "auto-builtin-moves", "tpe", "auto-model-moves", "auto-load-light")
_TAIL = ("mean gap", "stalled")
_OVERHEAD = [
    *(("auto", function, 10, 300, True) for function in overhead.FUNCTIONS),
    *(("auto", "rosenbrock", *size, False) for size in ((10, 20_000), (100, 1000))),
    ("mvmads", "rosenbrock", 20, 100_000, False),
]

TABLES: dict[str, tuple[Callable[[Runs], str], int]] = {
    # Each has its usual number of seeds.
    "few": (partial(_means, "few30 few50 few100", (*_TAIL, "own ms")), 30),
    "standard": (_standard, 2),
    "structure": (_structure, 2),
    "sequences": (partial(_means, "sequences declared", ["mean gap"]), 1),
    "goals": (partial(_means, "H100 H", ["missing at the end"]), 2),
    "noise": (partial(_means, "I chance", ["regret", "truth within 2 errors", "feasible in truth"]), 2),
    "cheap-model": (
        partial(_means, "pairs cheap-goals", ["evaluations to solve"], solvers=("auto", "auto@cheap", "auto@negated")),
        1,
    ),
    "combined": (partial(_means, "noisy-goals noisy-cheap", ["missing by true means", "regret"]), 1),
    "clock": (_clock, 1),
    "overhead": (lambda runs: overhead.table(_OVERHEAD), 1),
    "large": (partial(_means, "A20 A40", _SOLVED), 3),
    "workers": (lambda runs: long_runs.workers(), 1),
    "journal": (lambda runs: long_runs.journal(), 1),
    "dask": (lambda runs: asynchronous.dask(), 1),
    "kills": (lambda runs: asynchronous.kills(), 1),
    "thermal": (partial(_thermal, _THERMAL), 10),
    "graphs": (_graphs, 10),
    "long-lists": (lambda runs: long_lists.table(), 1),
    "thermal-front": (partial(_thermal, []), 3),
    "thermal-moves": (partial(_moves, "thermal"), 10),
    "coating": (_coating, 10),
    "coating-moves": (partial(_moves, "coating"), 10),
}
MAIN = list(TABLES)[: list(TABLES).index("large")]
"""The tables to make first. The others take longer, or need an idle machine."""
