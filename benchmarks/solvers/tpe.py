"""Optuna's tree-structured Parzen estimator, at its defaults."""

from __future__ import annotations

import math

from benchmarks.problem import Point, Problem
from benchmarks.recorder import Recorder
from benchmarks.solvers.solver import Solver


def solve(problem: Problem, evaluate: Recorder, start: Point, budget: int, seed: int) -> None:
    """Run TPE from an enqueued start, suggesting only the active variables.

    A failure is reported as the worst possible trial. Optuna ignores trials marked as failed, and so would keep
    returning to where they happen.
    """
    import optuna

    def objective(trial: optuna.Trial) -> float:
        active: dict[int, float] = {}
        for index, variable in enumerate(problem.variables):
            if not variable.is_active(active):
                continue
            if variable.is_share:  # Optuna's FAQ draws proportions this way, which makes them uniform.
                active[index] = variable.low - math.log(trial.suggest_float(f"x{index}", 0, 1) or 1e-300)
            elif variable.kind == "real":
                active[index] = trial.suggest_float(f"x{index}", variable.low, variable.high)
            elif variable.kind == "integer":
                active[index] = trial.suggest_int(f"x{index}", int(variable.low), int(variable.high))
            else:
                active[index] = trial.suggest_categorical(f"x{index}", tuple(variable.levels))
        values = evaluate([active.get(index, default) for index, default in enumerate(start)])
        fun, constraints = values or (math.inf, [math.inf] * problem.constraint_count)
        if constraints:
            trial.set_user_attr("constraints", constraints)
        return fun

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    constraints_func = (lambda trial: trial.user_attrs["constraints"]) if problem.constraint_count else None
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed, constraints_func=constraints_func))
    first = (
        math.exp(v.low - value) if v.is_share else value for v, value in zip(problem.variables, start, strict=True)
    )
    study.enqueue_trial({f"x{index}": value for index, value in enumerate(first)})
    study.optimize(objective, n_trials=budget)


TPE = Solver("tpe", solve, "optuna", ["optuna"], accepts=lambda problem: problem.is_bounded)
