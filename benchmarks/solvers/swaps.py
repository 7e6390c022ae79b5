"""The simplest search of an order: swap two items at random, and keep the swap unless it loses."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Point, Problem
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver
from benchmarks.structure import Order


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Swap the keys of two items, and so their places."""
    rng, best, least = np.random.default_rng(seed), np.array(start), evaluate(start)[0]
    for _ in range(budget - 1):
        pair, keys = rng.choice(len(best), 2, replace=False), best.copy()
        keys[pair] = best[pair[::-1]]
        if (value := evaluate(keys)[0]) <= least:
            best, least = keys, value


def _is_order(problem: Problem) -> bool:
    return bool(problem.structure) and [*problem.structure.parts.values()] == [Order(problem.dimension)]


SWAPS = Solver("swaps", solve, "numpy", [], accepts=_is_order)
