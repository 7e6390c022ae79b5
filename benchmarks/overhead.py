"""The optimizer's own CPU time for each evaluation, and its memory: ``python -m benchmarks.overhead``.

Each measurement runs in a new process. The objective is Rosenbrock's function, or a kinked one in which every second
variable is an integer. Its few microseconds are counted as the solver's, because reading the CPU clock around each call
would cost more. The table shows the evaluations that were made, which are fewer than the budget if a run converges.
"""

import argparse
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from itertools import pairwise
from multiprocessing import get_context
from typing import Any, NamedTuple

from benchmarks.table import markdown

LOW, HIGH, START = -5, 10, -1.2
_LATE_IMPORTS = ("scipy.linalg", "scipy.optimize", "scipy.special")

Objective = Callable[[Sequence[float]], float]
Case = tuple[str, str, int, int, bool]
"""A method, a function, the variables, the budget, and whether PyNomad is measured too."""


class Cost(NamedTuple):
    """What one run took."""

    evaluations: int
    seconds_each: float
    megabytes: float


def rosenbrock(values: Sequence[float]) -> float:
    return sum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in pairwise(values))


def kinked(values: Sequence[float]) -> float:
    """Return a sum of absolute values, whose kinks run across the axes, plus the largest of them."""
    misses = [abs(a + 2 * b - 3.7 - k) for k, (a, b) in enumerate(pairwise([*values, values[0]]))]
    return sum(misses) + max(misses)


FUNCTIONS = {"rosenbrock": rosenbrock, "kinked": kinked}


def run_mvmads(objective: Objective, whole: Sequence[bool], budget: int, method: str) -> None:
    import mvmads as mv

    space = {f"x{k}": (mv.Integer if is_whole else mv.Real)(LOW, HIGH) for k, is_whole in enumerate(whole)}
    x0 = dict(zip(space, _start(whole), strict=True))
    mv.minimize(
        lambda x: objective([*x.values()]), space, x0=x0, max_evals=budget, method=method, seed=0, progress=False
    )


def run_nomad(objective: Objective, whole: Sequence[bool], budget: int, method: str) -> None:
    import PyNomad

    def blackbox(point: Any) -> int:
        point.setBBO(repr(objective([point.get_coord(k) for k in range(len(whole))])).encode())
        return 1

    kinds = " ".join("I" if is_whole else "R" for is_whole in whole)
    parameters = [f"DIMENSION {len(whole)}", f"BB_INPUT_TYPE ( {kinds} )", "BB_OUTPUT_TYPE OBJ", "DISPLAY_DEGREE 0"]
    bounds = [LOW] * len(whole), [HIGH] * len(whole)
    PyNomad.optimize(blackbox, _start(whole), *bounds, [*parameters, f"MAX_BB_EVAL {budget}"])


def _start(whole: Sequence[bool]) -> list[float]:
    return [round(START) if is_whole else START for is_whole in whole]


def cost(method: str, function: str, variables: int, budget: int) -> Cost:
    def objective(values: Sequence[float]) -> float:
        nonlocal calls
        calls += 1
        return FUNCTIONS[function](values)

    run = run_nomad if method == "nomad" else run_mvmads
    whole = [function == "kinked" and k % 2 == 1 for k in range(variables)]
    # Imports are not counted. mvmads makes some of them on first use, which a short run does not reach.
    run(FUNCTIONS[function], whole[:2], 20, method)
    for module in _LATE_IMPORTS if method == "auto" else ():
        import_module(module)
    calls, start, runs = 0, time.process_time(), 0
    while (own := time.process_time() - start) < 1:  # a short run is repeated, since the CPU clock may be coarse
        run(objective, whole, budget, method)
        runs += 1
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(calls // runs, own / calls, peak / 1e6)


def measured(method: str, function: str, variables: int, budget: int) -> Cost:
    # A spawned process would report the peak memory of its parent as its own.
    with ProcessPoolExecutor(1, mp_context=get_context("forkserver")) as process:
        return process.submit(cost, method, function, variables, budget).result()


def table(cases: Iterable[Case]) -> str:
    """Measure each case, and PyNomad directly after it where that is asked for."""
    rows = [["Method", "Function", "Variables", "Evaluations", "Own ms each", "Peak MB", "PyNomad's ms", "Ratio"]]
    for method, *problem, has_peer in cases:
        ours, peer = measured(method, *problem), ["", ""]
        if has_peer:
            theirs = measured("nomad", *problem).seconds_each
            peer = [f"{1000 * theirs:.3g}", f"1/{theirs / ours.seconds_each:.0f}"]
        figures = [f"{ours.evaluations:,}", f"{1000 * ours.seconds_each:.3g}", f"{ours.megabytes:.0f}"]
        rows.append([method, *map(str, problem[:2]), *figures, *peer])
    return markdown(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--functions", nargs="+", choices=FUNCTIONS, default=list(FUNCTIONS))
    parser.add_argument("--variables", type=int, default=10, help="in the long runs")
    parser.add_argument("--evals", type=int, nargs="*", default=[], help="the budgets of long runs without PyNomad")
    parser.add_argument("--peer-variables", type=int, nargs="*", default=[5, 10], help="in the runs beside PyNomad")
    parser.add_argument("--peer-evals", type=int, default=300, help="the budget of those runs")
    options = parser.parse_args()
    sizes = [(variables, options.peer_evals, True) for variables in options.peer_variables]
    sizes += [(options.variables, budget, False) for budget in options.evals]
    print(table((options.method, function, *size) for function in options.functions for size in sizes))


if __name__ == "__main__":
    main()
