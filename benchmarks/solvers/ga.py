"""pymoo's mixed-variable genetic algorithm."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from benchmarks.problem import Point, Problem, Variable
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver
from benchmarks.structure import Order

POPULATION = 20  # The default of 50, here and in Optuna, leaves few generations in these budgets.


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run the GA with the start in its first population. A failure is worse and less feasible than anything else."""
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.population import Population
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.core.variable import Choice, Integer, Real
    from pymoo.operators.survival.rank_and_crowding import RankAndCrowding
    from pymoo.optimize import minimize

    def declare(variable: Variable) -> Any:
        if variable.kind == "categorical":
            return Choice(options=list(variable.levels))
        return (Real if variable.kind == "real" else Integer)(bounds=(variable.low, variable.high))

    class Posed(ElementwiseProblem):
        def _evaluate(self, x: Any, out: dict[str, Any]) -> None:
            values = evaluate([x[name] for name in names] if isinstance(x, dict) else np.argsort(x))
            out["F"], constraints = values or ([math.inf] * problem.goal_count, [math.inf] * problem.constraint_count)
            out["G"] = [*constraints, 0.0 if values else math.inf]

    names = [f"x{index}" for index in range(problem.dimension)]
    rng = np.random.default_rng(seed)
    first = [start, *(problem.sample(rng) for _ in range(POPULATION - 1))]
    shape = {"n_obj": problem.goal_count, "n_ieq_constr": problem.constraint_count + 1}
    if problem.structure and list(problem.structure.parts.values()) == [Order(problem.dimension)]:
        posed, algorithm = Posed(n_var=problem.dimension, **shape), _for_orders(np.argsort(first))
    else:
        posed = Posed(vars=dict(zip(names, map(declare, problem.variables), strict=True)), **shape)
        sampling = Population.new(X=[dict(zip(names, point, strict=True)) for point in first])
        survival = {"survival": RankAndCrowding()} if problem.front else {}
        algorithm = MixedVariableGA(pop_size=POPULATION, sampling=sampling, **survival)
    minimize(posed, algorithm, ("n_eval", budget), seed=seed, copy_algorithm=False)


def _for_orders(first: np.ndarray) -> Any:
    """Return the GA with the operators that pymoo's manual gives for permutations."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation

    return GA(pop_size=POPULATION, sampling=first, crossover=OrderCrossover(), mutation=InversionMutation())


GA = Solver("ga", solve, "pymoo", ["pymoo.core.mixed", "pymoo.optimize"], accepts=lambda problem: problem.is_bounded)
