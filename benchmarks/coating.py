"""The default coating problem at equal budget: mvmads with the plugin's moves, and Optuna.

Runs that are already recorded are skipped. Optuna's are committed, and ours go to ``results/``.
"""

from __future__ import annotations

import argparse
import dataclasses
import statistics
import time
from collections.abc import Callable, Iterable
from importlib import metadata
from typing import Any
from unittest import mock

import mvmads_coating
from mvmads_coating import needle

import mvmads as mv
from benchmarks.moves import BUDGETS
from benchmarks.table import markdown, spread
from benchmarks.trace import Trace, append_trace, read_traces, trace_path

BUDGET = 2000
CHECKPOINT = 1000  # Optuna's budget: its own time for each trial grows with their number
MARKS = (BUDGETS["coating"], CHECKPOINT, BUDGET)  # the first is that of the table of moves
SCAN_COST = 10  # in evaluations; the timing below the table stays below it


def with_plugin(problem: mv.Problem, seed: int) -> None:
    problem.minimize(max_evals=BUDGET, seed=seed, progress=False)


def with_optuna(problem: mv.Problem, seed: int) -> None:
    """TPE at its defaults, from the same start, suggesting only the layers that exist."""
    import optuna

    specification = mvmads_coating.Specification()

    def objective(trial: optuna.Trial) -> Any:
        layers = [
            {
                "material": trial.suggest_categorical(f"material{place}", list(specification.materials)),
                "thickness": trial.suggest_float(f"thickness{place}", 0, specification.max_thickness),
            }
            for place in range(trial.suggest_int("count", 0, specification.max_layers))
        ]
        return problem.objective({"layers": layers})

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    (first,) = problem.x0["layers"]
    study.enqueue_trial({"count": 1, "material0": first["material"], "thickness0": first["thickness"]})
    study.optimize(objective, n_trials=CHECKPOINT)


@dataclasses.dataclass(frozen=True)
class Row:
    """One solver, with its title in the table."""

    title: str
    solve: Callable[[mv.Problem, int], None]
    distribution: str = "mvmads"
    budget: int = BUDGET


ROWS = {
    "plugin": Row("mvmads, the plugin's moves", with_plugin),
    "tpe": Row("Optuna (TPE)", with_optuna, "optuna", CHECKPOINT),
}


def run(row: Row, seed: int) -> tuple[Trace, Trace]:
    """The trace of one run, and the same with each needle scan counted as `SCAN_COST` evaluations."""
    problem = mvmads_coating.problem()
    count, gains = 0, list[tuple[int, int, float]]()

    def objective(x: dict[str, Any]) -> float:
        nonlocal count
        count, value = count + 1, problem.objective(x)
        if not gains or value < gains[-1][2]:
            gains.append((count, scans.call_count, value))
        return value

    started = time.process_time()
    with mock.patch.object(needle, "Sensitivity", wraps=needle.Sensitivity) as scans:
        row.solve(dataclasses.replace(problem, objective=objective), seed)
    seconds, versions = round(time.process_time() - started, 1), {row.distribution: metadata.version(row.distribution)}
    dimension = 1 + 2 * mvmads_coating.Specification().max_layers

    def trace(cost: int) -> Trace:
        improvements = [(used + cost * scanned, float(f"{value:.6g}")) for used, scanned, value in gains]
        used = count + cost * scans.call_count
        return Trace("coating", seed, dimension, row.budget, improvements, used, seconds, versions=versions)

    return trace(0), trace(SCAN_COST)


def line(title: str, traces: list[Trace], scans: float) -> list[str]:
    values = (
        spread([100 * trace.best_after(count) for trace in traces], ".3f") if count <= traces[0].budget else ""
        for count in MARKS
    )
    return [title, *values, f"{scans:g}"]


def scan_cost() -> float:
    """The CPU time to find the first needle in a six-layer stack, over that of evaluating the stack."""
    plugin = mvmads_coating.Plugin()
    x = {"layers": [{"material": material, "thickness": 80.0} for material in ["TiO2", "MgF2"] * 3]}
    seconds = []
    for work in (lambda: next(plugin.mvmads_neighbors(x)), lambda: plugin.specification.deviation(x)):
        started = time.process_time()
        for _ in range(500):
            work()
        seconds.append(time.process_time() - started)
    return seconds[0] / seconds[1]


def table(names: Iterable[str], seeds: int, tag: str) -> str:
    """Record the missing runs of some rows, and tabulate them."""
    lines = [["% reflected: median (worst)", *(f"After {count:,}" for count in MARKS), "Needle scans"]]
    for name in names:
        row, files = ROWS[name], [name, *["charged"] * (name == "plugin")]
        paths = [trace_path("coating", each, tag if row.distribution == "mvmads" else None) for each in files]
        for seed in range(seeds):
            if any(("coating", seed) not in read_traces(path) for path in paths):
                for path, trace in zip(paths, run(row, seed), strict=False):
                    append_trace(path, trace)
        plain, *others = ([read_traces(path)["coating", seed] for seed in range(seeds)] for path in paths)
        scans = 0.0
        for charged in others:
            extra = (paid.evaluations - free.evaluations for free, paid in zip(plain, charged, strict=True))
            scans = statistics.median(extra) / SCAN_COST
        lines.append(line(row.title, plain, scans))
        lines += [line(f"The same, charged {SCAN_COST} evaluations a scan", charged, scans) for charged in others]
    return f"{markdown(lines)}\n\nA needle scan of six layers takes the time of {scan_cost():.1f} evaluations."


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.coating", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=10, help="how many (default: 10)")
    parser.add_argument("--tag", default="latest", help="the folder for our results")
    parser.add_argument("--fresh", action="store_true", help="run mvmads again; Optuna's runs are kept")
    options = parser.parse_args()
    for name in options.rows if options.fresh else ():
        trace_path("coating", name, options.tag).unlink(missing_ok=True)
    print(table(options.rows, options.seeds, options.tag))


if __name__ == "__main__":
    main()
