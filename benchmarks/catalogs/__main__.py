"""Run each problem in each of its forms, and print what the forms reach. Stored runs are not made again."""

from __future__ import annotations

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")  # before NumPy loads

import argparse
import math
import time
from collections.abc import Iterator
from statistics import fmean, median

import mvmads as mv
from benchmarks.catalogs import parts, pools, reactions, sizing
from benchmarks.catalogs.case import Case
from benchmarks.table import markdown
from benchmarks.trace import Trace, append_trace, read_traces, trace_path

_GROUPS = {"sizing": sizing, "parts": parts, "pools": pools, "reactions": reactions}


def _run(case: Case, form: str, seed: int) -> Trace:
    objective, space = case.pose(form, seed)
    start, target = time.process_time(), case.level(seed) if case.level else case.optimum
    history = mv.minimize(objective, space, max_evals=case.budget, target=target, seed=seed, progress=False).history
    improvements: list[tuple[int, float]] = []
    for count, each in enumerate(history, 1):
        if each.feasible and (not improvements or each.fun < improvements[-1][1]):
            improvements.append((count, each.fun))
    return Trace(case.name, seed, len(space), case.budget, improvements, len(history), time.process_time() - start)


def _traces(suite: str, case: Case, form: str, options: argparse.Namespace) -> Iterator[Trace]:
    path = trace_path(suite, form, options.tag)
    stored = read_traces(path)
    for seed in range(options.seeds):
        if (trace := stored.get((case.name, seed))) is None:
            append_trace(path, trace := _run(case, form, seed))
        yield trace


def _cells(case: Case, traces: list[Trace]) -> dict[str, str]:
    """Evaluations to the level, where a run that fell short counts its budget, or else the values reached."""
    if case.level:
        costs = [trace.evaluations_to(case.level(trace.seed)) for trace in traces]
        spent = [min(cost, case.budget) for cost in costs]
        cells = {"solved": sum(map(math.isfinite, costs)), "median": median(spent), "mean": fmean(spent)}
        return {name: f"{value:.0f}" for name, value in (cells | {"worst": max(spent)}).items()}
    values = [trace.best for trace in traces]
    cells = {"feasible": sum(map(math.isfinite, values)), "median": median(values), "mean": fmean(values)}
    cells |= {"worst": max(values), "median at half": median(each.best_after(case.budget / 2) for each in traces)}
    return {name: f"{value:.6g}" for name, value in cells.items()}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.catalogs", description=__doc__)
    parser.add_argument("groups", nargs="+", choices=_GROUPS)
    parser.add_argument("--tune", action="store_true", help="use the twins, on which changes are to be tuned")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--tag", default="current", help="the folder for the results")
    parser.add_argument("--only", nargs="+", default=[], help="names of problems or of forms")
    options = parser.parse_args()
    for name in options.groups:
        group, suite, rows = _GROUPS[name], f"catalogs-{name}" + "-tune" * options.tune, []
        cases = group.TUNING if options.tune else group.SCORED
        for case in [each for each in cases if each.name in options.only] or cases:
            for form in [each for each in group.FORMS if each in options.only] or group.FORMS:
                traces = list(_traces(suite, case, form, options))
                cost = 1000 * sum(each.seconds for each in traces) / sum(each.evaluations for each in traces)
                names = {"problem": case.name, "budget": str(case.budget), "form": form}
                rows.append(names | _cells(case, traces) | {"ms/evaluation": f"{cost:.1f}"})
        print(markdown([list(rows[0]), *(list(row.values()) for row in rows)]), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
