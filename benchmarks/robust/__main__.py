"""Run ``python -m benchmarks.robust scenarios`` or ``tolerances``. It records each run as it ends, so it resumes."""

import argparse
import json
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np

import mvmads as mv
from benchmarks.robust.optima import MIN_YIELD, as_built, best_in_scenarios, best_with_yield, in_scenarios, judged
from benchmarks.robust.problems import CASES, FEW, REPORTED, Case, Values

RESULTS = Path(__file__).parents[1] / "results" / "robust"
Runs = dict[tuple[str, str], list[Any]]

_GAP = 0.01
_DESIGNS = 40  # for each variable and one more: the budget with scenarios is that many loops
_SIMULATIONS = 100  # and that with tolerances
_FIXED_SAMPLES, _SIGMAS = 20, 2


def _objective(case: Case, inputs: Values) -> Callable[[Values], mv.Outcome]:
    def objective(x: Values) -> mv.Outcome:
        cost, ratios = case.measure(x | inputs)
        return mv.Outcome(cost, constraints=np.subtract(ratios, 1))

    return objective


def screened(name: str, seed: int) -> int:
    """The simulations until a design within the gap has been simulated in every scenario, or else the budget."""
    case, level, counts = CASES[name], (1 + _GAP) * best_in_scenarios(name), defaultdict[str, set[Any]](set)

    def has_arrived(evaluation: mv.Evaluation) -> bool:
        (seen := counts[repr(evaluation.x)]).add(evaluation.scenario)
        if len(seen) < len(case.scenarios):
            return False
        cost, ratios = in_scenarios(case, evaluation.x)
        return bool(cost <= level and ratios.max() <= 1)

    return mv.minimize(
        _objective(case, {}),
        case.space,
        goals=mv.Goal("cost", worst_case=case.worst_case),
        robustness=mv.Robustness(scenarios={str(place): each for place, each in enumerate(case.scenarios)}),
        max_evals=_DESIGNS * (len(case.space) + 1) * len(case.scenarios),
        callback=has_arrived,
        seed=seed,
        progress=False,
    ).nfev


def looped(name: str, seed: int) -> int:
    """The same for an objective that loops over all scenarios, and returns each constraint at its worst."""
    case = CASES[name]

    def objective(x: Values) -> mv.Outcome:
        cost, ratios = in_scenarios(case, x)
        return mv.Outcome(cost, constraints=ratios.max(axis=0) - 1)

    budget, level = _DESIGNS * (len(case.space) + 1), (1 + _GAP) * best_in_scenarios(name)
    result = mv.minimize(objective, case.space, max_evals=budget, target=level, seed=seed, progress=False)
    return result.nfev * len(case.scenarios)


def with_margins(name: str, seed: int) -> list[float] | None:
    """The excess cost and the true yield of the answer, and the yield that it reports, with its error."""
    case = CASES[name]
    tolerances: Any = {name: f"{100 * each:g}%" for name, each in case.tolerances.items() if not callable(each)}
    if len(tolerances) < len(case.tolerances):
        tolerances = lambda x, rng: case.built(x, rng.standard_normal(len(case.tolerances)).tolist())  # noqa: E731
    result = mv.minimize(
        _objective(case, case.scenarios[0]),
        case.space,
        robustness=mv.Robustness(tolerances=tolerances, min_yield=MIN_YIELD),
        max_evals=_SIMULATIONS * (len(case.space) + 1),
        seed=seed,
        progress=False,
    )
    return result.x and [*_judged(name, result.x), result.pass_rate, result.pass_rate_error]


def wrapped(name: str, seed: int) -> list[float] | None:
    """The first two for an objective that simulates fixed samples, and adds two standard deviations to their mean."""
    case = CASES[name]
    normal = np.random.default_rng(seed).standard_normal((len(case.tolerances), _FIXED_SAMPLES))

    def objective(x: Values) -> mv.Outcome:
        cost, ratios = as_built(case, x, normal)
        return mv.Outcome(cost, constraints=ratios.mean(axis=1) + _SIGMAS * ratios.std(axis=1, ddof=1) - 1)

    budget = _SIMULATIONS * (len(case.space) + 1) // _FIXED_SAMPLES
    result = mv.minimize(objective, case.space, max_evals=budget, seed=seed, progress=False)
    return result.x and _judged(name, result.x)


