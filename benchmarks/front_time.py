"""The optimizer's own CPU time with one goal and with several: ``python -m benchmarks.front_time``.

The first goal is Rosenbrock's function in 10 variables, and each further goal is the squared distance to another
design. Their few microseconds are counted as the optimizer's.
"""

import argparse
import time
from collections.abc import Sequence

import mvmads as mv
from benchmarks.overhead import HIGH, LOW, START, rosenbrock
from benchmarks.table import markdown

_VARIABLES = 10
_MARKS = (2000, 20_000)


def row(goals: int, marks: Sequence[int], method: str) -> list[str]:
    """Make one run, and read the clock as it passes each of the marks."""
    calls, times = 0, []

    def objective(x: dict[str, float]) -> list[float] | float:
        nonlocal calls
        if (calls := calls + 1) in marks:
            times.append((time.process_time() - started) / calls)
        values = list(x.values())
        others = [sum((value + (k % goal + 1)) ** 2 for k, value in enumerate(values)) for goal in range(1, goals)]
        return [rosenbrock(values), *others] if others else rosenbrock(values)

    space = {f"x{k}": mv.Real(LOW, HIGH) for k in range(_VARIABLES)}
    options = {"goals": [mv.Goal(f"f{k}") for k in range(goals)], "x0": dict.fromkeys(space, START), "method": method}
    for budget in (60, marks[-1]):  # the first, so that imports are not counted
        calls, started = 0, time.process_time()
        result = mv.minimize(objective, space, max_evals=budget, seed=0, progress=False, **options)
    cells = [f"{1000 * each:.2f}" for each in times] + ["–"] * (len(marks) - len(times))
    return [str(goals), *cells, f"{len(result.front):,}"]


def table(goals: Sequence[int] = (1, 2, 3), marks: Sequence[int] = _MARKS, method: str = "auto") -> str:
    head = ["Goals", *(f"Own ms each, over {mark:,}" for mark in marks), "Front at the end"]
    return markdown([head, *(row(count, marks, method) for count in goals)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--goals", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--evals", type=int, nargs="+", default=_MARKS)
    parser.add_argument("--method", default="auto")
    options = parser.parse_args()
    print(table(options.goals, sorted(options.evals), options.method))


if __name__ == "__main__":
    main()
