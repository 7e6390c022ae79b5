"""Time the report of a long run: ``python -m benchmarks.report_size [EVALUATIONS] [-o FILE.html]``.

The history is synthetic, so that the engine's time is left out. Nearly every design has a structure of its own, which
is the costly case for the rankings, and each failure has its own message.
"""

import argparse
import tempfile
import time
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

import mvmads as mv
from mvmads.results.evaluation import record
from mvmads.space.sampling import uniform

SPACE = mv.Space(
    {
        "process": mv.Categorical(["cast", "forged", "printed"]),
        "layers": mv.Repeat({"material": mv.Categorical(list("ABCDEFG")), "thickness": mv.Real(1, 50)}, 1, 12),
    }
)
STEPS = ["poll", "neighbor", "extended_poll", "quadratic", "surrogate"]


def synthetic(count: int) -> mv.Result:
    rng, middle = np.random.default_rng(0), SPACE._point(SPACE.complete({}))
    history = []
    for id in range(count):
        constraints = dict(zip(["mass", "stress", "sag"], rng.normal([-1, -2, -3]), strict=True))
        outcome = mv.Outcome(1 + 100 * rng.lognormal() / (1 + id) ** 0.7, constraints=constraints)
        error = f"the solver diverged at t = {rng.random()}" if rng.random() < 0.05 else None
        where = {"iteration": id // 50, "step": STEPS[rng.integers(5)], "frame_size": 2.0 ** -(id % 9000 // 300)}
        history.append(record(id, uniform(SPACE, rng, middle), outcome, error=error, **where))
    best = min((each for each in history if each.feasible), key=lambda each: each.fun)
    found = {"best": best, "x": best.x, "fun": best.fun, "success": True, "message": "A synthetic history."}
    return replace(mv.Optimizer(SPACE, seed=0).result(), history=history, nfev=count, nit=count // 50, **found)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("evaluations", type=int, nargs="?", default=100_000)
    parser.add_argument("-o", "--output", type=Path, help="keep the page here")
    arguments = parser.parse_args()
    result = synthetic(arguments.evaluations)
    for library in ("mvmads.report", "pandas"):
        import_module(library)
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        page = result.report(arguments.output or Path(folder, "report.html"))
        print(f"report: {time.process_time() - start:.1f} s of CPU time, {page.stat().st_size / 1e6:.2f} MB")
    start = time.process_time()
    result.to_dataframe()
    print(f"to_dataframe: {time.process_time() - start:.1f} s of CPU time")


if __name__ == "__main__":
    main()
