"""The optimizer's own CPU time for each evaluation, and its memory: ``python -m benchmarks.overhead``.

Each measurement runs in a new process. The objective is Rosenbrock's function. Its few microseconds are counted as the
solver's, because reading the CPU clock around each call would cost more. The table shows the evaluations that were
made, which are fewer than the budget if a run converges.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from typing import Any, NamedTuple

LOW, HIGH, START = -5.0, 10.0, -1.2

Objective = Callable[[Sequence[float]], float]


class Cost(NamedTuple):
    """What one run took."""

    evaluations: int
    seconds_each: float
    megabytes: float


class Rosenbrock:
    """Counts its calls."""

    def __init__(self) -> None:
        self.calls = 0

    def __call__(self, values: Sequence[float]) -> float:
        self.calls += 1
        return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(values))


def run_mvmads(objective: Objective, variables: int, budget: int, method: str) -> None:
    import mvmads as mv

    space = {f"x{k}": mv.Real(LOW, HIGH) for k in range(variables)}
    options: dict[str, Any] = {"x0": dict.fromkeys(space, START), "method": method, "seed": 0, "progress": False}
    mv.minimize(lambda x: objective(list(x.values())), space, max_evals=budget, **options)


def run_nomad(objective: Objective, variables: int, budget: int, method: str) -> None:
    import PyNomad

    def blackbox(point: Any) -> int:
        point.setBBO(repr(objective([point.get_coord(k) for k in range(variables)])).encode())
        return 1

    parameters = ["BB_OUTPUT_TYPE OBJ", f"MAX_BB_EVAL {budget}", "DISPLAY_DEGREE 0"]
    PyNomad.optimize(blackbox, [START] * variables, [LOW] * variables, [HIGH] * variables, parameters)


def cost(method: str, variables: int, budget: int) -> Cost:
    run = run_nomad if method == "nomad" else run_mvmads
    run(Rosenbrock(), 2, 20, method)  # so that imports are not counted
    objective, start, runs = Rosenbrock(), time.process_time(), 0
    while (own := time.process_time() - start) < 1:  # a short run is repeated, since the CPU clock may be coarse
        run(objective, variables, budget, method)
        runs += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(objective.calls // runs, own / objective.calls, peak / 1e6)


def measured(method: str, variables: int, budget: int) -> Cost:
    with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as process:
        found = process.submit(cost, method, variables, budget).result()
    cells = f"{variables} | {found.evaluations:,} | {found.seconds_each * 1e3:.3f} | {found.megabytes:.0f}"
    print(f"| {method} | {cells} |", flush=True)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="mvmads")
    parser.add_argument("--variables", type=int, default=20, help="in the long runs")
    parser.add_argument("--evals", type=int, nargs="*", default=[10_000, 100_000], help="the long runs' budgets")
    parser.add_argument("--peer-variables", type=int, nargs="*", default=[5, 10, 20], help="in the runs beside PyNomad")
    parser.add_argument("--peer-evals", type=int, default=500, help="the budget of those runs")
    options = parser.parse_args()

    print("| Solver | Variables | Evaluations | Own CPU time (ms each) | Peak memory (MB) |")
    print("| --- | ---: | ---: | ---: | ---: |")
    findings = []
    for variables in options.peer_variables:
        ours, theirs = (measured(method, variables, options.peer_evals) for method in (options.method, "nomad"))
        findings.append(f"{variables} variables: 1/{theirs.seconds_each / ours.seconds_each:.0f} of PyNomad's time.")
    for short, long in pairwise([measured(options.method, options.variables, budget) for budget in options.evals]):
        growth = long.seconds_each / short.seconds_each
        findings.append(f"At {long.evaluations:,} evaluations: {growth:.2f} times the time at {short.evaluations:,}.")
    print("", *findings, sep="\n")


if __name__ == "__main__":
    main()
