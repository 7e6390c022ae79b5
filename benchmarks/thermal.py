"""The thermal studies from the standard start, over 10 seeds.

Runs that are already recorded are skipped. Optuna's are committed, and ours go to ``results/``.
"""

from __future__ import annotations

import argparse
import dataclasses
import math
import time
from collections.abc import Callable
from statistics import median
from typing import Any

import mvmads_thermal

import mvmads as mv
from benchmarks.table import markdown
from benchmarks.trace import Trace, append_trace, read_traces, trace_path

SEEDS = range(10)
TAG = "latest"
SHARES = (0.05, 0.01, 0.001)
CHECKPOINT = 1000  # Optuna's budget: its own time for each trial grows with their number

Solve = Callable[[mv.Problem, int, int], object]


def with_method(method: str, *, moves: bool = True) -> Solve:
    def solve(problem: mv.Problem, budget: int, seed: int) -> mv.Result:
        problem = problem if moves else dataclasses.replace(problem, plugins=())
        return problem.minimize(method=method, max_evals=budget, seed=seed, progress=False)

    return solve


def with_optuna(problem: mv.Problem, budget: int, seed: int) -> None:
    """TPE at its defaults. Temperatures are sorted and thicknesses are shares, so that no trial is an invalid strut."""
    import optuna

    strut, most = problem.space.strut, problem.space["intercepts"].max_count

    def objective(trial: optuna.Trial) -> float:
        count = trial.suggest_int("count", 1, most)
        materials = [trial.suggest_categorical(f"material{k}", list(strut.materials)) for k in range(count + 1)]
        shares = [trial.suggest_float(f"share{k}", 0.01, 1) for k in range(count + 1)]
        warmth = [trial.suggest_float(f"temperature{k}", strut.cold, strut.hot, log=True) for k in range(count)]
        spare = (strut.length - count - 1) / sum(shares)
        intercepts = [
            {"material": material, "thickness": 1 + spare * share, "temperature": temperature}
            for material, share, temperature in zip(materials, shares, sorted(warmth), strict=False)
        ]
        return problem.objective({"intercepts": intercepts, "last_material": materials[-1]}).fun

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed))
    start = {"count": 1, "material0": "nylon", "material1": "teflon", "share0": 0.5, "share1": 0.5, "temperature0": 150}
    study.enqueue_trial(start)
    study.optimize(objective, n_trials=budget)


@dataclasses.dataclass(frozen=True)
class Row:
    """One solver on one study. The best known values come from a dynamic program, polished by a gradient method."""

    solve: Solve
    budget: int
    best_known: float | None
    arguments: dict[str, Any] = dataclasses.field(default_factory=dict)


ROWS = {
    "auto": Row(with_method("auto"), 10_000, 25.2757),
    "auto-builtin-moves": Row(with_method("auto", moves=False), 5000, 25.2757),
    "mvmads": Row(with_method("mvmads"), 20_000, 25.2757),
    "tpe": Row(with_optuna, CHECKPOINT, 25.2757),
    "auto-3-intercepts": Row(with_method("auto"), 3000, 30.5417, {"max_intercepts": 3}),
    "auto-load": Row(with_method("auto"), 2000, None, {"load": 250_000}),
    "auto-load-light": Row(with_method("auto"), 2000, None, {"load": 250_000, "max_mass": 0.55}),
}


def run(row: Row, seed: int) -> Trace:
    problem = mvmads_thermal.problem(**row.arguments)
    count, gains = 0, list[tuple[int, float]]()

    def objective(x: dict[str, Any]) -> mv.Outcome:
        nonlocal count
        count, outcome = count + 1, problem.objective(x)
        limits = dict(outcome.constraints).values()
        if all(value <= 0 for value in limits) and (not gains or outcome.fun < gains[-1][1]):
            gains.append((count, outcome.fun))
        return outcome

    started = time.process_time()
    row.solve(dataclasses.replace(problem, objective=objective), row.budget, seed)
    dimension = 2 + 3 * problem.space["intercepts"].max_count
    return Trace("thermal", seed, dimension, row.budget, gains, count, round(time.process_time() - started, 1))


def cells(row: Row, traces: list[Trace]) -> list[str]:
    def count(level: float) -> str:
        counts = [next((used for used, value in each.improvements if value <= level), math.inf) for each in traces]
        needed = f"{median(counts):,.0f}" if median(counts) < math.inf else "no"
        return f"{needed} ({sum(map(math.isfinite, counts))})"

    early = (min((v for used, v in each.improvements if used <= CHECKPOINT), default=math.inf) for each in traces)
    levels = [count(row.best_known * (1 + share)) if row.best_known else "" for share in SHARES]
    ends = [each.best for each in traces]
    values = [f"{value:.5g}" for value in (median(early), median(ends), max(ends))]
    return [f"{row.budget:,}", *levels, *values, f"{median(each.seconds for each in traces):.0f}"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thermal", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=ROWS, default=list(ROWS))
    parser.add_argument("--fresh", action="store_true", help="run mvmads again; Optuna's runs are kept")
    options = parser.parse_args()
    paths = {name: trace_path("thermal", name, None if name == "tpe" else TAG) for name in options.rows}
    for name in paths.keys() - {"tpe"} if options.fresh else ():
        paths[name].unlink(missing_ok=True)
    within = (f"to {share:.1%} (seeds)" for share in SHARES)
    lines = [["run", "budget", *within, f"at {CHECKPOINT:,}", "at the end", "worst seed", "CPU seconds"]]
    for name, path in paths.items():
        for seed in SEEDS:
            if ("thermal", seed) not in read_traces(path):
                append_trace(path, run(ROWS[name], seed))
        lines.append([name, *cells(ROWS[name], list(read_traces(path).values()))])
    print(markdown(lines))


if __name__ == "__main__":
    main()
