"""Run the benchmarks, and report their data profiles."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import product
from pathlib import Path

from benchmarks import best, freeze, means, paired, presets, runner, table
from benchmarks.comparison import Comparison, compare
from benchmarks.plot import plot_profiles
from benchmarks.scores import SCORES
from benchmarks.solvers import PEERS, find_solver
from benchmarks.solvers.variants import PRESENTATIONS, VARIANTS
from benchmarks.suites import SUITES, Suite

COMMANDS = {"compare": paired, "presets": presets, "best": best, "freeze": freeze}  # Each has its own parser.
_DEFAULT_TAG = "current"
_MEANS = ("tail", "true-front")
_BY_PROBLEM = ("hypervolume", "regret", *_MEANS)  # These scores take whatever seeds a solver has on a problem.


def main(argv: Sequence[str] | None = None) -> int:
    """Carry out a command, and return the exit status."""
    argv = sys.argv[1:] if argv is None else argv
    if argv and argv[0] in COMMANDS:
        return COMMANDS[argv[0]].main(argv[1:])
    parser = _parser()
    arguments = parser.parse_args(argv)
    try:
        return arguments.command(arguments)
    except (ValueError, ModuleNotFoundError) as error:
        parser.error(str(error))
    except KeyboardInterrupt:
        return 130


def _parser() -> argparse.ArgumentParser:
    selection = argparse.ArgumentParser(add_help=False)
    selection.add_argument("suites", nargs="+", choices=SUITES, metavar="SUITE", help=", ".join(SUITES))
    selection.add_argument("--solvers", nargs="+", help="'peers' for the suite's; see the list command")
    selection.add_argument("--problems", nargs="+", default=["*"], help="names or patterns, such as 'f0*-d05-*'")
    selection.add_argument("--seeds", nargs="+", type=int, help="default: 0 1 2 to run, and all to report")
    scoring = argparse.ArgumentParser(add_help=False)
    scoring.add_argument("--tag", nargs="+", default=[_DEFAULT_TAG], help="our results to show beside the peers")
    scoring.add_argument(
        "--tau", nargs="+", type=float, default=[None], help="tolerances (default: the suite's, mostly 1e-3)"
    )

    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    commands = parser.add_subparsers(required=True)
    commands.add_parser("list", help="list the suites and solvers").set_defaults(command=_list)
    commands.add_parser("page", help="bring the tables of docs/benchmarks.md up to date")  # It has its own parser.
    for name, module in COMMANDS.items():
        commands.add_parser(name, help=module.__doc__.splitlines()[0])

    run = commands.add_parser("run", parents=[selection], help="record the missing runs (default solver: auto)")
    run.add_argument("--tag", default=_DEFAULT_TAG, help="the folder for our results")
    run.add_argument("--fresh", action="store_true", help="discard the selected runs first")
    run.add_argument("--processes", type=int, default=2, help="runs at a time (default: 2)")
    run.add_argument("--verbose", action="store_true", help="print a line for each run")
    run.set_defaults(command=_run)

    shares = commands.add_parser("table", parents=[selection, scoring], help="print solved shares")
    shares.add_argument("--at", nargs="+", type=float, help="budgets in units of n+1, or inf (default: the suite's)")
    shares.add_argument(
        "--by-problem", action="store_true", help="also each problem's solved seeds, final values and costs"
    )
    shares.add_argument("--score", choices=SCORES, help="another table in place of the suite's")
    shares.set_defaults(command=_table)

    plot = commands.add_parser("plot", parents=[selection, scoring], help="draw data profiles")
    plot.add_argument("-o", "--output", type=Path, required=True, help="a .png, .svg or .pdf file")
    plot.set_defaults(command=_plot)
    return parser


def _solver_names(arguments: argparse.Namespace, suite: Suite) -> list[str]:
    names = (name for word in arguments.solvers or () for name in (suite.peers if word == "peers" else [word]))
    return list(dict.fromkeys(names))


def _is_selected(arguments: argparse.Namespace, problem: str) -> bool:
    return any(fnmatchcase(problem, pattern) for pattern in arguments.problems)


def _list(arguments: argparse.Namespace) -> int:
    for suite in SUITES.values():
        print(f"{suite.name:12} {len(suite.names):3} problems: {suite.description}")
    print("\nPeers:", *PEERS)
    print("mvmads:", *VARIANTS, "no-SEARCH, or the name of any method")
    print("Suffixes for mvmads:", *(f"@{name}" for name in PRESENTATIONS))
    return 0


def _run(arguments: argparse.Namespace) -> int:
    if arguments.processes < 1:
        raise ValueError("--processes must be at least 1.")
    suites = [SUITES[name] for name in dict.fromkeys(arguments.suites)]
    problems = [(suite, suite.build(name)) for suite in suites for name in suite.names if _is_selected(arguments, name)]
    if not problems:
        raise ValueError(f"No problem matches {' or '.join(arguments.problems)}.")
    jobs = []
    for suite in suites:
        solvers = [find_solver(name) for name in _solver_names(arguments, suite) or ["auto"]]
        own = [pair for pair in problems if pair[0] is suite]
        jobs += runner.plan(own, solvers, arguments.seeds or [0, 1, 2], arguments.tag, fresh=arguments.fresh)
    jobs.sort(key=lambda job: job.seed)
    has_our_run_broken = False
    for count, (job, trace) in enumerate(runner.run(jobs, arguments.processes), start=1):
        has_our_run_broken |= trace.status != "ok" and not job.solver.is_peer
        if arguments.verbose or trace.status != "ok":
            print(
                f"{count}/{len(jobs)} {job.suite.name} {trace.problem} {job.solver.name} seed {trace.seed}: "
                f"{trace.best:.8g} in {trace.evaluations} evaluations and {trace.seconds:.1f} s, {trace.status}",
                file=sys.stderr,
            )
    print(f"Recorded {len(jobs)} runs.", file=sys.stderr)
    return int(has_our_run_broken)


def _comparisons(arguments: argparse.Namespace) -> list[Comparison]:
    def keep(problem: str, seed: int) -> bool:
        return _is_selected(arguments, problem) and (arguments.seeds is None or seed in arguments.seeds)

    comparisons = []
    for suite, tau in product(map(SUITES.get, arguments.suites), arguments.tau):
        solvers = _solver_names(arguments, suite) or None
        comparisons += compare(
            suite, tau or suite.tau, arguments.tag, solvers, keep, together=suite.score in _BY_PROBLEM
        )
    if not comparisons:
        raise ValueError("No stored run matches. Record some with the run command.")
    return comparisons


def _table(arguments: argparse.Namespace) -> int:
    for comparison in _comparisons(arguments):
        if not arguments.score and comparison.suite.score in _MEANS:
            print(means.table([comparison]), end="\n\n")
            continue
        if score := arguments.score or (comparison.suite.score in SCORES and comparison.suite.score):
            print(f"{comparison.suite.name}:", SCORES[score](comparison), sep="\n\n", end="\n\n")
            continue
        budgets = arguments.at or comparison.suite.marks
        print(
            comparison.title,
            table.summary(comparison, budgets),
            *table.batching(comparison),
            sep="\n\n",
            end="\n\n",
        )
        if arguments.by_problem:
            details = [
                table.by_problem(comparison, budgets),
                table.distances(comparison),
                table.evaluations(comparison),
            ]
            print(*details, sep="\n\n", end="\n\n")
    return 0


def _plot(arguments: argparse.Namespace) -> int:
    plot_profiles(_comparisons(arguments), arguments.output)
    return 0
