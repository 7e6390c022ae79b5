"""The optimizer's own time and memory on a list and on an order, as they get ten times longer."""

from __future__ import annotations

import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import mvmads as mv
from benchmarks.table import markdown

LENGTHS = (20, 200, 2000)
BUDGET = 30


def measured(kind: str, length: int, method: str) -> str:
    import resource

    variable = mv.Permutation(range(length)) if kind == "Permutation" else mv.Repeat(mv.Real(0, 1), length, length)

    def cost(x: dict[str, list[float]]) -> float:
        return sum((value - place % 3 / 2) ** 2 * (place % 7) for place, value in enumerate(x["list"]))

    started = time.process_time()
    mv.minimize(cost, {"list": variable}, method=method, max_evals=BUDGET, seed=0, progress=False)
    return f"{time.process_time() - started:.1f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024} MB"


def table() -> str:
    """Each run has a process of its own, so that the peak of memory is its own."""
    lines = [[f"CPU time and peak memory for {BUDGET} evaluations", *(f"{length:,} items" for length in LENGTHS)]]
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for kind, method in (("Repeat of reals", "auto"), ("Permutation", "auto"), ("Permutation", "mvmads")):
            cells = [pool.submit(measured, kind, length, method).result() for length in LENGTHS]
            lines.append([f"{kind}, `{method}`", *cells])
    return markdown(lines)