def _judged(name: str, x: Values) -> list[float]:
    cost, rate = judged(CASES[name], x)
    return [cost / best_with_yield(name) - 1, rate]


def recorded(path: Path, solvers: Sequence[Callable[[str, int], Any]], names: Sequence[str], seeds: int) -> Runs:
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = map(json.loads, path.read_text("utf-8").splitlines() if path.exists() else ())
    done, runs = {(solver, name, seed): found for solver, name, seed, found in lines}, defaultdict(list)
    for seed, name, solver in ((seed, name, each) for seed in range(seeds) for name in names for each in solvers):
        if (key := (solver.__name__, name, seed)) not in done:
            done[key] = solver(name, seed)
            with path.open("a", encoding="utf-8") as file:
                print(json.dumps([*key, done[key]]), file=file)
        runs[key[:2]].append(done[key])
    return runs


def scenario_table(runs: Runs, names: Sequence[str]) -> Iterator[str]:
    yield "| Problem | Scenarios | Loop: mean, worst | Robustness: mean, worst | Ratio of means | Unsolved |"
    yield "| --- |" + " ---: |" * 5
    for name in names:
        case, pair = CASES[name], (runs["looped", name], runs["screened", name])
        budget = _DESIGNS * (len(case.space) + 1) * len(case.scenarios)
        counts = " | ".join(f"{geometric_mean(each):,.0f}, {max(each):,}" for each in pair)
        ratio, unsolved = geometric_mean(pair[1]) / geometric_mean(pair[0]), [each.count(budget) for each in pair]
        yield f"| {name} | {len(case.scenarios)} | {counts} | {ratio:.2f} | {unsolved[0]}, {unsolved[1]} |"


def tolerance_table(runs: Runs, names: Sequence[str]) -> Iterator[str]:
    columns = "met | excess cost: median, worst | least yield"
    yield f"| Problem | Tolerances | Robustness: {columns} | Within two errors | Wrapper: {columns} |"
    yield "| --- |" + " ---: |" * 8
    for name in names:
        own = runs["with_margins", name]
        covered = sum(abs(each[2] - each[1]) <= 2 * each[3] for each in own if each)
        cells = [len(CASES[name].tolerances), _summary(own), f"{covered}/{len(own)}", _summary(runs["wrapped", name])]
        yield f"| {name} | {' | '.join(map(str, cells))} |"


def _summary(runs: list[Any]) -> str:
    """A run with no answer has an infinite cost."""
    costs, rates = zip(*(each[:2] if each else (np.inf, 1.0) for each in runs), strict=True)
    met = sum(cost <= 0.05 and rate >= MIN_YIELD - 0.01 for cost, rate in zip(costs, rates, strict=True))
    return f"{met}/{len(runs)} | {median(costs):.1%}, {max(costs):.1%} | {min(rates):.1%}".replace("inf%", "none")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["scenarios", "tolerances"])
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--problems", nargs="+", choices=CASES, help="three-bars, fins and clutch are for tuning")
    parser.add_argument("--tag", default="latest", help="keeps the runs of versions of mvmads apart")
    arguments = parser.parse_args()
    path = RESULTS / f"{arguments.tag}.jsonl"
    if arguments.part == "scenarios":
        names = arguments.problems or [*REPORTED, *FEW]
        print("\n".join(scenario_table(recorded(path, [looped, screened], names, arguments.seeds), names)))
    else:
        names = arguments.problems or [*REPORTED]
        print("\n".join(tolerance_table(recorded(path, [wrapped, with_margins], names, arguments.seeds), names)))


if __name__ == "__main__":
    main()
