"""COBYQA, as SciPy ships it."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from benchmarks.problem import Point, Problem, Values
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run it at its defaults. The objective and the constraints at a point cost one evaluation between them."""
    from scipy.optimize import NonlinearConstraint, minimize

    @cache
    def values(point: tuple[float, ...]) -> Values:
        return evaluate(point) or (math.nan, [math.nan] * problem.constraint_count)

    limits = [NonlinearConstraint(lambda x: values(tuple(x))[1], -np.inf, 0)] * bool(problem.constraint_count)
    options = {"bounds": [(each.low, each.high) for each in problem.variables], "options": {"maxfev": budget}}
    minimize(lambda x: values(tuple(x))[0], start, method="COBYQA", constraints=limits, **options)


def _is_continuous(problem: Problem) -> bool:
    return all(variable.kind == "real" for variable in problem.variables)


COBYQA = Solver("cobyqa", solve, "scipy", ["scipy.optimize"], accepts=_is_continuous)
