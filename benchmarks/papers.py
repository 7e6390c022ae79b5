"""Record whichever of the papers' experiments are missing, print their tables, and draw their figures."""

from __future__ import annotations

import argparse
import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from statistics import fmean, median, stdev

from benchmarks import cli, table
from benchmarks.baseline import baselines
from benchmarks.comparison import Comparison, compare
from benchmarks.plot import plot_profiles
from benchmarks.profiles import best_values, solved_share, target
from benchmarks.spread import plot_spread
from benchmarks.suites import SUITES, equal_angle, mads_examples, more_wild
from benchmarks.trace import read_traces, trace_path

_TAG = "current"
_TAU = 1e-3
_MESHES = ("mvmads", "mvmads-isotropic")
_DIRECTIONS = ("orthomads", "qrmads", "eadmads-2n", "eadmads-n+1", "eadgss-2n", "eadgss-n+1")
_RIVALS = (
    ("eadmads-2n", "orthomads"),
    ("eadmads-2n", "qrmads"),
    ("eadmads-n+1", "eadmads-2n"),
    ("eadgss-n+1", "eadgss-2n"),
)
_SEEDS = range(5)


def record(suite: str, solvers: Sequence[str], seeds: int, problems: str = "*", *, fresh: bool = False) -> None:
    """Record the missing runs of the first seeds, one at a time."""
    selection = [suite, "--solvers", *solvers, "--problems", problems, "--seeds", *map(str, range(seeds))]
    if status := cli.main(["run", *selection, "--tag", _TAG, "--processes", "1", *["--fresh"] * fresh]):
        raise SystemExit(status)


def examples(output: Path) -> None:
    """MADS, §5: the value of the ridge and the funnel, and the relative error on the spheres."""
    record("mads", ["gps-2n"], 1)
    record("mads", ["ltmads-2n"], 5)
    record("mads", ["ltmads-2n"], 10, "ridge")
    rows = [["problem", "solver", "seeds", "best", "median", "worst", "median evaluations"]]
    for problem in mads_examples.NAMES:
        for solver in ("gps-2n", "ltmads-2n"):
            runs = [run for run in read_traces(trace_path("mads", solver, _TAG)).values() if run.problem == problem]
            values = [
                1 + run.best / (math.sqrt(3) * run.dimension) if "sphere" in problem else run.best for run in runs
            ]
            figures = [f"{summary(values):.3g}" for summary in (min, median, max)]
            rows.append([problem, solver, str(len(runs)), *figures, f"{median(run.evaluations for run in runs):.0f}"])
    print(table.markdown(rows), end="\n\n")


def meshes(output: Path) -> None:
    """Dynamic scaling, §4.1."""
    _profile("more-wild", _MESHES, more_wild.FORMS, output / "papers-meshes.png")


def directions(output: Path) -> None:
    """Equal angle, §6."""
    everything, *kinds = _profile("equal-angle", _DIRECTIONS, equal_angle.KINDS, output / "papers-directions.png")
    rows = [["ends lower : ends higher", "as posed", "reoriented", *(part.suite.name for part in kinds)]]
    for pair in _RIVALS:
        by_form = [_duel(everything, *pair, seeds) for seeds in (_SEEDS[:1], _SEEDS[1:])]
        rows.append([" against ".join(pair), *by_form, *(_duel(part, *pair, _SEEDS) for part in kinds)])
    print(table.markdown(rows), end="\n\n")
    rows = [["solver", "solved as posed, with f* from those runs alone"]]
    posed = {solver: [run for run in runs if run.seed == 0] for solver, runs in everything.traces.items()}
    best, starts = best_values(chain(*posed.values())), baselines(SUITES["equal-angle"])
    for solver, runs in posed.items():
        solved = fmean(run.best <= target(starts[run.problem].f0, best[run.problem], _TAU) for run in runs)
        rows.append([solver, f"{100 * solved:.1f}"])
    print(table.markdown(rows), end="\n\n")


def spread(output: Path) -> None:
    """Equal angle, Figures 2, 4 and 6."""
    plot_spread(_DIRECTIONS, output / "papers-spread.png")


def _profile(suite: str, solvers: Sequence[str], kinds: Sequence[str], path: Path) -> list[Comparison]:
    record(suite, solvers, len(_SEEDS))
    parts = [_part(suite, solvers, kind) for kind in ("", *kinds)]
    rows = [["solver", *(part.suite.name for part in parts)]]
    rows += [[solver, *(_solved(part, solver) for part in parts)] for solver in solvers]
    print(table.markdown(rows), end="\n\n")
    plot_profiles(parts, path)
    return parts


def _duel(part: Comparison, solver: str, rival: str, seeds: range) -> str:
    """Count the runs that end below the rival's, and those that end above, which takes no f*."""
    pairs = zip(part.traces[solver], part.traces[rival], strict=True)
    leads = [other.best - own.best for own, other in pairs if own.seed in seeds]
    return f"{sum(lead > 0 for lead in leads)} : {sum(lead < 0 for lead in leads)}"


def _part(suite: str, solvers: Sequence[str], kind: str) -> Comparison:
    part = compare(SUITES[suite], _TAU, [_TAG], solvers, lambda problem, seed: problem.startswith(kind))[0]
    traces = {solver: part.traces[solver] for solver in solvers}
    return replace(part, suite=replace(part.suite, name=kind or "all"), traces=traces)


def _solved(part: Comparison, solver: str) -> str:
    """Give the percentage solved within the budget, and its standard error over the seeds."""
    by_seed: dict[int, list[float]] = {}
    for trace, cost in zip(part.traces[solver], part.costs(solver), strict=True):
        by_seed.setdefault(trace.seed, []).append(cost)
    shares = [100 * solved_share(costs, math.inf) for costs in by_seed.values()]
    return f"{fmean(shares):.1f} ± {stdev(shares) / math.sqrt(len(shares)):.1f}"


EXPERIMENTS = {each.__name__: each for each in (examples, meshes, directions, spread)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("experiments", nargs="+", choices=EXPERIMENTS)
    parser.add_argument("-o", "--output", type=Path, default=Path("docs/images"), help="the folder for the figures")
    arguments = parser.parse_args()
    arguments.output.mkdir(parents=True, exist_ok=True)
    for name in arguments.experiments:
        EXPERIMENTS[name](arguments.output)
