"""The thermal studies from the standard start.

Runs that are already recorded are skipped. Optuna's are committed, and ours go to ``results/``.
"""

from __future__ import annotations

import argparse
import dataclasses
import math
import time
from collections.abc import Callable, Iterable
from statistics import median
from typing import Any

import mvmads_thermal

import mvmads as mv
from benchmarks.table import markdown, spread
from benchmarks.trace import Trace, append_trace, read_traces, trace_path

FRONT_BUDGET = 10_000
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


LOAD = {"load": 250_000}
BEST_KNOWN = {1: 55.7002, 2: 34.8524, 3: 30.5417, 5: 26.8310, 10: 25.2757, 20: 24.7835}  # by the most intercepts
ROWS = {
    "auto-model-moves": Row(with_method("auto"), 3000, BEST_KNOWN[10]),
    "auto-measured-moves": Row(with_method("auto"), 1500, BEST_KNOWN[10], {"moves": "measured"}),
    "auto-builtin-moves": Row(with_method("auto", moves=False), 5000, BEST_KNOWN[10]),
    "mvmads": Row(with_method("mvmads"), 20_000, BEST_KNOWN[10]),
    "tpe": Row(with_optuna, CHECKPOINT, BEST_KNOWN[10]),
    "auto-3-intercepts": Row(with_method("auto"), 1000, BEST_KNOWN[3], {"max_intercepts": 3}),
    "auto-load": Row(with_method("auto"), 3000, None, LOAD),
    "auto-load-light": Row(with_method("auto"), 3000, None, LOAD | {"max_mass": 0.55}),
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
        counts = [each.evaluations_to(level) for each in traces]
        needed = f"{median(counts):,.0f}" if median(counts) < math.inf else "–"
        return f"{needed} ({sum(map(math.isfinite, counts))})"

    ends = [each.best for each in traces]
    levels = [count(row.best_known * (1 + share)) if row.best_known else "" for share in SHARES]
    above = [100 * (end / (row.best_known or min(ends)) - 1) for end in ends]
    values = [
        spread([each.best_after(CHECKPOINT) for each in traces], "#.4g"),
        spread(ends, "#.5g"),
        spread(above, ".2f"),
    ]
    return [str(len(traces)), f"{row.budget:,}", *levels, *values]


def table(names: Iterable[str], seeds: int, tag: str) -> str:
    """Record the missing runs of some rows, and tabulate them."""
    within = (f"To {100 * share:g}%" for share in SHARES)
    lines = [["Run", "Seeds", "Budget", *within, f"After {CHECKPOINT:,}", "At the end", "% above the best"]]
    for name in names:
        path = trace_path("thermal", name, None if name == "tpe" else tag)
        for seed in range(seeds):
            if ("thermal", seed) not in read_traces(path):
                append_trace(path, run(ROWS[name], seed))
        lines.append([name, *cells(ROWS[name], [read_traces(path)["thermal", seed] for seed in range(seeds)])])
    return markdown(lines)


def trade_off(seeds: int, tag: str) -> str:
    """Record runs of power against intercepts, and tabulate how far their fronts are above each best known value."""
    path = trace_path("thermal", "against-intercepts", tag)
    for seed in range(seeds):
        if any((str(most), seed) not in read_traces(path) for most in BEST_KNOWN):
            problem = mvmads_thermal.problem(against="intercepts", max_intercepts=max(BEST_KNOWN))
            result = problem.minimize(max_evals=FRONT_BUDGET, seed=seed, progress=False)
            for most in BEST_KNOWN:
                power = min((each.fun[0] for each in result.front if each.fun[1] <= most), default=math.inf)
                append_trace(path, Trace(str(most), seed, 2 + 3 * most, FRONT_BUDGET, [(result.nfev, power)]))
    traces = read_traces(path)
    above = ([100 * (traces[str(k), seed].best / best - 1) for seed in range(seeds)] for k, best in BEST_KNOWN.items())
    return markdown(
        [
            ["Most intercepts", *map(str, BEST_KNOWN)],
            ["Best known (W/cm)", *(f"{best:.4f}" for best in BEST_KNOWN.values())],
            ["% above it: median (worst)", *(spread(each, ".2f") for each in above)],
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.thermal", description=__doc__)
    parser.add_argument("--rows", nargs="+", choices=[*ROWS, "against-intercepts"], default=list(ROWS))
    parser.add_argument("--seeds", type=int, default=10, help="how many (default: 10)")
    parser.add_argument("--tag", default="latest", help="the folder for our results")
    parser.add_argument("--fresh", action="store_true", help="run mvmads again; Optuna's runs are kept")
    options = parser.parse_args()
    for name in options.rows if options.fresh else ():
        trace_path("thermal", name, options.tag).unlink(missing_ok=True)
    if names := [name for name in options.rows if name in ROWS]:
        print(table(names, options.seeds, options.tag))
    if "against-intercepts" in options.rows:
        print(trade_off(options.seeds, options.tag))


if __name__ == "__main__":
    main()
