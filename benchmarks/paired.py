"""Run the checkout, and say how it differs from the baseline or from other runs on the same problems and seeds.

It resumes. The exit status is 1 if a run broke off or a measure is worse beyond noise.
"""

from __future__ import annotations

import argparse
import sys
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

from benchmarks import runner
from benchmarks.baseline import baselines, lower_values
from benchmarks.measures import BEYOND_NOISE, CAPS, Measure, measures, p_value
from benchmarks.solvers import PEERS, find_solver
from benchmarks.suites import SUITES, Suite
from benchmarks.table import markdown
from benchmarks.trace import BASELINE, Trace, read_traces, source_digest, stored_traces, trace_path

_SUSPECT = 0.05


@dataclass(frozen=True)
class Pairs:
    """Two lists of traces, with the same problem and seed at each place."""

    old: Sequence[Trace]
    new: Sequence[Trace]

    def split(self, key: Callable[[Trace], object]) -> dict[object, Pairs]:
        """Group the pairs by something about a run."""
        groups = defaultdict(list)
        for pair in zip(self.old, self.new, strict=True):
            groups[key(pair[0])].append(pair)
        return {name: Pairs(*zip(*group, strict=True)) for name, group in groups.items()}

    def verdict(self, measure: Measure) -> tuple[float, str]:
        """Return the p-value of the difference, and a word for it unless it is noise."""
        differences = measure.values(self.new) - measure.values(self.old)
        p, word = p_value(differences), "better" if (differences.sum() > 0) == measure.higher_is_better else "worse"
        return p, word.upper() if p < BEYOND_NOISE else f"{word}?" if p < _SUSPECT else ""

    def row(self, title: str, measure: Measure, worst_of: Callable[[Trace], object]) -> list[str]:
        """Lay out each side's mean, with its worst group's in parentheses, and the verdict."""
        groups, cells = self.split(worst_of).values(), []
        for side in ("old", "new"):
            means = [measure.values(getattr(group, side)).mean() for group in groups]
            mean, worst = measure.values(getattr(self, side)).mean(), (min if measure.higher_is_better else max)(means)
            cells.append(f"{measure.shown(mean)} ({measure.shown(worst)})")
        p, word = self.verdict(measure)
        return [title, *cells, f"{p:.3f}", word]


def milliseconds(traces: Sequence[Trace]) -> float:
    """Return the solver's own CPU time for an evaluation."""
    return 1000 * sum(trace.seconds for trace in traces) / max(sum(trace.evaluations for trace in traces), 1)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks compare", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES))
    add("--tag", help="the folder for the checkout's runs (default: a digest of its source)")
    add("--against", default=BASELINE, metavar="TAG[:SOLVER]", help="':auto' is auto in this checkout, ':gp' a peer")
    add("--solvers", nargs="+", help="default: the suite's usual ones. Each is held against the solver of its name.")
    add("--problems", nargs="+", default=["*"], help="names or patterns, among those that the other side has")
    add("--seeds", type=int, default=10, metavar="N", help="the seeds below N (default: 10)")
    add("--cap", type=int, choices=CAPS, default=0, help="stop each run after CAP(n+1) evaluations of its budget")
    add("--jobs", type=int, default=1, help="runs at a time (default: 1)")
    add("--by-problem", action="store_true", help="also a row for each problem")
    add("--no-run", action="store_true", help="only compare what is recorded")
    return parser


