"""PyBADS, told that the objective is noisy and otherwise at its defaults."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Point, Problem
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run BADS, with the bounds as its plausible bounds too."""
    from pybads import BADS

    bounds = np.array([(variable.low, variable.high) for variable in problem.variables]).T
    options = {"uncertainty_handling": True, "max_fun_evals": budget, "random_seed": seed, "display": "off"}
    result = BADS(lambda x: evaluate(x.ravel())[0], np.array(start), *bounds, *bounds, options=options).optimize()
    evaluate.recommend(np.ravel(result["x"]), result["fval"], result["fsd"])


def _is_continuous(problem: Problem) -> bool:
    return problem.draw is not None and all(variable.kind == "real" for variable in problem.variables)


BADS = Solver("bads", solve, "pybads", ["pybads"], accepts=_is_continuous)
