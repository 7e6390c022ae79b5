"""CatCMA with margin, from the ``cmaes`` package, at its defaults."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.problem import Point, Problem, Values, Variable, is_feasible
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run CatCMAwM with the start as its first evaluation and as its mean, and every variable present."""
    from cmaes import CatCMAwM

    variables = problem.variables
    # Its documentation asks for two-valued integers to be declared categorical.
    kinds = ["categorical" if v.kind == "integer" and len(v.levels) == 2 else v.kind for v in variables]
    reals, integers, labels = (
        [index for index, kind in enumerate(kinds) if kind == wanted] for wanted in ("real", "integer", "categorical")
    )
    numeric = reals + integers
    optimizer = CatCMAwM(
        x_space=[[variables[index].low, variables[index].high] for index in reals] or None,
        z_space=[list(variables[index].levels) for index in integers] or None,
        c_space=[len(variables[index].levels) for index in labels] or None,
        mean=np.array([start[index] for index in numeric], dtype=float) if numeric else None,
        cov=np.diag([_deviation(variables[index]) ** 2 for index in numeric]) if numeric else None,
        seed=seed,
    )

    def point_of(solution: CatCMAwM.Solution) -> Point:
        point = np.empty(problem.dimension)
        if reals:
            point[reals] = solution.x
        if integers:
            point[integers] = solution.z
        if labels:
            point[labels] = np.argmax(solution.c, axis=1) + [variables[index].low for index in labels]
        return point.tolist()

    evaluate(start)
    while evaluate.evaluations < budget:
        solutions = [optimizer.ask() for _ in range(optimizer.population_size)]
        scores = feasibility_first([evaluate(point_of(solution)) for solution in solutions])
        optimizer.tell(list(zip(solutions, scores, strict=True)))


def _deviation(variable: Variable) -> float:
    """Return the initial spread that CatCMAwM takes around its default mean, the center of the bounds.

    Left to itself it uses the distance from the mean to the nearer bound, which freezes a start on a bound.
    """
    half_width = (variable.high - variable.low) / 2
    return half_width / (6 if variable.kind == "real" else 5) if math.isfinite(half_width) else 1.0


def feasibility_first(generation: Sequence[Values | None]) -> list[float]:
    """Score feasible points by their value, then infeasible ones by their violation, then failures.

    The scores stay on the scale of the objective, from which CatCMAwM sizes its penalty for leaving the bounds.
    """
    feasible = [values[0] for values in generation if values and is_feasible(values)]
    worst = max(feasible, default=0.0)
    step = max(worst - min(feasible, default=0.0), 1e-9 * abs(worst)) if len(set(feasible)) > 1 else abs(worst) or 1.0
    violations = [sum(max(value, 0.0) for value in values[1]) if values else math.inf for values in generation]
    ranks = sorted({0.0, *violations})
    return [
        values[0] if values and violation == 0 else worst + step * ranks.index(violation)
        for values, violation in zip(generation, violations, strict=True)
    ]


CATCMA = Solver("catcma", solve, "cmaes", ["cmaes", "scipy.stats"])