def main(argv: Sequence[str]) -> int:
    """Record what is missing, and print a table for each suite and solver."""
    parser = _parser()
    options = parser.parse_args(argv)
    if min(options.jobs, options.seeds) < 1:
        parser.error("--jobs and --seeds must be at least 1.")
    options.tag = options.tag or source_digest()
    try:
        losses = [
            f"{suite.name} {solver}: {loss}"
            for suite in map(SUITES.get, options.suites)
            for solver in options.solvers or suite.solvers
            for loss in _compare(suite, solver, options)
        ]
    except (ValueError, ModuleNotFoundError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130
    print(
        f"The runs are under the tag {options.tag}.", *losses or [f"Nothing is worse at p < {BEYOND_NOISE}."], sep="\n"
    )
    return int(bool(losses))


def _pairs(suite: Suite, solver: str, other_tag: str, other: str, options: argparse.Namespace) -> Pairs:
    """Record the checkout's side of the runs that the other side has, or both sides if both are the checkout."""

    def read(name: str, tag: str) -> dict[tuple[str, int], Trace]:
        return {
            run: trace
            for run, trace in read_traces(trace_path(suite.name, name, None if name in PEERS else tag)).items()
            if is_selected(*run) and trace.covers(suite.cap(trace.dimension, options.cap))
        }

    def is_selected(problem: str, seed: int) -> bool:
        matches = any(fnmatchcase(problem, pattern) for pattern in options.problems)
        return matches and problem in suite.names and seed < options.seeds

    wanted, names = set(read(other, other_tag)), [solver]
    if other_tag == options.tag and other not in PEERS:
        usual = {name for runs in stored_traces(suite.name, BASELINE).values() for name, _ in runs}
        problems = usual if usual and options.problems == ["*"] else suite.names
        wanted = {(name, seed) for name in problems for seed in range(options.seeds) if is_selected(name, seed)}
        names = list(dict.fromkeys([solver, other]))
    wanted -= set.intersection(*(set(read(name, options.tag)) for name in names))
    if wanted and not options.no_run:
        problems = [(suite, suite.build(name)) for name in sorted({name for name, _ in wanted})]
        seeds, solvers = sorted({seed for _, seed in wanted}), [find_solver(name) for name in names]
        jobs = runner.plan(problems, solvers, seeds, options.tag, fresh=False, cap=options.cap)
        for _, trace in runner.run([job for job in jobs if (job.problem.name, job.seed) in wanted], options.jobs):
            if trace.status != "ok":
                print(f"{suite.name} {trace.problem} seed {trace.seed}: {trace.status}", file=sys.stderr)
    old, new = read(other, other_tag), read(solver, options.tag)
    runs = sorted(old.keys() & new, key=lambda run: (suite.names.index(run[0]), run[1]))
    return Pairs([old[run] for run in runs], [new[run] for run in runs])


def _compare(suite: Suite, solver: str, options: argparse.Namespace) -> Iterator[str]:
    """Print one table, and yield what is worse."""
    other_tag, _, other = options.against.partition(":")
    if not other and other_tag == BASELINE and solver in suite.solvers:
        other = solver if trace_path(suite.name, solver, BASELINE).exists() else suite.solvers[0]
    other_tag, other = other_tag or options.tag, other or solver
    label = other if other in PEERS else f"{other_tag}:{other}"
    pairs, known = _pairs(suite, solver, other_tag, other, options), baselines(suite)
    if not pairs.new:
        yield f"no run has a partner in {label}"
        return
    if lacking := {trace.problem for trace in pairs.new if known[trace.problem].least is None}:
        raise ValueError(f"{min(lacking)} has no f* yet. Run: best {suite.name} --tag {options.tag} --update")
    chosen = measures(suite, known, options.cap)
    rows = [[f"{suite.name}, {len(pairs.new)} pairs: all (worst seed)", label, solver, "p", ""]]
    rows += [pairs.row(measure.name, measure, lambda trace: trace.seed) for measure in chosen]
    yield from [f"{row[0]} is worse, p = {row[3]}" for row in rows if row[4] == "WORSE"]
    whole = " (whole runs in the baseline)" * bool(options.cap)
    rows.append([f"own CPU ms{whole}", *(f"{milliseconds(side):.2f}" for side in (pairs.old, pairs.new)), "", ""])
    if any(broken := [sum(trace.status != "ok" for trace in side) for side in (pairs.old, pairs.new)]):
        rows.append(["broke off", *map(str, broken), "", ""])
        yield from [f"{broken[1]} runs broke off"] * bool(broken[1])
    groups = pairs.split(lambda trace: suite.family(trace.problem)) if suite.family else {}
    groups |= pairs.split(lambda trace: trace.problem) if options.by_problem else {}
    rows += [group.row(f"{name}: {chosen[0].name}", chosen[0], lambda t: t.seed) for name, group in groups.items()]
    print(markdown(rows), flush=True)
    for name, value in lower_values(suite, pairs.new).items():
        print(f"A run on {name} has {value:.9g}, below f* = {known[name].least:.9g}. See the command best.")
    print()
